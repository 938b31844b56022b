//! The loop that all methods share.

use crate::column::{Column, Phase, Steps};
use crate::scalar::Parts;
use crate::tuning::LEAST_PARALLEL_VALUES;
use crate::{
    Error, Identity, Iterate, Operator, Options, Preconditioner, Report, Scalar, Stop, Watch,
};
use ndarray::{
    Array1, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, Axis, ShapeBuilder, aview1,
};
use rayon::prelude::*;
use std::time::Instant;

/// The state of CG, MINRES or GMRES, for code that takes any [`Solver`]. There are no others.
pub trait Method<T>: Steps<T> {}

impl<T, M: Steps<T>> Method<T> for M {}

/// The workspace of a method: [`Cg`](crate::Cg), [`Minres`](crate::Minres) or
/// [`Gmres`](crate::Gmres). A repeated solve that is no larger and no longer allocates nothing,
/// unless it has several long columns, which are updated on rayon's threads.
#[derive(Debug, Clone)]
pub struct Solver<T, M> {
    /// What each column starts as.
    method: M,
    /// The first `count` belong to the last solve. The others are kept for their memory.
    columns: Vec<Column<T, M>>,
    count: usize,
    /// The vectors of one product, side by side.
    operands: Vec<T>,
    images: Vec<T>,
}

impl<T: Scalar, M: Method<T>> Solver<T, M> {
    pub(crate) fn of(method: M) -> Self {
        Self { method, columns: Vec::new(), count: 0, operands: Vec::new(), images: Vec::new() }
    }

    pub(crate) fn solve_plainly(
        mut self,
        a: &dyn Operator<T>,
        b: ArrayView1<'_, T>,
        options: &Options,
    ) -> Result<(Array1<T>, Report), Error> {
        let mut x = Array1::zeros(b.len());
        let report = self.solve(a, &Identity, b, x.view_mut(), options)?;
        Ok((x, report))
    }

    /// Solves A·x = `b`, starting from the `x` given.
    pub fn solve(
        &mut self,
        a: &dyn Operator<T>,
        preconditioner: &dyn Preconditioner<T>,
        b: ArrayView1<'_, T>,
        x: ArrayViewMut1<'_, T>,
        options: &Options,
    ) -> Result<Report, Error> {
        self.solve_until(a, preconditioner, b, x, options, |_| false)
    }

