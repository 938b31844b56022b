//! The residual from plain, accurate entries.

use crate::System;
use crate::geometry::surface::usable_accuracy;
use crate::integrals::{Kernel, Quadrature};
use crate::tuning::VERIFICATION_ACCURACY;
use crate::verification::{Verification, sampled_rows};
use ndarray::Array1;
use rayon::prelude::*;

impl System {
    /// Recomputes the residual with no compression and no moment expansion: each entry of V, and
    /// of K in the right-hand side, is integrated on its own to 1e-4 of the tolerance.
    ///
    /// It takes one random row from each of `rows` equal stretches of the tree order. `None`
    /// takes all rows up to 6324 unknowns, and then as many as cost the same, but at least 256.
    pub fn verify(&self, rows: Option<usize>) -> Verification {
        let geometry = &*self.surface.data;
        let (order, weights) = (
            self.quads.as_ref().map_or(&geometry.tree, |quads| &quads.tree).order(),
            self.weights(),
        );
        let (rows, count) = sampled_rows(order, rows, self.team);
        let media = self.quads.as_ref().and_then(|quads| Some((quads, quads.media.as_ref()?)));
        let contrast = media.map_or(1.0, |own| own.1.contrast());
        let quadrature =
            Quadrature::new(usable_accuracy(VERIFICATION_ACCURACY * self.tolerance / contrast));
        let sizes = self.sizes();
        let squared_residuals = |&(i, weight): &(usize, f64)| {
            let mut residual = self.b.row(i).to_owned();
            if let Some((quads, media)) = media {
                residual = quads.plain_voltages(media, i, sizes.len(), quadrature.accuracy());
            }
            if let Some(data) = &self.data {
                let terms =
                    order.iter().map(|&j| geometry.double_layer(&quadrature, i, j, data.rest[j]));
                residual[0] = data.local[i] + terms.sum::<f64>();
            }
            // A cell has one triangle or more, so this one exists.
            let test = geometry.unoriented(i);
            for j in 0..order.len() {
                let entry = match &self.quads {
                    Some(quads) => quads.plain_entry(i, j, quadrature.accuracy()),
                    None => {
                        geometry.factor(3)
                            * quadrature.pair(Kernel::Single, &test, &geometry.unoriented(j))
                    }
                };
                residual.iter_mut().enumerate().for_each(|(c, r)| *r -= entry * self.x[[j, c]]);
            }
            (residual * weights[i] / &sizes).pow2() * weight
        };
        let per_row: Vec<Array1<f64>> = rows.par_iter().map(squared_residuals).collect();
        let mut totals =
            per_row.into_iter().fold(Array1::<f64>::zeros(sizes.len()), |sum, row| sum + row);
        self.team.sum_array(totals.view_mut());
        let largest = totals.into_iter().max_by(f64::total_cmp).unwrap_or(0.0);
        Verification { residual: largest.sqrt(), rows: count }
    }
}
