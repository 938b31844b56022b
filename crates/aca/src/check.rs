//! Entries of the remainder that the pivots did not choose, drawn afresh for each check.

use crate::entries::read_scattered;
use crate::pivoting::{Line, Pivots, golden_step};
use crate::tuning::{
    CHECK_HEAD_START, HITS_PER_SPOT, KEPT_PER_LINE, PIECEWISE_SHARE, WHOLE_REGION_FACTOR,
};
use crate::{Block, Error, LowRank, Scalar};
use dense_kernels::crosses::subtract_crosses;
use dense_kernels::vectors::{size, survey};

/// How many entries a check reads at least. It reads more if the crosses are confined to small
/// spots.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// One in each row and each column, which costs half a cross. It finds lines that the crosses
    /// have missed.
    Light,
    /// All of a region that is small beside the crosses so far. Of a larger one it reads about as
    /// many as the crosses have, and most densely where the first rows meet the first columns.
    Thorough,
    /// All of the region, so the error there is known and not estimated.
    Complete,
}

/// The part of a block that may matter, for [`Aca::run_checked`](crate::Aca::run_checked).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// Its rows within the block, each once, from the one that is likely to be largest.
    pub rows: Vec<usize>,
    /// Its columns, likewise.
    pub columns: Vec<usize>,
    /// Single entries, by row and column, that each sample includes.
    pub probes: Vec<[usize; 2]>,
    /// A bound on the Frobenius norm of the rest of the block, which is not checked.
    pub outside: f64,
    /// How closely it is checked.
    pub effort: Effort,
}

impl Region {
    /// All of a block of this `shape`.
    pub fn whole((rows, columns): (usize, usize), effort: Effort) -> Self {
        let [rows, columns] = [rows, columns].map(|len| (0..len).collect());
        Self { rows, columns, probes: Vec::new(), outside: 0.0, effort }
    }

    /// Whether a check reads all of it, once the block has these `factors`.
    pub(crate) fn is_read_whole<T: Scalar>(&self, factors: &LowRank<T>) -> bool {
        let crosses = (factors.rank() + CHECK_HEAD_START) * (factors.rows + factors.columns);
        let budget = match self.effort {
            Effort::Light => factors.rows + factors.columns,
            Effort::Thorough => WHOLE_REGION_FACTOR * crosses,
            Effort::Complete => usize::MAX,
        };
        self.rows.len() * self.columns.len() <= budget || least_density(factors) >= 0.5
    }

    /// Whether one of the crosses in `factors` is only `noise` on a share of its rows or columns.
    /// The kernel then has a kink or a jump inside the block, and its pieces can be of any size.
    pub(crate) fn is_piecewise<T: Scalar>(&self, factors: &LowRank<T>, noise: f64) -> bool {
        let partly_vanishes = |lines: &[usize], own: &[T], other: &[T]| {
            let largest = survey(other).largest;
            lines.iter().filter(|&&k| size(own[k]) * largest <= noise).count() as f64
                > PIECEWISE_SHARE * lines.len() as f64
        };
        crosses(factors)
            .any(|(u, v)| partly_vanishes(&self.rows, u, v) || partly_vanishes(&self.columns, v, u))
    }
}

/// The u and v of each cross.
fn crosses<T>(factors: &LowRank<T>) -> impl Iterator<Item = (&[T], &[T])> {
    let all = factors.data.chunks_exact((factors.rows + factors.columns).max(1));
    all.map(|cross| cross.split_at(factors.rows))
}

/// The share of the entries that a sample must have. The remainder may hold a spot as small as the
/// smallest cross so far, as it does where a grid has ties, and the sample must not miss that.
fn least_density<T: Scalar>(factors: &LowRank<T>) -> f64 {
    // (‖u‖₂/‖u‖∞)² is the number of entries that carry u.
    let extent = |line: &[T]| {
        let found = survey(line);
        (found.norm / found.largest).powi(2)
    };
    let spots = crosses(factors).map(|(u, v)| extent(u) * extent(v));
    HITS_PER_SPOT / spots.fold(f64::INFINITY, f64::min)
}

/// Entries of A − UVᵀ whose weighted squares add up to an estimate of its squared norm on a region.
pub(crate) struct Check<T> {
    /// The row and the column of each.
    places: Vec<[u32; 2]>,
    /// Each times its entry of `weights`.
    values: Vec<T>,
    /// The root of the number of entries that each stands for.
    weights: Vec<T>,
    /// Whether it has every entry of the region, so that it stays exact when crosses are
    /// subtracted.
    pub is_exact: bool,
}

