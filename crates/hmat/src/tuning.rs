//! The constants that steer assembly, storage, products and factorisations.

// Input. `cargo test -p hmat` has matrices that these must refuse.

/// About so many pairs of entries are compared with their mirror images. More find an asymmetry
/// that is only local, at two entries each.
pub(crate) const SYMMETRY_PAIRS: usize = 8;
/// They may differ by this share of the largest. A smaller share refuses matrices whose quadrature
/// is not quite symmetric; a larger one lets more wrong claims of symmetry pass.
pub(crate) const ASYMMETRY_ALLOWED: f64 = 0.05;

// Kernels that are not known to be smooth. `cargo xtask zoo` counts false claims and entries.

/// So many whole rows show how the kernel falls with the distance, and as many columns if it is not
/// symmetric. More see rarer directions and places, at the matrix's size in entries each.
pub(crate) const DECAY_LINES: usize = 32;
/// An entry is bounded by those that the rows have from this share of its distance on. That allows
/// for directions and places where the kernel reaches further. A smaller share checks more entries.
pub(crate) const REACH_MARGIN: f64 = 0.8;
/// A block is checked thoroughly if its largest entries may exceed typical ones by this factor.
/// With a smaller one, kernels like 1/r² pay for that too; with a larger one, steep kernels escape
/// it.
pub(crate) const STEEP_RATIO: f64 = 64.0;
/// All negligible entries together have at most this share of the tolerance times the largest entry
/// of a row, in the Frobenius norm. A larger share drops more of a decaying kernel's tail.
pub(crate) const NEGLIGIBLE_SHARE: f64 = 0.1;
/// What lies outside a block's region may take this share of its absolute tolerance. A larger share
/// shrinks the region, and leaves less for the crosses.
pub(crate) const OUTSIDE_SHARE: f64 = 0.3;
/// So many scattered entries of a block, and a close pair, test the bound before any line is left
/// out. More find rarer exceptions, and make vanishing blocks dearer.
pub(crate) const BOUND_PROBES: usize = 4;
/// So many rows and columns are checked around the nearest and the farthest pair of a block, since
/// the crosses may have taken the very first. The entries read grow with its square.
pub(crate) const EXTREME_LINES: usize = 4;
/// A probe that exceeds the bound by this factor disproves it for its block. A smaller factor
/// checks more blocks whole for the chance of the sample.
pub(crate) const PROBE_SLACK: f64 = 4.0;
/// A kernel has peaks at a distance if it rises by this factor within a doubling of the distance. A
/// smaller factor takes more kernels for such; a larger one overlooks low peaks.
pub(crate) const RISE_RATIO: f64 = 1e4;
/// An entry lies on a peak if it exceeds this share of the largest in its line.
pub(crate) const PEAK_SHARE: f64 = 1e-3;
/// A block of such a kernel is read whole unless its lines have more entries on peaks than this. A
/// larger number reads larger blocks; with a smaller one, samples miss single entries.
pub(crate) const PEAKS_PER_LINE: f64 = 8.0;
/// An audit lets the Frobenius error of a block exceed its estimate by this many times its loss,
/// which is measured on typical vectors. A smaller factor takes more blocks for suspects.
pub(crate) const AUDIT_SLACK: f64 = 3.0;
/// An audit takes a relative error of so many units of rounding for noise. ACA cannot go much
/// lower, so a smaller value finds suspects that cannot be improved.
pub(crate) const AUDIT_NOISE_IN_ROUNDINGS: f64 = 64.0;

// Giving up accuracy for room. `cargo xtask compare storage` measures time, room and rank.

/// In plain assembly, half the bits may add this share of the tolerance to a block's error. A
/// larger share halves more blocks, and leaves less room for the error of ACA's estimate.
pub(crate) const ROUNDING_SHARE: f64 = 0.25;
/// A block is computed again once its loss is this many times its allowance, or more than the error
/// asked of it divided by this. A smaller factor repeats more work; a larger one lets losses stay
/// that refinement cannot make up for.
pub(crate) const LOSS_SLACK: f64 = 2.0;
/// For what recompression drops, ‖Ex‖/‖x‖ is taken as this share of ‖E‖_F, since a smooth x hardly
/// meets it. A smaller share drops more, and understates the loss on a rough x.
pub(crate) const DROPPED_ALIGNMENT: f64 = 0.45;
/// Recompression may use this share of a block's allowance. The rest lets it be halved too.
pub(crate) const RECOMPRESSION_SHARE: f64 = 0.9;

// Layout and products. `cargo xtask compare product` measures them.

