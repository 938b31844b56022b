//! Cross approximation with partial pivoting, one cross at a time.

use crate::pivoting::{Cross, Lead, Line, Pivots};
use crate::samples::Samples;
use crate::tolerance::check_tolerance;
use crate::tuning::{NEW_PART_SHARE, NOISE_IN_ROUNDINGS};
use crate::{Block, Error, LowRank, Pivoting, Scalar};
use dense_kernels::crosses::{overlap, subtract_crosses};
use dense_kernels::vectors::{Survey, reciprocal, survey};

/// When a run of ACA stops.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Stop when the estimate of ‖A − UVᵀ‖_F is at most this times ‖UVᵀ‖_F. Default: 1e-6.
    pub tolerance: f64,
    /// Stop also when that estimate is at most this. Default: 0.
    pub absolute_tolerance: f64,
    /// Stop at this rank. Default: no limit.
    pub max_rank: usize,
    /// Do not stop for a tolerance below this rank. Default: 0.
    pub min_rank: usize,
}

impl Options {
    /// The defaults with another relative tolerance.
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, absolute_tolerance: 0.0, max_rank: usize::MAX, min_rank: 0 }
    }

    /// The error that meets a tolerance, for an approximation of this `norm`.
    pub(crate) fn bound(&self, norm: f64) -> f64 {
        self.absolute_tolerance.max(self.tolerance * norm).min(f64::MAX)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new(1e-6)
    }
}

/// Why a run of ACA stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "the tolerance may not have been met"]
pub enum Stop {
    /// The error estimate meets a tolerance.
    Converged,
    /// The remainder vanishes, to rounding, wherever the pivoting looks.
    Exhausted,
    /// [`Options::max_rank`] was reached first.
    RankLimit,
}

impl Stop {
    /// Whether the tolerance is met, as far as ACA can tell.
    pub fn converged(self) -> bool {
        self != Self::RankLimit
    }
}

/// Approximates `block` in one call, with the default pivoting.
pub fn approximate<T: Scalar>(
    block: &mut impl Block<T>,
    options: &Options,
) -> Result<(LowRank<T>, Stop), Error> {
    let mut aca = Aca::new(block.shape(), Pivoting::default());
    let stop = aca.run(block, options)?;
    Ok((aca.into_factors(), stop))
}

/// The state of ACA on one block. It keeps the factors and the pivots, and no part of the source.
///
/// However a run is cut into steps, it asks for the same rows and columns, none of them twice,
/// and gives the same bits. Only the entries where lines cross, and the samples, are met again.
///
/// ```
/// use aca::{Aca, Options, Pivoting};
/// use ndarray::Array2;
///
/// let a = Array2::from_shape_fn((50, 60), |(i, j)| 1.0 / (100 + i + j) as f64);
/// let mut aca = Aca::new(a.dim(), Pivoting::default());
/// aca.step(&mut a.view())?;
/// assert_eq!(aca.factors().rank(), 1);
///
/// let _ = aca.run(&mut a.view(), &Options::new(1e-10))?;
/// assert!(aca.error_estimate() <= 1e-10 * aca.norm());
/// # Ok::<(), aca::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Aca<T> {
    pub(crate) factors: LowRank<T>,
    pub(crate) pivots: Pivots,
    pub(crate) samples: Samples<T>,
    /// The estimate of ‖A − UVᵀ‖_F, which is 0 once the block is exhausted.
    pub(crate) estimate: f64,
    /// ‖UVᵀ‖_F.
    pub(crate) norm: f64,
    pub(crate) largest_entry: f64,
}

impl<T: Scalar> Aca<T> {
    /// The approximation of rank 0 to a block of this `shape`.
    pub fn new(shape: (usize, usize), pivoting: Pivoting) -> Self {
        Self {
            factors: LowRank::zero(shape),
            pivots: Pivots::new(pivoting),
            norm: 0.0,
            largest_entry: 0.0,
            samples: Samples::new(if pivoting == Pivoting::Partial { (0, 0) } else { shape }),
            estimate: if shape.0 == 0 || shape.1 == 0 { 0.0 } else { f64::INFINITY },
        }
    }

    /// Moves the crosses into `room`, whose capacity then serves the later ones.
    pub fn with_room(mut self, mut room: Vec<T>) -> Self {
        room.clone_from(&self.factors.data);
        self.factors.data = room;
        self
    }

