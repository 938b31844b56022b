//! Rows of the true matrix, which check the estimator.
//!
//! The estimator assumes that the look-ahead removes much of the error. That holds for smooth
//! kernels on well separated clusters, but nothing guarantees it. The rows also show what rounding
//! adds to a product, so even an exact matrix is checked.

use super::adaptive::{Row, Sample};
use super::source::Source;
use crate::tree::Partition;
use crate::tuning::{ROWS_PER_CHECK, SYSTEMS_PER_BATCH};
use crate::{Block, Error, Scalar, Team};
use dense_kernels::vectors::wide_dot;
use ndarray::ArrayView1;
use num_complex::Complex64;
use rayon::prelude::*;

/// Draws rows and multiplies them with x. The draws are evenly spaced along the tree order, so they
/// cover the geometry. The processes take turns on the rows, and all get all.
pub(crate) fn true_rows<T: Scalar>(
    source: &Source<'_, T>,
    partition: &Partition,
    Sample { x, sizes, suspicion, draws, seed }: Sample<'_, T>,
    team: Team,
) -> Result<Vec<Row>, Error> {
    let order = partition.column_tree().order();
    let total = suspicion.sum();
    let uniform = 1.0 / suspicion.len() as f64;
    let probability =
        |i: usize| if total.is_normal() { 0.5 * (uniform + suspicion[i] / total) } else { uniform };

    // Each row, with the number of its draws over the number expected.
    let mut sample = Vec::new();
    let mut position = fastrand::Rng::with_seed(seed).f64();
    for &i in partition.row_tree().order() {
        let expected = draws.map_or(1.0, |draws| draws as f64 * probability(i));
        let hits = draws.map_or(1.0, |_| (position + expected).floor() - position.floor());
        position += expected;
        if hits > 0.0 {
            sample.push((i, hits / expected));
        }
    }

    // The rows of A itself meet the solution as the caller will get it, so that the rounding of
    // both scalings counts too. A power of two does not round, and is left out against overflow.
    let sizes: Vec<f64> = sizes.iter().map(|&size| significand(size)).collect();
    let as_returned = |(x, size): (ArrayView1<'_, T>, &f64)| {
        order.iter().map(|&j| x[j].scaled(source.factor(j) * size)).collect()
    };
    let ordered: Vec<Vec<T>> =
        Vec::from_iter(x.columns()).into_par_iter().zip(&sizes).map(as_returned).collect();
    let row = |i: usize| {
        let (mut row, own) = (vec![T::zero(); order.len()], [i]);
        let mut block = source.plain_block(&own, order);
        block.fill_row(0, &mut row);
        match row.iter().position(|value| !value.is_finite()) {
            Some(k) => Err(hmat::Error::of_entry(i, order[k], block.failure())),
            None => Ok(row),
        }
    };
    // With many columns, several rows meet each while it is in the cache.
    let (count, per_task) =
        (ordered.len(), ordered.len().div_ceil(SYSTEMS_PER_BATCH).clamp(1, ROWS_PER_CHECK));
    let compute = |(number, run): (usize, &[(usize, f64)])| {
        let mut products = vec![Complex64::ZERO; run.len() * count];
        let own = run.iter().filter(|_| team.has_turn(number));
        let rows = own
            .map(|&(i, _)| Ok((row(i)?, source.factor(i))))
            .collect::<Result<Vec<_>, hmat::Error>>()?;
        for (c, (x, size)) in ordered.iter().zip(&sizes).enumerate() {
            for (k, (row, factor)) in rows.iter().enumerate() {
                products[k * count + c] = wide_dot(row, x) * (factor / size);
            }
        }
        Ok(products)
    };
    let results: Vec<Result<Vec<Complex64>, hmat::Error>> =
        sample.par_chunks(per_task).enumerate().map(compute).collect();
    let mut products = team.agree(results.into_iter().collect::<Result<Vec<_>, _>>())?.concat();
    team.sum(&mut products);
    let rows = sample.into_iter().zip(products.chunks(ordered.len().max(1)));
    Ok(rows.map(|((index, weight), own)| Row { index, weight, products: own.to_vec() }).collect())
}

/// The number in [1, 2) that has the digits of `value`.
fn significand(value: f64) -> f64 {
    let digits = (1 << (f64::MANTISSA_DIGITS - 1)) - 1;
    f64::from_bits(value.to_bits() & digits | 1f64.to_bits())
}
