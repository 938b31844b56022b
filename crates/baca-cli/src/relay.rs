//! One process reads the conductors, and hands their mesh to the others.
//!
//! Reading and repairing a file takes several times the memory that a process needs afterwards.

use crate::conductors::Setting;
use crate::processes::checkpoint;
use anyhow::Result;
use bem_laplace::{Labels, Mesh, Team};
use ndarray::Array2;
use std::hash::{DefaultHasher, Hasher};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// The setting that `read` gives, which also lists the files that it has read.
///
/// Only flat triangles in one medium are relayed, and only from files that all processes see alike.
/// In any other case each reads for itself, and the solver finds out whether their meshes differ.
pub fn setting(
    team: Team,
    mut read: impl FnMut() -> Result<(Setting, Vec<PathBuf>)>,
) -> Result<Setting> {
    if team.size() == 1 {
        return Ok(read()?.0);
    }
    let (own, files) = (team.rank() == 0).then(&mut read).transpose()?.unzip();
    checkpoint(team)?;
    let files = texts(team, files.iter().flatten().map(|own| own.to_string_lossy().into()))?;
    let digests = Option::<Vec<u64>>::from_iter(files.iter().map(|own| digest(own.as_ref())));
    let flat = match &own {
        Some(Setting::Uniform(mesh, permittivity)) if !mesh.is_curved() => {
            Some((mesh, *permittivity))
        }
        _ => None,
    };
    let is_relayed =
        team.gather((flat.is_some() && digests.is_some() && !files.is_empty()).into())[0] == 1;
    if !is_relayed || team.check_same("files", [digests]).is_err() {
        return own.map_or_else(|| Ok(read()?.0), Ok);
    }

    let mesh = flat.map(|own| own.0);
    let reals = |values: &mut dyn Iterator<Item = f64>| {
        words(team, values.map(f64::to_bits), f64::from_bits)
    };
    let indices = |values: &mut dyn Iterator<Item = &usize>| {
        words(team, values.map(|&own| own as u64), |own| own as usize)
    };
    let permittivity = reals(&mut flat.iter().map(|own| own.1))[0];
    let vertices = reals(&mut mesh.iter().flat_map(|own| own.vertices()).copied());
    let triangles = indices(&mut mesh.iter().flat_map(|own| own.triangles()));
    let conductors = indices(&mut mesh.iter().flat_map(|own| own.groups().of_triangle()));
    let names = texts(team, mesh.iter().flat_map(|own| own.groups().names()).cloned())?;
    if let Some(own) = own {
        return Ok(own);
    }
    let vertices = Array2::from_shape_vec((vertices.len() / 3, 3), vertices)?;
    let triangles = Array2::from_shape_vec((triangles.len() / 3, 3), triangles)?;
    let mesh = Mesh::new(vertices.view(), triangles.view())?;
    Ok(Setting::Uniform(mesh.with_groups(Labels::new(conductors, &names)?)?, permittivity))
}

/// The `values` of process 0, each as `decode` makes it.
fn words<V>(team: Team, values: impl Iterator<Item = u64>, decode: impl Fn(u64) -> V) -> Vec<V> {
    let bytes = team.broadcast(&Vec::from_iter(values.flat_map(u64::to_ne_bytes)));
    bytes.as_chunks().0.iter().map(|&word| decode(u64::from_ne_bytes(word))).collect()
}

/// The `values` of process 0.
fn texts(team: Team, values: impl Iterator<Item = String>) -> Result<Vec<String>> {
    let message = serde_json::to_vec(&Vec::from_iter(values))?;
    Ok(serde_json::from_slice(&team.broadcast(&message))?)
}

/// A hash of the file at this `path`, if it is a plain one that can be read. A pipe cannot be read
/// twice.
fn digest(path: &Path) -> Option<u64> {
    let file = path.is_file().then(|| std::fs::File::open(path).ok())??;
    let (mut reader, mut hasher) = (BufReader::new(file), DefaultHasher::new());
    loop {
        let bytes = reader.fill_buf().ok()?;
        if bytes.is_empty() {
            return Some(hasher.finish());
        }
        hasher.write(bytes);
        let count = bytes.len();
        reader.consume(count);
    }
}
