//! Improving the parts of a matrix with nested bases.

use super::bases::Bases;
use super::basis::{Basis, Goal};
use super::links::{COLUMNS, ROWS};
use super::matrix::{Halving, Nested, Wish};
use super::strip::{Lines, Place, Strip};
use crate::input::{check_shape, check_tolerance};
use crate::tuning::{BASIS_NOISE_IN_ROUNDINGS, LOSS_SLACK, STRIPS_PER_TASK};
use crate::{BlockErrors, DynEntries, Entries, Error, Scalar, parallel};

/// It is given a side, its bases and a cluster, and says what that basis is to be fitted to.
type Goals<'a, T> = dyn Fn(usize, &Bases<T>, usize) -> Option<Goal> + Sync + 'a;

impl<T: Scalar> Nested<T> {
    /// The bases that this process improves, each as its side and its cluster. They are the first
    /// parts.
    pub(super) fn own_bases(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.sides
            .iter()
            .enumerate()
            .flat_map(|(side, bases)| bases.share.own.iter().map(move |&k| (side, k)))
    }

    /// The errors of each part of this process. The `estimate` of a basis is a typical ‖Ex‖/‖x‖ for
    /// an x on its cluster that its candidates can express.
    pub fn errors(&self) -> Vec<BlockErrors> {
        let of_basis = |(side, k): (usize, usize)| {
            let basis = self.sides[side].of(k);
            let others = self.sides[side].candidates(k).len() - basis.rank();
            let estimate = basis.fit.plain_error / (others.max(1) as f64).sqrt();
            BlockErrors {
                values: basis.len(),
                estimate,
                rounding: f64::INFINITY,
                loss: 0.0,
                bias: 0.0,
            }
        };
        let of_strip = |strip: &Strip<T>| {
            let rounding = strip.rounding();
            let loss = if strip.is_halved() { rounding } else { 0.0 };
            let bias = strip.bias * ((strip.scales.len() * strip.columns) as f64).sqrt();
            BlockErrors { values: strip.len(), estimate: 0.0, rounding, loss, bias }
        };
        let strips = self.strips.iter().map(of_strip);
        self.own_bases().map(of_basis).chain(strips).collect()
    }

    /// For each part of this process, about the values that it adds when its error is halved.
    pub fn costs(&self) -> Vec<f64> {
        let of_basis = |(side, k): (usize, usize)| {
            let (bases, others) = (&self.sides[side], self.bases(1 - side));
            let partners: usize =
                bases.far.of(k).iter().map(|&own| others.range(own, true).len()).sum();
            ((bases.of(k).rank() + 1) * (partners + 2 * bases.candidates(k).len() + 1)) as f64
        };
        self.own_bases().map(of_basis).chain(self.strips.iter().map(|_| 1.0)).collect()
    }

    /// As [`Refinable::sharpen`](crate::Refinable::sharpen), by the number of each part.
    pub fn sharpen(&mut self, factor: impl Fn(usize) -> f64) {
        let parts = self.own_bases().count()..;
        for ((part, wish), strip) in parts.zip(&mut self.wishes).zip(&self.strips) {
            if strip.bias > 0.0 && factor(part) < 1.0 {
                wish.roughness *= factor(part).max(0.0);
            }
        }
    }

    /// Lets each part be stored in half the bits from the next refinement on, if ‖Ex‖/‖x‖ for the
    /// error E of that is now within its `loss`. That is undone at twice the loss.
    pub fn allow(&mut self, loss: impl Fn(usize) -> f64) {
        let parts = self.own_bases().count()..;
        for ((part, wish), strip) in parts.zip(&mut self.wishes).zip(&self.strips) {
            let (slack, rounding) =
                (if strip.is_halved() { LOSS_SLACK } else { 1.0 }, strip.rounding());
            let fits = rounding > 0.0 && rounding <= slack * loss(part);
            wish.halving = if fits { Halving::Always } else { Halving::Never };
        }
    }

    /// Takes every basis to a relative `accuracy`, as [`Nested::assemble`] does.
    pub fn tighten(&mut self, entries: &impl Entries<T>, accuracy: f64) -> Result<(), Error> {
        check_tolerance(accuracy)?;
        let goal = |_, bases: &Bases<T>, k: usize| {
            // Large clusters are few, so it is cheap to make their errors count less.
            let levels = (bases.tree.depth() - 1 - bases.tree.clusters()[k].level()) as f64;
            Some(Goal::Relative(accuracy / (1.0 + levels).sqrt()))
        };
        self.refine(entries, &goal)
    }

