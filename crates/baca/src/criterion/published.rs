//! The criterion of the paper: the absolute η_k ≤ ε, with systems solved by A_k.

use super::definition::Criterion;
use super::verdict::{Scale, Verdict};
use crate::inner::{InnerSolver, Outcome, Systems};
use crate::matrix::{AdaptiveMatrix, Indicators, Version};
use crate::tuning::{KRYLOV_SHARE, SETTLED_RESIDUAL, STALE_SHARE};
use crate::watch::Watch;
use crate::{Error, Options, Scalar, Stop};
use krylov::Iterate;

pub(crate) struct Published<'a, T> {
    systems: &'a mut Systems<T>,
    options: Options,
    /// For each system, what ‖W x‖ is expected to be in the next solve.
    expected_look_ahead: Vec<f64>,
}

impl<'a, T: Scalar> Published<'a, T> {
    pub fn new(systems: &'a mut Systems<T>, options: &Options) -> Self {
        Self { expected_look_ahead: vec![0.0; systems.sizes.len()], systems, options: *options }
    }

    /// Solves one system until its residual is δ ≤ `alpha`·‖W x‖, as the paper's Lemma 1 needs.
    fn solve_to_alpha(
        &mut self,
        column: usize,
        matrix: &dyn AdaptiveMatrix<T>,
        inner: InnerSolver<'_, T>,
        alpha: f64,
    ) -> Result<Outcome<T>, Error> {
        // ‖W x‖ costs a product, so it is taken only when its last value would accept the iterate,
        // or when the residual has fallen so far that x has changed.
        let (mut bound, mut last_residual, mut accepted) =
            (alpha * self.expected_look_ahead[column], None, None);
        let mut accept = |iterate: &Iterate<'_, T>| {
            let stale_below = STALE_SHARE * *last_residual.get_or_insert(iterate.residual);
            if iterate.residual > bound.max(stale_below) {
                return false;
            }
            let Ok(estimate) = matrix.estimate_one(iterate.x, Indicators::AsPublished) else {
                return false;
            };
            bound = alpha * estimate.look_ahead_norm;
            let has_settled = iterate.residual < SETTLED_RESIDUAL;
            last_residual = Some(if has_settled { 0.0 } else { iterate.residual });
            accepted = (iterate.residual <= bound).then_some(estimate);
            accepted.is_some()
        };
        let floor = (KRYLOV_SHARE * self.options.tolerance / self.systems.sizes[column]).min(0.5);
        let (a, own) = (matrix.operator(Version::Coarse), column..column + 1);
        let reports = self.systems.iterate_until(
            own,
            &*a,
            inner,
            &krylov::Options::new(floor),
            &mut accept,
        )?;
        let estimate = match accepted {
            Some(estimate) => estimate,
            None => matrix.estimate_one(self.systems.x.column(column), Indicators::AsPublished)?,
        };
        self.expected_look_ahead[column] = estimate.look_ahead_norm;
        Ok(Outcome { report: reports[0], estimate, witness: self.systems.witness(column) })
    }
}

impl<T: Scalar> Criterion<T> for Published<'_, T> {
    /// Solves each system to α·‖W x‖. If η then meets the tolerance, it goes on to the final α.
    fn solve(
        &mut self,
        matrix: &dyn AdaptiveMatrix<T>,
        inner: InnerSolver<'_, T>,
    ) -> Result<Vec<Outcome<T>>, Error> {
        let Options { alpha, final_alpha, tolerance, .. } = self.options;
        let columns = 0..self.systems.sizes.len();
        let solve = |column: usize| {
            let rough = self.solve_to_alpha(column, matrix, inner, alpha)?;
            let is_rough = rough.report.stop == krylov::Stop::Accepted && final_alpha < alpha;
            if !is_rough || self.systems.sizes[column] * rough.estimate.eta > tolerance {
                return Ok(rough);
            }
            let mut outcome = self.solve_to_alpha(column, matrix, inner, final_alpha)?;
            outcome.report.iterations += rough.report.iterations;
            Ok(outcome)
        };
        columns.map(solve).collect()
    }

    fn judge(
        &mut self,
        matrix: &mut dyn AdaptiveMatrix<T>,
        outcomes: Vec<Outcome<T>>,
        _: usize,
        _: &Watch<'_>,
    ) -> Result<Verdict, Error> {
        let (sizes, tolerance) = (&self.systems.sizes, self.options.tolerance);
        let mut verdict = Verdict::new(matrix, self.systems, outcomes, |column, estimate| Scale {
            excess: sizes[column] * estimate.eta / tolerance,
            unit: sizes[column],
            distrust: 1.0,
        })?;
        verdict.demand.allowed = tolerance;
        Ok(verdict)
    }

    fn stop(&self, verdict: &Verdict) -> Option<Stop> {
        verdict.failure.or(verdict.is_met().then_some(Stop::EstimatorMet))
    }

    fn expect(&mut self, _: &Verdict, reduction: f64) {
        self.expected_look_ahead.iter_mut().for_each(|norm| *norm *= reduction);
    }

    fn systems(&self) -> &Systems<T> {
        self.systems
    }
}
