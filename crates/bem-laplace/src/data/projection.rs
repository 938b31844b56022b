//! Functions on the surface: their integrals and their L² projection.

use super::batches::{Batched, one_by_one};
use super::means::adaptive_means;
use crate::error::check_tolerance;
use crate::tuning::{
    FINEST_DATA_ACCURACY, LEAST_DATA_RUNS, MOST_TRIANGLES_PER_DATA_RUN, PROJECTION_STEPS,
};
use crate::{Error, Mesh, Surface};
use ndarray::Array1;
use rayon::prelude::*;
use surface_mesh::Vector;

impl Surface {
    /// The values at the vertices of the L² projection of `g` on continuous piecewise linears.
    /// The integrals of `g` adapt to the relative `tolerance`, with at most 1000 subdivisions
    /// of a triangle. A warning is logged if that is not enough.
    pub fn project(
        &self,
        g: impl Fn([f64; 3]) -> f64 + Sync,
        tolerance: f64,
    ) -> Result<Array1<f64>, Error> {
        check_tolerance(tolerance)?;
        Ok(project(
            self.mesh(),
            &integrate_hats(self.mesh(), &one_by_one(|_, x| g(x)), tolerance)?.values,
        ))
    }
}

/// The integrals of a function times the hat functions, triangle by triangle.
pub(crate) struct Integrals {
    /// For each triangle, the integrals with the hat functions of its three corners.
    pub values: Vec<[f64; 3]>,
    /// For each triangle, the estimated error of its integrals if they missed the tolerance, and
    /// else 0.
    pub unresolved: Vec<f64>,
}

impl Integrals {
    /// For each triangle, the largest less the smallest value of the linear function that has these
    /// integrals.
    pub fn variations(&self, mesh: &Mesh) -> Array1<f64> {
        let range = |&[a, b, c]: &[f64; 3]| 12.0 * (a.max(b).max(c) - a.min(b).min(c));
        self.values.iter().map(range).collect::<Array1<f64>>() / mesh.areas()
    }
}

/// Integrates `f` on each triangle times the hat functions, adaptively to the relative `tolerance`.
/// Fails where `f` is not finite.
pub(crate) fn integrate_hats(
    mesh: &Mesh,
    f: &Batched<'_, [f64; 3]>,
    tolerance: f64,
) -> Result<Integrals, Error> {
    let per_run = mesh.len().div_ceil(LEAST_DATA_RUNS).clamp(1, MOST_TRIANGLES_PER_DATA_RUN);
    let integrate = |run: usize| {
        let triangles = run * per_run..mesh.len().min((run + 1) * per_run);
        let means =
            adaptive_means(mesh, triangles.clone(), f, tolerance.max(FINEST_DATA_ACCURACY))?;
        let integral = |(triangle, (means, unresolved)): (usize, (Vector, f64))| {
            let [a, b, c] = mesh.corners(triangle);
            let area = 0.5 * (b - a).cross(c - a).norm();
            ((means * area).0, unresolved * area)
        };
        Ok(Vec::from_iter(triangles.zip(means).map(integral)))
    };
    let runs: Vec<Result<_, Error>> =
        (0..mesh.len().div_ceil(per_run)).into_par_iter().map(integrate).collect();
    let runs = runs.into_iter().collect::<Result<Vec<_>, _>>()?;
    let (values, unresolved): (Vec<_>, Vec<f64>) = runs.into_iter().flatten().unzip();
    if let Some(triangle) = unresolved.iter().position(|&error| error > 0.0) {
        log::warn!(
            "the data are too rough to be integrated to {tolerance:.0e}, first on triangle {triangle}; a jump should follow edges of the mesh"
        );
    }
    Ok(Integrals { values, unresolved })
}

/// The values at the vertices of the L² projection of a function with these `integrals` times the
/// hat functions.
///
/// It solves with the mass matrix. Scaled by its diagonal, that has its spectrum in [½, 2] on every
/// mesh, so each step of the heavy-ball iteration gains a factor of nearly 3.
pub(crate) fn project(mesh: &Mesh, integrals: &[[f64; 3]]) -> Array1<f64> {
    let (areas, triangles) = (mesh.areas(), mesh.triangles());
    let corners = triangles.outer_iter().map(|corners| [corners[0], corners[1], corners[2]]);
    let cells: Vec<([usize; 3], f64)> = corners.zip(areas.iter().map(|area| area / 12.0)).collect();
    let [mut load, mut diagonal, mut g, mut step] =
        [(); 4].map(|()| vec![0.0; mesh.vertices().nrows()]);
    for ((corners, weight), integrals) in cells.iter().zip(integrals) {
        for (&vertex, integral) in corners.iter().zip(integrals) {
            load[vertex] += integral;
            diagonal[vertex] += 2.0 * weight;
        }
    }
    for _ in 0..PROJECTION_STEPS {
        let mut residual = load.clone();
        for &(corners @ [a, b, c], weight) in &cells {
            let sum = g[a] + g[b] + g[c];
            corners.iter().for_each(|&vertex| residual[vertex] -= weight * (sum + g[vertex]));
        }
        // Vertices that no triangle uses keep the value 0.
        for vertex in (0..g.len()).filter(|&vertex| diagonal[vertex] > 0.0) {
            step[vertex] = (step[vertex] + 8.0 * residual[vertex] / diagonal[vertex]) / 9.0;
            g[vertex] += step[vertex];
        }
    }
    g.into()
}
