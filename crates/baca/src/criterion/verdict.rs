//! What all right-hand sides together say about one step.

use crate::inner::{Outcome, Systems};
use crate::matrix::{AdaptiveMatrix, Demand, Estimate, Indicators, Version};
use crate::tuning::{INDEFINITE_MARGIN, LEAST_INDEPENDENCE, NOISE_IN_ROUNDINGS};
use crate::vectors::norm;
use crate::{Error, Scalar, Step, Stop};
use ndarray::{Array1, ArrayView1};

/// How a criterion measures the estimate for one right-hand side.
pub(crate) struct Scale {
    /// The ratio of its error to what that may be.
    pub excess: f64,
    /// What turns a relative residual into the unit of the tolerance.
    pub unit: f64,
    /// How many times the estimate is believed to understate.
    pub distrust: f64,
}

pub(crate) struct Verdict {
    /// What the caller is told.
    pub step: Step,
    /// What the marking and the matrix are told.
    pub demand: Demand,
    /// Why the inner solver cannot go on, where refinement would not help.
    pub failure: Option<Stop>,
    /// For each row, the square of the error that is expected there, summed over the right-hand sides.
    pub suspicion: Array1<f64>,
    /// For each right-hand side, the estimate of ‖(A − Â)x‖ in the unit of the tolerance.
    pub matrix_errors: Vec<f64>,
    /// The largest ‖b − Ax‖ from all rows of A, if they have been computed.
    pub true_residual: Option<f64>,
    /// For each right-hand side, ‖b − Âx‖ in the unit of the tolerance.
    inner_residuals: Vec<f64>,
}

impl Verdict {
    /// Sums up the `outcomes`. `measure` is given the number of each, and its estimate. The caller
    /// still has to set [`Demand::allowed`].
    pub fn new<T: Scalar>(
        matrix: &dyn AdaptiveMatrix<T>,
        systems: &Systems<T>,
        outcomes: Vec<Outcome<T>>,
        measure: impl Fn(usize, &Estimate<T>) -> Scale,
    ) -> Result<Self, Error> {
        let parts = outcomes.first().map_or(0, |outcome| outcome.estimate.indicators.len());
        let mut verdict = Self {
            step: Step { storage_bytes: matrix.storage_bytes(), ..Step::default() },
            demand: Demand {
                indicators: vec![0.0; parts],
                sizes: vec![0.0; parts],
                pace: systems.pace(matrix),
                ..Demand::default()
            },
            failure: None,
            true_residual: None,
            suspicion: Array1::zeros(systems.b.nrows()),
            matrix_errors: Vec::new(),
            inner_residuals: Vec::new(),
        };
        for (column, Outcome { report, mut estimate, witness }) in outcomes.into_iter().enumerate()
        {
            let mut scale = measure(column, &estimate);
            let failure = if let Some(direction) = witness {
                (verdict.demand.is_indefinite, scale.excess) = (true, f64::INFINITY);
                let blame = blame_for_curvature(matrix, direction.view())?;
                blame
                    .map(|blame| estimate.indicators = blame)
                    .is_none()
                    .then_some(Stop::NotPositiveDefinite)
            } else if estimate.sizes.contains(&f64::INFINITY) {
                // The square of x overflows, so the estimate is void, and may even be NaN.
                Some(Stop::Stagnated)
            } else {
                let error = (scale.excess > 1.0).then(|| estimate.matrix_error());
                lasting_failure::<T>(report, error, systems.is_definite())
            };
            verdict.failure = failure.or(verdict.failure);
            verdict.add(report, estimate, scale);
        }
        let Self { step, demand, .. } = &mut verdict;
        let if_independent = matrix.team().total(demand.indicators.iter().sum()).sqrt();
        demand.independence = (if_independent / step.look_ahead_norm.max(f64::MIN_POSITIVE))
            .clamp(LEAST_INDEPENDENCE, 1.0);
        step.indefinite = demand.is_indefinite;
        log::debug!(
            "{:.2} times the error allowed; rough entries add {:.2e}",
            demand.excess,
            demand.bias
        );
        Ok(verdict)
    }

