//! Algorithm 2 of Bauer and Bebendorf: the one loop that every solve runs through.
//!
//! | in the paper | here |
//! |---|---|
//! | A_k, Â_k and W_k = A_k − Â_k | an [`AdaptiveMatrix`] |
//! | step 1: a coarse A_0 | [`Blockwise::new`](crate::matrix::Blockwise::new) |
//! | step 2: solve for x_k, to δ_k | [`Criterion::solve`] |
//! | η_k and its terms | [`AdaptiveMatrix::estimate`], judged by [`Criterion::judge`] |
//! | step 3: mark M_k | [`marking::choose`] |
//! | step 4: A_{k+1} | [`AdaptiveMatrix::refine`] |
//! | step 5: stop if η_k ≤ ε | [`Criterion::stop`] |
//!
//! [`Options::paper`] takes every step as published, with the criterion of
//! `criterion/published.rs`. The defaults solve with Â_k, stop on the true residual and take longer
//! steps; ARCHITECTURE.md gives the reasons.

use crate::criterion::{Criterion, Verdict};
use crate::inner::InnerSolver;
use crate::journal::Journal;
use crate::matrix::{AdaptiveMatrix, Refinement};
use crate::{Error, Options, Scalar, Stop, marking};

/// Steps 2 to 5, from the `matrix` of step 1 or of an earlier solve. The `criterion` holds the
/// right-hand sides and ends up with their solutions. Returns why it stopped, and its last verdict.
///
/// Step 5 comes before steps 3 and 4, since the paper's last refinement would be thrown away.
pub(crate) fn run<T: Scalar>(
    matrix: &mut dyn AdaptiveMatrix<T>,
    criterion: &mut impl Criterion<T>,
    inner: InnerSolver<'_, T>,
    options: &Options,
    journal: &mut Journal<'_, T>,
) -> Result<(Stop, Verdict), Error> {
    loop {
        // Step 2: solve A_k·x_k = b roughly, starting from x_{k−1}.
        let outcomes = journal.timed_solve(|| criterion.solve(matrix, inner))?;

        // η_k, part by part, against the tolerance.
        let mut verdict = criterion.judge(matrix, outcomes, journal.steps(), inner.watch)?;

        // Step 5: stop if that is met, or if going on cannot help or is not wanted.
        let is_last = journal.steps() >= options.max_refinements;
        let mut stop = (inner.watch.halted())
            .or(criterion.stop(&verdict))
            .or(is_last.then_some(Stop::RefinementLimit));

        if stop.is_none() {
            // Step 3: mark the parts M_k whose error matters most. What finer entries will cure
            // needs no rank, and is left out of the excess.
            let excess = matrix.plan_precision(&verdict.demand);
            let marked =
                marking::choose(matrix, &verdict.demand, excess, options, journal.repairs());

            // Step 4: A_{k+1} is better than A_k on M_k.
            stop = match matrix.refine(&marked, inner.watch)? {
                Refinement::Improved => None,
                Refinement::Unchanged => Some(verdict.reason_for_standstill()),
                Refinement::Halted(stop) => Some(stop),
            };
            verdict.step.marked = marked.count;
            criterion.expect(&verdict, marked.reduction);
        }

        journal.record(verdict.step, criterion.systems());
        if let Some(stop) = stop {
            return Ok((stop, verdict));
        }
    }
}
