//! The stored blocks of one column cluster, one above the other.
//!
//! A coupling between two skeletons is too small to fill the registers. So all far blocks of a
//! cluster make up one tall matrix, a *strip*, and so do all its near blocks.

use crate::source::{read_block, read_triangle};
use crate::storage::buffers::Aligned;
use crate::tuning::STRIP_ROW_BYTES;
use crate::{DynEntries, Error, Scalar, Symmetry};
use dense_kernels::half::{Form, Halves, largest_by_row};
use dense_kernels::products::{Vectors, dense_product, halved_product};

/// Which blocks a strip has.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    /// Their column cluster.
    pub cluster: usize,
    pub is_far: bool,
}

#[derive(Debug, Clone)]
enum Values<T: Scalar> {
    Full(Aligned<T>),
    /// Each row is divided by its scale.
    Halved(Halves<T>),
}

/// The entries, column by column. Rows of zeros fill each column up to whole registers.
#[derive(Debug, Clone)]
pub(super) struct Strip<T: Scalar> {
    values: Values<T>,
    /// The largest entry of each row that is not a filler.
    pub scales: Vec<T>,
    pub columns: usize,
    /// The roughness with which the entries were computed.
    pub roughness: f64,
    /// The mean error that this has caused in them.
    pub bias: f64,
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
        Self { values, scales: Vec::new(), columns: 0, roughness: 0.0, bias: 0.0 }
    }

    /// Computes the entries with this `roughness`, and returns how many. They are stored in half
    /// the bits if the rule `is_halved` says so of the strip.
    pub fn computed(
        entries: &dyn DynEntries<T>,
        Lines { rows, columns, diagonal }: Lines<'_>,
        roughness: f64,
        is_halved: impl FnOnce(&Self) -> bool,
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
        let mut strip = Self { values, scales, columns: n, roughness, bias };
        if is_halved(&strip) {
            strip.halve();
        }
        Ok((strip, computed as u64))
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

    /// Whether no row is so small that products in half the bits would lose its digits.
    pub fn can_be_halved(&self) -> bool {
        let is_safe = |scale: f64| scale == 0.0 || scale * T::EPSILON >= T::TINY * T::HALF_RANGE;
        self.columns > 0 && self.scales.iter().all(|scale| is_safe(scale.widen().re))
    }

    /// The number of values stored, fillers included.
    pub fn len(&self) -> usize {
        self.height() * self.columns
    }

    pub fn bytes(&self) -> usize {
        self.len() * size_of::<T>() / if self.is_halved() { 2 } else { 1 }
            + size_of_val(&self.scales[..])
    }

    /// Stores it in half the bits, unless it is.
    pub fn halve(&mut self) {
        let (form, height) = (self.form(), self.height());
        if let Values::Full(values) = &mut self.values {
            let inverse = |scale: &T| T::one().scaled(scale.widen().re.max(T::TINY).recip());
            let inverses = Vec::from_iter(self.scales.iter().map(inverse));
            for column in values.chunks_exact_mut(height) {
                column.iter_mut().zip(&inverses).for_each(|(value, &inverse)| *value *= inverse);
            }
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

    /// The entries in the last rows, as many as there are columns, column by column.
    pub fn last_square(&self) -> Vec<T> {
        let mut widened = Vec::new();
        let values = match &self.values {
            Values::Full(values) => &values[..],
            Values::Halved(halves) => {
                widened.resize(self.len(), T::zero());
                halves.view(0..self.len(), 0..1).widen(self.form(), &mut widened);
                &widened
            }
        };
        let rows = self.scales.len() - self.columns..self.scales.len();
        let mut square = Vec::with_capacity(self.columns.pow(2));
        for column in values.chunks_exact(self.height()).map(|own| &own[rows.clone()]) {
            match self.row_factors() {
                Some(all) => {
                    square.extend(column.iter().zip(&all[rows.clone()]).map(|(&a, &b)| a * b))
                }
                None => square.extend_from_slice(column),
            }
        }
        square
    }
}

fn padded<T>(rows: usize) -> usize {
    rows.next_multiple_of(STRIP_ROW_BYTES / size_of::<T>())
}
