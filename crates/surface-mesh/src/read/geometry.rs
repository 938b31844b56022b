//! From a file of any format to a repaired mesh, a curve, or the parts of a model.

use super::bodies::{Bodies, Body};
use super::cells::Cells;
use super::curves;
use super::files::Files;
use super::foreign::refusal;
use super::format::Format;
use super::formats::fastcap::Contents;
use super::grid::Grid;
use super::options::ReadOptions;
use super::scanner::normalise;
use crate::{Curve, Error, Material, Mesh, Note, Part};
use std::path::{Path, PathBuf};

/// Reads a file as [`parse`] does, and also the files that it includes. Errors name the file. A
/// list with several media needs [`read_parts`].
pub fn read(path: impl AsRef<Path>) -> Result<(Mesh, Vec<Note>), Error> {
    Files::with(path.as_ref(), mesh)
}

/// Reads a mesh, and makes the repairs of [`Mesh::repaired`].
///
/// The content tells the format: Gmsh's MSH 2.2 and 4.1, STL, OBJ, PLY, OFF, legacy VTK, VTU, VTP,
/// Nastran bulk data, Abaqus input, I-DEAS UNV, Medit, PATRAN's neutral file, or FastCap's panels.
/// Each may be packed by gzip.
///
/// ```
/// let obj = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\ng lid\nf 1 2 3 4";
/// let (mesh, notes) = surface_mesh::parse(obj.as_bytes())?;
/// assert_eq!((mesh.len(), &mesh.groups().names()[0][..], notes.len()), (2, "lid", 0));
/// # Ok::<(), surface_mesh::Error>(())
/// ```
pub fn parse(bytes: &[u8]) -> Result<(Mesh, Vec<Note>), Error> {
    let mut files = Files::default();
    mesh(&files.unpacked(bytes.into())?, &mut files)
}

fn mesh(raw: &[u8], files: &mut Files) -> Result<(Mesh, Vec<Note>), Error> {
    let options = ReadOptions::default();
    let (mut parts, notes) =
        Input::new(raw, &options, files)?.parts(&options, "", &mut |_| None)?;
    Ok((parts.pop().ok_or(Error::Empty)?.mesh, notes))
}

/// Reads a file of any format as the parts of a [`Model`](crate::Model).
///
/// A FastCap list with several media states its parts. In any other file, each group of solid cells
/// or of triangles for which `permittivity_of` gives a value is a [`Material::Dielectric`], and all
/// other groups form one part of conductors. Beside solid dielectrics, triangles that have no group
/// are left out, since Gmsh saves every boundary if asked for all elements.
pub fn read_parts(
    path: impl AsRef<Path>,
    permittivity_of: impl FnMut(&str) -> Option<f64>,
) -> Result<(Vec<Part>, Vec<Note>), Error> {
    ReadOptions::default().read_parts(path, permittivity_of).map(|own| (own.content, own.notes))
}

/// What has been read from a file.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Reading<T> {
    /// The parts, or the curve.
    pub content: T,
    /// The repairs, and what was left out or in doubt.
    pub notes: Vec<Note>,
    /// The file itself, and all that it includes.
    pub files: Vec<PathBuf>,
}

impl<T> Reading<T> {
    /// What has come of a grid. An error names the `source` as it would a file.
    fn of_grid(result: Result<(T, Vec<Note>), Error>, source: &str) -> Result<Self, Error> {
        let (content, notes) = result.map_err(|own| own.in_file(source.as_ref()))?;
        Ok(Self { content, notes, files: Vec::new() })
    }
}

impl ReadOptions {
    /// As [`read_parts`], with these options.
    pub fn read_parts(
        &self,
        path: impl AsRef<Path>,
        mut permittivity_of: impl FnMut(&str) -> Option<f64>,
    ) -> Result<Reading<Vec<Part>>, Error> {
        self.parts(path.as_ref(), &mut permittivity_of)
    }

    /// It is not generic, so that callers do not compile it again.
    fn parts(
        &self,
        path: &Path,
        permittivity_of: &mut dyn FnMut(&str) -> Option<f64>,
    ) -> Result<Reading<Vec<Part>>, Error> {
        Files::with(path, |raw, files| {
            let input = Input::new(raw, self, files)?;
            let (content, notes) = match &input.contents {
                Some(contents) if contents.is_plane() => return Err(Error::OnlyLines),
                Some(contents) if contents.medium().is_err() => contents.parts()?,
                _ => input.parts(self, &path.display().to_string(), permittivity_of)?,
            };
            Ok(Reading { content, notes, files: files.paths() })
        })
    }

    /// As [`ReadOptions::read_parts`], for a `grid` that messages call `source`.
    pub fn grid_parts(
        &self,
        grid: &Grid,
        source: &str,
        mut permittivity_of: impl FnMut(&str) -> Option<f64>,
    ) -> Result<Reading<Vec<Part>>, Error> {
        let parts = Input::of_grid(grid, self)
            .and_then(|own| own.parts(self, source, &mut permittivity_of));
        Reading::of_grid(parts, source)
    }

