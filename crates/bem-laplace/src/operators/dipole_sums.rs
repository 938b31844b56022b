//! Products with K and with its transpose K′, by the fast multipole method and with no stored
//! matrix.

use crate::geometry::surface::{Geometry, usable_accuracy};
use crate::integrals::Quadrature;
use crate::multipole::expansions::Layer;
use crate::multipole::fast_multipole::FineTree;
use crate::multipole::near_dipoles::NearField;
use crate::operators::double_layer::{Approximate, SplitData};
use crate::tuning::{
    CLOSE_DIPOLE_ERROR_SHARE, F32_EXPANSION_ACCURACY, FINEST_ACCURACY, GUESSED_NORM_SHARE,
    REPEATED_PRODUCT_SHARE,
};
use crate::{Error, Side, Team};
use ndarray::{Array1, ArrayView1};
use std::f64::consts::PI;
use surface_mesh::Vector;

impl Geometry {
    /// (K ± ½M)·g for the Dirichlet `data`, computed by the processes of the `team` together. It
    /// aims at the relative `tolerance`, and is computed again only if its estimated error exceeds
    /// `slack` times that.
    pub fn right_hand_side(
        &self,
        data: &SplitData,
        tolerance: f64,
        slack: f64,
        team: Team,
    ) -> Result<Approximate, Error> {
        let fine = FineTree::new(self)?;
        let shape = |position: usize| data.rest[fine.triangles[position]];
        let largest = |values: &[f64; 3]| values.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
        Ok(self.add_integrals(
            (&fine, &data.local, data.rest.iter().map(largest).collect()),
            ([tolerance, slack], team),
            |j| [Layer { charge: 0.0, dipole: fine.panels[j].normal, shape: shape(j) }],
            |_| [1.0],
            (&shape, false),
        ))
    }

    /// The mean over each triangle of the normal derivative, from this `side`, of the single layer
    /// potential of `density`. The `tolerance` is relative.
    pub fn normal_derivative(
        &self,
        density: ArrayView1<'_, f64>,
        side: Side,
        tolerance: f64,
    ) -> Result<Array1<f64>, Error> {
        self.check_solid()?;
        let areas = self.mesh().areas();
        let jumps = &areas * &density * (0.5 * side.sign());
        Ok(self.add_fluxes(density, &jumps, [tolerance, 1.0], Team::default())? / areas)
    }

    /// K′ times the `density`, to this `accuracy` times the norm of its integrals.
    pub(super) fn fluxes(
        &self,
        density: ArrayView1<'_, f64>,
        accuracy: f64,
        team: Team,
    ) -> Result<Array1<f64>, Error> {
        let tolerance = 2.0 * accuracy / GUESSED_NORM_SHARE;
        self.add_fluxes(density, &Array1::zeros(density.len()), [tolerance, f64::INFINITY], team)
    }

    /// `local` plus K′ times the `density`, with the `tolerance` and the slack of [`Self::add_integrals`].
    fn add_fluxes(
        &self,
        density: ArrayView1<'_, f64>,
        local: &Array1<f64>,
        tolerance: [f64; 2],
        team: Team,
    ) -> Result<Array1<f64>, Error> {
        let fine = FineTree::new(self)?;
        let (panels, charge) = (&fine.panels, |position: usize| density[fine.triangles[position]]);
        let integrals = self.add_integrals(
            (&fine, local, density.abs()),
            (tolerance, team),
            |j| [0, 1, 2].map(|axis| Layer::dipoles(Vector::axis(axis) * -charge(j))),
            |i| panels[i].normal.0,
            (&|j| [charge(j); 3], true),
        );
        Ok(integrals.values)
    }

