//! The hierarchical matrix and its products.

use crate::input::{Prepared, check_length, check_tolerance, prepare};
use crate::schedule::Schedule;
use crate::source::source;
use crate::storage::kind::Kind;
use crate::storage::label::Label;
use crate::storage::shelves::{Shelf, Shelves, Stored};
use crate::tree::Partition;
use crate::tuning::ROUNDING_SHARE;
use crate::{Entries, Error, Options, Scalar, Symmetry, Team};
use aca::{Block, LowRank};
use dense_kernels::products::{Mirror, Vectors, lanes};
use dense_kernels::vectors::norm;
use ndarray::{
    Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, Axis, ShapeBuilder,
};
use std::sync::OnceLock;

/// A matrix stored block by block. On a symmetric partition only the upper half is computed and
/// stored. `Display` prints its [`Statistics`](crate::Statistics).
#[derive(Debug, Clone)]
pub struct HMatrix<T: Scalar> {
    pub(crate) partition: Partition,
    pub(crate) blocks: Shelves<T>,
    pub(crate) schedule: Schedule<T>,
    /// The schedule of the transposed product, made when it is first needed.
    pub(crate) transposed: OnceLock<Schedule<T>>,
    pub(crate) symmetry: Symmetry,
    pub(crate) team: Team,
    pub(crate) entries_computed: u64,
}

/// Computes one block, puts it on a shelf, and returns the number of entries computed.
type Compute<'a, T> =
    dyn Fn(&Partition, &crate::tree::Block, &mut Shelf<T>) -> Result<u64, Error> + Sync + 'a;

impl<T: Scalar> HMatrix<T> {
    /// Computes all blocks in parallel. A far block whose factors would take more room than its
    /// entries is stored dense, and counted in the statistics.
    pub fn assemble(
        entries: &impl Entries<T>,
        partition: &Partition,
        options: &Options,
    ) -> Result<Self, Error> {
        check_tolerance(options.tolerance)?;
        let Prepared { partition, decay, computed } = prepare(entries, partition, options)?;
        let compute = |partition: &Partition, block: &crate::tree::Block, shelf: &mut Shelf<T>| {
            let (mut source, mut goal) =
                (source(entries, partition, block)?, aca::Options::new(options.tolerance));
            if let Some(decay) = &decay {
                goal.absolute_tolerance = decay.negligible(source.shape(), options.tolerance);
            }
            let ((kind, mut values), stop) =
                source.compressed(options.pivoting, goal, decay.as_ref())?;
            let (shape @ (rows, columns), mut size) = (source.shape(), 0.0);
            if kind == Kind::LowRank {
                if stop == aca::Stop::Converged && !options.keep_last_cross {
                    values.truncate(values.len().saturating_sub(rows + columns));
                }
                if options.recompress {
                    values = LowRank::from_crosses(shape, values)?
                        .recompressed(options.tolerance)?
                        .into_crosses();
                }
            }
            if options.halve {
                size = match values.get(..rows + columns) {
                    // The first cross has about the norm of the whole block.
                    Some(cross) if kind == Kind::LowRank => {
                        norm(&cross[..rows]) * norm(&cross[rows..])
                    }
                    _ => norm(&values) / (rows.max(columns) as f64).sqrt(),
                };
            }
            shelf.push(Label::new(kind, shape), &values, ROUNDING_SHARE * options.tolerance * size);
            Ok(source.computed)
        };
        let matrix = Self::build(partition, computed, options, &compute)?;
        log::info!("assembled {matrix}");
        Ok(matrix)
    }

    /// The product with a vector.
    pub fn dot(&self, x: ArrayView1<'_, T>) -> Result<Array1<T>, Error> {
        check_length(&self.partition, x.len())?;
        let mut y = Array1::zeros(self.partition.shape().0);
        krylov::Operator::apply(self, x, y.view_mut());
        Ok(y)
    }

    /// The product with each column of `x`. One pass over the matrix serves as many of them as
    /// fit a SIMD register.
    pub fn dot_many(&self, x: ArrayView2<'_, T>) -> Result<Array2<T>, Error> {
        check_length(&self.partition, x.nrows())?;
        let mut y = Array2::zeros(ndarray::ShapeBuilder::f((self.partition.shape().0, x.ncols())));
        krylov::Operator::apply_many(self, x, y.view_mut());
        Ok(y)
    }

    /// Aᵀ·`x`.
    pub fn transposed_dot(&self, x: ArrayView1<'_, T>) -> Result<Array1<T>, Error> {
        Ok(self.adjoint_dot(x.mapv(T::conj).view())?.mapv_into(T::conj))
    }

    /// Aᴴ·`x`.
    pub fn adjoint_dot(&self, x: ArrayView1<'_, T>) -> Result<Array1<T>, Error> {
        Ok(self.adjoint_dot_many(x.insert_axis(Axis(1)))?.remove_axis(Axis(1)))
    }

