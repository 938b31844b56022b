//! The flat faces that the triangles of a mesh form, and their outlines.

use super::cell::Crease;
use crate::integrals::Segment;
use crate::tuning::{FLATNESS_PER_LENGTH, STRAIGHTENING_PER_SIDE};
use surface_mesh::Vector;

/// Triangles of one group that hang together in one plane.
pub(super) struct Face {
    pub triangles: Vec<usize>,
    /// Its straight edges, each with the face on its left.
    pub outline: Vec<Edge>,
    /// Twice its area times its normal.
    pub doubled_area: Vector,
    /// How far a vertex that the outline leaves out may lie from it.
    pub straightened: f64,
    /// How far its corners may be moved. That is little beside its narrowest part.
    pub tolerance: f64,
}

impl Face {
    pub fn perimeter(&self, vertices: &[Vector]) -> f64 {
        self.outline
            .iter()
            .map(|edge| (vertices[edge.ends[1]] - vertices[edge.ends[0]]).norm())
            .sum()
    }

    /// The distance from the corner that is farthest from the first, to the one farthest from that.
    pub fn diameter(&self, vertices: &[Vector]) -> f64 {
        let farthest = |from: Vector| {
            let corners = self.outline.iter().map(|edge| vertices[edge.ends[0]]);
            corners.max_by(|&a, &b| (a - from).norm().total_cmp(&(b - from).norm())).unwrap_or(from)
        };
        let end = farthest(vertices[self.outline[0].ends[0]]);
        (farthest(end) - end).norm()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// The numbers of its first and last vertex.
    pub ends: [usize; 2],
    pub crease: Crease,
}

/// What lies beyond one side of a triangle.
#[derive(Clone, Copy)]
enum Beyond {
    Nothing,
    /// One triangle, with its vertex that is not on the side.
    One {
        triangle: usize,
        tip: usize,
    },
    Several,
}

/// Whether two triangles may be in one face. It is also told whether their normals are opposite.
type MayJoin<'a> = &'a dyn Fn([usize; 2], bool) -> bool;

/// A mesh, with the neighbours of each triangle.
pub(super) struct Triangles<'a> {
    vertices: &'a [Vector],
    corners: &'a [[usize; 3]],
    beyond: Vec<[Beyond; 3]>,
}

impl<'a> Triangles<'a> {
    pub fn new(vertices: &'a [Vector], corners: &'a [[usize; 3]]) -> Self {
        let side = |number: usize| {
            let [from, to] = [0, 1].map(|end| corners[number / 3][(number + end) % 3]);
            ([from.min(to), from.max(to)], number)
        };
        let mut sides: Vec<([usize; 2], usize)> = (0..3 * corners.len()).map(side).collect();
        sides.sort_unstable();
        let mut beyond = vec![[Beyond::Nothing; 3]; corners.len()];
        for edge in sides.chunk_by(|a, b| a.0 == b.0).filter(|edge| edge.len() > 1) {
            for (k, &(_, number)) in edge.iter().enumerate() {
                let other = edge[usize::from(k == 0)].1;
                let one =
                    Beyond::One { triangle: other / 3, tip: corners[other / 3][(other + 2) % 3] };
                beyond[number / 3][number % 3] =
                    if edge.len() == 2 { one } else { Beyond::Several };
            }
        }
        Self { vertices, corners, beyond }
    }

    /// Whether side `k` of a `triangle` is the rim of a sheet.
    pub fn is_rim(&self, triangle: usize, k: usize) -> bool {
        matches!(self.beyond[triangle][k], Beyond::Nothing)
    }

    /// Joins triangles whose vertices lie within the `tolerance` of one plane, if they `may_join`.
    pub fn faces(&self, tolerance: f64, may_join: MayJoin<'_>) -> Vec<Face> {
        let areas: Vec<f64> =
            (0..self.corners.len()).map(|t| self.doubled_area(t).norm()).collect();
        // The largest triangle of a face fixes its plane best.
        let mut seeds: Vec<usize> = (0..self.corners.len()).collect();
        seeds.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
        let (mut face_of, mut faces) = (vec![usize::MAX; seeds.len()], Vec::new());
        for seed in seeds {
            if face_of[seed] == usize::MAX {
                let triangles = self.grow(seed, tolerance, may_join, faces.len(), &mut face_of);
                faces.push(self.face(triangles, tolerance, &face_of));
            }
        }
        faces
    }

    /// A `triangle` as a face of its own.
    pub fn lone_face(&self, triangle: usize, tolerance: f64) -> Face {
        let outline = (0..3).map(|k| self.edge(triangle, k)).collect();
        Face {
            triangles: vec![triangle],
            outline,
            doubled_area: self.doubled_area(triangle),
            straightened: 0.0,
            tolerance: self.tolerance_of(&[triangle], tolerance),
        }
    }

    /// The `tolerance`, or less if any triangle has a short side.
    pub fn within_all(&self, tolerance: f64) -> f64 {
        self.tolerance_of(&Vec::from_iter(0..self.corners.len()), tolerance)
    }

    /// The `tolerance`, or less if some of the `triangles` have a short side.
    fn tolerance_of(&self, triangles: &[usize], tolerance: f64) -> f64 {
        let sides = triangles.iter().flat_map(|&own| {
            let [a, b, c] = self.corners[own].map(|vertex| self.vertices[vertex]);
            [b - a, c - b, a - c]
        });
        sides.fold(tolerance, |least, side| least.min(STRAIGHTENING_PER_SIDE * side.norm()))
    }

