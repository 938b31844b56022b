//! A matrix that can be resumed, as records of a file: the matrix, and then the states of its blocks.

use super::growth::State;
use super::refinable::Refinable;
use crate::decay::Decay;
use crate::saved::{Saved, content};
use crate::storage::shelves::Stored;
use crate::{Error, HMatrix, Pivoting, Scalar};
use aca::Suspended;
use sealed_file::{Decoder, Reader, Writer, ensure};

const PIVOTINGS: [Pivoting; 2] = [Pivoting::Partial, Pivoting::Guarded];

impl<T: Scalar> Saved for Refinable<T> {
    fn content() -> String {
        content::<T>("refinable matrix")
    }

    fn write(&self, file: &mut Writer) -> Result<(), Error> {
        self.matrix.write(file)?;
        file.record(|record| {
            record.value(self.tolerance);
            record.choice(&PIVOTINGS, self.pivoting);
            record.flag(self.recompresses);
            record.optional(self.decay.as_ref(), |record, decay| decay.encode(record));
        })?;
        let per_shelf = self.matrix.blocks.per_shelf();
        for (states, first) in self.states.chunks(per_shelf).zip((0..).step_by(per_shelf)) {
            file.record(|record| {
                for (state, k) in states.iter().zip(first..) {
                    record.value([self.allowances[k], self.roughness[k]]);
                    record.flag(self.suspects[k]);
                    record.optional(state.as_ref(), |record, state| state.encode(record));
                }
            })?;
        }
        Ok(())
    }

    fn read(file: &mut Reader) -> Result<Self, Error> {
        let matrix = HMatrix::read(file)?;
        let (tolerance, pivoting, recompresses, decay) = file.record(|record| {
            let (tolerance, pivoting) = (record.value()?, record.choice(&PIVOTINGS)?);
            Ok((tolerance, pivoting, record.flag()?, record.optional(Decay::decode)?))
        })?;
        let shelves = &matrix.blocks.shelves;
        let runs = file.records(shelves.len(), |number, record| {
            let of_block = |stored: Stored<'_, T>| {
                let (allowance, roughness, is_suspect) =
                    (record.size()?, record.size()?, record.flag()?);
                let state: State<T> = record.optional(|record: &mut Decoder<'_>| {
                    ensure(stored.rank().is_some(), "the state of a block")?;
                    let (shape, rank) = (stored.label().shape, stored.rank().unwrap_or(0));
                    Suspended::decode(record, shape, rank, pivoting).map(Box::new)
                })?;
                Ok((allowance, roughness, is_suspect, state))
            };
            shelves[number].blocks().map(of_block).collect::<Result<Vec<_>, _>>()
        })?;
        let (allowances, roughness, suspects, states) = runs.into_iter().flatten().collect();
        Ok(Self {
            matrix,
            states,
            allowances,
            roughness,
            suspects,
            decay,
            tolerance,
            pivoting,
            recompresses,
        })
    }
}
