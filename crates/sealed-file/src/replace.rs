//! Replacing a file in one step.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A new file that takes the place of a path once it is [finished](Replacement::finish). If it is
/// dropped before, the path stays as it was.
#[derive(Debug)]
pub struct Replacement {
    file: NamedTempFile,
    path: PathBuf,
}

impl Replacement {
    /// Begins one beside the `path`, or beside the file that this links to. It gets the mode of that
    /// file and, if that is allowed, its owner. Only a regular file that may be written is replaced.
    pub fn new(path: &Path) -> io::Result<Self> {
        let (path, old) = match path.metadata() {
            Ok(old) if old.is_file() => (path.canonicalize()?, Some(old)),
            Ok(_) => return Err(io::Error::new(ErrorKind::InvalidInput, "it is no regular file")),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            // A chain of links that leads nowhere is finite, or the error would be another.
            Err(_) => match (path.read_link(), path.parent()) {
                (Ok(target), Some(folder)) => return Self::new(&folder.join(target)),
                _ => (std::path::absolute(path)?, None),
            },
        };
        // Created as an ordinary file, it gets the usual permissions.
        let folder = path.parent().unwrap_or(&path);
        let file = tempfile::Builder::new().make_in(folder, |own| File::create_new(own))?;
        if let Some(old) = old {
            // Replacing a file needs no right to write to it, but should.
            OpenOptions::new().append(true).open(&path)?;
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
                    .or_else(|_| fchown(&file, None, Some(old.gid())));
            }
            file.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { file, path })
    }

    /// Waits until its bytes are on the disk, and gives it the name.
    pub fn finish(self) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        self.file.persist(self.path).map(drop).map_err(|own| own.error)
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.as_file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.as_file().flush()
    }
}
