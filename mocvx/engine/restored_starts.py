"""Feasible points of a set that is not convex, which no projection can be sure to find."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mocvx.arrays import Array
from mocvx.certify import searches
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.points import Halt
from mocvx.clock import Clock
from mocvx.engine.starts import Starts
from mocvx.model.model import Model
from mocvx.results.status import Status
from mocvx.solvers import sqp
from mocvx.subproblem.protocol import Route

MOST_STEPS = 100
TRIALS = (8, 64, 256)  # random starts, in rounds, before the set is given up as empty
SHARES_OF_THE_WAY = (1e-3, 0.3, 0.9)  # to a feasible point, from a start where the constraints give no lead


class RestoredStarts(Starts):
    """The points of the convex constraints, moved onto the others by local steps."""

    def __init__(self, model: Model, route: Route, clock: Clock) -> None:
        super().__init__(model, route, clock)
        self.relaxed = Starts(model, route, clock)  # for the convex constraints alone
        self._clock = clock

    def admit(self, x: Array) -> Array:
        x = self.relaxed.admit(x)
        result, found = self.restored(x)
        for share in SHARES_OF_THE_WAY:
            lost = np.flatnonzero(~found)
            if not len(lost):
                return result
            result[lost], found[lost] = self.restored(x[lost] + share * (self.home - x[lost]))
        return np.where(found[:, None], result, self.home)

    def will_do(self, x: Array) -> Array:
        return np.asarray(self.relaxed.will_do(x) & is_feasible(self.model, x))

    @cached_property
    def home(self) -> Array:
        x, found = self.restored(self.relaxed.home[None])
        rng = np.random.default_rng(0)
        for count in TRIALS:
            if found.any() or self._clock.expired:
                break
            x, found = self.restored(self.relaxed.random(count, rng))
        if found.any():
            return x[found][np.abs(x[found] - self.relaxed.home).sum(axis=1).argmin()]
        raise (
            Halt(Status.TIME_LIMIT, self._clock.reason)
            if self._clock.expired
            else searches.no_point(sum(TRIALS))
        )

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """A draw that leads to no feasible point is replaced by one that does."""
        x, found = sqp.restore(self.model, self.relaxed.random(count, rng), self.length, self._clock)
        if not found.all():
            x[~found] = rng.choice(x[found], (~found).sum()) if found.any() else self.home
        return x

    def restored(self, x: Array) -> tuple[Array, Array]:
        """For points of the convex constraints: feasible ones nearby, and which of them were found."""
        x, found = sqp.restore(self.model, x, self.length, self._clock, MOST_STEPS)
        return x, found & is_feasible(self.model, x)
