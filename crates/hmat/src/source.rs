//! Computing one block of a partition from the caller's entries.

use crate::decay::Decay;
use crate::storage::kind::{Computed, Kind};
use crate::storage::label::Label;
use crate::tree::{self, Partition};
use crate::tuning::AUDIT_NOISE_IN_ROUNDINGS;
use crate::{Block, DynEntries, Entries, Error, Failure, Scalar};
use aca::{Aca, Effort, Pivoting, Region, Stop};
use dense_kernels::crosses::subtract_crosses;
use dense_kernels::vectors::norm;

/// What a far block must pass besides ACA's own estimate.
#[derive(Clone, Copy)]
pub(crate) enum Scrutiny<'a> {
    None,
    /// A check where the decay of the kernel lets the block be large.
    ByDecay(&'a Decay),
    /// A check of every entry.
    Complete,
}

/// The entries of one block of a partition. It counts those that are computed.
pub(crate) struct Source<'a, B> {
    block: B,
    rows: &'a [usize],
    columns: &'a [usize],
    /// Whether it lies on the diagonal of a symmetric matrix.
    is_triangle: bool,
    /// Where it lies.
    place: (&'a Partition, &'a tree::Block),
    pub computed: u64,
}

/// Fails if the source refuses the block before any entry is asked for.
pub(crate) fn source<'a, T: Scalar>(
    entries: &'a impl Entries<T>,
    partition: &'a Partition,
    block: &'a tree::Block,
) -> Result<Source<'a, impl Block<T>>, Error> {
    let (rows, columns) = partition.indices(block);
    let (is_triangle, place) = (partition.is_symmetric() && !block.mirrored, (partition, block));
    let block = opened(entries, rows, columns)?;
    Ok(Source { block, rows, columns, is_triangle, place, computed: 0 })
}

/// Fails if the source refuses these lines, which must not be empty.
fn opened<'a, T: Scalar>(
    entries: &'a impl Entries<T>,
    rows: &'a [usize],
    columns: &'a [usize],
) -> Result<impl Block<T>, Error> {
    let block = entries.block(rows, columns);
    match block.failure() {
        Some(cause) => Err(Error::EntryFailed { row: rows[0], column: columns[0], cause }),
        None => Ok(block),
    }
}

/// Writes the entries of any rows and columns with this `roughness`, row by row if it `is_by_rows`
/// and else column by column. Returns their [`Block::mean_error`].
pub(crate) fn read_block<T: Scalar>(
    entries: &dyn DynEntries<T>,
    [rows, columns]: [&[usize]; 2],
    is_by_rows: bool,
    roughness: f64,
    values: &mut [T],
) -> Result<f64, Error> {
    let (mut block, m, n) = (opened(&entries, rows, columns)?, rows.len(), columns.len());
    block.roughen(roughness);
    if is_by_rows {
        values.chunks_exact_mut(n).enumerate().for_each(|(i, row)| block.fill_row(i, row));
    } else {
        block.fill(values);
    }
    match first_not_finite(values)
        .map(|at| if is_by_rows { (at / n, at % n) } else { (at % m, at / m) })
    {
        Some((i, j)) => Err(Error::of_entry(rows[i], columns[j], block.failure())),
        None => Ok(block.mean_error()),
    }
}

/// As [`read_block`], for the upper triangle on these `indices`. It also returns the entries.
pub(crate) fn read_triangle<T: Scalar>(
    entries: &dyn DynEntries<T>,
    indices: &[usize],
    roughness: f64,
) -> Result<(Vec<T>, f64), Error> {
    let mut block = opened(&entries, indices, indices)?;
    block.roughen(roughness);
    Ok((upper_triangle(&mut block, indices)?, block.mean_error()))
}

/// The packed upper triangle of a `block` on these `indices`.
fn upper_triangle<T: Scalar>(
    block: &mut impl Block<T>,
    indices: &[usize],
) -> Result<Vec<T>, Error> {
    let mut values = vec![T::zero(); indices.len() * (indices.len() + 1) / 2];
    block.fill_upper(&mut values);
    match first_not_finite(&values).map(in_triangle) {
        Some((i, j)) => Err(Error::of_entry(indices[i], indices[j], block.failure())),
        None => Ok(values),
    }
}

/// The row and the column of a position in a packed upper triangle.
fn in_triangle(at: usize) -> (usize, usize) {
    let j = ((8 * at + 1).isqrt() - 1) / 2;
    (at - j * (j + 1) / 2, j)
}

impl<T: Scalar, B: Block<T>> Block<T> for Source<'_, B> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        self.computed += 1;
        self.block.entry(i, j)
    }

    fn fill_row(&mut self, i: usize, out: &mut [T]) {
        self.computed += out.len() as u64;
        self.block.fill_row(i, out);
    }

    fn fill_column(&mut self, j: usize, out: &mut [T]) {
        self.computed += out.len() as u64;
        self.block.fill_column(j, out);
    }

    fn fill_scattered(&mut self, places: &[[usize; 2]], out: &mut [T]) {
        self.computed += out.len() as u64;
        self.block.fill_scattered(places, out);
    }

    fn roughen(&mut self, roughness: f64) {
        self.block.roughen(roughness);
    }

    fn mean_error(&self) -> f64 {
        self.block.mean_error()
    }

    fn failure(&self) -> Option<Failure> {
        self.block.failure()
    }
}

