//! Why a solve cannot start.

use crate::Stop;

/// Input that cannot be solved.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option lies outside its range.
    #[error("{name} must be {range}, not {value}")]
    BadOption {
        /// The field of [`Options`](crate::Options).
        name: &'static str,
        /// What it may be.
        range: &'static str,
        /// What it is.
        value: f64,
    },
    /// [`Solver::nested`](crate::Solver::nested) was given an option, which is named, that needs
    /// blocks of their own.
    #[error("nested bases cannot serve {0}")]
    NeedsBlocks(&'static str),
    /// The diagonal cannot scale the matrix, or shows that it is not positive definite.
    #[error(
        "diagonal entry {index} is zero or not finite, or negative in a matrix for CG; for such a matrix, set `norm` to `Norm::Euclidean` and `krylov` to MINRES or GMRES"
    )]
    BadDiagonal {
        /// The first such entry.
        index: usize,
    },
    /// A right-hand side, a functional or the vector of a product holds NaN or infinity.
    #[error("component {row} of vector {column} is not finite")]
    BadVector {
        /// The component.
        row: usize,
        /// Which vector.
        column: usize,
    },
    /// A limit or an [`Interrupt`](crate::Interrupt) ended an assembly before there was a solver.
    #[error("the assembly was not finished: {0}")]
    Stopped(Stop),
    /// A solver is loaded with other entries than it was saved with.
    #[error("entry ({row}, {column}) is not the one that the solver was saved with")]
    OtherEntries {
        /// The row of one entry that differs.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A bad entry, shapes that do not fit, or a file that cannot be saved or loaded.
    #[error(transparent)]
    Matrix(#[from] hmat::Error),
    /// The inner solver refused its input.
    #[error(transparent)]
    Krylov(#[from] krylov::Error),
}

impl From<sealed_file::Error> for Error {
    fn from(error: sealed_file::Error) -> Self {
        Self::Matrix(error.into())
    }
}
