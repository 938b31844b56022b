//! The solution for some boundary conditions, and what follows from its charges.

use super::data::{Data, Integrate};
use super::layout::Layout;
use super::superposition::{Functional, Sum};
use crate::driver::{Control, Estimate, Solved, Start};
use crate::geometry::surface::weighted_norm;
use crate::operators::{Carrier, Layer};
use crate::tuning::{DATA_JUMP_SHARE, FLUX_SUM_SHARE};
use crate::{Condition, Error, Flaw, Options, Sample, System};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use std::time::Instant;

/// The solution of [`Scene::solve`](crate::Scene::solve), or of its twin in the
/// [plane](crate::plane::Scene::solve). Its cells are those of its [system](Potential::system).
#[derive(Debug)]
#[must_use = "it may not have converged"]
pub struct Potential<S = System> {
    pub(crate) system: S,
    pub(crate) field: Field,
    /// The cell of each triangle or segment of the system.
    pub(crate) cells: Vec<usize>,
    pub(crate) is_solved: bool,
    pub(crate) estimate: Option<Estimate>,
    pub(crate) flaws: Vec<Flaw>,
}

impl<S> Potential<S> {
    /// The names of the parts.
    pub fn parts(&self) -> &[String] {
        &self.field.layout.setting.names
    }

    /// The integral of [`Potential::density`] over each part.
    pub fn fluxes(&self) -> Array1<f64> {
        self.field.layout.by_part(|cell| self.field.fluxes[cell])
    }

    /// The mean of ε·∂u/∂n on each triangle or segment, and 0 on interfaces. The normal points out of
    /// the solid. On an open surface it is the sum over both sides, with the normal towards it in the
    /// interior and away from it in the exterior. For a problem on both sides it is the free charge.
    pub fn density(&self) -> Array1<f64> {
        (&self.field.fluxes / &self.field.layout.areas).select(Axis(0), &self.cells)
    }

    /// The number of triangles or segments on parts. Those on interfaces come after them.
    pub fn first_interface(&self) -> usize {
        self.cells.partition_point(|&own| self.field.layout.sites[own].part.is_some())
    }

    /// The lower and the higher permittivity beside each triangle or segment.
    pub fn permittivities(&self) -> Array2<f64> {
        self.field.layout.permittivities().select(Axis(0), &self.cells)
    }

    /// The parts that float, each with its potential.
    pub fn floating(&self) -> Vec<(usize, f64)> {
        let Field { layout, sum, data, .. } = &self.field;
        let potential = |part: usize| {
            let site = layout.sites.iter().find(|own| own.part == Some(part))?;
            let own = layout.floating.iter().position(|&own| own == part);
            Some((
                part,
                data.constants[site.region] + own.map_or(0.0, |own| sum.voltages[[own, 0]]),
            ))
        };
        let parts = 0..self.parts().len();
        parts
            .filter(|&own| layout.setting.conditions[own].is_none())
            .filter_map(potential)
            .collect()
    }

    /// Neumann data all around a bounded region must have no net flux. This is the largest that they
    /// had, over the integral of their modulus. It was taken out evenly, and is at most 1 %, which
    /// covers the facets of a curved surface.
    pub fn imbalance(&self) -> f64 {
        self.field.data.imbalance
    }

    /// The error of the mesh, if a [`Refinement`](crate::Refinement) was asked for.
    pub fn estimate(&self) -> Option<Estimate> {
        self.estimate
    }

    /// As [`Capacitance::flaws`](crate::Capacitance::flaws).
    pub fn flaws(&self) -> &[Flaw] {
        &self.flaws
    }

    /// Whether the tolerance is met, and any accuracy.
    pub fn converged(&self) -> bool {
        self.is_solved && self.estimate.is_none_or(|own| own.is_accurate)
    }

    /// The linear system, with its mesh and its report.
    pub fn system(&self) -> &S {
        &self.system
    }

    /// The mean of u on each triangle or segment. Those on interfaces lie in these `regions`. It needs
    /// no other process.
    pub(crate) fn means(
        &self,
        carrier: Carrier<'_>,
        regions: Vec<Option<usize>>,
    ) -> Result<Array1<f64>, Error> {
        let field @ Field { layout, sum, accuracy, options, .. } = &self.field;
        let integrals = carrier.sums(
            Layer::Potential,
            sum.charges.view(),
            &|_| true,
            *accuracy,
            &options.alone(),
        )?;
        let of_parts =
            self.cells[..self.first_interface()].iter().map(|&own| Some(layout.sites[own].region));
        let mean = |(&cell, region): (&usize, Option<usize>)| {
            integrals[[cell, 0]] / layout.areas[cell]
                + region.map_or(0.0, |own| field.constant(own))
        };
        Ok(self.cells.iter().zip(of_parts.chain(regions)).map(mean).collect())
    }
}

