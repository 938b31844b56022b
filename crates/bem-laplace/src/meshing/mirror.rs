//! The images in a ground plane.
//!
//! A drawing has them beside its own faces, as further conductors and interfaces. So they shape its
//! cells, its media and the estimate of its gaps just as real neighbours would, but get no cells.

use super::cell::Cell;
use super::edges::Edge;
use super::frames::Frames;
use crate::integrals::Quad;
use surface_mesh::Vector;

/// A plane, in the coordinates of a drawing.
#[derive(Clone, Copy)]
pub(super) struct Mirror {
    pub normal: Vector,
    /// The component of its points along the normal.
    pub offset: f64,
    /// Its z in the coordinates of the mesh.
    pub z: f64,
}

impl Mirror {
    fn height(self, point: Vector) -> f64 {
        self.normal.dot(point) - self.offset
    }

    /// Whether a `quad` lies in it, to within the `tolerance`.
    pub fn holds(self, quad: &Quad, tolerance: f64) -> bool {
        quad.corners.iter().all(|&corner| self.height(corner).abs() <= tolerance)
    }

    fn point(self, point: Vector) -> Vector {
        point - self.normal * (2.0 * self.height(point))
    }

    pub fn direction(self, direction: Vector) -> Vector {
        Self { offset: 0.0, ..self }.point(direction)
    }

    /// The image of a `cell`, whose front is the image of its front. It stays in its frame if that
    /// is its own image.
    pub fn cell(self, cell: &Cell, frames: &Frames) -> Cell {
        // A mirror reverses the sense of the corners, so s must run backwards.
        let corners = [1, 0, 3, 2].map(|k| self.point(cell.quad.corners[k]));
        Cell {
            quad: Quad {
                corners,
                normal: self.direction(cell.quad.normal),
                area: cell.quad.area,
                aligned: None,
            },
            creases: [0, 3, 2, 1].map(|side| cell.creases[side]),
            frame: cell.frame.filter(|&frame| frames.has_axis(frame, self.normal)),
            ..*cell
        }
    }

    /// The image of an `edge`, which belongs to this `conductor`.
    pub fn edge(self, edge: &Edge, conductor: Option<usize>) -> Edge {
        let ends = [0.0, 1.0].map(|t| self.point(edge.segment.at(t)));
        Edge::new(ends, edge.crease, self.direction(edge.normal), conductor)
    }
}
