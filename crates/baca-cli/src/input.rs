//! From the arguments to meshes and options.

use crate::advice::advised;
use crate::arguments::{Matrix, Method, Reading, Solver};
use crate::dimension::Shape;
use crate::memory::available_memory;
use anyhow::{Context, Result, ensure};
use bem_laplace::{Labels, Material, Mesh, Options, Part};
use std::collections::{BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use surface_mesh::{Curve, Note};

/// The group of the cells that a file does not name.
pub const UNNAMED: &str = "surface";

/// The solver's options. The limit on memory is the least that any process has available.
pub fn options(solver: &Solver, team: bem_laplace::Team) -> Options {
    let mut options = solver.tol.map(Options::new).unwrap_or_default();
    options.method = match solver.method {
        Method::Baca => bem_laplace::Method::Adaptive,
        Method::Aca => bem_laplace::Method::Uniform,
        Method::Dense => bem_laplace::Method::Dense,
    };
    options.format = solver.matrix.map(|own| match own {
        Matrix::Blocks => bem_laplace::Format::Blocks,
        Matrix::Nested => bem_laplace::Format::Nested,
    });
    let limits = team.gather(available_memory().unwrap_or(u64::MAX));
    (options.memory_limit, options.team) =
        (limits.into_iter().filter(|&limit| limit < u64::MAX).min(), team);
    options
}

/// What reading has found beside the mesh.
#[derive(Default)]
pub struct Sources {
    pub notes: Vec<String>,
    /// All files that were read, with those that they include.
    pub files: Vec<PathBuf>,
}

impl Sources {
    /// Adds the `notes` on the mesh `name` and logs them as warnings, and adds its `files`.
    fn add(&mut self, name: &OsStr, notes: &[Note], files: Vec<PathBuf>) {
        let texts = notes.iter().map(|note| format!("{}: {}", name.display(), advised(note)));
        self.notes.extend(texts.inspect(|text| log::warn!("{text}")));
        self.files.extend(files);
    }
}

/// The surfaces or the curves of some files.
pub enum Parts {
    Space(Vec<Part>),
    Plane(Vec<Part<Curve>>),
}

/// Reads or generates all `names`, of which the first decides on the dimension. The `dielectrics` are
/// groups or whole files, each with its permittivity. A size that cannot be solved after the
/// `refinements` is refused before it is built.
pub fn parts(
    names: &[OsString],
    reading: &Reading,
    dielectrics: &[(String, f64)],
    refinements: u32,
    options: &Options,
) -> Result<(Parts, Sources)> {
    match parts_by(surfaces, names, reading, dielectrics, refinements, options) {
        Err(error) if error.downcast_ref().is_some_and(|OnlyLines(own)| *own == names[0]) => {
            parts_by(curves, names, reading, dielectrics, refinements, options)
                .map(|(own, sources)| (Parts::Plane(own), sources))
        }
        other => other.map(|(own, sources)| (Parts::Space(own), sources)),
    }
}

/// What the parts of one name are read or generated with.
struct Loading<'a> {
    name: &'a OsStr,
    reading: &'a Reading,
    permittivity_of: &'a mut dyn FnMut(&str) -> Option<f64>,
    /// Fails for a number of cells that cannot be solved.
    check: &'a dyn Fn(usize) -> Result<()>,
    sources: &'a mut Sources,
}

impl Loading<'_> {
    /// The material and the source of a generated `shape`.
    fn describe(&mut self, shape: &impl Shape) -> (Material, String) {
        let permittivity = (self.permittivity_of)(&shape.groups().names()[0]);
        let material = permittivity.map_or(Material::Conductors(None), Material::Dielectric);
        (material, self.name.display().to_string())
    }
}

