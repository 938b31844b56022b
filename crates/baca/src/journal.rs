//! The record of one solve: its steps and its times.

use crate::inner::Systems;
use crate::matrix::Scaling;
use crate::{Progress, Scalar, Step};
use ndarray::{Array2, CowArray};
use std::time::{Duration, Instant};

/// Keeps the steps of the loop, and shows each to the caller.
pub(crate) struct Journal<'a, T> {
    pub history: Vec<Step>,
    /// Spent in step 2.
    pub solve_time: Duration,
    /// Spent in the other steps, which compute entries.
    pub assembly_time: Duration,
    /// When the work began that is not counted yet.
    since: Instant,
    /// The diagonal of S, which turns the systems' solutions into the caller's.
    scaling: &'a Scaling,
    progress: &'a mut dyn FnMut(&Progress<'_, T>),
    /// What the caller is shown while other systems stand in for its own.
    stand_in: Option<Array2<T>>,
}

impl<'a, T: Scalar> Journal<'a, T> {
    pub fn new(scaling: &'a Scaling, progress: &'a mut dyn FnMut(&Progress<'_, T>)) -> Self {
        let (history, solve_time, assembly_time) = Default::default();
        Self {
            history,
            solve_time,
            assembly_time,
            since: Instant::now(),
            scaling,
            progress,
            stand_in: None,
        }
    }

    /// The number of steps so far, which is the k of the current one.
    pub fn steps(&self) -> usize {
        self.history.len()
    }

    /// How many of the latest steps in a row have found the matrix indefinite.
    pub fn repairs(&self) -> usize {
        self.history.iter().rev().take_while(|step| step.indefinite).count()
    }

    /// Runs `work`, and counts its time as solving.
    pub fn timed_solve<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let (started, result) = (Instant::now(), work());
        self.since = Instant::now();
        self.solve_time += self.since - started;
        result
    }

    /// Runs `work` on other systems, and shows the caller these `systems` meanwhile.
    pub fn showing<R>(&mut self, systems: &Systems<T>, work: impl FnOnce(&mut Self) -> R) -> R {
        self.stand_in = Some(systems.solution(self.scaling));
        let result = work(self);
        self.stand_in = None;
        result
    }

    /// Ends a step, which has left these solutions.
    pub fn record(&mut self, step: Step, systems: &Systems<T>) {
        let step = Step { index: self.steps(), ..step };
        log::debug!("{step:?}");
        self.assembly_time += self.since.elapsed();
        let solution = self
            .stand_in
            .as_ref()
            .map_or_else(|| CowArray::from(systems.solution(self.scaling)), CowArray::from);
        (self.progress)(&Progress { step: &step, solution: solution.view() });
        self.history.push(step);
    }
}
