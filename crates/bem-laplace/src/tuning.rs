//! The constants that steer the numerical methods, and trade time, memory, accuracy or safety.

// The driver's shares of the tolerance; BACA has what they leave. A larger share makes its own part
// cheaper and BACA dearer. `baca solve MESH --verify` gives the true residual, and
// `cargo xtask compare methods` the times.

/// The share for the quadrature of the operator.
pub(crate) const QUADRATURE_SHARE: f64 = 0.1;
/// The share for K·g.
pub(crate) const DOUBLE_LAYER_SHARE: f64 = 0.25;
/// K·g is not repeated for missing its share by less than this factor, since BACA can make up for
/// it.
pub(crate) const DOUBLE_LAYER_SLACK: f64 = 2.0;
/// BACA makes up for an error of the right-hand side up to this share. Beyond it the tolerance is
/// out of reach anyway.
pub(crate) const MOST_LOAD_SHARE: f64 = 0.6;
/// The share for the integrals of the data.
pub(crate) const DATA_ACCURACY: f64 = 0.01;
/// The share at which the first, rough entries of V aim.
pub(crate) const FIRST_ROUGH_SHARE: f64 = 0.25;

// The driver's guesses. One that is too hopeful computes blocks twice, and one that is too careful
// integrates more finely than needed. `RUST_LOG=info baca capacitance MESH` logs each pass, and
// `cargo xtask compare goal` times a sphere, a cube and a bus.

/// The error of a row of V, as a share of the bound on each entry. Most entries lie far within
/// their rule's reach; `cargo test -p bem-laplace --test matrices` checks it on several shapes.
pub(crate) const ROW_ERROR_SHARE: f64 = 0.05;
/// Rough entries of accuracy δ add about δ^(3/4) over this, times a triangle's self potential, to
/// its row. It is fitted to spheres.
pub(crate) const ROUGH_ERROR_DIVISOR: f64 = 50.0;
/// The cancellation ‖V·|x|‖/‖b‖ that is expected of a Dirichlet problem.
pub(crate) const DIRICHLET_CANCELLATION: f64 = 5.0;
/// Nested bases get far entries of this share of the accuracy, where the error of those is not
/// smooth. A larger share takes shorter rules, whose jumps the bases must then follow.
pub(crate) const NESTED_FAR_SHARE: f64 = 0.03;
/// From so many conductors on, the leaves of a mesh of triangles have the second size. The preconditioner
/// is then stronger, and the blocks are fewer. Leaves of 96 are slower again.
pub(crate) const LEAST_LOADS_FOR_WIDE_LEAVES: usize = 8;
pub(crate) const WIDE_LEAF_SIZE: usize = 64;
/// Of more than twice so many right-hand sides, only so many get a first look. They fill the widest
/// register. If another one cancels much more, the pass is repeated.
pub(crate) const FIRST_LOOKS: usize = 16;
/// The cancellation is measured on at most so many solutions, at one product each.
pub(crate) const COLUMNS_PER_CANCELLATION: usize = 32;
/// The rows of a capacitance matrix are formed in tasks of this many. Shorter tasks read the
/// residuals more often.
pub(crate) const CONDUCTORS_PER_TASK: usize = 100;
/// Where nothing cancels, the first nested bases have this many times the tolerance as their accuracy.
/// A smooth solution meets little of their error. Spheres bear twice this share, but shapes with
/// edges then need a second step.
pub(crate) const FIRST_BASIS_SHARE: f64 = 3.0;
/// Nested bases are the default from so many unknowns on, and down to this tolerance over the
/// cancellation: first where nothing cancels, and then elsewhere. Beyond those bounds their samples
/// cost more than they save. `cargo xtask compare formats` has cases on both sides.
pub(crate) const NESTED_FROM: [(usize, f64); 2] = [(20_000, 1e-5), (50_000, 5e-6)];
/// Nor are they the default for more right-hand sides than this. Each of many meets few bases, whose
/// samples then say little of its error.
pub(crate) const MOST_NESTED_LOADS: usize = 32;
/// The β of nested bases where nothing cancels, in place of the default. They bear closer clusters than ACA does, since a
/// sample checks them. A larger one saves near blocks, and raises the ranks.
pub(crate) const NESTED_BETA: f64 = 8.0;
/// The cancellation that is expected between several conductors.
pub(crate) const CONDUCTORS_CANCELLATION: f64 = 15.0;
/// A pass goes on unless its first look shows this many times the cancellation that its entries
/// were made for. A pass that has missed its tolerance is repeated for this many times what it
/// found.
pub(crate) const CANCELLATION_SLACK: f64 = 2.0;
/// Over a ground plane the cancellation is measured on so many rows, and on so many more for each
/// solution. It is needed only to within a few tens of per cent.
pub(crate) const CANCELLATION_ROWS: [usize; 2] = [64, 8];
/// After a first look, entries are made for this many times its cancellation, since it is rough.
pub(crate) const CANCELLATION_MARGIN: f64 = 1.5;
/// If the solver fails, the next pass has its accuracy multiplied by this.
pub(crate) const INDEFINITE_REFINEMENT: f64 = 1e-3;
/// Lower tolerances need double precision, since crosses below 8e-6 of their block are lost in the
/// rounding of single precision.
pub(crate) const F32_TOLERANCE: f64 = 4e-6;
/// Entries more accurate than this need double precision.
pub(crate) const F32_ENTRY_ACCURACY: f64 = 1e-6;

// Memory per triangle. Larger values refuse meshes that would fit, and smaller ones let a solve run
// out of memory. `cargo xtask compare scaling` prints the peaks.

/// No compressed solve takes fewer bytes for its blocks, over all processes: first with nested bases, and
/// then without.
pub(crate) const LEAST_BLOCK_BYTES: [u64; 2] = [300, 700];
/// No solve takes fewer bytes for all else, in each process.
pub(crate) const LEAST_OTHER_BYTES: u64 = 300;
/// No solve takes fewer bytes for each right-hand side.
pub(crate) const BYTES_PER_UNKNOWN: u64 = 24;
/// The values that the forecast expects, for each digit of the tolerance and each doubling of the
/// mesh.
pub(crate) const EXPECTED_VALUES_PER_DIGIT_AND_LEVEL: f64 = 9.5;
/// The bytes that the forecast expects besides the blocks.
pub(crate) const EXPECTED_OTHER_BYTES: f64 = 1500.0;
/// A refinement with interfaces expects so many times that forecast, since its matrix has no
/// symmetry and thin layers crowd its cells. `cargo xtask compare chips` prints the peaks.
pub(crate) const MEDIA_MEMORY_FACTOR: u64 = 5;

