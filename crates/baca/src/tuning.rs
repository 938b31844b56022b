//! The constants that steer the loop. The parameters that users may set are in [`Options`].
//!
//! [`Options`]: crate::Options

// The shares of the tolerance. `cargo test -p baca` holds true residuals against it, and
// `cargo xtask compare methods` prints verified residuals beside the time.

/// The matrix's share. Its error has nothing to do with the inner solver's, so they add in squares.
/// A larger share saves crosses, and leaves less for chance.
pub(crate) const MATRIX_SHARE: f64 = 0.95;
/// The inner solver's share. A larger one saves iterations, and needs a smaller [`MATRIX_SHARE`].
pub(crate) const KRYLOV_SHARE: f64 = 0.2;
/// Where steps are dear they aim well below their share, so the inner solver first stops at this one.
/// A larger share saves iterations, and must be resumed more often.
pub(crate) const DEAR_KRYLOV_SHARE: f64 = 0.5;
/// The inner solves' share of the tolerance for functionals, where errors add plainly. It is cheap
/// to keep small, since their residuals enter squared.
pub(crate) const FUNCTIONAL_KRYLOV_SHARE: f64 = 0.1;

// The estimator. The same commands measure it: each of these costs crosses where it is too large,
// and sampled rows or a false "converged" where it is too small.

/// A block's indicator is at least this share of ACA's error estimate times the x that it meets, so
/// that an x which happens to cancel in the look-ahead does not hide the block.
pub(crate) const GUARD: f64 = 0.45;
/// Crosses pivot on extremes, so the errors of different blocks lean to one sign. For an x of one
/// sign they add up to this much more than independent errors would; fitted to spheres and cubes.
pub(crate) const COHERENCE: f64 = 0.35;
/// For functionals, ‖A⁻¹‖ is taken to be this many times what the inner solves have shown of it.
pub(crate) const INVERSE_MARGIN: f64 = 3.0;

// The check on rows of the true matrix. A row costs as many entries as there are unknowns;
// `cargo xtask versus-aca` counts them.

/// The rows of a full sample. The error that they show scatters by about 1/√(2·rows).
pub(crate) const SAMPLED_ROWS: usize = 32;
/// Where only a sample vouches for a result, its error is multiplied by this, which allows for
/// three times that scatter. A larger margin refines more than is needed.
pub(crate) const SAMPLE_MARGIN: f64 = 1.4;
/// The rows of a first sample, which only has to confirm the estimator.
pub(crate) const CONFIRMING_ROWS: usize = 16;
/// If they show more than this share of the allowed error, a full sample is added. A larger share
/// saves rows, and lets fewer decide a close case.
pub(crate) const CLEAR_SHARE: f64 = 0.85;
/// If the rows show this many times the estimate, and more than the allowed error over it, their
/// error has another cause, such as rounding. A larger ratio saves rows, and trusts few in more
/// cases.
pub(crate) const UNEXPLAINED_RATIO: f64 = 4.0;
/// The rows that are then added. Such an error may lie in a few per cent of the rows.
pub(crate) const UNGUIDED_ROWS: usize = 512;
/// Where the estimator is in doubt, rows are drawn as if each erred by so many units of rounding of
/// its own x. A larger number draws fewer where the estimator points.
pub(crate) const SUSPECTED_ROUNDINGS: f64 = 64.0;
/// Sampled rows are computed in pieces of so many rows and columns. Larger pieces leave the cache, and
/// threads idle. With fewer rows, the geometry of the columns and the solutions are read more often.
pub(crate) const ROWS_PER_CHECK: usize = 32;
pub(crate) const COLUMNS_PER_CHECK: usize = 1024;
/// A solve gives up once rows have shown so many times that refinement does not lower their error.
/// A smaller number may give up on a block whose estimate is far too low.
pub(crate) const MOST_STALLS: usize = 4;
/// One sample raises the distrust of the estimator by at most this factor. An estimate of 0 would
/// otherwise make it infinite.
pub(crate) const MOST_DISTRUST: f64 = 1e3;

// The length of a step. Too long a one computes crosses that are not needed, and too short a one
// adds steps. `cargo xtask compare scaling` prints steps, iterations and storage.

