//! The criterion for functionals: each cᴴA⁻¹b to a relative tolerance.
//!
//! With Aᴴz = c, the value cᴴx + zᴴ(b − Âx) errs by zᴴ(A − Â)x, and by a product of the residuals
//! that the two inner solves leave. The first part is bounded by Σ|zᵢ||((A − Â)x)ᵢ|, which both the
//! look-ahead and sampled rows can estimate. The signed sum would be smaller, but rows cannot check
//! it.

use super::definition::Criterion;
use super::verdict::{Scale, Verdict};
use crate::inner::{InnerSolver, Outcome, Systems};
use crate::matrix::{AdaptiveMatrix, Estimate, Indicators, Sample, Version};
use crate::tuning::{
    FUNCTIONAL_INDEPENDENCE, FUNCTIONAL_KRYLOV_SHARE, INVERSE_MARGIN, MOST_DISTRUST,
    ROUGHEST_RESIDUAL, SAMPLE_MARGIN, SAMPLED_ROWS,
};
use crate::vectors::norm;
use crate::watch::Watch;
use crate::{Error, Options, Scalar, Stop};
use ndarray::{Array1, Array2, Axis};

pub(crate) struct Functional<'a, T> {
    /// The systems for b.
    primal: &'a mut Systems<T>,
    /// The systems for c, unless they are the same.
    dual: Option<Systems<T>>,
    is_hermitian: bool,
    tolerance: f64,
    /// Whether all rows of A must agree, and not a sample.
    verifies: bool,
    /// Whether the kernel is smooth. The error of z then spreads like z itself, and is left out.
    is_smooth: bool,
    /// The estimate of how far z is from the true one because of the matrix, in the unit of the
    /// weights.
    dual_error: f64,
    /// cᴴA⁻¹b as far as it is known, with a row per functional and a column per right-hand side.
    pub values: Array2<T>,
    scales: Scales,
    /// The relative residual at which the next inner solves stop.
    inner_tolerance: f64,
    /// The residual at which the inner solves would meet their share of the tolerance.
    final_inner_tolerance: f64,
    /// A lower bound on ‖A⁻¹‖, from what the inner solves have shown.
    inverse_norm: f64,
    /// How many times the sampled rows have shown the estimator to understate.
    distrust: f64,
    /// The largest relative error of a value that is due to the matrix.
    matrix_error: f64,
    /// The largest relative error of a value that is due to the inner solves.
    inner_error: f64,
    /// The iterations of this step, on both kinds of system.
    iterations: usize,
}

/// Turns errors of the normalised systems into relative errors of the values.
#[derive(Default)]
struct Scales {
    /// |z| times `of_functional`, with one column per functional.
    weights: Array2<f64>,
    /// The norm of each of those columns.
    sizes: Array1<f64>,
    /// For each functional, ‖c‖ over the root of its largest value.
    of_functional: Array1<f64>,
    /// For each right-hand side, ‖b‖ over the root of its largest value.
    of_right_hand_side: Array1<f64>,
}

impl<'a, T: Scalar> Functional<'a, T> {
    pub fn new(
        primal: &'a mut Systems<T>,
        dual: Option<Systems<T>>,
        is_hermitian: bool,
        options: &Options,
        is_smooth: bool,
    ) -> Self {
        Self {
            primal,
            dual,
            is_hermitian,
            tolerance: options.tolerance,
            verifies: options.verify,
            is_smooth,
            dual_error: 0.0,
            values: Array2::zeros((0, 0)),
            scales: Scales::default(),
            inner_tolerance: ROUGHEST_RESIDUAL,
            final_inner_tolerance: 0.0,
            inverse_norm: 0.0,
            distrust: 1.0,
            matrix_error: 0.0,
            inner_error: 0.0,
            iterations: 0,
        }
    }

    /// The estimate of what the tolerance bounds.
    pub fn estimated_error(&self) -> f64 {
        self.matrix_error + self.inner_error
    }

    /// The relative error that the matrix may add to a value.
    fn allowed(&self) -> f64 {
        (1.0 - FUNCTIONAL_KRYLOV_SHARE) * self.tolerance
    }

