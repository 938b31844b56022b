//! Entries between one quadrangle and a run of others, one in each lane, by Gauss rules on both.
//!
//! Along a direction of half-length a, at a distance d from the other quadrangle, n points err like
//! ρ⁻²ⁿ with ln ρ = asinh(d/a). So each of the four directions gets its own n, and a thin
//! quadrangle costs little more than a line. A register takes the largest n of its lanes.
//!
//! The kernel of a double layer is h/r³, with the height h of one point over the plane of the
//! other. That height goes into the weights of the first point, so the innermost loop is that of
//! 1/r.

use super::quad::Quad;
use crate::integrals::lanes::{Tile, gathered, tiles};
use crate::integrals::real::Real;
use crate::integrals::rules::{gauss, radau};
use crate::integrals::simd::{MAX_LANES, Pack, Points, dispatch};
use crate::tuning::{
    DIPOLE_RULE_SHARE, LEAST_TAPER, MOST_POINTS_ACROSS, MOST_POINTS_ALIGNED, MOST_POINTS_ALONG,
    SHORT_RULE_ERROR_SHARE,
};
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

// The offsets of the fields of a quadrangle, which is centre + u·ARM_U + v·ARM_V + uv·TWIST for u
// and v from −1 to 1.
const CENTRE: usize = 0;
/// What rounding the centre to single precision has left out.
const CENTRE_REST: usize = 3;
const ARM_U: usize = 6;
const ARM_V: usize = 9;
const TWIST: usize = 12;
/// The area element times the quadrangle's scale: at the centre, and its slopes in u and v.
const WEIGHT: usize = 15;
/// The largest half-length in u and in v.
const HALF_LENGTHS: usize = 18;
/// The normal times the strength of its double layer, or 0 if it carries a single layer.
const DIPOLE: usize = 20;
const FIELDS: usize = 23;

/// The entry of a pair that is too close.
pub(crate) const REFUSED: f64 = -1e30;

/// Whether [`QuadTiles::line`] has found a pair too close to give this `value`.
#[inline(always)]
pub(crate) fn is_refused(value: f64) -> bool {
    value < 0.5 * REFUSED
}

// What a register integrates: 1/r, or the double layer on the own quadrangle or on the others.
const SINGLE: u8 = 0;
const OWN_DOUBLE: u8 = 1;
const OTHERS_DOUBLE: u8 = 2;

/// All quadrangles, laid out for computing the potential of one over another, times the scales of
/// both.
#[derive(Debug, Clone)]
pub(crate) struct QuadTiles<R> {
    pub all: QuadRun<R>,
    /// The kind of each quadrangle alone.
    kinds: Vec<Kind>,
}

/// The rules for one accuracy.
#[derive(Debug, Clone)]
pub(crate) struct QuadRules<R> {
    /// For the single and the double layer, and in each for every [`Taper`]: the largest a/d that
    /// each number of points serves.
    reach: [[[f64; MOST_POINTS_ALONG]; 3]; 2],
    /// For every [`Taper`], the nodes in [−1, 1] and the weights of each rule.
    rules: [[Vec<[R; 2]>; MOST_POINTS_ALONG]; 3],
}

/// Some quadrangles, side by side.
#[derive(Debug, Clone)]
pub(crate) struct QuadRun<R> {
    tiles: Vec<Tile<R, FIELDS>>,
    /// What the quadrangles of each tile have in common.
    kinds: Vec<Kind>,
}

/// How the area element of some quadrangles changes along one direction.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Taper {
    Even,
    /// It falls to 0, as towards the tip of a triangle. Radau's rule takes that at no cost.
    ToTip,
    /// It has any slope, which uses up one degree of Gauss's rule.
    Any,
}

#[derive(Debug, Clone, Copy)]
struct Kind {
    /// Along u and along v.
    tapers: [Taper; 2],
    /// The frame of which all are rectangles, if there is one.
    frame: Option<usize>,
    /// Whether any carries a single layer, and whether any a double layer.
    has_layer: [bool; 2],
}

impl Kind {
    fn of((quad, &strength): (&Quad, &f64)) -> Self {
        let taper = |direction: usize| match () {
            () if direction == 1 && quad.is_triangle() => Taper::ToTip,
            () if quad.slopes()[direction ^ direction_of_u(quad)].abs() <= LEAST_TAPER => {
                Taper::Even
            }
            () => Taper::Any,
        };
        let (has_layer, frame) =
            ([strength == 0.0, strength != 0.0], quad.aligned.map(|own| own.frame));
        Self { has_layer, tapers: [0, 1].map(taper), frame }
    }

