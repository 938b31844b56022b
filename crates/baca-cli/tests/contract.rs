//! The binary, as scripts and people use it.

mod circuits;
mod conditions;
mod dielectrics;
mod files;
mod outputs;
mod sections;

use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

fn baca(arguments: &str, more: &[&Path]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_baca"));
    command
        .current_dir(ROOT)
        .env_remove("RUST_LOG")
        .args(arguments.split(' '))
        .args(more)
        .output()
        .unwrap()
}

fn json(arguments: &str) -> Value {
    let output = baca(&format!("{arguments} --json"), &[]);
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn entries(matrix: &Value) -> Vec<f64> {
    serde_json::from_value::<Vec<Vec<f64>>>(matrix.clone()).unwrap().concat()
}

#[test]
fn all_methods_give_the_errors_of_a_dense_bempp_solve() {
    // Each row is the source's x, the error at the centroids and that in L², computed with V, K and
    // M from bempp-cl 0.4.2.
    for (x, centroid, l2) in [
        (10.0, 0.0013, 0.0061),
        (1.5, 0.0300, 0.0910),
        (1.1, 0.2496, 0.4823),
        (1.05, 0.9130, 0.7871),
    ] {
        for method in ["baca", "aca", "dense"] {
            let result =
                json(&format!("solve sphere:3 --source {x},0,0 --tol 1e-6 --method {method}"));
            assert_eq!((&result["method"], &result["converged"]), (&method.into(), &true.into()));
            // The references have four decimals, which for 0.0013 is coarser than 3 %.
            let allowed = f64::max(0.03 * centroid, 0.00005);
            assert!((number(&result["error_centroid"]) - centroid).abs() < allowed, "{result}");
            assert!((number(&result["error_l2"]) / l2 - 1.0).abs() < 0.03, "{result}");
        }
    }
}

#[test]
fn the_json_has_the_keys_of_the_contract() {
    let result = json(
        "capacitance data/meshes/two_spheres.msh --unit mm --conductors groups --verify --tol 1e-4 --threads 1",
    );
    for key in
        ["triangles", "storage_bytes", "entries_computed", "outer_iterations", "krylov_iterations"]
    {
        assert!(result[key].as_u64().unwrap() > 0, "{key}");
    }
    assert!(
        number(&result["verified_residual"]).max(number(&result["estimated_residual"]))
            <= number(&result["tol"])
    );
    assert!(number(&result["seconds"]["total"]) > number(&result["seconds"]["assembly"]));
    assert_eq!(result["conductors"], serde_json::json!(["left", "right"]));
    let (plain, farads) = (entries(&result["capacitance"]), entries(&result["capacitance_farad"]));
    assert!(
        (plain[0] / 1.1462874 - 1.0).abs() < 0.02 && (plain[1] / -0.3890831 - 1.0).abs() < 0.02
    );
    assert!((farads[0] / plain[0] / 1.112650e-13 - 1.0).abs() < 1e-6);

    let together = json("capacitance data/meshes/two_spheres.msh --conductors all");
    assert!((entries(&together["capacitance"])[0] / plain.iter().sum::<f64>() - 1.0).abs() < 1e-4);
}

#[test]
fn info_describes_a_mesh() {
    let info = json("info data/meshes/crossing_bus.msh");
    assert_eq!(
        (&info["components"], &info["closed"], &info["upper"]),
        (&4.into(), &true.into(), &serde_json::json!([5.0, 5.0, 3.0]))
    );
    assert_eq!(info["groups"][2]["name"], "upper 1");
    assert!((number(&json("info cube:3")["min_angle_degrees"]) - 45.0).abs() < 1e-9);
}

#[test]
fn a_fastcap_list_gives_its_medium_and_names_to_csv_and_vtu() {
    let folder = tempfile::tempdir().unwrap();
    let [list, csv, vtu] = ["all.lst", "c.csv", "out.vtu"].map(|name| folder.path().join(name));
    std::fs::write(folder.path().join("plate.qui"), "0 plate\nQ =a,<b> 0 0 0 1 0 0 1 1 0 0 1 0\n")
        .unwrap();
    std::fs::write(&list, "C plate.qui 4 0 0 0\nC plate.qui 4 0 0 1\n").unwrap();
    let run = |more: &str| {
        let output = baca(
            &format!("capacitance --json --conductors groups{more} --csv"),
            &[&csv, &list, Path::new("-o"), &vtu],
        );
        entries(&serde_json::from_slice::<Value>(&output.stdout).unwrap()["capacitance_farad"])
    };
    let (vacuum, medium) = (run(" --permittivity 1"), run(""));
    assert_eq!(medium[1], 4.0 * vacuum[1]);
    let expected = format!("\"'=a,<b>%GROUP2\",{:e},{:e}\n", medium[2], medium[3]);
    assert!(std::fs::read_to_string(csv).unwrap().ends_with(&expected));
    assert_eq!(surface_mesh::read(&vtu).unwrap().0.len(), 4);
}

#[test]
fn unnamed_groups_of_several_files_stay_apart() {
    let result = json("capacitance sphere:1 data/meshes/bracket.stl --conductors all --tol 1e-2");
    assert_eq!(result["conductors"], serde_json::json!(["all"]));
    let output = baca("capacitance sphere:1 data/meshes/bracket.stl --conductors groups", &[]);
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains(r#""sphere:1" and "data/meshes/bracket.stl" touch"#)
    );
}

#[test]
fn the_other_side_and_formulation_and_refinement_work() {
    let errors = [0, 1].map(|k| {
        json(&format!(
            "solve sphere:2 --source -0.2,0,0 --exterior --formulation indirect --refine {k}"
        ))
    });
    assert_eq!(errors[1]["triangles"], 1280);
    assert!(number(&errors[1]["error_l2"]) < 0.8 * number(&errors[0]["error_l2"]));
}

#[test]
fn formulas_groups_and_files_give_potentials_and_gradients_at_points() {
    let folder = tempfile::tempdir().unwrap();
    let [points, csv, vtu] = ["points.csv", "u.csv", "u.vtu"].map(|name| folder.path().join(name));
    std::fs::write(&points, "x;y;z\n0,5;0,25;0,75\n2;0;0\n").unwrap();
    let more = [&points, Path::new("--csv"), &csv, Path::new("-o"), &vtu];
    assert!(baca("solve cube:2 --dirichlet -x+2*z --tol 1e-8 --points", &more).status.success());
    let table = std::fs::read_to_string(&csv).unwrap();
    let lines: Vec<&str> = table.lines().collect();
    let exact = [0.5, 0.25, 0.75, 1.0, -1.0, 0.0, 2.0];
    assert!(
        lines[1]
            .split(',')
            .zip(exact)
            .all(|(cell, exact)| (cell.parse::<f64>().unwrap() - exact).abs() < 1e-6)
    );
    assert_eq!(lines[2], "2.0,0.0,0.0,,,,");

    let from_field = json(&format!(
        "solve cube:2 --refine 1 --field data --grid 0:1:3,0.5,0.25 --dirichlet-file {}",
        vtu.display()
    ));
    assert_eq!(from_field["points"][1], serde_json::json!([0.5, 0.5, 0.25]));
    assert!(
        (0..3).all(|k| (number(&from_field["potential"][k]) - 0.5 + 0.5 * k as f64).abs() < 1e-4)
    );
    assert!(from_field["gradient"][0].is_null() && !from_field["gradient"][1].is_null());

    // The flux of the exterior problem is the charge that the capacitances give.
    let spheres = "data/meshes/two_spheres.msh --tol 1e-4";
    let c = entries(&json(&format!("capacitance {spheres}"))["capacitance"]);
    let flux = number(
        &json(&format!("solve {spheres} --exterior --dirichlet left=2 --dirichlet 0"))["flux"],
    );
    assert!((flux / (-8.0 * std::f64::consts::PI * (c[0] + c[1])) - 1.0).abs() < 1e-3);
}

#[test]
fn an_accuracy_is_reached_or_the_exit_status_says_that_it_is_not() {
    let result = json("capacitance cube:1 --accuracy 5e-3");
    let error = 1.0 - entries(&result["capacitance"])[0] / 0.66067815;
    assert!(
        error <= number(&result["estimated_error"]) && number(&result["estimated_error"]) <= 5e-3
    );

    let output = baca("capacitance cube:1 --accuracy 1e-6 --max-triangles 500 --json", &[]);
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(3) && number(&result["triangles"]) <= 500.0);
}

