"""Drawing the calls to make on a model. Limits and starts are in the plain model's terms."""

from typing import NamedTuple

import numpy as np


class Call(NamedTuple):
    name: str
    method: str  # of mocvx.Problem
    limits: np.ndarray
    size: dict | None = None  # of a front
    objective: int | None = None
    start: np.ndarray | None = None

    def keywords(self, view):
        """The arguments, in the user's terms."""
        if self.method == "solve":
            return {"start": None if self.start is None else view.start(self.start)}
        shown = view.shown(self.limits)
        limits = {f"f{i + 1}": float(shown[i]) for i in np.flatnonzero(np.isfinite(self.limits))}
        if self.method == "optimize":
            return {"name": f"f{self.objective + 1}", "limits": limits}
        return {**self.size, "limits": limits, "n_jobs": 1}


def unbounded_calls(m):
    free = np.full(m, np.inf)
    return [
        Call("front_points", "front", free, {"points": 4}),
        Call("optimize", "optimize", free, objective=0),
        Call("solve", "solve", free),
    ]


class Caller:
    """Each public method draws one call. A front that runs on to a slack bound is always given a limit."""

    def __init__(self, referee, rng):
        self.referee, self.rng, self.model = referee, rng, referee.model
        self.ranges, self.free = referee.whole.ranges, referee.no_limits
        self.is_open = np.isfinite(self.model.reach)

    def draw(self, names):
        return [getattr(self, name)() for name in names]

    def _points(self):
        return {"points": int(self.rng.integers(3, 6))}

    def _gap(self):
        if self.model.m > 2:
            return {"gap": 0.2}
        return {"gap": float(self.rng.choice([0.1, 0.2] if self.model.has_integers else [0.01, 0.05]))}

    def _any_size(self):
        if self.model.is_finite and self.rng.random() < 0.4:
            return {"gap": 0}
        return self._points() if self.rng.random() < 0.6 else self._gap()

    def _roomy(self):
        room = self.rng.uniform(0.02, 0.3, self.model.m) * self.ranges
        return np.minimum(self.referee.efficient(self.rng).values + room, self.referee.reach)

    def _tight(self):
        """The values of an efficient point, exactly or very nearly."""
        ends = self.referee.whole.ends
        point = ends[self.rng.integers(len(ends))] if self.rng.random() < 0.25 else None
        point = point or self.referee.efficient(self.rng)
        return point.values + self.rng.choice([0, 0, 1e-6, 1e-4]) * self.ranges

    def _shortfall(self):
        return 10 ** self.rng.uniform(-4, -1.5) * self.ranges

    def _front(self, name, size, limits=None):
        return Call(name, "front", self.referee.reach if limits is None else limits, size)

    def _optimize(self, name, levels):
        objective = int(self.rng.integers(self.model.m))
        limits = np.where(np.arange(self.model.m) == objective, np.inf, levels)
        return Call(name, "optimize", limits, objective=objective)

    def front_points(self):
        return self._front("front_points", self._points())

    def front_gap(self):
        return self._front("front_gap", self._gap())

    def front_complete(self):
        return self._front("front_complete", {"gap": 0}) if self.model.is_finite else self.front_points()

    def front_limits(self):
        is_kept = self.rng.random(self.model.m) < 0.5
        is_kept[-1 if self.is_open else self.rng.integers(self.model.m)] = True
        return self._front("front_limits", self._any_size(), np.where(is_kept, self._roomy(), np.inf))

    def front_tight(self):
        return self._front("front_tight", self._points(), self._tight())

    def front_beyond(self):
        limits = self.referee.efficient(self.rng).values - self._shortfall()
        return self._front("front_beyond", self._points(), limits)

    def optimize(self):
        if self.is_open:
            return Call("optimize", "optimize", self.free, objective=self.model.m - 1)
        return self._optimize("optimize", self.free)

    def optimize_limits(self):
        levels = self._roomy()
        if self.is_open:  # a gain that the cost's best end already has would be no limit at all
            levels[0] = min(levels[0], self.referee.whole.ends[-1].values[0] - 0.1 * self.ranges[0])
        return self._optimize("optimize_limits", levels)

    def optimize_tight(self):
        return self._optimize("optimize_tight", self._tight())

    def optimize_beyond(self):
        limited = self.model.m - 1
        limits = self.free.copy()
        limits[limited] = (self.referee.whole.ends[limited].values - self._shortfall())[limited]
        return Call("optimize_beyond", "optimize", limits, objective=0)

    def solve(self):
        return Call("solve", "solve", self.free)

    def solve_start(self):
        start = self.referee.twin.feasible(self.rng, self.referee.reach)
        return Call("solve_start", "solve", self.free, start=start.z)
