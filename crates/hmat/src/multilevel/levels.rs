//! The levels of the preconditioner, and the way through them.

use super::galerkin::{Coarse, Galerkin};
use super::group::Group;
use super::screen::Screen;
use crate::input::check_length;
use crate::schedule::{gather, interleave, width_for};
use crate::storage::buffers::{Aligned, Pool};
use crate::tree::{Cluster, ClusterTree};
use crate::tuning::{
    BLOCKS_PER_TASK, LARGEST_ROOT, LEAST_SOLVES_TO_SCREEN, LEVELS_PER_GROUP, MOST_SUMMED_VALUES,
    ROOT_PER_SOLVE, ROWS_PER_TASK,
};
use crate::{Error, Scalar, Team, parallel};
use dense_kernels::products::{column_product, lanes, row_product};
use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, Axis, aview1};

/// A preconditioner for a matrix whose kernel decays like a potential, such as the single layer
/// operator. On a symmetric partition the matrix must be Hermitian and positive definite, and the
/// preconditioner then is too.
///
/// Distributions of no net charge hardly act at a distance. So each leaf is solved exactly for
/// those, and passes its net charge on as one unknown of a group of about 32 leaves, which is
/// treated alike. The iterations of CG then grow only with the number of such levels. It stores
/// one dense block per leaf, and a rough approximation of the matrix is enough to build it.
///
/// For three or more right-hand sides it is worth more work. Each leaf is then also *screened* by its
/// neighbours, and up to two thousand net charges are solved for at once. That takes eight times the
/// room, and a half to a quarter of the iterations.
///
/// In a [`Team`], each leaf is with one process, and all hold the levels above. Building and
/// applying it are collective.
#[derive(Debug, Clone)]
pub struct Multilevel<T> {
    tree: ClusterTree,
    team: Team,
    /// The groups of each level, from the leaves up.
    levels: Vec<Vec<Group<T>>>,
    /// What takes the place of the leaves' inverses, if anything does.
    screen: Option<Screen<T>>,
    /// Room for a residual and its correction in tree order.
    vectors: Pool<Aligned<T>>,
}

