//! Entries whose type is known only at run time.

use crate::{Block, Entries, Failure, Scalar};

/// [`Entries`] behind a pointer, for a kernel that is chosen at run time. All entries implement it,
/// and keep their own blocks. A `Box` or a reference of it is [`Entries`] again.
///
/// ```
/// use aca::{DynEntries, Entries};
///
/// let kernels: [Box<dyn DynEntries<f64>>; 2] =
///     [Box::new(ndarray::Array2::eye(9)), Box::new(|i: usize, j: usize| (i * j) as f64)];
/// assert_eq!(kernels.map(|kernel| kernel.entry(3, 3)), [1.0, 9.0]);
/// ```
pub trait DynEntries<T: Scalar>: Sync {
    /// [`Entries::entry`].
    fn dyn_entry(&self, row: usize, column: usize) -> T;
    /// [`Entries::block`], in a box.
    fn dyn_block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> Box<dyn Block<T> + 'a>;
    /// [`Entries::shape`].
    fn dyn_shape(&self) -> Option<(usize, usize)>;
    /// [`Entries::is_smooth`].
    fn dyn_is_smooth(&self) -> bool;
}

impl<T: Scalar, E: Entries<T>> DynEntries<T> for E {
    fn dyn_entry(&self, row: usize, column: usize) -> T {
        self.entry(row, column)
    }

    fn dyn_block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> Box<dyn Block<T> + 'a> {
        Box::new(self.block(rows, columns))
    }

    fn dyn_shape(&self) -> Option<(usize, usize)> {
        self.shape()
    }

    fn dyn_is_smooth(&self) -> bool {
        self.is_smooth()
    }
}

/// A generic `Box<E>` or `&E` would overlap with the closures, so each pointer is named.
macro_rules! entries_behind {
    ($($pointer:ty),*) => {$(
        impl<T: Scalar> Entries<T> for $pointer {
            fn entry(&self, row: usize, column: usize) -> T {
                (**self).dyn_entry(row, column)
            }

            fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
                (**self).dyn_block(rows, columns)
            }

            fn shape(&self) -> Option<(usize, usize)> {
                (**self).dyn_shape()
            }

            fn is_smooth(&self) -> bool {
                (**self).dyn_is_smooth()
            }
        }
    )*};
}
entries_behind!(
    &(dyn DynEntries<T> + '_),
    Box<dyn DynEntries<T> + '_>,
    Box<dyn DynEntries<T> + Send + '_>
);

impl<T: Scalar> Block<T> for Box<dyn Block<T> + '_> {
    fn shape(&self) -> (usize, usize) {
        (**self).shape()
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        (**self).entry(i, j)
    }

    fn fill_row(&mut self, i: usize, out: &mut [T]) {
        (**self).fill_row(i, out);
    }

    fn fill_column(&mut self, j: usize, out: &mut [T]) {
        (**self).fill_column(j, out);
    }

    fn fill(&mut self, out: &mut [T]) {
        (**self).fill(out);
    }

    fn fill_upper(&mut self, out: &mut [T]) {
        (**self).fill_upper(out);
    }

    fn fill_scattered(&mut self, places: &[[usize; 2]], out: &mut [T]) {
        (**self).fill_scattered(places, out);
    }

    fn roughen(&mut self, roughness: f64) {
        (**self).roughen(roughness);
    }

    fn mean_error(&self) -> f64 {
        (**self).mean_error()
    }

    fn failure(&self) -> Option<Failure> {
        (**self).failure()
    }
}
