"""What every family of model answers. The arguments have been checked, and the results are the user's."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Protocol

import numpy as np

from mocvx.arrays import Array
from mocvx.clock import Clock
from mocvx.engine.log import Log
from mocvx.engine.settings import Options, Settings
from mocvx.front.wanted import Wanted
from mocvx.results.front import Front
from mocvx.results.solution import Solution


@dataclass(frozen=True)
class Call:
    """One call's options, with its clock and its log."""

    settings: Settings
    clock: Clock
    log: Log
    n_jobs: int | None = None
    seed: int = 0

    @classmethod
    def of(cls, options: Options, n_jobs: int | None = None, seed: int = 0) -> Call:
        settings = Settings.of(options)
        if n_jobs is not None and (
            isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0
        ):
            raise ValueError(f"n_jobs must be a count of workers, or -1 for all there are, not {n_jobs!r}.")
        return cls(settings, Clock(settings.time_limit), Log(settings.verbose), n_jobs, seed)

    def random_numbers(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


class Family(Protocol):
    def solve(self, start: Any, call: Call) -> Solution:
        """``start`` is as the user gave it, or None."""

    def solve_many(self, starts: int | list[Any], call: Call) -> list[Solution]: ...

    def front(self, wanted: Wanted, call: Call) -> Front: ...

    def optimize(self, objective: int, limits: Array, call: Call) -> Solution:
        """The limits are on the minimized objectives, and +∞ where there is none."""

    def explain(self) -> str: ...
