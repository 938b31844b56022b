//! The outer loop: solve, estimate, mark, refine.

use crate::budget::Budget;
use crate::inner::{ROUGHEST, Systems};
use crate::marking::{Marking, level, mark_together};
use crate::probe::{is_approximate, sample_matrix_error};
use crate::scaled::Scaled;
use crate::tree::{Cluster, Partition};
use crate::verdict::{Standard, Verdict};
use crate::workspace::Workspace;
use crate::{
    Criterion, Entries, Error, HMatrix, Krylov, Method, Norm, Options, Progress, Refinable,
};
use crate::{Report, Scalar, Step, Stop, Symmetry, check_vectors};
use hmat::{Multilevel, check_shape};
use krylov::Preconditioner;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};
use std::time::{Duration, Instant};

/// A refinement aims this far below what is needed, so that it is seldom followed by a tiny one.
const AIM: f64 = 0.8;
/// One step lowers the error by at most this factor, since the solution that guides it is rough.
pub(crate) const STRIDE: f64 = 100.0;
/// About the relative error of Â_0.
const FIRST_ERROR: f64 = 1e-2;
/// The first block accuracy of [`Method::Uniform`], in tolerances. It errs on the loose side,
/// since ACA can be resumed but not undone.
const UNIFORM_START: f64 = 100.0;
/// After this many indefinite steps in a row, all blocks are refined.
const TARGETED_REPAIRS: usize = 2;

/// Solves A·x = `b` in one call. `partition` must be square or symmetric.
pub fn solve<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &Partition,
    b: ArrayView1<'_, T>,
    options: &Options,
) -> Result<(Array1<T>, Report), Error> {
    let (x, report) =
        Solver::new(entries, partition, options)?.solve(b.insert_axis(Axis(1)), |_| {})?;
    Ok((x.remove_axis(Axis(1)), report))
}

/// A matrix that is refined as far as its right-hand sides need. It keeps what it has computed, so
/// a later solve refines only where its own solution needs more.
pub struct Solver<'a, T: Scalar, E> {
    pub(crate) entries: Scaled<'a, E>,
    pub(crate) matrix: Refinable<T>,
    pub(crate) preconditioner: Box<dyn Preconditioner<T> + Send + Sync>,
    residuals: Array2<T>,
    pub(crate) options: Options,
    pub(crate) krylov: Krylov,
    pub(crate) is_hermitian: bool,
    /// The block accuracy of [`Method::Uniform`].
    accuracy: f64,
    /// The relative error of the matrix, as far as it is known.
    expected_error: f64,
    budget: Budget,
    pub(crate) extra_entries: u64,
    pub(crate) assembly_time: Duration,
}

impl<'a, T: Scalar, E: Entries<T>> Solver<'a, T, E> {
    /// Assembles the first approximation Â_0.
    pub fn new(entries: &'a E, partition: &Partition, options: &Options) -> Result<Self, Error> {
        let started = Instant::now();
        options.check()?;
        options.team.agree(check_shape(entries, partition))?;
        if !partition.is_square() {
            return Err(hmat::Error::NotSquare.into());
        }
        let is_hermitian =
            partition.is_symmetric() && (!T::IS_COMPLEX || options.symmetry == Symmetry::Hermitian);
        let krylov = match options.krylov {
            Some(Krylov::Cg | Krylov::Minres) if !is_hermitian => {
                return Err(hmat::Error::NotSymmetric.into());
            }
            Some(krylov) => krylov,
            None if is_hermitian => Krylov::Cg,
            None => Krylov::Gmres,
        };
        let size = partition.shape().0;
        let entries =
            options.team.agree(Scaled::new(entries, size, options.norm, krylov == Krylov::Cg))?;
        let partition = match options.method {
            Method::Dense => partition.with_admissibility(&|_: &Cluster, _: &Cluster| false),
            _ => partition.clone(),
        };
        let is_rough = options.criterion == Criterion::Residual && options.method != Method::Dense;
        let start = if is_rough { Refinable::rough } else { Refinable::new };
        let mut matrix = start(&entries, &partition, &options.for_matrix())?;
        let accuracy = (UNIFORM_START * options.tolerance).min(0.1);
        if options.method == Method::Uniform {
            matrix.tighten(&entries, accuracy)?;
        } else {
            let all: Vec<usize> = (0..matrix.matrix().partition().blocks().len()).collect();
            matrix.advance(&entries, &all, options.start_rank, options.look_ahead)?;
        }
        let extra_entries = if options.norm == Norm::DiagonalScaled { size as u64 } else { 0 };
        let (options, assembly_time) = (*options, started.elapsed());
        Ok(Self {
            entries,
            matrix,
            preconditioner: Box::new(krylov::Identity),
            krylov,
            is_hermitian,
            residuals: Array2::zeros((size, 0)),
            options,
            accuracy,
            expected_error: FIRST_ERROR,
            budget: Budget::new(&options),
            extra_entries,
            assembly_time,
        })
    }

