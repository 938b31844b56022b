//! What Algorithm 2 needs of a matrix, whatever its storage.
//!
//! A matrix consists of *parts* that can be improved one by one; those of an H-matrix are its
//! blocks. In a team each process has some of them, lists by part cover only those, and every
//! method is collective.

use crate::pace::Pace;
use crate::watch::Watch;
use crate::{Error, Scalar, Stop, Team};
use krylov::Operator;
use ndarray::{Array1, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;
use std::rc::Rc;

/// An approximation of A that can estimate its error, and improve where it is asked to.
pub(crate) trait AdaptiveMatrix<T: Scalar> {
    /// The processes that share it.
    fn team(&self) -> Team;

    /// The bytes that it takes on all processes.
    fn storage_bytes(&self) -> u64;

    /// Whether a step costs much the same however little it refines.
    fn has_dear_steps(&self) -> bool {
        false
    }

    /// One of its versions, to solve with.
    fn operator(&self, version: Version) -> Box<dyn Operator<T> + '_>;

    /// What its error does to each column of `x`.
    fn estimate(&self, x: ArrayView2<'_, T>, kind: Indicators) -> Result<Vec<Estimate<T>>, Error>;

    /// As [`AdaptiveMatrix::estimate`], for one vector.
    fn estimate_one(&self, x: ArrayView1<'_, T>, kind: Indicators) -> Result<Estimate<T>, Error> {
        Ok(self.estimate(x.insert_axis(Axis(1)), kind)?.remove(0))
    }

    /// Some rows of A·x with the true A, to check the estimate.
    fn true_rows(&mut self, sample: Sample<'_, T>) -> Result<Vec<Row>, Error>;

    /// Compares all its entries with those of A, and corrects the estimates of the parts that are
    /// worse than they seemed. Returns whether there were any. A matrix whose estimates are bounds
    /// has none.
    fn audit(&mut self, _watch: &Watch<'_>) -> Result<bool, Error> {
        Ok(false)
    }

    /// For each part, the mean of `weights` over the rows that it adds to. A part that also stands
    /// for its mirror image adds to two sets of rows. Each then counts in proportion to the sum of
    /// the `sizes` over the columns that feed it.
    fn mean_over_rows(&self, weights: &Array1<f64>, sizes: &Array1<f64>) -> Vec<f64>;

    /// For each part, what one step of refinement costs.
    fn costs(&self) -> Vec<f64>;

    /// Decides how precisely the next refinement stores and computes each part. Returns the excess
    /// that is left for the marking. A matrix with one precision has nothing to decide.
    fn plan_precision(&mut self, demand: &Demand) -> f64 {
        demand.excess
    }

    /// Builds Â_{k+1}. If the `watch` halts it, each part is as it was or as it was asked to be.
    fn refine(&mut self, marked: &Marked, watch: &Watch<'_>) -> Result<Refinement, Error>;
}

/// The operators of one step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Version {
    /// A_k.
    Coarse,
    /// Â_k, which includes the look-ahead.
    Fine,
    /// The adjoint of Â_k.
    FineAdjoint,
}

/// How the error of one part is measured.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Indicators {
    /// ‖W x‖ of the part, as in the paper.
    AsPublished,
    /// The same, but not less than an x of that size would typically give, since this x may cancel.
    Guarded,
    /// As `Guarded`, with [`Estimate::product`].
    GuardedWithProduct,
}

/// What the error of the matrix does to one vector x.
pub(crate) struct Estimate<T> {
    /// W x, up to its sign. It is empty for [`Indicators::Guarded`], which saves room.
    pub product: Array1<T>,
    /// ‖W x‖.
    pub look_ahead_norm: f64,
    /// η: the root of the sum over all parts of ‖W x‖².
    pub eta: f64,
    /// For each part, the square of its error.
    pub indicators: Vec<f64>,
    /// For each part, the squared norm of the x that it reads.
    pub sizes: Vec<f64>,
    /// For each row, the square of the error that is expected there. It is the
    /// mean over some vectors, which share it to save room.
    pub row_errors: Rc<Array1<f64>>,
    /// The part of ‖(A − Â)x‖ that is due to the ranks, if the look-ahead at least halves the
    /// error.
    pub truncation: f64,
    /// The part that is due to saving room, as by half the bits.
    pub loss: f64,
    /// The part that is due to rough entries.
    pub bias: f64,
}

impl<T> Estimate<T> {
    /// The estimate of ‖(A − Â)x‖. Its parts have nothing in common, so they add in squares.
    pub fn matrix_error(&self) -> f64 {
        self.truncation.hypot(self.loss).hypot(self.bias)
    }
}

/// Which rows of A·x are wanted.
pub(crate) struct Sample<'a, T> {
    pub x: ArrayView2<'a, T>,
    /// For each column of x, the factor that it is multiplied by before the caller gets it.
    pub sizes: &'a [f64],
    /// Half of the draws follow these weights of the rows, and half are uniform.
    pub suspicion: &'a Array1<f64>,
    /// The number of draws, of which several may meet one row. `None` takes every row once.
    pub draws: Option<usize>,
    pub seed: u64,
}

/// One row of A·x.
pub(crate) struct Row {
    pub index: usize,
    /// The number of rows that it stands for.
    pub weight: f64,
    /// Its value for each column of x.
    pub products: Vec<Complex64>,
}

/// What all right-hand sides together ask of the next refinement.
#[derive(Default)]
pub(crate) struct Demand {
    /// For each part, its squared error, summed over the right-hand sides.
    pub indicators: Vec<f64>,
    /// For each part, the largest squared norm of an x that it reads.
    pub sizes: Vec<f64>,
    /// The largest ratio of an estimated error to what it may be.
    pub excess: f64,
    /// The error that the matrix may add to a relative residual.
    pub allowed: f64,
    /// The largest [`Estimate::bias`].
    pub bias: f64,
    /// η over ‖W x‖, but at most 1. It is below 1 where the parts' errors add up to more than
    /// independent ones would, and the marking then aims lower by this factor.
    pub independence: f64,
    /// Whether solves are so dear that one step should remove all of the excess.
    pub is_urgent: bool,
    pub pace: Pace,
    /// Whether CG has found the matrix indefinite. The indicators then say which parts are to
    /// blame.
    pub is_indefinite: bool,
}

/// M_k, and what becomes of it.
pub(crate) struct Marked {
    pub change: Change,
    /// The number of parts that are to improve, on all processes.
    pub count: usize,
    /// The factor by which the whole error is expected to fall.
    pub reduction: f64,
}

/// How parts are to improve.
pub(crate) enum Change {
    /// These parts take over their look-ahead, and get a new one: step 4 as published.
    OneStep(Vec<usize>),
    /// Each part lowers its error by its own factor, if that is below 1.
    Factors(Vec<f64>),
    /// One relative accuracy holds for all parts, and falls by this factor.
    Everywhere(f64),
}

/// What has come of a refinement.
pub(crate) enum Refinement {
    Improved,
    /// Nothing was marked or computed, so another step would be the same.
    Unchanged,
    /// It was cut short, for this reason.
    Halted(Stop),
}
