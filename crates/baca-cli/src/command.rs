//! The `baca` command: from its arguments to what it prints, and its exit status.

use crate::arguments::{Arguments, Command};
use crate::caller::Caller;
use crate::{capacitance, info, output, processes, solve};
use anyhow::{Context, Result};
use bem_laplace::Team;
use clap::Parser;
use std::io::Write;
use std::process::ExitCode;

const BAD_INPUT: u8 = 2;
const NOT_CONVERGED: u8 = 3;

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let status = processes::run(|team| {
        let status = processes::conclude(team, run(team)).unwrap_or_else(|error| {
            if team.rank() == 0 {
                eprintln!("error: {error:#}");
            }
            BAD_INPUT
        });
        // A launcher ends all processes once one has failed, so only the one that prints may exit
        // with a failure.
        if team.rank() == 0 { status } else { 0 }
    });
    ExitCode::from(status.inspect_err(|error| eprintln!("error: {error:#}")).unwrap_or(BAD_INPUT))
}

fn start_logging(level: &str) {
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or(level))
        .format(|out, record| match record.level() {
            log::Level::Error => writeln!(out, "error: {}", record.args()),
            log::Level::Warn => writeln!(out, "note: {}", record.args()),
            _ => writeln!(out, "{}: {}", record.target(), record.args()),
        })
        .init();
}

/// Carries out the command line on this process, and returns the exit status.
fn run(team: Team) -> Result<u8> {
    let is_first = team.rank() == 0;
    team.check_same("arguments", std::env::args_os().skip(1))?;
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        // The message is the help, the version, or what is wrong with the arguments.
        Err(message) if is_first => {
            return Ok(message.print().map_or(BAD_INPUT, |()| message.exit_code() as u8));
        }
        Err(_) => return Ok(0),
    };
    start_logging(if !is_first {
        "off"
    } else if arguments.quiet {
        "error"
    } else {
        "warn"
    });
    if cfg!(not(feature = "mpi")) && processes::is_launched() {
        log::warn!("this baca was built without the feature mpi, so each rank works alone");
    }
    // This thread works too. Handing each short job to the others would wait for them to wake.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, Into::into));
    pool.use_current_thread().build_global()?;
    let caller = &Caller::Terminal { team, quiet: arguments.quiet || !is_first };
    let summary = match &arguments.command {
        Command::Solve(own) => solve::run(own, caller)?,
        Command::Capacitance(own) => capacitance::run(own, caller)?,
        Command::Info { mesh, reading } if is_first => {
            return print(&info::Info::read(mesh, reading)?, arguments.json, false).map(|()| 0);
        }
        Command::Info { .. } => return Ok(0),
    };
    if is_first {
        print(&summary, arguments.json, summary.is_aside)?;
    }
    if !summary.converged {
        log::error!("not converged: {}", summary.stop);
    }
    Ok(if summary.converged { 0 } else { NOT_CONVERGED })
}

/// Prints to standard output or, if the result `is_aside`, to standard error.
fn print(result: &(impl serde::Serialize + ToString), json: bool, is_aside: bool) -> Result<()> {
    let text = if json { serde_json::to_string_pretty(result)? } else { result.to_string() } + "\n";
    match is_aside {
        true => output::write_through(std::io::stderr(), &text),
        false => output::write_through(std::io::stdout(), &text),
    }
    .context("cannot write the result")
}
