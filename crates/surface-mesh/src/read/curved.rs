//! The curved faces of cells of higher order, whose nodes are in Gmsh's order.

use super::shape::Shape;
use crate::Vector;
use crate::element::{Element, Placement};
use std::sync::Arc;

/// A cell with its corners first, then the inner nodes of each edge, and then any others.
#[derive(Clone)]
pub(super) struct CurvedCell {
    pub shape: Shape,
    pub order: usize,
    pub nodes: Vec<usize>,
}

impl CurvedCell {
    /// Where a `triangle` on three of its corners lies on one of its faces, unless that is flat.
    pub fn placement(&self, triangle: [usize; 3], vertices: &[[f64; 3]]) -> Option<Placement> {
        let positions = |face: &[usize]| {
            let [a, b, c] = triangle.map(|own| face.iter().position(|&k| self.nodes[k] == own));
            Some([a?, b?, c?])
        };
        let (face, corners) =
            self.shape.faces().iter().find_map(|&own| Some((own, positions(own)?)))?;
        let points: Vec<Vector> = self.nodes.iter().map(|&node| Vector(vertices[node])).collect();
        let (edges, inner) = (self.shape.edges(), self.order - 1);
        let (on_edges, others) =
            points[self.shape.corners()..].split_at_checked(edges.len() * inner)?;
        let side = |k: usize| {
            let (from, to) = (face[k], face[(k + 1) % face.len()]);
            let edge = edges.iter().position(|&own| own == [from, to] || own == [to, from])?;
            let mut nodes = on_edges[edge * inner..][..inner].to_vec();
            if edges[edge][0] == to {
                nodes.reverse();
            }
            Some([&[points[from]], &nodes[..], &[points[to]]].concat())
        };
        let element =
            Element::new(&(0..face.len()).map(side).collect::<Option<Vec<_>>>()?, others)?;
        Some(Placement { corners: corners.map(|k| element.corner(k)), element: Arc::new(element) })
    }
}
