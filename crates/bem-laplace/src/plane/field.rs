//! The solution at points, and its normal derivative.

use super::Solution;
use super::probes::{Kernel, Probes, row_sums};
use crate::tree::{Partition, Standard};
use crate::tuning::{PLANE_SAMPLE_ERROR_SHARE, WINDING_ACCURACY};
use crate::{Error, Formulation, Sample, Side};
use ndarray::{Array1, ArrayView2};
use num_complex::Complex64;

impl Solution {
    /// The absolute error allowed in the sums over all segments.
    fn allowed_error(&self) -> f64 {
        let largest = self.data.as_flattened().iter().fold(0.0, |a: f64, b| a.max(b.abs()));
        PLANE_SAMPLE_ERROR_SHARE * self.tolerance * (largest + self.problem.total().abs())
    }

    /// u and ∇u at one point (x, y) per row, at any distance from the curve. The gradient's third
    /// component is 0. The error of the mesh comes on top of the tolerance.
    pub fn sample(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Sample>, Error> {
        let (segments, is_direct) =
            (&self.boundary.segments, self.problem.formulation == Formulation::Direct);
        let probes @ Probes { x, touched, .. } = &Probes::new(&self.boundary, &self.tree, points)?;
        let sums = |term: Kernel<'_>, error| probes.sums(term, error);
        let potential = |i: usize, j: usize| {
            let double = if is_direct { segments[j].double_layer(x[i], self.data[j]) } else { 0.0 };
            self.density[j] * segments[j].single_layer(x[i]) - double
        };
        let gradient = |i: usize, j: usize| {
            let double = if is_direct {
                segments[j].double_layer_gradient(x[i], self.data[j])
            } else {
                Complex64::ZERO
            };
            self.density[j] * segments[j].single_layer_gradient(x[i]) - double
        };
        let error = self.allowed_error();
        let (u, along_x, along_y) = (
            sums(&potential, error)?,
            sums(&|i, j| gradient(i, j).re, error)?,
            sums(&|i, j| gradient(i, j).im, error)?,
        );
        let winding = is_direct
            .then(|| sums(&|i, j| -segments[j].double_layer(x[i], [1.0; 2]), WINDING_ACCURACY))
            .transpose()?;

        let sign = if is_direct { self.problem.side.sign() } else { 1.0 };
        let sample = |i: usize| {
            let potential = Some(self.mean + sign * (u[i] - self.constant));
            match (touched[i], &winding) {
                (Some(j), Some(_)) => {
                    let ([a, b], (share, _)) = (self.data[j], segments[j].nearest(x[i]));
                    Sample { potential: Some(self.mean + a + share * (b - a)), gradient: None }
                }
                (Some(_), None) => Sample { potential, gradient: None },
                (_, Some(winding))
                    if (winding[i] > 0.5) != (self.problem.side == Side::Interior) =>
                {
                    Sample::default()
                }
                _ => Sample {
                    potential,
                    gradient: Some(
                        [along_x[i], along_y[i], 0.0]
                            .map(|own| sign * own / self.boundary.frame.unit),
                    ),
                },
            }
        };
        Ok((0..x.len()).map(sample).collect())
    }

    /// The derivative of u along the outward normal, on each segment. In the indirect formulation
    /// this costs one product with K′, and needs closed loops.
    pub fn neumann_data(&self) -> Result<Array1<f64>, Error> {
        if self.problem.formulation == Formulation::Direct {
            return Ok(self.density());
        }
        let boundary = &self.boundary;
        boundary.closed?;
        let entry = |i: usize, j: usize| {
            boundary.pair(j, i).double([self.density[j]; 2]) / boundary.segments[i].length
        };
        let adjoint = row_sums(
            &entry,
            &Partition::square(&self.tree, &Standard::default()),
            self.allowed_error(),
        )?;
        Ok((adjoint + &self.density * (0.5 * self.problem.side.sign())) / boundary.frame.unit)
    }
}
