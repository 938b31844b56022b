//! The finest level of the preconditioner, with each leaf screened by its neighbours.
//!
//! The functions of a leaf are made orthogonal, in the energy, to its *surroundings*: the net charges
//! of itself and of the leaves around it, and the closest unknowns of earlier leaves. They then
//! hardly act on any other leaf's functions, nor on the coarse level. That is a sparse inverse of the
//! Cholesky factor, in a hierarchical basis (Schäfer, Katzfuss and Owhadi, SIAM J. Sci. Comput. 43,
//! 2021).

use super::galerkin::Galerkin;
use super::group::exchange_all;
use super::leaves::{Locator, leaves_in_order, neighbours};
use crate::storage::buffers::Aligned;
use crate::tuning::{
    GROUP_SHIFTS, LEAST_SCREEN_PIVOT_IN_ROUNDINGS, LEAVES_PER_SCREENING, LEAVES_PER_TASK,
    SCREEN_UNKNOWNS,
};
use crate::{Error, Scalar, parallel};
use dense_kernels::factorise::Exchange;
use dense_kernels::products::{Mirror, Vectors, add_rows, dense_product};
use ndarray::{Array2, ShapeBuilder};
use std::collections::HashMap;
use std::ops::Range;

#[derive(Debug, Clone)]
pub(super) struct Screen<T>(Vec<Leaf<T>>);

/// Its functions are combinations of its own unknowns, of the `unknowns` and of the net charges of
/// the `leaves`, in that order.
#[derive(Debug, Clone)]
struct Leaf<T> {
    own: Range<usize>,
    /// As positions in the tree order.
    unknowns: Vec<usize>,
    leaves: Vec<usize>,
    /// The leaf adds the first of these, times the transpose of the second, to the preconditioner.
    /// They are stored column by column, and are empty if another process has the leaf.
    factors: [Vec<T>; 2],
}

/// The blocks between pairs of leaves. A Hermitian matrix has only those on and above the diagonal.
struct Blocks<'a, T> {
    values: HashMap<[usize; 2], Array2<T>>,
    is_hermitian: bool,
    ranges: &'a [Range<usize>],
    /// The distribution that stands for each leaf's net charge, in tree order.
    shape: &'a [T],
}

impl<T: Scalar> Screen<T> {
    /// `shape` has the distribution that stands for each leaf's net charge, in tree order.
    pub fn new(matrix: &dyn Galerkin<T>, shape: &[T]) -> Result<Self, Error> {
        let (partition, team, is_hermitian) = matrix.layout();
        let (tree, leaves) = (partition.row_tree(), leaves_in_order(partition.row_tree()));
        let ranges = Vec::from_iter(leaves.iter().map(|&k| tree.clusters()[k].range()));
        let (around, locator) = (neighbours(matrix, &leaves), Locator::new(matrix));
        let mut screen = Vec::with_capacity(leaves.len());
        // A few leaves at a time, so that their blocks take little room.
        for first in (0..leaves.len()).step_by(LEAVES_PER_SCREENING) {
            let run = first..leaves.len().min(first + LEAVES_PER_SCREENING);
            let pairs = around[run.clone()]
                .iter()
                .flat_map(|all| all.iter().flat_map(move |&a| all.iter().map(move |&b| [a, b])));
            let mut pairs = Vec::from_iter(pairs.filter(|[a, b]| a <= b || !is_hermitian));
            pairs.sort_unstable();
            pairs.dedup();
            let block = |&pair: &[usize; 2]| {
                let own = locator.block(pair.map(|k| leaves[k]));
                own.unwrap_or_else(|| {
                    Array2::zeros((ranges[pair[0]].len(), ranges[pair[1]].len()).f())
                })
            };
            let mut values = parallel::map(&pairs, block);
            team.sum_all(
                values.iter_mut().filter_map(|own| own.as_slice_memory_order_mut()).collect(),
            );
            let blocks = Blocks {
                values: pairs.into_iter().zip(values).collect(),
                is_hermitian,
                ranges: &ranges,
                shape,
            };
            let leaf = |k: usize| match team.has_turn(k) {
                true => blocks.leaf(&around[k]),
                false => Ok(Leaf {
                    own: ranges[k].clone(),
                    unknowns: vec![],
                    leaves: vec![],
                    factors: Default::default(),
                }),
            };
            screen.extend(
                team.agree(parallel::map(run, leaf).into_iter().collect::<Result<Vec<_>, _>>())?,
            );
        }
        Ok(Self(screen))
    }

    /// The same for the adjoint matrix.
    pub fn adjoint(mut self) -> Self {
        for Leaf { factors, .. } in &mut self.0 {
            factors.reverse();
            factors.iter_mut().flatten().for_each(|value| *value = value.conj());
        }
        self
    }

