//! Solves −u″ = 1 on (0, 1) without forming a matrix.

use ndarray::Array1;

fn main() -> Result<(), krylov::Error> {
    let n = 999;
    let h = 1.0 / (n + 1) as f64;
    let laplacian = krylov::from_fn::<f64>(n, |u, mut y| {
        for i in 0..n {
            let left = if i > 0 { u[i - 1] } else { 0.0 };
            y[i] = (2.0 * u[i] - left - u.get(i + 1).unwrap_or(&0.0)) / (h * h);
        }
    });
    let (u, report) = krylov::cg(&laplacian, Array1::ones(n).view(), &krylov::Options::default())?;
    println!("{report:?}\nu(1/2) = {:.9}, exactly 1/8", u[n / 2]);
    Ok(())
}
