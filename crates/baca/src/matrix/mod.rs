//! The matrices that the loop can refine. [`adaptive`] says what it needs of one. [`Blockwise`] is
//! that for an H-matrix, and [`nested`] for an H²-matrix.

mod adaptive;
mod blockwise;
mod estimator;
mod file;
mod format;
mod nested;
mod operators;
mod precision;
mod rows;
mod source;

pub(crate) use adaptive::{
    AdaptiveMatrix, Change, Demand, Estimate, Indicators, Marked, Refinement, Row, Sample, Version,
};
pub(crate) use blockwise::Blockwise;
pub(crate) use format::Format;
pub(crate) use rows::true_rows;
pub(crate) use source::{Held, Scaling, Source, blame};
