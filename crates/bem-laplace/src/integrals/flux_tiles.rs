//! Entries of K′ between one triangle and a run of others, one in each lane.
//!
//! A far entry is the derivative of the expansion in `tiles.rs` along the normal of the test
//! triangle. Closer pairs take the rule of degree 5 on both. The kernel is h/r³, where h is the
//! height over the plane of the test triangle, so both serve much closer on a smooth surface.

use super::lanes::{self, Node, Tile, means_by_rule, nodes, tiles};
use super::panel::Panel;
use super::quads::{REFUSED, is_refused};
use super::real::Real;
use super::rules::DEGREE_5;
use super::simd::{MAX_LANES, Pack, dispatch};
use super::tiles::{self, RADIUS, SIZE, SKEWS, TRACE, WEIGHT, along};
use crate::tuning::{
    DIPOLE_RULE_ERRORS, FLUX_MOMENT_ERRORS, FOURTH_MOMENT_FACTOR, MAX_RULE_RATIO, MOST_MOMENT_RATIO,
};
use pulp::{Simd, WithSimd};

/// The normal follows the fields of the single layer.
const NORMAL: usize = tiles::FIELDS;
const FIELDS: usize = NORMAL + 3;

type Triangles<S, R> = lanes::Triangles<S, R, FIELDS>;

/// Some panels, laid out for computing ∫∫ ∂ₙ₍ₓ₎(1/r) times the scales of both.
#[derive(Debug, Clone)]
pub(crate) struct FluxTiles<R> {
    tiles: Vec<Tile<R, FIELDS>>,
    rule: [Node<R>; 7],
    /// The error allowed, relative to ∫∫ 1/r².
    accuracy: f64,
}

impl<R: Real> FluxTiles<R> {
    /// For so many panels. `panel` gives each with its scale.
    pub fn new(count: usize, panel: impl Fn(usize) -> (Panel, f64) + Sync, accuracy: f64) -> Self {
        let fields = |k: usize| {
            let (own, mut fields) = (panel(k), [0.0; FIELDS]);
            fields[..NORMAL].copy_from_slice(&tiles::fields::<R>(own));
            fields[NORMAL..].copy_from_slice(&own.0.normal.0);
            fields
        };
        Self { tiles: tiles(count, fields), rule: nodes(DEGREE_5), accuracy }
    }

    /// Only the panels at these `positions`.
    pub fn gathered(&self, positions: &[usize]) -> Self {
        Self { tiles: lanes::gathered(&self.tiles, positions), ..*self }
    }

    /// Writes the entries of panel `own`, which `is_test` or else has the charge, with the `others`
    /// from `start` on. Pairs that are too close get a value that [`is_refused`], and the result
    /// tells whether there may be any.
    pub fn line(
        &self,
        own: usize,
        is_test: bool,
        (others, start): (&Self, usize),
        out: &mut [R],
    ) -> bool {
        dispatch(Line { tiles: self, own, is_test, others, start, out })
    }

    /// The entries by moments, or else by the rule.
    #[inline(always)]
    fn entries<S: Simd>(&self, test: &Triangles<S, R>, source: &Triangles<S, R>) -> Pack<S, R> {
        let far = far(self.accuracy, test, source);
        if !is_refused(far.smallest()) {
            return far;
        }
        far.if_below(far.constant(0.5 * REFUSED), self.near(test, source), far)
    }

    /// The entries by the rule, whose error is that of `dipoles.rs` for a constant density.
    #[inline(always)]
    fn near<S: Simd>(&self, test: &Triangles<S, R>, source: &Triangles<S, R>) -> Pack<S, R> {
        let (r, normal, arms) =
            (test.offset_from(source), test.vector(NORMAL), [test.arms(), source.arms()]);
        let (zero, one) = (r.0[0].constant(0.0), r.0[0].constant(1.0));
        let height @ [mean, first, second] =
            [normal.dot(r) * -1.0, normal.dot(arms[1][0]), normal.dot(arms[1][1])];
        let (a, b) = (test.0[RADIUS], source.0[RADIUS]);
        let inverse = one / (r.dot(r).sqrt() - a.min(b)).max(a.max(b));
        let (ratio, change) =
            (a.max(b) * inverse, first.abs().max(second.abs()).max((first + second).abs()));
        let error = (ratio * ratio)
            * (ratio * ratio)
            * ratio
            * (mean.abs().fma(ratio, change) * inverse * DIPOLE_RULE_ERRORS[1]);
        let is_served = error.if_below(one.constant(self.accuracy), one, zero);
        let is_served = ratio.if_below(one.constant(MAX_RULE_RATIO), is_served, zero);
        if is_served.largest() == 0.0 {
            return one.constant(REFUSED);
        }
        // The height is multiplied by a weight first, so that nothing leaves the range of `f32`.
        let weight = source.0[WEIGHT];
        let height = [height[0] * weight, height[1] * weight, height[2] * weight];
        let functions = [[[one, zero, zero], height], [[zero; 3]; 2]];
        let mean = means_by_rule::<S, R, true>(&self.rule, arms, r, functions)[0];
        zero.if_below(is_served, mean * test.0[WEIGHT], one.constant(REFUSED))
    }
}

