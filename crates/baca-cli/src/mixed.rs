//! `baca solve` for all but the plain Dirichlet problem: any conditions, media, grounds and accuracies.

use crate::arguments;
use crate::conditions::{choice_of_parts, conditions, side};
use crate::conductors::{Setting, Staged};
use crate::dimension::Solved;
use crate::input::Parts;
use crate::job::{Colouring, Job, veils};
use crate::places::Places;
use crate::processes::checkpoint;
use crate::sheet::Sheet;
use crate::solution::{Floating, Flux, Solution};
use crate::summary::{Answer, Summary};
use anyhow::{Result, ensure};
use bem_laplace::{Condition, Error, Potential, Side};
use ndarray::Array1;

pub fn run(
    arguments: &arguments::Solve,
    mut job: Job<'_>,
    parts: Parts,
    places: &mut Places<'_>,
) -> Result<Summary> {
    ensure!(
        arguments.data.source.is_none(),
        "--source needs one medium, and in the plane one file"
    );
    let choice = choice_of_parts(arguments, &parts);
    let setting = Setting::new(parts, choice, arguments.surroundings.permittivity)?;
    let (conditions, side) = (conditions(arguments, &setting)?, side(arguments, &setting));
    let setting = setting.refined(arguments.solver.refine)?;
    places.read(setting.is_plane())?;
    job.end_input();

    let refinement = job.refinement(&arguments.meshing);
    if refinement.is_some() && setting.is_curved() {
        job.note(
            "--accuracy leaves curved elements as facets here; --refine K follows them first"
                .into(),
        );
    }
    doubt_of_uniqueness(arguments).into_iter().for_each(|note| job.note(note));
    checkpoint(job.options.team)?;
    let (options, interrupt, progress) =
        (&job.options, &job.interrupt, |step: &_| job.progress.step(step));
    match setting.staged(&arguments.surroundings)? {
        Staged::Space(scene, factor) => {
            let result = scene
                .solve(&conditions, refinement, options, interrupt, progress)
                .map_err(advised)?;
            let samples = places.evaluate(&job, side, |points| result.sample(points))?;
            let answer = Solution::new(
                side,
                Flux::of_parts(result.parts(), result.fluxes() * factor),
                samples,
            );
            finish(arguments, job, (&result, factor), answer, || result.potentials())
        }
        Staged::Plane(scene) => {
            let result = scene
                .solve(&conditions, refinement, options, interrupt, progress)
                .map_err(advised)?;
            let samples = places.evaluate(&job, side, |points| result.sample(points))?;
            let answer =
                Solution::new(side, Flux::of_parts(result.parts(), result.fluxes()), samples);
            finish(arguments, job, (&result, 1.0), answer, || result.potentials())
        }
    }
}

/// Completes the `answer` from a `result`, whose fluxes lack this `factor`, and writes its files.
fn finish<S: Solved>(
    arguments: &arguments::Solve,
    mut job: Job<'_>,
    (result, factor): (&Potential<S>, f64),
    mut answer: Solution,
    potentials: impl FnOnce() -> Result<Array1<f64>, Error>,
) -> Result<Summary> {
    result.flaws().iter().for_each(|flaw| job.note(flaw.to_string()));
    if result.imbalance() > job.options.tolerance {
        job.note(format!(
            "the Neumann data had a net flux of {:.1e} of their size, which was taken out evenly",
            result.imbalance()
        ));
    }
    let floating = result.floating();
    answer.floating = (!floating.is_empty()).then(|| Floating {
        floating: floating.iter().map(|own| result.parts()[own.0].clone()).collect(),
        floating_potentials: floating.iter().map(|own| own.1).collect(),
    });
    answer.ground_plane = arguments.surroundings.ground_plane.map(|own| own.height);
    let (density, permittivities) = (result.density() * factor, result.permittivities());
    let colouring = Colouring {
        density: density.view(),
        title: if answer.is_on_both_sides() {
            "Free charge over ε₀"
        } else {
            "Flux ε·∂u/∂n"
        },
        veils: veils(&permittivities, result.first_interface()),
    };
    let add_fields = |sheet: &mut Sheet| {
        sheet.add("potential", potentials()?.view());
        if result.first_interface() < density.len() {
            sheet.add_media(&permittivities);
        }
        Ok(())
    };
    let mut summary =
        job.finish(result.system(), Answer::Solve(answer), colouring, add_fields, None)?;
    summary.add_mesh_error(arguments.meshing.accuracy, result.estimate(), false);
    Ok(summary)
}

/// A note if a Robin condition has the sign that feeds the field, so that it may have no solution or many.
fn doubt_of_uniqueness(arguments: &arguments::Solve) -> Option<String> {
    let (side, (sign, safe)) = (
        arguments.side(),
        if arguments.side() == Side::Interior { (1.0, "positive") } else { (-1.0, "negative") },
    );
    let feeds = |condition| matches!(condition, Condition::Robin(alpha) if alpha * sign < 0.0);
    arguments.data.robin.iter().any(|own| feeds(own.condition)).then(|| {
        format!("n points out of the solid, so in the {side} only a {safe} ALPHA is sure to give one solution")
    })
}

fn advised(error: Error) -> anyhow::Error {
    match error {
        Error::OutsideDomain { side: Side::Interior, .. } => {
            anyhow::anyhow!("{error}. Try --exterior")
        }
        _ => error.into(),
    }
}
