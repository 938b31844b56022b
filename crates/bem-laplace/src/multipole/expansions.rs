//! Layers of sources on the triangles, and their multipole expansions on every cluster.
//!
//! Lengths are those of the panels, and the factor 1/4π is left out.

use crate::geometry::ball::Ball;
use crate::geometry::surface::usable_accuracy;
use crate::integrals::rules::Rule;
use crate::integrals::{MAX_ORDER, Multipole, Panel};
use crate::tree::Cluster;
use crate::tuning::DEGREES_PER_DIGIT;
use rayon::prelude::*;
use surface_mesh::Vector;

/// The charges and dipoles of one field on one triangle, as densities per area.
#[derive(Clone, Copy, Default)]
pub(crate) struct Layer {
    pub charge: f64,
    /// The dipoles have the field `dipole`·∇ᵧ(1/r), times the linear function `shape`.
    pub dipole: Vector,
    /// The values at the corners of the linear function that scales the dipoles.
    pub shape: [f64; 3],
}

impl Layer {
    /// A layer of constant dipoles and no charge.
    pub fn dipoles(dipole: Vector) -> Self {
        Self { charge: 0.0, dipole, shape: [1.0; 3] }
    }

    /// The charge and the three parts of the dipole moment of an `area` about the point (`s`, `t`).
    fn at(&self, s: f64, t: f64, area: f64) -> [f64; 4] {
        let [a, b, c] = self.shape;
        let Vector([x, y, z]) = self.dipole * (area * (a + (b - a) * s + (c - a) * t));
        [self.charge * area, x, y, z]
    }

    fn largest_dipole(&self) -> f64 {
        self.dipole.norm() * self.shape.iter().fold(0.0, |size: f64, value| size.max(value.abs()))
    }
}

/// For each panel, bounds on the moduli of its total charge and dipole moment in any of the fields.
pub(crate) fn strengths<L: IntoIterator<Item = Layer>>(
    panels: &[Panel],
    layers: impl Fn(usize) -> L + Sync,
) -> Vec<[f64; 2]> {
    let strength = |(position, panel): (usize, &Panel)| {
        let largest = |[charge, dipole]: [f64; 2], layer: Layer| {
            [charge.max(layer.charge.abs()), dipole.max(layer.largest_dipole())]
        };
        layers(position).into_iter().fold([0.0; 2], largest).map(|size| size * panel.area)
    };
    panels.par_iter().enumerate().map(strength).collect()
}

/// The absolute `tolerance` as an accuracy relative to the sum of all `strengths`, and the highest
/// degree of the expansions that suits this accuracy.
pub(crate) fn accuracy_and_order(strengths: &[[f64; 2]], tolerance: f64) -> (f64, usize) {
    let total = strengths.as_flattened().iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let accuracy = usable_accuracy(tolerance / total);
    (accuracy, ((1.0 - DEGREES_PER_DIGIT * accuracy.log10()) as usize).min(MAX_ORDER))
}

/// The multipole expansion of each of the `clusters` about its ball, up to the degree `order`.
/// `layers` gives the sources at a position among the `panels`. `rule` gives the quadrature rule
/// for a leaf's number and a position in that leaf.
pub(crate) fn multipoles<const C: usize>(
    panels: &[Panel],
    clusters: &[Cluster],
    balls: &[Ball],
    layers: impl Fn(usize) -> [Layer; C] + Sync,
    rule: impl Fn(usize, usize) -> &'static Rule + Sync,
    order: usize,
    is_single: bool,
) -> Vec<Multipole<C>> {
    let new = |ball: &Ball| Multipole::new(ball.centre, ball.radius, order);
    let (mut multipoles, mut end): (Vec<_>, _) = (balls.iter().map(new).collect(), clusters.len());
    // Levels are formed from the deepest up, each from its children, which come later in the list.
    for level in clusters.chunk_by(|a, b| a.level() == b.level()).rev() {
        let (above, below) = multipoles.split_at_mut(end);
        let expand = |(k, multipole): (usize, &mut Multipole<C>)| match clusters[k].children() {
            Some(children) => children.iter().for_each(|&child| multipole.add(&below[child - end])),
            None => {
                let (mut points, mut strengths) = (Vec::new(), Vec::new());
                for position in clusters[k].range() {
                    let (panel, layers) = (&panels[position], layers(position));
                    for (s, t, weight) in rule(k, position).points() {
                        points.push(panel.at(s, t));
                        strengths.push(layers.map(|layer| layer.at(s, t, weight * panel.area)));
                    }
                }
                multipole.add_sources(&points, &strengths, is_single);
            }
        };
        above.par_iter_mut().enumerate().skip(end - level.len()).for_each(expand);
        end -= level.len();
    }
    multipoles
}
