//! Hierarchical matrices: a dense matrix in nearly linear time and memory.
//!
//! A [`tree::Partition`] tiles the matrix. *Near* blocks are stored as they are, and *far* ones as
//! a few crosses that adaptive cross approximation (ACA) finds. Matrices may be rectangular, and
//! real or complex. Vectors are in the caller's numbering, and results have the same bits on any
//! number of threads.
//!
//! # Assemble and multiply
//!
//! Say where each index lies, and give the [`Entries`]: a closure will do.
//!
//! ```
//! use hmat::tree::{ClusterTree, Partition, Standard, Supports, TreeOptions};
//! use hmat::{HMatrix, Options};
//! use ndarray::{Array1, Array2};
//!
//! let points = Array2::from_shape_fn((2000, 1), |(i, _)| i as f64);
//! let kernel = |i: usize, j: usize| 1.0 / (1.0 + i.abs_diff(j) as f64);
//! let tree = ClusterTree::new(&Supports::points(points.view())?, &TreeOptions::default())?;
//! let partition = Partition::symmetric(&tree, &Standard::default());
//! let matrix = HMatrix::assemble(&kernel, &partition, &Options::new(1e-8))?;
//!
//! let y = matrix.dot(Array1::ones(2000).view())?;
//! assert!((y[0] - (0..2000).map(|j| kernel(0, j)).sum::<f64>()).abs() < 1e-6);
//! assert!(matrix.statistics().compression() < 0.2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Solve
//!
//! The matrix is an operator for [`krylov`], in generic code too. [`HMatrix::shifted`] adds σ·I
//! with no new assembly.
//!
//! ```
//! use hmat::tree::{ClusterTree, Partition, Standard, Supports};
//! use hmat::{HMatrix, Scalar, krylov};
//! use ndarray::{Array1, Array2};
//!
//! fn regularised<T: Scalar>(a: HMatrix<T>, sigma: T, b: &Array1<T>) -> Option<Array1<T>> {
//!     let (x, report) = krylov::cg(&a.shifted(sigma).ok()?, b.view(), &Default::default()).ok()?;
//!     report.converged().then_some(x)
//! }
//!
//! let points = Array2::from_shape_fn((300, 1), |(i, _)| i as f64);
//! let tree = ClusterTree::new(&Supports::points(points.view())?, &Default::default())?;
//! let partition = Partition::symmetric(&tree, &Standard::default());
//! let ones = HMatrix::assemble(&|_, _| 1.0, &partition, &Default::default())?;
//!
//! let x = regularised::<f64>(ones, 100.0, &Array1::ones(300)).expect("it is positive definite");
//! assert!((x[0] - 1.0 / 400.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`HMatrix::cholesky`] and [`HMatrix::lu`] turn it into a [`Factorisation`], which is a direct
//! solver or a preconditioner. [`Multilevel`] is a cheaper preconditioner for kernels like 1/r.
//!
//! # More
//!
//! | you want | call |
//! |---|---|
//! | the entries or factors of one block | [`HMatrix::block`] |
//! | less memory | [`Options::halve`], [`Options::recompress`], [`HMatrix::coarsened`] |
//! | memory that grows only with the size, by nested bases | [`Nested`] |
//! | one product, with no matrix stored | [`multiply_once`] |
//! | to improve single blocks later | [`Refinable`], which the crate `baca` steers for you |
//! | a kernel that can fail, or is chosen at run time | [`Fallible`], [`DynEntries`] |
//! | 1/r, Helmholtz, Gauss or Matérn between points | [`kernels`] |
//! | to keep a matrix or its factors in a file | [`Saved`] |
//! | several processes | [`Team`] |
//!
//! # What is estimated
//!
//! The tolerance is met by estimates, which read few entries. A few whole rows first show how the
//! kernel falls with the distance. Blocks beyond its reach then cost almost nothing, and the others
//! are checked where they can be large. [`Smooth`] skips all that for kernels like 1/r. An entry
//! that breaks the pattern of a far block is found only by [`Refinable::audit`].
//!
//! # References
//!
//! - W. Hackbusch, *A sparse matrix arithmetic based on H-matrices. Part I*, Computing 62 (1999).
//! - L. Grasedyck and W. Hackbusch, *Constructions and arithmetics of H-matrices*, Computing 70
//!   (2003).
//! - M. Bebendorf, *Hierarchical LU decomposition based preconditioners for BEM*, Computing 74
//!   (2005).
//! - W. Hackbusch, B. Khoromskij and S. Sauter, *On H²-matrices*, Lectures on Applied Mathematics
//!   (2000).
//! - M. Bebendorf and R. Venn, *Constructing nested bases approximations from the entries of
//!   non-local operators*, Numerische Mathematik 121 (2012).

mod aggregate;
mod arithmetic;
mod blocks;
mod decay;
mod error;
mod file;
mod input;
pub mod kernels;
mod matrix;
mod multilevel;
mod nested;
mod once;
mod options;
mod parallel;
mod picture;
mod refinement;
mod regions;
mod saved;
mod schedule;
mod source;
mod statistics;
mod storage;
mod symmetry;
mod team;
mod tuning;

pub use aca::{Block, DynEntries, Entries, Failure, Fallible, Pivoting, Scalar, Smooth};
pub use arithmetic::Factorisation;
pub use blocks::BlockValues;
pub use error::Error;
/// Cluster trees and partitions, so that one dependency is enough.
pub use hmat_tree as tree;
pub use input::check_shape;
/// The solvers that take these matrices, so that they need no dependency of their own.
pub use krylov;
pub use matrix::HMatrix;
pub use multilevel::Multilevel;
pub use nested::Nested;
pub use once::multiply_once;
pub use options::Options;
pub use refinement::{BlockErrors, LookAhead, Refinable};
pub use saved::Saved;
/// The container of saved matrices, with the errors of [`Error::File`].
pub use sealed_file;
pub use statistics::Statistics;
pub use symmetry::Symmetry;
pub use team::{Communicator, Team};
