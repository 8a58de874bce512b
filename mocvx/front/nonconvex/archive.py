"""Every nondominated point found so far. The approximation is shown a well spread few of them."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import EPS, Array, all_finite, norms
from mocvx.certify.points import Points
from mocvx.front.approximation import Approximation
from mocvx.front.nonconvex.aim import Shots, aim
from mocvx.front.nonconvex.budget import FRUGAL, budget_for
from mocvx.front.nonconvex.runs import are_usable, finished, short_run
from mocvx.front.sampling import farthest

SHOT_STEPS = 60  # a shot that has not arrived by then would hold up its batch
NEARBY_SAMPLES = 16  # enough for a median that one pole or plateau does not sway

# These are shares of the objectives' ranges.
SAME = 1e-8  # points this close are one
LOPSIDED = 1e-9  # a gain this small, for the loss of a whole range, is rounding: the point is dominated
REAL_GAIN = 1e-6  # a smaller one may be only where two runs happened to stop

# An objective that varies by no more than its noise has no range. Else noise would be spread into a front.
DUAL_NOISE = 1e-10  # of its change nearby
SOLVER_NOISE = 1e-7  # the same, off the dual route
ROUNDING = 100 * EPS  # of its size
NOISE_MARGIN = 10  # the range that it is given instead keeps the noise this far below SAME


class Archive:
    """``points`` are in order of their first objective. Any that failed to converge keep their status."""

    def __init__(self, approximation: Approximation, count: int, rng: np.random.Generator) -> None:
        self.approximation = approximation
        self.engine = approximation.engine
        self.model = self.engine.model
        self.count = count
        self.rng = rng
        self.budget = budget_for(self.engine)
        self.frugal = self.budget is FRUGAL  # each step of each run is a solver call, or as dear as one
        self.is_precise = self.engine.route.name == "dual" and not self.model.needs_sqp  # to rounding
        self.points = approximation.points
        self.abandoned = 0  # runs that were dominated before they had finished
        self.untied: set[bytes] = set()  # the points already checked for ties
        self.pool = self.engine.starts.random(self.budget.pool, rng)
        self._set_ranges(self._nearby_change(self.pool[0]), self.pool)

    @property
    def places(self) -> Array:
        """The points' values in units of the ranges."""
        return self.points.values / self.ranges

    @property
    def ends(self) -> Array:
        """The row that is best in each objective. The other objectives break a tie."""
        places = self.places - self.places.min(axis=0)
        return (places + EPS * places.sum(axis=1, keepdims=True)).argmin(axis=0)

    def length(self, x: Array) -> float:
        """The scale of distances around these points."""
        return max(float(norms(x).max()), self.engine.starts.length)

    def lead(self, values: Array) -> Array:
        """How much worse each row could be in every objective before a point here dominates it."""
        behind = np.full((len(values), len(self.points)), -np.inf)
        for theirs, ours in zip((values / self.ranges).T, self.places.T, strict=True):
            np.maximum(behind, ours - theirs[:, None], out=behind)
        return np.where(all_finite(values), behind.min(axis=1, initial=np.inf), -np.inf)

    def shoot(self, starts: Array, references: Array, scales: Array | None = None) -> None:
        """Aim from each start, and add what is found."""
        if len(starts):
            scales = self.ranges if scales is None else scales
            self.collect(aim(self.engine, starts, references, scales, steps=SHOT_STEPS))

    def collect(self, shots: Shots) -> None:
        """Hand the shots that are not dominated to the user's method."""
        promising = self.lead(shots.values) > 0
        self.abandoned += int((~promising & ~shots.arrived).sum())
        self.improve(shots.x[promising], shots.steps[promising])

    def improve(self, starts: Array, steps_taken: Array | int = 0) -> None:
        """Descend in every objective, and add what is found."""
        if len(starts):
            found = short_run(self.engine, starts)
            found.iterations += steps_taken
            self.add(found)
        self.approximation.check_clock()

    def add(self, found: Points) -> None:
        """Runs cut short are carried on, unless they are dominated already."""
        found = found.take(are_usable(found))
        self._merge(found)
        if found.converged.all():
            return
        fresh = {x.tobytes() for x in found.x}
        is_fresh = [x.tobytes() in fresh for x in self.points.x]
        rows = np.flatnonzero(is_fresh & ~self.points.converged)
        if len(rows):
            self.points.put(rows, finished(self.approximation, self.points.take(rows)))
            self._merge(found.take([]))  # nothing new, but the finished runs may now dominate others

    def publish(self, rows: Array) -> None:
        """Make these rows the front that is returned if the search ends now."""
        note = f"Dominated runs that were left unfinished: {self.abandoned}." if self.abandoned else ""
        self.approximation.points = self.points.take(np.sort(rows))
        self.approximation.log.progress(len(rows), self.count)
        self.approximation.note = note

    def spread_rows(self, count: int) -> Array:
        """The ends, the runs that failed, and then the points farthest from those chosen."""
        if len(self.points) <= count:
            return np.arange(len(self.points))
        failed = np.flatnonzero(~self.points.converged)
        rows = list(dict.fromkeys([*self.ends, *failed]))[:count]
        return np.array(rows + farthest(self.places, self.places[rows], count - len(rows)))

    def _merge(self, found: Points) -> None:
        """Drop the dominated points, then those that only rounding keeps, and publish the rest."""
        every = Points.join([self.points, found])
        if not len(every):
            return
        points = every.take(_is_nondominated(every.values))
        for _ in range(2):  # the points dropped may have stretched the ranges
            self._measure(points)
            points = points.take(self._is_worth_keeping(points))
        self._measure(points)
        self.abandoned += int((~every.converged).sum() - (~points.converged).sum())
        self.points = points.take(np.lexsort(points.values.T[::-1]))
        self.publish(self.spread_rows(self.count))

    def _is_worth_keeping(self, points: Points) -> Array:
        """Whether each point is neither another's duplicate, nor nondominated by rounding alone."""
        import moocore

        places = (points.values - points.values.min(axis=0)) / self.ranges
        kept = ~_is_duplicate(places, points.converged)
        if kept.sum() > 1:
            tilted = places + LOPSIDED * places.sum(axis=1, keepdims=True)
            kept[kept] = moocore.is_nondominated(tilted[kept])
            self._spare_ends(points, kept)
        return kept

    def _spare_ends(self, points: Points, kept: Array) -> None:
        """A gain that is rounding beside a vast range may be real where it is made."""
        for i, row in enumerate(points.values.argmin(axis=0)):
            gain = points.values[kept, i].min() - points.values[row, i]
            if gain > 0 and gain > REAL_GAIN * self._nearby_change(points.x[row])[i]:
                kept[row] = True

    def _measure(self, points: Points) -> None:
        """An objective that varies only by rounding is measured by how it changes around the front."""
        spread = np.ptp(points.values, axis=0)
        nearby = self._nearby_change(points.x[len(points) // 2])
        share = DUAL_NOISE if self.is_precise else SOLVER_NOISE
        noise = share * nearby + ROUNDING * np.abs(points.values).max(axis=0)
        stand_in = np.maximum(nearby, NOISE_MARGIN * noise / SAME)
        self._set_ranges(np.where(spread > noise, spread, stand_in), points.x)

    def _set_ranges(self, ranges: Array, x: Array) -> None:
        self.ranges = ranges
        self.approximation.sizes = ranges
        self.approximation.diameter = self.length(x)

    def _nearby_change(self, x: Array) -> Array:
        """Each objective's typical change within one length of x, or 1 if it has none."""
        length = self.length(x[None])
        away = self.pool[:NEARBY_SAMPLES] - x
        shares = length / np.maximum(norms(away), length)
        with np.errstate(all="ignore"):
            values = self.model.values(np.vstack([x, x + shares[:, None] * away]))
            changes = np.nan_to_num(np.abs(values[1:] - values[0]), posinf=0.0)
            change = np.median(changes, axis=0)
        return np.where(change > 0, change, 1.0)


def _is_nondominated(values: Array) -> Array:
    """Equal rows all count."""
    import moocore

    if values.shape[1] == 1:
        return values[:, 0] == values.min()
    return moocore.is_nondominated(values, keep_weakly=True)


def _is_duplicate(places: Array, converged: Array) -> Array:
    """Of two points that are one, the converged or else the older is the original."""
    from scipy.spatial import KDTree

    count = len(places)
    rank = np.arange(count) + count * ~converged
    one, other = KDTree(places).query_pairs(SAME, output_type="ndarray").T
    duplicate = np.zeros(count, bool)
    duplicate[np.where(rank[one] > rank[other], one, other)] = True
    return duplicate
