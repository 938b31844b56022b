//! The arithmetic on one dense block that hierarchical matrices spend their time in. Nothing here
//! knows of trees or of cross approximation.
//!
//! All of it takes any [`Scalar`]: `f32`, `f64` and their complex numbers. The instruction set
//! (AVX-512, AVX2 or NEON) is chosen at run time, so a plain build is as fast as a tuned one.
//!
//! # Products
//!
//! [`products`] multiplies a block that is dense, triangular or of low rank. Blocks and vectors are
//! slices, since the caller usually keeps many of them side by side.
//!
//! ```
//! use dense_kernels::products::{Vectors, low_rank_product};
//!
//! let cross = [1.0, 2.0, 3.0, /* u, and then v */ 1.0, -1.0];
//! let mut y = [0.0; 3];
//! low_rank_product(&cross, Vectors::new(&[5.0, 3.0], &mut y));
//! assert_eq!(y, [2.0, 4.0, 6.0]);
//! ```
//!
//! # Half the bits
//!
//! [`half`] stores a block as scaled integers, tells beforehand what that will cost, and
//! [`products::halved_product`] multiplies it as it is stored.
//!
//! # Factorisations
//!
//! [`factorise`] has QR, SVD, Cholesky and LU on `ndarray` arrays.
//!
//! ```
//! use dense_kernels::factorise;
//!
//! let a = ndarray::array![[0.0, 2.0], [3.0, 0.0], [4.0, 0.0]];
//! let values = factorise::svd::<f64>(a.view())?.values;
//! assert!((values[0] - 5.0).abs() < 1e-14 && (values[1] - 2.0).abs() < 1e-14);
//! # Ok::<(), dense_kernels::Error>(())
//! ```
//!
//! [`vectors`] and [`crosses`] have the norms, searches and sums of one step of cross
//! approximation. [`skeleton`] finds the rows of a block from which the others follow.

pub mod crosses;
mod error;
pub mod factorise;
pub mod half;
mod packed;
pub mod products;
mod scalar;
pub mod skeleton;
mod tuning;
pub mod vectors;

pub use error::{Error, check_finite};
pub use scalar::Scalar;
