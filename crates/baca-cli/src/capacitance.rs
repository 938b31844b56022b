//! `baca capacitance`.

use crate::arguments::{self, Unit};
use crate::conductors::{self, Setting};
use crate::input::{self, Scene};
use crate::job::{Colouring, Job};
use crate::matrices::{Floating, Matrices};
use crate::output::Output;
use crate::places::Places;
use crate::processes::checkpoint;
use crate::relay;
use crate::summary::{Answer, MeshError, Summary};
use crate::tables::matrix_csv;
use anyhow::{Context, Result, ensure};
use bem_laplace::{Capacitance, Circuit, Impossibility, Interrupt, Refinement};
use ndarray::{Array1, ArrayView2, Axis};
use surface_mesh::Vtu;

/// No medium has a permittivity below this, so a file that states one has folded its unit into it.
const LEAST_TRUE_PERMITTIVITY: f64 = 0.1;

pub fn run(
    arguments: &arguments::Capacitance,
    team: bem_laplace::Team,
    quiet: bool,
) -> Result<Summary> {
    let outputs = [
        (Output::Csv, arguments.csv.as_deref()),
        (Output::Fields, arguments.fields.as_deref()),
        (Output::Spice, arguments.spice.as_deref()),
    ];
    let inputs = Vec::from_iter(
        arguments.mesh.iter().cloned().chain(arguments.places.points.iter().map(Into::into)),
    );
    let mut job = Job::new(&inputs, &outputs, &arguments.solver, team, quiet)?;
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
    let mut places = Places::new(&arguments.places);
    places.read(false)?;
    let has_media = matches!(setting, Setting::Media(_));
    ensure!(
        !(has_media && places.are_given()),
        "--points and --grid need conductors in one medium"
    );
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
    let (names, (unit, metres)) =
        (&named(&result, result.driven()), arguments.unit.symbol_and_metres());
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
    let circuit = Circuit::new(names, farads.view())?;
    job.outputs.write(Output::Spice, || {
        let stem =
            arguments.spice.as_ref().and_then(|own| own.file_stem()).filter(|&own| own != "-");
        Ok(circuit.spice(&stem.map_or("capacitances".into(), |own| own.to_string_lossy())))
    })?;
    let rows = |matrix: ArrayView2<'_, f64>| matrix.outer_iter().map(|row| row.to_vec()).collect();
    let floating = (!result.floating().is_empty()).then(|| Floating {
        floating: named(&result, result.floating()),
        floating_potentials: rows(result.voltages().select(Axis(0), result.floating()).view()),
    });
    let answer = Answer::Capacitance(Matrices {
        conductors: names.to_vec(),
        capacitance: rows((&result.matrix() * factor).view()),
        capacitance_farad: rows(farads.view()),
        mutual_capacitance_farad: rows(circuit.mutual()),
        ground_capacitance_farad: circuit.ground().to_vec(),
        floating,
        fields: places.fields(&job, &result, names)?,
        ground_plane: arguments.ground_plane,
        permittivity,
        unit,
        has_media,
    });
    let (together, on_conductors) =
        (result.densities().sum_axis(Axis(1)), result.conductors().of_triangle().len());
    let quantity = if has_media { "Free charge over ε₀" } else { "Surface field" };
    let driven = if result.floating().is_empty() { "" } else { "driven " };
    let veils = has_media
        .then(|| result.permittivities().column(1).iter().skip(on_conductors).copied().collect());
    let colouring = Colouring {
        density: together.view(),
        title: &format!("{quantity} in V/{unit}, with every {driven}conductor at 1 V"),
        veils: veils.unwrap_or_default(),
    };
    let mut summary =
        job.finish(result.system(), answer, colouring, |vtu| with_fields(vtu, &result, has_media))?;
    (summary.goal, summary.seconds.points) = (arguments.goal, places.seconds);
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
    let mut scene = match setting {
        Setting::Uniform(mesh, _) => bem_laplace::Scene::new(mesh, mesh.groups())?,
        Setting::Media(model) => bem_laplace::Scene::in_media(model),
    };
    for name in &arguments.floating {
        scene = scene.with_floating(name).context("bad --floating")?;
    }
    if let Some(z) = arguments.ground_plane {
        scene = scene.with_ground_plane(z).context("bad --ground-plane")?;
    }
    let Some(accuracy) = arguments.accuracy else {
        let result = match arguments.goal {
            true => scene.goal_oriented(options, never, progress),
            false => scene.capacitance(options, never, progress),
        };
        return Ok((result?, None));
    };
    let mut refinement = Refinement::new(accuracy);
    refinement.max_triangles = arguments.max_triangles.unwrap_or(refinement.max_triangles);
    let refined = scene.refined(&refinement, options, never, progress)?;
    let error = MeshError {
        accuracy,
        estimated_error: refined.estimated_error,
        levels: refined.levels,
        is_met: refined.is_accurate,
        is_curved: setting.is_curved(),
    };
    Ok((refined.capacitance, Some(error)))
}

/// The names of some `conductors` of a `result`.
fn named(result: &Capacitance, conductors: &[usize]) -> Vec<String> {
    conductors.iter().map(|&own| result.conductors().names()[own].clone()).collect()
}

/// Adds the conductors and their densities, and any media with their potentials.
fn with_fields<'a>(
    vtu: Vtu<'a>,
    result: &Capacitance,
    has_media: bool,
) -> Result<Vtu<'a>, surface_mesh::Error> {
    let (conductors, densities) = (result.conductors(), result.densities());
    let names = named(result, result.driven());
    let number =
        |triangle: usize| conductors.of_triangle().get(triangle).map_or(-1.0, |&own| own as f64);
    let mut vtu =
        vtu.with_cell_values("conductor", Array1::from_shape_fn(densities.nrows(), number).view())?;
    for (name, density) in names.iter().zip(densities.columns()) {
        vtu = vtu.with_cell_values(&format!("density: {name}"), density)?;
    }
    if has_media {
        for (name, potential) in names.iter().zip(result.potentials().columns()) {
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
