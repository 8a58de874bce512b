"""What is known of a front so far: points that approximate it from inside, and cuts from outside.

It is valid at every moment, so a run can be cut short anywhere: a point is held as unproved until its tie is
broken and the ranges that it was judged in stand, and every point has values.
"""

from __future__ import annotations

import copy

import numpy as np

from mocvx.arrays import Array, all_finite, norms, weighted
from mocvx.certify.fronts import regraded, withheld
from mocvx.certify.judge import split_weights
from mocvx.certify.points import Halt, Points
from mocvx.certify.tasks import Tasks
from mocvx.engine.engine import Engine
from mocvx.engine.lexicographic import MOST_MEASUREMENTS, Lexicographic
from mocvx.engine.log import Log
from mocvx.engine.workers import Workers
from mocvx.front.axes import LogAxes
from mocvx.results.status import Status
from mocvx.solvers.protocol import DescentPolicy

UNVARYING = 1e-6  # of its size: an objective that varies less among the points has no range of its own
LOST = "The solvers left the front in search of this point, so it is only a mixture of others."


class Approximation:
    def __init__(self, workers: Workers, log: Log, limits: Array | None = None) -> None:
        self.workers = workers
        self.engine = workers.engine
        self.log = log
        model = self.engine.model
        self.limits = np.full(model.count, np.inf) if limits is None else limits  # of the part that is wanted
        self.axes: LogAxes | None = None  # if the points are to be even on such axes
        self.points = Points.unsolved(model, np.zeros((0, model.size)), Status.STALLED, "")  # failed ones too
        self._cuts = np.zeros((0, model.count + 1))  # one array, so that no interrupt can part its columns
        # What accuracy is measured in: the objectives' ranges between the ends, and the ends' distance.
        self.sizes = np.ones(model.count)
        self.diameter = 0.0
        self.origin: Array | None = None  # if accuracy is also to be a share of the values' distance from it
        # Where end j is left out, no sum weighs the others less than row j does, beside objective j.
        self.least_weights = np.zeros((model.count, model.count))
        self.breaks: tuple[int, ...] = ()  # a disconnected front breaks after these points, in final order
        self.midpoints: Array | None = None  # of an exact front: F half-way between neighbours' variables
        self.note = ""  # for the end of the front's message

    def on(self, engine: Engine) -> Approximation:
        """A copy to work on apart, with an engine for the same model on any scale."""
        other = copy.copy(self)
        if engine is not self.engine:
            other.engine, other.workers = engine, Workers(engine, self.workers.n_jobs)
        other.least_weights = self.least_weights.copy()
        return other

    def become(self, other: Approximation) -> None:
        """All at once, so that no interrupt finds a part of each."""
        vars(self).update(vars(other))

    @property
    def ends_short(self) -> bool:
        """Whether some end is out of reach, and a point on the way to it stands in its place."""
        return bool(self.least_weights.any())

    @property
    def cut_weights(self) -> Array:
        """Every feasible point within the limits has cut_weights @ F ≥ cut_levels."""
        return self._cuts[:, :-1]

    @property
    def cut_levels(self) -> Array:
        return self._cuts[:, -1]

    @property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    @property
    def is_relative(self) -> bool:
        """Whether some objective is to be accurate beside its own value."""
        return self.axes is not None or self.origin is not None or bool(self.engine.model.is_relative.any())

    @property
    def ideal(self) -> Array:
        """What each objective is proved not to be below."""
        is_weighed = self.cut_weights.T > 0  # a weight of 1e-16 still counts, on values of 1e12
        is_alone = is_weighed & (is_weighed.sum(axis=0) == 1)
        return np.where(is_alone, self.cut_levels, -np.inf).max(axis=1, initial=-np.inf)

    def measured(self, tasks: Tasks, aim: float = np.inf, expected: Array | None = None) -> Tasks:
        """In the ranges. A relative objective is in its value, expected or at the start, if that is less."""
        if not self.is_relative:
            return tasks.measured(self.sizes, self.diameter, aim)
        expected = self.engine.model.values(tasks.x) if expected is None else expected
        is_local = self.axes is not None or self.origin is not None
        return tasks.measured(self._sizes_at(expected), 0.0 if is_local else self.diameter, aim)

    def within_limits(self, tasks: Tasks) -> Tasks:
        """The tasks under the user's limits too, and clear of any end that is left out."""
        if self.ends_short:
            weights = np.maximum(tasks.weights, (tasks.weights[:, :, None] * self.least_weights).max(axis=1))
            tasks.weights = weights / weights.sum(axis=1, keepdims=True)
            tasks.guess = tasks.weights.copy()
        if self.is_limited:
            tasks.limits = np.minimum(tasks.limits, self.limits)
            tasks.binding[:] = True
        return tasks

    def solve(self, tasks: Tasks) -> Points:
        """Solve the tasks, and keep the cut of each one that proved a bound."""
        found = self._solved(tasks)
        for _ in range(MOST_MEASUREMENTS if self.is_relative else 0):
            own = tasks.measured(
                np.minimum(tasks.ranges, self._sizes_at(found.values)), tasks.diameter, tasks.aim
            )
            rows = np.flatnonzero(
                found.converged & (self.engine.judge.errors(own, found) > self.engine.judge.tol)
            )
            if not len(rows):
                break
            own.start_from(found.x)
            tasks = own
            found.put(rows, self._solved(tasks.take(rows)))
        return found

    def _solved(self, tasks: Tasks) -> Points:
        """One of the user's limits enters a task only once it is broken."""
        is_users = np.isfinite(self.limits) & (tasks.limits == self.limits)
        usual = self.workers.solve if self.origin is None else self.workers.solve_ill_conditioned
        if not is_users.any():
            return self.with_cuts_kept(usual(tasks))
        free = tasks.copy()
        free.limits[is_users] = np.inf
        descends = self.engine.context.policy is DescentPolicy.ONLY  # which takes no limits

        def solve(some: Tasks) -> Points:
            is_direct = descends and some.has_limits.any()
            return self.engine.solve_directly(some) if is_direct else usual(some)

        found = Lexicographic(self.engine.judge, solve).minimize(free, tasks.limits)
        self.keep_cuts_within_limits(found, tasks.weights)
        return self.with_cuts_kept(found)

    def keep_cuts_within_limits(self, found: Points, weights: Array) -> None:
        """Within the limits, a bound on a sum with their multipliers is a bound on the rest of it."""
        own, pressure = split_weights(found.weights, weights)
        levels = found.level - weighted(pressure, self.limits)
        rows = np.isfinite(levels) & own.any(axis=1) & pressure.any(axis=1)
        cuts = np.column_stack([own, levels])[rows]
        self._cuts = np.vstack([self._cuts, cuts / own[rows].sum(axis=1, keepdims=True)])

    def _sizes_at(self, values: Array) -> Array:
        if self.axes is not None:
            return np.fmin(self.sizes, self.axes.sizes(values))
        sizes = self.engine.judge.sizes.at_most_own(self.sizes, values)
        if self.origin is None:
            return sizes
        return np.where(values > self.origin, np.fmin(sizes, values - self.origin), sizes)

    def break_ties(self, tasks: Tasks, found: Points, allowed_loss: float = 0.0) -> Points:
        """Undominated answers to the same tasks. One whose own bound leaves it no tie is left as it is."""
        judge = self.engine.judge

        def solve(nudged: Tasks) -> Points:
            return self.with_cuts_kept(self.workers.solve_ill_conditioned(nudged))

        sizes = judge.sizes.comparable(tasks, found.x, found.values)
        every = np.ones(sizes.shape, bool)
        rows = np.flatnonzero(~judge.rules_out_ties(found, found, every, sizes, excuse_rounding=False))
        tasks, best = tasks.take(rows), found.copy()
        best.put(
            rows, Lexicographic(judge, solve, allowed_loss).break_ties(tasks, found.take(rows), tasks.limits)
        )
        return best

    def with_cuts_kept(self, found: Points) -> Points:
        cuts = np.column_stack([found.weights, found.level])
        self._cuts = np.vstack([self._cuts, cuts[np.isfinite(found.level)]])
        return found

    def take_as_ends(self, ends: Points) -> None:
        """Make these the points, judged again in their own ranges. An objective with none keeps its size."""
        ranges = np.ptp(ends.values, axis=0)
        self.sizes = np.where(ranges > UNVARYING * self.sizes, ranges, self.sizes)
        self.diameter = float(norms(np.ptp(ends.x, axis=0) / self.engine.model.geometry.metric))
        self.points = regraded(self.engine.judge, ends, self.sizes)

    def hold(self, points: Points) -> None:
        """Make these the points, as unproved: their ties or their ranges are still to be settled."""
        self.points = withheld(points.take(all_finite(points.values) & ~points.unbounded))

    def add(self, found: Points, starts: Array, has_strayed: Array | bool = False) -> None:
        """Points between the ends. One that has strayed, or has no values, stays at its start, as a failure.

        Those that the clock cut short were never found, and a halt reports that.
        """
        lost = (found.unbounded | ~all_finite(found.values) | has_strayed) & ~found.out_of_time
        found = found.copy()
        if lost.any():
            found.put(lost, Points.unsolved(self.engine.model, starts[lost], Status.STALLED, LOST))
        self.points = Points.join([self.points, found.take(~found.out_of_time)])

    def judged_in_their_ranges(self) -> Points:
        """The points. One that replaces an end can shrink the ranges in which the others were judged."""
        points = self.points
        if not points.converged.any():
            return points
        ranges = np.where(self.varies, np.ptp(points.values, axis=0), self.sizes)
        if (ranges >= self.sizes).all():
            return points
        return regraded(self.engine.judge, points, np.minimum(ranges, self.sizes))

    def check_clock(self) -> None:
        if self.engine.clock.expired:
            raise Halt(Status.TIME_LIMIT, self.engine.clock.reason)

    @property
    def varies(self) -> Array:
        """Which objectives have a range of their own over the points."""
        return np.asarray(np.ptp(self.points.values, axis=0) > UNVARYING * self.sizes)

    @property
    def ranges(self) -> Array:
        """Each objective's range over the points; for one that does not vary, its size."""
        ranges = np.where(self.varies, np.ptp(self.points.values, axis=0), self.sizes)
        # Falling short of a logarithm by ε (1 − e^−range) loses at most ε of the range of the value itself.
        logarithms = list(self.engine.model.legend.logarithms)
        ranges[logarithms] = -np.expm1(-ranges[logarithms])
        return ranges
