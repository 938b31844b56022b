//! `baca solve` on a mesh of triangles.

use crate::arguments;
use crate::dirichlet::{at_vertices, field, formulas, neumann_errors, suggest_indirect};
use crate::job::{Colouring, Job};
use crate::places::Places;
use crate::processes::checkpoint;
use crate::summary::{Answer, Flux, Summary};
use anyhow::{Context, Result};
use bem_laplace::{Dirichlet, Field, Formulation, Mesh, PointSource};

pub fn run(
    arguments: &arguments::Solve,
    mut job: Job<'_>,
    mesh: Mesh,
    places: &mut Places<'_>,
) -> Result<Summary> {
    let [low, high] = mesh.bounds();
    if low.0[2] == high.0[2] {
        log::warn!(
            "the triangles are taken as a thin plate in space; for a problem in the plane, give only its boundary lines (gmsh -1)"
        );
    }
    places.read(false)?;
    let field = field(arguments, |path, name| Field::read(path, name, &mesh))?;
    let (mesh, side) = (&job.refined(mesh)?, arguments.side());

    let source = arguments.data.source.map(|([x, y], z)| {
        anyhow::Ok(PointSource::new([x, y, z.context("expected three numbers")?], mesh, side)?)
    });
    let source =
        source.transpose().with_context(|| format!("bad --source for the {side} problem"))?;
    let g: Box<dyn Fn(usize, [f64; 3]) -> f64 + Sync> = match (&source, field) {
        (Some(source), _) => Box::new(|_, x| source.potential(x)),
        (_, Some(field)) => {
            let field = (0..arguments.solver.refine).fold(field, |field, _| field.refined());
            Box::new(move |triangle, x| field.value(triangle, x))
        }
        _ => {
            let formulas = formulas(&arguments.data, mesh.groups(), || mesh.components())?;
            Box::new(move |triangle, x| formulas.value(triangle, x))
        }
    };
    checkpoint(job.options.team)?;
    let problem = Dirichlet::new(side, arguments.formulation.into());
    let solution = problem
        .solve_piecewise(mesh, &g, &job.options, |step| job.progress.step(step))
        .map_err(suggest_indirect)?;

    let samples = places.evaluate(&job, side, |points| solution.sample(points))?;
    let errors = source.as_ref().filter(|_| job.is_reporting()).map(|source| {
        neumann_errors(solution.neumann_data(), |values| source.neumann_errors(values))
    });
    let flux = Flux::new(mesh.areas() * solution.density(), mesh.groups(), || mesh.components());
    let answer =
        Answer::Dirichlet { side: side.to_string(), flux, errors: errors.transpose()?, samples };
    let title = if problem.formulation == Formulation::Direct {
        "Normal derivative ∂u/∂n"
    } else {
        "Density σ"
    };
    job.finish(
        solution.system(),
        answer,
        Colouring { density: solution.density(), title, veils: Vec::new() },
        |vtu| {
            let data = at_vertices(mesh.triangles(), mesh.vertices().nrows(), |t, corner| {
                g(t, mesh.corners(t)[corner].0)
            });
            vtu.with_vertex_values("data", data.view())
        },
    )
}
