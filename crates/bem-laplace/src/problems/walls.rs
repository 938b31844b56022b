//! The region in which a point lies.

use super::targets::Targets;
use crate::geometry::surface::Geometry;
use crate::multipole::expansions::Layer;
use crate::multipole::far_field::FarField;
use crate::tuning::WINDING_ACCURACY;
use crate::{Error, Surface};
use ndarray::ArrayView2;
use std::f64::consts::PI;

/// The closed surfaces of a problem, which tell the region of a point.
#[derive(Debug, Clone)]
pub(crate) struct Walls {
    /// None if there are none.
    pub surface: Option<Surface>,
    /// The region beside each of its triangles.
    pub regions: Vec<usize>,
    /// The region that reaches infinity.
    pub outer: Option<usize>,
}

impl Walls {
    /// The region of one point per row, if it has one.
    ///
    /// The walls of each region carry a double layer of its number plus 1, so one sum tells them all.
    pub fn locate(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Option<usize>>, Error> {
        let Some(surface) = self.surface.as_ref().filter(|_| !points.is_empty()) else {
            return Ok(vec![self.outer; points.nrows()]);
        };
        let geometry: &Geometry = &surface.data;
        let region = |position: usize| self.regions[geometry.tree.order()[position]];
        let sign = if self.outer.is_some() { 1.0 } else { -1.0 };
        let strength = |position: usize| sign * (region(position) + 1) as f64 / (4.0 * PI);
        let panels = geometry.panels();
        let layer = |_, own: usize| [Layer::dipoles(panels[own].normal * strength(own))];
        let (targets, far) =
            (Targets::new(geometry, points)?, FarField::new(geometry, 1, layer, WINDING_ACCURACY));
        let (sums, touched) = targets.fields(&far, |near, sums| {
            near.integrate(|position, _, kernels| {
                let terms = sums.iter_mut().zip(kernels[4]);
                terms.for_each(|([sum], angle)| *sum += strength(position) * angle);
            });
        });
        let mut regions = vec![None; points.nrows()];
        for (([sum], touched), &row) in sums.into_iter().zip(touched).zip(&targets.rows) {
            regions[row] = touched.map(region).or_else(|| region_of_sum(sum, self.outer));
        }
        Ok(regions)
    }
}

/// The region at which the double layers of [`Walls::locate`] have this `sum`.
pub(crate) fn region_of_sum(sum: f64, outer: Option<usize>) -> Option<usize> {
    ((sum + outer.map_or(0.0, |own| own as f64 + 1.0)).round() as usize).checked_sub(1)
}
