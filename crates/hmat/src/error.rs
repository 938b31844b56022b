//! What can be wrong with a matrix or its input.

use crate::{Failure, Symmetry};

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
    /// The source could not compute an entry; see [`Block::failure`](crate::Block::failure).
    #[error("entry ({row}, {column}) failed: {cause}")]
    EntryFailed {
        /// Its row, in the caller's numbering.
        row: usize,
        /// Its column, in the caller's numbering.
        column: usize,
        /// The source's own error.
        cause: Failure,
    },
    /// The entries and the partition differ in shape.
    #[error("the matrix has shape {entries:?}, but the partition {partition:?}")]
    ShapeMismatch {
        /// What [`Entries::shape`](crate::Entries::shape) says.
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
    /// The partition was not made by [`Partition::symmetric`](crate::tree::Partition::symmetric).
    #[error("a Hermitian matrix on a symmetric partition is needed")]
    NotSymmetric,
    /// The partition was made by [`Partition::rectangular`](crate::tree::Partition::rectangular).
    #[error("a square or symmetric partition is needed")]
    NotSquare,
    /// The partition is symmetric, but entries near the diagonal are clearly not.
    #[error(
        "entries ({row}, {column}) and ({column}, {row}) show that the matrix is not {symmetry:?}"
    )]
    WrongSymmetry {
        /// The row of one such entry, in the caller's numbering.
        row: usize,
        /// Its column.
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
    /// Factorising, coarsening and saving need all blocks in one process.
    #[error("this needs the whole matrix, but the process holds only a part")]
    NotWhole,
    /// The processes of a [`Team`](crate::Team) were given different input, which is named.
    #[error("the ranks differ in their {0}")]
    RanksDiffer(&'static str),
    /// Another process has failed; see [`Team::agree`](crate::Team::agree).
    #[error("{message} (on rank {rank})")]
    OnAnotherRank {
        /// The first process that failed.
        rank: usize,
        /// What its error says.
        message: String,
    },
    /// A charge given to [`Multilevel`](crate::Multilevel) is not a positive number.
    #[error("charge {index} is not a positive number")]
    BadCharge {
        /// The first such unknown.
        index: usize,
    },
    /// The σ of [`HMatrix::shifted`](crate::HMatrix::shifted) would spoil the matrix.
    #[error("a shift must leave the diagonal finite, and must be real for a Hermitian matrix")]
    BadShift,
    /// A block number lies beyond the partition.
    #[error("the partition has no block {0}")]
    NoSuchBlock(usize),
    /// A [`KernelMatrix`](crate::kernels::KernelMatrix) lacks what is named.
    #[error("the kernel needs {0}")]
    BadKernel(&'static str),
    /// The caller has stopped a factorisation.
    #[error("the factorisation was interrupted")]
    Interrupted,
    /// A file cannot be saved or loaded.
    #[error(transparent)]
    File(#[from] sealed_file::Error),
    /// A bad tolerance, or a failed recompression.
    #[error(transparent)]
    Block(#[from] aca::Error),
}

impl Error {
    /// The error for an entry that is not finite: the `failure` that its block reports, if any.
    pub fn of_entry(row: usize, column: usize, failure: Option<Failure>) -> Self {
        match failure {
            Some(cause) => Self::EntryFailed { row, column, cause },
            None => Self::NotFinite { row, column },
        }
    }
}
