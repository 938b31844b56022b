//! baca's methods and formulations against each other.

use super::process::{Bench, Run};
use super::shapes::write;
use anyhow::Result;

/// The field of a source at (1.1, 0, 0). As a formula, it spares the solve the measuring of errors.
const NEAR_SOURCE: &str = "--dirichlet 1/hypot(x-1.1,hypot(y,z))";

pub fn against_each_other(bench: &Bench) -> Result<()> {
    let ellipsoid = write(&crate::paper::ellipsoid(30_642)?, bench.folder.path())?;
    let indirect = format!("{NEAR_SOURCE} --formulation indirect ");
    let nearer = indirect.replace("1.1", "1.05");
    println!(
        "| seconds (verified residual) | BACA | ACA | ACA tuned | tuned over BACA |\n|---|--:|--:|--:|--:|"
    );
    for (name, task, mesh, options, tolerance) in [
        ("`sphere:5`, capacitance", "capacitance", "sphere:5".as_ref(), "", 1e-4),
        ("ellipsoid, capacitance", "capacitance", ellipsoid.as_os_str(), "", 1e-4),
        ("`sphere:5`, near source", "solve", "sphere:5".as_ref(), &indirect[..], 1e-5),
        ("`sphere:6`, source at 1.05", "solve", "sphere:6".as_ref(), &nearer[..], 1e-5),
        ("ellipsoid, near source", "solve", ellipsoid.as_os_str(), &indirect[..], 1e-5),
    ] {
        let command = |method: &str, tolerance: f64, more: &str| {
            bench.baca(
                task,
                mesh,
                &format!("{options}--matrix blocks --method {method} --tol {tolerance}{more}"),
            )
        };
        let verified = |method, tolerance| {
            Run::of(&mut command(method, tolerance, " --verify-rows 300"))?
                .number("verified_residual")
        };
        let (ours, plain) = (verified("baca", tolerance)?, verified("aca", tolerance)?);
        // ACA's tolerance is loosened for as long as its true residual stays below BACA's.
        let (mut loose, mut reached) = (tolerance, plain);
        while let Some(next) = Some(verified("aca", 1.4 * loose)?).filter(|&next| next <= ours) {
            (loose, reached) = (1.4 * loose, next);
        }
        let commands = [("baca", tolerance), ("aca", tolerance), ("aca", loose)];
        let runs = bench
            .fastest(commands.map(|(method, tolerance)| command(method, tolerance, "")).into())?;
        let cells = runs
            .iter()
            .zip([ours, plain, reached])
            .map(|(run, residual)| format!("{:.2} ({residual:.1e})", run.seconds));
        println!(
            "| {name} | {} | {:.2} |",
            cells.collect::<Vec<_>>().join(" | "),
            runs[2].seconds / runs[0].seconds
        );
    }

    println!(
        "\n| `solve sphere:5`, seconds | direct | indirect | ratio | K·g | assembly of V | direct: 103 823 points more |\n|---|--:|--:|--:|--:|--:|--:|"
    );
    for data in [NEAR_SOURCE, "--source 1.1,0,0"] {
        let axis = "-0.7:0.7:47";
        let more =
            ["direct".into(), "indirect".into(), format!("direct --grid {axis},{axis},{axis}")];
        let command =
            |more: String| bench.baca("solve", "sphere:5", &format!("{data} --formulation {more}"));
        let runs = bench.fastest(more.map(command).into())?;
        let seconds =
            |run: usize, key: &str| runs[run].output["seconds"][key].as_f64().unwrap_or(f64::NAN);
        let (direct, indirect) = (runs[0].seconds, runs[1].seconds);
        // Both formulations integrate the data, so the difference is the time of K·g.
        let double_layer = seconds(0, "right_hand_side") - seconds(1, "right_hand_side");
        println!(
            "| `{data}` | {direct:.2} | {indirect:.2} | {:.1} | {double_layer:.3} | {:.3} | {:.2} |",
            direct / indirect,
            seconds(0, "assembly"),
            seconds(2, "points")
        );
    }
    println!();
    Ok(())
}