/// The entries by moments, unless those would miss the `accuracy`.
#[inline(always)]
fn far<S: Simd, R: Real>(
    accuracy: f64,
    test: &Triangles<S, R>,
    source: &Triangles<S, R>,
) -> Pack<S, R> {
    let (r, normal) = (test.offset_from(source), test.vector(NORMAL));
    let one = r.0[0].constant(1.0);
    let (inverse, step) = (r.dot(r).inverse_sqrt(), one / r.dot(r));
    let ([second, third, skew], [other_second, other_third, other_skew]) =
        (along(test, r, step), along(source, r, step));
    // Each term of the expansion is a polynomial in R over a power of its length, and the derivative
    // of that power is the exponent times this.
    let falling = normal.dot(r) * step * -1.0;
    let traces = (test.0[TRACE] + source.0[TRACE]) * step;
    let of_powers = traces.fma(traces.fma(one * (5.0 * FOURTH_MOMENT_FACTOR), one * -1.5), one)
        + (second + other_second) * 1.25
        + (third - other_third) * 1.75
        + (skew - other_skew) * step * 7.5;
    // The arms of the test triangle are normal to the step, so only the other polynomials change.
    let [u, v] = source.arms();
    let ([p0, p1], [q0, q1]) =
        ([u.dot(r) * step, v.dot(r) * step], [u.dot(normal) * step, v.dot(normal) * step]);
    let of_polynomials = (q0 * (p0 + p0 + p1)).fma(one - p1, q1 * (p0 + p1 + p1) * (one - p0))
        * 0.25
        - q0.fma(source.0[SKEWS], q1 * source.0[SKEWS + 1]) * step * 1.5;
    let value =
        falling.fma(of_powers, of_polynomials) * (inverse * test.0[WEIGHT]) * source.0[WEIGHT];

    let [most, per_slope, per_tilt] = FLUX_MOMENT_ERRORS;
    let [x, y, z] = normal.cross(source.vector(NORMAL)).0;
    let growth = (normal.dot(r).abs() * inverse)
        .fma(one * per_slope, (x.abs() + y.abs() + z.abs()) * per_tilt)
        .min(one * most);
    let (ratio, refused) = ((test.0[SIZE] + source.0[SIZE]) * step, one * REFUSED);
    let value = (ratio * ratio * growth).if_below(one * accuracy, value, refused);
    ratio.if_below(one * MOST_MOMENT_RATIO, value, refused)
}

/// The kernel of [`FluxTiles::line`].
struct Line<'a, R> {
    tiles: &'a FluxTiles<R>,
    own: usize,
    is_test: bool,
    others: &'a FluxTiles<R>,
    start: usize,
    out: &'a mut [R],
}

impl<R: Real> WithSimd for Line<'_, R> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { tiles, own, is_test, others, start, out } = self;
        let own = lanes::Triangles(tiles.tiles[own / MAX_LANES].splat(simd, own % MAX_LANES));
        let (lanes, end, mut least) =
            (Pack::<S, R>::LANES, start + out.len(), Pack::splat(simd, 0.0));
        for at in (start / lanes * lanes..end).step_by(lanes) {
            let other = lanes::Triangles(others.tiles[at / MAX_LANES].load(simd, at % MAX_LANES));
            let entries =
                if is_test { tiles.entries(&own, &other) } else { tiles.entries(&other, &own) };
            let (wanted, mut values) =
                (start.max(at) - at..end.min(at + lanes) - at, [R::zero(); MAX_LANES]);
            least = least.min(entries);
            entries.store(&mut values, 0);
            if wanted.len() == lanes {
                out[at - start..][..lanes].copy_from_slice(&values[..lanes]);
            } else {
                out[at + wanted.start - start..][..wanted.len()].copy_from_slice(&values[wanted]);
            }
        }
        is_refused(least.smallest())
    }
}
