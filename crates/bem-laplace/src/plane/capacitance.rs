//! Capacitances per length.

use super::level::{Question, answer};
use super::pieces::Piece;
use super::probes::Probes;
use super::scene::Scene;
use super::section::Section;
use super::system::System;
use crate::charges::{Functional, Layout, Setting, Sum};
use crate::driver::{Answer, Control, Start};
use crate::operators::Carrier;
use crate::problems::capacitance::VACUUM_PERMITTIVITY;
use crate::tuning::FLUX_FUNCTIONAL_SHARE;
use crate::{
    Error, Estimate, Flaw, Impossibility, Interrupt, Options, Refinement, Report, Sample, Step,
};
use ndarray::{Array1, Array2, ArrayView2, ShapeBuilder};
use std::f64::consts::PI;

/// Maxwell's matrix per length, as [`crate::Capacitance`] is in space.
///
/// The charges in the plane add up to 0. So unless there is a ground plane, the last conductor that does
/// not float is the reference: it has the potential 0, and no row or column.
#[derive(Debug)]
#[must_use = "it may not have converged"]
pub struct Capacitance {
    matrix: Array2<f64>,
    driven: Vec<usize>,
    layout: Layout,
    sum: Sum,
    outside: f64,
    flaws: Vec<Flaw>,
    estimate: Option<Estimate>,
    system: System,
}

impl Scene {
    /// Its matrix, with one unknown on each segment, or else to the accuracy of a `refinement`. That is
    /// measured against the polygons. `progress` is called after each step.
    pub fn capacitance(
        &self,
        refinement: Option<Refinement>,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Capacitance, Error> {
        self.capacitance_erased(refinement, &mut Control::new(options, interrupt, &mut progress))
    }

    /// It is not generic, so that callers do not compile the solver again.
    fn capacitance_erased(
        &self,
        refinement: Option<Refinement>,
        control: &mut Control<'_>,
    ) -> Result<Capacitance, Error> {
        self.check_team(&control.options)?;
        let mut driven =
            Vec::from_iter((0..self.names.len()).filter(|own| !self.floating.contains(own)));
        let reference = driven.pop_if(|_| self.ground.is_none());
        if let Some(alone) = reference.filter(|_| driven.is_empty()) {
            return Err(Error::NoReference(self.names[alone].clone()));
        }
        let setting = Setting::of_conductors(&self.names, &self.floating, self.ground.is_some());
        let section = Section::new(self, &setting, true)?;
        section.check_contacts(|_, _| true)?;
        let (result, estimate) = answer(Capacitances(&driven), &section, refinement, control)?;
        Ok(Capacitance { estimate, flaws: section.flaws, ..result })
    }
}

/// The question for the matrix of these conductors.
#[derive(Clone, Copy)]
struct Capacitances<'a>(&'a [usize]);

impl Question for Capacitances<'_> {
    type Answer = Capacitance;

    fn solve(
        self,
        section: &Section,
        pieces: &[Piece],
        (start, is_estimated): (Option<Start>, bool),
        control: &mut Control<'_>,
    ) -> Result<Capacitance, Error> {
        let (segments, layout) = section.realise(pieces, &control.options)?;
        let mut b = Array2::zeros((pieces.len(), self.0.len()).f());
        b.columns_mut()
            .into_iter()
            .zip(self.0)
            .for_each(|(mut column, &own)| column.assign(&layout.voltage_on(own)));
        let wanted = Vec::from_iter(self.0.iter().map(|&own| Functional::Flux(own)));
        let (sum, b, solved) = layout.superpose(
            Carrier::Segments(&segments),
            (b, 0.0),
            (&wanted, is_estimated),
            start,
            control,
        )?;
        let (matrix, system) = (
            (&sum.values + &sum.values.t()) / (8.0 * PI),
            System::new(segments, &layout, b, solved, &control.options),
        );
        let (driven, outside) = (self.0.to_vec(), section.outside);
        Ok(Capacitance {
            matrix,
            driven,
            layout,
            sum,
            outside,
            flaws: Vec::new(),
            estimate: None,
            system,
        })
    }

    fn parts(answer: &Capacitance) -> (&System, &Sum, [Array1<f64>; 2]) {
        let roots = answer.sum.values.diag().abs().sqrt();
        (&answer.system, &answer.sum, [roots.clone(), roots])
    }
}