// Verification. Larger counts and finer entries make it more certain and slower; `--verify` prints
// its time.

/// By default about this many pairs of triangles are integrated.
pub(crate) const VERIFIED_PAIRS: usize = 40_000_000;
/// By default at least this many rows are computed, however long they are.
pub(crate) const LEAST_VERIFIED_ROWS: usize = 256;
/// The accuracy of its entries, in tolerances.
pub(crate) const VERIFICATION_ACCURACY: f64 = 1e-4;

// From a drawing to its true capacitances. `cargo xtask drawings` holds the estimate against the
// true error and times it, and `cargo xtask compare fastercap` times it beside a peer.

/// The share of a step's energy that the quarters are taken to lack still. Theory gives 1/7 on a
/// well graded mesh, and 1/3 along a wire or in a gap. A larger share costs cells; a smaller one
/// may understate the error.
pub(crate) const REMAINING_SHARE: f64 = 0.5;
/// The same across a blunt edge. The error of the cell on it falls to (1/8)^(4/3) or less, and a
/// cube keeps 0.12 in all.
pub(crate) const EDGE_REMAINING_SHARE: f64 = 0.35;
/// Creases up to this are blunt. It is a little more than that of a right angle.
pub(crate) const BLUNT_CREASE: f64 = 0.34;
/// The same for a long cell whose neighbours across a gap lie obliquely to it. They cannot match,
/// and the error then only halves with the cells, which leaves a share of 1.
pub(crate) const LOCKED_REMAINING_SHARE: f64 = 1.3;
/// That holds for cells that are so many times as long as the gap.
pub(crate) const LOCKED_LENGTH: f64 = 30.0;
/// Towards a tip the share follows from a model of a needle, and is multiplied by this.
pub(crate) const POINTED_MARGIN: f64 = 1.5;
/// A gap is narrow beside a cell if it is below this share of the cell's width. With a larger
/// share, true fringes count as errors.
pub(crate) const NARROW_GAP_SHARE: f64 = 0.25;
/// The energy that is missed in narrow gaps is multiplied by this. A larger margin costs cells.
pub(crate) const NARROW_GAP_MARGIN: f64 = 2.5;
/// The energy that a cell misses at a shallow crease α, over α², σ², its area and its width. The
/// six faces of a cube give 0.12. A larger factor refines facets sooner.
pub(crate) const SHALLOW_EDGE_ENERGY: f64 = 0.15;
/// Hadamard's formula is multiplied by this, since constant densities understate σ² at an edge. A
/// larger margin costs facets.
pub(crate) const SHAPE_MARGIN: f64 = 1.4;
/// The largest share of the accuracy that the solver's tolerance may take. A larger one saves
/// iterations, and leaves less to the mesh.
pub(crate) const MESH_SOLVER_SHARE: f64 = 0.05;
/// The most of the accuracy that the solver's residual may take, and the share that a second solve
/// then aims at. Floating conductors can make it count for much more than elsewhere.
pub(crate) const SOLVER_ERROR_SHARES: [f64; 2] = [0.3, 0.1];
/// A level's own cells are solved again if floating conductors magnify errors by this much more than
/// was expected. Up to that, the residual raises the estimate by a few per cent.
pub(crate) const MAGNIFICATION_SLACK: f64 = 4.0;
/// The farthest ground plane, in sizes of the mesh. It changes a capacitance by about the inverse, and
/// the images of small cells are lost in rounding beyond.
pub(crate) const FARTHEST_GROUND_PLANE: f64 = 1e6;
/// The tolerance on a level's own cells, over the root of the accuracy. A larger one saves
/// iterations, and raises the estimate.
pub(crate) const COARSE_TOLERANCE_SHARE: f64 = 0.03;
/// A level aims at this share of the error that is allowed. A larger one risks another level for a
/// small gain.
pub(crate) const MESH_AIM: f64 = 0.7;
/// One level lowers the error by at most this factor. A longer stride saves levels, and is aimed
/// worse.
pub(crate) const MESH_STRIDE: f64 = 30.0;
/// A level has at least so many times the cells of the last. A few more cost little, and may save a
/// further level.
pub(crate) const LEAST_GROWTH: f64 = 1.2;
/// Cutting a direction into n pieces is expected to divide its error by n to this power. A lower
/// power overshoots, and a higher one takes more levels.
pub(crate) const ERROR_DECAY_POWER: f64 = 3.0;
/// The most pieces into which one level cuts a direction of a cell.
pub(crate) const MOST_PIECES: usize = 8;
/// The rounds in which a plan balances the conductors. Fewer leave the worst one short of the aim.
pub(crate) const PLANNING_ROUNDS: usize = 4;
/// The bisections of the price of a cell, over twelve decades. Fewer overshoot the aim.
pub(crate) const PRICE_BISECTIONS: usize = 12;
/// A matrix is called impossible if its fault is more than so many tolerances. With fewer, a row
/// sum that is truly 0 may be reported.
pub(crate) const IMPOSSIBLE_TOLERANCES: f64 = 10.0;

// The first cells of a drawing. The same commands measure them: each of these costs cells on one
// side, and lets the estimate miss more on the other. `meshing/edges.rs` says what a pull is.