impl<T: Scalar> Multilevel<T> {
    /// For so many right-hand sides, which are the `solves`.
    pub(crate) fn build(
        matrix: &dyn Galerkin<T>,
        charges: ArrayView1<'_, f64>,
        solves: usize,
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
        let (mut levels, mut depth, mut screen) = (Vec::new(), tree.depth(), None);
        let is_screened = solves >= LEAST_SOLVES_TO_SCREEN && depth > 1;
        // From the third level on, each unknown has its energy from the group that it stands for.
        let mut diagonal: Vec<T> = Vec::new();
        while depth > 0 {
            let is_group = |cluster: &&Cluster| {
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
                has_diagonal: !diagonal.is_empty(),
            };
            let mut members = vec![Vec::new(); bounds.len() - 1];
            for (index, group) in matrix.pieces(&coarse).into_iter().enumerate() {
                group.into_iter().for_each(|group| members[group].push(index));
            }
            let (unknowns, project) = (|k: usize| coarse.unknowns(k), matrix.projector(&coarse));
            let local = |k: usize| {
                let tasks = (MOST_SUMMED_VALUES / unknowns(k).len().pow(2)).max(2);
                let per_task = BLOCKS_PER_TASK.max(members[k].len().div_ceil(tasks));
                let parts = parallel::map(members[k].chunks(per_task), |own| project(k, own));
                parts.into_iter().reduce(|sum, part| sum + part).unwrap_or_else(|| project(k, &[]))
            };
            let group = |k: usize, local: ArrayView2<'_, T>| {
                if is_screened && coarse.is_finest() {
                    return Ok(Group::unsolved(local, &charges[unknowns(k)], unknowns(k)));
                }
                Group::solved(local, &charges[unknowns(k)], unknowns(k), depth == 1, is_hermitian)
            };
            let numbers = 0..members.len();
            let groups: Vec<Group<T>> = if levels.is_empty() {
                let leaf = |k: usize| match members[k][..] {
                    [] => Ok(Group {
                        unknowns: unknowns(k),
                        inverse: Vec::new(),
                        shape: vec![T::zero(); unknowns(k).len()],
                    }),
                    _ => group(k, local(k).view()),
                };
                let mut groups: Vec<Group<T>> = team.agree(
                    parallel::map(numbers, leaf).into_iter().collect::<Result<_, Error>>(),
                )?;
                team.sum_all(groups.iter_mut().map(|group| &mut group.shape[..]).collect());
                groups
            } else {
                let mut locals: Vec<Array2<T>> = parallel::map(numbers.clone(), local);
                team.sum_all(
                    locals.iter_mut().filter_map(|own| own.as_slice_memory_order_mut()).collect(),
                );
                for (k, local) in locals.iter_mut().enumerate().filter(|_| coarse.has_diagonal) {
                    local.diag_mut().assign(&aview1(&diagonal[unknowns(k)]));
                }
                let groups = parallel::map(numbers, |k| group(k, locals[k].view()));
                let groups: Vec<Group<T>> = groups.into_iter().collect::<Result<_, _>>()?;
                let energy = |(group, local): (&Group<T>, &Array2<T>)| {
                    aview1(&group.shape).dot(&local.dot(&aview1(&group.shape)))
                };
                diagonal = groups.iter().zip(&locals).map(energy).collect();
                groups
            };
            drop(project);

            let factors = groups.iter().flat_map(|group| &group.shape);
            for (run, factor) in starts.windows(2).zip(factors) {
                shape[run[0]..run[1]].iter_mut().for_each(|value| *value *= *factor);
            }
            let total = |group: &Group<T>| {
                group
                    .shape
                    .iter()
                    .zip(&charges[group.unknowns.clone()])
                    .map(|(a, b)| a.widen().re * b)
                    .sum()
            };
            (charges, starts) = (groups.iter().map(total).collect(), bounds);
            if is_screened && levels.is_empty() {
                screen = Some(Screen::new(matrix, &shape)?);
            }
            depth = match depth {
                1 => 0,
                _ if is_screened
                    && groups.len()
                        <= LARGEST_ROOT.min((ROOT_PER_SOLVE * (solves as f64).sqrt()) as usize) =>
                {
                    1
                }
                _ => depth.saturating_sub(LEVELS_PER_GROUP).max(1),
            };
            levels.push(groups);
        }
        Ok(Self { tree, team, levels, screen, vectors: Pool::default() })
    }

    /// The same preconditioner for the adjoint matrix.
    pub fn adjoint(&self) -> Self {
        let mut adjoint = self.clone();
        adjoint.levels.iter_mut().flatten().for_each(Group::take_adjoint);
        Self { screen: adjoint.screen.map(Screen::adjoint), ..adjoint }
    }

    /// This process's part of the correction for a residual `r` on the unknowns of one `level`. There
    /// are so many vectors abreast.
    fn apply(&self, level: usize, width: usize, r: &[T]) -> Aligned<T> {
        let mut z = if level == 0 { self.vectors.zeros(r.len()) } else { Aligned::zeros(r.len()) };
        let Some(groups) = self.levels.get(level) else { return z };
        let per_task = (ROWS_PER_TASK * groups.len() * 2 / r.len().max(1)).clamp(1, groups.len());
        let of_group = |group: &Group<T>| group.unknowns.start * width..group.unknowns.end * width;
        let mut net = Aligned::zeros(groups.len() * width);
        parallel::map(
            groups.chunks(per_task).zip(net.chunks_mut(per_task * width)),
            |(groups, net)| {
                for (group, sums) in groups.iter().zip(net.chunks_exact_mut(width)) {
                    row_product(width, &group.shape, &r[of_group(group)], sums);
                }
            },
        );
        let mut coarse = self.apply(level + 1, width, &net);
        if level == 0 && self.team.rank() > 0 {
            coarse.fill(T::zero());
        }
        if let Some(screen) = self.screen.as_ref().filter(|_| level == 0) {
            screen.apply(width, [r, &net], [&mut z, &mut coarse]);
        }
        let mut rest = &mut z[..];
        let tasks =
            groups.chunks(per_task).zip(coarse.chunks(per_task * width)).map(|(groups, coarse)| {
                let len = groups.iter().map(|group| of_group(group).len()).sum::<usize>();
                (groups, coarse, rest.split_off_mut(..len).unwrap_or_default())
            });
        parallel::map(tasks, |(groups, coarse, mut z): (&[Group<T>], &[T], &mut [T])| {
            let mut room = Aligned::default();
            for (group, x) in groups.iter().zip(coarse.chunks_exact(width)) {
                let y = z.split_off_mut(..of_group(group).len()).unwrap_or_default();
                column_product(width, &group.shape, x, y);
                group.solve(width, &r[of_group(group)], y, &mut room);
            }
        });
        z
    }
}

impl<T: Scalar> krylov::Preconditioner<T> for Multilevel<T> {
    fn precondition(&self, r: ArrayView1<'_, T>, z: ArrayViewMut1<'_, T>) {
        self.precondition_many(r.insert_axis(Axis(1)), z.insert_axis(Axis(1)));
    }

    fn precondition_many(&self, r: ArrayView2<'_, T>, mut z: ArrayViewMut2<'_, T>) {
        let panels = r.axis_chunks_iter(Axis(1), lanes::<T>());
        for (r, z) in panels.zip(z.axis_chunks_iter_mut(Axis(1), lanes::<T>())) {
            let width = width_for::<T>(r.ncols());
            let mut ordered = self.vectors.zeros(r.nrows() * width);
            interleave(r, self.tree.order(), &mut ordered);
            let correction = self.apply(0, width, &ordered);
            gather(&correction, self.tree.positions(), z);
            self.vectors.give_back([correction, ordered]);
        }
        self.team.sum_array(z);
    }

    fn size(&self) -> Option<usize> {
        Some(self.tree.order().len())
    }
}
