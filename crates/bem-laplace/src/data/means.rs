//! Adaptive quadrature on triangles. A run of them goes in step, so that the function is asked for
//! many points at once; the result on each does not depend on the others.

use super::batches::Batched;
use crate::integrals::rules::{DEGREE_5, DEGREE_8, DEGREE_11, RULES};
use crate::tuning::MAX_DATA_SUBDIVISIONS;
use crate::{Error, Mesh};
use std::collections::BinaryHeap;
use std::ops::Range;
use surface_mesh::Vector;

/// A part of a triangle, with what it adds to the means over the whole triangle.
#[derive(Clone, Copy, Default)]
struct Part {
    triangle: usize,
    /// Its corners, in barycentric coordinates of the whole.
    corners: [Vector; 3],
    /// Its share of the whole area.
    share: f64,
    /// What it adds to the means of the function times the three barycentric coordinates.
    means: Vector,
    /// What it adds to the mean of the function's modulus.
    size: f64,
    error: f64,
}

impl Part {
    /// The points of a `rule` in barycentric coordinates of the whole, with their weights.
    fn points(&self, rule: usize) -> impl Iterator<Item = (Vector, f64)> + use<> {
        let [a, b, c] = self.corners;
        RULES[rule].points().map(move |(s, t, weight)| (a + (b - a) * s + (c - a) * t, weight))
    }

    fn is_within(&self, tolerance: f64) -> bool {
        self.error <= tolerance * self.size
    }

    fn quarters(&self) -> [Self; 4] {
        let ([a, b, c], share) = (self.corners, 0.25 * self.share);
        let [ab, bc, ca] = [a + b, b + c, c + a].map(|sum| sum * 0.5);
        [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]].map(|corners| Self {
            corners,
            share,
            ..*self
        })
    }
}

struct Quadrature<'a> {
    mesh: &'a Mesh,
    f: &'a Batched<'a, [f64; 3]>,
    tolerance: f64,
    /// Room for the arguments of `f`, and for its values.
    room: (Vec<(usize, [f64; 3])>, Vec<f64>),
}

impl Quadrature<'_> {
    /// Integrates over each of the `parts` by one of the `rules` after the other, until two in
    /// succession agree. The last difference is the estimate of the error.
    fn integrate(&mut self, parts: &mut [Part], rules: &[usize]) -> Result<(), Error> {
        let (mut open, (places, values)) = (Vec::from_iter(parts), &mut self.room);
        for &rule in rules {
            places.clear();
            for part in &open {
                let [a, b, c] = self.mesh.corners(part.triangle);
                let point = |hats: Vector| (a + (b - a) * hats.0[1] + (c - a) * hats.0[2]).0;
                places.extend(part.points(rule).map(|own| (part.triangle, point(own.0))));
            }
            values.clear();
            values.resize(places.len(), f64::NAN);
            (self.f)(places, values);
            if let Some(at) = values.iter().position(|value| !value.is_finite()) {
                return Err(Error::BadData(places[at].1));
            }
            let mut values = values.iter();
            for part in &mut open {
                let rough = std::mem::take(&mut part.means);
                part.size = 0.0;
                for ((hats, weight), value) in part.points(rule).zip(&mut values) {
                    let term = part.share * weight * value;
                    (part.means, part.size) = (part.means + hats * term, part.size + term.abs());
                }
                part.error = (part.means - rough).0.iter().map(|d| d.abs()).sum();
            }
            open.retain(|part| rule == rules[0] || !part.is_within(self.tolerance));
            if open.is_empty() {
                break;
            }
        }
        Ok(())
    }
}

/// A triangle that one rule does not resolve. The part with the largest error is quartered first.
struct Subdivision {
    /// The sums over the parts that are not quartered.
    whole: Part,
    parts: Vec<Part>,
    /// The numbers of those, by the bits of their errors. Errors are not negative, so the bits order them.
    queue: BinaryHeap<(u64, usize)>,
}

impl Subdivision {
    fn new(whole: Part) -> Self {
        Self { whole, parts: vec![whole], queue: BinaryHeap::from([(whole.error.to_bits(), 0)]) }
    }

    fn take_worst(&mut self) -> Option<Part> {
        let (old, whole) = (self.parts[self.queue.pop()?.1], &mut self.whole);
        (whole.means, whole.size) = (whole.means - old.means, whole.size - old.size);
        whole.error -= old.error;
        Some(old)
    }

    fn add(&mut self, new: Part) {
        let whole = &mut self.whole;
        (whole.means, whole.size) = (whole.means + new.means, whole.size + new.size);
        whole.error += new.error;
        self.queue.push((new.error.to_bits(), self.parts.len()));
        self.parts.push(new);
    }
}

/// For each of some `triangles`, the means of `f` times the barycentric coordinates, and their error
/// if it stays above the `tolerance`.
pub(super) fn adaptive_means(
    mesh: &Mesh,
    triangles: Range<usize>,
    f: &Batched<'_, [f64; 3]>,
    tolerance: f64,
) -> Result<Vec<(Vector, f64)>, Error> {
    let (rules, corners) = ([DEGREE_5, DEGREE_8, DEGREE_11], [0, 1, 2].map(Vector::axis));
    let whole = |triangle| Part { triangle, corners, share: 1.0, ..Part::default() };
    let mut wholes = Vec::from_iter(triangles.clone().map(whole));
    let mut quadrature = Quadrature { mesh, f, tolerance, room: Default::default() };
    quadrature.integrate(&mut wholes, &rules)?;

    let rough = wholes.iter().filter(|own| !own.is_within(tolerance));
    let mut open = Vec::from_iter(rough.copied().map(Subdivision::new));
    for _ in 0..MAX_DATA_SUBDIVISIONS {
        if open.is_empty() {
            break;
        }
        let worst = open.iter_mut().filter_map(Subdivision::take_worst);
        let mut quarters = Vec::from_iter(worst.flat_map(|own| own.quarters()));
        quadrature.integrate(&mut quarters, &rules[1..])?;
        for (own, quarters) in open.iter_mut().zip(quarters.chunks_exact(4)) {
            quarters.iter().for_each(|&new| own.add(new));
            wholes[own.whole.triangle - triangles.start] = own.whole;
        }
        open.retain(|own| !own.whole.is_within(tolerance));
    }
    let result =
        |own: Part| (own.means, if own.is_within(tolerance) { 0.0 } else { own.error.max(0.0) });
    Ok(wholes.into_iter().map(result).collect())
}
