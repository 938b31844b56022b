//! The driver on an operator that is not V, against the dense matrix.

use super::{Control, Load, Matrix, Options, solve};
use crate::integrals::Real;
use crate::operators::{Operator, Product, Request, cancellation_if_positive};
use crate::tree::{ClusterTree, Supports};
use crate::{Interrupt, Method, Moment, Stop};
use hmat::Entries;
use ndarray::{Array1, Array2};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const SIZE: usize = 400;

/// A positive kernel with no symmetry, whose "quadrature" errs by all the accuracy that it is
/// given.
struct Skewed {
    tree: ClusterTree,
    weights: Array1<f64>,
    /// How often its entries were asked for.
    passes: Arc<AtomicUsize>,
}

fn exact(i: usize, j: usize) -> f64 {
    (2.0 + (j as f64 / 50.0).sin()) / (2.0 + i.abs_diff(j) as f64)
}

impl Skewed {
    fn new() -> Self {
        let points = Array2::from_shape_fn((SIZE, 1), |(i, _)| i as f64);
        let tree = ClusterTree::new(&Supports::points(points.view()).unwrap(), &Default::default());
        let weights = Array1::from_shape_fn(SIZE, |i| exact(i, i).sqrt().recip());
        Self { tree: tree.unwrap(), weights, passes: Arc::default() }
    }

    fn residual(&self, load: &Load, x: &Array2<f64>) -> f64 {
        let rest = &load.b - Array2::from_shape_fn((SIZE, SIZE), |(i, j)| exact(i, j)).dot(x);
        self.norm(rest.column(0)) / self.norm(load.b.column(0))
    }
}

impl Operator for Skewed {
    fn tree(&self) -> &ClusterTree {
        &self.tree
    }

    fn weights(&self) -> &Array1<f64> {
        &self.weights
    }

    fn is_positive_definite(&self) -> bool {
        false
    }

    fn charges(&self) -> Option<Array1<f64>> {
        None
    }

    fn quadrature_error(&self) -> Option<f64> {
        Some(1.0)
    }

    fn fits_single_precision(&self) -> bool {
        true
    }

    fn cancellation<R: Real>(
        &self,
        product: Product<'_, R>,
        x: &Array2<R>,
    ) -> Result<f64, hmat::Error> {
        cancellation_if_positive(product, x)
    }

    fn entries<R: Real>(&self, request: Request) -> impl Entries<R> {
        self.passes.fetch_add(1, Relaxed);
        move |i: usize, j: usize| {
            let error = request.accuracy * if (i + j).is_multiple_of(2) { 1.0 } else { -1.0 };
            R::of(self.weights[i] * self.weights[j] * exact(i, j) * (1.0 + error))
        }
    }
}

/// Data that are smooth or alternate in sign. Both are announced as not cancelling at all.
fn load(alternates: bool) -> Load {
    let sign = |i: usize| if alternates && i % 2 == 1 { -1.0 } else { 1.0 };
    let b = Array2::from_shape_fn((SIZE, 1), |(i, _)| sign(i));
    Load { b, error: 0.0, cancellation: 1.0, is_goal: false, start: None, functionals: None }
}

#[test]
fn a_second_pass_is_made_only_if_the_solution_cancels_more_than_was_guessed() {
    for (tolerance, method) in
        [(1e-3, Method::Adaptive), (1e-8, Method::Uniform), (1e-5, Method::Dense)]
    {
        for alternates in [false, true] {
            let (operator, load, mut options) =
                (Skewed::new(), load(alternates), Options::default());
            options.method = method;
            let (interrupt, mut steps) = (Interrupt::default(), Vec::new());
            let mut progress = |step: &crate::Step| steps.push(*step);
            let control = &mut Control::new(&options, &interrupt, &mut progress);
            let solved = solve(&operator, &load, tolerance, control).unwrap();
            assert!(solved.report.converged() && solved.report.history == steps);
            assert!(operator.residual(&load, &solved.x) <= tolerance);
            assert_eq!(operator.passes.load(Relaxed), 1 + usize::from(alternates));
            // The cancellation calls for entries that single precision cannot give.
            let is_single = matches!(solved.matrix, Matrix::Single(_));
            assert_eq!(is_single, tolerance == 1e-3 && !alternates);
        }
    }
}

#[test]
fn a_pass_that_is_stopped_in_its_assembly_leaves_the_solution_of_the_one_before() {
    let (operator, load) = (Skewed::new(), load(true));
    let passes = operator.passes.clone();
    let interrupt =
        Interrupt::new(move |moment| moment == Moment::Assembly && passes.load(Relaxed) == 2);
    let mut progress = |_: &crate::Step| {};
    let control = &mut Control::new(&Options::default(), &interrupt, &mut progress);
    let solved = solve(&operator, &load, 1e-6, control).unwrap();
    let (residual, report) = (operator.residual(&load, &solved.x), solved.report);
    assert_eq!(report.stop, Stop::Interrupted);
    assert!(residual <= report.estimated_residual && report.estimated_residual < 1e-4);
}