    /// Adds one cross, or returns false if the remainder vanishes. `block` must be the same
    /// matrix every time. After an error the crosses made so far are intact.
    pub fn step(&mut self, block: &mut impl Block<T>) -> Result<bool, Error> {
        self.check_shape(block)?;
        self.samples.top_up(block, &self.factors, &self.pivots)?;
        while self.estimate > 0.0 {
            let Some(lead) = self.pivots.next_lead(&self.factors, self.samples.worst()) else {
                break;
            };
            if self.step_through(block, lead)? {
                return Ok(true);
            }
        }
        self.estimate = 0.0;
        Ok(false)
    }

    pub(crate) fn check_shape(&self, block: &impl Block<T>) -> Result<(), Error> {
        let (expected, found) = (self.factors.shape(), block.shape());
        if found == expected { Ok(()) } else { Err(Error::ShapeMismatch { expected, found }) }
    }

    /// Adds the cross through the line of `lead`, or returns false if the remainder vanishes there.
    pub(crate) fn step_through(
        &mut self,
        block: &mut impl Block<T>,
        lead: Lead,
    ) -> Result<bool, Error> {
        let ((rows, columns), filled) = (self.factors.shape(), self.factors.data.len());
        self.factors.data.resize(filled + rows + columns, T::zero());
        let found = self.make_cross(block, lead, filled);
        let Ok(Some((cross, is_new))) = found else {
            self.factors.data.truncate(filled);
            found?;
            self.samples.clear(lead.line());
            self.pivots.record_vanishing(lead, &self.factors);
            return Ok(false);
        };
        let (u, v) = self.factors.data[filled..].split_at(rows);
        self.samples.subtract(u, v);
        self.pivots.record_cross(lead, cross, is_new, &self.factors);
        let is_complete = self.factors.rank() == rows.min(columns);
        self.estimate = if is_complete {
            0.0
        } else {
            self.pivots.error_estimate().max(self.samples.worst().0)
        };
        Ok(true)
    }

    /// The size up to which an entry of the remainder is only rounding.
    pub(crate) fn noise(&self) -> f64 {
        (NOISE_IN_ROUNDINGS * T::EPSILON * self.largest_entry).max(T::TINY)
    }

    /// Adds crosses until `options` say stop.
    pub fn run(&mut self, block: &mut impl Block<T>, options: &Options) -> Result<Stop, Error> {
        check_tolerance(options.tolerance)?;
        check_tolerance(options.absolute_tolerance)?;
        Ok(loop {
            if self.estimate == 0.0 {
                break Stop::Exhausted;
            } else if self.estimate <= options.bound(self.norm)
                && self.factors.rank() >= options.min_rank
            {
                break Stop::Converged;
            } else if self.factors.rank() >= options.max_rank {
                break Stop::RankLimit;
            }
            self.step(block)?;
        })
    }

    /// Parts with the storage of the crosses, so that a caller can keep it elsewhere.
    pub fn suspend(mut self) -> (Suspended<T>, Vec<T>) {
        let crosses = std::mem::take(&mut self.factors.data);
        (Suspended(self), crosses)
    }

    /// The approximation so far.
    pub fn factors(&self) -> &LowRank<T> {
        &self.factors
    }

    /// The approximation, without the means to resume.
    pub fn into_factors(mut self) -> LowRank<T> {
        self.factors.data.shrink_to_fit();
        self.factors
    }

    /// The row and the column of each cross. The approximation is exact on all of them.
    pub fn pivots(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.pivots.crosses.iter().map(|cross| (cross.row, cross.column))
    }

    /// ‖UVᵀ‖_F.
    pub fn norm(&self) -> f64 {
        self.norm
    }

    /// An estimate of ‖A − UVᵀ‖_F: the norm of the latest cross, over all parts of the block,
    /// or what the samples of [`Pivoting::Guarded`] show if that is more. It is 0
    /// once the block is exhausted, and infinite while there is too little to go on.
    pub fn error_estimate(&self) -> f64 {
        self.estimate
    }

