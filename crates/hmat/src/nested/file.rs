//! A matrix with nested bases as records of a file: its bases, and then its strips.

use super::bases::Bases;
use super::basis::{Basis, Fit};
use super::links::COLUMNS;
use super::matrix::{Halving, Nested, Wish};
use super::strip::{Place, Strip, Values};
use crate::file::Head;
use crate::saved::{Saved, content};
use crate::storage::buffers::Aligned;
use crate::{Scalar, Team};
use dense_kernels::half::Halves;
use dense_kernels::products::Interpolation;
use sealed_file::{Decoder, Encoder, Error, Reader, Writer, ensure};
use std::sync::Arc;

/// The bases or strips in one record. It is part of the format.
const PER_RECORD: usize = 32;

impl<T: Scalar> Saved for Nested<T> {
    fn content() -> String {
        content::<T>("nested matrix")
    }

    fn write(&self, file: &mut Writer) -> Result<(), crate::Error> {
        let Self { symmetry, entries_computed, .. } = *self;
        Head { partition: self.partition.clone(), symmetry, entries_computed }
            .write(self.team, file)?;
        for Bases { bases, .. } in &self.sides {
            write_all(file, bases.len(), &|k, record| bases[k].encode(record))?;
        }
        Ok(write_all(file, self.strips.len(), &|k, record| {
            self.wishes[k].encode(record);
            self.strips[k].encode(record);
        })?)
    }

    fn read(file: &mut Reader) -> Result<Self, crate::Error> {
        let Head { partition, symmetry, entries_computed } = Head::read(file)?;
        let wish = Wish { roughness: 0.0, halving: Halving::Never };
        let mut matrix = Self::empty(&partition, symmetry, Team::default(), wish);
        matrix.sides.iter_mut().try_for_each(|side| side.read(file))?;
        let strip = |k: usize, record: &mut Decoder<'_>| {
            Ok((Wish::decode(record)?, matrix.decode_strip(record, matrix.places[k])?))
        };
        (matrix.wishes, matrix.strips) = read_all(file, matrix.places.len(), &strip)?.unzip();
        matrix.entries_computed = entries_computed;
        Ok(matrix)
    }
}

fn write_all(
    file: &mut Writer,
    count: usize,
    encode: &dyn Fn(usize, &mut Encoder),
) -> Result<(), Error> {
    (0..count).step_by(PER_RECORD).try_for_each(|first| {
        file.record(|record| (first..count).take(PER_RECORD).for_each(|k| encode(k, record)))
    })
}

fn read_all<R: Send>(
    file: &mut Reader,
    count: usize,
    decode: &(dyn Fn(usize, &mut Decoder<'_>) -> Result<R, Error> + Sync),
) -> Result<impl Iterator<Item = R> + use<R>, Error> {
    let runs = file.records(count.div_ceil(PER_RECORD), |number, record| {
        let run = (number * PER_RECORD..count).take(PER_RECORD);
        run.map(|k| decode(k, record)).collect::<Result<Vec<R>, _>>()
    })?;
    Ok(runs.into_iter().flatten())
}

impl<T: Scalar> Bases<T> {
    /// Replaces bases that are empty by those of a `file`.
    fn read(&mut self, file: &mut Reader) -> Result<(), Error> {
        let (count, size) = (self.bases.len(), self.tree.order().len());
        self.bases = read_all(file, count, &|_, record| Basis::decode(record, size).map(Arc::new))?
            .collect();
        (0..count).for_each(|k| self.offsets[k + 1] = self.offsets[k] + self.bases[k].rank());
        let fits = |k: usize| [0, self.candidates(k).len()].contains(&self.of(k).order.len());
        ensure((0..count).all(fits), "the size of a basis")
    }
}

impl<T: Scalar> Basis<T> {
    fn encode(&self, record: &mut Encoder) {
        let Fit { size, error, goal, plain_error } = self.fit;
        record.indices(&self.skeleton);
        record.values(&self.order);
        record.values(&self.values);
        record.values(&self.norms);
        record.values(&self.exposures);
        record.value([size, error, goal, plain_error]);
    }

    /// One in a tree of this `size`.
    fn decode(record: &mut Decoder<'_>, size: usize) -> Result<Self, Error> {
        let (skeleton, order, values) =
            (record.indices(size)?, record.list::<u32>()?, record.list()?);
        let (norms, exposures) = (record.list::<f32>()?, record.list::<f32>()?);
        let (size, error) = (record.size()?, record.size()?);
        let fit = Fit { size, error, goal: record.size()?, plain_error: record.size()? };
        let (rank, mut is_free) = (skeleton.len(), vec![true; order.len()]);
        let is_new = |&place: &u32| is_free.get_mut(place as usize).is_some_and(std::mem::take);
        let has_values = |others: usize| {
            order.is_empty() || values.len() >= rank * others + Interpolation::<T>::OVERHANG
        };
        let is_sound = order.iter().all(is_new)
            && order.len().checked_sub(rank).is_some_and(has_values)
            && [&norms, &exposures]
                .iter()
                .all(|own| own.len() == rank && own.iter().all(|x| *x >= 0.0));
        ensure(is_sound, "a basis").map(|()| Self {
            skeleton,
            order,
            values,
            norms,
            exposures,
            fit,
        })
    }
}

impl Wish {
    fn encode(&self, record: &mut Encoder) {
        let loss = if let Halving::UpToLoss(loss) = self.halving { Some(loss) } else { None };
        record.value(self.roughness);
        record.flag(self.halving == Halving::Always);
        record.optional(loss, Encoder::value);
    }

    fn decode(record: &mut Decoder<'_>) -> Result<Self, Error> {
        let (roughness, fixed) =
            (record.size()?, record.choice(&[Halving::Never, Halving::Always])?);
        Ok(Self {
            roughness,
            halving: record.optional(Decoder::value)?.map_or(fixed, Halving::UpToLoss),
        })
    }
}

impl<T: Scalar> Strip<T> {
    fn encode(&self, record: &mut Encoder) {
        record.values(&self.scales);
        record.value([self.roughness, self.bias, self.squared_size]);
        record.flag(self.can_be_halved);
        record.flag(self.is_halved());
        match &self.values {
            Values::Full(values) => record.values(values),
            Values::Halved(halves) => {
                record.values(halves.parts().0);
                record.values(halves.parts().1);
            }
        }
    }
}

impl<T: Scalar> Nested<T> {
    /// The strip at a `place`, once the bases are read.
    fn decode_strip(&self, record: &mut Decoder<'_>, place: Place) -> Result<Strip<T>, Error> {
        let rows: usize = self.row_ranges(place).map(|range| range.len()).sum();
        let columns = if rows == 0 {
            0
        } else {
            self.bases(COLUMNS).range(place.cluster, place.is_far).len()
        };
        let (scales, roughness, bias) = (record.list()?, record.size()?, record.size()?);
        let (squared_size, can_be_halved) = (record.size()?, record.flag()?);
        let values = match record.flag()? {
            false => Values::Full(Aligned::collected(record.values()?)),
            true => Values::Halved(Halves::from_parts(record.list()?, record.list()?)),
        };
        let strip = Strip { values, scales, columns, roughness, bias, squared_size, can_be_halved };
        let has_values = match &strip.values {
            Values::Full(values) => values.len() == strip.len(),
            Values::Halved(halves) => halves.counts() == [strip.len(), 1],
        };
        let is_sound = has_values && strip.scales.len() == rows && (columns > 0 || !can_be_halved);
        ensure(is_sound, "the size of a strip").map(|()| strip)
    }
}
