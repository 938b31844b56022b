//! The default criterion: ‖b − Ax‖ ≤ tolerance·‖b‖ with the true A.
//!
//! The systems are solved with Â_k, since the look-ahead is paid for. The estimator says when the
//! matrix seems good enough, and sampled rows of A must then agree.

use super::definition::Criterion;
use super::distrust::Distrust;
use super::verdict::{Scale, Verdict};
use crate::inner::{InnerSolver, Outcome, Systems};
use crate::matrix::{AdaptiveMatrix, Estimate, Indicators, Sample, Version};
use crate::pace::Pace;
use crate::tuning::{
    DEAR_KRYLOV_SHARE, FIRST_CHECKPOINTS, GROSS_ERROR, GROWTH_PER_RESIDUAL, GROWTH_RANGE,
    KRYLOV_SHARE, MATRIX_SHARE, MOST_KRYLOV_SHARE, ROUGHEST_RESIDUAL, SAMPLE_MARGIN, URGENT_EXCESS,
};
use crate::watch::Watch;
use crate::{Error, Options, Scalar, Stop};
use ndarray::Array1;

pub(crate) struct Residual<'a, T> {
    systems: &'a mut Systems<T>,
    options: Options,
    /// The relative error that the matrix is expected to have. It outlives this solve.
    expected_error: &'a mut f64,
    distrust: Distrust,
    is_smooth: bool,
    /// The factor by which x may still grow, if the last solve was cut short, and else 1.
    growth: f64,
    /// Whether any solve has been cut short. Restarts are then dear, so no later solve is rough.
    is_hard: bool,
    /// The residual at which rounding has stopped the last solve, or 0.
    stagnation: f64,
    /// The largest residual that the last solve has left on purpose, since the matrix has room for it, or 0.
    leftover: f64,
}

impl<'a, T: Scalar> Residual<'a, T> {
    pub fn new(
        systems: &'a mut Systems<T>,
        options: &Options,
        is_smooth: bool,
        expected_error: &'a mut f64,
    ) -> Self {
        Self {
            systems,
            options: *options,
            expected_error,
            distrust: Distrust::new(is_smooth),
            is_smooth,
            growth: 1.0,
            is_hard: false,
            stagnation: 0.0,
            leftover: 0.0,
        }
    }

    /// The error that the matrix may add to a relative residual.
    fn allowed(&self) -> f64 {
        let tolerance = self.options.tolerance;
        let left = self.stagnation.max(self.leftover);
        let share = if left > KRYLOV_SHARE * tolerance {
            (1.0 - (left / tolerance).powi(2)).sqrt()
        } else {
            1.0
        };
        MATRIX_SHARE * share * tolerance
    }

    /// The ratio of an estimated error to what is allowed.
    fn excess(&self, estimate: &Estimate<T>) -> f64 {
        self.distrust.factor * estimate.matrix_error() / self.allowed()
    }