/// What a [`Potential`] has in any dimension.
#[derive(Debug)]
pub(crate) struct Field {
    pub layout: Layout,
    pub sum: Sum,
    data: Data,
    /// The integral of ε·∂u/∂n over each cell.
    fluxes: Array1<f64>,
    /// The accuracy for [`Carrier::sums`] at which products with σ meet the tolerance.
    accuracy: f64,
    options: Options,
}

impl Field {
    /// Solves for the data that `integrate` knows. Also returns the right-hand sides and their solutions.
    pub fn solve(
        carrier: Carrier<'_>,
        layout: Layout,
        integrate: Integrate<'_>,
        (start, is_estimated): (Option<Start>, bool),
        control: &mut Control<'_>,
    ) -> Result<(Self, Array2<f64>, Solved), Error> {
        let (started, options) = (Instant::now(), control.options);
        let mut data = Data::new(carrier, &layout, integrate, &options)?;
        let given = (&data.integrals * &layout.factors).insert_axis(Axis(1));
        let (wanted, data_time) =
            (if is_estimated { wanted(&layout) } else { Vec::new() }, started.elapsed());
        let (sum, b, mut solved) = layout.superpose(
            carrier,
            (given, data.error),
            (&wanted, is_estimated),
            start,
            control,
        )?;
        let started = Instant::now();
        layout.setting.outer.into_iter().for_each(|own| data.constants[own] += sum.constant[0]);

        // The charges may be far larger than the fields that they leave.
        let norm = |values: ArrayView1<'_, f64>| weighted_norm(values, carrier.weights());
        let size = carrier.radius_for(layout.areas.sum())
            * norm((&sum.charges.column(0) * &layout.areas).view());
        let accuracy = FLUX_SUM_SHARE * options.tolerance * (norm(b.column(0)) / size).min(1.0)
            / layout.contrast();
        let is_given = |cell: usize| data.flux(&layout, cell).is_some();
        let fluxes = layout.fluxes(carrier, sum.charges.view(), &is_given, accuracy, &options)?;
        let flux = |cell: usize| data.flux(&layout, cell).unwrap_or(fluxes[[cell, 0]]);
        let fluxes = (0..layout.sites.len()).map(flux).collect();
        let mut field = Self { layout, sum, data, fluxes, accuracy, options };
        field.centre_free_regions(carrier)?;
        solved.report.right_hand_side_time += data_time + started.elapsed();
        Ok((field, b, solved))
    }

    /// Fixes the constant of each region that has only Neumann data: u gets the mean 0 over those.
    fn centre_free_regions(&mut self, carrier: Carrier<'_>) -> Result<(), Error> {
        let Layout { sites, areas, is_free, .. } = &self.layout;
        let counts =
            |cell: usize| is_free[sites[cell].region] && self.layout.condition(cell).is_some();
        let charges = self.sum.charges.view();
        let integrals =
            carrier.sums(Layer::Potential, charges, &counts, self.accuracy, &self.options)?;
        let mut sums = vec![[0.0; 2]; is_free.len()];
        for cell in (0..sites.len()).filter(|&own| counts(own)) {
            let [integral, area] = &mut sums[sites[cell].region];
            (*integral, *area) = (*integral + integrals[[cell, 0]], *area + areas[cell]);
        }
        for (constant, [integral, area]) in self.data.constants.iter_mut().zip(sums) {
            *constant -= integral / area.max(f64::MIN_POSITIVE);
        }
        Ok(())
    }