/// A refinement aims at this share of the error that is allowed, so that it is seldom followed by a
/// tiny one.
pub(crate) const AIM: f64 = 0.8;
/// One step lowers the error by at most this factor, since the solution that guides it is rough.
pub(crate) const STRIDE: f64 = 100.0;
/// A block that is taken below a level of squared error ends at about this share of it, since
/// crosses come whole.
pub(crate) const LANDING: f64 = 0.35;
/// Where the blocks' errors add up to more than independent ones would, a step aims lower, but by
/// no more than this factor. On large spheres that saves a step, and a tenth of the entries.
pub(crate) const LEAST_INDEPENDENCE: f64 = 0.7;
/// The factor by which a step for functionals always aims lower, since their bound adds moduli.
pub(crate) const FUNCTIONAL_INDEPENDENCE: f64 = 0.8;
/// The first block accuracy of plain ACA, in tolerances. It errs on the loose side, since ACA can
/// be resumed but not undone.
pub(crate) const UNIFORM_START: f64 = 100.0;

// Nested bases. `cargo xtask compare formats` prints their steps, entries and storage.

/// The relative accuracy of the first bases. A finer one costs entries that are computed again; a
/// rougher one misleads the first solve and the preconditioner.
pub(crate) const FIRST_BASIS_ACCURACY: f64 = 1e-2;
/// The [`STRIDE`] where steps should be few: with nested bases, which each step fits anew, and with
/// several right-hand sides.
pub(crate) const DEAR_STRIDE: f64 = 1e5;
/// That is from so many on. Buses and chips then take a tenth less time, and store up to 6 % more.
pub(crate) const LEAST_DEAR_SYSTEMS: usize = 3;
/// A marked basis aims this far below its need, since fitting it once more would cost as much again.
/// A lower factor stores more.
pub(crate) const BASIS_OVERSHOOT: f64 = 0.4;
/// The estimate of an error that m bases share is raised by this over √m. A smaller margin trusts the
/// sample of a single basis more.
pub(crate) const BASIS_SCATTER: f64 = 2.0;
/// The factor by which the error of a basis falls when the paper's rule marks it.
pub(crate) const BASIS_STEP: f64 = 0.2;

// The inner solver. `cargo xtask compare scaling` prints its iterations.

/// So many right-hand sides iterate together. It is a multiple of the widest register. More take
/// memory, and leave the cache; with fewer, more lanes are empty once some have converged.
pub(crate) const SYSTEMS_PER_BATCH: usize = 32;
/// With more right-hand sides than that, a step aims lower by this factor. The worst of many seldom
/// gains as much as their mean, and another solve would cost more than some crosses.
pub(crate) const MANY_SYSTEMS_AIM: f64 = 0.5;
/// So many sums of them stand in while the matrix is refined. They fill the widest register.
pub(crate) const PILOTS: usize = 16;
/// The relative error that Â_0 is expected to have. It sets how far the first solve goes.
pub(crate) const FIRST_ERROR: f64 = 1e-2;
/// No solve stops at a larger relative residual. A rougher x saves iterations, and misleads the
/// marking.
pub(crate) const ROUGHEST_RESIDUAL: f64 = 0.02;
/// In the paper's criterion ‖W x‖ costs a product, so it is taken anew only when the residual has
/// fallen to this share. A smaller share saves products, and may iterate past the paper's bound.
pub(crate) const STALE_SHARE: f64 = 0.1;
/// Below this relative residual, ‖W x‖ is taken to have settled.
pub(crate) const SETTLED_RESIDUAL: f64 = 0.05;

// Systems that take many iterations. `cargo xtask zoo` compares their number with that of one run
// on an accurate matrix.

/// After so many iterations in one solve, and after each doubling of that, the solve ends if its
/// iterate shows that the matrix will not do. Earlier checks cost products, and hurry easy systems
/// to ranks that they do not need; later ones waste iterations. The second number is for smooth
/// kernels, whose systems are mostly easy.
pub(crate) const FIRST_CHECKPOINTS: [usize; 2] = [8, 16];
/// Where steps are dear, it ends only if the matrix errs this many times too much. A solve that is
/// cut short has all parts refined, where a near miss needs few.
pub(crate) const DEAR_SLACK: f64 = 10.0;
/// Halfway to the earlier of those, a solve also ends if the matrix adds more than this to its
/// relative residual, and more than is left of that. A lower bound hurries more systems to high
/// ranks.
pub(crate) const GROSS_ERROR: f64 = 0.1;
/// The iterate of such a solve is still growing. The matrix is refined as if it would grow by this
/// many times its relative residual.
pub(crate) const GROWTH_PER_RESIDUAL: f64 = 300.0;
/// The least and the largest growth that is allowed for. More costs ranks, and less costs restarts.
pub(crate) const GROWTH_RANGE: [f64; 2] = [4.0, 30.0];
/// The [`STRIDE`] after such a solve, where another step would cost more than some ranks too many.
pub(crate) const URGENT_STRIDE: f64 = 1e12;
/// That stride is also taken from this excess, unless the kernel is smooth. A lower one saves
/// restarts, and trusts a rough solution with more of the ranks.
pub(crate) const URGENT_EXCESS: f64 = 1e6;
/// An inner solver that stagnates below this share of the tolerance has done its part. A larger
/// share leaves the matrix almost no error.
pub(crate) const MOST_KRYLOV_SHARE: f64 = 0.95;

