//! The plain Dirichlet problem on a mesh of lines.

use crate::arguments;
use crate::dirichlet::{
    at_vertices, field, neumann_errors, one_by_one, stated, suggest_indirect, title,
};
use crate::job::{Colouring, Job};
use crate::places::Places;
use crate::processes::checkpoint;
use crate::solution::{Flux, Solution};
use crate::summary::{Answer, Summary};
use anyhow::{Context, Result, ensure};
use bem_laplace::plane::{Curve, Dirichlet, PointSource};

pub fn run(
    arguments: &arguments::Solve,
    mut job: Job<'_>,
    curve: Curve,
    places: &mut Places<'_>,
) -> Result<Summary> {
    let field = field(arguments, &curve)?;
    let curve = (0..arguments.solver.refine).try_fold(curve, |curve, _| curve.refined())?;
    places.read(true)?;
    job.end_input();

    let mut problem = Dirichlet::new(arguments.side(), arguments.formulation());
    let source = arguments.data.source.map(|(position, z)| {
        ensure!(z.is_none_or(|z| z == 0.0), "a mesh of lines lies in the plane z = 0");
        problem.charge = 1.0;
        Ok(PointSource::new(position, &curve, problem.side)?)
    });
    let source = source
        .transpose()
        .with_context(|| format!("bad --source for the {} problem", problem.side))?;
    let g = match (&source, field) {
        (Some(source), _) => one_by_one(|_, [x, y, _]| source.potential([x, y])),
        (_, Some(field)) => one_by_one(move |segment, x| field.value(segment, x)),
        _ => stated(&arguments.data, curve.groups(), || curve.components())?,
    };
    let in_plane = |places: &[(usize, [f64; 2])], values: &mut [f64]| {
        g(&Vec::from_iter(places.iter().map(|&(segment, [x, y])| (segment, [x, y, 0.0]))), values);
    };
    checkpoint(job.options.team)?;
    let solution = problem
        .solve_in_batches(&curve, in_plane, &job.options, &job.interrupt, |step| {
            job.progress.step(step)
        })
        .map_err(suggest_indirect)?;

    let samples = places.evaluate(&job, Some(problem.side), |points| solution.sample(points))?;
    let errors = source.as_ref().filter(|_| job.is_reporting()).map(|source| {
        neumann_errors(solution.neumann_data(), |values| source.neumann_errors(values))
    });
    let density = solution.density();
    let flux = Flux::new(curve.lengths() * &density, curve.groups(), || curve.components());
    let mut answer = Solution::new(Some(problem.side), flux, samples);
    answer.errors = errors.transpose()?;
    let colouring =
        Colouring { density: density.view(), title: title(problem.formulation), veils: Vec::new() };
    let data = || at_vertices(curve.vertices(), curve.segments(), &g);
    job.finish(&(&solution, &curve), Answer::Solve(answer), colouring, |_| Ok(()), Some(&data))
}
