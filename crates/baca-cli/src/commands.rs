//! What each command does.

use crate::arguments::{self, Arguments, Command, Conductors, Solver};
use crate::info::Info;
use crate::input::{self, Scene};
use crate::output::{OutputFile, matrix_csv};
use crate::progress::Progress;
use crate::summary::{Answer, Summary};
use anyhow::{Context, Result, ensure};
use bem_laplace::{
    Capacitance, Dirichlet, Error, Formulation, Labels, Options, PointSource, Side, Surface, System,
};
use ndarray::{Array1, ArrayView2};
use std::ffi::OsString;
use std::io::Write;
use std::time::Instant;
use surface_mesh::Vtu;

/// Returns whether the tolerance is met.
pub fn run(arguments: &Arguments) -> Result<bool> {
    if let Some(threads) = arguments.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    let summary = match &arguments.command {
        Command::Solve(solve) => {
            Job::new(std::slice::from_ref(&solve.mesh), &solve.solver, arguments.quiet)?
                .solve(solve)?
        }
        Command::Capacitance(capacitance) => {
            Job::new(&capacitance.mesh, &capacitance.solver, arguments.quiet)?
                .capacitance(capacitance)?
        }
        Command::Info { mesh } => {
            let scene = input::scene(std::slice::from_ref(mesh), 0, &Options::default())?;
            return print(&Info::new(scene), arguments.json).map(|()| true);
        }
    };
    print(&summary, arguments.json)?;
    if !summary.converged {
        log::error!("the tolerance is not met: {}", summary.stop);
    }
    Ok(summary.converged)
}

fn print(result: &(impl serde::Serialize + ToString), json: bool) -> Result<()> {
    let text = if json { serde_json::to_string_pretty(result)? } else { result.to_string() };
    match writeln!(std::io::stdout(), "{text}") {
        // The reader has seen enough.
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        other => other.context("cannot write the result"),
    }
}

struct Job<'a> {
    scene: Scene,
    options: Options,
    solver: &'a Solver,
    picture: Option<OutputFile<'a>>,
    vtu: Option<OutputFile<'a>>,
    progress: Progress,
    started: Instant,
    mesh_seconds: f64,
}

impl<'a> Job<'a> {
    fn new(names: &[OsString], solver: &'a Solver, quiet: bool) -> Result<Self> {
        let started = Instant::now();
        let picture = OutputFile::new(solver.plot_ranks.as_deref(), "svg", names)?;
        let vtu = OutputFile::new(solver.output.as_deref(), "vtu", names)?;
        let options = input::options(solver);
        let scene = input::scene(names, solver.refine, &options)?;
        let (mesh_seconds, progress) =
            (started.elapsed().as_secs_f64(), Progress::new(solver.tol, quiet));
        Ok(Self { scene, options, solver, picture, vtu, progress, started, mesh_seconds })
    }

    fn solve(self, arguments: &arguments::Solve) -> Result<Summary> {
        let mesh = &self.scene.mesh;
        let side = if arguments.exterior { Side::Exterior } else { Side::Interior };
        let formulation = match arguments.formulation {
            arguments::Formulation::Direct => Formulation::Direct,
            arguments::Formulation::Indirect => Formulation::Indirect,
        };
        let source =
            PointSource::new(arguments.source, &Surface::new(mesh, &self.options.tree)?, side)
                .with_context(|| format!("bad --source for the {side} problem"))?;
        let bounds_no_solid =
            |error: &Error| matches!(error, Error::NotClosed(_) | Error::SelfIntersection(..));
        let solution = Dirichlet::new(side, formulation)
            .solve(mesh, |x| source.potential(x), &self.options, |step| self.progress.step(step))
            .map_err(|error| {
                if bounds_no_solid(&error) {
                    anyhow::anyhow!("{error}. Try --formulation indirect")
                } else {
                    error.into()
                }
            })?;

        self.progress.phase("measuring the error");
        let errors = match solution.neumann_data() {
            Err(error) if bounds_no_solid(&error) => None,
            values => Some(source.neumann_errors(values?.view())?),
        };
        let answer = Answer::Dirichlet {
            side: side.to_string(),
            error_l2: errors.map(|errors| errors.l2),
            error_centroid: errors.map(|errors| errors.centroid),
        };
        self.finish(solution.system(), answer, |vtu| {
            let data: Array1<f64> = mesh
                .vertices()
                .outer_iter()
                .map(|x| source.potential([x[0], x[1], x[2]]))
                .collect();
            vtu.with_triangle_values("density", solution.density())?
                .with_vertex_values("data", data.view())
        })
    }