    /// Solves both kinds of system. Returns the reports of the primal ones, and then of the dual.
    fn solve_both(
        &mut self,
        matrix: &dyn AdaptiveMatrix<T>,
        inner: InnerSolver<'_, T>,
    ) -> Result<[Vec<krylov::Report>; 2], Error> {
        let mut solve = |systems: &mut Systems<T>, version, inner| {
            let before = systems.x.clone();
            let reports =
                systems.iterate(&*matrix.operator(version), inner, self.inner_tolerance)?;
            // The change of x is about A⁻¹ times the residual that it has removed.
            for (c, change) in (before - &systems.x).columns().into_iter().enumerate() {
                let residual = systems.first_residual(c).unwrap_or(1.0).max(f64::MIN_POSITIVE);
                self.inverse_norm = self.inverse_norm.max(norm(change) / residual);
            }
            self.iterations += reports.iter().map(|report| report.iterations).sum::<usize>();
            Ok::<_, Error>(reports)
        };
        let dual = match &mut self.dual {
            Some(dual) if self.is_hermitian => solve(dual, Version::Fine, inner)?,
            Some(dual) => solve(dual, Version::FineAdjoint, inner.adjoint())?,
            None => Vec::new(),
        };
        Ok([solve(self.primal, Version::Fine, inner)?, dual])
    }

    /// Sets the values and the scales from the current iterates.
    fn evaluate(&mut self) {
        let (primal, dual) = (&*self.primal, self.dual.as_ref().unwrap_or(self.primal));
        let wide = |a: &Array2<T>| a.mapv(T::widen);
        let adjoint = |a: &Array2<T>| a.t().mapv(|value| value.widen().conj());
        let mut values =
            adjoint(&dual.b).dot(&wide(&primal.x)) + adjoint(&dual.x).dot(&wide(&primal.residuals));
        values
            .indexed_iter_mut()
            .for_each(|((i, j), value)| *value *= dual.sizes[i] * primal.sizes[j]);
        let scale = |axis: usize, sizes: &[f64], others: &[f64]| -> Array1<f64> {
            let greatest = values.mapv(|value| value.norm()).map_axis(Axis(axis), largest);
            let of_line = |(&value, &size): (&f64, &f64)| {
                // A value may be 0 only because x has not yet spread to where c lies. The floor
                // then asks for more iterations.
                let root = value.max(T::EPSILON * size * largest(others)).sqrt();
                if root > 0.0 { size / root } else { 0.0 }
            };
            greatest.iter().zip(sizes).map(of_line).collect()
        };
        let (of_functional, of_right_hand_side) =
            (scale(1, &dual.sizes, &primal.sizes), scale(0, &primal.sizes, &dual.sizes));
        let weights = dual.x.mapv(|z| z.squared_modulus().sqrt()) * &of_functional;
        let sizes = weights.map_axis(Axis(0), norm);
        self.scales = Scales { weights, sizes, of_functional, of_right_hand_side };
        self.values = values.mapv(T::narrow);
    }

    /// The largest zᴴ(A − Â)x, relative to its value, with the true z. That may be large in rows
    /// where ours vanishes.
    fn estimated_matrix_error(&self, outcomes: &[Outcome<T>]) -> f64 {
        let errors = outcomes.iter().zip(&self.scales.of_right_hand_side);
        let error =
            errors.map(|(own, scale)| own.estimate.matrix_error() * scale).fold(0.0, f64::max);
        self.distrust * (self.scales.estimated_error(outcomes) + self.dual_error * error)
    }

