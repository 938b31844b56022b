//! From the arguments to meshes and options.

use crate::advice::advised;
use crate::arguments::{Matrix, Method, Reading, Solver};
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
    fn add(&mut self, name: &OsStr, reading: &Reading, notes: &[Note], files: Vec<PathBuf>) {
        let advised = |note| advised(note, reading.with_data.is_none());
        let texts = notes.iter().map(|note| format!("{}: {}", name.display(), advised(note)));
        self.notes.extend(texts.inspect(|text| log::warn!("{text}")));
        self.files.extend(files);
    }
}

/// The surfaces of some files.
pub struct Scene {
    pub parts: Vec<Part>,
    pub sources: Sources,
}

/// Reads or generates all `names`. The `dielectrics` are groups or whole files, each with its
/// permittivity. A size that cannot be solved after the `refinements` is refused before it is
/// built.
pub fn scene(
    names: &[OsString],
    reading: &Reading,
    dielectrics: &[(String, f64)],
    refinements: u32,
    options: &Options,
) -> Result<Scene> {
    let refined = |triangles: usize| triangles.saturating_mul(4usize.saturating_pow(refinements));
    let check = |triangles: usize| check_size(refined(triangles), options);
    check(0)?;
    let (mut parts, mut sources) = (Vec::new(), Sources::default());
    let (mut groups, mut used) = (BTreeSet::new(), HashSet::new());
    let mut unmet = Vec::from_iter(reading.prefer.iter().filter(|own| *own != UNNAMED));
    for name in names {
        let file = name.display().to_string();
        let permittivity_of = |group: &str| {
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
        let mut own = load(name, reading, permittivity_of, check, &mut sources)?;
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
    let triangles = parts.iter().map(|own| own.mesh.len()).sum();
    check(triangles)?;
    warn_of_size(refined(triangles), options);
    Ok(Scene { parts, sources })
}

/// Whether the `parts` of one file are conductors in one medium.
pub fn is_plain(parts: &[Part]) -> bool {
    matches!(parts, [Part { material: Material::Conductors(_), .. }])
}

/// The meshes of all `parts` as one.
pub fn joined(parts: Vec<Part>) -> Result<Mesh> {
    let mut meshes = Vec::from_iter(parts.into_iter().map(|own| own.mesh));
    Ok(if meshes.len() == 1 { meshes.remove(0) } else { Mesh::joined(&meshes)? })
}

/// The error that [`scene`] gives for a mesh of lines, which [`curve`] can read instead.
#[derive(Debug)]
pub struct OnlyLines(OsString);

impl std::fmt::Display for OnlyLines {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} has lines but no triangles; only `baca solve` works in the plane",
            self.0.display()
        )
    }
}

fn circle_size(name: &OsStr) -> Option<&str> {
    name.to_str()?.strip_prefix("circle:")
}

/// As [`scene`], for a mesh of lines.
pub fn curve(
    name: &OsStr,
    reading: &Reading,
    refinements: u32,
    options: &Options,
) -> Result<(Curve, Sources)> {
    let check = |segments: usize| {
        check_size(segments.saturating_mul(2usize.saturating_pow(refinements)), options)
    };
    let Some(size) = circle_size(name) else {
        let (read, mut sources) = (reading.options().read_curve(name)?, Sources::default());
        sources.add(name, reading, &read.notes, read.files);
        return check(read.content.len()).map(|()| (read.content, sources));
    };
    let size = size
        .parse()
        .with_context(|| format!("{}: expected a whole number after the colon", name.display()))?;
    check(size)?;
    Ok((Curve::circle(size)?, Sources::default()))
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
fn qualify(file: &str, parts: &mut [Part]) -> Result<()> {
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

fn load(
    name: &OsStr,
    reading: &Reading,
    mut permittivity_of: impl FnMut(&str) -> Option<f64>,
    check: impl Fn(usize) -> Result<()>,
    sources: &mut Sources,
) -> Result<Vec<Part>> {
    let Some((shape @ ("sphere" | "cube"), size)) =
        name.to_str().and_then(|name| name.split_once(':'))
    else {
        use surface_mesh::Error;
        ensure!(circle_size(name).is_none(), OnlyLines(name.into()));
        let read = match reading.options().read_parts(name, permittivity_of) {
            Err(Error::File { cause, .. }) if matches!(*cause, Error::OnlyLines) => {
                anyhow::bail!(OnlyLines(name.into()))
            }
            other => other?,
        };
        sources.add(name, reading, &read.notes, read.files);
        return Ok(read.content);
    };
    let generate = || {
        let size: u32 = size.parse().context("expected a whole number after the colon")?;
        if shape == "sphere" {
            check(4usize.saturating_pow(size).saturating_mul(20))?;
            anyhow::Ok(Mesh::icosphere(size)?)
        } else {
            check((size as usize).saturating_pow(2).saturating_mul(12))?;
            Ok(Mesh::cube(size as usize)?)
        }
    };
    let mesh = generate().with_context(|| name.display().to_string())?;
    let material = permittivity_of(&mesh.groups().names()[0])
        .map_or(Material::Conductors(None), Material::Dielectric);
    Ok(vec![Part::new(mesh, material, &name.display().to_string())])
}

#[test]
fn a_refinement_that_exceeds_the_memory_is_refused_at_once() {
    let mut options = Options::default();
    assert!(scene(&["cube:1".into()], &Reading::default(), &[], 8, &options).is_ok());
    options.memory_limit = Some(1 << 20);
    assert!(scene(&["cube:1".into()], &Reading::default(), &[], 8, &options).is_err());
}
