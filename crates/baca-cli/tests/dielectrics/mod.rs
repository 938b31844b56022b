//! Dielectrics, the files of FastCap and FasterCap, and `baca-fastercap`.

use crate::{ROOT, baca, entries, json, number};
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};

const MICROSTRIP: &str = "data/dielectrics/microstrip.lst";

/// The panels of a box from the origin to this `corner`, moved by a `shift`.
fn panels(name: &str, corner: [f64; 3], shift: [f64; 3]) -> String {
    let face = |k: usize| {
        let point = |[s, t]: [f64; 2]| {
            (0..3).map(move |axis| {
                [(k / 3) as f64, s, t][(axis + k) % 3] * corner[axis] + shift[axis]
            })
        };
        let numbers = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].into_iter().flat_map(point);
        format!("Q {name}{}\n", String::from_iter(numbers.map(|own| format!(" {own}"))))
    };
    (0..6).map(face).collect()
}

/// `baca capacitance --json` with these `options`, on files with these `contents` that lie beside a
/// `cube.qui`.
fn on_files(contents: &[&str], options: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("cube.qui"),
        format!("0\n{}", panels("m", [1.0; 3], [0.0; 3])),
    )
    .unwrap();
    let paths = Vec::from_iter((0..contents.len()).map(|k| folder.path().join(format!("{k}.lst"))));
    paths.iter().zip(contents).for_each(|(path, content)| std::fs::write(path, content).unwrap());
    baca(
        &format!("capacitance --json{options}"),
        &Vec::from_iter(paths.iter().map(|own| own.as_path())),
    )
}

fn matrix_of(content: &str) -> Vec<f64> {
    let output = on_files(&[content], "");
    assert!(output.status.success(), "{output:?}");
    entries(&serde_json::from_slice::<Value>(&output.stdout).unwrap()["capacitance"])
}

fn refusal(output: &Output) -> String {
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    String::from_utf8_lossy(&output.stderr).into()
}

/// The largest difference of two matrices, relative to the diagonal of the second.
fn difference(matrix: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(matrix.len(), reference.len());
    let count = reference.len().isqrt();
    let of_entry = |k: usize| {
        (matrix[k] - reference[k]).abs()
            / (reference[k / count * (count + 1)] * reference[k % count * (count + 1)]).sqrt()
    };
    (0..reference.len()).map(of_entry).fold(0.0, f64::max)
}

#[test]
fn a_fastcap_file_states_its_conductors() {
    let fingers =
        matrix_of("* fingers\nC cube.qui 1 0 0 0 +\nC cube.qui 1 4 0 0\nC cube.qui 1 2 0 0");
    assert!(fingers.len() == 4 && (fingers[0] - 1.36568).abs() < 2e-4, "{fingers:?}");
    let via = matrix_of(&format!(
        "0 via\n{}{}",
        panels("net", [4.0, 1.0, 1.0], [0.0; 3]),
        panels("net", [0.5, 0.5, 1.0], [1.0, 0.25, 1.0])
    ));
    assert!(via.len() == 1 && (via[0] - 1.22046).abs() < 2e-3, "{via:?}");

    let (cube, pair) = (
        panels("m", [1.0; 3], [0.0; 3]),
        matrix_of("0 two cubes\nC cube.qui 1 0 0 0\nC cube.qui 1 2 0 0"),
    );
    assert_eq!(
        matrix_of(&format!("* a cube\n{cube}")),
        matrix_of(&format!("* one file\nC part 1 0 0 0\nEnd\nFile part\n0\n{cube}End"))
    );
    assert_eq!(
        matrix_of("* outer\nC inner 1 0 0 0\nC inner 1 2 0 0\nFile inner\n*\nC cube.qui 1 0 0 0"),
        pair
    );

    for x in [0.0, 12000.0] {
        let sheet = |name: &str, [a, b]: [f64; 2]| {
            format!("Q {name} {0} {x} 0 {1} {x} 0 {1} {2} 0 {0} {2} 0\n", x + a, x + b, x + 5.0)
        };
        let gap = matrix_of(&format!("0\n{}{}", sheet("l", [0.0, 5.0]), sheet("r", [5.01, 10.0])));
        assert!((gap[0] - 1.99512).abs() < 1e-4 && (gap[1] + 0.75712).abs() < 1e-4, "{gap:?}");
    }
    let lists = ["* air\nC cube.qui 1 3 0 0", "* oxide\nC cube.qui 3.9 0 0 0"];
    assert!(refusal(&on_files(&lists, "")).contains("the media disagree"));
    assert!(on_files(&lists, " --permittivity 2").status.success());
}

#[test]
fn a_list_that_contradicts_itself_is_told_where() {
    let list = |around: f64, faces: usize| {
        let coat = panels("x", [2.0; 3], [-0.5; 3]);
        format!(
            "*\nC cube.qui {around} 0 0 0\nD coat 1 4 0 0 0 0.5 0.5 0.5 -\nFile coat\n*\n{}",
            Vec::from_iter(coat.lines().take(faces)).join("\n")
        )
    };
    let wrong = refusal(&on_files(&[&list(1.0, 6)], ""));
    assert!(wrong.contains("cube.qui, line ") && wrong.contains("0.lst, line "), "{wrong}");
    let holed: Value = serde_json::from_slice(&on_files(&[&list(4.0, 5)], "").stdout).unwrap();
    assert!(
        holed["notes"][0].as_str().unwrap().contains("or a free edge: nothing goes on from"),
        "{holed}"
    );
    assert!(
        refusal(&on_files(&[&list(4.0, 6)], " --permittivity 2")).contains("outside everything")
    );
}

