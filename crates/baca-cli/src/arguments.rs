//! The command line.

use crate::values::{self, Datum, Grid, GroundPlane};
use bem_laplace::{Refinement, Side};
use clap::builder::TypedValueParser;
use clap::{Args, Parser, Subcommand, ValueEnum};
use serde::Serialize;
use std::ffi::OsString;
use std::path::PathBuf;
use surface_mesh::{CellKinds, ReadOptions};

/// Capacitances and Laplace problems on triangle meshes, by block-adaptive cross approximation.
#[derive(Parser)]
#[command(
    name = "baca",
    version,
    after_help = "Exit status: 0 done, 2 bad arguments or input, 3 not converged.\nAn output named - goes to standard output, and the summary then to standard error."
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
    /// Solve for Dirichlet, Neumann or Robin data, and evaluate the potential and its gradient
    Solve(Box<Solve>),
    /// Compute the Maxwell capacitance matrix of conductors
    Capacitance(Box<Capacitance>),
    /// Describe a mesh, and the memory that a solve on it would need
    Info {
        #[arg(help = MESH_HELP)]
        mesh: OsString,
        #[command(flatten)]
        reading: Reading,
    },
}

const MESH_HELP: &str = "A file (MSH, STL, OBJ, PLY, OFF, VTK, VTU, Nastran, Abaqus, UNV, Medit, PATRAN, FastCap), sphere:L (20·4^L triangles) or cube:M (12·M² triangles); in the plane, a file of lines, a 2D list of FasterCap or circle:N";

#[derive(Args)]
pub struct Solve {
    #[arg(help = MESH_HELP, required = true)]
    pub mesh: Vec<OsString>,
    #[command(flatten)]
    pub data: Data,
    /// The field or column of a file of data, if it has several
    #[arg(long, value_name = "NAME")]
    pub field: Option<String>,
    /// Solve outside the surface instead of inside
    #[arg(long)]
    pub exterior: bool,
    /// The integral equation for Dirichlet data [default: indirect with --dielectric, --floating or
    /// --ground-plane unless --exterior is given, and else direct]
    #[arg(long, value_enum, conflicts_with_all = ["neumann", "robin"])]
    pub formulation: Option<Formulation>,
    #[command(flatten)]
    pub surroundings: Surroundings,
    #[command(flatten)]
    pub meshing: Meshing,
    #[command(flatten)]
    pub places: Places,
    /// Write the points with the potential and its gradient
    #[arg(long, value_name = "OUT.csv", requires = "places")]
    pub csv: Option<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args)]
#[group(id = "places", multiple = false)]
pub struct Places {
    /// Evaluate at the points of this table of x, y and z (in the plane, no option needs a z)
    #[arg(long, value_name = "FILE")]
    pub points: Option<PathBuf>,
    /// Evaluate on a grid; each axis is a number or FROM:TO:COUNT, as in -1:1:50,-1:1:50,0
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = Grid::parse)]
    pub grid: Option<Grid>,
    /// Points that a program holds, which take the place of the file.
    #[arg(skip)]
    pub listed: Option<ndarray::Array2<f64>>,
}

impl Solve {
    pub fn reading(&self) -> Reading {
        let with_data = self.data.stated().filter_map(|own| own.name.clone()).collect();
        Reading { with_data, ..self.reading.clone() }
    }

    pub fn formulation(&self) -> bem_laplace::Formulation {
        match self.formulation {
            Some(Formulation::Indirect) => bem_laplace::Formulation::Indirect,
            _ => bem_laplace::Formulation::Direct,
        }
    }

    pub fn side(&self) -> Side {
        if self.exterior { Side::Exterior } else { Side::Interior }
    }
}

