//! Work without the interpreter's lock, which Ctrl-C or a failing callback can stop.
//!
//! Each call has a pool of threads to itself, while the caller's thread waits and looks for signals. So
//! the threads know their call, and a callback may itself call the package.

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How often the waiting thread looks for signals.
const POLL: Duration = Duration::from_millis(30);
/// How long it then waits for the work to stop. A phase that takes longer ends in the background.
const GRACE: Duration = Duration::from_millis(500);

/// What the threads of a call share with the one that waits.
#[derive(Default)]
struct Call {
    should_stop: AtomicBool,
    /// The first exception of a callback.
    failure: Mutex<Option<PyErr>>,
    notes: Mutex<Vec<String>>,
}

thread_local! {
    static CALL: OnceCell<Arc<Call>> = const { OnceCell::new() };
}

fn with_call<R>(action: impl FnOnce(&Call) -> R) -> Option<R> {
    CALL.with(|own| own.get().map(|call| action(call)))
}

/// No lock of this crate guards what a panic could leave half changed, but that of a solver.
fn lock<V>(mutex: &Mutex<V>) -> MutexGuard<'_, V> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether the call of this thread must end.
pub fn should_stop() -> bool {
    with_call(|call| call.should_stop.load(Relaxed)).unwrap_or(false)
}

/// What a `callback` gives, unless the call must end. An exception ends it, and reaches its caller.
pub fn call_back<R>(callback: impl FnOnce(Python<'_>) -> PyResult<R>) -> Option<R> {
    // It is asked again with the lock, since another thread's callback may have failed meanwhile.
    let guarded = |py: Python<'_>| {
        let result = (!should_stop()).then(|| callback(py))?;
        let keep = |error| {
            with_call(|call| {
                lock(&call.failure).get_or_insert(error);
                call.should_stop.store(true, Relaxed);
            })
        };
        result.map_err(keep).ok()
    };
    if should_stop() { None } else { Python::try_attach(guarded)? }
}

struct Crew {
    pool: ThreadPool,
    call: Arc<Call>,
    /// The number of threads that was asked for, and the process. A forked one has none of the threads.
    key: (usize, u32),
}

static IDLE: Mutex<Vec<Crew>> = Mutex::new(Vec::new());

impl Crew {
    /// One with so many `threads`, or for 0 with one for each core.
    fn hire(threads: usize) -> PyResult<Self> {
        let (key, mut idle) = ((threads, std::process::id()), lock(&IDLE));
        if let Some(place) = idle.iter().position(|own| own.key == key) {
            return Ok(idle.swap_remove(place));
        }
        let call = Arc::<Call>::default();
        let shared = call.clone();
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        let pool =
            builder.start_handler(move |_| CALL.with(|own| _ = own.set(shared.clone()))).build();
        let pool = pool.map_err(|error| PyValueError::new_err(format!("bad threads: {error}")))?;
        Ok(Self { pool, call, key })
    }
}

/// Does some `work` on so many `threads`. What the libraries warn of meanwhile goes to `baca._notes`.
pub fn run<R: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> PyResult<R> + Send + 'static,
) -> PyResult<R> {
    run_with_grace(py, (threads, GRACE), work)
}

/// As [`run`], but even after Ctrl-C it waits for the end. So no file changes once it has returned.
pub fn save(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> PyResult<()> + Send + 'static,
) -> PyResult<()> {
    run_with_grace(py, (threads, Duration::MAX), work)
}

fn run_with_grace<R: Send + 'static>(
    py: Python<'_>,
    (threads, grace): (usize, Duration),
    work: impl FnOnce() -> PyResult<R> + Send + 'static,
) -> PyResult<R> {
    let (crew, (sender, receiver)) = (Crew::hire(threads)?, channel());
    crew.pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
    let receiver = Mutex::new(receiver);
    let wait = |time| py.detach(|| lock(&receiver).recv_timeout(time));
    let outcome = loop {
        match wait(POLL) {
            Err(RecvTimeoutError::Timeout) => {}
            ended => break ended.ok().and_then(Result::ok),
        }
        if let Err(signal) = py.check_signals() {
            crew.call.should_stop.store(true, Relaxed);
            let _ = wait(grace);
            return Err(signal);
        }
    };
    if let Some(failure) = lock(&crew.call.failure).take() {
        return Err(failure);
    }
    let notes = std::mem::take(&mut *lock(&crew.call.notes));
    lock(&IDLE).push(crew);
    if !notes.is_empty() {
        py.import("baca._notes")?.call_method1("tell", (notes,))?;
    }
    outcome.unwrap_or_else(|| {
        Err(PyRuntimeError::new_err("baca has panicked, which is a fault of its own"))
    })
}

/// Makes the libraries' warnings the notes of their call.
pub fn collect_notes() {
    struct Notes;
    impl log::Log for Notes {
        fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
            // The package judges its factorisations itself, and a solver's first tries are no news.
            metadata.level() <= log::Level::Warn
                && !metadata.target().starts_with("hmat::arithmetic")
        }

        fn log(&self, record: &log::Record<'_>) {
            if self.enabled(record.metadata()) {
                with_call(|call| lock(&call.notes).push(record.args().to_string()));
            }
        }

        fn flush(&self) {}
    }
    if log::set_logger(&Notes).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}
