//! How far the estimate of a residual is believed, as sampled rows of the true matrix decide.

use super::verdict::Verdict;
use crate::inner::Systems;
use crate::matrix::{AdaptiveMatrix, Sample};
use crate::tuning::{
    CLEAR_SHARE, CONFIRMING_ROWS, MOST_DISTRUST, MOST_STALLS, NOISE_IN_ROUNDINGS, SAMPLE_MARGIN,
    SAMPLED_ROWS, SUSPECTED_ROUNDINGS, UNEXPLAINED_RATIO, UNGUIDED_ROWS,
};
use crate::{Error, Scalar, Stop};
use ndarray::{Array1, Axis};

/// What the rows have shown of the estimator during one solve.
pub(super) struct Distrust {
    /// How many times the estimator is taken to understate.
    pub factor: f64,
    /// The least excess with which rows have refuted a verdict.
    least_refuted: f64,
    /// How often they have done so without getting below that.
    stalls: usize,
}

impl Distrust {
    /// The estimator has been fitted to smooth kernels, so it is in doubt unless this one
    /// `is_smooth`.
    pub fn new(is_smooth: bool) -> Self {
        let factor = if is_smooth { 1.0 } else { SAMPLE_MARGIN };
        Self { factor, least_refuted: f64::INFINITY, stalls: 0 }
    }

    /// Holds the `verdict` of step `k` against sampled rows. The matrix may add the `allowed` error
    /// to a relative residual.
    pub fn check<T: Scalar>(
        &mut self,
        matrix: &mut dyn AdaptiveMatrix<T>,
        systems: &Systems<T>,
        verdict: &mut Verdict,
        allowed: f64,
        k: usize,
    ) -> Result<(), Error> {
        let (sampled, margin) = self.sampled_errors(matrix, systems, verdict, allowed, k)?;
        // Where the estimator is in doubt, only the rows vouch for the result.
        let is_in_doubt = self.factor > 1.0 || sampled.iter().any(|&error| error > allowed);
        self.believe(sampled, if is_in_doubt { margin } else { 1.0 }, allowed, verdict);
        Ok(())
    }

    /// ‖(A − Â)x‖ for each system as rows of A show it, and the factor that allows for their
    /// scatter. More are taken where the case is close, and many more where the estimator guides
    /// them badly: if it has been refuted, if it does not explain what they show, or near rounding,
    /// of which it knows nothing.
    fn sampled_errors<T: Scalar>(
        &self,
        matrix: &mut dyn AdaptiveMatrix<T>,
        systems: &Systems<T>,
        verdict: &Verdict,
        allowed: f64,
        k: usize,
    ) -> Result<(Array1<f64>, f64), Error> {
        let x = systems.x.view();
        // Rounding is largest in the rows where x is.
        let rounding = if self.factor > 1.0 { SUSPECTED_ROUNDINGS * T::EPSILON } else { 0.0 };
        let squares = || x.fold_axis(Axis(1), 0.0, |sum, x| sum + x.squared_modulus());
        let raised = (rounding > 0.0).then(|| squares() * rounding.powi(2) + &verdict.suspicion);
        let suspicion = raised.as_ref().unwrap_or(&verdict.suspicion);
        let mut tally = Tally::new(x.ncols());
        let mut add_rows = |draws: usize, seed: usize| {
            let (sizes, seed) = (&systems.sizes, seed as u64);
            let rows =
                matrix.true_rows(Sample { x, sizes, suspicion, draws: Some(draws), seed })?;
            Ok::<_, Error>(
                tally.add(draws, rows.iter().map(|row| (row.weight, systems.errors_in(row)))),
            )
        };
        let mut errors = add_rows(CONFIRMING_ROWS, 2 * k)?;
        let clear = CLEAR_SHARE * allowed / self.factor.min(SAMPLE_MARGIN).powi(2);
        if errors.iter().any(|&error| error > clear) {
            errors = add_rows(SAMPLED_ROWS, 2 * k + 1)?;
        }
        let is_near_rounding = allowed < NOISE_IN_ROUNDINGS * T::EPSILON;
        let is_unguided = |(&sampled, &estimated): (&f64, &f64)| {
            let is_unexplained = sampled > UNEXPLAINED_RATIO * estimated;
            // The crosses of one block can magnify rounding, and a few rows may show none of that.
            let least = match self.factor > 1.0 {
                true if is_near_rounding => return true,
                true if is_unexplained => allowed / UNEXPLAINED_RATIO.powi(2),
                _ => allowed / UNEXPLAINED_RATIO,
            };
            sampled > least && (is_unexplained || self.factor > SAMPLE_MARGIN)
        };
        let may_pass = errors.iter().all(|&error| error <= SAMPLE_MARGIN * allowed);
        if may_pass && errors.iter().zip(&verdict.matrix_errors).any(is_unguided) {
            return Ok((add_rows(UNGUIDED_ROWS, !k)?, tally.margin()));
        }
        Ok((errors, SAMPLE_MARGIN))
    }

