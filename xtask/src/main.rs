//! `cargo xtask`: measurements that are too long for a test.

mod chart;
mod compare;
mod drawings;
mod files;
mod fluxes;
#[cfg(test)]
mod layers;
mod paper;
mod statistics;
mod truth;
mod versus_aca;
mod zoo;

use clap::Parser;

/// Measurements that are too long for a test.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Recompute the tables and figures of Bauer and Bebendorf's paper
    ReproduceTables(paper::Arguments),
    /// Measure time, memory and accuracy beside the peers
    Compare(compare::Arguments),
    #[command(hide = true)]
    PointKernel(compare::Child),
    /// Set BACA's defaults against ACA with the loosest accuracy that meets the same tolerance
    VersusAca(versus_aca::Arguments),
    /// Hold every claim of accuracy against dense matrices, over many kernels and point sets
    Zoo(zoo::Arguments),
    /// Hold the estimate of `capacitance --accuracy` against the true error, over many scenes
    Drawings(drawings::Arguments),
    /// The same for `solve --accuracy`, and for capacitances in the plane
    Fluxes(fluxes::Arguments),
}

fn main() -> anyhow::Result<()> {
    let filter = env_logger::Env::default().default_filter_or("warn,xtask=info");
    env_logger::Builder::from_env(filter).format_target(false).format_level(false).init();
    match Task::parse() {
        Task::ReproduceTables(arguments) => paper::run(&arguments),
        Task::Compare(arguments) => compare::run(&arguments),
        Task::PointKernel(child) => compare::run_child(&child),
        Task::VersusAca(arguments) => versus_aca::run(&arguments),
        Task::Drawings(arguments) => drawings::run(&arguments),
        Task::Fluxes(arguments) => fluxes::run(&arguments),
        Task::Zoo(arguments) => zoo::run(&arguments),
    }
}