    /// As [`Solver::solve`], but also stops at the first iterate for which `accept` returns true.
    ///
    /// ```
    /// use krylov::{Cg, Identity, Options, Stop};
    /// use ndarray::{Array1, Array2};
    ///
    /// let a = Array2::from_diag(&Array1::linspace(1.0, 100.0, 100));
    /// let (b, mut x) = (Array1::ones(100), Array1::zeros(100));
    /// let report = Cg::new().solve_until(
    ///     &a, &Identity, b.view(), x.view_mut(), &Options::default(),
    ///     |iterate| iterate.residual < 0.01 * iterate.x[0],
    /// )?;
    /// assert_eq!(report.stop, Stop::Accepted);
    /// # Ok::<(), krylov::Error>(())
    /// ```
    pub fn solve_until(
        &mut self,
        a: &dyn Operator<T>,
        preconditioner: &dyn Preconditioner<T>,
        b: ArrayView1<'_, T>,
        x: ArrayViewMut1<'_, T>,
        options: &Options,
        accept: impl FnMut(&Iterate<'_, T>) -> bool,
    ) -> Result<Report, Error> {
        self.iterate(
            a,
            preconditioner,
            b.insert_axis(Axis(1)),
            x.insert_axis(Axis(1)),
            options,
            &mut Accepting(accept),
        )?;
        Ok(self.reports().next().expect("there is one column"))
    }

    /// Solves for each column of `b`, starting from that of `x`. Each has its own recurrence and
    /// its own report, but they share every pass over A.
    ///
    /// ```
    /// use krylov::{Cg, Identity, Options};
    /// use ndarray::{Array2, array};
    ///
    /// let (a, mut x) = (array![[4.0, 1.0], [1.0, 3.0]], Array2::zeros((2, 2)));
    /// let reports = Cg::new().solve_many(&a, &Identity, a.view(), x.view_mut(), &Options::default())?;
    /// assert!(reports.iter().all(|report| report.stop == krylov::Stop::Converged));
    /// assert!((x - Array2::<f64>::eye(2)).iter().all(|e| e.abs() < 1e-12));
    /// # Ok::<(), krylov::Error>(())
    /// ```
    pub fn solve_many(
        &mut self,
        a: &dyn Operator<T>,
        preconditioner: &dyn Preconditioner<T>,
        b: ArrayView2<'_, T>,
        x: ArrayViewMut2<'_, T>,
        options: &Options,
    ) -> Result<Vec<Report>, Error> {
        self.solve_watched(a, preconditioner, b, x, options, &mut |_: usize, _: f64| false)
    }

    /// As [`Solver::solve_many`], but `watch` may accept an iterate or interrupt the solve.
    ///
    /// ```
    /// use krylov::{Cg, Identity, Options, Stop};
    /// use ndarray::{Array1, Array2};
    ///
    /// let a = Array2::from_diag(&Array1::linspace(1.0, 100.0, 100));
    /// let (b, mut x) = (Array2::ones((100, 1)), Array2::zeros((100, 1)));
    /// let reports = Cg::new().solve_watched(
    ///     &a, &Identity, b.view(), x.view_mut(), &Options::default(),
    ///     &mut |_iterations: usize, residual: f64| residual < 0.1,
    /// )?;
    /// assert!(reports[0].stop == Stop::Interrupted && reports[0].residual < 0.1);
    /// # Ok::<(), krylov::Error>(())
    /// ```
    pub fn solve_watched(
        &mut self,
        a: &dyn Operator<T>,
        preconditioner: &dyn Preconditioner<T>,
        b: ArrayView2<'_, T>,
        x: ArrayViewMut2<'_, T>,
        options: &Options,
        watch: &mut dyn Watch<T>,
    ) -> Result<Vec<Report>, Error> {
        self.iterate(a, preconditioner, b, x, options, watch)?;
        Ok(self.reports().collect())
    }

    /// The relative residuals of a column of the last solve: the start vector's, then one per
    /// iteration. A single right-hand side is column 0.
    pub fn history(&self, column: usize) -> Option<&[f64]> {
        Some(&self.column(column)?.state.history)
    }

    /// b − A·x for a column of the last solve. It is recomputed whenever [`Report::residual`] is.
    pub fn residual(&self, column: usize) -> Option<Array1<T>> {
        let state = &self.column(column)?.state;
        Some(state.residual.iter().map(|r| r.times(state.scale)).collect())
    }

    pub(crate) fn column(&self, column: usize) -> Option<&Column<T, M>> {
        self.columns[..self.count].get(column)
    }

    fn reports(&self) -> impl Iterator<Item = Report> {
        self.columns[..self.count].iter().filter_map(|column| match column.phase {
            Phase::Done(report) => Some(report),
            _ => None,
        })
    }

    fn iterate(
        &mut self,
        a: &dyn Operator<T>,
        preconditioner: &dyn Preconditioner<T>,
        b: ArrayView2<'_, T>,
        mut x: ArrayViewMut2<'_, T>,
        options: &Options,
        watch: &mut dyn Watch<T>,
    ) -> Result<(), Error> {
        check_input(a.shape(), preconditioner.size(), b, x.view(), options)?;
        let (n, count) = b.dim();
        self.count = count;
        let Self { method, columns, operands, images, .. } = self;
        columns.resize_with(columns.len().max(count), || Column::new(method.clone()));
        let columns = &mut columns[..count];
        for (c, column) in columns.iter_mut().enumerate() {
            column.start(b.column(c), x.column(c), options);
        }

        let is_large = is_large(n, count);
        let (started, mut halt) = (Instant::now(), None);
        while !columns.iter().all(|column| matches!(column.phase, Phase::Done(_))) {
            columns.iter_mut().for_each(|column| column.judge(options.tolerance, watch));
            let wanted = columns.iter().filter_map(Column::unpreconditioned);
            let results =
                batch(wanted, n, operands, images, |r, z| preconditioner.precondition_many(r, z));
            let waiting = columns.iter_mut().filter(|own| own.phase == Phase::Precondition);
            each(waiting.zip(results), is_large, |(own, z)| own.take_preconditioned(z));

            columns.iter_mut().for_each(|column| column.judge(options.tolerance, watch));
            halt = halt.or_else(|| reason_to_halt(columns, options, started, watch));
            if let Some(stop) = halt {
                columns.iter_mut().for_each(|column| column.halt(stop));
            }
            let wanted = columns.iter().filter_map(Column::operand);
            let results = batch(wanted, n, operands, images, |x, y| a.apply_many(x, y));
            let waiting =
                columns.iter_mut().zip(b.columns()).filter(|(own, _)| own.operand().is_some());
            each(waiting.zip(results), is_large, |((own, b), image)| own.take_product(image, b));
        }
        for (column, mut x) in columns.iter().zip(x.columns_mut()) {
            x.assign(&aview1(&column.state.x));
            log::debug!("{:?}", column.phase);
        }
        Ok(())
    }
}

/// A [`Watch`] that only accepts.
struct Accepting<F>(F);

impl<T, F: FnMut(&Iterate<'_, T>) -> bool> Watch<T> for Accepting<F> {
    fn accepts(&mut self, iterate: &Iterate<'_, T>) -> bool {
        self.0(iterate)
    }
}

/// Asks the clock and the `watch`, if any column is about to make an iteration.
fn reason_to_halt<T, M>(
    columns: &[Column<T, M>],
    options: &Options,
    started: Instant,
    watch: &mut dyn Watch<T>,
) -> Option<Stop> {
    let waiting = columns.iter().filter(|own| own.phase == Phase::Product).map(|own| &own.state);
    let iterations = waiting.clone().map(|state| state.iterations).max()?;
    let residual =
        waiting.filter_map(|state| state.history.last()).fold(0.0, |a: f64, &b| a.max(b));
    if options.time_limit.is_some_and(|limit| started.elapsed() >= limit) {
        return Some(Stop::TimeLimit);
    }
    watch.interrupts(iterations, residual).then_some(Stop::Interrupted)
}

/// Whether so many columns of length `n` are worth several threads.
fn is_large(n: usize, count: usize) -> bool {
    count > 1 && n * count >= LEAST_PARALLEL_VALUES
}

/// Does the `work` on the job of each column, on several threads if the problem `is_large`.
fn each<J: Send>(
    jobs: impl Iterator<Item = J> + Send,
    is_large: bool,
    work: impl Fn(J) + Send + Sync,
) {
    if is_large { jobs.par_bridge().for_each(work) } else { jobs.for_each(work) }
}

/// Applies `map` to all `vectors` of length `n` at once, and returns their images.
fn batch<'v, 'i, T: Scalar>(
    vectors: impl Iterator<Item = &'v [T]> + Clone + Send,
    n: usize,
    operands: &mut Vec<T>,
    images: &'i mut Vec<T>,
    map: impl FnOnce(ArrayView2<'_, T>, ArrayViewMut2<'_, T>),
) -> std::slice::Chunks<'i, T> {
    let operands = match (vectors.clone().next(), vectors.clone().count()) {
        (Some(only), 1) => only,
        (_, count) => {
            operands.resize(count * n, T::zero());
            let pairs = operands.chunks_mut(n.max(1)).zip(vectors);
            each(pairs, is_large(n, count), |(own, vector)| own.copy_from_slice(vector));
            operands
        }
    };
    images.resize(operands.len(), T::zero());
    if !operands.is_empty() {
        let shape = (n, operands.len() / n).f();
        let views = ArrayView2::from_shape(shape, operands)
            .and_then(|x| Ok((x, ArrayViewMut2::from_shape(shape, images)?)));
        let (x, y) = views.expect("the buffers hold whole vectors");
        map(x, y);
    }
    images.chunks(n.max(1))
}