// Preconditioning by a factorisation. The same command gives its time against a solve without.

/// A factorisation is put off if a trial solve reaches this residual without it.
pub(crate) const TRIAL_RESIDUAL: f64 = 1e-2;
/// The trial has one iteration for so many values stored per row. A smaller number puts off
/// factorisations that would pay; a larger one makes some that cost many solves.
pub(crate) const VALUES_PER_TRIAL_ITERATION: usize = 20;
/// A factorisation that fails or errs too much is tried again with an accuracy so many times lower.
/// A smaller factor takes more attempts, and a larger one a dearer factorisation.
pub(crate) const FACTORISATION_STEP: f64 = 30.0;
/// After so many attempts the solver goes on without a preconditioner.
pub(crate) const FACTORISATION_ATTEMPTS: usize = 4;
/// The largest ‖x − M⁻¹Ax‖/‖x‖ at which a factorisation M is kept. A rougher one may take more
/// iterations than none, and a finer one is seldom worth another attempt.
pub(crate) const FACTORISATION_ERROR: f64 = 1.0;

// Matrices that seem indefinite or singular. `cargo test -p baca` has both kinds.

/// Under the paper's marking, all blocks are refined after this many indefinite steps in a row.
/// A larger number leaves more blocks coarse, and each such step costs a solve.
pub(crate) const TARGETED_REPAIRS: usize = 2;
/// A curvature that is negative by this many times the estimated error shows that A itself is
/// indefinite. A smaller factor gives up on matrices that refinement would mend.
pub(crate) const INDEFINITE_MARGIN: f64 = 100.0;
/// An error of this many units of rounding says nothing about the matrix. With fewer, rounding is
/// taken for a singular matrix.
pub(crate) const NOISE_IN_ROUNDINGS: f64 = 1e3;

// Precision per block, in shares of the error that the matrix may have. They add to the error of
// the crosses in squares, so a larger share saves room or quadrature and costs crosses.
// `cargo xtask compare storage` measures storage, and `cargo xtask compare methods` rough entries.

/// The share for storing blocks in half the bits.
pub(crate) const HALVING_SHARE: f64 = 0.25;
/// Blocks that are in half the bits already may take this many times that share. A smaller factor
/// computes more of them again when x changes; without it, 64 cubes store 7 % more.
pub(crate) const HALVING_HYSTERESIS: f64 = 1.6;
/// A block is allowed this many times its present rounding, which grows a little with its rank.
pub(crate) const ROUNDING_GROWTH: f64 = 1.2;
/// The share for recompression. Its blocks seldom use up their part.
pub(crate) const RECOMPRESSION_SHARE: f64 = 0.6;
/// Rough entries are computed again once their error takes more than this share.
pub(crate) const MOST_BIAS_SHARE: f64 = 0.35;
/// They are then made fine enough to take this share.
pub(crate) const BIAS_SHARE: f64 = 0.25;
/// Computing a block again costs much the same at any roughness, so it aims this far below its
/// need.
pub(crate) const SHARPENING: f64 = 0.3;

// A product with no stored matrix. `cargo test -p baca a_product` holds it against dense ones.

/// A pass aims at this share of the error that is allowed. Since nothing is kept, a second pass
/// costs as much again, so the share is lower than [`AIM`].
pub(crate) const PRODUCT_AIM: f64 = 0.5;
/// After so many passes it gives up. More seldom help against entries that ACA does not find.
pub(crate) const MOST_PRODUCT_PASSES: usize = 4;

/// A loaded solver takes an entry as the saved one within this share of its tolerance, and so many
/// roundings of the largest entry beside it. With less, a file would not load where quadrature rounds differently.
pub(crate) const FINGERPRINT_SHARE: f64 = 0.01;
pub(crate) const FINGERPRINT_NOISE_IN_ROUNDINGS: f64 = 16.0;
/// The most that a diagonal entry may differ by, relatively and beside those roundings. A small shift of
/// the diagonal can decide on the solution, whatever the tolerance.
pub(crate) const DIAGONAL_SLACK: f64 = 1e-12;
