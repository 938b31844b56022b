//! The field of a point source, whose boundary data are known.

use crate::data::batches::one_by_one;
use crate::data::projection::integrate_hats;
use crate::error::check_size;
use crate::integrals::Panel;
use crate::tuning::{FARTHEST_POINT, NEUMANN_ERROR_ACCURACY, POINT_CONTACT_DISTANCE};
use crate::{Error, Mesh, Side};
use ndarray::{Array1, ArrayView1};
use std::f64::consts::PI;
use surface_mesh::{NotClosed, Vector};

/// u(x) = S(x − p), which solves the Dirichlet problem on the side away from p.
#[derive(Debug, Clone)]
pub struct PointSource {
    position: Vector,
    /// The mesh with its triangles turned outward, or the reason why it is not closed.
    mesh: Result<Mesh, NotClosed>,
}

/// Relative errors of piecewise constant Neumann data.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct NeumannErrors {
    /// The relative error in the L² norm over the surface.
    pub l2: f64,
    /// The relative error in the root mean square over the centroids, weighted by area.
    pub centroid: f64,
}

impl PointSource {
    /// A source at `position` for the problem on this `side`. It must lie on the other side, and
    /// off the surface.
    pub fn new(position: [f64; 3], mesh: &Mesh, side: Side) -> Result<Self, Error> {
        let (point, [low, high]) = (Vector(position), mesh.bounds());
        let size = (high - low).norm();
        if !((point - low).norm() / size).le(&FARTHEST_POINT) {
            return Err(Error::BadPoint(position));
        }
        let contact = POINT_CONTACT_DISTANCE * (size + low.norm());
        if (0..mesh.len()).any(|t| Panel::new(mesh.corners(t)).distance(point) <= contact) {
            return Err(Error::OnSurface(position));
        }
        let (mesh, needed) = (mesh.outward(), side.opposite());
        let is_inside = mesh.as_ref().map(|mesh| mesh.winding_number(position) > 0.5);
        if is_inside == Ok(needed == Side::Exterior) {
            return Err(Error::WrongSide { point: position, needed });
        }
        Ok(Self { position: point, mesh })
    }

    /// u at `point`.
    pub fn potential(&self, point: [f64; 3]) -> f64 {
        1.0 / (4.0 * PI * (Vector(point) - self.position).norm())
    }

    /// How far one value per triangle is from the outward normal derivative of u.
    pub fn neumann_errors(&self, values: ArrayView1<'_, f64>) -> Result<NeumannErrors, Error> {
        let mesh = self.mesh.as_ref().map_err(|&reason| reason)?;
        let normals: Vec<Vector> =
            (0..mesh.len()).map(|t| Panel::new(mesh.corners(t)).normal).collect();
        check_size("values on the triangles", mesh.len(), values.len())?;
        let exact = |triangle: usize, x: Vector| {
            let arm = self.position - x;
            normals[triangle].dot(arm) / (4.0 * PI * arm.norm().powi(3))
        };
        // For each triangle, the squared L² norm of ∂u/∂n − `share`·values: once integrated, and
        // once from the value at the centroid.
        let areas = mesh.areas();
        let squares = |share: f64| -> Result<[Array1<f64>; 2], Error> {
            let squared =
                |triangle: usize, x| (exact(triangle, x) - share * values[triangle]).powi(2);
            let integrals = integrate_hats(
                mesh,
                &one_by_one(|t, x| squared(t, Vector(x))),
                NEUMANN_ERROR_ACCURACY,
            )?
            .values;
            let at_centroid = |triangle: usize| {
                let [a, b, c] = mesh.corners(triangle);
                areas[triangle] * squared(triangle, (a + b + c) * (1.0 / 3.0))
            };
            Ok([
                integrals.iter().map(|parts| parts.iter().sum()).collect(),
                (0..mesh.len()).map(at_centroid).collect(),
            ])
        };
        let ([mut l2, centroid], [l2_size, centroid_size]) = (squares(1.0)?, squares(0.0)?);
        // Quadrature can miss a narrow peak of ∂u/∂n beside a large constant value. The triangle
        // inequality bounds each error from below by the difference of the two norms.
        let least = (l2_size.sqrt() - values.abs() * areas.sqrt()).pow2();
        l2.zip_mut_with(&least, |error, &least| *error = error.max(least));
        let relative = |error: Array1<f64>, size: Array1<f64>| (error.sum() / size.sum()).sqrt();
        Ok(NeumannErrors { l2: relative(l2, l2_size), centroid: relative(centroid, centroid_size) })
    }
}
