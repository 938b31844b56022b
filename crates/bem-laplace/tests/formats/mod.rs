//! Nested bases against blocks, and against accurate entries.

use super::common::{graded_cube, wedge};
use bem_laplace::*;

fn options(tolerance: f64, format: Option<Format>) -> Options {
    let mut options = Options::new(tolerance);
    options.format = format;
    options
}

fn check(solve: impl Fn(&Options) -> Capacitance, tolerance: f64) {
    let [nested, blocks] = [Format::Nested, Format::Blocks].map(|format| {
        let result = solve(&options(tolerance, Some(format)));
        assert!(result.converged() && result.system().report().format == format);
        assert!(result.system().verify(Some(150)).residual <= tolerance);
        result.matrix().to_owned()
    });
    assert!((nested - &blocks).iter().all(|error| error.abs() <= tolerance * blocks[[0, 0]]));
}

#[test]
fn both_formats_give_the_same_capacitances() {
    let ball = Mesh::icosphere(3).unwrap();
    let pair = Mesh::joined(&[ball.mapped(|[x, y, z]| [x + 2.2, y, z]).unwrap(), ball]).unwrap();
    for (mesh, tolerance) in [(pair, 1e-4), (graded_cube(12, 2), 1e-6), (wedge(8), 1e-3)] {
        check(
            |options| Capacitance::compute(&mesh, &mesh.components(), options, |_| {}).unwrap(),
            tolerance,
        );
    }
}

#[test]
fn nested_bases_serve_dielectrics() {
    let core = Mesh::cube(8).unwrap();
    let coat = core.mapped(|point| point.map(|x| 2.0 * x - 0.5)).unwrap();
    let parts = [
        Part::new(core, Material::Conductors(None), "core"),
        Part::new(coat, Material::Dielectric(4.0), "coat"),
    ];
    let model = Model::new(&parts, None).unwrap();
    check(
        |options| Capacitance::in_media(&model, options, &Interrupt::default(), |_| {}).unwrap(),
        1e-4,
    );
}

#[test]
fn a_large_lone_conductor_gets_nested_bases_and_they_store_less() {
    let report = |level: u32, format| {
        let mesh = Mesh::icosphere(level).unwrap();
        let result =
            Capacitance::compute(&mesh, &mesh.components(), &options(1e-4, format), |_| {})
                .unwrap();
        assert!(result.converged() && result.system().verify(Some(100)).residual <= 1e-4);
        assert!(result.system().mean_ranks().iter().all(|&rank| rank > 1.0));
        result.system().report().clone()
    };
    let (chosen, blocks) = (report(5, None), report(5, Some(Format::Blocks)));
    assert_eq!((chosen.format, report(3, None).format), (Format::Nested, Format::Blocks));
    assert!(4 * chosen.statistics.storage_bytes < 3 * blocks.statistics.storage_bytes);
}
