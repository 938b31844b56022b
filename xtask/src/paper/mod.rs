//! `reproduce-tables`: section 5 of Bauer and Bebendorf's paper, recomputed.

mod case;
mod charts;
mod claims;
mod experiments;
mod mesh_picture;
mod output;
mod preset;
mod row;
mod tables;

pub use preset::ellipsoid;

use anyhow::Result;
use output::Output;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// Run every size, which takes about 15 minutes
    #[arg(long)]
    full: bool,
    /// Run one table; `times` holds the time ratios by source position
    #[arg(long, value_name = "N", value_parser = tables::TABLES.map(|table| table.name))]
    table: Option<String>,
    /// Also write JSON, CSV, Markdown and the figures to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut output = Output::new(arguments.out.clone(), arguments.table.clone())?;
    println!("Each cell shows our figure, and the paper's in brackets.\n");
    for (names, experiment) in experiments::ALL {
        if names.iter().any(|name| output.wants(name)) {
            experiment(&mut output, arguments.full)?;
            output.print(names)?;
        }
    }
    charts::speedups(&output)?;
    claims::check_table_1(&output.rows("1"))
}
