//! Solves a kernel system on 10 000 points of a sphere, and prints each step.

use baca::tree::{ClusterTree, Partition, Standard, Supports, TreeOptions};
use baca::{Options, Solver};
use ndarray::{Array2, Axis};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let n = 10_000;
    let points = Array2::from_shape_fn((n, 3), |(i, axis)| {
        let (z, angle) = ((2 * i + 1) as f64 / n as f64 - 1.0, 2.399963 * i as f64);
        [angle.cos() * (1.0 - z * z).sqrt(), angle.sin() * (1.0 - z * z).sqrt(), z][axis]
    });
    let kernel = |i: usize, j: usize| {
        let squared: f64 = (0..3).map(|axis| (points[[i, axis]] - points[[j, axis]]).powi(2)).sum();
        1.0 / (squared + 1e-4).sqrt()
    };
    let tree = ClusterTree::new(&Supports::points(points.view())?, &TreeOptions::default())?;
    let partition = Partition::symmetric(&tree, &Standard::default());

    let b = points.column(2).mapv(|z| 1.0 / (1.05 - z)).insert_axis(Axis(1));
    let mut solver = Solver::new(&kernel, &partition, &Options::new(1e-5))?;
    let (_, report) = solver.solve(b.view(), |progress| {
        let step = progress.step;
        println!(
            "step {}: estimator {:.1e}, {} blocks marked",
            step.index, step.estimator, step.marked
        );
    })?;
    println!("{} at {:.1e}\n{}", report.stop, report.estimated_residual, report.statistics);
    Ok(())
}
