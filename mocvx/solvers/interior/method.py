"""Mehrotra's predictor-corrector method, for many weighted sums of one piecewise linear-quadratic model.

A row with the value r and its owner's weight w has a dual y between w·low and w·high. Each finite end of
that interval is a *side*, with a gap g from y to it and a slack s. The central path is

    ∇(quadratic and linear terms) + Aᵀy = 0,    r = (softness / w)·y + s_high − s_low,    s·g = μ.

Eliminating all but z leaves the matrix Σ wᵢHᵢ + AᵀDA, with no epigraph variable in it.

One piecewise-linear objective may have a limit. Its weight is then an unknown, and one more gap, whose
slack is the room under the limit. That costs one more solve with the same matrix.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mocvx.arrays import TINY, Array, dots, norms
from mocvx.batch import Batch
from mocvx.clock import Clock
from mocvx.model.quadratic import Quadratic
from mocvx.solvers.interior.sides import Sides
from mocvx.solvers.interior.systems import System

MOST_STEPS = 60
END_GAME = 1e-6  # before this the error may rise for a while, as the iterates find the central path
MOST_IDLE = 3  # steps in a row, in the end game, that do not halve a point's least error
FIRST_GAP = 1.0  # of the weighted sum's range
TRUSTED_STEP = 0.3  # a predictor that is blocked sooner overstates the second-order term
TO_THE_BOUNDARY = 0.995
HOLD_BACK = 0.1  # more, from a step that is blocked early, so that the next one is not
# Proximal terms on z and y, in units of the length. They bound the matrix's condition, and only slow the
# steps: the residuals stay exact.
PRIMAL_PROXIMITY = 1e-13
DUAL_PROXIMITY = 1e-10
BREACH_COUNTS = 100  # times as much as a gap, since a point must be feasible to more digits than optimal


@dataclass
class Iterates(Batch):
    task: Array
    z: Array
    y: Array
    slacks: Array  # one for each side; with a limit, the room under it comes last
    gaps: Array  # and then the limited objective's weight
    weights: Array  # under which the sum has a range of 1
    limit: Array
    length: Array
    goal: Array  # for the error
    error: Array
    idle: Array


class Residuals(NamedTuple):
    stationarity: Array
    rows: Array
    limit: Array
    slopes: Array  # of the entropies' sides, if there are any


class Step(NamedTuple):
    z: Array
    y: Array
    slacks: Array
    gaps: Array


class InteriorPoint:
    def __init__(
        self, sides: Sides, quadratics: Sequence[Quadratic], system: System, limited: int | None
    ) -> None:
        self.sides = sides
        self.quadratics = quadratics
        self.system = system
        self.limited = limited
        self.rows = system.rows
        # The barrier would push an iterate away along any ray that costs nothing. A cost of μ for each
        # length of an inequality's slack holds it, and vanishes at the end.
        self.inward = self.rows.adjoint(-1.0 * sides.is_one_sided[None])
        # How the sides' ends move with the limited objective's weight, which is also their cost in it.
        self.costs = sides.ends * (sides.side_owner == limited)

    def solve(
        self, z: Array, weights: Array, limit: Array, length: Array, goal: Array, clock: Clock
    ) -> Iterates:
        """The iterate of least error for each task. A limited objective's weight is a guess."""
        here = self._start(z, weights, limit, length, goal)
        best = here.copy()
        for _ in range(MOST_STEPS):
            residuals = self._residuals(here)
            here.error = self._error(here, residuals)
            improved = here.error < best.error[here.task]
            is_idle = (best.error[here.task] <= END_GAME) & ~(here.error < best.error[here.task] / 2)
            here.idle = np.where(is_idle, here.idle + 1, 0)
            going = (here.error > here.goal) & (here.idle < MOST_IDLE)
            best.put(here.task[improved], here if improved.all() else here.take(improved))
            if clock.expired or not going.any():
                break
            if not going.all():
                here, residuals = here.take(going), Residuals(*(part[going] for part in residuals))
            self._advance(here, residuals)
        return best

    def _start(self, z: Array, weights: Array, limit: Array, length: Array, goal: Array) -> Iterates:
        """Each row is put near its own central path."""
        sides, count = self.sides, len(z)
        mu = FIRST_GAP / max(len(sides.ends), 1)
        typical_move = length[:, None] / np.sqrt(z.shape[1])
        y, slacks, gaps = sides.centred(self._row_values(z), weights, mu, typical_move)
        if self.limited is not None:
            own = weights[:, [self.limited]]
            slacks = np.hstack([slacks, mu / own])
            gaps = np.hstack([gaps, own])
        error, idle = np.full(count, np.inf), np.zeros(count, int)
        return Iterates(np.arange(count), z, y, slacks, gaps, weights, limit, length, goal, error, idle)

    def _row_values(self, z: Array) -> Array:
        return self.rows.linear_part(z) + self.sides.offset

    def _residuals(self, here: Iterates) -> Residuals:
        sides, size = self.sides, len(self.quadratics[0].linear)
        stationarity = here.weights @ sides.linear + self.rows.adjoint(here.y)
        gradient = np.empty((len(here), size))
        for weight, quadratic in zip(here.weights.T, self.quadratics, strict=True):
            if not quadratic.is_linear and weight.any():
                quadratic.gradient(here.z[:, :size], out=gradient)
                stationarity[:, :size] += weight[:, None] * gradient
        rows = self._row_values(here.z) - sides.signed_sums(here.slacks)
        if sides.is_soft:
            rows -= sides.weighted_softness(here.weights) * here.y
        if sides.smooth is not None:
            rows -= sides.smooth.implied(here.weights, here.gaps)[0]
        slopes = np.zeros((len(here), 0))
        if sides.smooth is not None and sides.smooth.has_entropy:
            slopes = sides.smooth.slope_residuals(here.weights, here.y, here.slacks, here.gaps)
        if self.limited is None:
            return Residuals(stationarity, rows, np.zeros(len(here)), slopes)
        value = here.z @ sides.linear[self.limited] + sides.constant[self.limited]
        value += here.slacks[:, :-1] @ self.costs
        return Residuals(stationarity, rows, value + here.slacks[:, -1] - here.limit, slopes)

    def _error(self, here: Iterates, residuals: Residuals) -> Array:
        """As a share of the weighted sum's range."""
        gap = dots(here.slacks, here.gaps)
        misses = residuals.rows
        if (smooth := self.sides.smooth) is not None:  # such a row is no constraint, and only widens the gap
            gap += dots(smooth.nearer_gaps(here.gaps), np.abs(misses))
            misses = misses * ~smooth.is_implied
        gap += np.abs(dots(here.y, misses))
        if residuals.slopes.size:
            gap += dots(np.abs(residuals.slopes), here.slacks)
        if self.limited is not None:
            gap += np.abs(residuals.limit) * here.gaps[:, -1]
        slope = norms(residuals.stationarity) * here.length
        breach = np.abs(misses).max(axis=1, initial=0.0) / here.length
        return np.asarray(gap + slope + BREACH_COUNTS * breach)

    def _advance(self, here: Iterates, residuals: Residuals) -> None:
        newton = _Newton(self, here)
        products = here.slacks * here.gaps
        step = newton.step(residuals, -here.slacks)
        if products.size:
            length = np.minimum(_to_the_boundary(here, step), 1.0)
            mu = products.mean(axis=1, keepdims=True)
            second_order = step.slacks * step.gaps
            predicted = (1 - length) * mu + length**2 * second_order.mean(axis=1, keepdims=True)
            centring = np.clip(predicted / mu, 0.0, 1.0) ** 3
            second_order *= np.minimum(length / TRUSTED_STEP, 1.0)
            damping = (centring * mu / here.length[:, None]) * self.inward
            residuals = residuals._replace(stationarity=residuals.stationarity + damping)
            step = newton.step(residuals, (centring * mu - second_order) / here.gaps - here.slacks)
        longest = _to_the_boundary(here, step)
        share = TO_THE_BOUNDARY - HOLD_BACK * np.maximum(1 - longest, 0)
        length = np.minimum(share * longest, 1.0)
        for now, change in zip((here.z, here.y, here.slacks, here.gaps), step, strict=True):
            change *= length
            now += change
        if self.limited is not None:
            here.weights[:, self.limited] = here.gaps[:, -1]


