//! The basis of one cluster, fitted to a sample of its far field.

use super::far_field::{FarField, Weight};
use super::links::ROWS;
use crate::source::read_block;
use crate::tuning::{
    AHEAD_FUNCTIONS, BASIS_NOISE_IN_ROUNDINGS, DRAWS_PER_RANK, LEAST_BASIS_RANK,
    LEAST_DRAWS_PER_RANK, MOST_LEVERAGE, MOST_OVERFIT, REFIT_SLACK,
};
use crate::{DynEntries, Error, Scalar};
use dense_kernels::products::Interpolation;
use dense_kernels::skeleton::Skeleton;
use dense_kernels::vectors::norm;

/// How the *candidates* of a cluster follow from its skeleton. The candidates of a leaf are its
/// indices, and those of any other cluster the skeletons of its halves.
#[derive(Debug, Clone)]
pub(super) struct Basis<T> {
    /// In the caller's numbering.
    pub skeleton: Vec<usize>,
    /// The places of the skeleton among the candidates, and then those of the others.
    order: Vec<u32>,
    /// The matrix from the skeleton to the others, and then [`Basis::ahead`]. Zeros follow if
    /// [`Interpolation`] needs them.
    values: Vec<T>,
    /// The norm of each function of the basis, over all indices of the cluster.
    pub norms: Vec<f32>,
    /// For each, the square of what a unit error in its coefficient adds to the product. The
    /// look-ahead takes such an error for one of the basis, so that counts too.
    pub exposures: Vec<f32>,
    pub fit: Fit,
}

/// What the sample has shown. Norms count each draw with its coherence, unless they are *plain*.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fit {
    /// The Frobenius norm of the far field.
    pub size: f64,
    /// The Frobenius norm of the error, as draws outside the sample would show it.
    pub error: f64,
    /// The error that was asked for.
    pub goal: f64,
    pub plain_error: f64,
}

impl Fit {
    /// The goal for a new fit that should be no worse. A fit ends well below its goal, so the goal
    /// alone would let the error grow.
    pub fn as_before(&self) -> Goal {
        Goal::Absolute(self.goal.min(if self.error > 0.0 {
            REFIT_SLACK * self.error
        } else {
            f64::INFINITY
        }))
    }
}

/// The error that a basis may have.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// This share of the geometric mean of [`Fit::size`] and its plain norm. The first is what
    /// smooth vectors meet, and the second what keeps the matrix definite.
    Relative(f64),
    Absolute(f64),
}

/// The lines of the matrix from which a skeleton is chosen.
pub(super) struct Candidates<'a> {
    /// Whether they are rows or columns.
    pub side: usize,
    pub indices: &'a [usize],
    /// The norm of the function that each stands for.
    pub norms: &'a [f32],
}

impl<T> Default for Basis<T> {
    fn default() -> Self {
        let (skeleton, order, norms, exposures, fit) = Default::default();
        Self { skeleton, order, values: Vec::new(), norms, exposures, fit }
    }
}

impl<T: Scalar> Basis<T> {
    /// Fits a basis, with a sample that begins as this `rank` needs it and grows until it vouches
    /// for the `goal`. Unless the kernel is smooth, only the whole far field does. Also returns the number of entries computed.
    pub fn fitted(
        entries: &dyn DynEntries<T>,
        candidates: &Candidates<'_>,
        mut far_field: FarField<'_>,
        (goal, rank): (Goal, f64),
    ) -> Result<(Self, u64), Error> {
        let count = candidates.indices.len();
        if count == 0 || far_field.is_complete() {
            return Ok((Self::default(), 0));
        }
        // The entries of each round of draws, candidate by candidate.
        let mut rounds: Vec<Vec<T>> = Vec::new();
        let mut total = (DRAWS_PER_RANK * rank.max(LEAST_BASIS_RANK as f64)) as usize;
        loop {
            let earlier = far_field.draws.len();
            match entries.dyn_is_smooth() {
                true => far_field.grow(total),
                false => far_field.draw_all(),
            }
            total *= 2;
            let drawn = Vec::from_iter(far_field.draws[earlier..].iter().map(|draw| draw.index));
            if drawn.is_empty() {
                continue;
            }
            rounds.push(read_lines(entries, candidates, &drawn)?);
            let mut trial = Trial::new(candidates, &far_field, &rounds);
            if let Some(fit) = trial.run(goal, far_field.is_complete()) {
                return Ok((trial.basis(candidates, fit), (count * far_field.draws.len()) as u64));
            }
        }
    }

    pub fn rank(&self) -> usize {
        self.skeleton.len()
    }

    /// The number of values stored.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The matrix from the skeleton to the other candidates.
    fn weights(&self) -> &[T] {
        &self.values[..(self.order.len() - self.rank()) * self.rank()]
    }

