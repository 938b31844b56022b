//! The solution and its gradient at points.

use super::targets::{Near, Targets};
use crate::geometry::surface::Geometry;
use crate::multipole::expansions::Layer;
use crate::multipole::far_field::FarField;
use crate::tuning::{SAMPLE_ERROR_SHARE, WINDING_ACCURACY};
use crate::{Error, Side, Solution};
use ndarray::{Array1, ArrayView2};
use std::f64::consts::PI;
use surface_mesh::Vector;

/// The solution at one point.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Sample {
    /// The potential u. In the direct formulation it is `None` on the side of the surface where the
    /// problem is not posed.
    pub potential: Option<f64>,
    /// The gradient ∇u. It is `None` where the potential is, and on the surface, where it jumps.
    pub gradient: Option<[f64; 3]>,
}

impl Solution {
    /// u and ∇u at one point per row, at any distance from the surface. A point costs O(log N),
    /// and its result does not depend on the other points.
    ///
    /// The values are those of the computed density. The error in u is a fraction of the tolerance
    /// times the largest datum, and that in ∇u is the same divided by the size of the mesh. The
    /// error of the discretisation comes on top.
    ///
    /// ```
    /// use bem_laplace::{Dirichlet, Mesh, Options};
    ///
    /// let (cube, options) = (Mesh::cube(2)?, Options::default());
    /// let solution = Dirichlet::default().solve(&cube, |[x, _, _]| x, &options, |_| {})?;
    /// let samples = solution.sample(ndarray::array![[0.5, 0.5, 0.5], [2.0, 0.0, 0.0]].view())?;
    /// assert!(samples[0].gradient.is_some_and(|gradient| (gradient[0] - 1.0).abs() < 1e-4));
    /// assert_eq!(samples[1].potential, None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn sample(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Sample>, Error> {
        let geometry = &*self.system.surface.data;
        let (targets, layers) = (Targets::new(geometry, points)?, Layers::new(self));
        let far = FarField::new(geometry, 1, |_, position| layers.far(position), layers.tolerance);
        let mut samples = vec![Sample::default(); points.nrows()];
        let (sums, touched) = targets.fields(&far, |near, sums| layers.near(near, sums));
        for (k, (sums, touched)) in sums.into_iter().zip(touched).enumerate() {
            samples[targets.rows[k]] = layers.sample(targets.points[k], sums, touched);
        }
        Ok(samples)
    }

    /// The potentials of [`Solution::sample`]. A point that has none is an error.
    pub fn potential(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        let potential = |(row, sample): (usize, Sample)| {
            let point = [0, 1, 2].map(|axis| points[[row, axis]]);
            sample.potential.ok_or(Error::WrongSide { point, needed: self.side })
        };
        self.sample(points)?.into_iter().enumerate().map(potential).collect()
    }
}

/// The representation formula as five fields: u, the three parts of ∇u, and the winding number.
///
/// On a closed surface, the gradient of the double layer of g is the curl of the single layer of
/// n × ∇g. That form is only logarithmic at the edges of triangles, so nothing large cancels.
struct Layers<'a> {
    solution: &'a Solution,
    geometry: &'a Geometry,
    /// The largest datum. The fields are divided by it, so that the tolerance is absolute.
    size: f64,
    /// The error allowed in each cluster's term.
    tolerance: f64,
}

/// The densities on one triangle, scaled to give the fields of [`Layers`].
struct Densities {
    /// The constant density of the single layer.
    single: f64,
    /// The density of the double layer at the corners.
    double: [f64; 3],
    /// The constant density of the double layer that gives the winding number.
    winding: f64,
}

impl<'a> Layers<'a> {
    fn new(solution: &'a Solution) -> Self {
        let (system, geometry) = (&solution.system, &*solution.system.surface.data);
        let largest = |size: f64, value: &f64| size.max(value.abs());
        let size = match (&system.data, solution.side) {
            (None, _) => (&system.b.column(0) / geometry.areas()).fold(0.0, largest),
            (Some(data), side) => {
                let least = if side == Side::Interior { 0.0 } else { data.mean.abs() };
                let values = (0..geometry.len()).flat_map(|own| data.beyond_mean(own));
                values.fold(least, |size, value| largest(size, &value))
            }
        };
        let (size, tolerance) =
            (if size > 0.0 { size } else { 1.0 }, SAMPLE_ERROR_SHARE * system.options.tolerance);
        Self { solution, geometry, size, tolerance }
    }

