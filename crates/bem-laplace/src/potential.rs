//! The representation formula.

use crate::error::check_size;
use crate::integrals::{Kernel, Quadrature};
use crate::surface::{Geometry, usable_accuracy};
use crate::{Error, Side, Solution};
use ndarray::{Array1, ArrayView2};
use rayon::prelude::*;

/// The accuracy of each triangle's term, in tolerances.
const ACCURACY: f64 = 0.01;
/// A point closer than this share of the coordinates' size lies on the surface.
const CONTACT: f64 = 1e-13;

impl Solution {
    /// u at one point per row, at any distance from the surface. Each point costs one integral
    /// per triangle. In the direct formulation, a point outside the domain or on the surface is
    /// an error.
    pub fn potential(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        check_size("coordinates per point", 3, points.ncols())?;
        let geometry = &*self.system.surface.data;
        let quadrature = Quadrature::new(usable_accuracy(ACCURACY * self.system.tolerance));
        let (density, triangles) = (self.density(), geometry.mesh.triangles());
        let evaluate = |row: usize| {
            let point = [0, 1, 2].map(|axis| points[[row, axis]]);
            let x = geometry.local(point)?;
            let panels = || geometry.tree.order().iter().zip(&geometry.panels);
            let single: f64 = panels()
                .map(|(&t, panel)| density[t] * quadrature.point(Kernel::Single, x, panel))
                .sum();
            let Some(g) = &self.trace else { return Ok(geometry.factor(1) * single) };

            geometry.check_side(point, self.side)?;
            let dipoles = |t: usize| Kernel::Double([0, 1, 2].map(|k| g[triangles[[t, k]]]));
            let double: f64 =
                panels().map(|(&t, panel)| quadrature.point(dipoles(t), x, panel)).sum();
            Ok(self.side.sign() * (geometry.factor(1) * single - geometry.factor(0) * double))
        };
        (0..points.nrows()).into_par_iter().map(evaluate).collect::<Vec<_>>().into_iter().collect()
    }
}

impl Geometry {
    /// Fails for a point on the surface and, if that is closed, for one on the other side.
    pub(crate) fn check_side(&self, point: [f64; 3], needed: Side) -> Result<(), Error> {
        let x = self.local(point)?;
        let contact = CONTACT * (1.0 + self.origin.norm() / self.unit);
        let mut near = self
            .panels
            .iter()
            .filter(|panel| (x - panel.centroid).norm() <= panel.radius + contact);
        if near.any(|panel| panel.distance(x) <= contact) {
            return Err(Error::OnSurface(point));
        }
        if self.closed.is_ok()
            && (self.mesh.winding_number(point) > 0.5) != (needed == Side::Interior)
        {
            return Err(Error::WrongSide { point, needed });
        }
        Ok(())
    }
}
