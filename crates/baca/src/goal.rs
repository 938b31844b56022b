//! Refining for functionals of the solution.
//!
//! With Aᴴz = c, the value cᴴx + zᴴ(b − Âx) errs by zᴴ(A − Â)x, and by a product of the residuals
//! that the two inner solves leave. The first part is bounded by Σ|zᵢ||((A − Â)x)ᵢ|, which both the
//! look-ahead and sampled rows can estimate.

use crate::estimator::Estimate;
use crate::inner::{ROUGHEST, Systems};
use crate::probe::{MORE_ROWS, is_approximate, sample_rows};
use crate::tree::Partition;
use crate::verdict::Verdict;
use crate::{Criterion, Entries, Error, Progress, Report, Scalar, Solver, norm};
use krylov::{Operator, Preconditioner};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use std::time::{Duration, Instant};

/// The share of the tolerance for the inner solves. The matrix has the rest.
const KRYLOV_SHARE: f64 = 0.1;
/// The bound is sharp where all errors have one sign, so the scatter of the sample needs room.
const SAMPLE_MARGIN: f64 = 1.4;
/// ‖A⁻¹‖ is taken to be this many times what the inner solves have shown.
const INVERSE_MARGIN: f64 = 3.0;

/// The result of [`Solver::functionals`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Functionals<T> {
    /// cᴴA⁻¹b, with one row per functional and one column per right-hand side.
    pub values: Array2<T>,
    /// The estimate of what the tolerance bounds.
    pub estimated_error: f64,
    /// A⁻¹b, but only as far as the values need it.
    pub solution: Array2<T>,
    /// Its residual may lie above the tolerance.
    pub report: Report,
}

/// The solutions for b and for c.
struct Pair<T> {
    primal: Systems<T>,
    /// `None` if it is the same.
    dual: Option<Systems<T>>,
    /// A lower bound on ‖A⁻¹‖.
    inverse_norm: f64,
}

/// Turns errors of the normalised systems into relative errors of the values.
struct Scales {
    /// |z|, one column per functional.
    weights: Array2<f64>,
    /// Their norms.
    sizes: Array1<f64>,
    of_functional: Array1<f64>,
    of_right_hand_side: Array1<f64>,
}

