//! The built-in kernels against their closed forms.

use super::cloud;
use hmat::kernels::{Kernel, KernelMatrix};
use hmat::{Block, Entries, Error};
use ndarray::Array2;
use num_complex::Complex64;
use std::f64::consts::PI;

#[test]
fn each_kernel_has_its_closed_form_in_entries_rows_and_columns() {
    let matern = |smoothness| Kernel::Matern { length: 2.0, smoothness };
    type Form = fn(f64) -> Complex64;
    let forms: [(Kernel, Form); 7] = [
        (Kernel::Laplace, |r| (1.0 / (4.0 * PI * r)).into()),
        (Kernel::Helmholtz { wavenumber: 3.0 }, |r| Complex64::cis(3.0 * r) / (4.0 * PI * r)),
        (Kernel::Gauss { length: 2.0 }, |r| (-r * r / 8.0).exp().into()),
        (matern(0.5), |r| (-r / 2.0).exp().into()),
        (matern(1.5), |r| [3f64.sqrt() * r / 2.0].map(|s| (1.0 + s) / s.exp())[0].into()),
        (matern(2.5), |r| {
            [5f64.sqrt() * r / 2.0].map(|s| (1.0 + s + s * s / 3.0) / s.exp())[0].into()
        }),
        (matern(3.5), |r| {
            [7f64.sqrt() * r / 2.0].map(|s| (1.0 + s + 0.4 * s * s + s.powi(3) / 15.0) / s.exp())[0]
                .into()
        }),
    ];
    let (points, others, indices) = (cloud(6, 1), cloud(5, 2), [3, 0, 4, 1]);
    for ((kernel, form), columns) in
        forms.iter().flat_map(|own| [(own, None), (own, Some(&others))])
    {
        let entries =
            KernelMatrix::<Complex64>::new(*kernel, points.view(), columns.map(|own| own.view()))
                .unwrap();
        let columns = columns.unwrap_or(&points);
        assert_eq!(entries.shape(), Some((6, columns.nrows())));
        let (mut block, mut whole, mut row) =
            (entries.block(&indices, &indices), [0.0.into(); 16], [0.0.into(); 4]);
        block.fill(&mut whole);
        for (k, &value) in whole.iter().enumerate() {
            let (i, j) = (indices[k % 4], indices[k / 4]);
            let exact = form((&points.row(i) - &columns.row(j)).pow2().sum().sqrt());
            let exact = if exact.is_finite() { exact } else { Complex64::ZERO };
            block.fill_row(k % 4, &mut row);
            assert!((value - exact).norm() <= 1e-14 * exact.norm(), "{kernel:?} {value} {exact}");
            assert_eq!([row[k / 4], entries.entry(i, j)], [value; 2]);
        }
    }
}

#[test]
fn a_kernel_without_a_meaning_is_refused() {
    let points = cloud(3, 1);
    for kernel in [
        Kernel::Gauss { length: 0.0 },
        Kernel::Gauss { length: f64::NAN },
        Kernel::Matern { length: 1.0, smoothness: 1.0 },
        Kernel::Helmholtz { wavenumber: 1.0 },
    ] {
        assert!(matches!(
            KernelMatrix::<f64>::new(kernel, points.view(), None),
            Err(Error::BadKernel(_))
        ));
    }
    let in_space = Array2::zeros((3, 3));
    assert!(
        KernelMatrix::<f64>::new(Kernel::Laplace, points.view(), Some(in_space.view())).is_err()
    );
}
