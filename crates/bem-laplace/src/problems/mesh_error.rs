//! The error that a mesh leaves in the capacitances, and where it lies.
//!
//! A Galerkin capacitance is too low by the energy of the error in its density. That error has
//! these parts here, each relative to the conductor's own capacitance:
//!
//! | part | estimated from |
//! |---|---|
//! | what finer cells would add | the energy of the step from a mesh's solution to that on its quarters |
//! | the same in several media | the residual of that solution on the quarters; see `weighted_residuals.rs` |
//! | the same in a narrow gap, if that is more | the density of a plate capacitor, see [`in_narrow_gaps`] |
//! | the even rise of the density towards shallow edges, which that step does not show | its known form |
//! | the distance of the cells from the true surface | Hadamard's formula, as in `meshing/facets.rs` |
//! | the cracks that this opens between media | the flux through them |

use super::capacitance::Capacitance;
use super::narrow_gaps::in_narrow_gaps;
use super::weighted_residuals::{remaining_in_media, weighted_residuals};
use crate::Error;
use crate::driver::MeshError;
use crate::meshing::{Cell, Crease, Drawing, ENDS};
use crate::tuning::{
    BLUNT_CREASE, EDGE_REMAINING_SHARE, LOCKED_LENGTH, LOCKED_REMAINING_SHARE, POINTED_MARGIN,
    REMAINING_SHARE, SHALLOW_EDGE_ENERGY, SHAPE_MARGIN,
};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder};
use std::f64::consts::PI;

/// The errors in the rows of the matrix. The largest also bounds each Cᵢⱼ relative to √(CᵢᵢCⱼⱼ), since
/// they form a matrix of energies.
///
/// `coarse` has the values on the `cells`, repeated for their `quarters`, and `fine` is the solution on those.
pub(super) fn capacitance_error(
    drawing: &Drawing,
    [cells, quarters]: [&[Cell]; 2],
    coarse: ArrayView2<'_, f64>,
    fine: &Capacitance,
) -> Result<MeshError, Error> {
    let (system, voltages, count) = (fine.system(), &fine.voltages, fine.driven().len());
    let values = system.values();
    let steps = Array2::from_shape_fn(values.dim().f(), |(k, c)| values[[k, c]] - coarse[[k, c]])
        / system.value_per_unknown();
    let potentials = system.product(&steps)?;
    let has_gaps = values.ncols() > 1 || drawing.has_images();
    let of_gaps =
        has_gaps.then(|| in_narrow_gaps(drawing, quarters, values.view(), &voltages.matrix));
    // The true potentials of floating conductors make the energy least, so a capacitance errs by no
    // more than the energy does at the computed ones.
    let [values, steps, potentials] = [values, steps, potentials].map(|own| voltages.combined(own));
    let adjoint = system
        .adjoint()
        .filter(|_| drawing.contrast() > 1.0)
        .map(|own| voltages.combined(own.clone()));
    let total_charges = adjoint.as_ref().unwrap_or(&values);
    let energies = fine.matrix().diag().mapv(|own| 4.0 * PI * own.abs() / fine.permittivity);
    let shares = |own: (&Cell, &[Cell; 4])| remaining_shares(drawing, own);
    let remaining = Array1::from_iter(cells.iter().zip(quarters.as_chunks().0).flat_map(shares));
    let mut of_cells = if drawing.contrast() > 1.0 {
        let [z, r] = [total_charges, &potentials].map(|own| own / energies.sqrt());
        weighted_residuals([cells, quarters], [z.view(), r.view()], &remaining) * &energies
    } else {
        step_energies([cells, quarters], [&steps, &potentials]) * remaining.insert_axis(Axis(1))
    };
    if let Some(of_gaps) = of_gaps {
        of_cells.zip_mut_with(&of_gaps, |own, other| *own = own.max(*other));
    }

    let (mut of_facets, mut of_straightening) =
        (Array2::zeros((drawing.faces.len(), count)), Array1::zeros(count));
    let mut of_cracks = Array1::zeros(count);
    for (k, cell) in quarters.iter().enumerate() {
        // The lengths of a drawing are in its own unit.
        let (squares, face) = (
            pressures(drawing, quarters, [&values, total_charges], k)
                * (cell.quad.area * drawing.unit.powi(3)),
            &drawing.faces[cell.face],
        );
        for (direction, ends) in ENDS.into_iter().enumerate() {
            let shallow = ends.into_iter().filter(|&side| !cell.is_sharp(side));
            let depth = SHALLOW_EDGE_ENERGY * shallow.map(|side| layer(cell, side)).sum::<f64>();
            of_cells.row_mut(k / 4 * 2 + direction).scaled_add(depth, &squares);
        }
        let rim = if cell.creases.contains(&Crease::RIM) { face.bulge.rim } else { 0.0 };
        of_facets.row_mut(cell.face).scaled_add(SHAPE_MARGIN * (face.bulge.inner + rim), &squares);
        of_straightening.scaled_add(SHAPE_MARGIN * face.moved, &squares);
        // A crack lets the flux Δε·σ/2 through, at the potential of its place.
        let flux = 0.5
            * face.sides.jump().abs()
            * face.rim_per_area
            * cell.quad.area
            * drawing.unit.powi(2);
        for c in (0..count).filter(|_| flux > 0.0) {
            let potential =
                face.sides.conductor.map_or(values[[k, c]], |own| voltages.matrix[[own, c]]);
            let leak = flux * (total_charges[[k, c]] * potential).abs();
            of_straightening[c] += face.moved * leak;
            of_cracks[c] += drawing.crack * leak;
        }
    }
    Ok(MeshError {
        of_cells: of_cells / &energies,
        of_facets: of_facets / &energies,
        of_straightening: of_straightening / &energies,
        of_cracks: of_cracks / &energies,
        of_solver: system.energy_errors(total_charges, &voltages.matrix) / &energies,
    })
}

