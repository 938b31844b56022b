//! The matrix that a solver holds, in either format.

use super::adaptive::AdaptiveMatrix;
use super::blockwise::Blockwise;
use super::nested::NestedBases;
use super::source::Source;
use crate::tree::Partition;
use crate::watch::Watch;
use crate::{Error, Options, Scalar, Statistics};
use hmat::Multilevel;
use ndarray::ArrayView1;

/// The type of a solver names its format, so asking for the other one is a fault of this crate.
const NAMED: &str = "the type of a solver names its format";

/// The loop takes it as a trait object, so that it is compiled once for both.
pub(crate) enum Format<'a, T: Scalar> {
    Blocks(Box<Blockwise<'a, T>>),
    Nested(Box<NestedBases<'a, T>>),
}

impl<'a, T: Scalar> Format<'a, T> {
    pub fn blocks(
        source: Source<'a, T>,
        partition: &Partition,
        options: &Options,
        watch: &Watch<'_>,
    ) -> Result<Self, Error> {
        Ok(Self::Blocks(Box::new(Blockwise::new(source, partition, options, watch)?)))
    }

    pub fn nested(
        source: Source<'a, T>,
        partition: &Partition,
        options: &Options,
        watch: &Watch<'_>,
    ) -> Result<Self, Error> {
        Ok(Self::Nested(Box::new(NestedBases::new(source, partition, options, watch)?)))
    }

    pub fn get(&self) -> &dyn AdaptiveMatrix<T> {
        match self {
            Self::Blocks(matrix) => &**matrix,
            Self::Nested(matrix) => &**matrix,
        }
    }

    pub fn get_mut(&mut self) -> &mut dyn AdaptiveMatrix<T> {
        match self {
            Self::Blocks(matrix) => &mut **matrix,
            Self::Nested(matrix) => &mut **matrix,
        }
    }

    pub fn source(&self) -> &Source<'a, T> {
        match self {
            Self::Blocks(matrix) => &matrix.source,
            Self::Nested(matrix) => &matrix.source,
        }
    }

    /// With the blocks of this process.
    pub fn partition(&self) -> &Partition {
        match self {
            Self::Blocks(matrix) => matrix.stored.matrix().partition(),
            Self::Nested(matrix) => matrix.stored.partition(),
        }
    }

    /// The counts over all processes, with every entry that the source was asked for.
    pub fn statistics(&self) -> Statistics {
        match self {
            Self::Blocks(matrix) => matrix.statistics(),
            Self::Nested(matrix) => matrix.statistics(),
        }
    }

    /// The counts of what this process stores.
    pub fn own_statistics(&self) -> Statistics {
        match self {
            Self::Blocks(matrix) => matrix.stored.matrix().statistics(),
            Self::Nested(matrix) => matrix.stored.statistics(),
        }
    }

    pub fn multilevel(
        &self,
        charges: ArrayView1<'_, f64>,
        right_hand_sides: usize,
    ) -> Result<Multilevel<T>, hmat::Error> {
        match self {
            Self::Blocks(matrix) => matrix.stored.matrix().multilevel(charges, right_hand_sides),
            Self::Nested(matrix) => matrix.stored.multilevel(charges, right_hand_sides),
        }
    }

    pub fn as_blocks(&self) -> &Blockwise<'a, T> {
        if let Self::Blocks(matrix) = self { matrix } else { unreachable!("{NAMED}") }
    }

    pub fn into_blocks(self) -> Blockwise<'a, T> {
        if let Self::Blocks(matrix) = self { *matrix } else { unreachable!("{NAMED}") }
    }

    pub fn as_nested(&self) -> &NestedBases<'a, T> {
        if let Self::Nested(matrix) = self { matrix } else { unreachable!("{NAMED}") }
    }

    pub fn into_nested(self) -> NestedBases<'a, T> {
        if let Self::Nested(matrix) = self { *matrix } else { unreachable!("{NAMED}") }
    }
}