    /// Takes in one right-hand side.
    fn add<T: Scalar>(&mut self, report: krylov::Report, estimate: Estimate<T>, scale: Scale) {
        let (Self { step, demand, .. }, Scale { excess, unit, distrust }) = (&mut *self, scale);
        demand
            .indicators
            .iter_mut()
            .zip(&estimate.indicators)
            .for_each(|(sum, own)| *sum += unit * unit * own);
        demand.sizes.iter_mut().zip(&estimate.sizes).for_each(|(most, &own)| *most = most.max(own));
        (demand.excess, demand.bias) = (demand.excess.max(excess), demand.bias.max(estimate.bias));

        step.krylov_iterations += report.iterations;
        step.estimator = step.estimator.max(unit * estimate.eta);
        step.look_ahead_norm = step.look_ahead_norm.max(unit * estimate.look_ahead_norm);
        step.inner_residual = step.inner_residual.max(unit * report.residual);

        self.suspicion += &*estimate.row_errors;
        self.inner_residuals.push(unit * report.residual);
        self.matrix_errors.push(unit * distrust * estimate.matrix_error());
    }

    /// Whether the matrix is good enough for all right-hand sides.
    pub fn is_met(&self) -> bool {
        self.demand.excess <= 1.0
    }

    /// Why the solve ends if the matrix is not good enough and cannot be improved.
    pub fn reason_for_standstill(&self) -> Stop {
        if self.demand.is_indefinite { Stop::NotPositiveDefinite } else { Stop::Stagnated }
    }

    /// The largest estimate of ‖b − Ax‖, in the unit of the tolerance.
    pub fn estimated_residual(&self) -> f64 {
        let parts = self.inner_residuals.iter().zip(&self.matrix_errors);
        let estimate = parts.map(|(inner, &matrix)| inner.hypot(matrix)).fold(0.0, f64::max);
        self.true_residual.unwrap_or(estimate)
    }
}

/// The reason to end the solve after this `report`. There is none if the inner solver has
/// succeeded, or if a better matrix may cure its failure. `error` is that of the matrix, if it will
/// be refined.
fn lasting_failure<T: Scalar>(
    report: krylov::Report,
    error: Option<f64>,
    is_definite: bool,
) -> Option<Stop> {
    let noise = NOISE_IN_ROUNDINGS * T::EPSILON;
    // The iterate may be as good as this matrix deserves, or only the matrix may be singular.
    let is_curable =
        error.is_some_and(|error| error > report.residual || (!is_definite && error > noise));
    match report.stop {
        krylov::Stop::Converged | krylov::Stop::Accepted => None,
        krylov::Stop::Interrupted => Some(Stop::Interrupted),
        _ if is_curable => None,
        krylov::Stop::Singular if report.residual > noise => Some(Stop::Singular),
        krylov::Stop::IterationLimit => Some(Stop::KrylovLimit),
        _ => Some(Stop::Stagnated),
    }
}

/// The parts' indicators on a direction p with pᴴA_k p ≤ 0, or `None` if the curvature lies so far
/// below the estimated error that A itself is indefinite.
fn blame_for_curvature<T: Scalar>(
    matrix: &dyn AdaptiveMatrix<T>,
    direction: ArrayView1<'_, T>,
) -> Result<Option<Vec<f64>>, Error> {
    let length = norm(direction);
    let (p, mut image) =
        (direction.mapv(|p| p.scaled(1.0 / length)), Array1::zeros(direction.len()));
    let estimate = matrix.estimate_one(p.view(), Indicators::Guarded)?;
    matrix.operator(Version::Fine).apply(p.view(), image.view_mut());
    let curvature: f64 = p.iter().zip(&image).map(|(p, &q)| (p.conj() * q).widen().re).sum();
    Ok((curvature >= -INDEFINITE_MARGIN * estimate.matrix_error()).then_some(estimate.indicators))
}
