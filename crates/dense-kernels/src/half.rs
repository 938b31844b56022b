//! Blocks in half the bits: integers, with one scale for a dense block and one for each cross.
//!
//! The integers use all their bits for digits, so `f32` keeps an accuracy of about 2e-5 and `f64`
//! of 3e-10. Floats of half the width would keep only 5e-4 and 6e-8.
//!
//! ```
//! use dense_kernels::half::{Form, Halves};
//!
//! let (form, values) = (Form::Dense { rows: 2, columns: 2 }, [1.0f32, 0.3, -0.2, 0.7]);
//! let mut store = Halves::default();
//! store.push(form, &values);
//!
//! let mut restored = [0.0; 4];
//! store.view(0..4, 0..1).widen(form, &mut restored);
//! assert!((f64::from(restored[1]) - 0.3).abs() < 2.0 * form.rounding(&values));
//! ```

use crate::Scalar;
pub use crate::products::values::Halved;
use crate::vectors::vectorised;
use std::ops::Range;

/// How the values of a block lie.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// All entries, column by column.
    Dense {
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        columns: usize,
    },
    /// Σ uₗvₗᵀ, stored as u₁ v₁ u₂ v₂ ….
    Crosses {
        /// The length of each u.
        rows: usize,
        /// The length of each v.
        columns: usize,
    },
}

impl Form {
    /// What ‖Ex‖/‖x‖ and ‖Eᵀx‖/‖x‖ are expected to be, for the error E of storing these `values` in
    /// half the bits. It is infinite if they are so small that products would lose digits.
    pub fn rounding<T: Scalar>(self, values: &[T]) -> f64 {
        let size = vectorised(
            #[inline(always)]
            || {
                let mut sum = 0.0;
                for line in values.chunks_exact(self.stride()) {
                    let [first, second] = steps(line, self.lengths()[0]);
                    let is_safe = first.min(second).min(first * second) * T::EPSILON >= T::TINY;
                    sum += if is_safe || first == 0.0 {
                        (first * second).powi(2)
                    } else {
                        f64::INFINITY
                    };
                }
                // In double precision the squares themselves may underflow.
                if sum.is_normal() || values.iter().all(|value| value.is_zero()) {
                    sum.sqrt()
                } else {
                    f64::INFINITY
                }
            },
        );
        // Rounding to an integer errs with the variance 1/12. In a cross, each such error of one
        // factor is multiplied by the whole other factor.
        let variance = if T::IS_COMPLEX { 2.0 } else { 1.0 } / 12.0;
        size * match self {
            Self::Dense { rows, columns } => (variance * rows.max(columns) as f64).sqrt(),
            Self::Crosses { rows, columns } => {
                T::HALF_RANGE * (variance * rows as f64 * columns as f64).sqrt()
            }
        }
    }

    fn stride(self) -> usize {
        self.lengths().iter().sum::<usize>().max(1)
    }

    /// The lengths of the two vectors that share a scale.
    fn lengths(self) -> [usize; 2] {
        match self {
            Self::Dense { rows, columns } => [rows * columns, 0],
            Self::Crosses { rows, columns } => [rows, columns],
        }
    }
}

/// Storage for blocks in half the bits, one after the other.
#[derive(Debug, Clone)]
pub struct Halves<T: Scalar> {
    integers: Vec<T::Half>,
    scales: Vec<T>,
}

impl<T: Scalar> Default for Halves<T> {
    fn default() -> Self {
        Self { integers: Vec::new(), scales: Vec::new() }
    }
}

impl<T: Scalar> Halves<T> {
    /// The storage that has these [parts](Halves::parts).
    pub fn from_parts(integers: Vec<T::Half>, scales: Vec<T>) -> Self {
        Self { integers, scales }
    }

    /// The integers of all blocks, and their scales.
    pub fn parts(&self) -> (&[T::Half], &[T]) {
        (&self.integers, &self.scales)
    }

    /// The numbers of values and of scales so far.
    pub fn counts(&self) -> [usize; 2] {
        [self.integers.len(), self.scales.len()]
    }

    /// Drops all blocks, and keeps their room.
    pub fn clear(&mut self) {
        self.integers.clear();
        self.scales.clear();
    }

