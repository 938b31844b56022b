//! The residual from plain, accurate entries.

use crate::System;
use crate::geometry::surface::usable_accuracy;
use crate::integrals::{Kernel, Quadrature};
use crate::operators::Equations;
use crate::tuning::VERIFICATION_ACCURACY;
use crate::verification::{Verification, sampled_residual};

impl System {
    /// Recomputes the residual with no compression and no moment expansion: each entry of V, and
    /// of K in the right-hand side, is integrated on its own to 1e-4 of the tolerance.
    ///
    /// It takes one random row from each of `rows` equal stretches of the tree order. `None`
    /// takes all rows up to 6324 unknowns, and then as many as cost the same, but at least 256.
    pub fn verify(&self, rows: Option<usize>) -> Verification {
        let (geometry, carrier) = (&*self.surface.data, self.carrier());
        if let Some(own) = &self.rows {
            let both = [self.b.view(), self.x.view()];
            return Equations { carrier, rows: own }.verify(
                both,
                self.options.tolerance,
                rows,
                self.options.team,
            );
        }
        let (order, weights) = (carrier.tree().order(), carrier.weights());
        let media = self.quads.as_ref().and_then(|quads| Some((quads, quads.media.as_ref()?)));
        let contrast = media.map_or(1.0, |own| own.1.contrast());
        let quadrature = Quadrature::new(usable_accuracy(
            VERIFICATION_ACCURACY * self.options.tolerance / contrast,
        ));
        let sizes = self.sizes();
        let residuals = |i: usize| {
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
            residual * weights[i] / &sizes
        };
        sampled_residual(order, rows, self.options.team, sizes.len(), &residuals)
    }
}
