//! Cross-sections, from meshes of lines and from FasterCap's 2D lists.

use crate::dielectrics::fastercap;
use crate::{baca, entries, json, number};

/// In farads per metre, from the conformal map in Palmer, Electr. Eng. 56, 1937.
const STRIPS: f64 = 2.115_779 * 8.854_187_8e-12;

#[test]
fn two_strips_have_their_capacitance_per_metre_in_any_unit() {
    let result = json("capacitance data/sections/strips.lst --accuracy 1e-5 --unit um --verify");
    let (farads, plain) = (entries(&result["capacitance_farad"]), entries(&result["capacitance"]));
    assert!(farads.len() == 1 && (farads[0] / STRIPS - 1.0).abs() < 1e-5, "{result}");
    assert!((farads[0] / plain[0] / 1.112650e-10 - 1.0).abs() < 1e-6);
    assert!(result["reference"] == "strip%GROUP2" && result["segments"] == result["triangles"]);

    let text = String::from_utf8(fastercap("-b -a0.001 data/sections/strips.lst").stdout).unwrap();
    let row = text.split_once("Dimension 1 x 1\ng1_strip").unwrap().1;
    let value: f64 = row.split_whitespace().next().unwrap().parse().unwrap();
    assert!((value / STRIPS - 1.0).abs() < 1e-3, "{text}");
}

#[test]
fn a_section_has_its_files_and_its_description() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["c.csv", "c.cir", "c.svg", "c.vtu"].map(|name| folder.path().join(name));
    let [csv, spice, svg, vtu] = paths.each_ref().map(|own| own.display());
    let files = format!("--csv {csv} --spice {spice} --plot-density {svg} -o {vtu}");
    let result = json(&format!(
        "capacitance data/sections/pair.lst --accuracy 1e-3 {files} --grid 0.2,0.22"
    ));
    let matrix = entries(&result["capacitance"]);
    assert!((matrix[0] / matrix[3] - 1.0).abs() < 1e-3 && matrix[1] < 0.0);
    assert!((number(&result["potentials"][1][0]) - 1.0).abs() < 1e-3, "{result}");
    for (path, text) in
        paths.iter().zip(["farad per metre,", "one metre", "ε = 4.4", "higher permittivity"])
    {
        assert!(std::fs::read_to_string(path).unwrap().contains(text), "{text}");
    }
    let info = json("info data/sections/pair.lst");
    assert!(info["segments"] == 17 && (number(&info["length"]) - 13.21).abs() < 1e-9, "{info}");
    assert!(info["components"] == 1 && info["groups"].as_array().unwrap().len() == 4, "{info}");
    assert_eq!(json(&format!("info {vtu}"))["segments"], result["segments"]);
}

#[test]
fn lines_of_a_mesh_become_conductors_and_dielectrics() {
    let cable = "data/meshes/coaxial.msh --conductors groups";
    let per_permittivity =
        |options: &str| entries(&json(&format!("capacitance {cable} {options}"))["capacitance"])[0];
    assert!((per_permittivity("--permittivity 3") * 2.0 * 2f64.ln() / 3.0 - 1.0).abs() < 1e-3);
    // Far from the ground, the coat adds log 2/ε to the log of twice the height over its radius.
    let coated = per_permittivity("--dielectric shield=4 --ground-plane y=-200");
    assert!((coated * 2.0 * (200f64.ln() + 2f64.ln() / 4.0) - 1.0).abs() < 1e-3, "{coated}");
    for (options, cause) in
        [("--goal", "--goal needs"), ("--ground-plane z=-3", "y= for a mesh of lines")]
    {
        let output = baca(&format!("capacitance {cable} {options}"), &[]);
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
    }
}

#[test]
fn layers_that_end_in_the_open_get_one_note_and_hide_no_other_flaw() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("layers.lst");
    let run = |more: &str| {
        // Each interface lies on an equipotential between two wide plates.
        let root = "* 2D\nC line 2 0 3\nD line 2 4 0 2 0 9\nD line 4 8 0 1 0 9\nC line 8 0 0\n";
        let line = "End\nFile line\n* 2D\nS line -3000 0 3000 0\nEnd\n";
        let others =
            "File stub\n*\nS a 0 0 1 0\nEnd\nFile hat\n*\nS a 0 0 0.5 0.3\nS a 0.5 0.3 1 0\nEnd\n";
        std::fs::write(&path, [root, more, line, others].concat()).unwrap();
        json(&format!("capacitance {} --accuracy 1e-2", path.display()))
    };
    let result = run("");
    let plates = 6000.0 / (0.5 + 0.25 + 0.125) / (4.0 * std::f64::consts::PI);
    assert!((entries(&result["capacitance"])[0] / plates - 1.0).abs() < 1e-2, "{result}");
    assert!(
        result["notes"].as_array().unwrap().len() == 1 && result["permittivity"] == 2.0,
        "{result}"
    );
    let note = |more: &str| run(more)["notes"][0].as_str().unwrap().to_owned();
    assert!(note("D stub 4 5 0 1.5 0 9\n").contains("1.5"));
    assert!(note("D stub 5 4 0 1.5 0 9\nD hat 4 6 0 1.5 0.5 9\n").contains("media disagree"));
}
