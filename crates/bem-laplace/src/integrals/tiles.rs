//! Entries of the single layer between one triangle and a run of others, one in each lane.
//!
//! Far entries of the single layer come from the moments of both triangles. With R between the
//! centroids, the mean of 1/r is expanded to third order in their sizes. If
//! pₖ = R·(corner k − centroid), the second and third moments along R are Σpₖ²/12 and p₀p₁p₂/10.
//! An entry costs one reciprocal root, where two rules of that degree take sixteen.
//!
//! Closer pairs take the rule of degree 5 on both triangles.

use super::lanes::{self, Node, OWN_FIELDS, Tile, mean_by_rule, nodes, placed, tiles};
use super::pair::{Kernel, Quadrature};
use super::panel::Panel;
use super::real::Real;
use super::rules::DEGREE_5;
use super::simd::{MAX_LANES, Pack, Points, dispatch};
use crate::tuning::{
    BULK_RADIUS_SHARE, EQUILATERAL_MOMENT_ERROR, FOURTH_MOMENT_FACTOR, MAX_RULE_RATIO,
    NEEDLE_MOMENT_ERROR, ROOT_ERROR_SHARE, TILES_PER_PASS,
};
use pulp::{Simd, WithSimd};

/// The trace of the triangle's second moment about its centroid.
pub(super) const TRACE: usize = OWN_FIELDS;
/// Two numbers. The trace of the third moment is a vector: the sum of these times the arms from the
/// centroid to the first two corners.
pub(super) const SKEWS: usize = 13;
/// The area times the triangle's scale.
pub(super) const WEIGHT: usize = 15;
/// A squared length that bounds the error: an entry by moments errs relatively by at most ((SIZE +
/// SIZE′) / R²)², where SIZE′ belongs to the other triangle.
pub(super) const SIZE: usize = 16;
pub(super) const RADIUS: usize = 17;
pub(super) const FIELDS: usize = 18;

type Triangles<S, R> = lanes::Triangles<S, R, FIELDS>;

/// All panels, laid out for computing ∫∫ 1/r times the scales of both. Each run of [`MAX_LANES`]
/// panels is a structure of arrays, and the last panel is repeated to fill the last run.
#[derive(Debug, Clone)]
pub(crate) struct Tiles<R> {
    tiles: Vec<Tile<R, FIELDS>>,
    rule: [Node<R>; 7],
}

/// How close a pair may be for one accuracy.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits<R> {
    /// The square root of the accuracy. Moments serve while (SIZE + SIZE′) / R² is below it.
    reach: R,
    /// The least ratio of distance to radius at which the rule of degree 5 serves.
    clearance: R,
    /// The square root of the accuracy that counts as exact. Only errors beyond it are reported.
    exact: R,
    /// That accuracy itself.
    accuracy: f64,
}

impl<R: Real> Limits<R> {
    /// The limits for the accuracy of `quadrature`, with errors counted beyond that of `exact`.
    pub fn new(quadrature: &Quadrature, exact: &Quadrature) -> Self {
        Self {
            reach: R::of(quadrature.accuracy().sqrt()),
            clearance: R::of(quadrature.reach(Kernel::Single, false)[DEGREE_5].recip()),
            exact: R::of(exact.accuracy().sqrt()),
            accuracy: exact.accuracy(),
        }
    }
}

/// What [`Tiles::row`] has written.
pub(crate) struct Written {
    /// Whether some pairs may have been too close. Their entries are negative, and left to the
    /// caller.
    pub has_gaps: bool,
    /// About the sum of the bounds on the entries' errors, less the errors that count as exact.
    pub bounds: f64,
}

/// The numbers that a tile holds for one `panel`.
pub(super) fn fields<R: Real>((panel, scale): (Panel, f64)) -> [f64; FIELDS] {
    let squares = panel.corners.map(|corner| corner - panel.centroid).map(|arm| arm.dot(arm));
    let trace = squares.iter().sum::<f64>() / 12.0;
    // 0 for an equilateral triangle and 1 for a needle, whose fourth moment is 4 times larger.
    let slenderness = (1.0 - (panel.area / trace).powi(2) / 27.0).max(0.0).sqrt();
    let mut fields = placed::<R, FIELDS>(&panel);
    fields[TRACE] = trace;
    fields[SKEWS] = (squares[0] - squares[2]) / 30.0;
    fields[SKEWS + 1] = (squares[1] - squares[2]) / 30.0;
    fields[WEIGHT] = panel.area * scale;
    fields[SIZE] = trace * (EQUILATERAL_MOMENT_ERROR + NEEDLE_MOMENT_ERROR * slenderness).sqrt();
    fields[RADIUS] = panel.radius;
    fields
}

