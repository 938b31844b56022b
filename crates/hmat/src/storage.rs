//! The kinds of blocks, and how they are computed.

use crate::shelves::Label;
use crate::tree::{self, Partition};
use crate::{Block, Entries, Error, Scalar, Symmetry};
use aca::kernels::{self, Vectors};
use aca::{Aca, Pivoting, Stop};
use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Column by column.
    Dense,
    /// The upper half of a symmetric diagonal block, column by column.
    Triangle,
    /// u₁ v₁ u₂ v₂ …
    LowRank,
}

impl Kind {
    pub fn multiply<T: Scalar>(self, values: &[T], vectors: Vectors<'_, T>) {
        match self {
            Self::Dense => kernels::dense_product(values, vectors),
            Self::Triangle => kernels::triangle_product(values, vectors),
            Self::LowRank => kernels::low_rank_product(values, vectors),
        }
    }

    /// All entries of a block of this `shape`, with a triangle made whole.
    pub fn to_dense<T: Scalar>(
        self,
        values: &[T],
        shape: (usize, usize),
        symmetry: Symmetry,
    ) -> Array2<T> {
        match self {
            Self::LowRank => {
                let [u, v] = factors(values, shape);
                u.dot(&v.t())
            }
            Self::Triangle => Array2::from_shape_fn(shape.f(), |(i, j)| {
                let value = values[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
                if i > j { symmetry.mirrored(value) } else { value }
            }),
            Self::Dense => Array2::from_shape_vec(shape.f(), values.to_vec())
                .expect("a dense block holds whole columns"),
        }
    }
}

/// U and V of a block of this shape.
pub(crate) fn factors<T>(crosses: &[T], (m, n): (usize, usize)) -> [ArrayView2<'_, T>; 2] {
    let both = ArrayView2::from_shape((m + n, crosses.len() / (m + n)).f(), crosses);
    both.expect("a block holds whole crosses").split_at(Axis(0), m).into()
}

/// A block on its way to a shelf.
pub(crate) type Computed<T> = (Kind, Vec<T>);

/// The entries of one block of a partition. It counts those that are computed.
pub(crate) struct Source<'a, B> {
    block: B,
    rows: &'a [usize],
    columns: &'a [usize],
    /// Whether it lies on the diagonal of a symmetric matrix.
    is_triangle: bool,
    is_far: bool,
    pub computed: u64,
}

pub(crate) fn source<'a, T: Scalar>(
    entries: &'a impl Entries<T>,
    partition: &'a Partition,
    block: &tree::Block,
) -> Source<'a, impl Block<T>> {
    let (rows, columns) = partition.indices(block);
    let is_triangle = partition.is_symmetric() && !block.mirrored;
    Source {
        block: entries.block(rows, columns),
        rows,
        columns,
        is_triangle,
        is_far: block.admissible,
        computed: 0,
    }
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

    fn roughen(&mut self, roughness: f64) {
        self.block.roughen(roughness);
    }

    fn mean_error(&self) -> f64 {
        self.block.mean_error()
    }
}

impl<B> Source<'_, B> {
    /// The highest rank that takes less room than the dense block.
    pub fn useful_rank(&self) -> usize {
        let (m, n) = (self.rows.len(), self.columns.len());
        (m * n - 1) / (m + n)
    }

    /// Puts an error into the caller's numbering.
    pub fn locate(&self, error: aca::Error) -> Error {
        match error {
            aca::Error::NotFinite { row, column } => self.not_finite(row, column),
            other => other.into(),
        }
    }

    fn not_finite(&self, i: usize, j: usize) -> Error {
        Error::NotFinite { row: self.rows[i], column: self.columns[j] }
    }

    /// By ACA if the block is far and that takes less room, and else whole.
    pub fn compressed<T: Scalar>(
        &mut self,
        pivoting: Pivoting,
        mut options: aca::Options,
    ) -> Result<(Computed<T>, Stop), Error>
    where
        B: Block<T>,
    {
        if self.is_far {
            let mut aca = Aca::new(self.shape(), pivoting);
            options.max_rank = self.useful_rank();
            let stop = aca.run(self, &options).map_err(|error| self.locate(error))?;
            if stop != Stop::RankLimit {
                return Ok(((Kind::LowRank, aca.suspend().1), stop));
            }
        }
        Ok((self.whole()?, Stop::Exhausted))
    }

    /// All entries, which have this `roughness`.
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
        let n = self.columns.len();
        let mut values = vec![T::zero(); n * (n + 1) / 2];
        self.block.fill_upper(&mut values);
        self.computed += values.len() as u64;
        if let Some(at) = first_not_finite(&values) {
            let j = ((8 * at + 1).isqrt() - 1) / 2;
            return Err(self.not_finite(at - j * (j + 1) / 2, j));
        }
        Ok((Kind::Triangle, values))
    }
}

fn first_not_finite<T: Scalar>(values: &[T]) -> Option<usize> {
    // A pass with no early exit runs in SIMD.
    let are_finite = values.iter().fold(true, |all, value| all & value.is_finite());
    if are_finite { None } else { values.iter().position(|value| !value.is_finite()) }
}