#[test]
fn volumes_and_whole_files_are_dielectrics_by_name() {
    let coated = "capacitance data/dielectrics/coated_cube.msh --accuracy 1e-2 --conductors groups --dielectric";
    for (options, scale) in [("oxide=4", 1.0), ("oxide=8 --permittivity 2", 2.0)] {
        let result = json(&format!("{coated} {options}"));
        assert_eq!(
            (&result["conductors"], number(&result["permittivity"])),
            (&serde_json::json!(["core"]), scale)
        );
        assert!(
            difference(&entries(&result["capacitance"]), &[1.03068 * scale])
                <= number(&result["estimated_error"])
        );
    }
    assert!(
        refusal(&baca(&format!("{coated} glass=4"), &[]))
            .contains(r#"only the groups {"core", "oxide"}"#)
    );
    assert!(
        refusal(&baca(&format!("{coated} oxide=4 --dielectric oxide=5"), &[])).contains("twice")
    );
    assert!(
        refusal(&baca(&format!("{coated} oxide=4 --dielectric core=5"), &[]))
            .contains("no conductor")
    );

    // The sphere cuts through the cube, and raises its 0.6488 by less than its permittivity.
    let crossed = entries(
        &json("capacitance cube:1 sphere:1 --dielectric sphere:1=3 --refine 1")["capacitance"],
    );
    assert!(crossed.len() == 1 && (0.7..1.5).contains(&crossed[0]), "{crossed:?}");
}

#[test]
fn the_files_show_media_and_free_charge() {
    let folder = tempfile::tempdir().unwrap();
    let [vtu, svg] = ["a.vtu", "a.svg"].map(|name| folder.path().join(name));
    assert!(
        baca(&format!("capacitance {MICROSTRIP} -o"), &[&vtu, Path::new("--plot-density"), &svg])
            .status
            .success()
    );
    let text = std::fs::read_to_string(&vtu).unwrap();
    assert!(
        ["higher permittivity", "potential: trace%GROUP2", "density: ground%GROUP1"]
            .iter()
            .all(|name| text.contains(name))
    );
    let picture = std::fs::read_to_string(svg).unwrap();
    assert!(picture.contains("Free charge") && picture.contains("ε = 4.4"));
    assert_eq!(json(&format!("info {MICROSTRIP}"))["groups"][3]["name"], "interfaces");
}

pub fn fastercap(arguments: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_baca-fastercap"))
        .current_dir(ROOT)
        .args(arguments.split(' '))
        .output()
        .unwrap()
}

#[test]
fn the_stand_in_for_fastercap_takes_its_options_and_prints_its_matrix() {
    let output = fastercap(&format!("-b -i -v -a0.05 -d0.5 -m0.5 -f2 -ap {MICROSTRIP} -g -pj"));
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        output.status.success() && text.contains("no use for -d0.5 -m0.5 -f2 -ap -g -pj"),
        "{text}"
    );
    let block = text.split_once("Capacitance matrix is:\nDimension 3 x 3\n").unwrap().1;
    let rows = Vec::from_iter(block.lines().take(3).map(|row| row.split_once("  ").unwrap()));
    assert_eq!(Vec::from_iter(rows.iter().map(|own| own.0)), ["g1_ground", "g2_trace", "g3_trace"]);
    let farads = Vec::from_iter(
        rows.iter().flat_map(|own| own.1.split_whitespace()).map(|own| own.parse().unwrap()),
    );
    let finer =
        entries(&json(&format!("capacitance {MICROSTRIP} --accuracy 2e-2"))["capacitance_farad"]);
    assert!(difference(&farads, &finer) < 0.03 && rows[0].1.contains("e-09 "), "{text}");

    assert!(["--version", "-bv", "-b?"].iter().all(|own| fastercap(own).status.success()));
    for (arguments, cause) in [
        ("-b", "no input file"),
        ("-b -x a", "-x is no option"),
        ("-ax a", "a number"),
        ("-b none.lst", "none.lst"),
    ] {
        assert!(refusal(&fastercap(arguments)).contains(cause), "{arguments}");
    }
}

/// Each folder has list files and a `reference.json` with their true matrices.
#[test]
#[ignore = "needs the folders in BACA_REFERENCE_LAYOUTS, divided as in PATH"]
fn real_layouts_have_their_true_capacitances() {
    let folders = std::env::var_os("BACA_REFERENCE_LAYOUTS").expect("no folders are given");
    for folder in std::env::split_paths(&folders) {
        let references: Vec<Value> =
            serde_json::from_slice(&std::fs::read(folder.join("reference.json")).unwrap()).unwrap();
        for reference in references {
            let (path, uncertainty) = (
                folder.join(reference["file"].as_str().unwrap()),
                number(&reference["uncertainty"]),
            );
            // An accuracy is asked for only if the reference is much better.
            for accuracy in [1e-2, 3e-3].into_iter().filter(|&own| own >= 5.0 * uncertainty) {
                let output = baca(&format!("capacitance --json --accuracy {accuracy}"), &[&path]);
                let result: Value = serde_json::from_slice(&output.stdout).unwrap();
                let error = difference(
                    &entries(&result["capacitance"]),
                    &entries(&reference["capacitance"]),
                );
                println!(
                    "{} at {accuracy:e}: error {error:.1e}, estimate {:.1e}",
                    path.display(),
                    number(&result["estimated_error"])
                );
                assert!(output.status.success() && error + uncertainty <= accuracy);
            }
        }
    }
}
