//! Cutting the segments of some parts, so that they meet only at their ends.

use super::segment::Segment;
use num_complex::Complex64;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use std::collections::HashMap;
use std::collections::hash_map::Entry;

/// What is stated of a segment. Side 0 is its front, which is on its right.
#[derive(Debug, Clone, Default)]
pub(super) struct Statement {
    pub conductor: Option<usize>,
    /// The permittivities in front and behind.
    pub sides: [Option<f64>; 2],
    /// The permittivity outside its conductor, on whichever side that is.
    pub around: Option<f64>,
    /// The parts that are dielectric bodies, and have it in their boundary.
    pub bodies: Vec<usize>,
    /// Its part, and its number there. The ground has none.
    pub origin: Option<[usize; 2]>,
}

impl Statement {
    /// Takes in an `other` on the same line, whose sides are in the same order. Returns false if they
    /// contradict each other.
    fn merge(&mut self, other: &Self) -> bool {
        let ([a, b], [c, d]) = (self.sides, other.sides);
        let agree =
            |own: Option<f64>, other: Option<f64>| own.zip(other).is_none_or(|own| own.0 == own.1);
        // Two interfaces may stand back to back, with a medium of no thickness between them.
        self.sides = match () {
            () if agree(a, c) && agree(b, d) => [a.or(c), b.or(d)],
            () if b.is_some() && b == c => [a, d],
            () if a.is_some() && a == d => [c, b],
            () => return false,
        };
        if self.conductor.is_none() && other.conductor.is_some() {
            (self.conductor, self.origin) = (other.conductor, other.origin);
        }
        self.around = self.around.or(other.around);
        for body in &other.bodies {
            match self.bodies.iter().position(|own| own == body) {
                Some(twice) => drop(self.bodies.remove(twice)),
                None => self.bodies.push(*body),
            }
        }
        other.conductor.is_none_or(|own| self.conductor == Some(own))
    }
}

/// Lines that meet only in their vertices.
pub(super) struct Arrangement {
    pub vertices: Vec<Complex64>,
    /// The vertices of each line, and all that is stated of it.
    pub lines: Vec<([usize; 2], Statement)>,
    /// The first two statements about one line that contradict each other, and a point of it.
    pub clash: Option<([Statement; 2], Complex64)>,
}

/// Numbered segments, searched by their boxes.
pub(super) struct Boxes(RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>);

fn envelope([a, b]: [Complex64; 2], margin: f64) -> AABB<[f64; 2]> {
    let low = [a.re.min(b.re) - margin, a.im.min(b.im) - margin];
    AABB::from_corners(low, [a.re.max(b.re) + margin, a.im.max(b.im) + margin])
}

impl Boxes {
    pub fn new(ends: impl Iterator<Item = [Complex64; 2]>) -> Self {
        let boxed = |(own, k)| GeomWithData::new(Rectangle::from_aabb(envelope(own, 0.0)), k);
        Self(RTree::bulk_load(ends.zip(0..).map(boxed).collect()))
    }

    /// Those whose boxes come within the `margin` of that around two `ends`, in rising order.
    pub fn near(&self, ends: [Complex64; 2], margin: f64) -> Vec<usize> {
        let found = self.0.locate_in_envelope_intersecting(envelope(ends, margin));
        let mut numbers = Vec::from_iter(found.map(|own| own.data));
        numbers.sort_unstable();
        numbers
    }
}

impl Arrangement {
    /// Points within the distance of `contact` become one, and a point so near a segment cuts it.
    pub fn new(segments: &[([Complex64; 2], Statement)], contact: f64) -> Self {
        let mut points = Vec::from_iter(segments.iter().flat_map(|own| own.0));
        let boxes = Boxes::new(segments.iter().map(|own| own.0));
        for (k, &(ends, _)) in segments.iter().enumerate() {
            let others = boxes.near(ends, 0.0).into_iter().filter(|&other| other > k);
            points.extend(others.filter_map(|other| crossing([ends, segments[other].0], contact)));
        }
        let (all, mut vertices, mut numbers) =
            (Boxes::new(points.iter().map(|&own| [own; 2])), Vec::new(), vec![None; points.len()]);
        for (k, &point) in points.iter().enumerate() {
            if numbers[k].is_none() {
                for other in all.near([point; 2], contact) {
                    numbers[other].get_or_insert(vertices.len());
                }
                vertices.push(point);
            }
        }

        let places = Boxes::new(vertices.iter().map(|&own| [own; 2]));
        let (mut lines, mut known, mut clash) =
            (Vec::<(_, Statement)>::new(), HashMap::new(), None);
        for (k, (_, statement)) in segments.iter().enumerate() {
            let Some((first, last)) =
                numbers[2 * k].zip(numbers[2 * k + 1]).filter(|own| own.0 != own.1)
            else {
                continue;
            };
            let segment = Segment::new([vertices[first], vertices[last]]);
            let on_it = |vertex: usize| {
                let (share, distance) = segment.nearest(vertices[vertex]);
                (distance <= contact && 0.0 < share && share < 1.0).then_some((share, vertex))
            };
            let inner = places
                .near(segment.ends, contact)
                .into_iter()
                .filter(|own| ![first, last].contains(own));
            let mut stops =
                Vec::from_iter(inner.filter_map(on_it).chain([(0.0, first), (1.0, last)]));
            stops.sort_by(|a, b| a.0.total_cmp(&b.0));
            for ends @ [a, b] in stops.windows(2).map(|own| [own[0].1, own[1].1]) {
                match known.entry([a.min(b), a.max(b)]) {
                    Entry::Vacant(place) => {
                        place.insert(lines.len());
                        lines.push((ends, statement.clone()));
                    }
                    Entry::Occupied(place) => {
                        let ((own, earlier), mut other) =
                            (&mut lines[*place.get()], statement.clone());
                        other.sides.rotate_left(usize::from(*own != ends));
                        if !earlier.merge(&other) {
                            clash = clash.or(Some(([earlier.clone(), other], vertices[a])));
                        }
                    }
                }
            }
        }
        Self { vertices, lines, clash }
    }

    pub fn ends(&self, line: usize) -> [Complex64; 2] {
        self.lines[line].0.map(|own| self.vertices[own])
    }
}

/// Where two segments cross, if the ends of each lie beyond the `margin` on both sides of the other.
fn crossing([own, other]: [[Complex64; 2]; 2], margin: f64) -> Option<Complex64> {
    let share = |[from, to]: [Complex64; 2], ends: [Complex64; 2]| {
        let [a, b] = ends.map(|end| ((end - from) * (to - from).conj()).im / (to - from).norm());
        (a.min(b) < -margin && a.max(b) > margin).then(|| a / (a - b))
    };
    share(own, other).and(share(other, own)).map(|share| own[0] + (own[1] - own[0]) * share)
}
