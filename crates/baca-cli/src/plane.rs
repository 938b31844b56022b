//! `baca solve` on a mesh of lines.

use crate::arguments;
use crate::dirichlet::{at_vertices, field, formulas, neumann_errors, suggest_indirect};
use crate::job::Job;
use crate::places::Places;
use crate::processes::checkpoint;
use crate::summary::{Answer, Flux, Summary};
use anyhow::{Context, Result, ensure};
use bem_laplace::plane::{Curve, Dirichlet, PointSource};
use surface_mesh::{Field, Vtu};

pub fn run(
    arguments: &arguments::Solve,
    mut job: Job<'_>,
    mut curve: Curve,
    places: &mut Places<'_>,
) -> Result<Summary> {
    ensure!(
        arguments.solver.plot_density.is_none(),
        "--plot-density draws only surfaces; for a mesh of lines use -o"
    );
    let mut field = field(arguments, |path, name| Field::read_on_curve(path, name, &curve))?;
    for _ in 0..arguments.solver.refine {
        (curve, field) = (curve.refined()?, field.map(Field::refined));
    }
    places.read(true)?;
    job.end_input();

    let mut problem = Dirichlet::new(arguments.side(), arguments.formulation.into());
    let source = arguments.data.source.map(|(position, z)| {
        ensure!(z.is_none_or(|z| z == 0.0), "a mesh of lines lies in the plane z = 0");
        problem.charge = 1.0;
        Ok(PointSource::new(position, &curve, problem.side)?)
    });
    let source = source
        .transpose()
        .with_context(|| format!("bad --source for the {} problem", problem.side))?;
    let g: Box<dyn Fn(usize, [f64; 2]) -> f64 + Sync> = match (&source, field) {
        (Some(source), _) => Box::new(|_, x| source.potential(x)),
        (_, Some(field)) => Box::new(move |segment, [x, y]| field.value(segment, [x, y, 0.0])),
        _ => {
            let formulas = formulas(&arguments.data, curve.groups(), || curve.components())?;
            Box::new(move |segment, [x, y]| formulas.value(segment, [x, y, 0.0]))
        }
    };
    checkpoint(job.options.team)?;
    let solution = problem
        .solve_piecewise(&curve, &g, &job.options, |step| job.progress.step(step))
        .map_err(suggest_indirect)?;

    let samples = places.evaluate(&job, problem.side, |points| {
        solution.sample(points.slice(ndarray::s![.., ..2]))
    })?;
    let errors = source.as_ref().filter(|_| job.is_reporting()).map(|source| {
        neumann_errors(solution.neumann_data(), |values| source.neumann_errors(values))
    });
    let density = solution.density();
    let answer = Answer::Dirichlet {
        side: problem.side.to_string(),
        flux: Flux::new(curve.lengths() * &density, curve.groups(), || curve.components()),
        errors: errors.transpose()?,
        samples,
    };
    let mut summary = job.summary(solution.report(), answer, |rows| solution.verify(rows))?;
    summary.segments = Some(curve.len());
    job.write(
        &mut summary,
        || solution.matrix().rank_picture(),
        || {
            let data = at_vertices(curve.segments(), curve.vertices().nrows(), |k, end| {
                g(k, curve.ends(k)[end])
            });
            let vtu = Vtu::of_curve(&curve)
                .with_cell_values("density", density.view())?
                .with_vertex_values("data", data.view())?;
            vtu.with_cell_values("rank", solution.matrix().mean_ranks_by_row().view())
        },
    )?;
    Ok(summary)
}
