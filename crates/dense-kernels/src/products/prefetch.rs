//! Fetching memory ahead of a product, for blocks that lie one after the other.
//!
//! A block is read in one pass and used again in a second, during which memory would stand idle. So
//! the requests go out at an even pace through both. They form several streams, since a core reads
//! several faster than one.

use crate::tuning::{PREFETCH_STREAMS as STREAMS, PREFETCH_WINDOW as WINDOW};

/// The bytes of a cache line.
const LINE: usize = 64;

/// Follows the address that a product is reading. Unless `IS_ON`, it compiles to nothing.
pub(crate) struct Prefetcher<const IS_ON: bool>(usize);

impl Prefetcher<false> {
    #[inline(always)]
    pub fn off() -> Self {
        Self(0)
    }
}

impl Prefetcher<true> {
    #[inline(always)]
    pub fn at<T>(values: &[T]) -> Self {
        Self(values.as_ptr().addr())
    }
}

impl<const IS_ON: bool> Prefetcher<IS_ON> {
    /// Moves on by so many `bytes`, and asks for at least as many from the next window.
    #[inline(always)]
    pub fn advance(&mut self, bytes: usize) {
        for done in (0..if IS_ON { bytes } else { 0 }).step_by(STREAMS * LINE) {
            let at = self.0.wrapping_add(done);
            let first = (at & !(WINDOW - 1)).wrapping_add(WINDOW + at % WINDOW / STREAMS);
            for stream in 0..STREAMS {
                fetch(first.wrapping_add(stream * (WINDOW / STREAMS)));
            }
        }
        self.0 = self.0.wrapping_add(bytes);
    }
}

/// Asks for so many values of a slice from `start` on, which may lie beyond its end.
#[inline(always)]
pub(crate) fn fetch_values<T>(values: &[T], start: usize, len: usize) {
    let first = values.as_ptr().addr().wrapping_add(start * size_of::<T>());
    for offset in (0..len * size_of::<T>()).step_by(LINE) {
        fetch(first.wrapping_add(offset));
    }
}

/// Asks for a cache line. It is only a hint, so any address will do.
#[inline(always)]
fn fetch(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(std::ptr::without_provenance(
            _address,
        ));
    }
}
