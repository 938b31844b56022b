//! Matrices that are given by their entries.

use crate::tuning::SCATTERED_RUN;
use crate::{Error, Failure, Scalar};
use ndarray::{ArrayBase, ArrayView2, Data, Ix2};
use std::sync::Arc;

/// A matrix whose entries are computed on demand. Any `Fn(usize, usize) -> T + Sync` is one, and
/// so are arrays, their views, and an `Arc` of any entries.
///
/// Only [`Entries::entry`] is required. A source that is faster in bulk overrides
/// [`Entries::block`], which is also the place to prepare once per block.
pub trait Entries<T: Scalar>: Sync {
    /// The entry in the caller's own numbering.
    fn entry(&self, row: usize, column: usize) -> T;

    /// The submatrix of the given rows and columns.
    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
        Submatrix { entries: self, rows, columns }
    }

    /// The numbers of rows and columns, if they are fixed. Callers check them.
    fn shape(&self) -> Option<(usize, usize)> {
        None
    }

    /// Whether the kernel is asymptotically smooth, as 1/r and log r are: it has no kink and no
    /// range, and only changes by powers of the distance. `hmat` then trusts the pivots of ACA, and
    /// does not check its far blocks. [`Smooth`](crate::Smooth) says so for any entries.
    fn is_smooth(&self) -> bool {
        false
    }
}

impl<T: Scalar, F: Fn(usize, usize) -> T + Sync + ?Sized> Entries<T> for F {
    fn entry(&self, row: usize, column: usize) -> T {
        self(row, column)
    }
}

impl<T: Scalar, S: Data<Elem = T> + Sync> Entries<T> for ArrayBase<S, Ix2> {
    fn entry(&self, row: usize, column: usize) -> T {
        self[[row, column]]
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some(self.dim())
    }
}

impl<T: Scalar, E: Entries<T> + Send + ?Sized> Entries<T> for Arc<E> {
    fn entry(&self, row: usize, column: usize) -> T {
        E::entry(self, row, column)
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
        E::block(self, rows, columns)
    }

    fn shape(&self) -> Option<(usize, usize)> {
        E::shape(self)
    }

    fn is_smooth(&self) -> bool {
        E::is_smooth(self)
    }
}

/// The same entries, with the promise of [`Entries::is_smooth`].
///
/// ```
/// use aca::{Entries, Smooth};
///
/// assert!(Smooth(|i: usize, j: usize| 1.0 / (0.5 + i.abs_diff(j) as f64)).is_smooth());
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Smooth<E>(pub E);

impl<T: Scalar, E: Entries<T>> Entries<T> for Smooth<E> {
    fn entry(&self, row: usize, column: usize) -> T {
        self.0.entry(row, column)
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
        self.0.block(rows, columns)
    }

    fn shape(&self) -> Option<(usize, usize)> {
        self.0.shape()
    }

    fn is_smooth(&self) -> bool {
        true
    }
}

/// One block, with rows and columns numbered from 0. An `ArrayView2` is one.
///
/// The methods write into contiguous storage, hence slices. A slice may be shorter than the row
/// or column, and then takes its first entries.
pub trait Block<T: Scalar> {
    /// The numbers of rows and columns.
    fn shape(&self) -> (usize, usize);

    /// One entry.
    fn entry(&mut self, i: usize, j: usize) -> T;

    /// Writes row `i`.
    fn fill_row(&mut self, i: usize, out: &mut [T]) {
        out.iter_mut().enumerate().for_each(|(j, value)| *value = self.entry(i, j));
    }

    /// Writes column `j`.
    fn fill_column(&mut self, j: usize, out: &mut [T]) {
        out.iter_mut().enumerate().for_each(|(i, value)| *value = self.entry(i, j));
    }

    /// Writes the whole block, column by column.
    fn fill(&mut self, out: &mut [T]) {
        for (j, column) in out.chunks_exact_mut(self.shape().0.max(1)).enumerate() {
            self.fill_column(j, column);
        }
    }

    /// Writes the upper triangle of a square block, column by column.
    fn fill_upper(&mut self, out: &mut [T]) {
        for j in 0..self.shape().1 {
            self.fill_column(j, &mut out[j * (j + 1) / 2..][..=j]);
        }
    }

    /// Writes the entries at some `places`, each a row and a column. The samples of the remainder are read
    /// so, which spares a source whose calls are dear one call for each.
    fn fill_scattered(&mut self, places: &[[usize; 2]], out: &mut [T]) {
        out.iter_mut().zip(places).for_each(|(value, &[i, j])| *value = self.entry(i, j));
    }

    /// Lets the source trade accuracy for time from now on, as by a quadrature of lower order.
    ///
    /// A block begins exact, at the `roughness` 0. At 1 it takes its own guess of what a solve
    /// needs, and between them its error should be about proportional to `roughness`. The same
    /// roughness must give the same rows, columns and single entries. A source that does this must
    /// also give its [`Block::mean_error`].
    fn roughen(&mut self, _roughness: f64) {}

    /// The mean modulus of the error that [`Block::roughen`] is expected to have caused in the
    /// entries filled so far. Such errors are taken to add up along a row. A block that says 0
    /// counts as exact.
    fn mean_error(&self) -> f64 {
        0.0
    }

    /// Why an entry could not be computed. A source that fails writes NaN for what it cannot give,
    /// and has the cause here. One that has failed before any entry is asked for is not read at
    /// all.
    fn failure(&self) -> Option<Failure> {
        None
    }
}

/// Gives `take` the entry of a `block` at each of the `places`. Fails at one that is not finite.
pub(crate) fn read_scattered<T: Scalar>(
    block: &mut impl Block<T>,
    mut places: impl Iterator<Item = [usize; 2]>,
    mut take: impl FnMut([usize; 2], T),
) -> Result<(), Error> {
    let (mut run, mut values) = ([[0; 2]; SCATTERED_RUN], [T::zero(); SCATTERED_RUN]);
    loop {
        let mut count = 0;
        for place in places.by_ref().take(SCATTERED_RUN) {
            (run[count], count) = (place, count + 1);
        }
        if count == 0 {
            return Ok(());
        }
        block.fill_scattered(&run[..count], &mut values[..count]);
        for (&[row, column], &value) in run[..count].iter().zip(&values) {
            if !value.is_finite() {
                return Err(Error::NotFinite { row, column });
            }
            take([row, column], value);
        }
    }
}

impl<T: Scalar> Block<T> for ArrayView2<'_, T> {
    fn shape(&self) -> (usize, usize) {
        self.dim()
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        self[[i, j]]
    }
}

struct Submatrix<'a, E: ?Sized> {
    entries: &'a E,
    rows: &'a [usize],
    columns: &'a [usize],
}

impl<T: Scalar, E: Entries<T> + ?Sized> Block<T> for Submatrix<'_, E> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        self.entries.entry(self.rows[i], self.columns[j])
    }
}
