//! What the checks of a residual share, in space and in the plane.

use crate::tuning::{LEAST_VERIFIED_ROWS, VERIFIED_PAIRS};
use ndarray::Array1;
use rayon::prelude::*;

/// The result of [`System::verify`](crate::System::verify).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// ‖b − Vx‖/‖b‖ in the norm of the tolerance; the largest over all right-hand sides.
    pub residual: f64,
    /// The number of rows computed. With fewer than all, `residual` is an estimate.
    pub rows: usize,
}

/// The largest norm over so many `columns` of residuals, from a sample of `rows`. `residuals` gives the
/// scaled ones of a row.
pub(crate) fn sampled_residual(
    order: &[usize],
    rows: Option<usize>,
    team: crate::Team,
    columns: usize,
    residuals: &(dyn Fn(usize) -> Array1<f64> + Sync),
) -> Verification {
    let (rows, count) = sampled_rows(order, rows, team);
    let squares: Vec<Array1<f64>> =
        rows.par_iter().map(|&(i, weight)| residuals(i).pow2() * weight).collect();
    let mut totals = squares.into_iter().fold(Array1::<f64>::zeros(columns), |sum, row| sum + row);
    team.sum_array(totals.view_mut());
    let largest = totals.into_iter().max_by(f64::total_cmp).unwrap_or(0.0);
    Verification { residual: largest.sqrt(), rows: count }
}

/// One random row from each of `rows` equal stretches of the `order`. Returns those that fall to
/// this process, each with the number of rows that it stands for, and the count over all processes.
fn sampled_rows(
    order: &[usize],
    rows: Option<usize>,
    team: crate::Team,
) -> (Vec<(usize, f64)>, usize) {
    let n = order.len();
    let rows = rows.unwrap_or(LEAST_VERIFIED_ROWS.max(VERIFIED_PAIRS / n)).clamp(1, n);
    let draw = |stretch: usize| {
        let positions = stretch * n / rows..(stretch + 1) * n / rows;
        (
            order[fastrand::Rng::with_seed(stretch as u64).usize(positions.clone())],
            positions.len() as f64,
        )
    };
    ((0..rows).filter(|&stretch| team.has_turn(stretch)).map(draw).collect(), rows)
}