    /// Adds this process's terms to the corrections `z` on the unknowns and on the net charges, from
    /// the residuals `r` on both. There are so many vectors abreast.
    pub fn apply(&self, width: usize, r: [&[T]; 2], [fine, coarse]: [&mut [T]; 2]) {
        let mut rest = &mut *fine;
        let tasks = self.0.chunks(LEAVES_PER_TASK).map(|leaves| {
            let len = leaves.iter().map(|leaf| leaf.own.len() * width).sum::<usize>();
            (leaves, rest.split_off_mut(..len).unwrap_or_default())
        });
        let outside = parallel::map(tasks, |(leaves, mut z): (&[Leaf<T>], &mut [T])| {
            let count: usize = leaves.iter().map(|leaf| leaf.surroundings().count()).sum();
            let (mut room, mut outside) = (Aligned::default(), Vec::with_capacity(count * width));
            for leaf in leaves {
                let own = z.split_off_mut(..leaf.own.len() * width).unwrap_or_default();
                let (inside, around) = leaf.apply(width, r, &mut room).split_at(own.len());
                add_rows(width, inside, own);
                outside.extend_from_slice(around);
            }
            outside
        });
        // One thread adds what goes beyond each leaf, so that the order is fixed.
        let targets = [fine, coarse];
        for (leaves, values) in self.0.chunks(LEAVES_PER_TASK).zip(outside) {
            for ((level, at), values) in
                leaves.iter().flat_map(Leaf::surroundings).zip(values.chunks_exact(width))
            {
                targets[level][at * width..]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sum, &own)| *sum += own);
            }
        }
    }
}

impl<T: Scalar> Leaf<T> {
    /// Each as its level and its number there.
    fn surroundings(&self) -> impl Iterator<Item = (usize, usize)> {
        self.unknowns.iter().map(|&at| (0, at)).chain(self.leaves.iter().map(|&at| (1, at)))
    }

    /// Its term on its own unknowns and on its surroundings.
    fn apply<'r>(&self, width: usize, r: [&[T]; 2], room: &'r mut Aligned<T>) -> &'r [T] {
        let count = self.own.len() + self.unknowns.len() + self.leaves.len();
        let [left, right] = &self.factors;
        let (tall, flat) = (padded(count) * width, left.len() / padded(count) * width);
        *room = std::mem::take(room).zeroed(2 * (tall + flat));
        let (z, rest) = room.split_at_mut(tall);
        let (local, rest) = rest.split_at_mut(tall);
        let (zeros, weights) = rest.split_at_mut(flat);
        let (own, around) = local.split_at_mut(self.own.len() * width);
        own.copy_from_slice(&r[0][self.own.start * width..self.own.end * width]);
        for ((level, at), values) in self.surroundings().zip(around.chunks_exact_mut(width)) {
            values.copy_from_slice(&r[level][at * width..][..width]);
        }
        if flat > 0 {
            dense_product(
                right,
                Vectors { width, x: zeros, y: z, mirror: Some(Mirror { x: local, y: weights }) },
            );
            dense_product(left, Vectors { width, x: weights, y: z, mirror: None });
        }
        &z[..count * width]
    }
}

/// The rows of a leaf's factors, which zeros fill up to whole registers.
fn padded(count: usize) -> usize {
    count.next_multiple_of(16)
}

