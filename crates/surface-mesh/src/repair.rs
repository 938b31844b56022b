//! From the triangles of a file to a valid mesh.

use crate::weld::{AcrossGroups, Welding};
use crate::{Error, Labels, Mesh, Note};
use ndarray::ArrayView2;

impl Mesh {
    /// As [`Mesh::new`], but welds vertices within 1e-8 of the diagonal of the bounding box,
    /// drops unused vertices, duplicates and triangles without area, and orients the rest.
    pub fn repaired(
        vertices: ArrayView2<'_, f64>,
        triangles: ArrayView2<'_, usize>,
    ) -> Result<(Self, Vec<Note>), Error> {
        Self::unchecked(vertices, triangles)?.repair(0.0, AcrossGroups::Always)
    }

    /// Makes the repairs of [`Mesh::repaired`]. `precision` is the relative precision of the
    /// coordinates, within which cracks are closed too; it is 0 if they are exact.
    pub(crate) fn repair(
        mut self,
        precision: f64,
        across: AcrossGroups,
    ) -> Result<(Self, Vec<Note>), Error> {
        self.check_numbers()?;
        let Welding { moved, kept_apart } = self.weld(precision, across);
        // Where the file states the conductors, they are apart as a matter of course, and it is
        // for the solver to refuse those that touch.
        let is_open_question = across != AcrossGroups::IfConnected;
        let touching = if is_open_question { self.touching_bodies() } else { Vec::new() };

        let mut keep: Vec<bool> =
            (0..self.len()).map(|triangle| !self.is_degenerate(triangle)).collect();
        let degenerate: Vec<usize> = (0..self.len()).filter(|&triangle| !keep[triangle]).collect();
        let mut copies: Vec<usize> =
            self.duplicates().iter().map(|pair| pair.1).filter(|&t| keep[t]).collect();
        copies.sort_unstable();
        copies.iter().for_each(|&triangle| keep[triangle] = false);
        let mut mesh = self.subset(&keep)?;
        if mesh.groups.names.len() < self.groups.names.len() {
            let kept: std::collections::HashSet<_> = mesh.groups.names.iter().collect();
            let lost = self.groups.names.iter().find(|name| !kept.contains(name));
            return Err(Error::GroupLost(lost.cloned().unwrap_or_default()));
        }
        let (turned, _) = mesh.orient();

        let notes = [
            (moved > 0).then_some(Note::Welded(moved)),
            (is_open_question && kept_apart.len() > 1).then_some(Note::NotWelded(kept_apart)),
            (!touching.is_empty()).then_some(Note::TouchingBodies(touching)),
            (!degenerate.is_empty()).then_some(Note::DroppedDegenerate(degenerate)),
            (!copies.is_empty()).then_some(Note::DroppedDuplicates(copies)),
            (turned > 0).then_some(Note::Reoriented(turned)),
        ];
        let notes: Vec<Note> = notes.into_iter().flatten().collect();
        notes.iter().for_each(|note| log::info!("{note}"));
        Ok((mesh, notes))
    }

    /// The groups that are closed surfaces by themselves, and share a vertex with another such.
    fn touching_bodies(&self) -> Vec<String> {
        let Labels { of_triangle, names } = &self.groups;
        if names.len() == 1 {
            return Vec::new();
        }
        let (mut is_closed, mut groups) = (vec![true; names.len()], Vec::new());
        for edge in self.half_edges().chunk_by(|a, b| a.ends == b.ends) {
            groups.clear();
            groups.extend(edge.iter().map(|half| of_triangle[half.triangle]));
            groups.sort_unstable();
            groups.chunk_by(|a, b| a == b).for_each(|run| is_closed[run[0]] &= run.len() % 2 == 0);
        }
        let (mut owners, mut touches) = (vec![None; self.vertices.len()], vec![false; names.len()]);
        for (corners, &group) in self.triangles.iter().zip(of_triangle.iter()) {
            for &vertex in corners.iter().filter(|_| is_closed[group]) {
                let owner = *owners[vertex].get_or_insert(group);
                if owner != group {
                    (touches[owner], touches[group]) = (true, true);
                }
            }
        }
        names.iter().zip(touches).filter(|own| own.1).map(|own| own.0.clone()).collect()
    }

    /// The triangles to `keep`, and the vertices that they use, both in their old order. It fails
    /// unless there is one flag for each triangle, and some are kept.
    pub fn subset(&self, keep: &[bool]) -> Result<Self, Error> {
        Error::check_count(keep.len(), self.len())?;
        let kept = || (0..self.len()).filter(|&triangle| keep[triangle]);
        let mut is_used = vec![false; self.vertices.len()];
        kept()
            .flat_map(|triangle| self.triangles[triangle])
            .for_each(|vertex| is_used[vertex] = true);
        let (mut vertices, mut numbers) = (Vec::new(), Vec::new());
        for (&point, is_used) in self.vertices.iter().zip(is_used) {
            numbers.push(vertices.len());
            vertices.extend(is_used.then_some(point));
        }
        if vertices.is_empty() {
            return Err(Error::Degenerate(0));
        }
        let triangles = kept().map(|t| self.triangles[t].map(|vertex| numbers[vertex])).collect();
        let groups = Labels::new(kept().map(|t| self.groups.of_triangle[t]), &self.groups.names)?;
        Ok(Self::flat(vertices, triangles, groups)
            .placed(kept().map(|t| self.placement(t).cloned())))
    }
}
