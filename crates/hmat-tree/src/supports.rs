//! The geometry of the indices.

use crate::Error;
use crate::tuning::LARGEST_COORDINATE;
use ndarray::{ArrayView2, ArrayView3, Axis};
use rayon::prelude::*;
use std::borrow::Cow;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// Where each index lives: a bounding box, and a centre that decides its cluster.
#[derive(Debug, Clone)]
pub struct Supports {
    dimension: usize,
    records: Source,
}

/// For each index there is a *record*: the coordinates of its centre, its lower and its upper corner.
#[derive(Debug, Clone)]
enum Source {
    /// All records, one after the other.
    Listed(Vec<f64>),
    Computed(Cells),
}

/// Supports that are measured whenever they are needed.
#[derive(Clone)]
pub(crate) struct Cells {
    count: usize,
    /// Writes the record of an index, or its centre alone if there is room for no more.
    pub measure: Arc<Measure>,
}

type Measure = dyn Fn(usize, &mut [f64]) + Send + Sync + RefUnwindSafe;

impl fmt::Debug for Cells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} cells", self.count)
    }
}

impl Supports {
    /// Supports that are points, one per row.
    pub fn points(points: ArrayView2<'_, f64>) -> Result<Self, Error> {
        Self::polytopes(points.insert_axis(Axis(1)))
    }

    /// Supports that are axis-parallel boxes, one per row of `lower` and `upper`.
    pub fn boxes(lower: ArrayView2<'_, f64>, upper: ArrayView2<'_, f64>) -> Result<Self, Error> {
        let corners = ndarray::stack(Axis(1), &[lower.view(), upper.view()])
            .map_err(|_| Error::ShapeMismatch { lower: lower.dim(), upper: upper.dim() })?;
        match lower.indexed_iter().find(|&(at, &low)| low > upper[at]) {
            Some(((index, _), _)) => Err(Error::InvertedBox { index }),
            None => Self::polytopes(corners.view()),
        }
    }

    /// Supports that are segments, triangles or other cells, indexed `[cell, corner, coordinate]`.
    /// The centre is the mean of the corners.
    pub fn polytopes(corners: ArrayView3<'_, f64>) -> Result<Self, Error> {
        let (count, corner_count, dimension) = corners.dim();
        if dimension == 0 || corner_count == 0 {
            return Err(Error::NoCoordinates);
        }
        check_coordinates(count, |index| corners.index_axis(Axis(0), index).iter().all(is_usable))?;
        let mut records = vec![0.0; 3 * dimension * count];
        records.par_chunks_exact_mut(3 * dimension).enumerate().for_each(|(index, record)| {
            measure((corner_count, dimension), |k, axis| corners[[index, k, axis]], record);
        });
        Ok(Self { dimension, records: Source::Listed(records) })
    }

    /// As [`Supports::polytopes`], for so many cells whose `corners` a function gives. It must give
    /// the same each time. Their tree keeps it in the place of any coordinates, and so takes less
    /// than half the memory, to build and to keep.
    ///
    /// ```
    /// use hmat_tree::{ClusterTree, Supports};
    ///
    /// let segments = Supports::cells(100, |k| [[k as f64], [k as f64 + 1.0]])?;
    /// let tree = ClusterTree::new(&segments, &Default::default())?;
    /// assert_eq!(tree.clusters()[0].upper()[0], 100.0);
    /// # Ok::<(), hmat_tree::Error>(())
    /// ```
    pub fn cells<const CORNERS: usize, const DIMENSION: usize>(
        count: usize,
        corners: impl Fn(usize) -> [[f64; DIMENSION]; CORNERS] + Send + Sync + RefUnwindSafe + 'static,
    ) -> Result<Self, Error> {
        if DIMENSION == 0 || CORNERS == 0 {
            return Err(Error::NoCoordinates);
        }
        check_coordinates(count, |index| corners(index).as_flattened().iter().all(is_usable))?;
        let measure = Arc::new(move |index: usize, record: &mut [f64]| {
            let corners = corners(index);
            measure((CORNERS, DIMENSION), |k, axis| corners[k][axis], record);
        });
        Ok(Self { dimension: DIMENSION, records: Source::Computed(Cells { count, measure }) })
    }