    fn capacitance(self, arguments: &arguments::Capacitance) -> Result<Summary> {
        let csv = OutputFile::new(arguments.csv.as_deref(), "csv", &arguments.mesh)?;
        let Scene { mesh, permittivities, .. } = &self.scene;
        let is_uniform = permittivities.windows(2).all(|pair| pair[0] == pair[1]);
        ensure!(
            is_uniform || arguments.permittivity.is_some(),
            "the files state different permittivities; choose one with --permittivity"
        );
        let permittivity =
            arguments.permittivity.or(permittivities.first().copied()).unwrap_or(1.0);
        let conductors = match arguments.conductors {
            Conductors::Components => mesh.components(),
            Conductors::Groups => mesh.groups().clone(),
            Conductors::All => Labels::single(mesh.len(), "all"),
        };
        let result = Capacitance::compute(mesh, &conductors, &self.options, |step| {
            self.progress.step(step)
        })?;

        let rows =
            |matrix: ArrayView2<'_, f64>| matrix.outer_iter().map(|row| row.to_vec()).collect();
        let (unit, metres) = arguments.unit.symbol_and_metres();
        let farads = result.farads(metres, permittivity);
        if let Some(csv) = csv {
            csv.write(&matrix_csv(conductors.names(), farads.view())?)?;
        }
        let answer = Answer::Capacitance {
            conductors: conductors.names().to_vec(),
            capacitance: rows((&result.matrix() * permittivity).view()),
            capacitance_farad: rows(farads.view()),
            permittivity,
            unit,
        };
        self.finish(result.system(), answer, |vtu| {
            let numbers: Array1<f64> =
                conductors.of_triangle().iter().map(|&label| label as f64).collect();
            let together = result.densities().sum_axis(ndarray::Axis(1));
            let mut vtu = vtu
                .with_triangle_values("density", together.view())?
                .with_triangle_values("conductor", numbers.view())?;
            for (name, density) in conductors.names().iter().zip(result.densities().columns()) {
                vtu = vtu.with_triangle_values(&format!("density: {name}"), density)?;
            }
            Ok(vtu)
        })
    }

    fn finish(
        &self,
        system: &System,
        answer: Answer,
        add_fields: impl FnOnce(Vtu<'_>) -> Result<Vtu<'_>, surface_mesh::Error>,
    ) -> Result<Summary> {
        let mut summary = Summary::new(system.report(), self.solver, answer);
        if self.solver.verify || self.solver.verify_rows.is_some() {
            self.progress.phase("verifying");
            let started = Instant::now();
            let verification = system.verify(self.solver.verify_rows.map(usize::from));
            summary.add_verification(verification, started.elapsed());
        }
        if let Some(picture) = &self.picture {
            picture.write(&system.matrix().rank_picture())?;
        }
        if let Some(file) = &self.vtu {
            let vtu = add_fields(Vtu::new(system.surface().mesh()))?;
            file.write(
                &vtu.with_triangle_values("rank", system.matrix().mean_ranks_by_row().view())?
                    .to_string(),
            )?;
        }
        summary.notes.clone_from(&self.scene.notes);
        (summary.seconds.mesh, summary.seconds.total) =
            (self.mesh_seconds, self.started.elapsed().as_secs_f64());
        Ok(summary)
    }
}