class _Newton:
    """The linearized central path at one batch of iterates, factorized."""

    def __init__(self, method: InteriorPoint, here: Iterates) -> None:
        self.method = method
        sides = method.sides
        self.ratios = here.slacks / here.gaps
        self.stiffness = None
        if sides.smooth is not None and sides.smooth.has_entropy:
            self.stiffness = sides.smooth.stiffness(here.weights, here.slacks)
            self.damping = 1 / (1 + self.ratios * self.stiffness)
            self.ratios *= self.damping
        give = sides.sums(self.ratios) + DUAL_PROXIMITY * here.length[:, None] ** 2
        if sides.is_soft:
            give += sides.weighted_softness(here.weights)
        if sides.smooth is not None:
            give += sides.smooth.implied(here.weights, here.gaps)[1]
        self._solve = method.system.factorized(here.weights, 1 / give, PRIMAL_PROXIMITY / here.length**2)
        if method.limited is not None:
            self.per_weight = self._response_to_weight(method.limited)

    def step(self, residuals: Residuals, targets: Array) -> Step:
        """With Δs + (s / g)·Δg = targets."""
        sides = self.method.sides
        if self.stiffness is not None:
            targets = targets * self.damping - self.ratios * residuals.slopes
        dz, dy = self._solve(residuals.stationarity, residuals.rows - sides.signed_sums(targets))
        gaps = sides.gap_changes(dy, targets.shape[1])
        step = Step(dz, dy, targets - self.ratios * gaps, gaps)
        if self.method.limited is not None:
            weight = -(residuals.limit + self._rise(step)) / self._rise(self.per_weight)
            for own, response in zip(step, self.per_weight, strict=True):
                own += weight[:, None] * response
        if self.stiffness is not None:
            gaps += self.stiffness * step.slacks + residuals.slopes
        return step

    def _response_to_weight(self, limited: int) -> Step:
        sides, costs = self.method.sides, self.method.costs
        dz, dy = self._solve(sides.linear[limited], sides.signed_sums(self.ratios[:, :-1] * costs))
        gaps = sides.gap_changes(dy, len(costs) + 1) + np.append(costs, 1.0)
        return Step(dz, dy, -self.ratios * gaps, gaps)

    def _rise(self, step: Step) -> Array:
        """In the limited objective plus the room under its limit."""
        method = self.method
        slope = method.sides.linear[method.limited]
        return np.asarray(step.z @ slope + step.slacks[:, :-1] @ method.costs + step.slacks[:, -1])


def _to_the_boundary(here: Iterates, step: Step) -> Array:
    """The step length at which a slack or a gap reaches 0, as a column."""
    fastest = np.minimum(step.slacks / here.slacks, step.gaps / here.gaps)
    return np.asarray(1 / -fastest.min(axis=1, keepdims=True, initial=-TINY))