impl<R: Real> Tiles<R> {
    /// For so many panels. `panel` gives each with its scale.
    pub fn new(count: usize, panel: impl Fn(usize) -> (Panel, f64) + Sync) -> Self {
        Self { tiles: tiles(count, |k| fields::<R>(panel(k))), rule: nodes(DEGREE_5) }
    }

    /// As [`Tiles::new`] on this thread alone, for the panels of one block.
    pub fn few(count: usize, panel: impl Fn(usize) -> (Panel, f64)) -> Self {
        let tile = |number: usize| lanes::tile(number, count, |k| fields::<R>(panel(k)));
        Self { tiles: (0..count.div_ceil(MAX_LANES)).map(tile).collect(), rule: nodes(DEGREE_5) }
    }

    /// Only the panels at these `positions`.
    pub fn gathered(&self, positions: &[usize]) -> Self {
        Self { tiles: lanes::gathered(&self.tiles, positions), rule: self.rule }
    }

    /// Writes the entries of panel `own` with the `others` from `start` on. Pairs that are too close
    /// get a negative value.
    pub fn row(
        &self,
        limits: &Limits<R>,
        own: usize,
        (others, start): (&Self, usize),
        out: &mut [R],
    ) -> Written {
        dispatch(Row { tiles: self, limits, own, others, start, out })
    }

    /// The entry of two panels, which is negative if they are too close.
    pub fn entry(&self, limits: &Limits<R>, first: usize, second: usize) -> R {
        let simd = pulp::Scalar::new();
        let (own, other) = (self.triangle(simd, first), self.triangle(simd, second));
        let (far, _) = far(limits, &own, &other);
        R::of(if far.smallest() < 0.0 { self.near(limits, &own, &other).0 } else { far }.smallest())
    }

    /// The entries by the rule of degree 5, with −1 where a pair is too close for it; and the bound
    /// on each one's error, as a share of the accuracy.
    #[inline(always)]
    fn near<S: Simd>(
        &self,
        limits: &Limits<R>,
        own: &Triangles<S, R>,
        other: &Triangles<S, R>,
    ) -> (Pack<S, R>, Pack<S, R>) {
        let (r, weight) = (own.offset_from(other), own.0[WEIGHT] * other.0[WEIGHT]);
        let (a, b) = (own.0[RADIUS], other.0[RADIUS]);
        let (larger, smaller) = (a.max(b), a.min(b));
        let least = (larger * a.like(limits.clearance) + smaller * BULK_RADIUS_SHARE)
            .max(larger * MAX_RULE_RATIO.recip() + smaller);
        let (spare, refused) = (r.dot(r) - least * least, weight.constant(-1.0));
        if spare.largest() < 0.0 {
            return (refused, weight.constant(0.0));
        }
        let mean = mean_by_rule(
            &self.rule,
            [own.arms(), other.arms()],
            r,
            ROOT_ERROR_SHARE * limits.accuracy,
        );
        let ratio = least * least / r.dot(r).max(least * least);
        (spare.if_below(weight.constant(0.0), refused, mean * weight), ratio * ratio * ratio)
    }

    /// The panel at this `position`, in every lane.
    #[inline(always)]
    fn triangle<S: Simd>(&self, simd: S, position: usize) -> Triangles<S, R> {
        lanes::Triangles(self.tiles[position / MAX_LANES].splat(simd, position % MAX_LANES))
    }
}

/// The entries by moments, with −1 where a pair is too close for them; and the square roots of the
/// bounds on their relative errors.
#[inline(always)]
fn far<S: Simd, R: Real>(
    limits: &Limits<R>,
    own: &Triangles<S, R>,
    other: &Triangles<S, R>,
) -> (Pack<S, R>, Pack<S, R>) {
    let (r, weight) = (own.offset_from(other), own.0[WEIGHT] * other.0[WEIGHT]);
    // Along R/R² all terms are ratios, which cannot leave the range of single precision. The
    // division runs beside the root, so the chain of dependent steps stays short.
    let one = weight.constant(1.0);
    let (inverse, step) = (r.dot(r).inverse_sqrt(), one / r.dot(r));
    let ([second, third, skew], [other_second, other_third, other_skew]) =
        (along(own, r, step), along(other, r, step));
    // With the true moments along R, the mean of 1/r is 1/R·(1 − trace/2R² + (3·second +
    // 3·skew)/2R⁴ − 5·third/2R⁶).
    let traces = (skew - other_skew).fma(one * -3.0, own.0[TRACE] + other.0[TRACE]) * step;
    let moments = (second + other_second) + (third - other_third);
    let factor = moments
        .fma(one * 0.25, traces.fma(traces.fma(one * FOURTH_MOMENT_FACTOR, one * -0.5), one));
    let ratio = (own.0[SIZE] + other.0[SIZE]) * step;
    (ratio.if_below(one.like(limits.reach), factor * (inverse * weight), one * -1.0), ratio)
}