impl<T: Scalar> Blocks<'_, T> {
    /// The first of these `leaves`, screened by the others.
    fn leaf(&self, leaves: &[usize]) -> Result<Leaf<T>, Error> {
        let own = self.ranges[leaves[0]].clone();
        let mut picked = self.closest(leaves);
        picked[0].extend(0..own.len());
        let has_charge =
            |k: usize| self.shape[self.ranges[k].clone()].iter().any(|own| !own.is_zero());
        // A net charge is left out where the unknowns span it, but the leaf's own takes the place of
        // its largest unknown.
        let is_charged =
            Vec::from_iter(leaves.iter().zip(&picked).enumerate().map(|(at, (&k, picked))| {
                let mut rest = self.shape[self.ranges[k].clone()]
                    .iter()
                    .enumerate()
                    .filter(|own| !picked.contains(&own.0));
                if at == 0 { has_charge(k) } else { rest.any(|own| !own.1.is_zero()) }
            }));
        let size = |&i: &usize| self.shape[own.start + i].squared_modulus();
        let replaced =
            (0..own.len()).max_by(|a, b| size(a).total_cmp(&size(b))).filter(|_| is_charged[0]);
        picked[0].retain(|&i| Some(i) != replaced);

        let local = self.local(leaves, &picked, &is_charged);
        let (count, inner) = (local.nrows(), picked[0].len());
        let least = (LEAST_SCREEN_PIVOT_IN_ROUNDINGS * T::EPSILON, self.is_hermitian);
        // With B the inverse, the term is B[:, own] times B[own, own]⁻¹·B[own, :]. The second factor is
        // the identity on the own unknowns, and −A[own, around]·A[around, around]⁻¹ on the others.
        let solve = |shift: f64| {
            let mut shifted = local.clone();
            shifted.diag_mut().mapv_inplace(|own| own.scaled(1.0 + shift));
            let mut matrix = Exchange::new(shifted.view());
            exchange_all(&mut matrix, inner..count, local.diag(), least).then_some(())?;
            let right = Array2::from_shape_fn((count, inner).f(), |(i, j)| match i {
                _ if i >= inner => -matrix.column(i)[j],
                _ if i == j => T::one(),
                _ => T::zero(),
            });
            exchange_all(&mut matrix, 0..inner, local.diag(), least).then_some((matrix, right))
        };
        let (inverse, right) =
            GROUP_SHIFTS.into_iter().find_map(solve).ok_or(aca::Error::NotPositiveDefinite)?;

        let others = leaves.iter().zip(&picked).skip(1);
        let unknowns = Vec::from_iter(
            others.flat_map(|(&k, own)| own.iter().map(move |i| self.ranges[k].start + i)),
        );
        let charged =
            Vec::from_iter(leaves.iter().zip(&is_charged).filter(|own| *own.1).map(|own| *own.0));
        let height = padded(own.len() + unknowns.len() + charged.len());
        let (mut factors, gap) =
            ([(); 2].map(|()| vec![T::zero(); height * inner]), replaced.unwrap_or(count));
        for (j, right) in
            right.as_slice_memory_order().unwrap_or(&[]).chunks_exact(count).enumerate()
        {
            for (factor, column) in factors.iter_mut().zip([inverse.column(j), right]) {
                let (before, after) = column.split_at(gap);
                factor[j * height..][..gap].copy_from_slice(before);
                factor[j * height + gap + usize::from(replaced.is_some())..][..after.len()]
                    .copy_from_slice(after);
            }
        }
        Ok(Leaf { own, unknowns, leaves: charged, factors })
    }

    /// For each of the `leaves`, those of its unknowns that act most strongly on the first leaf. Only
    /// earlier leaves have any.
    fn closest(&self, leaves: &[usize]) -> Vec<Vec<usize>> {
        let mut all = Vec::new();
        for (at, &k) in leaves.iter().enumerate().filter(|own| *own.1 < leaves[0]) {
            let mut sizes = ndarray::Array1::<f64>::zeros(self.ranges[k].len());
            let mirror = (!self.is_hermitian).then(|| self.values[&[leaves[0], k]].t());
            for block in std::iter::once(self.values[&[k, leaves[0]]].view()).chain(mirror) {
                for column in block.columns() {
                    sizes.zip_mut_with(&column, |most, own| {
                        *most = if own.squared_modulus() > *most {
                            own.squared_modulus()
                        } else {
                            *most
                        }
                    });
                }
            }
            all.extend(sizes.into_iter().enumerate().map(|(i, size)| (size, at, i)));
        }
        if all.len() > SCREEN_UNKNOWNS {
            all.select_nth_unstable_by(SCREEN_UNKNOWNS, |a, b| b.0.total_cmp(&a.0));
        }
        let mut picked = vec![Vec::new(); leaves.len()];
        all.into_iter().take(SCREEN_UNKNOWNS).for_each(|(_, at, i)| picked[at].push(i));
        picked
    }

    /// The matrix on the `picked` unknowns of the `leaves`, and then on the net charge of each that
    /// `is_charged`.
    fn local(&self, leaves: &[usize], picked: &[Vec<usize>], is_charged: &[bool]) -> Array2<T> {
        let (mut next, mut next_charge) = (0, picked.iter().map(Vec::len).sum::<usize>());
        let places = Vec::from_iter(picked.iter().zip(is_charged).map(|(own, &is_charged)| {
            (next, next_charge) = (next + own.len(), next_charge + usize::from(is_charged));
            (next - own.len(), is_charged.then(|| next_charge - 1))
        }));
        let (mut local, mut image) = (Array2::zeros((next_charge, next_charge).f()), Vec::new());
        let shape = |at: usize| &self.shape[self.ranges[leaves[at]].clone()];
        let dot = |a: &[T], b: &[T]| ndarray::aview1(a).dot(&ndarray::aview1(b));
        for (a, b) in (0..leaves.len()).flat_map(|a| (0..leaves.len()).map(move |b| (a, b))) {
            if self.is_hermitian && leaves[a] > leaves[b] {
                continue;
            }
            let block = &self.values[&[leaves[a], leaves[b]]];
            let (values, height) = (block.as_slice_memory_order().unwrap_or(&[]), block.nrows());
            image.clear();
            image.resize(height, T::zero());
            dense_product(values, Vectors::new(shape(b), &mut image));
            let columns =
                picked[b].iter().map(|&j| &values[j * height..][..height]).zip(places[b].0..);
            for (column, j) in columns.chain(places[b].1.map(|j| (&image[..], j))) {
                let rows = picked[a].iter().map(|&i| column[i]).zip(places[a].0..);
                for (value, i) in rows.chain(places[a].1.map(|i| (dot(column, shape(a)), i))) {
                    if self.is_hermitian {
                        local[[j, i]] = value.conj();
                    }
                    local[[i, j]] = value;
                }
            }
        }
        local
    }
}
