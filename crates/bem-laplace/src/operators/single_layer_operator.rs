//! V on a surface, as an operator for the driver.

use super::operator::{Operator, Product, Request, cancellation_if_positive};
use super::single_layer::Scaled;
use crate::geometry::surface::Geometry;
use crate::integrals::{Panel, Quadrature, Real};
use crate::tree::ClusterTree;
use crate::tuning::{COARSEST_ACCURACY, FIRST_ROUGH_SHARE, ROUGH_ERROR_DIVISOR, ROW_ERROR_SHARE};
use hmat::Entries;
use ndarray::{Array1, Array2, ArrayView2, Zip};
use std::f64::consts::PI;

/// V, with a guess of the density that tells how rough its entries may begin.
pub(crate) struct SingleLayerOperator<'a> {
    pub geometry: &'a Geometry,
    pub self_potential: SelfPotential<'a>,
}

/// For a triangle and its panel, a guess of the density times its radius, over the size of the
/// potential. That is the relative potential which the triangle makes on itself.
pub(crate) type SelfPotential<'a> = Box<dyn Fn(usize, &Panel) -> f64 + Sync + 'a>;

/// The [`SelfPotential`] of a panel, per unit of its radius, if it is part of a charged sphere of this
/// `area`.
pub(crate) fn as_on_a_sphere(geometry: &Geometry, area: f64) -> f64 {
    geometry.unit * (4.0 * PI / area).sqrt()
}

impl SingleLayerOperator<'_> {
    /// The accuracy δ that the entries of each triangle begin with. Their errors add about δ^(3/4)
    /// times its self potential to its row, over [`ROUGH_ERROR_DIVISOR`].
    fn first_accuracies(&self, request: Request) -> Array1<f64> {
        let room = ROUGH_ERROR_DIVISOR * FIRST_ROUGH_SHARE * request.tolerance;
        // Most triangles of a fine mesh bear the coarsest entries, which saves the root.
        let enough = COARSEST_ACCURACY.powf(0.75);
        let accuracy = |own: f64| match room / own {
            ratio if ratio >= enough => COARSEST_ACCURACY,
            ratio => ratio * ratio.cbrt(),
        };
        if !request.is_uniform {
            return self.geometry.by_triangle(|t, panel| accuracy((self.self_potential)(t, panel)));
        }
        let areas = self.geometry.areas();
        let mean = self.geometry.norm(&(self.geometry.by_triangle(&self.self_potential) * &areas))
            / self.geometry.norm(&areas);
        Array1::from_elem(areas.len(), accuracy(mean))
    }
}

impl Operator for SingleLayerOperator<'_> {
    fn tree(&self) -> &ClusterTree {
        &self.geometry.tree
    }

    fn weights(&self) -> &Array1<f64> {
        self.geometry.weights()
    }

    fn is_positive_definite(&self) -> bool {
        true
    }

    fn charges(&self) -> Option<Array1<f64>> {
        Some(self.geometry.areas())
    }

    fn quadrature_error(&self) -> Option<f64> {
        Some(ROW_ERROR_SHARE)
    }

    fn fits_single_precision(&self) -> bool {
        self.geometry.fits_single_precision()
    }

    fn suits_nested_bases(&self) -> bool {
        true
    }

    /// A triangle's own charge makes the share of its potential that `self_potential` guesses, and
    /// the scaled matrix has a unit diagonal.
    fn expected_gain(&self, b: ArrayView2<'_, f64>) -> Option<f64> {
        let (weights, mut gain) = (self.weights(), 0.0f64);
        let self_potentials = self.geometry.by_triangle(&self.self_potential);
        for b in b.columns() {
            let [x, b] = Zip::from(b).and(weights).and(&self_potentials).fold(
                [0.0; 2],
                |[x, all], b, weight, own| {
                    [x + (b * weight * own).powi(2), all + (b * weight).powi(2)]
                },
            );
            gain = gain.max((x / b).sqrt());
        }
        Some(gain).filter(|own| own.is_normal())
    }

    fn cancellation<R: Real>(
        &self,
        product: Product<'_, R>,
        x: &Array2<R>,
    ) -> Result<f64, hmat::Error> {
        cancellation_if_positive(product, x)
    }

    fn entries<R: Real>(&self, request: Request) -> impl Entries<R> {
        let (weights, quadrature) = (self.weights(), Quadrature::new(request.accuracy));
        let entries = Scaled::<R>::new(self.geometry, Some(weights), quadrature)
            .with_rough_entries(self.first_accuracies(request).view());
        if request.is_frugal { entries } else { entries.with_all_tiles() }
    }
}
