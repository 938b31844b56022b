//! The `baca-fastercap` command, which stands in for FasterCap in batch mode.

use anyhow::{Context, Result, bail};
use bem_laplace::{Estimate, Flaw, Interrupt, Model, Options, Refinement, plane};
use ndarray::Array2;
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use surface_mesh::{Error, Note, ReadOptions};

const VERSION: &str = concat!("baca-fastercap version ", env!("CARGO_PKG_VERSION"));
const USAGE: &str = "Usage: baca-fastercap [FasterCap's options] FILE.lst

  -aE    The true error that each entry may have, relative to its two conductors' own
         capacitances. The default is -a0.01.
  -b     Batch mode, which is the only one.
  -i -v  Also print the size of the mesh and the time.
  -bv    Print the version.
  -b?    Print this text.

These are accepted and have no effect, since all follows from -a:
  -ap -m -mc -t -d -f -g -pj -ps -r

These write no file; `baca capacitance` has --csv and --output for that:
  -e -c -o -oi

Exit status: 0 done, 2 bad arguments or input, 3 not converged.";

const DEFAULT_ACCURACY: f64 = 0.01;
const UNUSED_FLAGS: [&str; 8] = ["-ap", "-g", "-pj", "-r", "-e", "-c", "-o", "-oi"];
/// A number follows each of these directly.
const UNUSED_SETTINGS: [&str; 6] = ["-m", "-mc", "-t", "-d", "-f", "-ps"];

