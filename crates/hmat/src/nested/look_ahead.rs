//! What the errors of a matrix with nested bases do to vectors.
//!
//! The functions that a basis lacks are not known, but its last ones are like them. So those, scaled
//! to the error that the sample has shown, stand in for them. A basis errs twice: in the field that
//! it interpolates on its cluster, and in the field that the cluster's own sources send out.

use super::links::{COLUMNS, ROWS};
use super::matrix::Nested;
use super::plan::Direction;
use super::sweeps::{tasks, wide};
use crate::input::check_length;
use crate::refinement::{by_row, squares_by_cluster};
use crate::schedule::width_for;
use crate::tuning::UNEXPLAINED_RATIO;
use crate::{Error, LookAhead, Scalar, parallel};
use dense_kernels::products::{column_product, lanes, row_product};
use dense_kernels::vectors::add_squares;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder};
use num_complex::Complex64;
use std::borrow::Cow;
use std::ops::Range;

impl<T: Scalar> Nested<T> {
    /// Applies a likeness of the bases' errors to each column of `x`, and measures each part's
    /// share. The lists of the result are by part, as those of [`Nested::errors`].
    pub fn look_ahead(&self, x: ArrayView2<'_, T>) -> Result<Vec<LookAhead<T>>, Error> {
        check_length(&self.partition, x.nrows())?;
        Ok(x.axis_chunks_iter(Axis(1), lanes::<T>()).flat_map(|x| self.look_at_panel(x)).collect())
    }

    /// For each part, the mean of `weights` over the rows that its error reaches first. Those of the
    /// basis of a column cluster are taken to be the rows of its partners.
    pub fn mean_over_rows(&self, weights: ArrayView1<'_, f64>) -> Result<Vec<f64>, Error> {
        let (tree, found) = (self.partition.row_tree(), weights.len());
        if found != tree.order().len() {
            return Err(Error::LengthMismatch { expected: tree.order().len(), found });
        }
        let of_cluster = |own| {
            tree.indices(own).iter().map(|&i| weights[i]).sum::<f64>() / own.range().len() as f64
        };
        let means = Vec::from_iter(tree.clusters().iter().map(of_cluster));
        let over =
            |rows: &[usize]| rows.iter().map(|&k| means[k]).sum::<f64>() / rows.len().max(1) as f64;
        let of_basis = |(side, k): (usize, usize)| match side {
            ROWS if !self.partition.is_symmetric() => means[k],
            ROWS => means[k].max(over(self.sides[side].far.of(k))),
            _ => over(self.sides[side].far.of(k)),
        };
        Ok(self
            .own_bases()
            .map(of_basis)
            .chain(self.places.iter().map(|&own| over(self.partners(own))))
            .collect())
    }