fn parts_by<S: Shape>(
    load: fn(Loading<'_>) -> Result<Vec<Part<S>>>,
    names: &[OsString],
    reading: &Reading,
    dielectrics: &[(String, f64)],
    refinements: u32,
    options: &Options,
) -> Result<(Vec<Part<S>>, Sources)> {
    let refined = |cells: usize| {
        cells.saturating_mul((1usize << S::CELL_DIMENSION).saturating_pow(refinements))
    };
    let check = &|cells: usize| check_size(refined(cells), options);
    check(0)?;
    let (mut parts, mut sources) = (Vec::new(), Sources::default());
    let (mut groups, mut used) = (BTreeSet::new(), HashSet::new());
    let mut unmet = Vec::from_iter(reading.prefer.iter().filter(|own| *own != UNNAMED));
    for name in names {
        let file = name.display().to_string();
        let permittivity_of = &mut |group: &str| {
            let qualified = format!("{file}: {group}");
            let spellings = [&qualified[..], group, &file[..]];
            let found =
                spellings.iter().find_map(|&own| dielectrics.iter().find(|named| named.0 == own));
            used.extend(found.map(|own| &own.0));
            unmet.retain(|own| *own != group);
            if !dielectrics.is_empty() {
                groups.insert(if names.len() > 1 { qualified } else { group.into() });
            }
            found.map(|own| own.1)
        };
        let mut own =
            load(Loading { name, reading, permittivity_of, check, sources: &mut sources })?;
        if names.len() > 1 {
            qualify(&file, &mut own)?;
        }
        parts.extend(own);
    }
    ensure!(unmet.is_empty(), "--prefer: there is no group {:?}", unmet[0]);
    for (k, (name, _)) in dielectrics.iter().enumerate() {
        ensure!(
            dielectrics[..k].iter().all(|own| own.0 != *name),
            "--dielectric names {name:?} twice"
        );
        ensure!(
            used.contains(name),
            "--dielectric: there is no group or file {name:?}, only the groups {groups:?}"
        );
    }
    let cells = parts.iter().map(|own| own.mesh.cells()).sum();
    check(cells)?;
    if !S::IS_PLANE {
        warn_of_size(refined(cells), options);
    }
    Ok((parts, sources))
}

/// Whether all `parts` are conductors, and no two state different media around them.
pub fn is_one_medium<S>(parts: &[Part<S>]) -> bool {
    uniform_permittivity(parts, None).is_some()
}

/// The permittivity around the `parts`, if they are conductors in one medium. One that is `given` replaces
/// what they state.
pub fn uniform_permittivity<S>(parts: &[Part<S>], given: Option<f64>) -> Option<f64> {
    let around = |part: &Part<S>| {
        if let Material::Conductors(own) = part.material { Some(own) } else { None }
    };
    let stated = Vec::from_iter(
        Option::<Vec<_>>::from_iter(parts.iter().map(around))?.into_iter().flatten(),
    );
    let is_one = given.is_some() || stated.windows(2).all(|pair| pair[0] == pair[1]);
    is_one.then(|| given.or(stated.first().copied()).unwrap_or(1.0))
}

/// The meshes of all `parts` as one.
pub fn joined(parts: Vec<Part>) -> Result<Mesh> {
    let mut meshes = Vec::from_iter(parts.into_iter().map(|own| own.mesh));
    Ok(if meshes.len() == 1 { meshes.remove(0) } else { Mesh::joined(&meshes)? })
}

/// The error that [`surfaces`] gives for a mesh of lines.
#[derive(Debug)]
struct OnlyLines(OsString);

impl std::fmt::Display for OnlyLines {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} has only lines, but the first mesh has triangles", self.0.display())
    }
}

/// The kind and the size of a `name` such as cube:3.
fn generated(name: &OsStr) -> Option<(&str, Result<u32>)> {
    let (kind, size) = name.to_str()?.split_once(':')?;
    let size = size.parse().context("expected a whole number after the colon");
    ["sphere", "cube", "circle"].contains(&kind).then_some((kind, size))
}

