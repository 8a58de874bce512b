"""The one lexicographic solve: the best weighted sum within limits, and then the best of the rest.

A minimizer of a sum that gives some objective no weight may be dominated. Giving those objectives a small
weight ε finds an undominated one, and its bound proves that they have nothing left to gain for free. That
point replaces the first only if the judge still finds it optimal for the first sum, by the first bound.
While it has given up more than rounding, ε shrinks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array, all_finite, dots, weighted
from mocvx.certify.judge import Judge
from mocvx.certify.points import Points
from mocvx.certify.sizes import rounding
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import TIE

END_ACCURACY = 1e-9  # an end sits where its objective is flat, so its x needs more digits than its value
# The values of ε, in units of the objectives' sizes. Without a tie, the first moves a curved front's end by
# about its square. The later ones are for a front that turns sharply there, as far as a solver can follow.
NUDGES = (1e-5, 1e-6, 1e-8, 1e-10, 1e-12, 1e-14, 1e-16)
NO_WEIGHT = NUDGES[0] / 10
TIE_ACCURACY = TIE / 100  # what solvers aim at in the ignored objectives
REAL_GAIN = TIE / 10  # of an objective's size; less is what the nudge itself buys on a curved front
# A tie can inflate an objective's size, and with it the gain that goes unseen. So the sizes are measured
# again, and the work is repeated if one has shrunk by this factor.
SHRUNK = 3.0
MOST_MEASUREMENTS = 5


@dataclass(frozen=True)
class Lexicographic:
    judge: Judge
    solve: Callable[[Tasks], Points]

    def minimize(self, tasks: Tasks, ceilings: Array) -> Points:
        """With F ≤ ceilings. One that is not among the tasks' limits becomes a limit only once it is needed,
        since a slack limit makes a program harder and a very slack one ruins its scaling.
        """
        tasks = tasks.copy()
        found = self.solve(tasks)
        while True:
            broken = self.judge.exceeds(tasks, found, ceilings) | ~found.converged[:, None]
            needed = broken & (ceilings < tasks.limits) & ~found.out_of_time[:, None]
            rows = np.flatnonzero(needed.any(axis=1))
            if not len(rows):
                return found
            tasks.limits[needed] = ceilings[needed]
            sizes = self.judge.sizes.comparable(tasks, tasks.x, self.judge.model.values(tasks.x))
            tasks.guess[rows] = 1 / sizes[rows]
            found.put(rows, self.solve(tasks.take(rows)))

    def break_ties(self, tasks: Tasks, first: Points, ceilings: Array, among: Array | bool = True) -> Points:
        """Undominated points that answer the tasks as well as ``first``. Only those ``among`` may gain."""
        best = first.copy()
        rows = np.flatnonzero(first.converged & ~self._is_unique(first))
        sizes = np.full(first.values.shape, np.inf)
        for _ in range(MOST_MEASUREMENTS):
            if not len(rows):
                break
            measured = self.judge.sizes.comparable(tasks.take(rows), best.x[rows], best.values[rows])
            ignored = among & _has_no_weight(first.weights[rows], measured)
            ignored &= _has_no_weight(tasks.weights[rows], measured)
            again = (ignored & (measured < sizes[rows] / SHRUNK)).any(axis=1)
            sizes[rows] = measured
            rows, ignored = rows[again], ignored[again]
            if len(rows):
                ties = _Ties(tasks.take(rows), first.take(rows), ceilings[rows], ignored, sizes[rows])
                best.put(rows, self._untied(ties, best.x[rows]))
        return best

    def _is_unique(self, points: Points) -> Array:
        """A strongly convex sum has one minimizer. Nor is there a tie if it is the only objective."""
        model = self.judge.model
        if model.count == 1:
            return np.ones(len(points), bool)
        return (points.weights[:, model.strongly_convex] > NO_WEIGHT).any(axis=1) & all_finite(points.values)

    def _untied(self, ties: _Ties, starts: Array) -> Points:
        judge, model, first = self.judge, self.judge.model, ties.first
        starts = np.where(all_finite(model.values(starts))[:, None], starts, model.geometry.anchor)
        proof = nudged = self.minimize(ties.nudged(starts, NUDGES[0]), ties.ceilings)
        best = first.copy()
        gain = np.where(ties.ignored, (first.values - nudged.values) / ties.sizes, 0.0).max(axis=1)
        untied = judge.rules_out_ties(first, proof, ties.ignored, ties.sizes)
        rows = np.flatnonzero(nudged.converged & ~(untied & (gain <= REAL_GAIN)))
        nudged = nudged.take(rows)
        for nudge in (*NUDGES[1:], None):
            some = ties.take(rows)
            tie_free = nudged.converged & (
                judge.rules_out_ties(nudged, nudged, some.ignored, some.sizes)
                | judge.rules_out_ties(nudged, proof.take(rows), some.ignored, some.sizes)
            )
            still_optimal = judge.vouched(some.tasks, nudged, some.first).converged
            nudged.count_in(some.first)
            best.put(rows[tie_free & still_optimal], nudged.take(tie_free & still_optimal))
            untied[rows] |= tie_free & still_optimal
            costly = tie_free & (~still_optimal | self._has_lost(some.first, nudged))
            if nudge is None or not costly.any():
                break
            rows = rows[costly]
            nudged = self.minimize(ties.take(rows).nudged(nudged.x[costly], nudge), ties.ceilings[rows])
        judge.doubt_ties(best, ~untied, proof)
        return best

    def _has_lost(self, first: Points, nudged: Points) -> Array:
        """In the first sum, by more than rounding."""
        loss = weighted(first.weights, nudged.values - first.values)
        noise = weighted(first.weights, rounding(self.judge.model, nudged.x))
        return np.asarray(loss > noise)


@dataclass(frozen=True, eq=False)
class _Ties:
    """Answered tasks whose ``ignored`` objectives might still gain."""

    tasks: Tasks
    first: Points
    ceilings: Array
    ignored: Array
    sizes: Array

    def take(self, rows: Array) -> _Ties:
        return _Ties(
            tasks=self.tasks.take(rows),
            first=self.first.take(rows),
            ceilings=self.ceilings[rows],
            ignored=self.ignored[rows],
            sizes=self.sizes[rows],
        )

    def nudged(self, starts: Array, nudge: float) -> Tasks:
        """The tasks with the weight ε on the ignored objectives, under the limits that were binding."""
        tasks = self.tasks.measured(self.sizes, self.tasks.diameter, aim=TIE_ACCURACY * nudge)
        tasks.start_from(starts)
        for weights, own in ((tasks.weights, self.tasks.weights), (tasks.guess, self.first.weights)):
            weights[:] = own + nudge * self.ignored * dots(own, self.sizes)[:, None] / self.sizes
            weights /= weights.sum(axis=1, keepdims=True)
        tasks.limits = np.where(self.ignored | (self.tasks.weights > 0), np.inf, self.ceilings)
        return tasks


def _has_no_weight(weights: Array, sizes: Array) -> Array:
    return np.asarray(weights * sizes <= NO_WEIGHT * dots(weights, sizes)[:, None])
