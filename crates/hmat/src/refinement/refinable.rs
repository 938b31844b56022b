//! A hierarchical matrix whose far blocks can be resumed.

use super::growth::{Goal, Growth, State};
use crate::decay::Decay;
use crate::input::{Prepared, check_shape, check_tolerance, prepare};
use crate::parallel;
use crate::source::source;
use crate::storage::kind::Kind;
use crate::storage::label::Label;
use crate::storage::shelves::{Shelf, Stored, map_with_scratch};
use crate::tree::Partition;
use crate::tuning::AUDIT_SLACK;
use crate::{Block, Entries, Error, HMatrix, Options, Pivoting, Scalar};
use ndarray::{ArrayView1, ArrayViewMut1, Axis};

/// A matrix Â that keeps the state of ACA in its far blocks, so that each can be improved later.
///
/// The crosses of a block are a *head* and a *look-ahead*. The heads and the dense blocks make
/// up a coarser matrix that takes no room of its own, and the look-ahead tells how wrong that is.
/// An exhausted block has no look-ahead.
///
/// Every method that takes `entries` must be given the same matrix. If one fails, each block is
/// either as it was or as it was asked to be, and the call can be repeated.
///
/// ```
/// use hmat::tree::{ClusterTree, Partition, Standard, Supports};
/// use ndarray::Array2;
///
/// let points = Array2::from_shape_fn((500, 1), |(i, _)| i as f64);
/// let kernel = |i: usize, j: usize| 1.0 / (1.0 + i.abs_diff(j) as f64);
/// let tree = ClusterTree::new(&Supports::points(points.view())?, &Default::default())?;
/// let partition = Partition::symmetric(&tree, &Standard::default());
/// let mut matrix = hmat::Refinable::new(&kernel, &partition, &Default::default())?;
/// matrix.tighten(&kernel, 1e-2)?;
///
/// // Improve the blocks whose look-ahead matters to one vector.
/// let x = Array2::from_shape_fn((500, 1), |(i, _)| f64::from(i < 20));
/// let terms = matrix.look_ahead(x.view())?.remove(0).squared_terms;
/// matrix.reduce(&kernel, |block| if terms[block] > 0.0 { 1e-6 } else { 1.0 }, 1)?;
/// assert!(matrix.look_ahead(x.view())?[0].product.iter().all(|term| term.abs() < 1e-7));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Refinable<T: Scalar> {
    pub(super) matrix: HMatrix<T>,
    /// For each block, what ACA needs to go on.
    pub(super) states: Vec<State<T>>,
    /// For each block, the loss that it may have.
    pub(super) allowances: Vec<f64>,
    /// For each block, the most roughness that its entries may have.
    pub(super) roughness: Vec<f64>,
    /// For each block, whether an audit has found more error than was estimated.
    pub(super) suspects: Vec<bool>,
    pub(super) decay: Option<Decay>,
    /// The relative tolerance at which [`Refinable::advance`] takes a block as negligible.
    pub(super) tolerance: f64,
    pub(super) pivoting: Pivoting,
    pub(super) recompresses: bool,
}

/// What is known of the errors of one block.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct BlockErrors {
    /// The number of values stored.
    pub values: usize,
    /// ACA's estimate of the Frobenius error; 0 unless the block can grow.
    pub estimate: f64,
    /// The expected ‖Ex‖/‖x‖ for the error E of storing the block in half the bits, whether or not
    /// it is. It is infinite if the block cannot be stored so.
    pub rounding: f64,
    /// The expected ‖Ex‖/‖x‖ for the error E that [`Refinable::allow`] has let the block take on.
    pub loss: f64,
    /// The expected ‖Ex‖/‖x‖ for the error E of rough entries, and an x that does not vary.
    pub bias: f64,
}

impl<T: Scalar> Refinable<T> {
    /// Computes the near blocks. The far ones start at rank 0. Of the `options` it takes the
    /// pivoting, the symmetry and the team; block numbers then count within this process's share.
    /// The tolerance only says which blocks are negligible until they are asked to improve.
    pub fn new(
        entries: &impl Entries<T>,
        partition: &Partition,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::with_roughness(entries, partition, options, 0.0)
    }

    /// As [`Refinable::new`], but every block starts at the roughness 1 of [`Block::roughen`],
    /// until [`Refinable::sharpen`] lowers it.
    pub fn rough(
        entries: &impl Entries<T>,
        partition: &Partition,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::with_roughness(entries, partition, options, 1.0)
    }

