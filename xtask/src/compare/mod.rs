//! `compare`: time, memory and accuracy beside the peers, and against the machine's limits.

mod capacitance;
mod chips;
mod electrodes;
mod fastercap;
mod formats;
mod methods;
mod mixed;
mod mpi;
mod points;
mod process;
mod product;
mod scaling;
mod shapes;
mod storage;

pub use points::{Child, run_child};

use anyhow::Result;
use process::Bench;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// The time to a true capacitance beside FasterCap, whose binary the variable FASTERCAP names
    Fastercap,
    /// Chips with dielectrics beside FasterCap, from the folder --chips
    Chips,
    /// True capacitances of larger drawings
    Drawings,
    /// Capacitances beside FastCap2
    Fastcap,
    /// Small meshes beside bempp-cl and NGSolve
    Small,
    /// A point kernel beside hmat-oss
    Points,
    /// The product against the memory's bandwidth
    Product,
    /// Storage in half the bits, and recompression, against neither
    Storage,
    /// Nested bases against blocks, and against the build --against
    Formats,
    /// Adaptive nested bases against uniform ones
    Adaptivity,
    /// BACA against ACA, and the direct against the indirect formulation
    Methods,
    /// The goal-oriented mode against the default
    Goal,
    /// The fields of 30 electrodes from one run, against one run for each
    Electrodes,
    /// Neumann, Robin and mixed problems against the Dirichlet problem
    Mixed,
    /// Several MPI processes against one
    Ranks,
    /// Spheres up to 1 310 720 triangles, which takes 2 GiB
    Scaling,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The parts to run [default: all but ranks and scaling]
    #[arg(value_enum)]
    parts: Vec<Part>,
    /// The Python that has the peers: pip install fastcap2 bempp-cl ngsolve
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// The programs of a table run in turn this many times, and the fastest run counts
    #[arg(long, default_value = "3")]
    rounds: std::num::NonZeroUsize,
    /// The folder with the list files of the part chips [default: ../shared/chips]
    #[arg(long, value_name = "FOLDER")]
    chips: Option<PathBuf>,
    /// Another binary of baca, which the part formats times too
    #[arg(long, value_name = "BINARY")]
    against: Option<PathBuf>,
    /// Draw the scaling to this file
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let bench = Bench::new(&arguments.python, arguments.rounds.get())?;
    let beside = PathBuf::from(process::ROOT).join("../shared/chips");
    let usual = [
        Part::Fastercap,
        Part::Chips,
        Part::Drawings,
        Part::Fastcap,
        Part::Small,
        Part::Points,
        Part::Product,
        Part::Storage,
        Part::Formats,
        Part::Adaptivity,
        Part::Methods,
        Part::Goal,
        Part::Electrodes,
        Part::Mixed,
    ];
    let mut parts =
        if arguments.parts.is_empty() { usual.to_vec() } else { arguments.parts.clone() };
    // Two parts run in this process, whose peak of memory each later child would inherit.
    parts.sort_by_key(|&part| matches!(part, Part::Product | Part::Storage));
    for part in parts {
        match part {
            Part::Fastercap => fastercap::time_to_error(&bench, arguments.rounds.get())?,
            Part::Chips => chips::beside_fastercap(
                &bench,
                arguments.chips.as_deref().or(beside.exists().then_some(&beside)),
            )?,
            Part::Drawings => fastercap::on_drawings(&bench)?,
            Part::Fastcap => capacitance::beside_fastcap(&bench)?,
            Part::Small => capacitance::beside_galerkin_peers(&bench)?,
            Part::Points => points::beside_hmat_oss(&bench)?,
            Part::Product => product::against_bandwidth()?,
            Part::Storage => storage::with_and_without_savings(arguments.rounds.get())?,
            Part::Formats => formats::against_each_other(&bench, arguments.against.as_deref())?,
            Part::Adaptivity => formats::adaptive_against_uniform(&bench)?,
            Part::Methods => methods::against_each_other(&bench)?,
            Part::Goal => capacitance::goal_against_residual(&bench)?,
            Part::Electrodes => electrodes::together_against_alone(&bench)?,
            Part::Mixed => mixed::against_dirichlet(&bench)?,
            Part::Ranks => mpi::on_spheres(&bench)?,
            Part::Scaling => scaling::on_spheres(&bench, arguments.plot.as_deref())?,
        }
    }
    Ok(())
}
