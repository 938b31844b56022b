//! What the driver needs of a discrete operator.

use crate::integrals::Real;
use crate::tree::ClusterTree;
use crate::tuning::COLUMNS_PER_CANCELLATION;
use hmat::Entries;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder};
use rayon::prelude::*;

/// A square Galerkin matrix A, given by its entries.
pub(crate) trait Operator: Sync {
    /// The tree over its unknowns.
    fn tree(&self) -> &ClusterTree;

    /// The diagonal of the S for which S·A·S is near a unit diagonal. Tolerances hold for S·r.
    fn weights(&self) -> &Array1<f64>;

    /// Whether it is symmetric and positive definite. Then half of it is stored and CG solves, and
    /// else all of it, with GMRES.
    fn is_positive_definite(&self) -> bool;

    /// The integral of each basis function, if it acts like a potential of charges. The multilevel
    /// preconditioner then suits it.
    fn charges(&self) -> Option<Array1<f64>>;

    /// The relative error of a row, per unit of [`Request::accuracy`]. It is `None` for closed
    /// forms, which have no accuracy to choose and are taken in double precision.
    fn quadrature_error(&self) -> Option<f64>;

    /// Whether its entries can be computed in single precision.
    fn fits_single_precision(&self) -> bool;

    /// Whether the terms of a row may cancel for any solution, as those of images do.
    fn may_cancel(&self) -> bool {
        false
    }

    /// Whether its far entries are cheap enough for the samples of nested bases to pay.
    fn suits_nested_bases(&self) -> bool {
        false
    }

    /// A guess of [`baca::Options::expected_gain`] for the right-hand sides `b`, if it has one.
    fn expected_gain(&self, _b: ArrayView2<'_, f64>) -> Option<f64> {
        None
    }

    /// The entries of S·A·S.
    fn entries<R: Real>(&self, request: Request) -> impl Entries<R>;

    /// The largest ‖|A|·|x|‖ over the columns of `x`, which solve for right-hand sides of norm 1,
    /// and at least 1. Relative errors of the entries grow by so much in the residual.
    fn cancellation<R: Real>(
        &self,
        product: Product<'_, R>,
        x: &Array2<R>,
    ) -> Result<f64, hmat::Error>;

    /// ‖S·`residual`‖, also where its square would overflow.
    fn norm(&self, residual: ArrayView1<'_, f64>) -> f64 {
        crate::geometry::surface::weighted_norm(residual, self.weights())
    }
}

/// The product of the approximation of S·A·S with some vectors.
pub(crate) type Product<'a, R> = &'a dyn Fn(ArrayView2<'_, R>) -> Result<Array2<R>, hmat::Error>;

/// How accurate the driver needs the entries.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// The relative accuracy of entries that count as exact.
    pub accuracy: f64,
    /// The relative error by which far entries may jump from one to the next. A basis would take
    /// more for a part of the kernel, and grow to follow it.
    pub far_accuracy: f64,
    /// The relative residual that the solve aims at. An operator that offers rough entries guesses
    /// from it how rough they may begin.
    pub tolerance: f64,
    /// Whether all blocks must begin equally rough, as for plain ACA.
    pub is_uniform: bool,
    /// Whether each block should prepare the geometry of its own unknowns. Every process of a team
    /// would else keep that of all.
    pub is_frugal: bool,
}

impl Request {
    /// For entries that all have this `accuracy`.
    pub fn plain(accuracy: f64) -> Self {
        Self {
            accuracy,
            far_accuracy: accuracy,
            tolerance: accuracy,
            is_uniform: true,
            is_frugal: false,
        }
    }
}

/// [`Operator::cancellation`] for a matrix whose entries are all positive.
pub(crate) fn cancellation_if_positive<R: Real>(
    product: Product<'_, R>,
    x: &Array2<R>,
) -> Result<f64, hmat::Error> {
    let has_both_signs = |c: &usize| x.column(*c).iter().any(|&x| x < R::zero());
    let mut columns = Vec::from_iter((0..x.ncols()).filter(has_both_signs));
    if columns.len() > COLUMNS_PER_CANCELLATION {
        // Nearby, |x| acts by its Euclidean norm, and from afar by its sum. So those that lead in
        // either are tried.
        let measure = |&c: &usize| {
            let moduli = x.column(c).into_iter().map(|&x| x.into().abs());
            (moduli.fold([0.0; 2], |[sum, square], x: f64| [sum + x, square + x * x]), c)
        };
        let mut rest: Vec<([f64; 2], usize)> = columns.par_iter().map(measure).collect();
        columns.clear();
        for norm in 0..2 {
            rest.sort_by(|a, b| b.0[norm].total_cmp(&a.0[norm]));
            columns.extend(rest.drain(..COLUMNS_PER_CANCELLATION / 2).map(|own| own.1));
        }
    }
    let moduli = Array2::from_shape_fn((x.nrows(), columns.len()).f(), |(i, k)| {
        R::of(x[[i, columns[k]]].into().abs())
    });
    let squares = product(moduli.view())?
        .map_axis(Axis(0), |image| image.fold(0.0, |sum, y| sum + y.squared_modulus()));
    Ok(squares.fold(1.0, |most, square| most.max(square.sqrt())))
}

#[test]
fn the_cancellation_of_many_solutions_is_that_of_the_worst() {
    // One kernel acts only nearby, and one alike at any distance. Column 50 is tall, and 70 is wide.
    let x = Array2::from_shape_fn((400, 90), |(i, c)| match (c, i) {
        (50, 0..2) => 30.0,
        (70, _) => 0.5,
        (_, 0..40) if c != 50 => 2.0 + c as f64 / 100.0,
        _ => 0.0,
    } * if i % 2 == 0 { 1.0 } else { -1.0 });
    for a in [Array2::eye(400), Array2::ones((400, 400))] {
        let worst =
            a.dot(&x.abs()).pow2().sum_axis(Axis(0)).fold(0.0, |a: f64, &b| a.max(b)).sqrt();
        let found = cancellation_if_positive(&|x: ArrayView2<'_, f64>| Ok(a.dot(&x)), &x).unwrap();
        assert!((found / worst - 1.0).abs() < 1e-12, "{found} {worst}");
    }
}
