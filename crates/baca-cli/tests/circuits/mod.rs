//! Floating conductors, the ground plane, fields and circuits.

use super::{baca, entries, json, number};
use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Names that a simulator would take for the ground, for each other, or for commands.
const NAMES: [&str; 5] = ["0", "GND", "a b;c$", "A_B_C_", "µ=(1)\\x"];

/// A file with a plate for each of the [`NAMES`], one above the other.
fn plates(folder: &Path) -> PathBuf {
    let mut text = String::new();
    for (k, name) in NAMES.iter().enumerate() {
        let (z, first) = (1 + k, 4 * k + 1);
        writeln!(text, "o {name}\nv 0 0 {z}\nv 2 0 {z}\nv 2 {z} {z}\nv 0 {z} {z}").unwrap();
        writeln!(text, "f {first} {} {} {}", first + 1, first + 2, first + 3).unwrap();
    }
    std::fs::write(folder.join("plates.obj"), text).unwrap();
    folder.join("plates.obj")
}

#[test]
fn floating_conductors_and_the_ground_show_in_every_output() {
    let folder = tempfile::tempdir().unwrap();
    let [csv, fields, vtu] = ["c.csv", "f.csv", "m.vtu"].map(|own| folder.path().join(own));
    let scene = format!(
        "capacitance {} --conductors groups --refine 2 --ground-plane z=0.5",
        plates(folder.path()).display()
    );
    let outputs =
        format!("--csv {} --fields {} -o {}", csv.display(), fields.display(), vtu.display());
    let (whole, result) =
        (json(&scene), json(&format!("{scene} --floating GND --grid 0.6,0.7,0:2:3 {outputs}")));
    assert_eq!(
        (&result["floating"][0], &result["conductors"][1], &result["ground_plane"]),
        (&"GND".into(), &NAMES[2].into(), &0.5.into())
    );
    let potential = number(&result["floating_potentials"][0][0]);
    let all = entries(&whole["capacitance"]);
    assert!(
        (potential + all[1] / all[6]).abs() < 1e-9
            && (number(&result["capacitance"][0][0]) - all[0] - all[1] * potential).abs() < 1e-9
    );

    let (farads, mutual) =
        (entries(&result["capacitance_farad"]), entries(&result["mutual_capacitance_farad"]));
    let total = number(&result["ground_capacitance_farad"][0]) + mutual[..4].iter().sum::<f64>();
    assert!((total / farads[0] - 1.0).abs() < 1e-12 && mutual[1] == -farads[1]);

    // The points lie beyond the ground, on the first plate, and on the one that floats.
    let potentials = entries(&result["potentials"]);
    assert!(
        potentials[0] == 0.0
            && (potentials[1] - 1.0).abs() < 0.05
            && (potentials[2] - potential).abs() < 0.02
    );
    assert!(result["gradients"][0][1].is_null() && result["points"][2][2] == 2.0);
    let [csv, fields, vtu] = [csv, fields, vtu].map(|own| std::fs::read_to_string(own).unwrap());
    assert!(
        csv.lines().count() == 5
            && !csv.contains("GND")
            && !vtu.contains("density: GND")
            && vtu.contains("density: A_B_C_")
    );
    assert!(
        fields.starts_with("x,y,z,potential: 0,gradient_x: 0,")
            && fields.lines().all(|own| own.split(',').count() == 19)
    );
    assert_eq!(
        fields.lines().nth(2).unwrap().split(',').nth(3).unwrap().parse(),
        Ok(potentials[1])
    );
}

#[test]
fn bad_surroundings_name_their_cause() {
    for (options, cause) in [
        ("cube:1 --floating lid", "no conductor \"lid\""),
        ("data/meshes/crossing_bus.msh --ground-plane 0", "such as z=0"),
        ("cube:1 --ground-plane z=1", "touches or crosses the ground plane"),
        ("cube:1 --spice cube.obj", "would be a .cir file"),
        ("cube:1 --fields f.csv", "--grid"),
    ] {
        let output = baca(&format!("capacitance {options}"), &[]);
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}

#[test]
#[ignore = "it needs ngspice"]
fn ngspice_finds_the_matrix_in_the_subcircuit() {
    let folder = tempfile::tempdir().unwrap();
    let (mesh, circuit) = (plates(folder.path()), folder.path().join("2 plates.cir"));
    let output =
        baca("capacitance --conductors groups --unit mm --json --spice", &[&circuit, &mesh]);
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let (count, farads) = (NAMES.len(), entries(&result["capacitance_farad"]));
    assert_eq!(farads.len(), count * count);

    // Copy j has its conductor j at 1 V, and the others grounded.
    let (mut deck, mut prints) =
        (format!("test\n{}", std::fs::read_to_string(circuit).unwrap()), String::new());
    for j in 0..count {
        let pins = Vec::from_iter((0..count).map(|i| format!("p{i}_{j}")));
        writeln!(deck, "X{j} {} 0 c2_plates", pins.join(" ")).unwrap();
        for (i, pin) in pins.iter().enumerate() {
            writeln!(deck, "V{pin} {pin} 0 dc 0 ac {}", u8::from(i == j)).unwrap();
            writeln!(prints, "print imag(i(V{pin}))").unwrap();
        }
    }
    let path = folder.path().join("deck.cir");
    std::fs::write(
        &path,
        format!("{deck}.control\nac lin 1 1e6 1e6\nset numdgt=12\n{prints}quit\n.endc\n.end\n"),
    )
    .unwrap();
    let output = Command::new("ngspice").arg("-b").arg(path).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    let currents = text
        .lines()
        .filter(|own| own.starts_with("imag("))
        .map(|own| own.split_once('=').unwrap().1.trim().parse::<f64>().unwrap());
    let found = Vec::from_iter(currents.map(|current| -current / (TAU * 1e6)));
    assert_eq!(found.len(), farads.len(), "{output:?}");
    assert!(
        found.iter().zip(&farads).all(|(a, b)| (a - b).abs() < 1e-9 * farads[0]),
        "{found:?} {farads:?}"
    );
}
