//! Gauss–Jordan elimination in place, for small matrices that need no pivoting.

use crate::Scalar;
use crate::vectors::{reciprocal, vectorised};

/// Columns are worked on in runs of this many values, which fills the widest register.
const CHUNK: usize = 16;

/// A square matrix in the precision of `T`, whose unknowns can be exchanged with their right-hand
/// sides one by one. After some of them it holds the Schur complement on the others, and after all
/// of them the inverse.
///
/// ```
/// use dense_kernels::factorise::Exchange;
///
/// let mut a = Exchange::<f64>::new(ndarray::array![[2.0, 1.0], [1.0, 1.0]].view());
/// assert_eq!([a.exchange(0), a.exchange(1)], [2.0, 0.5]);
/// assert_eq!([a.column(0), a.column(1)], [[1.0, -1.0], [-1.0, 2.0]]);
/// ```
#[derive(Debug, Clone)]
pub struct Exchange<T> {
    /// The columns, filled up with zeros, and then room for one more.
    values: Vec<[T; CHUNK]>,
    size: usize,
}

impl<T: Scalar> Exchange<T> {
    /// As with indexing, it panics unless `a` is square.
    pub fn new(a: ndarray::ArrayView2<'_, T>) -> Self {
        assert!(a.is_square());
        let (size, runs) = (a.nrows(), a.nrows().div_ceil(CHUNK).max(1));
        let mut values = vec![[T::zero(); CHUNK]; (size + 1) * runs];
        for (own, column) in values.chunks_exact_mut(runs).zip(a.columns()) {
            ndarray::aview_mut1(&mut own.as_flattened_mut()[..size]).assign(&column);
        }
        Self { values, size }
    }

    /// Column `j` as it now is.
    pub fn column(&self, j: usize) -> &[T] {
        &self.values[j * self.size.div_ceil(CHUNK)..].as_flattened()[..self.size]
    }

    /// Exchanges unknown `k`, and returns its pivot. Unless that is well away from 0, the matrix is
    /// spoilt.
    pub fn exchange(&mut self, k: usize) -> T {
        let (pivot, runs) = (self.column(k)[k], self.size.div_ceil(CHUNK));
        let (columns, step) = self.values.split_at_mut(self.size * runs);
        let inverse = reciprocal(pivot);
        step.copy_from_slice(&columns[k * runs..][..runs]);
        step.as_flattened_mut().iter_mut().for_each(|value| *value *= inverse);
        vectorised(
            #[inline(always)]
            || {
                for column in columns.chunks_exact_mut(runs) {
                    let weight = column.as_flattened()[k];
                    for (run, step) in column.iter_mut().zip(&*step) {
                        let (mut own, step) = (*run, *step);
                        for lane in 0..CHUNK {
                            own[lane] -= weight * step[lane];
                        }
                        *run = own;
                    }
                    column.as_flattened_mut()[k] = -weight * inverse;
                }
            },
        );
        step.as_flattened_mut()[k] = inverse;
        columns[k * runs..][..runs].copy_from_slice(step);
        pivot
    }
}
