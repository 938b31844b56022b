//! The equations on quadrangles, as an operator for the driver.
//!
//! In one medium that is V. With several, Green's formula for each medium, times its permittivity
//! and summed over all, gives on every conductor and interface
//!
//! ```text
//! V·q + K·(Δε·u) = ε̄·u
//! ```
//!
//! The free charge q is unknown on the conductors, and the potential u on the interfaces. The
//! adjoint system is the better known one for the total charge, with K′ for the flux through each
//! interface.

use super::operator::{Operator, Product, Request, cancellation_if_positive};
use super::quad_layers::{LayerMatrix, QuadLayers};
use crate::geometry::quads::Quads;
use crate::integrals::{Real, along_lines, double_layer};
use crate::tree::ClusterTree;
use crate::tuning::{QUAD_ROW_ERROR_SHARE, SMALLEST_F32_RADIUS};
use hmat::Entries;
use ndarray::{Array1, Array2, Axis};

impl Quads {
    /// The strength of the double layer that a unit of unknown `k` stands for, if it is on an
    /// interface. It is relative to [`Quads::factor`].
    fn strength(&self, k: usize) -> Option<f64> {
        self.interface(k).map(|sides| sides.jump() * self.value_per_unknown(k) / self.unit)
    }

    /// The free charge or the potential that a unit of unknown `k` stands for. It is chosen so that
    /// the diagonal is that of V.
    pub fn value_per_unknown(&self, k: usize) -> f64 {
        self.interface(k)
            .map_or(1.0, |sides| -1.0 / (sides.mean() * self.areas[k] * self.weights[k].powi(2)))
    }

    /// Entry (`i`, `j`) on its own, to a relative `accuracy`.
    pub fn plain_entry(&self, i: usize, j: usize, accuracy: f64) -> f64 {
        let pair = [self.quad(i), self.quad(j)];
        match self.strength(j) {
            None => self.factor * along_lines(pair, accuracy),
            Some(_) if i == j => self.weights[i].powi(-2),
            Some(strength) => self.factor * strength * double_layer(pair, accuracy),
        }
    }
}

impl Operator for Quads {
    fn tree(&self) -> &ClusterTree {
        &self.tree
    }

    fn weights(&self) -> &Array1<f64> {
        &self.weights
    }

    fn is_positive_definite(&self) -> bool {
        (0..self.quads.len()).all(|k| self.interface(k).is_none())
    }

    fn charges(&self) -> Option<Array1<f64>> {
        Some(Array1::from_shape_fn(self.quads.len(), |k| {
            self.interface(k).map_or(self.areas[k], |_| 0.0)
        }))
    }

    fn quadrature_error(&self) -> Option<f64> {
        Some(QUAD_ROW_ERROR_SHARE)
    }

    fn fits_single_precision(&self) -> bool {
        self.quads.iter().all(|quad| quad.area >= SMALLEST_F32_RADIUS.powi(2))
    }

    fn cancellation<R: Real>(
        &self,
        product: Product<'_, R>,
        x: &Array2<R>,
    ) -> Result<f64, hmat::Error> {
        if self.is_positive_definite() {
            return cancellation_if_positive(product, x);
        }
        // The moduli in a row of K add up to about its diagonal.
        let (mut charges, mut squares) = (x.clone(), Array1::<f64>::zeros(x.ncols()));
        for (_, mut row) in
            charges.axis_iter_mut(Axis(0)).enumerate().filter(|own| self.interface(own.0).is_some())
        {
            squares.zip_mut_with(&row, |sum, own| *sum += own.squared_modulus());
            row.fill(R::zero());
        }
        Ok(cancellation_if_positive(product, &charges)?
            + squares.fold(0.0, |most: f64, &own| most.max(own)).sqrt())
    }

    fn entries<R: Real>(&self, Request { accuracy, far_accuracy, .. }: Request) -> impl Entries<R> {
        let (root, order) = (self.factor.sqrt(), self.tree.order());
        let scales = order.iter().map(|&k| root * self.weights[k]).collect();
        let strengths = order.iter().map(|&k| self.strength(k).unwrap_or(0.0)).collect();
        LayerMatrix {
            layers: QuadLayers::<R>::new(&self.quads, scales, strengths, [far_accuracy, accuracy]),
            sides: [(&self.tree, 0); 2],
        }
    }
}
