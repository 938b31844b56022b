//! What all right-hand sides say about one A_k.

use crate::estimator::Estimate;
use crate::inner::Outcome;
use crate::{Criterion, Error, Options, Refinable, Scalar, Step, Stop, norm};
use ndarray::{Array1, ArrayView1};

/// The matrix's share of the tolerance. Its error has nothing to do with CG's, so they add in
/// squares; a margin is left for chance.
const MATRIX_SHARE: f64 = 0.95;
/// Once the estimator has failed, only the few sampled rows vouch for the result. This allows for
/// their scatter.
const SAMPLE_MARGIN: f64 = 1.2;
/// An error of this many units of rounding says nothing about the matrix.
const ROUNDED: f64 = 1e3;
const LEAST_INDEPENDENCE: f64 = 0.7;

/// How estimates are held against the tolerance.
#[derive(Clone, Copy)]
pub(crate) struct Standard {
    pub options: Options,
    /// Whether the inner solver is CG.
    pub is_definite: bool,
    /// How much the sampled rows have shown the estimator to understate.
    pub distrust: f64,
}

impl Standard {
    /// The error that the matrix may have under [`Criterion::Residual`].
    pub fn allowed(&self) -> f64 {
        MATRIX_SHARE * self.options.tolerance
    }

    /// The ratio of an estimate to what it may be, for a right-hand side of this `size`.
    pub fn excess<T>(&self, estimate: &Estimate<T>, size: f64) -> f64 {
        match self.options.criterion {
            Criterion::Residual => self.distrust * estimate.matrix_error() / self.allowed(),
            Criterion::Estimator => size * estimate.eta / self.options.tolerance,
        }
    }
}

pub(crate) struct Verdict {
    pub step: Step,
    /// Squared and per block of this rank, summed over the right-hand sides that need refinement.
    pub indicators: Vec<f64>,
    /// Per block, the largest squared norm of an x that it meets.
    pub sizes: Vec<f64>,
    /// The largest parts of an error that storage and rough entries have cost.
    pub loss: f64,
    pub bias: f64,
    /// [`Estimate::suspicion`], summed over all.
    pub suspicion: Array1<f64>,
    /// The largest ratio of an estimated error to what it may be.
    pub excess: f64,
    /// Below 1 where the blocks' errors add up to more than independent ones would, so that their
    /// sum falls slower.
    pub independence: f64,
    /// Per right-hand side and in the unit of the tolerance.
    inner_residuals: Vec<f64>,
    matrix_errors: Vec<f64>,
    /// Why the inner solver cannot go on, where refinement would not help.
    failure: Option<Stop>,
}

