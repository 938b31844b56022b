//! The binary under `mpirun`, against its serial results.

use serde_json::Value;
use std::process::{Command, Output};

const BACA: &str = env!("CARGO_BIN_EXE_baca");

/// Runs `mpirun` in the root of the workspace. A hang ends after two minutes, with a status that no
/// test expects.
fn mpirun(arguments: &[&str]) -> Output {
    let mut command = Command::new("mpirun");
    // These let Open MPI run as root and on few cores, and talk through shared memory alone.
    command.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ("MPIEXEC_TIMEOUT", "120"),
    ]);
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
    command.current_dir(root).env_remove("RUST_LOG").args(arguments).output().unwrap()
}

fn on_processes(processes: usize, arguments: &str) -> Output {
    let count = processes.to_string();
    mpirun(&["-n", &count, BACA].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>())
}

fn json(processes: usize, arguments: &str) -> Value {
    let output = on_processes(processes, &format!("{arguments} --json --threads 1"));
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || vec![value.as_f64().unwrap()],
        |parts| parts.iter().flat_map(numbers).collect(),
    )
}

#[test]
fn any_number_of_processes_gives_the_serial_result() {
    for (arguments, key, counts) in [
        ("capacitance data/meshes/crossing_bus.msh --verify", "capacitance", &[2, 3, 4][..]),
        ("solve sphere:3 --source 1.2,0,0 --grid 0:0.5:3,0,0 --verify", "potential", &[2, 3, 4]),
        ("capacitance data/meshes/crossing_bus.msh --matrix nested --verify", "capacitance", &[3]),
        ("capacitance sphere:4 --matrix nested --verify", "capacitance", &[2, 5]),
        (
            "capacitance data/meshes/two_spheres.msh --conductors groups --floating left --ground-plane z=-3 --tol 1e-3 --verify-rows 9",
            "capacitance",
            &[2],
        ),
        ("capacitance cube:1 --verify", "capacitance", &[4]),
        ("capacitance cube:4 --method dense --verify", "capacitance", &[3]),
        ("capacitance sphere:3 --method aca --tol 1e-7 --verify", "capacitance", &[2]),
        ("capacitance cube:1 --accuracy 3e-3 --verify", "capacitance", &[2]),
        (
            "capacitance data/dielectrics/microstrip.lst --refine 2 --tol 1e-4 --verify",
            "capacitance",
            &[3],
        ),
        (
            "capacitance data/dielectrics/coated_cube.msh --dielectric oxide=40 --accuracy 2e-2 --verify",
            "capacitance",
            &[2],
        ),
        ("capacitance data/meshes/two_spheres.msh --goal", "capacitance", &[3]),
        (
            "solve data/meshes/bar.obj --dirichlet top=1 --robin bottom=2,x --neumann 0 --refine 3 --verify-rows 99",
            "flux_per_part",
            &[3],
        ),
        ("capacitance data/sections/pair.lst --accuracy 1e-3 --verify", "capacitance", &[2]),
        ("solve circle:900 --dirichlet x*y --grid 0.5,0.4 --verify", "potential", &[3]),
    ] {
        let serial = json(1, arguments);
        for &processes in counts {
            let shared = json(processes, arguments);
            let (tolerance, exact) = (shared["tol"].as_f64().unwrap(), numbers(&serial[key]));
            let allowed = tolerance * exact.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
            assert!(
                numbers(&shared[key]).iter().zip(&exact).all(|(a, b)| (a - b).abs() <= allowed),
                "{arguments}"
            );
            assert!(
                shared["goal"] == true
                    || shared["verified_residual"].as_f64().unwrap() <= tolerance
            );
            let shares = numbers(&shared["storage_bytes_per_rank"]);
            assert!(shared["ranks"] == processes && shares.len() == processes);
            assert!(
                (shares.iter().sum::<f64>() / numbers(&serial["storage_bytes"])[0] - 1.0).abs()
                    < 0.1
            );
        }
    }
}

#[test]
fn the_files_show_the_blocks_of_all_processes() {
    for matrix in ["blocks", "nested"] {
        let folder = tempfile::tempdir().unwrap();
        let [alone, shared] = [1, 3].map(|processes| {
            let [svg, vtu] =
                ["svg", "vtu"].map(|kind| folder.path().join(format!("{processes}.{kind}")));
            let files = format!("--plot-ranks {} -o {}", svg.display(), vtu.display());
            json(processes, &format!("capacitance sphere:3 --matrix {matrix} {files}"));
            let (mesh, _) = surface_mesh::read(&vtu).unwrap();
            let rank = surface_mesh::Field::read(&vtu, Some("rank"), &mesh)
                .unwrap()
                .value(7, mesh.corners(7)[0].0);
            (std::fs::read_to_string(svg).unwrap().matches("<rect").count(), rank)
        });
        assert!(alone.0 == shared.0 && (alone.1 - shared.1).abs() < 0.2, "{alone:?} {shared:?}");
    }
}

#[test]
fn an_error_on_one_process_ends_all_with_one_message() {
    let [has_mesh, lacks_it, has_another] = [(); 3].map(|()| tempfile::tempdir().unwrap());
    for (folder, height) in [(&has_mesh, 1), (&has_another, 2)] {
        std::fs::write(
            folder.path().join("a.obj"),
            format!("v 0 0 0\nv 1 0 0\nv 0 {height} 0\nf 1 2 3"),
        )
        .unwrap();
    }
    let process_in = |folder: &tempfile::TempDir, csv| {
        format!("-n 1 -wdir {} {BACA} capacitance a.obj --csv {csv}", folder.path().display())
    };
    for (other, csv, cause) in [
        (&lacks_it, "c.csv", "(on rank 1)"),
        (&has_another, "c.csv", "differ in their mesh"),
        (&has_mesh, "missing/c.csv", "cannot write"),
    ] {
        let line = format!("{} : {}", process_in(&has_mesh, csv), process_in(other, csv));
        let output = mpirun(&line.split(' ').collect::<Vec<_>>());
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && output.stdout.is_empty(), "{output:?}");
        assert!(message.matches("error:").count() == 1 && message.contains(cause), "{message}");
        assert_eq!(std::fs::read_dir(has_mesh.path()).unwrap().count(), 1);
    }
    for (arguments, status) in [
        ("solve cube:1 --dirichlet sqrt(x-1)", 2),
        ("solve", 2),
        ("capacitance cube:1 --tol 1e-20", 3),
    ] {
        let output = on_processes(3, arguments);
        assert_eq!(
            (
                output.status.code(),
                String::from_utf8_lossy(&output.stderr).matches("error:").count()
            ),
            (Some(status), 1)
        );
    }
}