    /// As [`ReadOptions::read_curve_parts`], for a `grid` that messages call `source`.
    pub fn grid_curve_parts(
        &self,
        grid: &Grid,
        source: &str,
        mut permittivity_of: impl FnMut(&str) -> Option<f64>,
    ) -> Result<Reading<Vec<Part<Curve>>>, Error> {
        let parts = Input::of_grid(grid, self)
            .and_then(|own| curves::parts(own.cells, self, (source, None), &mut permittivity_of));
        Reading::of_grid(parts, source)
    }

    /// As [`Curve::read`], with these options.
    pub fn read_curve(&self, path: impl AsRef<Path>) -> Result<Reading<Curve>, Error> {
        Files::with(path.as_ref(), |raw, files| {
            let (cells, _) = Input::new(raw, self, files)?.in_one_medium()?;
            let bodies = Bodies::new(cells, self, &mut |_| None)?;
            let (content, repairs) = Curve::repaired(bodies.lines()?)?;
            Ok(Reading { content, notes: [bodies.notes, repairs].concat(), files: files.paths() })
        })
    }

    /// As [`read_parts`], for a file of lines or one of FasterCap's 2D lists. A dielectric is a group
    /// of closed loops, which may share lines with other groups.
    pub fn read_curve_parts(
        &self,
        path: impl AsRef<Path>,
        mut permittivity_of: impl FnMut(&str) -> Option<f64>,
    ) -> Result<Reading<Vec<Part<Curve>>>, Error> {
        self.curve_parts(path.as_ref(), &mut permittivity_of)
    }

    /// It is not generic, so that callers do not compile it again.
    fn curve_parts(
        &self,
        path: &Path,
        permittivity_of: &mut dyn FnMut(&str) -> Option<f64>,
    ) -> Result<Reading<Vec<Part<Curve>>>, Error> {
        Files::with(path, |raw, files| {
            let input = Input::new(raw, self, files)?;
            let (content, notes) = match &input.contents {
                Some(own) if own.is_plane() && own.medium().is_err() => own.curve_parts()?,
                _ => {
                    let (cells, medium) = input.in_one_medium()?;
                    let source = path.display().to_string();
                    curves::parts(cells, self, (&source, medium), permittivity_of)?
                }
            };
            Ok(Reading { content, notes, files: files.paths() })
        })
    }
}

impl Curve {
    /// Reads the lines of a mesh file, which must lie in a plane of constant z. It welds their ends
    /// as [`Mesh::repaired`] does, and drops duplicates.
    pub fn read(path: impl AsRef<Path>) -> Result<(Self, Vec<Note>), Error> {
        ReadOptions::default().read_curve(path).map(|own| (own.content, own.notes))
    }
}

/// A file that has been read.
struct Input {
    cells: Cells,
    /// What a FastCap file states. Its panels are not among the cells yet.
    contents: Option<Contents>,
}

impl Input {
    fn new(raw: &[u8], options: &ReadOptions, files: &mut Files) -> Result<Self, Error> {
        let (bytes, mut cells) = (&*normalise(raw), Cells::default());
        cells.tags.asked.clone_from(&options.tags);
        let format = Format::of(raw, bytes).ok_or_else(|| refusal(raw, bytes))?;
        let contents = format.read(raw, bytes, &mut cells, files)?;
        Ok(Self { cells, contents })
    }

    fn of_grid(grid: &Grid, options: &ReadOptions) -> Result<Self, Error> {
        let mut cells = Cells::default();
        cells.tags.asked.clone_from(&options.tags);
        grid.fill(&mut cells).map(|()| Self { cells, contents: None })
    }

    /// All cells of a file that states at most one medium, and that medium.
    fn in_one_medium(mut self) -> Result<(Cells, Option<f64>), Error> {
        let Some(contents) = self.contents else { return Ok((self.cells, None)) };
        let medium = contents.medium()?;
        contents.add_conductors(&mut self.cells)?;
        Ok((self.cells, medium))
    }

    /// The parts of such a file. Messages call it `source`.
    fn parts(
        self,
        options: &ReadOptions,
        source: &str,
        permittivity_of: &mut dyn FnMut(&str) -> Option<f64>,
    ) -> Result<(Vec<Part>, Vec<Note>), Error> {
        let (cells, medium) = self.in_one_medium()?;
        let names_conductors = cells.names_conductors;
        let mut bodies = Bodies::new(cells, options, permittivity_of)?;
        let part = |Body { mesh, dielectric }| match dielectric {
            Some((name, value)) => {
                Part::new(mesh, Material::Dielectric(value), &format!("{source}: {name}"))
            }
            None => {
                Part { names_conductors, ..Part::new(mesh, Material::Conductors(medium), source) }
            }
        };
        let parts = bodies.surfaces()?.into_iter().map(part).collect();
        bodies.notes.extend(medium.filter(|&own| own != 1.0).map(Note::Permittivity));
        Ok((parts, bodies.notes))
    }
}
