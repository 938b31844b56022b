//! Real extraction jobs with dielectrics, beside FasterCap.

use super::fastercap::{matrix, run_peer};
use super::process::{Bench, Run};
use crate::drawings::difference;
use anyhow::{Context, Result};
use ndarray::Array2;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The folder of each job's list file, and the values of `-a` that FasterCap runs with.
const JOBS: [(&str, &[f64]); 4] = [
    ("two_wires", &[0.05, 0.01]),
    ("plates", &[0.05]),
    ("inverter", &[0.05]),
    ("six_wires/M1", &[0.05]),
];
/// The other options that KLayout-PEX gives FasterCap.
const CLIENT_OPTIONS: &str = "-d0.5 -m0.5 -f2 -ap";
/// A run of FasterCap is ended after this time.
const PATIENCE: Duration = Duration::from_secs(60);
/// A job without a reference is held against baca at this accuracy.
const REFERENCE_ACCURACY: f64 = 3e-3;

fn list_in(folder: &Path) -> Result<PathBuf> {
    let entries = folder.read_dir().with_context(|| format!("cannot read {}", folder.display()))?;
    let lists = entries
        .flatten()
        .map(|own| own.path())
        .filter(|own| own.extension().is_some_and(|own| own == "lst"));
    lists.min().with_context(|| format!("{} has no list file", folder.display()))
}

/// The matrix that `references` has for the job of this `name`.
fn reference(references: &[Value], name: &str) -> Option<Array2<f64>> {
    let own = references
        .iter()
        .find(|own| own["file"].as_str().is_some_and(|file| Path::new(file).starts_with(name)))?;
    matrix(own).ok()
}

/// The `folder` has the [`JOBS`], and a `reference.json` with the true matrices of some.
pub fn beside_fastercap(bench: &Bench, folder: Option<&Path>) -> Result<()> {
    let (Some(program), Some(folder)) = (std::env::var_os("FASTERCAP"), folder) else {
        println!("Skipped: set FASTERCAP to a binary of FasterCap, and give --chips.\n");
        return Ok(());
    };
    let references: Vec<Value> =
        serde_json::from_slice(&std::fs::read(folder.join("reference.json"))?)?;
    println!(
        "| job | baca at 1e-2: seconds | peak MiB | error | estimate | largest coupling | FasterCap | seconds | error | time ratio |"
    );
    println!("|---|--:|--:|--:|--:|--:|---|--:|--:|--:|");
    for (name, settings) in JOBS {
        let list = list_in(&folder.join(name))?;
        let baca =
            |accuracy: f64| bench.baca("capacitance", &list, &format!("--accuracy {accuracy:e}"));
        let truth = reference(&references, name)
            .map_or_else(|| matrix(&Run::of(&mut baca(REFERENCE_ACCURACY))?.output), Ok)?;
        let ours = bench.fastest(vec![baca(1e-2)])?.remove(0);
        let own = matrix(&ours.output)?;
        let couplings = own
            .indexed_iter()
            .filter(|((i, j), _)| i != j)
            .map(|((i, j), entry)| entry / (own[[i, i]] * own[[j, j]]).sqrt());
        let mut cells = format!(
            "`{name}` | {:.2} | {:.0} | {:.1e} | {:.1e} | {:.1e}",
            ours.seconds,
            ours.peak_mebibytes,
            difference(own.view(), truth.view()),
            ours.number("estimated_error")?,
            couplings.fold(f64::NEG_INFINITY, f64::max)
        );
        for setting in settings {
            let outcome = run_peer(
                &program,
                &list,
                &format!("-a{setting} {CLIENT_OPTIONS}"),
                &truth,
                PATIENCE,
            )?;
            let theirs =
                outcome.map_or(format!("no end after {} | |", PATIENCE.as_secs()), |peer| {
                    format!(
                        "{:.2} | {:.1e} | {:.1}",
                        peer.seconds,
                        peer.error,
                        peer.seconds / ours.seconds
                    )
                });
            println!(
                "| {} | `-a{setting}` | {theirs} |",
                std::mem::replace(&mut cells, "| | | | |".into())
            );
        }
    }
    println!();
    Ok(())
}
