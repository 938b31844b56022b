//! `drawings`: the estimate of a refinement against its true error, over many scenes.

pub mod bodies;
mod dielectrics;
pub mod scenes;
mod surroundings;

use crate::statistics::quantile;
use anyhow::{Context, Result, ensure};
use bem_laplace::{Interrupt, Material, Model, Options, Part, Refined, Refinement, Scene};
use clap::ValueEnum;
use fastrand::Rng;
use ndarray::ArrayView2;
use scenes::log_uniform;
use std::time::Instant;
use surroundings::Surroundings;

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of scenes
    #[arg(long, default_value = "220")]
    scenes: u64,
    /// The seed of the first scene; the others follow it, and take turns among the families
    #[arg(long, default_value = "0")]
    seed: u64,
    /// The lowest accuracy that is asked for; the highest is 3e-2
    #[arg(long, default_value = "1e-3")]
    finest: f64,
    /// Take the families with dielectrics
    #[arg(long)]
    dielectrics: bool,
    /// Add a ground plane, or let some conductors float, or both
    #[arg(long)]
    surroundings: bool,
}

/// Families of one kind, which take turns.
trait Family: ValueEnum + Copy + std::fmt::Debug {
    /// The reference of a scene is so many times more accurate than the estimate that it tests. Its
    /// own estimate counts against that, so a lower gain is quicker and no more lenient.
    const REFERENCE_GAIN: f64;

    fn parts(self, rng: &mut Rng) -> Result<Vec<Part>>;
}

impl Family for scenes::Family {
    const REFERENCE_GAIN: f64 = 10.0;

    fn parts(self, rng: &mut Rng) -> Result<Vec<Part>> {
        Ok(vec![Part::new(self.scene(rng)?, Material::Conductors(None), "scene")])
    }
}

impl Family for dielectrics::Family {
    const REFERENCE_GAIN: f64 = 5.0;

    fn parts(self, rng: &mut Rng) -> Result<Vec<Part>> {
        self.scene(rng)
    }
}

/// One scene at one accuracy.
#[derive(Debug)]
struct Trial {
    seed: u64,
    family: String,
    accuracy: f64,
    is_accurate: bool,
    estimate: f64,
    /// The difference from the reference.
    error: f64,
    /// The reference's own estimate.
    uncertainty: f64,
    levels: usize,
    seconds: f64,
}

/// The largest difference of an entry Cᵢⱼ from that of the `reference`, over √(CᵢᵢCⱼⱼ).
pub fn difference(matrix: ArrayView2<'_, f64>, reference: ArrayView2<'_, f64>) -> f64 {
    let relative = |((i, j), entry): ((usize, usize), &f64)| {
        (matrix[[i, j]] - entry).abs() / (reference[[i, i]] * reference[[j, j]]).sqrt()
    };
    reference.indexed_iter().map(relative).fold(0.0, f64::max)
}

fn refine(parts: &[Part], surroundings: Surroundings, accuracy: f64) -> Result<Refined> {
    let refinement = Refinement::new(accuracy);
    let options = Options::new(refinement.tolerance());
    let model;
    let (scene, names) = match parts {
        [Part { mesh, .. }] => (Scene::new(mesh, mesh.groups())?, mesh.groups().names()),
        _ => {
            model = Model::new(parts, None)?;
            (Scene::in_media(&model), model.conductors())
        }
    };
    let refined = surroundings.around(scene, names)?.refined(
        &refinement,
        &options,
        &Interrupt::default(),
        |_| {},
    )?;
    let flaws = refined.capacitance.flaws();
    ensure!(flaws.is_empty(), "a sound scene is said to have flaws: {flaws:?}");
    Ok(refined)
}

