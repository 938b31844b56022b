//! From the triangles of a file to a valid mesh.

use crate::{Error, Labels, Mesh};
use ndarray::ArrayView2;
use std::fmt;

/// A repair that was made, or a fact of the file that the mesh does not hold.
/// Triangles count from 0, in the order of the input.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// This many vertices were merged with one close by.
    Welded(usize),
    /// These triangles had no area.
    DroppedDegenerate(Vec<usize>),
    /// These triangles repeated earlier ones.
    DroppedDuplicates(Vec<usize>),
    /// This many segments of a curve had no length, or repeated earlier ones.
    DroppedSegments(usize),
    /// This many triangles were turned over.
    Reoriented(usize),
    /// A FastCap list puts the conductors into a medium of this relative permittivity.
    Permittivity(f64),
    /// A statement of a FastCap file was passed over, since it stands in place of the title or
    /// after `End`.
    NotRead {
        /// The path of the file.
        path: std::path::PathBuf,
        /// The line of the statement, counted from 1.
        line: usize,
    },
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (triangles, kind) = match self {
            Self::Welded(count) => return write!(f, "vertices welded to one close by: {count}"),
            Self::DroppedSegments(count) => {
                return write!(f, "segments dropped, as duplicates or without length: {count}");
            }
            Self::Reoriented(count) => return write!(f, "triangles turned over: {count}"),
            Self::Permittivity(value) => return write!(f, "relative permittivity: {value}"),
            Self::NotRead { path, line } => {
                return write!(
                    f,
                    "line {line} of {} is not read: it is the title, or follows End",
                    path.display()
                );
            }
            Self::DroppedDegenerate(triangles) => (triangles, "without area"),
            Self::DroppedDuplicates(triangles) => (triangles, "as duplicates"),
        };
        let listed: Vec<String> = triangles.iter().take(5).map(usize::to_string).collect();
        let more = if triangles.len() > listed.len() { ", …" } else { "" };
        write!(f, "triangles dropped {kind}: {} (no. {}{more})", triangles.len(), listed.join(", "))
    }
}

impl Mesh {
    /// As [`Mesh::new`], but welds vertices within 1e-8 of the diagonal of the bounding box,
    /// drops unused vertices, duplicates and triangles without area, and orients the rest.
    pub fn repaired(
        vertices: ArrayView2<'_, f64>,
        triangles: ArrayView2<'_, usize>,
    ) -> Result<(Self, Vec<Note>), Error> {
        Self::unchecked(vertices, triangles)?.repair(0.0, false)
    }

    /// Makes the repairs of [`Mesh::repaired`]. `precision` is the relative precision of the
    /// coordinates, within which cracks are closed too; it is 0 if they are exact. No crack is
    /// closed between two groups if they `are_apart`.
    pub(crate) fn repair(
        mut self,
        precision: f64,
        are_apart: bool,
    ) -> Result<(Self, Vec<Note>), Error> {
        self.check_numbers()?;
        let welded = self.weld(precision, are_apart);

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
            (welded > 0).then_some(Note::Welded(welded)),
            (!degenerate.is_empty()).then_some(Note::DroppedDegenerate(degenerate)),
            (!copies.is_empty()).then_some(Note::DroppedDuplicates(copies)),
            (turned > 0).then_some(Note::Reoriented(turned)),
        ];
        let notes: Vec<Note> = notes.into_iter().flatten().collect();
        notes.iter().for_each(|note| log::info!("{note}"));
        Ok((mesh, notes))
    }

    /// The triangles to `keep`, and the vertices that they use, both in their old order.
    pub(crate) fn subset(&self, keep: &[bool]) -> Result<Self, Error> {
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
