//! Shelves as records of a file. Each is one record, with its values as they lie in memory.

use super::buffers::Aligned;
use super::kind::Kind;
use super::label::Label;
use super::shelves::{Shelf, Shelves, Slot};
use crate::Scalar;
use crate::tree::{Block, Partition};
use dense_kernels::half::Halves;
use sealed_file::{Decoder, Encoder, Error, Reader, Writer, ensure};

/// A file has at most 2 to this power of blocks in one record.
const MOST_BITS: usize = 16;

impl<T: Scalar> Shelves<T> {
    pub fn write(&self, file: &mut Writer) -> Result<(), Error> {
        file.record(|record| record.number(self.bits as usize))?;
        self.shelves.iter().try_for_each(|shelf| file.record(|record| shelf.encode(record)))
    }

    /// Those of the blocks of this `partition`.
    pub fn read(file: &mut Reader, partition: &Partition) -> Result<Self, Error> {
        let bits = file.record(|record| record.index(MOST_BITS + 1))? as u32;
        let runs = Vec::from_iter(partition.blocks().chunks(1 << bits));
        let shelves = file.records(runs.len(), |number, record| {
            Shelf::decode(record, runs[number], partition.is_symmetric())
        })?;
        Ok(Self { shelves, bits, len: partition.blocks().len() })
    }
}

impl<T: Scalar> Shelf<T> {
    fn encode(&self, record: &mut Encoder) {
        for stored in self.blocks() {
            let Label { head, estimate, rounding, neglected, roughness, bias, .. } =
                *stored.label();
            record.optional(stored.rank(), Encoder::number);
            record.flag(stored.is_halved());
            record.number(head);
            record.value([estimate, rounding, neglected, roughness, bias]);
        }
        let (integers, scales) = self.halves.parts();
        record.values(&self.full);
        record.values(integers);
        record.values(scales);
    }

    /// The shelf with these `blocks` of a partition that may be symmetric.
    fn decode(
        record: &mut Decoder<'_>,
        blocks: &[Block],
        is_symmetric: bool,
    ) -> Result<Self, Error> {
        let (mut slots, mut labels) =
            (Vec::with_capacity(blocks.len()), Vec::with_capacity(blocks.len()));
        // The values so far in the full width and in half the bits, and the scales.
        let (mut ends, mut scales) = ([0usize; 2], 0);
        for block in blocks {
            let shape @ (m, n) = (block.rows.len(), block.columns.len());
            let rank = record.optional(|record| record.index(m.max(n) + 1))?;
            let (kind, len) = match rank {
                Some(rank) => (Kind::LowRank, rank.saturating_mul(m + n)),
                None if is_symmetric && !block.mirrored => {
                    (Kind::Triangle, n.saturating_mul(n + 1) / 2)
                }
                None => (Kind::Dense, m.saturating_mul(n)),
            };
            let (is_halved, head) = (record.flag()?, record.number()?);
            let (estimate, rounding, neglected) = (record.size()?, record.size()?, record.size()?);
            let (roughness, bias) = (record.size()?, record.size()?);
            let may_be_halved = kind != Kind::Triangle && len > 0;
            ensure(
                (block.admissible || rank.is_none()) && (may_be_halved || !is_halved),
                "a block",
            )?;

            let (end, lines) = (&mut ends[usize::from(is_halved)], rank.unwrap_or(1));
            let values = *end..end.saturating_add(len);
            *end = values.end;
            slots.push(Slot {
                kind,
                is_halved,
                values,
                lines: lines as u32,
                first_scale: scales as u32,
            });
            scales += if is_halved { lines } else { 0 };
            let is_rounded = is_halved;
            labels.push(Label {
                kind,
                shape,
                head,
                estimate,
                rounding,
                is_rounded,
                neglected,
                roughness,
                bias,
            });
        }
        let full = Aligned::collected(record.values()?);
        let halves = Halves::from_parts(record.list()?, record.list()?);
        ensure(
            full.len() == ends[0] && halves.counts() == [ends[1], scales],
            "the size of a block",
        )?;
        Ok(Self { slots, labels, full, halves })
    }
}
