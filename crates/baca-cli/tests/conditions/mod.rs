//! `baca solve` with Neumann, Robin and mixed data, in media and to an accuracy.

use crate::{baca, entries, json, number};
use std::f64::consts::PI;

const BAR: &str = "solve data/meshes/bar.obj";

#[test]
fn a_bar_has_its_resistance_to_the_accuracy() {
    // The top has ∂u/∂n + 2u = 5, so u = z.
    let data = "--dirichlet bottom=0 --robin top=2,5 --neumann 0 --permittivity 3";
    let result =
        json(&format!("{BAR} {data} --accuracy 5e-3 --grid 0.5,0.5,0.5:3:2 --verify-rows 50"));
    assert_eq!(result["parts"], serde_json::json!(["bottom", "top", "sides"]));
    let (fluxes, estimate) = (&result["flux_per_part"], number(&result["estimated_error"]));
    assert!(estimate <= 5e-3 && (number(&fluxes[0]) / 3.0 + 1.0).abs() <= estimate, "{result}");
    assert!((number(&fluxes[1]) / 3.0 - 1.0).abs() <= estimate && fluxes[2] == 0.0, "{result}");
    assert!(
        (number(&result["potential"][0]) - 0.5).abs() < 1e-2 && result["potential"][1].is_null()
    );
}

#[test]
fn data_from_files_equal_those_from_formulas() {
    let folder = tempfile::tempdir().unwrap();
    let [top, all, vtu] = ["top=1.csv", "all.csv", "bar.vtu"].map(|name| folder.path().join(name));
    std::fs::write(&top, "x,y,z,u\n0,0,2,0\n1,0,2,1\n1,1,2,1\n0,1,2,0\n").unwrap();
    std::fs::write(&all, "bottom,4\ntop,7\nsides,0.5\n").unwrap();
    let fluxes = |data: String| {
        let result = json(&format!("{BAR} --refine 2 {data} -o {}", vtu.display()));
        Vec::from_iter(result["flux_per_part"].as_array().unwrap().iter().map(number))
    };
    let [top, all] = [&top, &all].map(|own| own.display());
    let read = fluxes(format!("--dirichlet top=@{top} --robin bottom=3,@{all} --neumann @{all}"));
    let stated = fluxes("--dirichlet top=x --robin bottom=3,4 --neumann 0.5".into());
    assert!(read.iter().zip(&stated).all(|(a, b)| (a - b).abs() < 1e-4), "{read:?} {stated:?}");
    assert!(std::fs::read_to_string(&vtu).unwrap().contains("\"potential\""));
    let output = baca(&format!("{BAR} --neumann @{all} --exterior --accuracy 1e-2"), &[]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("use --refine"), "{output:?}");
}

#[test]
fn potentials_in_media_give_a_column_of_the_matrix_and_its_fields() {
    let scene = "data/dielectrics/microstrip.lst --tol 1e-6 --grid 1,1,0.1:2:3";
    let matrix = json(&format!("capacitance {scene}"));
    let result = json(&format!("solve {scene} --dirichlet trace%GROUP2=1 --dirichlet 0"));
    let close =
        |a: &serde_json::Value, b: f64| assert!((number(a) / b - 1.0).abs() < 1e-3, "{a} {b}");
    assert_eq!(result["side"], "both");
    close(&result["flux_per_part"][1], 4.0 * PI * entries(&matrix["capacitance"])[4]);
    (0..3).for_each(|k| close(&result["potential"][k], number(&matrix["potentials"][1][k])));
}

#[test]
fn a_floating_shield_takes_the_potential_of_its_place() {
    // The core has the radius 1 and the shield 2, and their images lie 400 away.
    let scene = "data/meshes/coaxial.msh --floating shield --ground-plane y=-200";
    let result = json(&format!("solve {scene} --dirichlet 1"));
    assert_eq!(result["floating"][0], "shield");
    assert!(
        (number(&result["floating_potentials"][0]) - 200f64.ln() / 400f64.ln()).abs() < 1e-4,
        "{result}"
    );
}

#[test]
fn several_files_are_parts_of_one_problem() {
    let folder = tempfile::tempdir().unwrap();
    let sheet = folder.path().join("sheet.obj");
    std::fs::write(&sheet, "v 0 0 3\nv 1 0 3\nv 1 1 3\nv 0 1 3\nf 1 2 3 4\n").unwrap();
    let files = format!("cube:1 {} --accuracy 1e-2", sheet.display());
    let result = json(&format!("solve {files} --dirichlet cube:1=1 --dirichlet 0 --exterior"));
    let matrix = entries(&json(&format!("capacitance {files}"))["capacitance"]);
    for k in 0..2 {
        let charge = -number(&result["flux_per_part"][k]) / (4.0 * PI);
        assert!((charge - matrix[k]).abs() < 1e-2 * matrix[0], "{result}");
    }
}

#[test]
fn bad_conditions_name_their_cause() {
    for (options, cause) in [
        ("--neumann 1", "must sum to zero"),
        ("--neumann sides=0", "\"bottom\" has no formula"),
        ("--neumann lid=0 --dirichlet 1", "\"lid\""),
        ("--neumann top=0 --dirichlet top=1", "two formulas"),
        ("--robin top=x", "a number and a comma"),
        ("--dirichlet nx", "nx"),
        ("--neumann 0 --formulation direct", "cannot be used"),
        ("--neumann 0 --source 3,3,3", "cannot be used"),
        ("--neumann @missing.csv", "missing.csv"),
        ("--dirichlet top=1 --dirichlet 0 --accuracy 1e-2", "differ in potential"),
        ("--dirichlet 1 --ground-plane y=-1", "z= for a mesh of triangles"),
        ("circle:9 --dirichlet 1", "only lines"),
    ] {
        let output = baca(&format!("{BAR} {options}"), &[]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(cause),
            "{options}: {output:?}"
        );
    }
    let doubtful = json(&format!("{BAR} --robin 0.1,1 --exterior"));
    assert!(doubtful["notes"][0].as_str().unwrap().contains("negative ALPHA"), "{doubtful}");
}
