//! Cholesky and LU, both as A = Fᴴ·G with block upper triangular F and G.

use super::dense::{Form, into_adjoint, norm, zeros};
use super::node::{Grid, Node};
use super::triangular::{Terms, Triangular, both};
use super::updates::Updates;
use crate::input::{check_tolerance, check_whole};
use crate::parallel;
use crate::tree::ClusterTree;
use crate::tuning::{PIVOT_NOISE, SOLVE_PANEL};
use crate::{Error, HMatrix, Scalar, Symmetry};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, Axis};
use num_complex::Complex64;

/// A hierarchical Cholesky or LU factorisation. With a low tolerance it is a direct solver, and
/// with a high one a [`Preconditioner`](krylov::Preconditioner).
///
/// ```
/// use hmat::tree::{ClusterTree, Partition, Standard, Supports};
/// use ndarray::{Array1, Array2};
///
/// // An autoregressive process, whose covariance matrix has the determinant 0.19ⁿ⁻¹.
/// let covariance = |i: usize, j: usize| 0.9f64.powi(i.abs_diff(j) as i32);
/// let times = Array2::from_shape_fn((500, 1), |(i, _)| i as f64);
/// let tree = ClusterTree::new(&Supports::points(times.view())?, &Default::default())?;
/// let partition = Partition::symmetric(&tree, &Standard::default());
/// let factors = hmat::HMatrix::assemble(&covariance, &partition, &Default::default())?.cholesky(1e-6)?;
///
/// assert!((factors.log_determinant() - 499.0 * 0.19f64.ln()).abs() < 1e-6);
/// assert!((factors.solve(Array1::ones(500).view())?[250] - 1.0 / 19.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Factorisation<T> {
    pub(super) tree: ClusterTree,
    pub(super) factors: Factors<T>,
    pub(super) error_estimate: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Factors<T> {
    /// `None` for Cholesky, where F is G.
    pub f: Option<Triangular<T>>,
    pub g: Triangular<T>,
    pub log_determinant: Complex64,
}

impl<T: Scalar> HMatrix<T> {
    /// Factorises a Hermitian positive definite matrix on a symmetric partition, in parallel and
    /// in its own storage. Each block is truncated to the relative Frobenius `tolerance`.
    pub fn cholesky(self, tolerance: f64) -> Result<Factorisation<T>, Error> {
        self.cholesky_until(tolerance, &|| false)
    }