fn curves(mut loading: Loading<'_>) -> Result<Vec<Part<Curve>>> {
    let name = loading.name;
    let (grid, options) = (loading.reading.grid(name), loading.reading.options());
    let Some((kind, size)) = generated(name).filter(|_| grid.is_none()) else {
        let read = match grid {
            Some((name, grid)) => options.grid_curve_parts(grid, name, loading.permittivity_of),
            None => options.read_curve_parts(name, loading.permittivity_of),
        }?;
        loading.sources.add(name, &read.notes, read.files);
        return Ok(read.content);
    };
    let generate = |size: u32| {
        ensure!(kind == "circle", "it has triangles, but the first mesh has only lines");
        (loading.check)(size as usize)?;
        Ok(Curve::circle(size as usize)?)
    };
    let curve = size.and_then(generate).with_context(|| name.display().to_string())?;
    let (material, source) = loading.describe(&curve);
    Ok(vec![Part::of_curve(curve, material, &source)])
}

fn check_size(cells: usize, options: &Options) -> Result<()> {
    ensure!(cells <= surface_mesh::MAX_TRIANGLES, surface_mesh::Error::TooLarge);
    Ok(options.check(cells)?)
}

/// Only a solve that is sure not to fit is refused. One that likely will not gets a warning, since
/// the system may end it without a word.
fn warn_of_size(triangles: usize, options: &Options) {
    let expected = options.expected_memory(triangles);
    if let Some(limit) = options.memory_limit.filter(|&own| own < expected) {
        let [expected, limit] = [expected, limit].map(|own| own as f64 / f64::from(1 << 30));
        log::warn!(
            "the solve may run out of memory: with blocks it needs about {expected:.1} GiB, and {limit:.1} GiB are available"
        );
    }
}

/// Puts the name of their `file` into the groups of some `parts`, since exporters give the same
/// name to everything.
fn qualify<S: Shape>(file: &str, parts: &mut [Part<S>]) -> Result<()> {
    let conductors = parts
        .iter()
        .filter(|own| own.material.is_conductor())
        .flat_map(|own| own.mesh.groups().names());
    let is_alone = HashSet::<&String>::from_iter(conductors).len() == 1;
    for Part { mesh, .. } in parts {
        let name = |group: &String| if is_alone { file.into() } else { format!("{file}: {group}") };
        let names = Vec::from_iter(mesh.groups().names().iter().map(name));
        *mesh = mesh
            .clone()
            .with_groups(Labels::new(mesh.groups().of_triangle().iter().copied(), &names)?)?;
    }
    Ok(())
}

fn surfaces(mut loading: Loading<'_>) -> Result<Vec<Part>> {
    let name = loading.name;
    let (grid, options) = (loading.reading.grid(name), loading.reading.options());
    let Some((kind, size)) = generated(name).filter(|_| grid.is_none()) else {
        use surface_mesh::Error;
        let read = match grid {
            Some((name, grid)) => options.grid_parts(grid, name, loading.permittivity_of),
            None => options.read_parts(name, loading.permittivity_of),
        };
        let read = match read {
            Err(Error::File { cause, .. }) if matches!(*cause, Error::OnlyLines) => {
                anyhow::bail!(OnlyLines(name.into()))
            }
            other => other?,
        };
        loading.sources.add(name, &read.notes, read.files);
        return Ok(read.content);
    };
    ensure!(kind != "circle", OnlyLines(name.into()));
    let generate = |size: u32| {
        if kind == "sphere" {
            (loading.check)(4usize.saturating_pow(size).saturating_mul(20))?;
            anyhow::Ok(Mesh::icosphere(size)?)
        } else {
            (loading.check)((size as usize).saturating_pow(2).saturating_mul(12))?;
            Ok(Mesh::cube(size as usize)?)
        }
    };
    let mesh = size.and_then(generate).with_context(|| name.display().to_string())?;
    let (material, source) = loading.describe(&mesh);
    Ok(vec![Part::new(mesh, material, &source)])
}

#[test]
fn a_refinement_that_exceeds_the_memory_is_refused_at_once() {
    let mut options = Options::default();
    assert!(parts(&["cube:1".into()], &Reading::default(), &[], 8, &options).is_ok());
    options.memory_limit = Some(1 << 20);
    assert!(parts(&["cube:1".into()], &Reading::default(), &[], 8, &options).is_err());
}
