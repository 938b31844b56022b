//! The stored blocks of one column cluster, one above the other.
//!
//! A coupling between two skeletons is too small to fill the registers. So all far blocks of a
//! cluster make up one tall matrix, a *strip*, and so do all its near blocks.

use crate::source::{read_block, read_triangle};
use crate::storage::buffers::Aligned;
use crate::tuning::STRIP_ROW_BYTES;
use crate::{DynEntries, Error, Scalar, Symmetry};
use dense_kernels::half::{Form, Halves, largest_by_row};
use dense_kernels::products::{Vectors, dense_product, halved_product, scale_rows};
use std::ops::Range;

/// Which blocks a strip has.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    /// Their column cluster.
    pub cluster: usize,
    pub is_far: bool,
}

#[derive(Debug, Clone)]
pub(super) enum Values<T: Scalar> {
    Full(Aligned<T>),
    /// Each row is divided by its scale.
    Halved(Halves<T>),
}

/// The entries, column by column. Rows of zeros fill each column up to whole registers.
#[derive(Debug, Clone)]
pub(super) struct Strip<T: Scalar> {
    pub values: Values<T>,
    /// The largest entry of each row that is not a filler.
    pub scales: Vec<T>,
    pub columns: usize,
    /// The roughness with which the entries were computed.
    pub roughness: f64,
    /// The mean error that this has caused in them.
    pub bias: f64,
    /// The sum of the squares of the scales, each times the square of its row's exposure.
    pub squared_size: f64,
    /// Whether no row is so small that products in half the bits would lose its digits.
    pub can_be_halved: bool,
}

/// What a strip is computed from.
pub(super) struct Lines<'a> {
    pub rows: &'a [usize],
    pub columns: &'a [usize],
    /// If the matrix has this symmetry, the diagonal block follows the rows. It is stored at half
    /// its value, since its mirror image is added too.
    pub diagonal: Option<Symmetry>,
}

impl<T: Scalar> Strip<T> {
    pub fn empty() -> Self {
        let values = Values::Full(Aligned::default());
        Self {
            values,
            scales: Vec::new(),
            columns: 0,
            roughness: 0.0,
            bias: 0.0,
            squared_size: 0.0,
            can_be_halved: false,
        }
    }

    /// Computes the entries with this `roughness`, and returns how many. `exposures` has for each
    /// row the square of what a unit error there adds to the product or to its estimate.
    pub fn computed(
        entries: &dyn DynEntries<T>,
        Lines { rows, columns, diagonal }: Lines<'_>,
        roughness: f64,
        exposures: impl Iterator<Item = f64>,
    ) -> Result<(Self, u64), Error> {
        let (m, n) = (rows.len(), columns.len());
        let count = m + diagonal.map_or(0, |_| n);
        if count * n == 0 {
            return Ok((Self { scales: vec![T::zero(); count], ..Self::empty() }, 0));
        }
        let height = padded::<T>(count);
        let (mut values, mut computed, mut errors) = (Aligned::zeros(height * n), m * n, 0.0);
        if m > 0 {
            let mean =
                read_block(entries, [rows, columns], false, roughness, &mut values[..m * n])?;
            errors = mean * (m * n) as f64;
            for j in (0..n).rev().filter(|_| height > m) {
                values.copy_within(j * m..(j + 1) * m, j * height);
                values[j * height + count..(j + 1) * height].fill(T::zero());
            }
        }
        if let Some(symmetry) = diagonal {
            let (triangle, mean) = read_triangle(entries, columns, roughness)?;
            (computed, errors) = (computed + triangle.len(), errors + mean * triangle.len() as f64);
            let half = T::one().scaled(0.5);
            for j in 0..n {
                for (i, &value) in triangle[j * (j + 1) / 2..][..=j].iter().enumerate() {
                    values[i * height + m + j] = half * symmetry.mirrored(value);
                    values[j * height + m + i] = half * value;
                }
            }
        }
        let mut scales = vec![T::zero(); height];
        largest_by_row(&values, &mut scales);
        scales.truncate(count);
        let (values, bias) = (Values::Full(values), errors / (count * n) as f64);
        let squared_size =
            scales.iter().zip(exposures).map(|(scale, own)| own * scale.squared_modulus()).sum();
        let is_safe = |scale: f64| scale == 0.0 || scale * T::EPSILON >= T::TINY * T::HALF_RANGE;
        let can_be_halved = scales.iter().all(|scale| is_safe(scale.widen().re));
        Ok((
            Self { values, scales, columns: n, roughness, bias, squared_size, can_be_halved },
            computed as u64,
        ))
    }

