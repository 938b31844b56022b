//! From a drawing to its true capacitances.
//!
//! The first cells come from the geometry alone. Each level then solves roughly on its cells, and
//! from there on their quarters. The step between the two shows the error that the quarters leave,
//! and how finely each cell must be cut for the accuracy. So the second level is mostly the last.

use super::capacitance::{Start, Task};
use super::level::Level;
use super::mesh_error::{MeshError, largest};
use super::scene::Scene;
use crate::driver::Control;
use crate::error::check_tolerance;
use crate::tuning::{MEDIA_MEMORY_FACTOR, MESH_SOLVER_SHARE, SOLVER_ERROR_SHARES};
use crate::{Capacitance, Error, Interrupt, Labels, Mesh, Model, Options, Step};
use std::ops::ControlFlow;

/// How far a mesh is refined.
///
/// ```
/// use bem_laplace::{Mesh, Options, Refinement};
///
/// let cube = Mesh::cube(1)?;
/// let refined = Refinement::new(3e-3).capacitance(&cube, &cube.components(), &Options::default(), |_| {})?;
/// assert!(refined.is_accurate);
/// assert!((refined.capacitance.matrix()[[0, 0]] / 0.66067815 - 1.0).abs() < 3e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Refinement {
    /// The error wanted in each entry Cᵢⱼ, relative to √(CᵢᵢCⱼⱼ). It is measured against the body
    /// that the triangles bound, or their [curved elements](Mesh::is_curved) if they have any.
    pub accuracy: f64,
    /// No larger mesh is solved. Default: a million.
    pub max_triangles: usize,
}

/// The result of [`Refinement::capacitance`].
#[derive(Debug)]
#[non_exhaustive]
#[must_use = "the accuracy may not have been reached"]
pub struct Refined {
    /// The result on the last mesh, which its system holds. The triangles of that need not conform,
    /// and most share their density with a second one.
    pub capacitance: Capacitance,
    /// The estimate of what [`Refinement::accuracy`] bounds. It is infinite if the refinement was
    /// stopped before its first estimate, and 1 if the limits allowed no mesh with a sound one.
    pub estimated_error: f64,
    /// False if the solver failed or was stopped, or if size, memory or rounding ended the
    /// refinement first.
    pub is_accurate: bool,
    /// The number of meshes whose error was estimated.
    pub levels: usize,
}

impl Refined {
    /// Whether the accuracy is met, as [`Refined::is_accurate`] says.
    pub fn converged(&self) -> bool {
        self.is_accurate
    }
}

impl Scene<'_> {
    /// The true matrix of its bodies, as [`Refinement::capacitance_until`] gives it.
    pub fn refined(
        &self,
        refinement: &Refinement,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Refined, Error> {
        refinement.refine(self.clone(), &mut Control::new(options, interrupt, &mut progress))
    }
}

impl Refinement {
    /// The defaults with this accuracy.
    pub fn new(accuracy: f64) -> Self {
        Self { accuracy, max_triangles: 1_000_000 }
    }

    /// The largest tolerance that the solves run with: a twentieth of the accuracy. A lower one
    /// costs time, and does little for the capacitances.
    pub fn tolerance(&self) -> f64 {
        MESH_SOLVER_SHARE * self.accuracy
    }

    /// As [`Capacitance::compute`], on graded meshes of the faces that the triangles form. The
    /// tolerance of `options` is lowered to [`Refinement::tolerance`] if it is above that.
    pub fn capacitance(
        &self,
        mesh: &Mesh,
        conductors: &Labels,
        options: &Options,
        progress: impl FnMut(&Step),
    ) -> Result<Refined, Error> {
        self.capacitance_until(mesh, conductors, options, &Interrupt::default(), progress)
    }

    /// As [`Refinement::capacitance`], but the `interrupt` can stop it. As at a limit of the
    /// `options`, the result is then that of the last level that was finished.
    pub fn capacitance_until(
        &self,
        mesh: &Mesh,
        conductors: &Labels,
        options: &Options,
        interrupt: &Interrupt,
        progress: impl FnMut(&Step),
    ) -> Result<Refined, Error> {
        Scene::new(mesh, conductors)?.refined(self, options, interrupt, progress)
    }

    /// As [`Refinement::capacitance_until`], for the conductors and dielectrics of a `model`.
    pub fn capacitance_in_media(
        &self,
        model: &Model,
        options: &Options,
        interrupt: &Interrupt,
        progress: impl FnMut(&Step),
    ) -> Result<Refined, Error> {
        Scene::in_media(model).refined(self, options, interrupt, progress)
    }

