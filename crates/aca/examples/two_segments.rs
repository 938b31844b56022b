//! Follows ACA cross by cross on the logarithmic kernel between two segments.

use aca::{Aca, Pivoting};
use ndarray::Array2;

fn main() -> Result<(), aca::Error> {
    let a = Array2::from_shape_fn((400, 300), |(i, j)| ((600 + j - i) as f64 / 400.0).ln());
    let mut aca = Aca::new(a.dim(), Pivoting::default());
    println!("rank  estimate  true error");
    while aca.error_estimate() > 1e-9 * aca.norm() && aca.step(&mut a.view())? {
        let error = (&a - aca.factors().to_dense()).pow2().sum().sqrt();
        println!("{:4}  {:.2e}  {error:.2e}", aca.factors().rank(), aca.error_estimate());
    }
    println!("recompressed to rank {}", aca.factors().recompressed(1e-9)?.rank());
    Ok(())
}
