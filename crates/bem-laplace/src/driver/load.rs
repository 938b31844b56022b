//! What a problem asks the driver to solve for.

use ndarray::{Array2, Axis};

/// Right-hand sides, and what is known of them.
pub(crate) struct Load {
    /// One per column.
    pub b: Array2<f64>,
    /// The relative error with which they were computed. It takes its part of the tolerance.
    pub error: f64,
    /// A guess of ‖A·|x|‖/‖b‖, by which errors of the entries grow in the residual.
    pub cancellation: f64,
    /// Whether the tolerance bounds the error of bᵀA⁻¹b or of the `functionals`, and not the
    /// residual.
    pub is_goal: bool,
    /// A solution to start from, if one is known. Its `cancellation` is then trusted.
    pub start: Option<Array2<f64>>,
    /// What is wanted of the solution, unless that is bᵀx.
    pub functionals: Option<Functionals>,
}

/// The values cᵀx.
pub(crate) struct Functionals {
    /// One per column. A goal has one for each right-hand side.
    pub c: Array2<f64>,
    /// The relative residual to which the adjoint systems Aᵀz = c are solved, if they are.
    pub tolerance: Option<f64>,
}

/// What a solve takes over from one on a coarser mesh.
pub(crate) struct Start {
    /// The densities or potentials on each cell, with a column for each right-hand side.
    pub values: Array2<f64>,
    /// See [`Load::cancellation`].
    pub cancellation: f64,
}

impl Start {
    /// It has for each cell the values of one of these `cells`.
    pub fn on(self, cells: impl Iterator<Item = usize>) -> Self {
        Self { values: self.values.select(Axis(0), &Vec::from_iter(cells)), ..self }
    }
}