/// A shelf holds up to this many blocks, a power of two. Longer runs prefetch better, and make a
/// refinement of one block copy more.
pub(crate) const MOST_BLOCKS_PER_SHELF: usize = 64;
/// A small matrix has shorter shelves, so that there are this many to share among threads.
pub(crate) const LEAST_SHELVES: usize = 128;
/// A product is cut into about this many groups of blocks. More balance the threads better, and
/// each needs a buffer that is cleared and summed.
pub(crate) const PRODUCT_GROUPS: usize = 128;
/// A group has at least this many values. A smaller one costs more to start than it saves.
pub(crate) const LEAST_VALUES_PER_GROUP: usize = 1 << 18;
/// With a whole register of vectors, so many groups per thread hold buffers at one time. More take
/// memory; with fewer, the threads wait for each other more often.
pub(crate) const GROUPS_PER_WAVE: usize = 12;
/// The rank that a far block is expected to get, for balancing threads and processes. If it is far
/// off, those with many near blocks get too much or too little.
pub(crate) const TYPICAL_RANK: usize = 8;
/// Vectors are copied and summed in tasks of this many rows. Shorter tasks cost more to start, and
/// longer ones leave threads idle on small matrices.
pub(crate) const ROWS_PER_TASK: usize = 4096;
/// They are cleared in tasks of this many values, for the same reasons.
pub(crate) const VALUES_PER_CLEARING: usize = 1 << 16;
/// Vectors are laid abreast in runs of this many rows, which stay in the first cache.
pub(crate) const ROWS_PER_TRANSPOSE: usize = 256;

// The sample of a nested basis. `cargo xtask compare formats` counts entries and values, and holds
// the estimate against the verified residual.

/// A cell of the far field is cut while its diameter exceeds this many times its distance. Smaller
/// cells place the draws better, and take longer to list.
pub(crate) const WIDEST_CELL: f64 = 2.0;
/// The draws of a cell go with the square of that ratio, which is taken to lie within these bounds.
/// The lower one keeps small cells from going unseen; the upper one keeps a touching cell from
/// taking all draws.
pub(crate) const CELL_ANGLES: [f64; 2] = [0.3, 4.0];
/// A sample begins with so many draws for each function that is expected. More cost entries; with
/// fewer, a basis needs more functions, and its fit must be repeated more often.
pub(crate) const DRAWS_PER_RANK: f64 = 4.0;
/// A sample is doubled before it has fewer draws than this for each function.
pub(crate) const LEAST_DRAWS_PER_RANK: f64 = 2.0;
/// It is also doubled if draws that are left out of the fit err this many times more than within it.
/// A larger ratio saves entries, and pays for that with functions.
pub(crate) const MOST_OVERFIT: f64 = 4.0;
/// Once so many draws are asked for each index of the far field, all indices are drawn. That ends the
/// doubling where some cells have next to no share.
pub(crate) const COMPLETING_DRAWS: usize = 8;
/// A draw counts with at most this leverage, since the remainder of one that the fit has spent a
/// function on is mostly rounding. A larger bound costs draws and functions.
pub(crate) const MOST_LEVERAGE: f64 = 0.9;
/// The rank that a leaf is expected to need for each digit of accuracy, as 1/r does on a surface.
/// It only sizes the first sample.
pub(crate) const RANK_PER_DIGIT: f64 = 3.0;
/// Any other cluster is expected to need so many times the rank of its halves.
pub(crate) const RANK_GROWTH_PER_LEVEL: f64 = 1.1;

// Nested bases and their strips. The same command measures them.

/// A basis has at least this rank, so that its look-ahead is not its leading function.
pub(crate) const LEAST_BASIS_RANK: usize = 4;
/// A third of its functions stand in for the error of a basis, but at most so many. With fewer, a vector misses them by chance
/// more often; more take room, and are less like the missing ones. Saved files have as many.
pub(crate) const AHEAD_FUNCTIONS: usize = 8;
/// If the look-ahead's product exceeds the root of its terms' squares by this factor, it is traced
/// back to the bases. That costs half a product more, and a smaller factor does so for mere chance.
pub(crate) const UNEXPLAINED_RATIO: f64 = 1.5;
/// A relative remainder of so many units of rounding is noise, and gets no further function.
pub(crate) const BASIS_NOISE_IN_ROUNDINGS: f64 = 2.0;
/// A basis that is fitted anew for the sake of its halves may err this many times more than before.
/// A smaller factor lets ranks creep up from step to step.
pub(crate) const REFIT_SLACK: f64 = 1.2;
/// The rank that a basis is expected to get, for balancing processes.
pub(crate) const TYPICAL_BASIS_RANK: usize = 16;
/// The columns of a strip are filled up to a multiple of so many bytes in the full width, which the
/// products take in one stretch. Saved files have these fillers too.
pub(crate) const STRIP_ROW_BYTES: usize = 128;
/// A group of strips has at least this many values. A smaller one costs more to start than it saves.
pub(crate) const LEAST_VALUES_PER_STRIP_GROUP: usize = 1 << 16;
/// The bases of a level are applied in tasks of up to this many. Shorter tasks cost more to start.
pub(crate) const BASES_PER_TASK: usize = 64;
/// A basis is fetched so many turns before its own. With fewer it arrives too late.
pub(crate) const BASES_FETCHED_AHEAD: usize = 3;
/// A level near the root has shorter tasks, so that there are this many to share among threads.
pub(crate) const LEAST_BASIS_TASKS: usize = 4;
/// Strips are computed in tasks of this many. Longer tasks leave threads idle at the end.
pub(crate) const STRIPS_PER_TASK: usize = 4;
/// A team cuts the tree into at least so many subtrees for each process. More even out the shares,
/// and have longer borders, along which a process keeps the skeletons of others.
pub(crate) const SUBTREES_PER_PROCESS: usize = 8;
/// Processes exchange so many new bases at a time, which bounds the size of a message.
pub(crate) const BASES_PER_EXCHANGE: usize = 1 << 13;

