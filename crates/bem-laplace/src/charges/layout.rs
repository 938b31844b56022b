//! The equation of each cell, and its formula for the flux.

use crate::conditions::Stated;
use crate::operators::{Carrier, Row};
use crate::tuning::ROBIN_LAYER;
use crate::{Condition, Side};
use ndarray::Array1;

/// What holds on the parts and in the regions of a scene, whatever its cells are.
#[derive(Debug, Clone)]
pub(crate) struct Setting {
    pub names: Vec<String>,
    /// That of each part, unless it floats.
    pub conditions: Vec<Option<Condition>>,
    pub side: Option<Side>,
    /// The number of connected regions in which the equation holds.
    pub regions: usize,
    /// The one of those that reaches infinity.
    pub outer: Option<usize>,
    /// Whether u vanishes there. In the plane it does so only over a ground line.
    pub vanishes_far_away: bool,
}

impl Setting {
    /// For parts with these `names` and what is `stated` of them, in one region so far.
    pub fn new(
        names: &[String],
        stated: &[Stated<'_>],
        side: Option<Side>,
        vanishes_far_away: bool,
    ) -> Self {
        let conditions = stated.iter().map(|own| own.map(|own| own.0)).collect();
        Self { conditions, side, ..Self::of_conductors(names, &[], vanishes_far_away) }
    }

    /// For conductors with these `names` and a field on both sides, of which some are `floating`.
    pub fn of_conductors(names: &[String], floating: &[usize], vanishes_far_away: bool) -> Self {
        let condition = |part| (!floating.contains(&part)).then_some(Condition::Dirichlet);
        Self {
            names: names.to_vec(),
            conditions: (0..names.len()).map(condition).collect(),
            side: None,
            regions: 1,
            outer: Some(0),
            vanishes_far_away,
        }
    }

    /// Whether a `part` has Neumann or Robin data.
    pub fn has_flux_data(&self, part: usize) -> bool {
        self.conditions[part].is_some_and(|own| own != Condition::Dirichlet)
    }

    /// The width of the layer at the rim of a `part` with Robin data. Of any other, and of the ground, it is infinite.
    pub fn layer(&self, part: usize) -> f64 {
        match self.conditions.get(part) {
            Some(Some(Condition::Robin(alpha))) => ROBIN_LAYER / alpha.abs(),
            _ => f64::INFINITY,
        }
    }

    /// 1 in the interior and on both sides, and −1 in the exterior.
    pub fn sign(&self) -> f64 {
        self.side.map_or(1.0, Side::sign)
    }

    /// The side of a cell with this [`Site::facing`] on which the equation holds: 0 for the front.
    pub fn inner_side(&self, facing: f64) -> usize {
        usize::from(facing * self.sign() > 0.0)
    }

    /// Whether a constant can be added to u in a `region`, but for the data on its boundary.
    pub fn has_constant(&self, region: usize) -> bool {
        self.outer != Some(region) || !self.vanishes_far_away
    }
}

/// What one cell is.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Site {
    /// None on an interface.
    pub part: Option<usize>,
    /// The permittivities in front and behind.
    pub media: [f64; 2],
    /// 1 if its normal points out of the solid, −1 if into it, and 0 if both sides have a field.
    pub facing: f64,
    /// The region that it bounds or lies in. That of an interface means nothing.
    pub region: usize,
}

/// The cells of a scene with their equations.
#[derive(Debug)]
pub(crate) struct Layout {
    pub setting: Setting,
    pub sites: Vec<Site>,
    pub areas: Array1<f64>,
    pub rows: Vec<Row>,
    /// The factor of the data in each row.
    pub factors: Array1<f64>,
    /// For each region, whether neither its data nor infinity fix its constant.
    pub is_free: Vec<bool>,
    /// The floating parts whose potentials are unknown. The first of a bounded free region is held at 0
    /// instead, since its net charge vanishes by itself.
    pub floating: Vec<usize>,
}

