//! The result, as JSON and for a person.

use crate::arguments::{Matrix, Method};
use crate::matrices::Matrices;
use crate::sheet::Sheet;
use crate::solution::Solution;
use bem_laplace::{Estimate, Report, Verification};
use serde::Serialize;
use std::fmt;
use std::time::Duration;

/// The result of a solve. The names of the fields are the JSON keys, which scripts rely on.
#[derive(Serialize)]
pub struct Summary {
    pub triangles: usize,
    /// Fewer than the triangles after `--accuracy`, where most of those share a density in pairs.
    unknowns: usize,
    /// The number of segments of a problem in the plane. `triangles` then has the same value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub segments: Option<usize>,
    method: Method,
    matrix: Matrix,
    tol: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub goal: bool,
    /// Whether an output has taken standard output.
    #[serde(skip)]
    pub is_aside: bool,
    pub converged: bool,
    pub stop: String,
    storage_bytes: u64,
    /// The number of processes. Here and in the keys that end in `per_rank`, a rank is MPI's.
    ranks: usize,
    storage_bytes_per_rank: Vec<u64>,
    pub bytes_sent_per_rank: Vec<u64>,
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
    #[serde(flatten)]
    mesh_error: Option<MeshError>,
    pub seconds: Seconds,
    pub notes: Vec<String>,
    #[serde(flatten)]
    pub answer: Answer,
    /// The last mesh with its values, if a file or the caller has needed them.
    #[serde(skip)]
    pub sheet: Option<Sheet>,
}

/// The wall time of each phase.
#[derive(Serialize, Default)]
pub struct Seconds {
    pub total: f64,
    pub mesh: f64,
    setup: f64,
    right_hand_side: f64,
    assembly: f64,
    solve: f64,
    pub points: f64,
    verify: f64,
}

/// How far the refinement for `--accuracy` has brought the error of the mesh.
#[derive(Serialize)]
struct MeshError {
    accuracy: f64,
    estimated_error: f64,
    levels: usize,
    /// Whether the estimate covers curved elements of the input.
    #[serde(skip)]
    is_curved: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Answer {
    Solve(Solution),
    Capacitance(Matrices),
}

impl Summary {
    pub fn new(report: &Report, method: Method, tol: f64, answer: Answer) -> Self {
        Self {
            triangles: report.statistics.shape.0,
            unknowns: report.statistics.shape.0,
            method,
            matrix: if report.format == bem_laplace::Format::Nested {
                Matrix::Nested
            } else {
                Matrix::Blocks
            },
            tol,
            goal: false,
            is_aside: false,
            segments: None,
            converged: report.converged(),
            stop: report.stop.to_string(),
            storage_bytes: report.statistics.storage_bytes,
            ranks: report.storage_bytes_per_rank.len(),
            storage_bytes_per_rank: report.storage_bytes_per_rank.clone(),
            bytes_sent_per_rank: Vec::new(),
            compression: report.statistics.compression(),
            mean_rank: report.statistics.mean_rank,
            entries_computed: report.statistics.entries_computed,
            outer_iterations: report.history.len(),
            krylov_iterations: report.krylov_iterations(),
            estimated_residual: report.estimated_residual,
            verified_residual: None,
            verified_rows: None,
            mesh_error: None,
            seconds: Seconds {
                setup: report.setup_time.as_secs_f64(),
                right_hand_side: report.right_hand_side_time.as_secs_f64(),
                assembly: report.assembly_time.as_secs_f64(),
                solve: report.solve_time.as_secs_f64(),
                ..Seconds::default()
            },
            notes: Vec::new(),
            answer,
            sheet: None,
        }
    }

    /// Records the `estimate` for an `accuracy`, if there is one. It `is_curved` if it covers curved
    /// elements.
    pub fn add_mesh_error(
        &mut self,
        accuracy: Option<f64>,
        estimate: Option<Estimate>,
        is_curved: bool,
    ) {
        let Some((accuracy, estimate)) = accuracy.zip(estimate) else { return };
        if self.converged && !estimate.is_accurate {
            self.converged = false;
            self.stop =
                "the accuracy needs more than --max-triangles, memory or rounding allow".into();
        }
        self.mesh_error = Some(MeshError {
            accuracy,
            estimated_error: estimate.error,
            levels: estimate.levels,
            is_curved,
        });
    }

    /// Records the verified residual. If it misses the tolerance, the solve has not converged,
    /// whatever was estimated.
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
        match &self.answer {
            Answer::Solve(own) => writeln!(f, "{own}")?,
            Answer::Capacitance(own) => writeln!(f, "{own}")?,
        }
        let method = match self.method {
            Method::Baca => "BACA",
            Method::Aca => "ACA",
            Method::Dense => "dense",
        };
        writeln!(
            f,
            "Solver    {method}: {}; steps {}, iterations {}",
            self.stop, self.outer_iterations, self.krylov_iterations
        )?;
        write!(f, "Residual  {:.1e} estimated", self.estimated_residual)?;
        if let (Some(residual), Some(rows)) = (self.verified_residual, self.verified_rows) {
            write!(f, ", {residual:.1e} verified on {rows} of {} rows", self.unknowns)?;
        }
        writeln!(
            f,
            "; tolerance {:e}{}",
            self.tol,
            if self.goal { " for the capacitances" } else { "" }
        )?;
        writeln!(
            f,
            "Matrix    {:.1} MiB{}, {:.1} % of dense; mean rank {:.1}, entries computed {}",
            self.storage_bytes as f64 / f64::from(1 << 20),
            if self.matrix == Matrix::Nested { " in nested bases" } else { "" },
            100.0 * self.compression,
            self.mean_rank,
            self.entries_computed
        )?;
        if let Some(&most) = self.storage_bytes_per_rank.iter().max().filter(|_| self.ranks > 1) {
            writeln!(
                f,
                "Ranks     {}, each with at most {:.1} MiB of it",
                self.ranks,
                most as f64 / f64::from(1 << 20)
            )?;
        }
        let Seconds { total, assembly, solve, .. } = self.seconds;
        writeln!(
            f,
            "Time      {total:.2} s, with {assembly:.2} s of assembly and {solve:.2} s of solving"
        )?;
        write!(
            f,
            "Mesh      {} {}; ",
            self.triangles,
            self.segments.map_or("triangles", |_| "segments")
        )?;
        let Some(error) = &self.mesh_error else {
            return write!(f, "its own error comes on top, and --accuracy E controls it");
        };
        let curves = match (self.segments, error.is_curved) {
            (Some(_), _) => "curves left as polygons",
            (_, true) => "curved elements followed",
            (_, false) => "curved faces left as facets",
        };
        write!(f, "relative error about {:.1e}, with {curves}", error.estimated_error)
    }
}
