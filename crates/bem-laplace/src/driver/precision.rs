//! How accurate the entries of a pass are, and when another pass needs better ones.

use super::format::Format;
use super::load::Load;
use super::options::Options;
use crate::geometry::surface::usable_accuracy;
use crate::operators::{Operator, Request};
use crate::tuning::{
    CANCELLATION_MARGIN, CANCELLATION_SLACK, F32_ENTRY_ACCURACY, F32_TOLERANCE, FINEST_ACCURACY,
    FIRST_BASIS_SHARE, INDEFINITE_REFINEMENT, MOST_LOAD_SHARE, MOST_NESTED_LOADS, NESTED_FAR_SHARE,
    NESTED_FROM, QUADRATURE_SHARE,
};
use crate::{Method, Stop};

/// The division of one tolerance among the right-hand side, the quadrature and BACA.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    tolerance: f64,
    /// What is left of it for BACA.
    pub solver_tolerance: f64,
    /// The relative accuracy of the entries that count as exact.
    accuracy: f64,
    /// See [`Operator::quadrature_error`].
    row_error: Option<f64>,
    /// The best estimate so far of ‖A·|x|‖/‖b‖, by which errors of the entries grow.
    cancellation: f64,
    /// Whether nothing but the accuracy speaks against single precision.
    may_be_single: bool,
    /// Whether an earlier pass has not converged.
    has_failed: bool,
}

impl Precision {
    /// The precision of the first pass, from the guess that comes with the `load`.
    pub fn new(operator: &impl Operator, load: &Load, tolerance: f64, method: Method) -> Self {
        let row_error = operator.quadrature_error();
        let shared = tolerance * if row_error.is_some() { 1.0 - QUADRATURE_SHARE } else { 1.0 };
        // The errors of b and of the compression have nothing in common, so they add in squares.
        let load_share = load.error.min(MOST_LOAD_SHARE * tolerance) / shared;
        let first = Self {
            tolerance,
            solver_tolerance: shared * (1.0 - load_share.powi(2)).sqrt(),
            accuracy: FINEST_ACCURACY,
            row_error,
            cancellation: load.cancellation,
            may_be_single: method != Method::Dense
                && tolerance >= F32_TOLERANCE
                && operator.fits_single_precision(),
            has_failed: false,
        };
        Self { accuracy: first.accuracy_for(load.cancellation), ..first }
    }

    /// Whether the pass runs in single precision.
    pub fn is_single(&self) -> bool {
        self.may_be_single && self.accuracy >= F32_ENTRY_ACCURACY
    }

    /// Whether the entries come from a quadrature, whose error grows with the cancellation.
    pub fn is_integrated(&self) -> bool {
        self.row_error.is_some()
    }

    /// What the operator is asked for. Its guess of rough entries assumes the cancellation that
    /// the `load` expected. If there is more, it is told a tolerance that is lower by that ratio.
    pub fn request(&self, load: &Load, options: &Options, format: Format) -> Request {
        let tolerance = self.solver_tolerance * load.cancellation / self.cancellation;
        let share = if format == Format::Nested { NESTED_FAR_SHARE } else { 1.0 };
        let far_accuracy = usable_accuracy(share * self.accuracy);
        Request {
            accuracy: self.accuracy,
            far_accuracy,
            tolerance,
            is_uniform: options.method == Method::Uniform,
            // A strip reads each triangle dozens of times in a row, and a cross only once.
            is_frugal: format == Format::Nested && options.team.size() > 1,
        }
    }

    /// Whether nothing cancels. Relative errors of the matrix are then those of the residual.
    pub fn is_plain(&self) -> bool {
        self.cancellation <= 1.0
    }

    /// See [`baca::Options::first_accuracy`].
    pub fn first_accuracy(&self) -> Option<f64> {
        self.is_plain().then_some(FIRST_BASIS_SHARE * self.solver_tolerance)
    }

    /// The format that should be quicker for a `load`, with an operator that suits nested bases.
    pub fn quicker_format(&self, load: &Load) -> Format {
        let (least_unknowns, least_accuracy) = NESTED_FROM[usize::from(!self.is_plain())];
        let pays = load.b.nrows() >= least_unknowns
            && load.b.ncols() <= MOST_NESTED_LOADS
            && self.tolerance >= least_accuracy * self.cancellation;
        if pays && !self.has_failed { Format::Nested } else { Format::Blocks }
    }

    /// The error of a pass, from BACA's `own` estimate and the `cancellation` of its solution.
    pub fn total_error(&self, own: f64, load: &Load, cancellation: f64) -> f64 {
        own.hypot(load.error) + self.row_error.unwrap_or(0.0) * cancellation * self.accuracy
    }

    /// A better precision, if the `cancellation` of a first look shows that this one cannot do.
    pub fn after_first_look(&self, cancellation: f64) -> Option<Self> {
        // BACA seldom uses up its share, which leaves the entries some slack.
        let is_too_rough = self.accuracy_for(cancellation / CANCELLATION_SLACK) < self.accuracy;
        let accuracy = self.accuracy_for(CANCELLATION_MARGIN * cancellation);
        is_too_rough.then_some(Self { accuracy, cancellation, ..*self })
    }

    /// A better precision, if that may cure how a pass has ended: for this reason, with this total
    /// `error`, and with a solution of this `cancellation`. A pass that `has_other_format` to
    /// turn to is always tried again if it has not converged.
    pub fn after_pass(
        &self,
        stop: Stop,
        error: f64,
        load: &Load,
        cancellation: f64,
        has_other_format: bool,
    ) -> Option<Self> {
        // No entries can make up for a right-hand side that misses its share by far.
        let is_curable = error > self.tolerance && load.error <= MOST_LOAD_SHARE * self.tolerance;
        let finer = match stop {
            Stop::Converged if is_curable => self.accuracy_for(CANCELLATION_SLACK * cancellation),
            // The true operator is regular, so only its entries can have made the solver fail.
            Stop::NotPositiveDefinite | Stop::Singular | Stop::KrylovLimit => {
                (INDEFINITE_REFINEMENT * self.accuracy).max(FINEST_ACCURACY)
            }
            _ => self.accuracy,
        };
        let has_converged = stop == Stop::Converged;
        (finer < self.accuracy || ((self.is_single() || has_other_format) && !has_converged))
            .then_some(Self {
                accuracy: finer.min(self.accuracy).min(self.accuracy_for(cancellation)),
                cancellation: self.cancellation.max(cancellation),
                may_be_single: self.may_be_single && (has_converged || has_other_format),
                has_failed: self.has_failed || !has_converged,
                ..*self
            })
    }

    /// The accuracy at which the quadrature takes its share of the tolerance.
    fn accuracy_for(&self, cancellation: f64) -> f64 {
        let needed =
            |row_error: f64| QUADRATURE_SHARE * self.tolerance / (row_error * cancellation);
        self.row_error.map_or(FINEST_ACCURACY, |row_error| usable_accuracy(needed(row_error)))
    }
}