    /// The cells, if they are measured on demand.
    pub(crate) fn computed(&self) -> Option<&Cells> {
        if let Source::Computed(cells) = &self.records { Some(cells) } else { None }
    }

    /// All records, one after the other.
    pub(crate) fn records(&self) -> Cow<'_, [f64]> {
        match &self.records {
            Source::Listed(records) => records.into(),
            Source::Computed(_) => self.arranged(Vec::new(), |index| index).into(),
        }
    }

    /// The record of the `index` at each position, in the memory of `room`.
    pub(crate) fn arranged(
        &self,
        mut room: Vec<f64>,
        index: impl Fn(usize) -> usize + Sync,
    ) -> Vec<f64> {
        let len = 3 * self.dimension;
        if room.len() != len * self.len() {
            room = vec![0.0; len * self.len()];
        }
        room.par_chunks_exact_mut(len).enumerate().for_each(|(position, record)| {
            match &self.records {
                Source::Listed(all) => record.copy_from_slice(&all[index(position) * len..][..len]),
                Source::Computed(cells) => (cells.measure)(index(position), record),
            }
        });
        room
    }

    /// The number of indices.
    pub fn len(&self) -> usize {
        match &self.records {
            Source::Listed(records) => records.len() / (3 * self.dimension),
            Source::Computed(cells) => cells.count,
        }
    }

    /// Whether there is no index.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The dimension of the space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }
}

fn is_usable(coordinate: &f64) -> bool {
    coordinate.abs() <= LARGEST_COORDINATE
}

/// Fails on the first of so many cells for which `is_sound` does not hold.
fn check_coordinates(count: usize, is_sound: impl Fn(usize) -> bool + Sync) -> Result<(), Error> {
    let first = (0..count).into_par_iter().filter(|&index| !is_sound(index)).min();
    first.map_or(Ok(()), |index| Err(Error::BadCoordinate { index }))
}

/// Writes as much of a cell's `record` as there is room for, from each corner's `coordinate` on each
/// axis.
#[inline(always)]
fn measure(
    (corners, dimension): (usize, usize),
    coordinate: impl Fn(usize, usize) -> f64,
    record: &mut [f64],
) {
    let (centre, bounds) = record.split_at_mut(dimension);
    for axis in 0..dimension {
        let all = || (0..corners).map(|k| coordinate(k, axis));
        centre[axis] = all().fold(0.0, |sum, x| sum + x) / corners as f64;
        if !bounds.is_empty() {
            bounds[axis] = all().fold(f64::INFINITY, lesser);
            bounds[dimension + axis] = all().fold(f64::NEG_INFINITY, greater);
        }
    }
}

/// The records of all supports, with their dimension known to the compiler unless `D` is 0.
#[derive(Clone, Copy)]
pub(crate) struct Records<'a, const D: usize> {
    pub values: &'a [f64],
    pub dimension: usize,
}

impl<'a, const D: usize> Records<'a, D> {
    pub fn dimension(self) -> usize {
        if D == 0 { self.dimension } else { D }
    }

    /// The centre, the lower corner and the upper corner of the support of `index`.
    pub fn of(self, index: usize) -> [&'a [f64]; 3] {
        let dimension = self.dimension();
        let record = &self.values[3 * index * dimension..][..3 * dimension];
        [&record[..dimension], &record[dimension..2 * dimension], &record[2 * dimension..]]
    }

    pub fn centre(self, index: usize) -> &'a [f64] {
        self.of(index)[0]
    }
}

/// The minimum of two numbers. Unlike `f64::min`, it spends no time on NaN.
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The maximum of two numbers. Unlike `f64::max`, it spends no time on NaN.
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

pub(crate) fn length(components: impl Iterator<Item = f64>) -> f64 {
    components.map(|x| x * x).sum::<f64>().sqrt()
}

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    length(a.iter().zip(b).map(|(a, b)| a - b))
}
