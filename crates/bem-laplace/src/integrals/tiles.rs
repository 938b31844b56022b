//! Integrals of one triangle with a run of others, which lie in the lanes.
//!
//! Far entries of the single layer come from the moments of both triangles. With R between the
//! centroids, the mean of 1/r is expanded to third order in their sizes. If
//! pₖ = R·(corner k − centroid), the second and third moments along R are Σpₖ²/12 and p₀p₁p₂/10.
//! An entry costs one reciprocal root, where two rules of that degree take sixteen.
//!
//! Closer pairs take the rule of degree 5 on both triangles.

use super::lanes::{Node, Tile, mean_by_rule, nodes, tiles};
use super::pair::{BULK, Kernel, LARGEST_RATIO, Quadrature};
use super::panel::Panel;
use super::real::Real;
use super::rules::DEGREE_5;
use super::simd::{MAX_LANES, Pack, Points, dispatch};
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

// The fields of a triangle. The first four are vectors.
const CENTROID: usize = 0;
/// What rounding the centroid to single precision has left out.
const CENTROID_REST: usize = 3;
const ARM_0: usize = 6;
const ARM_1: usize = 9;
/// The trace of the second moment.
const TRACE: usize = 12;
/// The trace of the third moment is SKEW_0·ARM_0 + SKEW_1·ARM_1.
const SKEW_0: usize = 13;
const SKEW_1: usize = 14;
/// The area times the triangle's scale.
const WEIGHT: usize = 15;
/// The relative error is at most ((SIZE + SIZE′) / R²)².
const SIZE: usize = 16;
const RADIUS: usize = 17;
const FIELDS: usize = 18;
/// So many tiles are worked on together.
const RUN: usize = 2;

/// A structure of arrays for each run of panels. The last panel fills up the last run.
#[derive(Debug, Clone)]
pub(crate) struct Tiles<R> {
    tiles: Vec<Tile<R, FIELDS>>,
    /// The root of the accuracy.
    reach: f64,
    /// The least ratio of distance to radius for the rule.
    clearance: f64,
    rule: [Node<R>; 7],
}

fn fields<R: Real>(panel: &Panel, scale: f64) -> [f64; FIELDS] {
    let arms = panel.corners.map(|corner| corner - panel.centroid);
    let squares = arms.map(|arm| arm.dot(arm));
    let trace = squares.iter().sum::<f64>() / 12.0;
    // 0 for an equilateral triangle and 1 for a needle, whose fourth moment is 4 times larger.
    let slenderness = (1.0 - (panel.area / trace).powi(2) / 27.0).max(0.0).sqrt();
    let rest = Vector(panel.centroid.0.map(|x| x - R::of(x).into()));
    let mut fields = [0.0; FIELDS];
    fields[..TRACE]
        .copy_from_slice([panel.centroid, rest, arms[0], arms[1]].map(|v| v.0).as_flattened());
    fields[TRACE] = trace;
    fields[SKEW_0] = (squares[0] - squares[2]) / 30.0;
    fields[SKEW_1] = (squares[1] - squares[2]) / 30.0;
    fields[WEIGHT] = panel.area * scale;
    fields[SIZE] = trace * (0.8 + 2.4 * slenderness).sqrt();
    fields[RADIUS] = panel.radius;
    fields
}

impl<R: Real> Tiles<R> {
    /// For ∫∫ 1/r times the `scales` of both panels. Pairs that are too close for the `accuracy`
    /// get a negative value.
    pub fn new(panels: &[Panel], scales: &[f64], quadrature: &Quadrature) -> Self {
        Self {
            tiles: tiles(panels.len(), |k| fields::<R>(&panels[k], scales[k])),
            reach: quadrature.accuracy().sqrt(),
            clearance: quadrature.reach(Kernel::Single, false)[DEGREE_5].recip(),
            rule: nodes(DEGREE_5),
        }
    }

    /// Writes the entries of panel `own` with those from `start` on. Returns whether any may be
    /// negative.
    pub fn row(&self, own: usize, start: usize, out: &mut [R]) -> bool {
        dispatch(Row { tiles: self, own, start, out })
    }

    pub fn entry(&self, first: usize, second: usize) -> R {
        let simd = pulp::Scalar::new();
        let (own, other) = (self.triangle(simd, first), self.triangle(simd, second));
        let far = self.far(own, other);
        R::of(if far.smallest() < 0.0 { self.near(own, other) } else { far }.smallest())
    }

    /// The entries by moments, or −1.
    #[inline(always)]
    fn far<S: Simd>(&self, own: Triangles<S, R>, other: Triangles<S, R>) -> Pack<S, R> {
        let (r, weight) = (own.offset_from(other), own.0[WEIGHT] * other.0[WEIGHT]);
        let entries = own.by_moments(other, r, weight);
        (r.dot(r) * self.reach).if_below(
            own.0[SIZE] + other.0[SIZE],
            weight.constant(-1.0),
            entries,
        )
    }

    /// The entries by the rule, or −1.
    #[inline(always)]
    fn near<S: Simd>(&self, own: Triangles<S, R>, other: Triangles<S, R>) -> Pack<S, R> {
        let (r, weight) = (own.offset_from(other), own.0[WEIGHT] * other.0[WEIGHT]);
        let (spare, refused) =
            (r.dot(r) - self.least_squared_distance(own, other), weight.constant(-1.0));
        if spare.largest() < 0.0 {
            return refused;
        }
        let mean = mean_by_rule::<S, R, false>(&self.rule, [own.arms(), other.arms()], r, [r.0; 2]);
        spare.if_below(weight.constant(0.0), refused, mean * weight)
    }

