//! A multilevel preconditioner on the cluster tree.

use crate::input::check_length;
use crate::parallel;
use crate::tree::Partition;
use crate::tuning::{BLOCKS_PER_TASK, GROUP_SHIFTS, GROUPS_PER_TASK, LEVELS_PER_GROUP};
use crate::{Error, Scalar, Team};
use dense_kernels::factorise;
use dense_kernels::products::{Vectors, dense_product};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2};
use num_complex::Complex64;
use std::ops::Range;

/// A preconditioner for a matrix whose kernel decays like a potential, such as the single layer
/// operator. On a symmetric partition the matrix must be Hermitian and positive definite, and the
/// preconditioner then is too.
///
/// Distributions of no net charge hardly act at a distance. So each leaf is solved exactly for
/// those, and passes its net charge on as one unknown of a group of about 32 leaves, which is
/// treated alike. The iterations of CG then grow only with the number of such levels. It stores
/// one dense block per leaf, and a rough approximation of the matrix is enough to build it.
///
/// In a [`Team`], a leaf stays with the process that has its diagonal block, and all hold the
/// levels above. Building and applying it are collective.
#[derive(Debug, Clone)]
pub struct Multilevel<T> {
    tree: crate::tree::ClusterTree,
    team: Team,
    /// The groups of each level, from the leaves up.
    levels: Vec<Vec<Group<T>>>,
}

#[derive(Debug, Clone)]
struct Group<T> {
    /// Its unknowns, among those of its level.
    unknowns: Range<usize>,
    /// The inverse of its matrix on the distributions of no net charge, or on all at the root. It
    /// is empty for a leaf that another process has.
    inverse: Vec<T>,
    /// The distribution that is its unknown on the next level.
    shape: Vec<f64>,
}

/// The unknowns of one level, and their groups.
pub(crate) struct Coarse<'a, T> {
    /// Each unknown has the values of `shape` on a run of the tree order, from one of these to the
    /// next.
    pub starts: &'a [usize],
    pub shape: &'a [T],
    /// Each group reaches from one of these positions to the next.
    bounds: &'a [usize],
    is_finest: bool,
}

impl<T> Coarse<'_, T> {
    /// Whether the groups are the leaves, and the unknowns their indices.
    pub fn is_finest(&self) -> bool {
        self.is_finest
    }

    /// The unknown at a `position` of the tree order.
    pub fn unknown_at(&self, position: usize) -> usize {
        self.starts.partition_point(|&start| start <= position) - 1
    }

    /// The group that holds all these `positions`, if there is one.
    pub fn group_of(&self, positions: &Range<usize>) -> Option<usize> {
        let group = self.bounds.partition_point(|&bound| bound <= positions.start) - 1;
        (positions.end <= self.bounds[group + 1]).then_some(group)
    }

    pub fn positions(&self, group: usize) -> Range<usize> {
        self.bounds[group]..self.bounds[group + 1]
    }

    pub fn unknowns(&self, group: usize) -> Range<usize> {
        self.unknown_at(self.bounds[group])..self.unknown_at(self.bounds[group + 1])
    }
}

/// It is given a group and some of its pieces, and returns their matrix on its unknowns.
pub(crate) type Projector<'a, T> = Box<dyn Fn(usize, &[usize]) -> Array2<T> + Sync + 'a>;

/// What the preconditioner needs of a matrix, which is a sum of *pieces*.
pub(crate) trait Galerkin<T> {
    /// Its partition, its team, and whether it is Hermitian.
    fn layout(&self) -> (&Partition, Team, bool);

    /// For each piece of this process, the group to whose matrix it adds, if there is one.
    fn pieces(&self, coarse: &Coarse<'_, T>) -> Vec<Option<usize>>;

    fn projector<'a>(&'a self, coarse: &'a Coarse<'a, T>) -> Projector<'a, T>;
}

