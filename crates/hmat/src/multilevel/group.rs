//! One group of unknowns, solved exactly for the distributions of no net charge.

use crate::storage::buffers::Aligned;
use crate::tuning::{GROUP_SHIFTS, LARGEST_PLAIN_GROUP, LEAST_PLAIN_PIVOT};
use crate::{Error, Scalar};
use dense_kernels::factorise::{self, Exchange};
use dense_kernels::products::{
    Mirror, Vectors, add_rows, column_product, dense_product, triangle_product,
};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Zip, aview1};
use num_complex::Complex64;
use std::ops::Range;

#[derive(Debug, Clone)]
pub(super) struct Group<T> {
    /// Its unknowns, among those of its level.
    pub unknowns: Range<usize>,
    /// The inverse of its matrix on the distributions of no net charge, or on all at the root. It
    /// is empty for a leaf that is screened, or that another process has. A real symmetric one of a
    /// small group is packed as its upper triangle.
    pub inverse: Vec<T>,
    /// The distribution that is its unknown on the next level.
    pub shape: Vec<T>,
}

/// Exchanges these `unknowns` of a matrix with this `diagonal`. Returns false once a pivot is below
/// the `least` share of that, and so also if a Hermitian matrix is not positive definite.
pub(super) fn exchange_all<T: Scalar>(
    matrix: &mut Exchange<T>,
    mut unknowns: Range<usize>,
    diagonal: ArrayView1<'_, T>,
    (least, is_hermitian): (f64, bool),
) -> bool {
    unknowns.all(|k| {
        let pivot = matrix.exchange(k).widen();
        let size = if is_hermitian { pivot.re } else { pivot.l1_norm() };
        size.is_normal() && size > least * diagonal[k].widen().l1_norm()
    })
}

/// The factors that scale a matrix to a unit diagonal. That of a void unknown, as a group without
/// charges leaves to the next level, is 0.
fn unit_scales<T: Scalar>(local: ArrayView2<'_, T>) -> Vec<f64> {
    let scale = |d: &T| {
        Some(d.widen().re.abs()).filter(|own| own.is_normal()).map_or(0.0, |own| own.sqrt().recip())
    };
    local.diag().iter().map(scale).collect()
}

/// The inverse of a `local` matrix in `W`, the double precision of `T`. It is shifted if need be.
fn careful_inverse<T: Scalar, W: Scalar>(
    local: ArrayView2<'_, T>,
    is_hermitian: bool,
) -> Result<Vec<W>, Error> {
    let (scales, identity) = (unit_scales(local), Array2::eye(local.nrows()));
    let invert = |shift: f64| {
        let mut scaled = Zip::indexed(local)
            .map_collect(|(i, j), value| W::narrow(value.widen() * (scales[i] * scales[j])));
        scaled.diag_mut().fill(W::one().scaled(1.0 + shift));
        match is_hermitian {
            true => factorise::solve_positive_definite(scaled, identity.view()),
            false => factorise::solve(scaled, identity.view()).map(|own| own.0),
        }
    };
    let inverse = GROUP_SHIFTS.into_iter().find_map(|shift| invert(shift).ok());
    let (inverse, mut values) =
        (inverse.ok_or(aca::Error::NotPositiveDefinite)?, Vec::with_capacity(local.len()));
    for (column, own) in inverse.columns().into_iter().zip(&scales) {
        values.extend(column.iter().zip(&scales).map(|(value, scale)| value.scaled(own * scale)));
    }
    Ok(values)
}

/// With B the `inverse` and q the `charges`, B − Bq·qᵀB/(qᵀBq). That annihilates q, and maps onto
/// the distributions with qᵀx = 0.
fn without_charge<W: Scalar>(mut inverse: Vec<W>, charges: &[f64], is_hermitian: bool) -> Vec<W> {
    let largest = charges.iter().fold(f64::MIN_POSITIVE, |most, &own| most.max(own));
    let q = Array1::from_iter(charges.iter().map(|own| W::one().scaled(own / largest)));
    let mut image = vec![W::zero(); q.len()];
    inverse
        .chunks_exact(q.len())
        .zip(&q)
        .for_each(|(column, &q)| column_product(1, column, &[q], &mut image));
    let energy = q.dot(&aview1(&image)).widen().re;
    for (column, own) in inverse.chunks_exact_mut(q.len()).zip(&image).filter(|_| energy != 0.0) {
        let row = if is_hermitian { own.conj() } else { q.dot(&aview1(column)) };
        column_product(1, &image, &[row.scaled(-energy.recip())], column);
    }
    inverse
}

