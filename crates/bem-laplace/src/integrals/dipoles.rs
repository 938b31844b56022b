//! The double layer of runs of triangles, which lie in the lanes, on one other triangle.
//!
//! Its kernel is h(x)·g(y)/r³, where h is the height of x over the plane of y. A pair takes the rule
//! of degree 2 or 5 if its error is small in absolute terms, so smooth surfaces and small data are cheap.

use super::lanes::{Node, Tile, mean_by_rule, nodes, tiles};
use super::pair::{Kernel, LARGEST_RATIO};
use super::panel::Panel;
use super::real::Real;
use super::rules::{DEGREE_2, DEGREE_5};
use super::simd::{MAX_LANES, Pack, Points, dispatch};
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

/// So many panels make a run.
pub(crate) const RUN_OF_PANELS: usize = MAX_LANES;

// The fields of a triangle. The first five are vectors.
const CENTROID: usize = 0;
/// What rounding the centroid to single precision has left out.
const CENTROID_REST: usize = 3;
const ARM_0: usize = 6;
const ARM_1: usize = 9;
const NORMAL: usize = 12;
/// g times the area: at the centroid, and its change along both arms.
const DENSITY: usize = 15;
const RADIUS: usize = 18;
const FIELDS: usize = 19;

/// With ε the larger ratio of radius to distance, and h and g as their value at the centroid and their change,
/// the rule of degree p is taken to err by its constant times εᵖ⁻¹(ε|h| + |δh|)(ε|g| + |δg|)/r³.
const ERROR_CONSTANTS: [f64; 2] = [0.15, 0.5];
/// Terms below this share of the tolerance are left out, as those within a flat face are.
const NEGLIGIBLE: f64 = 1e-3;

/// A double layer with a linear density on each panel.
pub(crate) struct Dipoles<R> {
    tiles: Vec<Tile<R, FIELDS>>,
    count: usize,
    rules: ([Node<R>; 3], [Node<R>; 7]),
    /// The densities are divided by this.
    size: f64,
}

impl<R: Real> Dipoles<R> {
    /// `density` gives the values at the corners of a panel.
    pub fn new(panels: &[Panel], density: impl Fn(usize) -> [f64; 3] + Sync) -> Self {
        let size = (0..panels.len()).map(|k| Kernel::Double(density(k)).size()).fold(0.0, f64::max);
        let fields = |k: usize| {
            let Panel { corners, centroid, radius, area, normal } = panels[k];
            let [a, b, c] = density(k).map(|value| value / size);
            let mean = (a + b + c) / 3.0;
            // Smaller values would end as subnormal numbers, which are slow.
            let density = [mean, a - mean, b - mean]
                .map(|value| if value.abs() < 1e-18 { 0.0 } else { value * area });
            let rest = Vector(centroid.0.map(|x| x - R::of(x).into()));
            let vectors = [centroid, rest, corners[0] - centroid, corners[1] - centroid, normal];
            let mut fields = [radius; FIELDS];
            fields[..DENSITY].copy_from_slice(vectors.map(|vector| vector.0).as_flattened());
            fields[DENSITY..RADIUS].copy_from_slice(&density);
            fields
        };
        let (count, rules) = (panels.len(), (nodes(DEGREE_2), nodes(DEGREE_5)));
        Self { tiles: tiles(count, fields), count, rules, size }
    }

    /// The mean over the panel `test` of the field of the panels in the listed `runs`. Panels whose
    /// term could err by more than `tolerance` are left out, and added to `close`.
    pub fn mean(&self, test: usize, runs: &[usize], tolerance: f64, close: &mut Vec<usize>) -> f64 {
        let tolerance = tolerance / self.size;
        self.size * dispatch(Mean { dipoles: self, test, runs, tolerance, close })
    }
}

struct Mean<'a, R> {
    dipoles: &'a Dipoles<R>,
    test: usize,
    runs: &'a [usize],
    tolerance: f64,
    close: &'a mut Vec<usize>,
}

