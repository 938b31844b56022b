//! The fields of many electrodes from one run, against one run for each.

use super::process::Bench;
use super::shapes::write;
use anyhow::Result;
use bem_laplace::Mesh;

const ELECTRODES: usize = 30;
/// The runs of single electrodes that are timed: one at an end, one near it, and one in the middle.
const TIMED: [usize; 3] = [0, 3, 7];
/// Grids of 100 000 points: along the axis of the trap, and all around it.
const GRIDS: [(&str, &str); 2] = [
    ("in the slot", "0:16:250,-0.4:0.4:20,-0.4:0.4:20"),
    ("all around", "-1:17:100,-3:3:40,-1:1:25"),
];

/// A linear ion trap has two rows of plates, with a slot between them.
pub fn together_against_alone(bench: &Bench) -> Result<()> {
    let plate = |k: usize| {
        let (x0, y0) =
            (1.1 * (k % (ELECTRODES / 2)) as f64, if k < ELECTRODES / 2 { -2.0 } else { 0.5 });
        Mesh::cube(8)?.mapped(|[x, y, z]| [x0 + x, y0 + 1.5 * y, 0.2 * z - 0.1])
    };
    let mesh = write(
        &Mesh::joined(&(0..ELECTRODES).map(plate).collect::<Result<Vec<_>, _>>()?)?,
        bench.folder.path(),
    )?;
    println!(
        "| points | one run for all, s | of that on the points | a run for one, s | share of {ELECTRODES} runs |"
    );
    println!("|---|{}", "--:|".repeat(4));
    for (name, grid) in GRIDS {
        let alone = |k: usize| {
            let data = format!("--exterior --formulation indirect --dirichlet {k}=1 --dirichlet 0");
            bench.baca("solve", &mesh, &format!("{data} --grid {grid}"))
        };
        let together = bench.baca("capacitance", &mesh, &format!("--grid {grid}"));
        let runs = bench.fastest([together].into_iter().chain(TIMED.map(alone)).collect())?;
        let one = runs[1..].iter().map(|own| own.seconds).sum::<f64>() / TIMED.len() as f64;
        println!(
            "| {name} | {:.1} | {:.1} | {one:.2} | {:.2} |",
            runs[0].seconds,
            runs[0].output["seconds"]["points"].as_f64().unwrap_or(f64::NAN),
            runs[0].seconds / (ELECTRODES as f64 * one)
        );
    }
    println!();
    Ok(())
}