    /// Appends a block. The error is what [`Form::rounding`] says.
    pub fn push(&mut self, form: Form, values: &[T]) {
        let ([len, _], start) = (form.lengths(), self.integers.len());
        self.integers.resize(start + values.len(), bytemuck::Zeroable::zeroed());
        let (integers, stride) = (&mut self.integers[start..], form.stride());
        vectorised(
            #[inline(always)]
            || {
                for (line, integers) in
                    values.chunks_exact(stride).zip(integers.chunks_exact_mut(stride))
                {
                    let ([first, second], (low, high)) =
                        (steps(line, len), integers.split_at_mut(len));
                    T::to_halves(&line[..len], first.max(T::TINY).recip(), low);
                    T::to_halves(&line[len..], second.max(T::TINY).recip(), high);
                    self.scales.push(T::one().scaled(first * second));
                }
            },
        );
    }

    /// Appends a block that is in half the bits already, with no further rounding.
    pub fn push_halved(&mut self, block: Halved<'_, T>) {
        self.integers.extend_from_slice(block.integers);
        self.scales.extend_from_slice(block.scales);
    }

    /// The block that was pushed between two calls of [`Halves::counts`], given as the ranges
    /// between their results. Like indexing, it panics past the end.
    #[inline]
    pub fn view(&self, values: Range<usize>, scales: Range<usize>) -> Halved<'_, T> {
        Halved { integers: &self.integers[values], scales: &self.scales[scales] }
    }
}

impl<T: Scalar> Halved<'_, T> {
    /// As [`Halved::widen`], for some `rows` of a dense block of this `height`.
    pub fn widen_rows(self, height: usize, rows: Range<usize>, values: &mut [T]) {
        let columns =
            self.integers.chunks_exact(height).zip(values.chunks_exact_mut(rows.len().max(1)));
        let scale = self.scales[0].widen().re;
        columns.for_each(|(column, values)| T::from_halves(&column[rows.clone()], scale, values));
    }

    /// Writes its values in the full width into a slice of that length. Storing those in half the
    /// bits again changes nothing.
    pub fn widen(self, form: Form, values: &mut [T]) {
        assert_eq!(values.len(), self.integers.len());
        let ([len, other_len], stride) = (form.lengths(), form.stride());
        let range = if other_len == 0 { 1.0 } else { T::HALF_RANGE };
        vectorised(
            #[inline(always)]
            || {
                for (k, scale) in self.scales.iter().enumerate() {
                    let (first, second) = values[k * stride..][..stride].split_at_mut(len);
                    T::from_halves(
                        &self.integers[k * stride..][..len],
                        scale.widen().re * range,
                        first,
                    );
                    T::from_halves(
                        &self.integers[k * stride + len..][..other_len],
                        range.recip(),
                        second,
                    );
                }
            },
        );
    }
}

/// Writes the largest [`size`](crate::vectors::size) in each row of a dense block, which has as many
/// rows as `sizes` is long. A block whose rows are divided by those loses less in half the bits.
pub fn largest_by_row<T: Scalar>(values: &[T], sizes: &mut [T]) {
    let mut largest = vec![T::Bits::default(); sizes.len()];
    vectorised(
        #[inline(always)]
        || {
            for column in values.chunks_exact(sizes.len().max(1)) {
                for (most, value) in largest.iter_mut().zip(column) {
                    *most = (*most).max(T::bits(value.size()));
                }
            }
        },
    );
    sizes
        .iter_mut()
        .zip(largest)
        .for_each(|(size, bits)| *size = T::narrow(T::from_bits(bits).into()));
}

/// The value of the integer 1 in the first `len` values of the `line`, and in the rest.
#[inline(always)]
fn steps<T: Scalar>(line: &[T], len: usize) -> [f64; 2] {
    let mut steps = [1.0; 2];
    for (step, part) in steps.iter_mut().zip([&line[..len], &line[len..]]) {
        let mut largest = T::Bits::default();
        for value in part {
            largest = largest.max(T::bits(value.size()));
        }
        *step = if part.is_empty() { 1.0 } else { T::from_bits(largest) * T::HALF_RANGE.recip() };
    }
    steps
}
