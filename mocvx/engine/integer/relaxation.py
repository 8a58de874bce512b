"""The model without its integrality, which is cheap to solve and sets the scales."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.sizes import rounding
from mocvx.certify.tasks import Tasks
from mocvx.clock import Clock
from mocvx.engine.engine import Engine
from mocvx.engine.integer.queries import Query
from mocvx.engine.optimize import last_within
from mocvx.engine.settings import Settings
from mocvx.model.integer.model import IntegerModel

NO_RANGE = 1e-6  # of an objective's size: a range this small is the solvers' error


class Relaxation:
    """Raises ``Halt`` if it has no feasible point."""

    def __init__(self, model: IntegerModel, clock: Clock) -> None:
        self._plain = model.plain
        self.engine = Engine(model.scaled, Settings(), clock, uses_threads=False)
        tasks = Tasks.sums(np.tile(self.engine.starts.handiest, (model.count, 1)), np.eye(model.count))
        minimizers = self.engine.solve(tasks)
        # No point is below them. Short of a minimizer, a bound holds only within the judge's reach.
        noise = rounding(model.scaled, minimizers.x).diagonal()
        self.levels = np.where(minimizers.converged, minimizers.level - noise, -np.inf)
        self.is_endless = minimizers.unbounded

        z = np.where(minimizers.converged[:, None], minimizers.x, tasks.x)
        values = model.scaled.values(z)
        sizes = self.engine.judge.sizes.comparable(tasks, z, values).min(axis=0)
        ranges = np.ptp(values, axis=0)
        self.sizes = np.where(np.isfinite(ranges) & (ranges > NO_RANGE * sizes), ranges, sizes)
        self.minimizers = model.scaled.coordinates.to_user(z)
        self.extents = np.ptp(np.vstack([self.minimizers, model.plain.geometry.anchor]), axis=0)

    def minimizers_within(self, limits: Array) -> Array:
        """Each minimizer, drawn back to each limit that it breaks, toward that objective's own minimizer."""
        x = self.minimizers.copy()
        for i in np.flatnonzero(self._plain.values(x).diagonal() <= limits).tolist():
            own = np.where(np.arange(len(limits)) == i, limits, np.inf)
            for row in np.flatnonzero(self._plain.values(x)[:, i] > limits[i]):
                x[row] = last_within(self._plain, self.minimizers[i], x[row], own)
        return x

    def is_unbounded(self, query: Query) -> bool:
        if not (self.is_endless & (query.weights > 0)).any():
            return False
        weights = query.weights[None] / query.weights.sum()
        x = self.engine.starts.handiest[None]
        task = Tasks.of(x, weights, query.limits[None], guess=weights, binding=True)
        return bool(self.engine.solve_directly(task).unbounded[0])

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        return self.engine.model.coordinates.to_user(self.engine.starts.random(count, rng))
