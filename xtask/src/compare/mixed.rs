//! Neumann, Robin and mixed problems against the Dirichlet problem on the same mesh.

use super::process::Bench;
use anyhow::Result;
use bem_laplace::Mesh;
use std::fmt::Write;

/// A harmonic function, and its derivative along the normal.
const VALUE: &str = "exp(x)*sin(y)+z";
const SLOPE: &str = "exp(x)*(nx*sin(y)+ny*cos(y))+nz";

/// An OBJ file of a `mesh`, with the groups `a`, `b` and `c` for its thirds along z.
fn in_thirds(mesh: &Mesh) -> Result<String> {
    let (mut text, [low, high]) = (String::new(), mesh.bounds().map(|own| own.0[2]));
    mesh.vertices()
        .outer_iter()
        .try_for_each(|x| writeln!(text, "v {} {} {}", x[0], x[1], x[2]))?;
    for (triangle, own) in mesh.triangles().outer_iter().enumerate() {
        let thirds =
            mesh.corners(triangle).iter().map(|x| (x.0[2] - low) / (high - low)).sum::<f64>();
        let group = ["a", "b", "c"][(thirds as usize).min(2)];
        writeln!(text, "g {group}\nf {} {} {}", own[0] + 1, own[1] + 1, own[2] + 1)?;
    }
    Ok(text)
}

pub fn against_dirichlet(bench: &Bench) -> Result<()> {
    let robin = format!("1,{SLOPE}+{VALUE}");
    let problems = [
        format!("--dirichlet {VALUE}"),
        format!("--dirichlet {VALUE} --formulation indirect"),
        format!("--dirichlet {VALUE} --neumann b={SLOPE}"),
        format!("--dirichlet a={VALUE} --neumann b={SLOPE} --robin c={robin}"),
        format!("--neumann {SLOPE}"),
        format!("--robin {robin}"),
    ];
    println!(
        "| mesh | Dirichlet, s | indirect | a third Neumann | a third of each | Neumann | Robin |"
    );
    println!("|---|{}", "--:|".repeat(problems.len()));
    let meshes = [
        ("sphere:5", Mesh::icosphere(5)?),
        ("sphere:6", Mesh::icosphere(6)?),
        ("cube:42", Mesh::cube(42)?),
        ("cube:84", Mesh::cube(84)?),
    ];
    for (name, mesh) in meshes {
        let path = bench.folder.path().join("thirds.obj");
        std::fs::write(&path, in_thirds(&mesh)?)?;
        let runs =
            bench.fastest(problems.iter().map(|own| bench.baca("solve", &path, own)).collect())?;
        let ratios =
            runs[1..].iter().map(|own| format!(" {:.1}× |", own.seconds / runs[0].seconds));
        println!("| `{name}` | {:.2} |{}", runs[0].seconds, String::from_iter(ratios));
    }
    println!();
    Ok(())
}
