//! The right-hand sides of a solve, with their iterates.

use super::workspace::{Accept, InnerSolver, Workspace};
use crate::matrix::{AdaptiveMatrix, Estimate, Row, Scaling};
use crate::pace::Pace;
use crate::tuning::{PILOTS, SYSTEMS_PER_BATCH};
use crate::vectors::by_columns;
use crate::{Error, Krylov, Scalar};
use krylov::Operator;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ShapeBuilder, s};
use rayon::prelude::*;
use std::ops::Range;

/// The systems S·A·S·x = b, one per column. Each b has the norm 1 or 0, so residuals are relative.
pub(crate) struct Systems<T> {
    pub b: Array2<T>,
    pub x: Array2<T>,
    /// What the inner solver left of b, with the matrix that it was given.
    pub residuals: Array2<T>,
    /// The norm by which each right-hand side was divided.
    pub sizes: Vec<f64>,
    /// The number of right-hand sides that they are, or stand for.
    count: usize,
    /// It stays empty: each inner solve fills a clone, whose room the estimator can then have.
    workspace: Workspace<T>,
    /// For each system, the relative residual with which its last inner solve began.
    first_residuals: Vec<Option<f64>>,
    /// For each, the direction on which the matrix is not positive, if that solve has ended on one.
    witnesses: Vec<Option<Array1<T>>>,
}

/// What step 2 has found for one right-hand side.
pub(crate) struct Outcome<T> {
    pub report: krylov::Report,
    pub estimate: Estimate<T>,
    /// The direction on which the matrix is not positive, if CG met one.
    pub witness: Option<Array1<T>>,
}

