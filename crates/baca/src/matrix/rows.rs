//! Rows of the true matrix, which check the estimator.
//!
//! The estimator assumes that the look-ahead removes much of the error. That holds for smooth
//! kernels on well separated clusters, but nothing guarantees it. The rows also show what rounding
//! adds to a product, so even an exact matrix is checked.

use super::adaptive::{Row, Sample};
use super::source::Source;
use crate::tree::Partition;
use crate::tuning::{COLUMNS_PER_CHECK, ROWS_PER_CHECK};
use crate::{Block, Error, Scalar, Team};
use dense_kernels::vectors::wide_dot;
use ndarray::ArrayView2;
use num_complex::Complex64;
use rayon::prelude::*;

/// Draws rows and multiplies them with x. The draws are evenly spaced along the tree order, so they
/// cover the geometry. The processes take turns on pieces of the rows, and all get all.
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

    let sizes: Vec<f64> = sizes.iter().map(|&size| significand(size)).collect();
    let (count, pieces) = (x.ncols(), order.len().div_ceil(COLUMNS_PER_CHECK));
    let of_run = |(number, run): (usize, &[(usize, f64)])| {
        let rows = Vec::from_iter(run.iter().map(|own| own.0));
        let own = order
            .par_chunks(COLUMNS_PER_CHECK)
            .enumerate()
            .filter(|own| team.has_turn(number * pieces + own.0));
        let terms: Vec<_> =
            own.map(|(_, columns)| terms(source, [&rows, columns], x, &sizes)).collect();
        let mut sums = vec![Complex64::ZERO; rows.len() * count];
        for terms in terms {
            sums.iter_mut().zip(terms?).for_each(|(sum, term)| *sum += term);
        }
        Ok(sums)
    };
    let results: Vec<Result<Vec<Complex64>, hmat::Error>> =
        sample.par_chunks(ROWS_PER_CHECK).enumerate().map(of_run).collect();
    let mut products = team.agree(results.into_iter().collect::<Result<Vec<_>, _>>())?.concat();
    team.sum(&mut products);
    let rows = sample.into_iter().zip(products.chunks(count.max(1)));
    Ok(rows.map(|((index, weight), own)| Row { index, weight, products: own.to_vec() }).collect())
}

/// What some `columns` of S·A·S add to some `rows` of its product with `x`, row by row.
///
/// The entries of A itself meet the solution as the caller will get it, which is S·x times its
/// `sizes`, so that the rounding of both scalings counts too. A power of two does not round, and is
/// left out of the sizes against overflow.
fn terms<T: Scalar>(
    source: &Source<'_, T>,
    [rows, columns]: [&[usize]; 2],
    x: ArrayView2<'_, T>,
    sizes: &[f64],
) -> Result<Vec<Complex64>, hmat::Error> {
    let (mut block, mut entries) =
        (source.plain_block(rows, columns), vec![T::zero(); rows.len() * columns.len()]);
    for (k, row) in entries.chunks_exact_mut(columns.len()).enumerate() {
        block.fill_row(k, row);
        if let Some(j) = row.iter().position(|value| !value.is_finite()) {
            return Err(hmat::Error::of_entry(rows[k], columns[j], block.failure()));
        }
    }
    let (mut terms, mut returned) = (vec![Complex64::ZERO; rows.len() * sizes.len()], Vec::new());
    for (c, (x, size)) in x.columns().into_iter().zip(sizes).enumerate() {
        returned.clear();
        returned.extend(columns.iter().map(|&j| x[j].scaled(source.scaling.at(j) * size)));
        for (k, (row, &i)) in entries.chunks_exact(columns.len()).zip(rows).enumerate() {
            terms[k * sizes.len() + c] = wide_dot(row, &returned) * (source.scaling.at(i) / size);
        }
    }
    Ok(terms)
}

/// The number in [1, 2) that has the digits of `value`.
fn significand(value: f64) -> f64 {
    let digits = (1 << (f64::MANTISSA_DIGITS - 1)) - 1;
    f64::from_bits(value.to_bits() & digits | 1f64.to_bits())
}
