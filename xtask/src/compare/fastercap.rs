//! The time to a true capacitance, beside FasterCap.

use super::process::{Bench, Run};
use super::shapes::write;
use crate::drawings::bodies::{block, bus, disguise};
use crate::drawings::difference;
use anyhow::{Context, Result};
use bem_laplace::Mesh;
use ndarray::Array2;
use std::ffi::OsStr;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The true errors at which times are compared.
const ERRORS: [f64; 2] = [1e-2, 1e-3];
/// The accuracy of the references, which are baca's.
const REFERENCE_ACCURACY: f64 = 1e-4;
/// A run of FasterCap is ended after this time, and its finer settings are not tried.
const PATIENCE: Duration = Duration::from_secs(10);
/// 4π·ε₀ in farads per metre.
const UNIT: f64 = 1.112_650_056e-10;

/// The settings of FasterCap, from coarse to fine: automatic, and with one fixed mesh.
const LADDERS: [&[&str]; 2] = [
    &[
        "-a0.05 -ap",
        "-a0.02 -ap",
        "-a0.01 -ap",
        "-a0.005 -ap",
        "-a0.002 -ap",
        "-a0.001 -ap",
        "-a0.0005 -ap",
    ],
    &[
        "-m0.05",
        "-m0.02",
        "-m0.01",
        "-m0.005",
        "-m0.002",
        "-m0.001 -t0.001",
        "-m0.0005 -t0.001",
        "-m0.0002 -t0.001",
        "-m0.0001 -t0.001",
    ],
];

/// One setting of a program.
pub struct Outcome {
    setting: String,
    pub seconds: f64,
    pub error: f64,
}

fn crossing(length: f64) -> Result<Mesh> {
    let (along, across) = ([-0.5 * length, 0.5 * length], [-0.5, 0.5]);
    Ok(Mesh::joined(&[block(along, across, [0.0, 1.0])?, block(across, along, [1.5, 2.5])?])?)
}

fn scenes() -> Result<Vec<(&'static str, Mesh)>> {
    let unit = [0.0, 1.0];
    let plates = [block(unit, unit, [0.0; 2])?, block(unit, unit, [0.01; 2])?];
    let wire = [
        block([-5.0, 5.0], [-0.5, 0.5], [1.0, 2.0])?,
        block([-500.0, 500.0], [-500.0, 500.0], [0.0; 2])?,
    ];
    Ok(vec![
        ("cube", block(unit, unit, unit)?),
        ("2 × 2 bus", bus(2)?),
        ("6 × 6 bus", bus(6)?),
        ("plates, gap 0.01", Mesh::joined(&plates)?),
        ("wire over a plane", Mesh::joined(&wire)?),
        ("crossing of length 1000", crossing(1000.0)?),
    ])
}

/// The capacitances in an `output` of baca.
pub fn matrix(output: &serde_json::Value) -> Result<Array2<f64>> {
    let rows: Vec<Vec<f64>> = serde_json::from_value(output["capacitance"].clone())?;
    Ok(Array2::from_shape_vec((rows.len(), rows.len()), rows.concat())?)
}

/// Writes the components of a mesh of boxes and rectangles as FasterCap likes them best, with one
/// panel for each face.
fn write_panels(mesh: &Mesh, folder: &Path) -> Result<PathBuf> {
    let (mut text, components) = (String::from("0 scene\n"), mesh.components());
    for t in (0..mesh.len()).step_by(2) {
        // The fourth corner lies opposite the one that the second triangle lacks.
        let (mut corners, other) = (mesh.corners(t), mesh.corners(t + 1));
        let (own, fourth) = (
            corners.iter().position(|own| !other.contains(own)),
            other.iter().find(|own| !corners.contains(own)),
        );
        let fourth = *fourth.context("no rectangle")?;
        corners.rotate_left(own.context("no rectangle")?);
        write!(text, "Q c{}", components.of_triangle()[t])?;
        [corners[0], corners[1], fourth, corners[2]]
            .iter()
            .flat_map(|own| own.0)
            .try_for_each(|x| write!(text, " {x}"))?;
        text.push('\n');
    }
    let path = folder.join("scene.qui");
    std::fs::write(&path, text)?;
    Ok(path)
}

