//! Triangles that touch or cross although they must not.

use crate::Error;
use crate::geometry::ball::Ball;
use crate::geometry::surface::Geometry;
use crate::tree::{Block, Cluster, Distance, Partition};
use crate::tuning::TRIANGLE_CONTACT_DISTANCE;
use rayon::prelude::*;

impl Geometry {
    /// The first two triangles that touch or cross, among the pairs that `must_be_apart`. Triangles
    /// are numbered as in the mesh.
    pub fn contact(
        &self,
        must_be_apart: impl Fn(usize, usize) -> bool + Sync,
    ) -> Option<(usize, usize)> {
        // A mesh far from the origin has coarser coordinates, so their rounding is added.
        let contact =
            TRIANGLE_CONTACT_DISTANCE + 8.0 * f64::EPSILON * self.origin.norm() / self.unit;
        let are_apart =
            |t: &Cluster, s: &Cluster| Distance::BoundingBox.between(t, s) > contact * self.unit;
        let order = self.tree.order();
        let panels: Vec<_> = order.par_iter().map(|&triangle| self.unoriented(triangle)).collect();
        let touches = |&(i, j): &(usize, usize)| {
            let (a, b) = (&panels[i], &panels[j]);
            let offset = a.centroid - b.centroid;
            offset.dot(offset) <= (a.radius + b.radius + contact).powi(2)
                && must_be_apart(order[i], order[j])
                && a.gap(b) <= contact
        };
        let search = |block: &Block| {
            let (rows, columns) = (block.rows.clone(), block.columns.clone());
            let other = Ball::around(&panels[columns.clone()]);
            let reaches = |&i: &usize| {
                (panels[i].centroid - other.centre).norm()
                    <= panels[i].radius + other.radius + contact
            };
            rows.filter(reaches)
                .find_map(|i| (columns.start.max(i + 1)..columns.end).map(|j| (i, j)).find(touches))
        };
        let partition = Partition::symmetric(&self.tree, &are_apart);
        let found =
            partition.blocks().par_iter().filter(|block| !block.admissible).find_map_first(search);
        found.map(|(i, j)| (order[i].min(order[j]), order[i].max(order[j])))
    }

    /// Fails unless the surface is closed, and meets itself only at common corners.
    pub fn check_solid(&self) -> Result<(), Error> {
        self.outward()?;
        let share_no_corner = |a: usize, b: usize| {
            self.panel(a).corners.iter().all(|corner| !self.panel(b).corners.contains(corner))
        };
        self.contact(share_no_corner).map_or(Ok(()), |(a, b)| Err(Error::SelfIntersection(a, b)))
    }
}
