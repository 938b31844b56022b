//! A convex piece of a face, and the ways to cut it.

use crate::integrals::Quad;
use crate::tuning::{SHARP_CREASE, STRIP_BLUR};
use surface_mesh::Vector;

/// How strongly the density grows towards an edge: like the distance to the power of minus this. It
/// is ½ at the rim of a sheet, ⅓ at a right angle, and 0 inside a face.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Default)]
pub(crate) struct Crease(pub f64);

impl Crease {
    pub const RIM: Self = Self(0.5);

    /// The crease where the surface turns by this `angle`.
    pub fn of_turn(angle: f64) -> Self {
        Self(angle / (std::f64::consts::PI + angle))
    }

    /// Whether the cells of a large face are graded towards it.
    pub fn is_sharp(self) -> bool {
        self.0 > SHARP_CREASE
    }
}

/// Where a cell is cut along one direction: evenly in a root of the distance from an edge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Grading {
    /// That root at both ends.
    roots: [f64; 2],
    /// The power that undoes the root.
    power: f64,
}

impl Grading {
    pub const EVEN: Self = Self { roots: [1.0; 2], power: 1.0 };

    /// Towards an edge that lies beyond this `end`, at a `distance` in lengths of the cell.
    pub fn towards(end: usize, distance: f64, power: f64) -> Self {
        let mut roots = [(distance + 1.0).powf(power.recip()); 2];
        roots[end] = distance.powf(power.recip());
        Self { roots, power }
    }

    /// Piece `k` of so many `pieces`: its range of the parameter, and its own grading.
    fn piece(self, k: usize, pieces: usize) -> ([f64; 2], Self) {
        let (Self { roots: [first, last], power }, shares) =
            (self, [k, k + 1].map(|k| k as f64 / pieces as f64));
        if first == last {
            return (shares, self);
        }
        let roots = shares.map(|share| first * (1.0 - share) + last * share);
        let rise = |root: f64| root.powf(power) - first.powf(power);
        (roots.map(|root| rise(root) / rise(last)), Self { roots, power })
    }
}

/// The support of one unknown.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cell {
    pub quad: Quad,
    /// The number of the face that it lies in.
    pub face: usize,
    /// The crease on each side of the quadrangle.
    pub creases: [Crease; 4],
    /// For s and t, whether it narrows towards a tip or a closing gap, where the density may grow
    /// like one over its width.
    pub is_pointed: [bool; 2],
    /// About its distance from another conductor whose cells are not parallel to it.
    pub oblique_gap: f64,
    /// Whether its face is so small that its creases count as shallow.
    pub(super) is_minor: bool,
    /// The frame whose axes its sides follow, if it is such a rectangle.
    pub(super) frame: Option<usize>,
    /// Along s and along t.
    pub(super) gradings: [Grading; 2],
}

/// For s and for t, the sides at which it is 0 and 1.
pub(crate) const ENDS: [[usize; 2]; 2] = [[3, 1], [0, 2]];

/// A corner of a polygon, with the crease on the side that starts there.
pub(super) type Corner = (Vector, Crease);

/// The point at this `share` of the way, which is exact at both ends.
fn between(start: Vector, end: Vector, share: f64) -> Vector {
    if share == 1.0 { end } else { start + (end - start) * share }
}

impl Cell {
    /// Adds the `cells` that cover a convex `polygon` of three to five corners, which turn about
    /// the `normal` in the positive sense.
    pub(super) fn cover(polygon: &[Corner], normal: Vector, face: usize, cells: &mut Vec<Self>) {
        let corner = |k: usize| polygon[k % polygon.len()];
        let length = |from: usize, to: usize| (corner(to).0 - corner(from).0).norm();
        let least = |key: &dyn Fn(usize) -> f64| {
            (0..polygon.len()).min_by(|&a, &b| key(a).total_cmp(&key(b))).unwrap_or(0)
        };
        let corners = match polygon.len() {
            3 => {
                // Lines along t meet in the sharpest corner, so they follow a needle.
                let k = least(&|k| length(k, k + 1));
                [corner(k), corner(k + 1), (corner(k + 2).0, Crease::default()), corner(k + 2)]
            }
            4 => [0, 1, 2, 3].map(corner),
            _ => {
                let k = least(&|k| length(k, k + 2));
                let inner = |k: usize| (corner(k).0, Crease::default());
                Self::cover(&[corner(k), corner(k + 1), inner(k + 2)], normal, face, cells);
                [corner(k + 2), corner(k + 3), corner(k + 4), inner(k)]
            }
        };
        let (quad, creases) =
            (Quad::new(corners.map(|own| own.0), normal), corners.map(|own| own.1));
        cells.push(Self {
            quad,
            face,
            creases,
            is_pointed: [false; 2],
            oblique_gap: f64::INFINITY,
            is_minor: false,
            frame: None,
            gradings: [Grading::EVEN; 2],
        });
    }

    /// Whether it is graded towards the crease on this `side`.
    pub fn is_sharp(&self, side: usize) -> bool {
        !self.is_minor && self.creases[side].is_sharp()
    }

    /// The part with these `ranges` of s and t.
    fn part(&self, ranges @ [[s0, s1], [t0, t1]]: [[f64; 2]; 2]) -> Self {
        let [a, b, c, d] = self.quad.corners;
        let point = |[s, t]: [f64; 2]| between(between(a, b, s), between(d, c, s), t);
        let corners = [[s0, t0], [s1, t0], [s1, t1], [s0, t1]].map(point);
        let mut creases = [Crease::default(); 4];
        for (range, ends) in ranges.into_iter().zip(ENDS) {
            for end in (0..2).filter(|&end| range[end] == end as f64) {
                creases[ends[end]] = self.creases[ends[end]];
            }
        }
        Self { quad: Quad::new(corners, self.quad.normal), creases, ..*self }
    }

