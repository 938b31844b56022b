//! `cargo xtask`: measurements that are too long for a test.

mod paper;
mod truth;
mod versus_aca;

use clap::Parser;

/// Measurements that are too long for a test.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Recompute the tables and figures of Bauer and Bebendorf's paper
    ReproduceTables(paper::Arguments),
    /// Set BACA's defaults against ACA with the loosest accuracy that meets the same tolerance
    VersusAca(versus_aca::Arguments),
}

fn main() -> anyhow::Result<()> {
    let filter = env_logger::Env::default().default_filter_or("warn,xtask=info");
    env_logger::Builder::from_env(filter).format_target(false).format_level(false).init();
    match Task::parse() {
        Task::ReproduceTables(arguments) => paper::run(&arguments),
        Task::VersusAca(arguments) => versus_aca::run(&arguments),
    }
}
