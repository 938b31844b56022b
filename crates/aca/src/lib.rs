//! Adaptive cross approximation (ACA): a matrix of low rank from a few of its rows and columns.
//!
//! A *cross* is one column times one row of what is still unexplained, divided by the entry where
//! they meet. Where the entries come from a smooth function, as between two distant clusters of
//! points, each cross gains a fixed share of a digit, and the rest of the block is never computed.
//!
//! # Compress a block
//!
//! Any closure of a row and a column is a matrix of [`Entries`]. Cut a [`Block`] from it, and
//! [`approximate`] that.
//!
//! ```
//! use aca::{Entries, Options};
//!
//! let kernel = |i: usize, j: usize| 1.0 / (j as f64 - i as f64);
//! let (rows, columns): (Vec<_>, Vec<_>) = ((0..500).collect(), (1000..1500).collect());
//! let (low_rank, stop) =
//!     aca::approximate(&mut kernel.block(&rows, &columns), &Options::new(1e-8))?;
//!
//! assert!(stop.converged() && low_rank.rank() < 10);
//! assert!((low_rank.to_dense()[[7, 9]] - kernel(7, 1009)).abs() < 1e-10);
//! assert!(low_rank.recompressed(1e-4)?.rank() < low_rank.rank());
//! # Ok::<(), aca::Error>(())
//! ```
//!
//! # Stop and go on
//!
//! [`Aca`] is the same algorithm as a state. It advances cross by cross, and can be put aside and
//! resumed to a lower tolerance with nothing computed twice.
//!
//! # Other sources of entries
//!
//! Arrays, their views, and an `Arc` of any entries are [`Entries`] too. [`DynEntries`] boxes a
//! kernel that is chosen at run time, and [`Fallible`] takes one that returns a `Result`. A source
//! that is faster on whole rows implements [`Block`] itself.
//!
//! # What sampling cannot see
//!
//! Partial pivoting looks at O(rank) rows and columns, so its error is an estimate. An entry
//! that breaks the pattern of its neighbours goes unnoticed unless its row or column is looked
//! at. [`Pivoting`] says which are. [`Aca::run_checked`] looks at more, in the [`Region`] where the
//! caller expects the block to be large. Only reading every entry guarantees a tolerance, as
//! [`Effort::Complete`] and [`full_pivoting`] do.
//!
//! # References
//!
//! - M. Bebendorf, *Approximation of boundary element matrices*, Numer. Math. 86 (2000).
//! - M. Bauer and M. Bebendorf, *Block-adaptive Cross Approximation of Discrete Integral
//!   Operators*, arXiv:1905.01918. Their Algorithm 1 is [`Pivoting::Partial`].

mod boxed;
mod check;
mod checked;
mod cross;
mod entries;
mod failure;
mod fallible;
#[cfg(feature = "file")]
mod file;
mod full;
mod low_rank;
mod pivoting;
mod samples;
mod tolerance;
mod tuning;

pub use boxed::DynEntries;
pub use check::{Effort, Region};
pub use cross::{Aca, Options, Stop, Suspended, approximate};
#[doc(no_inline)]
pub use dense_kernels::{Error, Scalar, factorise as dense, half};
pub use entries::{Block, Entries, Smooth};
pub use failure::Failure;
pub use fallible::Fallible;
pub use full::full_pivoting;
pub use low_rank::LowRank;
pub use pivoting::Pivoting;

/// The products and norms of [`dense_kernels`], under the names that they also have here.
pub mod kernels {
    #[doc(no_inline)]
    pub use dense_kernels::products::*;
    #[doc(no_inline)]
    pub use dense_kernels::vectors::{add_squares, norm, squared_norm};
}