    /// As [`HMatrix::cholesky`], but it ends with [`Error::Interrupted`] once `should_stop` says so.
    /// That is asked before each block, by several threads at once.
    pub fn cholesky_until(
        self,
        tolerance: f64,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Factorisation<T>, Error> {
        if !self.is_hermitian() {
            return Err(Error::NotSymmetric);
        }
        Factorisation::new(self, Lower::Unused, Terms { tolerance, should_stop })
    }

    /// As [`HMatrix::cholesky`], by LU for any matrix on a square or symmetric partition.
    /// Rows are exchanged only
    /// within a leaf, so look at [`Factorisation::error_estimate`].
    pub fn lu(self, tolerance: f64) -> Result<Factorisation<T>, Error> {
        self.lu_until(tolerance, &|| false)
    }

    /// As [`HMatrix::lu`], with the `should_stop` of [`HMatrix::cholesky_until`].
    pub fn lu_until(
        self,
        tolerance: f64,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Factorisation<T>, Error> {
        if !self.partition.is_square() {
            return Err(Error::NotSquare);
        }
        let lower = if self.partition.is_symmetric() {
            Lower::Mirrored(self.symmetry)
        } else {
            Lower::Stored
        };
        Factorisation::new(self, lower, Terms { tolerance, should_stop })
    }
}

impl<T: Scalar> Factorisation<T> {
    fn new(matrix: HMatrix<T>, lower: Lower, terms: Terms<'_>) -> Result<Self, Error> {
        check_tolerance(terms.tolerance).and(check_whole(&matrix.partition, matrix.team))?;
        let (tree, mut rng) = (matrix.partition.row_tree().clone(), fastrand::Rng::with_seed(0));
        let n = tree.order().len();
        let probe = Array2::from_shape_simple_fn((n, 1), || T::one().scaled(rng.f64() - 0.5));
        let image = matrix.dot_many(probe.view())?;

        let elimination = Elimination { lower, terms };
        let factors =
            elimination.factorise(Node::new(matrix), Updates::none([n, n]), tree.order())?;
        let mut result = Self { tree, factors, error_estimate: 0.0 };
        let error = norm((result.solve_many(image.view())? - &probe).view());
        let error = error / norm(probe.view()).max(f64::MIN_POSITIVE);
        result.error_estimate = if error.is_nan() { f64::INFINITY } else { error };
        let level = if error < 1.0 { log::Level::Info } else { log::Level::Warn };
        log::log!(
            level,
            "the factors take {} bytes, and a solve errs by about {error:.1e}",
            result.storage_bytes()
        );
        Ok(result)
    }

    /// A⁻¹·`b`.
    pub fn solve(&self, b: ArrayView1<'_, T>) -> Result<Array1<T>, Error> {
        Ok(self.solve_many(b.insert_axis(Axis(1)))?.remove_axis(Axis(1)))
    }

    /// A⁻¹ times each column of `b`.
    pub fn solve_many(&self, b: ArrayView2<'_, T>) -> Result<Array2<T>, Error> {
        if b.nrows() != self.tree.order().len() {
            return Err(Error::LengthMismatch {
                expected: self.tree.order().len(),
                found: b.nrows(),
            });
        }
        let mut x = zeros(b.nrows(), b.ncols());
        krylov::Preconditioner::precondition_many(self, b, x.view_mut());
        Ok(x)
    }

    /// ln |det A|.
    pub fn log_determinant(&self) -> f64 {
        self.factors.log_determinant.re
    }

    /// det A / |det A|.
    pub fn determinant_sign(&self) -> T {
        T::narrow(Complex64::cis(self.factors.log_determinant.im))
    }

    /// The relative error with which a solve recovers one random vector from its product with the
    /// hierarchical matrix. The error of that matrix is not included. Above 1, a warning is logged.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// The bytes of all entries and factors. Bookkeeping is not counted.
    pub fn storage_bytes(&self) -> u64 {
        let Factors { f, g, .. } = &self.factors;
        ((f.as_ref().map_or(0, Triangular::size) + g.size()) * size_of::<T>()) as u64
    }
}

impl<T: Scalar> krylov::Preconditioner<T> for Factorisation<T> {
    fn precondition(&self, r: ArrayView1<'_, T>, z: ArrayViewMut1<'_, T>) {
        self.precondition_many(r.insert_axis(Axis(1)), z.insert_axis(Axis(1)));
    }

    fn precondition_many(&self, r: ArrayView2<'_, T>, mut z: ArrayViewMut2<'_, T>) {
        let (order, Factors { f, g, .. }) = (self.tree.order(), &self.factors);
        let panels = r
            .axis_chunks_iter(Axis(1), SOLVE_PANEL)
            .zip(z.axis_chunks_iter_mut(Axis(1), SOLVE_PANEL));
        parallel::map(panels, |(r, mut z)| {
            let mut x = zeros(r.nrows(), r.ncols());
            x.indexed_iter_mut().for_each(|((k, c), x)| *x = r[[order[k], c]]);
            f.as_ref().unwrap_or(g).solve(Form::Adjoint, x.view_mut());
            g.solve(Form::Plain, x.view_mut());
            x.indexed_iter().for_each(|((k, c), &x)| z[[order[k], c]] = x);
        });
    }

    fn size(&self) -> Option<usize> {
        Some(self.tree.order().len())
    }
}

/// Where the blocks below the diagonal come from.
#[derive(Clone, Copy, PartialEq)]
enum Lower {
    /// Cholesky needs none.
    Unused,
    /// They are the mirror images of those above.
    Mirrored(Symmetry),
    /// The matrix has its own.
    Stored,
}

struct Elimination<'a> {
    lower: Lower,
    terms: Terms<'a>,
}

impl Elimination<'_> {
    /// Factorises a diagonal `block` minus its `updates`. Its `unknowns` name it in errors.
    fn factorise<T: Scalar>(
        &self,
        block: Node<T>,
        updates: Updates<'_, T>,
        unknowns: &[usize],
    ) -> Result<Factors<T>, Error> {
        let Node::Split(Grid { cuts, children }) = block else {
            let mut pivot = block.to_dense();
            updates.add_to(pivot.view_mut(), -T::one());
            return self.invert(pivot, unknowns.first().copied().unwrap_or(0));
        };
        let Ok([first, upper, lower, second]) = <[_; 4]>::try_from(children) else {
            unreachable!("a diagonal block has four children")
        };
        let (updates, (before, after)) =
            (updates.condensed(self.terms.tolerance)?, unknowns.split_at(cuts[0].middle));
        let first = self.factorise(first, updates.part(cuts, [0, 0], Form::Plain), before)?;

        let lower_adjoint = match self.lower {
            Lower::Unused => None,
            Lower::Stored => Some(lower.into_adjoint()),
            Lower::Mirrored(symmetry) => {
                let mut copy = upper.clone();
                if symmetry == Symmetry::Symmetric {
                    copy.conjugate();
                }
                Some(copy)
            }
        };
        let solve = |factor: &Triangular<T>, block, place, form| {
            factor.solve_block(block, updates.part(cuts, place, form), self.terms)
        };
        let (g, f) = both(
            cuts,
            || solve(first.f.as_ref().unwrap_or(&first.g), upper, [0, 1], Form::Plain),
            || lower_adjoint.map(|block| solve(&first.g, block, [1, 0], Form::Adjoint)),
        );
        let (g, f) = (g?, f.transpose()?);

        let mut rest = updates.part(cuts, [1, 1], Form::Plain);
        rest.push(f.as_ref().unwrap_or(&g), &g);
        let second = self.factorise(second, rest, after)?;
        let join = |first, second, beside| Triangular::Split(Box::new(([first, second], beside)));
        Ok(Factors {
            f: first.f.zip(second.f).zip(f).map(|((first, second), f)| join(first, second, f)),
            g: join(first.g, second.g, g),
            log_determinant: first.log_determinant + second.log_determinant,
        })
    }

