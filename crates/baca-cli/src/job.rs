//! What `solve` and `capacitance` do alike, before and after the solve.

use crate::arguments::{Meshing, Solver};
use crate::dimension::{Shape, Solved};
use crate::input::{self, Sources};
use crate::output::{Output, Outputs};
use crate::processes::{bytes_sent_per_process, checkpoint};
use crate::progress::Progress;
use crate::summary::{Answer, Summary};
use anyhow::Result;
use bem_laplace::{Options, Refinement, Team};
use ndarray::{Array2, ArrayView1, s};
use std::ffi::OsString;
use std::path::Path;
use std::time::Instant;
use surface_mesh::Vtu;

/// What the picture of a mesh shows.
pub struct Colouring<'a> {
    /// One value for each cell.
    pub density: ArrayView1<'a, f64>,
    pub title: &'a str,
    /// The permittivities of the last cells, which are interfaces.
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

    /// Logs a `note`, and keeps it for the result.
    pub fn note(&mut self, note: String) {
        log::warn!("{note}");
        self.notes.push(note);
    }

    /// The refinement of a `meshing`, if it has one. Its tolerance then holds, unless the arguments name
    /// a lower one.
    pub fn refinement(&mut self, meshing: &Meshing) -> Option<Refinement> {
        let refinement = meshing.refinement()?;
        let tolerance = refinement.tolerance();
        self.options.tolerance =
            self.solver.tol.filter(|&own| !(tolerance..1.0).contains(&own)).unwrap_or(tolerance);
        self.progress.tolerance = self.options.tolerance;
        Some(refinement)
    }

    /// Whether a file needs values on the cells.
    pub fn shows_cells(&self) -> bool {
        self.solver.output.is_some() || self.solver.plot_density.is_some()
    }

    /// Whether this process prints the result. The others skip what only the result needs.
    pub fn is_reporting(&self) -> bool {
        self.options.team.rank() == 0
    }

    /// Records the time so far as that of reading and refining the mesh.
    pub fn end_input(&mut self) {
        self.mesh_seconds = self.started.elapsed().as_secs_f64();
    }

    /// Ends a solve: verifies it and writes its files, as far as the arguments ask, and stops the clock.
    pub fn finish<S: Solved>(
        &self,
        system: &S,
        answer: Answer,
        Colouring { density, title, veils }: Colouring<'_>,
        add_fields: impl FnOnce(Vtu<'_>) -> Result<Vtu<'_>>,
    ) -> Result<Summary> {
        let (team, solver) = (self.options.team, self.solver);
        checkpoint(team)?;
        let mut summary =
            Summary::new(system.report(), solver.method, self.options.tolerance, answer);
        (summary.triangles, summary.segments) =
            (density.len(), S::Shape::IS_PLANE.then_some(density.len()));
        if solver.verify || solver.verify_rows.is_some() {
            self.progress.phase("verifying");
            let started = Instant::now();
            let verification = system.verify(solver.verify_rows.map(usize::from));
            summary.add_verification(verification, started.elapsed());
        }
        // A mesh is turned outward when it is first asked for, which only the files need.
        self.outputs.write(Output::DensityPicture, || {
            Ok(system.shape().picture(
                density.slice(s![..density.len() - veils.len()]),
                &veils,
                title,
            )?)
        })?;

        // Every process holds a part of the matrix, so all take part in making the two files.
        checkpoint(team)?;
        summary.bytes_sent_per_rank = bytes_sent_per_process(team);
        let picture = solver.plot_ranks.is_some().then(|| system.rank_picture());
        let ranks = solver.output.is_some().then(|| system.mean_ranks());
        self.outputs.write(Output::RankPicture, || Ok(picture.unwrap_or_default()))?;
        self.outputs.write(Output::Vtu, || {
            let vtu = add_fields(system.shape().vtu().with_cell_values("density", density)?)?;
            Ok(vtu.with_cell_values("rank", ranks.unwrap_or_default().view())?.to_string())
        })?;
        summary.is_aside = self.outputs.take_standard_output();
        summary.notes.clone_from(&self.notes);
        (summary.seconds.mesh, summary.seconds.total) =
            (self.mesh_seconds, self.started.elapsed().as_secs_f64());
        Ok(summary)
    }
}

/// The permittivities of the interfaces, which begin with this cell, among the lower and higher
/// `permittivities` of all cells.
pub fn veils(permittivities: &Array2<f64>, first: usize) -> Vec<f64> {
    permittivities.slice(s![first.., 1]).to_vec()
}

/// Adds the lower and the higher of the `permittivities` beside each cell.
pub fn with_media<'a>(vtu: Vtu<'a>, permittivities: &Array2<f64>) -> Result<Vtu<'a>> {
    let vtu = vtu.with_cell_values("lower permittivity", permittivities.column(0))?;
    Ok(vtu.with_cell_values("higher permittivity", permittivities.column(1))?)
}
