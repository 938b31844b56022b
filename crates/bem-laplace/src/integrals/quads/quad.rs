//! One flat, convex quadrangle.

use crate::integrals::panel::{Panel, Segment};
use crate::integrals::simd::{Pack, Points, dispatch};
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

/// The points P(s, t) that are bilinear in s and t from 0 to 1. A triangle has its last corner
/// twice.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Quad {
    /// P(0, 0), P(1, 0), P(1, 1) and P(0, 1).
    pub corners: [Vector; 4],
    /// The unit normal, about which the corners turn in the positive sense.
    pub normal: Vector,
    pub area: f64,
    pub aligned: Option<Aligned>,
}

/// A rectangle whose sides follow the axes of a frame, in the coordinates of that frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Aligned {
    /// The number of the frame.
    pub frame: usize,
    /// The axis that is normal to the rectangle.
    pub normal: usize,
    /// Whether its normal points along that axis, and not against it.
    pub is_forward: bool,
    /// The least and the largest coordinate along each axis.
    pub extents: [[f64; 2]; 3],
}

impl Quad {
    /// The `normal` is given, since the corners of a thin quadrangle fix it poorly.
    pub fn new(corners: [Vector; 4], normal: Vector) -> Self {
        let [a, b, c, d] = corners;
        let area = 0.5 * ((b - a).cross(d - a) + (d - c).cross(b - c)).dot(normal);
        Self { corners, normal, area, aligned: None }
    }

    pub fn is_triangle(&self) -> bool {
        self.corners[2] == self.corners[3]
    }

    /// The corners, each once.
    pub fn distinct_corners(&self) -> &[Vector] {
        &self.corners[..if self.is_triangle() { 3 } else { 4 }]
    }

    /// The same as a panel, if it is a triangle.
    pub fn triangle(&self) -> Option<Panel> {
        let [a, b, c, _] = self.corners;
        self.is_triangle().then(|| Panel::new([a, b, c]))
    }

    /// The side from corner `k` to the next, counted modulo 4.
    #[inline]
    pub fn side(&self, k: usize) -> Segment {
        Segment::between(self.corners[k % 4], self.corners[(k + 1) % 4])
    }

    /// The unit vector in the plane that leaves through side `k`, or 0 if that has no length.
    pub fn outward(&self, k: usize) -> Vector {
        let direction = self.side(k).direction;
        direction.cross(self.normal) * direction.norm().max(f64::MIN_POSITIVE).recip()
    }

    /// The unit vector in the plane that enters through side `k`. The tip of a triangle counts as a
    /// side that is parallel to its base.
    pub fn inward(&self, k: usize) -> Vector {
        if k == 2 && self.is_triangle() { self.outward(0) } else { self.outward(k) * -1.0 }
    }

    /// The line along s (`direction` 0) or t on which the other parameter is `across`.
    #[inline]
    pub fn line(&self, direction: usize, across: f64) -> Segment {
        let [a, b, c, d] = self.corners;
        let [b, d] = if direction == 0 { [b, d] } else { [d, b] };
        Segment::between(a + (d - a) * across, b + (c - b) * across)
    }

    /// P(½, ½).
    pub fn centre(&self) -> Vector {
        self.line(0, 0.5).at(0.5)
    }

    /// The mean of its distinct corners, which is near its centroid.
    pub fn middle(&self) -> Vector {
        let corners = self.distinct_corners();
        corners.iter().fold(Vector::default(), |sum, &own| sum + own)
            * (corners.len() as f64).recip()
    }

    /// The length of the longest line along s, and of that along t.
    pub fn lengths(&self) -> [f64; 2] {
        [0, 1].map(|k| self.side(k).direction.norm().max(self.side(k + 2).direction.norm()))
    }

    /// The slopes in s and in t of the area element, which is the area at P(½, ½), over the area.
    pub fn slopes(&self) -> [f64; 2] {
        let [a, b, c, d] = self.corners;
        let twist = (c - d) - (b - a);
        [(b - a).cross(twist), twist.cross(d - a)].map(|own| own.dot(self.normal) / self.area)
    }

    /// The signed distance of `point` from the plane.
    #[inline]
    pub fn height(&self, point: Vector) -> f64 {
        self.normal.dot(point - self.corners[0])
    }

    /// Whether `point` lies straight above or below the quadrangle.
    #[inline]
    pub fn is_under(&self, point: Vector) -> bool {
        let is_inside = |side: Segment| side.direction.cross(point - side.start).dot(self.normal);
        (0..4).all(|k| is_inside(self.side(k)) >= 0.0)
    }