    /// The look-ahead of as many vectors as fit a register, in one pass.
    fn look_at_panel(&self, x: ArrayView2<'_, T>) -> Vec<LookAhead<T>> {
        let (width, moments) = (width_for::<T>(x.ncols()), self.moments(COLUMNS, x));
        let mut fields = self.zeros(ROWS, width);
        self.couple(Direction::Plain, true, width, &moments, &mut fields);
        self.bases(ROWS).sweep_down(width, &mut fields);

        let mut of_fields = self.zeros(ROWS, width);
        let received = self.apply_ahead(ROWS, width, &fields, &mut of_fields);
        self.coefficients.give_back([fields]);
        let mut of_moments = self.zeros(COLUMNS, width);
        let mut sent = self.apply_ahead(COLUMNS, width, &moments, &mut of_moments);
        self.sweep_up(COLUMNS, width, &mut of_moments);
        self.couple(Direction::Plain, true, width, &of_moments, &mut of_fields);
        drop(of_moments);
        let mut products = Array2::zeros((self.partition.shape().0, x.ncols()).f());
        self.finish(ROWS, &mut of_fields, products.view_mut());
        self.coefficients.give_back([of_fields]);
        let mut of_terms = Vec::from_iter(
            (0..x.ncols())
                .map(|c| received.iter().chain(&sent).skip(c).step_by(width).sum::<f64>()),
        );
        self.team.sum(&mut of_terms);
        let squares = Vec::from_iter(
            products
                .columns()
                .into_iter()
                .map(|own| own.fold(0.0, |sum, y| sum + y.squared_modulus())),
        );
        if squares
            .iter()
            .enumerate()
            .any(|(c, square)| *square > UNEXPLAINED_RATIO.powi(2) * of_terms[c])
        {
            self.trace_back(&moments, (products.view(), &squares), &mut sent);
        }

        let sizes = squares_by_cluster(&moments, width, self.partition.column_tree());
        let of_strips = parallel::map(tasks(&(0..self.strips.len())), |task| {
            self.strip_sizes(task, width, &moments)
        })
        .concat();
        self.coefficients.give_back([moments]);
        parallel::map(0..x.ncols(), |c| {
            let is_symmetric = self.partition.is_symmetric();
            let term = |(side, k): (usize, usize)| match side {
                ROWS if is_symmetric => received[k * width + c] + sent[k * width + c],
                ROWS => received[k * width + c],
                _ => sent[k * width + c],
            };
            let size = |(side, k): (usize, usize)| {
                if side == COLUMNS || is_symmetric { sizes[[k, c]] } else { 0.0 }
            };
            LookAhead {
                product: products.column(c).to_owned(),
                squared_terms: self
                    .own_bases()
                    .map(term)
                    .chain(self.strips.iter().map(|_| 0.0))
                    .collect(),
                squared_sizes: self
                    .own_bases()
                    .map(size)
                    .chain(of_strips.iter().skip(c).step_by(width).copied())
                    .collect(),
                bias: Array1::zeros(0),
            }
        })
        .into_iter()
        .zip(sizes.columns())
        .map(|(own, sizes)| LookAhead { bias: self.bias(sizes), ..own })
        .collect()
    }

