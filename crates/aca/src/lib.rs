//! Adaptive cross approximation (ACA): a low-rank matrix from a few rows and columns.
//!
//! [`approximate`] compresses one [`Block`]. [`Aca`] is the same algorithm as a state that can
//! be advanced cross by cross, put aside and resumed. [`Entries`] describes a whole matrix, from
//! which blocks are cut.
//!
//! ```
//! use aca::{Entries, Options};
//!
//! let kernel = |i: usize, j: usize| 1.0 / (j as f64 - i as f64);
//! let (rows, columns): (Vec<_>, Vec<_>) = ((0..500).collect(), (1000..1500).collect());
//! let (low_rank, _) = aca::approximate(&mut kernel.block(&rows, &columns), &Options::new(1e-8))?;
//!
//! assert!(low_rank.rank() < 10);
//! assert!((low_rank.to_dense()[[7, 9]] - kernel(7, 1009)).abs() < 1e-10);
//! # Ok::<(), aca::Error>(())
//! ```
//!
//! # What sampling cannot see
//!
//! Partial pivoting looks at O(rank) rows and columns, so its error is an estimate. An entry
//! that breaks the pattern of its neighbours goes unnoticed unless its row or column is looked
//! at. [`Pivoting`] says which are. Only [`full_pivoting`], which reads every entry, guarantees
//! its tolerance.

mod abreast;
mod cross;
mod cross_sums;
pub mod dense;
mod dispatch;
mod entries;
mod full;
pub mod half;
pub mod kernels;
mod lookout;
mod low_rank;
mod pivoting;
mod samples;
mod scalar;
mod single;
mod survey;
mod sweep;
mod values;

pub use cross::{Aca, Options, Stop, Suspended, approximate};
pub use entries::{Block, Entries};
pub use full::full_pivoting;
pub use low_rank::LowRank;
pub use pivoting::Pivoting;
pub use scalar::Scalar;

/// Why a block cannot be approximated or factorised.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An entry is NaN or infinite.
    #[error("entry ({row}, {column}) is not finite")]
    NotFinite {
        /// Its row within the block.
        row: usize,
        /// Its column within the block.
        column: usize,
    },
    /// An argument has the wrong shape.
    #[error("expected a matrix of shape {expected:?}, found {found:?}")]
    ShapeMismatch {
        /// The shape needed.
        expected: (usize, usize),
        /// The shape given.
        found: (usize, usize),
    },
    /// A tolerance is negative or NaN.
    #[error("a tolerance must be zero or positive, not {0}")]
    BadTolerance(f64),
    /// Cholesky met a pivot that is not positive.
    #[error("the matrix is not positive definite")]
    NotPositiveDefinite,
    /// LU met a pivot that is zero.
    #[error("the matrix is singular")]
    Singular,
    /// The dense backend gave up.
    #[error("a dense factorisation failed: {0}")]
    Factorisation(String),
}

fn check_tolerance(tolerance: f64) -> Result<(), Error> {
    if tolerance >= 0.0 { Ok(()) } else { Err(Error::BadTolerance(tolerance)) }
}

fn check_finite<T: Scalar>(matrix: ndarray::ArrayView2<'_, T>) -> Result<(), Error> {
    if matrix.fold(true, |all, value| all & value.is_finite()) {
        return Ok(());
    }
    match matrix.indexed_iter().find(|(_, value)| !value.is_finite()) {
        Some(((row, column), _)) => Err(Error::NotFinite { row, column }),
        None => Ok(()),
    }
}
