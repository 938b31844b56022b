//! A few rows of a matrix from which all others follow: an interpolative decomposition.
//!
//! Gram–Schmidt with pivoting writes the matrix as L·Q + R. The rows of Q are orthonormal, L is
//! triangular in the rows that were chosen, and the remainder R vanishes in those.
//!
//! ```
//! use dense_kernels::skeleton::Skeleton;
//!
//! // Row 0 is half of row 1, plus a quarter of row 2.
//! let rows = [[1.0, 0.25], [2.0, 0.0], [0.0, 1.0]];
//! let mut skeleton = Skeleton::<f64>::new((3, 2), |i, row| row.copy_from_slice(&rows[i]));
//! while skeleton.step() {}
//! assert_eq!(skeleton.order(), [1, 2, 0]);
//! assert_eq!(skeleton.weights(), [0.5, 0.25]);
//! ```

use crate::Scalar;
use crate::tuning::NORM_DOWNDATE_IN_ROUNDINGS;
use crate::vectors::{squared_norm, vectorised};
use pulp::{Arch, Simd, WithSimd};

/// Rows are filled up with zeros to a multiple of this, which fills the widest register.
const CHUNK: usize = 16;

/// The state of the decomposition. The squares of the entries must lie in the range of `T`.
#[derive(Debug, Clone)]
pub struct Skeleton<T> {
    /// The rows of Q and then those of R, each of the length `stride`.
    rows: Vec<T>,
    stride: usize,
    columns: usize,
    order: Vec<usize>,
    /// L column by column, with its rows in their first order.
    factor: Vec<T>,
    /// For each row of R: its squared norm, and the value below which that must be summed anew.
    squares: Vec<[f64; 2]>,
    rank: usize,
}

impl<T: Scalar> Skeleton<T> {
    /// For a matrix of this `shape`. `fill` is given the number of each row, and writes it.
    pub fn new((count, columns): (usize, usize), mut fill: impl FnMut(usize, &mut [T])) -> Self {
        let stride = columns.max(1).next_multiple_of(CHUNK);
        let mut rows = vec![T::zero(); count * stride];
        rows.chunks_exact_mut(stride).enumerate().for_each(|(i, row)| fill(i, &mut row[..columns]));
        let squares = rows.chunks_exact(stride).map(measured).collect();
        let (order, factor) =
            ((0..count).collect(), Vec::with_capacity(count * count.min(columns)));
        Self { rows, stride, columns, order, factor, squares, rank: 0 }
    }

    /// The number of rows that have been chosen.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The numbers of all rows: the chosen ones in the order of their choice, and then the others.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The Frobenius norm of R.
    pub fn remainder(&self) -> f64 {
        self.squares[self.rank..].iter().map(|own| own[0]).sum::<f64>().sqrt()
    }

    /// Chooses the row that is largest in R. Returns false if R vanishes.
    pub fn step(&mut self) -> bool {
        let (k, stride, count) = (self.rank, self.stride, self.order.len());
        let larger =
            |a: usize, b: usize| if self.squares[b][0] > self.squares[a][0] { b } else { a };
        let Some(pivot) = (k..count).reduce(larger).filter(|_| k < self.columns) else {
            return false;
        };
        let length = squared_norm(&self.rows[pivot * stride..][..stride]).sqrt();
        if length * length <= T::TINY {
            return false;
        }
        self.order.swap(k, pivot);
        self.squares.swap(k, pivot);
        let (chosen, others) = self.rows[k * stride..].split_at_mut(stride);
        if pivot > k {
            chosen.swap_with_slice(&mut others[(pivot - k - 1) * stride..][..stride]);
        }
        let inverse = T::one().scaled(length.recip());
        chosen.iter_mut().for_each(|value| *value *= inverse);

        self.factor.resize((k + 1) * count, T::zero());
        let column = &mut self.factor[k * count..];
        column[self.order[k]] = T::one().scaled(length);
        let order = &self.order[k + 1..];
        Arch::new().dispatch(Project { unit: chosen, rows: others, order, column });
        let rest = others.chunks_exact(stride).zip(order).zip(&mut self.squares[k + 1..]);
        for ((row, &i), square) in rest {
            square[0] -= column[i].squared_modulus();
            if square[0] < square[1] {
                *square = measured(row);
            }
        }
        self.rank += 1;
        true
    }

