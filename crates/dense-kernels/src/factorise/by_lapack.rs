//! The backend of the feature `lapack`.

macro_rules! backend {
    ($name:ident, $scalar:ty) => {
        pub(super) mod $name {
            use crate::factorise::svd::Svd;
            use crate::{Error, Scalar as _};
            use ndarray::Array2;
            use ndarray_linalg::error::LinalgError;
            use ndarray_linalg::{CholeskyInto, Determinant, Diag, FactorizeInto, JobSvd, QRInto};
            use ndarray_linalg::{SVDDCInto, Scalar, Solve, SolveTriangular, UPLO};
            use num_complex::Complex64;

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
                let mut l = super::packed(a)
                    .cholesky_into(UPLO::Lower)
                    .map_err(|_| Error::NotPositiveDefinite)?;
                let y = l.solve_triangular(UPLO::Lower, Diag::NonUnit, &b).map_err(failed)?;
                l.mapv_inplace(|value| Scalar::conj(&value));
                l.reversed_axes().solve_triangular(UPLO::Upper, Diag::NonUnit, &y).map_err(failed)
            }

            pub fn inverse_cholesky(a: Matrix) -> Result<Matrix, Error> {
                let l = a.cholesky_into(UPLO::Lower).map_err(|_| Error::NotPositiveDefinite)?;
                l.solve_triangular(UPLO::Lower, Diag::NonUnit, &Matrix::eye(l.nrows()))
                    .map_err(failed)
            }

            pub fn lu_solve(a: Matrix, mut b: Matrix) -> Result<(Matrix, Complex64), Error> {
                let factors = super::packed(a).factorize_into().map_err(|_| Error::Singular)?;
                for mut column in b.columns_mut() {
                    let solved = factors.solve_into(column.to_owned()).map_err(failed)?;
                    column.assign(&solved);
                }
                let (sign, logarithm) = factors.sln_det().map_err(failed)?;
                Ok((b, Complex64::new(logarithm, sign.widen().arg())))
            }
        }
    };
}

/// The matrix with strides that LAPACK takes. One that was sliced may have gaps, or strides of 0 if it
/// has one entry.
fn packed<T: Copy>(a: ndarray::Array2<T>) -> ndarray::Array2<T> {
    let is_packed = a.len() > 1 && (a.is_standard_layout() || a.t().is_standard_layout());
    if is_packed { a } else { ndarray::Array2::from_shape_fn(a.raw_dim(), |at| a[at]) }
}

backend!(real, f64);
backend!(complex, num_complex::Complex64);

#[test]
fn sliced_matrices_are_solved() {
    for step in [2, 3] {
        let sliced = || (ndarray::Array2::eye(3) * 4.0).slice_move(ndarray::s![..;step, ..;step]);
        let b = ndarray::Array2::from_elem((sliced().nrows(), 1), 8.0);
        let (by_lu, _) = real::lu_solve(sliced(), b.clone()).unwrap();
        let by_cholesky = real::cholesky_solve(sliced(), b).unwrap();
        assert!(by_lu.iter().chain(&by_cholesky).all(|&own| own == 2.0));
    }
}
