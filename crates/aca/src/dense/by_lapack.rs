//! The backend of the feature `lapack`.

macro_rules! backend {
    ($name:ident, $scalar:ty) => {
        pub(super) mod $name {
            use crate::{Error, dense::Svd};
            use ndarray::Array2;
            use ndarray_linalg::error::LinalgError;
            use ndarray_linalg::{CholeskyInto, Diag, JobSvd, QRInto, SVDDCInto};
            use ndarray_linalg::{Scalar, SolveTriangular, UPLO};

            type Matrix = Array2<$scalar>;

            fn failed(error: LinalgError) -> Error {
                Error::Factorisation(error.to_string())
            }

            pub fn qr(a: Matrix) -> Result<(Matrix, Matrix), Error> {
                a.qr_into().map_err(failed)
            }

            pub fn svd(a: Matrix) -> Result<Svd<$scalar>, Error> {
                match a.svddc_into(JobSvd::Some).map_err(failed)? {
                    (Some(u), values, Some(vt)) => Ok(Svd { u, values, vt }),
                    _ => Err(Error::Factorisation("no singular vectors".into())),
                }
            }

            pub fn cholesky_solve(a: Matrix, b: Matrix) -> Result<Matrix, Error> {
                let mut l = a.cholesky_into(UPLO::Lower).map_err(|_| Error::NotPositiveDefinite)?;
                let y = l.solve_triangular(UPLO::Lower, Diag::NonUnit, &b).map_err(failed)?;
                l.mapv_inplace(|value| Scalar::conj(&value));
                l.reversed_axes().solve_triangular(UPLO::Upper, Diag::NonUnit, &y).map_err(failed)
            }
        }
    };
}

backend!(real, f64);
backend!(complex, num_complex::Complex64);