    /// The size against which the errors of the values that are [`wanted`] are held.
    ///
    /// For fluxes it is a lower bound of the largest integral of their modulus over a part. The modulus on
    /// the cells would be no bound: in a thin body or a high permittivity, their errors far exceed the
    /// fluxes themselves. They cancel in the sums that are taken here.
    pub fn scale(&self) -> f64 {
        let Self { layout, data, fluxes, .. } = self;
        let of_part = |cell: usize| layout.sites[cell].part.unwrap_or(0);
        let means =
            layout.by_part(|cell| data.integrals[cell]) / layout.by_part(|cell| layout.areas[cell]);
        let weight = |cell: usize| match data.flux(layout, cell) {
            Some(given) => given.signum(),
            None => data.integrals[cell] / layout.areas[cell] - means[of_part(cell)],
        };
        let mut peaks = vec![f64::MIN_POSITIVE; means.len()];
        for cell in (0..fluxes.len()).filter(|&own| layout.sites[own].part.is_some()) {
            // What is left of constant data is rounding, and no weight.
            let taken = layout.data_of_one(cell) * data.constants[layout.sites[cell].region];
            let size = means[of_part(cell)].abs() + DATA_JUMP_SHARE * taken.abs();
            let least = if data.flux(layout, cell).is_some() { 0.0 } else { size };
            peaks[of_part(cell)] = peaks[of_part(cell)].max(weight(cell).abs()).max(least);
        }
        let weighted = layout.by_part(|cell| fluxes[cell] * (weight(cell) / peaks[of_part(cell)]));
        let largest = match wanted(layout)[..] {
            [Functional::Energy] => self.sum.values[[0, 0]].abs(),
            _ => layout
                .by_part(|cell| fluxes[cell])
                .iter()
                .chain(&weighted)
                .fold(0.0, |most, own| own.abs().max(most)),
        };
        largest.max(f64::MIN_POSITIVE)
    }

    /// The constant in the potential of a `region`.
    fn constant(&self, region: usize) -> f64 {
        self.data.constants[region]
    }

    /// The solution at a point of this `region`, from the `sample` of Vσ there.
    pub fn complete(&self, sample: Sample, region: Option<usize>) -> Sample {
        region.map_or_else(Sample::default, |region| Sample {
            potential: sample.potential.map(|own| own + self.constant(region)),
            ..sample
        })
    }

    /// About the largest modulus of Vσ, for the right-hand sides `b`. It is never 0.
    pub fn size(&self, b: ArrayView2<'_, f64>) -> f64 {
        let means = b.dot(&self.sum.factors.column(0)) / &self.layout.areas;
        means.fold(f64::MIN_POSITIVE, |most, own| most.max(own.abs()))
    }
}

/// The values whose errors an accuracy bounds: the fluxes that are not given, or else the energy. It is
/// the energy too if each is the only one in a bounded region, since the others then fix it.
fn wanted(layout: &Layout) -> Vec<Functional> {
    let is_unknown =
        |part: usize| layout.setting.conditions[part].is_some_and(|own| own != Condition::Neumann);
    let (mut first, outer) = (vec![None; layout.setting.regions], layout.setting.outer);
    let mut parts = layout
        .sites
        .iter()
        .filter_map(|own| Some((own.part.filter(|&own| is_unknown(own))?, own.region)));
    if parts
        .all(|(part, region)| Some(region) != outer && *first[region].get_or_insert(part) == part)
    {
        return vec![Functional::Energy];
    }
    (0..layout.setting.names.len()).filter(|&own| is_unknown(own)).map(Functional::Flux).collect()
}

impl Layout {
    /// The integral of ε·∂u/∂n over each cell of a part, for each column of `charges`. It is not needed
    /// where it `is_given`. The `accuracy` is that of [`Carrier::sums`].
    pub fn fluxes(
        &self,
        carrier: Carrier<'_>,
        charges: ArrayView2<'_, f64>,
        is_given: &dyn Fn(usize) -> bool,
        accuracy: f64,
        options: &Options,
    ) -> Result<Array2<f64>, Error> {
        let factors =
            |cell: usize| self.sites[cell].part.map_or([0.0; 2], |_| self.flux_factors(cell));
        let is_needed = |cell: usize| factors(cell)[1] != 0.0 && !is_given(cell);
        let sums = carrier.sums(Layer::Flux, charges, &is_needed, accuracy, options)?;
        Ok(Array2::from_shape_fn(charges.raw_dim(), |at @ (cell, _)| {
            let [jump, flux] = factors(cell);
            jump * self.areas[cell] * charges[at] + flux * sums[at]
        }))
    }

    /// The lower and the higher permittivity beside each cell.
    pub fn permittivities(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.sites.len(), 2), |(cell, k)| {
            let [front, back] = self.sites[cell].media;
            [front.min(back), front.max(back)][k]
        })
    }
}