/// Creases above this are sharp. It belongs to a turn of just below 30°.
pub(crate) const SHARP_CREASE: f64 = 0.14;
/// Two directions or normals count as the same if the sine of their angle is below this.
pub(crate) const SAME_DIRECTION_SINE: f64 = 0.5;
/// The distances of the cuts from a sharp edge grow with this power of their number. The rim of a
/// sheet needs 3 for the best rate; a higher power leaves the inner cells coarser.
pub(crate) const GRADING_POWER: f64 = 3.0;
/// A cell may be so many times as long as its distance from an edge beyond its end. Its shorter
/// half is then as long as that distance.
pub(crate) const LAYER_RATIO: f64 = 8.0;
/// The same for the cell on an edge. With 8, the estimate of two close plates is too low.
pub(crate) const FIRST_LAYER_RATIO: f64 = 1.5;
/// For layers, the pull of an edge of the same conductor counts with this share. There is no strong
/// field between the two, so the grading alone nearly serves.
pub(crate) const OWN_LAYER_SHARE: f64 = 0.01;
/// An edge is close if its pull exceeds this times the fourth root of the accuracy.
pub(crate) const CLOSE_PULL: f64 = 7.0;
/// In a cell on an edge, a pull from within it or a rival from beyond its far end is close
/// at this share of that pull.
pub(crate) const RIVAL_PULL_SHARE: f64 = 0.4;
/// An edge with a larger pull is close at any accuracy, and a cell is cut right under it.
pub(crate) const CUT_AT_EDGE_PULL: f64 = 2.0;
/// A cell is cut along the shadow of an edge if that is so many times as long as their gap.
pub(crate) const SHADOW_PER_GAP: f64 = 8.0;
/// That shadow must also be this share of the cut, so that a short edge does not cut a large face.
pub(crate) const LEAST_SHADOW_SHARE: f64 = 0.25;
/// An edge that meets a cell at a small angle makes a tip if it runs beside this share of the cell.
pub(crate) const CONVERGING_SHARE: f64 = 0.25;
/// A cell is pointed if the slope of its width, and a rival's pull on its narrow end, exceed this.
pub(crate) const POINTED_TAPER: f64 = 0.5;
/// A cell along an edge is slender if it is so many times as long as wide.
pub(crate) const SLENDER_ASPECT: f64 = 10.0;
/// It is then pointed from this slope of its width, since its ends have little error to hide that.
pub(crate) const SLENDER_TAPER: f64 = 0.1;
/// The cut for a strip goes through a corner that it would miss by less than this share of its
/// width.
pub(crate) const STRIP_BLUR: f64 = 0.1;
/// The least share of a cell that a cut under an edge takes off.
pub(crate) const LEAST_CUT_SHARE: f64 = 0.01;
/// A cell that comes from so many cuts in turn is not cut again. It bounds the recursion.
pub(crate) const MOST_CUTS_IN_TURN: usize = 200;
/// A face may be left ungraded only if it is smaller than this share of its conductor.
pub(crate) const MINOR_FACE_SIZE: f64 = 0.3;
/// That share times the square of its sharpest crease must also be below so many accuracies. With
/// fewer, a rough surface of many triangles is graded all over.
pub(crate) const MINOR_FACE_ACCURACIES: f64 = 3.0;

// The faces of a drawing, and its curved elements. `cargo test -p bem-laplace meshing` checks the
// faces, and `cargo test -p bem-laplace drawings` the errors.

/// What is flat, straight or rectangular within this share of the scene is made exactly so. It
/// covers files in single precision. The estimate counts what that moves.
pub(crate) const STRAIGHTENING_TOLERANCE: f64 = 4e-6;
/// It is also at most this share of the shortest side in a face, so that no narrow part is lost.
pub(crate) const STRAIGHTENING_PER_SIDE: f64 = 0.05;
/// If that takes more than this share of the accuracy, the faces are made again, more faithfully.
pub(crate) const STRAIGHTENING_SHARE: f64 = 0.1;
/// Triangles are joined into a face only if they bend by less than this angle. A larger one joins
/// the facets of a finely curved surface.
pub(crate) const FLATNESS_PER_LENGTH: f64 = 1e-4;
/// Lengths in a drawing are uncertain by so many units of rounding.
pub(crate) const DRAWING_ROUNDINGS: f64 = 1e4;
/// The longest edges of a face that are tried as the direction of its cuts.
pub(crate) const TRIED_DIRECTIONS: usize = 8;
/// A shorter edge is preferred only if it leaves this share of the misfit, less a little for
/// rounding. It gives its direction less precisely.
pub(crate) const BETTER_DIRECTION: [f64; 2] = [0.9, 0.01];
/// The latest frames that a rectangle is tried in. With fewer, more pairs lose their closed form.
pub(crate) const TRIED_FRAMES: usize = 4;
/// The share of the accuracy that facets may take, and that which new ones aim at. The rest is left
/// to the cells.
pub(crate) const FACET_SHARES: [f64; 2] = [0.8, 0.65];
/// The least and the largest share of the facets' error that one round of bisection marks.
pub(crate) const FACET_MARKED_SHARES: [f64; 2] = [0.1, 0.95];
/// A side of a marked facet is halved if it is bent by this share of the most bent one. A smaller
/// share halves the straight sides on a cylinder too.
pub(crate) const BENT_SIDE_SHARE: f64 = 0.2;

// Dielectrics. `cargo xtask drawings --dielectrics` holds the estimate against the true error, and
// `cargo test -p bem-laplace --test problems dielectrics` checks what is refused.

