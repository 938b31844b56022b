//! The preconditioned conjugate gradient method.

use crate::column::{Next, State, Steps};
use crate::vector::{add_scaled, epsilon, real_dot, scale_and_add};
use crate::{Error, Operator, Options, Report, Scalar, Solver, Stop};
use ndarray::{Array1, ArrayView1, aview1};

/// Solves A·x = `b` for a Hermitian positive definite A, from x = 0 and with no preconditioner.
pub fn cg<T: Scalar>(
    a: &impl Operator<T>,
    b: ArrayView1<'_, T>,
    options: &Options,
) -> Result<(Array1<T>, Report), Error> {
    Cg::new().solve_plainly(a, b, options)
}

/// The workspace of CG, for a Hermitian positive definite matrix and preconditioner.
pub type Cg<T> = Solver<T, Recurrence<T>>;

impl<T: Scalar> Cg<T> {
    /// An empty workspace, which grows to the first problem.
    pub fn new() -> Self {
        Self::of(Recurrence { direction: Vec::new(), rho: 0.0, first_rho: 0.0 })
    }

    /// The last search direction of a column. After [`Stop::NotPositiveDefinite`] it is the p
    /// with pᴴAp ≤ 0.
    pub fn direction(&self, column: usize) -> Option<ArrayView1<'_, T>> {
        Some(aview1(&self.column(column)?.method.direction))
    }
}

impl<T: Scalar> Default for Cg<T> {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Debug, Clone)]
pub struct Recurrence<T> {
    direction: Vec<T>,
    /// rᴴM⁻¹r; infinite at a restart, which makes β zero.
    rho: f64,
    first_rho: f64,
}

impl<T: Scalar> Steps<T> for Recurrence<T> {
    fn resume(&mut self, state: &mut State<T>, is_restart: bool) -> Next {
        if is_restart {
            self.direction.clear();
            self.direction.resize(state.x.len(), T::zero());
            self.rho = f64::INFINITY;
        }
        Next::Precondition
    }

    fn unpreconditioned<'a>(&'a self, state: &'a State<T>) -> &'a [T] {
        &state.residual
    }

    fn take_preconditioned(&mut self, z: &[T], state: &mut State<T>) -> Next {
        let rho = real_dot(&state.residual, z);
        if rho <= 0.0 {
            return Next::Fail(Stop::PreconditionerNotPositiveDefinite);
        }
        if self.rho == f64::INFINITY {
            self.first_rho = rho;
        } else if rho * epsilon::<T>().powi(2) > self.first_rho {
            // For a definite matrix, ρ grows by at most the condition number.
            return Next::Fail(Stop::NotPositiveDefinite);
        }
        let beta = rho / std::mem::replace(&mut self.rho, rho);
        scale_and_add(&mut self.direction, beta, z);
        Next::Product
    }

    fn direction(&self) -> &[T] {
        &self.direction
    }

    fn take_product(&mut self, image: &[T], state: &mut State<T>) -> Next {
        let curvature = real_dot(&self.direction, image);
        if !curvature.is_finite() {
            return Next::Fail(Stop::NotFinite);
        }
        // 1/α lies between the extreme eigenvalues of M⁻¹A. Far below its largest value so far, it
        // is only rounding.
        let quotient = curvature / self.rho;
        if quotient <= epsilon::<T>().powi(2) * state.operator_norm {
            return Next::Fail(Stop::NotPositiveDefinite);
        }
        let alpha = self.rho / curvature;
        add_scaled(&mut state.x, alpha * state.scale, &self.direction);
        add_scaled(&mut state.residual, -alpha, image);
        state.operator_norm = state.operator_norm.max(quotient);
        state.iterations += 1;
        Next::Judge
    }
}
