//! A check of the estimator against rows of the true matrix.
//!
//! The estimator assumes that the look-ahead removes much of the error. That holds for smooth
//! kernels on well separated clusters, but nothing guarantees it.

use crate::inner::Systems;
use crate::tree::Partition;
use crate::{Block, Entries, Error, HMatrix, Refinable, Scalar, Team};
use ndarray::{Array1, ArrayView2, aview1};
use num_complex::Complex64;
use rayon::prelude::*;

const ROWS: usize = 16;
/// A first sample above this share of what is allowed cannot tell, and a larger one decides.
const CLEAR: f64 = 0.85;
pub(crate) const MORE_ROWS: usize = 32;

/// Whether any block has low rank, is halved or has rough entries, and so can be wrong.
pub(crate) fn is_approximate<T: Scalar>(matrix: &Refinable<T>) -> bool {
    let is_exact = |(rank, errors): (Option<usize>, hmat::BlockErrors)| {
        rank.is_none() && errors.loss + errors.bias == 0.0
    };
    let are_exact = matrix.matrix().ranks().zip(matrix.errors()).all(is_exact);
    matrix.matrix().team().total(f64::from(!are_exact)) > 0.0
}

/// Estimates ‖(A − Â)x‖ for each system, and returns the number of entries computed.
pub(crate) fn sample_matrix_error<T: Scalar>(
    entries: &impl Entries<T>,
    matrix: &HMatrix<T>,
    systems: &Systems<T>,
    suspicion: &Array1<f64>,
    allowed: f64,
    seed: u64,
) -> Result<(Vec<f64>, u64), Error> {
    let sample = |count, seed| {
        let rows = sample_rows(
            entries,
            matrix.partition(),
            systems.x.view(),
            suspicion,
            count,
            seed,
            matrix.team(),
        )?;
        let squares = rows.iter().fold(Array1::<f64>::zeros(systems.x.ncols()), |sum, row| {
            sum + row.errors(systems).pow2() * row.weight
        });
        Ok::<_, Error>((squares, (rows.len() * systems.x.nrows()) as u64))
    };
    let (first, computed) = sample(ROWS, 2 * seed)?;
    if first.iter().all(|&square| square.sqrt() <= CLEAR * allowed) {
        return Ok((first.sqrt().to_vec(), computed));
    }
    let (second, more) = sample(MORE_ROWS, 2 * seed + 1)?;
    let mean = (first * ROWS as f64 + second * MORE_ROWS as f64) / (ROWS + MORE_ROWS) as f64;
    Ok((mean.sqrt().to_vec(), computed + more))
}

/// One row of A·x.
pub(crate) struct Row {
    pub index: usize,
    /// The number of rows that it stands for.
    pub weight: f64,
    /// For each column of x.
    pub products: Vec<Complex64>,
}

impl Row {
    /// |(A − Â)·x| for each system.
    pub fn errors<T: Scalar>(&self, systems: &Systems<T>) -> Array1<f64> {
        let approximate =
            |c: usize| (systems.b[[self.index, c]] - systems.residuals[[self.index, c]]).widen();
        self.products.iter().enumerate().map(|(c, exact)| (exact - approximate(c)).norm()).collect()
    }
}

/// About this many `rows`. Half of the sampling weight is uniform and half follows `suspicion`.
/// The sample is systematic in tree order, so it covers the geometry.
pub(crate) fn sample_rows<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &Partition,
    x: ArrayView2<'_, T>,
    suspicion: &Array1<f64>,
    rows: usize,
    seed: u64,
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
        let expected = rows as f64 * probability(i);
        let draws = (position + expected).floor() - position.floor();
        position += expected;
        if draws > 0.0 {
            sample.push((i, draws / expected));
        }
    }

    let ordered: Vec<Vec<T>> =
        x.columns().into_iter().map(|x| order.iter().map(|&j| x[j]).collect()).collect();
    let compute = |(number, &(i, _)): (usize, &(usize, f64))| {
        if !team.has_turn(number) {
            return Ok(vec![Complex64::ZERO; ordered.len()]);
        }
        let mut row = vec![T::zero(); order.len()];
        entries.block(&[i], order).fill_row(0, &mut row);
        if let Some(k) = row.iter().position(|value| !value.is_finite()) {
            return Err(hmat::Error::NotFinite { row: i, column: order[k] });
        }
        // Short sums in the precision of the matrix, and the long one in double precision.
        let product = |x: &Vec<T>| {
            row.chunks(256).zip(x.chunks(256)).map(|(a, x)| aview1(a).dot(&aview1(x)).widen()).sum()
        };
        Ok(ordered.iter().map(product).collect())
    };
    let results: Vec<Result<Vec<Complex64>, _>> =
        sample.par_iter().enumerate().map(compute).collect();
    let mut products = team.agree(results.into_iter().collect::<Result<Vec<_>, _>>())?.concat();
    team.sum(&mut products);
    let rows = sample.into_iter().zip(products.chunks(ordered.len().max(1)));
    Ok(rows.map(|((index, weight), own)| Row { index, weight, products: own.to_vec() }).collect())
}