/// Surfaces of a model touch within the first of these shares of the coordinates, which covers
/// single precision. The second covers six digits, and is tried if the first leaves faults. Larger
/// ones lose thin layers, and smaller ones find holes that were not meant.
pub(crate) const MEDIA_CONTACTS: [f64; 2] = [2e-7, 1e-5];
/// A piece reaches an edge from so many distances of contact, since each cut may stray by one.
pub(crate) const WEDGE_CONTACTS: f64 = 3.0;
/// The places along an edge at which it is looked at. They are odd, so that they miss the
/// corners of a regular drawing. The first one serves alone for the media.
pub(crate) const PROBE_SHARES: [f64; 3] = [0.438_271, 0.071_539, 0.926_153];
/// If a corner is there after all, the place is multiplied by the next of these.
pub(crate) const PROBE_RETREATS: [f64; 3] = [1.0, 0.968_37, 0.871_93];
/// Rays go along these directions and against them. They are oblique for the same reason.
pub(crate) const RAY_DIRECTIONS: [[f64; 3]; 3] = [
    [0.913_545_457, 0.207_911_691, 0.349_848_512],
    [-0.258_819_045, 0.933_580_426, 0.247_403_959],
    [-0.173_648_178, -0.309_016_994, 0.935_896_824],
];
/// The length of a ray, which leaves any scene.
pub(crate) const RAY_LENGTH: f64 = 4.0;
/// The bisections for a crease. With fewer, shallow ones are taken for none.
pub(crate) const CREASE_BISECTIONS: i32 = 12;
/// Two statements of one permittivity that differ by less than this share are a warning and no
/// error, since one may be the other rounded.
pub(crate) const SLIP_OF_PERMITTIVITY: f64 = 0.01;
/// The most flaws that are told. One slip mostly shows in many places.
pub(crate) const MOST_FLAWS: usize = 8;
/// The share of the tolerance for the double layers in the right-hand side.
pub(crate) const JUMP_SHARE: f64 = 0.1;
/// The accuracy of their entries, in tolerances over their largest Δε. A larger one misses that
/// share.
pub(crate) const JUMP_ACCURACY_SHARE: f64 = 0.1;
/// The relative residual of the adjoint systems, times the contrast, and that of their rows on
/// interfaces alone. They only weigh the estimate, which errs by about as much.
pub(crate) const ADJOINT_TOLERANCE: f64 = 3e-2;
/// The most by which a correction lowers their residual. It ends the solve for a conductor whose
/// field reaches no interface.
pub(crate) const ADJOINT_CORRECTION: f64 = 1e-3;
/// An edge of interfaces shapes the first cells if the square of its crease, which is about the
/// energy of its layer, exceeds so many accuracies, or if it is sharp. With 1, a chip has half as
/// many cells again.
pub(crate) const WEAK_EDGE_ACCURACIES: f64 = 10.0;
/// As [`GRADING_POWER`], on an interface. The error there is that of the potential times that of
/// the charge, so the smooth part counts for more. This power leaves equal shares of both parts.
pub(crate) const INTERFACE_GRADING_POWER: f64 = 1.8;
/// On an interface, and at a crease that is sharper than a rim, the share that the quarters lack
/// follows from a model, and is multiplied by this. A larger margin costs cells.
pub(crate) const COVARIANCE_MARGIN: f64 = 1.5;
/// The β of a slender body of high permittivity. With 0.1, the estimate for a floating needle is too
/// low; more costs cells along the rims of thin layers.
pub(crate) const SLENDER_BODY_SLOPE: f64 = 0.4;
/// Half of that error counts at a contrast of so many times the slenderness of a cell. With more, a
/// rod of moderate contrast is taken for a chunky body.
pub(crate) const SLENDER_BODY_CONTRAST: f64 = 4.0;
/// The facets of a smooth conductor shape the first cells of an interface that are longer than this
/// share of their radius of curvature. With less, a thin coat on a ball has ten times the cells.
pub(crate) const FELT_RADIUS_SHARE: f64 = 0.5;
/// From this reflection on, an interface bounds a gap as a conductor does.
pub(crate) const WALL_REFLECTION: f64 = 0.7;

// Integrals over quadrangles. `cargo test -p bem-laplace --lib quads` holds every method to its
// accuracy, and `baca capacitance MESH --accuracy E --verify` gives the true residual.

/// As [`ROW_ERROR_SHARE`], for quadrangles.
pub(crate) const QUAD_ROW_ERROR_SHARE: f64 = 0.05;
/// The accuracy of the diagonal from which the weights of the norm come.
pub(crate) const WEIGHT_ACCURACY: f64 = 1e-4;
/// The longest Gauss rule along one direction of two quadrangles that are apart. Longer ones leave
/// fewer pairs to the slower methods, and slow down the other lanes of their register.
pub(crate) const MOST_POINTS_ALONG: usize = 12;
/// The same for the shortest of the four directions.
pub(crate) const MOST_POINTS_ACROSS: usize = 6;
/// The same if the closed form would serve.
pub(crate) const MOST_POINTS_ALIGNED: usize = 6;
/// The share of the accuracy that a rule of one point may use; it rises to all at five points. The
/// jumps between rules are noise to ACA, and with a share of 1 large blocks reach ranks of 1000.
pub(crate) const SHORT_RULE_ERROR_SHARE: f64 = 0.01;
/// The share of the accuracy that rules for a double layer are chosen for, since its kernel is less
/// smooth. With a larger share they miss the accuracy.
pub(crate) const DIPOLE_RULE_SHARE: f64 = 0.1;
/// A quadrangle lies in the plane of another if its corners are within this of it, which is their
/// rounding. A double layer has no potential there.
pub(crate) const COPLANAR_HEIGHT: f64 = 1e-14;
/// A quadrangle whose area element varies by less counts as a parallelogram.
pub(crate) const LEAST_TAPER: f64 = 1e-6;
/// The rounding error of the closed form, in units of rounding of its largest term.
pub(crate) const ALIGNED_ROUNDINGS: f64 = 8.0;
/// The most points of a fixed rule for the potential of a close quadrangle.
pub(crate) const MOST_OUTER_POINTS: usize = 48;
/// The most lines across a narrow quadrangle. Euler's theorem takes about as many.
pub(crate) const MOST_LINES_ACROSS: usize = 6;
/// The adaptive rule estimates the error of 7 points and uses 15, so its estimate may be this many
/// times the accuracy.
pub(crate) const LINE_ERROR_SLACK: f64 = 10.0;
/// If the terms of Euler's theorem are so many times their sum, they are computed again, more
/// accurately.
pub(crate) const EULER_CANCELLATION: f64 = 4.0;

// Limits of accuracy and of geometry. Lengths are in units of about the size of the mesh.
// `cargo test -p bem-laplace --test problems` solves at many tolerances, scales and shapes, and
// checks what is refused.

/// The finest relative accuracy that entries are computed to. It is near their rounding, so a
/// smaller value only costs time; a larger one limits the tolerances that can be met.
pub(crate) const FINEST_ACCURACY: f64 = 1e-13;
/// The coarsest relative accuracy that entries are computed to. The error models of the rules are
/// not tested at larger values; a smaller one makes rough entries dearer.
pub(crate) const COARSEST_ACCURACY: f64 = 1e-3;
/// Points farther than this from the mesh are refused. With a much larger value squared distances
/// overflow an `f32`; a smaller one refuses points that could be served.
pub(crate) const FARTHEST_POINT: f64 = 1e15;
/// A mesh with a panel of a smaller radius is integrated in double precision. A smaller value lets
/// terms leave the range of `f32`; a larger one slows down more graded meshes.
pub(crate) const SMALLEST_F32_RADIUS: f64 = 1e-8;
/// A triangle is refused unless its area over its radius exceeds this. A smaller value admits
/// triangles whose width is lost in rounding; a larger one refuses usable slivers.
pub(crate) const THINNEST_TRIANGLE: f64 = 1e-15;
/// Two triangles closer than this touch. A larger value refuses narrow gaps; a smaller one misses
/// contacts that rounding has opened.
pub(crate) const TRIANGLE_CONTACT_DISTANCE: f64 = 1e-11;
/// A point lies on the surface if it is closer than this share of the size of the coordinates. A
/// larger value denies more points a gradient; a smaller one lets rounding choose their side.
pub(crate) const POINT_CONTACT_DISTANCE: f64 = 1e-13;

