//! The constants that steer the kernels.

// Products. `cargo xtask compare product` measures them against the memory's bandwidth.

/// So many columns share each load of x and y. More need more registers than AVX2 has, and the
/// kernels spell out the cases up to this number.
pub(crate) const COLUMNS_PER_PASS: usize = 4;
/// Rows are worked on in unrolled stretches of this many bytes, which is a leaf of 32 in single
/// precision. Longer ones leave more rows to the slow path; shorter ones add to the loop's cost.
pub(crate) const BYTES_PER_STRETCH: usize = 128;
/// With one vector per lane, long sums are formed in parts of this length. Longer parts lose digits
/// in single precision, and shorter ones cost additions.
pub(crate) const TERMS_PER_PARTIAL_SUM: usize = 64;
/// How many bytes ahead a product prefetches. Too few leave it waiting for memory; too many push
/// data out of the cache before they are used.
pub(crate) const PREFETCH_WINDOW: usize = 1 << 16;
/// The window is fetched in this many streams. A core reads a few faster than one, and tracks only
/// so many.
pub(crate) const PREFETCH_STREAMS: usize = 4;

// Factorisations. `cargo xtask compare points` times the small ones within H-Cholesky, and
// `baca capacitance sphere:4 --method dense` a large one.

/// Cholesky, LU and triangular solves split a matrix down to this many columns. Narrower panels
/// spend more on starting matrix products; wider ones do more of the work outside them.
pub(crate) const PANEL_COLUMNS: usize = 32;
/// Cholesky updates its lower triangle in strips of this many columns. Wider ones compute more
/// entries above the diagonal in vain; narrower ones pack the same factor more often.
pub(crate) const UPDATE_COLUMNS: usize = 256;
/// The SVD gives up after this many sweeps per singular value. It needs two or three.
pub(crate) const MOST_SWEEPS_PER_VALUE: usize = 60;

// Skeletons. `cargo test -p dense-kernels skeleton` holds them against the SVD.

/// The squared norm of a row is kept up to date by subtraction, until it has fallen to this many
/// units of rounding of its last true value. A smaller number sums less often, and misjudges the
/// remainder more.
pub(crate) const NORM_DOWNDATE_IN_ROUNDINGS: f64 = 1e4;