    /// Ends the solve if rows keep showing the same error however the matrix is refined, as they do
    /// with rounding. Going on would only wait for a lucky sample. If rounding `has_stopped` the
    /// inner solver too, it is the likely cause, and the matrix gets only one more chance.
    pub fn note_stall(&mut self, verdict: &mut Verdict, has_stopped: bool) {
        if !verdict.is_met() {
            let is_stall = verdict.demand.excess >= self.least_refuted;
            self.stalls += if has_stopped { MOST_STALLS / 2 } else { usize::from(is_stall) };
            self.least_refuted = self.least_refuted.min(verdict.demand.excess);
            verdict.failure =
                verdict.failure.or((self.stalls >= MOST_STALLS).then_some(Stop::Stagnated));
        }
    }

    /// Raises the errors of the `verdict` to the `sampled` ones times a `margin`, and the distrust
    /// to what they show.
    pub fn believe(
        &mut self,
        sampled: Array1<f64>,
        margin: f64,
        allowed: f64,
        verdict: &mut Verdict,
    ) {
        let mut understatement: f64 = 1.0;
        for (error, sampled) in verdict.matrix_errors.iter_mut().zip(sampled) {
            log::debug!("matrix error: {error:.2e} estimated, {sampled:.2e} sampled");
            let excess = margin * sampled / allowed;
            if excess > 1.0 {
                understatement = understatement.max((margin * sampled / *error).min(MOST_DISTRUST));
            }
            *error = error.max(margin * sampled);
            verdict.demand.excess = verdict.demand.excess.max(excess);
        }
        self.factor *= understatement;
    }
}

/// The sums over sampled rows, for each system.
struct Tally {
    /// Of each row's squared error, times the rows that it stands for and the draws of its sample.
    terms: Array1<f64>,
    /// Of the squares of those terms.
    squares: Array1<f64>,
    draws: usize,
}

impl Tally {
    fn new(systems: usize) -> Self {
        Self { terms: Array1::zeros(systems), squares: Array1::zeros(systems), draws: 0 }
    }

    /// Takes in a sample of so many `draws`, as the weight and the errors of each row. Returns the
    /// estimates of the norms so far.
    fn add(&mut self, draws: usize, rows: impl Iterator<Item = (f64, Array1<f64>)>) -> Array1<f64> {
        for (weight, errors) in rows {
            let terms = errors.pow2() * (weight * draws as f64);
            self.squares += &terms.pow2();
            self.terms += &terms;
        }
        self.draws += draws;
        (&self.terms / self.draws as f64).sqrt()
    }

    /// The factor that allows for three times the scatter of the estimates. Only a large sample
    /// knows that, since a small one may have missed all rows that matter.
    fn margin(&self) -> f64 {
        let scatters =
            self.squares.iter().zip(&self.terms).map(|(square, sum)| square.sqrt() / sum);
        (1.0 + 3.0 * scatters.fold(0.0, f64::max)).sqrt().min(SAMPLE_MARGIN)
    }
}