    fn doubled_area(&self, triangle: usize) -> Vector {
        let [a, b, c] = self.corners[triangle].map(|vertex| self.vertices[vertex]);
        (b - a).cross(c - a)
    }

    fn edge(&self, triangle: usize, k: usize) -> Edge {
        let [from, to, own] = [0, 1, 2].map(|step| self.corners[triangle][(k + step) % 3]);
        let crease = match self.beyond[triangle][k] {
            Beyond::Nothing => Crease::RIM,
            Beyond::Several => Crease::of_turn(std::f64::consts::FRAC_PI_2),
            Beyond::One { tip, .. } => {
                let arm = |vertex: usize| self.vertices[vertex] - self.vertices[from];
                let (first, second) = (arm(to).cross(arm(own)), arm(tip).cross(arm(to)));
                Crease::of_turn(first.cross(second).norm().atan2(first.dot(second)))
            }
        };
        Edge { ends: [from, to], crease }
    }

    /// The triangles that hang together with the `seed` in its plane. They get this face's
    /// `number`.
    fn grow(
        &self,
        seed: usize,
        tolerance: f64,
        may_join: MayJoin<'_>,
        number: usize,
        face_of: &mut [usize],
    ) -> Vec<usize> {
        let (origin, doubled) = (self.vertices[self.corners[seed][0]], self.doubled_area(seed));
        let (mut triangles, mut visited) = (vec![seed], 0);
        face_of[seed] = number;
        while let Some(&own) = triangles.get(visited) {
            visited += 1;
            for k in 0..3 {
                let Beyond::One { triangle, tip } = self.beyond[own][k] else { continue };
                let arm = self.vertices[tip] - origin;
                // The second limit keeps the facets of a finely curved surface apart.
                let limit = tolerance.min(FLATNESS_PER_LENGTH * arm.norm());
                let is_flat = arm.dot(doubled).abs() <= limit * doubled.norm();
                if face_of[triangle] == usize::MAX
                    && is_flat
                    && may_join([seed, triangle], self.doubled_area(triangle).dot(doubled) < 0.0)
                    && !self.edge(own, k).crease.is_sharp()
                {
                    face_of[triangle] = number;
                    triangles.push(triangle);
                }
            }
        }
        triangles
    }

    /// The face of these `triangles`, with the normal of the first.
    fn face(&self, triangles: Vec<usize>, tolerance: f64, face_of: &[usize]) -> Face {
        if let [triangle] = triangles[..] {
            return self.lone_face(triangle, tolerance);
        }
        let (normal, mut doubled_area, mut sides) =
            (self.doubled_area(triangles[0]), Vector::default(), Vec::new());
        for &own in &triangles {
            let doubled = self.doubled_area(own);
            let is_turned = doubled.dot(normal) < 0.0;
            doubled_area = if is_turned { doubled_area - doubled } else { doubled_area + doubled };
            let is_inner = |beyond| matches!(beyond, Beyond::One { triangle, .. } if face_of[triangle] == face_of[own]);
            for k in (0..3).filter(|&k| !is_inner(self.beyond[own][k])) {
                let mut edge = self.edge(own, k);
                edge.ends.rotate_left(usize::from(is_turned));
                sides.push(edge);
            }
        }
        let tolerance = self.tolerance_of(&triangles, tolerance);
        let (outline, straightened) = self.straightened(sides, tolerance);
        Face { triangles, outline, doubled_area, straightened, tolerance }
    }

    /// Joins `sides` that continue each other within the `tolerance` and are equally sharp. Also
    /// returns a bound on how far that has moved them.
    fn straightened(&self, mut sides: Vec<Edge>, tolerance: f64) -> (Vec<Edge>, f64) {
        sides.sort_by_key(|side| side.ends);
        let joined = |(first, moved): (Edge, f64), (second, more): (Edge, f64)| {
            let [start, middle, end] =
                [first.ends[0], first.ends[1], second.ends[1]].map(|own| self.vertices[own]);
            let moved = moved.max(more) + Segment::between(start, end).nearest(middle).1.sqrt();
            let crease = Crease(first.crease.0.max(second.crease.0));
            (moved <= tolerance && first.crease.is_sharp() == second.crease.is_sharp())
                .then_some((Edge { ends: [first.ends[0], second.ends[1]], crease }, moved))
        };
        let (mut is_used, mut outline) = (vec![false; sides.len()], Vec::new());
        for start in 0..sides.len() {
            let (mut ring, mut next) = (Vec::new(), Some(start).filter(|&k| !is_used[k]));
            while let Some(k) = next {
                is_used[k] = true;
                let longer = ring.last().and_then(|&last| joined(last, (sides[k], 0.0)));
                ring.truncate(ring.len() - usize::from(longer.is_some()));
                ring.push(longer.unwrap_or((sides[k], 0.0)));
                let from = sides.partition_point(|side| side.ends[0] < sides[k].ends[1]);
                let following =
                    (from..sides.len()).take_while(|&own| sides[own].ends[0] == sides[k].ends[1]);
                next = following.into_iter().find(|&own| !is_used[own]);
            }
            if let [first, _, _, .., last] = ring[..]
                && last.0.ends[1] == first.0.ends[0]
                && let Some(longer) = joined(last, first)
            {
                ring[0] = longer;
                ring.pop();
            }
            outline.extend(ring);
        }
        let moved = outline.iter().fold(0.0, |most: f64, own| most.max(own.1));
        (outline.into_iter().map(|own| own.0).collect(), moved)
    }
}
