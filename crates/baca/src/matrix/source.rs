//! The caller's entries as the solver sees them: scaled to S·A·S, and stopped by a watch.
//!
//! Their type is erased here, so that all that follows is compiled once per scalar type.

use super::adaptive::Refinement;
use crate::watch::Watch;
use crate::{Block, DynEntries, Entries, Error, Failure, Norm, Scalar, Stop};
use rayon::prelude::*;
use std::sync::Arc;

/// Entries that are borrowed or owned.
pub(crate) enum Held<'a, T> {
    Borrowed(&'a dyn DynEntries<T>),
    Owned(Box<dyn DynEntries<T> + Send>),
}

impl<T: Scalar> Held<'_, T> {
    pub fn get(&self) -> &dyn DynEntries<T> {
        match self {
            Self::Borrowed(entries) => *entries,
            Self::Owned(entries) => &**entries,
        }
    }
}

/// The diagonal of S. It takes no room if S is the identity, and clones share it.
#[derive(Clone, Default)]
pub(crate) struct Scaling(pub(super) Option<Arc<Vec<f64>>>);

impl Scaling {
    pub fn at(&self, index: usize) -> f64 {
        self.listed().map_or(1.0, |factors| factors[index])
    }

    /// All its entries, unless S is the identity.
    pub fn listed(&self) -> Option<&[f64]> {
        self.0.as_deref().map(Vec::as_slice)
    }
}

/// S·A·S for a diagonal S.
pub(crate) struct Source<'a, T> {
    pub(super) entries: Held<'a, T>,
    pub scaling: Scaling,
}

impl<'a, T: Scalar> Source<'a, T> {
    /// A as it is.
    pub fn unscaled(entries: Held<'a, T>) -> Self {
        Self { entries, scaling: Scaling::default() }
    }

    /// With the S for which the Euclidean norm of S·r is this `norm` of r. A matrix that
    /// `is_definite` must have a positive diagonal.
    pub fn new(
        entries: Held<'a, T>,
        size: usize,
        norm: Norm,
        is_definite: bool,
    ) -> Result<Self, Error> {
        if norm == Norm::Euclidean {
            return Ok(Self::unscaled(entries));
        }
        let factor = |index: usize| {
            let own = [index];
            let mut block = entries.get().dyn_block(&own, &own);
            let diagonal = block.entry(0, 0).widen();
            let factor = if is_definite { diagonal.re } else { diagonal.norm() }.sqrt().recip();
            match block.failure() {
                None if factor.is_normal() => Ok(factor),
                None => Err(Error::BadDiagonal { index }),
                failure => Err(hmat::Error::of_entry(index, index, failure).into()),
            }
        };
        let factors: Vec<Result<f64, Error>> = (0..size).into_par_iter().map(factor).collect();
        let factors = factors.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(Self { scaling: Scaling(Some(factors.into())), entries })
    }

    /// A itself.
    pub fn entries(&self) -> &dyn DynEntries<T> {
        self.entries.get()
    }

    /// Whether the kernel is [known to be smooth](Entries::is_smooth).
    pub fn is_smooth(&self) -> bool {
        self.entries.get().dyn_is_smooth()
    }

    /// The number of entries that finding S took.
    pub fn diagonal_entries(&self) -> u64 {
        self.scaling.listed().map_or(0, <[f64]>::len) as u64
    }

    /// The entries for an assembly, whose blocks fail from the start once the `watch` halts it.
    pub fn watched<'s>(&'s self, watch: &'s Watch<'s>) -> Watched<'s, T> {
        Watched { source: self, watch }
    }

    /// A block of A itself, without S.
    pub fn plain_block<'s>(
        &'s self,
        rows: &'s [usize],
        columns: &'s [usize],
    ) -> Box<dyn Block<T> + 's> {
        self.entries.get().dyn_block(rows, columns)
    }

    fn block<'s>(&'s self, rows: &'s [usize], columns: &'s [usize]) -> ScaledBlock<'s, T> {
        let gather = |all: &[f64]| [rows, columns].map(|own| own.iter().map(|&i| all[i]).collect());
        let (block, factors) = (self.plain_block(rows, columns), self.scaling.listed().map(gather));
        ScaledBlock { block, factors, halt: None }
    }
}

