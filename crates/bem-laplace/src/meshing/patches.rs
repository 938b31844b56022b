//! Cutting a face into convex patches, so that each of its edges lies on sides of patches.
//!
//! A cut goes through each corner, in one direction and only as far as the face reaches. That gives
//! trapezoids, and rectangles if all angles are right. Triangles would have diagonals, along which
//! no cell can be thin.

use super::cell::{Cell, Corner, Crease};
use super::faces::{Edge, Face};
use crate::tuning::{BETTER_DIRECTION, TRIED_DIRECTIONS};
use surface_mesh::Vector;

/// An edge in the coordinates of a sweep, whose cuts run along x.
struct Span {
    /// Its x at both ends, the lower end first.
    x: [f64; 2],
    /// The levels of y at those ends.
    levels: [usize; 2],
    crease: Crease,
}

impl Face {
    /// Two directions in its plane that many of its edges follow, and its normal.
    pub(super) fn axes(&self, vertices: &[Vector]) -> [Vector; 3] {
        let unit = |vector: Vector| vector * vector.norm().recip();
        let mut edges: Vec<Vector> = self
            .outline
            .iter()
            .map(|edge| vertices[edge.ends[1]] - vertices[edge.ends[0]])
            .collect();
        edges.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
        // The product of a sine and a cosine vanishes for edges along the direction and across it.
        let misfit = |own: Vector| -> f64 {
            edges
                .iter()
                .map(|&edge| (unit(own).dot(edge) * unit(own).cross(edge).norm()).abs().sqrt())
                .sum()
        };
        let candidates = edges.iter().take(TRIED_DIRECTIONS).map(|&own| (misfit(own), own));
        let [share, slack] = BETTER_DIRECTION;
        let (_, best) = candidates
            .reduce(
                |best, own| if own.0 < share * best.0 - slack * own.1.norm() { own } else { best },
            )
            .unwrap_or_default();
        let normal = unit(self.doubled_area);
        let across = unit(normal.cross(best));
        [across.cross(normal), across, normal]
    }

    /// The patches of the face with this `number`, and how far they may lie from its triangles.
    /// Corners within its tolerance share a cut. There are none if the face overlaps itself.
    pub(super) fn patches(
        &self,
        number: usize,
        vertices: &[Vector],
        corners: &[[usize; 3]],
    ) -> Option<(Vec<Cell>, f64)> {
        let ([first, second, normal], mut cells) = (self.axes(vertices), Vec::new());
        let tolerance = self.tolerance;
        let start = |edge: &Edge| (vertices[edge.ends[0]], edge.crease);
        if self.triangles.len() == 1 {
            Cell::cover(
                &Vec::from_iter(self.outline.iter().map(start)),
                normal,
                number,
                &mut cells,
            );
            return Some((cells, 0.0));
        }
        let origin = start(self.outline.first()?).0;
        let heights = self
            .triangles
            .iter()
            .flat_map(|&t| corners[t])
            .map(|own| (vertices[own] - origin).dot(normal));
        let mut moved = heights.fold(self.straightened, |most, height| most.max(height.abs()));

        let direction =
            |k: usize| start(&self.outline[(k + 1) % 4]).0 - start(&self.outline[k % 4]).0;
        let is_convex = |k: usize| {
            let (own, next) = (direction(k), direction(k + 1));
            self.outline[k].ends[1] == self.outline[(k + 1) % 4].ends[0]
                && own.cross(next).dot(normal) > 0.0
        };
        let polygons = if self.outline.len() == 4 && (0..4).all(is_convex) {
            let flat =
                |(point, crease): Corner| (point - normal * (point - origin).dot(normal), crease);
            vec![self.outline.iter().map(start).map(flat).collect()]
        } else {
            let sweeps = [[first, second], [second, first * -1.0]]
                .map(|axes| Sweep::new(&self.outline, vertices, origin, axes, tolerance));
            let polygons = sweeps.iter().map(|sweep| (sweep.trapezoids(tolerance), sweep.moved));
            let perimeter = |polygons: &[Vec<Corner>]| -> f64 {
                polygons
                    .iter()
                    .flat_map(|own| {
                        (0..own.len()).map(|k| (own[k].0 - own[(k + 1) % own.len()].0).norm())
                    })
                    .sum()
            };
            let (polygons, shift) =
                polygons.min_by(|a, b| perimeter(&a.0).total_cmp(&perimeter(&b.0)))?;
            moved += shift;
            polygons
        };
        polygons.iter().for_each(|polygon| Cell::cover(polygon, normal, number, &mut cells));
        let missing =
            0.5 * self.doubled_area.norm() - cells.iter().map(|cell| cell.quad.area).sum::<f64>();
        let is_whole = missing.abs() <= 4.0 * tolerance * self.perimeter(vertices)
            && cells.iter().all(|cell| cell.quad.area > 0.0);
        (is_whole && !cells.is_empty()).then_some((cells, moved))
    }
}

