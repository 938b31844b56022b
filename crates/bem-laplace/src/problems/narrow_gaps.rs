//! The error of cells that face each other across a narrow gap.

use crate::meshing::{Cell, Drawing, Gap, gaps};
use crate::tuning::NARROW_GAP_MARGIN;
use ndarray::{Array2, ArrayView2, ShapeBuilder};
use rayon::prelude::*;

/// The energy that each field misses in narrow gaps, laid out as
/// [`MeshError::of_cells`](crate::driver::MeshError::of_cells). The `densities` on the `quarters`
/// have a column for each conductor, and the `voltages` of those have one for each field.
///
/// Cells that face each other but do not match can carry little else than one common density, and
/// so can their quarters: the step shows nothing. But the true density is known there. It is the
/// voltage over the gap g, and an error e in it has the energy ∫ g·e², half on each side.
pub(super) fn in_narrow_gaps(
    drawing: &Drawing,
    quarters: &[Cell],
    densities: ArrayView2<'_, f64>,
    voltages: &Array2<f64>,
) -> Array2<f64> {
    let (mut errors, count) =
        (Array2::zeros((quarters.len() / 2, voltages.ncols()).f()), densities.ncols());
    let facing: Vec<_> = quarters
        .par_iter()
        .enumerate()
        .filter_map(|(k, cell)| Some((k, drawing.sides(cell).conductor?, gaps(drawing, cell)?)))
        .collect();
    for (k, own, gaps) in facing {
        let area = quarters[k].quad.area * drawing.unit.powi(2);
        let widths = gaps.map(|sides| {
            drawing.unit
                * sides.iter().flatten().fold(f64::INFINITY, |least, gap| least.min(gap.width))
        });
        // The error goes mostly to the direction in which the gap changes.
        let [a, b, c, d] = widths;
        let [along_s, along_t] =
            [b + d - a - c, c + d - a - b].map(|change| change * change + f64::MIN_POSITIVE);
        let shares = [along_s, along_t].map(|change| 0.1 + 0.8 * change / (along_s + along_t));
        // Images follow the conductors in their numbers, and have the opposite potentials.
        let potential =
            |of: usize, column: usize| f64::from(of == column) - f64::from(of == column + count);
        let facing = || gaps.iter().flatten().flatten().map(|gap| gap.conductor).chain([own]);
        let mut charged = Vec::from_iter(facing().map(|conductor| conductor % count));
        charged.sort_unstable();
        charged.dedup();
        let root_of_energy = |&column: &usize| {
            let field = |gap: &Gap| {
                (potential(own, column) - potential(gap.conductor, column))
                    / (gap.width * drawing.unit)
            };
            let term = |(sides, width): (&[Option<Gap>; 2], f64)| {
                width
                    * (sides.iter().flatten().map(field).sum::<f64>() - densities[[k, column]])
                        .powi(2)
            };
            (NARROW_GAP_MARGIN * 0.5 * area * gaps.iter().zip(widths).map(term).sum::<f64>() / 4.0)
                .sqrt()
        };
        let (roots, has_image) =
            (Vec::from_iter(charged.iter().map(root_of_energy)), facing().any(|own| own >= count));
        for (field, voltages) in voltages.columns().into_iter().enumerate() {
            // A potential that all sides of the gap share makes no field in it.
            let least = charged.iter().map(|&own| voltages[own]).fold(f64::INFINITY, f64::min);
            let shared = if has_image { 0.0 } else { least };
            let root: f64 = charged
                .iter()
                .zip(&roots)
                .map(|(&own, root)| (voltages[own] - shared).abs() * root)
                .sum();
            (0..2).for_each(|direction| {
                errors[[k / 4 * 2 + direction, field]] += shares[direction] * root * root
            });
        }
    }
    errors
}
