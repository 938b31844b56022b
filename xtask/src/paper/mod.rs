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

/// The run itself fails unless the claims hold.
#[test]
fn table_1_meets_its_claims_and_is_written_with_its_keys() {
    let folder = tempfile::tempdir().unwrap();
    run(&Arguments { full: false, table: Some("1".into()), out: Some(folder.path().into()) })
        .unwrap();

    let json = std::fs::read(folder.path().join("table1.json")).unwrap();
    let rows: Vec<row::Row> = serde_json::from_slice(&json).unwrap();
    assert!(rows.len() == 4 && claims::check_table_1(&rows).is_ok());
    for key in ["source_x", "baca_mib", "aca_mib", "baca_error", "aca_error", "eps", "residual"] {
        assert!(rows.iter().all(|row| row[key].is_f64()), "{key}");
    }
}
