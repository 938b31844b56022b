//! Triangles that touch or cross although they must not.

use crate::Error;
use crate::geometry::ball::Ball;
use crate::geometry::surface::Geometry;
use crate::integrals::Panel;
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
        let search = |block: &Block| {
            let columns = Vec::from_iter(block.columns.clone().map(|j| self.unoriented_at(j)));
            let around = Ball::around(&columns);
            block.rows.clone().find_map(|i| {
                let a = self.unoriented_at(i);
                let touches = |&(j, b): &(usize, &Panel)| {
                    let offset = a.centroid - b.centroid;
                    i < j
                        && offset.dot(offset) <= (a.radius + b.radius + contact).powi(2)
                        && must_be_apart(order[i], order[j])
                        && a.gap(b) <= contact
                };
                let reaches =
                    (a.centroid - around.centre).norm() <= a.radius + around.radius + contact;
                let (j, _) =
                    reaches.then(|| block.columns.clone().zip(&columns).find(touches))??;
                Some((i, j))
            })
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