    fn refine(&self, scene: Scene<'_>, control: &mut Control<'_>) -> Result<Refined, Error> {
        check_tolerance(self.accuracy).map_err(|_| Error::BadAccuracy(self.accuracy))?;
        check_tolerance(control.options.tolerance)?;
        control.options.tolerance = control.options.tolerance.min(self.tolerance());
        let options = control.options;
        options.team.check_same("refinement", [format!("{self:?}")])?;
        scene.check(&options)?;

        let (limit, straightening) = (self.most_triangles(&options, &scene), scene.straightening());
        let level = Level::first(scene, straightening, self.accuracy, limit);
        let flaws = level.scene.flaws(&level.drawing)?;
        if level.triangles() > self.max_triangles {
            return Err(Error::TooManyTriangles {
                needed: level.triangles(),
                limit: self.max_triangles,
            });
        }
        let mut refined = self.descend(level, control)?;
        refined.capacitance.flaws = flaws;
        Ok(refined)
    }

    /// Goes from the first `level` to one that is accurate, or as far as it can.
    fn descend(&self, mut level: Level<'_>, control: &mut Control<'_>) -> Result<Refined, Error> {
        // What is returned if a later solve is stopped, or its cells are lost in rounding.
        let (mut best, mut levels) = (None, 0);
        loop {
            let coarse = match or_best(level.solve_roughly(control), &mut best)? {
                ControlFlow::Continue(coarse) => coarse,
                ControlFlow::Break(best) => return Ok(best),
            };
            let (quarters, values) = (level.quarters(), coarse.system().values());
            let mut start = Start::from(&coarse, (0..quarters.len()).map(|k| k / 4));
            best = best.or(Some(unestimated(coarse)));
            let (fine, error) = loop {
                let solved = level.solve(
                    &quarters,
                    Task::Level { start: Some(start), is_estimated: true },
                    control,
                );
                let fine = match or_best(solved, &mut best)? {
                    ControlFlow::Continue(fine) => fine,
                    ControlFlow::Break(best) => return Ok(best),
                };
                let error = MeshError::new(
                    &level.drawing,
                    [&level.cells, &quarters],
                    values.view(),
                    &fine,
                )?;
                // No cells would remove the solver's part of the error.
                let ([most, aim], share) =
                    (SOLVER_ERROR_SHARES, largest(&error.of_solver) / self.accuracy);
                if !(fine.converged() && share > most && share.is_finite()) {
                    break (fine, error);
                }
                control.options.tolerance = fine.system().report().estimated_residual * aim / share;
                start = Start::from(&fine, 0..quarters.len());
            };
            let estimated_error = if level.is_graded { error.total() } else { 1.0 };
            log::info!("{} cells: error about {estimated_error:.1e}", quarters.len());
            levels += 1;

            let is_accurate = fine.converged() && estimated_error <= self.accuracy;
            let goes_on = fine.converged() && !is_accurate && level.is_graded;
            let next = goes_on.then(|| level.next(&fine, &error)).flatten();
            let refined = Refined { capacitance: fine, estimated_error, is_accurate, levels };
            let Some(next) = next else { return Ok(refined) };
            (level, best) = (next, Some(refined));
        }
    }

    /// The most triangles that both the limit and the memory allow.
    fn most_triangles(&self, options: &Options, scene: &Scene<'_>) -> usize {
        let (conductors, factor) =
            (scene.names().len(), if scene.has_interfaces() { MEDIA_MEMORY_FACTOR } else { 1 });
        let fits = |triangles: usize| {
            options
                .memory_limit
                .is_none_or(|limit| factor * options.expected_memory(triangles) <= limit)
                && options.check_conductors(triangles, conductors).is_ok()
        };
        let mut most = self.max_triangles.min(surface_mesh::MAX_TRIANGLES);
        while most > 0 && !fits(most) {
            most -= most.div_ceil(16);
        }
        most
    }
}

/// The result of a solve. If the caller has stopped it, or a cell was lost in rounding, it breaks
/// with the `best` result so far.
fn or_best(
    solved: Result<Capacitance, Error>,
    best: &mut Option<Refined>,
) -> Result<ControlFlow<Refined, Capacitance>, Error> {
    match solved {
        Ok(cut_short) if Control::is_halt(cut_short.system().report().stop) => {
            Ok(ControlFlow::Break(best.take().unwrap_or_else(|| unestimated(cut_short))))
        }
        Err(
            error @ (Error::Solver(baca::Error::Stopped(_))
            | Error::Mesh(_)
            | Error::TriangleTooSmall(_)),
        ) => best.take().map(ControlFlow::Break).ok_or(error),
        result => result.map(ControlFlow::Continue),
    }
}

/// A result whose error is not known.
fn unestimated(capacitance: Capacitance) -> Refined {
    Refined { capacitance, estimated_error: f64::INFINITY, is_accurate: false, levels: 0 }
}
