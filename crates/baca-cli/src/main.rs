//! The `baca` command.

mod arguments;
mod commands;
mod info;
mod input;
mod output;
mod progress;
mod summary;

use arguments::Arguments;
use clap::Parser;
use std::io::Write;
use std::process::ExitCode;

const BAD_INPUT: u8 = 2;
const NOT_CONVERGED: u8 = 3;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let level = if arguments.quiet { "error" } else { "warn" };
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or(level))
        .format(|out, record| match record.level() {
            log::Level::Error => writeln!(out, "error: {}", record.args()),
            log::Level::Warn => writeln!(out, "note: {}", record.args()),
            _ => writeln!(out, "{}: {}", record.target(), record.args()),
        })
        .init();
    match commands::run(&arguments) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(NOT_CONVERGED),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(BAD_INPUT)
        }
    }
}
