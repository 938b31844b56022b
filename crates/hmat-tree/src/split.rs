//! The ways to cut a cluster in two.

use crate::supports::{Records, greater, lesser};
use crate::tuning::{COMPACT_RUN_LENGTH, MAX_GEOMETRIC_LEVELS, PRINCIPAL_AXIS_ITERATIONS};

/// How a cluster is bisected. All rules but the last look only at the centres of the supports.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Split {
    /// Cuts into halves of equal count, across the direction of largest variance.
    PrincipalAxis,
    /// Cuts at the middle of the longest side of the bounding box. Where that leaves one half
    /// empty, and from level 64 on, it acts as [`Split::Cardinality`].
    Geometric,
    /// Cuts into halves of equal count, across the longest side of the bounding box.
    Cardinality,
    /// Cuts as [`Split::Cardinality`] does, but at the nearest multiple of the leaf size. All
    /// leaves but the last are then full, so that the rows of a block fill whole SIMD registers.
    /// Within a leaf, each run of eight indices lies together too.
    #[default]
    FullLeaves,
    /// Has full leaves too, but cuts by position or by the size of the supports, wherever that
    /// leaves the tightest boxes. It suits supports of very different sizes and shapes, as in a
    /// graded mesh.
    TightBoxes,
}

impl Split {
    /// Reorders `indices`, which are too many for a leaf, into two non-empty parts, and returns the
    /// size of the first. `level` is that of their cluster.
    pub(crate) fn bisect<const D: usize>(
        self,
        supports: Records<'_, D>,
        indices: &mut [usize],
        level: usize,
        leaf_size: usize,
    ) -> usize {
        if self == Split::TightBoxes {
            return crate::tight::bisect(supports, indices, leaf_size);
        }
        let (axis, middle) = longest_side(supports, indices);
        let mut cut = indices.len() / 2;
        if self == Split::FullLeaves {
            cut = indices.len().div_ceil(leaf_size) / 2 * leaf_size;
        }
        if self == Split::Geometric && level < MAX_GEOMETRIC_LEVELS {
            let below = indices.iter().filter(|&&i| supports.centre(i)[axis] < middle).count();
            if below > 0 && below < indices.len() {
                cut = below;
            }
        }
        if self == Split::PrincipalAxis {
            let sum = |k: usize| indices.iter().map(|&i| supports.centre(i)[k]).sum::<f64>();
            let mean =
                &Vec::from_iter((0..supports.dimension()).map(|k| sum(k) / indices.len() as f64));
            let mut direction = vec![0.0; supports.dimension()];
            direction[axis] = 1.0;
            turn_to_principal_axis(supports, indices, mean, &mut direction);
            select(indices, cut, |i| {
                let parts = supports.centre(i).iter().zip(mean).zip(&direction);
                parts.map(|((x, m), d)| (x - m) * d).sum()
            });
        } else {
            select(indices, cut, |i| supports.centre(i)[axis]);
        }
        cut
    }

    /// For the rules with full leaves, orders the `indices` of a leaf so that each run of
    /// [`COMPACT_RUN_LENGTH`] lies close together.
    pub(crate) fn arrange<const D: usize>(self, supports: Records<'_, D>, indices: &mut [usize]) {
        if matches!(self, Split::FullLeaves | Split::TightBoxes)
            && indices.len() > COMPACT_RUN_LENGTH
        {
            let cut = self.bisect(supports, indices, 0, COMPACT_RUN_LENGTH);
            let (first, second) = indices.split_at_mut(cut);
            self.arrange(supports, first);
            self.arrange(supports, second);
        }
    }
}

/// Brings the `count` indices of least `height` to the front. Ties go to the smaller index.
fn select(indices: &mut [usize], count: usize, height: impl Fn(usize) -> f64) {
    let mut keyed: Vec<_> = indices.iter().map(|&i| (height(i), i)).collect();
    keyed.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    indices.iter_mut().zip(keyed).for_each(|(index, (_, i))| *index = i);
}

/// The axis along which the centres spread most, and the middle of that spread.
fn longest_side<const D: usize>(supports: Records<'_, D>, indices: &[usize]) -> (usize, f64) {
    let (mut longest, mut choice) = (-1.0, (0, 0.0));
    // Three axes share each pass, since the centres lie scattered in memory.
    for first in (0..supports.dimension()).step_by(3) {
        let axes = first..supports.dimension().min(first + 3);
        let mut bounds = [(f64::INFINITY, f64::NEG_INFINITY); 3];
        for &i in indices {
            for ((low, high), &x) in bounds.iter_mut().zip(&supports.centre(i)[axes.clone()]) {
                (*low, *high) = (lesser(*low, x), greater(*high, x));
            }
        }
        for (axis, (low, high)) in axes.zip(bounds) {
            if high - low > longest {
                (longest, choice) = (high - low, (axis, 0.5 * (low + high)));
            }
        }
    }
    choice
}

/// Turns `direction` towards that of the centres' largest variance, by power iteration on their
/// covariance. It converges slowly only where two directions are equally good.
fn turn_to_principal_axis<const D: usize>(
    supports: Records<'_, D>,
    indices: &[usize],
    mean: &[f64],
    direction: &mut [f64],
) {
    let dimension = mean.len();
    let mut covariance = vec![0.0; dimension * dimension];
    for &i in indices {
        let x = supports.centre(i);
        for (a, row) in covariance.chunks_exact_mut(dimension).enumerate() {
            for (b, sum) in row.iter_mut().enumerate() {
                *sum += (x[a] - mean[a]) * (x[b] - mean[b]);
            }
        }
    }
    let mut image = vec![0.0; dimension];
    for _ in 0..PRINCIPAL_AXIS_ITERATIONS {
        for (y, row) in image.iter_mut().zip(covariance.chunks_exact(dimension)) {
            *y = row.iter().zip(&*direction).map(|(c, d)| c * d).sum();
        }
        let size = image.iter().fold(0.0, |size: f64, y| size.max(y.abs()));
        if !size.is_normal() {
            return;
        }
        direction.iter_mut().zip(&image).for_each(|(d, y)| *d = y / size);
    }
}