impl<B> Source<'_, B> {
    /// The highest rank that takes less room than the dense block.
    fn useful_rank(&self) -> usize {
        let (m, n) = (self.rows.len(), self.columns.len());
        (m * n - 1) / (m + n)
    }

    /// Puts an error into the caller's numbering.
    fn locate<T: Scalar>(&self, error: aca::Error) -> Error
    where
        B: Block<T>,
    {
        match error {
            aca::Error::NotFinite { row, column } => self.not_finite(row, column),
            other => other.into(),
        }
    }

    fn not_finite<T: Scalar>(&self, i: usize, j: usize) -> Error
    where
        B: Block<T>,
    {
        Error::of_entry(self.rows[i], self.columns[j], self.block.failure())
    }

    /// Takes ACA to the `options`, unless the dense block would take less room.
    pub fn run<T: Scalar>(
        &mut self,
        aca: &mut Aca<T>,
        mut options: aca::Options,
        scrutiny: Scrutiny<'_>,
    ) -> Result<Stop, Error>
    where
        B: Block<T>,
    {
        options.max_rank = self.useful_rank();
        let region = match scrutiny {
            Scrutiny::None => None,
            Scrutiny::ByDecay(decay) => {
                Some(decay.region(self, self.place, options.absolute_tolerance))
            }
            Scrutiny::Complete => Some(Region::whole(self.shape(), Effort::Complete)),
        };
        let stop = match region {
            Some(region) => aca.run_checked(self, &options, &region),
            None if options.min_rank > options.max_rank => Ok(Stop::RankLimit),
            None => aca.run(self, &options),
        };
        stop.map_err(|error| self.locate(error))
    }

    /// The block as crosses of ACA if it is far and they take less room, and else all its entries.
    pub fn compressed<T: Scalar>(
        &mut self,
        pivoting: Pivoting,
        options: aca::Options,
        decay: Option<&Decay>,
    ) -> Result<(Computed<T>, Stop), Error>
    where
        B: Block<T>,
    {
        if self.place.1.admissible {
            let mut aca = Aca::new(self.shape(), pivoting);
            let stop =
                self.run(&mut aca, options, decay.map_or(Scrutiny::None, Scrutiny::ByDecay))?;
            if stop != Stop::RankLimit {
                return Ok(((Kind::LowRank, aca.suspend().1), stop));
            }
        }
        Ok((self.whole()?, Stop::Exhausted))
    }

    /// The Frobenius distance of the block from these `crosses`, row by row. What lies within the
    /// rounding of the block's own entries does not count.
    pub fn distance_from<T: Scalar>(&mut self, crosses: &[T]) -> Result<f64, Error>
    where
        B: Block<T>,
    {
        let (m, n) = self.shape();
        let (mut row, mut distance, mut size) = (vec![T::zero(); n], 0.0f64, 0.0f64);
        for i in 0..m {
            self.fill_row(i, &mut row);
            if let Some(j) = first_not_finite(&row) {
                return Err(self.not_finite(i, j));
            }
            size = size.hypot(norm(&row));
            subtract_crosses(crosses, m + n, (m, i), &mut row);
            distance = distance.hypot(norm(&row));
        }
        Ok(if distance > AUDIT_NOISE_IN_ROUNDINGS * T::EPSILON * size { distance } else { 0.0 })
    }

    /// All entries with their label, for a block that has been given this `roughness`.
    pub fn labelled<T: Scalar>(&mut self, roughness: f64) -> Result<(Label, Vec<T>), Error>
    where
        B: Block<T>,
    {
        let (kind, values) = self.whole()?;
        Ok((Label { roughness, bias: self.mean_error(), ..Label::new(kind, self.shape()) }, values))
    }

    fn whole<T: Scalar>(&mut self) -> Result<Computed<T>, Error>
    where
        B: Block<T>,
    {
        if self.is_triangle { self.triangle() } else { self.dense() }
    }

    fn dense<T: Scalar>(&mut self) -> Result<Computed<T>, Error>
    where
        B: Block<T>,
    {
        let m = self.rows.len();
        let mut values = vec![T::zero(); m * self.columns.len()];
        self.block.fill(&mut values);
        self.computed += values.len() as u64;
        match first_not_finite(&values) {
            Some(at) => Err(self.not_finite(at % m, at / m)),
            None => Ok((Kind::Dense, values)),
        }
    }

    fn triangle<T: Scalar>(&mut self) -> Result<Computed<T>, Error>
    where
        B: Block<T>,
    {
        self.computed += (self.rows.len() * (self.rows.len() + 1) / 2) as u64;
        let values = upper_triangle(&mut self.block, self.columns)?;
        Ok((Kind::Triangle, values))
    }
}

fn first_not_finite<T: Scalar>(values: &[T]) -> Option<usize> {
    // A pass with no early exit runs in SIMD.
    let are_finite = values.iter().fold(true, |all, value| all & value.is_finite());
    if are_finite { None } else { values.iter().position(|value| !value.is_finite()) }
}
