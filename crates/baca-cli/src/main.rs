//! The `baca` command.

fn main() -> std::process::ExitCode {
    baca_cli::main()
}
