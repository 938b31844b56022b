//! Cross-sections of wires in layers, as on boards and chips.

use super::cases::{polygon, rectangle};
use crate::drawings::difference;
use crate::drawings::scenes::log_uniform;
use anyhow::{Context, Result, ensure};
use bem_laplace::plane::{Curve, Scene};
use bem_laplace::{Estimate, Interrupt, Labels, Material, Options, Part, Refinement};
use fastrand::Rng;
use ndarray::aview2;

/// The reference is so many times more accurate than the estimate that it tests.
const REFERENCE_GAIN: f64 = 30.0;

/// One to three layers, each with a row of strips or trapezoids on it, over a ground plane or without one.
fn scene(rng: &mut Rng) -> Result<Scene> {
    let (mut parts, mut wires, mut floor) = (Vec::new(), 0, 0.0);
    for _ in 0..rng.usize(1..4) {
        let top = floor + log_uniform(0.02, 2.0, rng);
        let material = Material::Dielectric(log_uniform(1.5, 30.0, rng));
        parts.push(polygon(
            &rectangle([-3.0, 15.0], [floor, top]),
            Labels::single(4, "layer"),
            material,
        )?);
        let mut left = rng.f64();
        for _ in 0..rng.usize(2..4) {
            let (right, name) = (left + log_uniform(0.05, 3.0, rng), format!("wire {wires}"));
            // It is thinner than any layer, and may be sunk into its own.
            let (thickness, slope) =
                (0.018 * (0.1 + 0.9 * rng.f64()), 0.4 * rng.f64() * (right - left));
            let (low, high) = (top - 0.001 * f64::from(rng.u8(..2)), top + thickness);
            parts.push(if rng.bool() {
                let strip = Curve::new(aview2(&[[left, top], [right, top]]), aview2(&[[0, 1]]))?;
                Part::of_curve(
                    strip.with_groups(Labels::single(1, &name))?,
                    Material::Conductors(None),
                    "strip",
                )
            } else {
                let outline =
                    [[left, low], [right, low], [right - slope, high], [left + slope, high]];
                polygon(&outline, Labels::single(4, &name), Material::Conductors(None))?
            });
            (left, wires) = (right + log_uniform(1e-3, 1.0, rng), wires + 1);
        }
        floor = top;
    }
    let scene = Scene::new(&parts, None)?;
    let scene = if wires > 2 && rng.bool() { scene.with_floating("wire 1")? } else { scene };
    Ok(if rng.bool() { scene.with_ground_plane(0.0)? } else { scene })
}

/// The estimate at an `accuracy`, and the error if the reference errs in full.
pub fn error(accuracy: f64, rng: &mut Rng) -> Result<(Estimate, f64)> {
    let scene = scene(rng)?;
    let solve = |accuracy: f64| {
        let refinement = Refinement::new(accuracy);
        let options = Options::new(refinement.tolerance());
        let result =
            scene.capacitance(Some(refinement), &options, &Interrupt::default(), |_| {})?;
        ensure!(
            result.flaws().is_empty(),
            "a sound scene is said to have flaws: {:?}",
            result.flaws()
        );
        Ok((result.estimate().context("no estimate")?, result))
    };
    let (estimate, result) = solve(accuracy)?;
    let (uncertainty, reference) = solve(estimate.error.min(accuracy) / REFERENCE_GAIN)?;
    Ok((estimate, difference(result.matrix(), reference.matrix()) + uncertainty.error))
}
