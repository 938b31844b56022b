//! The error of cells in several media.
//!
//! The system is not symmetric there, so the error is no energy. But with the adjoint solution z on
//! the quarters, and the residual r that the solution on the cells leaves there, the step between
//! the two matrices is zᵀr. That residual has no mean over a cell. So each cell adds three terms,
//! one for each way in which z and r can vary over its quarters. What the quarters still lack
//! is a share of each term. Terms of opposite signs cancel, as on the two faces of a thin layer.
//! But each share is known only to within its margin, and that much of each term is taken not to
//! cancel.

use crate::meshing::{Cell, Crease, ENDS, Face};
use crate::tuning::{COVARIANCE_MARGIN, SLENDER_BODY_CONTRAST, SLENDER_BODY_SLOPE};
use ndarray::{Array1, Array2, ArrayView2, Axis, ShapeBuilder};

/// The share of its step that the halves of a `cell` in one `direction` still lack, as far as that
/// is due to media.
///
/// An interface errs by the covariance of potential and charge over each cell. Both may be linear,
/// or go like r^λ and r^(λ − 1) towards an edge. That edge also rules on a conductor, if media make
/// it sharper than a rim.
pub(super) fn remaining_in_media(cell: &Cell, direction: usize, face: &Face) -> f64 {
    let is_interface = face.sides.conductor.is_none();
    // The halves meet at the distance `s` from the edge, in a cell of length 1.
    let remaining = |[p, q]: [f64; 2], s: f64| {
        let covariance = |from: f64, to: f64| {
            let integral =
                |power: f64| (to.powf(power + 1.0) - from.powf(power + 1.0)) / (power + 1.0);
            integral(p + q) - integral(p) * integral(q) / (to - from)
        };
        let left = covariance(0.0, s) + covariance(s, 1.0);
        left / (covariance(0.0, 1.0) - left)
    };
    let middle = cell.middle(direction);
    let at_edge = |(side, s): (usize, f64)| {
        let Crease(alpha) = cell.creases[side];
        (alpha > if is_interface { 0.0 } else { Crease::RIM.0 })
            .then(|| remaining([1.0 - alpha, -alpha], s))
    };
    let smooth = if is_interface { remaining([1.0; 2], middle) } else { 0.0 };
    let share = ENDS[direction]
        .into_iter()
        .zip([middle, 1.0 - middle])
        .filter_map(at_edge)
        .fold(smooth, f64::max);
    COVARIANCE_MARGIN
        * if is_interface { along_slender_body(share, cell, direction, face) } else { share }
}

/// The `share` that is left, once the flux along a slender body of high permittivity is counted.
///
/// With a constant potential on each cell, that flux leaves the body only where two cells meet. For
/// cells that are x times as long as the body is wide, this errs like βx/(1 + βx), and so falls only
/// with their length or not even that. It matters if the body can carry flux over the length of a cell.
fn along_slender_body(share: f64, cell: &Cell, direction: usize, face: &Face) -> f64 {
    let (x, s) = (0.5 * cell.quad.lengths()[direction] * face.rim_per_area, cell.middle(direction));
    let [lower, higher] = face.sides.visible();
    let carried = higher / lower - 1.0;
    let left = s * s + (1.0 - s) * (1.0 - s);
    let slowest = left / (1.0 - left) * (1.0 + SLENDER_BODY_SLOPE * x);
    share
        + (slowest - share).max(0.0) * x / (1.0 + x) * carried
            / (carried + SLENDER_BODY_CONTRAST * (1.0 + x))
}

