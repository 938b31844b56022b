//! The answer of `baca solve`, as JSON and for a person.

use crate::json::in_one_line;
use crate::text::{ROWS_SHOWN, printable, six_digits};
use bem_laplace::{Labels, Side};
use ndarray::Array1;
use serde::Serialize;
use std::fmt;

/// The names of the fields are the JSON keys, which scripts rely on.
#[derive(Serialize)]
pub struct Solution {
    side: String,
    #[serde(flatten)]
    flux: Flux,
    #[serde(flatten)]
    pub floating: Option<Floating>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ground_plane: Option<f64>,
    #[serde(flatten)]
    pub errors: Option<Errors>,
    #[serde(flatten)]
    pub samples: Option<Samples>,
}

impl Solution {
    /// For a problem on this `side`, or on both.
    pub fn new(side: Option<Side>, flux: Flux, samples: Option<Samples>) -> Self {
        let side = side.map_or(BOTH_SIDES.into(), |own| own.to_string());
        Self { side, flux, floating: None, ground_plane: None, errors: None, samples }
    }

    pub fn is_on_both_sides(&self) -> bool {
        self.side == BOTH_SIDES
    }
}

const BOTH_SIDES: &str = "both";

/// The parts that float, and their potentials.
#[derive(Serialize)]
pub struct Floating {
    pub floating: Vec<String>,
    pub floating_potentials: Vec<f64>,
}

/// The integral of the density, in all and over each part.
#[derive(Serialize)]
pub struct Flux {
    flux: f64,
    parts: Vec<String>,
    flux_per_part: Vec<f64>,
}

impl Flux {
    pub fn of_parts(parts: &[String], fluxes: Array1<f64>) -> Self {
        Self { flux: fluxes.sum(), parts: parts.to_vec(), flux_per_part: fluxes.to_vec() }
    }

    /// Sums the integrals `per_cell` over each part. The parts are the groups if there are several,
    /// and else the components.
    pub fn new(
        per_cell: Array1<f64>,
        groups: &Labels,
        components: impl FnOnce() -> Labels,
    ) -> Self {
        let parts = if groups.names().len() > 1 { groups } else { &components() };
        let mut flux_per_part = vec![0.0; parts.names().len()];
        parts
            .of_triangle()
            .iter()
            .zip(&per_cell)
            .for_each(|(&part, own)| flux_per_part[part] += own);
        Self { flux: per_cell.sum(), parts: parts.names().to_vec(), flux_per_part }
    }
}

/// The relative errors of the Neumann data against those of `--source`. An open surface has no
/// Neumann data, and so no errors.
#[derive(Serialize)]
pub struct Errors {
    pub error_l2: Option<f64>,
    pub error_centroid: Option<f64>,
}

/// The solution at the points asked for; `None` where a point has no such value.
#[derive(Serialize)]
pub struct Samples {
    #[serde(serialize_with = "in_one_line")]
    pub points: Vec<[f64; 3]>,
    #[serde(serialize_with = "in_one_line")]
    pub potential: Vec<Option<f64>>,
    #[serde(serialize_with = "in_one_line")]
    pub gradient: Vec<Option<[f64; 3]>>,
}

impl Samples {
    pub fn rows(&self) -> impl Iterator<Item = [Option<f64>; 7]> {
        (0..self.points.len()).map(|k| {
            let [x, y, z] = self.points[k].map(Some);
            let [a, b, c] = [0, 1, 2].map(|axis| self.gradient[k].map(|gradient| gradient[axis]));
            [x, y, z, self.potential[k], a, b, c]
        })
    }
}

impl fmt::Display for Errors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Some(l2), Some(centroid)) = (self.error_l2, self.error_centroid) else {
            return writeln!(
                f,
                "The surface bounds no solid, so it has no Neumann data to compare."
            );
        };
        writeln!(f, "Relative error of the Neumann data\n")?;
        writeln!(f, "  in L²             {l2:.3e}\n  at the centroids  {centroid:.3e}")
    }
}

impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = |cells: [String; 7]| {
            writeln!(f, "{}", cells.map(|cell| format!(" {cell:>12}")).concat())
        };
        line(["x", "y", "z", "u", "∂u/∂x", "∂u/∂y", "∂u/∂z"].map(String::from))?;
        for row in self.rows().take(ROWS_SHOWN) {
            line(row.map(|cell| cell.map_or("–".into(), six_digits)))?;
        }
        if self.points.len() > ROWS_SHOWN {
            writeln!(f, "  … (--csv and --json give all {} points)", self.points.len())?;
        }
        Ok(())
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { side, flux, floating, errors, samples, .. } = self;
        let total = six_digits(flux.flux);
        match side.as_str() {
            BOTH_SIDES => writeln!(f, "The free charge over ε₀ is {total}")?,
            _ => writeln!(f, "The density of the {side} problem integrates to {total}")?,
        }
        if (2..=ROWS_SHOWN).contains(&flux.parts.len()) {
            for (name, &own) in flux.parts.iter().zip(&flux.flux_per_part) {
                writeln!(f, "  {:>12} over {}", six_digits(own), printable(name))?;
            }
        }
        if let Some(Floating { floating, floating_potentials }) = floating {
            writeln!(f, "\nThe conductors that float have the potentials")?;
            for (name, &own) in floating.iter().zip(floating_potentials) {
                writeln!(f, "  {:>12} on {}", six_digits(own), printable(name))?;
            }
        }
        errors.iter().try_for_each(|errors| write!(f, "\n{errors}"))?;
        samples.iter().try_for_each(|samples| write!(f, "\n{samples}"))
    }
}
