"""What is known of a front so far: points that approximate it from inside, and cuts from outside.

It is valid at every moment, so a run can be cut short anywhere.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.certify.points import Halt, Points
from mocvx.certify.tasks import Tasks
from mocvx.engine.lexicographic import Lexicographic
from mocvx.engine.log import Log
from mocvx.engine.workers import Workers
from mocvx.results.status import Status

UNVARYING = 1e-6  # of its size: an objective that varies less among the points has no range of its own


class Approximation:
    def __init__(self, workers: Workers, log: Log) -> None:
        self.workers = workers
        self.engine = workers.engine
        self.log = log
        model = self.engine.model
        self.points = Points.unsolved(model, np.zeros((0, model.size)), Status.STALLED, "")  # failed ones too
        # Every feasible point has cut_weights @ F ≥ cut_levels.
        self.cut_weights = np.zeros((0, model.count))
        self.cut_levels = np.zeros(0)
        # What accuracy is measured in: the objectives' ranges between the ends, and the ends' distance.
        self.sizes = np.ones(model.count)
        self.diameter = 0.0
        self.breaks: tuple[int, ...] = ()  # a disconnected front breaks after these points, in final order
        self.midpoints: Array | None = None  # of an exact front: F half-way between neighbours' variables
        self.note = ""  # for the end of the front's message

    def measured(self, tasks: Tasks, aim: float = np.inf) -> Tasks:
        """In the ranges; or in a relative objective's value at each task's start, if that is less."""
        model, sizes = self.engine.model, self.sizes
        if model.is_relative.any():
            sizes = np.where(model.is_relative, np.fmin(sizes, model.values(tasks.x)), sizes)
        return tasks.measured(sizes, self.diameter, aim)

    def solve(self, tasks: Tasks) -> Points:
        """Solve the tasks, and keep the cut of each one that proved a bound."""
        return self.with_cuts_kept(self.workers.solve(tasks))

    def break_ties(self, tasks: Tasks, found: Points, allowed_loss: float = 0.0) -> Points:
        """Undominated answers to the same tasks."""

        def solve(nudged: Tasks) -> Points:
            return self.with_cuts_kept(self.workers.solve_ill_conditioned(nudged))

        return Lexicographic(self.engine.judge, solve, allowed_loss).break_ties(tasks, found, tasks.limits)

    def with_cuts_kept(self, found: Points) -> Points:
        proved = np.isfinite(found.level)
        self.cut_weights = np.vstack([self.cut_weights, found.weights[proved]])
        self.cut_levels = np.concatenate([self.cut_levels, found.level[proved]])
        return found

    def add(self, points: Points) -> None:
        """Points that the clock cut short were never found, and a halt reports that."""
        kept = ~points.out_of_time & all_finite(points.values)
        self.points = Points.join([self.points, points.take(kept)])

    def check_clock(self) -> None:
        if self.engine.clock.expired:
            raise Halt(Status.TIME_LIMIT, self.engine.clock.reason)

    @property
    def ranges(self) -> Array:
        """Each objective's range over the points; for one that does not vary, its size."""
        spread = np.ptp(self.points.values, axis=0)
        ranges = np.where(spread > UNVARYING * self.sizes, spread, self.sizes)
        # Falling short of a logarithm by ε (1 − e^−range) loses at most ε of the range of the value itself.
        logarithms = list(self.engine.model.legend.logarithms)
        ranges[logarithms] = -np.expm1(-ranges[logarithms])
        return ranges