    /// The factor on the winding number in the fifth field. With it, the tolerance of all fields
    /// means [`WINDING_ACCURACY`] for that number.
    fn winding_unit(&self) -> f64 {
        self.tolerance / WINDING_ACCURACY
    }

    /// The densities on the triangle at this `position` in tree order.
    fn densities(&self, position: usize) -> Densities {
        let (triangle, factor) =
            (self.geometry.tree.order()[position], (4.0 * PI * self.size).recip());
        let single = self.solution.density()[triangle] * self.geometry.unit * factor;
        let Some(data) = &self.solution.system.data else {
            return Densities { single, double: [0.0; 3], winding: 0.0 };
        };
        let sign = self.solution.side.sign();
        let double = data.beyond_mean(triangle).map(|g| -sign * factor * g);
        Densities { single: sign * single, double, winding: self.winding_unit() / (-4.0 * PI) }
    }

    /// The sources of the five fields on the triangle at this `position` in tree order.
    fn far(&self, position: usize) -> [Layer; 5] {
        let (panel, Densities { single, double, winding }) =
            (&self.geometry.panels()[position], self.densities(position));
        let current = panel.normal.cross(panel.gradient(double));
        let derivative = |axis: usize| {
            let direction = Vector::axis(axis);
            Layer::dipoles(direction.cross(current) - direction * single)
        };
        let potential = Layer { charge: single, dipole: panel.normal, shape: double };
        [
            potential,
            derivative(0),
            derivative(1),
            derivative(2),
            Layer::dipoles(panel.normal * winding),
        ]
    }

    /// Adds the fields of the triangles that are `near` some points to the `sums` there.
    fn near(&self, near: &Near<'_>, sums: &mut [[f64; 5]]) {
        near.integrate(|position, panel, kernels| {
            let Densities { single, double, winding } = self.densities(position);
            let slope = panel.gradient(double);
            let current = panel.normal.cross(slope);
            for (k, (&x, sum)) in near.points.iter().zip(&mut *sums).enumerate() {
                let (potential, angle) = (kernels[0][k], kernels[4][k]);
                let gradient = Vector([kernels[1][k], kernels[2][k], kernels[3][k]]);
                let g = double[0] + slope.dot(x - panel.corners[0]);
                sum[0] += single * potential + g * angle + panel.height(x) * slope.dot(gradient);
                let field = gradient * single + gradient.cross(current);
                (0..3).for_each(|axis| sum[1 + axis] += field.0[axis]);
                sum[4] += winding * angle;
            }
        });
    }

    /// Turns the five fields at `x` into a sample, in the caller's units. `touched` is the position
    /// of a triangle that `x` lies on.
    fn sample(
        &self,
        x: Vector,
        [u, gradient @ .., winding]: [f64; 5],
        touched: Option<usize>,
    ) -> Sample {
        let (potential, side) = (u * self.size, self.solution.side);
        let gradient = Some(gradient.map(|part| part * self.size / self.geometry.unit));
        let is_inside = winding > 0.5 * self.winding_unit();
        let (potential, gradient) = match (&self.solution.system.data, touched) {
            (None, _) => (potential, gradient.filter(|_| touched.is_none())),
            (Some(data), Some(position)) => {
                let (panel, g) = (
                    &self.geometry.panels()[position],
                    data.beyond_mean(self.geometry.tree.order()[position]),
                );
                (data.mean + g[0] + panel.gradient(g).dot(x - panel.corners[0]), None)
            }
            (Some(_), None) if is_inside != (side == Side::Interior) => return Sample::default(),
            // The mean of the data was left out of the layers. It adds itself inside, and nothing
            // outside.
            (Some(data), None) => (potential + if is_inside { data.mean } else { 0.0 }, gradient),
        };
        Sample { potential: Some(potential), gradient }
    }
}
