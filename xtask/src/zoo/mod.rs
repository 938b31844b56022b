//! `zoo`: every claim of accuracy against the dense matrix, over many kernels and point sets.

mod case;
mod kernels;
mod points;
mod trial;

use crate::statistics::quantile;
use anyhow::{Context, Result, ensure};
use case::Case;
use rayon::prelude::*;
use trial::{CALLS, Claim, Trial};

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of cases; each has five solves, an assembly, a product and a functional
    #[arg(long, default_value = "1000")]
    cases: u64,
    /// The seed of the first case; the others follow it
    #[arg(long, default_value = "0")]
    seed: u64,
    /// The most unknowns of a case; the least is a fifth of it
    #[arg(long, default_value = "2500", value_parser = clap::value_parser!(u16).range(20..))]
    unknowns: u16,
}

/// Prints the results, and fails if any claim is false. `RUST_LOG=xtask=debug` shows each case.
pub fn run(arguments: &Arguments) -> Result<()> {
    let trial = |number: u64| {
        let case = Case::new(arguments.seed.wrapping_add(number), arguments.unknowns.into());
        // One thread for each case, so that its times can be compared.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        let trial =
            std::thread::scope(|scope| scope.spawn(|| pool.install(|| Trial::new(case))).join());
        let trial = trial.ok().context("a panic").flatten().with_context(|| format!("{case:?}"))?;
        log::debug!("{trial:?}");
        Ok(trial)
    };
    let trials: Vec<Trial> = (0..arguments.cases).par_bridge().map(trial).collect::<Result<_>>()?;
    print_claims(&trials);
    print_costs(&trials);
    let false_claims = trials.iter().filter(|trial| trial.claims.iter().any(Claim::is_false));
    let count = false_claims
        .inspect(|trial| println!("false: {:?}: {:?}", trial.case, trial.claims))
        .count();
    ensure!(count == 0, "{count} cases have a false claim");
    Ok(())
}

/// The median and the largest of some numbers.
fn median_and_largest(values: impl Iterator<Item = f64> + Clone) -> String {
    format!("{:.2}, {:.2}", quantile(values.clone(), 0.5), quantile(values, 1.0))
}

fn print_claims(trials: &[Trial]) {
    println!(
        "| call | converged | false | error over tolerance: median, largest | entries over dense: median, largest |"
    );
    println!("|---|--:|--:|--:|--:|");
    for (k, call) in CALLS.iter().enumerate() {
        let claims = trials.iter().map(|trial| trial.claims[k]);
        let converged = claims.clone().filter(|claim| claim.converged);
        println!(
            "| {call} | {} | {} | {} | {} |",
            converged.clone().count(),
            claims.clone().filter(Claim::is_false).count(),
            median_and_largest(converged.map(|claim| claim.error)),
            median_and_largest(claims.map(|claim| claim.entries)),
        );
    }
}

fn print_costs(trials: &[Trial]) {
    let solvable =
        || trials.iter().filter_map(|trial| Some((trial.claims, trial.exact_iterations?)));
    println!(
        "\nOne run on the exact matrix solves {} of {} cases. Of those, as median and largest:",
        solvable().count(),
        trials.len()
    );
    for (k, call) in CALLS.iter().enumerate().take(2) {
        let ratios =
            solvable().map(|(claims, exact)| claims[k].iterations as f64 / exact.max(1) as f64);
        let missed = solvable().filter(|(claims, _)| !claims[k].converged).count();
        println!(
            "- {call}: {} times its iterations; {missed} not converged",
            median_and_largest(ratios)
        );
    }
    let ratios = solvable().map(|(claims, _)| claims[2].seconds / claims[0].seconds);
    println!("- with a factorisation: {} times the time of BACA", median_and_largest(ratios));
}

#[cfg(test)]
proptest::proptest! {
    #[test]
    fn no_claim_is_false_on_any_kernel(seed: u64) {
        let trial = Trial::new(Case::new(seed, 800)).unwrap();
        proptest::prop_assert!(!trial.claims.iter().any(Claim::is_false), "{trial:?}");
        // In single precision, rounding may keep the true residual above that of the recurrence.
        let must_converge = trial.exact_iterations.is_some() && !trial.case.is_single;
        proptest::prop_assert!(!must_converge || trial.claims[..4].iter().all(|claim| claim.converged), "{trial:?}");
    }
}

/// Cases that few seeds are like: jumps that hide one entry, a kink on a grid, a dual system that
/// meets negative curvature, rounding that lies in the rows of one block, a basis that errs in few rows,
/// and a sample that underflows.
#[test]
fn rare_cases_are_solved_or_said_not_to_be() {
    for seed in [20192, 30052, 30103, 30613, 30898, 60952, 70606, 70959] {
        let trial = Trial::new(Case::new(seed, 2500)).unwrap();
        assert!(!trial.claims.iter().any(Claim::is_false), "{trial:?}");
        assert!(trial.case.is_single || trial.claims.iter().all(|own| own.converged), "{trial:?}");
    }
}