#[derive(Args)]
#[group(required = true)]
pub struct Data {
    /// Take the data of a point source outside the domain, and report the error
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = values::point,
        conflicts_with_all = ["dirichlet", "dirichlet_file", "neumann", "robin", "Surroundings", "accuracy"])]
    pub source: Option<([f64; 2], Option<f64>)>,
    /// Give u by a formula in x, y and z, or by @FILE; repeat it with NAME= in front for each group
    #[arg(long, value_name = "[NAME=]FORMULA", allow_hyphen_values = true, value_parser = Datum::dirichlet)]
    pub dirichlet: Vec<Datum>,
    /// Give u by a table, or by a field in an MSH, PLY, VTK or VTU file
    #[arg(long, value_name = "FILE", conflicts_with = "dirichlet",
        value_parser = clap::builder::PathBufValueParser::new().map(Datum::of_file))]
    pub dirichlet_file: Option<Datum>,
    /// Likewise give ∂u/∂n, with n out of the solid; the formula may also use nx, ny and nz
    #[arg(long, value_name = "[NAME=]FORMULA", allow_hyphen_values = true, value_parser = Datum::neumann)]
    pub neumann: Vec<Datum>,
    /// Likewise give ∂u/∂n + ALPHA·u
    #[arg(long, value_name = "[NAME=]ALPHA,FORMULA", allow_hyphen_values = true, value_parser = Datum::robin)]
    pub robin: Vec<Datum>,
}

impl Data {
    /// All but those of `--source`.
    pub fn stated(&self) -> impl Iterator<Item = &Datum> {
        self.dirichlet.iter().chain(&self.dirichlet_file).chain(&self.neumann).chain(&self.robin)
    }

    pub fn give_fluxes(&self) -> bool {
        !(self.neumann.is_empty() && self.robin.is_empty())
    }
}

#[derive(Args)]
pub struct Surroundings {
    /// The relative permittivity outside everything [default: 1, or that of a FastCap list]
    #[arg(long, value_name = "EPS", allow_hyphen_values = true, value_parser = values::positive)]
    pub permittivity: Option<f64>,
    /// Make a volume, a closed surface or a whole file a dielectric; repeat it for each
    #[arg(long, value_name = "GROUP=EPS", value_parser = values::named_permittivity)]
    pub dielectric: Vec<(String, f64)>,
    /// Let this conductor float: it has no net charge, and its potential is a result; repeat it for each
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub floating: Vec<String>,
    /// Add an endless grounded plane at this height, which needs no mesh; in the plane, y=Y
    #[arg(long, value_name = "z=Z", value_parser = GroundPlane::parse)]
    pub ground_plane: Option<GroundPlane>,
}

#[derive(Args)]
pub struct Meshing {
    /// Refine the mesh where it matters, until its estimated relative error is below E
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    pub accuracy: Option<f64>,
    /// Give up on --accuracy beyond this many triangles or segments [default: 1000000]
    #[arg(long, value_name = "N", requires = "accuracy")]
    pub max_triangles: Option<usize>,
}

impl Meshing {
    pub fn refinement(&self) -> Option<Refinement> {
        let mut refinement = Refinement::new(self.accuracy?);
        refinement.max_triangles = self.max_triangles.unwrap_or(refinement.max_triangles);
        Some(refinement)
    }
}