    fn with_roughness(
        entries: &impl Entries<T>,
        partition: &Partition,
        options: &Options,
        roughness: f64,
    ) -> Result<Self, Error> {
        let compute = |partition: &Partition, block: &crate::tree::Block, shelf: &mut Shelf<T>| {
            if block.admissible {
                let empty = Label::new(Kind::LowRank, (block.rows.len(), block.columns.len()));
                shelf.push(Label { head: 0, estimate: f64::INFINITY, ..empty }, &[], 0.0);
                return Ok(0);
            }
            let mut source = source(entries, partition, block)?;
            source.roughen(roughness);
            let (label, values) = source.labelled(roughness)?;
            shelf.push(label, &values, 0.0);
            Ok(source.computed)
        };
        let Prepared { partition, decay, computed } = prepare(entries, partition, options)?;
        let matrix = HMatrix::build(partition, computed, options, &compute)?;
        let (count, pivoting) = (matrix.partition.blocks().len(), options.pivoting);
        let (states, allowances, roughness) =
            (vec![None; count], vec![0.0; count], vec![roughness; count]);
        let (suspects, tolerance) = (vec![false; count], options.tolerance);
        Ok(Self {
            matrix,
            states,
            allowances,
            roughness,
            suspects,
            decay,
            tolerance,
            pivoting,
            recompresses: false,
        })
    }

    /// The errors of each block, in the order of the partition.
    pub fn errors(&self) -> impl ExactSizeIterator<Item = BlockErrors> {
        self.matrix.blocks.iter().map(|stored| {
            let label @ &Label { shape: (m, n), estimate, rounding, .. } = stored.label();
            let bias = label.bias * (m as f64 * n as f64).sqrt();
            BlockErrors { values: stored.len(), estimate, rounding, loss: label.loss(), bias }
        })
    }

    /// Multiplies the roughness of each block with rough entries by the `factor` for its number, if
    /// that is below 1. The next refinement computes those blocks again.
    pub fn sharpen(&mut self, factor: impl Fn(usize) -> f64) {
        for (k, (roughness, stored)) in
            self.roughness.iter_mut().zip(self.matrix.blocks.iter()).enumerate()
        {
            if stored.label().bias > 0.0 && factor(k) < 1.0 {
                *roughness *= factor(k).max(0.0);
            }
        }
    }

    /// Lets each block lose some accuracy to save room, from the next refinement on. `loss` is
    /// given a block's number, and returns what ‖Ex‖/‖x‖ may be for that loss E.
    ///
    /// A block is halved if that fits. With `recompress`, the head of a far block is also shortened
    /// as it grows; it must then start anew to grow again. A block is computed again once its loss
    /// exceeds twice its allowance, or half the error that it must reach.
    pub fn allow(&mut self, loss: impl Fn(usize) -> f64, recompress: bool) {
        (0..).zip(&mut self.allowances).for_each(|(k, allowance)| *allowance = loss(k).max(0.0));
        self.recompresses = recompress;
    }

    /// Lengthens the head of the listed blocks by `steps` crosses, and computes crosses until
    /// `look_ahead` more follow it. Dense blocks in the list are passed over.
    pub fn advance(
        &mut self,
        entries: &impl Entries<T>,
        blocks: &[usize],
        steps: usize,
        look_ahead: usize,
    ) -> Result<(), Error> {
        let mut is_listed = vec![false; self.states.len()];
        let mut list = |&index: &usize| {
            is_listed.get_mut(index).map(|own| *own = true).ok_or(Error::NoSuchBlock(index))
        };
        self.matrix.team.agree(blocks.iter().try_for_each(&mut list))?;
        // An infinite tolerance lets ACA go past that rank only while a part of the block may be
        // undiscovered.
        let negligible = self.negligible(self.tolerance);
        let goal = |index: usize, label: &Label, _| {
            let rank = label.head.saturating_add(steps).saturating_add(look_ahead);
            let mut options = aca::Options::new(f64::INFINITY);
            // This only sizes the region. It is below the block's error, so that each call gains.
            options.absolute_tolerance = negligible(label).min(label.estimate);
            is_listed[index].then_some((rank, options))
        };
        self.grow(entries, &goal, look_ahead)
    }

    /// Resumes each far block until its error estimate has fallen by the factor that `reduction`
    /// gives for its number. A factor of 1 or more leaves it as it is. The last `look_ahead`
    /// crosses become the look-ahead.
    pub fn reduce(
        &mut self,
        entries: &impl Entries<T>,
        reduction: impl Fn(usize) -> f64 + Sync,
        look_ahead: usize,
    ) -> Result<(), Error> {
        let goal = |index: usize, label: &Label, rank: usize| {
            let (factor, mut options) = (reduction(index), aca::Options::new(0.0));
            options.absolute_tolerance = factor * label.estimate.min(f64::MAX);
            (factor < 1.0).then_some((rank + 1, options))
        };
        self.grow(entries, &goal, look_ahead)
    }