impl<T: Scalar> Multilevel<T> {
    pub(crate) fn build(
        matrix: &dyn Galerkin<T>,
        charges: ArrayView1<'_, f64>,
    ) -> Result<Self, Error> {
        let (partition, team, is_hermitian) = matrix.layout();
        check_length(partition, charges.len())?;
        if partition.is_symmetric() && !is_hermitian {
            return Err(Error::NotSymmetric);
        } else if !partition.is_square() {
            return Err(Error::NotSquare);
        }
        let is_valid = |&own: &f64| (own.is_normal() && own > 0.0) || (own == 0.0 && !is_hermitian);
        if let Some(index) = charges.iter().position(|charge| !is_valid(charge)) {
            return Err(Error::BadCharge { index });
        }
        let tree = partition.row_tree().clone();
        let (n, clusters) = (charges.len(), tree.clusters());
        let (mut starts, mut shape) = ((0..=n).collect::<Vec<_>>(), vec![T::one(); n]);
        let mut charges: Vec<f64> = tree.order().iter().map(|&i| charges[i]).collect();
        let (mut levels, mut depth) = (Vec::new(), tree.depth());
        while depth > 0 {
            let is_group = |cluster: &&crate::tree::Cluster| {
                cluster.level() + 1 == depth
                    || (cluster.level() < depth && cluster.children().is_none())
            };
            let mut ends: Vec<usize> =
                clusters.iter().filter(is_group).map(|c| c.range().end).collect();
            ends.sort_unstable();
            let bounds: Vec<usize> = std::iter::once(0).chain(ends).collect();
            let coarse = Coarse {
                starts: &starts,
                shape: &shape,
                bounds: &bounds,
                is_finest: levels.is_empty(),
            };
            let mut members = vec![Vec::new(); bounds.len() - 1];
            for (index, group) in matrix.pieces(&coarse).into_iter().enumerate() {
                group.into_iter().for_each(|group| members[group].push(index));
            }
            let (unknowns, project) = (|k: usize| coarse.unknowns(k), matrix.projector(&coarse));
            let local = |k: usize| {
                let parts =
                    parallel::map(members[k].chunks(BLOCKS_PER_TASK), |own| project(k, own));
                parts.into_iter().reduce(|sum, part| sum + part).unwrap_or_else(|| project(k, &[]))
            };
            let group = |k: usize, local: ArrayView2<'_, T>| {
                let new = if T::IS_COMPLEX { Group::new::<Complex64> } else { Group::new::<f64> };
                new(local, &charges[unknowns(k)], unknowns(k), depth == 1, is_hermitian)
            };
            let numbers = 0..members.len();
            let groups: Vec<Group<T>> = if levels.is_empty() {
                let leaf = |k: usize| match members[k][..] {
                    [] => Ok(Group {
                        unknowns: unknowns(k),
                        inverse: Vec::new(),
                        shape: vec![0.0; unknowns(k).len()],
                    }),
                    _ => group(k, local(k).view()),
                };
                let mut groups: Vec<Group<T>> = team.agree(
                    parallel::map(numbers, leaf).into_iter().collect::<Result<_, Error>>(),
                )?;
                sum_all(team, groups.iter_mut().map(|group| &mut group.shape[..]).collect());
                groups
            } else {
                let mut locals: Vec<Array2<T>> = parallel::map(numbers.clone(), local);
                sum_all(
                    team,
                    locals.iter_mut().filter_map(|own| own.as_slice_memory_order_mut()).collect(),
                );
                parallel::map(numbers, |k| group(k, locals[k].view()))
                    .into_iter()
                    .collect::<Result<_, _>>()?
            };
            drop(project);

            let factors = groups.iter().flat_map(|group| &group.shape);
            for (run, factor) in starts.windows(2).zip(factors) {
                shape[run[0]..run[1]].iter_mut().for_each(|value| *value = value.scaled(*factor));
            }
            let total = |group: &Group<T>| {
                group.shape.iter().zip(&charges[group.unknowns.clone()]).map(|(a, b)| a * b).sum()
            };
            (charges, starts) = (groups.iter().map(total).collect(), bounds);
            levels.push(groups);
            depth = if depth == 1 { 0 } else { depth.saturating_sub(LEVELS_PER_GROUP).max(1) };
        }
        Ok(Self { tree, team, levels })
    }

    /// The same preconditioner for the adjoint matrix.
    pub fn adjoint(&self) -> Self {
        let mut adjoint = self.clone();
        for Group { unknowns, inverse, .. } in adjoint.levels.iter_mut().flatten() {
            let k = unknowns.len();
            *inverse = (0..inverse.len()).map(|at| inverse[at % k * k + at / k].conj()).collect();
        }
        adjoint
    }

    /// Applies these `levels` to a residual on the unknowns of the first.
    fn apply(levels: &[Vec<Group<T>>], r: &[T]) -> Vec<T> {
        let Some((groups, above)) = levels.split_first() else { return vec![T::zero(); r.len()] };
        let restrict = |group: &Group<T>| {
            let terms = r[group.unknowns.clone()].iter().zip(&group.shape);
            terms.fold(T::zero(), |sum, (r, &factor)| sum + r.scaled(factor))
        };
        let coarse = Self::apply(above, &groups.iter().map(restrict).collect::<Vec<_>>());
        let solve = |(groups, coarse): (&[Group<T>], &[T])| {
            let mut z = Vec::with_capacity(groups.iter().map(|group| group.unknowns.len()).sum());
            for (group, coarse) in groups.iter().zip(coarse) {
                let (start, r) = (z.len(), &r[group.unknowns.clone()]);
                if group.inverse.is_empty() {
                    z.resize(start + r.len(), T::zero());
                } else {
                    z.extend(group.shape.iter().map(|&factor| coarse.scaled(factor)));
                    dense_product(&group.inverse, Vectors::new(r, &mut z[start..]));
                }
            }
            z
        };
        parallel::map(groups.chunks(GROUPS_PER_TASK).zip(coarse.chunks(GROUPS_PER_TASK)), solve)
            .concat()
    }

    fn in_tree_order(&self, r: ArrayView1<'_, T>) -> Vec<T> {
        Self::apply(&self.levels, &self.tree.order().iter().map(|&i| r[i]).collect::<Vec<_>>())
    }
}