// The choice of method for a pair of triangles. `cargo test -p bem-laplace --lib integrals` holds
// every method to its accuracy, and `cargo bench -p baca-benches -- entries` times those of V.

/// The largest ratio of a triangle's radius to the distance of a singularity at which a fixed rule
/// is used. The rules' error model fails at larger ones; a smaller value sends more pairs to the
/// slower closed forms.
pub(crate) const MAX_RULE_RATIO: f64 = 0.65;
/// For the choice of a rule on another triangle, a triangle counts as a ball of this share of its
/// radius, since only its corners reach the whole. A larger share picks dearer rules; a smaller one
/// misses the accuracy.
pub(crate) const BULK_RADIUS_SHARE: f64 = 0.55;
/// A triangle is a sliver if its squared radius exceeds this times its area. The closed form of the
/// double layer, which loses digits on slivers, then goes on the other triangle. A larger value
/// loses more digits; a smaller one puts the rule on the larger triangle more often.
pub(crate) const SLIVER_ASPECT: f64 = 30.0;
/// A pair is well shaped if the larger squared radius is at most this times the smaller area. Such
/// pairs take the fast methods. A larger value lets narrow features hide between their nodes; a
/// smaller one leaves more pairs to adaptive quadrature.
pub(crate) const WELL_SHAPED_ASPECT: f64 = 8.0;
/// A well-shaped triangle whose radius is at most this times its distance from the other first
/// compares two rules. At larger ratios their difference is no safe estimate of the error; a
/// smaller value leaves more pairs to adaptive quadrature.
pub(crate) const MAX_COMPARED_RULES_RATIO: f64 = 1.3;
/// The error of a rule is taken as this times its difference from a coarser one. With a smaller
/// margin, rules that agree by chance pass; a larger one rejects good results.
pub(crate) const RULE_DIFFERENCE_MARGIN: f64 = 4.0;
/// How much more the double layer amplifies rounding and misleads error estimates than the single
/// layer. A smaller value misses the accuracy; a larger one costs points and double precision.
pub(crate) const DOUBLE_LAYER_MARGIN: f64 = 2.5;
/// The finest accuracy at which rules on both triangles run in single precision. With a smaller
/// value rounding exceeds the accuracy; a larger one halves the SIMD lanes more often.
pub(crate) const F32_RULE_ACCURACY: f64 = 1e-6;
/// The finest accuracies at which the closed forms of V and of K run in single precision. Those of
/// K cancel where the density is steep. With smaller values rounding exceeds the accuracy; larger
/// ones halve the SIMD lanes more often.
pub(crate) const F32_CLOSED_FORM_ACCURACY: [f64; 2] = [2e-6, 6e-5];
/// For touching triangles, the relative error of Gauss's rule with n points is taken as a factor
/// times ρ⁻²ⁿ. The rows are V and K, the columns a common corner and a common edge. Larger factors
/// cost points; smaller ones miss the accuracy on wrinkled grids and folds.
pub(crate) const GAUSS_ERROR_FACTORS: [[f64; 2]; 2] = [[0.5, 1.0], [4.0, 20.0]];
/// For the choice of a rule, a close triangle counts as lying this share of the way from its
/// nearest point to its centroid. A larger share misses the accuracy; a smaller one picks the
/// dearer rule more often.
pub(crate) const BULK_DEPTH_SHARE: f64 = 0.3;
/// The way of which [`BULK_DEPTH_SHARE`] is taken counts as at most this times the distance of the
/// nearest point. A larger value misses the accuracy beside large triangles; a smaller one picks
/// the dearer rule more often.
pub(crate) const MAX_BULK_DEPTH: f64 = 0.7;
/// The most points of a Gauss rule on a line; the rules on triangles need 8. With fewer, more pairs
/// go to adaptive quadrature; with more, one slow pair holds up its whole register for longer.
pub(crate) const MAX_GAUSS_POINTS: usize = 12;
/// The term of fourth order in a far entry of V is taken as this times (trace/R²)², which is about
/// its mean over the directions in a plane. With a larger or a smaller value the errors along a row
/// have one sign, and add up.
pub(crate) const FOURTH_MOMENT_FACTOR: f64 = 0.26;
/// A far entry of V errs by at most a factor times (trace/R²)², and this is the factor for
/// equilateral triangles. A smaller one misses the accuracy; a larger one leaves more pairs to
/// rules.
pub(crate) const EQUILATERAL_MOMENT_ERROR: f64 = 0.8;
/// What a needle adds to [`EQUILATERAL_MOMENT_ERROR`], its fourth moment being 4 times larger. Less
/// misses the accuracy on slivers; more leaves their pairs to rules.
pub(crate) const NEEDLE_MOMENT_ERROR: f64 = 2.4;
/// The roots in a rule may err by this share of the accuracy. Their errors have both signs, so those of
/// 49 roots mostly cancel. With a smaller share, fewer solves can take the processor's own estimate.
pub(crate) const ROOT_ERROR_SHARE: f64 = 0.4;
/// A row of V is computed in passes over this many tiles. Fewer leave the processor waiting for
/// dependent steps; with more, one close pair sends more far ones through the second pass.
pub(crate) const TILES_PER_PASS: usize = 2;
/// The constants in the error model of near dipoles, for the rules of degree 2 and 5. Larger ones
/// pick dearer methods; smaller ones miss the tolerance.
pub(crate) const DIPOLE_RULE_ERRORS: [f64; 2] = [0.15, 0.5];
/// Terms of near dipoles below this share of the tolerance are left out, such as those within a
/// flat face. A larger share lets the omissions add up; a smaller one computes rounding noise.
pub(crate) const NEGLIGIBLE_DIPOLE_SHARE: f64 = 1e-3;