    /// The look-ahead, which is the last functions of the basis scaled to the size of its error.
    /// For each there is a functional on the skeleton that gives the norm of its part in a field,
    /// and the function itself on the last indices of the skeleton. It vanishes on the others.
    pub fn ahead(&self) -> impl Iterator<Item = (&[T], &[T])> {
        let (rank, count) = (self.rank(), ahead_count(self.rank()));
        let pairs = self.values[self.weights().len()..].chunks_exact((rank + count).max(1));
        pairs
            .take(if self.fit.error > 0.0 { count } else { 0 })
            .map(move |pair| pair.split_at(rank))
    }

    /// The plain norm of the field that a function of the look-ahead sends out for a unit moment.
    pub fn reach(&self) -> f64 {
        self.fit.plain_error / (ahead_count(self.rank()).max(1) as f64).sqrt()
    }

    /// U, the matrix from the skeleton to the candidates.
    pub fn interpolation(&self) -> Interpolation<'_, T> {
        let (chosen, others) = self.order.split_at(self.rank());
        Interpolation { weights: &self.values, chosen, others }
    }

    /// Appends it to a `message` for other processes.
    pub fn write(&self, message: &mut Vec<u8>) {
        let lengths = [self.rank(), self.order.len(), self.values.len()];
        message.extend(bytemuck::bytes_of(&lengths));
        let Fit { size, error, goal, plain_error } = self.fit;
        message.extend(bytemuck::bytes_of(&[size, error, goal, plain_error]));
        message.extend(bytemuck::cast_slice(&self.skeleton));
        message.extend(bytemuck::cast_slice(&self.order));
        message.extend(bytemuck::cast_slice(&self.values));
        message.extend(bytemuck::cast_slice(&self.norms));
        message.extend(bytemuck::cast_slice(&self.exposures));
    }

    /// Takes one from the front of a `message` of [`Basis::write`].
    pub fn read(message: &mut &[u8]) -> Self {
        fn take<V: bytemuck::Pod>(message: &mut &[u8], count: usize) -> Vec<V> {
            let (own, rest) = message.split_at(count * size_of::<V>());
            *message = rest;
            own.chunks_exact(size_of::<V>()).map(bytemuck::pod_read_unaligned).collect()
        }
        let [rank, count, values]: [usize; 3] = take(message, 1)[0];
        let [size, error, goal, plain_error]: [f64; 4] = take(message, 1)[0];
        let fit = Fit { size, error, goal, plain_error };
        let (skeleton, order) = (take(message, rank), take(message, count));
        let (values, norms) = (take(message, values), take(message, rank));
        Self { skeleton, order, values, norms, exposures: take(message, rank), fit }
    }
}

/// The number of functions in the look-ahead of a basis of this `rank`.
fn ahead_count(rank: usize) -> usize {
    AHEAD_FUNCTIONS.min(rank.div_ceil(3))
}

/// The entries of each candidate with the `drawn` indices.
fn read_lines<T: Scalar>(
    entries: &dyn DynEntries<T>,
    candidates: &Candidates<'_>,
    drawn: &[usize],
) -> Result<Vec<T>, Error> {
    let mut values = vec![T::zero(); candidates.indices.len() * drawn.len()];
    let is_by_rows = candidates.side == ROWS;
    let lines = if is_by_rows { [candidates.indices, drawn] } else { [drawn, candidates.indices] };
    read_block(entries, lines, is_by_rows, 0.0, &mut values)?;
    Ok(values)
}

/// A fit to one sample. Its matrix is the weighted sample, divided by its norm.
struct Trial<T> {
    skeleton: Skeleton<T>,
    weights: Vec<Weight>,
    /// That norm, and the plain one.
    sizes: [f64; 2],
}

impl<T: Scalar> Trial<T> {
    fn new(candidates: &Candidates<'_>, far_field: &FarField<'_>, rounds: &[Vec<T>]) -> Self {
        let count = candidates.indices.len();
        let weights = Vec::from_iter(far_field.draws.iter().map(|&draw| far_field.weight(draw)));
        // The entries are first divided by their own size, so that no square overflows.
        let unit = rounds.iter().map(|round| norm(round)).fold(T::TINY, f64::max);
        let lines = |i: usize| {
            rounds.iter().map(move |own| &own[i * own.len() / count..][..own.len() / count])
        };
        let mut squares = vec![0.0; weights.len()];
        for (i, &own) in candidates.norms.iter().enumerate() {
            let (factor, mut rest) = (T::one().scaled(f64::from(own) / unit), &mut squares[..]);
            for line in lines(i) {
                let sums = rest.split_off_mut(..line.len()).unwrap_or_default();
                for (sum, &value) in sums.iter_mut().zip(line) {
                    *sum += (value * factor).squared_modulus();
                }
            }
        }
        let [size, plain] = [1, 0].map(|power| {
            let terms = squares.iter().zip(&weights);
            unit * terms
                .map(|(square, own)| square * own.count * own.coherence.powi(power))
                .sum::<f64>()
                .sqrt()
        });
        let factor =
            |own: &Weight| T::one().scaled((own.count * own.coherence).sqrt() / size.max(unit));
        let factors = Vec::from_iter(weights.iter().map(factor));
        let skeleton = Skeleton::new((count, weights.len()), |i, row: &mut [T]| {
            let (own, mut at) = (T::one().scaled(candidates.norms[i].into()), 0);
            for line in lines(i) {
                let terms = row[at..].iter_mut().zip(line).zip(&factors[at..]);
                terms.for_each(|((value, &entry), &factor)| *value = entry * factor * own);
                at += line.len();
            }
        });
        Self { skeleton, weights, sizes: [size.max(unit), plain] }
    }

