//! The solve with one A_k, for one right-hand side.

use crate::estimator::Estimate;
use crate::{Criterion, Error, Refinable, Scalar, norm};
use krylov::{Cg, Identity, Iterate};
use ndarray::{Array1, ArrayView1};

/// One right-hand side of the scaled system, with ‖b‖ = 1 or b = 0.
pub(crate) struct System<T> {
    pub b: Array1<T>,
    pub x: Array1<T>,
    /// The norm that b had.
    pub size: f64,
    /// What ‖W x‖ is expected to be in the next solve.
    pub expected_look_ahead: f64,
}

pub(crate) struct Outcome<T> {
    pub report: krylov::Report,
    pub estimate: Estimate<T>,
}

impl<T: Scalar> System<T> {
    pub fn new(b: ArrayView1<'_, T>, factors: &[f64]) -> Self {
        let mut b: Array1<T> = b.iter().zip(factors).map(|(b, &factor)| b.scaled(factor)).collect();
        // In two passes, so that no square overflows.
        let largest = b.fold(f64::MIN_POSITIVE, |largest, b| largest.max(b.widen().l1_norm()));
        b.mapv_inplace(|b| b.scaled(1.0 / largest));
        let length = norm(&b).max(f64::MIN_POSITIVE);
        b.mapv_inplace(|b| b.scaled(1.0 / length));
        Self { x: Array1::zeros(b.len()), b, size: largest * length, expected_look_ahead: 0.0 }
    }

    /// Runs CG until its residual is at most `floor`, or `alpha`·‖W x‖ for the current iterate.
    pub fn solve(
        &mut self,
        cg: &mut Cg<T>,
        matrix: &Refinable<T>,
        criterion: Criterion,
        alpha: f64,
        floor: f64,
    ) -> Result<Outcome<T>, Error> {
        // ‖W x‖ costs a product, so it is taken only when the last value would accept the
        // iterate, or when the residual has fallen tenfold since.
        let mut threshold = alpha * self.expected_look_ahead;
        let mut first_residual = None;
        let mut accepted = None;
        let accept = |iterate: &Iterate<'_, T>| {
            let stale_below = 0.1 * *first_residual.get_or_insert(iterate.residual);
            if alpha == 0.0 || iterate.residual > threshold.max(stale_below) {
                return false;
            }
            let Ok(estimate) = Estimate::new(matrix, iterate.x, criterion) else { return false };
            threshold = alpha * estimate.look_ahead_norm;
            // Near the solution the value no longer moves.
            first_residual = Some(if iterate.residual < 0.05 { 0.0 } else { iterate.residual });
            accepted = (iterate.residual <= threshold).then_some(estimate);
            accepted.is_some()
        };
        let (b, x, options) = (self.b.view(), self.x.view_mut(), krylov::Options::new(floor));
        let report = match criterion {
            Criterion::Residual => {
                cg.solve_until(matrix.matrix(), &Identity, b, x, &options, accept)
            }
            Criterion::Estimator => {
                cg.solve_until(&matrix.head(), &Identity, b, x, &options, accept)
            }
        }?;
        let estimate = match accepted {
            Some(estimate) => estimate,
            None => Estimate::new(matrix, self.x.view(), criterion)?,
        };
        self.expected_look_ahead = estimate.look_ahead_norm;
        Ok(Outcome { report, estimate })
    }
}