#[test]
fn an_accuracy_sets_the_tolerance_and_its_mesh_can_be_read_again() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("cube.vtu");
    let output = baca("capacitance cube:1 --accuracy 2e-3 --verify --json -o", &[&file]);
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.success() && number(&result["tol"]) == 1e-4);
    assert_eq!(number(&result["triangles"]), 2.0 * number(&result["unknowns"]));
    assert_eq!(number(&json("capacitance cube:1 --accuracy 2e-3 --tol 1e-6")["tol"]), 1e-6);

    // With a density on each triangle, the capacitance lies between that and the truth.
    let again: Value =
        serde_json::from_slice(&baca("capacitance --json", &[&file]).stdout).unwrap();
    assert!(
        (entries(&result["capacitance"])[0]..0.66067815)
            .contains(&entries(&again["capacitance"])[0])
    );
}

#[test]
fn an_impossible_matrix_gets_a_warning_that_names_a_cure_that_works() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plates.qui");
    let panels = "0\nQ a 0 0 1 1 0 1 1 1 1 0 1 1\nQ b -90 -80 0 99 -80 0 99 70 0 -90 70 0\n";
    std::fs::write(&file, panels).unwrap();
    let messages = |command: &str| String::from_utf8(baca(command, &[&file]).stderr).unwrap();
    let warning = messages("capacitance --conductors groups");
    assert!(
        ["impossible", "\"a\"", "--accuracy 1e-2"].iter().all(|own| warning.contains(own)),
        "{warning}"
    );
    assert_eq!(messages("capacitance --accuracy 1e-2"), "");
}

