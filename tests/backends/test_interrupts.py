"""Ctrl-C reaches the user's handler wherever it lands, and that handler is still in place afterwards."""

import ctypes
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import joblib
import numpy as np
import osqp
import pytest

import mocvx
from mocvx.backends import interrupts
from mocvx.backends import osqp as osqp_adapter

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sends POSIX signals, and reads C symbols")

LISTENERS = ["osqp", "ecos"]  # the libraries that install a handler of their own
SLOW_SIZE = 200  # a solve then lasts long enough for another thread to see it
PATIENCE = 60  # seconds; only a failing test waits this long


def installed_handler():
    """The address of the C function that handles SIGINT. ``signal.getsignal`` knows only what Python set."""
    read = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    return read(signal.SIGINT)


@pytest.fixture(autouse=True)
def default_handler():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def interrupted_solves(adapter, linear_program):
    """Solve again and again, until Ctrl-C has landed while the library's handler was installed."""

    def run(library):
        solver = adapter(library)
        ours = installed_handler()
        finished = threading.Event()

        def press():
            while not finished.wait(0.001):
                if installed_handler() != ours:
                    os.kill(os.getpid(), signal.SIGINT)
                    return

        presser = threading.Thread(target=press)
        presser.start()
        try:
            for _ in range(20):
                answer = solver(linear_program(SLOW_SIZE), np.inf)
                if not presser.is_alive():
                    return answer
            pytest.fail("The library never installed a handler.")
        finally:
            finished.set()
            presser.join()

    return run


@pytest.mark.parametrize("library", LISTENERS)
def test_an_interrupt_inside_a_library_is_raised(library, interrupted_solves):
    with pytest.raises(KeyboardInterrupt):
        interrupted_solves(library)


def test_osqps_status_is_enough_where_its_flag_is_hidden(interrupted_solves, monkeypatch):
    monkeypatch.setattr(interrupts, "flag_is_set", lambda *_: False)
    with pytest.raises(KeyboardInterrupt):
        for _ in range(3):  # a signal can come too late for the status
            interrupted_solves("osqp")


def test_ecoss_status_is_enough_where_its_flag_is_hidden(adapter, linear_program, monkeypatch):
    solver = adapter("ecos")
    monkeypatch.setattr(interrupts, "_c_function", lambda *_: None)
    monkeypatch.setattr("ecos.solve", lambda **_: {"info": {"exitFlag": -4}})
    with pytest.raises(KeyboardInterrupt):
        solver(linear_program(5), np.inf)


@pytest.mark.parametrize("library", LISTENERS)
def test_the_users_handler_is_called_and_the_solve_goes_on(library, interrupted_solves):
    calls = []
    signal.signal(signal.SIGINT, lambda *_: calls.append(1))
    assert interrupted_solves(library).error < 0.1
    assert calls == [1]


@pytest.mark.parametrize("library", LISTENERS)
def test_an_ignored_interrupt_stays_ignored(library, interrupted_solves):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    assert interrupted_solves(library).error < 0.1


@pytest.mark.parametrize("library", LISTENERS)
def test_an_interrupt_in_another_threads_solve_wakes_the_main_thread(library, interrupted_solves):
    pytest.importorskip(library)  # a skip in the other thread would not reach this one
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            solving = pool.submit(interrupted_solves, library)
            threading.Event().wait(PATIENCE)
        assert solving.result().error < 0.1


@pytest.mark.parametrize("library", LISTENERS)
def test_an_interrupt_that_the_status_omits_is_raised(library, adapter, linear_program, monkeypatch):
    """The library's own handler catches the signal, when the solve already has its status."""
    solver = adapter(library)
    if library == "osqp":
        owner = osqp.OSQP
        extension = ctypes.CDLL(osqp.OSQP(algebra="builtin").ext.__file__)
        listen, stop = extension.osqp_start_interrupt_listener, extension.osqp_end_interrupt_listener
    else:
        owner = pytest.importorskip("ecos")
        extension = ctypes.CDLL(sys.modules["_ecos"].__file__)
        listen, stop = extension.init_ctrlc, extension.remove_ctrlc
    real = owner.solve

    def solve(*arguments, **options):
        result = real(*arguments, **options)
        listen()
        signal.raise_signal(signal.SIGINT)
        stop()
        return result

    monkeypatch.setattr(owner, "solve", solve)
    with pytest.raises(KeyboardInterrupt):
        solver(linear_program(5), np.inf)


def test_osqp_forgets_an_interrupt_when_the_next_solve_runs_out_of_steps(interrupted_solves, monkeypatch):
    """OSQP would keep the status "interrupted", and the signal would be sent for ever."""
    monkeypatch.setattr(osqp_adapter, "FACE_TOLERANCE", 1e-300)
    calls = []

    def handler(*_):
        calls.append(1)
        assert len(calls) == 1

    signal.signal(signal.SIGINT, handler)
    interrupted_solves("osqp")
    assert calls == [1]


@pytest.mark.parametrize("library", ["clarabel", "highs"])
def test_the_other_libraries_leave_the_handler_alone(library, adapter, linear_program):
    ours = installed_handler()
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(adapter(library), linear_program(SLOW_SIZE), np.inf)
        while not solving.done():
            assert installed_handler() == ours
            time.sleep(0.001)
    assert solving.result().error < 1e-7


@pytest.mark.parametrize("libraries", [("osqp", "osqp"), ("ecos", "ecos"), ("osqp", "ecos")])
def test_solves_in_threads_leave_ctrl_c_working(libraries, adapter, linear_program):
    ours = installed_handler()
    solvers = [adapter(library) for library in libraries]
    programs = [linear_program(SLOW_SIZE), linear_program(SLOW_SIZE + 50)]
    with ThreadPoolExecutor(2) as pool:
        # The harmful order: the solve that starts second, and so saves the other's handler, also ends second.
        first = pool.submit(solvers[0], programs[0], np.inf)
        while installed_handler() == ours and not first.done():
            time.sleep(0.001)
        second = pool.submit(solvers[1], programs[1], np.inf)
    assert first.result().error < 0.1
    assert second.result().error < 0.1
    assert installed_handler() == ours


def test_joblibs_threads_leave_ctrl_c_working():
    rng = np.random.default_rng(0)
    x = cp.Variable(30)
    a, b = rng.normal(size=(2, 30, 30))
    problem = mocvx.Problem([cp.sum_squares(a @ x - 1), cp.norm1(b @ x - 1)])
    with joblib.parallel_config(backend="threading"):
        problem.solve_many(8, subproblem="osqp", max_iter=5, n_jobs=4)
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
