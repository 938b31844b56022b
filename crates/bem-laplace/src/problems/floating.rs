//! Conductors that carry no net charge.
//!
//! All conductors are solved for at a given voltage. With d for the driven ones and f for those that
//! float, the latter then have the potentials −C_ff⁻¹·C_fd. Each field is the sum of those solved
//! for, times such voltages, and the matrix that is left is the Schur complement of C_ff.

use crate::{Capacitance, Error};
use ndarray::{Array2, ArrayView2, Axis};

/// The potentials of all conductors, in the field of each driven one.
#[derive(Debug)]
pub(super) struct Voltages {
    /// One row per conductor, and one column for each that is driven.
    pub matrix: Array2<f64>,
    pub driven: Vec<usize>,
    pub floating: Vec<usize>,
    /// The most by which the capacitances of a field's terms exceed its own, as in
    /// (Σ |voltageᵢ|·√Cᵢᵢ)² over that. Errors that are relative to the terms can grow by so much.
    pub magnification: f64,
}

impl Voltages {
    /// For so many conductors, of which none floats.
    pub fn of_driven(count: usize) -> Self {
        Self {
            matrix: Array2::eye(count),
            driven: (0..count).collect(),
            floating: Vec::new(),
            magnification: 1.0,
        }
    }

    /// The field of each driven conductor, from a column of `values` for each conductor.
    pub fn combined(&self, values: Array2<f64>) -> Array2<f64> {
        if self.floating.is_empty() { values } else { values.dot(&self.matrix) }
    }
}

impl Capacitance {
    /// The result if these conductors `float`. None may do so yet.
    pub(super) fn with_floating(mut self, float: &[usize]) -> Result<Self, Error> {
        if float.is_empty() {
            return Ok(self);
        }
        let (all, floating) = (&self.matrix, float.to_vec());
        let driven =
            Vec::from_iter((0..all.nrows()).filter(|own| float.binary_search(own).is_err()));
        let rows = all.select(Axis(0), float);
        let solved = dense_kernels::factorise::solve(
            rows.select(Axis(1), float),
            rows.select(Axis(1), &driven).view(),
        );
        // A capacitance matrix is regular, unless its solve was cut short.
        let (induced, _) = solved.map_err(|cause| match self.converged() {
            true => Error::Matrix(cause.into()),
            false => baca::Error::Stopped(self.system().report().stop).into(),
        })?;
        let mut matrix = Array2::eye(all.nrows()).select(Axis(1), &driven);
        for (&conductor, row) in float.iter().zip(induced.rows()) {
            matrix.row_mut(conductor).scaled_add(-1.0, &row);
        }
        let reduced = matrix.t().dot(all).dot(&matrix);
        let ratios = all.diag().abs().sqrt().dot(&matrix.abs()).pow2() / reduced.diag().abs();
        let magnification = ratios.fold(1.0, |most: f64, &own| most.max(own));
        self.voltages = Voltages { matrix, driven, floating, magnification };
        self.matrix = (&reduced + &reduced.t()) / 2.0;
        Ok(self)
    }

    /// The conductors of the rows and columns of the matrix, which are those that do not float. They
    /// are positions among the names of [`Capacitance::conductors`].
    pub fn driven(&self) -> &[usize] {
        &self.voltages.driven
    }

    /// The conductors that [float](crate::Scene::with_floating), likewise.
    pub fn floating(&self) -> &[usize] {
        &self.voltages.floating
    }

    /// The potential of every conductor, with one column for each driven conductor at potential 1.
    pub fn voltages(&self) -> ArrayView2<'_, f64> {
        self.voltages.matrix.view()
    }
}
