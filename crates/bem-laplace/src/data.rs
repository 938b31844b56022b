//! Functions on the surface: their integrals and their L² projection.

use crate::error::check_tolerance;
use crate::integrals::rules::{DEGREE_5, DEGREE_8, RULES, Rule};
use crate::{Error, Mesh, Surface};
use ndarray::Array1;
use rayon::prelude::*;
use surface_mesh::Vector;

/// Bounds the work at a jump or a singularity of the function.
const MAX_SUBDIVISIONS: u32 = 10;

impl Surface {
    /// The values at the vertices of the L² projection of `g` on continuous piecewise linears.
    /// The integrals of `g` adapt to the relative `tolerance`, down to 1/1024 of a triangle's size.
    pub fn project(
        &self,
        g: impl Fn([f64; 3]) -> f64 + Sync,
        tolerance: f64,
    ) -> Result<Array1<f64>, Error> {
        check_tolerance(tolerance)?;
        Ok(project(self.mesh(), &integrate_hats(self.mesh(), |_, x| g(x.0), tolerance)?))
    }
}

/// Per triangle, the integrals of `f` times each of its three hat functions.
pub(crate) fn integrate_hats(
    mesh: &Mesh,
    f: impl Fn(usize, Vector) -> f64 + Sync,
    tolerance: f64,
) -> Result<Vec<[f64; 3]>, Error> {
    let integrate = |triangle| {
        let [a, b, c] = mesh.corners(triangle);
        let value = |hats: Vector| {
            let x = a + (b - a) * hats.0[1] + (c - a) * hats.0[2];
            Some(f(triangle, x)).filter(|value| value.is_finite()).ok_or(Error::BadData(x.0))
        };
        let whole = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(Vector);
        let means = adaptive_means(&value, whole, tolerance.max(1e-14), 0.0, 0)?;
        Ok((means * (0.5 * (b - a).cross(c - a).norm())).0)
    };
    (0..mesh.len()).into_par_iter().map(integrate).collect::<Vec<_>>().into_iter().collect()
}

/// The means of `value` times the barycentric coordinates, over the `part` with those corners.
/// Its error is held against the larger of its own size and `floor`.
fn adaptive_means(
    value: &impl Fn(Vector) -> Result<f64, Error>,
    part @ [a, b, c]: [Vector; 3],
    tolerance: f64,
    floor: f64,
    depth: u32,
) -> Result<Vector, Error> {
    let apply = |rule: &Rule| {
        rule.points().try_fold((Vector::default(), 0.0), |(sum, size), (s, t, weight)| {
            let hats = a + (b - a) * s + (c - a) * t;
            value(hats).map(|value| (sum + hats * (weight * value), size + weight * value.abs()))
        })
    };
    let ((rough, _), (means, size)) = (apply(&RULES[DEGREE_5])?, apply(&RULES[DEGREE_8])?);
    let size = floor.max(size);
    if depth == MAX_SUBDIVISIONS || (means - rough).0.iter().all(|d| d.abs() <= tolerance * size) {
        return Ok(means);
    }
    let [ab, bc, ca] = [0, 1, 2].map(|k| (part[k] + part[(k + 1) % 3]) * 0.5);
    [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]].into_iter().try_fold(
        Vector::default(),
        |sum, quarter| {
            Ok(sum + adaptive_means(value, quarter, tolerance, 2.0 * size, depth + 1)? * 0.25)
        },
    )
}

/// Solves with the mass matrix of the hat functions. Scaled by its diagonal, that matrix has its
/// spectrum in [½, 2] on every mesh, so each step of Richardson's iteration gains a factor 0.6.
pub(crate) fn project(mesh: &Mesh, integrals: &[[f64; 3]]) -> Array1<f64> {
    let (areas, triangles) = (mesh.areas(), mesh.triangles());
    let count = mesh.vertices().nrows();
    let (mut load, mut diagonal) = (Array1::zeros(count), Array1::<f64>::zeros(count));
    for ((triangle, corner), &vertex) in triangles.indexed_iter() {
        load[vertex] += integrals[triangle][corner];
        diagonal[vertex] += areas[triangle] / 6.0;
    }
    // Vertices that no triangle uses keep the value 0.
    diagonal.mapv_inplace(|d| if d > 0.0 { d } else { 1.0 });
    let mut g: Array1<f64> = &load / &diagonal * 0.5;
    for _ in 0..RICHARDSON_STEPS {
        let mut residual = load.clone();
        for (corners, area) in triangles.rows().into_iter().zip(&areas) {
            let sum = g[corners[0]] + g[corners[1]] + g[corners[2]];
            corners.iter().for_each(|&vertex| residual[vertex] -= area / 12.0 * (sum + g[vertex]));
        }
        g.scaled_add(0.8, &(residual / &diagonal));
    }
    g
}

/// 0.6⁷⁰ is below rounding. Unlike a stopping rule in a norm, it serves tiny triangles too.
const RICHARDSON_STEPS: usize = 70;
