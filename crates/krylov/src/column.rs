//! One right-hand side, as a state that waits for products. It decides when to stop, and its
//! [`Steps`] how to go on.

use crate::scalar::Parts;
use crate::tuning::{LEAST_CORRECTION, LEAST_PROGRESS};
use crate::vector::{epsilon, magnitude, norm};
use crate::{Iterate, Options, Report, Scalar, Stop, Watch};
use ndarray::{ArrayView1, Zip, aview_mut1, aview1};

/// What a method asks for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Next {
    /// M⁻¹ times [`Steps::unpreconditioned`].
    Precondition,
    /// A times [`Steps::direction`].
    Product,
    /// A verdict on x, whose residual it has brought up to date.
    Judge,
    /// The true residual of x, and a new start from there.
    Restart,
    /// As [`Next::Restart`], but x need not have improved since the last one.
    SetAside,
    /// An end of the solve, for this reason.
    Fail(Stop),
}

/// The steps of one method. It is not exported, which seals [`Method`](crate::Method).
pub trait Steps<T>: Clone + Send + Sync {
    /// Goes on after x has been judged. With `is_restart`, the method must forget its recurrence.
    fn resume(&mut self, state: &mut State<T>, is_restart: bool) -> Next;
    fn unpreconditioned<'a>(&'a self, state: &'a State<T>) -> &'a [T];
    fn take_preconditioned(&mut self, z: &[T], state: &mut State<T>) -> Next;
    fn direction(&self) -> &[T];
    fn take_product(&mut self, image: &[T], state: &mut State<T>) -> Next;
    /// Instead of the product that it waits for, starts to bring x up to date if that lags behind.
    fn wind_up(&mut self, _state: &mut State<T>) -> Option<Next> {
        None
    }
}

/// The part of a solve's state that all methods share.
#[derive(Debug, Clone)]
pub struct State<T> {
    pub x: Vec<T>,
    /// b − A·x divided by `scale`, so that no square of it overflows.
    pub residual: Vec<T>,
    /// The magnitude of b.
    pub scale: f64,
    pub b_norm: f64,
    /// A relative residual at which a recurrence has done its work.
    pub goal: f64,
    pub iterations: usize,
    pub max_iterations: usize,
    pub history: Vec<f64>,
    /// A lower bound on the norm of the preconditioned operator.
    pub operator_norm: f64,
    /// Whether the Krylov space has met a null vector, to rounding.
    pub seems_singular: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    Judge {
        is_recomputed: bool,
    },
    Precondition,
    Product,
    /// Waits for A·x. With a stop reason, that ends the solve.
    Recompute(Option<Stop>),
    Done(Report),
}

/// An iterate with its relative residual.
#[derive(Debug, Clone)]
struct Kept<T>(Vec<T>, f64);

