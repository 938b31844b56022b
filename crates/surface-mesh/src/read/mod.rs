//! Mesh files.

mod msh;
mod stl;
mod text;

use crate::{Error, Mesh, Note};
use std::path::Path;

/// Reads a file as [`parse`] does. Errors name the file.
pub fn read(path: impl AsRef<Path>) -> Result<(Mesh, Vec<Note>), Error> {
    let path = path.as_ref();
    let result = std::fs::read(path).map_err(Error::from).and_then(|bytes| parse(&bytes));
    result.map_err(|cause| Error::File { path: path.to_owned(), cause: Box::new(cause) })
}

/// Reads Gmsh MSH 2.2 or 4.1 in ASCII, or STL, told apart by their content, and makes the repairs
/// of [`Mesh::repaired`].
///
/// ```
/// let stl = "solid lid
///     facet normal 0 0 1 outer loop vertex 0 0 0 vertex 1 0 0 vertex 0 1 0 endloop endfacet
///     endsolid";
/// let (mesh, notes) = surface_mesh::parse(stl.as_bytes())?;
/// assert_eq!((mesh.len(), &mesh.groups().names()[0][..], notes.len()), (1, "lid", 0));
/// # Ok::<(), surface_mesh::Error>(())
/// ```
pub fn parse(bytes: &[u8]) -> Result<(Mesh, Vec<Note>), Error> {
    if stl::has_binary_length(bytes) {
        return stl::binary(bytes)?.repair(stl::PRECISION);
    }
    let text = text::decode(bytes);
    let first = text::Scanner::new(&text).token().unwrap_or_default();
    if first.starts_with('$') && text.contains("$MeshFormat") {
        msh::ascii(&text)?.repair(0.0)
    } else if stl::looks_binary(bytes, &text) {
        stl::binary(bytes)?.repair(stl::PRECISION)
    } else if first.eq_ignore_ascii_case("solid") {
        stl::ascii(&text)?.repair(stl::PRECISION)
    } else if first.is_empty() {
        Err(Error::Unsupported("the file is empty".into()))
    } else {
        Err(Error::Unsupported("the content is neither Gmsh MSH nor STL".into()))
    }
}
