//! The product for each way of storing a block.

use super::dispatch::Operand;
use super::operands::Vectors;
use crate::Scalar;
use crate::half::{Form, Halved};

/// y += A·x for a dense A that is stored column by column.
pub fn dense_product<T: Scalar>(a: &[T], mut vectors: Vectors<'_, T>) {
    let (rows, columns) = vectors.shape();
    assert_eq!(a.len(), rows * columns);
    T::multiply(&Operand::Dense(a), &mut vectors);
}

/// y += A·x for an upper triangle A that is packed column by column. The mirror's product leaves
/// out the diagonal, so both together apply a symmetric matrix.
pub fn triangle_product<T: Scalar>(a: &[T], mut vectors: Vectors<'_, T>) {
    let (rows, columns) = vectors.shape();
    assert_eq!((2 * a.len(), rows), (columns * (columns + 1), columns));
    T::multiply(&Operand::Triangle(a), &mut vectors);
}

/// y += A·x for A = Σ uₗvₗᵀ, stored as u₁ v₁ u₂ v₂ ….
pub fn low_rank_product<T: Scalar>(a: &[T], mut vectors: Vectors<'_, T>) {
    let (rows, columns) = vectors.shape();
    let rank = a.len() / (rows + columns).max(1);
    assert_eq!(a.len(), rank * (rows + columns));
    T::multiply(&Operand::Crosses(a, rank), &mut vectors);
}

/// y += A·x for an A of this `form` that is stored in half the bits. For several vectors at once,
/// A is first widened into `room`, which grows as needed and can be used again.
pub fn halved_product<T: Scalar>(
    a: Halved<'_, T>,
    form: Form,
    mut vectors: Vectors<'_, T>,
    room: &mut Vec<T>,
) {
    let (Form::Dense { rows, columns } | Form::Crosses { rows, columns }) = form;
    assert_eq!((rows, columns), vectors.shape());
    let len = a.integers.len();
    if vectors.width > 1 {
        room.resize(room.len().max(len), T::zero());
        a.widen(form, &mut room[..len]);
    }
    match (form, vectors.width) {
        (Form::Dense { .. }, 1) => T::multiply(&Operand::HalvedDense(a), &mut vectors),
        (Form::Crosses { .. }, 1) => T::multiply(&Operand::HalvedCrosses(a), &mut vectors),
        (Form::Dense { .. }, _) => dense_product(&room[..len], vectors),
        (Form::Crosses { .. }, _) => low_rank_product(&room[..len], vectors),
    }
}
