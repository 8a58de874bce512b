"""Every nondominated point found so far. The survey is shown a well spread few of them."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import EPS, Array, all_finite, norms
from mocvx.front.convex.fill import farthest
from mocvx.front.nonconvex.aim import Shots, aim
from mocvx.front.nonconvex.runs import are_usable, finished, short_run
from mocvx.front.survey import Survey
from mocvx.methods import stopping
from mocvx.methods.points import Points

# All three are shares of the objectives' ranges.
SAME = 1e-8  # points this close are one
LOPSIDED = 1e-9  # a gain this small, for the loss of a whole range, is rounding: the point is dominated


class Archive:
    """``points`` are in order of their first objective. Any that failed to converge keep their status."""

    def __init__(self, survey: Survey, count: int, rng: np.random.Generator) -> None:
        self.survey, self.engine, self.count, self.rng = survey, survey.engine, count, rng
        self.points, self.abandoned = survey.points, 0
        self.frugal = self.engine.route.name != "dual"  # each step of each run is a solver call
        self.pool = self.engine.starts.random(24 if self.frugal else 200, rng)
        self.ranges = self._nearby_change(self.pool[0])
        survey.yardstick = stopping.Yardstick(self.ranges, self.length(self.pool))
        self.untied: set[bytes] = set()

    @property
    def places(self) -> Array:
        """The points' values in units of the ranges."""
        return self.points.values / self.ranges

    @property
    def ends(self) -> Array:
        """The row that is best in each objective."""
        places = self.places - self.places.min(axis=0)
        return (places + EPS * places.sum(axis=1, keepdims=True)).argmin(axis=0)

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
            self.collect(aim(self.engine, starts, references, scales, steps=60))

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
        self.survey.check_clock()

    def add(self, found: Points) -> None:
        """Runs cut short are carried on, unless they are dominated already."""
        found = found.take(are_usable(found))
        self._merge(found)
        if found.converged.all():
            return
        fresh = {x.tobytes() for x in found.x}
        rows = np.flatnonzero([x.tobytes() in fresh for x in self.points.x] & ~self.points.converged)
        if len(rows):
            self.points.put(rows, finished(self.survey, self.points.take(rows)))
            self._merge(found.take([]))

    def publish(self, rows: Array) -> None:
        self.survey.points = self.points.take(np.sort(rows))
        self.survey.log.progress(len(rows), self.count)
        self.survey.note = (
            f"Dominated runs that were left unfinished: {self.abandoned}." if self.abandoned else ""
        )

    def spread_rows(self, count: int) -> Array:
        """The ends, the runs that failed, and then the points farthest from those chosen."""
        if len(self.points) <= count:
            return np.arange(len(self.points))
        rows = list(dict.fromkeys([*self.ends, *np.flatnonzero(~self.points.converged)]))[:count]
        return np.array(rows + farthest(self.places, self.places[rows], count - len(rows)))

    def _merge(self, found: Points) -> None:
        import moocore
        from scipy.spatial import KDTree

        every = Points.join([self.points, found])
        if not len(every):
            return
        points = every.take(
            moocore.is_nondominated(every.values, keep_weakly=True)
            if every.values.shape[1] > 1
            else every.values[:, 0] == every.values.min()
        )
        for _ in range(2):  # the points dropped may have stretched the ranges
            self._measure(points)
            places = (points.values - points.values.min(axis=0)) / self.ranges
            # Of two that are one, the converged or else the older is kept.
            rank = np.arange(len(points)) + len(points) * ~points.converged
            pairs = KDTree(places).query_pairs(SAME, output_type="ndarray")
            kept = np.ones(len(points), bool)
            kept[np.where(rank[pairs[:, 0]] > rank[pairs[:, 1]], pairs[:, 0], pairs[:, 1])] = False
            if kept.sum() > 1:
                tilted = places + LOPSIDED * places.sum(axis=1, keepdims=True)
                kept[kept] = moocore.is_nondominated(tilted[kept])
                self._spare_ends(points, kept)
            points = points.take(kept)
        self._measure(points)
        self.abandoned += int((~every.converged).sum() - (~points.converged).sum())
        self.points = points.take(np.lexsort(points.values.T[::-1]))
        self.publish(self.spread_rows(self.count))

    def _spare_ends(self, points: Points, kept: Array) -> None:
        """A gain that is rounding beside a vast range may be real where it is made."""
        for i, row in enumerate(points.values.argmin(axis=0)):
            gain = points.values[kept, i].min() - points.values[row, i]
            if gain > 0 and gain > 1e-6 * self._nearby_change(points.x[row])[i]:
                kept[row] = True

    def _measure(self, points: Points) -> None:
        """An objective that varies only by rounding is measured by how it changes around the front."""
        spread, nearby = np.ptp(points.values, axis=0), self._nearby_change(points.x[len(points) // 2])
        noise = (1e-7 if self.frugal else 1e-10) * nearby + 100 * EPS * np.abs(points.values).max(axis=0)
        self.ranges = np.where(spread > noise, spread, np.maximum(nearby, 10 * noise / SAME))
        self.survey.yardstick = stopping.Yardstick(self.ranges, self.length(points.x))

    def length(self, x: Array) -> float:
        return max(float(norms(x).max()), self.engine.starts.length)

    def _nearby_change(self, x: Array) -> Array:
        away = self.pool[:16] - x
        shares = self.length(x[None]) / np.maximum(norms(away), self.length(x[None]))
        with np.errstate(all="ignore"):
            values = self.engine.model.values(np.vstack([x, x + shares[:, None] * away]))
            change = np.median(np.nan_to_num(np.abs(values[1:] - values[0]), posinf=0.0), axis=0)
        return np.where(change > 0, change, 1.0)