// Adaptive quadrature, for slivers, sharp folds and narrow gaps.
// `cargo test -p bem-laplace --lib meet_the_accuracy` measures its errors.

/// A line of integration is cut where a corner or an edge comes closer than this share of its
/// length. A larger share makes needless pieces; a smaller one lets peaks hide between the nodes.
pub(crate) const LINE_CUT_DISTANCE: f64 = 0.1;
/// Cuts that are closer than this share of a line count as one. A smaller share makes pieces that
/// are lost in rounding; a larger one moves cuts off their singularities.
pub(crate) const SAME_CUT_DISTANCE: f64 = 1e-12;
/// The most bisections of one line. More waste time where rounding keeps the error estimate from
/// falling; fewer stop short of the accuracy.
pub(crate) const MAX_LINE_BISECTIONS: usize = 40;
/// A triangle is integrated as one fan of rays if its shortest edge is at most this times its
/// width, and else as two. A larger value needs more rays on flat triangles; a smaller one doubles
/// the fans more often.
pub(crate) const MAX_FAN_BASE: f64 = 3.0;
/// The share of a fan's tolerance that each adaptive integral gets, along the rays and across them.
/// With a larger share their sum can miss the accuracy; a smaller one costs bisections.
pub(crate) const RAY_TOLERANCE_SHARE: f64 = 0.5;
/// The share of a fan's tolerance that sets the number of rays of a fixed Gauss rule. A larger
/// share can miss the accuracy; a smaller one costs rays.
pub(crate) const FAN_TOLERANCE_SHARE: f64 = 0.25;

// Rough entries of V, which are computed by low-order quadrature.
// `cargo test -p bem-laplace --lib rough_entries` compares their errors with the estimates, and
// `cargo bench -p baca-benches -- solve` times whole solves.

/// What the errors of rough entries add up to along a row, as a share of the sum of their bounds. A
/// smaller share understates the error; a larger one has blocks computed again without need.
pub(crate) const ROUGH_ROW_ERROR_SHARE: f64 = 0.1;
/// The share of their accuracy that close pairs use up, their numbers of points being rounded up. A
/// smaller share understates the error; a larger one has blocks computed again without need.
pub(crate) const CLOSE_PAIR_ERROR_SHARE: f64 = 0.3;
/// This many neighbouring triangles share one guess of the accuracy that they need, the finest
/// among them. More make entries finer than needed; fewer make the search for a block's guess
/// longer.
pub(crate) const TRIANGLES_PER_GUESS: usize = 16;
/// The ratio between successive accuracies that rough blocks can have. A ratio nearer to 1 needs
/// more levels; a smaller one makes blocks finer than they were asked to be.
pub(crate) const ROUGH_LEVEL_RATIO: f64 = 0.5;
/// A block is not rough if more than one in this many of its entries needs adaptive quadrature. A
/// larger number forgoes more rough blocks; a smaller one risks computing slow pairs twice.
pub(crate) const ENTRIES_PER_HARD_PAIR: usize = 16;

// Multipole expansions, and the products with K and K′. `cargo test -p bem-laplace right_hand_side`
// and `cargo test -p bem-laplace --lib normal_derivative` measure their errors, and
// `cargo bench -p baca-benches -- solve/dirichlet` times a solve with K·g.

/// Expansions get this many degrees per digit of accuracy. More make each expansion dearer; fewer
/// make it serve only from farther away.
pub(crate) const DEGREES_PER_DIGIT: f64 = 1.5;
/// The fast multipole method has this many degrees beyond those of [`DEGREES_PER_DIGIT`], since the
/// degrees of source and target add up. More make translations dearer; fewer leave more near pairs.
pub(crate) const FMM_EXTRA_DEGREES: usize = 4;
/// The processes of a team take turns on stretches of this many leaves. Longer stretches balance
/// the work less well; with shorter ones, more clusters are visited by several processes.
pub(crate) const FMM_LEAVES_PER_TURN: usize = 16;
/// Expansions serve only across a gap of at least this share of the radius of each leaf. A wider
/// gap leaves more near pairs; a narrower one needs finer rules on the triangles.
pub(crate) const FMM_LEAF_GAP: f64 = 0.3;
/// At the highest degree p, the bound on the remainder may exceed the tolerance by p + 1 times
/// this, since it is reached only if all sources are in line with the target. More slack misses the
/// tolerance; less leaves more near pairs.
pub(crate) const FMM_REMAINDER_SLACK: f64 = 6.0;
/// The rules on single triangles may be this many times less accurate than a leaf's field, since
/// most triangles lie far from the other cluster. More slack misses the tolerance; less costs
/// points.
pub(crate) const FMM_RULE_SLACK: f64 = 100.0;
/// The field of the strongest leaf is held to this share of the tolerance, before
/// [`FMM_RULE_SLACK`]. A larger share misses the tolerance for very local data; a smaller one costs
/// points.
pub(crate) const FMM_STRONGEST_LEAF_SHARE: f64 = 0.3;
/// What the errors of the closest pairs add up to along a row of K, as a share of the accuracy of
/// each. A smaller share misses the tolerance; a larger one integrates them more finely than
/// needed.
pub(crate) const CLOSE_DIPOLE_ERROR_SHARE: f64 = 0.01;
/// The finest accuracy, relative to the sum of the moduli of all terms, at which expansions are
/// formed in single precision. With a smaller value rounding exceeds it; a larger one halves the
/// SIMD lanes more often.
pub(crate) const F32_EXPANSION_ACCURACY: f64 = 1e-6;
/// The norm of a product with K or K′ is first guessed as this share of the size of its terms. With
/// a larger share the product is repeated more often; a smaller one makes the first try dearer.
pub(crate) const GUESSED_NORM_SHARE: f64 = 0.6;
/// A repeated product with K or K′ aims at this share of the tolerance. A larger share risks a
/// third try; a smaller one makes the second dearer.
pub(crate) const REPEATED_PRODUCT_SHARE: f64 = 0.5;

// The solution at points. `cargo test -p bem-laplace --test problems the_expansions_give` compares
// it with the sums over all triangles.

