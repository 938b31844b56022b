//! The loop and its criteria on a matrix that has no blocks, ranks or trees.

use crate::algorithm;
use crate::criterion::{Criterion, Functional, Published, Residual};
use crate::inner::{InnerSolver, Systems};
use crate::journal::Journal;
use crate::matrix::*;
use crate::vectors::norm;
use crate::watch::{Limits, Watch};
use crate::{Error, Krylov, Options, Stop, Team};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

const SIZE: usize = 60;

/// A dense matrix whose parts are its columns. Each is rounded to steps of its own, and its
/// look-ahead to steps a tenth as large.
struct Rounded {
    exact: Array2<f64>,
    steps: Vec<f64>,
}

impl Rounded {
    fn new() -> Self {
        let entry = |(i, j): (usize, usize)| 1.0 / (0.1 + (i as f64 - j as f64).powi(2) * 1.37);
        Self { exact: Array2::from_shape_fn((SIZE, SIZE), entry), steps: vec![0.1; SIZE] }
    }

    fn dense(&self, version: Version) -> Array2<f64> {
        let share = if version == Version::Coarse { 1.0 } else { 0.1 };
        let steps = Array1::from(self.steps.clone()) * share;
        let rounded = (&self.exact / &steps).round() * steps;
        if version == Version::FineAdjoint { rounded.reversed_axes() } else { rounded }
    }

    fn solve_by(&mut self, criterion: &mut impl Criterion<f64>, options: &Options) -> Stop {
        let (limits, mut progress) = (Limits::default(), |_: &crate::Progress<'_, f64>| {});
        let inner = InnerSolver {
            preconditioner: &krylov::Identity,
            of_adjoint: &krylov::Identity,
            watch: &limits.watch(),
        };
        let scaling = Default::default();
        let journal = &mut Journal::new(&scaling, &mut progress);
        algorithm::run(self, criterion, inner, options, journal).unwrap().0
    }
}

impl AdaptiveMatrix<f64> for Rounded {
    fn team(&self) -> Team {
        Team::default()
    }

    fn storage_bytes(&self) -> u64 {
        8 * self.exact.len() as u64
    }

    fn operator(&self, version: Version) -> Box<dyn krylov::Operator<f64> + '_> {
        Box::new(self.dense(version))
    }

    fn estimate(&self, x: ArrayView2<'_, f64>, _: Indicators) -> Result<Vec<Estimate<f64>>, Error> {
        let (w, x) = (self.dense(Version::Fine) - self.dense(Version::Coarse), x.column(0));
        let (product, terms) = (w.dot(&x), (w * x).pow2().sum_axis(Axis(0)));
        Ok(vec![Estimate {
            look_ahead_norm: norm(&product),
            eta: terms.sum().sqrt(),
            truncation: terms.sum().sqrt(),
            indicators: terms.to_vec(),
            sizes: x.pow2().to_vec(),
            row_errors: Array1::zeros(SIZE).into(),
            product,
            loss: 0.0,
            bias: 0.0,
        }])
    }

    fn true_rows(&mut self, sample: Sample<'_, f64>) -> Result<Vec<Row>, Error> {
        let products = self.exact.dot(&sample.x.column(0)).into_iter().enumerate();
        Ok(products
            .map(|(index, y)| Row { index, weight: 1.0, products: vec![y.into()] })
            .collect())
    }

    fn mean_over_rows(&self, weights: &Array1<f64>, _: &Array1<f64>) -> Vec<f64> {
        vec![weights.sum() / SIZE as f64; SIZE]
    }

    fn costs(&self) -> Vec<f64> {
        vec![1.0; SIZE]
    }

    fn refine(&mut self, marked: &Marked, _: &Watch<'_>) -> Result<Refinement, Error> {
        for (k, step) in self.steps.iter_mut().enumerate() {
            *step *= match &marked.change {
                Change::OneStep(parts) if parts.contains(&k) => 0.1,
                Change::OneStep(_) => 1.0,
                Change::Factors(factors) => factors[k].min(1.0),
                Change::Everywhere(factor) => *factor,
            };
        }
        Ok(if marked.count > 0 { Refinement::Improved } else { Refinement::Unchanged })
    }
}

#[test]
fn every_criterion_refines_another_kind_of_matrix_where_the_solution_is_large() {
    let unit = |at: usize| Array2::from_shape_fn((SIZE, 1), |(i, _)| f64::from(i == at));
    let systems =
        |at: usize| Systems::new(unit(at).view(), &Default::default(), Krylov::Gmres, SIZE);
    let exact = dense_kernels::factorise::solve(Rounded::new().exact, unit(0).view()).unwrap().0;
    for kind in 0..3 {
        let (mut matrix, mut primal) = (Rounded::new(), systems(0));
        let options = if kind == 0 { Options::paper(1e-7, 0) } else { Options::new(1e-7) };
        let stop = match kind {
            0 => matrix.solve_by(&mut Published::new(&mut primal, &options), &options),
            1 => {
                matrix.solve_by(&mut Residual::new(&mut primal, &options, true, &mut 0.1), &options)
            }
            _ => {
                let mut goal =
                    Functional::new(&mut primal, Some(systems(1)), false, &options, true);
                let stop = matrix.solve_by(&mut goal, &options);
                assert!((goal.values[[0, 0]] / exact[[1, 0]] - 1.0).abs() <= 1e-7);
                stop
            }
        };
        assert_eq!(stop, if kind == 0 { Stop::EstimatorMet } else { Stop::Converged });
        // η bounds the residual only up to the paper's constants.
        let residual = norm((unit(0) - matrix.exact.dot(&primal.x)).slice(s![.., 0]));
        assert!(residual <= [2e-7, 1e-7, 1e-3][kind], "{kind}: {residual:e}");
        assert!(100.0 * matrix.steps[0] < matrix.steps[SIZE - 1], "{:?}", matrix.steps);
    }
}
