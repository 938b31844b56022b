//! The plain Dirichlet problem on a mesh of triangles.

use crate::arguments;
use crate::dirichlet::{
    at_vertices, field, neumann_errors, one_by_one, stated, suggest_indirect, title,
};
use crate::job::{Colouring, Job};
use crate::places::Places;
use crate::processes::checkpoint;
use crate::solution::{Flux, Solution};
use crate::summary::{Answer, Summary};
use anyhow::{Context, Result};
use bem_laplace::{Dirichlet, Mesh, PointSource};

pub fn run(
    arguments: &arguments::Solve,
    mut job: Job<'_>,
    mesh: Mesh,
    places: &mut Places<'_>,
) -> Result<Summary> {
    places.read(false)?;
    let field = field(arguments, &mesh)?;
    let mesh = &(0..arguments.solver.refine).try_fold(mesh, |mesh, _| mesh.refined())?;
    let side = arguments.side();
    job.end_input();

    let source = arguments.data.source.map(|([x, y], z)| {
        anyhow::Ok(PointSource::new([x, y, z.context("expected three numbers")?], mesh, side)?)
    });
    let source =
        source.transpose().with_context(|| format!("bad --source for the {side} problem"))?;
    let g = match (&source, field) {
        (Some(source), _) => one_by_one(|_, x| source.potential(x)),
        (_, Some(field)) => one_by_one(move |triangle, x| field.value(triangle, x)),
        _ => stated(&arguments.data, mesh.groups(), || mesh.components())?,
    };
    checkpoint(job.options.team)?;
    let problem = Dirichlet::new(side, arguments.formulation());
    let solution = problem
        .solve_in_batches(mesh, &g, &job.options, &job.interrupt, |step| job.progress.step(step))
        .map_err(suggest_indirect)?;

    let samples = places.evaluate(&job, Some(side), |points| solution.sample(points))?;
    let errors = source.as_ref().filter(|_| job.is_reporting()).map(|source| {
        neumann_errors(solution.neumann_data(), |values| source.neumann_errors(values))
    });
    let flux = Flux::new(mesh.areas() * solution.density(), mesh.groups(), || mesh.components());
    let mut answer = Solution::new(Some(side), flux, samples);
    answer.errors = errors.transpose()?;
    job.finish(
        solution.system(),
        Answer::Solve(answer),
        Colouring {
            density: solution.density(),
            title: title(problem.formulation),
            veils: Vec::new(),
        },
        |_| Ok(()),
        Some(&|| at_vertices(mesh.vertices(), mesh.triangles(), &g)),
    )
}
