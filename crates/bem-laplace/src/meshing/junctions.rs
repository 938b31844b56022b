//! The layers at the rim of a part with Robin data.
//!
//! Such a part acts as if it had Dirichlet data from beyond the length 1/|α|, and Neumann data from
//! within that. So the creases of its rim hold only within that length, and cells that are far longer
//! gain as much from each halving as from the one before.

use super::cell::Crease;
use super::drawing::Drawing;
use super::edges::Edge;
use crate::tuning::SHARP_CREASE;

impl Drawing {
    /// Adds an edge wherever a part meets another or an interface. `width` gives that of each part's layer in
    /// the units of the mesh, and is infinite if it has none.
    pub fn with_layers(mut self, width: &dyn Fn(usize) -> f64) -> Self {
        if (0..self.names.len()).all(|part| width(part).is_infinite()) {
            return self;
        }
        let (patches, mut edges) = (self.patches(), Vec::new());
        for (patch, side) in
            patches.iter().flat_map(|own| (0..4).map(move |k| (own, own.quad.side(k))))
        {
            let (middle, part) = (side.at(0.5), self.stated_sides(patch).conductor);
            let touches = |k: usize| {
                patches.get(k).is_some_and(|own| own.quad.distance(middle) <= self.contact)
            };
            let near = self.boxes.near(&[middle], self.contact, touches);
            let others = near.into_iter().map(|k| self.stated_sides(&patches[k]).conductor);
            let meeting = others.filter(|&own| own != part).flat_map(|own| [own, part]).flatten();
            let layer = meeting.map(width).fold(f64::INFINITY, f64::min) / self.unit;
            if layer.is_finite() && side.direction.norm() > self.contact {
                let ends = [0.0, 1.0].map(|t| side.at(t));
                let edge = Edge::new(ends, Crease(2.0 * SHARP_CREASE), patch.quad.normal, None);
                edges.push(edge.with_layer(layer.max(self.contact)));
            }
        }
        self.edges.extend(edges);
        self
    }
}
