//! Refinement.

use crate::mesh::check_size;
use crate::{Error, Labels, Mesh, Vector};

impl Mesh {
    /// Cuts every triangle into four at the midpoints of its edges. Triangle t becomes 4t to
    /// 4t + 3, and the old vertices keep their numbers.
    pub fn refined(&self) -> Result<Self, Error> {
        check_size(self.len().checked_mul(4))?;
        let mut vertices = self.vertices.clone();
        let mut midpoints = vec![[0; 3]; self.len()];
        for edge in self.half_edges().chunk_by(|a, b| a.ends == b.ends) {
            edge.iter().for_each(|half| midpoints[half.triangle][half.side] = vertices.len());
            let [a, b] = edge[0].ends.map(|vertex| Vector(self.vertices[vertex]));
            vertices.push(((a + b) * 0.5).0);
        }
        let quarters = |(&[a, b, c], [ab, bc, ca]): (&[usize; 3], [usize; 3])| {
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        };
        let triangles = self.triangles.iter().zip(midpoints).flat_map(quarters).collect();
        let of_triangle = self.groups.of_triangle.iter().flat_map(|&group| [group; 4]).collect();
        let groups = Labels { of_triangle, names: self.groups.names.clone() };
        let mesh = Self { vertices, triangles, groups };
        match (0..mesh.len()).find(|&triangle| mesh.is_degenerate(triangle)) {
            Some(triangle) => Err(Error::Degenerate(triangle)),
            None => Ok(mesh),
        }
    }
}
