//! The preconditioned conjugate gradient method.

use crate::vector::{magnitude, norm, real_dot};
use crate::{Error, Identity, Iterate, Operator, Options, Preconditioner, Report, Scalar, Stop};
use ndarray::{Array1, ArrayView1, ArrayViewMut1, aview_mut1, aview1};
use num_traits::{Float, ToPrimitive};

/// Solves A·x = `b` for a Hermitian positive definite A, from x = 0 and with no preconditioner.
pub fn cg<T: Scalar>(
    a: &impl Operator<T>,
    b: ArrayView1<'_, T>,
    options: &Options,
) -> Result<(Array1<T>, Report), Error> {
    let mut x = Array1::zeros(b.len());
    let report = Cg::new().solve(a, &Identity, b, x.view_mut(), options)?;
    Ok((x, report))
}

/// The workspace of CG. A repeated solve that is no larger and no longer allocates nothing.
#[derive(Debug, Clone)]
pub struct Cg<T> {
    x: Vec<T>,
    best: Vec<T>,
    // The next three are divided by the magnitude of b, so that no square of them overflows.
    residual: Vec<T>,
    direction: Vec<T>,
    scratch: Vec<T>,
    history: Vec<f64>,
}

impl<T: Scalar> Default for Cg<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Scalar> Cg<T> {
    /// An empty workspace, which grows to the first problem.
    pub fn new() -> Self {
        let [x, best, residual, direction, scratch] = [const { Vec::new() }; 5];
        Self { x, best, residual, direction, scratch, history: Vec::new() }
    }

    /// Solves A·x = `b`, starting from the `x` given.
    pub fn solve(
        &mut self,
        a: &impl Operator<T>,
        preconditioner: &impl Preconditioner<T>,
        b: ArrayView1<'_, T>,
        x: ArrayViewMut1<'_, T>,
        options: &Options,
    ) -> Result<Report, Error> {
        self.solve_until(a, preconditioner, b, x, options, |_| false)
    }

    /// As [`Cg::solve`], but also stops at the first iterate for which `accept` returns true.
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
        a: &impl Operator<T>,
        preconditioner: &impl Preconditioner<T>,
        b: ArrayView1<'_, T>,
        mut x: ArrayViewMut1<'_, T>,
        options: &Options,
        accept: impl FnMut(&Iterate<'_, T>) -> bool,
    ) -> Result<Report, Error> {
        check_input(a.shape(), preconditioner.size(), b, x.view(), options)?;
        for vector in [
            &mut self.x,
            &mut self.best,
            &mut self.residual,
            &mut self.direction,
            &mut self.scratch,
        ] {
            vector.clear();
            vector.resize(b.len(), T::zero());
        }
        self.history.clear();
        let report = if b.iter().all(T::is_zero) {
            self.history.push(0.0);
            Report { stop: Stop::Converged, iterations: 0, residual: 0.0 }
        } else {
            aview_mut1(&mut self.x).assign(&x);
            self.iterate(a, preconditioner, b, options, accept)
        };
        x.assign(&aview1(&self.x));
        log::debug!("CG: {report:?}");
        Ok(report)
    }

