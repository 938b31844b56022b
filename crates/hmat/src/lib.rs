//! Hierarchical matrices: near blocks dense, far blocks of low rank.
//!
//! [`HMatrix`] approximates every far block to one tolerance; it may be rectangular, and real or
//! complex. [`HMatrix::cholesky`] and [`HMatrix::lu`] turn it into a direct solver or a
//! preconditioner, and [`Multilevel`] is a cheaper one for kernels like 1/r. [`Refinable`] can be
//! improved block by block later. [`multiply_once`] forms one product and keeps no matrix.
//!
//! Vectors are in the caller's numbering, and results have the same bits on any number of threads.
//!
//! ```
//! use hmat::tree::{ClusterTree, Partition, Standard, Supports, TreeOptions};
//! use hmat::{HMatrix, Options};
//! use ndarray::{Array1, Array2};
//!
//! let points = Array2::from_shape_fn((2000, 1), |(i, _)| i as f64);
//! let kernel = |i: usize, j: usize| 1.0 / (1.0 + i.abs_diff(j) as f64);
//! let tree = ClusterTree::new(&Supports::points(points.view())?, &TreeOptions::default())?;
//! let partition = Partition::symmetric(&tree, &Standard::default());
//! let matrix = HMatrix::assemble(&kernel, &partition, &Options::new(1e-8))?;
//!
//! let y = matrix.dot(Array1::ones(2000).view())?;
//! assert!((y[0] - (0..2000).map(|j| kernel(0, j)).sum::<f64>()).abs() < 1e-6);
//! assert!(matrix.statistics().compression() < 0.2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arithmetic;
mod buffers;
mod growth;
mod look_ahead;
mod matrix;
mod multilevel;
mod once;
mod picture;
mod refinable;
mod schedule;
mod shelves;
mod statistics;
mod storage;
mod team;

pub use aca::{Block, Entries, Pivoting, Scalar};
pub use arithmetic::Factorisation;
/// Cluster trees and partitions, so that one dependency is enough.
pub use hmat_tree as tree;
/// The solvers that take these matrices, likewise.
pub use krylov;
pub use look_ahead::LookAhead;
pub use matrix::{HMatrix, Options, Symmetry};
pub use multilevel::Multilevel;
pub use once::multiply_once;
pub use refinable::{BlockErrors, Refinable};
pub use statistics::Statistics;
pub use team::{Communicator, Team};

/// Why a matrix cannot be assembled or applied.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An entry is NaN or infinite.
    #[error("entry ({row}, {column}) is not finite")]
    NotFinite {
        /// Its row, in the caller's numbering.
        row: usize,
        /// Its column, in the caller's numbering.
        column: usize,
    },
    /// The entries and the partition differ in shape.
    #[error("the matrix has shape {entries:?}, but the partition {partition:?}")]
    ShapeMismatch {
        /// What [`Entries::shape`] says.
        entries: (usize, usize),
        /// What the partition covers.
        partition: (usize, usize),
    },
    /// A vector has the wrong length.
    #[error("the vector has {found} components, but the matrix needs {expected}")]
    LengthMismatch {
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The partition was not made by [`Partition::symmetric`](tree::Partition::symmetric).
    #[error("a Hermitian matrix on a symmetric partition is needed")]
    NotSymmetric,
    /// The partition was made by [`Partition::rectangular`](tree::Partition::rectangular).
    #[error("a square or symmetric partition is needed")]
    NotSquare,
    /// The partition is symmetric, but entries near the diagonal are clearly not.
    #[error(
        "entries ({row}, {column}) and ({column}, {row}) show that the matrix is not {symmetry:?}"
    )]
    WrongSymmetry {
        /// In the caller's numbering.
        row: usize,
        /// In the caller's numbering.
        column: usize,
        /// What the options claim.
        symmetry: Symmetry,
    },
    /// A diagonal block is not positive definite after the updates of a Cholesky factorisation.
    #[error(
        "the pivot block of unknown {index} is not positive definite: either the matrix is not, or it needs a lower tolerance"
    )]
    NotPositiveDefinite {
        /// One unknown of that block.
        index: usize,
    },
    /// A diagonal block is singular after the updates of an LU factorisation.
    #[error("the pivot block of unknown {index} is singular")]
    SingularPivot {
        /// One unknown of that block.
        index: usize,
    },
    /// Factorising and coarsening need all blocks in one process.
    #[error("this needs the whole matrix, but the process holds only a part")]
    NotWhole,
    /// The ranks of a [`Team`] were not given the same.
    #[error("the ranks differ in their {0}")]
    RanksDiffer(&'static str),
    /// See [`Team::agree`].
    #[error("{message} (on rank {rank})")]
    OnAnotherRank {
        /// The first that failed.
        rank: usize,
        /// What its error says.
        message: String,
    },
    /// A charge given to [`Multilevel`] is not a positive number.
    #[error("charge {index} is not a positive number")]
    BadCharge {
        /// The first such unknown.
        index: usize,
    },
    /// A block number lies beyond the partition.
    #[error("the partition has no block {0}")]
    NoSuchBlock(usize),
    /// A bad tolerance, or a failed recompression.
    #[error(transparent)]
    Block(#[from] aca::Error),
}

/// Fails if the `entries` state a shape that is not the partition's. Call it before reading any.
pub fn check_shape<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &tree::Partition,
) -> Result<(), Error> {
    match entries.shape() {
        Some(entries) if entries != partition.shape() => {
            Err(Error::ShapeMismatch { entries, partition: partition.shape() })
        }
        _ => Ok(()),
    }
}

/// Checks the input, and returns this rank's blocks and its count of entries so far.
fn prepare<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &tree::Partition,
    options: &Options,
) -> Result<(tree::Partition, u64), Error> {
    let checked = check_shape(entries, partition)
        .and_then(|()| check_symmetry(entries, partition, options.symmetry));
    let compared = options.team.agree(checked)?;
    Ok((options.team.share(partition)?, if options.team.rank() == 0 { compared } else { 0 }))
}

/// Compares a few entries with their mirror images, and returns how many it computed. Quadrature
/// may make them differ a little.
fn check_symmetry<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &tree::Partition,
    symmetry: Symmetry,
) -> Result<u64, Error> {
    let order = if partition.is_symmetric() { partition.row_tree().order() } else { &[] };
    let pairs = order.windows(2).step_by(order.len() / 8 + 1);
    let (mut largest, mut worst) = (0.0f64, (0.0, 0, 0));
    for pair in pairs.clone() {
        let (own, other) = (entries.entry(pair[0], pair[1]), entries.entry(pair[1], pair[0]));
        let difference = (own - symmetry.mirrored(other)).widen().norm();
        largest = largest.max(own.widen().norm());
        if difference > worst.0 {
            worst = (difference, pair[0], pair[1]);
        }
    }
    match worst {
        (difference, row, column) if difference > 0.05 * largest && difference.is_finite() => {
            Err(Error::WrongSymmetry { row, column, symmetry })
        }
        _ => Ok(2 * pairs.count() as u64),
    }
}

fn check_tolerance(tolerance: f64) -> Result<(), Error> {
    if tolerance >= 0.0 { Ok(()) } else { Err(aca::Error::BadTolerance(tolerance).into()) }
}

fn check_length(partition: &tree::Partition, found: usize) -> Result<(), Error> {
    let expected = partition.shape().1;
    if found == expected { Ok(()) } else { Err(Error::LengthMismatch { expected, found }) }
}
