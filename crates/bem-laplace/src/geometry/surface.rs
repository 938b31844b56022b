//! A mesh prepared for integration.

use crate::error::check_tolerance;
use crate::integrals::{Panel, Quadrature};
use crate::tree::{ClusterTree, Supports, TreeOptions};
use crate::tuning::{
    COARSEST_ACCURACY, FARTHEST_POINT, FINEST_ACCURACY, SMALLEST_F32_RADIUS, THINNEST_TRIANGLE,
};
use crate::{Error, Labels, Mesh, Side};
use ndarray::{Array1, AsArray, Zip};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};
use surface_mesh::{NotClosed, Vector};

/// A mesh with its cluster tree, and its geometry in tree order. Clones share their data.
#[derive(Debug, Clone)]
pub struct Surface {
    pub(crate) data: Arc<Geometry>,
}

/// The data that the clones of a [`Surface`] share. V needs neither the outward normals nor a list of
/// all panels, which are slow and large, so both are made on demand.
#[derive(Debug)]
pub(crate) struct Geometry {
    /// The mesh as it was given.
    given: Mesh,
    pub tree: ClusterTree,
    /// The centre of the mesh's bounding box. A point x has the coordinates (x − `origin`) / `unit`
    /// in the panels.
    pub origin: Vector,
    /// The panels' unit of length, about the size of the mesh. It is a power of two, so that
    /// dividing by it is exact.
    pub unit: f64,
    /// The least radius of a panel.
    least_radius: f64,
    /// The cache of [`Geometry::outward`].
    outward: OnceLock<Result<Mesh, NotClosed>>,
    /// The cache of [`Geometry::panels`].
    panels: OnceLock<Vec<Panel>>,
    /// The cache of [`Geometry::weights`].
    diagonal: OnceLock<Array1<f64>>,
}

impl Surface {
    /// Prepares `mesh`, and turns its triangles outward if it is closed.
    pub fn new(mesh: &Mesh, options: &TreeOptions) -> Result<Self, Error> {
        let tree = || {
            let own = mesh.clone();
            let supports = Supports::cells(mesh.len(), move |t| own.corners(t).map(|x| x.0))?;
            ClusterTree::new(&supports, options)
        };
        let ((origin, unit), tree) = rayon::join(|| origin_and_unit(mesh), tree);
        let (outward, panels, diagonal) = Default::default();
        let (given, tree, least_radius) = (mesh.clone(), tree?, 0.0);
        let geometry =
            Geometry { given, tree, origin, unit, least_radius, outward, panels, diagonal };
        let radii = geometry.by_triangle(|_, panel| {
            if panel.area <= THINNEST_TRIANGLE * panel.radius { -1.0 } else { panel.radius }
        });
        if let Some(triangle) = radii.iter().position(|&radius| radius < 0.0) {
            return Err(Error::TriangleTooSmall(triangle));
        }
        let least_radius = radii.into_iter().fold(f64::INFINITY, f64::min);
        Ok(Self { data: Arc::new(Geometry { least_radius, ..geometry }) })
    }

    /// The mesh, with the numbering that it came with.
    pub fn mesh(&self) -> &Mesh {
        self.data.mesh()
    }

    /// The tree over the triangles. The matrices are fastest on partitions of this tree.
    pub fn tree(&self) -> &ClusterTree {
        &self.data.tree
    }
}

impl Geometry {
    /// The number of triangles.
    pub fn len(&self) -> usize {
        self.given.len()
    }

    /// The mesh with its triangles turned outward, or why it is not closed.
    pub fn outward(&self) -> Result<&Mesh, NotClosed> {
        self.outward.get_or_init(|| self.given.outward()).as_ref().map_err(|&reason| reason)
    }

    /// The mesh, turned outward if it is closed.
    pub fn mesh(&self) -> &Mesh {
        self.outward().unwrap_or(&self.given)
    }

    /// The connected region on this `side` of each triangle, and that of the outermost triangle.
    pub fn regions(&self, side: Side) -> Result<(Labels, usize), NotClosed> {
        let mesh = self.mesh();
        let regions = match mesh.components() {
            one if one.names().len() == 1 => return Ok((one, 0)),
            _ => {
                let [solids, voids] = mesh.regions()?;
                if side == Side::Interior { solids } else { voids }
            }
        };
        let reach = |t: usize| mesh.corners(t).iter().fold(f64::MIN, |x, own| x.max(own.0[0]));
        let outermost = (0..mesh.len()).max_by(|&a, &b| reach(a).total_cmp(&reach(b)));
        let region = regions.of_triangle()[outermost.unwrap_or(0)];
        Ok((regions, region))
    }

    /// The triangles of [`Geometry::mesh`] in tree order.
    pub fn panels(&self) -> &[Panel] {
        // One thread makes them, since a task that it took over meanwhile could ask for them too.
        let panel = |&triangle: &usize| self.panel_of(self.mesh(), triangle);
        self.panels.get_or_init(|| self.tree.order().iter().map(panel).collect())
    }

    /// The one of those with this number in the mesh.
    pub fn panel(&self, triangle: usize) -> &Panel {
        &self.panels()[self.tree.positions()[triangle]]
    }

    /// As [`Geometry::panel`], but made anew, and with a normal that may point either way.
    #[inline(always)]
    pub fn unoriented(&self, triangle: usize) -> Panel {
        self.panel_of(&self.given, triangle)
    }

    /// The same, for a `position` in tree order.
    #[inline(always)]
    pub fn unoriented_at(&self, position: usize) -> Panel {
        self.unoriented(self.tree.order()[position])
    }

    #[inline(always)]
    fn panel_of(&self, mesh: &Mesh, triangle: usize) -> Panel {
        let ([a, b, c], scale) = (mesh.corners(triangle), self.unit.recip());
        Panel::new([
            (a - self.origin) * scale,
            (b - self.origin) * scale,
            (c - self.origin) * scale,
        ])
    }

    /// The `value` of each triangle, from its number in the mesh and its unoriented panel.
    pub fn by_triangle(&self, value: impl Fn(usize, &Panel) -> f64 + Sync) -> Array1<f64> {
        let all = (0..self.len()).into_par_iter().map(|t| value(t, &self.unoriented(t)));
        all.collect::<Vec<_>>().into()
    }

    /// As [`Mesh::areas`].
    pub fn areas(&self) -> Array1<f64> {
        self.by_triangle(|_, panel| panel.area * self.unit * self.unit)
    }

    /// Whether all panels are large enough for their integrals to stay in the range of `f32`.
    pub fn fits_single_precision(&self) -> bool {
        self.least_radius >= SMALLEST_F32_RADIUS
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
    pub fn norm<'a>(&self, residual: impl AsArray<'a, f64>) -> f64 {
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
pub(crate) fn weighted_norm<'a>(residual: impl AsArray<'a, f64>, weights: &Array1<f64>) -> f64 {
    let terms = Zip::from(residual.into()).and(weights);
    let plain = terms.clone().fold(0.0, |sum, r, weight| sum + (r * weight).powi(2));
    if (1e-280..1e280).contains(&plain) {
        return plain.sqrt();
    }
    // The values are divided by the largest, so that no square overflows or vanishes.
    let largest =
        terms.clone().fold(f64::MIN_POSITIVE, |most, r, weight| most.max((r * weight).abs()));
    largest * terms.fold(0.0, |sum, r, weight| sum + (r * weight / largest).powi(2)).sqrt()
}
