//! Products with one stored block, in SIMD chosen at run time.
//!
//! Each adds A·x to y and, while A is in the cache, Aᵀ times the mirror's x to the mirror's y. As
//! with indexing, lengths that do not fit panic. With one vector they also fetch the memory that follows,
//! so blocks are best laid out in the order of their use.

use crate::Scalar;
use crate::half::{Form, Halved};
use crate::lookout::Lookout;
pub use crate::survey::{add_squares, norm, squared_norm};
use crate::sweep::{Columns, GROUP, sweep};
use crate::values::Values;
use crate::{abreast, single};
use pulp::{Arch, Simd, WithSimd};

/// What a block is multiplied with.
#[derive(Debug)]
pub struct Vectors<'a, T> {
    /// 1, or [`lanes`] for that many vectors at once, with the components of one index adjacent.
    pub width: usize,
    /// The width times as long as A has columns.
    pub x: &'a [T],
    /// The width times as long as A has rows.
    pub y: &'a mut [T],
    /// For the transposed product, if that is wanted too.
    pub mirror: Option<Mirror<'a, T>>,
}

impl<'a, T> Vectors<'a, T> {
    /// One vector, and no mirror.
    pub fn new(x: &'a [T], y: &'a mut [T]) -> Self {
        Self { width: 1, x, y, mirror: None }
    }
}

impl<T: Scalar> Vectors<'_, T> {
    /// Of the matrix that they fit.
    #[inline]
    pub fn shape(&self) -> (usize, usize) {
        if self.width == 1 {
            return (self.y.len(), self.x.len());
        }
        assert_eq!(self.width, lanes::<T>());
        (self.y.len() / self.width, self.x.len() / self.width)
    }
}

/// The vectors of the transposed product.
#[derive(Debug)]
pub struct Mirror<'a, T> {
    /// As long as the other y.
    pub x: &'a [T],
    /// As long as the other x.
    pub y: &'a mut [T],
}

/// The number of scalars in a SIMD register of this machine.
pub fn lanes<T: Scalar>() -> usize {
    struct Lanes<T>(std::marker::PhantomData<T>);
    impl<T: Scalar> WithSimd for Lanes<T> {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            size_of::<T::Pack<S>>() / size_of::<T>()
        }
    }
    Arch::new().dispatch(Lanes::<T>(std::marker::PhantomData))
}

/// A is stored column by column.
pub fn dense_product<T: Scalar>(a: &[T], mut vectors: Vectors<'_, T>) {
    let (rows, columns) = vectors.shape();
    assert_eq!(a.len(), rows * columns);
    match vectors.width {
        1 => Arch::new().dispatch(Dense(a, &mut vectors)),
        _ => Arch::new().dispatch(DenseAbreast(a, &mut vectors)),
    }
}

/// A is an upper triangle, stored column by column. The mirror leaves out the diagonal.
pub fn triangle_product<T: Scalar>(a: &[T], mut vectors: Vectors<'_, T>) {
    let (rows, columns) = vectors.shape();
    assert_eq!((2 * a.len(), rows), (columns * (columns + 1), columns));
    Arch::new().dispatch(Triangle(a, &mut vectors));
}

/// A = Σ uₗvₗᵀ is stored as u₁ v₁ u₂ v₂ …, as in [`LowRank::crosses`](crate::LowRank::crosses).
pub fn low_rank_product<T: Scalar>(a: &[T], mut vectors: Vectors<'_, T>) {
    let (rows, columns) = vectors.shape();
    let rank = a.len() / (rows + columns).max(1);
    assert_eq!(a.len(), rank * (rows + columns));
    match vectors.width {
        1 => Arch::new().dispatch(Crosses((a, rank), &mut vectors)),
        _ => Arch::new().dispatch(CrossesAbreast((a, rank), &mut vectors)),
    }
}

/// A has this `form`, in half the bits. Many vectors need `room` for it in the full width.
pub fn halved_product<T: Scalar>(
    a: Halved<'_, T>,
    form: Form,
    mut vectors: Vectors<'_, T>,
    room: &mut Vec<T>,
) {
    let (Form::Dense { rows, columns } | Form::Crosses { rows, columns }) = form;
    assert_eq!((rows, columns), vectors.shape());
    let len = a.integers.len();
    if vectors.width > 1 {
        room.resize(room.len().max(len), T::zero());
        a.widen(form, &mut room[..len]);
    }
    match (form, vectors.width) {
        (Form::Dense { .. }, 1) => Arch::new().dispatch(Dense(a, &mut vectors)),
        (Form::Crosses { .. }, 1) => {
            Arch::new().dispatch(Crosses((a, a.scales.len()), &mut vectors))
        }
        (Form::Dense { .. }, _) => dense_product(&room[..len], vectors),
        (Form::Crosses { .. }, _) => low_rank_product(&room[..len], vectors),
    }
}

