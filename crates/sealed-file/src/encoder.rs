//! The fields of one record, as they are written.

use crate::layout::reorder;
use bytemuck::Pod;

/// A record in the making. [`Decoder`](crate::Decoder) takes its fields in the same order.
#[derive(Debug, Default)]
pub struct Encoder(pub(crate) Vec<u8>);

impl Encoder {
    /// Appends an index or a count, in 64 bits. The largest `usize` is the same on every machine.
    pub fn number(&mut self, value: usize) {
        self.value(if value == usize::MAX { u64::MAX } else { value as u64 });
    }

    /// Appends a number of a fixed width, or an array of them.
    pub fn value<V: Pod>(&mut self, value: V) {
        self.extend(&[value]);
    }

    /// Appends one byte, 0 or 1.
    pub fn flag(&mut self, value: bool) {
        self.0.push(value.into());
    }

    /// Appends the position of a `value` among `all` that it may be, as one byte.
    ///
    /// # Panics
    ///
    /// If it is not among them.
    pub fn choice<V: PartialEq>(&mut self, all: &[V], value: V) {
        let position = all.iter().position(|own| *own == value);
        self.0.push(position.and_then(|own| own.try_into().ok()).expect("all values are listed"));
    }

    /// Appends a flag and then, if there is a `value`, what `encode` makes of it.
    pub fn optional<V>(&mut self, value: Option<V>, encode: impl FnOnce(&mut Self, V)) {
        self.flag(value.is_some());
        if let Some(value) = value {
            encode(self, value);
        }
    }

    /// Appends the number of some `values`, and then each as [`Encoder::value`] does.
    pub fn values<V: Pod>(&mut self, values: &[V]) {
        self.number(values.len());
        self.extend(values);
    }

    /// Appends the number of some `indices`, and then each as [`Encoder::number`] does.
    pub fn indices(&mut self, indices: &[usize]) {
        self.number(indices.len());
        indices.iter().for_each(|&index| self.number(index));
    }

    fn extend<V: Pod>(&mut self, values: &[V]) {
        let start = self.0.len();
        self.0.extend_from_slice(bytemuck::cast_slice(values));
        reorder::<V>(&mut self.0[start..]);
    }
}
