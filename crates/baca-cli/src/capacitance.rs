//! `baca capacitance`.

use crate::arguments::{self, Unit};
use crate::caller::Caller;
use crate::conductors::{self, Setting, Staged};
use crate::input;
use crate::job::{Colouring, Job, veils};
use crate::matrices::{Floating, Matrices};
use crate::output::Output;
use crate::places::Places;
use crate::processes::checkpoint;
use crate::relay;
use crate::sheet::Sheet;
use crate::summary::{Answer, Summary};
use crate::tables::matrix_csv;
use anyhow::{Result, ensure};
use bem_laplace::{Circuit, Flaw, Impossibility, Scene, plane};
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// No medium has a permittivity below this, so a file that states one has folded its unit into it.
const LEAST_TRUE_PERMITTIVITY: f64 = 0.1;

pub fn run(arguments: &arguments::Capacitance, caller: &Caller) -> Result<Summary> {
    let team = caller.team();
    let outputs = [
        (Output::Csv, arguments.csv.as_deref()),
        (Output::Fields, arguments.fields.as_deref()),
        (Output::Spice, arguments.spice.as_deref()),
    ];
    let inputs = Vec::from_iter(
        arguments.mesh.iter().cloned().chain(arguments.places.points.iter().map(Into::into)),
    );
    let mut job = Job::new(&inputs, &outputs, &arguments.solver, caller)?;
    let read = || {
        let (parts, sources) = input::parts(
            &arguments.mesh,
            &arguments.reading,
            &arguments.surroundings.dielectric,
            arguments.solver.refine,
            &job.options,
        )?;
        let files = sources.files.clone();
        job.add_sources(sources)?;
        conductors::shorted(&parts, arguments).into_iter().for_each(|note| job.note(note));
        Ok((Setting::new(parts, arguments.conductors, arguments.surroundings.permittivity)?, files))
    };
    let setting = relay::setting(team, read)?.refined(arguments.solver.refine)?;
    let mut places = Places::new(&arguments.places);
    places.read(setting.is_plane())?;
    job.end_input();

    checkpoint(team)?;
    let mut run = Run { arguments, setting: &setting, job, places };
    let summary = match setting.staged(&arguments.surroundings)? {
        Staged::Space(scene, factor) => run.in_space(&scene, factor),
        Staged::Plane(scene) => run.in_plane(&scene),
    };
    let mut summary = summary.map_err(|own| conductors::advised(own, arguments))?;
    (summary.goal, summary.seconds.points) = (arguments.goal, run.places.seconds);
    Ok(summary)
}

struct Run<'a> {
    arguments: &'a arguments::Capacitance,
    setting: &'a Setting,
    job: Job<'a>,
    places: Places<'a>,
}

/// What a result has in any dimension, as [`plane::Capacitance`] gives it.
struct Outcome<'a> {
    names: &'a [String],
    driven: &'a [usize],
    floating: &'a [usize],
    reference: Option<usize>,
    matrix: Array2<f64>,
    farads: Array2<f64>,
    voltages: Array2<f64>,
    permittivity: f64,
    flaws: &'a [Flaw],
    impossibility: Option<Impossibility>,
}

