//! An H-matrix as records of a file.

use crate::input::check_whole;
use crate::saved::{Saved, content};
use crate::storage::shelves::Shelves;
use crate::tree::Partition;
use crate::{Error, HMatrix, Options, Scalar, Symmetry, Team};
use sealed_file::{Reader, Writer};

const SYMMETRIES: [Symmetry; 2] = [Symmetry::Hermitian, Symmetry::Symmetric];

/// The first record of a matrix in either format.
pub(crate) struct Head {
    pub partition: Partition,
    pub symmetry: Symmetry,
    pub entries_computed: u64,
}

impl Head {
    /// Fails unless this process of the `team` has the whole matrix.
    pub fn write(&self, team: Team, file: &mut Writer) -> Result<(), Error> {
        check_whole(&self.partition, team)?;
        Ok(file.record(|record| {
            self.partition.encode(record);
            record.choice(&SYMMETRIES, self.symmetry);
            record.value(self.entries_computed);
        })?)
    }

    pub fn read(file: &mut Reader) -> Result<Self, Error> {
        Ok(file.record(|record| {
            let (partition, symmetry) = (Partition::decode(record)?, record.choice(&SYMMETRIES)?);
            // The count goes on from there, and must not overflow.
            Ok(Self { partition, symmetry, entries_computed: record.value::<u64>()?.min(1 << 62) })
        })?)
    }
}

impl<T: Scalar> Saved for HMatrix<T> {
    fn content() -> String {
        content::<T>("matrix")
    }

    fn write(&self, file: &mut Writer) -> Result<(), Error> {
        let Self { symmetry, entries_computed, .. } = *self;
        Head { partition: self.partition.clone(), symmetry, entries_computed }
            .write(self.team, file)?;
        Ok(self.blocks.write(file)?)
    }

    fn read(file: &mut Reader) -> Result<Self, Error> {
        let Head { partition, symmetry, entries_computed } = Head::read(file)?;
        let (blocks, options) =
            (Shelves::read(file, &partition)?, Options { symmetry, ..Options::default() });
        Ok(Self::from_blocks(partition, blocks, &options, entries_computed))
    }
}
