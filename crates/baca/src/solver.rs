//! The public face of the loop: a matrix that is kept from one solve to the next.

use crate::algorithm;
use crate::criterion::{Functional, Published, Residual, Verdict};
use crate::factorised::{factorise, iterations_before_factorising};
use crate::inner::{InnerSolver, Systems};
use crate::journal::Journal;
use crate::matrix::{Format, Held, Scaling, Source, Version};
use crate::preconditioning::{Levels, Preconditioning, Recipe};
use crate::tree::Partition;
use crate::tuning::{FIRST_ERROR, ROUGHEST_RESIDUAL};
use crate::vectors::{check_vectors, norm};
use crate::watch::{Limits, Watch};
use crate::{Criterion, Entries, Error, Functionals, HMatrix, Interrupt, Krylov, Method, Nested};
use crate::{Options, Progress, Refinable, Report, Scalar, Stop, Symmetry};
use hmat::check_shape;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, CowArray, aview1};
use std::fmt;
use std::marker::PhantomData;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Solves A·x = `b` in one call. `partition` must be square or symmetric.
///
/// If [`Options::time_limit`] ends it before the first iteration, x is 0.
pub fn solve<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &Partition,
    b: ArrayView1<'_, T>,
    options: &Options,
) -> Result<(Array1<T>, Report), Error> {
    let (started, column) = (Instant::now(), b.insert_axis(Axis(1)));
    let (x, report) = match Solver::new(entries, partition, options) {
        Ok(mut solver) => solver.solve(column, |_| {})?,
        Err(Error::Stopped(stop)) => {
            check_vectors(column, partition.shape().0)?;
            let residual = if options.criterion == Criterion::Estimator { norm(b) } else { 1.0 };
            (Array2::zeros(column.dim()), Report::unstarted(stop, residual, started.elapsed()))
        }
        Err(error) => return Err(error),
    };
    Ok((x.remove_axis(Axis(1)), report))
}

/// Whether a matrix on this `partition` is real and symmetric, or Hermitian.
fn is_hermitian<T: Scalar>(partition: &Partition, options: &Options) -> bool {
    partition.is_symmetric() && (!T::IS_COMPLEX || options.symmetry == Symmetry::Hermitian)
}

/// A matrix that is refined as far as its right-hand sides need. It keeps what it has computed, so
/// a later solve refines only where its own solution needs more. That holds after a solve that was
/// stopped or has failed, too.
///
/// `M` is the type of that matrix: blocks with crosses of their own from [`Solver::new`], or
/// [`Nested`] from [`Solver::nested`].
pub struct Solver<'a, T: Scalar, E, M = Refinable<T>> {
    pub(crate) matrix: Format<'a, T>,
    pub(crate) preconditioning: Preconditioning<T>,
    pub(crate) options: Options,
    limits: Limits,
    pub(crate) krylov: Krylov,
    is_hermitian: bool,
    scaling: Scaling,
    /// What [`Solver::scaling`] shows if S is the identity.
    ones: OnceLock<Vec<f64>>,
    /// The number of unknowns.
    size: usize,
    /// See [`Solver::residuals`].
    residuals: Array2<T>,
    /// The best estimate so far of the relative error of the matrix.
    pub(crate) expected_error: f64,
    assembly_time: Duration,
    entries: PhantomData<(&'a E, M)>,
}

impl<T: Scalar, E: Entries<T> + Send + 'static> Solver<'static, T, E> {
    /// As [`Solver::new`], but it owns the `entries`, so it can be returned or stored.
    pub fn owning(entries: E, partition: &Partition, options: &Options) -> Result<Self, Error> {
        Self::owning_until(entries, partition, options, &Interrupt::default())
    }

    /// As [`Solver::new_until`], but it owns the `entries`.
    pub fn owning_until(
        entries: E,
        partition: &Partition,
        options: &Options,
        interrupt: &Interrupt,
    ) -> Result<Self, Error> {
        Self::assemble(
            Held::Owned(Box::new(entries)),
            partition,
            options,
            interrupt,
            Format::blocks,
        )
    }
}

