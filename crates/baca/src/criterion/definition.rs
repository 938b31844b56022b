//! What Algorithm 2 needs of a stopping criterion.

use super::verdict::Verdict;
use crate::inner::{InnerSolver, Outcome, Systems};
use crate::matrix::AdaptiveMatrix;
use crate::watch::Watch;
use crate::{Error, Scalar, Stop};

/// A tolerance, with the systems that must meet it. It decides how far they are solved in each
/// step, how the matrix's error is weighed, and when that is small enough.
pub(crate) trait Criterion<T: Scalar> {
    /// Step 2: solves with the `matrix`, no more accurately than its error is worth. Each outcome
    /// has the estimate for its iterate, since that decides how far to go.
    fn solve(
        &mut self,
        matrix: &dyn AdaptiveMatrix<T>,
        inner: InnerSolver<'_, T>,
    ) -> Result<Vec<Outcome<T>>, Error>;

    /// Holds the estimates of step `k` against the tolerance. If they meet it, rows of the true
    /// matrix may have the last word.
    fn judge(
        &mut self,
        matrix: &mut dyn AdaptiveMatrix<T>,
        outcomes: Vec<Outcome<T>>,
        k: usize,
        watch: &Watch<'_>,
    ) -> Result<Verdict, Error>;

    /// Step 5: whether the tolerance is met, or can never be.
    fn stop(&self, verdict: &Verdict) -> Option<Stop>;

    /// Takes note that the matrix's error has just been lowered by about this `reduction`, so that
    /// the next solve goes as much further.
    fn expect(&mut self, verdict: &Verdict, reduction: f64);

    /// The systems for the caller's right-hand sides.
    fn systems(&self) -> &Systems<T>;
}
