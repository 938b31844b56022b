//! The basis of one cluster.

use crate::Scalar;
use crate::tuning::{AHEAD_FUNCTIONS, REFIT_SLACK};
use dense_kernels::products::Interpolation;

/// How the *candidates* of a cluster follow from its skeleton. The candidates of a leaf are its
/// indices, and those of any other cluster the skeletons of its halves.
#[derive(Debug, Clone)]
pub(super) struct Basis<T> {
    /// In the caller's numbering.
    pub skeleton: Vec<usize>,
    /// The places of the skeleton among the candidates, and then those of the others.
    pub order: Vec<u32>,
    /// The matrix from the skeleton to the others, and then [`Basis::ahead`]. Zeros follow if
    /// [`Interpolation`] needs them.
    pub values: Vec<T>,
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

impl<T> Default for Basis<T> {
    fn default() -> Self {
        let (skeleton, order, norms, exposures, fit) = Default::default();
        Self { skeleton, order, values: Vec::new(), norms, exposures, fit }
    }
}

impl<T: Scalar> Basis<T> {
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

    /// All that another process needs of it to compute its blocks.
    pub fn outline(&self) -> Self {
        Self {
            skeleton: self.skeleton.clone(),
            exposures: self.exposures.clone(),
            ..Self::default()
        }
    }

    /// Appends it to a `message` for other processes.
    pub fn write(&self, message: &mut Vec<u8>) {
        let lengths = [self.rank(), self.order.len(), self.values.len(), self.norms.len()];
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
        let [rank, count, values, norms]: [usize; 4] = take(message, 1)[0];
        let [size, error, goal, plain_error]: [f64; 4] = take(message, 1)[0];
        let fit = Fit { size, error, goal, plain_error };
        let (skeleton, order) = (take(message, rank), take(message, count));
        let (values, norms) = (take(message, values), take(message, norms));
        Self { skeleton, order, values, norms, exposures: take(message, rank), fit }
    }
}

/// The number of functions in the look-ahead of a basis of this `rank`.
pub(super) fn ahead_count(rank: usize) -> usize {
    AHEAD_FUNCTIONS.min(rank.div_ceil(3))
}
