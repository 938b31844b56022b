//! `baca solve`: reads the mesh, and solves in space or in the plane, according to its cells.

use crate::input::{self, Scene};
use crate::job::Job;
use crate::output::Output;
use crate::places::Places;
use crate::summary::Summary;
use crate::{arguments, plane, space};
use anyhow::{Result, ensure};

pub fn run(arguments: &arguments::Solve, team: bem_laplace::Team, quiet: bool) -> Result<Summary> {
    let files = [&arguments.data.dirichlet_file, &arguments.places.points];
    let inputs: Vec<_> =
        files.into_iter().flatten().map(Into::into).chain([arguments.mesh.clone()]).collect();
    let mut places = Places::new(&arguments.places);
    let mut job = Job::new(
        &inputs,
        &[(Output::Csv, arguments.csv.as_deref())],
        &arguments.solver,
        team,
        quiet,
    )?;
    let (name, refinements) = (&arguments.mesh, arguments.solver.refine);
    let reading = arguments.reading();
    let mut summary =
        match input::scene(std::slice::from_ref(name), &reading, &[], refinements, &job.options) {
            Err(error) if error.is::<input::OnlyLines>() => {
                let (curve, sources) = input::curve(name, &reading, refinements, &job.options)?;
                job.add_sources(sources)?;
                plane::run(arguments, job, curve, &mut places)
            }
            scene => {
                let Scene { parts, sources } = scene?;
                ensure!(
                    input::is_plain(&parts),
                    "{} has dielectrics, which only `baca capacitance` takes",
                    name.display()
                );
                let mesh = input::joined(parts)?;
                job.add_sources(sources)?;
                space::run(arguments, job, mesh, &mut places)
            }
        }?;
    summary.seconds.points = places.seconds;
    Ok(summary)
}