    /// What it has in common with the `other`.
    fn and(self, other: Self) -> Self {
        Self {
            has_layer: [0, 1].map(|k| self.has_layer[k] || other.has_layer[k]),
            tapers: [0, 1].map(|k| {
                if self.tapers[k] == other.tapers[k] { self.tapers[k] } else { Taper::Any }
            }),
            frame: self.frame.filter(|_| self.frame == other.frame),
        }
    }
}

/// Whether u runs along s or along t. It takes the longer, since its loop is the innermost, but in
/// a triangle v runs towards the tip.
fn direction_of_u(quad: &Quad) -> usize {
    let [along_s, along_t] = quad.lengths();
    usize::from(along_t > along_s && !quad.is_triangle())
}

fn fields<R: Real>(quad: &Quad, scale: f64, strength: f64) -> [f64; FIELDS] {
    let ([a, b, c, d], lengths, slopes) = (quad.corners, quad.lengths(), quad.slopes());
    let arms = [((b - a) + (c - d)) * 0.25, ((d - a) + (c - b)) * 0.25];
    let (centre, u) = (a + ((b - a) + (c - a) + (d - a)) * 0.25, direction_of_u(quad));
    let rest = Vector(centre.0.map(|x| x - R::of(x).into()));
    let weights = Vector([1.0, 0.5 * slopes[u], 0.5 * slopes[1 - u]]) * (quad.area * scale);
    let vectors = [centre, rest, arms[u], arms[1 - u], ((c - d) - (b - a)) * 0.25, weights];
    let mut fields = [0.0; FIELDS];
    fields[..HALF_LENGTHS].copy_from_slice(vectors.map(|vector| vector.0).as_flattened());
    fields[HALF_LENGTHS..DIPOLE].copy_from_slice(&[0.5 * lengths[u], 0.5 * lengths[1 - u]]);
    fields[DIPOLE..].copy_from_slice(&(quad.normal * strength).0);
    fields
}

impl<R: Real> QuadTiles<R> {
    /// A quadrangle carries a double layer of one of the `strengths`, or a single layer if that is 0.
    pub fn new(quads: &[Quad], scales: &[f64], strengths: &[f64]) -> Self {
        let kinds = Vec::from_iter(quads.iter().zip(strengths).map(Kind::of));
        let common = |run: &[Kind]| run.iter().copied().reduce(Kind::and);
        Self {
            all: QuadRun {
                tiles: tiles(quads.len(), |k| fields::<R>(&quads[k], scales[k], strengths[k])),
                kinds: kinds.chunks(MAX_LANES).filter_map(common).collect(),
            },
            kinds,
        }
    }

    /// Only the quadrangles at these `positions`.
    pub fn gathered(&self, positions: &[usize]) -> QuadRun<R> {
        let common = |run: &[usize]| run.iter().map(|&k| self.kinds[k]).reduce(Kind::and);
        let kinds = positions.chunks(MAX_LANES).filter_map(common).collect();
        QuadRun { tiles: gathered(&self.all.tiles, positions), kinds }
    }

    /// Writes the entries of quadrangle `own` with those of a `run` from `start` on. They have the
    /// layer of the own one if that `is_source`, and else each its own. Pairs that are too close get
    /// a value that [`is_refused`], and the result tells whether there are any.
    pub fn line(
        &self,
        rules: &QuadRules<R>,
        own: usize,
        is_source: bool,
        (run, start): (&QuadRun<R>, usize),
        out: &mut [R],
    ) -> bool {
        dispatch(Line { tiles: self, rules, own, is_source, run, start, out })
    }
}

impl<R: Real> QuadRules<R> {
    /// For entries of this relative `accuracy`.
    pub fn new(accuracy: f64) -> Self {
        let reach = |accuracy: f64, lost: usize| {
            let error =
                |k: usize| accuracy * SHORT_RULE_ERROR_SHARE.powf(1.0 - (k as f64 / 4.0).min(1.0));
            std::array::from_fn(|k| (-error(k).ln() / (2 * k + 2 - lost) as f64).sinh().recip())
        };
        let node = |&(t, weight): &(f64, f64)| [R::of(2.0 * t - 1.0), R::of(weight)];
        Self {
            reach: [accuracy, DIPOLE_RULE_SHARE * accuracy]
                .map(|own| [reach(own, 0), reach(own, 0), reach(own, 1)]),
            rules: [gauss, radau, gauss]
                .map(|rule| std::array::from_fn(|k| rule(k + 1).iter().map(node).collect())),
        }
    }

    /// The shortest rule that serves this `ratio` a/d.
    #[inline(always)]
    fn rule(&self, kernel: u8, taper: Taper, ratio: f64) -> &[[R; 2]] {
        let reach =
            &self.reach[usize::from(kernel != SINGLE)][taper as usize][..MOST_POINTS_ALONG - 1];
        &self.rules[taper as usize]
            [reach.iter().map(|&own| usize::from(own < ratio)).sum::<usize>()]
    }
}

