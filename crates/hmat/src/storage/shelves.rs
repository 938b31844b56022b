//! Where the blocks lie. A *shelf* is a run of them side by side in memory, each in the full width
//! or in half the bits.
//!
//! Such runs can be prefetched. Blocks that are allocated one by one are
//! multiplied at two thirds of the speed, whatever hints are given.

use super::buffers::{Aligned, Pool};
use super::kind::Kind;
use super::label::Label;
use crate::parallel;
use crate::tuning::{LEAST_SHELVES, MOST_BLOCKS_PER_SHELF};
use crate::{Error, Scalar};
use dense_kernels::half::{Form, Halved, Halves};
use dense_kernels::products::{Vectors, halved_product};
use std::borrow::Cow;
use std::ops::Range;

/// How a block would lie in half the bits. A triangle never does, since the preconditioner inverts
/// it.
fn form(kind: Kind, (rows, columns): (usize, usize)) -> Option<Form> {
    match kind {
        Kind::Dense => Some(Form::Dense { rows, columns }),
        Kind::LowRank => Some(Form::Crosses { rows, columns }),
        Kind::Triangle => None,
    }
}

/// All that a product needs to know of a block. It repeats part of the label, so that a product
/// need not read that, which is four times as large.
#[derive(Debug, Clone)]
pub(super) struct Slot {
    pub kind: Kind,
    pub is_halved: bool,
    pub values: Range<usize>,
    /// The number of its crosses, or 1 if it is dense. In half the bits, each has one scale.
    pub lines: u32,
    /// Where those scales begin.
    pub first_scale: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Shelf<T: Scalar> {
    pub(super) slots: Vec<Slot>,
    pub(super) labels: Vec<Label>,
    pub(super) full: Aligned<T>,
    pub(super) halves: Halves<T>,
}

impl<T: Scalar> Default for Shelf<T> {
    fn default() -> Self {
        let (slots, labels, full, halves) = Default::default();
        Self { slots, labels, full, halves }
    }
}

impl<T: Scalar> Shelf<T> {
    /// Appends a block, in half the bits if its loss then stays within the `allowance`.
    pub fn push(&mut self, mut label: Label, values: &[T], allowance: f64) {
        let Label { kind, shape, .. } = label;
        let lines = if kind == Kind::LowRank { values.len() / (shape.0 + shape.1) } else { 1 };
        let (form, [start, scale]) =
            (form(kind, shape).filter(|_| lines > 0), self.halves.counts());
        let rounding = form.map_or(f64::INFINITY, |form| form.rounding(values));
        if rounding.is_infinite() {
            // It cannot be halved any more, but what its earlier crosses lost by rounding stays
            // lost.
            label.neglected = label.loss();
        }
        label.rounding = rounding;
        label.is_rounded = label.fits_halved(allowance);
        let values = match form.filter(|_| label.is_rounded) {
            Some(form) => {
                self.halves.push(form, values);
                start..start + values.len()
            }
            None => self.full.append(values),
        };
        let is_halved = label.is_rounded;
        self.slots.push(Slot {
            kind,
            is_halved,
            values,
            lines: lines as u32,
            first_scale: scale as u32,
        });
        self.labels.push(label);
    }

    pub fn push_unchanged(&mut self, stored: Stored<'_, T>) {
        let (mut slot, [start, scale]) = (stored.slot().clone(), self.halves.counts());
        if slot.is_halved {
            self.halves.push_halved(stored.halved(slot.values.clone(), 0..slot.lines as usize));
            (slot.values, slot.first_scale) = (start..start + stored.len(), scale as u32);
        } else {
            slot.values = self.full.append(&stored.shelf.full[slot.values]);
        }
        self.slots.push(slot);
        self.labels.push(*stored.label());
    }

    /// Replaces its blocks by those of `scratch`, in no more room than they need, and empties that.
    pub fn take_from(&mut self, scratch: &mut Self) {
        *self = Self::default();
        (self.full, self.halves) = (scratch.full.fitted(), scratch.halves.clone());
        self.slots.append(&mut scratch.slots);
        self.labels.append(&mut scratch.labels);
        scratch.full.clear();
        scratch.halves.clear();
    }

    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Stored<'_, T>> {
        (0..self.slots.len()).map(move |place| Stored { shelf: self, place })
    }
}

/// One block on its shelf.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'a, T: Scalar> {
    shelf: &'a Shelf<T>,
    place: usize,
}