/// The last matrix of so many `conductors` in FasterCap's `output`.
fn last_matrix(output: &str, conductors: usize) -> Option<Array2<f64>> {
    let rows = output.rsplit_once("Dimension")?.1.lines().skip(1).take(conductors);
    let entries = rows
        .flat_map(|row| row.split_whitespace().skip(1))
        .map(|own| Some(own.parse::<f64>().ok()? / UNIT));
    Array2::from_shape_vec((conductors, conductors), entries.collect::<Option<_>>()?).ok()
}

/// One run of FasterCap, unless it fails or takes longer than the `patience`.
pub fn run_peer(
    program: &OsStr,
    scene: &Path,
    setting: &str,
    truth: &Array2<f64>,
    patience: Duration,
) -> Result<Option<Outcome>> {
    let (log, started) = (tempfile::NamedTempFile::new()?, Instant::now());
    let mut command = Command::new(program);
    command
        .arg("-b")
        .arg(scene)
        .args(setting.split(' '))
        .stdout(log.reopen()?)
        .stderr(Stdio::null());
    let mut child = command.spawn().with_context(|| format!("cannot run {}", program.display()))?;
    while child.try_wait()?.is_none() {
        if started.elapsed() > patience {
            child.kill()?;
            return Ok(child.wait().map(|_| None)?);
        }
        std::thread::sleep(Duration::from_micros(500));
    }
    let seconds = started.elapsed().as_secs_f64();
    let matrix = last_matrix(&String::from_utf8_lossy(&std::fs::read(log)?), truth.nrows());
    Ok(matrix.map(|own| Outcome {
        setting: setting.into(),
        seconds,
        error: difference(own.view(), truth.view()),
    }))
}

/// The best of some rounds for each setting, until one is too slow or meets all [`ERRORS`].
fn climb(
    program: &OsStr,
    scene: &Path,
    ladder: &[&str],
    truth: &Array2<f64>,
    rounds: usize,
) -> Result<Vec<Outcome>> {
    let mut outcomes = Vec::new();
    for setting in ladder {
        let Some(mut best) = run_peer(program, scene, setting, truth, PATIENCE)? else { break };
        for _ in (1..rounds).filter(|_| best.error <= ERRORS[0]) {
            let again = run_peer(program, scene, setting, truth, PATIENCE)?;
            best.seconds = again.map_or(best.seconds, |own| own.seconds.min(best.seconds));
        }
        log::debug!("{setting}: {:.1e} after {:.3} s", best.error, best.seconds);
        let is_done = best.error <= ERRORS[1];
        outcomes.push(best);
        if is_done {
            break;
        }
    }
    Ok(outcomes)
}

/// The quickest of the `outcomes` that is within an `error`, and its cell of the table.
fn quickest(outcomes: &[Outcome], error: f64) -> (Option<f64>, String) {
    let within = outcomes
        .iter()
        .filter(|own| own.error <= error)
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let closest = outcomes.iter().map(|own| own.error).fold(f64::INFINITY, f64::min);
    let cell = |own: &Outcome| format!("{:.3} (`{}`)", own.seconds, own.setting);
    (within.map(|own| own.seconds), within.map_or(format!("at best {closest:.1e}"), cell))
}