impl<'a, T: Scalar, E: Entries<T>> Solver<'a, T, E> {
    /// Assembles the first approximation Â_0.
    pub fn new(entries: &'a E, partition: &Partition, options: &Options) -> Result<Self, Error> {
        Self::new_until(entries, partition, options, &Interrupt::default())
    }

    /// As [`Solver::new`], but the `interrupt` can stop this assembly, which is
    /// [`Error::Stopped`], and every later solve, which then returns its best iterate.
    pub fn new_until(
        entries: &'a E,
        partition: &Partition,
        options: &Options,
        interrupt: &Interrupt,
    ) -> Result<Self, Error> {
        Self::assemble(Held::Borrowed(entries), partition, options, interrupt, Format::blocks)
    }

    /// Takes every block to the relative `accuracy`, and preconditions by a factorisation of that
    /// matrix: Cholesky for CG, and else LU, with which GMRES takes the place of MINRES. It suits
    /// any kernel, but not a team; 1e-2 is a good first try.
    ///
    /// If that accuracy is too rough for the matrix it is lowered, and if nothing helps the solver
    /// goes on without. If the matrix needs few iterations anyway, the factorisation is put off
    /// until the solves have cost as much. Entries stay as [rough](crate::Block::roughen) as they
    /// are.
    pub fn with_factorisation(mut self, accuracy: f64) -> Result<Self, Error> {
        if self.options.team.size() > 1 {
            return Err(hmat::Error::NotWhole.into());
        } else if self.options.method != Method::Dense {
            if accuracy.is_nan() || accuracy < 0.0 {
                return Err(hmat::Error::Block(dense_kernels::Error::BadTolerance(accuracy)).into());
            }
            let due = iterations_before_factorising(
                self.matrix.as_blocks(),
                (self.krylov, self.options.restart),
            )?;
            self.preconditioning.postponed = Some((accuracy, due));
            self.factorise_if_due()?;
        }
        Ok(self)
    }

    /// The current approximation to S·A·S, where S is [`Solver::scaling`].
    pub fn matrix(&self) -> &Refinable<T> {
        &self.matrix.as_blocks().stored
    }

    /// As [`Solver::matrix`], giving up the solver.
    pub fn into_matrix(self) -> HMatrix<T> {
        self.matrix.into_blocks().stored.into_matrix()
    }
}

impl<'a, T: Scalar, E: Entries<T>> Solver<'a, T, E, Nested<T>> {
    /// As [`Solver::new_until`], with nested bases. On a large problem whose kernel is
    /// [smooth](Entries::is_smooth) they take less time and memory; any other kernel has all its
    /// entries read, and every solve with it is [verified](Options::verify). They have no factorisation, and
    /// serve neither [`Method::Dense`] nor [`Criterion::Estimator`].
    ///
    /// ```
    /// use baca::tree::{ClusterTree, Partition, Standard, Supports};
    /// use baca::{Interrupt, Options, Smooth, Solver};
    /// use ndarray::Array2;
    ///
    /// let points = Array2::from_shape_fn((2000, 1), |(i, _)| i as f64);
    /// let tree = ClusterTree::new(&Supports::points(points.view())?, &Default::default())?;
    /// let partition = Partition::symmetric(&tree, &Standard::default());
    /// let kernel = Smooth(|i: usize, j: usize| 1.0 / (1.0 + i.abs_diff(j) as f64));
    ///
    /// let mut solver = Solver::nested(&kernel, &partition, &Options::new(1e-6), &Interrupt::default())?;
    /// let (x, report) = solver.solve(Array2::ones((2000, 1)).view(), |_| {})?;
    /// let first: f64 = (0..2000).map(|j| kernel.0(0, j) * x[[j, 0]]).sum();
    /// assert!(report.converged() && (first - 1.0).abs() < 1e-5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn nested(
        entries: &'a E,
        partition: &Partition,
        options: &Options,
        interrupt: &Interrupt,
    ) -> Result<Self, Error> {
        // The error of one basis can lie in a few rows, which a sample may miss. Reading all costs
        // less than the fitting of such a kernel does.
        let options = &Options { verify: options.verify || !entries.is_smooth(), ..*options };
        let solver =
            Self::assemble(Held::Borrowed(entries), partition, options, interrupt, Format::nested)?;
        Ok(Self {
            expected_error: options.first_accuracy.map_or(FIRST_ERROR, |_| options.tolerance),
            ..solver
        })
    }

    /// The current approximation to S·A·S, where S is [`Solver::scaling`].
    pub fn nested_matrix(&self) -> &Nested<T> {
        &self.matrix.as_nested().stored
    }

    /// As [`Solver::nested_matrix`], giving up the solver.
    pub fn into_nested_matrix(self) -> Nested<T> {
        self.matrix.into_nested().stored
    }
}

