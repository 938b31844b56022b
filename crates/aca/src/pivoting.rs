//! The choice of the row or column that leads the next cross.
//!
//! A *line* is a row or a column. A *part* is a piece of the block that shares no line with the
//! others, such as A and B in \[0 A; B 0\]. Crosses in one part say nothing about another.

use crate::tuning::{
    COST_OF_KNOWN_LINE, COST_OF_VANISHING_LINE, SAMPLES_LEAD_SHARE, SEARCH_ENTRIES, SEARCH_LINES,
    TOUCH_SHARE, UNTOUCHED_BUDGET, VANISHING_ROWS_PER_PART,
};
use crate::{LowRank, Scalar};
use dense_kernels::vectors::{largest, size, survey};

/// How [`Aca`](crate::Aca) finds its next cross. The choice never depends on the tolerance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Pivoting {
    /// Bauer and Bebendorf's Algorithm 1: the row where the last column was largest, and after a
    /// vanishing row the next unused one, until none is left. It reads all of a block of exactly
    /// low rank, and it misses B in \[0 A; B 0\].
    Partial,
    /// The row where the last column was large and unlike its pivot, which seldom stalls in one
    /// corner of a block. Rows and columns that no cross has touched come first, and each part
    /// found that way is followed until it has converged. A few scattered entries check the
    /// error estimate, and lead the next cross where they contradict it.
    ///
    /// Once the remainder seems to vanish, it reads 16 more rows and columns spread over the
    /// block, or 8192 entries if that is more, and then stops. So it reads all of a vanishing
    /// remainder up to 64 × 64.
    #[default]
    Guarded,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Line {
    Row(usize),
    Column(usize),
}

/// A line, and why it was chosen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Lead {
    /// No cross so far is large on it, so it may belong to a new part.
    Untouched(Line),
    /// Follows the part whose latest cross is `after`.
    Follow { row: usize, after: usize },
    /// No part is left to follow, so it is a line that has not been used.
    Search(Line),
}

