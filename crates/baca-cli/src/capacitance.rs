//! `baca capacitance`.

use crate::arguments::{self, Unit};
use crate::conductors::{self, Setting};
use crate::input::{self, Scene};
use crate::job::{Colouring, Job};
use crate::output::Output;
use crate::processes::checkpoint;
use crate::relay;
use crate::summary::{Answer, MeshError, Summary};
use crate::tables::matrix_csv;
use anyhow::Result;
use bem_laplace::{Capacitance, Impossibility, Interrupt, Refinement};
use ndarray::{Array1, ArrayView2, Axis};
use surface_mesh::Vtu;

/// No medium has a permittivity below this, so a file that states one has folded its unit into it.
const LEAST_TRUE_PERMITTIVITY: f64 = 0.1;

pub fn run(
    arguments: &arguments::Capacitance,
    team: bem_laplace::Team,
    quiet: bool,
) -> Result<Summary> {
    let mut job =
        Job::new(&arguments.mesh, arguments.csv.as_deref(), &arguments.solver, team, quiet)?;
    let read = || {
        let Scene { parts, sources } = input::scene(
            &arguments.mesh,
            &arguments.reading,
            &arguments.dielectric,
            arguments.solver.refine,
            &job.options,
        )?;
        let files = sources.files.clone();
        job.add_sources(sources)?;
        let shorted = conductors::shorted(&parts, arguments);
        job.notes.extend(shorted.inspect(|note| log::warn!("{note}")));
        Ok((Setting::new(parts, arguments)?, files))
    };
    let setting = (0..arguments.solver.refine)
        .try_fold(relay::setting(team, read)?, |own, _| own.refined())?;
    job.end_input();

    checkpoint(team)?;
    if let Some(accuracy) = arguments.accuracy {
        job.cap_tolerance(Refinement::new(accuracy).tolerance());
    }
    let (result, mesh_error) =
        compute(&setting, arguments, &job).map_err(|own| conductors::advised(own, arguments))?;

    // The matrix of a model has its permittivities already.
    let (factor, permittivity) = match setting {
        Setting::Uniform(_, permittivity) => (permittivity, permittivity),
        Setting::Media(_) => (1.0, result.outside_permittivity()),
    };
    let (names, (unit, metres)) = (result.conductors().names(), arguments.unit.symbol_and_metres());
    let breach =
        result.impossibility().map(|own| warning(own, names, arguments.accuracy.is_some()));
    let scaled_twice = (permittivity < LEAST_TRUE_PERMITTIVITY && arguments.unit != Unit::M).then(|| {
        format!("a permittivity of {permittivity:e} seems to stand for the unit of length, which --unit then counts twice")
    });
    for note in result.flaws().iter().map(ToString::to_string).chain(breach).chain(scaled_twice) {
        log::warn!("{note}");
        job.notes.push(note);
    }

    let farads = result.farads(metres, factor);
    job.outputs.write(Output::Csv, || matrix_csv(names, farads.view()))?;
    let rows = |matrix: ArrayView2<'_, f64>| matrix.outer_iter().map(|row| row.to_vec()).collect();
    let has_media = matches!(setting, Setting::Media(_));
    let answer = Answer::Capacitance {
        conductors: names.to_vec(),
        capacitance: rows((&result.matrix() * factor).view()),
        capacitance_farad: rows(farads.view()),
        permittivity,
        unit,
        has_media,
    };
    let (together, on_conductors) =
        (result.densities().sum_axis(Axis(1)), result.conductors().of_triangle().len());
    let quantity = if has_media { "Free charge over ε₀" } else { "Surface field" };
    let veils = has_media
        .then(|| result.permittivities().column(1).iter().skip(on_conductors).copied().collect());
    let colouring = Colouring {
        density: together.view(),
        title: &format!("{quantity} in V/{unit}, with every conductor at 1 V"),
        veils: veils.unwrap_or_default(),
    };
    let mut summary =
        job.finish(result.system(), answer, colouring, |vtu| with_fields(vtu, &result, has_media))?;
    summary.goal = arguments.goal;
    if let Some(error) = mesh_error {
        summary.add_mesh_error(error);
    }
    // The process is about to end, which frees the matrix far more quickly than dropping it would.
    std::mem::forget(result);
    Ok(summary)
}

