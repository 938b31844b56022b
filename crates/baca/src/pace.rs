//! How boldly the loop steps, by what one more step would cost.

use crate::tuning::{
    AIM, DEAR_SLACK, DEAR_STRIDE, LEAST_DEAR_SYSTEMS, MANY_SYSTEMS_AIM, STRIDE, SYSTEMS_PER_BATCH,
};

/// What makes a step dear, if anything does. A dear step goes all the way at once, and the next solve
/// counts on that.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Pace {
    #[default]
    Cheap,
    /// The solves for several right-hand sides.
    Several,
    /// Those for more than iterate together.
    Many,
    /// The matrix, whose refinement costs much the same however little it changes.
    Refitting,
}

impl Pace {
    /// For so many right-hand sides, and a matrix that `is_refitted` in each step, or not.
    pub fn new(systems: usize, is_refitted: bool) -> Self {
        match systems {
            _ if is_refitted => Self::Refitting,
            _ if systems > SYSTEMS_PER_BATCH => Self::Many,
            LEAST_DEAR_SYSTEMS.. => Self::Several,
            _ => Self::Cheap,
        }
    }

    /// The share of the allowed error that a refinement aims at.
    pub fn aim(self) -> f64 {
        if self == Self::Many { MANY_SYSTEMS_AIM * AIM } else { AIM }
    }

    /// The largest factor by which one step lowers the error.
    pub fn stride(self) -> f64 {
        if self == Self::Cheap { STRIDE } else { DEAR_STRIDE }
    }

    /// How many times too large the matrix's error must be for a long solve to be cut short.
    pub fn slack(self) -> f64 {
        if self == Self::Refitting { DEAR_SLACK } else { 1.0 }
    }
}
