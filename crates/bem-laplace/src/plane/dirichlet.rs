//! Vψ = b + c·(the lengths), where the constant c gives ψ its prescribed integral.

use super::Curve;
use super::boundary::Boundary;
use super::data::{Means, means, project};
use super::probes::Kernel;
use super::single_layer::SingleLayerOperator;
use crate::data::batches::{Batched, one_by_one};
use crate::driver::{self, Control, Format, Kept, Load, Matrix, Solved};
use crate::tree::{ClusterTree, Partition};
use crate::tuning::{
    LEAST_DATA_SHARE, PLANE_DATA_SHARE, PLANE_DOUBLE_LAYER_SHARE, PLANE_ROW_ERROR,
    PLANE_SOLVER_SHARE,
};
use crate::verification::sampled_residual;
use crate::{Error, Formulation, Interrupt, Options, Report, Side, Step, Stop, Verification};
use hmat::HMatrix;
use ndarray::{Array1, Axis};
use std::fmt;
use std::time::Instant;

/// The problem Δu = 0 with u = g on a curve. The default is the interior, solved directly.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Dirichlet {
    /// Where the equation holds.
    pub side: Side,
    /// Which integral equation is solved.
    pub formulation: Formulation,
    /// In the exterior, u + `charge`·log|x|/(2π) is bounded. Default: 0.
    pub charge: f64,
}

/// A solved problem in the plane.
pub struct Solution {
    pub(super) problem: Dirichlet,
    pub(super) boundary: Boundary,
    pub(super) tree: ClusterTree,
    pub(super) tolerance: f64,
    /// ψ or σ, in the boundary's own unit.
    pub(super) density: Array1<f64>,
    /// The data at both ends of each segment, less their `mean`. The indirect formulation has
    /// their mean on the segment at both.
    pub(super) data: Vec<[f64; 2]>,
    /// The mean of the data over the curve.
    pub(super) mean: f64,
    /// The unknown constant c of the equation.
    pub(super) constant: f64,
    /// diag(V)^(−1/2).
    weights: Array1<f64>,
    /// The norm by which residuals are divided.
    size: f64,
    matrix: HMatrix<f64>,
    report: Report,
}

fn norm(values: &Array1<f64>) -> f64 {
    values.fold(0.0, |norm, &value| norm.hypot(value))
}

impl Dirichlet {
    /// The problem with a bounded solution.
    pub fn new(side: Side, formulation: Formulation) -> Self {
        Self { side, formulation, charge: 0.0 }
    }

    /// Solves for the data `g`, and calls `progress` after each step. The direct formulation needs
    /// closed loops.
    pub fn solve(
        self,
        curve: &Curve,
        g: impl Fn([f64; 2]) -> f64 + Sync,
        options: &Options,
        progress: impl FnMut(&Step),
    ) -> Result<Solution, Error> {
        self.solve_piecewise(curve, |_, x| g(x), options, progress)
    }

    /// As [`Dirichlet::solve`], for data that also depend on the number of the segment.
    pub fn solve_piecewise(
        self,
        curve: &Curve,
        g: impl Fn(usize, [f64; 2]) -> f64 + Sync,
        options: &Options,
        progress: impl FnMut(&Step),
    ) -> Result<Solution, Error> {
        self.solve_until(curve, g, options, &Interrupt::default(), progress)
    }

    /// As [`Dirichlet::solve_piecewise`], with the `interrupt` of
    /// [`crate::Dirichlet::solve_until`].
    pub fn solve_until(
        self,
        curve: &Curve,
        g: impl Fn(usize, [f64; 2]) -> f64 + Sync,
        options: &Options,
        interrupt: &Interrupt,
        progress: impl FnMut(&Step),
    ) -> Result<Solution, Error> {
        self.solve_in_batches(curve, one_by_one(g), options, interrupt, progress)
    }

