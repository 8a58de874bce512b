"""The one lexicographic solve: the best weighted sum within limits, and then the best of the rest.

A minimizer of a sum that gives some objective no weight may be dominated. Giving those objectives a small
weight ε finds an undominated one, and its bound proves that they have nothing left to gain for free. That
point replaces the first only if the judge still finds it optimal for the first sum, by the first bound.
While it has given up anything in that sum, ε shrinks, as far as the solver's accuracy can follow.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mocvx.arrays import TINY, Array, all_finite, dots, weighted
from mocvx.certify.judge import Judge
from mocvx.certify.points import Points
from mocvx.certify.sizes import change_within, rounding
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import FEASIBLE, INFLATED, ROUNDING, TIE

END_ACCURACY = 1e-9  # an end sits where its objective is flat, so its x needs more digits than its value
REAL_GAIN = TIE / 10  # of an objective's size; less is what ε itself buys on a curved front
# ε is in units of the objectives' sizes.
FIRST_NUDGE = REAL_GAIN / 10
NO_WEIGHT = FIRST_NUDGE / 10
FASTEST_SHRINKING = 1e-4  # of ε, from one solve to the next
INSISTING = 1e-2  # a task that needs its aim shrinks ε this much anyway, which calls on a more exact solver
MOST_NUDGES = 5
# A tie can inflate an objective's size, and with it the gain that goes unseen. So the sizes are measured
# again, and the work is repeated if one has shrunk by this factor.
SHRUNK = 3.0
MOST_MEASUREMENTS = 5


@dataclass(frozen=True)
class Lexicographic:
    judge: Judge
    solve: Callable[[Tasks], Points]
    allowed_loss: float = 0.0  # in the first sum, as a share of its size, before ε is shrunk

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
        rows = np.flatnonzero(first.converged)
        sizes = np.full(first.values.shape, np.inf)
        for _ in range(MOST_MEASUREMENTS):
            if not len(rows):
                break
            measured = self._sizes(tasks.take(rows), best.take(rows))
            ignored = among & self._ignored(tasks.take(rows), first.take(rows), measured)
            again = (ignored & (measured < sizes[rows] / SHRUNK)).any(axis=1)
            sizes[rows] = measured
            rows = rows[again]
            if len(rows):
                ties = _Ties(tasks.take(rows), first.take(rows), ceilings[rows], ignored[again], sizes[rows])
                best.put(rows, self._untied_within_ceilings(ties, best.x[rows]))
        return best

    def _sizes(self, tasks: Tasks, points: Points) -> Array:
        """Of the objectives, to weigh ε by and to measure a tie in. Their slopes settle any doubt."""
        model = self.judge.model
        sizes = self.judge.sizes.comparable(tasks, points.x, points.values)
        # An anchor far from the answers inflates a size.
        may_be_inflated = np.isnan(tasks.ranges) & (sizes > INFLATED * np.abs(points.values))
        # And under a size that is only a solver's error, ε is lost in rounding, where any bound will do.
        visible = rounding(model, points.x) / (TIE * FIRST_NUDGE)
        is_noisiest = np.arange(model.count) == (points.weights * visible).argmax(axis=1, keepdims=True)
        may_be_spurious = is_noisiest & (sizes < visible)
        if not (may_be_inflated | may_be_spurious).any():
            return sizes
        changes = change_within(model, points.x, model.geometry.unit)
        own = np.maximum(np.abs(points.values), changes)
        sizes = np.where(may_be_inflated & (own > 0), np.minimum(sizes, own), sizes)
        return np.where(may_be_spurious, np.maximum(sizes, np.minimum(visible, changes / INFLATED)), sizes)

    def _ignored(self, tasks: Tasks, first: Points, sizes: Array) -> Array:
        """The objectives that might gain for free: their weight is nothing, or is lost in the sum's error.

        A strongly convex sum has only one minimizer.
        """
        least = np.maximum(NO_WEIGHT, first.error / TIE)
        ignored = _weighs_less(first.weights, sizes, least) & _weighs_less(tasks.weights, sizes, least)
        unique = (self.judge.model.strongly_convex & ~ignored).any(axis=1) & all_finite(first.values)
        return np.asarray(ignored & ~unique[:, None])

    def _untied_within_ceilings(self, ties: _Ties, starts: Array) -> Points:
        """A start may already minimize the one objective that has weight. Its ceiling then leaves no
        interior, so shrinking ε has the first try at meeting it.
        """
        is_alone = ~ties.ignored & (np.count_nonzero(~ties.ignored, axis=1) == 1)[:, None]
        is_lifted = is_alone & np.isfinite(ties.tasks.before)
        if not is_lifted.any():
            return self._untied(ties, starts)
        best = self._untied(replace(ties, ceilings=np.where(is_lifted, np.inf, ties.ceilings)), starts)
        leeway = FEASIBLE * ties.sizes + rounding(self.judge.model, best.x)
        has_failed = best.worth_retrying | (best.values > ties.ceilings + leeway).any(axis=1)
        rows = np.flatnonzero(is_lifted.any(axis=1) & has_failed)
        if len(rows):
            best.put(rows, self._untied(ties.take(rows), starts[rows]))
        return best

    def _untied(self, ties: _Ties, starts: Array) -> Points:
        """The first points where they have no tie, and else the last nudged ones that were proved."""
        judge, model, first = self.judge, self.judge.model, ties.first
        starts = np.where(all_finite(model.values(starts))[:, None], starts, model.geometry.anchor)
        nudge = np.full(len(first), FIRST_NUDGE)
        proof = self.minimize(ties.nudged(starts, nudge, is_needed=True), ties.ceilings)
        # A tie may have inflated the sizes until ε is lost on every solver.
        rows = np.flatnonzero(proof.worth_retrying)
        if len(rows):
            nudge[rows] = TIE
            again = ties.take(rows).nudged(starts[rows], nudge[rows], is_needed=True)
            proof.put(rows, self.minimize(again, ties.ceilings[rows]))
        gain = np.where(ties.ignored, (first.values - proof.values) / ties.sizes, 0.0).max(axis=1)
        untied = judge.rules_out_ties(first, proof, ties.ignored, ties.sizes)

        best, latest = first.copy(), proof.copy()
        worth_taking = gain > np.where(self._loss(ties, proof) > 0, REAL_GAIN, END_ACCURACY)
        losses = np.full(len(first), np.inf)
        rows = np.flatnonzero(proof.converged & (worth_taking | ~untied))
        for attempt in range(MOST_NUDGES):
            if not len(rows):
                break
            some = ties.take(rows)
            if attempt:
                again = some.nudged(latest.x[rows], nudge[rows], is_needed=~untied[rows])
                latest.put(rows, self.minimize(again, some.ceilings))
            nudged = latest.take(rows)
            nudged.count_in(some.first)
            proved = self._has_no_tie(some, nudged, proof.take(rows), is_first=attempt == 0)
            # A slight loss that does not fall with ε is the first point's own breach.
            loss = self._loss(some, nudged)
            is_slight = loss <= np.maximum(END_ACCURACY, some.first.error)
            proved &= ~(untied[rows] & is_slight & (SHRUNK * loss > losses[rows]))
            losses[rows] = loss
            adopted = proved & self._is_still_optimal(some, nudged)
            best.put(rows[adopted], nudged.take(adopted))
            untied[rows[adopted]] = True

            # A solver's error tells the least ε that it could have proved anything with. The loss falls at
            # least in proportion to ε, which tells how little shrinking will do.
            goal = np.where(untied[rows], self.allowed_loss, max(self.allowed_loss, judge.tol))
            enough = nudge[rows] * np.clip(goal / (SHRUNK * loss + TINY), FASTEST_SHRINKING, 1.0)
            least = nudged.error / np.where(proved & ~untied[rows], TIE, REAL_GAIN)
            least = np.where(proved & some.tasks.needs_aim, np.minimum(least, nudge[rows] * INSISTING), least)
            wanted = np.minimum(np.maximum(least, enough), TIE)
            shrink = proved & (loss > goal) & (wanted < nudge[rows] / 2)
            grow = nudged.converged & ~untied[rows] & ~proved & (wanted > nudge[rows])
            nudge[rows] = wanted
            rows = rows[shrink | grow]
        judge.doubt_ties(best, ~untied, proof)
        return best

    def _has_no_tie(self, ties: _Ties, nudged: Points, first_proof: Points, is_first: bool) -> Array:
        by_own, by_first = (
            self.judge.rules_out_ties(nudged, proof, ties.ignored, ties.sizes, excuse_rounding=is_first)
            for proof in (nudged, first_proof)
        )
        return np.asarray(nudged.converged & (by_own | by_first))

    def _is_still_optimal(self, ties: _Ties, nudged: Points) -> Array:
        error = self.judge.vouched(ties.tasks, nudged, ties.first).error
        return np.asarray(error <= max(self.judge.tol, self.allowed_loss))

    def _loss(self, ties: _Ties, nudged: Points) -> Array:
        """In the first sum, beyond rounding and the solver's own error, as a share of its size."""
        first = ties.first
        loss = weighted(first.weights, nudged.values - first.values - rounding(self.judge.model, nudged.x))
        sizes = self.judge.sizes.of(ties.tasks, nudged.x, nudged.values)
        return np.asarray(np.maximum(loss / dots(first.weights, sizes) - nudged.error - ROUNDING, 0))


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

    def nudged(self, starts: Array, nudge: Array, is_needed: Array | bool) -> Tasks:
        """The tasks with the weight ε on the ignored objectives, under the limits that were binding."""
        tasks = self.tasks.measured(self.sizes, self.tasks.diameter, aim=REAL_GAIN * nudge)
        tasks.needs_aim = self.tasks.needs_aim | is_needed
        tasks.start_from(starts)
        tasks.weights = self._with_nudge(self.tasks.weights, nudge)
        tasks.guess = self._with_nudge(self.first.weights, nudge)
        tasks.limits = np.where(self.ignored | (self.tasks.weights > 0), np.inf, self.ceilings)
        return tasks

    def _with_nudge(self, weights: Array, nudge: Array) -> Array:
        least = (nudge * dots(weights, self.sizes))[:, None] / self.sizes
        weights = np.where(self.ignored, np.maximum(least, weights), weights)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _weighs_less(weights: Array, sizes: Array, shares: Array) -> Array:
    return np.asarray(weights * sizes <= (shares * dots(weights, sizes))[:, None])