impl Lead {
    pub fn line(self) -> Line {
        match self {
            Lead::Untouched(line) | Lead::Search(line) => line,
            Lead::Follow { row, .. } => Line::Row(row),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cross {
    pub row: usize,
    pub column: usize,
    /// ‖u‖₂‖v‖₂.
    pub norm: f64,
    /// The row that should lead the next cross of its part.
    pub next_row: usize,
    /// Whether it is the latest cross of a part that is still followed.
    pub is_open: bool,
}

/// Everything that the choice of pivots remembers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pivots {
    pub crosses: Vec<Cross>,
    pub vanished: Vec<Line>,
    pivoting: Pivoting,
    /// A line that no cross has touched, which leads next.
    pub untouched: Option<Line>,
    pub untouched_budget: u8,
    /// The rows of the current part that have vanished since the last cross.
    pub part_misses: u8,
    /// The lines of the search that have vanished since the last cross.
    pub search_misses: usize,
}

impl Pivots {
    pub fn new(pivoting: Pivoting) -> Self {
        let untouched_budget = if pivoting == Pivoting::Guarded { UNTOUCHED_BUDGET } else { 0 };
        let (crosses, vanished) = (Vec::new(), Vec::new());
        Self {
            crosses,
            vanished,
            pivoting,
            untouched: None,
            untouched_budget,
            part_misses: 0,
            search_misses: 0,
        }
    }

    /// The lines on which the remainder is known to vanish.
    pub fn used(&self) -> impl Iterator<Item = Line> {
        let pivots = self.crosses.iter().flat_map(|c| [Line::Row(c.row), Line::Column(c.column)]);
        pivots.chain(self.vanished.iter().copied())
    }

    pub fn is_free(&self, line: Line) -> bool {
        !self.used().any(|used| used == line)
    }

    /// The size of the latest crosses of all parts; infinite while a part may be undiscovered.
    pub fn error_estimate(&self) -> f64 {
        let open = self.crosses.iter().filter(|cross| cross.is_open).map(|cross| cross.norm);
        match open.reduce(f64::hypot) {
            Some(norm) if self.untouched.is_none() => norm,
            _ => f64::INFINITY,
        }
    }

    /// The row to follow a cross with the left factor `u`, whose pivot is in `row`.
    pub fn preferred_row<T: Scalar>(&self, u: &mut [T], row: usize) -> usize {
        let pivot = u[row];
        if self.pivoting == Pivoting::Guarded {
            // Rows where u is like its pivot are the ones that this cross has just served.
            let unit = num_traits::Float::recip(pivot.size());
            let (position, score) =
                largest(u, |value| (value.size() * unit) * ((value - pivot).size() * unit));
            if score > 0.0 {
                return position;
            }
        }
        u[row] = T::zero();
        let (position, _) = largest(u, T::size);
        u[row] = pivot;
        position
    }

    /// The line that leads the next cross, or `None` once there is nowhere left to look. The
    /// samples estimate the remainder's norm as `sampled`, and are largest in `row`.
    pub fn next_lead<T: Scalar>(
        &mut self,
        factors: &LowRank<T>,
        (sampled, row): (f64, usize),
    ) -> Option<Lead> {
        if let Some(line) = self.untouched {
            return Some(Lead::Untouched(line));
        }
        let open = self.crosses.iter().enumerate().filter(|(_, cross)| cross.is_open);
        let latest = open.clone().fold(0.0, |norm: f64, (_, cross)| norm.max(cross.norm));
        if sampled > SAMPLES_LEAD_SHARE * latest && self.is_free(Line::Row(row)) {
            // The row belongs to the part whose latest cross is largest in it, if there is one.
            let weight = |k: usize| size(factors.data[k * (factors.rows + factors.columns) + row]);
            let part = open.map(|(k, _)| k).max_by(|&a, &b| weight(a).total_cmp(&weight(b)));
            return Some(
                part.map_or(Lead::Search(Line::Row(row)), |after| Lead::Follow { row, after }),
            );
        }
        loop {
            let open = self.crosses.iter().enumerate().filter(|(_, cross)| cross.is_open);
            let Some((after, _)) = open.max_by(|a, b| a.1.norm.total_cmp(&b.1.norm)) else {
                return self.search(factors.shape()).map(Lead::Search);
            };
            if let Some(row) = self.row_after(after, factors) {
                return Some(Lead::Follow { row, after });
            }
            (self.crosses[after].is_open, self.part_misses) = (false, 0);
        }
    }

    fn row_after<T: Scalar>(&self, cross: usize, factors: &LowRank<T>) -> Option<usize> {
        let u = &factors.data[cross * (factors.rows + factors.columns)..][..factors.rows];
        let preferred = self.crosses[cross].next_row;
        if self.is_free(Line::Row(preferred)) {
            return Some(preferred);
        }
        if self.pivoting == Pivoting::Partial || self.part_misses >= VANISHING_ROWS_PER_PART {
            return None;
        }
        let threshold = TOUCH_SHARE * survey(u).largest;
        spread(u.len()).find(|&i| size(u[i]) > threshold && self.is_free(Line::Row(i)))
    }

    fn search(&self, (rows, columns): (usize, usize)) -> Option<Line> {
        if self.pivoting == Pivoting::Partial {
            // Going on from the last vanishing row keeps a scan of all rows quadratic.
            let from = self.vanished.last().map_or(0, |&(Line::Row(i) | Line::Column(i))| i);
            return (from..rows).chain(0..from).map(Line::Row).find(|&line| self.is_free(line));
        }
        if self.search_misses >= SEARCH_LINES.max(SEARCH_ENTRIES / rows.max(columns)) {
            return None;
        }
        // With every row or every column used, nothing remains.
        let row = spread(rows).map(Line::Row).find(|&line| self.is_free(line))?;
        let column = spread(columns).map(Line::Column).find(|&line| self.is_free(line))?;
        Some(if self.search_misses.is_multiple_of(2) { row } else { column })
    }

    pub fn record_vanishing<T: Scalar>(&mut self, lead: Lead, factors: &LowRank<T>) {
        self.vanished.push(lead.line());
        match lead {
            Lead::Untouched(_) => {
                self.untouched_budget =
                    self.untouched_budget.saturating_sub(COST_OF_VANISHING_LINE);
                self.look_for_untouched(factors);
            }
            Lead::Follow { .. } => self.part_misses = self.part_misses.saturating_add(1),
            Lead::Search(_) => self.search_misses += 1,
        }
    }

    /// Takes note of a new cross. `is_new` tells whether the crosses before had missed most of
    /// the leading line.
    pub fn record_cross<T: Scalar>(
        &mut self,
        lead: Lead,
        mut cross: Cross,
        is_new: bool,
        factors: &LowRank<T>,
    ) {
        match lead {
            Lead::Untouched(_) if !is_new => {
                cross.is_open = false;
                self.untouched_budget = self.untouched_budget.saturating_sub(COST_OF_KNOWN_LINE);
            }
            Lead::Follow { after, .. } => self.crosses[after].is_open = false,
            _ => {}
        }
        self.crosses.push(cross);
        (self.part_misses, self.search_misses) = (0, 0);
        self.look_for_untouched(factors);
    }

    fn look_for_untouched<T: Scalar>(&mut self, factors: &LowRank<T>) {
        let previous = self.untouched.take();
        if self.untouched_budget == 0 {
            return;
        }
        let find = |offset: usize, len: usize, line: fn(usize) -> Line| {
            let vectors = factors.data.chunks_exact(factors.rows + factors.columns);
            let mut candidates: Option<Vec<usize>> = None;
            for vector in vectors.map(|cross| &cross[offset..offset + len]) {
                let threshold = TOUCH_SHARE * survey(vector).norm / (len as f64).sqrt();
                if vector.iter().fold(true, |all, &v| all & (size(v) >= threshold)) {
                    return None;
                }
                let candidates = candidates.get_or_insert_with(|| spread(len).collect());
                candidates.retain(|&k| size(vector[k]) < threshold);
            }
            candidates?.into_iter().map(line).find(|&line| self.is_free(line))
        };
        let row = || find(0, factors.rows, Line::Row);
        let column = || find(factors.rows, factors.columns, Line::Column);
        self.untouched = match previous {
            Some(Line::Row(_)) => column().or_else(row),
            _ => row().or_else(column),
        };
        if self.untouched.is_none() {
            self.untouched_budget = 0;
        }
    }
}

/// All of 0..`len` in steps of the golden section, so that every prefix is spread evenly.
fn spread(len: usize) -> impl Iterator<Item = usize> {
    let step = golden_step(len);
    let next = move |&k: &usize| Some(if k + step >= len { k + step - len } else { k + step });
    std::iter::successors(Some(len / 2), next).take(len)
}

/// A step near the golden section of `len` that visits all of 0..`len` before it repeats.
pub(crate) fn golden_step(len: usize) -> usize {
    let is_coprime = |step: &usize| {
        let (mut a, mut b) = (len, *step);
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a == 1
    };
    ((0.618 * len as f64) as usize..len).find(is_coprime).unwrap_or(1)
}
