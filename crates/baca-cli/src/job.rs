//! What `solve` and `capacitance` do alike, before and after the solve.

use crate::arguments::Solver;
use crate::input::{self, Sources};
use crate::output::{Output, Outputs};
use crate::processes::{bytes_sent_per_process, checkpoint};
use crate::progress::Progress;
use crate::summary::{Answer, Summary};
use anyhow::Result;
use bem_laplace::{Mesh, Options, Report, System, Team, Verification};
use ndarray::{ArrayView1, s};
use std::ffi::OsString;
use std::path::Path;
use std::time::Instant;
use surface_mesh::Vtu;

/// What the picture of a surface shows.
pub struct Colouring<'a> {
    /// One value for each triangle.
    pub density: ArrayView1<'a, f64>,
    pub title: &'a str,
    /// The permittivities of the last triangles, which are interfaces.
    pub veils: Vec<f64>,
}

/// One run of a solver: its options, progress bar, output files and clock.
pub struct Job<'a> {
    /// The repairs and remarks from reading the mesh.
    pub notes: Vec<String>,
    pub options: Options,
    pub progress: Progress,
    /// Only the process that reports has any.
    pub outputs: Outputs,
    solver: &'a Solver,
    started: Instant,
    mesh_seconds: f64,
}

impl<'a> Job<'a> {
    /// Starts the clock, and checks that every output can be written and would replace none of the
    /// `inputs`. The `outputs` are those that the command has beside the `solver`'s.
    pub fn new(
        inputs: &[OsString],
        outputs: &[(Output, Option<&Path>)],
        solver: &'a Solver,
        team: Team,
        quiet: bool,
    ) -> Result<Self> {
        let started = Instant::now();
        checkpoint(team)?;
        let options = input::options(solver, team);
        let paths = [
            (Output::Vtu, solver.output.as_deref()),
            (Output::DensityPicture, solver.plot_density.as_deref()),
            (Output::RankPicture, solver.plot_ranks.as_deref()),
        ];
        let paths = outputs.iter().copied().chain(paths).filter_map(|own| Some((own.0, own.1?)));
        let outputs = Outputs::new(paths.filter(|_| team.rank() == 0))?;
        outputs.check(inputs)?;
        let progress = Progress::new(options.tolerance, quiet);
        Ok(Self {
            notes: Vec::new(),
            options,
            progress,
            solver,
            outputs,
            started,
            mesh_seconds: 0.0,
        })
    }

    /// Keeps the notes from reading, and checks that no output would replace an included file.
    pub fn add_sources(&mut self, sources: Sources) -> Result<()> {
        self.notes = sources.notes;
        self.outputs.check(&sources.files)
    }

    /// Solves to this `tolerance`, unless the arguments name a lower one.
    pub fn cap_tolerance(&mut self, tolerance: f64) {
        self.options.tolerance =
            self.solver.tol.filter(|&own| !(tolerance..1.0).contains(&own)).unwrap_or(tolerance);
        self.progress.tolerance = self.options.tolerance;
    }

    /// Carries out `--refine`, which ends the work on the input.
    pub fn refined(&mut self, mesh: Mesh) -> Result<Mesh> {
        let mesh = (0..self.solver.refine).try_fold(mesh, |mesh, _| mesh.refined())?;
        self.end_input();
        Ok(mesh)
    }

    /// Whether this process prints the result. The others skip what only the result needs.
    pub fn is_reporting(&self) -> bool {
        self.options.team.rank() == 0
    }

    /// Records the time so far as that of reading and refining the mesh.
    pub fn end_input(&mut self) {
        self.mesh_seconds = self.started.elapsed().as_secs_f64();
    }

    /// Ends a solve on triangles: verifies it and writes its files, as far as the arguments ask.
    pub fn finish(
        &self,
        system: &System,
        answer: Answer,
        Colouring { density, title, veils }: Colouring<'_>,
        add_fields: impl FnOnce(Vtu<'_>) -> Result<Vtu<'_>, surface_mesh::Error>,
    ) -> Result<Summary> {
        let mut summary = self.summary(system.report(), answer, |rows| system.verify(rows))?;
        // The mesh is turned outward when it is first asked for, which only the files need.
        let mesh = || system.surface().mesh();
        summary.triangles = density.len();
        self.outputs.write(Output::DensityPicture, || {
            Ok(mesh().veiled_picture(
                density.slice(s![..density.len() - veils.len()]),
                &veils,
                title,
            )?)
        })?;
        self.write(
            &mut summary,
            || system.rank_picture(),
            || {
                let vtu = add_fields(Vtu::new(mesh()).with_cell_values("density", density)?)?;
                vtu.with_cell_values("rank", system.mean_ranks().view())
            },
        )?;
        Ok(summary)
    }

    /// Summarises a solve, and calls `verify` with the number of rows if a verification is asked
    /// for.
    pub fn summary(
        &self,
        report: &Report,
        answer: Answer,
        verify: impl FnOnce(Option<usize>) -> Verification,
    ) -> Result<Summary> {
        checkpoint(self.options.team)?;
        let mut summary = Summary::new(report, self.solver.method, self.options.tolerance, answer);
        if self.solver.verify || self.solver.verify_rows.is_some() {
            self.progress.phase("verifying");
            let started = Instant::now();
            summary.add_verification(
                verify(self.solver.verify_rows.map(usize::from)),
                started.elapsed(),
            );
        }
        Ok(summary)
    }

    /// Writes the files that any mesh can have, and stops the clock.
    pub fn write<'v>(
        &self,
        summary: &mut Summary,
        rank_picture: impl FnOnce() -> String,
        vtu: impl FnOnce() -> Result<Vtu<'v>, surface_mesh::Error>,
    ) -> Result<()> {
        // Every process holds a part of the matrix, so all take part in making the two files.
        checkpoint(self.options.team)?;
        summary.bytes_sent_per_rank = bytes_sent_per_process(self.options.team);
        let picture = self.solver.plot_ranks.is_some().then(rank_picture);
        let vtu = self.solver.output.is_some().then(vtu).transpose()?;
        self.outputs.write(Output::RankPicture, || Ok(picture.unwrap_or_default()))?;
        self.outputs
            .write(Output::Vtu, || Ok(vtu.map(|own| own.to_string()).unwrap_or_default()))?;
        summary.is_aside = self.outputs.take_standard_output();
        summary.notes.clone_from(&self.notes);
        (summary.seconds.mesh, summary.seconds.total) =
            (self.mesh_seconds, self.started.elapsed().as_secs_f64());
        Ok(())
    }
}
