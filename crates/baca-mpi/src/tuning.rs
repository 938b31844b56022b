//! The constants that steer communication, each with what it trades.

// Sums over all processes. `cargo xtask compare ranks` measures their time, memory and traffic.

/// The most values that one exchange sums; longer vectors go in pieces. Larger pieces need larger
/// buffers, and must stay within the range of MPI's counts. Smaller ones take more messages.
pub const VALUES_PER_SUM: usize = 1 << 18;

/// The most bytes of all processes together that one exchange gathers; longer messages go in pieces.
/// It trades as [`VALUES_PER_SUM`] does.
pub const BYTES_PER_GATHER: mpi::Count = 1 << 24;
