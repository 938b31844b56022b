//! One run of BACA, in one arithmetic and with one accuracy of the entries.

use super::adjoint::Adjoint;
use super::control::Control;
use super::format::{Format, Kept, Matrix, Solvable};
use super::load::Load;
use super::options::Options;
use super::precision::Precision;
use crate::integrals::Real;
use crate::operators::Operator;
use crate::tree::{Partition, Standard};
use crate::tuning::{CONDUCTORS_PER_TASK, FIRST_LOOKS, NESTED_BETA};
use crate::{Error, Method, Step};
use hmat::{Nested, Refinable};
use ndarray::{Array1, Array2, ArrayView2, Axis, ShapeBuilder, Zip, s};
use rayon::prelude::*;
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
    /// See [`Solved::corrections`](super::Solved::corrections).
    pub corrections: Array2<f64>,
    pub adjoint: Option<Array2<f64>>,
    pub matrix: Matrix,
    pub format: Format,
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
    pub setup_time: Duration,
    pub assembly_time: Duration,
    pub solve_time: Duration,
    /// The iterations of first looks, which the next step will count as its own.
    uncounted_iterations: usize,
}

/// One system, and what its passes hand on to each other.
pub(super) struct Passes<'a, O> {
    operator: &'a O,
    load: &'a Load,
    /// The norm of each right-hand side. They are divided by it, so that any data fit single
    /// precision.
    sizes: Array1<f64>,
    /// The latest solution of the scaled systems that is worth starting from.
    guess: Option<Array2<f64>>,
    pub costs: Costs,
}

impl<'a, O: Operator> Passes<'a, O> {
    pub fn new(operator: &'a O, load: &'a Load) -> Self {
        let sizes = norms(operator, &load.b);
        let mut passes = Self { operator, load, sizes, guess: None, costs: Costs::default() };
        load.start.iter().for_each(|x| passes.start_from(x));
        passes
    }

    /// Lets the next pass start from this solution.
    pub fn start_from(&mut self, x: &Array2<f64>) {
        let weights = self.operator.weights();
        self.guess = Some(by_columns(x.view(), |i, c, x| x / weights[i] / self.sizes[c]));
    }

    pub fn run(
        &mut self,
        precision: Precision,
        control: &mut Control<'_>,
    ) -> Result<Outcome, Error> {
        let (started, Options { method, format, mut admissibility, .. }) =
            (Instant::now(), control.options);
        let format = match (method, format) {
            (Method::Dense, _) => Format::Blocks,
            (_, Some(format)) => format,
            (Method::Adaptive, None) if self.operator.suits_nested_bases() => {
                precision.quicker_format(self.load)
            }
            _ => Format::Blocks,
        };
        if format == Format::Nested && precision.is_plain() && admissibility == Standard::default()
        {
            admissibility = Standard::new(NESTED_BETA)?;
        }
        let partition = match self.operator.is_positive_definite() {
            true => Partition::symmetric(self.operator.tree(), &admissibility),
            false => Partition::square(self.operator.tree(), &admissibility),
        };
        self.costs.setup_time += started.elapsed();
        let run = match (precision.is_single(), format) {
            (true, Format::Blocks) => Self::run_in::<f32, Refinable<f32>>,
            (true, Format::Nested) => Self::run_in::<f32, Nested<f32>>,
            (false, Format::Blocks) => Self::run_in::<f64, Refinable<f64>>,
            (false, Format::Nested) => Self::run_in::<f64, Nested<f64>>,
        };
        run(self, partition, precision, control)
    }