    /// Raises the rank until the `goal` is met. There is no result if the sample is too small to
    /// tell, which one that `is_complete` never is.
    fn run(&mut self, goal: Goal, is_complete: bool) -> Option<Fit> {
        let [size, plain] = self.sizes;
        let goal = match goal {
            Goal::Relative(share) => share * size.sqrt() * plain.sqrt(),
            Goal::Absolute(error) => error,
        };
        let noise = BASIS_NOISE_IN_ROUNDINGS * T::EPSILON;
        let (wanted, mut overfit) = (goal / size, 1.0);
        loop {
            let (rank, remainder) = (self.skeleton.rank(), self.skeleton.remainder());
            let is_open = rank < LEAST_BASIS_RANK || overfit * remainder > wanted;
            if is_open && remainder > noise {
                if (rank + 1) as f64 * LEAST_DRAWS_PER_RANK > self.weights.len() as f64
                    && !is_complete
                {
                    return None;
                } else if self.skeleton.step() {
                    continue;
                }
            }
            let [error, plain_error] = self.errors();
            if error <= wanted || remainder <= noise || is_open {
                let (error, plain_error) = (size * error, size * plain_error);
                return Some(Fit { size, error, goal, plain_error });
            }
            // A little more, so that rounding cannot keep the next step from being taken.
            overfit = 1.001 * error / remainder;
            if overfit > MOST_OVERFIT {
                return None;
            }
        }
    }

    /// The norm of the error, and the plain one. A fit errs less on its own sample than elsewhere.
    /// So for the indices that a draw stands for, it counts as if it had been left out of the fit.
    fn errors(&self) -> [f64; 2] {
        let [leverages, squares] = self.skeleton.column_squares();
        let mut sums = [0.0; 2];
        for ((leverage, square), weight) in leverages.iter().zip(squares).zip(&self.weights) {
            let (own, unseen) =
                (weight.count.recip(), (1.0 - leverage.min(MOST_LEVERAGE)).powi(-2));
            let square = square * (own + (1.0 - own) * unseen);
            sums = [sums[0] + square, sums[1] + square / weight.coherence];
        }
        sums.map(f64::sqrt)
    }

    fn basis(&self, candidates: &Candidates<'_>, fit: Fit) -> Basis<T> {
        let (rank, order) = (self.skeleton.rank(), self.skeleton.order());
        let norms = Vec::from_iter(order.iter().map(|&i| f64::from(candidates.norms[i])));
        let (chosen, others) = norms.split_at(rank);
        let (mut values, count) = (self.skeleton.weights(), ahead_count(rank));
        let mut squares = Vec::from_iter(chosen.iter().map(|own| own * own));
        let columns = values.chunks_exact_mut(others.len().max(1));
        for ((column, own), square) in columns.zip(chosen).zip(&mut squares) {
            for (value, other) in column.iter_mut().zip(others) {
                *square += value.squared_modulus() * own * own;
                *value = value.scaled(own / other);
            }
        }

        let own_norms = squares.iter().map(|square| square.sqrt() as f32).collect();
        if fit.error > 0.0 {
            values.reserve_exact(count * (rank + count));
            let (first, directions) = (rank - count, self.skeleton.last_directions(count));
            // Each function takes an equal part of the error.
            let scale = fit.error / fit.size / (count as f64).sqrt();
            for j in 0..count {
                let function = self.skeleton.factor(first + j);
                let length = norm(function);
                values
                    .extend((0..rank).map(|k| directions[k * count + j].scaled(scale * chosen[k])));
                values.extend(
                    (first..rank).map(|k| function[order[k]].scaled((length * chosen[k]).recip())),
                );
                let functional = &values[values.len() - rank - count..];
                squares
                    .iter_mut()
                    .zip(functional)
                    .for_each(|(sum, own)| *sum += own.squared_modulus());
            }
        }
        values.resize(
            values.len().max(rank * others.len() + Interpolation::<T>::OVERHANG),
            T::zero(),
        );
        Basis {
            skeleton: order[..rank].iter().map(|&i| candidates.indices[i]).collect(),
            order: order.iter().map(|&i| i as u32).collect(),
            values,
            norms: own_norms,
            exposures: squares.iter().map(|&square| square as f32).collect(),
            fit,
        }
    }
}
