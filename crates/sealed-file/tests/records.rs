//! A file comes back as it was written, or not at all.

use proptest::prelude::*;
use sealed_file::{Error, Reader, Writer};
use std::path::Path;

fn save(path: &Path, lists: &[Vec<u32>]) -> Result<(), Error> {
    Writer::save(path, "lists", |file| {
        file.record(|record| record.number(lists.len()))?;
        lists.iter().try_for_each(|own| file.record(|record| record.values(own)))
    })
}

fn load(path: &Path) -> Result<Vec<Vec<u32>>, Error> {
    Reader::load(path, "lists", |file| {
        let count = file.record(|record| record.number())?;
        file.records(count, |_, record| record.list())
    })
}

proptest! {
    #[test]
    fn any_cut_or_change_is_noticed(
        lists in prop::collection::vec(prop::collection::vec(any::<u32>(), 0..9), 0..9),
        change in 1..=255u8,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        save(&path, &lists).unwrap();
        prop_assert_eq!(load(&path), Ok(lists));
        let bytes = std::fs::read(&path).unwrap();
        let loaded = |bytes: &[u8]| {
            std::fs::remove_file(&path).unwrap();
            std::fs::write(&path, bytes).unwrap();
            load(&path)
        };
        for at in 0..bytes.len() {
            prop_assert_eq!(loaded(&bytes[..at]), Err(Error::CutShort));
            let mut changed = bytes.clone();
            changed[at] ^= change;
            prop_assert!(loaded(&changed).is_err());
        }
        prop_assert!(loaded(&[&bytes[..], &[change]].concat()).is_err());
    }
}

/// The checksums are zlib's, of all bytes before them but the earlier checksums.
#[test]
fn the_bytes_are_as_documented() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    Writer::save(&path, "x", |file| file.record(|record| record.value(1.0f32))).unwrap();
    let head = b"\x89BACA\r\n\x1a\x01\0\0\0\x09\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0x";
    let record = b"\x04\0\0\0\0\0\0\0\0\0\x80\x3f";
    let sums =
        [&head[..], &[&head[..], record].concat()].map(crc32fast::hash).map(u32::to_le_bytes);
    assert_eq!(std::fs::read(&path).unwrap(), [&head[..], &sums[0], record, &sums[1]].concat());
}

#[test]
fn other_files_are_named_for_what_they_are() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    assert!(matches!(load(&path), Err(Error::Io { kind: std::io::ErrorKind::NotFound, .. })));
    std::fs::write(&path, "solid cube").unwrap();
    assert_eq!(load(&path), Err(Error::Foreign));
    std::fs::write(&path, b"\x89BACA\r\n\x1a\x02\0\0\0 whatever follows").unwrap();
    assert_eq!(load(&path), Err(Error::Newer(2)));
    Writer::save::<Error>(&path, "notes", |_| Ok(())).unwrap();
    assert_eq!(Reader::content(&path).unwrap(), "notes");
    assert!(matches!(load(&path), Err(Error::OtherContent { .. })));
    // The checksum of this count is right, but nothing may be allocated for it.
    Writer::save(&path, "lists", |file| file.record(|record| record.number(1 << 30))).unwrap();
    assert_eq!(load(&path), Err(Error::CutShort));
}

#[test]
fn a_save_that_fails_leaves_the_old_file_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    save(&path, &[vec![7]]).unwrap();
    let failed = Writer::save(&path, "lists", |file| {
        file.record(|record| record.values(&[0u8; 100_000]))?;
        Err(Error::Foreign)
    });
    assert!(failed.is_err() && save(folder.path(), &[]).is_err());
    assert_eq!((load(&path), folder.path().read_dir().unwrap().count()), (Ok(vec![vec![7]]), 1));
}

#[cfg(unix)]
#[test]
fn a_link_and_a_mode_stay() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [link, path] = ["link", "file"].map(|own| folder.path().join(own));
    symlink("file", &link).unwrap();
    save(&link, &[]).unwrap();
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o600)).unwrap();
    save(&link, &[vec![7]]).unwrap();
    assert!(link.is_symlink() && path.metadata().unwrap().permissions().mode() & 0o777 == 0o600);
    assert_eq!(load(&path), Ok(vec![vec![7]]));
}