#[test]
fn a_person_gets_a_summary_and_a_picture() {
    let folder = tempfile::tempdir().unwrap();
    let picture = folder.path().join("ranks.svg");
    let output = baca("capacitance sphere:3 --plot-ranks", &[&picture]);
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        text.contains("in pF") && text.contains("110.94") && output.stderr.is_empty(),
        "{text}"
    );
    assert!(std::fs::read_to_string(&picture).unwrap().ends_with("</svg>\n"));

    let before = std::fs::read(&picture).unwrap();
    assert_eq!(baca("capacitance missing.stl --plot-ranks", &[&picture]).status.code(), Some(2));
    assert_eq!(
        (std::fs::read(&picture).unwrap(), folder.path().read_dir().unwrap().count()),
        (before, 1)
    );
}

#[test]
fn bad_input_exits_with_2_and_names_the_cause() {
    for (arguments, cause) in [
        ("capacitance missing.stl", "missing.stl"),
        ("capacitance Cargo.toml", "not MSH, STL"),
        ("capacitance sphere:x", "whole number"),
        ("capacitance cube:0", "no triangles"),
        ("capacitance sphere:40", "triangles"),
        ("capacitance cube:1 --refine 99", "triangles"),
        ("capacitance cube:160 --method dense", "GiB"),
        ("capacitance cube:1 cube:1", "touch"),
        ("capacitance cube:1 --tol -1", "between 0 and 1"),
        ("capacitance cube:1 --threads 0", "--threads"),
        ("capacitance cube:1 --plot-ranks no/such/folder.svg", "cannot write"),
        (
            "capacitance data/meshes/bracket.stl --plot-ranks data/meshes/bracket.stl",
            "it is an input",
        ),
        ("capacitance cube:1 -o result.stl", ".vtu file"),
        ("capacitance cube:1 --permittivity 0", "positive"),
        ("capacitance cube:1 --accuracy 0", "accuracy must lie"),
        ("solve cube:1", "--dirichlet"),
        ("solve cube:1 --dirichlet x+w", "character 3"),
        ("solve cube:1 --dirichlet top=1", "no group"),
        ("solve cube:1 --dirichlet sqrt(x-2)", "not finite"),
        ("solve cube:1 --dirichlet 1 --grid 0:1:9999,0:1:9999,0", "at most"),
        ("solve cube:1 --dirichlet 1 --csv out.csv", "--points"),
        ("solve cube:1 --dirichlet-file data/meshes/bracket.stl", "no named scalar field"),
        ("solve cube:1 --source 1,2", "three numbers"),
        ("solve cube:1 --source 0.5,0.5,0.5", "wrong side"),
        ("solve cube:1 --source 1,0.5,0.5", "on the surface"),
    ] {
        let output = baca(arguments, &[]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(cause) && output.stdout.is_empty(),
            "{arguments}: {message}"
        );
    }
}

