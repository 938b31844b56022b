//! Memory for the blocks and the vectors of products.

use crate::tuning::VALUES_PER_CLEARING;
use crate::{Scalar, parallel};
use std::sync::Mutex;

const CACHE_LINE: usize = 64;

/// Values that begin on a cache line, so that no register straddles two.
#[derive(Debug, Clone)]
pub(crate) struct Aligned<T> {
    storage: Vec<T>,
    start: usize,
}

impl<T> Default for Aligned<T> {
    fn default() -> Self {
        Self { storage: Vec::new(), start: 0 }
    }
}

impl<T: Scalar> Aligned<T> {
    pub fn zeros(len: usize) -> Self {
        Self::default().zeroed(len)
    }

    /// As [`Aligned::zeros`], in the memory that this buffer has already.
    pub fn zeroed(self, len: usize) -> Self {
        let mut values = Self::with_room(self.storage, len);
        values.storage.resize(values.start + len, T::zero());
        values
    }

    /// These `values`, with no spare room.
    pub fn collected(values: impl ExactSizeIterator<Item = T>) -> Self {
        let mut own = Self::with_room(Vec::new(), values.len());
        own.storage.extend(values);
        own
    }

    /// A copy with no spare room.
    pub fn fitted(&self) -> Self {
        let mut copy = Self::with_room(Vec::new(), self.len());
        copy.append(self);
        copy
    }

    /// Appends the `values`, and returns where they lie. If the buffer must grow, the alignment is
    /// lost until it is [`Aligned::fitted`].
    pub fn append(&mut self, values: &[T]) -> std::ops::Range<usize> {
        self.storage.extend_from_slice(values);
        self.len() - values.len()..self.len()
    }

    pub fn clear(&mut self) {
        self.storage.truncate(self.start);
    }

    fn with_room(mut storage: Vec<T>, len: usize) -> Self {
        let slack = CACHE_LINE / size_of::<T>();
        storage.clear();
        storage.reserve_exact(len + slack);
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(slack);
        storage.resize(start, T::zero());
        Self { storage, start }
    }
}

impl<T> std::ops::Deref for Aligned<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> std::ops::DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}

/// Buffers that are kept from one job to the next, since fresh pages cost more than the work in
/// them.
#[derive(Debug, Default)]
pub(crate) struct Pool<B>(Mutex<Vec<B>>);

impl<B> Clone for Pool<B> {
    fn clone(&self) -> Self {
        Self(Mutex::default())
    }
}

impl<T: Scalar> Pool<Aligned<T>> {
    /// As [`Aligned::zeros`] for a long vector, which all threads clear.
    pub fn zeros(&self, len: usize) -> Aligned<T> {
        let mut values = self.take();
        if values.len() != len {
            return values.zeroed(len);
        }
        parallel::map(values.chunks_mut(VALUES_PER_CLEARING), |run| run.fill(T::zero()));
        values
    }
}

impl<B: Default> Pool<B> {
    pub fn take(&self) -> B {
        self.0.lock().ok().and_then(|mut free| free.pop()).unwrap_or_default()
    }

    pub fn give_back(&self, rooms: impl IntoIterator<Item = B>) {
        if let Ok(mut free) = self.0.lock() {
            free.extend(rooms);
        }
    }
}
