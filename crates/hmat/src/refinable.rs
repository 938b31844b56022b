//! A hierarchical matrix whose far blocks can be resumed.

use crate::schedule::Schedule;
use crate::storage::{Stored, source};
use crate::tree::Partition;
use crate::{Entries, Error, HMatrix, Pivoting, Scalar, Symmetry, check_length, check_shape};
use aca::kernels::{Mirror, low_rank_product, squared_norm};
use aca::{Aca, Stop};
use ndarray::{Array1, ArrayView1, ArrayViewMut1};
use rayon::prelude::*;

/// A matrix Â that keeps the state of ACA in every far block.
///
/// The crosses of a block are a *head* and a *look-ahead*. The heads and the dense blocks make
/// up a coarser matrix that takes no room of its own, and the look-ahead tells how wrong that is.
/// An exhausted block has no look-ahead.
///
/// Every method that takes `entries` must be given the same matrix.
#[derive(Debug, Clone)]
pub struct Refinable<T> {
    matrix: HMatrix<T>,
}

/// What the look-ahead does to a vector x.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LookAhead<T> {
    /// (Â − head)·x.
    pub product: Array1<T>,
    /// Per block of the partition, the squared norm of its term in `product`, plus that of its
    /// mirror image.
    pub squared_terms: Vec<f64>,
    /// Per block, the square of ACA's error estimate times the norm of the x that it meets, mirror
    /// image included. Unlike a term, it cannot vanish by cancellation.
    pub squared_bounds: Vec<f64>,
}

impl<T: Scalar> Refinable<T> {
    /// Computes the near blocks. The far ones start at rank 0.
    pub fn new(
        entries: &impl Entries<T>,
        partition: &Partition,
        pivoting: Pivoting,
        symmetry: Symmetry,
    ) -> Result<Self, Error> {
        check_shape(entries, partition)?;
        let results = partition.blocks().par_iter().with_max_len(64).map(|block| {
            if block.admissible {
                let aca = Box::new(Aca::new((block.rows.len(), block.columns.len()), pivoting));
                return Ok((Stored::Growing { aca, head: 0 }, 0));
            }
            let mut source = source(entries, partition, block);
            let is_triangle = partition.is_symmetric() && !block.mirrored;
            Ok((if is_triangle { source.triangle()? } else { source.dense()? }, source.computed))
        });
        let (blocks, computed): (Vec<_>, Vec<u64>) =
            results.collect::<Vec<_>>().into_iter().collect::<Result<_, Error>>()?;
        let (partition, schedule) = (partition.clone(), Schedule::new(partition, symmetry));
        let entries_computed = computed.iter().sum();
        Ok(Self { matrix: HMatrix { partition, blocks, schedule, symmetry, entries_computed } })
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
        let mut is_listed = vec![false; self.matrix.blocks.len()];
        for &index in blocks {
            *is_listed.get_mut(index).ok_or(Error::NoSuchBlock(index))? = true;
        }
        let least_rank = |index: usize, head: usize| {
            is_listed[index].then_some(head.saturating_add(steps).saturating_add(look_ahead))
        };
        // Past that rank, go on only while a part of the block may be undiscovered.
        self.grow(entries, least_rank, f64::INFINITY, look_ahead)
    }

    /// Runs ACA on every far block to the relative Frobenius `tolerance`. The last cross becomes
    /// the look-ahead.
    pub fn tighten(&mut self, entries: &impl Entries<T>, tolerance: f64) -> Result<(), Error> {
        if tolerance.is_nan() || tolerance < 0.0 {
            return Err(aca::Error::BadTolerance(tolerance).into());
        }
        self.grow(entries, |_, _| Some(0), tolerance, 1)
    }

