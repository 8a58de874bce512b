"""Using every core for work that is long enough. The solver libraries and NumPy release the GIL."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TypeVar

from mocvx.clock import Clock
from mocvx.crew import side_by_side
from mocvx.process import one_blas_thread
from mocvx.signals import raise_if_from_a_signal

Job = TypeVar("Job")
Result = TypeVar("Result")

WORTH_A_THREAD = 4e6  # nanoseconds of work


@dataclass(frozen=True)
class Threads:
    allowed: bool
    clock: Clock

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job], nanoseconds: float) -> list[Result]:
        """The results in order, the same on any count of threads. ``work`` must watch the clock."""
        count = min(len(jobs), int(nanoseconds / WORTH_A_THREAD)) if self.allowed else 1
        with one_blas_thread:
            if count <= 1 or cores() == 1:
                return [work(job) for job in jobs]
            return side_by_side(work, jobs, min(count, cores()), self.clock)


@cache
def cores() -> int:
    """Those that this process may use, which a container can hold below the machine's."""
    machines = os.cpu_count() or 1
    if machines == 1 or not has_joblib():
        return machines
    from joblib import cpu_count

    return int(cpu_count())


@cache
def has_joblib() -> bool:
    """False if mocvx itself was imported after the main thread had ended, when joblib no longer can be."""
    try:
        import_module("joblib")
    except RuntimeError as error:
        raise_if_from_a_signal(error)
        return False
    return True