impl Layout {
    pub fn new(carrier: Carrier<'_>, setting: Setting, sites: Vec<Site>) -> Self {
        let areas = carrier.areas();
        let (mut of_parts, mut walls) =
            (vec![0.0; setting.names.len()], vec![0.0; setting.regions]);
        let mut is_free = Vec::from_iter((0..setting.regions).map(|own| setting.has_constant(own)));
        let mut held = vec![None; setting.regions];
        for (site, area) in sites.iter().zip(&areas) {
            let Some(part) = site.part else { continue };
            of_parts[part] += area;
            walls[site.region] += area * site.facing.abs();
            match setting.conditions[part] {
                Some(condition) => is_free[site.region] &= condition == Condition::Neumann,
                None => held[site.region] = held[site.region].or(Some(part)),
            }
        }
        let is_singular = |region: usize| is_free[region] && setting.outer != Some(region);
        let is_held =
            |part: usize| (0..held.len()).any(|own| is_singular(own) && held[own] == Some(part));
        let floats = |&part: &usize| setting.conditions[part].is_none() && !is_held(part);
        let floating = (0..setting.names.len()).filter(floats).collect();

        // A flux ε·∂u/∂n is weighed by the potential that it would build up in the least of the media.
        let with_field = |&Site { media, facing, .. }: &Site| {
            if facing == 0.0 { media[0].min(media[1]) } else { media[setting.inner_side(facing)] }
        };
        let least = sites.iter().map(with_field).fold(f64::MAX, f64::min);
        let smallest = of_parts.iter().copied().filter(|&own| own > 0.0).fold(f64::MAX, f64::min);
        let row = |site @ &Site { part, media: [front, back], facing, region }: &Site| {
            let alpha = match part.map(|own| setting.conditions[own]) {
                None => {
                    let length = carrier.radius_for(smallest) / least;
                    let (flux, jump) = (length * (back - front), 0.5 * length * (front + back));
                    return (Row { flux, jump, ..Row::default() }, 0.0);
                }
                Some(Some(Condition::Neumann)) => 0.0,
                Some(Some(Condition::Robin(alpha))) => alpha,
                Some(_) => return (Row { potential: 1.0, ..Row::default() }, 1.0),
            };
            let length = (carrier.radius_for(walls[region]).recip() * least / with_field(site)
                + alpha.abs())
            .recip();
            let (factor, jump) = (setting.sign() * length, 0.5 * length);
            let pin = (is_singular(region) && held[region].is_none())
                .then_some((region, jump / walls[region]));
            (Row { potential: factor * alpha, flux: factor * facing, jump, pin }, factor)
        };
        let (rows, factors): (Vec<Row>, Vec<f64>) = sites.iter().map(row).unzip();
        Self { setting, sites, areas, rows, factors: factors.into(), is_free, floating }
    }

    /// The condition on a `cell`, unless that floats or lies on an interface.
    pub fn condition(&self, cell: usize) -> Option<Condition> {
        self.setting.conditions[self.sites[cell].part?]
    }

    /// The data that u = 1 has on a `cell`.
    pub fn data_of_one(&self, cell: usize) -> f64 {
        match self.condition(cell) {
            Some(Condition::Dirichlet) => 1.0,
            Some(Condition::Robin(alpha)) => alpha,
            _ => 0.0,
        }
    }

    /// The permittivity on the side of a closed surface where the equation holds.
    pub fn medium(&self, cell: usize) -> f64 {
        let Site { media, facing, .. } = self.sites[cell];
        media[self.setting.inner_side(facing)]
    }

    /// The factors of σ and of K′σ in the flux ε·∂u/∂n through a `cell` of a part. Where both sides have
    /// a field, their fluxes are added.
    pub fn flux_factors(&self, cell: usize) -> [f64; 2] {
        let (Site { media: [front, back], facing, .. }, sign) =
            (self.sites[cell], self.setting.sign());
        match facing {
            0.0 => [0.5 * (front + back), back - front].map(|own| sign * own),
            _ => [0.5 * sign, facing].map(|own| self.medium(cell) * own),
        }
    }

    /// The ratio of the largest permittivity to the least.
    pub fn contrast(&self) -> f64 {
        let media = || self.sites.iter().flat_map(|own| own.media);
        media().fold(0.0, f64::max) / media().fold(f64::MAX, f64::min)
    }

    /// Whether the constant of the outer region is an unknown, which makes the total charge 0.
    pub fn has_unknown_constant(&self) -> bool {
        self.setting.outer.is_some_and(|own| self.setting.has_constant(own) && !self.is_free[own])
    }

    /// The sum of a `value` of each cell, over each part.
    pub fn by_part(&self, value: impl Fn(usize) -> f64) -> Array1<f64> {
        let mut sums = Array1::zeros(self.setting.names.len());
        let parts = self.sites.iter().enumerate().filter_map(|(cell, own)| Some((cell, own.part?)));
        parts.for_each(|(cell, part)| sums[part] += value(cell));
        sums
    }

    /// The right-hand side for the potential 1 on this `part`.
    pub fn voltage_on(&self, part: usize) -> Array1<f64> {
        Array1::from_shape_fn(self.sites.len(), |cell| {
            if self.sites[cell].part == Some(part) { self.areas[cell] } else { 0.0 }
        })
    }
}
