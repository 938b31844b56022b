//! The binary with the feature `mpi`, on several processes of this machine.

use super::process::{Bench, Run};
use anyhow::Result;
use std::process::Command;

pub fn on_spheres(bench: &Bench) -> Result<()> {
    if Command::new("mpirun").arg("--version").output().is_err() {
        println!(
            "Skipped: there is no mpirun (apt install openmpi-bin libopenmpi-dev libclang-dev).\n"
        );
        return Ok(());
    }
    let baca = bench.build("mpi")?;
    let command = |level: u32, (processes, threads): (usize, usize)| {
        let mut command = Command::new("mpirun");
        let launch = format!(
            "-n {processes} --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader"
        );
        command.args(launch.split(' ')).arg(&baca);
        command.args(format!("capacitance sphere:{level} --json --threads {threads}").split(' '));
        command
    };
    println!(
        "| triangles | ranks × threads | seconds | with `mpirun` | stored MiB | largest share over the mean | peak MiB of a rank | CG | MB sent per rank and iteration |"
    );
    println!("|--:|---|{}", "--:|".repeat(7));
    let mut peaks = Vec::new();
    for (level, teams) in [
        (6, &[(1, 2), (2, 1), (4, 1), (16, 1), (64, 1)][..]),
        (7, &[(1, 2), (4, 1), (16, 1), (64, 1)]),
    ] {
        let runs = bench.fastest(teams.iter().map(|&team| command(level, team)).collect())?;
        for (run, (processes, threads)) in runs.iter().zip(teams) {
            let Run { seconds, peak_mebibytes, output } = run;
            peaks.push((*processes, run.number("triangles")?, *peak_mebibytes));
            let largest = |key: &str| {
                Ok::<_, serde_json::Error>(
                    serde_json::from_value::<Vec<f64>>(output[key].clone())?
                        .into_iter()
                        .fold(0.0, f64::max),
                )
            };
            let (stored, iterations) =
                (run.number("storage_bytes")?, run.number("krylov_iterations")?);
            println!(
                "| {} | {processes} × {threads} | {:.2} | {seconds:.2} | {:.1} | {:.3} | {peak_mebibytes:.0} | {iterations} | {:.2} |",
                output["triangles"],
                output["seconds"]["total"].as_f64().unwrap_or(f64::NAN),
                stored / f64::from(1 << 20),
                largest("storage_bytes_per_rank")? * *processes as f64 / stored,
                1e-6 * largest("bytes_sent_per_rank")? / iterations,
            );
        }
    }
    // The difference of two sizes leaves out what the program and MPI take by themselves.
    println!("\n| ranks | bytes that one more triangle adds to the peak of a rank |\n|--:|--:|");
    for (k, &(processes, triangles, peak)) in peaks.iter().enumerate() {
        for (_, fewer, lower) in peaks[..k].iter().filter(|own| own.0 == processes) {
            println!(
                "| {processes} | {:.0} |",
                f64::from(1 << 20) * (peak - lower) / (triangles - fewer)
            );
        }
    }
    println!();
    Ok(())
}