    /// Lowers the error of each basis by the `factor` for its number as a part, if that is below 1.
    /// The blocks of a skeleton that changes are computed again, and so are the bases above it.
    pub fn reduce(
        &mut self,
        entries: &impl Entries<T>,
        factor: impl Fn(usize) -> f64 + Sync,
    ) -> Result<(), Error> {
        let of_rows = self.sides[ROWS].share.own.len();
        let goal = |side: usize, bases: &Bases<T>, k: usize| {
            let (factor, Basis { fit, .. }) =
                (factor(side * of_rows + bases.share.place_of(k)?), bases.of(k));
            let can_improve = fit.error > BASIS_NOISE_IN_ROUNDINGS * T::EPSILON * fit.size
                && fit.error <= fit.goal;
            (factor < 1.0 && can_improve).then_some(Goal::Absolute(factor * fit.error))
        };
        self.refine(entries, &goal)
    }

    /// Fits the bases that have a `goal`, and brings all strips up to date.
    fn refine(&mut self, entries: &dyn DynEntries<T>, goal: &Goals<'_, T>) -> Result<(), Error> {
        let team = self.team;
        team.agree(check_shape(&entries, &self.partition))?;
        (self.coefficients, self.buffers) = Default::default();
        let (others, mut sides) =
            ([self.partition.column_tree(), self.partition.row_tree()], Vec::new());
        for (side, bases) in self.sides.iter().enumerate() {
            let (new, computed) =
                bases.refitted(entries, others[side], &|k| goal(side, bases, k))?;
            self.entries_computed += computed;
            sides.push(new);
        }

        // The strips of a new skeleton fit only the new bases, so they come in all at once or not
        // at all. The others are replaced one by one, which takes no room for both.
        let is_new = |side: usize, k: usize| {
            sides[side % sides.len()].of(k).skeleton != self.bases(side).of(k).skeleton
        };
        let is_stale = Vec::from_iter(self.places.iter().map(|&place| {
            place.is_far
                && (is_new(COLUMNS, place.cluster)
                    || self.partners(place).iter().any(|&k| is_new(ROWS, k)))
        }));
        let mut strips = std::mem::take(&mut self.strips);
        let tasks = strips.chunks_mut(STRIPS_PER_TASK).zip((0..).step_by(STRIPS_PER_TASK));
        let results = parallel::map(tasks, |(strips, first): (&mut [Strip<T>], usize)| {
            let (mut replacements, mut computed) = (Vec::new(), 0);
            for (index, strip) in (first..).zip(strips) {
                let (place, wish) = (self.places[index], self.wishes[index]);
                let is_spoilt = (strip.is_halved() && wish.halving == Halving::Never)
                    || (strip.bias > 0.0 && wish.roughness < strip.roughness)
                    || (strip.columns == 0 && !place.is_far);
                if is_stale[index] || is_spoilt {
                    let (new, count) = self.compute(entries, &sides, place, wish)?;
                    computed += count;
                    if is_stale[index] { replacements.push((index, new)) } else { *strip = new }
                } else if wish.halving == Halving::Always {
                    strip.halve();
                }
            }
            Ok((replacements, computed))
        });
        self.strips = strips;
        for (replacements, computed) in
            team.agree(results.into_iter().collect::<Result<Vec<_>, Error>>())?
        {
            replacements.into_iter().for_each(|(index, new)| self.strips[index] = new);
            self.entries_computed += computed;
        }
        (self.sides, self.plans) = (sides, Default::default());
        Ok(())
    }

    /// The strip at a `place`, for these bases of the `sides`.
    fn compute(
        &self,
        entries: &dyn DynEntries<T>,
        sides: &[Bases<T>],
        place: Place,
        wish: Wish,
    ) -> Result<(Strip<T>, u64), Error> {
        let (Place { cluster, is_far }, mut partners) = (place, self.partners(place));
        let has_diagonal = self.partition.is_symmetric() && partners.last() == Some(&cluster);
        partners = &partners[..partners.len() - usize::from(has_diagonal)];
        let rows =
            Vec::from_iter(partners.iter().map(|&k| sides[ROWS].indices(k, is_far))).concat();
        let lines = Lines {
            rows: &rows,
            columns: sides[COLUMNS % sides.len()].indices(cluster, is_far),
            diagonal: has_diagonal.then_some(self.symmetry),
        };
        let far = partners
            .iter()
            .filter(|_| is_far)
            .flat_map(|&k| &sides[ROWS].of(k).exposures)
            .map(|&own| f64::from(own));
        let (mut strip, computed) =
            Strip::computed(entries, lines, wish.roughness, far.chain(std::iter::repeat(1.0)))?;
        // A smooth x has larger moments than values, and each level of far strips meets all of it.
        let (size, levels) =
            (self.bases(COLUMNS).range(cluster, false).len(), self.bases(COLUMNS).tree.depth());
        let growth = if is_far {
            ((levels * size) as f64 / strip.columns.max(1) as f64).sqrt()
        } else {
            1.0
        };
        match wish.halving {
            Halving::Always => strip.halve(),
            Halving::UpToLoss(loss) if strip.rounding() * growth <= loss => strip.halve(),
            _ => {}
        }
        Ok((strip, computed))
    }
}