impl<'a, T: Scalar, E: Entries<T>, M> Solver<'a, T, E, M> {
    fn assemble(
        entries: Held<'a, T>,
        partition: &Partition,
        options: &Options,
        interrupt: &Interrupt,
        format: impl FnOnce(
            Source<'a, T>,
            &Partition,
            &Options,
            &Watch<'_>,
        ) -> Result<Format<'a, T>, Error>,
    ) -> Result<Self, Error> {
        let (started, limits) = (Instant::now(), Limits::new(options, interrupt));
        options.check()?;
        options.team.check_same("interrupt", [interrupt.is_set()])?;
        options.team.agree(check_shape(&entries.get(), partition))?;
        if !partition.is_square() {
            return Err(hmat::Error::NotSquare.into());
        }
        let is_hermitian = is_hermitian::<T>(partition, options);
        let krylov = match options.krylov {
            Some(Krylov::Cg | Krylov::Minres) if !is_hermitian => {
                return Err(hmat::Error::NotSymmetric.into());
            }
            Some(krylov) => krylov,
            None if is_hermitian => Krylov::Cg,
            None => Krylov::Gmres,
        };
        let (size, watch) = (partition.shape().0, limits.watch());
        let source = Source::new(entries, size, options.norm, krylov == Krylov::Cg);
        let matrix = format(options.team.agree(source)?, partition, options, &watch)?;
        drop(watch);
        Ok(Self::around(matrix, options, (krylov, limits), started))
    }

    /// The solver of a `matrix` that has been in the making since it was `started`.
    pub(crate) fn around(
        matrix: Format<'a, T>,
        options: &Options,
        (krylov, limits): (Krylov, Limits),
        started: Instant,
    ) -> Self {
        let size = matrix.partition().shape().0;
        Self {
            scaling: matrix.source().scaling.clone(),
            ones: OnceLock::new(),
            size,
            is_hermitian: is_hermitian::<T>(matrix.partition(), options),
            matrix,
            preconditioning: Preconditioning::none(),
            options: *options,
            limits,
            krylov,
            residuals: Array2::zeros((size, 0)),
            expected_error: FIRST_ERROR,
            assembly_time: started.elapsed(),
            entries: PhantomData,
        }
    }

    /// Preconditions by [`Multilevel`](hmat::Multilevel), which suits kernels like 1/r. `charges` has the integral
    /// of each basis function, or ones for points.
    pub fn with_multilevel(self, charges: ArrayView1<'_, f64>) -> Result<Self, Error> {
        self.with_multilevel_for(charges, 1)
    }

    /// As [`Solver::with_multilevel`], but as strong as is worth while for so many
    /// `right_hand_sides`.
    pub fn with_multilevel_for(
        mut self,
        charges: ArrayView1<'_, f64>,
        right_hand_sides: usize,
    ) -> Result<Self, Error> {
        self.add_multilevel(charges, right_hand_sides).map(|()| self)
    }

