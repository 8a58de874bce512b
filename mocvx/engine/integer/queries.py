"""What the search is asked, and what it finds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.integer.resolution import Resolution
from mocvx.certify.points import Points


@dataclass(frozen=True, eq=False)
class Query:
    """Minimize ``weights @ F`` subject to F ≤ ``limits``, over every pattern that is not excluded."""

    weights: Array
    limits: Array
    excluded: tuple[Array, ...] = ()
    enough: float = np.inf  # a bound this high answers the query, with no point
    tie_of: Query | None = None  # if this one chooses among the best points of another
    promised: Array | float = np.inf  # those of the limits that the user gave

    @classmethod
    def best_in(cls, objective: int, limits: Array) -> Query:
        return cls(np.eye(len(limits))[objective], limits)

    def within(self, limits: Array) -> Query:
        """Under these limits of the user's too."""
        tie_of = None if self.tie_of is None else self.tie_of.within(limits)
        promised = np.minimum(self.promised, limits)
        return replace(self, limits=np.minimum(self.limits, limits), tie_of=tie_of, promised=promised)

    def ceilings(self, resolution: Resolution) -> Array:
        return resolution.ceilings(self.limits, self.promised)

    def accuracy(self, resolution: Resolution) -> float:
        return resolution.accuracy(self.weights, breaks_a_tie=self.tie_of is not None)

    def score(self, found: Found | None) -> float:
        return np.inf if found is None else float(self.weights @ found.values)


@dataclass(frozen=True, eq=False)
class Found:
    """A feasible point, in the user's variables."""

    x: Array
    values: Array
    pattern: Array
    query: Query | None = None  # that it was the best answer to
    on_piece: Points | None = None  # the same point, as judged in its pattern's convex model

    def shares_a_piece(self, other: Found) -> bool:
        are_traced = self.on_piece is not None and other.on_piece is not None
        return are_traced and np.array_equal(self.pattern, other.pattern)
