//! The outer loop: solve, estimate, mark, refine.

use crate::estimator::Estimate;
use crate::inner::{Outcome, System};
use crate::marking::{Marking, mark_by_cost};
use crate::probe::sample_matrix_error;
use crate::scaled::Scaled;
use crate::tree::{Cluster, Partition};
use crate::{Criterion, Entries, Error, HMatrix, Method, Norm, Options, Progress, Refinable};
use crate::{Report, Scalar, Step, Stop, mark, norm};
use krylov::Cg;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};
use std::time::{Duration, Instant};

/// The shares of the tolerance for CG and for the matrix. The two errors have nothing to do with
/// each other, so they add in squares; a margin is left for chance.
const KRYLOV_SHARE: f64 = 0.2;
const MATRIX_SHARE: f64 = 0.95;
/// An error within this factor of its share is lowered one cross at a time.
const ENDGAME: f64 = 3.0;
/// Once the estimator has failed, only the few sampled rows vouch for the result. This allows for
/// their scatter.
const SAMPLE_MARGIN: f64 = 1.5;
/// A refinement aims this far below what is needed, so that it is seldom followed by a tiny one.
const AIM: f64 = 0.8;
/// The first block accuracy of [`Method::Uniform`], in tolerances. It errs on the loose side,
/// since ACA can be resumed but not undone.
const UNIFORM_START: f64 = 100.0;
/// After this many indefinite steps in a row, all blocks are refined.
const TARGETED_REPAIRS: usize = 2;

/// Solves A·x = `b` in one call. `partition` must be symmetric.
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

/// A matrix that is refined as far as its right-hand sides need, and keeps what it has computed.
pub struct Solver<'a, T, E> {
    entries: Scaled<'a, E>,
    matrix: Refinable<T>,
    options: Options,
    /// The block accuracy of [`Method::Uniform`].
    accuracy: f64,
    extra_entries: u64,
    assembly_time: Duration,
}

/// What all right-hand sides say about one A_k.
struct Verdict {
    step: Step,
    /// Squared and per block, summed over the right-hand sides that need refinement.
    indicators: Vec<f64>,
    /// |W x|² per row, summed likewise over all.
    suspicion: Array1<f64>,
    /// Per right-hand side and in the unit of the tolerance.
    inner_residuals: Vec<f64>,
    matrix_errors: Vec<f64>,
    /// The largest ratio of an estimated error to what it may be.
    excess: f64,
    /// Why CG cannot go on, where refinement would not help.
    failure: Option<Stop>,
}

impl<'a, T: Scalar, E: Entries<T>> Solver<'a, T, E> {
    /// Assembles the first approximation Â_0.
    pub fn new(entries: &'a E, partition: &Partition, options: &Options) -> Result<Self, Error> {
        let started = Instant::now();
        options.check()?;
        if !partition.is_symmetric() {
            return Err(Error::NotSymmetric);
        }
        if let Some(entries) = entries.shape().filter(|&shape| shape != partition.shape()) {
            return Err(hmat::Error::ShapeMismatch { entries, partition: partition.shape() }.into());
        }
        let size = partition.shape().0;
        let entries = Scaled::new(entries, size, options.norm)?;
        let partition = match options.method {
            Method::Dense => {
                Partition::symmetric(partition.row_tree(), &|_: &Cluster, _: &Cluster| false)
            }
            _ => partition.clone(),
        };
        let mut matrix =
            Refinable::new(&entries, &partition, options.pivoting, Default::default())?;
        let accuracy = (UNIFORM_START * options.tolerance).min(0.1);
        if options.method == Method::Uniform {
            matrix.tighten(&entries, accuracy)?;
        } else {
            let all: Vec<usize> = (0..partition.blocks().len()).collect();
            matrix.advance(&entries, &all, options.start_rank, options.look_ahead)?;
        }
        let extra_entries = if options.norm == Norm::DiagonalScaled { size as u64 } else { 0 };
        let (options, assembly_time) = (*options, started.elapsed());
        Ok(Self { entries, matrix, options, accuracy, extra_entries, assembly_time })
    }

