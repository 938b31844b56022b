//! Ground planes and floating conductors for any scene.

use super::scenes::log_uniform;
use anyhow::Result;
use bem_laplace::{Part, Scene};
use fastrand::Rng;

#[derive(Clone, Copy, Default)]
pub struct Surroundings {
    ground: Option<f64>,
    /// The seed that chooses the floating conductors, if any float.
    floating: Option<u64>,
}

impl Surroundings {
    /// The plane lies 1e-3 to 1 times the size of the `parts` below them, or half of the time right
    /// under a dielectric that is lower than all conductors.
    pub fn random(parts: &[Part], rng: &mut Rng) -> Self {
        let bottom = |of_conductors: bool| {
            let own = parts.iter().filter(|own| own.material.is_conductor() == of_conductors);
            own.map(|own| own.mesh.bounds()[0].0[2]).fold(f64::INFINITY, f64::min)
        };
        let size = parts
            .iter()
            .map(|own| own.mesh.bounds())
            .map(|[low, high]| (high - low).norm())
            .fold(0.0, f64::max);
        let (metal, dielectric) = (bottom(true), bottom(false));
        let rests = dielectric < metal - 1e-3 * size && rng.bool();
        let ground =
            metal.min(dielectric) - if rests { 0.0 } else { size * log_uniform(1e-3, 1.0, rng) };
        let kind = rng.u8(..3);
        Self { ground: (kind != 0).then_some(ground), floating: (kind != 1).then(|| rng.u64(..)) }
    }

    /// Adds them to a `scene` whose conductors have these `names`.
    pub fn around<'a>(self, mut scene: Scene<'a>, names: &[String]) -> Result<Scene<'a>> {
        if let Some(mut rng) = self.floating.filter(|_| names.len() > 1).map(Rng::with_seed) {
            let count = rng.usize(1..names.len());
            for name in rng.choose_multiple(names, count) {
                scene = scene.with_floating(name)?;
            }
        }
        Ok(if let Some(z) = self.ground { scene.with_ground_plane(z)? } else { scene })
    }
}
