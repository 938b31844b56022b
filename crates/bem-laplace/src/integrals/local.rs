//! Expansions within a ball of the field of distant sources, in the harmonics of [`super::harmonics`].
//!
//! The field at c − z is Σ conj(Rₖˡ(z))·Lₖˡ. A multipole M at c − X adds Σ conj(Mₙᵐ)·Iₙ₊ₖᵐ⁺ˡ(X) to Lₖˡ.
//! That sum stops at one total degree.

use super::harmonics::{Multipole, Series, index};
use super::simd::{MAX_LANES, Pack, Points, dispatch};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

/// `C` fields within a ball. Lengths are in units of its radius.
pub(crate) struct Local<const C: usize>(Multipole<C>);

impl<const C: usize> Local<C> {
    /// Of no sources.
    pub fn new(centre: Vector, radius: f64, order: usize) -> Self {
        Self(Multipole::new(centre, radius, order))
    }

    /// The same fields about another centre, with no further error.
    pub fn moved(&self, centre: Vector, radius: f64) -> Self {
        let mut moved = Multipole::new(centre, radius, self.0.order);
        moved.add_shifted(&self.0, true);
        Self(moved)
    }

    /// Adds each of the `sources`, at least up to the degree beside it. They must be in falling order of that.
    pub fn add(&mut self, sources: &[(usize, &Multipole<C>)]) {
        dispatch(Translation { local: &mut self.0, sources });
    }

    /// The form for evaluation.
    pub fn into_series(self) -> Series<C> {
        Series::new(self.0, true)
    }
}

/// One source per lane.
struct Translation<'a, const C: usize> {
    local: &'a mut Multipole<C>,
    sources: &'a [(usize, &'a Multipole<C>)],
}

/// The real and the imaginary part.
type Pair<S> = [Pack<S>; 2];

/// Writes a term of order `m` ≥ 0 and its counterpart of order −m.
#[inline(always)]
fn set<S: Simd>(table: &mut [Pair<S>], n: usize, m: usize, [re, im]: Pair<S>) {
    table[n * n + n - m] = if m.is_multiple_of(2) { [re, im * -1.0] } else { [re * -1.0, im] };
    table[n * n + n + m] = [re, im];
}

/// Iₙᵐ of a unit vector.
#[inline(always)]
fn irregular<S: Simd>(Points([x, y, z]): Points<S>, order: usize, table: &mut [Pair<S>]) {
    let (mut re, mut im) = (x.constant(1.0), x.constant(0.0));
    for m in 0..=order {
        let (mut last, mut current) = (x.constant(0.0), x.constant(1.0));
        for n in m..=order {
            set(table, n, m, [re * current, im * current]);
            let earlier = last * -((n * n - m * m) as f64);
            (last, current) = (current, current.fma(z * (2 * n + 1) as f64, earlier));
        }
        let factor = (2 * m + 1) as f64;
        (re, im) = ((re * x - im * y) * factor, re.fma(y, im * x) * factor);
    }
}

/// Σ conj(Mₙᵐ)·Iₙ₊ₖᵐ⁺ˡ over n ≤ `degrees`, for l and l + 1 together, which hides the latency of the sums.
#[inline(always)]
fn correlate<S: Simd>(
    multipole: &[Pair<S>],
    irregular: &[Pair<S>],
    degrees: usize,
    (k, l): (usize, usize),
) -> [Pair<S>; 2] {
    let mut sums = [[multipole[0][0].constant(0.0); 4]; 2];
    for n in 0..=degrees {
        let (own, other) = (&multipole[n * n..][..=2 * n], &irregular[(n + k) * (n + k) + k + l..]);
        let mut first = other[0];
        for (&[re, im], &second) in own.iter().zip(&other[1..]) {
            for (sums, [a, b]) in sums.iter_mut().zip([first, second]) {
                *sums = [
                    re.fma(a, sums[0]),
                    im.fma(b, sums[1]),
                    re.fma(b, sums[2]),
                    im.fma(a, sums[3]),
                ];
            }
            first = second;
        }
    }
    let [a, b] = sums;
    [[a[0] + a[1], a[2] - a[3]], [b[0] + b[1], b[2] - b[3]]]
}

impl<const C: usize> WithSimd for Translation<'_, C> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { local, sources } = self;
        let Some(&(highest, _)) = sources.first() else { return };
        let (zero, lanes) = (Pack::<S>::splat(simd, 0.0), Pack::<S>::LANES);
        // One more, which `correlate` reads for the order past the last.
        let mut harmonics = vec![[zero; 2]; (highest + 1).pow(2) + 1];
        let (mut multipole, mut sums) =
            (harmonics.clone(), vec![[[zero; 2]; C]; index(highest + 1, 0)]);
        for batch in sources.chunks(lanes) {
            let order = batch[0].0;
            let (mut places, mut terms) =
                ([[0.0; MAX_LANES]; 5], [&batch[0].1.terms[..]; MAX_LANES]);
            for lane in 0..lanes {
                let source = batch[lane.min(batch.len() - 1)].1;
                let (Vector([x, y, z]), counts) =
                    (local.centre - source.centre, lane < batch.len());
                for (place, value) in places.iter_mut().zip([x, y, z, source.radius, counts.into()])
                {
                    place[lane] = value;
                }
                terms[lane] = &source.terms;
            }
            let load = |part: usize| Pack::load(simd, &places[part], 0);
            let offset = Points([load(0), load(1), load(2)]);
            let inverse = zero.constant(1.0) / offset.dot(offset).sqrt();
            irregular(Points([zero; 3]).plus(inverse, offset), order, &mut harmonics);

            for field in 0..C {
                let (mut factor, ratio) = (load(4) * inverse, load(3) * inverse);
                for n in 0..=order {
                    for m in 0..=n {
                        let mut parts = [[0.0; MAX_LANES]; 2];
                        for lane in 0..lanes {
                            let term = terms[lane][index(n, m)][field];
                            (parts[0][lane], parts[1][lane]) = (term.re, term.im);
                        }
                        let (re, im) =
                            (Pack::load(simd, &parts[0], 0), Pack::load(simd, &parts[1], 0));
                        set(&mut multipole, n, m, [re * factor, im * factor]);
                    }
                    factor = factor * ratio;
                }
                let (mut factor, ratio) = (zero.constant(1.0), inverse * local.radius);
                for k in 0..=order {
                    for l in (0..=k).step_by(2) {
                        let terms = correlate(&multipole, &harmonics, order - k, (k, l));
                        for (sum, [re, im]) in sums[index(k, l)..=index(k, k)].iter_mut().zip(terms)
                        {
                            sum[field] =
                                [re.fma(factor, sum[field][0]), im.fma(factor, sum[field][1])];
                        }
                    }
                    factor = factor * ratio;
                }
            }
        }
        for (term, [re, im]) in local.terms.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            *term += Complex64::new(re.sum(), im.sum());
        }
    }
}
