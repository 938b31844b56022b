//! From the data on the cells to a right-hand side.

use super::layout::Layout;
use crate::geometry::surface::weighted_norm;
use crate::operators::Carrier;
use crate::tuning::{CONSTANT_DATA_ROUNDING, DATA_ACCURACY, MOST_CONSTANT_RATIO, MOST_IMBALANCE};
use crate::{Condition, Error, Options};
use ndarray::Array1;

/// The integral of a function over each cell, and the error of each beyond what was asked for.
pub(crate) type Integrals = [Array1<f64>; 2];

/// Gives the [`Integrals`] of a function of a cell and of the data at a point of it.
pub(super) type Integrate<'a> =
    &'a dyn Fn(&(dyn Fn(usize, f64) -> f64 + Sync)) -> Result<Integrals, Error>;

/// The data of one problem.
#[derive(Debug)]
pub(super) struct Data {
    /// Their integral over each cell, less what the `constants` account for.
    pub integrals: Array1<f64>,
    /// The relative error of those.
    pub error: f64,
    /// The constant in the potential of each region.
    pub constants: Vec<f64>,
    /// The largest net flux that was taken out of the data of a free region, over the whole flux.
    pub imbalance: f64,
}

impl Data {
    /// A constant that the data have in common is its own solution, so it is taken out. It would
    /// else bring the error of the mesh, and of the tolerance, into what is left.
    pub fn new(
        carrier: Carrier<'_>,
        layout: &Layout,
        integrate: Integrate<'_>,
        options: &Options,
    ) -> Result<Self, Error> {
        let Layout { setting, sites, areas, factors, .. } = layout;
        let [mut integrals, mut errors] = options.team.agree(integrate(&|_, value| value))?;
        options.team.check_same_values("data", &integrals)?;
        let given = || (0..sites.len()).filter(|&cell| layout.condition(cell).is_some());
        let constants = constants(layout, &integrals);
        let norm = |values: &Array1<f64>| weighted_norm(&(values * factors), carrier.weights());
        let constant = |cell: usize| layout.data_of_one(cell) * constants[sites[cell].region];
        let (mut whole, rest) =
            (norm(&integrals), &integrals - areas * Array1::from_shape_fn(sites.len(), constant));
        if whole <= MOST_CONSTANT_RATIO * norm(&rest) {
            integrals = rest;
        } else {
            let rest = |cell: usize, value: f64| {
                let rest = value - constant(cell);
                if rest.abs() <= CONSTANT_DATA_ROUNDING * value.abs() { 0.0 } else { rest }
            };
            [integrals, errors] = options.team.agree(integrate(&rest))?;
            whole = norm(&integrals);
        }

        let is_closed = |&cell: &usize| {
            layout.is_free[sites[cell].region] && setting.outer != Some(sites[cell].region)
        };
        let mut fluxes = vec![[0.0; 3]; setting.regions];
        for cell in given().filter(is_closed) {
            let terms = [integrals[cell], integrals[cell].abs(), areas[cell]];
            let sums = fluxes[sites[cell].region].iter_mut().zip(terms);
            sums.for_each(|(sum, term)| *sum += layout.medium(cell) * term);
        }
        let mut imbalance = 0.0f64;
        for cell in given().filter(is_closed) {
            let [net, whole, area] = fluxes[sites[cell].region];
            if net.abs() > MOST_IMBALANCE * whole {
                let name = sites[cell].part.map(|own| setting.names[own].clone());
                return Err(Error::NetFlux { name: name.unwrap_or_default(), net, whole });
            }
            imbalance = imbalance.max(net.abs() / whole.max(f64::MIN_POSITIVE));
            integrals[cell] -= net / area * areas[cell];
        }
        let error = (DATA_ACCURACY * options.tolerance * whole + norm(&errors))
            / norm(&integrals).max(f64::MIN_POSITIVE);
        Ok(Self { integrals, error: error.min(1.0), constants, imbalance })
    }

    /// The flux through a `cell`, if its Neumann data give it.
    pub fn flux(&self, layout: &Layout, cell: usize) -> Option<f64> {
        (layout.condition(cell) == Some(Condition::Neumann))
            .then(|| layout.medium(cell) * self.integrals[cell])
    }
}

/// The constant that best fits the `integrals` of the data in each region.
///
/// In a bounded region without Dirichlet data it is the one that leaves no net flux. For a small α that is
/// nearly all of u.
fn constants(layout: &Layout, integrals: &Array1<f64>) -> Vec<f64> {
    let Layout { setting, sites, areas, rows, factors, .. } = layout;
    let mut sums = vec![[0.0; 4]; setting.regions];
    let mut may_balance =
        Vec::from_iter((0..setting.regions).map(|own| setting.outer != Some(own)));
    for (cell, site) in sites.iter().enumerate().filter(|own| setting.has_constant(own.1.region)) {
        let Some(condition) = layout.condition(cell) else { continue };
        let (own, medium) = (rows[cell].potential, layout.medium(cell));
        let alpha = layout.data_of_one(cell);
        may_balance[site.region] &=
            condition != Condition::Dirichlet && alpha * setting.sign() >= 0.0;
        let terms = [
            own * factors[cell] * integrals[cell],
            own * own * areas[cell],
            medium * integrals[cell],
            medium * alpha * areas[cell],
        ];
        sums[site.region].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }
    let constant = |([fit, square, net, per_unit], may_balance): ([f64; 4], bool)| {
        if may_balance && per_unit != 0.0 {
            net / per_unit
        } else {
            fit / square.max(f64::MIN_POSITIVE)
        }
    };
    sums.into_iter().zip(may_balance).map(constant).collect()
}
