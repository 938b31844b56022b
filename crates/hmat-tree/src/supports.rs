//! The geometry of the indices.

use crate::Error;
use crate::tuning::LARGEST_COORDINATE;
use ndarray::{ArrayView2, ArrayView3, Axis};
use rayon::prelude::*;

/// Where each index lives: a bounding box, and a centre that decides its cluster.
#[derive(Debug, Clone)]
pub struct Supports {
    dimension: usize,
    /// For each index in turn, the coordinates of its centre, its lower and its upper corner.
    records: Vec<f64>,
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
        let mut records = vec![0.0; 3 * dimension * count];
        let measure = |(index, record): (usize, &mut [f64])| {
            for axis in 0..dimension {
                let (mut sum, mut low, mut high) = (0.0, f64::INFINITY, f64::NEG_INFINITY);
                for corner in 0..corner_count {
                    let x = corners[[index, corner, axis]];
                    if x.is_nan() || x.abs() > LARGEST_COORDINATE {
                        return Some(Error::BadCoordinate { index });
                    }
                    (sum, low, high) = (sum + x, lesser(low, x), greater(high, x));
                }
                record[axis] = sum / corner_count as f64;
                record[dimension + axis] = low;
                record[2 * dimension + axis] = high;
            }
            None
        };
        let all = records.par_chunks_exact_mut(3 * dimension).enumerate();
        all.filter_map(measure)
            .collect::<Vec<_>>()
            .into_iter()
            .next()
            .map_or(Ok(Self { dimension, records }), Err)
    }

    /// The supports of the indices in this `order`.
    pub(crate) fn in_order(&self, order: &[usize]) -> Self {
        let (len, mut records) = (3 * self.dimension, vec![0.0; self.records.len()]);
        let pairs = records.par_chunks_exact_mut(len).zip(order);
        pairs.for_each(|(record, &index)| {
            record.copy_from_slice(&self.records[index * len..][..len])
        });
        Self { dimension: self.dimension, records }
    }

    /// The number of indices.
    pub fn len(&self) -> usize {
        self.records.len() / (3 * self.dimension)
    }

    /// Whether there is no index.
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The dimension of the space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }
}

/// The supports, with their dimension known to the compiler unless `D` is 0.
#[derive(Clone, Copy)]
pub(crate) struct Records<'a, const D: usize>(pub &'a Supports);

impl<'a, const D: usize> Records<'a, D> {
    pub fn dimension(self) -> usize {
        if D == 0 { self.0.dimension } else { D }
    }

    /// The centre, the lower corner and the upper corner of the support of `index`.
    pub fn of(self, index: usize) -> [&'a [f64]; 3] {
        let dimension = self.dimension();
        let record = &self.0.records[3 * index * dimension..][..3 * dimension];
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
