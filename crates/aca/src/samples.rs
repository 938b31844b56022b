//! A few entries of the remainder, kept up to date.
//!
//! On regular meshes the pivots can all fall into one plane or on one side of a symmetry. The
//! crosses then shrink while the remainder does not. Entries chosen without regard to the pivots
//! show it.

use crate::entries::read_scattered;
use crate::pivoting::{Line, Pivots};
use crate::tuning::CROSSES_PER_SAMPLE_SET;
use crate::{Block, Error, LowRank, Scalar};
use dense_kernels::vectors::survey;

/// The remainder at the first points of a fixed lattice.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Samples<T> {
    shape: (usize, usize),
    pub values: Vec<T>,
}

impl<T: Scalar> Samples<T> {
    /// No samples yet. With the shape (0, 0), none are ever drawn.
    pub fn new(shape: (usize, usize)) -> Self {
        Self { shape, values: Vec::new() }
    }

    /// Draws as many samples as the rank calls for. A set has 2√(rows + columns) + 4, which is a
    /// small part of one cross.
    pub fn top_up(
        &mut self,
        block: &mut impl Block<T>,
        factors: &LowRank<T>,
        pivots: &Pivots,
    ) -> Result<(), Error> {
        let (rows, columns) = self.shape;
        let sets = (pivots.crosses.len() / CROSSES_PER_SAMPLE_SET).max(1);
        let count = (sets * (2 * (rows + columns).isqrt() + 4)).min(rows * columns / 8);
        self.values.reserve_exact(count.saturating_sub(self.values.len()));
        let places = (self.values.len()..count).map(|k| place((rows, columns), k).into());
        read_scattered(block, places, |[row, column], mut value| {
            for cross in factors.data.chunks_exact(rows + columns) {
                value -= cross[row] * cross[rows + column];
            }
            let is_free = pivots.is_free(Line::Row(row)) && pivots.is_free(Line::Column(column));
            self.values.push(if is_free { value } else { T::zero() });
        })
    }

    pub fn subtract(&mut self, u: &[T], v: &[T]) {
        for (k, value) in self.values.iter_mut().enumerate() {
            let (row, column) = place(self.shape, k);
            *value -= u[row] * v[column];
        }
    }

    /// Drops what rounding has left on a line where the remainder vanishes.
    pub fn clear(&mut self, line: Line) {
        for (k, value) in self.values.iter_mut().enumerate() {
            let (row, column) = place(self.shape, k);
            if line == Line::Row(row) || line == Line::Column(column) {
                *value = T::zero();
            }
        }
    }

    /// The estimate of the remainder's Frobenius norm, and the row of the largest sample.
    pub fn worst(&self) -> (f64, usize) {
        let found = survey(&self.values);
        let entries_per_sample =
            self.shape.0 as f64 * self.shape.1 as f64 / self.values.len().max(1) as f64;
        (found.norm * entries_per_sample.sqrt(), place(self.shape, found.position).0)
    }
}

/// Point `k` of a lattice that fills the block evenly, from the powers of the plastic number.
fn place((rows, columns): (usize, usize), k: usize) -> (usize, usize) {
    let along = |len: usize, step: u32| {
        ((u64::from((k as u32 + 1).wrapping_mul(step)) * len as u64) >> 32) as usize
    };
    (along(rows, 0xC13F_A9A9), along(columns, 0x91E1_0DA5))
}
