//! Meshes that several test files use.

use bem_laplace::Mesh;

/// A closed wedge of 4° with its cutting edge along z. Its thin faces have angles far below that.
pub fn wedge(divisions: usize) -> Mesh {
    let slope = 4f64.to_radians().tan();
    let pinched = Mesh::cube(divisions).unwrap();
    let mut vertices = pinched.vertices().to_owned();
    vertices.rows_mut().into_iter().for_each(|mut point| point[1] *= slope * point[0]);
    Mesh::repaired(vertices.view(), pinched.triangles()).unwrap().0
}

/// A cube whose triangles shrink towards its edges, with the given `power`.
pub fn graded_cube(divisions: usize, power: i32) -> Mesh {
    let grade = |x: f64| x.powi(power) / (x.powi(power) + (1.0 - x).powi(power));
    Mesh::cube(divisions).unwrap().mapped(|point| point.map(grade)).unwrap()
}