#[inline(always)]
fn vector<S: Simd, R: Real>(fields: &[Pack<S, R>; FIELDS], at: usize) -> Points<S, R> {
    Points([fields[at], fields[at + 1], fields[at + 2]])
}

/// The modulus at the centroid times `ratio`, plus the largest change to a corner.
#[inline(always)]
fn variation<S: Simd, R: Real>([mean, a, b]: [Pack<S, R>; 3], ratio: Pack<S, R>) -> Pack<S, R> {
    mean.abs().fma(ratio, a.abs().max(b.abs()).max((a + b).abs()))
}

/// Of h·g/r³. Ratios come first, so that nothing leaves the range of single precision.
#[inline(always)]
fn size<S: Simd, R: Real>(
    height: [Pack<S, R>; 3],
    density: [Pack<S, R>; 3],
    inverse: Pack<S, R>,
    ratio: Pack<S, R>,
) -> Pack<S, R> {
    (variation(height, ratio) * inverse) * (variation(density, ratio) * inverse * inverse)
}

impl<R: Real> WithSimd for Mean<'_, R> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { dipoles: Dipoles { tiles, count, rules, .. }, test, runs, tolerance, close } =
            self;
        let test = tiles[test / MAX_LANES].splat(simd, test % MAX_LANES);
        let (arms, zero) = ([vector(&test, ARM_0), vector(&test, ARM_1)], Pack::splat(simd, 0.0));
        let (one, mut total) = (zero.constant(1.0), zero);
        let numbers: [R; MAX_LANES] = std::array::from_fn(|lane| R::of(lane as f64));
        for &run in runs {
            for at in (0..MAX_LANES.min(count - run * MAX_LANES)).step_by(Pack::<S, R>::LANES) {
                let trial = tiles[run].load(simd, at);
                let mut r = vector(&test, CENTROID).minus(vector(&trial, CENTROID));
                if R::IS_SINGLE {
                    r = r.minus(vector(&trial, CENTROID_REST).minus(vector(&test, CENTROID_REST)));
                }
                let normal = vector(&trial, NORMAL);
                let height = [normal.dot(r), normal.dot(arms[0]), normal.dot(arms[1])];
                let density = vector(&trial, DENSITY).0;

                let (a, b) = (test[RADIUS], trial[RADIUS]);
                let inverse = one / (r.dot(r).sqrt() - a.min(b)).max(a.max(b));
                let ratio = a.max(b) * inverse;
                let third_order = size(height, density, inverse, ratio) * ratio;
                let error = third_order * (ratio * ratio) * (ratio * ERROR_CONSTANTS[1]);
                let is_close = error.if_below(zero.constant(tolerance), zero, one);
                let is_close = ratio.if_below(zero.constant(LARGEST_RATIO), is_close, one);
                let end = zero.constant((count - run * MAX_LANES) as f64);
                let counts = Pack::load(simd, &numbers, at).if_below(end, one, zero);
                let (is_close, is_served) = (is_close * counts, (one - is_close) * counts);

                if (size(height, density, inverse, one) * is_served).largest()
                    > NEGLIGIBLE * tolerance
                {
                    let trial = [vector(&trial, ARM_0), vector(&trial, ARM_1)];
                    let term = match (third_order * is_served).largest() * ERROR_CONSTANTS[0]
                        < tolerance
                    {
                        true => mean_by_rule::<S, R, true>(
                            &rules.0,
                            [arms, trial],
                            r,
                            [height, density],
                        ),
                        false => mean_by_rule::<S, R, true>(
                            &rules.1,
                            [arms, trial],
                            r,
                            [height, density],
                        ),
                    };
                    total = total + zero.if_below(is_served, term, zero);
                }
                if is_close.sum() > 0.0 {
                    let mut flags = [R::zero(); MAX_LANES];
                    is_close.store(&mut flags, 0);
                    let lanes = (0..Pack::<S, R>::LANES).filter(|&lane| flags[lane] > R::zero());
                    close.extend(lanes.map(|lane| run * MAX_LANES + at + lane));
                }
            }
        }
        total.sum()
    }
}
