//! Which way the normals point.

use crate::nesting::are_hollows;
use crate::{Labels, Mesh, NotClosed, Vector};

/// Triangles that hang together by edges with exactly two triangles.
struct Patch {
    triangles: Vec<usize>,
    /// Why the patch bounds no solid; `None` if it is closed.
    defect: Option<NotClosed>,
}

impl Mesh {
    /// The same triangles with their normals pointing out of the solid that they bound. The wall
    /// of a cavity faces the cavity.
    pub fn outward(&self) -> Result<Self, NotClosed> {
        let mut mesh = self.clone();
        mesh.orient().1.map_or(Ok(mesh), Err)
    }

    /// The connected regions into which a closed surface divides space. Each triangle has the
    /// one that lies in the solid, and the one that lies outside or in a cavity.
    ///
    /// ```
    /// use surface_mesh::Mesh;
    ///
    /// let ball = Mesh::icosphere(0)?;
    /// let hollow = Mesh::joined(&[ball.mapped(|point| point.map(|x| 2.0 * x))?, ball])?;
    /// let [solids, voids] = hollow.regions()?;
    /// assert_eq!((solids.names().len(), voids.names().len()), (1, 2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn regions(&self) -> Result<[Labels; 2], NotClosed> {
        let patches = self.clone().make_patches_consistent();
        patches.iter().find_map(|patch| patch.defect).map_or(Ok(()), Err)?;
        let shells = Vec::from_iter(patches.iter().map(|patch| &patch.triangles[..]));
        let (parents, mut shell_of) = (self.enclosing(&shells), vec![0; self.len()]);
        for (shell, triangles) in shells.iter().enumerate() {
            triangles.iter().for_each(|&triangle| shell_of[triangle] = shell);
        }
        // A region is known by the shell around it.
        let is_cavity = are_hollows(&parents);
        Ok([false, true].map(|is_void| {
            let around = shell_of.iter().map(|&own| match is_cavity[own] == is_void {
                true => own,
                false => parents[own].unwrap_or(shells.len()),
            });
            Labels::numbered(around, shells.len() + 1, "region")
        }))
    }

    /// How often the surface winds around `point`. For an [outward](Mesh::outward) mesh that is 1
    /// at a point in the solid, and 0 outside.
    pub fn winding_number(&self, point: [f64; 3]) -> f64 {
        // Van Oosterom and Strackee's formula for half the solid angle.
        let half_angle = |triangle| {
            let [a, b, c] = self.corners(triangle).map(|corner| corner - Vector(point));
            let (ra, rb, rc) = (a.norm(), b.norm(), c.norm());
            a.dot(b.cross(c)).atan2(ra * rb * rc + a.dot(b) * rc + b.dot(c) * ra + c.dot(a) * rb)
        };
        (0..self.len()).map(half_angle).sum::<f64>() / std::f64::consts::TAU
    }

    /// Orients closed patches outward, and others like most of their triangles. Returns how many
    /// triangles were turned over, and why the surface is not closed.
    pub(crate) fn orient(&mut self) -> (usize, Option<NotClosed>) {
        let before = self.triangles.clone();
        let patches = self.make_patches_consistent();
        let mut closed = Vec::new();
        for patch in &patches {
            let is_wrong = if patch.defect.is_none() {
                closed.push(patch);
                self.volume(patch.triangles.iter().copied()) < 0.0
            } else {
                let turned = patch.triangles.iter().filter(|&&t| self.triangles[t] != before[t]);
                2 * turned.count() > patch.triangles.len()
            };
            if is_wrong {
                self.turn_over(patch);
            }
        }
        let shells: Vec<&[usize]> = closed.iter().map(|patch| &patch.triangles[..]).collect();
        for (patch, is_cavity) in closed.iter().zip(are_hollows(&self.enclosing(&shells))) {
            if is_cavity {
                self.turn_over(patch);
            }
        }
        let turned =
            self.triangles.iter().zip(before.iter()).filter(|(now, before)| now != before).count();
        (turned, patches.iter().find_map(|patch| patch.defect))
    }

    fn turn_over(&mut self, patch: &Patch) {
        patch.triangles.iter().for_each(|&triangle| self.turn(triangle));
    }

    /// The volume that some `triangles` enclose; negative if their normals point inward.
    pub(crate) fn volume(&self, triangles: impl Iterator<Item = usize>) -> f64 {
        let mut origin = None;
        let cone = |triangle: usize| {
            let origin = *origin.get_or_insert(self.corners(triangle)[0]);
            let [a, b, c] = self.corners(triangle).map(|corner| corner - origin);
            a.dot(b.cross(c)) / 6.0
        };
        triangles.map(cone).sum()
    }

    /// Turns triangles until neighbours run through their common edge in opposite directions.
    fn make_patches_consistent(&mut self) -> Vec<Patch> {
        // For each side of each triangle: the neighbour across it, and whether both run through
        // that edge in the same direction.
        let mut neighbours = vec![[Err(NotClosed::Open(0)); 3]; self.len()];
        for edge in self.half_edges().chunk_by(|a, b| a.ends == b.ends) {
            for (k, half) in edge.iter().enumerate() {
                neighbours[half.triangle][half.side] = match edge {
                    [_] => Err(NotClosed::Open(half.triangle)),
                    [a, b] => {
                        let [from_a, from_b] = [a, b].map(|h| self.triangles[h.triangle][h.side]);
                        Ok((edge[1 - k].triangle, from_a == from_b))
                    }
                    _ => Err(NotClosed::NonManifold(half.triangle)),
                };
            }
        }
        let (mut turns, mut patches) = (vec![None; self.len()], Vec::new());
        for seed in 0..self.len() {
            if turns[seed].is_some() {
                continue;
            }
            turns[seed] = Some(false);
            let mut patch = Patch { triangles: vec![seed], defect: None };
            let mut visited = 0;
            while let Some(&triangle) = patch.triangles.get(visited) {
                visited += 1;
                let is_turned = turns[triangle] == Some(true);
                if is_turned {
                    self.turn(triangle);
                }
                for side in neighbours[triangle] {
                    match side.map(|(next, same_way)| (next, Some(is_turned != same_way))) {
                        Ok((next, turn)) if turns[next].is_none() => {
                            turns[next] = turn;
                            patch.triangles.push(next);
                        }
                        Ok((next, turn)) if turns[next] == turn => {}
                        Ok((next, _)) => {
                            patch.defect = patch.defect.or(Some(NotClosed::OneSided(next)))
                        }
                        Err(defect) => patch.defect = patch.defect.or(Some(defect)),
                    }
                }
            }
            patches.push(patch);
        }
        patches
    }
}