/// A kernel for [`Arch::dispatch`], with the type of its matrix, its names for the arguments, and its work.
macro_rules! kernel {
    ($name:ident<$($values:ident)?>: $matrix:ty, |$simd:ident, $a:ident, $vectors:ident| $work:expr) => {
        // By reference, since a copy would wait for the stores that have just made them.
        struct $name<'a, 'v, T, A>(A, &'a mut Vectors<'v, T>);

        impl<T: Scalar $(, $values: Values<T>)?> WithSimd for $name<'_, '_, T, $matrix> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, $simd: S) {
                let Self($a, $vectors) = self;
                $work
            }
        }
    };
}

kernel!(Dense<A>: A, |simd, a, v| single::dense(simd, a, (v.x, &mut *v.y), v.mirror.take()));
kernel!(Crosses<A>: (A, usize), |simd, a, v| single::low_rank(simd, a, (v.x, &mut *v.y), v.mirror.take()));
kernel!(DenseAbreast<>: &[T], |simd, a, v| abreast::dense(simd, a, (v.x, &mut *v.y), v.mirror.take()));
kernel!(CrossesAbreast<>: (&[T], usize), |simd, a, v| abreast::low_rank(simd, a, (v.x, &mut *v.y), v.mirror.take()));
kernel!(Triangle<>: &[T], |simd, a, v| match v.width {
    1 => single::triangle(simd, a, (v.x, &mut *v.y), v.mirror.take()),
    _ => abreast::triangle(simd, a, (v.x, &mut *v.y), v.mirror.take()),
});

/// `line` −= Σₗ crossₗ[`coefficient`] · crossₗ[`offset`..], for crosses `stride` apart.
pub(crate) fn subtract_crosses<T: Scalar>(
    crosses: &[T],
    stride: usize,
    (offset, coefficient): (usize, usize),
    line: &mut [T],
) {
    struct Subtract<'a, T>(&'a [T], [usize; 3], &'a mut [T]);

    impl<T: Scalar> WithSimd for Subtract<'_, T> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(values, [stride, offset, coefficient], line) = self;
            let (off, mut start) = (&mut Lookout::off(), 0);
            while start < values.len() {
                let (columns, weight) =
                    (Columns { values, start: start + offset, stride }, start + coefficient);
                if start + GROUP * stride <= values.len() {
                    let weights = [0, 1, 2, 3].map(|k| -values[weight + k * stride]);
                    sweep::<T, S, _, GROUP, false, true, false>(
                        (simd, off),
                        columns,
                        &[],
                        weights,
                        line,
                    );
                    start += GROUP * stride;
                } else {
                    sweep::<T, S, _, 1, false, true, false>(
                        (simd, off),
                        columns,
                        &[],
                        [-values[weight]],
                        line,
                    );
                    start += stride;
                }
            }
        }
    }
    Arch::new().dispatch(Subtract(crosses, [stride, offset, coefficient], line));
}

/// Σₗ (uₗᵀu)(vₗᵀv).
pub(crate) fn overlap<T: Scalar>(crosses: &[T], u: &[T], v: &[T]) -> T {
    struct Overlap<'a, T>([&'a [T]; 3]);

    impl<T: Scalar> WithSimd for Overlap<'_, T> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> T {
            let (Self([values, u, v]), mut sum, off) = (self, T::zero(), &mut Lookout::off());
            let (stride, mut first) = (u.len() + v.len(), 0);
            while first < values.len() {
                let (is_group, mut terms) =
                    (first + GROUP * stride <= values.len(), [T::one(); GROUP]);
                for (start, x) in [(first, u), (first + u.len(), v)] {
                    let (own, columns) = ((simd, &mut *off), Columns { values, start, stride });
                    let mut dots = [T::zero(); GROUP];
                    match is_group {
                        true => {
                            dots = sweep::<T, S, _, GROUP, true, false, false>(
                                own,
                                columns,
                                x,
                                dots,
                                &mut [],
                            )
                        }
                        false => {
                            [dots[0]] = sweep::<T, S, _, 1, true, false, false>(
                                own,
                                columns,
                                x,
                                [dots[0]],
                                &mut [],
                            )
                        }
                    }
                    (0..GROUP).for_each(|k| terms[k] *= dots[k]);
                }
                terms.into_iter().for_each(|term| sum += term);
                first += if is_group { GROUP * stride } else { stride };
            }
            sum
        }
    }
    Arch::new().dispatch(Overlap([crosses, u, v]))
}
