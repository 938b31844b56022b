//! One run of BACA, in one arithmetic and with one accuracy of the entries.

use super::adjoint::Adjoint;
use super::control::Control;
use super::format::{Format, Kept, Matrix, Solvable};
use super::load::Load;
use super::precision::Precision;
use crate::integrals::Real;
use crate::operators::Operator;
use crate::tree::Partition;
use crate::{Error, Method, Step, Stop};
use hmat::{Nested, Refinable};
use ndarray::{Array1, Array2, Axis, ShapeBuilder};
use std::time::{Duration, Instant};

/// How a pass has ended.
pub(super) enum Outcome {
    Finished(Box<Pass>),
    /// A first look has shown that it must start again, with this precision.
    Abandoned(Precision),
}

/// The result of a pass that has run to its end, converged or not.
pub(super) struct Pass {
    pub x: Array2<f64>,
    /// b − A·x with the approximate matrix.
    pub residuals: Array2<f64>,
    pub adjoint: Option<Array2<f64>>,
    pub matrix: Matrix,
    pub report: baca::Report,
    /// BACA's estimate of what the tolerance bounds.
    pub error: f64,
    /// See [`Operator::cancellation`].
    pub cancellation: f64,
}

/// What all passes together have cost.
#[derive(Default)]
pub(super) struct Costs {
    pub history: Vec<Step>,
    pub entries_computed: u64,
    pub assembly_time: Duration,
    pub solve_time: Duration,
    /// The iterations of first looks, which the next step will count as its own.
    uncounted_iterations: usize,
}

/// One system, and what its passes hand on to each other.
pub(super) struct Passes<'a, O> {
    operator: &'a O,
    partition: &'a Partition,
    format: Format,
    load: &'a Load,
    /// The norm of each right-hand side. They are divided by it, so that any data fit single
    /// precision.
    sizes: Array1<f64>,
    /// The latest solution of the scaled systems that is worth starting from.
    guess: Option<Array2<f64>>,
    pub costs: Costs,
}

impl<'a, O: Operator> Passes<'a, O> {
    pub fn new(operator: &'a O, partition: &'a Partition, format: Format, load: &'a Load) -> Self {
        let sizes = load.b.map_axis(Axis(0), |b| operator.norm(b).max(f64::MIN_POSITIVE));
        let weights = operator.weights().view().insert_axis(Axis(1));
        let guess = load.start.as_ref().map(|x| x / &weights / &sizes);
        Self { operator, partition, format, load, sizes, guess, costs: Costs::default() }
    }

    pub fn run(
        &mut self,
        precision: Precision,
        control: &mut Control<'_>,
    ) -> Result<Outcome, Error> {
        match (precision.is_single(), self.format) {
            (true, Format::Blocks) => {
                self.run_in::<_, Refinable<_>>(Matrix::Single, precision, control)
            }
            (true, Format::Nested) => {
                self.run_in::<_, Nested<_>>(Matrix::Single, precision, control)
            }
            (false, Format::Blocks) => {
                self.run_in::<_, Refinable<_>>(Matrix::Double, precision, control)
            }
            (false, Format::Nested) => {
                self.run_in::<_, Nested<_>>(Matrix::Double, precision, control)
            }
        }
    }

