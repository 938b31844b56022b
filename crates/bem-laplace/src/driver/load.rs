//! What a problem asks the driver to solve for.

use ndarray::Array2;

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
    /// One for each right-hand side.
    pub c: Array2<f64>,
    /// The relative residual to which the adjoint systems Aᵀz = c are solved, if they are.
    pub tolerance: Option<f64>,
}