    /// As [`Dirichlet::solve_until`], with the data of [`crate::Dirichlet::solve_in_batches`].
    pub fn solve_in_batches(
        self,
        curve: &Curve,
        g: impl Fn(&[(usize, [f64; 2])], &mut [f64]) + Sync,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Solution, Error> {
        self.solve_erased(curve, &g, &mut Control::new(options, interrupt, &mut progress))
    }

    /// It is not generic, so that callers do not compile the solver again.
    fn solve_erased(
        self,
        curve: &Curve,
        g: &Batched<'_, [f64; 2]>,
        control: &mut Control<'_>,
    ) -> Result<Solution, Error> {
        let options = control.options;
        options.check_team(curve.vertices(), curve.segments())?;
        options.check(curve.len())?;
        if !self.charge.is_finite() {
            return Err(Error::BadCharge(self.charge));
        }
        let (started, tolerance, boundary) =
            (Instant::now(), options.tolerance, Boundary::new(curve));
        let (is_direct, n) = (self.formulation == Formulation::Direct, curve.len());
        if is_direct {
            boundary.closed?;
        }
        let (tree, lengths) = (boundary.tree(&options.tree)?, boundary.lengths());
        boundary.check_apart(&tree)?;
        let weights = Array1::from_shape_fn(n, |k| boundary.pair(k, k).single().sqrt().recip());
        let (ones, setup_time) = (&lengths * &weights, started.elapsed());

        // The mean is taken out of the data: it solves the problem by itself, and would only
        // cancel.
        let means = options.team.agree(means(&boundary.curve, g, PLANE_DATA_SHARE * tolerance))?;
        let totals: Array1<f64> = means.iter().map(Means::total).collect();
        options.team.check_same_values("data", &totals)?;
        let mean = totals.dot(&lengths) / lengths.sum();
        let data = if is_direct {
            project(&boundary.curve, &means)
        } else {
            totals.iter().map(|&own| [own; 2]).collect()
        };
        let data: Vec<[f64; 2]> =
            data.into_iter().map(|ends| ends.map(|value| value - mean)).collect();
        let mut b = Array1::from_shape_fn(n, |k| weights[k] * self.local_term(lengths[k], data[k]));
        let [data_error, data_size] = [|own: &Means| own.error, |own: &Means| own.size]
            .map(|part| norm(&(means.iter().map(part).collect::<Array1<f64>>() * &ones)));
        let mut error = 0.0;
        if is_direct {
            let entry: Kernel<'_> = &|i, j| {
                if i == j { b[i] } else { weights[i] * boundary.pair(i, j).double(data[j]) }
            };
            let (partition, mut goal) = (
                Partition::square(&tree, &options.admissibility),
                baca::Options::new(PLANE_DOUBLE_LAYER_SHARE * tolerance),
            );
            goal.team = options.team;
            let product =
                baca::multiply(&hmat::Smooth(entry), &partition, Array1::ones(n).view(), &goal)?;
            error = product.estimated_error * norm(&product.y).max(f64::MIN_POSITIVE);
            b = product.y;
        }
        let right_hand_side_time = started.elapsed() - setup_time;

        // One system is solved for b and one for the constant. They are made orthogonal, so that
        // their residuals cannot grow by cancellation when the solutions are combined.
        let shift = -b.dot(&ones) / ones.dot(&ones);
        let both = ndarray::stack![Axis(1), &b + &ones * shift, ones];
        let load = Load {
            b: &both / &weights.view().insert_axis(Axis(1)),
            error: 0.0,
            cancellation: 1.0,
            is_goal: false,
            start: None,
            functionals: None,
        };
        let operator = SingleLayerOperator { boundary: &boundary, tree: &tree, weights: &weights };
        // The solution shows its matrix as an `HMatrix`.
        control.options.format = Some(Format::Blocks);
        let Solved { x, matrix, report: inner, .. } =
            driver::solve(&operator, &load, PLANE_SOLVER_SHARE * tolerance, control)?;
        let Matrix::Double(Kept::Blocks(matrix)) = matrix else {
            unreachable!("closed forms take double precision")
        };
        let matrix = *matrix;
        // So much of the second solution gives the density its integral. A solve that was stopped
        // before its first iteration has none.
        let [own, of_constant] = [0, 1].map(|column| x.column(column).dot(&lengths));
        let extra = if of_constant == 0.0 { 0.0 } else { (self.total() - own) / of_constant };
        let (density, constant) = (&x.column(0) + &x.column(1) * extra, shift + extra);

        // Data that are constant on each loop leave nothing but rounding.
        let least = data_size * (100.0 * PLANE_ROW_ERROR / tolerance).min(LEAST_DATA_SHARE);
        let size = norm(&(b + &ones * constant)).max(least).max(f64::MIN_POSITIVE);
        let data_error = data_error / size.max(LEAST_DATA_SHARE * data_size);
        if data_error > 0.2 * tolerance {
            log::warn!("the data are too rough: their integrals err by about {data_error:.0e}");
        }
        error += inner.estimated_residual
            * (norm(&both.column(0).to_owned()) + extra.abs() * norm(&ones));
        // All entries are positive, and across a narrow gap their terms cancel.
        error += PLANE_ROW_ERROR * norm(&matrix.dot((&density / &weights).abs().view())?);
        let estimated_residual = error / size + data_error;
        let report = Report {
            stop: if inner.converged() && estimated_residual > tolerance {
                Stop::Stagnated
            } else {
                inner.stop
            },
            estimated_residual,
            setup_time: setup_time + inner.setup_time,
            right_hand_side_time,
            ..inner
        };
        Ok(Solution {
            problem: self,
            boundary,
            tree,
            tolerance,
            density,
            data,
            mean,
            constant,
            weights,
            size,
            matrix,
            report,
        })
    }

