//! The preconditioners that a solver has been given.

use crate::Scalar;
use crate::inner::InnerSolver;
use crate::watch::Watch;
use hmat::{Factorisation, Multilevel};
use krylov::{Identity, Preconditioner};

/// What a [`Multilevel`] is built from. A file has this in its place, since building it is quick.
pub(crate) struct Recipe {
    pub charges: Vec<f64>,
    pub right_hand_sides: usize,
}

pub(crate) struct Levels<T> {
    pub own: Multilevel<T>,
    /// That for the adjoint, unless the matrix is Hermitian.
    pub of_adjoint: Option<Box<dyn Preconditioner<T> + Send + Sync>>,
    /// A team keeps none, since it cannot save.
    pub recipe: Option<Recipe>,
}

pub(crate) struct Preconditioning<T> {
    pub levels: Option<Levels<T>>,
    /// They take the place of the levels, except for the adjoint.
    pub factors: Option<Factorisation<T>>,
    /// The accuracy of a factorisation that has been put off, and the iterations until it is due.
    pub postponed: Option<(f64, usize)>,
}

impl<T: Scalar> Preconditioning<T> {
    pub fn none() -> Self {
        Self { levels: None, factors: None, postponed: None }
    }

    pub fn inner<'s>(&'s self, watch: &'s Watch<'s>) -> InnerSolver<'s, T> {
        let of_adjoint = self.levels.as_ref().and_then(|own| own.of_adjoint.as_deref());
        InnerSolver {
            preconditioner: match (&self.factors, &self.levels) {
                (Some(factors), _) => factors,
                (None, Some(levels)) => &levels.own,
                (None, None) => &Identity,
            },
            of_adjoint: of_adjoint.unwrap_or(&Identity),
            watch,
        }
    }
}