impl Verdict {
    pub fn new<T: Scalar>(
        matrix: &Refinable<T>,
        outcomes: Vec<Outcome<T>>,
        sizes: &[f64],
        standard: &Standard,
    ) -> Result<Self, Error> {
        let (partition, statistics) =
            (matrix.matrix().partition(), matrix.matrix().team_statistics());
        let mut verdict = Self {
            step: Step { storage_bytes: statistics.storage_bytes, ..Step::default() },
            indicators: vec![0.0; partition.blocks().len()],
            sizes: vec![0.0; partition.blocks().len()],
            loss: 0.0,
            bias: 0.0,
            suspicion: Array1::zeros(partition.shape().0),
            inner_residuals: Vec::new(),
            matrix_errors: Vec::new(),
            excess: 0.0,
            independence: 1.0,
            failure: None,
        };
        for (Outcome { report, estimate, witness }, &size) in outcomes.into_iter().zip(sizes) {
            let unit = if standard.options.criterion == Criterion::Estimator { size } else { 1.0 };
            let mut excess = standard.excess(&estimate, size);
            let (error, mut indicators) = (estimate.matrix_error(), estimate.indicators);
            match (report.stop, witness) {
                (krylov::Stop::Converged | krylov::Stop::Accepted, _) => {}
                (_, Some(direction)) => {
                    (verdict.step.indefinite, excess) = (true, f64::INFINITY);
                    match blame_for_curvature(matrix, direction.view())? {
                        Some(blame) => indicators = blame,
                        None => verdict.failure = Some(Stop::NotPositiveDefinite),
                    }
                }
                _ if excess > 1.0 && error > report.residual => {}
                // A rough matrix can be singular where the true one is not.
                _ if excess > 1.0 && !standard.is_definite && error > ROUNDED * T::EPSILON => {}
                (krylov::Stop::Singular, _) if report.residual > ROUNDED * T::EPSILON => {
                    verdict.failure = Some(Stop::Singular)
                }
                (krylov::Stop::IterationLimit, _) => verdict.failure = Some(Stop::KrylovLimit),
                _ => verdict.failure = Some(Stop::Stagnated),
            }
            // Those that are done keep a small say, in case the sampled rows disagree.
            let weight = unit * unit * if excess > 1.0 { 1.0 } else { 1e-6 };
            verdict
                .indicators
                .iter_mut()
                .zip(indicators)
                .for_each(|(sum, own)| *sum += weight * own);
            verdict.suspicion += &estimate.suspicion;
            verdict
                .sizes
                .iter_mut()
                .zip(estimate.sizes)
                .for_each(|(most, own)| *most = most.max(own));
            verdict.loss = verdict.loss.max(estimate.loss);
            verdict.bias = verdict.bias.max(estimate.bias);
            verdict.excess = verdict.excess.max(excess);
            verdict.inner_residuals.push(unit * report.residual);
            verdict.matrix_errors.push(unit * standard.distrust * error);

            let step = &mut verdict.step;
            step.krylov_iterations += report.iterations;
            step.estimator = step.estimator.max(unit * estimate.eta);
            step.look_ahead_norm = step.look_ahead_norm.max(unit * estimate.look_ahead_norm);
            step.inner_residual = step.inner_residual.max(unit * report.residual);
        }
        log::debug!(
            "halving adds {:.2e} to the residual, rough entries {:.2e}",
            verdict.loss,
            verdict.bias
        );
        let independent = standard.options.team.total(verdict.indicators.iter().sum()).sqrt();
        verdict.independence = (independent / verdict.step.look_ahead_norm.max(f64::MIN_POSITIVE))
            .clamp(LEAST_INDEPENDENCE, 1.0);
        Ok(verdict)
    }

    /// Raises the errors to the `sampled` ones, and the distrust to what they show.
    pub fn add_samples(&mut self, sampled: Vec<f64>, standard: &mut Standard) {
        let has_failed =
            standard.distrust > 1.0 || sampled.iter().any(|&error| error > standard.allowed());
        let margin = if has_failed { SAMPLE_MARGIN } else { 1.0 };
        let mut understatement: f64 = 1.0;
        for (error, sampled) in self.matrix_errors.iter_mut().zip(sampled) {
            log::debug!("matrix error: {error:.2e} estimated, {sampled:.2e} sampled");
            let excess = margin * sampled / standard.allowed();
            if excess > 1.0 {
                understatement = understatement.max((margin * sampled / *error).min(1e3));
            }
            *error = error.max(margin * sampled);
            self.excess = self.excess.max(excess);
        }
        standard.distrust *= understatement;
    }

    pub fn reason_to_stop(&self, options: &Options, refinements: usize) -> Option<Stop> {
        let success = match options.criterion {
            Criterion::Residual => Stop::Converged,
            Criterion::Estimator => Stop::EstimatorMet,
        };
        (self.failure)
            .or((self.excess <= 1.0).then_some(success))
            .or((refinements >= options.max_refinements).then_some(Stop::RefinementLimit))
    }

    pub fn estimated_residual(&self) -> f64 {
        let parts = self.inner_residuals.iter().zip(&self.matrix_errors);
        parts.map(|(inner, &matrix)| inner.hypot(matrix)).fold(0.0, f64::max)
    }
}

/// The blocks' indicators on a direction p with pᴴA_k p ≤ 0, or `None` if the curvature lies so
/// far below the estimated error that A itself is indefinite.
fn blame_for_curvature<T: Scalar>(
    matrix: &Refinable<T>,
    direction: ArrayView1<'_, T>,
) -> Result<Option<Vec<f64>>, Error> {
    let length = norm(direction);
    let p = direction.mapv(|p| p.scaled(1.0 / length));
    let estimate = Estimate::new(matrix, p.view(), Criterion::Residual)?;
    let image = matrix.matrix().dot(p.view())?;
    let curvature: f64 = p.iter().zip(&image).map(|(p, &q)| (p.conj() * q).widen().re).sum();
    Ok((curvature >= -100.0 * estimate.matrix_error()).then_some(estimate.indicators))
}