impl<'a, T: Scalar> Stored<'a, T> {
    fn slot(self) -> &'a Slot {
        &self.shelf.slots[self.place]
    }

    #[inline]
    fn halved(self, values: Range<usize>, lines: Range<usize>) -> Halved<'a, T> {
        let first = self.slot().first_scale as usize;
        self.shelf.halves.view(values, first + lines.start..first + lines.end)
    }

    pub fn label(self) -> &'a Label {
        &self.shelf.labels[self.place]
    }

    pub fn rank(self) -> Option<usize> {
        (self.slot().kind == Kind::LowRank).then_some(self.slot().lines as usize)
    }

    pub fn is_halved(self) -> bool {
        self.slot().is_halved
    }

    /// The number of values.
    pub fn len(self) -> usize {
        self.slot().values.len()
    }

    pub fn bytes(self) -> usize {
        let halves = if self.is_halved() {
            self.len() + 2 * self.slot().lines as usize
        } else {
            2 * self.len()
        };
        halves * size_of::<T>() / 2
    }

    /// Writes its values in the full width into an empty vector.
    pub fn read(self, values: &mut Vec<T>) {
        let (slot, shape) = (self.slot(), self.label().shape);
        match form(slot.kind, shape).filter(|_| slot.is_halved) {
            Some(form) => {
                values.resize(self.len(), T::zero());
                self.halved(slot.values.clone(), 0..slot.lines as usize).widen(form, values);
            }
            None => values.extend_from_slice(&self.shelf.full[slot.values.clone()]),
        }
    }

    /// Its values in the full width. They are copied only if they are stored in half the bits.
    pub fn values(self) -> Cow<'a, [T]> {
        if !self.is_halved() {
            return Cow::Borrowed(&self.shelf.full[self.slot().values.clone()]);
        }
        let mut values = Vec::new();
        self.read(&mut values);
        Cow::Owned(values)
    }

    /// Adds its product. If it has low rank, only the crosses within the range `crosses` are
    /// applied.
    #[inline]
    pub fn multiply(self, crosses: Range<usize>, vectors: Vectors<'_, T>, room: &mut Vec<T>) {
        let (Slot { kind, is_halved, mut values, lines: rank, .. }, shape) =
            (self.slot().clone(), vectors.shape());
        let mut lines = 0..1;
        if kind == Kind::LowRank {
            lines = crosses.start.min(rank as usize)..crosses.end.min(rank as usize);
            let stride = shape.0 + shape.1;
            values = values.start + lines.start * stride..values.start + lines.end * stride;
        }
        match form(kind, shape).filter(|_| is_halved) {
            Some(form) => halved_product(self.halved(values, lines), form, vectors, room),
            None => kind.multiply(&self.shelf.full[values], vectors),
        }
    }
}

/// All blocks of a partition, in its order.
#[derive(Debug, Clone)]
pub(crate) struct Shelves<T: Scalar> {
    pub shelves: Vec<Shelf<T>>,
    /// Each shelf but the last has 2 to this power of blocks.
    pub(super) bits: u32,
    pub(super) len: usize,
}

/// Puts the block of this number on a shelf, and returns the number of entries computed.
pub(crate) type Fill<'a, T> = dyn Fn(usize, &mut Shelf<T>) -> Result<u64, Error> + Sync + 'a;

impl<T: Scalar> Shelves<T> {
    /// Computes `len` blocks in parallel, and also returns the number of entries computed.
    pub fn new(len: usize, fill: &Fill<'_, T>) -> Result<(Self, u64), Error> {
        let bits = (len / LEAST_SHELVES).clamp(1, MOST_BLOCKS_PER_SHELF).ilog2();
        let mut shelves = vec![Shelf::default(); len.div_ceil(1 << bits)];
        let fill_shelf = |scratch: &mut Shelf<T>, (number, shelf): (usize, &mut Shelf<T>)| {
            let computed =
                (number << bits..len.min((number + 1) << bits)).map(|k| fill(k, scratch)).sum();
            shelf.take_from(scratch);
            computed
        };
        let counts: Vec<Result<u64, Error>> =
            map_with_scratch(shelves.iter_mut().enumerate().collect(), fill_shelf);
        Ok((Self { shelves, bits, len }, counts.into_iter().sum::<Result<_, _>>()?))
    }

    /// The number of blocks on each shelf but the last.
    pub fn per_shelf(&self) -> usize {
        1 << self.bits
    }

    #[inline]
    pub fn get(&self, index: usize) -> Stored<'_, T> {
        Stored { shelf: &self.shelves[index >> self.bits], place: index & (self.per_shelf() - 1) }
    }

    pub fn label_mut(&mut self, index: usize) -> &mut Label {
        let place = index & (self.per_shelf() - 1);
        &mut self.shelves[index >> self.bits].labels[place]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Stored<'_, T>> {
        (0..self.len).map(|index| self.get(index))
    }
}

/// Does the `jobs` in parallel. Each gets scratch space that an earlier job may have left.
pub(crate) fn map_with_scratch<J: Send, B: Default + Send, R: Send>(
    jobs: Vec<J>,
    work: impl Fn(&mut B, J) -> R + Sync,
) -> Vec<R> {
    let scratches = Pool::default();
    let run = |job: J| {
        let mut scratch = scratches.take();
        let result = work(&mut scratch, job);
        scratches.give_back([scratch]);
        result
    };
    parallel::map(jobs, run)
}