fn check_input<T: Scalar>(
    (rows, columns): (usize, usize),
    preconditioner_size: Option<usize>,
    b: ArrayView2<'_, T>,
    x: ArrayView2<'_, T>,
    options: &Options,
) -> Result<(), Error> {
    let expected = b.nrows();
    for (what, found) in [
        ("operator", rows),
        ("operator", columns),
        ("preconditioner", preconditioner_size.unwrap_or(expected)),
        ("start vector", x.nrows()),
    ] {
        if found != expected {
            return Err(Error::SizeMismatch { what, found, expected });
        }
    }
    if x.ncols() != b.ncols() {
        let (found, expected) = (x.ncols(), b.ncols());
        return Err(Error::SizeMismatch { what: "set of start vectors", found, expected });
    }
    for (what, vectors) in [("right-hand side", b.view()), ("start vector", x.view())] {
        // A pass with no early exit runs in SIMD.
        if !vectors.fold(true, |all, v| all & v.is_finite())
            && let Some(index) = vectors
                .columns()
                .into_iter()
                .find_map(|own| own.iter().position(|v| !v.is_finite()))
        {
            return Err(Error::NotFinite { what, index });
        }
    }
    if options.tolerance >= 0.0 { Ok(()) } else { Err(Error::BadTolerance(options.tolerance)) }
}
