//! A mesh prepared for integration.

use crate::error::check_tolerance;
use crate::integrals::{Panel, Quadrature};
use crate::tree::{ClusterTree, Supports, TreeOptions};
use crate::tuning::{
    COARSEST_ACCURACY, FARTHEST_POINT, FINEST_ACCURACY, SMALLEST_F32_RADIUS, THINNEST_TRIANGLE,
};
use crate::{Error, Mesh};
use ndarray::{Array1, Array3};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};
use surface_mesh::{NotClosed, Vector};

/// A mesh with its cluster tree, and its geometry in tree order. Clones share their data.
#[derive(Debug, Clone)]
pub struct Surface {
    pub(crate) data: Arc<Geometry>,
}

/// The data that the clones of a [`Surface`] share.
#[derive(Debug)]
pub(crate) struct Geometry {
    /// The mesh, with its triangles turned outward if it is closed.
    pub mesh: Mesh,
    /// Whether the mesh is closed, and if not, why.
    pub closed: Result<(), NotClosed>,
    pub tree: ClusterTree,
    /// The centre of the mesh's bounding box. A point x has the coordinates (x − `origin`) / `unit`
    /// in the panels.
    pub origin: Vector,
    /// The panels' unit of length, about the size of the mesh. It is a power of two, so that
    /// dividing by it is exact.
    pub unit: f64,
    /// The triangles in tree order.
    pub panels: Vec<Panel>,
    /// The cache of [`Geometry::weights`].
    diagonal: OnceLock<Array1<f64>>,
}

impl Surface {
    /// Prepares `mesh`, and turns its triangles outward if it is closed.
    pub fn new(mesh: &Mesh, options: &TreeOptions) -> Result<Self, Error> {
        let tree = || {
            let corners: Vec<_> =
                (0..mesh.len()).into_par_iter().map(|t| mesh.corners(t).map(|x| x.0)).collect();
            let supports = Supports::polytopes(Array3::from(corners).view())?;
            ClusterTree::new(&supports, options)
        };
        let ((outward, (origin, unit)), tree) =
            rayon::join(|| (mesh.outward(), origin_and_unit(mesh)), tree);
        let (tree, closed) = (tree?, outward.as_ref().map(drop).map_err(|&reason| reason));
        let mesh = outward.unwrap_or_else(|_| mesh.clone());

        let panel =
            |&t: &usize| Panel::new(mesh.corners(t).map(|corner| (corner - origin) * unit.recip()));
        let panels: Vec<Panel> = tree.order().par_iter().map(panel).collect();
        if let Some(at) =
            panels.iter().position(|panel| panel.area <= THINNEST_TRIANGLE * panel.radius)
        {
            return Err(Error::TriangleTooSmall(tree.order()[at]));
        }
        let diagonal = OnceLock::new();
        let geometry = Geometry { mesh, closed, tree, origin, unit, panels, diagonal };
        Ok(Self { data: Arc::new(geometry) })
    }

    /// The mesh, with the numbering that it came with.
    pub fn mesh(&self) -> &Mesh {
        &self.data.mesh
    }

    /// The tree over the triangles. The matrices are fastest on partitions of this tree.
    pub fn tree(&self) -> &ClusterTree {
        &self.data.tree
    }
}

impl Geometry {
    /// The panel of the triangle with this number in the mesh.
    pub fn panel(&self, triangle: usize) -> &Panel {
        &self.panels[self.tree.positions()[triangle]]
    }

    /// The `value` of each triangle, from its number in the mesh and its panel.
    pub fn by_triangle(&self, value: impl Fn(usize, &Panel) -> f64 + Sync) -> Array1<f64> {
        let all = (0..self.panels.len()).into_par_iter().map(|t| value(t, self.panel(t)));
        all.collect::<Vec<_>>().into()
    }

    /// As [`Mesh::areas`].
    pub fn areas(&self) -> Array1<f64> {
        self.by_triangle(|_, panel| panel.area * self.unit * self.unit)
    }

    /// Whether all panels are large enough for their integrals to stay in the range of `f32`.
    pub fn fits_single_precision(&self) -> bool {
        self.panels.iter().all(|panel| panel.radius >= SMALLEST_F32_RADIUS)
    }

    /// Converts a point to the coordinates of the panels. Fails if it is not finite or too far
    /// away.
    pub fn local(&self, point: [f64; 3]) -> Result<Vector, Error> {
        let local = (Vector(point) - self.origin) * self.unit.recip();
        if local.norm() <= FARTHEST_POINT { Ok(local) } else { Err(Error::BadPoint(point)) }
    }

    /// The factor that turns an integral over panels into one over the mesh, with the kernel's
    /// 1/4π. The result has the dimension of length to these powers: 3 for V, and 2 for K.
    pub fn factor(&self, powers_of_length: i32) -> f64 {
        self.unit.powi(powers_of_length) / (4.0 * std::f64::consts::PI)
    }

    /// diag(V)^(−1/2): the weights of the norm in which tolerances hold.
    pub fn weights(&self) -> &Array1<f64> {
        self.diagonal.get_or_init(|| {
            self.by_triangle(|_, panel| (self.factor(3) * panel.self_integral()).sqrt().recip())
        })
    }

    /// The norm in which tolerances hold, ‖diag(V)^(−1/2)·`residual`‖, for one value per triangle.
    pub fn norm<'a>(&self, residual: impl IntoIterator<Item = &'a f64>) -> f64 {
        weighted_norm(residual, self.weights())
    }
}

/// [`Geometry::origin`] and [`Geometry::unit`] of a `mesh`.
pub(crate) fn origin_and_unit(mesh: &Mesh) -> (Vector, f64) {
    let [low, high] = mesh.bounds();
    ((low + high) * 0.5, (high - low).norm().log2().floor().exp2())
}

/// How many times coarser the coordinates of a mesh with this `origin` and `unit` are rounded than
/// they would be if it lay around 0.
pub(crate) fn coarseness(origin: Vector, unit: f64) -> f64 {
    1.0 + origin.norm() / unit
}

/// The accuracy that entries get when `accuracy` is asked for.
pub(crate) fn usable_accuracy(accuracy: f64) -> f64 {
    accuracy.clamp(FINEST_ACCURACY, COARSEST_ACCURACY)
}

/// The quadrature for an `accuracy` that a caller asks for. Fails unless that is between 0 and 1.
pub(crate) fn quadrature(accuracy: f64) -> Result<Quadrature, Error> {
    check_tolerance(accuracy).map(|()| Quadrature::new(usable_accuracy(accuracy)))
}

/// The Euclidean norm of the `residual` times the `weights`.
pub(crate) fn weighted_norm<'a>(
    residual: impl IntoIterator<Item = &'a f64>,
    weights: &Array1<f64>,
) -> f64 {
    let scaled: Vec<f64> =
        residual.into_iter().zip(weights).map(|(r, weight)| r * weight).collect();
    // The values are divided by the largest, so that no square overflows.
    let largest = scaled.iter().fold(f64::MIN_POSITIVE, |largest, r| largest.max(r.abs()));
    largest * scaled.iter().map(|r| (r / largest).powi(2)).sum::<f64>().sqrt()
}
