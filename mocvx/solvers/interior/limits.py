"""Objectives held to limits. Each one's weight is an unknown, and a gap whose slack is the room it has left.

    Fᵢ + roomᵢ = limitᵢ + scaleᵢ·t,    roomᵢ·wᵢ = μ

For the widest margin t is an unknown too, and Σ wᵢ·scaleᵢ stays 1. Otherwise t is 0. Each limit costs one
more solve with the Newton matrix. Its slack and its gap come after those of the sides.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from mocvx.arrays import TINY, Array, dots
from mocvx.model.quadratic import Quadratic
from mocvx.solvers.interior.iterates import Iterates, Residuals, Step
from mocvx.solvers.interior.sides import Sides

MOST_FALL = 0.5  # of a weight in one step
SLOPES_SETTLED = 1e-4  # an error below which y falls in step with w


class Limits:
    def __init__(
        self, sides: Sides, quadratics: Sequence[Quadratic], limited: Array, has_margin: bool
    ) -> None:
        self.sides = sides
        self.limited = limited
        self.has_margin = has_margin
        self.first = len(sides.ends)  # among the slacks and the gaps
        # How the gaps move with each weight, which is also what their slacks count for in its limit.
        self.shifts = np.hstack([sides.ends * (sides.side_owner == limited[:, None]), np.eye(len(limited))])
        self.owns = 1.0 * (sides.owner == limited[:, None])  # the rows of each
        self._with_curved_rows = self.first + np.flatnonzero((self.owns * sides.is_curved).any(axis=1))
        self.has_curved_rows = len(self._with_curved_rows) > 0
        self._size = len(quadratics[0].linear)
        self._curved = [(j, quadratics[i]) for j, i in enumerate(limited) if not quadratics[i].is_linear]
        self.is_curved = bool(self._curved)

    def residuals(self, here: Iterates) -> Array:
        sides = self.sides
        values = here.z @ sides.linear[self.limited].T + sides.constant[self.limited]
        values += here.slacks @ self.shifts.T
        if self.has_curved_rows:
            values += sides.curved_values(here.weights, here.y, here.slacks, here.gaps) @ self.owns.T
        for j, quadratic in self._curved:
            values[:, j] += quadratic.value(here.z[:, : self._size])
        return np.asarray(values - here.limits - here.scales * here.t[:, None])

    def gradients(self, here: Iterates) -> Array:
        """Of each limited objective's quadratic and linear terms: shape (limits, points, unknowns)."""
        gradients = np.repeat(self.sides.linear[self.limited, None], len(here), axis=1)
        own = np.empty((len(here), self._size))
        for j, quadratic in self._curved:
            quadratic.gradient(here.z[:, : self._size], out=own)
            gradients[j, :, : self._size] += own
        return gradients

    def longest_step(self, here: Iterates, step: Step) -> Array:
        """As a column. Newton's method follows a curved row's slope y/w only while w changes little."""
        falls = -step.gaps[:, self._with_curved_rows] / here.gaps[:, self._with_curved_rows]
        longest = MOST_FALL / falls.max(axis=1, keepdims=True, initial=TINY)
        return np.where(here.error[:, None] > SLOPES_SETTLED, longest, 1.0)

    def second_order(self, step: Step) -> tuple[Array, Array]:
        """What the linearization misses along a step: in stationarity, and in the limits."""
        stationarity = np.zeros(step.z.shape)
        limits = np.zeros((len(step.z), len(self.limited)))
        dx = step.z[:, : self._size]
        for j, quadratic in self._curved:
            bend = quadratic.hessian_times(dx)
            stationarity[:, : self._size] += step.gaps[:, self.first + j, None] * bend
            limits[:, j] = dots(bend, dx) / 2
        return stationarity, limits


class LinearizedLimits:
    """At one batch of iterates. ``respond`` gives Newton's step for some residuals and shifts of gaps."""

    def __init__(self, limits: Limits, here: Iterates, respond: Callable[[Residuals, Array], Step]) -> None:
        self.limits = limits
        count = len(limits.limited)
        self._gradients = limits.gradients(here)
        # A curved row's term has the slope u = y/w. It rises by u·give·(Δy − uΔw), or an entropy by −u·Δs.
        slopes, gives, entropy_slopes = limits.sides.curved_slopes(
            here.weights, here.y, here.slacks, here.gaps
        )
        self._per_y = limits.owns[:, None] * (slopes * gives)
        self._per_slack = np.zeros((count, *here.slacks.shape))
        self._per_slack[:, :, : limits.sides.lowers] = (
            -limits.owns[:, None, : limits.sides.lowers] * entropy_slopes
        )

        self._responses = []
        self._matrix = np.zeros((len(here), count + 1, count + 1))
        for j in range(count):
            per_weight = Residuals(self._gradients[j], self._per_y[j], np.zeros(0), self._per_slack[j])
            self._responses.append(respond(per_weight, limits.shifts[j]))
            self._matrix[:, :count, j] = self._rises(self._responses[j])
            self._matrix[:, j, j] -= dots(self._per_y[j], slopes)
        if limits.has_margin:
            self._matrix[:, :count, count] = self._matrix[:, count, :count] = -here.scales
        else:
            self._matrix[:, count, count] = 1.0

    def correct(self, step: Step, residuals: Array) -> None:
        """Add to a step that kept the weights fixed the changes in them, and in t, that meet the limits."""
        right = np.zeros(self._matrix.shape[:2])
        right[:, :-1] = -residuals - self._rises(step)
        changes = _solved(self._matrix, right)
        for change, response in zip(changes.T, self._responses, strict=False):
            for own, part in zip(step, response, strict=True):
                own += change[:, None] * part
        step.t[:, 0] = changes[:, -1]

    def _rises(self, step: Step) -> Array:
        """In each limited objective plus its room, but for the weights' own part in the curved rows."""
        rises = dots(self._gradients, step.z).T + step.slacks @ self.limits.shifts.T
        if self.limits.has_curved_rows:
            rises += (dots(self._per_y, step.y) + dots(self._per_slack, step.slacks)).T
        return np.asarray(rises)


def _solved(matrices: Array, right: Array) -> Array:
    """A singular matrix gives NaN, which ends its own point alone."""
    try:
        return np.linalg.solve(matrices, right[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        if len(right) == 1:
            return np.full(right.shape, np.nan)
        return np.vstack([_solved(matrices[[row]], right[[row]]) for row in range(len(right))])
