//! Fitting a basis to a sample of its cluster's far field.

use super::basis::{Basis, Fit, Goal, ahead_count};
use super::far_field::{FarField, Weight};
use super::links::ROWS;
use crate::source::read_block;
use crate::tuning::{
    BASIS_NOISE_IN_ROUNDINGS, DRAWS_PER_RANK, LEAST_BASIS_RANK, LEAST_DRAWS_PER_RANK,
    MOST_LEVERAGE, MOST_OVERFIT,
};
use crate::{DynEntries, Error, Scalar};
use dense_kernels::products::Interpolation;
use dense_kernels::skeleton::Skeleton;
use dense_kernels::vectors::norm;

/// The lines of the matrix from which a skeleton is chosen.
pub(super) struct Candidates<'a> {
    /// Whether they are rows or columns.
    pub side: usize,
    pub indices: &'a [usize],
    /// The norm of the function that each stands for.
    pub norms: &'a [f32],
}

impl<T: Scalar> Basis<T> {
    /// Fits a basis, with a sample that begins as this `rank` needs it and grows until it vouches
    /// for the `goal`. Unless the kernel is smooth, only the whole far field does. Also returns the
    /// number of entries computed.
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
            far_field.grow(if entries.dyn_is_smooth() { total } else { usize::MAX });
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
        // The entries are first divided by their own size, so that no square overflows. The least size
        // leaves room for the weights and norms, whose quotients by it must be finite too.
        let unit = rounds.iter().map(|round| norm(round)).fold(T::TINY / T::EPSILON, f64::max);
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
            if overfit > MOST_OVERFIT && !is_complete {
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