    /// The expected ‖Ex‖/‖x‖ for the error E of storing it in half the bits, where x is on the
    /// coefficients of its columns.
    pub fn rounding(&self) -> f64 {
        // Rounding to an integer errs with the variance 1/12.
        let variance = if T::IS_COMPLEX { 2.0 } else { 1.0 } / 12.0;
        if self.can_be_halved {
            (variance * self.squared_size).sqrt() / T::HALF_RANGE
        } else {
            f64::INFINITY
        }
    }

    /// The number of rows, fillers included.
    pub fn height(&self) -> usize {
        padded::<T>(self.scales.len())
    }

    fn form(&self) -> Form {
        Form::Dense { rows: self.height(), columns: self.columns }
    }

    pub fn is_halved(&self) -> bool {
        matches!(self.values, Values::Halved(_))
    }

    /// The number of values stored, fillers included.
    pub fn len(&self) -> usize {
        self.height() * self.columns
    }

    pub fn bytes(&self) -> usize {
        self.len() * size_of::<T>() / if self.is_halved() { 2 } else { 1 }
            + size_of_val(&self.scales[..])
    }

    /// Stores it in half the bits, unless it is or cannot be.
    pub fn halve(&mut self) {
        let (form, height) = (self.form(), self.height());
        if let (Values::Full(values), true) = (&mut self.values, self.can_be_halved) {
            let inverse = |scale: &T| T::one().scaled(scale.widen().re.max(T::TINY).recip());
            let inverses = Vec::from_iter(self.scales.iter().map(inverse));
            values.chunks_exact_mut(height).for_each(|column| scale_rows(1, column, &inverses));
            let mut halves = Halves::default();
            halves.push(form, values);
            self.values = Values::Halved(halves);
        }
    }

    /// The factor by which each row of [`Strip::multiply`] is too small, unless it is 1 for all.
    pub fn row_factors(&self) -> Option<&[T]> {
        self.is_halved().then_some(&self.scales)
    }

    /// The product with the values as they are stored.
    pub fn multiply(&self, vectors: Vectors<'_, T>, room: &mut Vec<T>) {
        match &self.values {
            Values::Full(values) => dense_product(values, vectors),
            Values::Halved(halves) => {
                halved_product(halves.view(0..self.len(), 0..1), self.form(), vectors, room);
            }
        }
    }

    /// The entries in these `rows`, column by column.
    pub fn rows(&self, rows: Range<usize>) -> Vec<T> {
        let mut part = vec![T::zero(); rows.len() * self.columns];
        match &self.values {
            _ if part.is_empty() => {}
            Values::Full(values) => {
                let columns =
                    part.chunks_exact_mut(rows.len()).zip(values.chunks_exact(self.height()));
                columns.for_each(|(own, column)| own.copy_from_slice(&column[rows.clone()]));
            }
            Values::Halved(halves) => {
                halves.view(0..self.len(), 0..1).widen_rows(self.height(), rows.clone(), &mut part);
                for column in part.chunks_exact_mut(rows.len()) {
                    column
                        .iter_mut()
                        .zip(&self.scales[rows.clone()])
                        .for_each(|(value, &own)| *value *= own);
                }
            }
        }
        part
    }
}

fn padded<T>(rows: usize) -> usize {
    rows.next_multiple_of(STRIP_ROW_BYTES / size_of::<T>())
}