/// Each program gets the quickest of its settings that is within the error.
pub fn time_to_error(bench: &Bench, rounds: usize) -> Result<()> {
    let Some(program) = std::env::var_os("FASTERCAP") else {
        println!("Skipped: set FASTERCAP to a binary of FasterCap.\n");
        return Ok(());
    };
    println!(
        "| scene | true error | baca, asked for that | baca, best setting | FasterCap, automatic | FasterCap, best fixed mesh | ratio of the best |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (name, mesh) in scenes()? {
        let scene = write_panels(&mesh, bench.folder.path())?;
        let baca =
            |accuracy: f64| bench.baca("capacitance", &scene, &format!("--accuracy {accuracy:e}"));
        let (truth, accuracies) = (
            matrix(&Run::of(&mut baca(REFERENCE_ACCURACY))?.output)?,
            [5e-2, 2e-2, 1e-2, 5e-3, 3e-3, 2e-3, 1e-3],
        );
        let outcome = |(run, accuracy): (&Run, f64)| {
            Ok(Outcome {
                setting: format!("{accuracy:e}"),
                seconds: run.seconds,
                error: difference(matrix(&run.output)?.view(), truth.view()),
            })
        };
        let ours = bench
            .fastest(accuracies.map(baca).into())?
            .iter()
            .zip(accuracies)
            .map(outcome)
            .collect::<Result<Vec<_>>>()?;
        let [automatic, fixed] =
            LADDERS.map(|ladder| climb(&program, &scene, ladder, &truth, rounds));
        let (automatic, fixed) = (automatic?, fixed?);
        for error in ERRORS {
            let asked = accuracies.iter().position(|&own| own == error).context("not asked for")?;
            let [own, automatic, fixed] =
                [&ours, &automatic, &fixed].map(|outcomes| quickest(outcomes, error));
            let best = [automatic.0, fixed.0].into_iter().flatten().reduce(f64::min);
            let ratio = best
                .zip(own.0)
                .map_or("–".into(), |(theirs, own)| format!("{:.1}", theirs / own));
            println!(
                "| {name} | {error:e} | {:.3} | {} | {} | {} | {ratio} |",
                ours[asked].seconds, own.1, automatic.1, fixed.1
            );
        }
    }
    println!();
    Ok(())
}

/// Larger jobs, as drawn and in disguise.
pub fn on_drawings(bench: &Bench) -> Result<()> {
    println!(
        "| scene | `--accuracy` | unknowns | levels | seconds | peak MiB | seconds if turned and cut at random |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let cube = Mesh::cube(1)?;
    for (name, mesh, accuracy) in [
        ("cube", cube.clone(), 1e-4),
        ("cube", cube, 1e-6),
        ("2 × 2 bus", bus(2)?, 1e-3),
        ("6 × 6 bus", bus(6)?, 1e-2),
        ("25 × 25 bus", bus(25)?, 1e-2),
        ("crossing of length 1000", crossing(1000.0)?, 1e-3),
    ] {
        let folder = tempfile::tempdir()?;
        let mut disguised = mesh.clone();
        disguise(vec![&mut disguised], &mut fastrand::Rng::with_seed(1))?;
        let paths = [write(&mesh, bench.folder.path())?, write(&disguised, folder.path())?];
        let runs = bench.fastest(
            paths
                .map(|path| bench.baca("capacitance", path, &format!("--accuracy {accuracy:e}")))
                .into(),
        )?;
        let Run { seconds, peak_mebibytes, output } = &runs[0];
        println!(
            "| {name} | {accuracy:e} | {} | {} | {seconds:.2} | {peak_mebibytes:.0} | {:.2} |",
            output["unknowns"], output["levels"], runs[1].seconds
        );
    }
    println!();
    Ok(())
}

#[test]
fn the_panels_are_the_same_bodies_and_the_last_matrix_counts() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (read, _) = surface_mesh::read(write_panels(&bus(2)?, folder.path())?)?;
    assert!(
        read.outward().is_ok()
            && read.groups().names().len() == 4
            && (read.areas().sum() - 88.0).abs() < 1e-12
    );
    let output =
        "Dimension 1 x 1\ng1_a  1e-10 \n\nDimension 1 x 1\ng1_a  2.2253e-10 \n\nTotal time: 1s";
    assert!((last_matrix(output, 1).context("not read")?[[0, 0]] - 2.0).abs() < 1e-5);
    Ok(())
}
