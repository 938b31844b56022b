//! From a drawing to its true capacitances.
//!
//! The first cells come from the geometry alone, and the driver's descent goes on from there. Its
//! second level is mostly the last.

use super::level::{Capacitances, Level};
use super::scene::Scene;
use crate::driver::{Control, Estimate, descend};
use crate::error::check_tolerance;
use crate::tuning::{MEDIA_MEMORY_FACTOR, MESH_SOLVER_SHARE};
use crate::{Capacitance, Error, Interrupt, Labels, Mesh, Model, Options, Step};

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
    /// [`Scene::solve`] says what it means for fluxes.
    pub accuracy: f64,
    /// No mesh of more triangles or segments is solved. Default: a million.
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

    /// Its fields on the error, in the form that the other problems give.
    pub fn estimate(&self) -> Estimate {
        Estimate { error: self.estimated_error, is_accurate: self.is_accurate, levels: self.levels }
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
        scene.check(&control.options)?;
        let factor = if scene.has_interfaces() { MEDIA_MEMORY_FACTOR } else { 1 };
        let level = Level::begin(Capacitances, scene, self, factor, control)?;
        let flaws = level.flaws()?;
        let (mut capacitance, Estimate { error, is_accurate, levels }) =
            descend(level, self.accuracy, control)?;
        capacitance.flaws = flaws;
        Ok(Refined { capacitance, estimated_error: error, is_accurate, levels })
    }

    /// Checks the parameters, and lowers the tolerance of the `control`. Returns the most triangles that
    /// both the limit and the memory allow, for so many `conductors` and solves that take this `factor`
    /// more memory than those of V.
    pub(crate) fn begin(
        &self,
        conductors: usize,
        factor: u64,
        control: &mut Control<'_>,
    ) -> Result<usize, Error> {
        check_tolerance(self.accuracy).map_err(|_| Error::BadAccuracy(self.accuracy))?;
        check_tolerance(control.options.tolerance)?;
        control.options.tolerance = control.options.tolerance.min(self.tolerance());
        let options = control.options;
        options.team.check_same("refinement", [format!("{self:?}")])?;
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
        Ok(most)
    }

    /// Fails if the first estimate has `needed` more triangles than the limit.
    pub(crate) fn check_first(&self, needed: usize) -> Result<(), Error> {
        match needed > self.max_triangles {
            true => Err(Error::TooManyTriangles { needed, limit: self.max_triangles }),
            false => Ok(()),
        }
    }
}
