//! The closed-form potential φ of one quadrangle, integrated along lines and over others.

use super::quad::Quad;
use crate::integrals::adaptive::{Tolerance, mean_beside};
use crate::integrals::closed_form::{Kind, Shape};
use crate::integrals::panel::Segment;
use crate::integrals::rules::{BATCH, gauss};
use crate::integrals::simd::{Pack, Points, dispatch};
use crate::tuning::MOST_OUTER_POINTS;
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

/// The function w·(`value`·φ + `derivative`·∇φ) along a line.
#[derive(Clone, Copy)]
pub(super) struct Term {
    /// The linear w, by its value at the start and its rise.
    pub weight: [f64; 2],
    pub value: f64,
    pub derivative: Option<Vector>,
}

/// The potential of a quadrangle, which lies with its first corner at 0 and has a size of about 1.
pub(super) struct Potential<'a> {
    quad: &'a Quad,
    /// The inverse of the unit of length.
    scale: f64,
    lengths: [f64; 4],
    outward: [Vector; 4],
}

impl<'a> Potential<'a> {
    pub fn new(quad: &'a Quad) -> Self {
        let lengths = [0, 1, 2, 3].map(|k| quad.side(k).direction.norm());
        let scale = lengths.into_iter().fold(0.0, f64::max).recip();
        let outward = [0, 1, 2, 3].map(|k| quad.outward(k));
        Self { quad, scale, lengths: lengths.map(|own| own * scale), outward }
    }

    /// A `line` in its coordinates.
    fn scaled(&self, line: Segment) -> Segment {
        Segment {
            start: (line.start - self.quad.corners[0]) * self.scale,
            direction: line.direction * self.scale,
        }
    }

    /// The quadrangle in every lane.
    #[inline(always)]
    fn shape<S: Simd>(&self, simd: S) -> Shape<S, f64, 4> {
        let (Self { quad, scale, lengths, outward }, zero) = (self, Pack::splat(simd, 0.0));
        let (none, normal) = ([Points([zero; 3]); 4], Points::splat(simd, quad.normal));
        let mut shape = Shape { corners: none, normal, outward: none, lengths: [zero; 4] };
        for k in 0..4 {
            shape.corners[k] = Points::splat(simd, (quad.corners[k] - quad.corners[0]) * *scale);
            shape.outward[k] = Points::splat(simd, outward[k]);
            shape.lengths[k] = zero.constant(lengths[k]);
        }
        shape
    }

    /// The mean of a `term` along a `line`.
    pub fn mean(&self, line: Segment, term: Term, tolerance: Tolerance) -> f64 {
        let (scaled, term) = (self.scaled(line), Term { value: term.value / self.scale, ..term });
        mean_beside(
            self.quad.distinct_corners(),
            line,
            self.quad.pierced_by(line),
            tolerance,
            |nodes| dispatch(Batch { potential: self, line: scaled, term, nodes }),
        )
    }

    /// The integral over `outer` of φ, or of its derivative in a `direction`, by a Gauss rule with
    /// so many points along s and t.
    pub fn over(
        &self,
        outer: &Quad,
        direction: Option<Vector>,
        [along_s, along_t]: [usize; 2],
    ) -> f64 {
        let slopes = outer.slopes();
        let (mut nodes, mut count) = ([[0.0; MOST_OUTER_POINTS.next_multiple_of(BATCH)]; 4], 0);
        for &(t, line_weight) in gauss(along_t) {
            let line = self.scaled(outer.line(0, t));
            for &(s, weight) in gauss(along_s) {
                let element = 1.0 + (s - 0.5) * slopes[0] + (t - 0.5) * slopes[1];
                let [x, y, z] = line.at(s).0;
                nodes
                    .iter_mut()
                    .zip([x, y, z, weight * line_weight * element])
                    .for_each(|(row, own)| row[count] = own);
                count += 1;
            }
        }
        let nodes = nodes.each_ref().map(|row| &row[..]);
        outer.area / direction.map_or(self.scale, |_| 1.0)
            * dispatch(Rule { potential: self, direction, nodes, count })
    }
}

/// The kernel of [`Potential::mean`], for one batch of nodes.
struct Batch<'a> {
    potential: &'a Potential<'a>,
    line: Segment,
    term: Term,
    nodes: &'a [f64; BATCH],
}

impl WithSimd for Batch<'_> {
    type Output = [f64; BATCH];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; BATCH] {
        let shape = self.potential.shape(simd);
        let (uniform, mut values) = ((Pack::splat(simd, 1.0), shape.corners[0]), [0.0; BATCH]);
        for at in (0..BATCH).step_by(Pack::<S>::LANES) {
            let t = Pack::load(simd, self.nodes, at);
            let terms =
                shape.terms(Points::splat(simd, self.line.start).moved(t, self.line.direction));
            let mut value = shape.combined(Kind::Single, uniform, &terms) * self.term.value;
            if let Some(direction) = self.term.derivative {
                let kind = Kind::Flux(Points::splat(simd, direction));
                value = value + shape.combined(kind, uniform, &terms);
            }
            (value * (t * self.term.weight[1] + self.term.weight[0])).store(&mut values, at);
        }
        values
    }
}

/// The kernel of [`Potential::over`]. The `nodes` are x, y, z and the weight of `count` points,
/// padded with zeros.
struct Rule<'a> {
    potential: &'a Potential<'a>,
    direction: Option<Vector>,
    nodes: [&'a [f64]; 4],
    count: usize,
}

impl WithSimd for Rule<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (shape, [x, y, z, weights], mut sum) =
            (self.potential.shape(simd), self.nodes, Pack::splat(simd, 0.0));
        let uniform = (Pack::splat(simd, 1.0), shape.corners[0]);
        let kind = match self.direction {
            Some(direction) => Kind::Flux(Points::splat(simd, direction)),
            None => Kind::Single,
        };
        for at in (0..self.count).step_by(Pack::<S>::LANES) {
            let point =
                Points([Pack::load(simd, x, at), Pack::load(simd, y, at), Pack::load(simd, z, at)]);
            sum = shape.integral(kind, uniform, point).fma(Pack::load(simd, weights, at), sum);
        }
        sum.sum()
    }
}