#[test]
fn a_tolerance_below_rounding_exits_with_3_and_says_what_was_reached() {
    let output = baca("capacitance sphere:2 --tol 1e-18 --json", &[]);
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &result["converged"]), (Some(3), &false.into()));
    assert!((1e-18..1e-12).contains(&number(&result["estimated_residual"])));
}

/// Runs if `BACA_REFERENCE_MESHES` names a folder of other people's meshes with a `reference.json`.
#[test]
#[ignore = "needs meshes that are not part of the project"]
fn real_meshes_have_their_reference_capacitances() {
    let folder = std::env::var("BACA_REFERENCE_MESHES").unwrap();
    let references: Vec<Value> =
        serde_json::from_slice(&std::fs::read(format!("{folder}/reference.json")).unwrap())
            .unwrap();
    assert!(!references.is_empty());
    for reference in references {
        let file = Path::new(&folder).join(reference["file"].as_str().unwrap());
        for (arguments, allowed) in
            [("capacitance --json", 1e-4), ("capacitance --json --tol 1e-7", 1e-5)]
        {
            let output = baca(arguments, &[&file]);
            let result: Value = serde_json::from_slice(&output.stdout).unwrap();
            let (ours, theirs) =
                (entries(&result["capacitance"]), entries(&reference["capacitance"]));
            let error = ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            let relative = error / theirs.iter().copied().fold(0.0, f64::max);
            println!(
                "{} at {}: {relative:.1e} in {:.1} s",
                reference["file"],
                result["tol"],
                number(&result["seconds"]["total"])
            );
            assert!(output.status.success() && result["triangles"] == reference["triangles"]);
            assert!(ours.len() == theirs.len() && relative <= allowed);
        }
    }
}

#[test]
fn the_plane_has_circles_and_files_of_lines() {
    for side in ["--source 1.5,0", "--source 0.5,0,0 --exterior --formulation indirect"] {
        let result = json(&format!("solve circle:200 --refine 1 {side} --verify"));
        assert!(result["segments"] == 400 && number(&result["verified_residual"]) < 1e-5);
        assert!(number(&result["error_l2"]) < 0.03, "{result}");
    }
    // Between the radii 1 and 2, u = 1 − log₂ r.
    let cable = "solve data/meshes/coaxial.msh --dirichlet core=1 --dirichlet shield=0";
    let result = json(&format!("{cable} --grid 0:1.5:2,0"));
    assert!(
        result["potential"][0].is_null()
            && (number(&result["potential"][1]) - 1.0 + 1.5f64.log2()).abs() < 1e-3
    );
    assert!((number(&result["gradient"][1][0]) * 1.5 * 2f64.ln() + 1.0).abs() < 1e-3);

    assert!(
        (number(&result["flux_per_part"][0]) * 2f64.ln() / std::f64::consts::TAU - 1.0).abs()
            < 1e-3
    );

    let folder = tempfile::tempdir().unwrap();
    let [points, vtu] = ["points.csv", "cable.vtu"].map(|name| folder.path().join(name));
    std::fs::write(&points, "y;x\n0;1,5\n").unwrap();
    let output = baca(&format!("{cable} --json --points"), &[&points, Path::new("-o"), &vtu]);
    let again: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!((number(&again["potential"][0]) - number(&result["potential"][1])).abs() < 1e-6);
    let again = json(&format!(
        "solve {0} --dirichlet-file {0} --field data --refine 1 --grid 1.5,0",
        vtu.display()
    ));
    assert!((number(&again["potential"][0]) - number(&result["potential"][1])).abs() < 1e-4);
    assert_eq!(
        surface_mesh::Curve::read(vtu).unwrap().0.len(),
        number(&result["segments"]) as usize
    );
    for (arguments, cause) in [
        ("capacitance circle:9", "needs a second conductor"),
        ("solve circle:2 --dirichlet 1", "at least 3"),
        ("solve circle:9 --source 2,0,1", "z = 0"),
        ("solve circle:9 --source 0,0", "wrong side"),
        ("solve sphere:1 --source 2,0", "three numbers"),
    ] {
        let output = baca(arguments, &[]);
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}