    /// Aᴴ times each column of `x`, with as few passes as [`HMatrix::dot_many`].
    pub fn adjoint_dot_many(&self, x: ArrayView2<'_, T>) -> Result<Array2<T>, Error> {
        let (rows, columns) = self.partition.shape();
        if x.nrows() != rows {
            return Err(Error::LengthMismatch { expected: rows, found: x.nrows() });
        }
        match (self.partition.is_symmetric(), self.symmetry) {
            (true, Symmetry::Symmetric) => {
                return Ok(self.dot_many(x.mapv(T::conj).view())?.mapv_into(T::conj));
            }
            (true, _) => return self.dot_many(x),
            _ => {}
        }
        let (x, mut y) = (x.mapv(T::conj), Array2::zeros((columns, x.ncols()).f()));
        let schedule =
            self.transposed.get_or_init(|| Schedule::transposed(&self.partition, self.team));
        for (x, y) in x
            .axis_chunks_iter(Axis(1), lanes::<T>())
            .zip(y.axis_chunks_iter_mut(Axis(1), lanes::<T>()))
        {
            schedule.sum(&self.partition, x, y, &|index, Vectors { width, x, y, .. }, room| {
                // The kernels form the transposed product only beside the plain one.
                let (zeros, mut unused) = (vec![T::zero(); y.len()], vec![T::zero(); x.len()]);
                let vectors =
                    Vectors { width, x: &zeros, y: &mut unused, mirror: Some(Mirror { x, y }) };
                self.blocks.get(index).multiply(0..usize::MAX, vectors, room);
            });
        }
        Ok(y.mapv_into(T::conj))
    }

    /// Computes the blocks of this process in parallel. So many entries were computed `earlier`.
    pub(crate) fn build(
        partition: Partition,
        earlier: u64,
        options: &Options,
        compute: &Compute<'_, T>,
    ) -> Result<Self, Error> {
        let fill = |index, shelf: &mut _| compute(&partition, &partition.blocks()[index], shelf);
        let (blocks, computed) =
            options.team.agree(Shelves::new(partition.blocks().len(), &fill))?;
        Ok(Self::from_blocks(partition, blocks, options, earlier + computed))
    }

    pub(crate) fn from_blocks(
        partition: Partition,
        blocks: Shelves<T>,
        options: &Options,
        entries_computed: u64,
    ) -> Self {
        let Options { symmetry, team, .. } = *options;
        let (schedule, transposed) = (Schedule::new(&partition, symmetry, team), OnceLock::new());
        Self { partition, blocks, schedule, transposed, symmetry, team, entries_computed }
    }

    /// Whether it is stored as one half of a real symmetric or a Hermitian matrix.
    pub(crate) fn is_hermitian(&self) -> bool {
        self.partition.is_symmetric() && (!T::IS_COMPLEX || self.symmetry == Symmetry::Hermitian)
    }

    /// The processes that share it.
    pub fn team(&self) -> Team {
        self.team
    }

    /// The partition of its blocks. In a team it has only those of this process.
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// The rank of each block of the partition, or `None` where it is stored dense.
    pub fn ranks(&self) -> impl ExactSizeIterator<Item = Option<usize>> {
        self.blocks.iter().map(Stored::rank)
    }

    /// All entries of the approximation. In a team, all processes must call it.
    pub fn to_dense(&self) -> Array2<T> {
        let mut dense = Array2::zeros(self.partition.shape());
        for (block, stored) in self.partition.blocks().iter().zip(self.blocks.iter()) {
            let (rows, columns) = self.partition.indices(block);
            let mut set = |i: usize, j: usize, value: T| {
                if self.partition.is_symmetric() {
                    dense[[columns[j], rows[i]]] = self.symmetry.mirrored(value);
                }
                dense[[rows[i], columns[j]]] = value;
            };
            let values =
                stored.label().kind.to_dense(&stored.values(), stored.label().shape, self.symmetry);
            values.indexed_iter().for_each(|((i, j), &value)| set(i, j, value));
        }
        self.team.sum_array(dense.view_mut());
        dense
    }
}

impl<T: Scalar> krylov::Operator<T> for HMatrix<T> {
    fn shape(&self) -> (usize, usize) {
        self.partition.shape()
    }

    fn apply(&self, x: ArrayView1<'_, T>, y: ArrayViewMut1<'_, T>) {
        self.apply_many(x.insert_axis(Axis(1)), y.insert_axis(Axis(1)));
    }

    fn apply_many(&self, x: ArrayView2<'_, T>, mut y: ArrayViewMut2<'_, T>) {
        let panel = dense_kernels::products::lanes::<T>();
        for (x, y) in x.axis_chunks_iter(Axis(1), panel).zip(y.axis_chunks_iter_mut(Axis(1), panel))
        {
            self.schedule.sum(&self.partition, x, y, &|index, vectors, room| {
                self.blocks.get(index).multiply(0..usize::MAX, vectors, room);
            });
        }
    }
}
