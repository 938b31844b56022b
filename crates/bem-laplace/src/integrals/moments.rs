//! Far entries of the single layer from the moments of both triangles, a row at a time.
//!
//! With R between the centroids, the mean of 1/r is expanded to third order in the triangles'
//! sizes. If pₖ = R·(corner k − centroid), the second and third moments along R are Σpₖ²/12 and
//! p₀p₁p₂/10. An entry costs one reciprocal root, where two rules of that degree take sixteen.

use super::panel::Panel;
use super::simd::{MAX_LANES, Pack, Points, dispatch};
use pulp::{Simd, WithSimd};

// The fields of a triangle. CENTROID, ARM_0 and ARM_1 are vectors.
const CENTROID: usize = 0;
const ARM_0: usize = 3;
const ARM_1: usize = 6;
/// The trace of the second moment.
const TRACE: usize = 9;
/// The trace of the third moment is SKEW_0·ARM_0 + SKEW_1·ARM_1.
const SKEW_0: usize = 10;
const SKEW_1: usize = 11;
const AREA: usize = 12;
/// The relative error is at most ((SIZE + SIZE′) / R²)².
const SIZE: usize = 13;
const FIELDS: usize = 14;

/// A structure of arrays, in the order of the panels.
#[derive(Debug, Clone)]
pub(crate) struct Moments {
    fields: [Vec<f64>; FIELDS],
}

impl Moments {
    pub fn new(panels: &[Panel]) -> Self {
        let mut fields = std::array::from_fn(|_| Vec::with_capacity(panels.len() + MAX_LANES));
        // Registers read past the end, where the last panel is repeated.
        for panel in panels.iter().chain(panels.last().into_iter().cycle().take(MAX_LANES)) {
            let arms = panel.corners.map(|corner| corner - panel.centroid);
            let squares = arms.map(|arm| arm.dot(arm));
            let trace = squares.iter().sum::<f64>() / 12.0;
            // 0 for an equilateral triangle and 1 for a needle, whose fourth moment is 4 times larger.
            let slenderness = (1.0 - (panel.area / trace).powi(2) / 27.0).max(0.0).sqrt();
            let size = trace * (0.8 + 2.4 * slenderness).sqrt();
            let scalars = [
                trace,
                (squares[0] - squares[2]) / 30.0,
                (squares[1] - squares[2]) / 30.0,
                panel.area,
                size,
            ];
            let values =
                [panel.centroid, arms[0], arms[1]].into_iter().flat_map(|v| v.0).chain(scalars);
            fields
                .iter_mut()
                .zip(values)
                .for_each(|(field, value): (&mut Vec<f64>, _)| field.push(value));
        }
        Self { fields }
    }

    /// Writes `factor`·∫∫ 1/r for panel `own` against those from `start` on. Pairs too close for
    /// the `accuracy` get a negative value. Returns whether there may be any.
    pub fn row(
        &self,
        own: usize,
        start: usize,
        accuracy: f64,
        factor: f64,
        out: &mut [f64],
    ) -> bool {
        dispatch(Row { moments: self, own, start, accuracy, factor, out })
    }
}

struct Row<'a> {
    moments: &'a Moments,
    own: usize,
    start: usize,
    accuracy: f64,
    factor: f64,
    out: &'a mut [f64],
}

#[derive(Clone, Copy)]
struct Triangles<S: Simd>([Pack<S>; FIELDS]);

impl<S: Simd> Triangles<S> {
    #[inline(always)]
    fn vector(self, field: usize) -> Points<S> {
        Points([self.0[field], self.0[field + 1], self.0[field + 2]])
    }

    /// Σpₖ²/2, −p₀p₁p₂, and the trace of the third moment along `r`.
    #[inline(always)]
    fn along(self, r: Points<S>) -> [Pack<S>; 3] {
        let (p0, p1) = (self.vector(ARM_0).dot(r), self.vector(ARM_1).dot(r));
        let sum = p0 + p1;
        [p0.fma(sum, p1 * p1), p0 * p1 * sum, p0.fma(self.0[SKEW_0], p1 * self.0[SKEW_1])]
    }
}

impl WithSimd for Row<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let zero = Pack::splat(simd, 0.0);
        let mut own = Triangles([zero; FIELDS]);
        let padded_len = self.out.len() + MAX_LANES;
        let mut fields: [&[f64]; FIELDS] = [&[]; FIELDS];
        for (k, field) in self.moments.fields.iter().enumerate() {
            own.0[k] = zero.constant(field[self.own]);
            fields[k] = &field[self.start..][..padded_len];
        }
        let (reach, factor) = (self.accuracy.sqrt(), own.0[AREA] * self.factor);
        let mut smallest = zero;
        for at in (0..self.out.len()).step_by(Pack::<S>::LANES) {
            let mut other = own;
            for (pack, field) in other.0.iter_mut().zip(fields) {
                *pack = Pack::load(simd, field, at);
            }
            let r = own.vector(CENTROID).minus(other.vector(CENTROID));
            let squared = r.dot(r);
            let inverse = squared.inverse_sqrt();
            let step = inverse * inverse;
            let ([second, third, skew], [other_second, other_third, other_skew]) =
                (own.along(r), other.along(r));
            // 1/R·(1 − trace/2R² + (3·second + 3·skew)/2R⁴ − 5·third/2R⁶) in true moments.
            let quartic = (third - other_third).fma(step, second + other_second);
            let quartic = (skew - other_skew).fma(zero.constant(6.0), quartic);
            let quadratic =
                (own.0[TRACE] + other.0[TRACE]).fma(zero.constant(-2.0), quartic * step);
            let value = (quadratic * step).fma(zero.constant(0.25), zero.constant(1.0))
                * inverse
                * (other.0[AREA] * factor);
            let value =
                (squared * reach).if_below(own.0[SIZE] + other.0[SIZE], zero.constant(-1.0), value);
            smallest = smallest.min(value);
            value.store(self.out, at);
        }
        smallest.smallest() < 0.0
    }
}
