"""A mixed-integer program, what a solver is asked to spend on it, and what it answers."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array, entry_rows
from mocvx.model.affine import Affine
from mocvx.model.block import Cone

# Of rows and of integrality. A looser one errs on the safe side: the bound holds, but may be weak.
TOLERANCE = 1e-7
STRICT_TOLERANCE = 1e-9  # the tightest that the solvers' own linear algebra can follow
COST_TOLERANCE = 1e-7  # a reduced cost below this is taken for none
DROPPED_ENTRY = 1e-9  # a coefficient no larger is taken for 0
SAFE_ENTRY = 1e-6  # which survives the solvers' own scaling too
LARGEST_COST = 1e6  # beyond this, rounding in a reduced cost nears its tolerance


class Indicators(NamedTuple):
    """``rows(v)`` ≤ 0 wherever ``steps_off(v)``, a whole number that is never negative, is 0."""

    rows: Affine
    steps_off: Affine


@dataclass(frozen=True, eq=False)
class IntegerProgram:
    """Minimize cost @ v over lower ≤ v ≤ upper, with v whole where ``is_integer``, subject to

    - ``rows(v)`` ≤ 0, or = 0 where ``equal``;
    - ``squared(v)``² ≤ ``v[above_squares]``, entry by entry;
    - ``conic(v)`` in the cones;
    - the ``indicators``, which only SCIP takes.
    """

    cost: Array
    lower: Array
    upper: Array
    is_integer: Array
    rows: Affine
    equal: Array
    squared: Affine
    above_squares: Array
    conic: Affine
    cones: tuple[Cone, ...]
    indicators: Indicators | None = None


def lifts(rows: Affine, is_integer: Array) -> Array:
    """A factor for each row, after which no integer's coefficient is in danger of being dropped."""
    matrix = rows.matrix
    least = np.full(len(rows.offset), SAFE_ENTRY)
    is_whole = is_integer[matrix.indices]
    np.minimum.at(least, entry_rows(matrix)[is_whole], np.abs(matrix.data[is_whole]))
    return SAFE_ENTRY / least


class Effort(Enum):
    QUICK = auto()  # few nodes, and none of the heuristics that take most of a small program's time
    THOROUGH = auto()  # the solver's own defaults
    STRICT = auto()  # those at the tightest tolerance, after the usual one has flattered some patterns
    CAREFUL = auto()  # those without presolve, after an answer was refuted


class Brake:
    """Lets one thread stop the solves that others are running."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stops: list[Callable[[], object]] = []

    @contextmanager
    def holding(self, stop: Callable[[], object]) -> Iterator[None]:
        with self._lock:
            self._stops.append(stop)
        try:
            yield
        finally:
            with self._lock:
                self._stops.remove(stop)

    def pull(self) -> None:
        with self._lock:
            for stop in self._stops:
                stop()


@dataclass(frozen=True)
class Request:
    effort: Effort
    gap: float  # absolute; the relative gap is always 0
    cutoff: float  # points that cost more are of no interest
    seconds: float
    brake: Brake

    @property
    def tolerance(self) -> float:
        return STRICT_TOLERANCE if self.effort is Effort.STRICT else TOLERANCE


@dataclass(frozen=True, eq=False)
class Reply:
    """No point costs less than ``bound``, says the solver. It is +∞ if there is none."""

    point: Array | None = None
    bound: float = -np.inf
    is_finished: bool = False  # or else it ran out of nodes or time, or failed


IntegerSolver = Callable[[IntegerProgram, Request], Reply]