impl Answer for Capacitance {
    fn report(&self) -> &Report {
        self.system.report()
    }

    fn start(&self) -> Start {
        self.system.start()
    }
}

impl Capacitance {
    /// The matrix in units of 4πε₀, with all permittivities. It does not depend on the unit of length.
    pub fn matrix(&self) -> ArrayView2<'_, f64> {
        self.matrix.view()
    }

    /// The matrix in farads per metre.
    pub fn farads_per_metre(&self) -> Array2<f64> {
        &self.matrix * (4.0 * PI * VACUUM_PERMITTIVITY)
    }

    /// The names of all conductors. They are the first groups of the [curve](System::curve).
    pub fn names(&self) -> &[String] {
        &self.layout.setting.names
    }

    /// The conductors of the rows and columns, as positions among the names.
    pub fn driven(&self) -> &[usize] {
        &self.driven
    }

    /// The conductors that float, likewise.
    pub fn floating(&self) -> &[usize] {
        &self.layout.floating
    }

    /// The reference, unless there is a ground plane.
    pub fn reference(&self) -> Option<usize> {
        (0..self.names().len())
            .rfind(|own| !self.driven.contains(own) && !self.floating().contains(own))
    }

    /// The potential of every conductor, with one column for each driven conductor at potential 1.
    pub fn voltages(&self) -> Array2<f64> {
        let mut voltages = Array2::zeros((self.names().len(), self.driven.len()));
        self.driven.iter().enumerate().for_each(|(column, &own)| voltages[[own, column]] = 1.0);
        for (&own, row) in self.floating().iter().zip(self.sum.voltages.rows()) {
            voltages.row_mut(own).assign(&(&row + &self.sum.constant));
        }
        voltages
    }

    /// The free charge over ε₀ on each segment, with one column for each driven conductor at potential 1.
    /// Where conductors touch several media, each column costs a product with K′.
    pub fn densities(&self) -> Result<Array2<f64>, Error> {
        let (Self { layout, sum, system, .. }, options) = (self, self.system.options.alone());
        let accuracy = FLUX_FUNCTIONAL_SHARE * options.tolerance;
        let fluxes =
            layout.fluxes(system.carrier(), sum.charges.view(), &|_| false, accuracy, &options)?;
        Ok(fluxes / layout.areas.view().insert_axis(ndarray::Axis(1)))
    }

    /// The lower and the higher permittivity beside each segment.
    pub fn permittivities(&self) -> Array2<f64> {
        self.layout.permittivities()
    }

    /// The permittivity outside everything.
    pub fn outside_permittivity(&self) -> f64 {
        self.outside
    }

    /// As [`crate::Capacitance::sample`], at one point (x, y) per row, and with no further solve.
    pub fn sample(&self, points: ArrayView2<'_, f64>) -> Result<Array2<Sample>, Error> {
        let probes =
            Probes::new(&self.system.segments.boundary, &self.system.segments.tree, points)?;
        let mut samples = Array2::default((points.nrows(), self.driven.len()).f());
        for (k, mut column) in samples.columns_mut().into_iter().enumerate() {
            let own = self.system.sample(&probes, self.sum.charges.column(k), 1.0)?;
            for (sample, own) in column.iter_mut().zip(own) {
                *sample =
                    Sample { potential: own.potential.map(|u| u + self.sum.constant[k]), ..own };
            }
        }
        Ok(samples)
    }

    /// As [`crate::Capacitance::impossibility`].
    pub fn impossibility(&self) -> Option<Impossibility> {
        Impossibility::largest(self.matrix(), self.system.options.tolerance, self.system.report())
    }

    /// As [`crate::Capacitance::flaws`].
    pub fn flaws(&self) -> &[Flaw] {
        &self.flaws
    }

    /// The error of the mesh, if a refinement was asked for.
    pub fn estimate(&self) -> Option<Estimate> {
        self.estimate
    }

    /// Whether the tolerance is met, and any accuracy.
    pub fn converged(&self) -> bool {
        self.system.report().converged() && self.estimate.is_none_or(|own| own.is_accurate)
    }

    /// The linear system, with its curve and its report.
    pub fn system(&self) -> &System {
        &self.system
    }
}
