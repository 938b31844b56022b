//! A preconditioner from a rough factorisation, made as accurate as the matrix turns out to need.

use crate::inner::{InnerSolver, Systems};
use crate::matrix::{AdaptiveMatrix, Blockwise, Indicators, Version, blame};
use crate::tuning::{
    FACTORISATION_ATTEMPTS, FACTORISATION_ERROR, FACTORISATION_STEP, TRIAL_RESIDUAL,
    VALUES_PER_TRIAL_ITERATION,
};
use crate::vectors::norm;
use crate::watch::{Limits, Watch};
use crate::{Error, HMatrix, Krylov, Scalar};
use hmat::Factorisation;
use ndarray::{Array1, Axis};

/// How many iterations the `matrix` should be given before it is factorised. A factorisation costs
/// about as many products as a row stores values. The number is 0 unless a trial on a random
/// right-hand side converges in a small part of that.
pub(crate) fn iterations_before_factorising<T: Scalar>(
    matrix: &Blockwise<'_, T>,
    (krylov, restart): (Krylov, usize),
) -> Result<usize, Error> {
    let x = random_vector(matrix);
    let values_per_row = matrix.storage_bytes() as usize / size_of::<T>() / x.len().max(1);
    let mut systems =
        Systems::new(x.view().insert_axis(Axis(1)), &Default::default(), krylov, restart);
    let mut options = krylov::Options::new(TRIAL_RESIDUAL);
    options.max_iterations = Some(values_per_row / VALUES_PER_TRIAL_ITERATION);
    let (a, limits) = (matrix.operator(Version::Fine), Limits::default());
    let inner = InnerSolver {
        preconditioner: &krylov::Identity,
        of_adjoint: &krylov::Identity,
        watch: &limits.watch(),
    };
    let reports = systems.iterate_until(0..1, &*a, inner, &options, &mut |_| false)?;
    Ok(if reports[0].converged() { values_per_row } else { 0 })
}

fn random_vector<T: Scalar>(matrix: &Blockwise<'_, T>) -> Array1<T> {
    let (size, mut rng) =
        (matrix.stored.matrix().partition().shape().0, fastrand::Rng::with_seed(1));
    Array1::from_shape_simple_fn(size, || T::one().scaled(rng.f64() - 0.5))
}

/// Factorises the `matrix` at this relative `accuracy`, by Cholesky if it `is_definite` and else by
/// LU. An ill-conditioned matrix loses its pivots or its inverse by that error, and is then tried
/// more accurately. There is no result if all attempts fail.
pub(crate) fn factorise<T: Scalar>(
    matrix: &mut Blockwise<'_, T>,
    mut accuracy: f64,
    is_definite: bool,
    watch: &Watch<'_>,
) -> Result<Option<Factorisation<T>>, Error> {
    let factorise = if is_definite { HMatrix::cholesky_until } else { HMatrix::lu_until };
    let should_stop = || watch.halts_assembly().is_some();
    for _ in 0..FACTORISATION_ATTEMPTS {
        matrix.tighten(accuracy, watch)?;
        let error = match factorise(matrix.stored.matrix().clone(), accuracy, &should_stop) {
            Ok(factors) => match error_of(&factors, matrix)? {
                error if error <= FACTORISATION_ERROR => return Ok(Some(factors)),
                error => error,
            },
            Err(hmat::Error::NotPositiveDefinite { .. } | hmat::Error::SingularPivot { .. }) => {
                f64::INFINITY
            }
            Err(error) => return Err(blame(error, watch)),
        };
        log::info!("a factorisation to {accuracy:.0e} errs by {error:.0e}, so it is made anew");
        if accuracy <= T::EPSILON {
            break;
        }
        accuracy /= FACTORISATION_STEP;
    }
    log::warn!("the matrix has no usable factorisation, so it is solved without a preconditioner");
    Ok(None)
}

/// About ‖x − M⁻¹Ax‖/‖x‖ for a random x. The `factors` M know how far they are from Â, and the
/// look-ahead stands for how far that is from A.
fn error_of<T: Scalar>(
    factors: &Factorisation<T>,
    matrix: &Blockwise<'_, T>,
) -> Result<f64, Error> {
    let x = random_vector(matrix);
    let change =
        factors.solve(matrix.estimate_one(x.view(), Indicators::AsPublished)?.product.view())?;
    let error = factors.error_estimate().hypot(norm(&change) / norm(&x).max(f64::MIN_POSITIVE));
    Ok(if error.is_nan() { f64::INFINITY } else { error })
}