/// For one cell, three functions on its quarters that are orthonormal and have no mean. They vary
/// along s, along t, and along both.
fn modes(quarters: &[Cell; 4]) -> [[f64; 4]; 3] {
    let dot =
        |a: [f64; 4], b: [f64; 4]| (0..4).map(|k| quarters[k].quad.area * a[k] * b[k]).sum::<f64>();
    let mut modes =
        [[1.0; 4], [-1.0, 1.0, -1.0, 1.0], [-1.0, -1.0, 1.0, 1.0], [1.0, -1.0, -1.0, 1.0]];
    for m in 0..4 {
        for earlier in 0..m {
            let share = dot(modes[m], modes[earlier]);
            modes[m] = std::array::from_fn(|k| modes[m][k] - share * modes[earlier][k]);
        }
        let size = dot(modes[m], modes[m]).sqrt();
        modes[m] = modes[m].map(|own| own / size);
    }
    [modes[1], modes[2], modes[3]]
}

/// What the `quarters` of the `cells` are taken to lack, in the worst entry of each conductor's
/// row. It is laid out as [`MeshError::of_cells`](crate::driver::MeshError::of_cells), and is
/// relative already, since `z` and `r` come divided by the roots of the conductors' energies.
/// `remaining` has for each direction of each cell the share of the step that is left.
pub(super) fn weighted_residuals(
    [cells, quarters]: [&[Cell]; 2],
    [z, r]: [ArrayView2<'_, f64>; 2],
    remaining: &Array1<f64>,
) -> Array2<f64> {
    let (count, [of_z, of_r]) = (z.ncols(), by_modes(quarters, [z, r], remaining));
    // The matrix is the mean of what was computed and of its transpose.
    let sums = |of_z: &Array2<f64>, of_r: &Array2<f64>| {
        let sums = of_z.t().dot(of_r);
        (&sums + &sums.t()).mapv_into(f64::abs)
    };
    let signed = sums(&of_z, &of_r);
    let [of_z, of_r] = [of_z, of_r].map(|own| own.mapv_into(f64::abs));
    let moduli = sums(&of_z, &of_r);
    let estimates = &moduli - (&moduli - signed) / COVARIANCE_MARGIN;
    let mut errors = Array2::zeros((2 * cells.len(), count).f());
    for (i, row) in estimates.axis_iter(Axis(0)).enumerate() {
        let j = (0..count).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(i);
        let factor = 0.5 * row[j] / moduli[[i, j]].max(f64::MIN_POSITIVE);
        for (k, cell) in cells.iter().enumerate() {
            let terms = [0, 1, 2]
                .map(|m| 3 * k + m)
                .map(|at| factor * (of_z[[at, i]] * of_r[[at, j]] + of_z[[at, j]] * of_r[[at, i]]));
            [errors[[2 * k, i]], errors[[2 * k + 1, i]]] = by_direction(cell, terms);
        }
    }
    errors
}

/// The parts of `z` and of `r` in the three [`modes`] of each cell, one cell after the other. Those of z
/// are multiplied by the shares that are `remaining`.
pub(super) fn by_modes(
    quarters: &[Cell],
    [z, r]: [ArrayView2<'_, f64>; 2],
    remaining: &Array1<f64>,
) -> [Array2<f64>; 2] {
    let [mut of_z, mut of_r] =
        [z, r].map(|own| Array2::zeros((quarters.len() / 4 * 3, own.ncols()).f()));
    for (k, quarters) in quarters.as_chunks::<4>().0.iter().enumerate() {
        let [s, t] = [remaining[2 * k], remaining[2 * k + 1]];
        for (m, (mode, share)) in modes(quarters).into_iter().zip([s, t, 0.5 * (s + t)]).enumerate()
        {
            for (q, (quarter, value)) in quarters.iter().zip(mode).enumerate() {
                of_z.row_mut(3 * k + m)
                    .scaled_add(share * quarter.quad.area * value, &z.row(4 * k + q));
                of_r.row_mut(3 * k + m).scaled_add(value, &r.row(4 * k + q));
            }
        }
    }
    [of_z, of_r]
}

/// The errors in the three modes of a `cell`, as those of its directions s and t.
pub(super) fn by_direction(cell: &Cell, [s, t, both]: [f64; 3]) -> [f64; 2] {
    if cell.is_plain_triangle() { [0.5 * (s + t); 2] } else { [s, t] }.map(|own| own + 0.5 * both)
}