/// The moments of the `triangles` along the vector `r`·`step`: Σpₖ²/2, −p₀p₁p₂, and the component
/// of the trace of the third moment. pₖ is the product of that vector with the arm to corner k.
#[inline(always)]
pub(super) fn along<S: Simd, R: Real, const N: usize>(
    triangles: &lanes::Triangles<S, R, N>,
    r: Points<S, R>,
    step: Pack<S, R>,
) -> [Pack<S, R>; 3] {
    let [first, second] = triangles.arms();
    let (p0, p1) = (first.dot(r) * step, second.dot(r) * step);
    let (sum, skew) = (p0 + p1, p0.fma(triangles.0[SKEWS], p1 * triangles.0[SKEWS + 1]));
    [p0.fma(sum, p1 * p1), p0 * p1 * sum, skew]
}

/// The kernel of [`Tiles::row`].
struct Row<'a, R> {
    tiles: &'a Tiles<R>,
    limits: &'a Limits<R>,
    own: usize,
    others: &'a Tiles<R>,
    start: usize,
    out: &'a mut [R],
}

impl<R: Real> WithSimd for Row<'_, R> {
    type Output = Written;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Written {
        let Self { tiles, limits, own, others, start, mut out } = self;
        let (own, zero) = (tiles.triangle(simd, own), Pack::splat(simd, 0.0));
        let (reach, exact) = (zero.like(limits.reach), zero.like(limits.exact));
        let (mut has_gaps, mut skipped, mut bounds) = (false, start % MAX_LANES, zero);
        for run in others.tiles[start / MAX_LANES..(start + out.len()).div_ceil(MAX_LANES)]
            .chunks(TILES_PER_PASS)
        {
            // The first pass takes all entries by moments. It has no branch, so that the processor
            // can work on several registers at once.
            let ([mut values, mut ratios], mut most) =
                ([[[R::zero(); MAX_LANES]; TILES_PER_PASS]; 2], zero);
            for ((tile, values), ratios) in run.iter().zip(&mut values).zip(&mut ratios) {
                for at in (0..MAX_LANES).step_by(Pack::<S, R>::LANES) {
                    let (far, ratio) = far(limits, &own, &lanes::Triangles(tile.load(simd, at)));
                    most = ratio.max(most);
                    far.store(values, at);
                    ratio.store(ratios, at);
                }
            }
            // The second pass sums the bounds on the errors, and applies the rule where moments
            // failed.
            let has_rule = most.largest() >= limits.reach.into();
            let near_tiles = if most.largest() >= limits.exact.into() { run } else { &[] };
            for ((tile, values), ratios) in near_tiles.iter().zip(&mut values).zip(&ratios) {
                for at in (0..MAX_LANES).step_by(Pack::<S, R>::LANES) {
                    let mut entries = Pack::load(simd, values, at);
                    let ratio = Pack::load(simd, ratios, at).min(reach);
                    let mut bound = ratio * ratio;
                    if has_rule && entries.smallest() < 0.0 {
                        let other = lanes::Triangles(tile.load(simd, at));
                        let (near, share) = tiles.near(limits, &own, &other);
                        bound = entries.if_below(zero, bound * share, bound);
                        entries = entries.if_below(zero, near, entries);
                        has_gaps |= entries.smallest() < 0.0;
                        entries.store(values, at);
                    }
                    bounds = (bound - exact * exact).max(zero).fma(entries.max(zero), bounds);
                }
            }
            let (part, rest) =
                out.split_at_mut(out.len().min(TILES_PER_PASS * MAX_LANES - skipped));
            match <&mut [R; TILES_PER_PASS * MAX_LANES]>::try_from(&mut *part) {
                Ok(whole) => whole.copy_from_slice(values.as_flattened()),
                Err(_) => part.copy_from_slice(&values.as_flattened()[skipped..][..part.len()]),
            }
            (out, skipped) = (rest, 0);
        }
        Written { has_gaps, bounds: bounds.sum() }
    }
}