impl<T: Scalar> Check<T> {
    /// Each `round` draws other entries. Lines that the `pivots` have used count as exact.
    pub fn draw(
        block: &mut impl Block<T>,
        factors: &LowRank<T>,
        pivots: &Pivots,
        region: &Region,
        round: usize,
    ) -> Result<Self, Error> {
        let mut is_used = [vec![false; factors.rows], vec![false; factors.columns]];
        for line in pivots.used() {
            match line {
                Line::Row(i) => is_used[0][i] = true,
                Line::Column(j) => is_used[1][j] = true,
            }
        }
        let [rows, columns]: [Vec<usize>; 2] = [(&region.rows, 0), (&region.columns, 1)]
            .map(|(lines, side)| lines.iter().copied().filter(|&k| !is_used[side][k]).collect());
        let (places, values, weights) = Default::default();
        let mut check = Self { places, values, weights, is_exact: region.is_read_whole(factors) };
        if check.is_exact && 2 * columns.len() > factors.columns {
            check.read_rows(block, factors, &rows, &columns)?;
            return Ok(check);
        }
        let per_line = match region.effort {
            _ if check.is_exact => usize::MAX,
            Effort::Light => 1,
            _ => factors.rank() / 2 + CHECK_HEAD_START,
        };
        let for_spots = least_density(factors) * rows.len().min(columns.len()) as f64;
        let per_line = per_line.max(for_spots.round() as usize);
        check.scatter([&rows, &columns], per_line, region.effort != Effort::Light, round);
        if !check.is_exact {
            let free = region.probes.iter().filter(|&&[i, j]| !is_used[0][i] && !is_used[1][j]);
            check.places.extend(free.map(|place| place.map(|line| line as u32)));
            check.weights.resize(check.places.len(), T::one());
        }
        let places = check.places.iter().map(|place| place.map(|line| line as usize));
        read_scattered(block, places, |_, value| check.values.push(value))?;
        check.values.iter_mut().zip(&check.weights).for_each(|(value, &weight)| *value *= weight);
        crosses(factors).for_each(|cross| check.subtract(cross));
        Ok(check)
    }

    /// Reads every entry, row by row.
    fn read_rows(
        &mut self,
        block: &mut impl Block<T>,
        factors: &LowRank<T>,
        rows: &[usize],
        columns: &[usize],
    ) -> Result<(), Error> {
        let (mut line, stride) = (vec![T::zero(); factors.columns], factors.rows + factors.columns);
        self.is_exact = rows.len() * columns.len() <= KEPT_PER_LINE * stride;
        for &row in rows {
            block.fill_row(row, &mut line);
            if let Some(column) = line.iter().position(|value| !value.is_finite()) {
                return Err(Error::NotFinite { row, column });
            }
            subtract_crosses(&factors.data, stride, (factors.rows, row), &mut line);
            let start = self.values.len();
            self.values.extend(columns.iter().map(|&j| line[j]));
            if self.is_exact {
                self.places.extend(columns.iter().map(|&j| [row as u32, j as u32]));
                self.weights.resize(self.values.len(), T::one());
                continue;
            }
            // The largest entry stands for its row.
            let found = survey(&self.values[start..]);
            let worst = self.values[start + found.position];
            let weight = T::one().scaled(found.norm / worst.widen().norm().max(f64::MIN_POSITIVE));
            self.values.truncate(start);
            self.values.push(worst * weight);
            self.weights.push(weight);
            self.places.push([row as u32, columns[found.position] as u32]);
        }
        Ok(())
    }

    /// Chooses `per_line` places in each of the rows and columns. If it `is_graded`, the corner of
    /// the first half of both is left to a sample of its own, and so on until one is taken whole.
    fn scatter(
        &mut self,
        [mut rows, mut columns]: [&[usize]; 2],
        per_line: usize,
        is_graded: bool,
        round: usize,
    ) {
        let budget = per_line.saturating_mul(rows.len().max(columns.len()));
        for level in 0.. {
            let (m, n) = (rows.len(), columns.len());
            // The corners together get as many as the first level.
            let count = (budget >> level.min(2)).max(m.max(n));
            if m * n <= count {
                let all =
                    rows.iter().flat_map(|&i| columns.iter().map(move |&j| [i as u32, j as u32]));
                self.places.extend(all);
                return self.weights.resize(self.places.len(), T::one());
            }
            let corner = if is_graded { [m.div_ceil(2), n.div_ceil(2)] } else { [0, 0] };
            let (long, short) = (m.max(n), m.min(n));
            let (step, sweeps) = (golden_step(short), count / long);
            for sweep in 0..sweeps {
                // Each sweep meets every line of both sides, and no two meet the same entry.
                let mut across = (sweep + round * sweeps) % short * (step * step % short) % short;
                for along in 0..long {
                    let [i, j] = if m >= n { [along, across] } else { [across, along] };
                    if i >= corner[0] || j >= corner[1] {
                        self.places.push([rows[i] as u32, columns[j] as u32]);
                    }
                    across =
                        if across + step >= short { across + step - short } else { across + step };
                }
            }
            let weight = (short as f64 / sweeps as f64).sqrt();
            self.weights.resize(self.places.len(), T::one().scaled(weight));
            (rows, columns) = (&rows[..corner[0]], &columns[..corner[1]]);
        }
    }

    /// Takes the cross u·vᵀ from the remainder.
    pub fn subtract(&mut self, (u, v): (&[T], &[T])) {
        for ((value, &weight), &[i, j]) in
            self.values.iter_mut().zip(&self.weights).zip(&self.places)
        {
            *value -= weight * u[i as usize] * v[j as usize];
        }
    }

    /// Drops what rounding has left in a `row` where the remainder vanishes.
    pub fn clear(&mut self, row: usize) {
        let own = self.values.iter_mut().zip(&self.places).filter(|own| own.1[0] as usize == row);
        own.for_each(|(value, _)| *value = T::zero());
    }

    /// The estimate of the remainder's norm, and the row that adds most to it unless that is
    /// `noise`.
    pub fn worst(&self, noise: f64) -> (f64, Option<usize>) {
        let found = survey(&self.values);
        let weight = self.weights.get(found.position).map_or(1.0, |weight| weight.widen().re);
        (
            found.norm,
            (found.largest > noise * weight).then(|| self.places[found.position][0] as usize),
        )
    }
}
