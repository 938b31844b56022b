//! The parameters of a solve.

use crate::{Error, Pivoting, Symmetry, Team};
use std::time::Duration;

/// How the matrix is approximated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// BACA: each block gets the rank that the solution needs.
    #[default]
    Adaptive,
    /// Plain ACA: one relative accuracy for all blocks, tightened until the tolerance holds.
    Uniform,
    /// Every entry, and a Cholesky or LU factorisation. For n unknowns it holds 1.5 n² scalars.
    Dense,
}

/// The inner solver.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Krylov {
    /// For a Hermitian positive definite matrix.
    Cg,
    /// For a Hermitian matrix.
    Minres,
    /// For any matrix.
    Gmres,
}

/// The norm of residuals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Norm {
    /// ‖|diag(A)|^(−1/2) r‖₂, which does not depend on how the unknowns are scaled. The inner
    /// solver then runs on the scaled matrix, which is Jacobi preconditioning.
    #[default]
    DiagonalScaled,
    /// ‖r‖₂, and no scaling. The diagonal may have zeros.
    Euclidean,
}

/// What [`Options::tolerance`] bounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Criterion {
    /// ‖b − Ax‖/‖b‖ with the true A. The systems are solved with Â_k, look-ahead included, and
    /// the estimate of the residual is checked on sampled rows of A.
    #[default]
    Residual,
    /// The absolute η_k, with systems solved by A_k: Algorithm 2 as published. The true residual
    /// may be larger.
    Estimator,
}

/// Which blocks are refined, and how far.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Marking {
    /// Dörfler's set of minimal cardinality, as in Algorithm 2. Each gains a fixed number of
    /// crosses.
    FewestBlocks,
    /// Each block goes on until its indicator per entry of a cross has fallen to a common level,
    /// chosen for the tolerance. That spares large blocks, and takes few steps.
    #[default]
    FewestEntries,
}

/// The parameters of a solve. Only the tolerance needs a thought.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The bound of the [`Criterion`], in the [`Norm`]. Default: 1e-5.
    pub tolerance: f64,
    /// How the matrix is approximated.
    pub method: Method,
    /// What the lower half of a complex matrix on a symmetric partition is.
    pub symmetry: Symmetry,
    /// `None` takes CG for a Hermitian matrix on a symmetric partition, and else GMRES.
    pub krylov: Option<Krylov>,
    /// GMRES keeps this many vectors per right-hand side. Default: 100.
    pub restart: usize,
    /// The norm of residuals.
    pub norm: Norm,
    /// What the tolerance bounds.
    pub criterion: Criterion,
    /// θ in (0, 1]: the marked blocks carry this share of η_k. It serves
    /// [`Marking::FewestBlocks`].
    pub theta: f64,
    /// Which blocks are refined, and how far.
    pub marking: Marking,
    /// The rank of the far blocks of A_0.
    pub start_rank: usize,
    /// How many crosses Â_k is ahead of A_k; at least 1.
    pub look_ahead: usize,
    /// How many crosses a block gains when θ marks it; at least 1. Algorithm 2 has `look_ahead`
    /// here.
    pub rank_step: usize,
    /// α: the inner solver stops once its residual is at most α‖W_k x‖ for its current iterate x.
    /// Under [`Criterion::Residual`] the error expected of the matrix stands in for that norm.
    pub alpha: f64,
    /// α for the last solve of [`Criterion::Estimator`].
    pub final_alpha: f64,
    /// The pivoting of ACA.
    pub pivoting: Pivoting,
    /// Whether each block is stored in half the bits where the solution can bear it. Default: yes.
    /// It serves only [`Criterion::Residual`].
    pub halve: bool,
    /// A guess of ‖x‖/‖b‖ for the matrix that [`Options::norm`] has scaled. Nested bases are stored
    /// in half the bits from the start if such an x can bear it, which lowers their peak of memory.
    /// Too low a guess costs time, but no accuracy. Default: none.
    pub expected_gain: Option<f64>,
    /// The relative accuracy of the first nested bases, if one is known that should meet the tolerance.
    /// That saves a step where it is right. Default: none, and they begin rough.
    pub first_accuracy: Option<f64>,
    /// Whether each far block is recompressed as far as the solution can bear, which may halve it
    /// too. Default: no, since that saves less time in products than it takes. It serves only
    /// [`Criterion::Residual`], and [`Marking::FewestBlocks`] ignores it.
    pub recompress: bool,
    /// Whether a result must pass a check against every entry of A, instead of against a few rows.
    /// The entries are computed in parallel and not stored, and refinement goes on until the check
    /// is passed. "Converged" is then a fact for any matrix, and [`Report::estimated_residual`] is
    /// the true residual. Each check costs n² entries. [`Criterion::Estimator`] ignores it.
    /// Default: no.
    ///
    /// [`Report::estimated_residual`]: crate::Report::estimated_residual
    pub verify: bool,
    /// The most refinements in one solve. Default: 500.
    pub max_refinements: usize,
    /// The most iterations of the inner solver in one solve, over all its steps. Up to 32
    /// right-hand sides iterate together, and count once. Default: no limit.
    pub max_iterations: Option<usize>,
    /// The longest that one solve may take, together with the assembly that has come since the
    /// last. It is checked before each block and each iteration. Default: no limit.
    pub time_limit: Option<Duration>,
    /// The processes that share the matrix. All get the whole solution and the same report, apart
    /// from its times.
    pub team: Team,
}