    pub(crate) fn add_multilevel(
        &mut self,
        charges: ArrayView1<'_, f64>,
        right_hand_sides: usize,
    ) -> Result<(), Error> {
        let (started, watch) = (Instant::now(), self.limits.watch());
        self.options.team.check_same("number of right-hand sides", [right_hand_sides])?;
        self.options.team.check_same_values("charges", charges)?;
        check_vectors(charges.insert_axis(Axis(1)), self.size)?;
        if self.options.method != Method::Dense {
            let scaled = self
                .scaling
                .listed()
                .map_or(CowArray::from(charges), |own| (&charges * &aview1(own)).into());
            let own = self.matrix.multilevel(scaled.view(), right_hand_sides)?;
            let of_adjoint = (!self.is_hermitian).then(|| Box::new(own.adjoint()) as _);
            let recipe = (self.options.team.size() == 1)
                .then(|| Recipe { charges: charges.to_vec(), right_hand_sides });
            self.preconditioning.levels = Some(Levels { own, of_adjoint, recipe });
            self.preconditioning.factors = None;
        }
        drop(watch);
        self.assembly_time += started.elapsed();
        Ok(())
    }

    fn factorise_if_due(&mut self) -> Result<(), Error> {
        let (Some((accuracy, 0)), Format::Blocks(matrix)) =
            (self.preconditioning.postponed, &mut self.matrix)
        else {
            return Ok(());
        };
        let (started, is_definite) = (Instant::now(), self.krylov == Krylov::Cg);
        if let Some(factors) = factorise(matrix, accuracy, is_definite, &self.limits.watch())? {
            self.krylov = if is_definite { Krylov::Cg } else { Krylov::Gmres };
            self.preconditioning.factors = Some(factors);
        }
        self.preconditioning.postponed = None;
        self.assembly_time += started.elapsed();
        Ok(())
    }

    /// As [`Solver::factorise_if_due`], before a solve. If that is halted, so is the solve.
    fn prepare(&mut self) -> Result<(), Error> {
        match self.factorise_if_due() {
            Err(Error::Stopped(_)) => Ok(()),
            result => result,
        }
    }

