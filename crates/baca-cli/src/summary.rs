//! The result, as JSON and for a person.

use crate::arguments::{Matrix, Method};
use crate::matrices::Matrices;
use crate::text::{ROWS_SHOWN, printable, six_digits};
use bem_laplace::{Labels, Report, Verification};
use ndarray::Array1;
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
    answer: Answer,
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
pub struct MeshError {
    pub accuracy: f64,
    pub estimated_error: f64,
    pub levels: usize,
    #[serde(skip)]
    pub is_met: bool,
    /// Whether the input has curved elements, which the estimate then covers.
    #[serde(skip)]
    pub is_curved: bool,
}

/// The integral of the density, in all and over each part.
#[derive(Serialize)]
pub struct Flux {
    flux: f64,
    parts: Vec<String>,
    flux_per_part: Vec<f64>,
}

impl Flux {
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
    pub points: Vec<[f64; 3]>,
    pub potential: Vec<Option<f64>>,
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

#[derive(Serialize)]
#[serde(untagged)]
pub enum Answer {
    Dirichlet {
        side: String,
        #[serde(flatten)]
        flux: Flux,
        #[serde(flatten)]
        errors: Option<Errors>,
        #[serde(flatten)]
        samples: Option<Samples>,
    },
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
        }
    }

    pub fn add_mesh_error(&mut self, error: MeshError) {
        if self.converged && !error.is_met {
            self.converged = false;
            self.stop =
                "the accuracy needs more than --max-triangles, memory or rounding allow".into();
        }
        self.mesh_error = Some(error);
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
        writeln!(f, "{}", self.answer)?;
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
        match (&self.mesh_error, &self.answer) {
            (Some(error), _) => write!(
                f,
                "relative error about {:.1e}, with curved {}",
                error.estimated_error,
                if error.is_curved { "elements followed" } else { "faces left as facets" }
            ),
            (None, Answer::Capacitance(_)) => {
                write!(f, "its own error comes on top, and --accuracy E controls it")
            }
            _ => write!(f, "its own error comes on top, and --refine 1 shows how large it is"),
        }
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

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dirichlet { side, flux, errors, samples } => {
                writeln!(
                    f,
                    "The density of the {side} problem integrates to {}",
                    six_digits(flux.flux)
                )?;
                if (2..=ROWS_SHOWN).contains(&flux.parts.len()) {
                    for (name, &own) in flux.parts.iter().zip(&flux.flux_per_part) {
                        writeln!(f, "  {:>12} over {}", six_digits(own), printable(name))?;
                    }
                }
                errors.iter().try_for_each(|errors| write!(f, "\n{errors}"))?;
                samples.iter().try_for_each(|samples| write!(f, "\n{samples}"))
            }
            Self::Capacitance(matrices) => matrices.fmt(f),
        }
    }
}
