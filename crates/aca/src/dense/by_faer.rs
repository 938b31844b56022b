//! The default backend. It is not generic, so `faer` is compiled once, here.

macro_rules! backend {
    ($name:ident, $scalar:ty) => {
        pub(super) mod $name {
            use crate::{Error, Scalar, dense::Svd};
            use faer::dyn_stack::{MemBuffer, MemStack};
            use faer::linalg::cholesky::llt::{factor, solve};
            use faer::{Conj, Mat, MatMut, MatRef, Par};
            use ndarray::Array2;

            type Matrix = Array2<$scalar>;

            fn to_faer(a: &Matrix) -> Mat<$scalar> {
                Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[[i, j]])
            }

            fn from_faer(a: MatRef<'_, $scalar>) -> Matrix {
                Array2::from_shape_fn(a.shape(), |(i, j)| a[(i, j)])
            }

            pub fn qr(a: Matrix) -> Result<(Matrix, Matrix), Error> {
                let qr = to_faer(&a).qr();
                Ok((from_faer(qr.compute_thin_Q().as_ref()), from_faer(qr.thin_R())))
            }

            pub fn svd(a: Matrix) -> Result<Svd<$scalar>, Error> {
                let svd = to_faer(&a).thin_svd();
                let svd = svd.map_err(|error| Error::Factorisation(format!("{error:?}")))?;
                let values = svd.S().column_vector().iter().map(|s| s.widen().re).collect();
                let vt = from_faer(svd.V().adjoint().to_owned().as_ref());
                Ok(Svd { u: from_faer(svd.U()), values, vt })
            }

            pub fn cholesky_solve(mut a: Matrix, b: Matrix) -> Result<Matrix, Error> {
                if !a.is_standard_layout() {
                    a = a.as_standard_layout().into_owned();
                }
                let n = a.nrows();
                // Rows read as columns give the conjugate of a Hermitian matrix.
                let storage = a.as_slice_mut().expect("the layout is standard");
                let mut a = MatMut::from_column_major_slice_mut(storage, n, n);
                let scratch =
                    factor::cholesky_in_place_scratch::<$scalar>(n, Par::Seq, Default::default());
                let mut buffer = MemBuffer::new(scratch);
                let stack = MemStack::new(&mut buffer);
                let (regularisation, tuning) = Default::default();
                factor::cholesky_in_place(a.as_mut(), regularisation, Par::Seq, stack, tuning)
                    .map_err(|_| Error::NotPositiveDefinite)?;
                let mut x = to_faer(&b);
                solve::solve_in_place_with_conj(a.as_ref(), Conj::Yes, x.as_mut(), Par::Seq, stack);
                Ok(from_faer(x.as_ref()))
            }
        }
    };
}

backend!(real, f64);
backend!(complex, num_complex::Complex64);
