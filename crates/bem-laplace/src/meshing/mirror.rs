//! The images in a ground plane.
//!
//! A drawing has them beside its own faces, as further conductors and interfaces. So they shape its
//! cells, its media and the estimate of its gaps just as real neighbours would, but get no cells.

use super::cell::Cell;
use super::drawing::{Drawing, Face};
use super::edges::Edge;
use super::frames::Frames;
use crate::geometry::sides::Sides;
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

    fn direction(self, direction: Vector) -> Vector {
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
}

impl Drawing {
    /// Adds the images of all faces, patches and edges, if it has a mirror. The number of each image's
    /// conductor is that of its original plus this `offset`.
    pub(super) fn add_images(&mut self, offset: usize) {
        let Some(mirror) = self.mirror else { return };
        let (count, shifted) = (self.faces.len(), |own: Option<usize>| own.map(|own| own + offset));
        let face = |own: &Face| Face {
            sides: Sides { conductor: shifted(own.sides.conductor), ..own.sides },
            is_image: true,
            ..own.clone()
        };
        let patch = |own: &Cell| Cell { face: count + own.face, ..mirror.cell(own, &self.frames) };
        let edge = |own: &Edge| {
            let ends = [0.0, 1.0].map(|t| mirror.point(own.segment.at(t)));
            Edge::new(ends, own.crease, mirror.direction(own.normal), shifted(own.conductor))
        };
        self.faces.extend(Vec::from_iter(self.faces.iter().map(face)));
        self.patches.extend(Vec::from_iter(self.patches.iter().map(patch)));
        self.edges.extend(Vec::from_iter(self.edges.iter().map(edge)));
    }

    /// The z of its ground plane, in the coordinates of the mesh.
    pub fn ground(&self) -> Option<f64> {
        self.mirror.map(|own| own.z)
    }

    pub fn has_images(&self) -> bool {
        self.mirror.is_some()
    }
}
