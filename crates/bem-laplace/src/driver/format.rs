//! The formats in which the matrix of a pass can be stored.

use crate::integrals::Real;
use crate::tree::Partition;
use baca::{Interrupt, Solver};
use hmat::{Entries, HMatrix, Nested, Refinable, Statistics};
use ndarray::{Array1, Array2, ArrayView2};

/// How the far blocks of a matrix are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Each has crosses of its own: an H-matrix.
    Blocks,
    /// They share nested bases: an H²-matrix.
    Nested,
}

/// What the driver and the operators ask of a matrix in either format.
pub(crate) trait Stored<R> {
    fn dot_many(&self, x: ArrayView2<'_, R>) -> Result<Array2<R>, hmat::Error>;
    fn adjoint_dot_many(&self, x: ArrayView2<'_, R>) -> Result<Array2<R>, hmat::Error>;
    fn team_statistics(&self) -> Statistics;
    fn rank_picture(&self) -> String;
    fn mean_ranks_by_row(&self) -> Array1<f64>;
}

macro_rules! stored {
    ($($matrix:ident),*) => {$(
        impl<R: Real> Stored<R> for $matrix<R> {
            fn dot_many(&self, x: ArrayView2<'_, R>) -> Result<Array2<R>, hmat::Error> {
                self.dot_many(x)
            }
            fn adjoint_dot_many(&self, x: ArrayView2<'_, R>) -> Result<Array2<R>, hmat::Error> {
                self.adjoint_dot_many(x)
            }
            fn team_statistics(&self) -> Statistics {
                self.team_statistics()
            }
            fn rank_picture(&self) -> String {
                self.rank_picture()
            }
            fn mean_ranks_by_row(&self) -> Array1<f64> {
                self.mean_ranks_by_row()
            }
        }
    )*};
}
stored!(HMatrix, Nested);

/// The matrix that a solver has left.
pub(crate) enum Kept<R: Real> {
    Blocks(Box<HMatrix<R>>),
    Nested(Box<Nested<R>>),
}

impl<R: Real> Kept<R> {
    pub fn get(&self) -> &dyn Stored<R> {
        match self {
            Self::Blocks(matrix) => &**matrix,
            Self::Nested(matrix) => &**matrix,
        }
    }
}

/// The approximation of S·A·S, in the arithmetic of its pass.
pub(crate) enum Matrix {
    Single(Kept<f32>),
    Double(Kept<f64>),
}

impl From<Kept<f32>> for Matrix {
    fn from(matrix: Kept<f32>) -> Self {
        Self::Single(matrix)
    }
}

impl From<Kept<f64>> for Matrix {
    fn from(matrix: Kept<f64>) -> Self {
        Self::Double(matrix)
    }
}

impl Matrix {
    pub fn rank_picture(&self) -> String {
        match self {
            Self::Single(matrix) => matrix.get().rank_picture(),
            Self::Double(matrix) => matrix.get().rank_picture(),
        }
    }

    /// The product with `x`, which must fit single precision.
    pub fn dot_many(&self, x: &Array2<f64>) -> Result<Array2<f64>, hmat::Error> {
        match self {
            Self::Single(matrix) => {
                Ok(matrix.get().dot_many(x.mapv(f32::of).view())?.mapv(f64::from))
            }
            Self::Double(matrix) => matrix.get().dot_many(x.view()),
        }
    }

    /// A·`x`, for the `weights` S and columns of x that solve for right-hand sides of about these `sizes`.
    pub fn unscaled_product(
        &self,
        x: &Array2<f64>,
        weights: &Array1<f64>,
        sizes: &Array1<f64>,
    ) -> Result<Array2<f64>, hmat::Error> {
        let weights = weights.view().insert_axis(ndarray::Axis(1));
        Ok(self.dot_many(&(x / &weights / sizes))? / weights * sizes)
    }

    pub fn mean_ranks_by_row(&self) -> Array1<f64> {
        match self {
            Self::Single(matrix) => matrix.get().mean_ranks_by_row(),
            Self::Double(matrix) => matrix.get().mean_ranks_by_row(),
        }
    }
}

/// The type by which a [`Solver`] names its format.
pub(super) trait Solvable<R: Real>: Sized {
    const FORMAT: Format;

    fn solver<'a, E: Entries<R>>(
        entries: &'a E,
        partition: &Partition,
        options: &baca::Options,
        interrupt: &Interrupt,
    ) -> Result<Solver<'a, R, E, Self>, baca::Error>;

    fn matrix<'s, E: Entries<R>>(solver: &'s Solver<'_, R, E, Self>) -> &'s dyn Stored<R>;

    fn keep<E: Entries<R>>(solver: Solver<'_, R, E, Self>) -> Kept<R>;
}

impl<R: Real> Solvable<R> for Refinable<R> {
    const FORMAT: Format = Format::Blocks;

    fn solver<'a, E: Entries<R>>(
        entries: &'a E,
        partition: &Partition,
        options: &baca::Options,
        interrupt: &Interrupt,
    ) -> Result<Solver<'a, R, E, Self>, baca::Error> {
        Solver::new_until(entries, partition, options, interrupt)
    }

    fn matrix<'s, E: Entries<R>>(solver: &'s Solver<'_, R, E, Self>) -> &'s dyn Stored<R> {
        solver.matrix().matrix()
    }

    fn keep<E: Entries<R>>(solver: Solver<'_, R, E, Self>) -> Kept<R> {
        Kept::Blocks(Box::new(solver.into_matrix()))
    }
}

impl<R: Real> Solvable<R> for Nested<R> {
    const FORMAT: Format = Format::Nested;

    fn solver<'a, E: Entries<R>>(
        entries: &'a E,
        partition: &Partition,
        options: &baca::Options,
        interrupt: &Interrupt,
    ) -> Result<Solver<'a, R, E, Self>, baca::Error> {
        Solver::nested(entries, partition, options, interrupt)
    }

    fn matrix<'s, E: Entries<R>>(solver: &'s Solver<'_, R, E, Self>) -> &'s dyn Stored<R> {
        solver.nested_matrix()
    }

    fn keep<E: Entries<R>>(solver: Solver<'_, R, E, Self>) -> Kept<R> {
        Kept::Nested(Box::new(solver.into_nested_matrix()))
    }
}
