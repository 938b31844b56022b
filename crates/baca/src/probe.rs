//! A check of the estimator against rows of the true matrix.
//!
//! The estimator assumes that the look-ahead removes much of the error. That holds for smooth
//! kernels on well separated clusters, but nothing guarantees it.

use crate::inner::System;
use crate::{Block, Entries, Error, HMatrix, Scalar};
use ndarray::Array1;
use rayon::prelude::*;

const ROWS: usize = 16;

/// Estimates ‖(A − Â)x‖ for each system, and returns the number of entries computed.
///
/// Half of the sampling weight is uniform and half follows `suspicion`. The sample is systematic
/// in tree order, so it covers the geometry.
pub(crate) fn sample_matrix_error<T: Scalar>(
    entries: &impl Entries<T>,
    matrix: &HMatrix<T>,
    systems: &[System<T>],
    suspicion: &Array1<f64>,
    seed: u64,
) -> Result<(Vec<f64>, u64), Error> {
    let order = matrix.partition().row_tree().order();
    let n = order.len();
    let total = suspicion.sum();
    let uniform = 1.0 / n as f64;
    let probability =
        |i: usize| if total.is_normal() { 0.5 * (uniform + suspicion[i] / total) } else { uniform };

    // Each row, with the number of its draws over the number expected.
    let mut sample = Vec::new();
    let mut position = fastrand::Rng::with_seed(seed).f64();
    for &i in order {
        let expected = ROWS as f64 * probability(i);
        let draws = (position + expected).floor() - position.floor();
        position += expected;
        if draws > 0.0 {
            sample.push((i, draws / expected));
        }
    }

    let products: Vec<_> =
        systems.iter().map(|s| matrix.dot(s.x.view())).collect::<Result<_, _>>()?;
    let squared_errors = |&(i, weight): &(usize, f64)| {
        let mut row = vec![T::zero(); n];
        entries.block(&[i], order).row(0, &mut row);
        if let Some(k) = row.iter().position(|value| !value.is_finite()) {
            return Err(hmat::Error::NotFinite { row: i, column: order[k] });
        }
        let error = |(system, product): (&System<T>, &Array1<T>)| {
            let terms = row.iter().zip(order).map(|(&a, &j)| (a * system.x[j]).widen());
            weight * terms.fold(-product[i].widen(), |sum, term| sum + term).norm_sqr()
        };
        Ok(systems.iter().zip(&products).map(error).collect::<Array1<f64>>())
    };
    let mut sums = Array1::zeros(systems.len());
    for errors in sample.par_iter().map(squared_errors).collect::<Vec<_>>() {
        sums += &errors?;
    }
    Ok((sums.sqrt().to_vec(), (sample.len() * n) as u64))
}
