//! The field of a point source in the plane, whose boundary data are known.

use super::Curve;
use super::boundary::Boundary;
use super::data::{Means, means};
use crate::data::batches::one_by_one;
use crate::error::check_size;
use crate::tuning::NEUMANN_ERROR_ACCURACY;
use crate::{Error, NeumannErrors, Side};
use ndarray::{Array1, ArrayView1};
use std::f64::consts::TAU;

/// u(x) = −log|x − p|/(2π), which solves the Dirichlet problem on the side away from p. In the
/// exterior its [`charge`](super::Dirichlet::charge) is 1.
#[derive(Debug)]
pub struct PointSource {
    position: [f64; 2],
    boundary: Boundary,
}

impl PointSource {
    /// A source at `position` for the problem on this `side`. It must lie on the other side, and
    /// off the curve.
    pub fn new(position: [f64; 2], curve: &Curve, side: Side) -> Result<Self, Error> {
        let (boundary, point) = (Boundary::new(curve), [position[0], position[1], 0.0]);
        let x = boundary.local(position)?;
        if boundary.segments.iter().any(|segment| segment.nearest(x).1 <= boundary.frame.contact) {
            return Err(Error::OnSurface(point));
        }
        let winding: f64 =
            boundary.segments.iter().map(|segment| -segment.double_layer(x, [1.0; 2])).sum();
        if boundary.closed.is_ok() && (winding > 0.5) == (side == Side::Interior) {
            return Err(Error::WrongSide { point, needed: side.opposite() });
        }
        Ok(Self { position, boundary })
    }

    /// u at `point`.
    pub fn potential(&self, [x, y]: [f64; 2]) -> f64 {
        -f64::hypot(x - self.position[0], y - self.position[1]).ln() / TAU
    }

    /// How far one value per segment is from the outward normal derivative of u.
    pub fn neumann_errors(&self, values: ArrayView1<'_, f64>) -> Result<NeumannErrors, Error> {
        let Boundary { curve, segments, closed, .. } = &self.boundary;
        (*closed)?;
        check_size("values on the segments", curve.len(), values.len())?;
        let exact = |k: usize, [x, y]: [f64; 2]| {
            (segments[k].normal()
                / num_complex::Complex64::new(self.position[0] - x, self.position[1] - y))
            .re / TAU
        };
        // The squared norm of ∂u/∂n − `share`·values: once in L², and once from the midpoints.
        let squares = |share: f64| {
            let square = |k: usize, x| (exact(k, x) - share * values[k]).powi(2);
            let whole: Array1<f64> = means(curve, &one_by_one(square), NEUMANN_ERROR_ACCURACY)?
                .iter()
                .map(Means::total)
                .collect();
            let middle = |k| {
                square(
                    k,
                    [0, 1].map(|axis| 0.5 * (curve.ends(k)[0][axis] + curve.ends(k)[1][axis])),
                )
            };
            Ok::<_, Error>(
                [whole, (0..curve.len()).map(middle).collect()]
                    .map(|own| own.dot(&curve.lengths())),
            )
        };
        let (errors, sizes) = (squares(1.0)?, squares(0.0)?);
        Ok(NeumannErrors {
            l2: (errors[0] / sizes[0]).sqrt(),
            centroid: (errors[1] / sizes[1]).sqrt(),
        })
    }
}