/// One quadrangle per lane.
struct Quads<S: Simd, R: Real> {
    fields: [Pack<S, R>; FIELDS],
    kind: Kind,
}

impl<S: Simd, R: Real> Quads<S, R> {
    #[inline(always)]
    fn vector(&self, field: usize) -> Points<S, R> {
        Points([self.fields[field], self.fields[field + 1], self.fields[field + 2]])
    }

    /// How far they reach from their centres along `direction`, times its length.
    #[inline(always)]
    fn extent(&self, direction: Points<S, R>) -> Pack<S, R> {
        self.vector(ARM_U).dot(direction).abs()
            + self.vector(ARM_V).dot(direction).abs()
            + self.vector(TWIST).dot(direction).abs()
    }

    #[inline(always)]
    fn longest(&self) -> Pack<S, R> {
        self.fields[HALF_LENGTHS].max(self.fields[HALF_LENGTHS + 1])
    }

    #[inline(always)]
    fn shortest(&self) -> Pack<S, R> {
        self.fields[HALF_LENGTHS].min(self.fields[HALF_LENGTHS + 1])
    }

    /// 1 in the lanes that carry a single layer, and 0 in the others.
    #[inline(always)]
    fn is_single(&self) -> Pack<S, R> {
        let Points([x, y, z]) = self.vector(DIPOLE);
        let zero = x.constant(0.0);
        zero.if_below(x.abs() + y.abs() + z.abs(), zero, x.constant(1.0))
    }

    /// The line along u at this `v`: its middle from the centre, its arm, and its area element in
    /// the middle.
    #[inline(always)]
    fn line(&self, v: Pack<S, R>) -> (Points<S, R>, Points<S, R>, Pack<S, R>) {
        let element = v.fma(self.fields[WEIGHT + 2], self.fields[WEIGHT]);
        (self.vector(ARM_V).times(v), self.vector(ARM_U).plus(v, self.vector(TWIST)), element)
    }
}

/// The kernel of [`QuadTiles::line`].
struct Line<'a, R> {
    tiles: &'a QuadTiles<R>,
    rules: &'a QuadRules<R>,
    own: usize,
    is_source: bool,
    run: &'a QuadRun<R>,
    start: usize,
    out: &'a mut [R],
}

impl<R: Real> WithSimd for Line<'_, R> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { tiles, rules, own, is_source, run, start, out } = self;
        let own = Quads {
            fields: tiles.all.tiles[own / MAX_LANES].splat(simd, own % MAX_LANES),
            kind: tiles.kinds[own],
        };
        let is_double = is_source && own.is_single().largest() == 0.0;
        let (lanes, end, mut has_gaps) = (Pack::<S, R>::LANES, start + out.len(), false);
        for at in (start / lanes * lanes..end).step_by(lanes) {
            let others = Quads {
                fields: run.tiles[at / MAX_LANES].load(simd, at % MAX_LANES),
                kind: run.kinds[at / MAX_LANES],
            };
            let (wanted, mut values) =
                (start.max(at) - at..end.min(at + lanes) - at, [R::zero(); MAX_LANES]);
            let is_wanted = if wanted.len() == lanes {
                Pack::splat(simd, 1.0)
            } else {
                values[wanted.clone()].fill(R::one());
                Pack::load(simd, &values, 0)
            };
            let has_layer = if is_source { [!is_double, false] } else { others.kind.has_layer };
            let as_single = if has_layer[1] { is_wanted * others.is_single() } else { is_wanted };
            let mut sum = Pack::splat(simd, 0.0);
            if has_layer[0] {
                sum = entries::<S, R, SINGLE>(rules, &own, &others, as_single);
            }
            if has_layer[1] {
                sum = sum + entries::<S, R, OTHERS_DOUBLE>(rules, &own, &others, is_wanted);
            } else if is_double {
                sum = entries::<S, R, OWN_DOUBLE>(rules, &own, &others, is_wanted);
            }
            has_gaps |= is_refused(sum.smallest());
            sum.store(&mut values, 0);
            out[at + wanted.start - start..][..wanted.len()].copy_from_slice(&values[wanted]);
        }
        has_gaps
    }
}

