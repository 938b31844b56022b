#![doc = include_str!("../README.md")]

mod algorithm;
mod criterion;
mod error;
mod factorised;
mod fingerprint;
mod inner;
mod journal;
mod marking;
mod matrix;
mod options;
mod pace;
mod preconditioning;
mod product;
mod report;
mod saving;
mod solver;
#[cfg(test)]
mod tests;
mod threshold;
mod tuning;
mod vectors;
mod watch;

pub use error::Error;
pub use hmat::{
    Block, DynEntries, Entries, Failure, Fallible, HMatrix, Nested, Pivoting, Refinable, Saved,
    Scalar, Smooth, Statistics, Symmetry, Team, tree,
};
pub use marking::mark;
pub use options::{Criterion, Krylov, Marking, Method, Norm, Options};
pub use product::{Product, multiply};
pub use report::{Functionals, Progress, Report, Step, Stop};
pub use solver::{Solver, solve};
pub use watch::{Interrupt, Moment};
