//! Refinement.

use crate::element::Placement;
use crate::mesh::check_size;
use crate::{Error, Labels, Mesh, Vector};

/// The weights of the corners in the middle of each side.
const MIDDLES: [[f64; 3]; 3] = [[0.5, 0.5, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5]];

impl Mesh {
    /// Cuts every triangle into four at the midpoints of its edges, or at the points that these
    /// stand for if it is [curved](Mesh::is_curved). Triangle t becomes 4t to
    /// 4t + 3: those at its three corners, then the middle one. The old vertices keep their
    /// numbers.
    pub fn refined(&self) -> Result<Self, Error> {
        check_size(self.len().checked_mul(4))?;
        Ok(self.bisected(|_, _| true)?.0)
    }

    /// Halves each edge for which `is_marked(triangle, side)` holds in any of its triangles; side
    /// k runs from corner k to the next. No other edge is cut and no vertex hangs, so triangles
    /// may grow thin, as they should along an edge of a conductor.
    ///
    /// Returns the mesh, and for each of its triangles the one that it is part of.
    ///
    /// ```
    /// let cube = surface_mesh::Mesh::cube(1)?;
    /// let (finer, parents) = cube.bisected(|triangle, side| (triangle, side) == (0, 2))?;
    /// assert_eq!((finer.len(), &parents[..5]), (14, &[0, 0, 1, 1, 2][..]));
    /// assert!(finer.outward().is_ok());
    /// # Ok::<(), surface_mesh::Error>(())
    /// ```
    pub fn bisected(
        &self,
        is_marked: impl Fn(usize, usize) -> bool,
    ) -> Result<(Self, Vec<usize>), Error> {
        let mut vertices = self.vertices.to_vec();
        let mut midpoints = vec![[None; 3]; self.len()];
        for edge in self.half_edges().chunk_by(|a, b| a.ends == b.ends) {
            if edge.iter().any(|half| is_marked(half.triangle, half.side)) {
                for half in edge {
                    midpoints[half.triangle][half.side] = Some(vertices.len());
                }
                let [a, b] = edge[0].ends.map(|vertex| Vector(self.vertices[vertex]));
                let curved = edge
                    .iter()
                    .find_map(|half| self.curved_point(half.triangle, MIDDLES[half.side]));
                vertices.push(curved.unwrap_or((a + b) * 0.5).0);
            }
        }
        let (mut triangles, mut parents) = (Vec::new(), Vec::new());
        for (parent, (&corners, &midpoints)) in self.triangles.iter().zip(&midpoints).enumerate() {
            cut(corners, midpoints, &vertices, &mut triangles);
            parents.resize(triangles.len(), parent);
        }
        check_size(Some(triangles.len()))?;
        let of_triangle =
            Vec::from_iter(parents.iter().map(|&parent| self.groups.of_triangle[parent])).into();
        let groups = Labels { of_triangle, names: self.groups.names.clone() };
        let placement = |(corners, &parent): (&[usize; 3], &usize)| {
            let own = self.placement(parent)?;
            let parameters = |vertex: usize| match self.triangles[parent]
                .iter()
                .position(|&old| old == vertex)
            {
                Some(k) => Some(own.corners[k]),
                None => Some(own.parameters(
                    MIDDLES[midpoints[parent].iter().position(|&new| new == Some(vertex))?],
                )),
            };
            let [a, b, c] = corners.map(parameters);
            Some(Placement { corners: [a?, b?, c?], element: own.element.clone() })
        };
        let placed = if self.is_curved() { triangles.len() } else { 0 };
        let placements = triangles.iter().zip(&parents).take(placed).map(placement).collect();
        let mesh = Self { placements, ..Self::flat(vertices, triangles, groups) };
        match (0..mesh.len()).find(|&triangle| mesh.is_degenerate(triangle)) {
            Some(triangle) => Err(Error::Degenerate(triangle)),
            None => Ok((mesh, parents)),
        }
    }
}

/// Adds to `parts` the triangles that result from cutting one at the `midpoints` of some of its
/// sides. A quadrangle that is left over is cut along its shorter diagonal.
fn cut(
    [a, b, c]: [usize; 3],
    midpoints @ [first, second, third]: [Option<usize>; 3],
    vertices: &[[f64; 3]],
    parts: &mut Vec<[usize; 3]>,
) {
    let length = |from: usize, to: usize| (Vector(vertices[from]) - Vector(vertices[to])).norm();
    match midpoints {
        [None, None, None] => parts.push([a, b, c]),
        [Some(ab), None, None] => parts.extend([[a, ab, c], [ab, b, c]]),
        [Some(ab), Some(bc), None] if length(a, bc) <= length(ab, c) => {
            parts.extend([[ab, b, bc], [a, ab, bc], [a, bc, c]]);
        }
        [Some(ab), Some(bc), None] => parts.extend([[ab, b, bc], [a, ab, c], [ab, bc, c]]),
        [Some(ab), Some(bc), Some(ca)] => {
            parts.extend([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]);
        }
        _ => cut([b, c, a], [second, third, first], vertices, parts),
    }
}