fn compute(
    setting: &Setting,
    arguments: &arguments::Capacitance,
    job: &Job<'_>,
) -> Result<(Capacitance, Option<MeshError>)> {
    let (options, never, progress) =
        (&job.options, &Interrupt::default(), |step: &_| job.progress.step(step));
    let Some(accuracy) = arguments.accuracy else {
        let result = match (setting, arguments.goal) {
            (Setting::Uniform(mesh, _), false) => {
                Capacitance::compute(mesh, mesh.groups(), options, progress)
            }
            (Setting::Uniform(mesh, _), true) => {
                Capacitance::goal_oriented(mesh, mesh.groups(), options, progress)
            }
            (Setting::Media(model), false) => {
                Capacitance::in_media(model, options, never, progress)
            }
            (Setting::Media(model), true) => {
                Capacitance::goal_oriented_in_media(model, options, never, progress)
            }
        };
        return Ok((result?, None));
    };
    let mut refinement = Refinement::new(accuracy);
    refinement.max_triangles = arguments.max_triangles.unwrap_or(refinement.max_triangles);
    let refined = match setting {
        Setting::Uniform(mesh, _) => {
            refinement.capacitance(mesh, mesh.groups(), options, progress)?
        }
        Setting::Media(model) => {
            refinement.capacitance_in_media(model, options, never, progress)?
        }
    };
    let error = MeshError {
        accuracy,
        estimated_error: refined.estimated_error,
        levels: refined.levels,
        is_met: refined.is_accurate,
        is_curved: setting.is_curved(),
    };
    Ok((refined.capacitance, Some(error)))
}

/// Adds the conductors and their densities, and any media with their potentials.
fn with_fields<'a>(
    vtu: Vtu<'a>,
    result: &Capacitance,
    has_media: bool,
) -> Result<Vtu<'a>, surface_mesh::Error> {
    let (conductors, densities) = (result.conductors(), result.densities());
    let number =
        |triangle: usize| conductors.of_triangle().get(triangle).map_or(-1.0, |&own| own as f64);
    let mut vtu =
        vtu.with_cell_values("conductor", Array1::from_shape_fn(densities.nrows(), number).view())?;
    for (name, density) in conductors.names().iter().zip(densities.columns()) {
        vtu = vtu.with_cell_values(&format!("density: {name}"), density)?;
    }
    if has_media {
        for (name, potential) in conductors.names().iter().zip(result.potentials().columns()) {
            vtu = vtu.with_cell_values(&format!("potential: {name}"), potential)?;
        }
        for (name, values) in ["lower permittivity", "higher permittivity"]
            .into_iter()
            .zip(result.permittivities().columns())
        {
            vtu = vtu.with_cell_values(name, values)?;
        }
    }
    Ok(vtu)
}

/// What to tell of a `breach` among the conductors with these `names`.
fn warning(breach: Impossibility, names: &[String], has_accuracy: bool) -> String {
    let fault = match breach {
        Impossibility::PositiveCoupling { conductors: [i, j], size } => format!(
            "the coupling of {:?} and {:?} is positive, by {size:.1e} of their own capacitances",
            names[i], names[j]
        ),
        Impossibility::NegativeRowSum { conductor, size } => format!(
            "the row of {:?} has a negative sum, by {size:.1e} of its own capacitance",
            names[conductor]
        ),
        other => format!("{other:?}"),
    };
    let cure = if has_accuracy { "a lower --accuracy" } else { "--accuracy 1e-2" };
    format!(
        "this matrix is physically impossible: {fault}; the mesh is too coarse, and {cure} refines it"
    )
}
