//! One flat triangle, and distances to it.

use surface_mesh::Vector;

/// A flat triangle, with the measures that its integrals need.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Panel {
    pub corners: [Vector; 3],
    pub centroid: Vector,
    /// The distance from the centroid to the farthest corner.
    pub radius: f64,
    pub area: f64,
    /// The unit normal, about which the corners turn in the positive sense.
    pub normal: Vector,
}

impl Panel {
    #[inline(always)]
    pub fn new(corners: [Vector; 3]) -> Self {
        let [a, b, c] = corners;
        let centroid = a + ((b - a) + (c - a)) * (1.0 / 3.0);
        let square = |corner: Vector| (corner - centroid).dot(corner - centroid);
        let radius = square(a).max(square(b)).max(square(c)).sqrt();
        let doubled = (b - a).cross(c - a);
        Self {
            corners,
            centroid,
            radius,
            area: 0.5 * doubled.norm(),
            normal: doubled * doubled.norm().recip(),
        }
    }

    /// The point a + `s`·(b − a) + `t`·(c − a), for the corners a, b and c.
    #[inline]
    pub fn at(&self, s: f64, t: f64) -> Vector {
        let [a, b, c] = self.corners;
        a + (b - a) * s + (c - a) * t
    }

    /// The edge from corner `k` to the next, counted modulo 3.
    pub fn edge(&self, k: usize) -> Segment {
        Segment::between(self.corners[k % 3], self.corners[(k + 1) % 3])
    }

    /// The signed distance of `point` from the plane.
    pub fn height(&self, point: Vector) -> f64 {
        self.normal.dot(point - self.corners[0])
    }

    /// The gradient, within the plane, of the linear function with these values at the corners.
    pub fn gradient(&self, [u, v, w]: [f64; 3]) -> Vector {
        let [a, b, c] = self.corners;
        self.normal.cross((a - c) * (v - u) + (b - a) * (w - u)) * (0.5 / self.area)
    }

    /// ∫∫ 1/r over a triangle and itself: (4A²/3) Σ ln(p / (p − 2lₖ)) / lₖ, with p the perimeter.
    pub fn self_integral(&self) -> f64 {
        let edges = [0, 1, 2].map(|k| self.edge(k).direction);
        let lengths = edges.map(Vector::norm);
        let perimeter: f64 = lengths.iter().sum();
        let term = |k: usize| {
            let (i, j) = ((k + 1) % 3, (k + 2) % 3);
            // p·(p − 2lₖ) = 2(lᵢlⱼ − eᵢ·eⱼ), which cancels opposite an obtuse angle.
            let (product, dot) = (lengths[i] * lengths[j], edges[i].dot(edges[j]));
            let half = if dot > 0.0 {
                4.0 * self.area * self.area / (product + dot)
            } else {
                product - dot
            };
            (lengths[k] * perimeter / half).ln_1p() / lengths[k]
        };
        4.0 / 3.0 * self.area * self.area * (0..3).map(term).sum::<f64>()
    }

    /// The distance from `point` to the nearest point of the triangle.
    pub fn distance(&self, point: Vector) -> f64 {
        let edges = [0, 1, 2].map(|k| self.edge(k));
        if edges.iter().all(|edge| edge.direction.cross(point - edge.start).dot(self.normal) >= 0.0)
        {
            return self.height(point).abs();
        }
        edges.iter().map(|edge| edge.nearest(point).1).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// The distance to the triangle from the point where `edge` passes through its plane, if it
    /// does.
    fn pierced(&self, edge: Segment) -> Option<f64> {
        let [from, to] = [0.0, 1.0].map(|t| self.height(edge.at(t)));
        (from * to < 0.0).then(|| self.distance(edge.at(from / (from - to))))
    }

    /// The distance between the two triangles.
    pub fn gap(&self, other: &Self) -> f64 {
        let piercings = (0..3)
            .flat_map(|k| [self.pierced(other.edge(k)), other.pierced(self.edge(k))])
            .flatten();
        let corners =
            (0..3).flat_map(|k| [self.distance(other.corners[k]), other.distance(self.corners[k])]);
        let crossings = (0..9).filter_map(|k| self.edge(k / 3).passing(other.edge(k)));
        corners
            .chain(piercings)
            .chain(crossings.map(|(_, squared)| squared.sqrt()))
            .fold(f64::INFINITY, f64::min)
    }
}

/// The points start + t·direction for t in [0, 1].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Segment {
    pub start: Vector,
    pub direction: Vector,
}

impl Segment {
    pub fn between(start: Vector, end: Vector) -> Self {
        Self { start, direction: end - start }
    }

    pub fn at(self, t: f64) -> Vector {
        self.start + self.direction * t
    }

    /// The parameter t of the segment's point nearest to `point`, and their squared distance.
    pub fn nearest(self, point: Vector) -> (f64, f64) {
        let offset = point - self.start;
        let t = (offset.dot(self.direction) / self.direction.dot(self.direction)).clamp(0.0, 1.0);
        let rest = offset - self.direction * t;
        (t, rest.dot(rest))
    }

    /// The parameters of the nearest points on this segment and the `other`, and their squared
    /// distance. Either may have no length.
    #[inline]
    pub fn closest(self, other: Self) -> ([f64; 2], f64) {
        let (u, v, offset) = (self.direction, other.direction, other.start - self.start);
        let share = |part: f64, whole: f64| (part / whole.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let across = u.cross(v);
        let s = share(across.cross(offset).dot(v), across.dot(across));
        // For nearly parallel segments that s is only a guess, which two projections improve.
        let t = share((u * s - offset).dot(v), v.dot(v));
        let s = share((v * t + offset).dot(u), u.dot(u));
        let rest = offset + v * t - u * s;
        ([s, t], rest.dot(rest))
    }

    /// Where the lines of two segments come closest: the parameter on this one, and the squared
    /// distance. There is none unless that place is inside both segments.
    pub fn passing(self, other: Self) -> Option<(f64, f64)> {
        let across = self.direction.cross(other.direction);
        let (offset, squared) = (other.start - self.start, across.dot(across));
        let lever = across.cross(offset);
        let is_inside = |scaled: f64| scaled > 0.0 && scaled < squared;
        let t = lever.dot(other.direction);
        (is_inside(t) && is_inside(lever.dot(self.direction)))
            .then(|| (t / squared, offset.dot(across).powi(2) / squared))
    }
}
