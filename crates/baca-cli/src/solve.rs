//! `baca solve`: reads the meshes, and chooses the way to solve on them.

use crate::caller::Caller;
use crate::input::{self, Parts};
use crate::job::Job;
use crate::output::Output;
use crate::places::Places;
use crate::summary::Summary;
use crate::values::Datum;
use crate::{arguments, mixed, plane, space};
use anyhow::{Result, ensure};

pub fn run(arguments: &arguments::Solve, caller: &Caller) -> Result<Summary> {
    let files = Vec::from_iter(arguments.data.stated().filter_map(Datum::file));
    ensure!(
        arguments.field.is_none() || !files.is_empty(),
        "--field cannot be used without a file of data"
    );
    let files = files.into_iter().chain(&arguments.places.points).map(Into::into);
    let inputs = Vec::from_iter(files.chain(arguments.mesh.iter().cloned()));
    let mut places = Places::new(&arguments.places);
    let outputs = [(Output::Csv, arguments.csv.as_deref())];
    let mut job = Job::new(&inputs, &outputs, &arguments.solver, caller)?;
    let (parts, sources) = input::parts(
        &arguments.mesh,
        &arguments.reading(),
        &arguments.surroundings.dielectric,
        arguments.solver.refine,
        &job.options,
    )?;
    job.add_sources(sources)?;
    warn_of_a_flat_mesh(&parts);
    let mut summary = match parts {
        Parts::Space(own) if is_plain(arguments) && input::is_one_medium(&own) => {
            space::run(arguments, job, input::joined(own)?, &mut places)
        }
        Parts::Plane(mut own)
            if is_plain(arguments) && input::is_one_medium(&own) && own.len() == 1 =>
        {
            plane::run(arguments, job, own.remove(0).mesh, &mut places)
        }
        other => mixed::run(arguments, job, other, &mut places),
    }?;
    summary.seconds.points = places.seconds;
    Ok(summary)
}

/// Whether the `arguments` ask for nothing but a Dirichlet problem on the mesh as it is.
fn is_plain(arguments: &arguments::Solve) -> bool {
    let arguments::Solve { data, surroundings, meshing, .. } = arguments;
    !data.give_fluxes()
        && data.dirichlet.iter().all(|own| own.table().is_none())
        && surroundings.permittivity.is_none()
        && surroundings.floating.is_empty()
        && surroundings.ground_plane.is_none()
        && meshing.accuracy.is_none()
}

fn warn_of_a_flat_mesh(parts: &Parts) {
    if let Parts::Space(parts) = parts
        && let [part] = &parts[..]
        && let [low, high] = part.mesh.bounds()
        && low.0[2] == high.0[2]
    {
        log::warn!(
            "the triangles are taken as a thin plate in space; for a problem in the plane, give only its boundary lines (gmsh -1)"
        );
    }
}
