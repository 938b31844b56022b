//! The accuracy and the limits of a descent to finer meshes.

use super::control::Control;
use crate::Error;
use crate::error::check_tolerance;
use crate::tuning::MESH_SOLVER_SHARE;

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
    /// that the triangles bound, or their [curved elements](crate::Mesh::is_curved) if they have any.
    /// [`Scene::solve`](crate::Scene::solve) says what it means for fluxes.
    pub accuracy: f64,
    /// No mesh of more triangles or segments is solved. Default: a million.
    pub max_triangles: usize,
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
