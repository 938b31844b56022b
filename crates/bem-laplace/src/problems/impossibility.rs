//! Capacitance matrices that no conductors can have.

use crate::tuning::IMPOSSIBLE_TOLERANCES;
use crate::{Capacitance, Report};
use ndarray::ArrayView2;

/// A breach of the maximum principle, which shows that the mesh is too coarse. Conductors are given
/// by their positions in the matrix, which leaves out those that float.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Impossibility {
    /// One conductor would draw charge of its own sign onto another.
    PositiveCoupling {
        /// The two conductors.
        conductors: [usize; 2],
        /// Their entry Cᵢⱼ over √(CᵢᵢCⱼⱼ).
        size: f64,
    },
    /// A conductor would induce more charge than it has.
    NegativeRowSum {
        /// The conductor.
        conductor: usize,
        /// The modulus of the sum of its row, over Cᵢᵢ.
        size: f64,
    },
}

impl Capacitance {
    /// The largest breach, unless the solver's tolerance explains it.
    /// [`Refinement`](crate::Refinement) is the cure.
    ///
    /// ```
    /// use bem_laplace::{Capacitance, Impossibility, Mesh, Options};
    ///
    /// // The 12 triangles of a slab cannot gather their charge under a small cube.
    /// let slab = Mesh::cube(1)?.mapped(|[x, y, z]| [100.0 * x - 30.0, 100.0 * y - 40.0, z - 2.0])?;
    /// let mesh = Mesh::joined(&[Mesh::cube(1)?, slab])?;
    /// let coarse = Capacitance::compute(&mesh, &mesh.components(), &Options::default(), |_| {})?;
    /// assert!(matches!(coarse.impossibility(), Some(Impossibility::NegativeRowSum { conductor: 0, .. })));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn impossibility(&self) -> Option<Impossibility> {
        Impossibility::largest(
            self.matrix(),
            self.system().options.tolerance,
            self.system().report(),
        )
    }
}

impl Impossibility {
    /// The largest breach in a `matrix`, unless the `tolerance` or the `report` of its solve explains it.
    pub(crate) fn largest(
        matrix: ArrayView2<'_, f64>,
        tolerance: f64,
        report: &Report,
    ) -> Option<Self> {
        let noise = IMPOSSIBLE_TOLERANCES * tolerance.max(report.estimated_residual);
        let couplings = matrix.indexed_iter().filter(|((i, j), _)| i < j).map(|((i, j), entry)| {
            let size = entry / (matrix[[i, i]].sqrt() * matrix[[j, j]].sqrt());
            (size, Impossibility::PositiveCoupling { conductors: [i, j], size })
        });
        let sums = matrix.outer_iter().enumerate().map(|(conductor, row)| {
            let size = -row.sum() / row[conductor];
            (size, Impossibility::NegativeRowSum { conductor, size })
        });
        couplings
            .chain(sums)
            .filter(|own| own.0 > noise)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|own| own.1)
    }
}
