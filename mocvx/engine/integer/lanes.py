"""Running integer solves side by side, sharing out the time limit, and stopping them on a signal."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from mocvx.backends.integer.program import Brake
from mocvx.clock import Clock
from mocvx.crew import side_by_side
from mocvx.threads import cores

Job = TypeVar("Job")
Result = TypeVar("Result")

GENEROSITY = 2.0  # times its even share of the time, since most solves need far less than the hardest


class Lanes:
    def __init__(self, n_jobs: int | None, clock: Clock) -> None:
        n_jobs = -1 if n_jobs is None else n_jobs
        self.count = n_jobs if n_jobs > 0 else max(cores() + 1 + n_jobs, 1)
        self.clock = clock
        self.brake = Brake()
        self.solves_ahead = 1.0  # about how many will share the time that remains

    @property
    def seconds_each(self) -> float:
        return self.clock.remaining * min(1.0, GENEROSITY * self.count / self.solves_ahead)

    @contextmanager
    def sharing_among(self, solves: float) -> Iterator[None]:
        """For a while, among no more than so many."""
        before, self.solves_ahead = self.solves_ahead, min(self.solves_ahead, solves)
        try:
            yield
        finally:
            self.solves_ahead = before

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        """Always on other threads, so that this one is free to hear signals."""
        return side_by_side(work, jobs, self.count, self.clock, self.brake.pull)
