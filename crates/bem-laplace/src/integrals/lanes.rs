//! Triangles that lie in the lanes of a register, and rules on pairs of them.

use super::panel::Panel;
use super::real::Real;
use super::rules::{BATCH, RULES, Rule};
use super::simd::{MAX_LANES, Pack, Points};
use pulp::Simd;
use rayon::prelude::*;
use surface_mesh::Vector;

/// `N` numbers, called fields, for each of a run of [`MAX_LANES`] panels, stored field by field. It
/// is aligned so that no register straddles two cache lines.
#[derive(Debug, Clone)]
#[repr(align(64))]
pub(super) struct Tile<R, const N: usize>(pub [[R; MAX_LANES]; N]);

/// Lays the `fields` of `count` panels into tiles. The last panel is repeated to fill the last
/// tile.
pub(super) fn tiles<R: Real, const N: usize>(
    count: usize,
    fields: impl Fn(usize) -> [f64; N] + Sync,
) -> Vec<Tile<R, N>> {
    (0..count.div_ceil(MAX_LANES))
        .into_par_iter()
        .map(|number| tile(number, count, &fields))
        .collect()
}

/// The one of those [`tiles`] that has this `number`.
pub(super) fn tile<R: Real, const N: usize>(
    number: usize,
    count: usize,
    fields: impl Fn(usize) -> [f64; N],
) -> Tile<R, N> {
    let (first, mut own, mut tile) =
        (number * MAX_LANES, [0.0; N], Tile([[R::zero(); MAX_LANES]; N]));
    for lane in 0..MAX_LANES {
        if first + lane < count {
            own = fields(first + lane);
        }
        tile.0.iter_mut().zip(own).for_each(|(field, value)| field[lane] = R::of(value));
    }
    tile
}

/// The panels at these `positions` of some `tiles`, in tiles of their own that are filled up alike.
pub(super) fn gathered<R: Real, const N: usize>(
    tiles: &[Tile<R, N>],
    positions: &[usize],
) -> Vec<Tile<R, N>> {
    let tile = |run: &[usize]| {
        let mut tile = tiles[run[0] / MAX_LANES].clone();
        for lane in 0..MAX_LANES {
            let position = run[lane.min(run.len() - 1)];
            if position != run[0] / MAX_LANES * MAX_LANES + lane {
                let fields = tile.0.iter_mut().zip(&tiles[position / MAX_LANES].0);
                fields.for_each(|(field, source)| field[lane] = source[position % MAX_LANES]);
            }
        }
        tile
    };
    positions.chunks(MAX_LANES).map(tile).collect()
}

impl<R: Real, const N: usize> Tile<R, N> {
    /// The fields of the panels from `at` on, one panel per lane.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, at: usize) -> [Pack<S, R>; N] {
        let mut packs = [Pack::splat(simd, 0.0); N];
        for (pack, field) in packs.iter_mut().zip(&self.0) {
            *pack = Pack::load(simd, field, at);
        }
        packs
    }

    /// The fields of the panel `at`, in every lane.
    #[inline(always)]
    pub fn splat<S: Simd>(&self, simd: S, at: usize) -> [Pack<S, R>; N] {
        let mut packs = [Pack::splat(simd, 0.0); N];
        for (pack, field) in packs.iter_mut().zip(&self.0) {
            *pack = pack.like(field[at]);
        }
        packs
    }
}

// The offsets of the fields that all tiles of single triangles begin with. Each is a vector.
const CENTROID: usize = 0;
/// What rounding the centroid to single precision has left out.
const CENTROID_REST: usize = 3;
/// The two vectors from the centroid to the first two corners.
const ARMS: usize = 6;
/// The number of fields that [`placed`] sets. A kernel's further fields start here.
pub(super) const OWN_FIELDS: usize = 12;

/// The fields that locate `panel`, which are its centroid and its arms, followed by zeros.
pub(super) fn placed<R: Real, const N: usize>(panel: &Panel) -> [f64; N] {
    let Panel { corners, centroid, .. } = *panel;
    let rest = Vector(centroid.0.map(|x| x - R::of(x).into()));
    let (vectors, mut fields) =
        ([centroid, rest, corners[0] - centroid, corners[1] - centroid], [0.0; N]);
    fields[..OWN_FIELDS].copy_from_slice(vectors.map(|vector| vector.0).as_flattened());
    fields
}

/// One triangle per lane, with fields that begin as in [`placed`].
#[derive(Clone, Copy)]
pub(super) struct Triangles<S: Simd, R: Real, const N: usize>(pub [Pack<S, R>; N]);

impl<S: Simd, R: Real, const N: usize> Triangles<S, R, N> {
    /// The three fields from `field` on, as a vector.
    #[inline(always)]
    pub fn vector(&self, field: usize) -> Points<S, R> {
        Points([self.0[field], self.0[field + 1], self.0[field + 2]])
    }

    /// The vectors from the centroid to the first two corners.
    #[inline(always)]
    pub fn arms(&self) -> [Points<S, R>; 2] {
        [self.vector(ARMS), self.vector(ARMS + 3)]
    }

    /// This centroid less that of `other`. In single precision the parts lost to rounding are added
    /// back, so that close centroids keep their digits.
    #[inline(always)]
    pub fn offset_from(&self, other: &Self) -> Points<S, R> {
        let r = self.vector(CENTROID).minus(other.vector(CENTROID));
        if R::IS_SINGLE {
            r.minus(other.vector(CENTROID_REST).minus(self.vector(CENTROID_REST)))
        } else {
            r
        }
    }
}

