//! Solves for given data, with floating parts and with the constant of the plane.
//!
//! Each unknown potential costs one more right-hand side, and has one condition: no net flux through
//! its part, or no total charge. A small system then gives the sum of solutions that meets them all.

use super::layout::Layout;
use crate::driver::{self, Control, Functionals, Load, MeshError, Solved, Start};
use crate::geometry::surface::weighted_norm;
use crate::operators::{Carrier, Equations, Layer, Operator};
use crate::tuning::{
    FLUX_ADJOINT_TOLERANCE, FLUX_FUNCTIONAL_SHARE, MIXED_CANCELLATION, PLANE_ROUNDING_SHARE,
    PLANE_ROW_ERROR,
};
use crate::{Condition, Error, Options, Stop};
use ndarray::{Array1, Array2, ArrayView2, Axis, ShapeBuilder, concatenate, s};
use std::time::Instant;

/// A value cᵀσ that is wanted of each field.
#[derive(Clone, Copy)]
pub(crate) enum Functional {
    /// The flux through this part.
    Flux(usize),
    /// The integral of the first field's data: times the flux where they give u, and else times ε·u.
    Energy,
}

/// The fields that some data make.
#[derive(Debug)]
pub(crate) struct Sum {
    /// σ, with one column per field.
    pub charges: Array2<f64>,
    /// The potential of each of the [`Layout::floating`] parts, without the constant of its region.
    pub voltages: Array2<f64>,
    /// What is added to the constant of the outer region.
    pub constant: Array1<f64>,
    /// One row for each functional.
    pub values: Array2<f64>,
    /// For each functional, how it follows the right-hand side, if that was asked for.
    pub adjoints: Option<Array2<f64>>,
    /// The factors of all solutions in each field.
    pub factors: Array2<f64>,
}

impl Sum {
    pub fn has_charges(&self) -> bool {
        self.charges.iter().any(|&own| own != 0.0)
    }

    /// Its error if it has no adjoint solutions or no charges. Without charges it is exact.
    pub fn unestimated(&self) -> MeshError {
        let error = if self.has_charges() { f64::INFINITY } else { 0.0 };
        MeshError::of_cells(Array2::zeros((0, 1)), Array1::from_elem(1, error))
    }
}

impl Layout {
    /// The fields of the right-hand sides `given`, which have this relative `error`. If it
    /// `is_estimated`, the adjoint systems of the `wanted` values are solved too. Also returns all
    /// right-hand sides, and their solutions.
    pub fn superpose(
        &self,
        carrier: Carrier<'_>,
        (given, error): (Array2<f64>, f64),
        (wanted, is_estimated): (&[Functional], bool),
        start: Option<Start>,
        control: &mut Control<'_>,
    ) -> Result<(Sum, Array2<f64>, Solved), Error> {
        let (started, options, fields) = (Instant::now(), control.options, given.ncols());
        let of_floating = self.floating.iter().map(|&own| Functional::Flux(own));
        let all = Vec::from_iter(wanted.iter().copied().chain(of_floating));
        let (mut c, mut b) = (self.functionals(carrier, &all, given.view(), &options)?, given);
        let add = |columns: &mut Array2<f64>, own: Array1<f64>| {
            columns.push_column(own.view()).expect("each column has all cells");
        };
        self.floating.iter().for_each(|&part| add(&mut b, self.voltage_on(part)));
        if self.has_unknown_constant() {
            let shift = |cell: usize| {
                let is_outer = Some(self.sites[cell].region) == self.setting.outer;
                let is_given = is_outer && self.condition(cell).is_some();
                if is_given { -self.rows[cell].potential * self.areas[cell] } else { 0.0 }
            };
            add(&mut b, (0..self.sites.len()).map(shift).collect());
            add(&mut c, self.areas.clone());
        }
        let (cancellation, start) =
            start.map_or((MIXED_CANCELLATION, None), |own| (own.cancellation, Some(own.values)));
        let tolerance = Some(FLUX_ADJOINT_TOLERANCE / self.contrast());
        let functionals =
            (is_estimated && c.ncols() > 0).then(|| Functionals { c: c.clone(), tolerance });
        let (load, right_hand_side_time) = (
            Load { b, error, cancellation, is_goal: false, start, functionals },
            started.elapsed(),
        );
        let mut solved = solve(&Equations { carrier, rows: &self.rows }, &load, control)?;
        solved.report.right_hand_side_time = right_hand_side_time;

        // The last rows of these are the conditions, and the last columns the unknown potentials.
        let (values, count) = (c.t().dot(&solved.x), wanted.len());
        let inverse_times = |matrix: ArrayView2<'_, f64>, sides: ArrayView2<'_, f64>| {
            if sides.is_empty() {
                return Ok(sides.to_owned());
            }
            // The matrix is regular, unless its solve was cut short.
            match dense_kernels::factorise::solve(matrix.to_owned(), sides) {
                Ok((x, _)) => Ok(x),
                Err(cause) if solved.report.converged() => Err(Error::Matrix(cause.into())),
                Err(_) => Err(baca::Error::Stopped(solved.report.stop).into()),
            }
        };
        let coupling = values.slice(s![count.., fields..]);
        let unknown = -inverse_times(coupling, values.slice(s![count.., ..fields]))?;
        let factors = concatenate![Axis(0), Array2::eye(fields), unknown];
        let adjoints = match &solved.adjoint {
            Some(z) => {
                let responses =
                    inverse_times(coupling.t(), values.slice(s![..count, fields..]).t())?;
                Some(&z.slice(s![.., ..count]) - z.slice(s![.., count..]).dot(&responses))
            }
            None => None,
        };
        let sum = Sum {
            charges: solved.x.dot(&factors),
            voltages: unknown.slice(s![..self.floating.len(), ..]).to_owned(),
            constant: unknown.slice(s![self.floating.len().., ..]).sum_axis(Axis(0)),
            values: values.slice(s![..count, ..]).dot(&factors),
            adjoints,
            factors,
        };
        Ok((sum, load.b, solved))
    }