// The multilevel preconditioner. `cargo xtask compare scaling` gives its iterations and time.

/// A group holds the clusters of this many levels of the tree. More levels save iterations, and
/// each one makes the group's inverse eight times as dear.
pub(crate) const LEVELS_PER_GROUP: usize = 5;
/// The blocks of a group are summed in tasks of at least this many. Shorter tasks allocate more sums;
/// longer ones leave the root's group to few threads.
pub(crate) const BLOCKS_PER_TASK: usize = 128;
/// The sums of all those tasks have at most so many values, unless two already have more.
pub(crate) const MOST_SUMMED_VALUES: usize = 1 << 20;
/// A group's matrix comes from an approximation. The first of these that makes it positive definite
/// is added to its unit diagonal; the larger it is, the less the group helps.
pub(crate) const GROUP_SHIFTS: [f64; 4] = [1e-6, 1e-3, 1e-1, 1e2];

/// A small group is inverted without pivoting and in its own precision, unless a pivot falls below
/// this share of its diagonal entry. A smaller share lets rounding spoil the inverse.
pub(crate) const LEAST_PLAIN_PIVOT: f64 = 1e-3;
/// That is tried up to this many unknowns. Beyond it, matrix products are quicker.
pub(crate) const LARGEST_PLAIN_GROUP: usize = 96;
/// From so many right-hand sides on, the leaves are screened. That costs about as much as twelve
/// iterations with one vector, which two bodies seldom win back.
pub(crate) const LEAST_SOLVES_TO_SCREEN: usize = 3;
/// A leaf is screened by the net charges of so many leaves, its own among them.
pub(crate) const SCREEN_LEAVES: usize = 12;
/// It is also screened by so many unknowns of earlier leaves. With a leaf of 32 and the net charges
/// they fill whole registers. Twice as many seldom save an iteration.
pub(crate) const SCREEN_UNKNOWNS: usize = 20;
/// The matrix of a screened leaf is shifted if a pivot falls to so many units of rounding of its
/// diagonal entry. A smaller number lets rounding spoil the symmetry of the preconditioner.
pub(crate) const LEAST_SCREEN_PIVOT_IN_ROUNDINGS: f64 = 1e3;
/// With screened leaves, a level of up to so many unknowns is solved at once, times the root of the
/// number of right-hand sides. The cost of that grows with the cube of the unknowns, and what it saves
/// with the unknowns times the right-hand sides.
pub(crate) const ROOT_PER_SOLVE: f64 = 370.0;
/// It never has more than so many, which bounds the memory.
pub(crate) const LARGEST_ROOT: usize = 2048;
/// So many leaves are screened together. More share more blocks, and take more room for them.
pub(crate) const LEAVES_PER_SCREENING: usize = 64;
/// Screened leaves are applied in tasks of this many.
pub(crate) const LEAVES_PER_TASK: usize = 32;

// Factorisations. `cargo xtask compare points` gives time, memory and error.

/// A randomised range is accepted if this many further images lie within it. More cost products;
/// with fewer, a range that is too small passes by chance.
pub(crate) const RANGE_CHECKS: usize = 4;
/// The share of a block's error that its range may leave. The SVD has the rest, so a larger share
/// saves products and raises ranks.
pub(crate) const RANGE_SHARE: f64 = 0.5;
/// A sum of updates is formed as a dense block up to this many entries per row and column. Beyond
/// it, applying the terms one by one is cheaper.
pub(crate) const DENSE_SUM_LIMIT: usize = 40;
/// A block with fewer rows and columns together is not worth a task of its own. A higher limit
/// leaves threads idle near the leaves.
pub(crate) const LEAST_PARALLEL_SIZE: usize = 96;
/// Right-hand sides are solved in panels of this many. Wider panels read the factors less often,
/// and give the threads fewer tasks.
pub(crate) const SOLVE_PANEL: usize = 16;
/// A pivot block counts as singular if rounding may change its inverse by this share. A smaller
/// share refuses ill-conditioned blocks that would still precondition.
pub(crate) const PIVOT_NOISE: f64 = 0.01;
