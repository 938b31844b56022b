//! The constants that steer trees and partitions, each with what it trades.

// The defaults. They come from measurements on spheres, cubes and a bus of crossing bars.
// `cargo xtask compare fastcap` measures time and memory on those shapes.

/// The default β of the condition min(diam t, diam s) < β · dist(t, s), taken on bounding boxes.
/// A larger one stores less, but admits clusters that nearly touch, on which cross approximation
/// converges slowly and misjudges its error. A smaller one gives more blocks, which store more.
pub const DEFAULT_BETA: f64 = 4.0;

/// The default for the most indices in a leaf. As a multiple of the SIMD width, it makes each row
/// of a block a whole number of registers. Larger leaves store more in dense blocks. Smaller ones
/// give more blocks to manage: leaves of 16 store 7 % less and take 13 % longer.
pub const DEFAULT_LEAF_SIZE: usize = 32;

// The ways to split. `cargo test -p hmat-tree --test tree` checks what each constant is for.

/// `Split::FullLeaves` orders a leaf so that each run of this many indices lies close together,
/// and one quadrature rule serves a whole SIMD register. Longer runs lie less close; shorter ones
/// take more sorting. `cargo bench -p baca-benches -- entries` measures the effect.
pub const COMPACT_RUN_LENGTH: usize = 8;

/// `Split::TightBoxes` tries cuts at each multiple of one over this share of a cluster. More find
/// tighter boxes, and make the tree deeper and slower to build.
pub const TIGHT_CUT_BINS: usize = 8;

/// The number of levels that `Split::Geometric` cuts by position, before it halves by count. It
/// bounds the depth for points such as 2⁻ᵏ, which geometric cuts peel off one at a time. More
/// levels allow deeper trees; with fewer, a strongly graded set gets less compact clusters.
pub const MAX_GEOMETRIC_LEVELS: usize = 64;

/// The steps of the power iteration by which `Split::PrincipalAxis` finds its direction. Each costs
/// dimension² operations per cluster. With fewer, the cut stays closer to a coordinate axis.
pub const PRINCIPAL_AXIS_ITERATIONS: usize = 24;

// The range of the input. `cargo test -p hmat-tree unusable_coordinate` checks the refusal.

/// The largest size of a coordinate. With a much larger one, squared distances overflow; a smaller
/// one refuses usable input. `Error::BadCoordinate` states the value in its message.
pub const LARGEST_COORDINATE: f64 = 1e150;
