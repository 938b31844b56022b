//! The command line.

use clap::{Args, Parser, Subcommand, ValueEnum};
use serde::Serialize;
use std::ffi::OsString;
use std::path::PathBuf;

/// Capacitances and Laplace problems on triangle meshes, by block-adaptive cross approximation.
#[derive(Parser)]
#[command(
    name = "baca",
    version,
    after_help = "Exit status: 0 done, 2 bad arguments or input, 3 not converged."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object instead of the summary
    #[arg(long, global = true)]
    pub json: bool,
    /// The number of threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Show no progress and no notes
    #[arg(long, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve the Dirichlet problem for the field of a point source, and report the error
    Solve(Solve),
    /// Compute the Maxwell capacitance matrix of conductors
    Capacitance(Capacitance),
    /// Describe a mesh, and the memory that a solve on it would need
    Info {
        #[arg(help = MESH_HELP)]
        mesh: OsString,
    },
}

const MESH_HELP: &str = "A file (MSH, STL, OBJ, PLY, OFF, VTK, VTU, FastCap), sphere:L (20·4^L triangles) or cube:M (12·M² triangles)";

#[derive(Args)]
pub struct Solve {
    #[arg(help = MESH_HELP)]
    pub mesh: OsString,
    /// Take the data g = 1/(4π|x − p|) of a source p outside the domain
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    pub source: [f64; 3],
    /// Solve outside the surface instead of inside
    #[arg(long)]
    pub exterior: bool,
    /// The integral equation
    #[arg(long, value_enum, default_value_t = Formulation::Direct)]
    pub formulation: Formulation,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args)]
pub struct Capacitance {
    #[arg(help = MESH_HELP, required = true)]
    pub mesh: Vec<OsString>,
    /// The unit of the mesh's coordinates
    #[arg(long, value_enum, default_value_t = Unit::M)]
    pub unit: Unit,
    /// The relative permittivity of the medium [default: 1, or that of a FastCap list]
    #[arg(long, value_name = "EPS", allow_hyphen_values = true, value_parser = positive)]
    pub permittivity: Option<f64>,
    /// Write the matrix in farads, with the names of the conductors
    #[arg(long, value_name = "OUT.csv")]
    pub csv: Option<PathBuf>,
    /// What makes one conductor
    #[arg(long, value_enum, default_value_t = Conductors::Components)]
    pub conductors: Conductors,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args)]
#[command(next_help_heading = "Solver options")]
pub struct Solver {
    /// How the matrix is approximated
    #[arg(long, value_enum, default_value_t = Method::Baca)]
    pub method: Method,
    /// The relative residual against the true matrix; the error of the mesh comes on top
    #[arg(long, value_name = "T", default_value = "1e-5", allow_hyphen_values = true)]
    pub tol: f64,
    /// Recompute the residual from accurate entries, on a sample of rows if the mesh is large
    #[arg(long)]
    pub verify: bool,
    /// As --verify, on this many rows
    #[arg(long, value_name = "ROWS")]
    pub verify_rows: Option<std::num::NonZeroUsize>,
    /// Cut every triangle into four, this many times
    #[arg(long, value_name = "K", default_value_t = 0)]
    pub refine: u32,
    /// Write the mesh with the density and the local rank, for ParaView
    #[arg(short, long, value_name = "OUT.vtu")]
    pub output: Option<PathBuf>,
    /// Draw the blocks of the matrix with their ranks
    #[arg(long, value_name = "OUT.svg")]
    pub plot_ranks: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Each block gets the rank that the solution needs
    Baca,
    /// All blocks get one accuracy
    Aca,
    /// No compression, and a Cholesky factorisation
    Dense,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Formulation {
    /// For the Neumann data; needs a closed surface
    Direct,
    /// For a single layer density; also for open surfaces
    Indirect,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Unit {
    M,
    Mm,
    Um,
    Nm,
}

impl Unit {
    pub fn symbol_and_metres(self) -> (&'static str, f64) {
        match self {
            Self::M => ("m", 1.0),
            Self::Mm => ("mm", 1e-3),
            Self::Um => ("µm", 1e-6),
            Self::Nm => ("nm", 1e-9),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Conductors {
    /// Each connected part, in the order of their first triangles
    Components,
    /// Each physical group of an MSH file, or solid of an STL file
    Groups,
    /// Everything together
    All,
}

fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value| (1e-100..1e100).contains(value))
        .ok_or_else(|| "expected a positive number".into())
}

fn point(text: &str) -> Result<[f64; 3], String> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|word| word.trim().parse().ok()).collect();
    let point = numbers.and_then(|numbers| <[f64; 3]>::try_from(numbers).ok());
    point
        .filter(|point| point.iter().all(|x| x.is_finite()))
        .ok_or_else(|| "expected three numbers with commas between them, such as 1.5,0,0".into())
}
