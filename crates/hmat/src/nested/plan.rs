//! The groups into which the strips are cut for a product.

use crate::schedule::Buffer;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Plain,
    /// It serves only a partition that is not symmetric.
    Transposed,
}

/// The groups of the near strips, and those of the far ones.
pub(super) type Plan = [Vec<Group>; 2];

#[derive(Debug, Clone)]
pub(super) struct Group {
    pub strips: Range<usize>,
    /// It has the ranges of coefficients that the strips add to, strip after strip.
    pub buffer: Buffer,
}
