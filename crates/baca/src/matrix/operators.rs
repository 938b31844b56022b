//! Stored matrices as the operators that the inner solver takes.

use krylov::Operator;
use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, Axis};

/// A reference to a matrix, as an operator of its own.
pub(super) struct Borrowed<'a, A>(pub &'a A);

impl<T, A: Operator<T>> Operator<T> for Borrowed<'_, A> {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, x: ArrayView1<'_, T>, y: ArrayViewMut1<'_, T>) {
        self.0.apply(x, y);
    }

    fn apply_many(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) {
        self.0.apply_many(x, y);
    }
}

/// The adjoint of a square matrix, from its size and its product.
pub(super) struct Adjoint<F>(pub usize, pub F);

impl<T: Clone, F: Fn(ArrayView2<'_, T>) -> Result<Array2<T>, hmat::Error>> Operator<T>
    for Adjoint<F>
{
    fn shape(&self) -> (usize, usize) {
        (self.0, self.0)
    }

    fn apply(&self, x: ArrayView1<'_, T>, y: ArrayViewMut1<'_, T>) {
        self.apply_many(x.insert_axis(Axis(1)), y.insert_axis(Axis(1)));
    }

    fn apply_many(&self, x: ArrayView2<'_, T>, mut y: ArrayViewMut2<'_, T>) {
        y.assign(&self.1(x).expect("the matrix is square"));
    }
}