    /// Iterates to the relative `tolerance`. A system is cut short, as `Accepted`, if it takes long
    /// and its iterate shows that the matrix must be refined anyway.
    fn iterate(
        &mut self,
        matrix: &dyn AdaptiveMatrix<T>,
        inner: InnerSolver<'_, T>,
        tolerance: f64,
        is_rough: bool,
    ) -> Result<Vec<krylov::Report>, Error> {
        let first = FIRST_CHECKPOINTS[usize::from(self.is_smooth)];
        let (mut options, is_gmres) =
            (krylov::Options::new(tolerance), self.systems.hides_iterates());
        // GMRES shows no iterate before its first restart, so a rough solve is given a limit
        // instead.
        options.max_iterations = (is_gmres && is_rough).then_some(first);
        let bearable = self.systems.pace(matrix).slack() * self.allowed() / self.distrust.factor;
        let is_smooth = self.is_smooth;
        let mut is_futile = |iterate: &krylov::Iterate<'_, T>| {
            let (rounds, rest) = (iterate.iteration / first, iterate.iteration % first);
            let is_checkpoint = rounds > 0 && (is_gmres || (rest == 0 && rounds.is_power_of_two()));
            let estimate = || matrix.estimate_one(iterate.x, Indicators::Guarded);
            let is_early = 2 * iterate.iteration == first && !is_smooth;
            let limit =
                if is_early { GROSS_ERROR.max(iterate.residual).max(bearable) } else { bearable };
            (is_checkpoint || is_early)
                && estimate().is_ok_and(|estimate| estimate.matrix_error() > limit)
        };
        let (a, all) = (matrix.operator(Version::Fine), 0..self.systems.sizes.len());
        let mut reports = self.systems.iterate_until(all, &*a, inner, &options, &mut is_futile)?;
        for report in &mut reports {
            let is_enough = report.residual <= MOST_KRYLOV_SHARE * self.options.tolerance;
            match report.stop {
                krylov::Stop::IterationLimit if options.max_iterations.is_some() => {
                    report.stop = krylov::Stop::Accepted;
                }
                krylov::Stop::Stagnated | krylov::Stop::Singular | krylov::Stop::IterationLimit
                    if is_enough =>
                {
                    report.stop = krylov::Stop::Converged;
                    self.stagnation = self.stagnation.max(report.residual);
                }
                _ => {}
            }
        }
        Ok(reports)
    }

    fn verdict(
        &self,
        matrix: &dyn AdaptiveMatrix<T>,
        outcomes: Vec<Outcome<T>>,
    ) -> Result<Verdict, Error> {
        // A solve that was cut short never passes, however the last bits of its estimate fall.
        let least = if self.growth > 1.0 { self.growth } else { 0.0 };
        Verdict::new(matrix, self.systems, outcomes, |_, estimate| Scale {
            excess: (self.growth * self.excess(estimate)).max(least),
            unit: 1.0,
            distrust: self.distrust.factor,
        })
    }

    /// Holds a `verdict` that is met against all rows of A. If they refute it, the matrix is
    /// audited, and the verdict on the same `reports` is made anew.
    fn verified(
        &mut self,
        matrix: &mut dyn AdaptiveMatrix<T>,
        mut verdict: Verdict,
        reports: Vec<krylov::Report>,
        watch: &Watch<'_>,
    ) -> Result<Verdict, Error> {
        let x = self.systems.x.view();
        let rows = matrix.true_rows(Sample {
            x,
            sizes: &self.systems.sizes,
            suspicion: &verdict.suspicion,
            draws: None,
            seed: 0,
        })?;
        let [residuals, errors] = [Systems::residuals_in, Systems::errors_in].map(|in_row| {
            let squares = rows.iter().map(|row| in_row(self.systems, row).pow2());
            squares.fold(Array1::<f64>::zeros(x.ncols()), |sum, row| sum + row).sqrt()
        });
        let residual = residuals.fold(0.0, |most: f64, &own| most.max(own));
        if residual > self.options.tolerance {
            if matrix.audit(watch)? {
                let estimates = matrix.estimate(x, Indicators::Guarded)?;
                verdict = self.verdict(matrix, self.systems.outcomes(reports, estimates))?;
            }
            self.distrust.believe(errors, SAMPLE_MARGIN, self.allowed(), &mut verdict);
            verdict.demand.excess = verdict.demand.excess.max(residual / self.options.tolerance);
        }
        verdict.true_residual = Some(residual);
        Ok(verdict)
    }
}