impl<T: Scalar> Systems<T> {
    /// For the caller's `b`, where `scaling` is the diagonal of S. The iterates begin at 0.
    pub fn new(b: ArrayView2<'_, T>, scaling: &Scaling, krylov: Krylov, restart: usize) -> Self {
        // Each size is found as two factors, so that no square overflows.
        let size = |b: ArrayView1<'_, T>| {
            let scaled = || {
                b.iter()
                    .enumerate()
                    .filter(|own| !own.1.is_zero())
                    .map(|(i, b)| b.scaled(scaling.at(i)))
            };
            let largest = scaled().fold(f64::MIN_POSITIVE, |most, b| most.max(b.widen().l1_norm()));
            let squares = scaled().map(|b| b.scaled(largest.recip()).squared_modulus());
            [largest, squares.sum::<f64>().sqrt().max(f64::MIN_POSITIVE)]
        };
        let factors: Vec<[f64; 2]> =
            Vec::from_iter(b.columns()).into_par_iter().map(size).collect();
        let inverses = Vec::from_iter(factors.iter().map(|own| own.map(f64::recip)));
        let b = by_columns(b, |i, c, b| {
            b.scaled(scaling.at(i)).scaled(inverses[c][0]).scaled(inverses[c][1])
        });
        let sizes = Vec::from_iter(factors.iter().map(|[largest, length]| largest * length));
        let (x, count) = (Array2::zeros(b.dim().f()), sizes.len());
        Self::of([b, x], sizes, Workspace::new(krylov, restart), count)
    }

    fn of([b, x]: [Array2<T>; 2], sizes: Vec<f64>, workspace: Workspace<T>, count: usize) -> Self {
        let (first_residuals, witnesses) = (vec![None; sizes.len()], vec![None; sizes.len()]);
        let residuals = Array2::zeros(b.dim().f());
        Self { b, x, residuals, sizes, count, workspace, first_residuals, witnesses }
    }

    /// A few systems that stand for all. Each is a sum of some with random signs, over the root of
    /// their number. So whatever the matrix does to it is, in the mean square, what it does to them.
    pub fn pilots(&self) -> Self {
        let sum = |all: &Array2<T>| {
            let mut sums = Array2::zeros((all.nrows(), PILOTS).f());
            Vec::from_iter(sums.columns_mut()).into_par_iter().enumerate().for_each(
                |(k, mut sum)| {
                    let (members, mut rng) =
                        ((k..all.ncols()).step_by(PILOTS), fastrand::Rng::with_seed(k as u64));
                    let weight = T::one().scaled((members.len() as f64).sqrt().recip());
                    members.for_each(|c| {
                        sum.scaled_add(if rng.bool() { weight } else { -weight }, &all.column(c))
                    });
                },
            );
            sums
        };
        Self::of(
            [sum(&self.b), sum(&self.x)],
            vec![1.0; PILOTS],
            self.workspace.clone(),
            self.count,
        )
    }

    /// Whether the inner solver is CG, which needs a positive definite matrix.
    pub fn is_definite(&self) -> bool {
        matches!(self.workspace, Workspace::Cg(_))
    }

    /// Whether they are, or stand for, more than iterate together. Solves then cost more than entries.
    pub fn are_many(&self) -> bool {
        self.count > SYSTEMS_PER_BATCH
    }

    /// The pace at which they refine this `matrix`.
    pub fn pace(&self, matrix: &dyn AdaptiveMatrix<T>) -> Pace {
        Pace::new(self.count, matrix.has_dear_steps())
    }

    /// Whether the inner solver is GMRES, which forms an iterate only at a restart.
    pub fn hides_iterates(&self) -> bool {
        matches!(self.workspace, Workspace::Gmres(_))
    }

    /// Sets x by a factorisation of the dense matrix `a`. The inner solver then only confirms it,
    /// or finds out why the factorisation failed.
    pub fn start_from_factorisation(&mut self, a: Array2<T>) {
        let solved = match self.is_definite() {
            true => dense_kernels::factorise::solve_positive_definite(a, self.b.view()),
            false => dense_kernels::factorise::solve(a, self.b.view()).map(|(x, _)| x),
        };
        match solved {
            Ok(x) => self.x.assign(&x),
            Err(error) => log::warn!("the factorisation failed, so iteration takes over: {error}"),
        }
    }

    /// Sets x from a `guess` of the caller's. It is the inverse of [`Systems::solution`].
    pub fn start_from(&mut self, guess: ArrayView2<'_, T>, scaling: &Scaling) {
        for ((mut x, guess), &size) in
            self.x.columns_mut().into_iter().zip(guess.columns()).zip(&self.sizes)
        {
            // Where b vanishes, so does x.
            let factor = if size.is_normal() { size.recip() } else { 0.0 };
            x.iter_mut().zip(guess).enumerate().for_each(|(i, (x, guess))| {
                *x = guess.scaled(factor).scaled(scaling.at(i).recip())
            });
        }
    }

    /// x as the solution of the caller's own system.
    pub fn solution(&self, scaling: &Scaling) -> Array2<T> {
        by_columns(self.x.view(), |i, c, x| x.scaled(scaling.at(i) * self.sizes[c]))
    }

    /// Solves all systems together, to the relative `tolerance`.
    pub fn iterate(
        &mut self,
        a: &dyn Operator<T>,
        inner: InnerSolver<'_, T>,
        tolerance: f64,
    ) -> Result<Vec<krylov::Report>, Error> {
        self.iterate_until(
            0..self.sizes.len(),
            a,
            inner,
            &krylov::Options::new(tolerance),
            &mut |_| false,
        )
    }

    /// Solves the systems of these `columns`, as far as the `options` say or until the rule
    /// `accept`s. They iterate in batches, which bounds the memory of the inner solver.
    pub fn iterate_until(
        &mut self,
        columns: Range<usize>,
        a: &dyn Operator<T>,
        inner: InnerSolver<'_, T>,
        options: &krylov::Options,
        accept: Accept<'_, T>,
    ) -> Result<Vec<krylov::Report>, Error> {
        let (mut reports, mut workspace) =
            (Vec::with_capacity(columns.len()), self.workspace.clone());
        for first in columns.clone().step_by(SYSTEMS_PER_BATCH) {
            let batch = first..columns.end.min(first + SYSTEMS_PER_BATCH);
            let vectors =
                (self.b.slice(s![.., batch.clone()]), self.x.slice_mut(s![.., batch.clone()]));
            let own = workspace.solve(a, inner, vectors, options, accept)?;
            for ((k, column), report) in batch.enumerate().zip(&own) {
                workspace
                    .residual(k)
                    .iter()
                    .for_each(|r| self.residuals.column_mut(column).assign(r));
                self.first_residuals[column] = workspace.first_residual(k);
                let is_indefinite = report.stop == krylov::Stop::NotPositiveDefinite;
                self.witnesses[column] =
                    workspace.direction(k).filter(|_| is_indefinite).map(|p| p.to_owned());
            }
            reports.extend(own);
        }
        Ok(reports)
    }

    /// The relative residual with which a system began the last [`Systems::iterate`].
    pub fn first_residual(&self, column: usize) -> Option<f64> {
        self.first_residuals[column]
    }

    /// Joins the `reports` of the last inner solve with the `estimates` for its iterates.
    pub fn outcomes(
        &self,
        reports: Vec<krylov::Report>,
        estimates: Vec<Estimate<T>>,
    ) -> Vec<Outcome<T>> {
        let outcome =
            |(k, (report, estimate))| Outcome { report, estimate, witness: self.witness(k) };
        reports.into_iter().zip(estimates).enumerate().map(outcome).collect()
    }

    /// The direction on which the matrix is not positive, if the last inner solve of system `k` has
    /// ended on one.
    pub fn witness(&self, k: usize) -> Option<Array1<T>> {
        self.witnesses[k].clone()
    }

    /// |b − A·x| in this `row` of the true product, for each system.
    pub fn residuals_in(&self, row: &Row) -> Array1<f64> {
        row.products
            .iter()
            .zip(self.b.row(row.index))
            .map(|(exact, b)| (b.widen() - exact).norm())
            .collect()
    }

    /// |(A − Â)·x| in this `row` of the true product, for each system.
    pub fn errors_in(&self, row: &Row) -> Array1<f64> {
        let approximate =
            |c: usize| (self.b[[row.index, c]] - self.residuals[[row.index, c]]).widen();
        row.products.iter().enumerate().map(|(c, exact)| (exact - approximate(c)).norm()).collect()
    }
}