/// A point of a rule as (u, v, weight). It lies at the centroid plus u and v times the arms to the
/// first two corners.
pub(super) type Node<R> = [R; 3];

/// The first `N` points of a rule.
pub(super) fn nodes<R: Real, const N: usize>(rule: usize) -> [Node<R>; N] {
    let Rule { s, t, weights, .. } = &RULES[rule];
    std::array::from_fn(|k| [R::of(1.0 - s[k] - 2.0 * t[k]), R::of(s[k] - t[k]), R::of(weights[k])])
}

/// A linear function on a triangle: its value at the centroid, and its change along both arms.
pub(super) type Linear<S, R> = [Pack<S, R>; 3];

/// The height of each of two triangles over the plane of the other, from their normals and their
/// `arms`. `r` is the first centroid less the second.
#[inline(always)]
pub(super) fn heights<S: Simd, R: Real>(
    [first, second]: [Points<S, R>; 2],
    arms: [[Points<S, R>; 2]; 2],
    r: Points<S, R>,
) -> [Linear<S, R>; 2] {
    [
        [second.dot(r), second.dot(arms[0][0]), second.dot(arms[0][1])],
        [first.dot(r) * -1.0, first.dot(arms[1][0]), first.dot(arms[1][1])],
    ]
}

/// The mean of 1/r by one `rule` of at most [`BATCH`] points on two triangles with these `arms`.
/// `r` is the first centroid less the second. Each root may have this relative `error`.
#[inline(always)]
pub(super) fn mean_by_rule<S: Simd, R: Real>(
    rule: &[Node<R>],
    arms: [[Points<S, R>; 2]; 2],
    r: Points<S, R>,
    error: f64,
) -> Pack<S, R> {
    match R::IS_SINGLE && r.0[0].rough_inverse_sqrt().1 <= error {
        true => sums_by_rule::<S, R, false, true>(rule, arms, r, [[r.0; 2]; 2])[0],
        false => means_by_rule::<S, R, false>(rule, arms, r, [[r.0; 2]; 2])[0],
    }
}

/// If `CUBE`, two means of f(x)·g(y)/r³ by one `rule` on both triangles. `functions` has for each
/// mean the linear f on the first triangle and g on the second. The two share their square roots,
/// which are most of the work. Otherwise the first result is [`mean_by_rule`].
#[inline(always)]
pub(super) fn means_by_rule<S: Simd, R: Real, const CUBE: bool>(
    rule: &[Node<R>],
    arms: [[Points<S, R>; 2]; 2],
    r: Points<S, R>,
    functions: [[Linear<S, R>; 2]; 2],
) -> [Pack<S, R>; 2] {
    let [first, second] = sums_by_rule::<S, R, CUBE, false>(rule, arms, r, functions);
    [first.sum_of_powers::<CUBE>(), second.sum_of_powers::<CUBE>()]
}

/// [`means_by_rule`] before [`Pack::sum_of_powers`]. If it `IS_ROUGH`, it is the finished mean of 1/r
/// by [`Pack::rough_inverse_sqrt`].
#[inline(always)]
fn sums_by_rule<S: Simd, R: Real, const CUBE: bool, const IS_ROUGH: bool>(
    rule: &[Node<R>],
    [[first, second], trial]: [[Points<S, R>; 2]; 2],
    r: Points<S, R>,
    functions: [[Linear<S, R>; 2]; 2],
) -> [Pack<S, R>; 2] {
    let zero = r.0[0].constant(0.0);
    let mut points = [(zero, [zero; 2]); BATCH];
    for ((square, factors), &[u, v, weight]) in points.iter_mut().zip(rule) {
        let (u, v) = (zero.like(u), zero.like(v));
        let x = first.times(u).plus(v, second);
        (*square, *factors) = (x.dot(x), [zero.like(weight); 2]);
        for k in 0..if CUBE { 2 } else { 0 } {
            let [mean, a, b] = functions[k][0];
            factors[k] = factors[k] * u.fma(a, v.fma(b, mean));
        }
    }
    let (mut totals, start) = ([zero; 2], Points([zero; 3]).minus(r));
    let (first, second) = (first.times(zero.constant(-2.0)), second.times(zero.constant(-2.0)));
    for &[s, t, weight] in rule {
        let (s, t) = (zero.like(s), zero.like(t));
        // With x and y measured from the first centroid, r² = |x|² + |y|² − 2x·y.
        let y = start.plus(s, trial[0]).plus(t, trial[1]);
        let (own, along_u, along_v, mut sums) = (y.dot(y), y.dot(first), y.dot(second), [zero; 2]);
        for (&(square, factors), &[u, v, _]) in points.iter().zip(rule) {
            let squared = along_u.fma(zero.like(u), along_v.fma(zero.like(v), own + square));
            sums = match IS_ROUGH {
                true => [squared.rough_inverse_sqrt().0.fma(factors[0], sums[0]), zero],
                false => squared.add_powers::<CUBE>(factors, sums),
            };
        }
        for k in 0..2 {
            let [mean, a, b] = functions[k][1];
            let sum = if CUBE { sums[k] * s.fma(a, t.fma(b, mean)) } else { sums[k] };
            totals[k] = sum.fma(zero.like(weight), totals[k]);
        }
    }
    totals
}
