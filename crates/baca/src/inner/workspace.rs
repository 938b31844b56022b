//! The inner solver that the options choose.

use crate::watch::Watch;
use crate::{Krylov, Scalar};
use krylov::{Cg, Error, Gmres, Iterate, Minres, Operator, Options, Preconditioner, Report};
use ndarray::{Array1, ArrayView1, ArrayView2, ArrayViewMut2};

/// What an inner solve needs besides the matrix and the vectors.
#[derive(Clone, Copy)]
pub(crate) struct InnerSolver<'a, T> {
    pub preconditioner: &'a dyn Preconditioner<T>,
    /// The preconditioner for the adjoint of a matrix that is not Hermitian.
    pub of_adjoint: &'a dyn Preconditioner<T>,
    pub watch: &'a Watch<'a>,
}

impl<T> InnerSolver<'_, T> {
    /// The same for the adjoint of a matrix that is not Hermitian.
    pub fn adjoint(self) -> Self {
        Self { preconditioner: self.of_adjoint, of_adjoint: self.preconditioner, ..self }
    }
}

/// A rule that may end the solve of one right-hand side with the iterate that it is shown.
pub(crate) type Accept<'a, T> = &'a mut dyn FnMut(&Iterate<'_, T>) -> bool;

/// Both ways in which a solve can end before its tolerance.
struct Rules<'a, 'r, T> {
    accept: Accept<'r, T>,
    watch: &'a Watch<'a>,
}

impl<T> krylov::Watch<T> for Rules<'_, '_, T> {
    fn accepts(&mut self, iterate: &Iterate<'_, T>) -> bool {
        (self.accept)(iterate)
    }

    fn interrupts(&mut self, _: usize, residual: f64) -> bool {
        self.watch.halts_iteration(residual)
    }
}

/// The memory of a Krylov method.
#[derive(Clone)]
pub(crate) enum Workspace<T> {
    Cg(Cg<T>),
    Minres(Minres<T>),
    Gmres(Gmres<T>),
}

macro_rules! with_solver {
    ($workspace:expr, $($call:tt)*) => {
        match $workspace {
            Workspace::Cg(solver) => solver.$($call)*,
            Workspace::Minres(solver) => solver.$($call)*,
            Workspace::Gmres(solver) => solver.$($call)*,
        }
    };
}

impl<T: Scalar> Workspace<T> {
    pub fn new(krylov: Krylov, restart: usize) -> Self {
        match krylov {
            Krylov::Cg => Self::Cg(Cg::new()),
            Krylov::Minres => Self::Minres(Minres::new()),
            Krylov::Gmres => Self::Gmres(Gmres::restarted(restart)),
        }
    }

    /// Solves for each column of `b` from that of `x`, as far as the `options` say or until the
    /// rule `accept`s an iterate.
    pub fn solve(
        &mut self,
        a: &dyn Operator<T>,
        InnerSolver { preconditioner, watch, .. }: InnerSolver<'_, T>,
        (b, x): (ArrayView2<'_, T>, ArrayViewMut2<'_, T>),
        options: &Options,
        accept: Accept<'_, T>,
    ) -> Result<Vec<Report>, Error> {
        let rules = &mut Rules { accept, watch };
        with_solver!(self, solve_watched(a, preconditioner, b, x, options, rules))
    }

    /// b − A·x for a column of the last solve.
    pub fn residual(&self, column: usize) -> Option<Array1<T>> {
        with_solver!(self, residual(column))
    }

    /// The relative residual with which a column of the last solve began.
    pub fn first_residual(&self, column: usize) -> Option<f64> {
        with_solver!(self, history(column))?.first().copied()
    }

    /// The last search direction of a column, if the method is CG.
    pub fn direction(&self, column: usize) -> Option<ArrayView1<'_, T>> {
        if let Self::Cg(cg) = self { cg.direction(column) } else { None }
    }
}
