//! Cutting a polygon into triangles.

use crate::Vector;
use crate::tuning::{CLIPPED_AREA_TOLERANCE, LEAST_FAN_SHARE, MAX_SKEW_CORNERS};
use std::collections::HashMap;

/// How a polygon is cut. Triangles have the positions of their corners in it.
pub(super) enum Cut {
    /// As a fan from its first corner.
    Fan,
    /// By clipping ears in its mean plane.
    Ears(Vec<[usize; 3]>),
    /// It crosses itself in its mean plane, and these triangles have the least area.
    Skew(Vec<[usize; 3]>),
}

/// Cuts the polygon with these `corners`. There is no result if it is skew and has too many.
pub(super) fn cut(corners: &[Vector]) -> Option<Cut> {
    let normal_of =
        |[a, b, c]: [usize; 3]| (corners[b] - corners[a]).cross(corners[c] - corners[a]);
    let fan = || (2..corners.len()).map(|k| normal_of([0, k - 1, k]));
    let normal = fan().fold(Vector::default(), |sum, own| sum + own);
    let (square, size) = (normal.dot(normal), fan().map(|own| own.dot(own)).sum::<f64>());
    if !size.is_normal() || fan().all(|own| own.dot(normal) > LEAST_FAN_SHARE * square) {
        return Some(Cut::Fan);
    }
    let axis = (0..3).max_by(|&a, &b| normal.0[a].abs().total_cmp(&normal.0[b].abs()))?;
    let flat = corners.iter().map(|&own| [1, 2].map(|k| (own - corners[0]).0[(axis + k) % 3]));
    let mut ears: Vec<usize> = Vec::new();
    earcut::Earcut::new().earcut(flat, &[], &mut ears);
    let ears = ears.as_chunks::<3>().0.to_vec();

    // Ear clipping may leave out corners, which loses nothing only if the polygon is flat. Where
    // the outline crosses itself, it covers another area.
    let is_flat = corners.iter().all(|&own| {
        let arm = own - corners[0];
        arm.dot(normal).abs() <= CLIPPED_AREA_TOLERANCE * arm.norm() * normal.norm()
    });
    let edges = (0..corners.len()).filter(|&k| corners[k] != corners[(k + 1) % corners.len()]);
    let (area, own_area) = (normal.0[axis].abs(), |&own: &[usize; 3]| normal_of(own).0[axis].abs());
    let is_covered =
        (ears.iter().map(own_area).sum::<f64>() - area).abs() < CLIPPED_AREA_TOLERANCE * area;
    if is_covered && (is_flat || ears.len() + 2 >= edges.count()) {
        return Some(Cut::Ears(without_flat_ears(corners, ears)));
    }
    (corners.len() <= MAX_SKEW_CORNERS)
        .then(|| Cut::Skew(of_least_area(corners.len(), |own| normal_of(own).norm())))
}

/// Flips each of the `ears` that has no area with the neighbour on its longest side. It would else be
/// dropped, and the corner within that side would leave the surface open.
fn without_flat_ears(corners: &[Vector], mut ears: Vec<[usize; 3]>) -> Vec<[usize; 3]> {
    // The ear from the corner on that lies between the other two, if it has one.
    let flat = |ear: [usize; 3]| {
        [0, 1, 2].map(|k| [0, 1, 2].map(|step| ear[(k + step) % 3])).into_iter().find(
            |&[middle, a, b]| {
                let [u, v] = [a, b].map(|own| corners[own] - corners[middle]);
                u.dot(v) < 0.0 && u.cross(v).norm() <= CLIPPED_AREA_TOLERANCE * (u - v).dot(u - v)
            },
        )
    };
    let mut pending = Vec::from_iter((0..ears.len()).filter(|&k| flat(ears[k]).is_some()));
    if pending.is_empty() {
        return ears;
    }
    let sides =
        |[a, b, c]: [usize; 3], k: usize| [([a, b], (k, c)), ([b, c], (k, a)), ([c, a], (k, b))];
    let mut of_side =
        HashMap::<_, _>::from_iter((0..).zip(&ears).flat_map(|(k, &own)| sides(own, k)));
    while let Some(k) = pending.pop() {
        let Some([middle, a, b]) = flat(ears[k]) else { continue };
        let Some(&(other, tip)) = of_side.get(&[b, a]) else { continue };
        let flipped = [[middle, a, tip], [b, middle, tip]];
        if flipped.into_iter().chain([ears[other]]).all(|own| flat(own).is_none()) {
            (ears[k], ears[other]) = flipped.into();
            of_side.extend([k, other].into_iter().flat_map(|own| sides(ears[own], own)));
            pending.extend(
                [[a, middle], [middle, b]].iter().filter_map(|own| Some(of_side.get(own)?.0)),
            );
        }
    }
    ears
}

/// The triangles between so many `corners` whose `area` has the least sum, by dynamic programming.
fn of_least_area(corners: usize, area: impl Fn([usize; 3]) -> f64) -> Vec<[usize; 3]> {
    // For the corners from i to j: the least area, and the tip of the triangle on that chord.
    let mut best = ndarray::Array2::from_elem((corners, corners), (0.0, 0));
    for span in 2..corners {
        for (i, j) in (span..corners).enumerate() {
            let with = |k: usize| (best[[i, k]].0 + best[[k, j]].0 + area([i, k, j]), k);
            let least =
                (i + 2..j).map(with).fold(with(i + 1), |a, b| if b.0 < a.0 { b } else { a });
            best[[i, j]] = least;
        }
    }
    let (mut triangles, mut chords) = (Vec::new(), vec![[0, corners - 1]]);
    while let Some([i, j]) = chords.pop() {
        if j > i + 1 {
            let tip = best[[i, j]].1;
            triangles.push([i, tip, j]);
            chords.extend([[tip, j], [i, tip]]);
        }
    }
    triangles
}

#[test]
fn corners_within_the_sides_of_a_polygon_stay_in_its_triangles() {
    for seed in 0..300 {
        let wobble = |k: usize| ((seed * 31 + k) as f64).powi(2).sin().abs();
        let tip = |k: usize| {
            let (radius, angle) = (0.5 + wobble(k % 8), std::f64::consts::FRAC_PI_4 * k as f64);
            let point = [angle.cos(), angle.sin(), 0.0].map(|own| 64.0 * radius * own);
            // Whole numbers make the corners between lie on their sides exactly.
            Vector(if seed % 2 == 0 { point.map(f64::round) } else { point })
        };
        let side = |k: usize| {
            let shares =
                [0.0, 0.25, 0.5, 0.875].into_iter().take(1 + (4.0 * wobble(k + 9)) as usize);
            shares.map(move |share| tip(k) + (tip(k + 1) - tip(k)) * share)
        };
        let corners = Vec::from_iter((0..8).flat_map(side));
        if let Some(Cut::Ears(ears)) = cut(&corners) {
            let area = |&[a, b, c]: &[usize; 3]| {
                (corners[b] - corners[a]).cross(corners[c] - corners[a]).norm()
            };
            assert!(
                ears.len() == corners.len() - 2 && ears.iter().all(|own| area(own) > 1e-6),
                "{seed}"
            );
        }
    }
}