    /// `local` plus the integral over each triangle of the field of some dipoles, to the relative
    /// `tolerance`. The work is repeated if the estimated error exceeds `slack` times that.
    ///
    /// The dipoles are given twice. Far pairs take the `C` fields of `layers`, weighted by the
    /// `direction` of the triangle that they act on. Near pairs take the `density` of a
    /// [`NearField`]. These three functions take positions in the order of `fine`. `local`, the
    /// result, and `sizes`, which has the largest modulus of the density on each triangle, are in
    /// the order of the mesh.
    fn add_integrals<const C: usize>(
        &self,
        (fine, local, sizes): (&FineTree, &Array1<f64>, Array1<f64>),
        ([tolerance, slack], team): ([f64; 2], Team),
        layers: impl Fn(usize) -> [Layer; C] + Sync,
        direction: impl Fn(usize) -> [f64; C],
        (density, is_transposed): (&(dyn Fn(usize) -> [f64; 3] + Sync), bool),
    ) -> Approximate {
        let areas = self.mesh().areas();
        // `scale` estimates the norm that the result would have if no terms cancelled. Errors of
        // quadrature are relative to that.
        let scale = 0.5 * self.norm(&(sizes * &areas));
        if scale == 0.0 {
            return Approximate { values: local.clone(), error: 0.0 };
        }
        let fits_single_precision = self.fits_single_precision();
        let near =
            NearField { panels: &fine.panels, density, is_transposed, fits_single_precision };
        // The norm of the result is guessed, and the work repeated if much of it cancels.
        let mut error = tolerance * GUESSED_NORM_SHARE * scale.max(self.norm(local));
        loop {
            let relative = (error / scale).max(FINEST_ACCURACY);
            let per_mean = 4.0 * PI * relative * scale / self.norm(&areas);
            // Each cluster and each near pair may err by all of `per_mean`, since few of them come
            // close to their bounds and the signs of their errors vary.
            let quadrature = Quadrature::new(usable_accuracy(relative / CLOSE_DIPOLE_ERROR_SHARE));
            let (means, lists) =
                fine.means(&layers, per_mean, relative >= F32_EXPANSION_ACCURACY, team);
            let near = near.means(&lists, &quadrature, per_mean);
            let mut values = Array1::zeros(local.len());
            for (i, (means, &triangle)) in means.iter().zip(&fine.triangles).enumerate() {
                let mean: f64 =
                    means.iter().zip(direction(i)).map(|(mean, part)| mean * part).sum();
                values[triangle] = areas[triangle] * (mean + near[i]) / (4.0 * PI);
            }
            team.sum_array(values.view_mut());
            values += local;
            let norm = self.norm(&values);
            log::info!("double layer to {relative:.1e}");
            if relative * scale / slack <= tolerance * norm || relative == FINEST_ACCURACY {
                return Approximate { values, error: (relative * scale / norm).min(1.0) };
            }
            error = REPEATED_PRODUCT_SHARE * tolerance * norm;
        }
    }
}

#[test]
fn the_normal_derivative_is_the_sum_over_all_pairs_with_the_transpose_of_k() {
    let lens = crate::Mesh::cube(12).unwrap().mapped(|[x, y, z]| [x, y + 0.4 * x * x, 0.3 * z]);
    let surface = crate::Surface::new(&lens.unwrap(), &Default::default()).unwrap();
    let (geometry, areas, quadrature) =
        (&surface.data, surface.mesh().areas(), Quadrature::new(1e-11));
    let density =
        Array1::from_shape_fn(areas.len(), |t| (5.0 * surface.mesh().corners(t)[0].0[0]).cos());
    let row = |i: usize| {
        let term = |(j, &own): (usize, &f64)| geometry.double_layer(&quadrature, j, i, [own; 3]);
        density.iter().enumerate().map(term).sum::<f64>() / areas[i] - 0.5 * density[i]
    };
    let exact: Array1<f64> = (0..areas.len()).step_by(7).map(row).collect();
    for tolerance in [1e-3, 1e-5, 1e-8] {
        let ours = geometry.normal_derivative(density.view(), Side::Exterior, tolerance).unwrap();
        let error = &ours.slice(ndarray::s![..;7]) - &exact;
        let share = (error.dot(&error) / exact.dot(&exact)).sqrt() / tolerance;
        assert!((0.003..=1.0).contains(&share), "{share}");
    }
}