/// A halted assembly fails like a broken source. This tells the two apart, on all processes alike.
pub(crate) fn blame(error: hmat::Error, watch: &Watch<'_>) -> Error {
    watch.agree().map_or(error.into(), Error::Stopped)
}

/// What has come of a refinement with this `result`.
pub(super) fn refinement(
    result: Result<(), hmat::Error>,
    watch: &Watch<'_>,
    is_unchanged: impl FnOnce() -> bool,
) -> Result<Refinement, Error> {
    match result.map_err(|error| blame(error, watch)) {
        Err(Error::Stopped(stop)) => Ok(Refinement::Halted(stop)),
        Err(error) => Err(error),
        Ok(()) if is_unchanged() => Ok(Refinement::Unchanged),
        Ok(()) => Ok(Refinement::Improved),
    }
}

pub(crate) struct Watched<'s, T> {
    source: &'s Source<'s, T>,
    watch: &'s Watch<'s>,
}

impl<T: Scalar> Entries<T> for Watched<'_, T> {
    fn entry(&self, row: usize, column: usize) -> T {
        let Source { entries, scaling } = self.source;
        entries.get().dyn_entry(row, column).scaled(scaling.at(row) * scaling.at(column))
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
        ScaledBlock { halt: self.watch.halts_assembly(), ..self.source.block(rows, columns) }
    }

    fn is_smooth(&self) -> bool {
        self.source.is_smooth()
    }
}

pub(crate) struct ScaledBlock<'s, T> {
    block: Box<dyn Block<T> + 's>,
    /// The diagonal of S on the rows and on the columns, unless S is the identity.
    factors: Option<[Vec<f64>; 2]>,
    /// Why the block must not be computed.
    halt: Option<Stop>,
}

/// Scales a row or column by its `own` factor, and each entry by that of the line `crossing` it.
fn scale<T: Scalar>(line: &mut [T], own: f64, crossing: &[f64]) {
    line.iter_mut().zip(crossing).for_each(|(value, factor)| *value = value.scaled(own * factor));
}

impl<T: Scalar> Block<T> for ScaledBlock<'_, T> {
    fn shape(&self) -> (usize, usize) {
        self.block.shape()
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        let value = self.block.entry(i, j);
        self.factors.as_ref().map_or(value, |[rows, columns]| value.scaled(rows[i] * columns[j]))
    }

    fn fill_row(&mut self, i: usize, out: &mut [T]) {
        self.block.fill_row(i, out);
        self.factors.iter().for_each(|[rows, columns]| scale(out, rows[i], columns));
    }

    fn fill_column(&mut self, j: usize, out: &mut [T]) {
        self.block.fill_column(j, out);
        self.factors.iter().for_each(|[rows, columns]| scale(out, columns[j], rows));
    }

    fn fill_upper(&mut self, out: &mut [T]) {
        self.block.fill_upper(out);
        if let Some([rows, columns]) = &self.factors {
            (0..columns.len())
                .for_each(|j| scale(&mut out[j * (j + 1) / 2..][..=j], columns[j], rows));
        }
    }

    fn fill(&mut self, out: &mut [T]) {
        self.block.fill(out);
        if let Some([rows, columns]) = &self.factors {
            out.chunks_exact_mut(rows.len())
                .zip(columns)
                .for_each(|(out, &own)| scale(out, own, rows));
        }
    }

    fn fill_scattered(&mut self, places: &[[usize; 2]], out: &mut [T]) {
        self.block.fill_scattered(places, out);
        if let Some([rows, columns]) = &self.factors {
            out.iter_mut()
                .zip(places)
                .for_each(|(value, &[i, j])| *value = value.scaled(rows[i] * columns[j]));
        }
    }

    fn roughen(&mut self, roughness: f64) {
        self.block.roughen(roughness);
    }

    fn mean_error(&self) -> f64 {
        let mean = |factors: &Vec<f64>| factors.iter().sum::<f64>() / factors.len().max(1) as f64;
        self.block.mean_error() * self.factors.iter().flatten().map(mean).product::<f64>()
    }

    fn failure(&self) -> Option<Failure> {
        self.halt.map(|stop| Failure::new(stop.to_string())).or_else(|| self.block.failure())
    }
}