    /// Factorises a diagonal leaf by inverting it. `index` is one of its unknowns.
    fn invert<T: Scalar>(&self, pivot: Array2<T>, index: usize) -> Result<Factors<T>, Error> {
        if self.lower == Lower::Unused {
            let inverse = dense_kernels::factorise::inverse_cholesky(pivot.view())
                .map_err(|_| Error::NotPositiveDefinite { index })?;
            let logarithm = inverse.diag().fold(0.0, |sum, d| sum - 2.0 * d.widen().re.ln());
            return Ok(Factors {
                f: None,
                g: Triangular::Leaf(inverse),
                log_determinant: logarithm.into(),
            });
        }
        let solved =
            dense_kernels::factorise::solve(pivot.clone(), Array2::eye(pivot.nrows()).view());
        let (inverse, log_determinant) = solved.map_err(|_| Error::SingularPivot { index })?;
        // The terms of diag(A⁻¹A) = 1 cancel by a factor that no scaling of rows or columns
        // changes.
        if !(&inverse * &pivot.t())
            .iter()
            .all(|term| term.widen().norm() * T::EPSILON < PIVOT_NOISE)
        {
            return Err(Error::SingularPivot { index });
        }
        Ok(Factors {
            f: Some(Triangular::Identity),
            g: Triangular::Leaf(into_adjoint(inverse)),
            log_determinant,
        })
    }
}
