//! Products: up through the bases of the columns, across by the strips, and down through the bases
//! of the rows.
//!
//! As in [`schedule`](crate::schedule), the strips are cut into groups that depend on the matrix
//! alone, and the groups' buffers are summed in a fixed order.

use super::links::{COLUMNS, ROWS};
use super::matrix::Nested;
use super::plan::{Direction, Group, Plan};
use super::strip::Place;
use super::sweeps::wide;
use crate::schedule::{Buffer, gather, groups_per_wave, interleave, width_for};
use crate::storage::buffers::Aligned;
use crate::tuning::{LEAST_VALUES_PER_STRIP_GROUP, PRODUCT_GROUPS, ROWS_PER_TASK};
use crate::{Scalar, parallel};
use dense_kernels::products::{Mirror, Vectors, add_rows, lanes, scale_rows};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use std::ops::Range;

/// The scratch space of one thread.
#[derive(Default)]
struct Room<T> {
    vectors: Aligned<T>,
    widened: Vec<T>,
}

impl<T: Scalar> Nested<T> {
    pub(super) fn multiply(
        &self,
        direction: Direction,
        x: ArrayView2<'_, T>,
        mut y: ArrayViewMut2<'_, T>,
    ) {
        let [to, from] =
            if direction == Direction::Plain { [ROWS, COLUMNS] } else { [COLUMNS, ROWS] };
        let panels = x.axis_chunks_iter(Axis(1), lanes::<T>());
        for (x, y) in panels.zip(y.axis_chunks_iter_mut(Axis(1), lanes::<T>())) {
            let (width, moments) = (width_for::<T>(x.ncols()), self.moments(from, x));
            let mut fields = self.zeros(to, width);
            for is_far in [false, true] {
                self.couple(direction, is_far, width, &moments, &mut fields);
            }
            self.finish(to, &mut fields, y);
            self.coefficients.give_back([moments, fields]);
        }
    }

    /// Coefficients of one `side` that are all 0, for so many vectors abreast.
    pub(super) fn zeros(&self, side: usize, width: usize) -> Aligned<T> {
        self.coefficients.zeros(self.bases(side).len() * width)
    }

    /// The coefficients that stand for the columns of `x`, which must fit a register.
    pub(super) fn moments(&self, side: usize, x: ArrayView2<'_, T>) -> Aligned<T> {
        let (width, order) = (width_for::<T>(x.ncols()), self.bases(side).tree.order());
        assert_eq!(x.nrows(), order.len(), "the vectors do not fit the matrix");
        let mut moments = self.zeros(side, width);
        interleave(x, order, &mut moments);
        self.sweep_up(side, width, &mut moments);
        moments
    }

    pub(super) fn sweep_up(&self, side: usize, width: usize, moments: &mut [T]) {
        // Uᴴx = conj(Uᵀ conj(x)), so the kernels need only the plain transpose.
        self.mirror_all(moments);
        self.bases(side).sweep_up(width, moments);
        self.mirror_all(moments);
    }

    /// Conjugates the `values` if the matrix is complex and Hermitian.
    pub(super) fn mirror_all(&self, values: &mut [T]) {
        if self.conjugates() {
            values.iter_mut().for_each(|value| *value = value.conj());
        }
    }

    /// Sets `y` to what the `fields` of all processes add up to on the indices of this `side`.
    pub(super) fn finish(&self, side: usize, fields: &mut [T], mut y: ArrayViewMut2<'_, T>) {
        let bases = self.bases(side);
        assert_eq!(y.nrows(), bases.tree.order().len(), "the vectors do not fit the matrix");
        bases.sweep_down(width_for::<T>(y.ncols()), fields);
        gather(fields, bases.tree.positions(), y.view_mut());
        self.team.sum_array(y);
    }

    /// Adds to the `fields` what this process's far strips, or else its near ones, make of the
    /// `moments`.
    pub(super) fn couple(
        &self,
        direction: Direction,
        is_far: bool,
        width: usize,
        moments: &[T],
        fields: &mut [T],
    ) {
        let plan = self.plans[direction as usize].get_or_init(|| self.plan(direction));
        let run = |group: &Group| {
            let mut sums = self.buffers.take().zeroed(group.buffer.len * width);
            let mut offsets = group.buffer.offsets.iter().map(|offset| offset * width);
            let mut room = Room { vectors: Aligned::default(), widened: Vec::new() };
            for index in group.strips.clone() {
                self.apply_strip(
                    index,
                    direction,
                    (width, moments),
                    (&mut sums, &mut offsets),
                    &mut room,
                );
            }
            sums
        };
        for wave in plan[usize::from(is_far)].chunks(groups_per_wave::<T>(width)) {
            let buffers = parallel::map(wave, run);
            let spans = wave.iter().filter_map(|group| group.buffer.span());
            let span = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
            let runs = fields[wide(span.clone(), 0, width)].chunks_mut(ROWS_PER_TASK * width);
            parallel::map(runs.zip(span.step_by(ROWS_PER_TASK)), |(sum, start)| {
                for (group, buffer) in wave.iter().zip(&buffers) {
                    group.buffer.add(buffer, width, start, sum, false);
                }
            });
            self.buffers.give_back(buffers);
        }
    }

