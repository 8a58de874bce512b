"""mocvx inside someone else's program: forks, signal handlers that raise, and threads."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
from functools import partial

import cvxpy as cp
import numpy as np
import pytest

import mocvx
from mocvx import crew
from mocvx.backends.program import Program
from mocvx.clock import Clock
from mocvx.signals import is_from_a_signal
from mocvx.threads import Threads

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")

HANG = 120  # seconds, which only a hang takes
MODELS = """
import multiprocessing, os, signal, sys, threading, warnings
import cvxpy as cp, numpy as np, mocvx

def linear():
    rng, x = np.random.default_rng(0), cp.Variable(20, nonneg=True)
    objectives = [cp.Maximize(row @ x) for row in rng.random((2, 20))]
    return mocvx.Problem(objectives, [rng.random((10, 20)) @ x <= 1]).front(3)

def integer():
    b = cp.Variable(3, boolean=True)
    return mocvx.Problem([b @ [-1, -2, -3], b @ [-3, -2, -1]], [cp.sum(b) <= 1]).front(3)

def quadratic_integer():
    z = cp.Variable(integer=True, bounds=[0, 3])
    return mocvx.Problem([cp.square(z), cp.square(z - 2)]).front(3)

def by_osqp(n_jobs=1):
    x = cp.Variable(3)
    problem = mocvx.Problem([cp.sum_squares(x - 1), cp.sum_squares(x)])
    return problem.solve_many(4, subproblem="osqp", n_jobs=n_jobs)[0]

def by_workers():
    return by_osqp(n_jobs=2)

def nonconvex():
    x = cp.Variable(2, bounds=[0, 2])
    return mocvx.Problem([x[0], x[1]], [cp.sum_squares(x) >= 1]).front(3)

def status(solve):
    return str(solve().status)
