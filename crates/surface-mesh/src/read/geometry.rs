//! From a file of any format to a repaired mesh, a curve, or the parts of a model.

use super::cells::Cells;
use super::fastcap::Contents;
use super::file::with_file;
use super::format::Format;
use super::scanner::{self, Scanner};
use super::{msh, obj, off, ply, stl, vtk, vtk_xml};
use crate::{Curve, Error, Material, Mesh, Note, Part};
use std::path::Path;

/// Reads a file as [`parse`] does, and also the files that a FastCap list names. Errors name the
/// file. A list with several media needs [`read_parts`].
pub fn read(path: impl AsRef<Path>) -> Result<(Mesh, Vec<Note>), Error> {
    with_file(path.as_ref(), |bytes| Input::new(bytes, Some(path.as_ref()))?.into_mesh())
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
    Input::new(bytes, None)?.into_mesh()
}

/// Reads a file of any format as the parts of a [`Model`](crate::Model).
///
/// A FastCap list with several media states its parts. In any other file, each group of solid cells
/// or of triangles for which `permittivity_of` gives a value is a [`Material::Dielectric`], and all
/// other groups form one part of conductors. Beside solid dielectrics, triangles that have no group
/// are left out, since Gmsh saves every boundary if asked for all elements.
pub fn read_parts(
    path: impl AsRef<Path>,
    mut permittivity_of: impl FnMut(&str) -> Option<f64>,
) -> Result<(Vec<Part>, Vec<Note>), Error> {
    let path = path.as_ref();
    with_file(path, |bytes| {
        let input = Input::new(bytes, Some(path))?;
        if let Some(contents) = input.contents.as_ref().filter(|own| own.medium().is_err()) {
            return contents.parts();
        }
        let (names_conductors, source) = (input.contents.is_some(), path.display().to_string());
        let (cells, medium, mut notes) = input.into_cells()?;
        let mut parts = Vec::new();
        for (cells, dielectric) in cells.divided(&mut permittivity_of) {
            let (mesh, repairs) = cells.into_repaired_mesh()?;
            notes.extend(
                repairs
                    .into_iter()
                    .filter(|own| dielectric.is_none() || !matches!(own, Note::Reoriented(_))),
            );
            parts.push(match dielectric {
                Some((name, value)) => {
                    Part::new(mesh, Material::Dielectric(value), &format!("{source}: {name}"))
                }
                None => Part {
                    names_conductors,
                    ..Part::new(mesh, Material::Conductors(medium), &source)
                },
            });
        }
        notes.extend(medium.filter(|&own| own != 1.0).map(Note::Permittivity));
        Ok((parts, notes))
    })
}

impl Curve {
    /// Reads the lines of an MSH, OBJ, VTK, VTU or VTP file, which must lie in a plane of constant
    /// z. It welds their ends as [`Mesh::repaired`] does, and drops duplicates.
    pub fn read(path: impl AsRef<Path>) -> Result<(Self, Vec<Note>), Error> {
        with_file(path.as_ref(), |bytes| {
            Self::repaired(Input::new(bytes, None)?.cells.into_lines()?)
        })
    }
}

/// A file that has been read.
struct Input {
    cells: Cells,
    /// What a FastCap file states. Its panels are not among the cells yet.
    contents: Option<Contents>,
}

impl Input {
    /// The files that a FastCap list names are looked for beside its `path`.
    fn new(raw: &[u8], path: Option<&Path>) -> Result<Self, Error> {
        let (bytes, mut cells, mut contents) = (&*scanner::normalise(raw), Cells::new(), None);
        let format = Format::of(raw, bytes).ok_or_else(|| match Scanner::new(bytes).token() {
            Some(_) => Error::Unsupported(
                "the content is not MSH, STL, OBJ, PLY, OFF, VTK, VTU or FastCap".into(),
            ),
            None => Error::Empty,
        })?;
        match format {
            Format::Msh => msh::read(bytes, &mut cells)?,
            Format::BinaryStl => stl::binary(raw, &mut cells)?,
            Format::AsciiStl => stl::ascii(bytes, &mut cells)?,
            Format::Obj => obj::read(bytes, &mut cells)?,
            Format::Ply => ply::read(bytes, &mut cells)?,
            Format::Off => off::read(bytes, &mut cells)?,
            Format::Vtk => vtk::read(bytes, &mut cells)?,
            Format::VtkXml => vtk_xml::read(bytes, &mut cells)?,
            Format::FastCap => contents = Some(Contents::read(bytes, path)?),
        }
        Ok(Self { cells, contents })
    }

    /// All cells, with the one permittivity that the file may state around them.
    fn into_cells(mut self) -> Result<(Cells, Option<f64>, Vec<Note>), Error> {
        let Some(contents) = self.contents else { return Ok((self.cells, None, Vec::new())) };
        contents.add_conductors(&mut self.cells);
        Ok((self.cells, contents.medium()?, contents.notes()))
    }

    fn into_mesh(self) -> Result<(Mesh, Vec<Note>), Error> {
        let (cells, medium, mut notes) = self.into_cells()?;
        let (mesh, repairs) = cells.into_repaired_mesh()?;
        notes.extend(
            repairs.into_iter().chain(medium.filter(|&own| own != 1.0).map(Note::Permittivity)),
        );
        Ok((mesh, notes))
    }
}