    /// Whether a strip adds to its rows, and whether its transpose adds to its columns.
    fn roles(&self, direction: Direction) -> [bool; 2] {
        let is_plain = direction == Direction::Plain;
        [is_plain, !is_plain || self.partition.is_symmetric()]
    }

    /// The coefficients of the rows of each block at a `place`.
    pub(super) fn row_ranges(&self, place: Place) -> impl Iterator<Item = Range<usize>> {
        self.partners(place).iter().map(move |&k| self.bases(ROWS).range(k, place.is_far))
    }

    /// The coefficients that the strip at a `place` adds to.
    fn targets(&self, place: Place, direction: Direction) -> impl Iterator<Item = Range<usize>> {
        let [to_rows, to_columns] = self.roles(direction);
        let own = self.bases(COLUMNS).range(place.cluster, place.is_far);
        let is_used = !own.is_empty() && self.row_ranges(place).any(|range| !range.is_empty());
        let all = self.row_ranges(place).filter(move |_| to_rows).chain(to_columns.then_some(own));
        all.filter(move |range| is_used && !range.is_empty())
    }

    fn plan(&self, direction: Direction) -> Plan {
        let share = self.strips.iter().map(|strip| strip.len()).sum::<usize>() / PRODUCT_GROUPS;
        let first_far = self.places.partition_point(|place| !place.is_far);
        [0..first_far, first_far..self.places.len()].map(|all| {
            let (mut cuts, mut start, mut load) = (Vec::new(), all.start, 0);
            for index in all.clone() {
                load += self.strips[index].len();
                if load >= share.max(LEAST_VALUES_PER_STRIP_GROUP) || index + 1 == all.end {
                    cuts.push(start..index + 1);
                    (start, load) = (index + 1, 0);
                }
            }
            parallel::map(cuts, |strips| {
                let targets = self.places[strips.clone()]
                    .iter()
                    .flat_map(|&own| self.targets(own, direction));
                Group { buffer: Buffer::new(targets.collect()), strips }
            })
        })
    }

    /// Adds the products of one strip to the `sums`, at the next `offsets`.
    fn apply_strip(
        &self,
        index: usize,
        direction: Direction,
        (width, moments): (usize, &[T]),
        (sums, offsets): (&mut [T], &mut impl Iterator<Item = usize>),
        room: &mut Room<T>,
    ) {
        let (place, strip) = (self.places[index], &self.strips[index]);
        if strip.len() == 0 {
            return;
        }
        let ([to_rows, to_columns], factors) = (self.roles(direction), strip.row_factors());
        let (tall, flat) = (strip.height() * width, strip.columns * width);
        if room.vectors.len() < 2 * (tall + flat) {
            room.vectors = Aligned::zeros(4 * (tall + flat));
        }
        let (y, rest) = room.vectors.split_at_mut(tall);
        let (mirror_x, rest) = rest.split_at_mut(tall);
        let (zeros, mirror_y) = rest[..2 * flat].split_at_mut(flat);
        for part in
            [&mut *y, &mut *zeros, &mut *mirror_y, &mut mirror_x[strip.scales.len() * width..]]
        {
            part.fill(T::zero());
        }
        // Each block's coefficients, with its rows in the strip.
        let blocks = || {
            self.row_ranges(place).filter(|range| !range.is_empty()).scan(0, |start, range| {
                *start += range.len();
                Some((*start - range.len()..*start, range))
            })
        };
        if to_columns {
            for (rows, range) in blocks() {
                mirror_x[wide(rows, 0, width)].copy_from_slice(&moments[wide(range, 0, width)]);
            }
            factors.into_iter().for_each(|factors| scale_rows(width, mirror_x, factors));
            self.mirror_all(mirror_x);
        }
        let own = self.bases(COLUMNS).range(place.cluster, place.is_far);
        let x = if to_rows { &moments[wide(own, 0, width)] } else { zeros };
        let mirror = to_columns.then_some(Mirror { x: mirror_x, y: &mut *mirror_y });
        strip.multiply(Vectors { width, x, y, mirror }, &mut room.widened);

        factors.into_iter().for_each(|factors| scale_rows(width, y, factors));
        for ((rows, _), offset) in blocks().filter(|_| to_rows).zip(&mut *offsets) {
            add_rows(width, &y[wide(rows, 0, width)], &mut sums[offset..]);
        }
        if let Some(offset) = to_columns.then(|| offsets.next()).flatten() {
            self.mirror_all(mirror_y);
            add_rows(width, mirror_y, &mut sums[offset..]);
        }
    }
}
