//! From a drawing to its true capacitances.
//!
//! The first cells come from the geometry alone, and the driver's descent goes on from there. Its
//! second level is mostly the last.

use super::level::{Capacitances, Level};
use super::scene::Scene;
use crate::driver::{Control, Estimate, descend};
use crate::tuning::MEDIA_MEMORY_FACTOR;
use crate::{Capacitance, Error, Interrupt, Labels, Mesh, Model, Options, Refinement, Step};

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
}
