//! What each command does.

use crate::arguments::{self, Arguments, Command, Conductors, Solver};
use crate::input;
use crate::output::OutputFile;
use crate::progress::Progress;
use crate::summary::{Answer, Summary};
use anyhow::{Context, Result};
use bem_laplace::{
    Capacitance, Dirichlet, Error, Formulation, Labels, Mesh, Options, PointSource, Side, Surface,
    System,
};
use std::io::Write;
use std::time::Instant;

/// Returns whether the tolerance is met.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let started = Instant::now();
    if let Some(threads) = arguments.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    let (names, solver) = match &arguments.command {
        Command::Solve(solve) => (std::slice::from_ref(&solve.mesh), &solve.solver),
        Command::Capacitance(capacitance) => (&capacitance.mesh[..], &capacitance.solver),
    };
    let picture =
        solver.plot_ranks.as_deref().map(|path| OutputFile::new(path, names)).transpose()?;
    let options = input::options(solver);
    let mesh = input::mesh(names, solver.refine, &options)?;
    let mesh_seconds = started.elapsed().as_secs_f64();

    let job = Job {
        mesh,
        options,
        solver,
        picture,
        progress: Progress::new(solver.tol, arguments.quiet),
    };
    let mut summary = match &arguments.command {
        Command::Solve(solve) => job.solve(solve)?,
        Command::Capacitance(capacitance) => job.capacitance(capacitance)?,
    };
    summary.seconds.mesh = mesh_seconds;
    summary.seconds.total = started.elapsed().as_secs_f64();

    let text =
        if arguments.json { serde_json::to_string_pretty(&summary)? } else { summary.to_string() };
    writeln!(std::io::stdout(), "{text}").context("cannot write the result")?;
    if !summary.converged {
        log::error!("the tolerance {:e} is not met: {}", solver.tol, summary.stop);
    }
    Ok(summary.converged)
}

struct Job<'a> {
    mesh: Mesh,
    options: Options,
    solver: &'a Solver,
    picture: Option<OutputFile<'a>>,
    progress: Progress,
}

impl Job<'_> {
    fn solve(self, arguments: &arguments::Solve) -> Result<Summary> {
        let side = if arguments.exterior { Side::Exterior } else { Side::Interior };
        let formulation = match arguments.formulation {
            arguments::Formulation::Direct => Formulation::Direct,
            arguments::Formulation::Indirect => Formulation::Indirect,
        };
        let surface = Surface::new(&self.mesh, &self.options.tree)?;
        let source = PointSource::new(arguments.source, &surface, side)
            .with_context(|| format!("bad --source for the {side} problem"))?;
        let solution = Dirichlet::new(side, formulation)
            .solve(
                &self.mesh,
                |x| source.potential(x),
                &self.options,
                |step| self.progress.step(step),
            )
            .map_err(|error| match error {
                Error::NotClosed(_) | Error::SelfIntersection(..) => {
                    anyhow::anyhow!("{error}. Try --formulation indirect")
                }
                other => other.into(),
            })?;

        self.progress.phase("measuring the error");
        let errors = match solution.neumann_data() {
            Err(Error::NotClosed(_) | Error::SelfIntersection(..)) => None,
            values => Some(source.neumann_errors(values?.view())?),
        };
        let answer = Answer::Dirichlet {
            side: side.to_string(),
            error_l2: errors.map(|errors| errors.l2),
            error_centroid: errors.map(|errors| errors.centroid),
        };
        self.finish(solution.system(), answer)
    }

    fn capacitance(self, arguments: &arguments::Capacitance) -> Result<Summary> {
        let conductors = match arguments.conductors {
            Conductors::Components => self.mesh.components(),
            Conductors::Groups => self.mesh.groups().clone(),
            Conductors::All => Labels::single(self.mesh.len(), "all"),
        };
        let result = Capacitance::compute(&self.mesh, &conductors, &self.options, |step| {
            self.progress.step(step)
        })?;
        let rows = |matrix: ndarray::ArrayView2<'_, f64>| {
            matrix.outer_iter().map(|row| row.to_vec()).collect()
        };
        let (unit, metres) = arguments.unit.symbol_and_metres();
        let answer = Answer::Capacitance {
            conductors: conductors.names().to_vec(),
            capacitance: rows(result.matrix()),
            capacitance_farad: rows(result.farads(metres).view()),
            unit,
        };
        self.finish(result.system(), answer)
    }

    fn finish(&self, system: &System, answer: Answer) -> Result<Summary> {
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
        Ok(summary)
    }
}