    /// The largest Σ|zᵢ||((A − Â)x)ᵢ|, relative to its value, as rows of A show it.
    fn sampled_error(
        &self,
        matrix: &mut dyn AdaptiveMatrix<T>,
        outcomes: &[Outcome<T>],
        k: usize,
    ) -> Result<f64, Error> {
        let (Scales { weights, of_right_hand_side, .. }, x) = (&self.scales, self.primal.x.view());
        // A row with a large z is drawn even if no error is expected there, since rounding is not
        // foreseen.
        let expected = moduli(outcomes, x.nrows()).dot(of_right_hand_side);
        let floor = expected.mean().filter(|mean| mean.is_normal()).unwrap_or(1.0);
        let suspicion = &(weights.sum_axis(Axis(1)) * (expected + floor));
        let mut errors = Array2::zeros((weights.ncols(), x.ncols()));
        for row in matrix.true_rows(Sample {
            x,
            sizes: &self.primal.sizes,
            suspicion,
            draws: (!self.verifies).then_some(SAMPLED_ROWS),
            seed: k as u64,
        })? {
            let own = self.primal.errors_in(&row) * of_right_hand_side * row.weight;
            errors += &weights.row(row.index).insert_axis(Axis(1)).dot(&own.insert_axis(Axis(0)));
        }
        Ok(largest(&errors))
    }
}

impl<T: Scalar> Criterion<T> for Functional<'_, T> {
    /// Solves roughly. If the matrix turns out to be good enough, it goes on until the inner solves
    /// meet their share of the tolerance.
    fn solve(
        &mut self,
        matrix: &dyn AdaptiveMatrix<T>,
        inner: InnerSolver<'_, T>,
    ) -> Result<Vec<Outcome<T>>, Error> {
        let share = FUNCTIONAL_KRYLOV_SHARE * self.tolerance;
        loop {
            let [reports, dual_reports] = self.solve_both(matrix, inner)?;
            let all = || reports.iter().chain(&dual_reports);
            let has_converged = all().all(krylov::Report::converged);
            let residual = all().fold(0.0, |most: f64, report| most.max(report.residual));
            self.evaluate();
            // The inner solves add at most ‖A⁻¹‖ times the product of their two residuals.
            let error_per_square = INVERSE_MARGIN
                * self.inverse_norm
                * largest(&self.scales.of_functional)
                * largest(&self.scales.of_right_hand_side);
            // Iterates that are still far off have shown nothing of ‖A⁻¹‖.
            let is_blind = residual > ROUGHEST_RESIDUAL;
            self.inner_error =
                if is_blind { f64::INFINITY } else { error_per_square * residual.powi(2) };
            self.final_inner_tolerance = 0.9 * (share / error_per_square).sqrt();

            let estimates =
                matrix.estimate(self.primal.x.view(), Indicators::GuardedWithProduct)?;
            if !self.is_smooth {
                let of_dual = self
                    .dual
                    .as_ref()
                    .map(|dual| matrix.estimate(dual.x.view(), Indicators::GuardedWithProduct));
                let of_dual = of_dual.transpose()?;
                let errors =
                    of_dual.as_ref().unwrap_or(&estimates).iter().map(Estimate::matrix_error);
                self.dual_error = INVERSE_MARGIN
                    * self.inverse_norm
                    * largest(&self.scales.of_functional)
                    * errors.fold(0.0, f64::max);
            }
            let mut outcomes = self.primal.outcomes(reports, estimates);
            // Both kinds of system share the matrix, so either can show that it needs a repair.
            if let (Some(dual), Some(first @ Outcome { witness: None, .. })) =
                (&self.dual, outcomes.first_mut())
            {
                first.witness = (0..dual_reports.len()).find_map(|k| dual.witness(k));
            }
            self.matrix_error = self.estimated_matrix_error(&outcomes);
            if !(has_converged && self.matrix_error <= self.allowed() && self.inner_error > share) {
                return Ok(outcomes);
            }
            self.inner_tolerance = self.final_inner_tolerance;
        }
    }

    fn judge(
        &mut self,
        matrix: &mut dyn AdaptiveMatrix<T>,
        mut outcomes: Vec<Outcome<T>>,
        k: usize,
        watch: &Watch<'_>,
    ) -> Result<Verdict, Error> {
        if self.matrix_error <= self.allowed() && watch.halted().is_none() {
            let margin = if self.verifies { 1.0 } else { SAMPLE_MARGIN };
            let sampled = margin * self.sampled_error(matrix, &outcomes, k)?;
            if self.verifies && sampled > self.allowed() && matrix.audit(watch)? {
                let estimates =
                    matrix.estimate(self.primal.x.view(), Indicators::GuardedWithProduct)?;
                outcomes
                    .iter_mut()
                    .zip(estimates)
                    .for_each(|(outcome, new)| outcome.estimate = new);
                self.matrix_error = self.estimated_matrix_error(&outcomes);
            }
            if sampled > self.allowed().max(self.matrix_error) {
                self.distrust *= (sampled / self.matrix_error).min(MOST_DISTRUST);
            }
            self.matrix_error = self.matrix_error.max(sampled);
        }
        // A part's error matters as far as z is large on its rows.
        let weights = matrix.mean_over_rows(
            &(self.scales.weights.pow2().sum_axis(Axis(1))
                + self.dual_error.powi(2) / self.primal.x.nrows() as f64),
            &self.primal.x.mapv(T::squared_modulus).sum_axis(Axis(1)),
        );
        for (outcome, scale) in outcomes.iter_mut().zip(&self.scales.of_right_hand_side) {
            // No weight vanishes, so that an error which z misses can still be marked.
            let parts = outcome.estimate.indicators.iter_mut().zip(&weights);
            parts
                .for_each(|(indicator, weight)| *indicator *= (weight * scale * scale).max(1e-100));
        }
        // One bound covers all values, so no right-hand side is finished before the others.
        let unfinished = |_, _: &_| Scale { excess: f64::INFINITY, unit: 1.0, distrust: 1.0 };
        let mut verdict = Verdict::new(matrix, self.primal, outcomes, unfinished)?;
        let demand = &mut verdict.demand;
        if !demand.is_indefinite {
            demand.excess = self.matrix_error / self.allowed();
        }
        demand.allowed = self.allowed() / (self.distrust * self.scales.per_residual());
        demand.independence = FUNCTIONAL_INDEPENDENCE;
        verdict.step.krylov_iterations = std::mem::take(&mut self.iterations);
        Ok(verdict)
    }

    fn stop(&self, verdict: &Verdict) -> Option<Stop> {
        match verdict.is_met() {
            true if self.estimated_error() <= self.tolerance => Some(Stop::Converged),
            true => verdict.failure.or(Some(Stop::Stagnated)),
            false => verdict.failure,
        }
    }

    fn expect(&mut self, _: &Verdict, reduction: f64) {
        let worthwhile = self.final_inner_tolerance.max(reduction * self.matrix_error);
        self.inner_tolerance = self.inner_tolerance.min(worthwhile);
    }

    fn systems(&self) -> &Systems<T> {
        self.primal
    }
}