/// The energies of the `steps` from the `cells` to their `quarters`, laid out as
/// [`MeshError::of_cells`]. The `potentials` are V times the steps.
fn step_energies(
    [cells, quarters]: [&[Cell]; 2],
    [steps, potentials]: [&Array2<f64>; 2],
) -> Array2<f64> {
    let mut energies = Array2::zeros((2 * cells.len(), steps.ncols()).f());
    for (c, mut own) in energies.columns_mut().into_iter().enumerate() {
        let (step, potential) = (steps.column(c), potentials.column(c));
        for (k, (cell, quarters)) in cells.iter().zip(quarters.as_chunks().0).enumerate() {
            let of_cell = |values: ArrayView1<'_, f64>| std::array::from_fn(|q| values[4 * k + q]);
            [own[2 * k], own[2 * k + 1]] =
                by_direction(cell, quarters, of_cell(step), of_cell(potential));
        }
        own *= step.dot(&potential).abs() / own.sum().max(f64::MIN_POSITIVE);
    }
    energies
}

/// For each conductor's field, what moving quarter `k` along its normal does to the energy, per
/// volume. That is the free charge times the total charge σ on a conductor, and
/// |Δε|·(E∥² + E₊E₋) on an interface, whose normal fields E₊ and E₋ differ by σ.
fn pressures(
    drawing: &Drawing,
    quarters: &[Cell],
    [values, total_charges]: [&Array2<f64>; 2],
    k: usize,
) -> Array1<f64> {
    let sides = drawing.sides(&quarters[k]);
    if sides.conductor.is_some() {
        return (&values.row(k) * &total_charges.row(k)).mapv_into(f64::abs);
    }
    // E∥ comes from the potentials of two more quarters of the same cell.
    let [along_s, along_t] = [1, 2].map(|other| {
        (quarters[k ^ other].quad.middle() - quarters[k].quad.middle()) * drawing.unit
    });
    let (jump, area) = (sides.jump().abs(), along_s.cross(along_t).norm());
    Array1::from_shape_fn(values.ncols(), |c| {
        let [rise_s, rise_t] = [1, 2].map(|other| values[[k ^ other, c]] - values[[k, c]]);
        jump * ((along_t * rise_s - along_s * rise_t).norm() / area).powi(2)
            + total_charges[[k, c]].powi(2) * sides.media[0] * sides.media[1] / jump
    })
}

/// For s and for t, the share of the step's energy that the quarters of a `cell` still lack.
pub(super) fn remaining_shares(
    drawing: &Drawing,
    (cell, quarters): (&Cell, &[Cell; 4]),
) -> [f64; 2] {
    let is_blunt = |side: usize| cell.is_sharp(side) && cell.creases[side].0 <= BLUNT_CREASE;
    let is_locked = cell.quad.lengths().iter().any(|&own| own > LOCKED_LENGTH * cell.oblique_gap);
    let least = if is_locked { LOCKED_REMAINING_SHARE } else { REMAINING_SHARE };
    [0, 1].map(|direction| {
        // A needle has an even charge per length, but that of a cell goes with its width. So a cell
        // whose width has the slope j misses j²/(12 + j²) of its length.
        let missed = |own: &Cell| {
            let square = own.quad.slopes()[direction].powi(2);
            own.quad.line(direction, 0.5).direction.norm() * square / (12.0 + square)
        };
        let left = missed(&quarters[0]) + missed(&quarters[1 + direction]);
        let by_edges = if cell.is_pointed[direction] && !cell.is_plain_triangle() {
            (POINTED_MARGIN * left / (missed(cell) - left).abs()).max(least)
        } else if !is_locked && ENDS[direction].into_iter().any(is_blunt) {
            EDGE_REMAINING_SHARE
        } else {
            least
        };
        by_edges.max(remaining_in_media(cell, direction, &drawing.faces[cell.face]))
    })
}

/// The energy of the `step` on the `quarters` of a `cell`, for s and for t. `potential` is V times
/// the whole step, which has no mean over a cell, so these energies add up to that of the step.
fn by_direction(
    cell: &Cell,
    quarters: &[Cell; 4],
    step: [f64; 4],
    potential: [f64; 4],
) -> [f64; 2] {
    let area = |k: usize| quarters[k].quad.area;
    let mean = |own: &[usize]| {
        own.iter().map(|&k| area(k) * step[k]).sum::<f64>()
            / own.iter().map(|&k| area(k)).sum::<f64>()
    };
    let whole = mean(&[0, 1, 2, 3]);
    let energy = |parts: &[&[usize]]| -> f64 {
        parts
            .iter()
            .map(|part| (mean(part) - whole) * part.iter().map(|&k| potential[k]).sum::<f64>())
            .sum()
    };
    let own = if cell.is_plain_triangle() {
        [0.0; 2]
    } else {
        [energy(&[&[0, 2], &[1, 3]]), energy(&[&[0, 1], &[2, 3]])]
    };
    let rest = energy(&[&[0], &[1], &[2], &[3]]) - own[0] - own[1];
    own.map(|own| own.abs() + 0.5 * rest.abs())
}

/// α² times the width of a `cell`, for the crease α on this `side`. The density goes like
/// σ·(1 − α·ln d) there, so the cell misses an energy of a multiple of this, times its area and σ².
pub(super) fn layer(cell: &Cell, side: usize) -> f64 {
    let (Crease(alpha), length) = (cell.creases[side], cell.quad.side(side).direction.norm());
    if alpha == 0.0 { 0.0 } else { alpha * alpha * cell.quad.area / length }
}
