//! Meshes of line segments in the plane.

use crate::mesh::{UNNAMED, check_size};
use crate::nesting::{are_hollows, parents};
use crate::tuning::{PLANARITY_TOLERANCE, SHORTEST_SEGMENT};
use crate::weld::AcrossGroups;
use crate::{Error, Labels, Mesh, NotClosed, Note};
use ndarray::{Array1, ArrayView2, aview2};
use rstar::primitives::Line;
use rstar::{AABB, RTree};
use std::cell::OnceCell;
use std::collections::HashSet;

/// A set of segments in the plane. It is never empty, its coordinates are finite, every segment
/// has a length, and no two have the same ends. It may be open, and may branch.
///
/// ```
/// let square = ndarray::array![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
/// let curve = surface_mesh::Curve::polygon(square.view())?.refined()?;
/// assert_eq!((curve.len(), curve.lengths().sum()), (8, 4.0));
/// # Ok::<(), surface_mesh::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Curve {
    vertices: Vec<[f64; 2]>,
    segments: Vec<[usize; 2]>,
    groups: Labels,
}

impl Curve {
    /// A curve from one row per vertex and one row of two vertex numbers per segment, taken as they
    /// are.
    pub fn new(
        vertices: ArrayView2<'_, f64>,
        segments: ArrayView2<'_, usize>,
    ) -> Result<Self, Error> {
        Error::check_count(vertices.ncols(), 2)?;
        Error::check_count(segments.ncols(), 2)?;
        Self {
            vertices: vertices.outer_iter().map(|row| [row[0], row[1]]).collect(),
            groups: Labels::single(segments.nrows(), UNNAMED),
            segments: segments.outer_iter().map(|row| [row[0], row[1]]).collect(),
        }
        .checked()
    }

    /// The closed polygon through one vertex per row.
    pub fn polygon(vertices: ArrayView2<'_, f64>) -> Result<Self, Error> {
        let n = vertices.nrows();
        if n < 3 {
            return Err(Error::BadShape("a polygon needs at least 3 segments"));
        }
        Self::new(vertices, ndarray::Array2::from_shape_fn((n, 2), |(k, end)| (k + end) % n).view())
    }

    /// The regular polygon of this many `segments` in the unit circle, from (1, 0) on.
    pub fn circle(segments: usize) -> Result<Self, Error> {
        check_size(Some(segments))?;
        let angles = (0..segments).map(|k| std::f64::consts::TAU * k as f64 / segments as f64);
        Self::polygon(aview2(&angles.map(|angle| [angle.cos(), angle.sin()]).collect::<Vec<_>>()))
    }

    /// Welds the lines of a file, each given as a triangle with its last corner twice, and drops
    /// duplicates and those without length.
    pub(crate) fn repaired(mut lines: Mesh) -> Result<(Self, Vec<Note>), Error> {
        lines.check_numbers()?;
        let [low, high] = lines.bounds();
        if high.0[2] - low.0[2] > PLANARITY_TOLERANCE * (high - low).norm() {
            return Err(Error::Unsupported("the lines do not lie in a plane of constant z".into()));
        }
        let (welded, mut seen) = (lines.weld(0.0, AcrossGroups::Always).moved, HashSet::new());
        let is_new = |[a, b, _]: [usize; 3], seen: &mut HashSet<_>| {
            a != b && seen.insert([a.min(b), a.max(b)])
        };
        let kept: Vec<usize> =
            (0..lines.len()).filter(|&k| is_new(lines.triangles[k], &mut seen)).collect();
        let curve = Self {
            vertices: lines.vertices.iter().map(|&[x, y, _]| [x, y]).collect(),
            segments: kept
                .iter()
                .map(|&k| [lines.triangles[k][0], lines.triangles[k][1]])
                .collect(),
            groups: Labels::new(
                kept.iter().map(|&k| lines.groups.of_triangle[k]),
                &lines.groups.names,
            )?,
        };
        let dropped = lines.len() - kept.len();
        let notes = [
            (welded > 0).then_some(Note::Welded(welded)),
            (dropped > 0).then_some(Note::DroppedSegments(dropped)),
        ];
        Ok((curve.checked()?, notes.into_iter().flatten().collect()))
    }

    fn checked(self) -> Result<Self, Error> {
        if self.segments.is_empty() {
            return Err(Error::BadShape("the curve has no segments"));
        }
        check_size(Some(self.len()))?;
        self.as_triangles().check_coordinates()?;
        let mut seen = HashSet::new();
        let is_good = |&[a, b]: &[usize; 2]| match (self.vertices.get(a), self.vertices.get(b)) {
            (Some(from), Some(to)) => {
                f64::hypot(to[0] - from[0], to[1] - from[1]) > SHORTEST_SEGMENT
                    && seen.insert([a.min(b), a.max(b)])
            }
            _ => false,
        };
        let bad = self.segments.iter().map(is_good).position(|is_good| !is_good);
        bad.map_or(Ok(self), |segment| Err(Error::BadSegment(segment)))
    }

    /// Each segment as a triangle with its last corner twice, for what depends only on vertices.
    pub(crate) fn as_triangles(&self) -> Mesh {
        let vertices = self.vertices.iter().map(|&[x, y]| [x, y, 0.0]).collect();
        let triangles = self.segments.iter().map(|&[a, b]| [a, b, b]).collect();
        Mesh::flat(vertices, triangles, self.groups.clone())
    }

    /// The number of segments.
    #[expect(clippy::len_without_is_empty, reason = "a curve is never empty")]
    pub fn len(&self) -> usize {
        self.segments.len()
    }

