//! What the writer and the reader agree on.

/// The first bytes of every file. A transfer as text would change them.
pub(crate) const SIGNATURE: [u8; 8] = *b"\x89BACA\r\n\x1a";

/// The version that is written. It covers the records of every content too.
pub(crate) const VERSION: u32 = 1;

/// The bytes that a record has beside its fields: its length before, and its checksum behind.
pub(crate) const FRAME: u64 = 12;

/// Continues the CRC-32 `so_far` over some `pieces`. Each checksum thus covers all before it, and
/// records cannot change places unnoticed.
pub(crate) fn checksum(so_far: u32, pieces: [&[u8]; 2]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(so_far);
    pieces.into_iter().for_each(|piece| hasher.update(piece));
    hasher.finalize()
}

/// Turns the `bytes` of some values from this machine's order to little-endian, or back. A value
/// consists of numbers as wide as its alignment.
#[inline(always)]
pub(crate) fn reorder<V>(bytes: &mut [u8]) {
    if cfg!(target_endian = "big") {
        bytes.chunks_exact_mut(align_of::<V>()).for_each(<[u8]>::reverse);
    }
}
