//! The error that a mesh leaves in the fluxes of a solution, and where it lies.
//!
//! It has the parts of `mesh_error.rs`. Where those have the square of a density, these have the
//! charge σ times the adjoint solution z of one flux.

use super::mesh_error::{layer, remaining_shares};
use super::weighted_residuals::{by_direction, by_modes};
use crate::driver::MeshError;
use crate::meshing::{Cell, Drawing, ENDS, Gap, gaps};
use crate::tuning::{
    COVARIANCE_MARGIN, NARROW_GAP_MARGIN, REMAINING_SHARE, SHALLOW_EDGE_ENERGY, SHAPE_MARGIN,
};
use crate::{Error, Potential};
use ndarray::{Array1, Array2, ArrayView2, ShapeBuilder};
use rayon::prelude::*;

/// The potential of a part at the middle of a cell, which need not be its own.
type Voltage<'a> = &'a (dyn Fn(usize, &Cell) -> f64 + Sync);

/// `coarse` has the solutions on the `cells`, repeated for their `quarters`, and `fine` those on the
/// quarters.
pub(super) fn flux_error(
    drawing: &Drawing,
    [cells, quarters]: [&[Cell]; 2],
    coarse: ArrayView2<'_, f64>,
    fine: &Potential,
    voltage: Voltage<'_>,
) -> Result<MeshError, Error> {
    let (system, sum, layout) = (&fine.system, &fine.field.sum, &fine.field.layout);
    let Some(z) =
        sum.adjoints.as_ref().filter(|_| sum.has_charges()).map(|own| own / fine.field.scale())
    else {
        return Ok(sum.unestimated());
    };
    let residual = system.product(&(&system.x - &coarse))?.dot(&sum.factors);
    let shares = |own: (&Cell, &[Cell; 4])| {
        remaining_shares(drawing, own).map(|own| own.max(REMAINING_SHARE))
    };
    let remaining = Array1::from_iter(cells.iter().zip(quarters.as_chunks().0).flat_map(shares));
    let [of_z, of_r] = by_modes(quarters, [z.view(), residual.view()], &remaining);
    let mut of_cells = Array2::zeros((2 * cells.len(), z.ncols()).f());
    for (terms, mut errors) in (of_z * of_r).columns().into_iter().zip(of_cells.columns_mut()) {
        let moduli = terms.abs().sum().max(f64::MIN_POSITIVE);
        let factor = 1.0 - (1.0 - terms.sum().abs() / moduli) / COVARIANCE_MARGIN;
        for (k, cell) in cells.iter().enumerate() {
            [errors[2 * k], errors[2 * k + 1]] =
                by_direction(cell, [0, 1, 2].map(|mode| factor * terms[3 * k + mode].abs()));
        }
    }

    let charges = sum.charges.column(0);
    let locked = |(k, cell): (usize, &Cell)| in_narrow_gap(drawing, cell, charges[k], voltage);
    let locked: Vec<f64> = quarters.par_iter().enumerate().map(locked).collect();
    let (mut error, mut of_gaps) = (
        MeshError::of_cells(of_cells, system.energy_errors(&z, &sum.factors)),
        Array2::<f64>::zeros((2 * cells.len(), z.ncols())),
    );
    for (k, cell) in quarters.iter().enumerate() {
        let (face, row) = (&drawing.faces[cell.face], layout.rows[k]);
        // Each value changes by this times an error in the equation of the cell.
        let weights = z.row(k).abs() * layout.areas[k];
        let per_depth = row.potential.abs() * charges[k].abs() * drawing.unit;
        for (direction, ends) in ENDS.into_iter().enumerate() {
            let shallow = ends.into_iter().filter(|&side| !cell.is_sharp(side));
            let depth = SHALLOW_EDGE_ENERGY * shallow.map(|side| layer(cell, side)).sum::<f64>();
            error.of_cells.row_mut(k / 4 * 2 + direction).scaled_add(depth * per_depth, &weights);
            of_gaps.row_mut(k / 4 * 2 + direction).scaled_add(0.5 * locked[k], &weights);
        }
        let leak = 0.5 * (row.flux * charges[k]).abs() * face.rim_per_area;
        error.of_straightening.scaled_add(face.moved * (SHAPE_MARGIN * per_depth + leak), &weights);
        error.of_cracks.scaled_add(drawing.crack * leak, &weights);
    }
    error.of_cells.zip_mut_with(&of_gaps, |own, other| *own = own.max(*other));
    Ok(error)
}

/// The error of potential that a `cell` with this `charge` stands for, if it faces another part across
/// a narrow gap. As in `narrow_gaps.rs`, the true charge is the voltage over the gap, and the flux errs by
/// the square of the relative difference.
fn in_narrow_gap(drawing: &Drawing, cell: &Cell, charge: f64, voltage: Voltage<'_>) -> f64 {
    let sides = drawing.sides(cell);
    let Some((part, gaps)) = sides.conductor.and_then(|own| Some((own, gaps(drawing, cell)?)))
    else {
        return 0.0;
    };
    // Images follow the parts in their numbers, and have the opposite potentials.
    let count = drawing.names.len();
    let across = |gap: &Gap| {
        let sign = if gap.conductor < count { 1.0 } else { -1.0 };
        voltage(part, cell) - sign * voltage(gap.conductor % count, cell)
    };
    let at_point = |both: &[Option<Gap>; 2]| {
        let (mut field, mut most) = (0.0, 0.0f64);
        for (gap, medium) in both.iter().zip(sides.media).filter_map(|own| own.0.zip(Some(own.1))) {
            field += across(&gap) / (gap.width * medium * drawing.unit);
            most = most.max(across(&gap).abs());
        }
        most * (charge / field - 1.0).powi(2).min(1.0)
    };
    NARROW_GAP_MARGIN * 0.5 * gaps.iter().map(at_point).sum::<f64>() / 4.0
}