/// The entries in the lanes where `is_wanted` is 1, and 0 in the others.
#[inline(always)]
fn entries<S: Simd, R: Real, const KERNEL: u8>(
    rules: &QuadRules<R>,
    own: &Quads<S, R>,
    others: &Quads<S, R>,
    mut is_wanted: Pack<S, R>,
) -> Pack<S, R> {
    let zero = is_wanted.constant(0.0);
    let r = (own.vector(CENTRE).minus(others.vector(CENTRE)))
        .minus(others.vector(CENTRE_REST).minus(own.vector(CENTRE_REST)));
    let (source, test) = if KERNEL == OWN_DOUBLE { (own, others) } else { (others, own) };
    let dipole = source.vector(DIPOLE);
    // The height of the test quadrangle's centre, times the strength.
    let height = dipole.dot(r) * if KERNEL == OWN_DOUBLE { -1.0 } else { 1.0 };
    if KERNEL != SINGLE {
        // A double layer has no potential in its own plane.
        is_wanted = zero.if_below(height.abs() + test.extent(dipole), is_wanted, zero);
    }
    let refused = is_wanted * REFUSED;
    // The gap between their shadows on the line of the centres is a lower bound on their distance.
    let square = r.dot(r).max(zero.constant(Pack::<S, R>::TINY.max(1e-36)));
    let gap = (square - own.extent(r) - others.extent(r)) * square.inverse_sqrt() * is_wanted;
    let longest = own.longest().max(others.longest());
    // The closed form is quicker than long rules, but the other methods are not.
    let is_aligned = own.kind.frame.is_some() && own.kind.frame == others.kind.frame;
    let most = if is_aligned { MOST_POINTS_ALIGNED } else { MOST_POINTS_ALONG };
    let has_slope =
        own.kind.tapers.contains(&Taper::Any) || others.kind.tapers.contains(&Taper::Any);
    let reach = &rules.reach[usize::from(KERNEL != SINGLE)]
        [if has_slope { Taper::Any } else { Taper::Even } as usize];
    // Long rules in all four directions are slower than any of those.
    let narrowest = own.shortest().min(others.shortest());
    let least =
        (longest * reach[most - 1].recip()).max(narrowest * reach[MOST_POINTS_ACROSS - 1].recip());
    let inverse = gap.if_below(least, zero, zero.constant(1.0) / gap);
    let nearest = inverse.largest();
    if nearest == 0.0 {
        return refused;
    }
    let [own_u, own_v] = [
        own.fields[HALF_LENGTHS].largest() * nearest,
        own.fields[HALF_LENGTHS + 1].largest() * nearest,
    ];
    let (own_u, own_v) = (
        rules.rule(KERNEL, own.kind.tapers[0], own_u),
        rules.rule(KERNEL, own.kind.tapers[1], own_v),
    );
    let other_u = rules.rule(
        KERNEL,
        others.kind.tapers[0],
        (others.fields[HALF_LENGTHS] * inverse).largest(),
    );
    let other_v = rules.rule(
        KERNEL,
        others.kind.tapers[1],
        (others.fields[HALF_LENGTHS + 1] * inverse).largest(),
    );

    let (mut total, mut weights) = (zero, [zero; MOST_POINTS_ALONG]);
    for &[v, line_weight] in own_v {
        let (middle, arm, element) = own.line(zero.like(v));
        for (weight, &[u, own_weight]) in weights.iter_mut().zip(own_u) {
            *weight = zero.like(u).fma(own.fields[WEIGHT + 1], element)
                * zero.like(own_weight * line_weight);
            if KERNEL == OTHERS_DOUBLE {
                *weight = *weight * zero.like(u).fma(dipole.dot(arm), dipole.dot(middle) + height);
            }
        }
        let (start, doubled, arm_square) =
            (r.plus(zero.constant(1.0), middle), arm.times(zero.constant(2.0)), arm.dot(arm));
        for &[v, line_weight] in other_v {
            let (middle, other_arm, element) = others.line(zero.like(v));
            // Each pair of lines has a sum of its own, so that rounding does not pile up.
            let (start, mut of_lines) = (start.minus(middle), zero);
            for &[u, weight] in other_u {
                // Along the own line, the squared distance is a quadratic in u.
                let offset = start.plus(zero.like(-u), other_arm);
                let (constant, linear, mut sum) = (offset.dot(offset), offset.dot(doubled), zero);
                for (&[u, _], &weight) in own_u.iter().zip(&weights) {
                    let u = zero.like(u);
                    let square = arm_square.fma(u, linear).fma(u, constant);
                    sum = match KERNEL {
                        SINGLE => square.add_power::<false>(weight, sum),
                        _ => square.add_power::<true>(weight, sum),
                    };
                }
                let weight = zero.like(u).fma(others.fields[WEIGHT + 1], element)
                    * zero.like(weight * line_weight);
                if KERNEL == OWN_DOUBLE {
                    sum =
                        sum * zero.like(u).fma(dipole.dot(other_arm), dipole.dot(middle) + height);
                }
                of_lines = sum.fma(weight, of_lines);
            }
            total = total + of_lines;
        }
    }
    let total = if KERNEL == SINGLE {
        total.sum_of_powers::<false>()
    } else {
        total.sum_of_powers::<true>()
    };
    gap.if_below(least, refused, total)
}
