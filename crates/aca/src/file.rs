//! The state of ACA as a record of a file.

use crate::pivoting::{Cross, Line};
use crate::{Aca, Pivoting, Scalar, Suspended};
use sealed_file::{Decoder, Encoder, Error, ensure};

impl<T: Scalar> Suspended<T> {
    /// Appends it to a `record`, without its shape, rank and pivoting.
    pub fn encode(&self, record: &mut Encoder) {
        let Aca { pivots, samples, estimate, norm, largest_entry, .. } = &self.0;
        record.value([*estimate, *norm, *largest_entry]);
        for cross in &pivots.crosses {
            [cross.row, cross.column, cross.next_row]
                .into_iter()
                .for_each(|own| record.number(own));
            record.value(cross.norm);
            record.flag(cross.is_open);
        }
        record.number(pivots.vanished.len());
        pivots.vanished.iter().for_each(|&line| encode_line(record, line));
        record.optional(pivots.untouched, encode_line);
        record.value([pivots.untouched_budget, pivots.part_misses]);
        record.number(pivots.search_misses);
        record.values(&samples.values);
    }

    /// Takes what [`Suspended::encode`] has appended for a block of this `shape` and `rank`.
    pub fn decode(
        record: &mut Decoder<'_>,
        shape @ (rows, columns): (usize, usize),
        rank: usize,
        pivoting: Pivoting,
    ) -> Result<Self, Error> {
        let mut aca = Aca::new(shape, pivoting);
        (aca.estimate, aca.norm, aca.largest_entry) =
            (record.size()?, record.size()?, record.size()?);
        let pivots = &mut aca.pivots;
        ensure(rank <= rows.min(columns), "the rank of a block")?;
        pivots.crosses.reserve_exact(rank);
        for _ in 0..rank {
            let (row, column, next_row) =
                (record.index(rows)?, record.index(columns)?, record.index(rows)?);
            let (norm, is_open) = (record.size()?, record.flag()?);
            pivots.crosses.push(Cross { row, column, norm, next_row, is_open });
        }
        let line = |record: &mut Decoder<'_>| match record.flag()? {
            false => record.index(rows).map(Line::Row),
            true => record.index(columns).map(Line::Column),
        };
        pivots.vanished = (0..record.number()?).map(|_| line(record)).collect::<Result<_, _>>()?;
        pivots.untouched = record.optional(line)?;
        [pivots.untouched_budget, pivots.part_misses] = record.value()?;
        pivots.search_misses = record.index(pivots.vanished.len() + 1)?;
        aca.samples.values = record.list()?;
        Ok(Self(aca))
    }
}

fn encode_line(record: &mut Encoder, line: Line) {
    let (Line::Row(index) | Line::Column(index)) = line;
    record.flag(matches!(line, Line::Column(_)));
    record.number(index);
}
