//! The matrix of a solver as records of a file: what steers its refinement, and then its values.

use super::blockwise::Blockwise;
use super::format::Format;
use super::nested::NestedBases;
use super::precision::Budget;
use super::source::{Held, Scaling, Source};
use crate::{Error, Nested, Options, Refinable, Saved, Scalar};
use sealed_file::{Decoder, Encoder, Reader, Writer, ensure};

impl<'a, T: Scalar> Format<'a, T> {
    pub fn write(&self, file: &mut Writer) -> Result<(), Error> {
        let (budget, accuracy, other_entries) = match self {
            Self::Blocks(own) => (&own.budget, own.accuracy, own.other_entries),
            Self::Nested(own) => (&own.budget, own.accuracy, own.other_entries),
        };
        file.record(|record| {
            record.optional(self.source().scaling.listed(), Encoder::values);
            budget.encode(record);
            record.value(accuracy);
            record.value(other_entries);
        })?;
        Ok(match self {
            Self::Blocks(own) => own.stored.write(file),
            Self::Nested(own) => own.stored.write(file),
        }?)
    }

    /// The matrix of these `entries` and `options`, which has blocks unless it `is_nested`.
    pub fn read(
        file: &mut Reader,
        entries: Held<'a, T>,
        options: &Options,
        is_nested: bool,
    ) -> Result<Self, Error> {
        let (factors, budget, accuracy, other_entries) = file.record(|record| {
            let (factors, budget) =
                (record.optional(Decoder::list)?, Budget::decode(record, options)?);
            // The count goes on from there, and must not overflow.
            Ok((factors, budget, record.size()?, record.value::<u64>()?.min(1 << 62)))
        })?;
        let source = Source { entries, scaling: Scaling(factors.map(Into::into)) };
        let matrix = if is_nested {
            let stored = Nested::read(file)?;
            Self::Nested(Box::new(NestedBases { source, stored, budget, accuracy, other_entries }))
        } else {
            let (stored, options) = (Refinable::read(file)?, *options);
            Self::Blocks(Box::new(Blockwise {
                source,
                stored,
                options,
                budget,
                accuracy,
                other_entries,
            }))
        };
        let size = matrix.partition().shape().0;
        let fits =
            |factors: &[f64]| factors.len() == size && factors.iter().all(|own| own.is_normal());
        ensure(matrix.source().scaling.listed().is_none_or(fits), "the scaling")?;
        ensure(matrix.partition().is_square(), "the partition")?;
        Ok(matrix)
    }
}