    /// One row of coordinates per vertex.
    pub fn vertices(&self) -> ArrayView2<'_, f64> {
        aview2(&self.vertices)
    }

    /// One row of vertex numbers per segment.
    pub fn segments(&self) -> ArrayView2<'_, usize> {
        aview2(&self.segments)
    }

    /// The ends of one segment. Like indexing, it panics past the last.
    pub fn ends(&self, segment: usize) -> [[f64; 2]; 2] {
        self.segments[segment].map(|vertex| self.vertices[vertex])
    }

    /// The length of each segment.
    pub fn lengths(&self) -> Array1<f64> {
        (0..self.len())
            .map(|k| self.ends(k))
            .map(|[a, b]| f64::hypot(b[0] - a[0], b[1] - a[1]))
            .collect()
    }

    /// The named groups of the file that the curve was read from, with one label per segment.
    pub fn groups(&self) -> &Labels {
        &self.groups
    }

    /// The same curve with other groups.
    pub fn with_groups(self, groups: Labels) -> Result<Self, Error> {
        Error::check_count(groups.of_triangle.len(), self.len())?;
        Ok(Self { groups, ..self })
    }

    /// The segments to `keep`, as [`Mesh::subset`] takes triangles.
    pub fn subset(&self, keep: &[bool]) -> Result<Self, Error> {
        let lines = self.as_triangles().subset(keep)?;
        Ok(Self {
            vertices: lines.vertices.iter().map(|&[x, y, _]| [x, y]).collect(),
            segments: lines.triangles.iter().map(|&[a, b, _]| [a, b]).collect(),
            groups: lines.groups,
        })
    }

    /// The parts that hang together, named "component 1" and so on.
    pub fn components(&self) -> Labels {
        self.as_triangles().components()
    }

    /// Cuts every segment at its midpoint. Segment k becomes the segments 2k and 2k + 1.
    pub fn refined(&self) -> Result<Self, Error> {
        check_size(Some(2 * self.len()))?;
        let (mut vertices, mut segments) = (self.vertices.clone(), Vec::new());
        for &[a, b] in &self.segments {
            segments.extend([[a, vertices.len()], [vertices.len(), b]]);
            vertices
                .push([0, 1].map(|axis| 0.5 * (self.vertices[a][axis] + self.vertices[b][axis])));
        }
        let groups = Labels::new(
            self.groups.of_triangle.iter().flat_map(|&own| [own; 2]),
            &self.groups.names,
        )?;
        Self { vertices, segments, groups }.checked()
    }

    /// The same segments, each turned so that the enclosed region lies on its left. A loop within
    /// another bounds a hole.
    pub fn outward(&self) -> Result<Self, NotClosed> {
        let mut at_vertex = vec![Vec::new(); self.vertices.len()];
        for (k, ends) in self.segments.iter().enumerate() {
            ends.iter().for_each(|&vertex| at_vertex[vertex].push(k));
        }
        if let Some(meeting) = at_vertex.iter().find(|meeting| !matches!(meeting.len(), 0 | 2)) {
            return Err(NotClosed::Loose(meeting[0]));
        }
        let (mut curve, mut loops, mut areas) = (self.clone(), Vec::new(), Vec::new());
        for (first, &number) in self.components().of_triangle.iter().enumerate() {
            if number < loops.len() {
                continue;
            }
            let (mut members, mut area, [x, y]) = (vec![first], 0.0, self.ends(first)[0]);
            loop {
                let own = members[members.len() - 1];
                let ([a, b], vertex) = (curve.ends(own), curve.segments[own][1]);
                area += (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x);
                let next = at_vertex[vertex][usize::from(at_vertex[vertex][0] == own)];
                if next == first {
                    break;
                } else if curve.segments[next][0] != vertex {
                    curve.segments[next].reverse();
                }
                members.push(next);
            }
            loops.push(members);
            areas.push(area);
        }
        for ((members, area), is_hole) in loops.iter().zip(areas).zip(self.are_holes(&loops)) {
            if (area > 0.0) == is_hole {
                members.iter().for_each(|&k| curve.segments[k].reverse());
            }
        }
        Ok(curve)
    }

    /// Whether an odd number of the `loops` enclose each one. A ray from it crosses each of those
    /// an odd number of times.
    fn are_holes(&self, loops: &[Vec<usize>]) -> Vec<bool> {
        let boxes = loops.iter().map(|members| {
            let ends = members.iter().flat_map(|&k| self.ends(k));
            ends.fold([f64::MIN; 4], |[a, b, c, d], [x, y]| {
                [a.max(-x), b.max(-y), c.max(x), d.max(y)]
            })
        });
        let wall = |&k: &usize| Line::new(self.ends(k)[0], self.ends(k)[1]);
        let walls = vec![OnceCell::new(); loops.len()];
        are_hollows(&parents(&boxes.collect::<Vec<_>>(), |outer, inner| {
            let from @ [x, y] = self.ends(loops[inner][0])[0];
            let is_crossed = |&&Line { from: a, to: b }: &&Line<[f64; 2]>| {
                (a[1] > y) != (b[1] > y) && a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]) > x
            };
            let walls = walls[outer]
                .get_or_init(|| RTree::bulk_load(loops[outer].iter().map(wall).collect()));
            let ray = AABB::from_corners(from, [f64::MAX, y]);
            walls.locate_in_envelope_intersecting(ray).filter(is_crossed).count() % 2 == 1
        }))
    }
}
