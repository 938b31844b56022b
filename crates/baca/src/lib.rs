#![doc = include_str!("../README.md")]

mod budget;
mod estimator;
mod goal;
mod inner;
mod marking;
mod options;
mod probe;
mod product;
mod report;
mod scaled;
mod solver;
mod verdict;
mod workspace;

pub use goal::Functionals;
pub use hmat::{Block, Entries, HMatrix, Pivoting, Refinable, Statistics, Symmetry, Team, tree};
pub use marking::{Marking, mark};
pub use options::{Criterion, Krylov, Method, Norm, Options};
pub use product::{Product, multiply};
pub use report::{Progress, Report, Step, Stop};
pub use solver::{Solver, solve};

/// `f32`, `f64` and their complex numbers.
pub trait Scalar: hmat::Scalar + krylov::Scalar {}

impl<T: hmat::Scalar + krylov::Scalar> Scalar for T {}

/// Input that cannot be solved.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option lies outside its range.
    #[error("{name} must be {range}, not {value}")]
    BadOption {
        /// The field of [`Options`].
        name: &'static str,
        /// What it may be.
        range: &'static str,
        /// What it is.
        value: f64,
    },
    /// The diagonal cannot scale the matrix, or shows that it is not positive definite.
    #[error("diagonal entry {index} is zero or not finite, or negative in a matrix for CG")]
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
    /// A bad entry, or shapes that do not fit.
    #[error(transparent)]
    Matrix(#[from] hmat::Error),
    /// The inner solver refused its input.
    #[error(transparent)]
    Krylov(#[from] krylov::Error),
}

fn norm<'a, T: Scalar>(values: impl IntoIterator<Item = &'a T>) -> f64 {
    values.into_iter().map(|value| value.squared_modulus()).sum::<f64>().sqrt()
}

fn check_vectors<T: Scalar>(
    vectors: ndarray::ArrayView2<'_, T>,
    expected: usize,
) -> Result<(), Error> {
    if vectors.nrows() != expected {
        return Err(hmat::Error::LengthMismatch { expected, found: vectors.nrows() }.into());
    }
    let bad = vectors.indexed_iter().find(|(_, value)| !value.is_finite());
    bad.map_or(Ok(()), |((row, column), _)| Err(Error::BadVector { row, column }))
}
