//! How far flat facets lie from the curved elements that they stand for, and where more are needed.
//!
//! Moving a conductor's surface by δ along its normal changes 4π·C by ∫ σ²·δ, to first order
//! (Hadamard's formula). For a sheet that is an upper bound.

use super::faces::Triangles;
use crate::integrals::rules::{DEGREE_5, RULES, gauss};
use crate::tuning::{BENT_SIDE_SHARE, FACET_MARKED_SHARES};
use crate::{Error, Mesh};
use rayon::prelude::*;
use std::f64::consts::FRAC_PI_8;
use surface_mesh::Vector;

/// The δ of Hadamard's formula for one face.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bulge {
    /// Its mean over the face.
    pub inner: f64,
    /// What cells on the rim of a sheet have in addition. The density is K/√d there, and a rim that
    /// moves outward by ε adds πK²ε/2 per length. That is πε/8 times the cell's σ² and area.
    pub rim: f64,
}

/// The step from a point of a `triangle` to its curved element.
fn step(mesh: &Mesh, triangle: usize, weights: [f64; 3]) -> Vector {
    let [a, b, c] = mesh.corners(triangle);
    let flat = a + (b - a) * weights[1] + (c - a) * weights[2];
    mesh.curved_point(triangle, weights).map_or(Vector::default(), |curved| curved - flat)
}

/// The mean distance of the curved element from side `k` of a `triangle`.
fn bend(mesh: &Mesh, triangle: usize, k: usize) -> f64 {
    let corners = mesh.corners(triangle);
    let side = corners[(k + 1) % 3] - corners[k];
    let term = |&(t, weight): &(f64, f64)| {
        let mut weights = [1.0 - t, t, 0.0];
        weights.rotate_right(k);
        weight * step(mesh, triangle, weights).cross(side).norm()
    };
    gauss(3).iter().map(term).sum::<f64>() / side.norm()
}

/// The area of a `triangle`, and the mean distance of its curved element from its plane.
fn area_and_height(mesh: &Mesh, triangle: usize) -> [f64; 2] {
    let [a, b, c] = mesh.corners(triangle);
    let normal = (b - a).cross(c - a);
    let term = |(s, t, weight): (f64, f64, f64)| {
        weight * step(mesh, triangle, [1.0 - s - t, s, t]).dot(normal).abs()
    };
    [0.5 * normal.norm(), RULES[DEGREE_5].points().map(term).sum::<f64>() / normal.norm()]
}

impl Bulge {
    /// For the face of these `triangles` of the `mesh`, in a `unit` of length.
    pub(super) fn of(
        mesh: &Mesh,
        triangles: &[usize],
        topology: &Triangles<'_>,
        unit: f64,
    ) -> Self {
        if !mesh.is_curved() {
            return Self::default();
        }
        let (mut area, mut volume, mut rim) = (0.0, 0.0, 0.0f64);
        for &triangle in triangles {
            let [own, height] = area_and_height(mesh, triangle);
            (area, volume) = (area + own, volume + own * height);
            let rims = (0..3).filter(|&k| topology.is_rim(triangle, k));
            rim = rims.fold(rim, |most, k| most.max(bend(mesh, triangle, k)));
        }
        Self { inner: volume / (area * unit), rim: FRAC_PI_8 * rim / unit }
    }
}

/// The `mesh` with more facets, so that the errors of its `faces`, each given with its triangles,
/// fall to this `share` of their sum. It stops short of a `limit` on the triangles.
pub(crate) fn with_finer_facets<'a>(
    mesh: &Mesh,
    faces: impl Iterator<Item = (&'a [usize], f64)>,
    share: f64,
    limit: usize,
) -> Result<Mesh, Error> {
    let sizes = |mesh: &Mesh| -> Vec<([f64; 3], f64)> {
        (0..mesh.len())
            .into_par_iter()
            .map(|t| ([0, 1, 2].map(|k| bend(mesh, t, k)), area_and_height(mesh, t)[1]))
            .collect()
    };
    let largest = |(bends, height): ([f64; 3], f64)| bends.into_iter().fold(height, f64::max);
    let (mut mesh, mut own_sizes, mut errors) = (mesh.clone(), sizes(mesh), vec![0.0; mesh.len()]);
    for (triangles, error) in faces {
        let total =
            triangles.iter().map(|&t| largest(own_sizes[t])).sum::<f64>().max(f64::MIN_POSITIVE);
        triangles.iter().for_each(|&t| errors[t] += error * (largest(own_sizes[t]) / total));
    }
    let aim = share * errors.iter().sum::<f64>();
    loop {
        // Halving the bent sides of a triangle removes three quarters of its error.
        let total: f64 = errors.iter().sum();
        let needed = ((1.0 - aim / total) / 0.75).min(FACET_MARKED_SHARES[1]);
        if needed <= 0.0 || needed.is_nan() {
            return Ok(mesh);
        }
        let marked = baca::mark(&errors, needed.max(FACET_MARKED_SHARES[0]).sqrt());
        let (finer, parents) = mesh.bisected(|t, side| {
            let (bends, height) = own_sizes[t];
            let most = largest((bends, 0.0));
            marked.binary_search(&t).is_ok()
                && (bends[side] >= BENT_SIDE_SHARE * most || height > most)
        })?;
        if finer.len() > limit {
            return Ok(mesh);
        }
        // A triangle passes its error on to those of its parts that are still bent.
        let (new_sizes, mut sums) = (sizes(&finer), vec![[0.0; 2]; mesh.len()]);
        for (&parent, size) in parents.iter().zip(new_sizes.iter().map(|&own| largest(own))) {
            sums[parent] = [sums[parent][0] + size, size.max(sums[parent][1])];
        }
        let error = |(&parent, &own): (&usize, _)| {
            let ([sum, most], before) = (sums[parent], largest(own_sizes[parent]));
            if sum > 0.0 {
                errors[parent] * (most / before).min(1.0) * largest(own) / sum
            } else {
                0.0
            }
        };
        errors = parents.iter().zip(&new_sizes).map(error).collect();
        (mesh, own_sizes) = (finer, new_sizes);
    }
}