impl Scales {
    /// The largest relative error of a value that is due to the matrix. The estimator gives the
    /// size of each error, and the look-ahead how it is spread over the rows.
    fn estimated_error<T: Scalar>(&self, outcomes: &[Outcome<T>]) -> f64 {
        let sums = self.weights.t().dot(&moduli(outcomes, self.weights.nrows()));
        let errors = sums.indexed_iter().map(|((i, j), sum)| {
            let (Estimate { look_ahead_norm, truncation, loss, bias, .. }, size) =
                (&outcomes[j].estimate, self.sizes[i]);
            let per_error = if *look_ahead_norm > 0.0 { sum / look_ahead_norm } else { size };
            // The rows of the loss and the bias are not known, so they count with all of ‖z‖.
            (per_error * truncation).hypot(size * loss.hypot(*bias)) * self.of_right_hand_side[j]
        });
        errors.fold(0.0, f64::max)
    }

    /// The most that a residual of norm 1 can add to the relative error of a value.
    fn per_residual(&self) -> f64 {
        largest(&self.sizes) * largest(&self.of_right_hand_side)
    }
}

/// |W x|, one column per right-hand side.
fn moduli<T: Scalar>(outcomes: &[Outcome<T>], rows: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, outcomes.len()), |(i, j)| {
        outcomes[j].estimate.product[i].squared_modulus().sqrt()
    })
}

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |a, &b| a.max(b))
}
