//! Dirichlet, Neumann and Robin data on the parts of a scene in the plane.

use super::data::{Means, means};
use super::level::{Question, answer};
use super::pieces::Piece;
use super::probes::Probes;
use super::scene::Scene;
use super::section::{Edge, Section};
use super::system::System;
use crate::charges::potential::Field;
use crate::charges::{Setting, Sum};
use crate::conditions::{Stated, evaluate, has_jump, value_at};
use crate::driver::{Answer, Control, Start};
use crate::operators::Carrier;
use crate::problems::walls::region_of_sum;
use crate::tuning::{PLANE_DATA_SHARE, WINDING_ACCURACY};
use crate::{
    Conditions, Error, Interrupt, Options, Potential, Refinement, Report, Sample, Spot, Step,
};
use ndarray::{Array1, Array2, ArrayView2, s};

impl Scene {
    /// As [`crate::Scene::solve`]. Outside, u is bounded, unless there are only Neumann data with a net
    /// flux. The cell of a [`Spot`] counts through the segments of all parts.
    pub fn solve(
        &self,
        conditions: &Conditions<'_>,
        refinement: Option<Refinement>,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Potential<System>, Error> {
        self.solve_erased(
            conditions,
            refinement,
            &mut Control::new(options, interrupt, &mut progress),
        )
    }

    /// It is not generic, so that callers do not compile the solver again.
    fn solve_erased(
        &self,
        conditions: &Conditions<'_>,
        refinement: Option<Refinement>,
        control: &mut Control<'_>,
    ) -> Result<Potential<System>, Error> {
        self.check_team(&control.options)?;
        control
            .options
            .team
            .check_same("conditions", [format!("{conditions:?} {refinement:?}")])?;
        let stated = conditions.of_parts(&self.names, &self.floating)?;
        let section = Section::new(
            self,
            &Setting::new(&self.names, &stated, conditions.side, self.ground.is_some()),
            false,
        )?;
        let problem = Problem { stated: &stated, is_refined: refinement.is_some() };
        section.check_contacts(|edges, point| {
            let middle =
                |edge: &Edge| problem.data(edge, section.frame.in_space(edge.segment.at(0.5)));
            let floats = |edge: &Edge| edge.site.part.is_some_and(|own| stated[own].is_none());
            edges.into_iter().any(floats)
                || (problem.is_refined
                    && has_jump(edges.map(|own| problem.data(own, point)), edges.map(middle)))
        })?;
        let (result, estimate) = answer(problem, &section, refinement, control)?;
        Ok(Potential { estimate, flaws: section.flaws, ..result })
    }
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    stated: &'a [Stated<'a>],
    is_refined: bool,
}

impl Problem<'_> {
    /// The data on an `edge` at a `point`. An interface and a floating part have 0.
    fn data(&self, edge: &Edge, point: [f64; 3]) -> f64 {
        value_at(self.stated, self.place(edge, point))
    }

    /// The part of an `edge`, and the spot of a `point` on it.
    fn place(&self, edge: &Edge, point: [f64; 3]) -> (Option<usize>, Spot) {
        let normal = edge.segment.normal() * if edge.site.facing < 0.0 { -1.0 } else { 1.0 };
        let spot = Spot {
            point,
            normal: [normal.re, normal.im, 0.0],
            cell: (!self.is_refined).then_some(edge.origin),
        };
        (edge.site.part, spot)
    }
}

impl Question for Problem<'_> {
    type Answer = Potential<System>;

    fn solve(
        self,
        section: &Section,
        pieces: &[Piece],
        task: (Option<Start>, bool),
        control: &mut Control<'_>,
    ) -> Result<Self::Answer, Error> {
        let options = control.options;
        let (segments, layout) = section.realise(pieces, &options)?;
        let (carrier, tolerance) =
            (Carrier::Segments(&segments), PLANE_DATA_SHARE * options.tolerance);
        let integrate = |map: &(dyn Fn(usize, f64) -> f64 + Sync)| {
            let data = |places: &[(usize, [f64; 2])], values: &mut [f64]| {
                let spots = places
                    .iter()
                    .map(|&(k, [x, y])| self.place(&section.edges[pieces[k].edge], [x, y, 0.0]));
                evaluate(self.stated, spots, values);
                values
                    .iter_mut()
                    .zip(places)
                    .for_each(|(value, place)| *value = map(place.0, *value));
            };
            let means = means(&segments.boundary.curve, &data, tolerance)?;
            Ok([Means::total, |own: &Means| own.error]
                .map(|part| Array1::from_iter(means.iter().map(part)) * carrier.areas()))
        };
        let (field, b, solved) = Field::solve(carrier, layout, &integrate, task, control)?;
        let (is_solved, cells) = (solved.report.converged(), (0..pieces.len()).collect());
        let system = System::new(segments, &field.layout, b, solved, &options);
        Ok(Potential { system, field, cells, is_solved, estimate: None, flaws: Vec::new() })
    }

    fn parts(answer: &Self::Answer) -> (&System, &Sum, [Array1<f64>; 2]) {
        let Potential { system, field, .. } = answer;
        (system, &field.sum, [Array1::from_elem(1, field.scale()), Array1::ones(1)])
    }
}

impl Answer for Potential<System> {
    fn report(&self) -> &Report {
        self.system.report()
    }

    fn start(&self) -> Start {
        self.system.start()
    }
}

impl Potential<System> {
    /// u and ∇u at one point (x, y) per row, as in space. The gradient's third part is 0.
    pub fn sample(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Sample>, Error> {
        let Self { system, field, .. } = self;
        let probes = Probes::new(&system.segments.boundary, &system.segments.tree, points)?;
        let samples =
            system.sample(&probes, field.sum.charges.column(0), field.size(system.b.view()))?;
        Ok(samples
            .into_iter()
            .zip(self.regions(&probes)?)
            .map(|own| field.complete(own.0, own.1))
            .collect())
    }

    /// The mean of u on each segment, as in space.
    pub fn potentials(&self) -> Result<Array1<f64>, Error> {
        let (system, curve) = (&self.system, self.system.curve());
        let middles = Array2::from_shape_fn((curve.len(), 2), |(k, axis)| {
            0.5 * (curve.ends(k)[0][axis] + curve.ends(k)[1][axis])
        });
        let others = middles.slice(s![self.first_interface().., ..]);
        let regions = match others.is_empty() {
            true => Vec::new(),
            false => self.regions(&Probes::new(
                &system.segments.boundary,
                &system.segments.tree,
                others,
            )?)?,
        };
        self.means(system.carrier(), regions)
    }

    /// The region of each of the `probes`, as [`Walls::locate`](crate::problems::walls::Walls::locate) finds it.
    fn regions(&self, probes: &Probes) -> Result<Vec<Option<usize>>, Error> {
        let (layout, segments) = (&self.field.layout, &self.system.segments.boundary.segments);
        let term = |i: usize, j: usize| match layout.sites[j].facing
            * (layout.sites[j].region + 1) as f64
        {
            0.0 => 0.0,
            strength => {
                -layout.setting.sign() * strength * segments[j].double_layer(probes.x[i], [1.0; 2])
            }
        };
        let region = |(sum, touched): (f64, &Option<usize>)| {
            let on_part = touched.map(|own| layout.sites[own]).filter(|own| own.part.is_some());
            on_part.map(|own| own.region).or_else(|| region_of_sum(sum, layout.setting.outer))
        };
        Ok(probes
            .sums(&term, WINDING_ACCURACY)?
            .into_iter()
            .zip(&probes.touched)
            .map(region)
            .collect())
    }
}