/// The largest ratio of a cluster's radius to the distance of a point at which its expansion is
/// used. A larger one needs finer rules on the triangles; a smaller one sends points deeper into
/// the tree.
pub(crate) const MAX_MULTIPOLE_RATIO: f64 = 0.65;
/// This many points descend the tree together, as one task. More leave fewer tasks for the threads;
/// fewer fill the SIMD registers less well.
pub(crate) const POINTS_PER_DESCENT: usize = 256;
/// The fields of this many conductors share one descent, and so the closed forms of close triangles.
/// Each takes up to 0.5 kB per triangle for its expansions.
pub(crate) const CONDUCTORS_PER_DESCENT: usize = 32;
/// The error allowed in each cluster's term of the solution, as a share of the tolerance times the
/// largest datum. With a larger share their sum can miss the tolerance; a smaller one costs time.
pub(crate) const SAMPLE_ERROR_SHARE: f64 = 0.02;
/// The error allowed in the terms of a winding number, in space and in the plane. The number only
/// has to be told from ½. A larger error can put a point on the wrong side; a smaller one costs
/// time.
pub(crate) const WINDING_ACCURACY: f64 = 0.01;

// Boundary data. `cargo test -p bem-laplace --test problems a_peak_in_the_data` tries peaks and
// jumps, and `cargo test -p bem-laplace --test formula` the parser.

/// The most subdivisions of one triangle in integrating data. More waste time along a jump, which
/// never converges; fewer leave narrow peaks unresolved. `Surface::project` documents the number.
pub(crate) const MAX_DATA_SUBDIVISIONS: usize = 1000;
/// The finest relative accuracy that data are integrated to, in space and in the plane. A smaller
/// value subdivides on rounding noise; a larger one limits the tolerances that can be met.
pub(crate) const FINEST_DATA_ACCURACY: f64 = 1e-13;
/// The number n of steps of the L² projection on a surface, whose error falls like n·3⁻ⁿ. More gain
/// nothing below rounding; fewer lose digits. Unlike a stopping rule in a norm, a fixed number
/// serves tiny triangles too.
pub(crate) const PROJECTION_STEPS: usize = 38;
/// The most levels of recursion in parsing and evaluating a formula. Many more could overflow the
/// stack; fewer refuse long formulas. The parser's error message names the number.
pub(crate) const MAX_FORMULA_DEPTH: usize = 500;
/// The most operations of a formula. Its evaluation may recurse that deep, so many more overflow the
/// stack of a thread. The parser's error states the number.
pub(crate) const MAX_FORMULA_OPERATIONS: usize = 5000;
/// The relative accuracy of the integrals in the L² error of Neumann data, in space and in the
/// plane. A larger value gives fewer correct digits of that error; a smaller one costs
/// subdivisions.
pub(crate) const NEUMANN_ERROR_ACCURACY: f64 = 1e-4;

// Neumann, Robin and mixed data. `baca solve MESH --neumann … --verify` gives the true residual,
// `cargo xtask compare mixed` the times, and `cargo xtask fluxes` holds the estimate against the true error.

/// The first guess of ‖A·|x|‖/‖b‖. A larger one costs finer entries, and a smaller one a second start.
pub(crate) const MIXED_CANCELLATION: f64 = 3.0;
/// The moduli of the terms in a row of K′ add up to about so many times its jump term σ/2. A smaller
/// value can miss the tolerance, and a larger one costs finer entries.
pub(crate) const FLUX_TERMS_PER_JUMP: f64 = 2.0;
/// A Robin row counts as one of V for the preconditioner if V has at least this factor in it. Either
/// extreme only costs iterations.
pub(crate) const LEAST_FIRST_KIND_SHARE: f64 = 0.9;
/// The error of a product that gives fluxes or potentials, as a share of the tolerance. A larger one
/// shows in the result, and a smaller one costs crosses.
pub(crate) const FLUX_SUM_SHARE: f64 = 0.5;
/// The same for the products that give the flux through a whole part, before the charges are known.
pub(crate) const FLUX_FUNCTIONAL_SHARE: f64 = 0.1;
/// The entries of such a product may err by so many times its accuracy, since few come near their
/// bound; see [`ROW_ERROR_SHARE`].
pub(crate) const SUM_ENTRY_SLACK: f64 = 4.0;
/// Within this over |α| of its rim, a part with Robin data acts as if it had Neumann data. With a larger
/// value the estimate takes that for granted too early, and a smaller one costs cells.
pub(crate) const ROBIN_LAYER: f64 = 0.25;
/// From this share of the rows on, multipoles for all of K′ are quicker than crosses for those rows.
pub(crate) const MULTIPOLE_ROW_SHARE: f64 = 0.3;
/// Data are integrated again without their constant if it is so many times the rest. A larger ratio
/// takes more of the tolerance, and a smaller one more time.
pub(crate) const MOST_CONSTANT_RATIO: f64 = 2.0;
/// The relative residual of the adjoint systems of the fluxes. A larger one blurs the estimate, and a
/// smaller one costs iterations.
pub(crate) const FLUX_ADJOINT_TOLERANCE: f64 = 3e-3;
/// Data that differ from the constant of their region by less than this share are that constant. A
/// smaller share leaves rounding that no mesh can resolve.
pub(crate) const CONSTANT_DATA_ROUNDING: f64 = 1e-12;
/// The largest net flux of Neumann data that is put down to the facets, over the whole flux. A smaller
/// one refuses sound data on coarse curved surfaces, and a larger one accepts more slips.
pub(crate) const MOST_IMBALANCE: f64 = 1e-2;
/// The Dirichlet data of two parts agree if they differ by less than this share of their size. A
/// smaller one takes rounding for a jump.
pub(crate) const DATA_JUMP_SHARE: f64 = 1e-7;
/// The relative permittivity that stands for no flux, where edges get their exponents. It must be far
/// below all true ones, which begin at 1.
pub(crate) const PERMITTIVITY_BEYOND_WALLS: f64 = 1e-6;
/// By how much an entry of K′ from moments errs more than one of V: at most the first, and at most the
/// others times the slope of the line between the centroids and times the tilt between the planes. They
/// are the largest values of 5·P₄, P₅′ and P₄′, with half of the first added for the orders above.
pub(crate) const FLUX_MOMENT_ERRORS: [f64; 3] = [7.5, 15.0, 10.0];
/// Beyond this (SIZE + SIZE′)/R², the moments of K′ are not used even on a flat surface, since the higher
/// orders then matter.
pub(crate) const MOST_MOMENT_RATIO: f64 = 0.03;