    /// The part of b that a segment has from its own data.
    fn local_term(&self, length: f64, [a, b]: [f64; 2]) -> f64 {
        let share =
            if self.formulation == Formulation::Direct { 0.5 * self.side.sign() } else { 1.0 };
        share * length * 0.5 * (a + b)
    }

    /// The integral of the density.
    pub(super) fn total(&self) -> f64 {
        match (self.side, self.formulation) {
            (Side::Interior, _) => 0.0,
            (_, Formulation::Direct) => -self.charge,
            _ => self.charge,
        }
    }
}

impl Solution {
    /// The unknown on each segment: ψ in the direct formulation, σ in the indirect one.
    pub fn density(&self) -> Array1<f64> {
        &self.density / self.boundary.frame.unit
    }

    /// Whether the tolerance is met.
    pub fn converged(&self) -> bool {
        self.report.converged()
    }

    /// Whether it converged, and what it cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The approximation of V, scaled to a unit diagonal.
    pub fn matrix(&self) -> &HMatrix<f64> {
        &self.matrix
    }

    /// As [`System::verify`](crate::System::verify), from closed forms and Gauss rules alone.
    pub fn verify(&self, rows: Option<usize>) -> Verification {
        let (boundary, team) = (&self.boundary, self.matrix.team());
        let residual = |i: usize| {
            let length = boundary.segments[i].length;
            let mut sum = self.problem.local_term(length, self.data[i]) + self.constant * length;
            for (j, &density) in self.density.iter().enumerate() {
                sum -= boundary.pair(i, j).plain_single() * density;
                if self.problem.formulation == Formulation::Direct {
                    sum += boundary.pair(i, j).plain_double(self.data[j]);
                }
            }
            Array1::from_elem(1, sum * self.weights[i] / self.size)
        };
        sampled_residual(self.tree.order(), rows, team, 1, &residual)
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Solution");
        fields.field("problem", &self.problem).field("segments", &self.density.len());
        fields.field("report", &self.report).finish_non_exhaustive()
    }
}
