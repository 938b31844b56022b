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
//!
//! Over a ground plane, the kernel is that of the half-space: each layer less its image.

use super::operator::{Operator, Product, Request, cancellation_if_positive};
use super::quad_layers::{LayerMatrix, QuadLayers};
use crate::geometry::quads::Quads;
use crate::integrals::{Quad, Real, along_lines, double_layer};
use crate::tree::ClusterTree;
use crate::tuning::{
    CANCELLATION_ROWS, COARSEST_ACCURACY, QUAD_ROW_ERROR_SHARE, SMALLEST_F32_RADIUS,
};
use hmat::{Block, Entries};
use ndarray::{Array1, Array2, Axis, aview1};
use rayon::prelude::*;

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
        let is_own = i == j && self.interface(j).is_some();
        self.plain_layer(i, j, self.strength(j), accuracy)
            + if is_own { self.weights[i].powi(-2) } else { 0.0 }
    }

    /// The integral over `i` of the layer on `j`, less that of its image. It is a double layer if it has
    /// a `strength`.
    pub(super) fn plain_layer(
        &self,
        i: usize,
        j: usize,
        strength: Option<f64>,
        accuracy: f64,
    ) -> f64 {
        let of = |source: &Quad| match strength {
            None => self.factor * along_lines([self.quad(i), source], accuracy),
            Some(strength) => {
                self.factor * strength * double_layer([self.quad(i), source], accuracy)
            }
        };
        let own = if i == j && strength.is_some() { 0.0 } else { of(self.quad(j)) };
        own - self.images.get(self.tree.positions()[j]).map_or(0.0, of)
    }

    /// The scaled entries of the layers that have this `strength`, which is 0 for a single layer. A
    /// double layer has the `diagonal` entry.
    pub(super) fn layers<R: Real>(
        &self,
        strength: impl Fn(usize) -> f64,
        diagonal: f64,
        Request { accuracy, far_accuracy, .. }: Request,
    ) -> LayerMatrix<'_, QuadLayers<'_, R>> {
        let strengths = Vec::from_iter(self.tree.order().iter().map(|&k| strength(k)));
        let (quads, copies) = match !self.images.is_empty() {
            true => ([&self.quads[..], &self.images].concat().into(), 2),
            false => ((&self.quads).into(), 1),
        };
        let (scales, strengths) = (self.scales().repeat(copies), strengths.repeat(copies));
        LayerMatrix {
            layers: QuadLayers::new(quads, scales, strengths, [far_accuracy, accuracy])
                .with_diagonal(diagonal),
            sides: [(&self.tree, 0); 2],
            images: (copies == 2).then_some(self.quads.len()),
        }
    }

    /// The factor of each row and column of S·A·S, in tree order.
    fn scales(&self) -> Vec<f64> {
        self.tree.order().iter().map(|&k| self.factor.sqrt() * self.weights[k]).collect()
    }

    /// [`Operator::cancellation`] for these `charges` over a ground plane. The matrix has the images
    /// taken off already, so it cannot tell; sampled rows of V without them do. No image is closer than
    /// its original, so it adds at most as much again.
    pub(super) fn cancellation_with_images<R: Real>(&self, charges: &Array2<R>) -> f64 {
        let (moduli, order) = (charges.mapv(|own| own.into().abs()), self.tree.order());
        let squares = moduli.pow2();
        let shares =
            squares.dot(&squares.sum_axis(Axis(0)).mapv(|own| own.max(f64::MIN_POSITIVE).recip()));
        // Half of the draws are even, and half follow the solutions, so that no small conductor is missed.
        let draws = (CANCELLATION_ROWS[0] + CANCELLATION_ROWS[1] * charges.ncols()) as f64;
        let (mut position, mut sample) = (0.5, Vec::new());
        for &i in order {
            let expected =
                (0.5 * draws * (1.0 / order.len() as f64 + shares[i] / charges.ncols() as f64))
                    .min(1.0);
            position += expected;
            if position >= 1.0 {
                position -= 1.0;
                sample.push((i, expected.recip()));
            }
        }
        let layers = QuadLayers::<f64>::new(
            (&self.quads).into(),
            self.scales(),
            vec![0.0; order.len()],
            [COARSEST_ACCURACY; 2],
        );
        let matrix = LayerMatrix { layers, sides: [(&self.tree, 0); 2], images: None };
        let moduli = moduli.select(Axis(0), order);
        let squares_in = |&(i, weight): &(usize, f64)| {
            let mut row = vec![0.0; order.len()];
            matrix.block(&[i], order).fill_row(0, &mut row);
            aview1(&row).dot(&moduli).pow2() * weight
        };
        let terms: Vec<Array1<f64>> = sample.par_iter().map(squares_in).collect();
        let sums =
            terms.into_iter().fold(Array1::<f64>::zeros(charges.ncols()), |sum, own| sum + own);
        sums.fold(1.0, |most: f64, own| most.max(2.0 * own.sqrt()))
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

    fn may_cancel(&self) -> bool {
        !self.images.is_empty()
    }

    fn fits_single_precision(&self) -> bool {
        self.quads.iter().all(|quad| quad.area >= SMALLEST_F32_RADIUS.powi(2))
    }

    fn cancellation<R: Real>(
        &self,
        product: Product<'_, R>,
        x: &Array2<R>,
    ) -> Result<f64, hmat::Error> {
        let of_charges = |charges: &Array2<R>| match !self.images.is_empty() {
            true => Ok(self.cancellation_with_images(charges)),
            false => cancellation_if_positive(product, charges),
        };
        if self.is_positive_definite() {
            return of_charges(x);
        }
        // The moduli in a row of K add up to about its diagonal.
        let (mut charges, mut squares) = (x.clone(), Array1::<f64>::zeros(x.ncols()));
        for (_, mut row) in
            charges.axis_iter_mut(Axis(0)).enumerate().filter(|own| self.interface(own.0).is_some())
        {
            squares.zip_mut_with(&row, |sum, own| *sum += own.squared_modulus());
            row.fill(R::zero());
        }
        Ok(of_charges(&charges)? + squares.fold(0.0, |most: f64, &own| most.max(own)).sqrt())
    }

    fn entries<R: Real>(&self, request: Request) -> impl Entries<R> {
        self.layers(|k| self.strength(k).unwrap_or(0.0), 1.0, request)
    }
}