impl<T: Scalar, E: Entries<T>> Solver<'_, T, E> {
    /// Computes cᴴA⁻¹b for each column of `c` and of `b`. An adjoint solution weights the
    /// estimator, so blocks are refined only as far as these values need.
    ///
    /// The tolerance bounds the error of each value, relative to the geometric mean of the largest
    /// value in its row and in its column. Unless the matrix is Hermitian, the adjoint systems are
    /// solved without the preconditioner.
    pub fn functionals(
        &mut self,
        b: ArrayView2<'_, T>,
        c: ArrayView2<'_, T>,
        mut progress: impl FnMut(&Progress<'_, T>),
    ) -> Result<Functionals<T>, Error> {
        let is_own_dual = self.is_hermitian && b.view() == c.view();
        let dual = (!is_own_dual).then(|| self.systems(c)).transpose()?;
        let mut pair = Pair { primal: self.systems(b)?, dual, inverse_norm: 0.0 };
        let (tolerance, mut standard) = (self.options.tolerance, self.standard());
        // The verdict on residuals then counts every right-hand side as unfinished.
        (standard.options.tolerance, standard.options.criterion) = (1e-100, Criterion::Residual);
        let allowed = (1.0 - KRYLOV_SHARE) * tolerance;
        let (mut history, mut solve_time) = (Vec::new(), Duration::ZERO);
        let (mut inner, mut distrust, mut iterations) = (ROUGHEST, 1.0, 0);
        loop {
            let started = Instant::now();
            let (reports, dual_reports) = self.solve_pair(&mut pair, inner)?;
            let all = || reports.iter().chain(&dual_reports);
            iterations += all().map(|report| report.iterations).sum::<usize>();
            let has_failed = all().any(|report| report.stop != krylov::Stop::Converged);
            let (values, scales) = pair.values();
            let mut estimates =
                Estimate::of_columns(&self.matrix, pair.primal.x.view(), Criterion::Residual)?;
            let mut matrix_error = distrust * scales.error_of_look_ahead(&estimates);
            let error_per_square = INVERSE_MARGIN
                * pair.inverse_norm
                * largest(&scales.of_functional)
                * largest(&scales.of_right_hand_side);
            let inner_error = error_per_square
                * largest(&all().map(|report| report.residual).collect::<Vec<_>>()).powi(2);
            let last_inner = 0.9 * (KRYLOV_SHARE * tolerance / error_per_square).sqrt();
            solve_time += started.elapsed();
            if matrix_error <= allowed && inner_error > KRYLOV_SHARE * tolerance && !has_failed {
                inner = last_inner;
                continue;
            }

            let started = Instant::now();
            if matrix_error <= allowed && is_approximate(&self.matrix) {
                let sampled = SAMPLE_MARGIN
                    * self.sampled_error(
                        &pair.primal,
                        &scales,
                        &estimates,
                        history.len() as u64,
                    )?;
                distrust *= if sampled > allowed { (sampled / matrix_error).min(1e3) } else { 1.0 };
                matrix_error = matrix_error.max(sampled);
            }
            scales.weight(&mut estimates, &pair.primal.x, self.matrix.matrix().partition());
            let outcomes = pair.primal.outcomes(reports, estimates);
            let mut verdict = Verdict::new(&self.matrix, outcomes, &pair.primal.sizes, &standard)?;
            if !verdict.step.indefinite {
                verdict.excess = matrix_error / allowed;
            }
            (verdict.independence, verdict.step.krylov_iterations) =
                (0.8, std::mem::take(&mut iterations));
            let in_residual = allowed / (distrust * scales.per_residual());
            let (step, mut stop, reduction) =
                self.stop_or_refine(&verdict, in_residual, &history)?;
            let estimated_error = matrix_error + inner_error;
            if verdict.excess <= 1.0 {
                let failure = stop.filter(|stop| {
                    !matches!(stop, crate::Stop::Converged | crate::Stop::EstimatorMet)
                });
                stop = Some(if estimated_error <= tolerance {
                    crate::Stop::Converged
                } else {
                    failure.unwrap_or(crate::Stop::Stagnated)
                });
            }
            inner = inner.min(last_inner.max(reduction * matrix_error));
            self.assembly_time += started.elapsed();

            let solution = pair.primal.solution(&self.entries.factors);
            progress(&Progress { step: &step, solution: solution.view() });
            history.push(step);
            if let Some(stop) = stop {
                let report = self.report(stop, &verdict, pair.primal, history, solve_time);
                return Ok(Functionals { values, estimated_error, solution, report });
            }
        }
    }

    fn solve_pair(
        &self,
        pair: &mut Pair<T>,
        tolerance: f64,
    ) -> Result<(Vec<krylov::Report>, Vec<krylov::Report>), Error> {
        let matrix = self.matrix.matrix();
        let mut solve = |systems: &mut Systems<T>,
                         a: &dyn Operator<T>,
                         preconditioner: &dyn Preconditioner<T>| {
            let before = systems.x.clone();
            let reports = systems.iterate(a, preconditioner, tolerance)?;
            for (c, change) in (before - &systems.x).columns().into_iter().enumerate() {
                let residual = systems.workspace.first_residual(c).unwrap_or(1.0);
                pair.inverse_norm =
                    pair.inverse_norm.max(norm(change) / residual.max(f64::MIN_POSITIVE));
            }
            Ok::<_, Error>(reports)
        };
        let adjoint = krylov::from_fn(matrix.shape().0, |x, mut y| {
            y.assign(&matrix.adjoint_dot(x).expect("the matrix is square"));
        });
        let dual = match &mut pair.dual {
            Some(dual) if self.is_hermitian => solve(dual, matrix, &*self.preconditioner)?,
            Some(dual) => solve(dual, &adjoint, &krylov::Identity)?,
            None => Vec::new(),
        };
        Ok((solve(&mut pair.primal, matrix, &*self.preconditioner)?, dual))
    }

    fn sampled_error(
        &mut self,
        primal: &Systems<T>,
        scales: &Scales,
        estimates: &[Estimate<T>],
        seed: u64,
    ) -> Result<f64, Error> {
        let suspicion = scales.weights.sum_axis(Axis(1))
            * moduli(estimates, primal.x.nrows()).dot(&scales.of_right_hand_side);
        let rows = sample_rows(
            &self.entries,
            self.matrix.matrix().partition(),
            primal.x.view(),
            &suspicion,
            MORE_ROWS,
            seed,
            self.options.team,
        )?;
        self.extra_entries += (rows.len() * primal.x.nrows()) as u64;
        let mut errors = Array2::zeros((scales.weights.ncols(), primal.x.ncols()));
        for row in rows {
            let own = row.errors(primal) * &scales.of_right_hand_side * row.weight;
            errors +=
                &scales.weights.row(row.index).insert_axis(Axis(1)).dot(&own.insert_axis(Axis(0)));
        }
        Ok(largest(&errors))
    }
}

