//! Functions that are asked for at many places at once. One that is called in an interpreter would
//! spend its time on the calls otherwise.

/// Writes one value for each of some places. A place is the number of a cell, and a point `P` of it.
pub(crate) type Batched<'a, P> = dyn Fn(&[(usize, P)], &mut [f64]) + Sync + 'a;

/// The [`Batched`] form of a function of one place.
pub(crate) fn one_by_one<P: Copy>(
    f: impl Fn(usize, P) -> f64 + Sync,
) -> impl Fn(&[(usize, P)], &mut [f64]) + Sync {
    move |places, values| {
        places.iter().zip(values).for_each(|(&(cell, point), value)| *value = f(cell, point));
    }
}
