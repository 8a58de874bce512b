"""Spreading a batch over chunks of bounded memory, and over joblib's workers."""

from __future__ import annotations

import math
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.points import Points
from mocvx.certify.tasks import Tasks
from mocvx.engine.engine import Engine
from mocvx.engine.improve import improve
from mocvx.model.model import LeftBehind, Model
from mocvx.process import after_a_fork, no_warnings, one_blas_thread
from mocvx.signals import is_from_a_signal, raise_if_from_a_signal
from mocvx.threads import has_joblib

# Jacobian entries in one chunk. A step holds about twenty arrays of this size, and is fastest near the cache.
CHUNK_ENTRIES = 500_000
FEWEST_IN_CHUNK = 8  # fewer would turn matrix products into many passes over the data


class Undone(Enum):
    """Why a chunk came back without its points, through no fault of the model."""

    NEEDS_CONIC_FORM = auto()
    LOST = auto()


Work = Callable[..., Points]
Arguments = Callable[[Array], tuple[Any, ...]]  # those of the work, for some rows of the batch
Report = Points | Undone | str  # text is the traceback of a fault: not every exception survives a pickle


def chunk_size(model: Model) -> int:
    return max(FEWEST_IN_CHUNK, CHUNK_ENTRIES // (model.size * model.count))


class Workers:
    def __init__(self, engine: Engine, n_jobs: int | None) -> None:
        n_jobs = 1 if n_jobs is None else n_jobs  # by default only the solvers' own threads are used
        self.engine: Engine = engine
        self.n_jobs: int = int(n_jobs)

    def improve(self, starts: Array) -> Points:
        return self._map(improve, len(starts), lambda rows: (starts[rows], rows, len(starts)))

    def solve(self, tasks: Tasks) -> Points:
        return self._map(Engine.solve, len(tasks), lambda rows: (tasks.take(rows),))

    def solve_ill_conditioned(self, tasks: Tasks) -> Points:
        return self._map(Engine.solve_ill_conditioned, len(tasks), lambda rows: (tasks.take(rows),))

    def _map(self, work: Work, count: int, arguments: Arguments) -> Points:
        engine = self.engine
        workers = min(count, self._available()) if count > 1 else 1
        # Each run with a metric holds a matrix, and is solved by itself anyway.
        room = FEWEST_IN_CHUNK if engine.settings.rule.uses_metric else chunk_size(engine.model)
        # Rows are dealt like cards, since one end of a front often costs far more than the other.
        hands = [np.arange(first, count, workers) for first in range(workers)]
        chunks = [rows for hand in hands for rows in np.array_split(hand, math.ceil(len(hand) / room) or 1)]
        if workers == 1:
            return Points.join([work(engine, *arguments(rows)) for rows in chunks])
        found = []
        for rows, report in zip(chunks, self._delegate(work, chunks, arguments), strict=True):
            # What no worker did is done here, where a fault recurs with its own type and traceback.
            found.append(report if isinstance(report, Points) else work(engine, *arguments(rows)))
            if isinstance(report, str) and not engine.clock.expired:
                raise RuntimeError(f"A worker failed where this process does not. Try n_jobs=1.\n\n{report}")
        return Points.join(found).take(np.argsort(np.concatenate(chunks)))

    def _available(self) -> int:
        if self.n_jobs == 1 or self.engine.watcher is not None or self.engine.clock.expired:
            return 1  # a callback must run where the user can see its effects
        if not has_joblib() or _processes_are_out_of_reach():
            return 1
        from joblib import effective_n_jobs

        return max(1, int(effective_n_jobs(self.n_jobs)))

    def _delegate(self, work: Work, chunks: list[Array], arguments: Arguments) -> list[Report]:
        model = self.engine.model
        # What a worker is sure to need from the CVXPY side, which stays behind, is computed now.
        _ = self.engine.starts.length, model.g_slopes, model.plq
        if self.engine.descent_route.name != "dual" or (model.needs_sqp and not model.rows.is_whole):
            model.make_conic_form()
        reports = self._send(work, chunks, arguments)
        again = [i for i, report in enumerate(reports) if report is Undone.NEEDS_CONIC_FORM]
        if again:  # that form costs more than most runs on the dual route, so it is made only once asked for
            model.make_conic_form()
            for i, report in zip(again, self._send(work, [chunks[i] for i in again], arguments), strict=True):
                reports[i] = report
        if any(report is Undone.LOST for report in reports):
            self.n_jobs = 1  # whatever stopped these workers would stop the next ones
        return reports

    def _send(self, work: Work, chunks: list[Array], arguments: Arguments) -> list[Report]:
        from joblib import Parallel, delayed, wrap_non_picklable_objects

        try:
            # As bytes, the engine gives each thread a solver workspace of its own. Nor does Dask scatter
            # bytes, or a tuple's contents, to one worker, with which they could be lost.
            parcel = pickle.dumps(wrap_non_picklable_objects(self.engine, keep_wrapper=False))
            if b"cvxpy.expressions" not in parcel:  # a user's function may hold one, whose id could collide
                # Dask warns of any large parcel, and the user can do nothing about ours.
                with one_blas_thread, _abandoned_tasks_raise(), no_warnings:
                    calls = (delayed(_in_worker)(work, parcel, arguments(rows)) for rows in chunks)
                    return list(Parallel(self.n_jobs, batch_size=1, max_nbytes=None)(calls))
        except KeyboardInterrupt:
            self.engine.clock.interrupted = True
        except BaseException as error:
            # A function may not pickle, and each back end has its own word for a lost worker.
            if is_from_a_signal(error) or not isinstance(error, Exception):
                self.engine.clock.interrupted = True  # which stops the workers that are threads
                raise
        return [Undone.LOST] * len(chunks)


_PARENTS_EXECUTORS: list[object] = []


def _joblibs_executor() -> object:
    return getattr(sys.modules.get("joblib.externals.loky.reusable_executor"), "_executor", None)


after_a_fork(lambda: _PARENTS_EXECUTORS.append(_joblibs_executor()))


def _processes_are_out_of_reach() -> bool:
    """Whether joblib would wait for ever on its own processes.

    It keeps them for the next call, even in a forked child, to which they never answer. And once the main
    thread has ended, it cannot start the thread that manages them.
    """
    from joblib.parallel import get_active_backend

    executor, (backend, _) = _joblibs_executor(), get_active_backend()
    is_inherited = executor is not None and executor in _PARENTS_EXECUTORS
    is_too_late = not threading.main_thread().is_alive()
    return type(backend).__name__ == "LokyBackend" and (is_inherited or is_too_late)


@contextmanager
def _abandoned_tasks_raise() -> Iterator[None]:
    """Dask gives up on a task that keeps killing workers, and joblib 1.6 then waits for it for ever."""
    from joblib.parallel import get_active_backend

    backend, _ = get_active_backend()
    if type(backend).__name__ != "DaskDistributedBackend" or "submit" not in vars(type(backend)):
        yield
        return

    def submit(task: Any, callback: Callable[[Any], object]) -> Any:
        future = type(backend).submit(backend, task, callback)
        future.add_done_callback(lambda done: done.exception() and callback(done.exception()))
        return future

    backend.submit = submit
    try:
        yield
    finally:
        del backend.submit


def _in_worker(work: Work, parcel: bytes, arguments: tuple[Any, ...]) -> Report:
    try:
        engine = pickle.loads(parcel)
        with one_blas_thread, np.errstate(all="ignore"):
            return work(engine, *arguments)
    except LeftBehind:
        return Undone.NEEDS_CONIC_FORM
    except (ImportError, MemoryError):  # this machine lacks what the caller's may have
        return Undone.LOST
    except Exception as error:
        raise_if_from_a_signal(error)  # joblib may run this in the caller's own thread
        return traceback.format_exc()