impl<T: Scalar> Pair<T> {
    fn values(&self) -> (Array2<T>, Scales) {
        let (primal, dual) = (&self.primal, self.dual.as_ref().unwrap_or(&self.primal));
        let wide = |a: &Array2<T>| a.mapv(T::widen);
        let adjoint = |a: &Array2<T>| a.t().mapv(|value| value.widen().conj());
        let mut values =
            adjoint(&dual.b).dot(&wide(&primal.x)) + adjoint(&dual.x).dot(&wide(&primal.residuals));
        values
            .indexed_iter_mut()
            .for_each(|((i, j), value)| *value *= dual.sizes[i] * primal.sizes[j]);
        let scale = |axis: usize, sizes: &[f64], others: &[f64]| -> Array1<f64> {
            let greatest = values.mapv(|value| value.norm()).map_axis(Axis(axis), largest);
            let of_line = |(&value, &size): (&f64, &f64)| {
                // A value of 0 may only mean that the iterates have not met yet.
                let root = value.max(T::EPSILON * size * largest(others)).sqrt();
                if root > 0.0 { size / root } else { 0.0 }
            };
            greatest.iter().zip(sizes).map(of_line).collect()
        };
        let (of_functional, of_right_hand_side) =
            (scale(1, &dual.sizes, &primal.sizes), scale(0, &primal.sizes, &dual.sizes));
        let weights = dual.x.mapv(|z| z.squared_modulus().sqrt()) * &of_functional;
        let sizes = weights.map_axis(Axis(0), norm);
        (values.mapv(T::narrow), Scales { weights, sizes, of_functional, of_right_hand_side })
    }
}

impl Scales {
    /// The estimator gives the size of each error, and the look-ahead its distribution.
    fn error_of_look_ahead<T: Scalar>(&self, estimates: &[Estimate<T>]) -> f64 {
        let sums = self.weights.t().dot(&moduli(estimates, self.weights.nrows()));
        let errors = sums.indexed_iter().map(|((i, j), sum)| {
            let (Estimate { look_ahead_norm, of_crosses, loss, bias, .. }, size) =
                (&estimates[j], self.sizes[i]);
            let per_error = if *look_ahead_norm > 0.0 { sum / look_ahead_norm } else { size };
            // Where the other two lie is not known.
            (per_error * of_crosses).hypot(size * loss.hypot(*bias)) * self.of_right_hand_side[j]
        });
        errors.fold(0.0, f64::max)
    }

    /// The most that a residual of norm 1 can add to an error.
    fn per_residual(&self) -> f64 {
        largest(&self.sizes) * largest(&self.of_right_hand_side)
    }

    /// Multiplies each block's indicator by the mean square of z on its rows.
    fn weight<T: Scalar>(
        &self,
        estimates: &mut [Estimate<T>],
        x: &Array2<T>,
        partition: &Partition,
    ) {
        let tree = partition.row_tree();
        let by_cluster = |of_row: Array1<f64>| -> Vec<f64> {
            tree.clusters()
                .iter()
                .map(|own| tree.indices(own).iter().map(|&i| of_row[i]).sum())
                .collect()
        };
        let (z, x) = (
            by_cluster(self.weights.pow2().sum_axis(Axis(1))),
            by_cluster(x.mapv(T::squared_modulus).sum_axis(Axis(1))),
        );
        for (k, block) in partition.blocks().iter().enumerate() {
            let (t, s) = (block.row_cluster, block.column_cluster);
            // A mirror image has its share of the indicator in proportion to the x that it meets.
            let mirror =
                if block.mirrored { x[t] / (x[t] + x[s]).max(f64::MIN_POSITIVE) } else { 0.0 };
            let weight = (1.0 - mirror) * z[t] / block.rows.len() as f64
                + mirror * z[s] / block.columns.len() as f64;
            for (estimate, scale) in estimates.iter_mut().zip(&self.of_right_hand_side) {
                estimate.indicators[k] *= (weight * scale * scale).max(1e-100);
            }
        }
    }
}

/// |W x|, one column per right-hand side.
fn moduli<T: Scalar>(estimates: &[Estimate<T>], rows: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, estimates.len()), |(i, j)| {
        estimates[j].product[i].squared_modulus().sqrt()
    })
}

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |a, &b| a.max(b))
}