// The plane. `cargo test -p bem-laplace plane::` compares the integrals with quadrature, and the
// solutions with known ones.

/// The share of the tolerance for the integrals of the data. They are cheap, and may cancel in b.
pub(crate) const PLANE_DATA_SHARE: f64 = 1e-4;
/// The share for K·g. A larger one saves its crosses, and leaves less for the solver.
pub(crate) const PLANE_DOUBLE_LAYER_SHARE: f64 = 0.03;
/// The share for each of the two systems, whose residuals may add up to √2 times it.
pub(crate) const PLANE_SOLVER_SHARE: f64 = 0.6;
/// The relative error that rounding leaves in a row of entries. A smaller value claims residuals
/// that are not reached.
pub(crate) const PLANE_ROW_ERROR: f64 = 1e-13;
/// However much of b cancels, errors count against at least this share of the data. With a smaller
/// share, an exact answer to data that cancel is not called converged.
pub(crate) const LEAST_DATA_SHARE: f64 = 1e-3;
/// A point touches a segment if it is closer than this share of the size of the coordinates. A
/// larger value refuses narrow gaps; a smaller one misses contacts that rounding has opened.
pub(crate) const SEGMENT_CONTACT_DISTANCE: f64 = 1e-14;
/// A segment crosses a line only if its ends lie more than this on either side. With a smaller
/// margin rounding makes neighbours cross; a larger one misses shallow crossings.
pub(crate) const SEGMENT_CROSSING_MARGIN: f64 = 1e-15;
/// Two segments take the expansion in their moments from this ratio of distance to mean length on,
/// where it errs by about 1e-12. A smaller ratio loses digits; a larger one leaves more pairs to
/// the slower closed forms.
pub(crate) const FAR_SEGMENT_RATIO: f64 = 33.0;
/// The closed forms for two segments lose distance²/(length·length) units of rounding, and yield to
/// a Gauss rule beyond this many. A larger value loses digits; a smaller one takes the slower rule
/// more often.
pub(crate) const MAX_SEGMENT_CANCELLATION: f64 = 5000.0;
/// From this distance, in its own lengths, a segment may take a Gauss rule, which then reaches
/// rounding. A smaller distance loses digits in the rule; a larger one loses them in the closed
/// forms.
pub(crate) const SEGMENT_RULE_DISTANCE: f64 = 3.0;
/// The points of the Gauss rule on a segment that is small beside another. Fewer need a larger
/// [`SEGMENT_RULE_DISTANCE`]; more only cost time.
pub(crate) const SEGMENT_GAUSS_POINTS: usize = 8;
/// The most bisections of one segment in integrating data; a jump takes about 35. More waste time
/// on data that never converge; fewer resolve fewer jumps.
pub(crate) const MAX_SEGMENT_BISECTIONS: usize = 300;
/// The narrowest interval in integrating data, as a share of its segment. The points of a narrower
/// one are lost in rounding; a wider one locates jumps less well.
pub(crate) const NARROWEST_INTERVAL: f64 = 2e-11;
/// Data are evaluated no closer to a vertex than this share of [`NARROWEST_INTERVAL`]. A smaller
/// margin can round to the vertex, where they may be singular; a larger one distorts the last
/// interval.
pub(crate) const VERTEX_MARGIN: f64 = 0.01;
/// The steps of the L² projection on a curve, each of which halves the error. More gain nothing
/// below rounding; fewer lose digits.
pub(crate) const PLANE_PROJECTION_STEPS: usize = 55;
/// The error allowed in the sums that give the solution and its derivatives, as a share of the
/// tolerance times the size of the data. A larger share can miss the tolerance; a smaller one costs
/// crosses.
pub(crate) const PLANE_SAMPLE_ERROR_SHARE: f64 = 0.05;
/// The parameter β of the admissibility condition between points and segments. A larger one makes
/// ACA converge more slowly and less safely; a smaller one leaves more dense blocks.
pub(crate) const PLANE_SAMPLE_ADMISSIBILITY: f64 = 2.0;
/// The share of the tolerance that is kept for the rounding of the closed forms. A larger one costs
/// crosses, and a smaller one ends the convergence sooner across narrow gaps.
pub(crate) const PLANE_ROUNDING_SHARE: f64 = 0.1;

// Cross-sections. `cargo xtask fluxes --plane` holds the estimate against the true error.

/// Curves touch within the first times [`SEGMENT_CONTACT_DISTANCE`]. If that leaves a hole, the second is
/// tried, which covers six digits. Larger distances close true gaps.
pub(crate) const PLANE_CONTACTS: [f64; 2] = [1e3, 2e-6];
/// The most that a first piece is longer than its distance from another edge. A larger ratio lets
/// facing pieces lock to one density, and a smaller one costs pieces.
pub(crate) const PIECE_PER_GAP: f64 = 4.0;
/// The same with boundary conditions. The two walls of a thin body then carry large charges that cancel,
/// so the ripple of one shows on the other.
pub(crate) const WALL_PIECE_PER_GAP: f64 = 2.0;
/// Two edges are parallel if their gap changes by less than this share. A larger one lets the density
/// between them vary unseen.
pub(crate) const PARALLEL_GAP_CHANGE: f64 = 1e-6;
/// The most that a piece is longer than its neighbour. A larger ratio lets a piece hide its error.
pub(crate) const PIECES_PER_NEIGHBOUR: f64 = 4.0;
/// No piece is halved that is only so many times as long as the distance of contact. Shorter ones lose
/// their direction to rounding.
pub(crate) const SHORTEST_PIECE: f64 = 100.0;
/// The share of its error that the halves of a smooth piece keep on an interface. On a conductor they
/// keep half as much.
pub(crate) const SMOOTH_REDUCTION: f64 = 0.25;
/// The most by which one level lowers the error. A longer stride is ill aimed, and a shorter one takes
/// more levels.
pub(crate) const PLANE_STRIDE: f64 = 100.0;
/// The bisections for the error above which a piece is halved. Fewer waste pieces.
pub(crate) const PLANE_PRICE_BISECTIONS: usize = 10;

/// Data are asked for on up to so many triangles at once, in at least so many runs for the threads.
/// Longer runs spare an interpreter calls, and leave the cache.
pub(crate) const MOST_TRIANGLES_PER_DATA_RUN: usize = 256;
pub(crate) const LEAST_DATA_RUNS: usize = 16;
