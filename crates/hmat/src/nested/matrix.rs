//! The public face of the matrix with nested bases.

use super::bases::Bases;
use super::links::{COLUMNS, Links, ROWS};
use super::plan::{Direction, Plan};
use super::share::{Share, expected_size};
use super::strip::{Place, Strip};
use crate::input::{check_length, check_shape, check_symmetry, check_tolerance};
use crate::storage::buffers::{Aligned, Pool};
use crate::tree::Partition;
use crate::tuning::ROUNDING_SHARE;
use crate::{Entries, Error, Options, Scalar, Symmetry, Team};
use ndarray::{
    Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, Axis, ShapeBuilder,
};
use std::sync::{Arc, OnceLock};

/// A matrix whose far blocks share nested bases: an H²-matrix. Its storage per row does not grow
/// with its size, as that of an [`HMatrix`](crate::HMatrix) does. It has no factorisation.
///
/// It consists of *parts* that can be improved later: first a basis for each cluster, and then
/// strips of blocks. Every method that takes `entries` must be given the same matrix. If one fails,
/// the matrix stays valid, and the call can be repeated.
///
/// If the entries are [smooth](Entries::is_smooth), a basis sees only a sample of its far entries, and
/// the assembly takes linear time. Any other kernel may hide a range or a kink from a sample, so all
/// its entries are read, a few times over.
///
/// ```
/// use hmat::tree::{ClusterTree, Partition, Standard, Supports};
/// use hmat::{Nested, Options, Smooth};
/// use ndarray::{Array1, Array2};
///
/// let points = Array2::from_shape_fn((2000, 1), |(i, _)| i as f64);
/// let kernel = |i: usize, j: usize| 1.0 / (1.0 + i.abs_diff(j) as f64);
/// let tree = ClusterTree::new(&Supports::points(points.view())?, &Default::default())?;
/// let partition = Partition::symmetric(&tree, &Standard::default());
/// let matrix = Nested::assemble(&Smooth(kernel), &partition, &Options::new(1e-8))?;
///
/// let y = matrix.dot(Array1::ones(2000).view())?;
/// assert!((y[0] - (0..2000).map(|j| kernel(0, j)).sum::<f64>()).abs() < 1e-6);
/// assert!(matrix.statistics().compression() < 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Nested<T: Scalar> {
    /// With the blocks of this process.
    pub(super) partition: Partition,
    /// Those of the rows, and then those of the columns unless the partition is symmetric.
    pub(super) sides: Vec<Bases<T>>,
    /// The near and the far blocks that are stored.
    links: [Links; 2],
    /// The strips of this process, near ones first.
    pub(super) places: Vec<Place>,
    pub(super) strips: Vec<Strip<T>>,
    pub(super) wishes: Vec<Wish>,
    /// For each [`Direction`], made when it is first needed.
    pub(super) plans: [OnceLock<Plan>; 2],
    pub(super) coefficients: Pool<Aligned<T>>,
    pub(super) buffers: Pool<Aligned<T>>,
    pub(super) symmetry: Symmetry,
    pub(super) team: Team,
    pub(super) entries_computed: u64,
}

/// How the next refinement is to leave a strip.
#[derive(Debug, Clone, Copy)]
pub(super) struct Wish {
    pub roughness: f64,
    pub halving: Halving,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Halving {
    Never,
    Always,
    /// If its error for a smooth x of norm 1 is at most this.
    UpToLoss(f64),
}

impl<T: Scalar> Nested<T> {
    /// Computes the matrix. The tolerance of the `options` is about the relative error of a
    /// product. Their pivoting and recompression play no part.
    pub fn assemble(
        entries: &impl Entries<T>,
        partition: &Partition,
        options: &Options,
    ) -> Result<Self, Error> {
        let can_bear = T::HALF_RANGE.recip() <= 2.0 * ROUNDING_SHARE * options.tolerance;
        let halving = if options.halve && can_bear { Halving::Always } else { Halving::Never };
        let matrix = Self::start(entries, partition, options, Wish { roughness: 0.0, halving })?;
        log::info!("assembled {matrix}");
        Ok(matrix)
    }

    /// As [`Nested::assemble`], for a matrix that will be refined. Near blocks start at the
    /// roughness 1 of [`Block::roughen`](crate::Block::roughen). Blocks are stored in half the bits
    /// at once if ‖Ex‖/‖x‖ stays below `loss`, for the error E of that and a smooth x.
    pub fn rough(
        entries: &impl Entries<T>,
        partition: &Partition,
        options: &Options,
        loss: f64,
    ) -> Result<Self, Error> {
        Self::start(
            entries,
            partition,
            options,
            Wish { roughness: 1.0, halving: Halving::UpToLoss(loss) },
        )
    }

    fn start(
        entries: &impl Entries<T>,
        partition: &Partition,
        options: &Options,
        near: Wish,
    ) -> Result<Self, Error> {
        let Options { tolerance, symmetry, team, .. } = *options;
        check_tolerance(tolerance)?;
        let compared = team.agree(
            check_shape(entries, partition)
                .and_then(|()| check_symmetry(entries, partition, symmetry)),
        )?;
        team.check_same_partition(partition)?;
        let mut matrix = Self::empty(partition, symmetry, team, near);
        matrix.entries_computed = if team.rank() == 0 { compared } else { 0 };
        matrix.tighten(entries, tolerance)?;
        Ok(matrix)
    }