impl<T: Copy> Kept<T> {
    fn keep(&mut self, x: &Vec<T>, residual: f64) {
        self.0.clone_from(x);
        self.1 = residual;
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Column<T, M> {
    pub phase: Phase,
    pub method: M,
    pub state: State<T>,
    /// The iterate with the smallest residual by the recurrence.
    best: Kept<T>,
    /// The iterate with the smallest residual among those where it was recomputed.
    confirmed: Kept<T>,
    /// What the next recomputed residual must stay below.
    progress: f64,
    /// Why it must end at the next chance, if it has been told to.
    halt: Option<Stop>,
    /// Whether the caller has set the limit of iterations.
    is_limited: bool,
}

impl<T: Scalar, M: Steps<T>> Column<T, M> {
    pub fn new(method: M) -> Self {
        let state = State {
            x: Vec::new(),
            residual: Vec::new(),
            scale: 0.0,
            b_norm: 0.0,
            goal: 0.0,
            iterations: 0,
            max_iterations: 0,
            history: Vec::new(),
            operator_norm: 0.0,
            seems_singular: false,
        };
        let [best, confirmed] = [const { Kept(Vec::new(), f64::INFINITY) }; 2];
        let (phase, halt) = (Phase::Product, None);
        Self { phase, method, state, best, confirmed, progress: 0.0, halt, is_limited: false }
    }

    pub fn start(&mut self, b: ArrayView1<'_, T>, x: ArrayView1<'_, T>, options: &Options) {
        let (state, scale) = (&mut self.state, magnitude(b));
        let inverse = if scale > 0.0 { scale.recip() } else { 0.0 };
        state.residual.clear();
        state.residual.resize(b.len(), T::zero());
        aview_mut1(&mut state.residual).zip_mut_with(&b, |r, b| *r = b.times(inverse));
        state.x.clear();
        state.x.resize(x.len(), T::zero());
        if scale > 0.0 {
            aview_mut1(&mut state.x).assign(&x);
        }
        state.history.clear();
        (state.scale, state.b_norm) = (scale, norm(&state.residual).max(f64::MIN_POSITIVE));
        state.goal = options.tolerance.max(0.5 * epsilon::<T>());
        state.max_iterations = options.max_iterations.unwrap_or(10 * b.len() + 100);
        (self.halt, self.is_limited) = (None, options.max_iterations.is_some());
        (state.iterations, state.operator_norm, state.seems_singular) = (0, 0.0, false);
        self.best.keep(&state.x, f64::INFINITY);
        (self.confirmed.1, self.progress) = (f64::INFINITY, f64::INFINITY);
        let is_zero = state.x.iter().all(T::is_zero);
        self.phase =
            if is_zero { Phase::Judge { is_recomputed: true } } else { Phase::Recompute(None) };
    }

    /// Decides whether to stop, if a new iterate is waiting. `watch` sees each that has not
    /// converged.
    pub fn judge(&mut self, tolerance: f64, watch: &mut dyn Watch<T>) {
        let Phase::Judge { is_recomputed } = self.phase else { return };
        let (residual, iteration) = (self.relative_residual(), self.state.iterations);
        if !is_recomputed && residual <= self.state.goal {
            // The recurrence drifts from the true residual, so a small value must be confirmed.
            self.progress = self.progress.min(LEAST_CORRECTION * self.confirmed.1);
            return self.phase = Phase::Recompute(None);
        }
        if !residual.is_finite() {
            return self.give_up(Stop::NotFinite);
        }
        self.state.history.truncate(iteration);
        self.state.history.push(residual);
        if residual <= tolerance {
            return self.finish(Stop::Converged, residual);
        }
        if watch.accepts(&Iterate { iteration, x: aview1(&self.state.x), residual }) {
            return self.finish(Stop::Accepted, residual);
        }
        if is_recomputed || residual <= self.best.1 {
            self.best.keep(&self.state.x, residual);
        }
        let is_at_limit = iteration >= self.state.max_iterations;
        // Along a null vector, rounding can feign a little progress at every restart.
        let is_creeping = self.state.seems_singular && !self.is_limited;
        let cause = if is_creeping { Stop::Singular } else { Stop::IterationLimit };
        let limit = self.halt.or(is_at_limit.then_some(cause));
        if is_recomputed {
            if residual > self.progress && limit.is_none() {
                let is_singular = self.state.seems_singular;
                return self.conclude(if is_singular { Stop::Singular } else { Stop::Stagnated });
            }
            if residual < self.confirmed.1 {
                self.confirmed.keep(&self.state.x, residual);
            }
            self.progress = LEAST_PROGRESS * residual;
        }
        if let Some(stop) = limit {
            return self.give_up(stop);
        }
        let next = self.method.resume(&mut self.state, is_recomputed);
        self.go(next);
    }

    /// Ends the solve for this reason, without another iteration.
    pub fn halt(&mut self, stop: Stop) {
        self.halt = Some(stop);
        if self.phase == Phase::Product {
            let next = self.method.wind_up(&mut self.state).unwrap_or(Next::Fail(stop));
            self.go(next);
        }
    }

    /// The vector whose product with M⁻¹ it waits for.
    pub fn unpreconditioned(&self) -> Option<&[T]> {
        (self.phase == Phase::Precondition).then(|| self.method.unpreconditioned(&self.state))
    }

    pub fn take_preconditioned(&mut self, z: &[T]) {
        let next = self.method.take_preconditioned(z, &mut self.state);
        self.go(next);
    }

    /// The vector whose product with A it waits for.
    pub fn operand(&self) -> Option<&[T]> {
        match self.phase {
            Phase::Product => Some(self.method.direction()),
            Phase::Recompute(_) => Some(&self.state.x),
            _ => None,
        }
    }

    pub fn take_product(&mut self, image: &[T], b: ArrayView1<'_, T>) {
        let Phase::Recompute(stop) = self.phase else {
            let next = self.method.take_product(image, &mut self.state);
            return self.go(next);
        };
        let (inverse, rows) = (1.0 / self.state.scale, Zip::from(&mut self.state.residual[..]));
        rows.and(b).and(image).for_each(|r, &b, &image| *r = (b - image).times(inverse));
        match stop {
            Some(stop) => self.conclude(stop),
            None => self.phase = Phase::Judge { is_recomputed: true },
        }
    }

    fn relative_residual(&self) -> f64 {
        norm(&self.state.residual) / self.state.b_norm
    }

    fn go(&mut self, next: Next) {
        self.phase = match next {
            Next::Precondition => Phase::Precondition,
            Next::Product => Phase::Product,
            Next::Judge => Phase::Judge { is_recomputed: false },
            Next::Restart => Phase::Recompute(None),
            Next::SetAside => {
                self.progress = f64::INFINITY;
                Phase::Recompute(None)
            }
            Next::Fail(stop) => return self.give_up(stop),
        };
    }

    /// Goes back to the best iterate, and ends once its residual has been recomputed.
    fn give_up(&mut self, stop: Stop) {
        self.state.x.copy_from_slice(&self.best.0);
        self.phase = Phase::Recompute(Some(stop));
        if stop == Stop::NotFinite {
            self.finish(stop, self.best.1);
        }
    }

    /// Ends with the iterate whose residual has just been recomputed, unless an earlier one was
    /// better.
    fn conclude(&mut self, stop: Stop) {
        let residual = self.relative_residual();
        if residual <= self.confirmed.1 || self.confirmed.1 == f64::INFINITY {
            return self.finish(stop, residual);
        }
        self.state.x.copy_from_slice(&self.confirmed.0);
        (self.confirmed.1, self.phase) = (f64::INFINITY, Phase::Recompute(Some(stop)));
    }

    fn finish(&mut self, stop: Stop, residual: f64) {
        self.phase = Phase::Done(Report { stop, iterations: self.state.iterations, residual });
    }
}
