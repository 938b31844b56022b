//! The fields of one record, as they are read.

use crate::error::{Error, ensure};
use crate::layout::reorder;
use bytemuck::Pod;

/// What is left of a record whose checksum is right. Each method undoes its namesake in
/// [`Encoder`](crate::Encoder).
#[derive(Debug)]
pub struct Decoder<'a>(&'a [u8]);

impl<'a> Decoder<'a> {
    /// What `decode` makes of these `bytes`, which it must use up.
    pub(crate) fn whole<R>(
        bytes: &'a [u8],
        decode: impl FnOnce(&mut Self) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let mut record = Self(bytes);
        let result = decode(&mut record)?;
        ensure(record.0.is_empty(), "the length of a record").map(|()| result)
    }

    /// Takes an index or a count.
    #[inline]
    pub fn number(&mut self) -> Result<usize, Error> {
        Ok(self.value::<u64>()?.try_into().unwrap_or(usize::MAX))
    }

    /// Takes an index, which must lie below the `end`.
    #[inline]
    pub fn index(&mut self, end: usize) -> Result<usize, Error> {
        let index = self.number()?;
        ensure(index < end, "an index").map(|()| index)
    }

    /// Takes a number of a fixed width, or an array of them.
    #[inline]
    pub fn value<V: Pod>(&mut self) -> Result<V, Error> {
        self.take(size_of::<V>()).map(decode)
    }

    /// Takes an `f64` that is a norm or a tolerance: 0, positive or infinite.
    #[inline]
    pub fn size(&mut self) -> Result<f64, Error> {
        let value = self.value::<f64>()?;
        ensure(value >= 0.0, "a norm or a tolerance").map(|()| value)
    }

    /// Takes a flag.
    #[inline]
    pub fn flag(&mut self) -> Result<bool, Error> {
        self.choice(&[false, true])
    }

    /// Takes one of `all` values.
    #[inline]
    pub fn choice<V: Copy>(&mut self, all: &[V]) -> Result<V, Error> {
        all.get(usize::from(self.value::<u8>()?)).copied().ok_or(Error::Damaged("a choice"))
    }

    /// Takes a flag and then, if that is set, what `decode` does.
    pub fn optional<V>(
        &mut self,
        decode: impl FnOnce(&mut Self) -> Result<V, Error>,
    ) -> Result<Option<V>, Error> {
        self.flag()?.then(|| decode(self)).transpose()
    }

    /// Takes some values with their number.
    pub fn values<V: Pod>(
        &mut self,
    ) -> Result<impl ExactSizeIterator<Item = V> + use<'a, V>, Error> {
        let bytes = self.number()?.saturating_mul(size_of::<V>());
        Ok(self.take(bytes)?.chunks_exact(size_of::<V>()).map(decode))
    }

    /// As [`Decoder::values`], collected.
    pub fn list<V: Pod>(&mut self) -> Result<Vec<V>, Error> {
        self.values().map(Vec::from_iter)
    }

    /// Takes some indices with their number. All must lie below the `end`.
    pub fn indices(&mut self, end: usize) -> Result<Vec<usize>, Error> {
        let narrow = |own: u64| own.try_into().unwrap_or(usize::MAX);
        let indices = Vec::from_iter(self.values()?.map(narrow));
        ensure(indices.iter().all(|&index| index < end), "an index").map(|()| indices)
    }

    #[inline]
    fn take(&mut self, bytes: usize) -> Result<&'a [u8], Error> {
        self.0.split_off(..bytes).ok_or(Error::Damaged("the length of a record"))
    }
}

#[inline(always)]
fn decode<V: Pod>(bytes: &[u8]) -> V {
    let mut value = bytemuck::pod_read_unaligned(bytes);
    reorder::<V>(bytemuck::bytes_of_mut(&mut value));
    value
}
