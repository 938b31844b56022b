//! The command line.

use bem_laplace::{Formula, Side};
use clap::{Args, Parser, Subcommand, ValueEnum};
use ndarray::Array2;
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
    /// Solve the Dirichlet problem, and evaluate the potential and its gradient
    Solve(Solve),
    /// Compute the Maxwell capacitance matrix of conductors
    Capacitance(Capacitance),
    /// Describe a mesh, and the memory that a solve on it would need
    Info {
        #[arg(help = MESH_HELP)]
        mesh: OsString,
        #[command(flatten)]
        reading: Reading,
    },
}

const MESH_HELP: &str = "A file (MSH, STL, OBJ, PLY, OFF, VTK, VTU, Nastran, Abaqus, UNV, Medit, PATRAN, FastCap), sphere:L (20·4^L triangles) or cube:M (12·M² triangles)";

#[derive(Args)]
pub struct Solve {
    #[arg(help = format!("{MESH_HELP}; in the plane, a file of lines or circle:N"))]
    pub mesh: OsString,
    #[command(flatten)]
    pub data: Data,
    /// The field or column of the --dirichlet-file, if it has several
    #[arg(long, value_name = "NAME", conflicts_with_all = ["source", "dirichlet"])]
    pub field: Option<String>,
    /// Solve outside the surface instead of inside
    #[arg(long)]
    pub exterior: bool,
    /// The integral equation
    #[arg(long, value_enum, default_value_t = Formulation::Direct)]
    pub formulation: Formulation,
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
}

impl Solve {
    pub fn reading(&self) -> Reading {
        let with_data = self.data.dirichlet.iter().filter_map(|own| own.0.clone()).collect();
        Reading { with_data: Some(with_data), ..self.reading.clone() }
    }

    pub fn side(&self) -> Side {
        if self.exterior { Side::Exterior } else { Side::Interior }
    }
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct Data {
    /// Take the data of a point source outside the domain, and report the error
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    pub source: Option<([f64; 2], Option<f64>)>,
    /// Take the data from a formula in x, y and z; repeat it with NAME= in front for each group
    #[arg(long, value_name = "[NAME=]FORMULA", allow_hyphen_values = true, value_parser = named_formula)]
    pub dirichlet: Vec<(Option<String>, Formula)>,
    /// Take the data from a table, or from a field in an MSH, PLY, VTK or VTU file
    #[arg(long, value_name = "FILE")]
    pub dirichlet_file: Option<PathBuf>,
}

#[derive(Args)]
pub struct Capacitance {
    #[arg(help = MESH_HELP, required = true)]
    pub mesh: Vec<OsString>,
    /// The unit of the mesh's coordinates
    #[arg(long, value_enum, default_value_t = Unit::M)]
    pub unit: Unit,
    /// The relative permittivity outside everything [default: 1, or that of a FastCap list]
    #[arg(long, value_name = "EPS", allow_hyphen_values = true, value_parser = positive)]
    pub permittivity: Option<f64>,
    /// Make a volume, a closed surface or a whole file a dielectric; repeat it for each
    #[arg(long, value_name = "GROUP=EPS", value_parser = named_permittivity)]
    pub dielectric: Vec<(String, f64)>,
    /// Let this conductor float: it has no net charge, and is left out of the matrix; repeat it for each
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub floating: Vec<String>,
    /// Add an endless grounded plane at this height, which needs no mesh
    #[arg(long, value_name = "z=Z", value_parser = height)]
    pub ground_plane: Option<f64>,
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
    /// Refine the mesh where it matters, until its estimated relative error is below E
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    pub accuracy: Option<f64>,
    /// Let --tol bound the relative error of the matrix instead of the residual
    #[arg(long, conflicts_with_all = ["accuracy", "verify", "verify_rows", "places"])]
    pub goal: bool,
    /// Give up on --accuracy beyond this many triangles [default: 1000000]
    #[arg(long, value_name = "N", requires = "accuracy")]
    pub max_triangles: Option<usize>,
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
    /// For `baca solve`, the names that have a formula. Those that are groups are preferred too.
    #[arg(skip)]
    pub with_data: Option<Vec<String>>,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.cells = self.cells.map(|own| match own {
            Cells::Surfaces => CellKinds::Surfaces,
            Cells::Solids => CellKinds::Solids,
            Cells::All => CellKinds::All,
        });
        (options.tags, options.preferred) = (
            self.tags.clone(),
            [&self.prefer[..], self.with_data.as_deref().unwrap_or_default()].concat(),
        );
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
    /// Draw the surface, coloured by the density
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

impl From<Formulation> for bem_laplace::Formulation {
    fn from(own: Formulation) -> Self {
        if own == Formulation::Direct { Self::Direct } else { Self::Indirect }
    }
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

fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value| (1e-100..1e100).contains(value))
        .ok_or_else(|| "expected a positive number".into())
}

fn named_permittivity(text: &str) -> Result<(String, f64), String> {
    let (name, value) =
        text.rsplit_once('=').ok_or("expected a name and a permittivity, such as oxide=3.9")?;
    Ok((name.trim().into(), positive(value.trim())?))
}

fn height(text: &str) -> Result<f64, &'static str> {
    let value = text.split_once('=').filter(|own| own.0.trim().eq_ignore_ascii_case("z"));
    value
        .and_then(|own| number(own.1))
        .ok_or("expected z= and a height in the unit of the mesh, such as z=0")
}

