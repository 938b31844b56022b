//! STL, in ASCII and binary. The stored normals are ignored.

use super::text::Scanner;
use crate::mesh::{GroupsByName, UNNAMED};
use crate::{Error, Mesh};

/// Several units in the last place of an `f32`, or one of seven decimal digits.
pub(super) const PRECISION: f64 = 1e-6;
const HEADER: usize = 80;
const FIRST_RECORD: usize = HEADER + 4;
const RECORD: usize = 50;

fn claimed_count(bytes: &[u8]) -> Option<u64> {
    bytes.get(HEADER..)?.first_chunk().map(|&count| u32::from_le_bytes(count).into())
}

/// The sure sign of a binary file, whose header may well begin with `solid`.
pub(super) fn has_binary_length(bytes: &[u8]) -> bool {
    claimed_count(bytes)
        .is_some_and(|count| FIRST_RECORD as u64 + RECORD as u64 * count == bytes.len() as u64)
}

/// A binary file that is padded, cut short or wrong in its count still holds control characters.
pub(super) fn looks_binary(bytes: &[u8], text: &str) -> bool {
    claimed_count(bytes).is_some() && text.chars().take(1000).any(|c| c < '\t')
}

pub(super) fn binary(bytes: &[u8]) -> Result<Mesh, Error> {
    let claimed = claimed_count(bytes).unwrap_or(0);
    let (records, _) = bytes[FIRST_RECORD..].as_chunks::<RECORD>();
    let is_padding = |rest: &[[u8; RECORD]]| rest.as_flattened().iter().all(|&byte| byte == 0);
    let Some((records, _)) =
        records.split_at_checked(claimed as usize).filter(|parts| is_padding(parts.1))
    else {
        let message = format!(
            "read as binary STL, the header claims {claimed} triangles, but the file holds {}",
            records.len()
        );
        return Err(Error::Binary { offset: HEADER, message });
    };
    let mut vertices = Vec::with_capacity(3 * records.len());
    for (index, record) in records.iter().enumerate() {
        for corner in record[12..48].as_chunks::<4>().0.as_chunks::<3>().0 {
            let point = corner.map(|number| f64::from(f32::from_le_bytes(number)));
            if !point.iter().all(|x| x.is_finite()) {
                let message = format!("triangle {index} has a coordinate that is not finite");
                return Err(Error::Binary { offset: FIRST_RECORD + RECORD * index, message });
            }
            vertices.push(point);
        }
    }
    Ok(unwelded(vertices))
}

pub(super) fn ascii(text: &str) -> Result<Mesh, Error> {
    let mut scanner = Scanner::new(text);
    let (mut vertices, mut groups) = (Vec::new(), GroupsByName::default());
    while let Some(word) = scanner.token() {
        if !word.eq_ignore_ascii_case("solid") {
            return Err(scanner.unexpected("solid", Some(word)));
        }
        let name = Some(scanner.rest_of_line()).filter(|name| !name.is_empty()).unwrap_or(UNNAMED);
        loop {
            match scanner.token() {
                Some(word) if word.eq_ignore_ascii_case("facet") => {
                    facet(&mut scanner, &mut vertices)?
                }
                Some(word) if word.eq_ignore_ascii_case("endsolid") => break,
                found => return Err(scanner.unexpected("facet or endsolid", found)),
            }
            groups.push(name);
        }
        scanner.rest_of_line();
    }
    Ok(Mesh { groups: groups.labels, ..unwelded(vertices) })
}

fn facet(scanner: &mut Scanner<'_>, vertices: &mut Vec<[f64; 3]>) -> Result<(), Error> {
    // The normal may be missing, or NaN in any spelling.
    let is_outer = |word: &str| word.eq_ignore_ascii_case("outer");
    if !(0..5).any(|_| scanner.token().is_some_and(is_outer)) {
        return Err(scanner.error("expected outer loop after the normal"));
    }
    scanner.keyword("loop")?;
    for _ in 0..3 {
        scanner.keyword("vertex")?;
        vertices.push(scanner.point()?);
    }
    scanner.keyword("endloop")?;
    scanner.keyword("endfacet")
}

fn unwelded(vertices: Vec<[f64; 3]>) -> Mesh {
    let triangles = (0..vertices.len() / 3).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect();
    Mesh::ungrouped(vertices, triangles)
}
