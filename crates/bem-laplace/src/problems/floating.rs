//! Conductors that carry no net charge.
//!
//! All conductors are solved for at a given voltage. With d for the driven ones and f for those that
//! float, the latter then have the potentials −C_ff⁻¹·C_fd. Each field is the sum of those solved
//! for, times such voltages, and the matrix that is left is the Schur complement of C_ff.

use ndarray::{Array2, Axis};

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

    /// For conductors that have the matrix `all`, of which some `float`. Also returns the matrix of the
    /// others.
    pub fn with_floating(
        all: &Array2<f64>,
        float: &[usize],
    ) -> Result<(Self, Array2<f64>), dense_kernels::Error> {
        let driven =
            Vec::from_iter((0..all.nrows()).filter(|own| float.binary_search(own).is_err()));
        let rows = all.select(Axis(0), float);
        let (induced, _) = dense_kernels::factorise::solve(
            rows.select(Axis(1), float),
            rows.select(Axis(1), &driven).view(),
        )?;
        let mut matrix = Array2::eye(all.nrows()).select(Axis(1), &driven);
        for (&conductor, row) in float.iter().zip(induced.rows()) {
            matrix.row_mut(conductor).scaled_add(-1.0, &row);
        }
        let reduced = matrix.t().dot(all).dot(&matrix);
        let ratios = all.diag().abs().sqrt().dot(&matrix.abs()).pow2() / reduced.diag().abs();
        let magnification = ratios.fold(1.0, |most: f64, &own| most.max(own));
        Ok((
            Self { matrix, driven, floating: float.to_vec(), magnification },
            (&reduced + &reduced.t()) / 2.0,
        ))
    }
}