/// Replaces all `parts` by their sums over the team, in one exchange.
fn sum_all<T: Scalar>(team: Team, parts: Vec<&mut [T]>) {
    let mut all = parts.iter().flat_map(|part| part.iter().copied()).collect::<Vec<T>>();
    team.sum(&mut all);
    parts.into_iter().flatten().zip(all).for_each(|(value, sum)| *value = sum);
}

impl<T: Scalar> Group<T> {
    /// From the `local` matrix of its unknowns, which is inverted in `W`, the double precision of
    /// `T`.
    fn new<W: Scalar>(
        local: ArrayView2<'_, T>,
        charges: &[f64],
        unknowns: Range<usize>,
        is_root: bool,
        is_hermitian: bool,
    ) -> Result<Self, Error> {
        let k = charges.len();
        // A group without charges leaves a void unknown to the next level.
        let scale = |d: &T| {
            Some(d.widen().re.abs())
                .filter(|own| own.is_normal())
                .map_or(0.0, |own| own.sqrt().recip())
        };
        let scales: Vec<f64> = local.diag().iter().map(scale).collect();
        let invert = |shift: f64| {
            let mut scaled = local.mapv(|value| W::narrow(value.widen()));
            for (mut row, own) in scaled.outer_iter_mut().zip(&scales) {
                row.iter_mut()
                    .zip(&scales)
                    .for_each(|(value, other)| *value = value.scaled(own * other));
            }
            scaled.diag_mut().fill(W::one().scaled(1.0 + shift));
            match is_hermitian {
                true => factorise::solve_positive_definite(scaled, Array2::eye(k).view()),
                false => factorise::solve(scaled, Array2::eye(k).view()).map(|own| own.0),
            }
        };
        let inverse = GROUP_SHIFTS.into_iter().find_map(|shift| invert(shift).ok());
        let inverse = inverse.ok_or(aca::Error::NotPositiveDefinite)?;

        // With B the inverse and q the charges,
        // B − Bq·qᵀB/(qᵀBq) annihilates q, and maps onto the distributions with qᵀx = 0.
        let q: Array1<f64> =
            scales.iter().zip(charges).map(|(scale, charge)| scale * charge).collect();
        let q = &q / q.fold(f64::MIN_POSITIVE, |size: f64, &q| size.max(q));
        let wide = q.mapv(|q| W::one().scaled(q));
        let image = inverse.dot(&wide).to_vec();
        let row = if is_hermitian {
            image.iter().map(|own| own.conj()).collect()
        } else {
            wide.dot(&inverse)
        };
        let energy: f64 = image.iter().zip(&q).map(|(image, q)| image.widen().re * q).sum();
        let removed = if is_root || energy == 0.0 { 0.0 } else { energy.recip() };
        let mut values = Vec::with_capacity(k * k);
        for (j, column) in inverse.columns().into_iter().enumerate() {
            let (factor, terms) = (row[j].scaled(removed), column.iter().zip(&image).zip(&scales));
            values.extend(terms.map(|((&b, &image), scale)| {
                T::narrow((b - image * factor).scaled(scale * scales[j]).widen())
            }));
        }
        // Each unknown takes charge in proportion to its own capacitance, which suits graded
        // meshes.
        let shape = q.iter().zip(&scales).map(|(q, scale)| q * scale).collect();
        Ok(Self { unknowns, inverse: values, shape })
    }
}

impl<T: Scalar> krylov::Preconditioner<T> for Multilevel<T> {
    fn precondition(&self, r: ArrayView1<'_, T>, z: ArrayViewMut1<'_, T>) {
        self.precondition_many(r.insert_axis(ndarray::Axis(1)), z.insert_axis(ndarray::Axis(1)));
    }

    fn precondition_many(&self, r: ArrayView2<'_, T>, mut z: ArrayViewMut2<'_, T>) {
        parallel::map(r.columns().into_iter().zip(z.columns_mut()), |(r, mut z)| {
            self.tree
                .order()
                .iter()
                .zip(self.in_tree_order(r))
                .for_each(|(&i, value)| z[i] = value);
        });
        self.team.sum_array(z);
    }

    fn size(&self) -> Option<usize> {
        Some(self.tree.order().len())
    }
}
