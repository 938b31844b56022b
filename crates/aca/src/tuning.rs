//! The constants that steer cross approximation.
//!
//! Each trades entries computed against the risk of stopping too early. `cargo test -p aca` holds
//! them against blocks that mislead the pivots, and `cargo xtask versus-aca` counts the entries.

// When a remainder has vanished.

/// A remainder below this many units of rounding of the largest entry seen has vanished. A larger
/// value caps the accuracy; a smaller one lets ACA pivot on noise.
pub(crate) const NOISE_IN_ROUNDINGS: f64 = 64.0;
/// A part of a block is finished when this many of its rows vanish in succession. More cost a row
/// each; with fewer, repeated points end a part early.
pub(crate) const VANISHING_ROWS_PER_PART: u8 = 8;
/// Once all parts seem finished, this many more lines are searched for anything else. More find
/// smaller islands, and make every vanishing block dearer.
pub(crate) const SEARCH_LINES: usize = 16;
/// The search reads at least this many entries, so a small block is read whole.
pub(crate) const SEARCH_ENTRIES: usize = 8192;

// Lines that no cross has touched, which may belong to an undiscovered part.

/// A cross touches the lines where it exceeds this share of its root mean square. A larger share
/// tries more lines in vain; a smaller one overlooks parts that are weakly coupled.
pub(crate) const TOUCH_SHARE: f64 = 0.05;
/// Untouched lines are tried until those that showed nothing new have cost this much. A larger
/// budget finds parts among more empty lines.
pub(crate) const UNTOUCHED_BUDGET: u8 = 12;
/// What an untouched line takes from that budget if it vanishes. It costs only its entries.
pub(crate) const COST_OF_VANISHING_LINE: u8 = 1;
/// What an untouched line takes from that budget if the crosses had explained it. It also adds a
/// poor cross.
pub(crate) const COST_OF_KNOWN_LINE: u8 = 6;
/// An untouched line shows a new part if the crosses leave more than this share of it. A smaller
/// share follows more false parts, and a larger one fewer true ones.
pub(crate) const NEW_PART_SHARE: f64 = 0.5;

// Scattered samples of the remainder.

/// There is one set of samples for so many crosses, since at a high rank the remainder lies in a
/// few spots. A larger value saves entries, and understates errors at high ranks.
pub(crate) const CROSSES_PER_SAMPLE_SET: usize = 4;
/// A cross typically leaves less than this share of its own norm. If the samples show more, they
/// choose the next row. A smaller share overrules good pivots; a larger one lets poor ones go on.
pub(crate) const SAMPLES_LEAD_SHARE: f64 = 0.3;

// Checked runs. `cargo xtask zoo` counts false claims and entries over many kernels.

/// A thorough check reads its whole region if that costs at most this many times the crosses so
/// far. Below that size a remainder can consist of a few entries, which no sample would find. A
/// larger factor is certain of larger blocks, and dearer.
pub(crate) const WHOLE_REGION_FACTOR: usize = 8;
/// A sample meets a spot as small as the smallest cross so many times on average, so it misses one
/// with a chance of e to the minus this. A larger number reads more entries.
pub(crate) const HITS_PER_SPOT: f64 = 6.0;
/// A check is budgeted as if the block had so many crosses more, so that it also starts from rank
/// 0.
pub(crate) const CHECK_HEAD_START: usize = 2;
/// A check keeps at most this many entries per line of the block, and beyond that only the worst of
/// each row. Keeping fewer makes it read the region again more often.
pub(crate) const KEPT_PER_LINE: usize = 512;
/// A cross that vanishes on more than this share of the lines shows a kink or a jump. A smaller
/// share reads blocks whole for the sake of duplicate points.
pub(crate) const PIECEWISE_SHARE: f64 = 0.1;

/// So many scattered entries are asked for at once. A source that computes only whole blocks takes
/// them from a square of this side, which then costs about as much as its call.
pub(crate) const SCATTERED_RUN: usize = 32;
