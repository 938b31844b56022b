//! The adjoint systems, which weigh the residuals of a solution.

use super::format::Solvable;
use crate::integrals::Real;
use crate::tuning::{ADJOINT_CORRECTION, ADJOINT_TOLERANCE};
use crate::{Error, Stop};
use baca::Solver;
use hmat::Entries;
use ndarray::{Array1, Array2, ArrayView1};

pub(super) struct Adjoint<R> {
    pub z: Array2<R>,
    pub iterations: usize,
    /// Why it has not converged, if it has not.
    pub failure: Option<Stop>,
}

impl<R: Real> Adjoint<R> {
    /// Solves Âᵀz = `c` with the matrix that the `solver` has, to a relative `tolerance`.
    ///
    /// Unknowns without `charges` are of the second kind. On a fine mesh their rows hardly count in
    /// that residual, so it says little of them. They are therefore held against their own size, and
    /// corrected if need be.
    pub fn solve<M: Solvable<R>>(
        solver: &Solver<'_, R, impl Entries<R>, M>,
        c: &Array2<R>,
        tolerance: f64,
        charges: Option<&Array1<f64>>,
    ) -> Result<Self, Error> {
        let mut adjoint = Self { z: Array2::zeros(c.raw_dim()), iterations: 0, failure: None };
        adjoint.add(solver, c, tolerance)?;
        let Some(charges) =
            charges.filter(|own| own.iter().any(|&own| own == 0.0) && adjoint.failure.is_none())
        else {
            return Ok(adjoint);
        };
        let residuals = c - M::matrix(solver).adjoint_dot_many(adjoint.z.view())?;
        let norm = |values: ArrayView1<'_, R>, is_whole: bool| {
            let counted = values.iter().zip(charges).filter(|own| is_whole || *own.1 == 0.0);
            counted.map(|own| own.0.squared_modulus()).sum::<f64>().sqrt()
        };
        let needed =
            residuals.columns().into_iter().zip(adjoint.z.columns()).filter_map(|(r, z)| {
                let allowed = ADJOINT_TOLERANCE * norm(z, false);
                (norm(r, false) > allowed).then(|| allowed / norm(r, true))
            });
        if let Some(reduction) = needed.reduce(f64::min) {
            adjoint.add(solver, &residuals, reduction.max(ADJOINT_CORRECTION))?;
        }
        Ok(adjoint)
    }

    /// Adds the solution for the right-hand sides `c`.
    fn add<M>(
        &mut self,
        solver: &Solver<'_, R, impl Entries<R>, M>,
        c: &Array2<R>,
        tolerance: f64,
    ) -> Result<(), Error> {
        let (z, reports) = solver.adjoint_solution(c.view(), tolerance)?;
        self.z += &z;
        self.iterations += reports.iter().map(|own| own.iterations).sum::<usize>();
        if !reports.iter().all(|own| own.converged()) {
            self.failure = Some(solver.stopped().unwrap_or(Stop::KrylovLimit));
        }
        Ok(())
    }
}