    fn run_in<R: Real, M: Solvable<R>>(
        &mut self,
        partition: Partition,
        precision: Precision,
        control: &mut Control<'_>,
    ) -> Result<Outcome, Error>
    where
        Matrix: From<Kept<R>>,
    {
        let Self { operator, load, ref sizes, ref mut costs, .. } = *self;
        let (started, weights) = (Instant::now(), operator.weights());
        let mut options = control.for_solver(precision.solver_tolerance);
        if M::FORMAT == Format::Nested {
            options.expected_gain = operator.expected_gain(load.b.view());
            options.first_accuracy = precision.first_accuracy();
        }
        let entries = operator.entries::<R>(precision.request(load, &control.options, M::FORMAT));
        let mut solver = M::solver(&entries, &partition, &options, control.interrupt)?;
        // In a team, the solver keeps only this process's blocks.
        drop(partition);
        if let Some(charges) = operator.charges() {
            solver = solver.with_multilevel_for((charges * weights).view(), load.b.ncols())?;
        }
        let scaled = |b: &Array2<f64>, sizes: &Array1<f64>| {
            by_columns(b.view(), |i, c, b| R::of(b * weights[i] / sizes[c]))
        };
        let b = scaled(&load.b, sizes);
        let (assembled, mut guess) = (started.elapsed(), self.guess.take().map(|x| x.mapv(R::of)));

        // Between conductors, media or images the cancellation cannot be foreseen. So a first look at the
        // solution measures it, before any block is refined. Of many, a few are enough.
        let is_unforeseen = (b.ncols() > 1 || load.functionals.is_some() || operator.may_cancel())
            && precision.is_integrated()
            && guess.is_none();
        if is_unforeseen && !load.is_goal && options.method != Method::Dense {
            let stride =
                if b.ncols() > 2 * FIRST_LOOKS { b.ncols().div_ceil(FIRST_LOOKS) } else { 1 };
            let (x, iterations) = solver.rough_solution(b.slice(s![.., ..;stride]))?;
            let matrix = M::matrix(&solver);
            let better =
                precision.after_first_look(operator.cancellation(&|x| matrix.dot_many(x), &x)?);
            guess = (stride == 1).then_some(x);
            costs.uncounted_iterations += iterations;
            costs.solve_time += started.elapsed() - assembled;
            if let Some(better) = better.filter(|_| solver.stopped().is_none()) {
                costs.assembly_time += assembled;
                costs.entries_computed += matrix.team_statistics().entries_computed;
                control.iterations += solver.iterations();
                self.guess = guess.map(|x| x.mapv(R::into));
                return Ok(Outcome::Abandoned(better));
            }
        }

        let progress = |state: &baca::Progress<'_, R>| {
            let mut step = *state.step;
            step.krylov_iterations += std::mem::take(&mut costs.uncounted_iterations);
            (control.progress)(&step);
            costs.history.push(step);
        };
        // A goal is relative to its diagonal, so its functionals are scaled like the right-hand sides.
        let functionals = load.functionals.as_ref().map(|own| &own.c);
        let own_sizes = functionals.filter(|_| !load.is_goal).map(|own| norms(operator, own));
        let adjoint_sizes = own_sizes.as_ref().unwrap_or(sizes);
        let c = functionals.map(|own| scaled(own, adjoint_sizes));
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
        drop(b);
        let unscaled = |x: &Array2<R>, sizes: &Array1<f64>| {
            by_columns(x.view(), |i, c, x| x.into() * weights[i] * sizes[c])
        };
        let mut adjoint = None;
        if let Some((c, tolerance)) = c
            .zip(load.functionals.as_ref().and_then(|own| own.tolerance))
            .filter(|_| report.converged())
        {
            let started = Instant::now();
            let Adjoint { z, iterations, failure } =
                Adjoint::solve(&solver, &c, tolerance, operator.charges().as_ref())?;
            costs
                .history
                .last_mut()
                .into_iter()
                .for_each(|step| step.krylov_iterations += iterations);
            costs.solve_time += started.elapsed();
            report.stop = failure.unwrap_or(report.stop);
            adjoint = Some(z);
        }
        control.iterations += solver.iterations();
        costs.entries_computed += report.statistics.entries_computed;
        costs.assembly_time += report.assembly_time;
        costs.solve_time += report.solve_time;

        let z = if load.functionals.is_some() { adjoint.as_ref() } else { Some(&x) };
        let corrections = corrections(z, solver.residuals(), [adjoint_sizes, sizes]);
        let adjoint = adjoint.as_ref().map(|z| unscaled(z, adjoint_sizes));
        let matrix = M::keep(solver);
        let cancellation = if precision.is_integrated() {
            operator.cancellation(&|x| matrix.get().dot_many(x), &x)?
        } else {
            1.0
        };
        let x = unscaled(&x, sizes);
        let pass = Pass {
            x,
            corrections,
            adjoint,
            matrix: matrix.into(),
            format: M::FORMAT,
            report,
            error,
            cancellation,
        };
        Ok(Outcome::Finished(Box::new(pass)))
    }
}

/// The norm of each column of `b`, which is never 0.
fn norms(operator: &impl Operator, b: &Array2<f64>) -> Array1<f64> {
    let norm = |column: usize| operator.norm(b.column(column)).max(f64::MIN_POSITIVE);
    Vec::from_par_iter((0..b.ncols()).into_par_iter().map(norm)).into()
}

/// zᵀ·r for the scaled solutions `z` and residuals `r` of systems of these two `sizes`, or 0 without z.
fn corrections<R: Real>(
    z: Option<&Array2<R>>,
    r: ArrayView2<'_, R>,
    sizes: [&Array1<f64>; 2],
) -> Array2<f64> {
    let mut products = Array2::<R>::zeros((sizes[0].len(), sizes[1].len()));
    if let Some(z) = z {
        let runs = products
            .axis_chunks_iter_mut(Axis(0), CONDUCTORS_PER_TASK)
            .zip(z.axis_chunks_iter(Axis(1), CONDUCTORS_PER_TASK));
        Vec::from_iter(runs).into_par_iter().for_each(|(mut rows, z)| rows.assign(&z.t().dot(&r)));
    }
    Zip::indexed(&products).map_collect(|(i, j), &own| own.into() * sizes[0][i] * sizes[1][j])
}

/// The `map` of each of the `values` with its row and column, stored column by column. It must
/// keep 0, which is not written, so that the pages of a local right-hand side stay untouched.
fn by_columns<A: Real, B: Real>(
    values: ArrayView2<'_, A>,
    map: impl Fn(usize, usize, A) -> B + Sync,
) -> Array2<B> {
    let mut result = Array2::zeros(values.dim().f());
    Vec::from_iter(result.columns_mut()).into_par_iter().enumerate().for_each(|(c, column)| {
        Zip::indexed(column).and(values.column(c)).for_each(|i, own, &value| {
            if !value.is_zero() {
                *own = map(i, c, value);
            }
        });
    });
    result
}