impl<T: Scalar> Group<T> {
    /// A group of which only the shape is known, from the `local` matrix of its unknowns.
    pub fn unsolved(local: ArrayView2<'_, T>, charges: &[f64], unknowns: Range<usize>) -> Self {
        let scales = unit_scales(local);
        // Each unknown takes charge in proportion to its own capacitance, which suits graded
        // meshes.
        let largest = scales
            .iter()
            .zip(charges)
            .fold(f64::MIN_POSITIVE, |most, (scale, q)| most.max(scale * q));
        let shape = scales
            .iter()
            .zip(charges)
            .map(|(scale, q)| T::one().scaled(scale * q / largest * scale));
        Self { unknowns, inverse: Vec::new(), shape: shape.collect() }
    }

    /// As [`Group::unsolved`], with the inverse.
    pub fn solved(
        local: ArrayView2<'_, T>,
        charges: &[f64],
        unknowns: Range<usize>,
        is_root: bool,
        is_hermitian: bool,
    ) -> Result<Self, Error> {
        let count = charges.len();
        let plain =
            (count <= LARGEST_PLAIN_GROUP).then(|| Exchange::new(local)).and_then(|mut matrix| {
                let is_sound = exchange_all(
                    &mut matrix,
                    0..count,
                    local.diag(),
                    (LEAST_PLAIN_PIVOT, is_hermitian),
                );
                is_sound.then(|| Vec::from_iter((0..count).map(|j| matrix.column(j))).concat())
            });
        // The root has no level above it that could take its charge.
        let removed = if is_root { &vec![0.0; count] } else { charges };
        let inverse = match plain {
            Some(inverse) => without_charge(inverse, removed, is_hermitian),
            None if T::IS_COMPLEX => Self::narrowed::<Complex64>(local, removed, is_hermitian)?,
            None => Self::narrowed::<f64>(local, removed, is_hermitian)?,
        };
        let inverse = match is_hermitian && !T::IS_COMPLEX && count <= LARGEST_PLAIN_GROUP {
            true => Vec::from_iter((0..count).map(|j| &inverse[j * count..][..=j])).concat(),
            false => inverse,
        };
        Ok(Self { inverse, ..Self::unsolved(local, charges, unknowns) })
    }

    fn is_packed(&self) -> bool {
        self.inverse.len() < self.unknowns.len().pow(2)
    }

    /// Adds the inverse times `x` to `y`, for so many vectors abreast.
    pub fn solve(&self, width: usize, x: &[T], y: &mut [T], room: &mut Aligned<T>) {
        if !self.is_packed() {
            dense_product(&self.inverse, Vectors { width, x, y, mirror: None });
        } else if !self.inverse.is_empty() {
            *room = std::mem::take(room).zeroed(x.len());
            triangle_product(
                &self.inverse,
                Vectors { width, x, y, mirror: Some(Mirror { x, y: room }) },
            );
            add_rows(width, room, y);
        }
    }

    /// Makes it the group of the adjoint matrix.
    pub fn take_adjoint(&mut self) {
        if !self.is_packed() {
            let k = self.unknowns.len();
            self.inverse = (0..k * k).map(|at| self.inverse[at % k * k + at / k].conj()).collect();
        }
    }

    /// [`Group::inverse`] by way of `W`, the double precision of `T`.
    fn narrowed<W: Scalar>(
        local: ArrayView2<'_, T>,
        removed: &[f64],
        is_hermitian: bool,
    ) -> Result<Vec<T>, Error> {
        let inverse =
            without_charge(careful_inverse::<T, W>(local, is_hermitian)?, removed, is_hermitian);
        Ok(inverse.iter().map(|value| T::narrow(value.widen())).collect())
    }
}
