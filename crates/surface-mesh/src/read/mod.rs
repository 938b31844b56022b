//! Mesh files.

mod cells;
mod fastcap;
mod msh;
mod obj;
mod off;
mod ply;
mod scanner;
mod stl;
mod vtk;
mod vtk_xml;

use crate::{Error, Mesh, Note};
use scanner::Scanner;
use std::path::Path;

/// Reads a file as [`parse`] does, and also a FastCap list file. Errors name the file.
pub fn read(path: impl AsRef<Path>) -> Result<(Mesh, Vec<Note>), Error> {
    with_file(path.as_ref(), |bytes| parse_in(bytes, path.as_ref().parent()))
}

fn with_file<T>(path: &Path, action: impl FnOnce(&[u8]) -> Result<T, Error>) -> Result<T, Error> {
    let result = std::fs::read(path).map_err(Error::from).and_then(|bytes| action(&bytes));
    result.map_err(|cause| Error::File { path: path.to_owned(), cause: Box::new(cause) })
}

/// Reads Gmsh MSH 2.2 and 4.1, STL, OBJ, PLY, OFF, legacy VTK, VTU, VTP or a FastCap panel file,
/// told apart by their content, and makes the repairs of [`Mesh::repaired`].
///
/// ```
/// let obj = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\ng lid\nf 1 2 3 4";
/// let (mesh, notes) = surface_mesh::parse(obj.as_bytes())?;
/// assert_eq!((mesh.len(), &mesh.groups().names()[0][..], notes.len()), (2, "lid", 0));
/// # Ok::<(), surface_mesh::Error>(())
/// ```
pub fn parse(bytes: &[u8]) -> Result<(Mesh, Vec<Note>), Error> {
    parse_in(bytes, None)
}

/// Several units in the last place of an `f32`, or one of seven decimal digits: what the corners
/// of formats without shared vertices may differ by.
const LOOSE_PRECISION: f64 = 1e-6;

fn parse_in(raw: &[u8], folder: Option<&Path>) -> Result<(Mesh, Vec<Note>), Error> {
    if stl::has_binary_length(raw) {
        return stl::binary(raw)?.into_mesh().repair(LOOSE_PRECISION);
    }
    let bytes = &*scanner::normalise(raw);
    let mut start = Scanner::new(bytes);
    let first_line = start.clone().rest_of_line().to_ascii_lowercase();
    start.comment = Some(b'#');
    let first = start.token().unwrap_or_default();
    let (cells, precision) = match &*first {
        _ if first_line.starts_with("# vtk") => (vtk::read(bytes)?, 0.0),
        "$MeshFormat" | "$Comments" => (msh::read(bytes)?, 0.0),
        "ply" => (ply::read(bytes)?, 0.0),
        _ if first.starts_with("<?xml") || first.starts_with("<VTKFile") => {
            (vtk_xml::read(bytes)?, 0.0)
        }
        _ if stl::looks_binary(bytes) => (stl::binary(raw)?, LOOSE_PRECISION),
        _ if first.eq_ignore_ascii_case("solid") => (stl::ascii(bytes)?, LOOSE_PRECISION),
        _ if off::is_keyword(&first) => (off::read(bytes)?, 0.0),
        _ if first.starts_with('0') => (fastcap::panels(bytes)?, LOOSE_PRECISION),
        _ if obj::has_vertices(bytes) => (obj::read(bytes)?, 0.0),
        _ if fastcap::is_list(bytes) => {
            let (cells, permittivity) = fastcap::list(bytes, folder)?;
            let (mesh, mut notes) = cells.into_mesh().repair(LOOSE_PRECISION)?;
            notes.extend((permittivity != 1.0).then_some(Note::Permittivity(permittivity)));
            return Ok((mesh, notes));
        }
        "" => return Err(Error::Empty),
        _ => {
            return Err(Error::Unsupported(
                "the content is not MSH, STL, OBJ, PLY, OFF, VTK, VTU or FastCap".into(),
            ));
        }
    };
    cells.into_mesh().repair(precision)
}
