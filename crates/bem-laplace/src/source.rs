//! The field of a point source, whose boundary data are known.

use crate::data::integrate_hats;
use crate::error::check_size;
use crate::{Error, Side, Surface};
use ndarray::ArrayView1;
use std::f64::consts::PI;
use surface_mesh::Vector;

/// Errors are wanted to a few digits.
const ACCURACY: f64 = 1e-4;

/// u(x) = S(x − p), which solves the Dirichlet problem on the side away from p.
#[derive(Debug, Clone)]
pub struct PointSource {
    position: Vector,
    surface: Surface,
}

/// Relative errors of piecewise constant Neumann data.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct NeumannErrors {
    /// In L² over the surface.
    pub l2: f64,
    /// At the centroids, weighted by area.
    pub centroid: f64,
}

impl PointSource {
    /// A source for the problem on this `side`. It must lie on the other, and off the surface.
    pub fn new(position: [f64; 3], surface: &Surface, side: Side) -> Result<Self, Error> {
        surface.data.check_side(position, side.opposite())?;
        Ok(Self { position: Vector(position), surface: surface.clone() })
    }

    /// u at `point`.
    pub fn potential(&self, point: [f64; 3]) -> f64 {
        1.0 / (4.0 * PI * (Vector(point) - self.position).norm())
    }

    /// How far one value per triangle is from the outward normal derivative of u.
    pub fn neumann_errors(&self, values: ArrayView1<'_, f64>) -> Result<NeumannErrors, Error> {
        let (geometry, mesh) = (&self.surface.data, self.surface.mesh());
        geometry.closed?;
        check_size("values on the triangles", mesh.len(), values.len())?;
        let exact = |triangle: usize, x: Vector| {
            let arm = self.position - x;
            geometry.panel(triangle).normal.dot(arm) / (4.0 * PI * arm.norm().powi(3))
        };
        // The L² norm and the norm at the centroids of u′ − `share`·values.
        let norms = |share: f64| -> Result<[f64; 2], Error> {
            let squared =
                |triangle: usize, x| (exact(triangle, x) - share * values[triangle]).powi(2);
            let l2: f64 =
                integrate_hats(mesh, squared, ACCURACY)?.values.as_flattened().iter().sum();
            let at_centroid = |(triangle, area): (usize, f64)| {
                let [a, b, c] = mesh.corners(triangle);
                area * squared(triangle, (a + b + c) * (1.0 / 3.0))
            };
            Ok([
                l2.sqrt(),
                mesh.areas().into_iter().enumerate().map(at_centroid).sum::<f64>().sqrt(),
            ])
        };
        let (error, size) = (norms(1.0)?, norms(0.0)?);
        Ok(NeumannErrors { l2: error[0] / size[0], centroid: error[1] / size[1] })
    }
}