impl Run<'_> {
    /// The results of the `scene` lack the permittivity `factor`.
    fn in_space(&mut self, scene: &Scene<'_>, factor: f64) -> Result<Summary> {
        let Self { arguments, setting, .. } = *self;
        let refinement = self.job.refinement(&arguments.meshing);
        let (options, interrupt, progress) =
            (&self.job.options, &self.job.interrupt, |step: &_| self.job.progress.step(step));
        let (result, estimate) = match refinement {
            Some(refinement) => {
                let refined = scene.refined(&refinement, options, interrupt, progress)?;
                let estimate = refined.estimate();
                (refined.capacitance, Some(estimate))
            }
            None if arguments.goal => (scene.goal_oriented(options, interrupt, progress)?, None),
            None => (scene.capacitance(options, interrupt, progress)?, None),
        };
        let (has_media, conductors) = (setting.has_media(), result.conductors());
        let mut matrices = self.matrices(Outcome {
            names: conductors.names(),
            driven: result.driven(),
            floating: result.floating(),
            reference: None,
            matrix: &result.matrix() * factor,
            farads: result.farads(arguments.unit.symbol_and_metres().1, factor),
            voltages: result.voltages().to_owned(),
            permittivity: if has_media { result.outside_permittivity() } else { factor },
            flaws: result.flaws(),
            impossibility: result.impossibility(),
        })?;
        matrices.fields =
            self.places.fields(&self.job, &matrices.conductors, |own| result.sample(own))?;
        let (names, together) = (matrices.conductors.clone(), result.densities().sum_axis(Axis(1)));
        let media = has_media.then(|| result.permittivities());
        let colouring = Colouring {
            density: together.view(),
            title: &self.title(),
            veils: media
                .iter()
                .flat_map(|own| veils(own, conductors.of_triangle().len()))
                .collect(),
        };
        let add_fields = |sheet: &mut Sheet| {
            add_charges(sheet, conductors.of_triangle(), &names, result.densities());
            if let Some(media) = &media {
                sheet.add_columns("potential", &names, result.potentials().view());
                sheet.add_media(media);
            }
            Ok(())
        };
        let mut summary = self.job.finish(
            result.system(),
            Answer::Capacitance(matrices),
            colouring,
            add_fields,
            None,
        )?;
        summary.add_mesh_error(arguments.meshing.accuracy, estimate, setting.is_curved());
        if !self.job.caller.goes_on() {
            // The end of the process frees the matrix far more quickly than dropping it would.
            std::mem::forget(result);
        }
        Ok(summary)
    }

    fn in_plane(&mut self, scene: &plane::Scene) -> Result<Summary> {
        ensure!(
            !self.arguments.goal,
            "--goal needs a mesh of triangles; in the plane, give --accuracy or --tol"
        );
        let refinement = self.job.refinement(&self.arguments.meshing);
        let progress = |step: &_| self.job.progress.step(step);
        let result =
            scene.capacitance(refinement, &self.job.options, &self.job.interrupt, progress)?;
        let mut matrices = self.matrices(Outcome {
            names: result.names(),
            driven: result.driven(),
            floating: result.floating(),
            reference: result.reference(),
            matrix: result.matrix().to_owned(),
            farads: result.farads_per_metre(),
            voltages: result.voltages(),
            permittivity: result.outside_permittivity(),
            flaws: result.flaws(),
            impossibility: result.impossibility(),
        })?;
        matrices.fields =
            self.places.fields(&self.job, &matrices.conductors, |own| result.sample(own))?;
        let (names, groups) =
            (matrices.conductors.clone(), result.system().curve().groups().of_triangle());
        let densities = match self.job.shows_cells() {
            true => result.densities()?,
            false => Array2::zeros((groups.len(), 0)),
        };
        let conductors = &groups[..groups.partition_point(|&own| own < result.names().len())];
        let (together, media) = (densities.sum_axis(Axis(1)), result.permittivities());
        let colouring = Colouring {
            density: together.view(),
            title: &self.title(),
            veils: veils(&media, conductors.len()),
        };
        let add_fields = |sheet: &mut Sheet| {
            add_charges(sheet, conductors, &names, densities.view());
            sheet.add_media(&media);
            Ok(())
        };
        let mut summary = self.job.finish(
            result.system(),
            Answer::Capacitance(matrices),
            colouring,
            add_fields,
            None,
        )?;
        summary.add_mesh_error(self.arguments.meshing.accuracy, result.estimate(), false);
        Ok(summary)
    }

    /// Notes what is doubtful in an `outcome`, writes its tables, and makes the answer without any fields.
    fn matrices(&mut self, outcome: Outcome<'_>) -> Result<Matrices> {
        self.job.caller.check()?;
        let Outcome { farads, permittivity, .. } = outcome;
        let (arguments, job, is_plane) = (self.arguments, &mut self.job, self.setting.is_plane());
        let named =
            |own: &[usize]| Vec::from_iter(own.iter().map(|&own| outcome.names[own].clone()));
        let (names, reference) =
            (named(outcome.driven), outcome.reference.map(|own| outcome.names[own].clone()));
        let breach = outcome
            .impossibility
            .map(|own| warning(own, &names, arguments.meshing.accuracy.is_some()));
        let is_scaled_twice =
            permittivity < LEAST_TRUE_PERMITTIVITY && arguments.unit != Unit::M && !is_plane;
        let scaled_twice = is_scaled_twice.then(|| {
            format!("a permittivity of {permittivity:e} seems to stand for the unit of length, which --unit then counts twice")
        });
        let notes = outcome.flaws.iter().map(ToString::to_string).chain(breach).chain(scaled_twice);
        notes.for_each(|note| job.note(note));

        let unit = if is_plane { "farad per metre" } else { "farad" };
        job.outputs.write(Output::Csv, || matrix_csv(unit, &names, farads.view()))?;
        let circuit = Circuit::new(&names, farads.view())?;
        job.outputs.write(Output::Spice, || {
            let stem =
                arguments.spice.as_ref().and_then(|own| own.file_stem()).filter(|&own| own != "-");
            let length = if is_plane { "* For a length of one metre.\n" } else { "" };
            let ground =
                reference.as_ref().map(|own| format!("* ref: \"{}\"\n", own.escape_default()));
            let text =
                circuit.spice(&stem.map_or("capacitances".into(), |own| own.to_string_lossy()));
            Ok([length, &ground.unwrap_or_default(), &text].concat())
        })?;
        let rows =
            |matrix: ArrayView2<'_, f64>| matrix.outer_iter().map(|row| row.to_vec()).collect();
        let floating = (!outcome.floating.is_empty()).then(|| Floating {
            floating: named(outcome.floating),
            floating_potentials: rows(outcome.voltages.select(Axis(0), outcome.floating).view()),
        });
        Ok(Matrices {
            conductors: names,
            capacitance: rows(outcome.matrix.view()),
            capacitance_farad: rows(farads.view()),
            mutual_capacitance_farad: rows(circuit.mutual()),
            ground_capacitance_farad: circuit.ground().to_vec(),
            reference,
            floating,
            fields: None,
            ground_plane: arguments.surroundings.ground_plane.map(|own| own.height),
            permittivity,
            unit: (!is_plane).then(|| arguments.unit.symbol_and_metres().0),
            has_media: self.setting.has_media(),
        })
    }

    /// That of the picture.
    fn title(&self) -> String {
        let Self { arguments, setting, .. } = self;
        let quantity = if setting.has_media() || setting.is_plane() {
            "Free charge over ε₀"
        } else {
            "Surface field"
        };
        let driven = if arguments.surroundings.floating.is_empty() && !setting.is_plane() {
            ""
        } else {
            "driven "
        };
        let unit = arguments.unit.symbol_and_metres().0;
        format!("{quantity} in V/{unit}, with every {driven}conductor at 1 V")
    }
}

/// Adds the `conductors` of the first cells, and the `densities` of those with these `names`.
fn add_charges(
    sheet: &mut Sheet,
    conductors: &[usize],
    names: &[String],
    densities: ArrayView2<'_, f64>,
) {
    let number = |cell: usize| conductors.get(cell).map_or(-1.0, |&own| own as f64);
    sheet.add("conductor", Array1::from_shape_fn(densities.nrows(), number).view());
    sheet.add_columns("density", names, densities);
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
