//! Products with K and with its transpose that store nothing.

use crate::double_layer::{Approximate, SplitData};
use crate::expansions::Layer;
use crate::fast_multipole::FineTree;
use crate::integrals::{Dipoles, Kernel, Pair, Quadrature, RUN_OF_PANELS, Real};
use crate::surface::{FINEST_ACCURACY, Geometry, usable_accuracy};
use crate::{Error, Side, Team};
use ndarray::{Array1, ArrayView1};
use std::f64::consts::PI;
use std::ops::Range;
use surface_mesh::Vector;

/// The error of a row of the closest pairs, as a share of the bound on each.
const TYPICAL_ERROR: f64 = 0.01;

/// Adds to the means over a run of test panels the terms of the listed runs of trial panels.
type NearSum<'a, const C: usize> = Box<dyn Fn(Range<usize>, &[usize], &mut [[f64; C]]) + Sync + 'a>;

impl Geometry {
    /// It aims at the `tolerance`, and is not repeated for missing it by less than `slack` times.
    pub fn right_hand_side(
        &self,
        data: &SplitData,
        tolerance: f64,
        slack: f64,
        team: Team,
    ) -> Result<Approximate, Error> {
        let fine = FineTree::new(self)?;
        let shape = |position: usize| data.rest[fine.tree.order()[position]];
        let largest = |values: &[f64; 3]| values.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
        Ok(self.add_integrals(
            (&fine, &data.local, data.rest.iter().map(largest).collect()),
            ([tolerance, slack], team),
            |j| [Layer { charge: 0.0, dipole: fine.panels[j].normal, shape: shape(j) }],
            |_| [1.0],
            |quadrature, per_pair| match self.fits_single_precision()
                && quadrature.allows_single_precision(Kernel::Double([1.0; 3]))
            {
                true => near_dipoles::<f32>(&fine, quadrature, per_pair, shape),
                false => near_dipoles::<f64>(&fine, quadrature, per_pair, shape),
            },
        ))
    }

    /// The means over the triangles of the normal derivative of the single layer potential.
    pub fn normal_derivative(
        &self,
        density: ArrayView1<'_, f64>,
        side: Side,
        tolerance: f64,
    ) -> Result<Array1<f64>, Error> {
        self.check_solid()?;
        let (fine, areas) = (FineTree::new(self)?, self.mesh.areas());
        let (panels, charge) =
            (&fine.panels, |position: usize| density[fine.tree.order()[position]]);
        let integrals = self.add_integrals(
            (&fine, &(&areas * &density * (0.5 * side.sign())), density.abs()),
            ([tolerance, 1.0], Team::default()),
            |j| [0, 1, 2].map(|axis| Layer::dipoles(Vector::axis(axis) * -charge(j))),
            |i| panels[i].normal.0,
            |quadrature, _| {
                Box::new(move |tests, runs, means| {
                    for (test, mean) in panels[tests].iter().zip(means) {
                        let trials = runs.iter().flat_map(|run| {
                            run * RUN_OF_PANELS..panels.len().min((run + 1) * RUN_OF_PANELS)
                        });
                        let pair = |j: usize| Pair::double_layer([charge(j); 3], &panels[j], test);
                        let mut pairs: Vec<Pair<'_>> = trials.map(pair).collect();
                        quadrature.pairs::<true>(&mut pairs);
                        let sum: f64 = pairs.iter().map(|pair| pair.integral).sum();
                        *mean = (Vector(*mean) + test.normal * (sum / test.area)).0;
                    }
                })
            },
        );
        Ok(integrals.values / areas)
    }

    /// `local` plus the integral over each triangle of the fields of dipole `layers`, taken along
    /// that triangle's unit `direction`. `near` is given the accuracy of the closest pairs, and the error
    /// that each other may add to a mean. All three take positions in the order of `fine`. The layers
    /// have the given `sizes`.
    fn add_integrals<'a, const C: usize>(
        &self,
        (fine, local, sizes): (&FineTree, &Array1<f64>, Array1<f64>),
        ([tolerance, slack], team): ([f64; 2], Team),
        layers: impl Fn(usize) -> [Layer; C] + Sync,
        direction: impl Fn(usize) -> [f64; C],
        near: impl Fn(Quadrature, f64) -> NearSum<'a, C>,
    ) -> Approximate {
        let areas = self.mesh.areas();
        // The sum of all terms' moduli, against which quadrature errs, is about this.
        let scale = 0.5 * self.norm(&(sizes * &areas));
        if scale == 0.0 {
            return Approximate { values: local.clone(), error: 0.0 };
        }
        // The norm of the result is guessed, and the work repeated if much of it cancels.
        let mut error = tolerance * 0.6 * scale.max(self.norm(local));
        loop {
            let relative = (error / scale).max(FINEST_ACCURACY);
            let per_mean = 4.0 * PI * relative * scale / self.norm(&areas);
            // Each cluster and each near pair may use all of it, since few come near and their signs vary.
            let quadrature = Quadrature::new(usable_accuracy(relative / TYPICAL_ERROR));
            let near = near(quadrature, per_mean);
            let means = fine.means(&layers, per_mean, team, near);
            let mut values = Array1::zeros(local.len());
            for (i, (means, &triangle)) in means.iter().zip(fine.tree.order()).enumerate() {
                let mean: f64 =
                    means.iter().zip(direction(i)).map(|(mean, part)| mean * part).sum();
                values[triangle] = areas[triangle] * mean / (4.0 * PI);
            }
            team.sum_array(values.view_mut());
            values += local;
            let norm = self.norm(&values);
            log::info!("double layer to {relative:.1e}");
            if relative * scale <= slack * tolerance * norm || relative == FINEST_ACCURACY {
                return Approximate { values, error: (relative * scale / norm).min(1.0) };
            }
            error = 0.5 * tolerance * norm;
        }
    }
}

fn near_dipoles<'a, R: Real>(
    FineTree { panels, .. }: &'a FineTree,
    quadrature: Quadrature,
    per_pair: f64,
    shape: impl Fn(usize) -> [f64; 3] + Sync + 'a,
) -> NearSum<'a, 1> {
    let dipoles = Dipoles::<R>::new(panels, &shape);
    Box::new(move |tests, runs, means| {
        let (mut close, mut owners, mut pairs) = (Vec::new(), Vec::new(), Vec::new());
        for (k, i) in tests.enumerate() {
            means[k][0] += dipoles.mean(i, runs, per_pair, &mut close);
            pairs.extend(
                close.drain(..).map(|j| Pair::double_layer(shape(j), &panels[i], &panels[j])),
            );
            owners.resize(pairs.len(), (k, panels[i].area.recip()));
        }
        quadrature.pairs::<true>(&mut pairs);
        owners
            .iter()
            .zip(pairs)
            .for_each(|(&(k, per_area), pair)| means[k][0] += per_area * pair.integral);
    })
}
