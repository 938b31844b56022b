//! The result, as JSON and for a person.

use crate::arguments::{Method, Solver};
use bem_laplace::{Report, Verification};
use serde::Serialize;
use std::fmt;
use std::time::Duration;

/// The names of the fields are the JSON keys, which scripts rely on.
#[derive(Serialize)]
pub struct Summary {
    triangles: usize,
    method: Method,
    tol: f64,
    pub converged: bool,
    pub stop: String,
    storage_bytes: u64,
    compression: f64,
    mean_rank: f64,
    entries_computed: u64,
    outer_iterations: usize,
    krylov_iterations: usize,
    estimated_residual: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    verified_residual: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    verified_rows: Option<usize>,
    pub seconds: Seconds,
    pub notes: Vec<String>,
    #[serde(flatten)]
    answer: Answer,
}

#[derive(Serialize, Default)]
pub struct Seconds {
    pub total: f64,
    pub mesh: f64,
    setup: f64,
    right_hand_side: f64,
    assembly: f64,
    solve: f64,
    verify: f64,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Answer {
    /// An open surface has no Neumann data, and so no errors.
    Dirichlet { side: String, error_l2: Option<f64>, error_centroid: Option<f64> },
    Capacitance {
        conductors: Vec<String>,
        capacitance: Vec<Vec<f64>>,
        capacitance_farad: Vec<Vec<f64>>,
        permittivity: f64,
        #[serde(skip)]
        unit: &'static str,
    },
}

impl Summary {
    pub fn new(report: &Report, solver: &Solver, answer: Answer) -> Self {
        Self {
            triangles: report.statistics.shape.0,
            method: solver.method,
            tol: solver.tol,
            converged: report.converged(),
            stop: report.stop.to_string(),
            storage_bytes: report.statistics.storage_bytes,
            compression: report.statistics.compression(),
            mean_rank: report.statistics.mean_rank,
            entries_computed: report.statistics.entries_computed,
            outer_iterations: report.history.len(),
            krylov_iterations: report.krylov_iterations(),
            estimated_residual: report.estimated_residual,
            verified_residual: None,
            verified_rows: None,
            seconds: Seconds {
                setup: report.setup_time.as_secs_f64(),
                right_hand_side: report.right_hand_side_time.as_secs_f64(),
                assembly: report.assembly_time.as_secs_f64(),
                solve: report.solve_time.as_secs_f64(),
                ..Seconds::default()
            },
            notes: Vec::new(),
            answer,
        }
    }

    /// The verification overrules the estimate.
    pub fn add_verification(&mut self, verification: Verification, time: Duration) {
        self.verified_residual = Some(verification.residual);
        self.verified_rows = Some(verification.rows);
        self.seconds.verify = time.as_secs_f64();
        if self.converged && (verification.residual > self.tol || verification.residual.is_nan()) {
            (self.converged, self.stop) = (false, "the verified residual is too large".into());
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.answer)?;
        let method = match self.method {
            Method::Baca => "BACA",
            Method::Aca => "ACA",
            Method::Dense => "dense",
        };
        writeln!(
            f,
            "Solver    {method}: {}; steps {}, CG iterations {}",
            self.stop, self.outer_iterations, self.krylov_iterations
        )?;
        write!(f, "Residual  {:.1e} estimated", self.estimated_residual)?;
        if let (Some(residual), Some(rows)) = (self.verified_residual, self.verified_rows) {
            write!(f, ", {residual:.1e} verified on {rows} of {} rows", self.triangles)?;
        }
        writeln!(f, "; tolerance {:e}", self.tol)?;
        writeln!(
            f,
            "Matrix    {:.1} MiB, {:.1} % of dense; mean rank {:.1}, entries computed {}",
            self.storage_bytes as f64 / f64::from(1 << 20),
            100.0 * self.compression,
            self.mean_rank,
            self.entries_computed
        )?;
        let Seconds { total, assembly, solve, .. } = self.seconds;
        writeln!(
            f,
            "Time      {total:.2} s, with {assembly:.2} s of assembly and {solve:.2} s of solving"
        )?;
        write!(
            f,
            "Mesh      {} triangles; its own error comes on top, and --refine 1 shows how large it is",
            self.triangles
        )
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dirichlet { side, error_l2: Some(l2), error_centroid: Some(centroid) } => {
                writeln!(f, "Relative error of the Neumann data, {side} problem\n")?;
                writeln!(f, "  in L²             {l2:.3e}\n  at the centroids  {centroid:.3e}")
            }
            Self::Dirichlet { .. } => {
                writeln!(f, "The surface bounds no solid, so it has no Neumann data to compare.")
            }
            Self::Capacitance { conductors, capacitance_farad, permittivity, unit, .. } => {
                let largest = capacitance_farad.iter().flatten().fold(0.0, |a: f64, &b| a.max(b));
                let prefixes =
                    [(1e-6, "µF"), (1e-9, "nF"), (1e-12, "pF"), (1e-15, "fF"), (1e-18, "aF")];
                let (scale, symbol) = prefixes
                    .into_iter()
                    .find(|prefix| largest >= prefix.0)
                    .unwrap_or((1e-21, "zF"));
                writeln!(
                    f,
                    "Maxwell capacitance matrix in {symbol}, for a mesh in {unit} and εr = {permittivity}\n"
                )?;
                let names: Vec<String> = conductors.iter().map(|name| printable(name)).collect();
                let first = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
                let width = first.max(11) + 2;
                write!(f, "  {:first$}", "")?;
                names.iter().try_for_each(|name| write!(f, "{name:>width$}"))?;
                for (name, row) in names.iter().zip(capacitance_farad) {
                    write!(f, "\n  {name:first$}")?;
                    row.iter()
                        .try_for_each(|value| write!(f, "{:>width$}", six_digits(value / scale)))?;
                }
                writeln!(f)
            }
        }
    }
}

/// Names come from files, and must not act on the terminal.
pub fn printable(name: &str) -> String {
    name.replace(char::is_control, "?")
}

fn six_digits(value: f64) -> String {
    match value.abs().log10().floor() {
        exponent @ -3.0..=5.0 => format!("{value:.*}", (5.0 - exponent) as usize),
        _ => format!("{value:.5e}"),
    }
}
