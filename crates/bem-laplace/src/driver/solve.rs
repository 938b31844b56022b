//! The driver: passes of BACA, until the entries were accurate enough for their solution.

use super::control::Control;
use super::format::{Format, Matrix};
use super::load::Load;
use super::pass::{Outcome, Pass, Passes};
use super::precision::Precision;
use super::report::Report;
use crate::operators::Operator;
use crate::{Error, Stop};
use ndarray::Array2;
use std::time::Duration;

/// A solved system A·x = b.
pub(crate) struct Solved {
    pub x: Array2<f64>,
    /// zᵀ·r for each adjoint solution z and each residual r that the inner solver left. With it, the
    /// error of cᵀx is quadratic in r. Without functionals z is x, and if z is not known it is 0.
    pub corrections: Array2<f64>,
    /// The solution of the adjoint systems, if the load has asked for it.
    pub adjoint: Option<Array2<f64>>,
    pub matrix: Matrix,
    /// See [`Operator::cancellation`].
    pub cancellation: f64,
    /// The problem has yet to add its own times for the setup and the right-hand side.
    pub report: Report,
}

/// Solves with the `operator` for the `load`, to the `tolerance` and not that of the `control`.
pub(crate) fn solve(
    operator: &impl Operator,
    load: &Load,
    tolerance: f64,
    control: &mut Control<'_>,
) -> Result<Solved, Error> {
    let (options, mut passes) = (control.options, Passes::new(operator, load));
    let mut precision = Precision::new(operator, load, tolerance, options.method);
    // The pass before, with its precision, in case the next is stopped before it is better.
    let mut fallback: Option<(Box<Pass>, Precision)> = None;
    let error_of = |pass: &Pass, precision: &Precision| {
        precision.total_error(pass.error, load, pass.cancellation)
    };

    let (stop, pass, precision) = loop {
        let pass = match (passes.run(precision, control), fallback.take()) {
            (Ok(Outcome::Finished(pass)), Some((earlier, its_precision)))
                if Control::is_halt(pass.report.stop)
                    && error_of(&earlier, &its_precision) < error_of(&pass, &precision) =>
            {
                break (pass.report.stop, earlier, its_precision);
            }
            (Ok(Outcome::Finished(pass)), _) => pass,
            (Ok(Outcome::Abandoned(better)), kept) => {
                (precision, fallback) = (better, kept);
                continue;
            }
            (Err(Error::Solver(baca::Error::Stopped(stop))), Some((pass, precision))) => {
                break (stop, pass, precision);
            }
            (Err(error), _) => return Err(error),
        };
        let (stop, error) = (pass.report.stop, error_of(&pass, &precision));
        log::info!("{stop} at {error:.1e}, with a cancellation of {:.1}", pass.cancellation);
        let has_other_format = pass.format == Format::Nested && options.format.is_none();
        match precision.after_pass(stop, error, load, pass.cancellation, has_other_format) {
            Some(better) if !Control::is_halt(stop) => {
                // A solution that has not converged may be far off.
                if stop == Stop::Converged {
                    passes.start_from(&pass.x);
                }
                fallback = control.may_halt().then_some((pass, precision));
                precision = better;
            }
            _ if stop == Stop::Converged && error > tolerance => {
                break (Stop::Stagnated, pass, precision);
            }
            _ => break (stop, pass, precision),
        }
    };

    let (Pass { x, corrections, adjoint, matrix, format, report, cancellation, .. }, costs) =
        (*pass, passes.costs);
    let mut statistics = report.statistics;
    statistics.entries_computed = costs.entries_computed;
    let report = Report {
        stop,
        estimated_residual: precision.total_error(report.estimated_residual, load, cancellation),
        history: costs.history,
        format,
        statistics,
        storage_bytes_per_rank: report.storage_bytes_per_rank,
        setup_time: costs.setup_time,
        right_hand_side_time: Duration::ZERO,
        assembly_time: costs.assembly_time,
        solve_time: costs.solve_time,
    };
    Ok(Solved { x, corrections, adjoint, matrix, cancellation, report })
}