"""


def printed_by(script, prelude=MODELS):
    """Both outputs of a new Python that runs the script."""
    command = [sys.executable, "-c", prelude + textwrap.dedent(script)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            return process.communicate(timeout=HANG)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise


def test_a_forked_child_solves_whatever_its_parent_was_doing():
    output = printed_by(
        """
        from concurrent.futures import ProcessPoolExecutor
        from functools import cached_property
        from mocvx.backends.interrupts import solve_or_pass_on
        from mocvx.model.model import Model
        from mocvx.process import no_warnings

        warnings.filterwarnings("ignore", ".*fork")
        z = cp.Variable(2, integer=True)
        cp.Problem(cp.Minimize(cp.sum(z)), [z >= 0.5]).solve("HIGHS", threads=2)
        by_workers()

        def count_filters():
            return len(warnings.filters)

        def stay_in_a_solve():
            for member in vars(Model).values():
                if isinstance(member, cached_property) and hasattr(member, "lock"):
                    member.lock.acquire()
            with no_warnings:
                is_inside.set()
                threading.Event().wait()

        filters, is_inside = count_filters(), threading.Event()
        threading.Thread(target=solve_or_pass_on, args=(stay_in_a_solve, bool), daemon=True).start()
        is_inside.wait()
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            print(pool.submit(count_filters).result() - filters)
            print(*pool.map(status, [linear, integer, by_osqp, by_workers]))
        """
    )
    assert output.split() == ["0", *["optimal"] * 4]


def test_a_thread_that_outlives_the_main_one_solves_every_family():
    output = printed_by(
        """
        def work():
            threading.main_thread().join()
            print(*map(status, [integer, quadratic_integer, linear, by_workers, nonconvex]))
            print(len(linear().to_pandas()))

        threading.Thread(target=work).start()
        """
    )
    assert output.split() == [*["optimal"] * 4, "critical", "3"]


def test_mocvx_can_be_imported_after_the_main_thread_has_ended():
    script = f"""
        import threading

        def work():
            threading.main_thread().join()
            exec({MODELS!r}, globals())
            print(status(integer), status(by_workers))

        threading.Thread(target=work).start()
        """
    assert printed_by(script, prelude="import cvxpy").split() == ["optimal"] * 2


class GaveUp(RuntimeError):
    pass


def give_up(number, frame):
    raise GaveUp


@pytest.fixture
def send_signal():
    """Gives a function that sends the main thread a signal, whose handler raises."""
    previous = signal.signal(signal.SIGUSR1, give_up)
    yield partial(signal.pthread_kill, threading.main_thread().ident, signal.SIGUSR1)
    signal.signal(signal.SIGUSR1, previous)


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name == "mocvx"]


@pytest.mark.parametrize("solver", ["HIGHS", "SCIP"])
def test_a_handlers_exception_stops_an_integer_solve_that_would_never_end(solver, send_signal):
    """Cornuéjols and Dawande's market split, which no branch and bound solves at this size."""
    shares, x = np.random.default_rng(0).integers(0, 100, (7, 60)), cp.Variable(60, boolean=True)
    problem = mocvx.Problem([cp.norm1(shares @ x - shares.sum(axis=1) // 2), cp.sum(x)])
    timer = threading.Timer(0.5, send_signal)
    timer.start()
    with pytest.raises(GaveUp):
        problem.front(integer_solver=solver)
    assert not our_threads()


def test_a_handlers_exception_stops_the_threads_and_drops_their_other_jobs(send_signal, monkeypatch):
    monkeypatch.setattr("mocvx.threads.cores", lambda: 2)
    clock, begun = Clock(HANG), []

    def work(job):
        begun.append(job)
        if job == 0:
            send_signal()
        while not clock.expired:
            threading.Event().wait(0.01)
        threading.Event().wait(0.05)

    with pytest.raises(GaveUp):
        Threads(True, clock).map(work, range(50), nanoseconds=1e12)
    assert clock.interrupted and len(begun) < 50


def test_a_library_call_apart_is_told_to_stop_until_it_does(send_signal):
    is_stopped, refusals = threading.Event(), [Exception("not at this stage")]

    def stop():
        if refusals:
            raise refusals.pop()
        is_stopped.set()

    def call():
        send_signal()
        is_stopped.wait(HANG)

    with pytest.raises(GaveUp):
        crew.apart(call, stop=stop)
    assert is_stopped.is_set()


@pytest.mark.parametrize(
    ("owner", "name", "options"),
    [
        (Program, "solution", {"subproblem": "clarabel"}),
        (cp.Problem, "get_problem_data", {"subproblem": "clarabel"}),
        (mocvx.backends.finish, "_factorized", {"subproblem": "osqp"}),
        (mocvx.engine.workers.pickle, "dumps", {"n_jobs": 2}),
    ],
)
def test_a_handlers_exception_is_not_taken_for_a_librarys_fault(
    owner, name, options, send_signal, monkeypatch
):
    original = getattr(owner, name)

    def interrupted_once(*arguments, **keywords):
        monkeypatch.setattr(owner, name, original)
        send_signal()
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, interrupted_once)
    x = cp.Variable(3)
    problem = mocvx.Problem([cp.sum_squares(x - 1) + cp.max(x), cp.sum_squares(x)])
    with pytest.raises(GaveUp):
        problem.solve_many([[3, 1, 2], [5, 0, 1]], **options)


class Alarm:
    def __call__(self, *_):
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        raise GaveUp


def forgetful(number, frame):
    del number, frame
    raise GaveUp


@pytest.mark.parametrize("handler", [Alarm(), partial(give_up), forgetful, lambda *both: give_up(*both)])
def test_any_kind_of_handler_is_recognized(handler, send_signal):
    signal.signal(signal.SIGUSR1, handler)
    with pytest.raises(GaveUp) as from_the_handler:
        send_signal()
    with pytest.raises(ValueError, match="float") as from_elsewhere:
        float("a word")
    assert is_from_a_signal(from_the_handler.value) and not is_from_a_signal(from_elsewhere.value)


def test_the_first_jobs_error_is_the_one_raised():
    with pytest.raises(ValueError, match="'b'"):
        crew.side_by_side(int, ["1", "b", "c", "4"], 3)


def test_jobs_are_done_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert crew.side_by_side(lambda job: crew.apart(lambda: -job, print), [1, 2, 3], 2) == [-1, -2, -3]