    /// Fills the storage after `filled` with the cross through `lead`, unless that line vanishes.
    /// Also returns whether the earlier crosses had missed most of the line.
    fn make_cross(
        &mut self,
        block: &mut impl Block<T>,
        lead: Lead,
        filled: usize,
    ) -> Result<Option<(Cross, bool)>, Error> {
        let noise = self.noise();
        let (earlier, fresh) = self.factors.data.split_at_mut(filled);
        let (u, v) = fresh.split_at_mut(self.factors.rows);
        let (led, other) = match lead.line() {
            Line::Row(_) => (&mut *v, &mut *u),
            Line::Column(_) => (&mut *u, &mut *v),
        };
        let mut remainder = Remainder { block, earlier, pivots: &self.pivots };
        let (leading, size_before) =
            remainder.line(lead.line(), led, matches!(lead, Lead::Untouched(_)))?;
        if leading.largest <= noise {
            return Ok(None);
        }
        let (row, column, crossing, pivot_in_other) = match lead.line() {
            Line::Row(i) => (i, leading.position, Line::Column(leading.position), i),
            Line::Column(j) => (leading.position, j, Line::Row(leading.position), j),
        };
        let pivot = led[leading.position];
        let inverse = reciprocal(pivot);
        led.iter_mut().for_each(|value| *value *= inverse);
        let (trailing, _) = remainder.line(crossing, other, false)?;
        self.largest_entry = self.largest_entry.max(leading.largest).max(trailing.largest);
        other[pivot_in_other] = pivot;
        let norm = leading.norm * inverse.widen().norm() * trailing.norm;

        let next_row = self.pivots.preferred_row(u, row);

        // ‖S + uvᵀ‖² = ‖S‖² + 2 Re Σ (uₗᵀū)(vₗᵀv̄) + ‖uvᵀ‖².
        conjugate(fresh);
        let (u, v) = fresh.split_at(self.factors.rows);
        let mixed = overlap(earlier, u, v).widen().re;
        conjugate(fresh);
        let apart = self.norm.hypot(norm);
        let correction = 2.0 * mixed / apart / apart;
        self.norm =
            apart * if correction.is_finite() { (1.0 + correction).max(0.0).sqrt() } else { 1.0 };

        let is_new = leading.largest > NEW_PART_SHARE * size_before;
        Ok(Some((Cross { row, column, norm, next_row, is_open: true }, is_new)))
    }
}

/// The state of [`Aca`] without its crosses.
#[derive(Debug, Clone, PartialEq)]
pub struct Suspended<T>(pub(crate) Aca<T>);

impl<T: Scalar> Suspended<T> {
    /// Takes the `crosses` back. If they were rounded meanwhile, the error estimate leaves that
    /// out, and further crosses help only while the error is well above it.
    pub fn resume(mut self, crosses: Vec<T>) -> Result<Aca<T>, Error> {
        let (stride, rank) =
            (self.0.factors.rows + self.0.factors.columns, self.0.pivots.crosses.len());
        if crosses.len() != stride * rank {
            return Err(Error::ShapeMismatch {
                expected: (stride, rank),
                found: (crosses.len(), 1),
            });
        }
        self.0.factors.data = crosses;
        Ok(self.0)
    }

    /// ‖UVᵀ‖_F of the crosses that were taken out.
    pub fn norm(&self) -> f64 {
        self.0.norm
    }
}

/// A − UVᵀ, line by line.
struct Remainder<'a, T, B> {
    block: &'a mut B,
    earlier: &'a [T],
    pivots: &'a Pivots,
}

impl<T: Scalar, B: Block<T>> Remainder<'_, T, B> {
    /// Writes one line of the remainder and surveys it. If asked to `compare`, it also returns the
    /// largest size in that line of A.
    fn line(&mut self, line: Line, out: &mut [T], compare: bool) -> Result<(Survey, f64), Error> {
        let (rows, columns) = self.block.shape();
        let offsets = match line {
            Line::Row(i) => {
                self.block.fill_row(i, out);
                (rows, i)
            }
            Line::Column(j) => {
                self.block.fill_column(j, out);
                (0, rows + j)
            }
        };
        let size_before = if compare { survey(out).largest } else { 0.0 };
        subtract_crosses(self.earlier, rows + columns, offsets, out);
        // Exact zeros keep a used line from being chosen again.
        for used in self.pivots.used() {
            if let (Line::Row(_), Line::Column(k)) | (Line::Column(_), Line::Row(k)) = (line, used)
            {
                out[k] = T::zero();
            }
        }
        let found = survey(out);
        if found.norm.is_finite() {
            return Ok((found, size_before));
        }
        let k = out.iter().position(|value| !value.is_finite()).unwrap_or(found.position);
        Err(match line {
            Line::Row(row) => Error::NotFinite { row, column: k },
            Line::Column(column) => Error::NotFinite { row: k, column },
        })
    }
}

fn conjugate<T: Scalar>(values: &mut [T]) {
    if T::IS_COMPLEX {
        values.iter_mut().for_each(|value| *value = value.conj());
    }
}