/// An outline between the levels of y at which it has corners.
struct Sweep {
    origin: Vector,
    axes: [Vector; 2],
    levels: Vec<f64>,
    /// The edges that rise, by their lower level.
    rising: Vec<Span>,
    /// The edges along x, by their level. Their x ascend.
    flat: Vec<Span>,
    /// How far a corner has moved to reach its level.
    moved: f64,
}

impl Sweep {
    fn new(
        outline: &[Edge],
        vertices: &[Vector],
        origin: Vector,
        axes: [Vector; 2],
        tolerance: f64,
    ) -> Self {
        let place = |vertex: usize| axes.map(|axis| (vertices[vertex] - origin).dot(axis));
        let mut levels: Vec<f64> =
            outline.iter().flat_map(|edge| edge.ends).map(|own| place(own)[1]).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup_by(|later, kept| *later - *kept <= tolerance);
        let (mut spans, mut moved) = (Vec::new(), 0.0f64);
        for edge in outline {
            let mut ends = edge.ends.map(place).map(|[x, y]| {
                let level = levels.partition_point(|&own| own <= y) - 1;
                moved = moved.max(y - levels[level]);
                (level, x)
            });
            ends.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            spans.push(Span {
                x: ends.map(|end| end.1),
                levels: ends.map(|end| end.0),
                crease: edge.crease,
            });
        }
        spans.sort_by_key(|span| span.levels[0]);
        let (flat, rising) = spans.into_iter().partition(|span| span.levels[0] == span.levels[1]);
        Self { origin, axes, levels, rising, flat, moved }
    }

    /// The x of a rising edge at a `level`.
    fn x(&self, edge: usize, level: usize) -> f64 {
        let Span { x, levels, .. } = self.rising[edge];
        let [low, high, y] = [levels[0], levels[1], level].map(|own| self.levels[own]);
        if level == levels[1] { x[1] } else { x[0] + (x[1] - x[0]) * ((y - low) / (high - low)) }
    }

    /// The face lies between the first and second edge of each slab, the third and fourth, and so
    /// on. A trapezoid lasts as long as its two edges do.
    fn trapezoids(&self, tolerance: f64) -> Vec<Vec<Corner>> {
        let (mut active, mut entered, mut polygons) = (Vec::<usize>::new(), 0, Vec::new());
        // For each left edge, the right one and the level at which their trapezoid began.
        let mut open: Vec<Option<(usize, usize)>> = vec![None; self.rising.len()];
        for level in 0..self.levels.len() {
            let before = active.clone();
            active.retain(|&edge| self.rising[edge].levels[1] > level);
            let end = self.rising.partition_point(|span| span.levels[0] <= level);
            active.extend(std::mem::replace(&mut entered, end)..end);
            let middle = |edge: usize| self.x(edge, level) + self.x(edge, level + 1);
            active.sort_by(|&a, &b| middle(a).total_cmp(&middle(b)));
            let ended: Vec<_> =
                before.iter().filter_map(|&left| Some((left, open[left].take()?))).collect();
            for &[left, right] in active.as_chunks().0 {
                open[left] = Some((right, level));
            }
            for (left, own @ (right, start)) in ended {
                if open[left] == Some((right, level)) {
                    open[left] = Some(own);
                } else {
                    polygons.extend(self.polygon([left, right], [start, level], tolerance));
                }
            }
        }
        polygons
    }

    /// The trapezoid or triangle between two rising edges and two levels, unless it has no width.
    fn polygon(
        &self,
        [left, right]: [usize; 2],
        [bottom, top]: [usize; 2],
        tolerance: f64,
    ) -> Option<Vec<Corner>> {
        let mut corners = Vec::new();
        for (level, [from, to]) in [(bottom, [left, right]), (top, [right, left])] {
            let point = |edge: usize| {
                self.origin + self.axes[0] * self.x(edge, level) + self.axes[1] * self.levels[level]
            };
            let range = [left, right].map(|edge| self.x(edge, level));
            if range[1] - range[0] > tolerance {
                corners.push((point(from), self.crease_along(level, range, tolerance)));
            }
            corners.push((point(to), self.rising[to].crease));
        }
        (corners.len() > 2).then_some(corners)
    }

    /// The crease on the side with this `range` of x. A sharp one counts only if it has the whole
    /// side, since otherwise the patch will be cut where it ends.
    fn crease_along(&self, level: usize, [from, to]: [f64; 2], tolerance: f64) -> Crease {
        let first = self.flat.partition_point(|span| span.levels[0] < level);
        let counts = |span: &&Span| match span.crease.is_sharp() {
            true => span.x[0] <= from + tolerance && span.x[1] >= to - tolerance,
            false => span.x[0] < to - tolerance && span.x[1] > from + tolerance,
        };
        let spans = self.flat[first..].iter().take_while(|span| span.levels[0] == level);
        Crease(spans.filter(counts).fold(0.0, |most, span| span.crease.0.max(most)))
    }
}