    /// Preconditions CG by [`Multilevel`], which suits kernels like 1/r. `charges` has the integral
    /// of each basis function, or ones for points.
    pub fn with_multilevel(mut self, charges: ArrayView1<'_, f64>) -> Result<Self, Error> {
        let started = Instant::now();
        self.options.team.check_same_values("charges", charges)?;
        check_vectors(charges.insert_axis(Axis(1)), self.scaling().len())?;
        if self.options.method != Method::Dense {
            let scaled = &charges * &self.scaling();
            self.preconditioner = Box::new(Multilevel::new(self.matrix.matrix(), scaled.view())?);
        }
        self.assembly_time += started.elapsed();
        Ok(self)
    }

    /// Takes every block to the relative `accuracy`, and preconditions by a factorisation of that
    /// matrix: Cholesky for CG, and else LU, with which GMRES takes the place of MINRES. It suits any
    /// kernel, but not a team; 1e-2 is a good first try. Entries stay as [rough](crate::Block::roughen) as they are.
    pub fn with_factorisation(mut self, accuracy: f64) -> Result<Self, Error> {
        let started = Instant::now();
        if self.options.team.size() > 1 {
            return Err(hmat::Error::NotWhole.into());
        } else if self.options.method != Method::Dense {
            self.matrix.tighten(&self.entries, accuracy)?;
            let factorise = if self.krylov == Krylov::Cg { HMatrix::cholesky } else { HMatrix::lu };
            self.krylov = if self.krylov == Krylov::Cg { Krylov::Cg } else { Krylov::Gmres };
            self.preconditioner = Box::new(factorise(self.matrix.matrix().clone(), accuracy)?);
        }
        self.assembly_time += started.elapsed();
        Ok(self)
    }

