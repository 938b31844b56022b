//! What `solve` and `capacitance` do alike, before and after the solve.

use crate::arguments::{Meshing, Solver};
use crate::caller::Caller;
use crate::dimension::{Shape, Solved};
use crate::input::{self, Sources};
use crate::output::{Output, Outputs};
use crate::processes::{bytes_sent_per_process, checkpoint};
use crate::progress::Progress;
use crate::sheet::Sheet;
use crate::summary::{Answer, Summary};
use anyhow::Result;
use bem_laplace::{Interrupt, Options, Refinement};
use ndarray::{Array1, Array2, ArrayView1, s};
use std::ffi::OsString;
use std::path::Path;
use std::time::Instant;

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
    pub caller: &'a Caller,
    pub interrupt: Interrupt,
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
        caller: &'a Caller,
    ) -> Result<Self> {
        let (started, team) = (Instant::now(), caller.team());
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
        let progress = Progress::new(options.tolerance, !caller.shows_progress());
        Ok(Self {
            caller,
            interrupt: caller.interrupt(),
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

    /// Whether a file or the caller needs values on the cells.
    pub fn shows_cells(&self) -> bool {
        self.takes_fields() || self.solver.plot_density.is_some()
    }

    /// Whether they need more than the density.
    fn takes_fields(&self) -> bool {
        self.solver.output.is_some() || self.caller.goes_on()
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
    /// The VTU has what `add_fields` adds on the cells, and any `data` on the vertices.
    pub fn finish<S: Solved>(
        &self,
        system: &S,
        answer: Answer,
        Colouring { density, title, veils }: Colouring<'_>,
        add_fields: impl FnOnce(&mut Sheet) -> Result<()>,
        data: Option<&dyn Fn() -> Array1<f64>>,
    ) -> Result<Summary> {
        let (team, solver) = (self.options.team, self.solver);
        checkpoint(team)?;
        self.caller.check()?;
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
        // A mesh is turned outward when it is first asked for, which few runs need.
        let mut sheet = (self.shows_cells() && self.is_reporting()).then(|| Sheet {
            cells: system.shape().to_cells(),
            fields: vec![("density".into(), density.to_owned())],
            title: title.into(),
            veils,
        });
        sheet.as_mut().filter(|_| self.takes_fields()).map(add_fields).transpose()?;
        self.caller.check()?;
        if let Some(sheet) = &sheet {
            self.outputs.write(Output::DensityPicture, || sheet.picture())?;
        }

        // Every process holds a part of the matrix, so all take part in making the two files.
        checkpoint(team)?;
        summary.bytes_sent_per_rank = bytes_sent_per_process(team);
        let picture = solver.plot_ranks.is_some().then(|| system.rank_picture());
        let ranks = solver.output.is_some().then(|| system.mean_ranks());
        self.outputs.write(Output::RankPicture, || Ok(picture.unwrap_or_default()))?;
        if let Some((sheet, ranks)) = sheet.as_ref().zip(ranks) {
            self.outputs.write(Output::Vtu, || {
                let mut vtu = sheet.vtu()?.with_cell_values("rank", ranks.view())?;
                if let Some(data) = data {
                    vtu = vtu.with_vertex_values("data", data().view())?;
                }
                self.caller.check().map(|()| vtu.to_string())
            })?;
        }
        summary.sheet = sheet;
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