    /// Runs ACA on every far block to the relative Frobenius `tolerance`, though a block that may
    /// stay halved can stop at twice its rounding. The last cross becomes the look-ahead.
    pub fn tighten(&mut self, entries: &impl Entries<T>, tolerance: f64) -> Result<(), Error> {
        check_tolerance(tolerance)?;
        let negligible = self.negligible(tolerance);
        let goal = |_, label: &Label, _| {
            let mut options = aca::Options::new(tolerance);
            options.absolute_tolerance = negligible(label);
            Some((0, options))
        };
        self.grow(entries, &goal, 1)
    }

    /// Compares every entry of every block of low rank with the `entries`, and stores none of them.
    /// A block whose error is larger than it was estimated and announced gets that error as its
    /// estimate, and is checked completely whenever it grows. Returns the number of such blocks on
    /// all processes.
    pub fn audit(&mut self, entries: &impl Entries<T>) -> Result<usize, Error> {
        let HMatrix { partition, blocks, entries_computed, team, .. } = &mut self.matrix;
        team.agree(check_shape(entries, partition))?;
        let compare = |(block, stored): (&crate::tree::Block, Stored<'_, T>)| {
            let mut source = source(entries, partition, block)?;
            source.roughen(stored.label().roughness);
            let error =
                if stored.rank().is_some() { source.distance_from(&stored.values())? } else { 0.0 };
            Ok::<_, Error>((error, source.computed))
        };
        let results = parallel::map(partition.blocks().iter().zip(blocks.iter()), compare);
        let results = team.agree(results.into_iter().collect::<Result<Vec<_>, _>>())?;
        let mut found = 0;
        for (index, (error, computed)) in results.into_iter().enumerate() {
            let label = blocks.label_mut(index);
            if error > label.estimate + AUDIT_SLACK * label.loss() {
                // Its state of ACA has missed something, so it starts anew.
                (label.estimate, self.suspects[index], self.states[index]) = (error, true, None);
                found += 1;
            }
            *entries_computed += computed;
        }
        Ok(team.total(f64::from(found)) as usize)
    }

    /// The norm up to which a block is negligible, at this relative `tolerance`.
    fn negligible(&self, tolerance: f64) -> impl Fn(&Label) -> f64 + use<T> {
        let per_entry =
            self.decay.as_ref().map_or(0.0, |decay| decay.negligible((1, 1), tolerance.max(0.0)));
        move |label| per_entry * (label.shape.0 as f64 * label.shape.1 as f64).sqrt()
    }

    fn grow(
        &mut self,
        entries: &impl Entries<T>,
        goal: &Goal<'_>,
        look_ahead: usize,
    ) -> Result<(), Error> {
        let Self {
            matrix,
            states,
            allowances,
            roughness,
            suspects,
            decay,
            pivoting,
            recompresses,
            ..
        } = self;
        let HMatrix { partition, blocks, entries_computed, team, .. } = matrix;
        check_shape(entries, partition)?;
        let (pivoting, recompresses, per_shelf) = (*pivoting, *recompresses, blocks.per_shelf());
        let growth = Growth {
            entries,
            partition,
            goal,
            allowances,
            roughness,
            suspects,
            decay: decay.as_ref(),
            look_ahead,
            pivoting,
            recompresses,
        };
        let jobs = blocks
            .shelves
            .iter_mut()
            .zip(states.chunks_mut(per_shelf))
            .zip((0..).step_by(per_shelf));
        let results = map_with_scratch(jobs.collect(), |scratch, ((shelf, states), first)| {
            growth.rework(first, shelf, states, scratch)
        });
        *entries_computed += results.iter().map(|(computed, _)| computed).sum::<u64>();
        team.agree(results.into_iter().try_for_each(|(_, result)| result))
    }

    /// Â, look-ahead included.
    pub fn matrix(&self) -> &HMatrix<T> {
        &self.matrix
    }

    /// Â, without the means to resume.
    pub fn into_matrix(self) -> HMatrix<T> {
        self.matrix
    }

    /// The matrix without its look-ahead.
    pub fn head(&self) -> impl krylov::Operator<T> {
        Head(&self.matrix)
    }

    /// The length of each block's head, or `None` where it is stored dense.
    pub fn head_ranks(&self) -> impl ExactSizeIterator<Item = Option<usize>> {
        self.matrix
            .blocks
            .iter()
            .map(|stored| stored.rank().map(|rank| rank.min(stored.label().head)))
    }
}

struct Head<'a, T: Scalar>(&'a HMatrix<T>);

impl<T: Scalar> krylov::Operator<T> for Head<'_, T> {
    fn shape(&self) -> (usize, usize) {
        self.0.partition.shape()
    }

    fn apply(&self, x: ArrayView1<'_, T>, y: ArrayViewMut1<'_, T>) {
        let HMatrix { partition, blocks, schedule, .. } = self.0;
        let (x, y) = (x.insert_axis(Axis(1)), y.insert_axis(Axis(1)));
        schedule.sum(partition, x, y, &|index, vectors, room| {
            blocks.get(index).multiply(0..blocks.get(index).label().head, vectors, room);
        });
    }
}
