"""Running jobs on threads of our own, while the caller's thread stays free to hear signals.

The threads last only as long as their jobs, so a fork inherits none. ``ThreadPoolExecutor`` will not do: it
waits for every job whatever is raised, and refuses work once the main thread has ended.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

import numpy as np

from mocvx.clock import Clock
from mocvx.signals import raise_if_from_a_signal

Job = TypeVar("Job")
Result = TypeVar("Result")
Stop = Callable[[], object]

# Seconds between looks at the jobs. A solve that was just starting misses a stop, and on Windows a signal
# does not end a wait.
PATIENCE = 0.05


class _ThisThread(threading.local):
    stops: list[Stop] | None = None  # those of the crew that it serves


_this_thread = _ThisThread()


def side_by_side(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    count: int,
    clock: Clock | None = None,
    stop: Stop | None = None,
) -> list[Result]:
    """The results in order, from at most ``count`` threads.

    Whatever is raised in this thread meanwhile interrupts the clock, stops the jobs, and is passed on once
    they have ended. But with a clock, Ctrl-C is as the time limit: every job gives what it has.
    """
    crew = _Crew(work, jobs, stops=[] if stop is None else [stop])
    try:
        crew.hire(count)
        crew.wait()
    except BaseException as error:
        if clock is not None:
            clock.interrupted = True
        keeps_results = clock is not None and isinstance(error, KeyboardInterrupt)
        crew.hurry(drops_waiting=not keeps_results)
        if not keeps_results:
            raise
    return crew.results()


def apart(work: Callable[[], Result], stop: Stop) -> Result:
    """One library call, on a thread of ours: this one, if it is. ``stop`` must make the call return soon."""
    stops = _this_thread.stops
    if stops is None:
        return side_by_side(lambda call: call(), [work], 1, stop=stop)[0]
    stops.append(stop)
    try:
        return work()
    finally:
        stops.remove(stop)


class _Crew(Generic[Job, Result]):
    """It holds no lock, which an exception from a signal handler could leave taken."""

    def __init__(self, work: Callable[[Job], Result], jobs: Sequence[Job], stops: list[Stop]) -> None:
        self._work = work
        self._stops = stops
        self._waiting = deque(enumerate(jobs))
        self._results: dict[int, Result] = {}
        self._errors: dict[int, BaseException] = {}
        self._hired: list[threading.Thread] = []
        self._busy: set[int] = set()
        self._departures: SimpleQueue[None] = SimpleQueue()

    def hire(self, count: int) -> None:
        for _ in range(min(count, len(self._waiting))):
            thread = threading.Thread(target=self._serve, name="mocvx")
            try:
                thread.start()
            except RuntimeError as error:  # the system has no more, or Python is shutting down
                raise_if_from_a_signal(error)
                break
            self._hired.append(thread)
        if not self._hired:
            self._serve()

    def wait(self, is_hurried: bool = False) -> None:
        while self._waiting or self._busy:
            if is_hurried:
                self._stop_jobs()
            with suppress(Empty):
                self._departures.get(timeout=PATIENCE)
        for thread in self._hired:
            thread.join()

    def hurry(self, drops_waiting: bool) -> None:
        try:
            if drops_waiting:
                self._waiting.clear()
            if not self._hired:  # the interruption came before any thread was known to have begun
                self.hire(1)
            self.wait(is_hurried=True)
        finally:  # a second interruption is not kept waiting
            self._waiting.clear()

    def results(self) -> list[Result]:
        if self._errors:
            raise self._errors[min(self._errors)]
        return [self._results[place] for place in range(len(self._results))]

    def _stop_jobs(self) -> None:
        for stop in self._stops.copy():
            try:
                stop()
            except Exception as error:  # SCIP refuses at some stages of a solve, and will be asked again
                raise_if_from_a_signal(error)

    def _serve(self) -> None:
        self._busy.add(threading.get_ident())
        outer_stops, _this_thread.stops = _this_thread.stops, self._stops
        try:
            with np.errstate(all="ignore"):
                while (turn := self._next()) is not None:
                    self._do(*turn)
        finally:
            _this_thread.stops = outer_stops
            self._busy.discard(threading.get_ident())
            self._departures.put(None)

    def _next(self) -> tuple[int, Job] | None:
        try:
            return self._waiting.popleft()
        except IndexError:
            return None

    def _do(self, place: int, job: Job) -> None:
        try:
            self._results[place] = self._work(job)
        except BaseException as error:  # the caller's thread raises it
            self._errors[place] = error
            self._waiting.clear()