    /// The current approximation to S·A·S, where S is [`Solver::scaling`].
    pub fn matrix(&self) -> &Refinable<T> {
        &self.matrix
    }

    /// As [`Solver::matrix`], giving up the solver.
    pub fn into_matrix(self) -> HMatrix<T> {
        self.matrix.into_matrix()
    }

    /// The diagonal of S: diag(A)^(−1/2), or ones under [`Norm::Euclidean`].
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
        let mut systems = self.prepare(b)?;
        let (mut cg, mut history, mut solve_time) = (Cg::new(), Vec::<Step>::new(), Duration::ZERO);
        // How much the sampled rows have shown the estimator to understate.
        let mut distrust = 1.0;
        if self.options.method == Method::Dense {
            let started = Instant::now();
            self.start_from_cholesky(&mut systems);
            solve_time += started.elapsed();
        }
        loop {
            let started = Instant::now();
            let mut verdict = self.solve_all(&mut systems, &mut cg, distrust)?;
            solve_time += started.elapsed();

            let started = Instant::now();
            if self.options.criterion == Criterion::Residual && verdict.excess <= 1.0 {
                let margin = if distrust > 1.0 { SAMPLE_MARGIN } else { 1.0 };
                distrust *=
                    self.check_on_true_rows(&systems, &mut verdict, margin, history.len() as u64)?;
            }
            let mut stop = self.reason_to_stop(&verdict, history.len());
            let mut step = Step { index: history.len(), ..verdict.step };
            if stop.is_none() {
                let repairs = history.iter().rev().take_while(|step| step.indefinite).count();
                step.marked = self.refine(&verdict, repairs)?;
                if step.marked == 0 {
                    stop = Some(if step.indefinite {
                        Stop::NotPositiveDefinite
                    } else {
                        Stop::Stagnated
                    });
                }
            }
            self.assembly_time += started.elapsed();
            log::debug!("{step:?}");

            let solution = Array2::from_shape_fn(b.dim(), |(i, c)| {
                systems[c].x[i].scaled(self.entries.factors[i] * systems[c].size)
            });
            progress(&Progress { step: &step, solution: solution.view() });
            history.push(step);
            if let Some(stop) = stop {
                let residuals = verdict.inner_residuals.iter().zip(&verdict.matrix_errors);
                let estimated_residual = residuals.map(|(a, &b)| a.hypot(b)).fold(0.0, f64::max);
                let mut statistics = self.matrix.matrix().statistics();
                statistics.entries_computed += self.extra_entries;
                log::info!("{stop} at {estimated_residual:.1e} with {statistics}");
                let assembly_time = self.assembly_time;
                let report = Report {
                    stop,
                    estimated_residual,
                    history,
                    statistics,
                    assembly_time,
                    solve_time,
                };
                return Ok((solution, report));
            }
            let reduction = (1.0 - self.options.theta.powi(2)).sqrt();
            systems.iter_mut().for_each(|system| system.expected_look_ahead *= reduction);
        }
    }

    fn prepare(&self, b: ArrayView2<'_, T>) -> Result<Vec<System<T>>, Error> {
        let expected = self.entries.factors.len();
        if b.nrows() != expected {
            return Err(hmat::Error::LengthMismatch { expected, found: b.nrows() }.into());
        }
        if let Some(((row, column), _)) = b.indexed_iter().find(|(_, value)| !value.is_finite()) {
            return Err(Error::BadRightHandSide { row, column });
        }
        Ok(b.columns().into_iter().map(|b| System::new(b, &self.entries.factors)).collect())
    }

    /// CG then only confirms the solution. If the factorisation fails, CG finds out why.
    fn start_from_cholesky(&self, systems: &mut [System<T>]) {
        let shape = (self.entries.factors.len(), systems.len());
        let b = Array2::from_shape_fn(shape, |(i, c)| systems[c].b[i]);
        match aca::dense::solve_positive_definite(self.matrix.matrix().to_dense(), b.view()) {
            Ok(x) => {
                systems.iter_mut().zip(x.columns()).for_each(|(system, x)| system.x.assign(&x))
            }
            Err(error) => log::warn!("Cholesky failed, so CG takes over: {error}"),
        }
    }

    fn solve_all(
        &self,
        systems: &mut [System<T>],
        cg: &mut Cg<T>,
        distrust: f64,
    ) -> Result<Verdict, Error> {
        let Options { criterion, tolerance, alpha, final_alpha, .. } = self.options;
        let matrix = self.matrix.matrix();
        let mut verdict = Verdict {
            step: Step { storage_bytes: matrix.statistics().storage_bytes, ..Step::default() },
            indicators: vec![0.0; matrix.partition().blocks().len()],
            suspicion: Array1::zeros(self.entries.factors.len()),
            inner_residuals: Vec::new(),
            matrix_errors: Vec::new(),
            excess: 0.0,
            failure: None,
        };
        for system in systems {
            let (unit, last_alpha) = match criterion {
                Criterion::Residual => (1.0, 0.0),
                Criterion::Estimator => (system.size, final_alpha.min(alpha)),
            };
            let excess = |estimate: &Estimate<T>| match criterion {
                Criterion::Residual => {
                    distrust * estimate.matrix_error / (MATRIX_SHARE * tolerance)
                }
                Criterion::Estimator => unit * estimate.eta / tolerance,
            };
            let floor = (KRYLOV_SHARE * tolerance / unit).min(0.5);
            let mut outcome = system.solve(cg, &self.matrix, criterion, alpha, floor)?;
            let is_rough = outcome.report.stop == krylov::Stop::Accepted && last_alpha < alpha;
            if is_rough && excess(&outcome.estimate) <= 1.0 {
                verdict.step.krylov_iterations += outcome.report.iterations;
                outcome = system.solve(cg, &self.matrix, criterion, last_alpha, floor)?;
            }
            let Outcome { report, estimate } = outcome;

            let mut excess = excess(&estimate);
            let mut indicators = estimate.indicators;
            let is_below_inner_residual = estimate.matrix_error <= report.residual;
            match report.stop {
                krylov::Stop::Converged | krylov::Stop::Accepted => {}
                krylov::Stop::NotPositiveDefinite => {
                    verdict.step.indefinite = true;
                    excess = f64::INFINITY;
                    match self.blame_for_curvature(cg.direction())? {
                        Some(blame) => indicators = blame,
                        None => verdict.failure = Some(Stop::NotPositiveDefinite),
                    }
                }
                _ if excess > 1.0 && !is_below_inner_residual => {}
                krylov::Stop::IterationLimit => verdict.failure = Some(Stop::KrylovLimit),
                _ => verdict.failure = Some(Stop::Stagnated),
            }
            // Those that are done keep a small say, in case the sampled rows disagree.
            let weight = unit * unit * if excess > 1.0 { 1.0 } else { 1e-6 };
            verdict
                .indicators
                .iter_mut()
                .zip(indicators)
                .for_each(|(sum, own)| *sum += weight * own);
            verdict.suspicion.zip_mut_with(&estimate.product, |sum, w| *sum += w.squared_modulus());
            verdict.excess = verdict.excess.max(excess);
            verdict.inner_residuals.push(unit * report.residual);
            verdict.matrix_errors.push(unit * distrust * estimate.matrix_error);

            let step = &mut verdict.step;
            step.krylov_iterations += report.iterations;
            step.estimator = step.estimator.max(unit * estimate.eta);
            step.look_ahead_norm = step.look_ahead_norm.max(unit * estimate.look_ahead_norm);
            step.inner_residual = step.inner_residual.max(unit * report.residual);
        }
        Ok(verdict)
    }

    /// The blocks' indicators on a direction p with pᴴA_k p ≤ 0, or `None` if the curvature lies
    /// so far below the estimated error that A itself is indefinite.
    fn blame_for_curvature(&self, direction: ArrayView1<'_, T>) -> Result<Option<Vec<f64>>, Error> {
        let length = norm(direction);
        let p = direction.mapv(|p| p.scaled(1.0 / length));
        let estimate = Estimate::new(&self.matrix, p.view(), Criterion::Residual)?;
        let image = self.matrix.matrix().dot(p.view())?;
        let curvature: f64 = p.iter().zip(&image).map(|(p, &q)| (p.conj() * q).widen().re).sum();
        Ok((curvature >= -100.0 * estimate.matrix_error).then_some(estimate.indicators))
    }

    /// Raises the verdict's errors to what sampled rows of A show, and returns the factor by which
    /// the estimator is to be distrusted from now on.
    fn check_on_true_rows(
        &mut self,
        systems: &[System<T>],
        verdict: &mut Verdict,
        margin: f64,
        seed: u64,
    ) -> Result<f64, Error> {
        let matrix = self.matrix.matrix();
        if matrix.ranks().all(|rank| rank.is_none()) {
            return Ok(1.0);
        }
        let (sampled, computed) =
            sample_matrix_error(&self.entries, matrix, systems, &verdict.suspicion, seed)?;
        self.extra_entries += computed;
        let mut understatement: f64 = 1.0;
        for (c, sampled) in sampled.into_iter().enumerate() {
            let error = &mut verdict.matrix_errors[c];
            log::debug!("matrix error: {error:.2e} estimated, {sampled:.2e} sampled");
            let excess = margin * sampled / (MATRIX_SHARE * self.options.tolerance);
            if excess > 1.0 {
                understatement = understatement.max((margin * sampled / *error).min(1e3));
            }
            *error = error.max(margin * sampled);
            verdict.excess = verdict.excess.max(excess);
        }
        Ok(understatement)
    }

    fn reason_to_stop(&self, verdict: &Verdict, refinements: usize) -> Option<Stop> {
        let success = match self.options.criterion {
            Criterion::Residual => Stop::Converged,
            Criterion::Estimator => Stop::EstimatorMet,
        };
        (verdict.failure)
            .or((verdict.excess <= 1.0).then_some(success))
            .or((refinements >= self.options.max_refinements).then_some(Stop::RefinementLimit))
    }

    /// Builds Â_{k+1}, and returns the number of blocks that were asked to gain rank.
    fn refine(&mut self, verdict: &Verdict, repairs: usize) -> Result<usize, Error> {
        let Options { mut theta, look_ahead, mut rank_step, marking, criterion, method, .. } =
            self.options;
        if method == Method::Uniform {
            // The error may fall faster than the accuracy, and a second pass is cheap.
            self.accuracy *= (AIM / verdict.excess).powf(0.8).max(0.01);
            self.matrix.tighten(&self.entries, self.accuracy)?;
            return Ok(mark(&verdict.indicators, 1.0).len());
        }
        if verdict.step.indefinite && repairs >= TARGETED_REPAIRS {
            theta = 1.0;
        } else if criterion == Criterion::Residual {
            // The unmarked blocks keep √(1 − θ²) of η, which need not be less than the aim.
            theta = theta.min((1.0 - (AIM / verdict.excess).powi(2)).sqrt());
            if verdict.excess < ENDGAME {
                rank_step = 1;
            }
        }
        let blocks = self.matrix.matrix().partition().blocks();
        let marked = mark_by_cost(&verdict.indicators, theta, |k| match marking {
            Marking::FewestBlocks => 1.0,
            Marking::FewestEntries => (blocks[k].rows.len() + blocks[k].columns.len()) as f64,
        });
        self.matrix.advance(&self.entries, &marked, rank_step, look_ahead)?;
        Ok(marked.len())
    }
}
