//! Small dense factorisations: by `faer`, or by LAPACK under the feature `lapack`.
//!
//! Single precision is factorised in double precision. Everything runs on one thread.

#[cfg(any(test, not(feature = "lapack")))]
mod by_faer;
#[cfg(feature = "lapack")]
mod by_lapack;
#[cfg(not(feature = "lapack"))]
use by_faer as backend;
#[cfg(feature = "lapack")]
use by_lapack as backend;

use crate::{Error, Scalar, check_finite};
use ndarray::{Array1, Array2, ArrayView2};

/// A = `u`·diag(`values`)·`vt`, with min(rows, columns) values in falling order.
#[derive(Debug, Clone)]
pub struct Svd<T> {
    /// Orthonormal columns.
    pub u: Array2<T>,
    /// The singular values.
    pub values: Array1<f64>,
    /// Orthonormal rows.
    pub vt: Array2<T>,
}

/// The thin factorisation A = Q·R.
pub fn qr<T: Scalar>(a: ArrayView2<'_, T>) -> Result<(Array2<T>, Array2<T>), Error> {
    check_finite(a)?;
    if a.is_empty() {
        Ok((Array2::zeros((a.nrows(), 0)), Array2::zeros((0, a.ncols()))))
    } else if T::IS_COMPLEX {
        backend::complex::qr(convert(a)).map(|(q, r)| (convert(q.view()), convert(r.view())))
    } else {
        backend::real::qr(convert(a)).map(|(q, r)| (convert(q.view()), convert(r.view())))
    }
}

/// The thin singular value decomposition.
pub fn svd<T: Scalar>(a: ArrayView2<'_, T>) -> Result<Svd<T>, Error> {
    fn back<W: Scalar, T: Scalar>(Svd { u, values, vt }: Svd<W>) -> Svd<T> {
        Svd { u: convert(u.view()), values, vt: convert(vt.view()) }
    }
    check_finite(a)?;
    if a.is_empty() {
        qr(a).map(|(u, vt)| Svd { u, values: Array1::zeros(0), vt })
    } else if T::IS_COMPLEX {
        backend::complex::svd(convert(a)).map(back)
    } else {
        backend::real::svd(convert(a)).map(back)
    }
}

/// Solves A·X = B for a Hermitian positive definite A by Cholesky, in the storage of `a`.
pub fn solve_positive_definite<T: Scalar>(
    a: Array2<T>,
    b: ArrayView2<'_, T>,
) -> Result<Array2<T>, Error> {
    fn reuse<T: Scalar, W: Scalar>(a: Array2<T>) -> Array2<W> {
        a.mapv_into_any(|value| W::narrow(value.widen()))
    }
    if a.dim() != (b.nrows(), b.nrows()) {
        return Err(Error::ShapeMismatch { expected: (b.nrows(), b.nrows()), found: a.dim() });
    }
    check_finite(a.view())?;
    check_finite(b)?;
    if b.is_empty() {
        Ok(b.to_owned())
    } else if T::IS_COMPLEX {
        backend::complex::cholesky_solve(reuse(a), convert(b)).map(reuse)
    } else {
        backend::real::cholesky_solve(reuse(a), convert(b)).map(reuse)
    }
}

/// A copy in another scalar type, stored row by row.
fn convert<A: Scalar, B: Scalar>(a: ArrayView2<'_, A>) -> Array2<B> {
    Array2::from_shape_fn(a.dim(), |at| B::narrow(a[at].widen()))
}

#[cfg(all(test, feature = "lapack"))]
mod tests {
    use super::*;
    use num_complex::{Complex64, ComplexFloat};

    macro_rules! backends_agree {
        ($name:ident) => {
            #[test]
            fn $name() {
                let mut rng = fastrand::Rng::with_seed(1);
                let wide =
                    Array2::from_shape_fn((30, 12), |_| Complex64::new(rng.f64(), rng.f64()));
                let a = convert(wide.view());
                let [ours, theirs] = [by_faer::$name::svd, by_lapack::$name::svd]
                    .map(|svd| svd(a.clone()).unwrap().values);
                assert!((ours - theirs).iter().all(|difference| difference.abs() < 1e-12));

                let [ours, theirs] = [by_faer::$name::qr, by_lapack::$name::qr]
                    .map(|qr| qr(a.clone()).unwrap().1.mapv(ComplexFloat::abs));
                assert!((ours - theirs).iter().all(|difference| difference.abs() < 1e-12));

                let gram = a.t().mapv(ComplexFloat::conj).dot(&a);
                let [ours, theirs] =
                    [by_faer::$name::cholesky_solve, by_lapack::$name::cholesky_solve]
                        .map(|solve| solve(gram.clone(), Array2::eye(12)).unwrap());
                assert!((ours - theirs).iter().all(|difference| difference.abs() < 1e-12));
            }
        };
    }
    backends_agree!(real);
    backends_agree!(complex);
}