    /// S·(b − Â·x) for each column of the last solve, where S is [`Solver::scaling`]. Adding xᴴ
    /// times the residual to xᴴb squares the error that the inner solver leaves in it.
    pub fn residuals(&self) -> ArrayView2<'_, T> {
        self.residuals.view()
    }

    /// The current approximation to S·A·S, where S is [`Solver::scaling`].
    pub fn matrix(&self) -> &Refinable<T> {
        &self.matrix
    }

    /// As [`Solver::matrix`], giving up the solver.
    pub fn into_matrix(self) -> HMatrix<T> {
        self.matrix.into_matrix()
    }

    /// The diagonal of S: |diag(A)|^(−1/2), or ones under [`Norm::Euclidean`].
    pub fn scaling(&self) -> ArrayView1<'_, f64> {
        aview1(&self.entries.factors)
    }

    /// Solves for every column of `b`, refining one matrix for all of them. `progress` is called
    /// after each step.
    pub fn solve(
        &mut self,
        b: ArrayView2<'_, T>,
        mut progress: impl FnMut(&Progress<'_, T>),
    ) -> Result<(Array2<T>, Report), Error> {
        self.interlace(self.systems(b)?, &mut progress)
    }

    /// A first look at the solutions: to about 2 % in the residual, with the matrix as it is, or 0 where
    /// that fails. Also returns the number of iterations. [`Solver::solve_from`] can go on from there.
    pub fn rough_solution(&self, b: ArrayView2<'_, T>) -> Result<(Array2<T>, usize), Error> {
        let mut systems = self.systems(b)?;
        let reports = systems.iterate(self.matrix.matrix(), &*self.preconditioner, ROUGHEST)?;
        for (mut x, report) in systems.x.columns_mut().into_iter().zip(&reports) {
            if report.stop != krylov::Stop::Converged {
                x.fill(T::zero());
            }
        }
        Ok((
            systems.solution(&self.entries.factors),
            reports.iter().map(|own| own.iterations).sum(),
        ))
    }

    /// As [`Solver::solve`], from a `guess` of the shape of `b`.
    pub fn solve_from(
        &mut self,
        b: ArrayView2<'_, T>,
        guess: ArrayView2<'_, T>,
        mut progress: impl FnMut(&Progress<'_, T>),
    ) -> Result<(Array2<T>, Report), Error> {
        let mut systems = self.systems(b)?;
        let fits = match guess.dim() == b.dim() {
            true => check_vectors(guess, b.nrows()),
            false => {
                Err(hmat::Error::LengthMismatch { expected: b.len(), found: guess.len() }.into())
            }
        };
        self.options.team.agree(fits)?;
        self.options.team.check_same_values("guess", guess)?;
        systems.start_from(guess, &self.entries.factors);
        self.interlace(systems, &mut progress)
    }

    fn interlace(
        &mut self,
        mut systems: Systems<T>,
        progress: &mut dyn FnMut(&Progress<'_, T>),
    ) -> Result<(Array2<T>, Report), Error> {
        let mut standard = self.standard();
        let (mut history, mut solve_time) = (Vec::<Step>::new(), Duration::ZERO);
        loop {
            let started = Instant::now();
            let mut verdict = self.solve_all(&mut systems, &standard)?;
            solve_time += started.elapsed();

            let started = Instant::now();
            let matrix = self.matrix.matrix();
            if self.options.criterion == Criterion::Residual
                && verdict.excess <= 1.0
                && is_approximate(&self.matrix)
            {
                let seed = history.len() as u64;
                let (sampled, computed) = sample_matrix_error(
                    &self.entries,
                    matrix,
                    &systems,
                    &verdict.suspicion,
                    standard.allowed(),
                    seed,
                )?;
                self.extra_entries += computed;
                verdict.add_samples(sampled, &mut standard);
            }
            let allowed = standard.allowed() / standard.distrust;
            let (step, stop, reduction) = self.stop_or_refine(&verdict, allowed, &history)?;
            self.expected_error =
                (reduction * verdict.excess * standard.allowed()).min(self.expected_error);
            systems.expected_look_ahead.iter_mut().for_each(|norm| *norm *= reduction);
            self.assembly_time += started.elapsed();

            let solution = systems.solution(&self.entries.factors);
            progress(&Progress { step: &step, solution: solution.view() });
            history.push(step);
            if let Some(stop) = stop {
                return Ok((solution, self.report(stop, &verdict, systems, history, solve_time)));
            }
        }
    }

    pub(crate) fn systems(&self, b: ArrayView2<'_, T>) -> Result<Systems<T>, Error> {
        self.options.team.agree(check_vectors(b, self.scaling().len()))?;
        let systems = Systems::new(
            b,
            &self.entries.factors,
            Workspace::new(self.krylov, self.options.restart),
        );
        self.options.team.check_same_values("right-hand side or diagonal", &systems.b)?;
        Ok(systems)
    }

    pub(crate) fn standard(&self) -> Standard {
        Standard { options: self.options, is_definite: self.krylov == Krylov::Cg, distrust: 1.0 }
    }

    /// Returns the step, the reason to stop, and the factor by which the error should fall. `allowed` is
    /// the error that the matrix may add to a residual.
    pub(crate) fn stop_or_refine(
        &mut self,
        verdict: &Verdict,
        allowed: f64,
        history: &[Step],
    ) -> Result<(Step, Option<Stop>, f64), Error> {
        let mut stop = verdict.reason_to_stop(&self.options, history.len());
        let (mut step, mut reduction) = (Step { index: history.len(), ..verdict.step }, 1.0);
        if stop.is_none() {
            let repairs = history.iter().rev().take_while(|step| step.indefinite).count();
            let computed =
                |solver: &Self| solver.matrix.matrix().team_statistics().entries_computed;
            // Blocks that have lost too much are computed again without being marked.
            let may_be_redone = step.indefinite || verdict.loss + verdict.bias > 0.0;
            let before = may_be_redone.then(|| computed(self));
            let excess = self.budget.update(&mut self.matrix, verdict, allowed);
            (step.marked, reduction) = self.refine(verdict, excess, repairs)?;
            if excess < verdict.excess {
                reduction = (reduction * excess / verdict.excess).max(STRIDE.recip());
            }
            let is_stuck = step.marked == 0 && before.is_none_or(|before| before == computed(self));
            let cause = if step.indefinite { Stop::NotPositiveDefinite } else { Stop::Stagnated };
            stop = is_stuck.then_some(cause);
        }
        log::debug!("{step:?}, {:.2} times the error allowed", verdict.excess);
        Ok((step, stop, reduction))
    }

    pub(crate) fn report(
        &mut self,
        stop: Stop,
        verdict: &Verdict,
        systems: Systems<T>,
        history: Vec<Step>,
        solve_time: Duration,
    ) -> Report {
        self.residuals = systems.residuals;
        for (mut residual, &size) in self.residuals.columns_mut().into_iter().zip(&systems.sizes) {
            residual.mapv_inplace(|r| r.scaled(size));
        }
        let (estimated_residual, assembly_time) =
            (verdict.estimated_residual(), self.assembly_time);
        let mut statistics = self.matrix.matrix().team_statistics();
        let storage_bytes_per_rank =
            self.options.team.gather(self.matrix.matrix().statistics().storage_bytes);
        statistics.entries_computed += self.extra_entries;
        log::info!("{stop} at {estimated_residual:.1e} with {statistics}");
        Report {
            stop,
            estimated_residual,
            history,
            statistics,
            storage_bytes_per_rank,
            assembly_time,
            solve_time,
        }
    }

    fn solve_all(&self, systems: &mut Systems<T>, standard: &Standard) -> Result<Verdict, Error> {
        let (Self { matrix, options, .. }, preconditioner) = (self, &*self.preconditioner);
        if options.method == Method::Dense {
            systems.start_from_factorisation(matrix, standard.is_definite);
        }
        let outcomes = match options.criterion {
            Criterion::Residual => {
                let good_enough = |estimate: &_| standard.excess(estimate, 1.0) <= 1.0;
                systems.solve_together(
                    matrix,
                    preconditioner,
                    options,
                    self.expected_error,
                    good_enough,
                )?
            }
            Criterion::Estimator => (0..systems.sizes.len())
                .map(|column| systems.solve_as_published(column, matrix, preconditioner, options))
                .collect::<Result<_, _>>()?,
        };
        Verdict::new(matrix, outcomes, &systems.sizes, standard)
    }

    /// Builds Â_{k+1}, with crosses that make up for this `excess`. Returns the number of blocks that were
    /// asked to gain rank, and the factor by which the error should fall.
    fn refine(
        &mut self,
        verdict: &Verdict,
        excess: f64,
        repairs: usize,
    ) -> Result<(usize, f64), Error> {
        let Options { theta, look_ahead, rank_step, marking, method, team, .. } = self.options;
        let (indicators, wanted) = (&verdict.indicators, AIM / excess);
        let count = |own: usize| team.total(own as f64) as usize;
        if method == Method::Uniform {
            // The error may fall faster than the accuracy, and a second pass is cheap.
            let reduction = (AIM * wanted).powf(0.8).clamp(0.01, 1.0);
            self.accuracy *= reduction;
            self.matrix.tighten(&self.entries, self.accuracy)?;
            return Ok((count(mark_together(indicators, 1.0, team).len()), reduction));
        }
        if marking == Marking::FewestBlocks || verdict.step.indefinite {
            let theta =
                if verdict.step.indefinite && repairs >= TARGETED_REPAIRS { 1.0 } else { theta };
            let marked = mark_together(indicators, theta, team);
            self.matrix.advance(&self.entries, &marked, rank_step, look_ahead)?;
            return Ok((count(marked.len()), (1.0 - self.options.theta.powi(2)).sqrt()));
        }
        let partition = self.matrix.matrix().partition().clone();
        let cost = |k: usize| {
            (partition.blocks()[k].rows.len() + partition.blocks()[k].columns.len()) as f64
        };
        let reduction = (wanted * verdict.independence).clamp(STRIDE.recip(), 1.0);
        let level = level(indicators, cost, reduction, team);
        let factor = |k: usize| (level * cost(k) / indicators[k]).sqrt();
        self.matrix.reduce(&self.entries, factor, look_ahead)?;
        Ok((count((0..indicators.len()).filter(|&k| factor(k) < 1.0).count()), reduction))
    }
}