    /// With bases of rank 0, and strips that are not computed yet.
    pub(super) fn empty(partition: &Partition, symmetry: Symmetry, team: Team, near: Wish) -> Self {
        let (own, sides) = shared(partition, team);
        let links = [false, true].map(|is_far| Links::stored(&own, is_far));
        let clusters = 0..own.column_tree().clusters().len();
        let places = [false, true]
            .into_iter()
            .flat_map(|is_far| clusters.clone().map(move |cluster| Place { cluster, is_far }));
        let places = Vec::from_iter(
            places.filter(|place| !links[usize::from(place.is_far)].of(place.cluster).is_empty()),
        );
        // The bases are fitted to exact entries, and so the couplings must be exact too.
        let wish =
            |place: &Place| if place.is_far { Wish { roughness: 0.0, ..near } } else { near };
        Self {
            partition: own,
            sides,
            links,
            strips: places.iter().map(|_| Strip::empty()).collect(),
            wishes: places.iter().map(wish).collect(),
            places,
            plans: Default::default(),
            coefficients: Pool::default(),
            buffers: Pool::default(),
            symmetry,
            team,
            entries_computed: 0,
        }
    }

    /// The product with a vector.
    pub fn dot(&self, x: ArrayView1<'_, T>) -> Result<Array1<T>, Error> {
        Ok(self.dot_many(x.insert_axis(Axis(1)))?.remove_axis(Axis(1)))
    }

    /// The product with each column of `x`. One pass over the matrix serves as many of them as
    /// fit a SIMD register.
    pub fn dot_many(&self, x: ArrayView2<'_, T>) -> Result<Array2<T>, Error> {
        check_length(&self.partition, x.nrows())?;
        let mut y = Array2::zeros((self.partition.shape().0, x.ncols()).f());
        self.multiply(Direction::Plain, x, y.view_mut());
        Ok(y)
    }

    /// Aᴴ times each column of `x`.
    pub fn adjoint_dot_many(&self, x: ArrayView2<'_, T>) -> Result<Array2<T>, Error> {
        let (rows, columns) = self.partition.shape();
        if x.nrows() != rows {
            return Err(Error::LengthMismatch { expected: rows, found: x.nrows() });
        } else if self.is_hermitian() {
            return self.dot_many(x);
        }
        let direction =
            if self.partition.is_symmetric() { Direction::Plain } else { Direction::Transposed };
        let mut y = Array2::zeros((columns, x.ncols()).f());
        self.multiply(direction, x.mapv(T::conj).view(), y.view_mut());
        Ok(y.mapv_into(T::conj))
    }

    /// The processes that share it. Each has some of the blocks and some of the bases.
    pub fn team(&self) -> Team {
        self.team
    }

    /// The partition; in a team, with the blocks of this process.
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// Whether it is stored as one half of a real symmetric or a Hermitian matrix.
    pub(super) fn is_hermitian(&self) -> bool {
        self.partition.is_symmetric() && (!T::IS_COMPLEX || self.symmetry == Symmetry::Hermitian)
    }

    /// Whether the bases of the columns are the conjugates of those of the rows.
    pub(super) fn conjugates(&self) -> bool {
        T::IS_COMPLEX && self.is_hermitian()
    }

    /// The bases of the rows or of the columns.
    pub(super) fn bases(&self, side: usize) -> &Bases<T> {
        &self.sides[side % self.sides.len()]
    }

    /// The row clusters of the blocks at a `place`.
    pub(super) fn partners(&self, place: Place) -> &[usize] {
        self.links[usize::from(place.is_far)].of(place.cluster)
    }
}

/// The blocks of a `partition` that fall to this process, and the empty bases of each side. A block
/// goes with its column cluster.
fn shared<T: Scalar>(partition: &Partition, team: Team) -> (Partition, Vec<Bases<T>>) {
    let blocks = partition.blocks();
    let share = |side: usize| {
        let costs = blocks
            .iter()
            .map(|own| ([own.row_cluster, own.column_cluster][side], expected_size(own)));
        Arc::new(Share::new([partition.row_tree(), partition.column_tree()][side], team, costs))
    };
    let columns = share(COLUMNS);
    let own = match team.size() {
        1 => partition.clone(),
        _ => partition.subset(|index| columns.is_own(blocks[index].column_cluster)),
    };
    let rows = if partition.is_square() { columns.clone() } else { share(ROWS) };
    let sides = [(ROWS, rows), (COLUMNS, columns)].into_iter().take(if partition.is_symmetric() {
        1
    } else {
        2
    });
    let sides =
        sides.map(|(side, share)| Bases::empty([partition, &own], side, team, share)).collect();
    (own, sides)
}

impl<T: Scalar> krylov::Operator<T> for Nested<T> {
    fn shape(&self) -> (usize, usize) {
        self.partition.shape()
    }

    fn apply(&self, x: ArrayView1<'_, T>, y: ArrayViewMut1<'_, T>) {
        self.apply_many(x.insert_axis(Axis(1)), y.insert_axis(Axis(1)));
    }

    fn apply_many(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) {
        self.multiply(Direction::Plain, x, y);
    }
}
