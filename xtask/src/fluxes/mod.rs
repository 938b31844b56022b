//! `fluxes`: the estimate of a refinement against the true error, for mixed data and in the plane.

mod cases;
mod lines;
mod sources;

use crate::drawings::scenes::log_uniform;
use crate::statistics::quantile;
use anyhow::{Context, Result, ensure};
use bem_laplace::Estimate;
use cases::Filling;
use clap::ValueEnum;
use fastrand::Rng;
use std::time::Instant;

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of scenes
    #[arg(long, default_value = "120")]
    scenes: u64,
    /// The seed of the first scene; the others follow it, and take turns among the families
    #[arg(long, default_value = "0")]
    seed: u64,
    /// The lowest accuracy that is asked for; the highest is 3e-2 [default: 3e-3, or 1e-5 in the plane]
    #[arg(long)]
    finest: Option<f64>,
    /// Solve in the plane. In space, each outline is that of a prism
    #[arg(long)]
    plane: bool,
    /// Take only this family
    #[arg(long, value_enum)]
    family: Option<Family>,
}

/// All but `Contacts` and `Lines` have exact answers. Those after `Halves` exist only in the plane.
#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum Family {
    /// The field of point charges inside a body, with any condition on each wall
    SourcesOutside,
    /// The same around a body
    SourcesInside,
    /// A cooling fin, with an α from 1e-3 to 1e4 over its half width
    Fins,
    /// A short or a long bar of layers in series, with permittivities from 1 to 1e4
    Layers,
    /// A resistor whose one electrode has Robin data, against a refinement that is far finer
    Contacts,
    /// A resistor of any symmetric outline, whose mirror swaps electrodes and insulation
    Resistors,
    /// The same with two bodies of the permittivities ε and 1/ε
    Inclusions,
    /// The same with ε in one half and 1/ε in the other
    Halves,
    /// The same with a floating conductor and a hole
    Holes,
    /// The same for the plane around the outline
    Surroundings,
    /// The capacitances of wires in layers, against a refinement that is thirty times finer
    Lines,
}

/// One scene at one accuracy.
#[derive(Debug)]
struct Trial {
    seed: u64,
    family: Family,
    accuracy: f64,
    estimate: Estimate,
    error: f64,
    seconds: f64,
}

fn families(is_plane: bool) -> &'static [Family] {
    let all = Family::value_variants();
    if is_plane { all } else { &all[..=Family::Halves as usize] }
}

impl Trial {
    fn new(seed: u64, families: &[Family], finest: f64, is_plane: bool) -> Result<Self> {
        let rng = &mut Rng::with_seed(seed);
        let family = families[(seed % families.len() as u64) as usize];
        let (accuracy, started) = (log_uniform(finest, 3e-2, rng), Instant::now());
        let height = (!is_plane).then(|| log_uniform(0.1, 3.0, rng));
        let resistor = |filling, rng| cases::resistor(filling, height, rng).error(accuracy, height);
        let (estimate, error) = match family {
            Family::Lines => lines::error(accuracy, rng),
            Family::SourcesOutside => sources::case(false, height, rng).error(accuracy, height),
            Family::SourcesInside => sources::case(true, height, rng).error(accuracy, height),
            Family::Fins => cases::fin(height, rng).error(accuracy, height),
            Family::Layers => cases::layers(height, rng).error(accuracy, height),
            Family::Contacts => cases::contacts(accuracy, height, rng),
            Family::Resistors => resistor(Filling::Uniform, rng),
            Family::Inclusions => resistor(Filling::Inclusions, rng),
            Family::Halves => resistor(Filling::Halves, rng),
            Family::Holes => resistor(Filling::Holes, rng),
            Family::Surroundings => resistor(Filling::Around, rng),
        }
        .with_context(|| format!("seed {seed}, {family:?}"))?;
        Ok(Self {
            seed,
            family,
            accuracy,
            estimate,
            error,
            seconds: started.elapsed().as_secs_f64(),
        })
    }

    fn holds(&self) -> bool {
        self.estimate.is_accurate
            && self.estimate.error <= self.accuracy
            && self.error <= self.estimate.error
    }
}

/// Prints the results, and fails unless every estimate that is claimed holds. `RUST_LOG=xtask=debug` shows each
/// scene.
pub fn run(arguments: &Arguments) -> Result<()> {
    let finest = arguments.finest.unwrap_or(if arguments.plane { 1e-5 } else { 3e-3 });
    let mut families = families(arguments.plane).to_vec();
    families.retain(|&own| arguments.family.is_none_or(|wanted| wanted == own));
    ensure!(!families.is_empty(), "this family needs --plane");
    let trial = |number: u64| {
        Trial::new(arguments.seed.wrapping_add(number), &families, finest, arguments.plane)
            .inspect(|own| log::debug!("{own:?}"))
    };
    let trials: Vec<Trial> = (0..arguments.scenes).map(trial).collect::<Result<_>>()?;
    println!(
        "| family | scenes | gave up | error over estimate: median | largest | seconds: median | largest |"
    );
    println!("|---|{}", "--:|".repeat(6));
    for family in &families {
        let own = || trials.iter().filter(|own| own.family == *family);
        let [ratios, seconds] =
            [|own: &Trial| own.error / own.estimate.error, |own: &Trial| own.seconds].map(|of| {
                [0.5, 1.0].map(|share| format!("{:.2}", quantile(own().map(of), share))).join(" | ")
            });
        let gave_up = own().filter(|own| !own.estimate.is_accurate).count();
        println!("| {family:?} | {} | {gave_up} | {ratios} | {seconds} |", own().count());
    }
    let failed = Vec::from_iter(
        trials.iter().filter(|own| own.estimate.is_accurate && !own.holds()).map(|own| own.seed),
    );
    ensure!(
        failed.is_empty(),
        "the seeds {failed:?} claim an accuracy or an estimate that they miss"
    );
    Ok(())
}

#[test]
fn the_estimate_holds_on_each_family_in_the_plane_and_on_the_quick_ones_in_space() {
    let in_space = [Family::SourcesInside, Family::Fins, Family::Layers, Family::Halves];
    for (families, is_plane, finest) in [(families(true), true, 1e-3), (&in_space, false, 2e-2)] {
        for seed in 0..families.len() as u64 {
            let trial = Trial::new(seed, families, finest, is_plane).unwrap();
            assert!(trial.holds(), "{trial:?}");
        }
    }
}

/// A fin with a thin layer at its root, a very short one, and a bar of layers.
#[test]
fn the_estimate_holds_where_the_first_cells_matter() {
    let hard = [(Family::Fins, 1244, 1e-5), (Family::Fins, 12, 3e-4), (Family::Layers, 5162, 1e-5)];
    for (family, seed, finest) in hard {
        let trial = Trial::new(seed, &[family], finest, true).unwrap();
        assert!(trial.holds(), "{trial:?}");
    }
}