    /// Raises the squares of what each cluster has `sent` to those of its part along the `products`,
    /// which have these squared norms. That finds a basis whose sample has missed where it errs.
    fn trace_back(
        &self,
        moments: &[T],
        (products, squares): (ArrayView2<'_, T>, &[f64]),
        sent: &mut [f64],
    ) {
        let (width, bases) = (width_for::<T>(products.ncols()), self.bases(COLUMNS));
        let (mut errors, mut fields) = (self.zeros(COLUMNS, width), self.zeros(COLUMNS, width));
        self.apply_ahead(COLUMNS, width, moments, &mut errors);
        // For a product v and an error e of the moments, vᴴ·A·e is e times the fields of Aᵀ·conj(v).
        let tests = products.mapv(|own| if self.conjugates() { own } else { own.conj() });
        let direction =
            if self.partition.is_symmetric() { Direction::Plain } else { Direction::Transposed };
        self.couple(direction, true, width, &self.moments(ROWS, tests.view()), &mut fields);
        bases.sweep_down(width, &mut fields);
        self.mirror_all(&mut fields);
        for (k, sent) in sent.chunks_exact_mut(width).enumerate() {
            for (c, (sent, square)) in sent.iter_mut().zip(squares).enumerate() {
                let terms = bases
                    .range(k, true)
                    .map(|i| (errors[i * width + c] * fields[i * width + c]).widen());
                *sent =
                    sent.max(terms.sum::<Complex64>().norm_sqr() / square.max(f64::MIN_POSITIVE));
            }
        }
    }

    /// Writes the `errors` that the look-ahead of one `side` makes of these `coefficients`, which
    /// are fields for the rows and moments for the columns. Returns the squared norm of each
    /// cluster's term in the product, vector by vector. Each process does so for its own clusters.
    fn apply_ahead(
        &self,
        side: usize,
        width: usize,
        coefficients: &[T],
        errors: &mut [T],
    ) -> Vec<f64> {
        let bases = self.bases(side);
        let mut rest = &mut errors[bases.tree.order().len() * width..];
        let jobs = tasks(&(0..bases.bases.len())).map(|task| {
            let len = bases.range(task.end - 1, true).end - bases.range(task.start, true).start;
            (task, rest.split_off_mut(..len * width).unwrap_or_default())
        });
        let run = |(task, errors): (Range<usize>, &mut [T])| {
            let (first, mut sums) = (bases.range(task.start, true).start, vec![T::zero(); width]);
            let mut squares = vec![0.0; task.len() * width];
            for (k, squares) in
                task.zip(squares.chunks_exact_mut(width)).filter(|own| bases.share.is_own(own.0))
            {
                let (basis, range) = (bases.of(k), bases.range(k, true));
                let (own, errors) = (
                    &coefficients[wide(range.clone(), 0, width)],
                    &mut errors[wide(range, first, width)],
                );
                for (functional, function) in basis.ahead() {
                    let (read, written, unit) = if side == ROWS {
                        (functional, function, 1.0)
                    } else {
                        (function, functional, basis.reach())
                    };
                    let own = &own[own.len() - read.len() * width..];
                    let start = errors.len() - written.len() * width;
                    let [read, written] =
                        [read, written].map(|line| match side == COLUMNS && self.conjugates() {
                            true => Cow::Owned(line.iter().map(|value| value.conj()).collect()),
                            false => Cow::Borrowed(line),
                        });
                    sums.fill(T::zero());
                    row_product(width, &read, own, &mut sums);
                    column_product(width, &written, &sums, &mut errors[start..]);
                    squares
                        .iter_mut()
                        .zip(&sums)
                        .for_each(|(square, sum)| *square += unit * unit * sum.squared_modulus());
                }
            }
            squares
        };
        parallel::map(jobs, run).concat()
    }

    /// For some `strips`, and vector by vector: the number whose product with the square of the
    /// strip's rounding is the squared error of that.
    fn strip_sizes(&self, strips: Range<usize>, width: usize, moments: &[T]) -> Vec<f64> {
        let mut sizes = vec![0.0; strips.len() * width];
        for (index, sizes) in strips.zip(sizes.chunks_exact_mut(width)) {
            let (place, strip) = (self.places[index], &self.strips[index]);
            let own = self.bases(COLUMNS).range(place.cluster, place.is_far);
            add_squares(&moments[wide(own, 0, width)], sizes);
            if !self.partition.is_symmetric() {
                continue;
            }
            // In the mirror image, each row's rounding meets its own moment and reaches all columns.
            let columns = match place.is_far {
                true => self.bases(COLUMNS).of(place.cluster).exposures.iter().sum::<f32>().into(),
                false => strip.columns as f64,
            };
            let factor = columns / strip.squared_size.max(f64::MIN_POSITIVE);
            let mut scales = strip.scales.iter();
            for range in self.row_ranges(place) {
                for (values, scale) in
                    moments[wide(range, 0, width)].chunks_exact(width).zip(&mut scales)
                {
                    let factor = factor * scale.squared_modulus();
                    sizes
                        .iter_mut()
                        .zip(values)
                        .for_each(|(size, value)| *size += factor * value.squared_modulus());
                }
            }
        }
        sizes
    }

    /// [`LookAhead::bias`] for an x with these squared norms on the clusters.
    fn bias(&self, sizes: ArrayView1<'_, f64>) -> Array1<f64> {
        let (rows, columns) = (self.partition.row_tree(), self.partition.column_tree().clusters());
        let moduli = |k: usize| (columns[k].range().len() as f64 * sizes[k]).sqrt();
        let mut per_row = vec![0.0; rows.clusters().len()];
        for (&place, strip) in self.places.iter().zip(&self.strips).filter(|own| own.1.bias > 0.0) {
            for &k in self.partners(place) {
                per_row[k] += strip.bias * moduli(place.cluster);
                if self.partition.is_symmetric() {
                    per_row[place.cluster] += strip.bias * moduli(k);
                }
            }
        }
        self.team.sum(&mut per_row);
        by_row(rows, per_row)
    }
}
