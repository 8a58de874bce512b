"""With its integers fixed a model is convex, and its front is a *piece* that the usual solvers trace."""

from __future__ import annotations

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.integer.resolution import Resolution
from mocvx.certify.integer.verdicts import is_admissible
from mocvx.certify.points import Halt, Points
from mocvx.clock import Clock
from mocvx.engine.engine import Engine
from mocvx.engine.integer.queries import Found, Query
from mocvx.engine.optimize import best_within
from mocvx.engine.placement import place
from mocvx.engine.settings import Settings
from mocvx.model.integer.model import IntegerModel
from mocvx.model.model import Model, with_fixed

MOST_KEPT = 64  # compiled pieces


class Finished(NamedTuple):
    """A pattern's best point for a query, and a score that none of its points is below."""

    found: Found | None
    level: float


OUT_OF_REACH = Finished(None, np.inf)
UNKNOWN = Finished(None, -np.inf)


class Pieces:
    def __init__(self, model: IntegerModel, settings: Settings, clock: Clock) -> None:
        self.model = model
        self._settings = Settings(tol=settings.tol, max_iter=settings.max_iter)
        self._clock = clock
        self._compiled = lru_cache(MOST_KEPT)(self._compile)
        self._one_at_a_time = threading.Lock()  # CVXPY is not safe on threads

    def finish(self, x: Array, query: Query, resolution: Resolution) -> Finished:
        """The best point with the pattern of x, which the integer solver gave only to its tolerance."""
        limits = query.ceilings(resolution)
        if self.model.is_pure:
            found = self.admitted(x)
            is_within = found is not None and (found.values <= limits).all()
            return Finished(found, query.score(found)) if is_within else OUT_OF_REACH
        with self._one_at_a_time:
            if (self.model.plain.values(x[None])[0] > limits)[self.model.is_discrete].any():
                return OUT_OF_REACH
            try:
                found, error = self._best(x, query.tie_of or query, resolution)
            except Halt as halt:
                if halt.is_unbounded:
                    raise
                return OUT_OF_REACH if halt.is_infeasible else UNKNOWN
        if found is None:
            return UNKNOWN
        if (found.values <= limits).all():
            return Finished(found, query.score(found) - error)
        return OUT_OF_REACH if query.tie_of and error < np.inf else UNKNOWN

    def admitted(self, x: Array, on_piece: Points | None = None) -> Found | None:
        """The point, if the whole model's own oracles find it feasible."""
        if not is_admissible(self.model, x):
            return None
        return Found(x, self.model.plain.values(x[None])[0], self.model.pattern(x), on_piece=on_piece)

    def nearest(self, x: Array) -> Found | None:
        """The feasible point with the pattern of x that is nearest to it."""
        if self.model.is_pure:
            return self.admitted(x)
        try:
            return self._projected(self.engine(self.model.pattern(x)), x)
        except Halt:
            return None

    def dressed(self, engine: Engine, point: Points) -> Found | None:
        return self.admitted(self._users(engine, point.x[0]), point) if point.feasible[0] else None

    def engine(self, pattern: Array) -> Engine:
        """A fresh one, so that an answer does not depend on what was asked before."""
        # The integer solver stops on time. Its last point is worth the moment that it takes to finish.
        clock = Clock() if self._clock.expired else self._clock
        return Engine(self._compiled(pattern.tobytes()), self._settings, clock, uses_threads=False)

    def _best(self, x: Array, query: Query, resolution: Resolution) -> tuple[Found | None, float]:
        """With how far its score can be above the least."""
        varies = ~self.model.is_discrete
        engine = self.engine(self.model.pattern(x))
        if not varies.any():
            return self._projected(engine, x), 0.0
        weights = query.weights * varies
        limits = np.where(varies, query.limits, np.inf)
        point = best_within(
            engine, weights if weights.any() else varies / resolution.sizes, limits, resolution.sizes
        )
        error = point.error[0] * (weights @ resolution.sizes) if point.converged[0] else np.inf
        return self.dressed(engine, point), float(error)

    def _projected(self, engine: Engine, x: Array) -> Found | None:
        z = engine.starts.admit(engine.model.coordinates.from_user(x[None]))
        return self.admitted(self._users(engine, z[0]))

    def _users(self, engine: Engine, z: Array) -> Array:
        x = engine.model.coordinates.to_user(z)
        x[self.model.is_integer] = self.model.pattern(x)
        return np.clip(x, self.model.lower, self.model.upper) + 0.0

    def _compile(self, pattern: bytes) -> Model:
        fixed = np.full(len(self.model.is_integer), np.nan)
        fixed[self.model.is_integer] = np.frombuffer(pattern)
        return place(with_fixed(self.model.plain, fixed), Clock()).scaled