impl<T: Scalar> Criterion<T> for Residual<'_, T> {
    /// Solves to α times the error expected of the matrix. If that turns out to be good enough, it
    /// goes on to the inner solver's share of the tolerance, unless the matrix leaves it more.
    fn solve(
        &mut self,
        matrix: &dyn AdaptiveMatrix<T>,
        inner: InnerSolver<'_, T>,
    ) -> Result<Vec<Outcome<T>>, Error> {
        let floor = (KRYLOV_SHARE * self.options.tolerance).min(0.5);
        let rough = (self.options.alpha * *self.expected_error).min(ROUGHEST_RESIDUAL).max(floor);
        let should_pass = self.systems.pace(matrix) != Pace::Cheap
            && *self.expected_error <= self.options.tolerance;
        let is_rough = rough > floor && !self.is_hard && !should_pass;
        let first = match (should_pass, is_rough) {
            (true, _) => (DEAR_KRYLOV_SHARE * self.options.tolerance).min(0.5),
            (_, true) => rough,
            _ => floor,
        };
        let is_cut_short = |report: &krylov::Report| report.stop == krylov::Stop::Accepted;
        (self.stagnation, self.leftover) = (0.0, 0.0);
        let mut reports = self.iterate(matrix, inner, first, is_rough)?;
        let mut estimates = matrix.estimate(self.systems.x.view(), Indicators::Guarded)?;
        let passes = |own: &Self| estimates.iter().all(|estimate| own.excess(estimate) <= 1.0);
        let mut goes_on = first > floor
            && passes(self)
            && reports.iter().all(|report| report.converged() || is_cut_short(report));
        if goes_on && should_pass && reports.iter().all(krylov::Report::converged) {
            self.leftover = reports.iter().fold(0.0, |most, report| report.residual.max(most));
            goes_on = !passes(self);
        }
        if goes_on {
            self.leftover = 0.0;
            let earlier =
                std::mem::replace(&mut reports, self.iterate(matrix, inner, floor, false)?);
            reports
                .iter_mut()
                .zip(earlier)
                .for_each(|(own, rough)| own.iterations += rough.iterations);
            estimates = matrix.estimate(self.systems.x.view(), Indicators::Guarded)?;
        }
        let growth = |report: &krylov::Report| {
            (GROWTH_PER_RESIDUAL * report.residual).clamp(GROWTH_RANGE[0], GROWTH_RANGE[1])
        };
        self.growth =
            reports.iter().filter(|own| is_cut_short(own)).map(growth).fold(1.0, f64::max);
        self.is_hard |= self.growth > 1.0;
        Ok(self.systems.outcomes(reports, estimates))
    }

    fn judge(
        &mut self,
        matrix: &mut dyn AdaptiveMatrix<T>,
        outcomes: Vec<Outcome<T>>,
        k: usize,
        watch: &Watch<'_>,
    ) -> Result<Verdict, Error> {
        let reports = outcomes.iter().map(|outcome| outcome.report).collect();
        let mut verdict = self.verdict(matrix, outcomes)?;
        if verdict.is_met() && watch.halted().is_none() {
            if self.options.verify {
                verdict = self.verified(matrix, verdict, reports, watch)?;
            } else {
                self.distrust.check(matrix, self.systems, &mut verdict, self.allowed(), k)?;
            }
            self.expect(&verdict, 1.0);
            self.distrust.note_stall(&mut verdict, self.stagnation > 0.0);
        }
        verdict.demand.allowed = self.allowed() / (self.distrust.factor * self.growth);
        let is_far_off = !self.is_smooth && verdict.demand.excess > URGENT_EXCESS;
        verdict.demand.is_urgent =
            (self.growth > 1.0 || is_far_off) && !verdict.demand.is_indefinite;
        Ok(verdict)
    }

    fn stop(&self, verdict: &Verdict) -> Option<Stop> {
        verdict.failure.or(verdict.is_met().then_some(Stop::Converged))
    }

    fn expect(&mut self, verdict: &Verdict, reduction: f64) {
        let error = reduction * verdict.demand.excess * self.allowed();
        // A solution of 0 shows nothing of the matrix.
        if error > 0.0 {
            *self.expected_error = error.min(*self.expected_error);
        }
    }

    fn systems(&self) -> &Systems<T> {
        self.systems
    }
}