    /// The relative residuals of the last solve: the start vector's, then one per iteration.
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// The last search direction. After [`Stop::NotPositiveDefinite`] it is the witness.
    pub fn direction(&self) -> ArrayView1<'_, T> {
        aview1(&self.direction)
    }

    fn iterate(
        &mut self,
        a: &impl Operator<T>,
        preconditioner: &impl Preconditioner<T>,
        b: ArrayView1<'_, T>,
        options: &Options,
        mut accept: impl FnMut(&Iterate<'_, T>) -> bool,
    ) -> Report {
        let epsilon = <T::Real as Float>::epsilon().to_f64().unwrap_or(f64::EPSILON);
        let limit = options.max_iterations.unwrap_or(10 * b.len() + 100);
        let scale = magnitude(b);
        self.residual.iter_mut().zip(b).for_each(|(r, b)| *r = b.times(1.0 / scale));
        let b_norm = norm(&self.residual);
        let recompute = |cg: &mut Self| {
            a.apply(aview1(&cg.x), aview_mut1(&mut cg.residual));
            cg.residual.iter_mut().zip(b).for_each(|(r, &b)| *r = (b - *r).times(1.0 / scale));
            norm(&cg.residual) / b_norm
        };

        let mut residual = if self.x.iter().all(T::is_zero) { 1.0 } else { recompute(self) };
        let (mut last_recomputed, mut best_residual) = (residual, f64::INFINITY);
        self.best.copy_from_slice(&self.x);
        // rᴴM⁻¹r of the step before; infinite at a restart, which makes β zero.
        let mut previous_rho = f64::INFINITY;
        let mut largest_quotient = 0.0;
        let mut iterations = 0;
        let stop = loop {
            // The recurrence drifts from the true residual, so a small value must be confirmed.
            let mut stalled = false;
            if iterations > 0 && residual <= options.tolerance.max(0.5 * epsilon) {
                residual = recompute(self);
                stalled = residual > 0.9 * last_recomputed;
                (last_recomputed, previous_rho) = (residual, f64::INFINITY);
                best_residual = best_residual.max(residual);
            }
            if !residual.is_finite() {
                break Stop::NotFinite;
            }
            self.history.push(residual);
            if residual <= options.tolerance {
                return Report { stop: Stop::Converged, iterations, residual };
            }
            if accept(&Iterate { iteration: iterations, x: aview1(&self.x), residual }) {
                return Report { stop: Stop::Accepted, iterations, residual };
            }
            if residual <= best_residual {
                best_residual = residual;
                self.best.copy_from_slice(&self.x);
            }
            if stalled {
                break Stop::Stagnated;
            }
            if iterations == limit {
                break Stop::IterationLimit;
            }

            preconditioner.precondition(aview1(&self.residual), aview_mut1(&mut self.scratch));
            let rho = real_dot(&self.residual, &self.scratch);
            if rho <= 0.0 {
                break Stop::PreconditionerNotPositiveDefinite;
            }
            let beta = rho / previous_rho;
            previous_rho = rho;
            self.direction.iter_mut().zip(&self.scratch).for_each(|(p, &z)| *p = z + p.times(beta));

            a.apply(aview1(&self.direction), aview_mut1(&mut self.scratch));
            let curvature = real_dot(&self.direction, &self.scratch);
            if !curvature.is_finite() {
                break Stop::NotFinite;
            }
            // 1/α lies in the spectrum's hull of M⁻¹A; far below its largest value it is noise.
            let quotient = curvature / rho;
            if quotient <= epsilon * epsilon * largest_quotient {
                break Stop::NotPositiveDefinite;
            }
            largest_quotient = f64::max(largest_quotient, quotient);
            let alpha = rho / curvature;
            self.x.iter_mut().zip(&self.direction).for_each(|(x, p)| *x += p.times(alpha * scale));
            self.residual.iter_mut().zip(&self.scratch).for_each(|(r, q)| *r -= q.times(alpha));
            residual = norm(&self.residual) / b_norm;
            iterations += 1;
        };

        self.x.copy_from_slice(&self.best);
        let residual = if stop == Stop::NotFinite { best_residual } else { recompute(self) };
        Report { stop, iterations, residual }
    }
}

fn check_input<T: Scalar>(
    (rows, columns): (usize, usize),
    preconditioner_size: Option<usize>,
    b: ArrayView1<'_, T>,
    x: ArrayView1<'_, T>,
    options: &Options,
) -> Result<(), Error> {
    let expected = b.len();
    for (what, found) in [
        ("operator", rows),
        ("operator", columns),
        ("preconditioner", preconditioner_size.unwrap_or(expected)),
        ("start vector", x.len()),
    ] {
        if found != expected {
            return Err(Error::SizeMismatch { what, found, expected });
        }
    }
    for (what, vector) in [("right-hand side", b.view()), ("start vector", x.view())] {
        if let Some(index) = vector.iter().position(|v| !v.is_finite()) {
            return Err(Error::NotFinite { what, index });
        }
    }
    if options.tolerance >= 0.0 { Ok(()) } else { Err(Error::BadTolerance(options.tolerance)) }
}