    fn run_in<R: Real, M: Solvable<R>>(
        &mut self,
        wrap: fn(Kept<R>) -> Matrix,
        precision: Precision,
        control: &mut Control<'_>,
    ) -> Result<Outcome, Error> {
        let Self { operator, partition, load, ref sizes, ref mut costs, .. } = *self;
        let (started, weights, shape) = (Instant::now(), operator.weights(), load.b.dim().f());
        let mut options = control.for_solver(precision.solver_tolerance);
        options.expected_gain = operator.expected_gain(load.b.view());
        let entries = operator.entries::<R>(precision.request(load, options.method));
        let mut solver = M::solver(&entries, partition, &options, control.interrupt)?;
        let charges = operator.charges();
        if let Some(charges) = &charges {
            solver = solver.with_multilevel((charges * weights).view())?;
        }
        let b =
            Array2::from_shape_fn(shape, |(i, c)| R::of(load.b[[i, c]] * weights[i] / sizes[c]));
        let (assembled, mut guess) = (started.elapsed(), self.guess.take().map(|x| x.mapv(R::of)));

        // Between conductors or media the cancellation cannot be foreseen. So a first look at the
        // solution measures it, before any block is refined.
        let is_unforeseen = (b.ncols() > 1 || load.functionals.is_some())
            && precision.is_integrated()
            && guess.is_none();
        if is_unforeseen && !load.is_goal && options.method != Method::Dense {
            let ((x, iterations), matrix) = (solver.rough_solution(b.view())?, M::matrix(&solver));
            let better =
                precision.after_first_look(operator.cancellation(&|x| matrix.dot_many(x), &x)?);
            costs.uncounted_iterations += iterations;
            costs.solve_time += started.elapsed() - assembled;
            if let Some(better) = better.filter(|_| solver.stopped().is_none()) {
                costs.assembly_time += assembled;
                costs.entries_computed += matrix.team_statistics().entries_computed;
                control.iterations += solver.iterations();
                self.guess = Some(x.mapv(R::into));
                return Ok(Outcome::Abandoned(better));
            }
            guess = Some(x);
        }

        let progress = |state: &baca::Progress<'_, R>| {
            let mut step = *state.step;
            step.krylov_iterations += std::mem::take(&mut costs.uncounted_iterations);
            (control.progress)(&step);
            costs.history.push(step);
        };
        // The functionals are scaled like the right-hand sides.
        let c = load.functionals.as_ref().map(|own| {
            Array2::from_shape_fn(shape, |(i, c)| R::of(own.c[[i, c]] * weights[i] / sizes[c]))
        });
        let (error, x, mut report) = if load.is_goal {
            let result = solver.functionals(b.view(), c.as_ref().unwrap_or(&b).view(), progress)?;
            (result.estimated_error, result.solution, result.report)
        } else {
            let (x, report) = match guess {
                Some(guess) => solver.solve_from(b.view(), guess.view(), progress)?,
                None => solver.solve(b.view(), progress)?,
            };
            (report.estimated_residual, x, report)
        };
        let mut adjoint = None;
        if let Some((c, tolerance)) = c
            .zip(load.functionals.as_ref().and_then(|own| own.tolerance))
            .filter(|_| report.converged())
        {
            let started = Instant::now();
            let Adjoint { z, iterations, failure } =
                Adjoint::solve(&solver, &c, tolerance, charges.as_ref())?;
            costs
                .history
                .last_mut()
                .into_iter()
                .for_each(|step| step.krylov_iterations += iterations);
            costs.solve_time += started.elapsed();
            report.stop = failure.unwrap_or(report.stop);
            adjoint = Some(Array2::from_shape_fn(shape, |(i, c)| {
                z[[i, c]].into() * weights[i] * sizes[c]
            }));
        }
        control.iterations += solver.iterations();
        costs.entries_computed += report.statistics.entries_computed;
        costs.assembly_time += report.assembly_time;
        costs.solve_time += report.solve_time;

        let residual = |(i, c)| solver.residuals()[[i, c]].into() / weights[i] * sizes[c];
        let (residuals, matrix) = (Array2::from_shape_fn(shape, residual), M::keep(solver));
        let cancellation = if precision.is_integrated() {
            operator.cancellation(&|x| matrix.get().dot_many(x), &x)?
        } else {
            1.0
        };
        // A solution that has not converged may be far off.
        self.guess = (report.stop == Stop::Converged).then(|| x.mapv(R::into));
        let x = Array2::from_shape_fn(shape, |(i, c)| x[[i, c]].into() * weights[i] * sizes[c]);
        let pass =
            Pass { x, residuals, adjoint, matrix: wrap(matrix), report, error, cancellation };
        Ok(Outcome::Finished(Box::new(pass)))
    }
}
