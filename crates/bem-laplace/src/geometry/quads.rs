//! Quadrangles prepared for integration, as the unknowns on a surface.

use super::sides::Sides;
use crate::Error;
use crate::integrals::{Quad, Quadrature};
use crate::tree::{ClusterTree, Split, Supports, TreeOptions};
use crate::tuning::WEIGHT_ACCURACY;
use ndarray::{Array1, Array3};

/// Quadrangles that each carry one unknown, and cover one or two triangles of a mesh.
#[derive(Debug)]
pub(crate) struct Quads {
    pub tree: ClusterTree,
    /// In tree order.
    pub quads: Vec<Quad>,
    /// The image of each in the ground plane, if there is one. It carries the opposite layer.
    pub images: Vec<Quad>,
    /// For each triangle of the mesh, the number of its quadrangle.
    pub of_triangle: Vec<usize>,
    /// The factor that turns an integral over two quadrangles into an entry of V.
    pub factor: f64,
    /// In the units of the mesh.
    pub areas: Array1<f64>,
    /// diag(V)^(−1/2): the weights of the norm in which tolerances hold.
    pub weights: Array1<f64>,
    /// Their unit of length in that of the mesh.
    pub unit: f64,
    /// None if there is only one medium.
    pub media: Option<Media>,
}

/// The media around some [`Quads`].
#[derive(Debug)]
pub(crate) struct Media {
    /// Those of each quadrangle.
    pub sides: Vec<Sides>,
    /// The patches of conductors whose two media differ, by conductor.
    pub jumps: Vec<Jump>,
}

/// A patch of a conductor whose two media differ.
#[derive(Debug)]
pub(crate) struct Jump {
    pub quad: Quad,
    /// Its image in the ground plane, if there is one.
    pub image: Option<Quad>,
    pub sides: Sides,
}

impl Media {
    /// The ratio of the largest permittivity to the least.
    pub fn contrast(&self) -> f64 {
        Sides::contrast(&self.sides)
    }
}

pub(crate) fn tree_of<'a>(
    quads: impl Iterator<Item = &'a Quad>,
    options: &TreeOptions,
) -> Result<ClusterTree, hmat::tree::Error> {
    let corners: Vec<_> = quads.map(|quad| quad.corners.map(|x| x.0)).collect();
    // The default suits triangles of one size, and graded cells are far from that.
    let split = if options.split == Split::default() { Split::TightBoxes } else { options.split };
    ClusterTree::new(
        &Supports::polytopes(Array3::from(corners).view())?,
        &TreeOptions::new(options.leaf_size, split),
    )
}

impl Quads {
    /// The lengths of the `quads` are in this `unit` of the mesh.
    pub fn new(
        quads: &[Quad],
        of_triangle: Vec<usize>,
        media: Option<Media>,
        unit: f64,
        options: &TreeOptions,
    ) -> Result<Self, Error> {
        let factor = unit.powi(3) / (4.0 * std::f64::consts::PI);
        let tree = || tree_of(quads.iter(), options);
        let diagonal = || {
            Quadrature::new(WEIGHT_ACCURACY)
                .near_quads(&Vec::from_iter(quads.iter().map(|own| [own; 2])))
        };
        let (tree, diagonal) = rayon::join(tree, diagonal);
        let (tree, weights) =
            (tree?, diagonal.iter().map(|own| (factor * own).sqrt().recip()).collect());
        let areas = quads.iter().map(|quad| quad.area * unit * unit).collect();
        let quads = tree.order().iter().map(|&k| quads[k]).collect();
        Ok(Self {
            tree,
            quads,
            images: Vec::new(),
            of_triangle,
            factor,
            areas,
            weights,
            unit,
            media,
        })
    }

    /// The sides of the quadrangle with this `number`, if it lies in an interface.
    pub fn interface(&self, number: usize) -> Option<&Sides> {
        Some(&self.media.as_ref()?.sides[number]).filter(|own| own.conductor.is_none())
    }

    /// The quadrangle with this number.
    pub fn quad(&self, number: usize) -> &Quad {
        &self.quads[self.tree.positions()[number]]
    }
}