impl Options {
    /// The defaults with another relative tolerance.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            method: Method::default(),
            symmetry: Symmetry::default(),
            krylov: None,
            restart: 100,
            norm: Norm::default(),
            criterion: Criterion::default(),
            theta: 0.9,
            marking: Marking::default(),
            start_rank: 2,
            look_ahead: 1,
            rank_step: 2,
            alpha: 3.0,
            final_alpha: 0.5,
            pivoting: Pivoting::default(),
            halve: true,
            expected_gain: None,
            first_accuracy: None,
            recompress: false,
            verify: false,
            max_refinements: 500,
            max_iterations: None,
            time_limit: None,
            team: Team::default(),
        }
    }

    /// Bauer and Bebendorf's parameters, with their absolute ε_BACA and start rank: θ = 0.9,
    /// α = 100, two crosses of look-ahead, Algorithm 1's pivoting, and no scaling.
    pub fn paper(epsilon: f64, start_rank: usize) -> Self {
        Self {
            norm: Norm::Euclidean,
            criterion: Criterion::Estimator,
            marking: Marking::FewestBlocks,
            start_rank,
            look_ahead: 2,
            rank_step: 2,
            alpha: 100.0,
            pivoting: Pivoting::Partial,
            halve: false,
            ..Self::new(epsilon)
        }
    }

    /// The part of the options that `hmat` needs.
    pub(crate) fn for_matrix(&self) -> hmat::Options {
        let mut options = hmat::Options::new(self.tolerance);
        (options.pivoting, options.symmetry, options.team) =
            (self.pivoting, self.symmetry, self.team);
        options
    }

    /// Fails unless all are in range, and the same on all processes.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.team
            .check_same("options", [format!("{:?}", Self { team: Team::default(), ..*self })])?;
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        let [gain, first] = [self.expected_gain, self.first_accuracy].map(|own| own.unwrap_or(1.0));
        let checks = [
            ("tolerance", "positive", self.tolerance, is_positive(self.tolerance)),
            ("theta", "in (0, 1]", self.theta, self.theta > 0.0 && self.theta <= 1.0),
            ("look_ahead", "at least 1", self.look_ahead as f64, self.look_ahead > 0),
            ("rank_step", "at least 1", self.rank_step as f64, self.rank_step > 0),
            ("alpha", "positive", self.alpha, is_positive(self.alpha)),
            ("expected_gain", "positive", gain, is_positive(gain)),
            ("first_accuracy", "positive", first, is_positive(first)),
            ("final_alpha", "positive", self.final_alpha, is_positive(self.final_alpha)),
        ];
        match checks.into_iter().find(|check| !check.3) {
            Some((name, range, value, _)) => Err(Error::BadOption { name, range, value }),
            None => Ok(()),
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new(1e-5)
    }
}