    /// Its parts for so many `pieces` along s and t. Those along s follow each other.
    pub fn divided(&self, [along_s, along_t]: [usize; 2]) -> impl Iterator<Item = Self> {
        (0..along_s * along_t).map(move |k| {
            let (s, t) = (
                self.gradings[0].piece(k % along_s, along_s),
                self.gradings[1].piece(k / along_s, along_t),
            );
            Self { gradings: [s.1, t.1], ..self.part([s.0, t.0]) }
        })
    }

    /// The parameter in this `direction` at which its quarters meet.
    pub fn middle(&self, direction: usize) -> f64 {
        self.gradings[direction].piece(0, 2).0[1]
    }

    /// Whether its quarters are four similar triangles, which have no directions.
    pub fn is_plain_triangle(&self) -> bool {
        self.quad.is_triangle() && self.gradings == [Grading::EVEN; 2]
    }

    /// Four parts, with which its error is estimated.
    pub fn quarters(&self) -> [Self; 4] {
        let mut quarters = [*self; 4];
        if !self.is_plain_triangle() {
            quarters.iter_mut().zip(self.divided([2, 2])).for_each(|(own, part)| *own = part);
            return quarters;
        }
        let ([a, b, c, _], [on_ab, on_bc, none, on_ca]) = (self.quad.corners, self.creases);
        let [ab, bc, ca] = [a + b, b + c, c + a].map(|sum| sum * 0.5);
        [
            ([a, ab, ca, ca], [on_ab, none, none, on_ca]),
            ([ab, b, bc, bc], [on_ab, on_bc, none, none]),
            ([ca, bc, c, c], [none, on_bc, none, on_ca]),
            ([bc, ca, ab, ab], [none; 4]),
        ]
        .map(|(corners, creases)| Self {
            quad: Quad::new(corners, self.quad.normal),
            creases,
            ..*self
        })
    }

    /// Its two parts on either side of the line at this `share` of a `direction`.
    pub(super) fn cut_across(&self, direction: usize, share: f64) -> Vec<Self> {
        let ranges = |range| if direction == 0 { [range, [0.0, 1.0]] } else { [[0.0, 1.0], range] };
        [[0.0, share], [share, 1.0]].map(|range| self.part(ranges(range))).to_vec()
    }

    /// Its parts once a strip is cut off along this `side`, with this `share` of its depth. Strips
    /// of even width match those across a gap, which wedges would not.
    pub(super) fn cut_strip(&self, side: usize, share: f64, tolerance: f64) -> Vec<Self> {
        let (inward, start) = (self.quad.inward(side), self.quad.corners[side]);
        let depths = self.quad.corners.map(|corner| inward.dot(corner - start));
        let width = share * depths.into_iter().fold(0.0, f64::max);
        // A corner that is near the cut lies on it, so that no sliver is cut off.
        let distances = depths.map(|depth| depth - width);
        self.cut(
            distances.map(|own| if own.abs() < STRIP_BLUR * width { 0.0 } else { own }),
            tolerance,
        )
    }

    /// Its parts on both sides of a line, from which its corners have these signed `distances`. The
    /// cut may stray from that by the `tolerance`.
    pub(super) fn cut(&self, distances: [f64; 4], tolerance: f64) -> Vec<Self> {
        if distances.iter().all(|&own| own >= 0.0) || distances.iter().all(|&own| own <= 0.0) {
            return vec![*self];
        } else if let Some((direction, share)) = as_share(distances, tolerance) {
            return self.cut_across(direction, share);
        }
        let (corners, mut cells) = (self.quad.corners, Vec::new());
        for sign in [1.0, -1.0] {
            let mut polygon: Vec<Corner> = Vec::new();
            for k in (0..4).filter(|&k| k != 2 || !self.quad.is_triangle()) {
                let (next, crease) = ((k + 1) % 4, self.creases[k]);
                let (from, to) = (sign * distances[k], sign * distances[next]);
                if from >= 0.0 {
                    polygon.push((
                        corners[k],
                        if from > 0.0 || to >= 0.0 { crease } else { Crease::default() },
                    ));
                }
                if from * to < 0.0 {
                    let crossing = between(corners[k], corners[next], from / (from - to));
                    polygon.push((crossing, if to > 0.0 { crease } else { Crease::default() }));
                }
            }
            Self::cover(&polygon, self.quad.normal, self.face, &mut cells);
        }
        cells.iter_mut().for_each(|cell| cell.is_minor = self.is_minor);
        cells
    }
}

/// The direction and the parameter of a line from which the corners have these `distances`, if one
/// parameter is constant on it within the `tolerance`. Such a cut keeps a rectangle in its frame.
fn as_share([a, b, c, d]: [f64; 4], tolerance: f64) -> Option<(usize, f64)> {
    let along = |direction: usize, [start, end]: [f64; 2], [from, to]: [f64; 2]| {
        let share = start / (start - end);
        (start * end < 0.0 && (from + share * (to - from)).abs() <= tolerance)
            .then_some((direction, share))
    };
    along(0, [a, b], [d, c]).or(along(1, [a, d], [b, c]))
}
