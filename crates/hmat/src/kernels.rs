//! Common kernels between points, as sources of entries.
//!
//! ```
//! use hmat::kernels::{Kernel, KernelMatrix};
//! use hmat::tree::{ClusterTree, Partition, Standard, Supports};
//! use ndarray::{Array1, Array2};
//!
//! let points = Array2::from_shape_fn((500, 1), |(i, _)| i as f64);
//! let entries = KernelMatrix::new(Kernel::Matern { length: 10.0, smoothness: 0.5 }, points.view(), None)?;
//! let tree = ClusterTree::new(&Supports::points(points.view())?, &Default::default())?;
//! let partition = Partition::symmetric(&tree, &Standard::default());
//! let matrix = hmat::HMatrix::<f64>::assemble(&entries, &partition, &Default::default())?;
//!
//! // The first row is a geometric series.
//! let sum = matrix.dot(Array1::ones(500).view())?[0];
//! assert!((sum - 1.0 / (1.0 - f64::exp(-0.1))).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use crate::decay::squared_distance;
use crate::{Block, Entries, Error, Scalar};
use ndarray::ArrayView2;
use num_complex::Complex64;
use std::f64::consts::PI;
use std::marker::PhantomData;
use std::sync::Arc;

/// The highest degree of Matérn's polynomial. Beyond it the kernel is nearly Gauss's.
const MOST_DEGREE: f64 = 10.0;

/// A function of the distance r of two points.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Kernel {
    /// 1/(4πr), in any dimension.
    Laplace,
    /// exp(ikr)/(4πr). Its matrix is [symmetric](crate::Symmetry::Symmetric), and needs a complex scalar.
    Helmholtz {
        /// k.
        wavenumber: f64,
    },
    /// exp(−r²/(2ℓ²)).
    Gauss {
        /// ℓ.
        length: f64,
    },
    /// Matérn's covariance with the variance 1: exp(−s) times a polynomial in s = √(2ν)·r/ℓ, such as
    /// 1 + s for ν = 3/2.
    Matern {
        /// ℓ.
        length: f64,
        /// ν, which is one of ½, 1½, …, 10½.
        smoothness: f64,
    },
}

/// The matrix of a [`Kernel`] between points. Clones share the points.
#[derive(Debug, Clone)]
pub struct KernelMatrix<T> {
    kernel: Kernel,
    /// Matérn's polynomial, from its highest power down.
    polynomial: Arc<[f64]>,
    dimension: usize,
    /// The coordinates of the rows, and those of the columns unless they are the same points.
    points: (Arc<[f64]>, Option<Arc<[f64]>>),
    scalar: PhantomData<T>,
}

impl<T: Scalar> KernelMatrix<T> {
    /// With one point for each of the `rows`, and for each of the `columns` unless those are the same.
    /// If they are, a singular kernel has 0 on the diagonal. Any other two points that coincide give it an entry
    /// that is not finite.
    pub fn new(
        kernel: Kernel,
        rows: ArrayView2<'_, f64>,
        columns: Option<ArrayView2<'_, f64>>,
    ) -> Result<Self, Error> {
        let require = |holds: bool, what| if holds { Ok(()) } else { Err(Error::BadKernel(what)) };
        let (dimension, mut polynomial) = (rows.ncols(), Vec::new());
        let is_one_space = dimension > 0 && columns.is_none_or(|own| own.ncols() == dimension);
        require(is_one_space, "points that all have the same number of coordinates")?;
        if let Kernel::Gauss { length } | Kernel::Matern { length, .. } = kernel {
            require((1e-150..1e150).contains(&length), "a length between 1e-150 and 1e150")?;
        }
        if let Kernel::Helmholtz { wavenumber } = kernel {
            require(wavenumber.is_finite(), "a finite wavenumber")?;
            require(T::IS_COMPLEX, "complex numbers")?;
        } else if let Kernel::Matern { smoothness, .. } = kernel {
            let degree = smoothness - 0.5;
            let is_known = degree.fract() == 0.0 && (0.0..=MOST_DEGREE).contains(&degree);
            require(is_known, "a smoothness ν of 0.5, 1.5, 2.5, and so on up to 10.5")?;
            // For the degree p, the factor of sᵏ is 2ᵏ·p!·(2p − k)!/((2p)!·k!·(p − k)!).
            polynomial.push(1.0);
            for k in (0..degree as u32).map(f64::from) {
                let ratio = 2.0 * (degree - k) / ((2.0 * degree - k) * (k + 1.0));
                polynomial.insert(0, polynomial[0] * ratio);
            }
        }
        let listed = |points: ArrayView2<'_, f64>| points.iter().copied().collect();
        let (polynomial, points) = (polynomial.into(), (listed(rows), columns.map(listed)));
        Ok(Self { kernel, polynomial, dimension, points, scalar: PhantomData })
    }