    /// S·(b − Â·x) for each column of the last solve, where S is [`Solver::scaling`]. For a
    /// Hermitian matrix, xᴴ·(b + r) is bᴴA⁻¹b with an error that is only quadratic in this residual
    /// r.
    pub fn residuals(&self) -> ArrayView2<'_, T> {
        self.residuals.view()
    }

    /// The diagonal of S: |diag(A)|^(−1/2), or ones under
    /// [`Norm::Euclidean`](crate::Norm::Euclidean).
    pub fn scaling(&self) -> ArrayView1<'_, f64> {
        aview1(
            self.scaling.listed().unwrap_or_else(|| self.ones.get_or_init(|| vec![1.0; self.size])),
        )
    }

    /// The iterations that it has made in all its solves, as [`Options::max_iterations`] counts
    /// them.
    pub fn iterations(&self) -> usize {
        self.limits.all_iterations()
    }

    /// Why a [`Solver::rough_solution`] has been stopped early, if one has since the last solve.
    /// The next solve then ends at once, for the same reason.
    pub fn stopped(&self) -> Option<Stop> {
        self.limits.halted()
    }

    /// Solves for every column of `b`, refining one matrix for all of them. `progress` is called
    /// after each step. With more than 32 columns, the first steps solve only for 16 sums of them,
    /// and show x as it began.
    pub fn solve(
        &mut self,
        b: ArrayView2<'_, T>,
        mut progress: impl FnMut(&Progress<'_, T>),
    ) -> Result<(Array2<T>, Report), Error> {
        self.prepare()?;
        self.solve_systems(self.systems(b)?, &mut progress)
    }

    /// A first look at the solutions: to about 2 % in the residual, with the matrix as it is, or 0
    /// where that fails. Also returns the number of iterations. [`Solver::solve_from`] can go on
    /// from there. If it is [stopped](Solver::stopped), it returns its best iterates.
    pub fn rough_solution(&self, b: ArrayView2<'_, T>) -> Result<(Array2<T>, usize), Error> {
        let (mut systems, a) = (self.systems(b)?, self.matrix.get().operator(Version::Fine));
        let reports = systems.iterate(&*a, self.inner(&self.limits.watch()), ROUGHEST_RESIDUAL)?;
        for (mut x, report) in systems.x.columns_mut().into_iter().zip(&reports) {
            if !report.converged() && report.stop != krylov::Stop::Interrupted {
                x.fill(T::zero());
            }
        }
        Ok((systems.solution(&self.scaling), reports.iter().map(|own| own.iterations).sum()))
    }

    /// Solves Âᴴ·z = `c` for each column, to a relative `tolerance` but with the matrix as it is.
    /// After a solve, zᴴ·r is what a residual r adds to cᴴ·x. Also returns the inner solver's
    /// reports; if it is [stopped](Solver::stopped), z has its best iterates.
    pub fn adjoint_solution(
        &self,
        c: ArrayView2<'_, T>,
        tolerance: f64,
    ) -> Result<(Array2<T>, Vec<krylov::Report>), Error> {
        let (mut systems, watch) = (self.systems(c)?, self.limits.watch());
        let (version, inner) = match self.is_hermitian {
            true => (Version::Fine, self.inner(&watch)),
            false => (Version::FineAdjoint, self.inner(&watch).adjoint()),
        };
        let reports = systems.iterate(&*self.matrix.get().operator(version), inner, tolerance)?;
        Ok((systems.solution(&self.scaling), reports))
    }

    fn inner<'s>(&'s self, watch: &'s Watch<'s>) -> InnerSolver<'s, T> {
        self.preconditioning.inner(watch)
    }

    /// As [`Solver::solve`], from a `guess` of the shape of `b`.
    pub fn solve_from(
        &mut self,
        b: ArrayView2<'_, T>,
        guess: ArrayView2<'_, T>,
        mut progress: impl FnMut(&Progress<'_, T>),
    ) -> Result<(Array2<T>, Report), Error> {
        self.prepare()?;
        let mut systems = self.systems(b)?;
        let fits = match guess.dim() == b.dim() {
            true => check_vectors(guess, b.nrows()),
            false => {
                Err(hmat::Error::LengthMismatch { expected: b.len(), found: guess.len() }.into())
            }
        };
        self.options.team.agree(fits)?;
        self.options.team.check_same_values("guess", guess)?;
        systems.start_from(guess, &self.scaling);
        self.solve_systems(systems, &mut progress)
    }

    /// Computes cᴴA⁻¹b for each column of `c` and of `b`. An adjoint solution weights the
    /// estimator, so blocks are refined only as far as these values need.
    ///
    /// The tolerance bounds the error of each value, relative to the geometric mean of the largest
    /// value in its row and in its column. Unless the matrix is Hermitian, a factorisation does not
    /// precondition the adjoint systems.
    pub fn functionals(
        &mut self,
        b: ArrayView2<'_, T>,
        c: ArrayView2<'_, T>,
        mut progress: impl FnMut(&Progress<'_, T>),
    ) -> Result<Functionals<T>, Error> {
        self.prepare()?;
        let is_own_dual = self.is_hermitian && b.view() == c.view();
        let dual = (!is_own_dual).then(|| self.systems(c)).transpose()?;
        let mut systems = self.systems(b)?;
        let is_smooth = self.matrix.source().is_smooth();
        let mut goal =
            Functional::new(&mut systems, dual, self.is_hermitian, &self.options, is_smooth);
        let report = self.run(&mut progress, |matrix, inner, options, journal| {
            algorithm::run(matrix.get_mut(), &mut goal, inner, options, journal)
        })?;
        let (estimated_error, values) = (goal.estimated_error(), goal.values);
        Ok(Functionals { values, estimated_error, solution: self.finish(systems), report })
    }

    /// Checks the right-hand sides, and scales them.
    fn systems(&self, b: ArrayView2<'_, T>) -> Result<Systems<T>, Error> {
        self.options.team.agree(check_vectors(b, self.size))?;
        let systems = Systems::new(b, &self.scaling, self.krylov, self.options.restart);
        let what = "right-hand side or diagonal";
        self.options.team.check_same_values(what, &systems.b)?;
        self.options.team.check_same_values(what, &systems.sizes)?;
        Ok(systems)
    }

    fn solve_systems(
        &mut self,
        mut systems: Systems<T>,
        progress: &mut dyn FnMut(&Progress<'_, T>),
    ) -> Result<(Array2<T>, Report), Error> {
        let (mut expected_error, is_smooth) =
            (self.expected_error, self.matrix.source().is_smooth());
        let report = self.run(progress, |matrix, inner, options, journal| {
            if options.method == Method::Dense {
                journal.timed_solve(|| {
                    systems.start_from_factorisation(matrix.as_blocks().stored.matrix().to_dense())
                });
            }
            match options.criterion {
                Criterion::Residual => {
                    // Each step would cost every one of many systems several products. So a few
                    // pilots refine the matrix first, and the others seldom need a second solve.
                    if systems.are_many()
                        && options.method != Method::Dense
                        && expected_error > options.tolerance
                    {
                        let (pilots, options) =
                            (&mut systems.pilots(), &Options { verify: false, ..*options });
                        let criterion =
                            &mut Residual::new(pilots, options, is_smooth, &mut expected_error);
                        journal.showing(&systems, |journal| {
                            algorithm::run(matrix.get_mut(), criterion, inner, options, journal)
                        })?;
                    }
                    let criterion =
                        &mut Residual::new(&mut systems, options, is_smooth, &mut expected_error);
                    algorithm::run(matrix.get_mut(), criterion, inner, options, journal)
                }
                Criterion::Estimator => {
                    let criterion = &mut Published::new(&mut systems, options);
                    algorithm::run(matrix.get_mut(), criterion, inner, options, journal)
                }
            }
        })?;
        self.expected_error = expected_error;
        Ok((self.finish(systems), report))
    }

    /// Gives the loop what it needs of the solver, and reports on what it has done.
    fn run(
        &mut self,
        progress: &mut dyn FnMut(&Progress<'_, T>),
        run_loop: impl FnOnce(
            &mut Format<'a, T>,
            InnerSolver<'_, T>,
            &Options,
            &mut Journal<'_, T>,
        ) -> Result<(Stop, Verdict), Error>,
    ) -> Result<Report, Error> {
        let (mut journal, watch) = (Journal::new(&self.scaling, progress), self.limits.watch());
        let inner = self.preconditioning.inner(&watch);
        let result = run_loop(&mut self.matrix, inner, &self.options, &mut journal);
        drop(watch);
        self.limits.renew();
        self.assembly_time += journal.assembly_time;
        if let Some((_, due)) = &mut self.preconditioning.postponed {
            *due =
                due.saturating_sub(journal.history.iter().map(|step| step.krylov_iterations).sum());
        }

        let (stop, verdict) = result?;
        let (estimated_residual, statistics) =
            (verdict.estimated_residual(), self.matrix.statistics());
        log::info!("{stop} at {estimated_residual:.1e} with {statistics}");
        let own_bytes = self.matrix.own_statistics().storage_bytes;
        Ok(Report {
            stop,
            estimated_residual,
            history: journal.history,
            statistics,
            storage_bytes_per_rank: self.options.team.gather(own_bytes),
            assembly_time: self.assembly_time,
            solve_time: journal.solve_time,
        })
    }

    /// Keeps the residuals of solved `systems`, and returns their solutions.
    fn finish(&mut self, systems: Systems<T>) -> Array2<T> {
        let solution = systems.solution(&self.scaling);
        self.residuals = systems.residuals;
        for (mut residual, &size) in self.residuals.columns_mut().into_iter().zip(&systems.sizes) {
            residual.mapv_inplace(|r| r.scaled(size));
        }
        solution
    }
}

impl<T: Scalar, E, M> fmt::Debug for Solver<'_, T, E, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let statistics = self.matrix.own_statistics();
        let mut fields = f.debug_struct("Solver");
        fields
            .field("options", &self.options)
            .field("statistics", &statistics)
            .finish_non_exhaustive()
    }
}