    /// The c of each of the `wanted` values, for fields with the right-hand sides `b`.
    fn functionals(
        &self,
        carrier: Carrier<'_>,
        wanted: &[Functional],
        b: ArrayView2<'_, f64>,
        options: &Options,
    ) -> Result<Array2<f64>, Error> {
        let [mut own, mut dipoles, mut charges] =
            [(); 3].map(|()| Array2::zeros((self.sites.len(), wanted.len()).f()));
        for (column, &functional) in wanted.iter().enumerate() {
            for (cell, site) in self.sites.iter().enumerate() {
                let (at, area) = ([cell, column], self.areas[cell]);
                match functional {
                    Functional::Flux(part) if site.part == Some(part) => {
                        let [jump, flux] = self.flux_factors(cell);
                        (own[at], dipoles[at]) = (jump * area, flux);
                    }
                    Functional::Energy if self.condition(cell) == Some(Condition::Dirichlet) => {
                        let [jump, flux] = self.flux_factors(cell);
                        (own[at], dipoles[at]) = (jump * b[[cell, 0]], flux * b[[cell, 0]] / area);
                    }
                    Functional::Energy if self.condition(cell).is_some() => {
                        charges[at] =
                            self.medium(cell) * b[[cell, 0]] / (self.factors[cell] * area);
                    }
                    _ => {}
                }
            }
        }
        let accuracy = FLUX_FUNCTIONAL_SHARE * options.tolerance / self.contrast();
        let sums =
            |layer, x: Array2<f64>| carrier.sums(layer, x.view(), &|_| true, accuracy, options);
        Ok(own + sums(Layer::Dipole, dipoles)? + sums(Layer::Potential, charges)?)
    }
}

/// Has the driver solve. It takes closed forms for exact, so their rounding is added here.
fn solve(
    equations: &Equations<'_>,
    load: &Load,
    control: &mut Control<'_>,
) -> Result<Solved, Error> {
    let tolerance = control.options.tolerance;
    if equations.quadrature_error().is_some() {
        return driver::solve(equations, load, tolerance, control);
    }
    let mut solved =
        driver::solve(equations, load, (1.0 - PLANE_ROUNDING_SHARE) * tolerance, control)?;
    let weights = equations.weights();
    let sizes = load.b.map_axis(Axis(0), |b| weighted_norm(b, weights).max(f64::MIN_POSITIVE));
    let scaled = &solved.x / &weights.view().insert_axis(Axis(1)) / sizes;
    let product = |x: ArrayView2<'_, f64>| solved.matrix.dot_many(&x.to_owned());
    let rounding = PLANE_ROW_ERROR * equations.cancellation(&product, &scaled)?;
    let report = &mut solved.report;
    report.estimated_residual += rounding;
    if report.converged() && report.estimated_residual > tolerance {
        report.stop = Stop::Stagnated;
    }
    Ok(solved)
}
