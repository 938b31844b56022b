"""The package within an interpreter: its lock, its signals, its exceptions and its forks."""

import doctest
import gc
import os
import pathlib
import re
import signal
import sys
import threading
import time
import weakref

import baca
import numpy as np
import pytest
from scipy.spatial.distance import cdist


class Mine(ValueError):
    pass


def failing_after(calls, function):
    left, error = iter(range(calls)), Mine("my --own message")

    def wrapped(*arguments):
        if next(left, None) is None:
            raise error
        return function(*arguments)

    return wrapped, error


@pytest.mark.parametrize(
    "call",
    [
        lambda own: baca.solve("sphere:2", dirichlet=lambda x, y, z: own(np.c_[x], [[0]])[:, 0]),
        lambda own: baca.solve("circle:99", robin=(1, lambda x, y: own(np.c_[x], [[0]])[:, 0])),
        lambda own: baca.HMatrix(np.arange(999), own),
        lambda own: baca.Solver(np.arange(999), own),
    ],
)
def test_an_exception_in_a_callback_comes_back_as_itself(call):
    function, error = failing_after(5, cdist)
    with pytest.raises(Mine) as caught:
        call(function)
    assert caught.value is error and str(error) == "my --own message"
    assert caught.traceback[-1].name == "wrapped"


def test_a_solver_outlives_an_exception_in_its_kernel(rng):
    points, b, is_broken = rng.random((600, 2)), rng.normal(size=600), []

    def kernel(x, y):
        if is_broken:
            raise KeyError("broken")
        return np.exp(-5 * cdist(x, y))

    solver = baca.Solver(points, baca.Function(kernel, symmetric=True), diagonal=0.1, tol=1e-8)
    is_broken.append(True)
    with pytest.raises(KeyError):
        solver.solve(b)
    is_broken.clear()
    x = solver.solve(b)
    assert np.linalg.norm(kernel(points, points) @ x + 0.1 * x - b) <= 1e-8 * np.linalg.norm(b)


def test_a_solver_in_a_cycle_is_freed_and_its_kernel_cannot_wait_for_it(tmp_path):
    class Model:
        solver = None

        def kernel(self, x, y):
            if self.solver:
                self.solver.save(tmp_path / "file")
            return np.exp(-cdist(x, y))

    model = Model()
    model.solver = baca.Solver(np.arange(200), model.kernel)
    with pytest.raises(RuntimeError, match="its own solver"):
        model.solver.solve(np.ones(200))
    model = weakref.ref(model)
    gc.collect()
    assert model() is None


def cloud(size, dimension):
    return np.random.default_rng(1).random((size, dimension))


def busy_seconds():
    """The processor time that this process takes in a fifth of a second."""
    before = time.process_time()
    time.sleep(0.2)
    return time.process_time() - before


# Each takes minutes if it is left alone. The signal comes from a thread of Python, so it is sent
# only if the work has released the interpreter's lock.
@pytest.mark.skipif(sys.platform == "win32", reason="it has no signals to send")
@pytest.mark.parametrize(
    "work",
    [
        lambda file: baca.capacitance("cube:1", accuracy=1e-9, tol=1e-12, csv=file),
        lambda _: baca.HMatrix(cloud(100_000, 6), baca.Gauss(0.5), tol=1e-12),
        lambda _: baca.HMatrix(cloud(100_000, 6), cdist, tol=1e-12),
        lambda _: baca.Solver(cloud(100_000, 6), baca.Gauss(0.5), tol=1e-12).solve(
            np.ones(100_000)
        ),
    ],
)
def test_ctrl_c_stops_the_work_and_writes_no_file(work, tmp_path):
    timer = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT])
    # A process in the background inherits a handler that ignores it.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            work(tmp_path / "matrix.csv")
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, earlier)
    assert any(busy_seconds() < 0.02 for _ in range(100)) and not list(tmp_path.iterdir())
    assert baca.capacitance("cube:1").converged


def test_a_callback_and_other_threads_may_call_the_package():
    def data(x, y, z):
        return baca.solve(
            "cube:1", dirichlet="z", points=np.c_[x, y, z] / 4 + 0.5, threads=1
        ).potential

    results = []
    work = lambda: results.append(
        baca.solve("sphere:0", dirichlet=data, points=[0, 0, 0.4], tol=1e-3, threads=1)
    )
    threads = [threading.Thread(target=work) for _ in range(3)]
    [own.start() for own in threads]
    [own.join() for own in threads]
    assert [own.potential[0] for own in results] == pytest.approx([0.6] * 3, abs=1e-3)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it cannot fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_makes_threads_of_its_own():
    expected = baca.capacitance("cube:2").matrix
    if not (child := os.fork()):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(60)
        try:
            os._exit(int(not np.array_equal(baca.capacitance("cube:2").matrix, expected)))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_the_examples_in_the_docstrings_run():
    objects = [baca, baca.solve, baca.HMatrix, baca.Solver]
    tests = [
        doctest.DocTestParser().get_doctest(own.__doc__, {}, own.__name__, None, 0)
        for own in objects
    ]
    results = [doctest.DocTestRunner().run(own) for own in tests]
    assert all(own.attempted and not own.failed for own in results)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/saving.md"])
def test_the_examples_in_the_docs_run(page, data, tmp_path, monkeypatch):
    text, names = (data.parent / page).read_text(encoding="utf-8"), {}
    monkeypatch.chdir(tmp_path)
    pathlib.Path("data").symlink_to(data)
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    for example in examples:
        exec(example, names)  # noqa: S102
    assert examples and len(list(tmp_path.iterdir())) > 1