    fn grow(
        &mut self,
        entries: &impl Entries<T>,
        least_rank: impl Fn(usize, usize) -> Option<usize> + Sync,
        tolerance: f64,
        look_ahead: usize,
    ) -> Result<(), Error> {
        let HMatrix { partition, blocks, entries_computed, .. } = &mut self.matrix;
        check_shape(entries, partition)?;
        let grow_block = |(index, stored): (usize, &mut Stored<T>)| {
            let Stored::Growing { aca, head } = stored else { return Ok(0) };
            let Some(rank) = least_rank(index, *head) else { return Ok(0) };
            if aca.error_estimate() == 0.0 {
                return Ok(0);
            }
            let mut source = source(entries, partition, &partition.blocks()[index]);
            let mut options = aca::Options::new(tolerance);
            options.max_rank = source.useful_rank();
            let mut stop = Stop::RankLimit;
            if rank <= options.max_rank {
                let missing = rank.saturating_sub(aca.factors().rank());
                aca.reserve(missing);
                for _ in 0..missing {
                    aca.step(&mut source).map_err(|error| source.locate(error))?;
                }
                stop = aca.run(&mut source, &options).map_err(|error| source.locate(error))?;
            }
            match stop {
                Stop::Converged => *head = aca.factors().rank().saturating_sub(look_ahead),
                Stop::Exhausted => *head = aca.factors().rank(),
                _ => *stored = source.dense()?,
            }
            Ok(source.computed)
        };
        let counts: Vec<Result<u64, Error>> =
            blocks.par_iter_mut().enumerate().with_max_len(64).map(grow_block).collect();
        *entries_computed += counts.into_iter().sum::<Result<u64, _>>()?;
        Ok(())
    }

    /// Â, look-ahead included.
    pub fn matrix(&self) -> &HMatrix<T> {
        &self.matrix
    }

    /// Â, without the means to resume.
    pub fn into_matrix(self) -> HMatrix<T> {
        self.finish(true)
    }

    pub(crate) fn finish(self, keep_look_ahead: bool) -> HMatrix<T> {
        let finish = |stored| match stored {
            Stored::Growing { aca, head } => {
                let mut factors = aca.into_factors();
                factors.truncate(if keep_look_ahead { usize::MAX } else { head });
                Stored::LowRank(factors)
            }
            other => other,
        };
        HMatrix { blocks: self.matrix.blocks.into_iter().map(finish).collect(), ..self.matrix }
    }

    /// The matrix without its look-ahead.
    pub fn head(&self) -> impl krylov::Operator<T> {
        Head(&self.matrix)
    }

    /// The length of each block's head, or `None` where it is stored dense.
    pub fn head_ranks(&self) -> impl ExactSizeIterator<Item = Option<usize>> {
        self.matrix.blocks.iter().map(|stored| match stored {
            Stored::Growing { head, .. } => Some(*head),
            _ => None,
        })
    }

    /// Applies the look-ahead alone, and measures each block's share.
    pub fn look_ahead(&self, x: ArrayView1<'_, T>) -> Result<LookAhead<T>, Error> {
        let HMatrix { partition, blocks, schedule, .. } = &self.matrix;
        check_length(partition, x.len())?;
        let mut product = Array1::zeros(partition.shape().0);
        let shares = schedule.sum(partition, x, product.view_mut(), |index, x, y, mirror| {
            let Stored::Growing { aca, head } = &blocks[index] else { return (0.0, 0.0) };
            let tail = &aca.factors().crosses()[head * (x.len() + y.len())..];
            let mut terms = vec![T::zero(); y.len() + x.len()];
            let (term, mirror_term) = terms.split_at_mut(y.len());
            let into_terms = mirror.as_ref().map(|m| Mirror { x: m.x, y: &mut *mirror_term });
            low_rank_product(tail, x, term, into_terms);

            let add =
                |sum: &mut [T], term: &[T]| sum.iter_mut().zip(term).for_each(|(s, &t)| *s += t);
            add(y, term);
            let mut x_squared = squared_norm(x);
            if let Some(mirror) = mirror {
                add(mirror.y, mirror_term);
                x_squared += squared_norm(mirror.x);
            }
            let bound =
                if x_squared > 0.0 { aca.error_estimate().powi(2) * x_squared } else { 0.0 };
            (squared_norm(&terms), bound)
        });
        let (squared_terms, squared_bounds) = shares.into_iter().unzip();
        Ok(LookAhead { product, squared_terms, squared_bounds })
    }
}

struct Head<'a, T>(&'a HMatrix<T>);

impl<T: Scalar> krylov::Operator<T> for Head<'_, T> {
    fn shape(&self) -> (usize, usize) {
        self.0.partition.shape()
    }

    fn apply(&self, x: ArrayView1<'_, T>, y: ArrayViewMut1<'_, T>) {
        let HMatrix { partition, blocks, schedule, .. } = self.0;
        schedule.sum(partition, x, y, |index, x, y, mirror| match &blocks[index] {
            Stored::Growing { aca, head } => {
                let crosses = &aca.factors().crosses()[..head * (x.len() + y.len())];
                low_rank_product(crosses, x, y, mirror);
            }
            other => other.multiply(x, y, mirror),
        });
    }
}