fn point(text: &str) -> Result<([f64; 2], Option<f64>), &'static str> {
    match text.split(',').map(number).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[x, y]) => Ok(([x, y], None)),
        Some(&[x, y, z]) => Ok(([x, y], Some(z))),
        _ => Err(
            "expected three numbers with commas between them, such as 1.5,0,0, or two in the plane",
        ),
    }
}

fn number(word: &str) -> Option<f64> {
    word.trim().parse().ok().filter(|x: &f64| x.is_finite())
}

/// Parses `[NAME=]FORMULA`. The name ends at the last equals sign that is not part of a comparison.
fn named_formula(text: &str) -> Result<(Option<String>, Formula), bem_laplace::Error> {
    match text.rmatch_indices('=').find(|&(at, _)| !text[..at].ends_with(['<', '>'])) {
        Some((at, _)) => Ok((Some(text[..at].trim().into()), text[at + 1..].parse()?)),
        None => Ok((None, text.parse()?)),
    }
}

/// The grid of `--grid`: for each axis, its two ends and its number of points.
#[derive(Clone)]
pub struct Grid(Vec<(f64, f64, usize)>);

impl Grid {
    /// The most points of a grid, so that a mistyped count cannot exhaust the memory.
    const MAX_POINTS: usize = 20_000_000;

    fn parse(text: &str) -> Result<Self, String> {
        let axis = |text: &str| match text.split(':').collect::<Vec<_>>()[..] {
            [at] => Some((number(at)?, number(at)?, 1)),
            [from, to, count] => {
                Some((number(from)?, number(to)?, count.trim().parse().ok().filter(|&n| n > 1)?))
            }
            _ => None,
        };
        let axes: Option<Vec<_>> = text.split(',').map(axis).collect();
        let axes = axes.filter(|axes| matches!(axes.len(), 2 | 3)).ok_or(
            "expected three axes (two in the plane) with commas between them, each a number or FROM:TO:COUNT with a COUNT of 2 or more",
        )?;
        if axes.iter().fold(1, |total: usize, axis| total.saturating_mul(axis.2)) > Self::MAX_POINTS
        {
            return Err(format!("a grid has at most {} points", Self::MAX_POINTS));
        }
        Ok(Self(axes))
    }

    /// The points of the grid, one per row, with x running fastest.
    pub fn points(&self, is_plane: bool) -> anyhow::Result<Array2<f64>> {
        match self.0.get(2) {
            Some(&z) => anyhow::ensure!(
                !is_plane || z == (0.0, 0.0, 1),
                "bad --grid: a mesh of lines lies in the plane z = 0"
            ),
            None => anyhow::ensure!(is_plane, "bad --grid: expected three axes"),
        }
        let strides = [1, self.0[0].2, self.0[0].2 * self.0[1].2];
        let shape = (self.0.iter().map(|axis| axis.2).product(), self.0.len());
        Ok(Array2::from_shape_fn(shape, |(row, axis)| {
            let (from, to, count) = self.0[axis];
            let share = (row / strides[axis] % count) as f64 / (count - 1).max(1) as f64;
            from * (1.0 - share) + to * share
        }))
    }
}
