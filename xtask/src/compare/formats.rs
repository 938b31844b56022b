//! Nested bases against blocks, adaptive against uniform, and both against another build.

use super::process::{Bench, Run};
use super::shapes::{cube_grid, graded_bus, write};
use anyhow::Result;
use std::path::Path;
use std::process::Command;

/// What is solved: a name, a command, a mesh or its maker, and further options.
type Case = (&'static str, &'static str, fn(&Path) -> Result<std::path::PathBuf>, &'static str);

const SOURCE: &str = "--dirichlet 1/hypot(x-1.1,hypot(y,z)) --formulation indirect ";
const CASES: [Case; 7] = [
    ("`sphere:6`", "capacitance", |_| Ok("sphere:6".into()), ""),
    ("`sphere:7`", "capacitance", |_| Ok("sphere:7".into()), ""),
    ("`cube:100`", "capacitance", |_| Ok("cube:100".into()), ""),
    ("`sphere:6`, source at 1.1", "solve", |_| Ok("sphere:6".into()), SOURCE),
    ("graded 6 × 6 bus", "capacitance", |folder| write(&graded_bus(6)?, folder), ""),
    ("the same, refined", "capacitance", |folder| write(&graded_bus(6)?, folder), "--refine 1 "),
    ("400 cubes", "capacitance", |folder| write(&cube_grid(20)?, folder), ""),
];
const TOLERANCE: f64 = 1e-4;

/// The `other` binary, if there is one, runs with its defaults.
pub fn against_each_other(bench: &Bench, other: Option<&Path>) -> Result<()> {
    println!(
        "| at {TOLERANCE:e} | matrix | seconds | peak MiB | stored kB each | entries each | iterations | verified residual |"
    );
    println!("|---|---|{}", "--:|".repeat(6));
    for (name, task, mesh, options) in CASES {
        let mesh = mesh(bench.folder.path())?;
        let command = |more: &str| {
            bench.baca(task, &mesh, format!("{options}--tol {TOLERANCE} {more}").trim_end())
        };
        let mut commands = vec![command("--matrix blocks"), command("--matrix nested")];
        commands.extend(other.map(|binary| {
            let mut own = Command::new(binary);
            own.args(command("").get_args());
            own
        }));
        let chosen = Run::of(&mut command(""))?.output["matrix"].clone();
        for (run, label) in bench.fastest(commands)?.iter().zip(["blocks", "nested", "other build"])
        {
            let verified = match label {
                "other build" => String::new(),
                _ => format!("{:.1e}", verified(command(&format!("--matrix {label}")))?),
            };
            let each = |key| Ok::<_, anyhow::Error>(run.number(key)? / run.number("triangles")?);
            println!(
                "| {} | {label}{} | {:.2} | {:.0} | {:.2} | {:.0} | {} | {verified} |",
                if label == "blocks" { name } else { "" },
                if chosen == label { " (default)" } else { "" },
                run.seconds,
                run.peak_mebibytes,
                1e-3 * each("storage_bytes")?,
                each("entries_computed")?,
                run.output["krylov_iterations"],
            );
        }
    }
    println!();
    Ok(())
}

/// Each method of nested bases gets the loosest tolerance whose verified residual is small enough,
/// which a user could not know beforehand.
pub fn adaptive_against_uniform(bench: &Bench) -> Result<()> {
    println!(
        "| nested bases, verified to {TOLERANCE:e} | adaptive: stored kB each | seconds | uniform: stored kB each | seconds | ratio of storage |"
    );
    println!("|---|{}", "--:|".repeat(5));
    for (name, task, mesh, options) in [0, 2, 3, 4].map(|k| CASES[k]) {
        let mesh = mesh(bench.folder.path())?;
        let best = |method: &str| {
            let command = |tolerance: f64| {
                bench.baca(
                    task,
                    &mesh,
                    &format!("{options}--matrix nested --method {method} --tol {tolerance}"),
                )
            };
            let mut tolerance = TOLERANCE;
            while verified(command(1.25 * tolerance))? <= TOLERANCE {
                tolerance *= 1.25;
            }
            Ok::<_, anyhow::Error>(command(tolerance))
        };
        let runs = bench.fastest(vec![best("baca")?, best("aca")?])?;
        let stored = |k: usize| {
            Ok::<_, anyhow::Error>(
                1e-3 * runs[k].number("storage_bytes")? / runs[k].number("triangles")?,
            )
        };
        let (adaptive, uniform) = (stored(0)?, stored(1)?);
        println!(
            "| {name} | {adaptive:.2} | {:.2} | {uniform:.2} | {:.2} | {:.2} |",
            runs[0].seconds,
            runs[1].seconds,
            uniform / adaptive
        );
    }
    println!();
    Ok(())
}

fn verified(mut command: Command) -> Result<f64> {
    Run::of(command.args(["--verify-rows", "300"]))?.number("verified_residual")
}