    /// Column `k` of L, with its rows in their first order. As with indexing, it panics from the
    /// rank on.
    pub fn factor(&self, k: usize) -> &[T] {
        &self.factor[k * self.order.len()..][..self.order.len()]
    }

    /// For each column, its squared norm in Q and that in R. The first is its *leverage*: if the
    /// column were left out of the fit, its remainder would be larger by 1/(1 − leverage).
    pub fn column_squares(&self) -> [Vec<f64>; 2] {
        let (chosen, others) = self.rows.split_at(self.rank * self.stride);
        [chosen, others].map(|rows| {
            let mut sums = vec![0.0; self.columns];
            vectorised(
                #[inline(always)]
                || {
                    for row in rows.chunks_exact(self.stride) {
                        for (sum, value) in sums.iter_mut().zip(row) {
                            *sum += value.squared_modulus();
                        }
                    }
                },
            );
            sums
        })
    }

    /// The matrix that takes the chosen rows to the others, in the least squares. It has the rows
    /// and columns of [`Skeleton::order`], and is stored column by column.
    pub fn weights(&self) -> Vec<T> {
        let others = &self.order[self.rank..];
        self.divided(others.len(), |i, k| self.factor(k)[others[i]])
    }

    /// The matrix that takes the chosen rows to the last `count` rows of Q, column by column.
    /// `count` is taken as at most the rank.
    pub fn last_directions(&self, count: usize) -> Vec<T> {
        let first = self.rank.saturating_sub(count);
        self.divided(self.rank - first, |i, k| if k == first + i { T::one() } else { T::zero() })
    }

    /// The matrix with so many `rows` and this `entry`, times the inverse of L in the chosen rows.
    fn divided(&self, rows: usize, entry: impl Fn(usize, usize) -> T) -> Vec<T> {
        let mut result = vec![T::zero(); rows * self.rank];
        vectorised(
            #[inline(always)]
            || {
                for k in (0..self.rank).rev() {
                    let (own, later) = result[k * rows..].split_at_mut(rows);
                    own.iter_mut().enumerate().for_each(|(i, value)| *value = entry(i, k));
                    for (column, &i) in later.chunks_exact(rows.max(1)).zip(&self.order[k + 1..]) {
                        let weight = self.factor(k)[i];
                        for (value, &other) in own.iter_mut().zip(column) {
                            *value -= weight * other;
                        }
                    }
                    let inverse = self.factor(k)[self.order[k]].recip();
                    own.iter_mut().for_each(|value| *value *= inverse);
                }
            },
        );
        result
    }
}

/// An item of [`Skeleton::squares`].
fn measured<T: Scalar>(row: &[T]) -> [f64; 2] {
    let square = squared_norm(row);
    [square, NORM_DOWNDATE_IN_ROUNDINGS * T::EPSILON * square]
}

/// Takes from each of the `rows` its part along `unit`, and writes that part into the `column`.
struct Project<'a, T> {
    unit: &'a [T],
    rows: &'a mut [T],
    /// For each row, its place in the column.
    order: &'a [usize],
    column: &'a mut [T],
}

impl<T: Scalar> WithSimd for Project<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { unit, rows, order, column } = self;
        let conjugated =
            Vec::from_iter(unit.iter().filter(|_| T::IS_COMPLEX).map(|own| own.conj()));
        let dual = T::packs::<S>(if T::IS_COMPLEX { &conjugated } else { unit }).0;
        // In two loops, so that no row waits for its own sum.
        for (row, &i) in rows.chunks_exact(unit.len()).zip(order) {
            let mut sum = T::splat(simd, T::zero());
            for (&value, &dual) in T::packs::<S>(row).0.iter().zip(dual) {
                sum = T::fused(simd, [value, dual], sum);
            }
            column[i] = T::total(simd, sum);
        }
        for (row, &i) in rows.chunks_exact_mut(unit.len()).zip(order) {
            let weight = T::splat(simd, -column[i]);
            for (value, &unit) in T::packs_mut::<S>(row).0.iter_mut().zip(T::packs::<S>(unit).0) {
                *value = T::fused(simd, [weight, unit], *value);
            }
        }
    }
}
