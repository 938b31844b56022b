//! Dense factorisations: QR, SVD, Cholesky and LU.
//!
//! They are made for the small and the tall, thin matrices of low-rank arithmetic, and run on one
//! thread. Cholesky and LU are blocked, and serve large matrices too. Single precision is
//! factorised in double precision. Under the feature `lapack` all go to the system's OpenBLAS.

// Under that feature the native routines serve only the test that compares both.
#![cfg_attr(feature = "lapack", allow(dead_code))]

#[cfg(feature = "lapack")]
mod by_lapack;
mod checked;
mod cholesky;
mod exchange;
mod householder;
mod lu;
mod native;
mod svd;
mod triangular;

pub use checked::{inverse_cholesky, qr, solve, solve_positive_definite, svd};
pub use exchange::Exchange;
pub use svd::Svd;