    /// The coordinates of the rows, and those of the columns.
    fn sides(&self) -> [&[f64]; 2] {
        [&self.points.0, self.points.1.as_ref().unwrap_or(&self.points.0)]
    }

    /// Writes the line with the index `own` on this `side`, where it meets the `others`.
    fn fill(&self, side: usize, own: usize, others: &[usize], out: &mut [T]) {
        let (sides, dimension) = (self.sides(), self.dimension);
        let point = |side: usize, index: usize| &sides[side][index * dimension..][..dimension];
        let x = point(side, own);
        let squares = others.iter().map(|&other| squared_distance(x, point(1 - side, other)));
        let line = out.iter_mut().zip(squares);
        let real = |value: f64| T::narrow(value.into());
        match self.kernel {
            Kernel::Laplace => {
                line.for_each(|(out, square)| *out = real(0.25 / PI / square.sqrt()))
            }
            Kernel::Helmholtz { wavenumber } => line.for_each(|(out, square)| {
                let r = square.sqrt();
                *out = T::narrow(Complex64::from_polar(0.25 / PI / r, wavenumber * r));
            }),
            Kernel::Gauss { length } => {
                let rate = -0.5 / (length * length);
                line.for_each(|(out, square)| *out = real((rate * square).exp()));
            }
            Kernel::Matern { length, smoothness } => {
                let rate = (2.0 * smoothness).sqrt() / length;
                line.for_each(|(out, square)| {
                    // Beyond this bound exp(−s) is 0, and the polynomial could overflow.
                    let s = (rate * square.sqrt()).min(1e3);
                    *out = real(
                        self.polynomial.iter().fold(0.0, |sum, own| sum * s + own) * (-s).exp(),
                    );
                });
            }
        }
        if self.points.1.is_none()
            && matches!(self.kernel, Kernel::Laplace | Kernel::Helmholtz { .. })
        {
            let diagonal = out.iter_mut().zip(others).filter(|(_, other)| **other == own);
            diagonal.for_each(|(out, _)| *out = T::zero());
        }
    }
}

impl<T: Scalar> Entries<T> for KernelMatrix<T> {
    fn entry(&self, row: usize, column: usize) -> T {
        let mut value = [T::zero()];
        self.fill(0, row, &[column], &mut value);
        value[0]
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
        KernelBlock { matrix: self, rows, columns }
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some(self.sides().map(|own| own.len() / self.dimension).into())
    }

    fn is_smooth(&self) -> bool {
        self.kernel == Kernel::Laplace
    }
}

struct KernelBlock<'a, T> {
    matrix: &'a KernelMatrix<T>,
    rows: &'a [usize],
    columns: &'a [usize],
}

impl<T: Scalar> Block<T> for KernelBlock<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        self.matrix.entry(self.rows[i], self.columns[j])
    }

    fn fill_row(&mut self, i: usize, out: &mut [T]) {
        self.matrix.fill(0, self.rows[i], self.columns, out);
    }

    fn fill_column(&mut self, j: usize, out: &mut [T]) {
        self.matrix.fill(1, self.columns[j], self.rows, out);
    }
}