#[derive(Args)]
pub struct Capacitance {
    #[arg(help = MESH_HELP, required = true)]
    pub mesh: Vec<OsString>,
    /// The unit of the mesh's coordinates
    #[arg(long, value_enum, default_value_t = Unit::M)]
    pub unit: Unit,
    #[command(flatten)]
    pub surroundings: Surroundings,
    /// Write the mutual and ground capacitances as a SPICE subcircuit
    #[arg(long, value_name = "OUT.cir")]
    pub spice: Option<PathBuf>,
    /// Write the matrix in farads, with the names of the conductors
    #[arg(long, value_name = "OUT.csv")]
    pub csv: Option<PathBuf>,
    #[command(flatten)]
    pub places: Places,
    /// Write the points with the potential and the gradient of each conductor at 1 V
    #[arg(long, value_name = "OUT.csv", requires = "places")]
    pub fields: Option<PathBuf>,
    /// What makes one conductor [default: groups in FastCap and PATRAN files, and else components]
    #[arg(long, value_enum)]
    pub conductors: Option<Conductors>,
    #[command(flatten)]
    pub meshing: Meshing,
    /// Let --tol bound the relative error of the matrix instead of the residual
    #[arg(long, conflicts_with_all = ["accuracy", "verify", "verify_rows", "places"])]
    pub goal: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Options for files that can be read in two ways")]
pub struct Reading {
    /// The cells to take from a file with surfaces and solids [default: surfaces, or all with
    /// --dielectric]
    #[arg(long, value_enum)]
    pub cells: Option<Cells>,
    /// Take the groups from these cell tags: an array of VTK or PLY, entity, material or property
    #[arg(long, value_name = "NAME")]
    pub tags: Option<String>,
    /// Let this group keep its cells where groups overlap [default: the smaller group]
    #[arg(long, value_name = "GROUP")]
    pub prefer: Vec<String>,
    /// Weld vertices that lie together even if that joins bodies of different names
    #[arg(long)]
    pub weld_groups: bool,
    /// For `baca solve`, the names that have data. Those that are groups are preferred too.
    #[arg(skip)]
    pub with_data: Vec<String>,
    /// Meshes that a program holds, which take the place of the files with these names.
    #[arg(skip)]
    pub grids: std::sync::Arc<[(String, surface_mesh::Grid)]>,
}

impl Reading {
    /// The mesh in memory that has this `name`, if there is one.
    pub fn grid(&self, name: &std::ffi::OsStr) -> Option<&(String, surface_mesh::Grid)> {
        self.grids.iter().find(|own| *own.0 == *name)
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.cells = self.cells.map(|own| match own {
            Cells::Surfaces => CellKinds::Surfaces,
            Cells::Solids => CellKinds::Solids,
            Cells::All => CellKinds::All,
        });
        (options.tags, options.preferred) =
            (self.tags.clone(), [&self.prefer[..], &self.with_data].concat());
        options.welds_groups = self.weld_groups;
        options
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Cells {
    /// The triangles and polygons
    Surfaces,
    /// The boundaries of the solid cells
    Solids,
    /// Both; a named surface on a solid keeps its name
    All,
}

#[derive(Args)]
#[command(next_help_heading = "Solver options")]
pub struct Solver {
    /// How the matrix is approximated
    #[arg(long, value_enum, default_value_t = Method::Baca)]
    pub method: Method,
    /// How its far blocks are stored [default: whichever is quicker]
    #[arg(long, value_enum, value_name = "FORMAT")]
    pub matrix: Option<Matrix>,
    /// The relative residual against the true matrix; the error of the mesh comes on top [default:
    /// 1e-5, or a twentieth of --accuracy]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub tol: Option<f64>,
    /// Recompute the residual from accurate entries, on a sample of rows if the mesh is large
    #[arg(long)]
    pub verify: bool,
    /// As --verify, on this many rows
    #[arg(long, value_name = "ROWS")]
    pub verify_rows: Option<std::num::NonZeroUsize>,
    /// Cut every triangle into four, or every segment into two, this many times
    #[arg(long, value_name = "K", default_value_t = 0)]
    pub refine: u32,
    /// Write the mesh with the density and the local rank, for ParaView
    #[arg(short, long, value_name = "OUT.vtu")]
    pub output: Option<PathBuf>,
    /// Draw the mesh, coloured by the density
    #[arg(long, value_name = "OUT.svg")]
    pub plot_density: Option<PathBuf>,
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

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Matrix {
    /// Each has crosses of its own: an H-matrix
    Blocks,
    /// They share nested bases: an H²-matrix
    Nested,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Formulation {
    /// For the Neumann data; needs a closed surface
    Direct,
    /// For a single layer density; also for open surfaces
    Indirect,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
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
    /// Each named group, solid, object or FastCap conductor of the file
    Groups,
    /// Everything together
    All,
}