impl Trial {
    /// Every second scene is disguised, but its reference never is, unless that would move it
    /// within its surroundings.
    fn new<F: Family>(seed: u64, finest: f64, has_surroundings: bool) -> Result<Self> {
        let (rng, families) = (&mut Rng::with_seed(seed), F::value_variants());
        let family = families[(seed % families.len() as u64) as usize];
        let (plain, accuracy) = (family.parts(rng)?, log_uniform(finest, 3e-2, rng));
        let mut parts = plain.clone();
        if rng.bool() {
            bodies::disguise(parts.iter_mut().map(|own| &mut own.mesh).collect(), rng)?;
        }
        let (plain, surroundings) = match has_surroundings {
            true => (parts.clone(), Surroundings::random(&parts, rng)),
            false => (plain, Surroundings::default()),
        };
        let started = Instant::now();
        let Refined { capacitance, estimated_error: estimate, is_accurate, levels, .. } =
            refine(&parts, surroundings, accuracy)?;
        let (seconds, reference) = (
            started.elapsed().as_secs_f64(),
            refine(&plain, surroundings, estimate.min(accuracy) / F::REFERENCE_GAIN)?,
        );
        let (error, uncertainty) = (
            difference(capacitance.matrix(), reference.capacitance.matrix()),
            reference.estimated_error,
        );
        Ok(Self {
            seed,
            family: format!("{family:?}"),
            accuracy,
            is_accurate,
            estimate,
            error,
            uncertainty,
            levels,
            seconds,
        })
    }

    /// Whether the accuracy is reached, and the estimate holds even if the reference errs in full.
    fn holds(&self) -> bool {
        self.is_accurate
            && self.estimate <= self.accuracy
            && self.error + self.uncertainty <= self.estimate
    }
}

/// Prints the results, and fails unless every estimate holds. `RUST_LOG=xtask=debug` shows each
/// scene.
pub fn run(arguments: &Arguments) -> Result<()> {
    if arguments.dielectrics {
        sweep::<dielectrics::Family>(arguments)
    } else {
        sweep::<scenes::Family>(arguments)
    }
}

fn sweep<F: Family>(arguments: &Arguments) -> Result<()> {
    let trial = |number: u64| {
        let seed = arguments.seed.wrapping_add(number);
        Trial::new::<F>(seed, arguments.finest, arguments.surroundings)
            .with_context(|| format!("seed {seed}"))
            .inspect(|own| log::debug!("{own:?}"))
    };
    let trials: Vec<Trial> = (0..arguments.scenes).map(trial).collect::<Result<_>>()?;
    println!(
        "| family | scenes | error over estimate: median | largest | levels: most | seconds: median | largest |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for family in F::value_variants().iter().map(|own| Some(format!("{own:?}"))).chain([None]) {
        let own = || {
            trials
                .iter()
                .filter(|trial| family.as_ref().is_none_or(|family| trial.family == *family))
        };
        let [ratios, seconds] = [|own: &Trial| own.error / own.estimate, |own: &Trial| own.seconds]
            .map(|of| {
                [0.5, 1.0].map(|share| format!("{:.2}", quantile(own().map(of), share))).join(" | ")
            });
        let (name, levels) =
            (family.as_deref().unwrap_or("all"), own().map(|own| own.levels).max());
        println!("| {name} | {} | {ratios} | {} | {seconds} |", own().count(), levels.unwrap_or(0));
    }
    let failed: Vec<u64> = trials.iter().filter(|own| !own.holds()).map(|own| own.seed).collect();
    ensure!(failed.is_empty(), "the seeds {failed:?} miss their accuracy or their estimate");
    Ok(())
}

#[test]
fn the_estimate_holds_on_a_scene_of_each_family() {
    // The last is a slender frustum.
    for seed in (0..scenes::Family::value_variants().len() as u64).chain([3243]) {
        let trial = Trial::new::<scenes::Family>(seed, 1e-2, false).unwrap();
        assert!(trial.holds(), "{trial:?}");
    }
}

#[test]
fn the_estimate_holds_on_a_scene_of_each_family_with_dielectrics() {
    for seed in 0..dielectrics::Family::value_variants().len() as u64 {
        let trial = Trial::new::<dielectrics::Family>(seed, 2e-2, false).unwrap();
        assert!(trial.holds(), "{trial:?}");
    }
}