    #[inline(always)]
    fn least_squared_distance<S: Simd>(
        &self,
        test: Triangles<S, R>,
        trial: Triangles<S, R>,
    ) -> Pack<S, R> {
        let (a, b) = (test.0[RADIUS], trial.0[RADIUS]);
        let (larger, smaller) = (a.max(b), a.min(b));
        let least = (larger * self.clearance + smaller * BULK)
            .max(larger * LARGEST_RATIO.recip() + smaller);
        least * least
    }

    #[inline(always)]
    fn triangle<S: Simd>(&self, simd: S, position: usize) -> Triangles<S, R> {
        Triangles(self.tiles[position / MAX_LANES].splat(simd, position % MAX_LANES))
    }
}

#[derive(Clone, Copy)]
struct Triangles<S: Simd, R: Real>([Pack<S, R>; FIELDS]);

impl<S: Simd, R: Real> Triangles<S, R> {
    #[inline(always)]
    fn vector(self, field: usize) -> Points<S, R> {
        Points([self.0[field], self.0[field + 1], self.0[field + 2]])
    }

    #[inline(always)]
    fn arms(self) -> [Points<S, R>; 2] {
        [self.vector(ARM_0), self.vector(ARM_1)]
    }

    /// Σpₖ²/2, −p₀p₁p₂, and the trace of the third moment, along `r`·`step`.
    #[inline(always)]
    fn along(self, r: Points<S, R>, step: Pack<S, R>) -> [Pack<S, R>; 3] {
        let (p0, p1) = (self.vector(ARM_0).dot(r) * step, self.vector(ARM_1).dot(r) * step);
        let sum = p0 + p1;
        [p0.fma(sum, p1 * p1), p0 * p1 * sum, p0.fma(self.0[SKEW_0], p1 * self.0[SKEW_1])]
    }

    #[inline(always)]
    fn offset_from(self, other: Self) -> Points<S, R> {
        let r = self.vector(CENTROID).minus(other.vector(CENTROID));
        if R::IS_SINGLE {
            r.minus(other.vector(CENTROID_REST).minus(self.vector(CENTROID_REST)))
        } else {
            r
        }
    }

    #[inline(always)]
    fn by_moments(self, other: Self, r: Points<S, R>, weight: Pack<S, R>) -> Pack<S, R> {
        // Along R/R² all terms are ratios, which cannot leave the range of single precision. The
        // division runs beside the root, so the chain of dependent steps stays short.
        let (inverse, step) = (r.dot(r).inverse_sqrt(), weight.constant(1.0) / r.dot(r));
        let ([second, third, skew], [other_second, other_third, other_skew]) =
            (self.along(r, step), other.along(r, step));
        // 1/R·(1 − trace/2R² + (3·second + 3·skew)/2R⁴ − 5·third/2R⁶) in true moments.
        let traces = (skew - other_skew).fma(step.constant(-3.0), self.0[TRACE] + other.0[TRACE]);
        let moments = (second + other_second) + (third - other_third);
        let factor = moments.fma(step.constant(0.25), traces.fma(step * -0.5, step.constant(1.0)));
        factor * (inverse * weight)
    }
}

struct Row<'a, R> {
    tiles: &'a Tiles<R>,
    own: usize,
    start: usize,
    out: &'a mut [R],
}

impl<R: Real> WithSimd for Row<'_, R> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { tiles, own, start, mut out } = self;
        let own = tiles.triangle(simd, own);
        let (mut has_gaps, mut skipped) = (false, start % MAX_LANES);
        for run in
            tiles.tiles[start / MAX_LANES..(start + out.len()).div_ceil(MAX_LANES)].chunks(RUN)
        {
            // With no branch in this pass, its registers overlap in time.
            let (mut values, mut least) = ([[R::zero(); MAX_LANES]; RUN], Pack::splat(simd, 0.0));
            for (tile, values) in run.iter().zip(&mut values) {
                for at in (0..MAX_LANES).step_by(Pack::<S, R>::LANES) {
                    let far = tiles.far(own, Triangles(tile.load(simd, at)));
                    least = far.min(least);
                    far.store(values, at);
                }
            }
            let near_tiles = if least.smallest() < 0.0 { run } else { &[] };
            for (tile, values) in near_tiles.iter().zip(&mut values) {
                for at in (0..MAX_LANES).step_by(Pack::<S, R>::LANES) {
                    let far = Pack::load(simd, values, at);
                    if far.smallest() < 0.0 {
                        let near = tiles.near(own, Triangles(tile.load(simd, at)));
                        let entries = far.if_below(far.constant(0.0), near, far);
                        has_gaps |= entries.smallest() < 0.0;
                        entries.store(values, at);
                    }
                }
            }
            let (part, rest) = out.split_at_mut(out.len().min(RUN * MAX_LANES - skipped));
            match <&mut [R; RUN * MAX_LANES]>::try_from(&mut *part) {
                Ok(whole) => whole.copy_from_slice(values.as_flattened()),
                Err(_) => part.copy_from_slice(&values.as_flattened()[skipped..][..part.len()]),
            }
            (out, skipped) = (rest, 0);
        }
        has_gaps
    }
}
