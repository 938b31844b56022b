//! Norms and checks of the caller's vectors.

use crate::{Error, Scalar};
use ndarray::{Array2, ArrayView2, AsArray, ShapeBuilder, Zip};
use rayon::prelude::*;

/// The Euclidean norm.
pub(crate) fn norm<'a, T: Scalar>(values: impl AsArray<'a, T>) -> f64 {
    let values = values.into();
    let plain = || values.iter().map(|value| value.squared_modulus()).sum();
    values.as_slice().map_or_else(plain, dense_kernels::vectors::squared_norm).sqrt()
}

/// Fails unless all columns have the `expected` length and are finite.
pub(crate) fn check_vectors<T: Scalar>(
    vectors: ArrayView2<'_, T>,
    expected: usize,
) -> Result<(), Error> {
    if vectors.nrows() != expected {
        return Err(hmat::Error::LengthMismatch { expected, found: vectors.nrows() }.into());
    }
    if vectors.fold(true, |all, value| all & value.is_finite()) {
        return Ok(());
    }
    let bad = vectors.indexed_iter().find(|(_, value)| !value.is_finite());
    bad.map_or(Ok(()), |((row, column), _)| Err(Error::BadVector { row, column }))
}

/// The `map` of each of the `values` with its row and column, stored column by column. It must
/// keep 0, which is not written, so that the pages of a local right-hand side stay untouched.
pub(crate) fn by_columns<T: Scalar>(
    values: ArrayView2<'_, T>,
    map: impl Fn(usize, usize, T) -> T + Sync,
) -> Array2<T> {
    let mut result = Array2::zeros(values.dim().f());
    Vec::from_iter(result.columns_mut()).into_par_iter().enumerate().for_each(|(c, column)| {
        Zip::indexed(column).and(values.column(c)).for_each(|i, own, &value| {
            if !value.is_zero() {
                *own = map(i, c, value);
            }
        });
    });
    result
}