/// What the command line asks for.
enum Request {
    Print(&'static str),
    Solve { file: PathBuf, accuracy: f64, is_verbose: bool, unused: Vec<String> },
}

impl Request {
    fn parse(arguments: impl Iterator<Item = OsString>) -> Result<Self> {
        let (mut file, mut accuracy, mut is_verbose, mut unused) =
            (None, DEFAULT_ACCURACY, false, Vec::new());
        for argument in arguments {
            let word = argument.to_string_lossy().into_owned();
            let is_setting = |name: &&str| {
                word.strip_prefix(name)
                    .is_some_and(|rest| rest.is_empty() || rest.parse::<f64>().is_ok())
            };
            match &*word {
                "--version" | "-bv" => return Ok(Self::Print(VERSION)),
                "--help" | "-h" | "-?" | "-b?" => return Ok(Self::Print(USAGE)),
                "-b" | "-a" => {}
                "-i" | "-v" => is_verbose = true,
                own if UNUSED_FLAGS.contains(&own) || UNUSED_SETTINGS.iter().any(is_setting) => {
                    unused.push(word)
                }
                own if own.starts_with("-a") => {
                    accuracy = own[2..]
                        .parse()
                        .with_context(|| format!("{own}: expected a number after -a"))?
                }
                own if own.starts_with('-') => {
                    bail!("{own} is no option of FasterCap; -b? lists them")
                }
                _ if file.is_some() => bail!("{word} is a second input file, and only one is read"),
                _ => file = Some(argument.into()),
            }
        }
        Ok(Self::Solve {
            file: file.context("no input file is given; -b? tells the usage")?,
            accuracy,
            is_verbose,
            unused,
        })
    }
}

fn main() -> ExitCode {
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("error")).init();
    let request = Request::parse(std::env::args_os().skip(1));
    match request.and_then(|request| run(request, &mut std::io::stdout())) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => {
            eprintln!("Error: the matrix above has not reached the accuracy of -a");
            ExitCode::from(3)
        }
        // A reader that closes the pipe early, as `head` does, is no error.
        Err(error)
            if error
                .downcast_ref::<std::io::Error>()
                .is_some_and(|own| own.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("Error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether the accuracy was reached.
fn run(request: Request, out: &mut impl Write) -> Result<bool> {
    let (file, accuracy, is_verbose, unused) = match request {
        Request::Print(text) => return Ok(writeln!(out, "{text}").map(|()| true)?),
        Request::Solve { file, accuracy, is_verbose, unused } => {
            (file, accuracy, is_verbose, unused)
        }
    };
    let started = std::time::Instant::now();
    writeln!(out, "Running {VERSION}\nInput file: {}", file.display())?;
    if !unused.is_empty() {
        writeln!(out, "Remark: no use for {}", unused.join(" "))?;
    }
    let result =
        solve(&file, Refinement::new(accuracy), &mut |note| writeln!(out, "Remark: {note}"))?;
    result.flaws.iter().try_for_each(|flaw| writeln!(out, "Warning: {flaw}"))?;
    if !result.is_possible {
        writeln!(
            out,
            "Warning: a coupling is positive or a row sum negative; a lower -a resolves it"
        )?;
    }

    let names = &result.names;
    writeln!(out, "Capacitance matrix is:\nDimension {0} x {0}", names.len())?;
    for (name, row) in names.iter().zip(result.farads.outer_iter()) {
        writeln!(
            out,
            "{}  {}",
            as_in_fastercap(name),
            String::from_iter(row.iter().map(|&own| six_digits(own) + " "))
        )?;
    }
    writeln!(out, "\nEstimated relative error: {:.1e}", result.estimate.error)?;
    if is_verbose {
        writeln!(out, "Number of panels after refinement: {}", result.panels)?;
        writeln!(out, "Total time: {:.6}s", started.elapsed().as_secs_f64())?;
    }
    Ok(result.estimate.is_accurate)
}

/// What is printed of a result.
struct Outcome {
    names: Vec<String>,
    /// Per metre, for a 2D list.
    farads: Array2<f64>,
    flaws: Vec<Flaw>,
    is_possible: bool,
    estimate: Estimate,
    panels: usize,
}

/// Solves a list of either dimension, once it has passed the notes from reading it to `remark`.
fn solve(
    file: &Path,
    refinement: Refinement,
    remark: &mut dyn FnMut(&Note) -> std::io::Result<()>,
) -> Result<Outcome> {
    let (mut options, never) = (Options::new(refinement.tolerance()), &Interrupt::default());
    options.memory_limit = baca_cli::available_memory();
    let (parts, notes) = match surface_mesh::read_parts(file, |_| None) {
        Err(Error::File { cause, .. }) if matches!(*cause, Error::OnlyLines) => {
            let read = ReadOptions::default().read_curve_parts(file, |_| None)?;
            read.notes.iter().try_for_each(remark)?;
            let scene = plane::Scene::new(&read.content, None)?;
            let result = scene.capacitance(Some(refinement), &options, never, |_| {})?;
            return Ok(Outcome {
                names: result.driven().iter().map(|&own| result.names()[own].clone()).collect(),
                farads: result.farads_per_metre(),
                flaws: result.flaws().to_vec(),
                is_possible: result.impossibility().is_none(),
                estimate: result.estimate().context("the refinement has left no estimate")?,
                panels: result.system().curve().len(),
            });
        }
        other => other?,
    };
    notes.iter().try_for_each(remark)?;
    let refined =
        refinement.capacitance_in_media(&Model::new(&parts, None)?, &options, never, |_| {})?;
    let result = &refined.capacitance;
    Ok(Outcome {
        names: result.conductors().names().to_vec(),
        farads: result.farads(1.0, 1.0),
        flaws: result.flaws().to_vec(),
        is_possible: result.impossibility().is_none(),
        estimate: refined.estimate(),
        panels: result.system().report().statistics.shape.0,
    })
}

/// FasterCap's `g1_wire` for FastCap's `wire%GROUP1`, as one printable word.
fn as_in_fastercap(name: &str) -> String {
    let name = name
        .rsplit_once("%GROUP")
        .map_or_else(|| name.into(), |(own, group)| format!("g{group}_{own}"));
    name.replace(|own: char| own.is_control() || own.is_whitespace(), "_")
}

/// The `value` with an exponent of two digits or more, as C prints it.
fn six_digits(value: f64) -> String {
    let text = format!("{value:.5e}");
    match text
        .split_once('e')
        .and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?)))
    {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}
