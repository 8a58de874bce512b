"""What a step must lower: the worst lag, plus a price on the worst breach.

A full step along a curved constraint leaves it, and can fail that test however good it is. So a refused step
is first bent back by a second-order correction, and then cut.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import EPS, Array, dots, norms
from mocvx.batch import Batch
from mocvx.certify.tolerances import FEASIBLE
from mocvx.solvers.sqp.subproblem import Step, Subproblem, distances

SIGMA = 1e-4  # of the promised fall: what a step must deliver
CUTS = 0.4 ** np.arange(20)  # all are tried at once, and the best that passes is taken
LEAST_PRICE = 1e-2  # of a breach, beside a slope of order 1. Otherwise twice the multipliers is enough
ACCURACY = 1e-11  # of a promised fall
ROUNDING = 16 * EPS  # of the values, which bounds the accuracy when they are large beside their scales
# In widths.
INSIDE = FEASIBLE / 100
SNAP = 1e-10  # an interior-point step ends this near a bound or a kink, and is put on it


@dataclass
class Goals(Batch):
    references: Array  # +∞ leaves an objective out. With all left out, a run only seeks a feasible point
    scales: Array

    def lags(self, values: Array) -> Array:
        return np.asarray((values - self.references) / self.scales)

    def worst_lag(self, values: Array) -> Array:
        worst = self.lags(values).max(axis=-1)
        return np.where(np.isfinite(values).all(axis=-1), np.where(np.isneginf(worst), 0.0, worst), np.inf)


class Merit:
    """Each run's merit at its point, and what its step promises."""

    def __init__(self, subproblem: Subproblem, step: Step, goals: Goals, last_price: Array) -> None:
        self.subproblem, self.step, self.goals = subproblem, step, goals
        here, breach = subproblem.here, subproblem.breach
        self.lag = goals.worst_lag(here.values[:, subproblem.model.rows.objectives])
        self.price = np.maximum.reduce(
            [2 * step.pressure, last_price / 2, LEAST_PRICE * subproblem.standing.unit]
        )
        self.now = self.lag + self.price * breach
        self.promised = step.fall + self.price * step.mended
        self.rounding = ROUNDING * dots(step.multipliers, np.abs(here.values))
        self.noise = ACCURACY + self.rounding + step.error
        self.is_inside = breach <= INSIDE
        can_mend = ~self.is_inside & (step.mended > breach / 2)
        self.is_stationary = ~(self.promised > self.noise) & ~can_mend

    @property
    def criticality(self) -> Array:
        """The most that the subproblem could promise over a width, as a share of the slopes."""
        promised = self.promised + self.step.error - self.rounding
        standing = self.subproblem.standing
        return np.asarray(np.maximum(promised, 0.0) / (standing.radius * standing.unit))

    def line_search(self, runs: Array) -> tuple[Array, Array]:
        """For these runs: the next point, and the share of the step that was taken, or 0."""
        d = self.step.d[runs]
        x = self._placed(runs, d)
        cuts = np.isfinite(self._merits(runs, x[None], CUTS[:1])[0]) * 1.0
        refused = np.flatnonzero(cuts == 0)
        if len(refused):
            x[refused], cuts[refused] = self._along_the_arc(runs[refused], x[refused])
        return x, cuts

    def _along_the_arc(self, runs: Array, refused: Array) -> tuple[Array, Array]:
        step, cuts = self.step.take(runs), CUTS[:, None, None]
        corrected = self.subproblem.solve(runs, self.subproblem.bends(runs, step, refused))
        bend = corrected.d - step.d
        bend[~(np.isfinite(corrected.error) & (norms(bend) <= norms(step.d)))] = 0.0
        trials = self._placed(runs, cuts * step.d + cuts**2 * bend)
        merits = self._merits(runs, trials, CUTS)
        best = merits.argmin(axis=0), np.arange(len(runs))
        return trials[best], CUTS[best[0]] * np.isfinite(merits[best])

    def _merits(self, runs: Array, x: Array, cuts: Array) -> Array:
        """At points of shape (cuts, runs, n); +∞ where one does not gain enough."""
        model = self.subproblem.model
        values = model.rows.values(x.reshape(-1, model.size))
        lags = self.goals.take(runs).worst_lag(values.objectives.reshape(*x.shape[:2], -1))
        constraints = values.constraints.reshape(*x.shape[:2], -1)
        merits = lags + self.price[runs] * distances(model, self.subproblem.here.take(runs), constraints)
        wanted = self.now[runs] - SIGMA * cuts[:, None] * self.promised[runs]
        # Near the end the merit is all noise, and a full step may still mend a breach.
        wanted[0] += np.where(self.is_inside[runs], 0.0, self.noise[runs])
        return np.where(merits <= wanted, merits, np.inf)

    def _placed(self, runs: Array, d: Array) -> Array:
        model, widths = self.subproblem.model, self.subproblem.here.widths[runs]
        x = self.subproblem.here.x[runs] + d * widths
        kinks = () if model.penalties is None else model.penalties.centres
        for mark in (model.coordinates.origin, *kinks, model.region.lower, model.region.upper):
            x = np.where(np.abs(x - mark) <= SNAP * widths, mark, x)
        return model.region.clip(x)