    /// The distance from `point` to the nearest point of the quadrangle.
    pub fn distance(&self, point: Vector) -> f64 {
        if self.is_under(point) {
            return self.height(point).abs();
        }
        let sides = (0..4).filter(|&k| k != 2 || !self.is_triangle());
        let squares = sides.map(|k| self.side(k).nearest(point).1);
        squares.fold(f64::INFINITY, f64::min).sqrt()
    }

    /// The range of the parameter in which the endless `line` lies over the quadrangle, farther
    /// than the `margin` from its sides. It may be empty.
    pub fn chord(&self, line: Segment, margin: f64) -> [f64; 2] {
        let mut chord = [f64::NEG_INFINITY, f64::INFINITY];
        for k in (0..4).filter(|&k| k != 2 || !self.is_triangle()) {
            let inward = self.inward(k);
            let (depth, rise) =
                (inward.dot(line.start - self.corners[k]) - margin, inward.dot(line.direction));
            if rise > 0.0 {
                chord[0] = chord[0].max(-depth / rise);
            } else if rise < 0.0 {
                chord[1] = chord[1].min(-depth / rise);
            } else if depth < 0.0 {
                return [0.0; 2];
            }
        }
        chord
    }

    /// The parameter at which `line` passes through the quadrangle, if it does.
    pub fn pierced_by(&self, line: Segment) -> Option<f64> {
        let [from, to] = [0.0, 1.0].map(|t| self.height(line.at(t)));
        (from * to < 0.0).then(|| from / (from - to)).filter(|&t| self.is_under(line.at(t)))
    }

    /// The point of this quadrangle that is nearest to the `other`, and their distance.
    pub fn nearest_to(&self, other: &Self) -> (Vector, f64) {
        let mut best = (self.corners[0], f64::INFINITY);
        let mut consider = |point: Vector, square: f64| {
            if square < best.1 {
                best = (point, square);
            }
        };
        let [shares, squares] = dispatch(Sides([self, other]));
        let nearest =
            (1..SIDE_PAIRS).fold(0, |best, k| if squares[k] < squares[best] { k } else { best });
        consider(self.side(nearest / 4).at(shares[nearest]), squares[nearest]);
        for k in 0..4 {
            let (own, foreign) = (self.side(k), other.side(k));
            if other.height(own.start).powi(2) < squares[nearest] && other.is_under(own.start) {
                consider(own.start, other.height(own.start).powi(2));
            }
            let height = self.height(foreign.start);
            if height * height < squares[nearest] && self.is_under(foreign.start) {
                consider(foreign.start - self.normal * height, height * height);
            }
            for (quad, line) in [(other, own), (self, foreign)] {
                quad.pierced_by(line).into_iter().for_each(|t| consider(line.at(t), 0.0));
            }
        }
        (best.0, best.1.sqrt())
    }
}

const SIDE_PAIRS: usize = 16;

/// The kernel that finds [`Segment::closest`] for each side of one quadrangle with each of another.
/// It gives the parameters on the first, and the squared distances.
struct Sides<'a>([&'a Quad; 2]);

impl WithSimd for Sides<'_> {
    type Output = [[f64; SIDE_PAIRS]; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (Self([first, second]), mut fields) = (self, [[0.0; SIDE_PAIRS]; 9]);
        let pairs = (0..SIDE_PAIRS).map(|pair| (pair, first.side(pair / 4), second.side(pair)));
        for (pair, own, other) in pairs {
            for (k, vector) in
                [own.direction, other.direction, other.start - own.start].into_iter().enumerate()
            {
                (0..3).for_each(|axis| fields[3 * k + axis][pair] = vector.0[axis]);
            }
        }
        let (mut results, zero) = ([[0.0; SIDE_PAIRS]; 2], Pack::<S>::splat(simd, 0.0));
        for at in (0..SIDE_PAIRS).step_by(Pack::<S>::LANES) {
            let mut vectors = [Points([zero; 3]); 3];
            for k in 0..9 {
                vectors[k / 3].0[k % 3] = Pack::load(simd, &fields[k], at);
            }
            let [u, v, offset] = vectors;
            let across = u.cross(v);
            let s = share(across.cross(offset).dot(v), across.dot(across));
            let t = share(u.times(s).minus(offset).dot(v), v.dot(v));
            let s = share(offset.plus(t, v).dot(u), u.dot(u));
            let rest = offset.plus(t, v).minus(u.times(s));
            s.store(&mut results[0], at);
            rest.dot(rest).store(&mut results[1], at);
        }
        results
    }
}

/// `part` over `whole`, kept between 0 and 1.
#[inline(always)]
fn share<S: Simd>(part: Pack<S>, whole: Pack<S>) -> Pack<S> {
    part.max(part.constant(0.0)).min(whole) / whole.max(whole.constant(f64::MIN_POSITIVE))
}
