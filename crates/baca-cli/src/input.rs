//! From the arguments to meshes and options.

use crate::arguments::{Method, Solver};
use crate::memory::available_memory;
use anyhow::{Context, Result, ensure};
use bem_laplace::{Labels, Material, Mesh, Options, Part};
use std::collections::{BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use surface_mesh::{Curve, Note};

/// The solver's options. The limit on memory is the least that any process has available.
pub fn options(solver: &Solver, team: bem_laplace::Team) -> Options {
    let mut options = solver.tol.map(Options::new).unwrap_or_default();
    options.method = match solver.method {
        Method::Baca => bem_laplace::Method::Adaptive,
        Method::Aca => bem_laplace::Method::Uniform,
        Method::Dense => bem_laplace::Method::Dense,
    };
    let limits = team.gather(available_memory().unwrap_or(u64::MAX));
    (options.memory_limit, options.team) =
        (limits.into_iter().filter(|&limit| limit < u64::MAX).min(), team);
    options
}

/// The surfaces of some files, with what was noted on reading them.
pub struct Scene {
    pub parts: Vec<Part>,
    pub notes: Vec<String>,
}

/// Reads or generates all `names`. The `dielectrics` are groups or whole files, each with its
/// permittivity. A size that cannot be solved after the `refinements` is refused before it is
/// built.
pub fn scene(
    names: &[OsString],
    dielectrics: &[(String, f64)],
    refinements: u32,
    options: &Options,
) -> Result<Scene> {
    let check = |triangles: usize| {
        check_size(triangles.saturating_mul(4usize.saturating_pow(refinements)), options)
    };
    check(0)?;
    let (mut parts, mut notes) = (Vec::new(), Vec::new());
    let (mut groups, mut used) = (BTreeSet::new(), HashSet::new());
    for name in names {
        let file = name.display().to_string();
        let permittivity_of = |group: &str| {
            let qualified = format!("{file}: {group}");
            let spellings = [&qualified[..], group, &file[..]];
            let found =
                spellings.iter().find_map(|&own| dielectrics.iter().find(|named| named.0 == own));
            used.extend(found.map(|own| &own.0));
            if !dielectrics.is_empty() {
                groups.insert(if names.len() > 1 { qualified } else { group.into() });
            }
            found.map(|own| own.1)
        };
        let (mut own, own_notes) = load(name, permittivity_of, check)?;
        if names.len() > 1 {
            qualify(&file, &mut own)?;
        }
        parts.extend(own);
        notes.extend(announced(name, &own_notes));
    }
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
    check(parts.iter().map(|own| own.mesh.len()).sum())?;
    Ok(Scene { parts, notes })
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

/// Logs the `notes` on the mesh `name` as warnings, and returns their texts.
fn announced(name: &OsStr, notes: &[Note]) -> Vec<String> {
    let texts = notes.iter().map(|note| format!("{}: {note}", name.display()));
    texts.inspect(|text| log::warn!("{text}")).collect()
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
pub fn curve(name: &OsStr, refinements: u32, options: &Options) -> Result<(Curve, Vec<String>)> {
    let check = |segments: usize| {
        check_size(segments.saturating_mul(2usize.saturating_pow(refinements)), options)
    };
    let Some(size) = circle_size(name) else {
        let (curve, notes) = Curve::read(name)?;
        return check(curve.len()).map(|()| (curve, announced(name, &notes)));
    };
    let size = size
        .parse()
        .with_context(|| format!("{}: expected a whole number after the colon", name.display()))?;
    check(size)?;
    Ok((Curve::circle(size)?, Vec::new()))
}

fn check_size(cells: usize, options: &Options) -> Result<()> {
    ensure!(cells <= surface_mesh::MAX_TRIANGLES, surface_mesh::Error::TooLarge);
    Ok(options.check(cells)?)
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
    mut permittivity_of: impl FnMut(&str) -> Option<f64>,
    check: impl Fn(usize) -> Result<()>,
) -> Result<(Vec<Part>, Vec<Note>)> {
    let Some((shape @ ("sphere" | "cube"), size)) =
        name.to_str().and_then(|name| name.split_once(':'))
    else {
        use surface_mesh::Error;
        ensure!(circle_size(name).is_none(), OnlyLines(name.into()));
        return match surface_mesh::read_parts(name, permittivity_of) {
            Err(Error::File { cause, .. }) if matches!(*cause, Error::OnlyLines) => {
                anyhow::bail!(OnlyLines(name.into()))
            }
            other => Ok(other?),
        };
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
    Ok((vec![Part::new(mesh, material, &name.display().to_string())], Vec::new()))
}

#[test]
fn a_refinement_that_exceeds_the_memory_is_refused_at_once() {
    let mut options = Options::default();
    assert!(scene(&["cube:1".into()], &[], 8, &options).is_ok());
    options.memory_limit = Some(1 << 20);
    assert!(scene(&["cube:1".into()], &[], 8, &options).is_err());
}
