"""Mehrotra's predictor-corrector method, for many weighted sums of one piecewise linear-quadratic model.

A row with the value r and its owner's weight w has a dual y between w·low and w·high. Each finite end of
that interval is a *side*, with a gap g from y to it and a slack s. The central path is

    ∇(quadratic and linear terms) + Aᵀy = 0,    r = (softness / w)·y + s_high − s_low,    s·g = μ.

Eliminating all but z leaves the matrix Σ wᵢHᵢ + AᵀDA, with no epigraph variable in it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mocvx.arrays import TINY, Array, dots, norms
from mocvx.clock import Clock
from mocvx.model.quadratic import Quadratic
from mocvx.solvers.interior.iterates import Iterates, Residuals, Step
from mocvx.solvers.interior.limits import Limits, LinearizedLimits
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


class InteriorPoint:
    def __init__(
        self, sides: Sides, quadratics: Sequence[Quadratic], system: System, limits: Limits | None
    ) -> None:
        self.sides = sides
        self.quadratics = quadratics
        self.system = system
        self.limits = limits
        self.rows = system.rows
        # The barrier would push an iterate away along any ray that costs nothing. A cost of μ for each
        # length of an inequality's slack holds it, and vanishes at the end.
        self.inward = self.rows.adjoint(-1.0 * sides.is_one_sided[None])

    def solve(
        self, z: Array, weights: Array, limits: Array, scales: Array, length: Array, goal: Array, clock: Clock
    ) -> Iterates:
        """The iterate of least error for each task. A limited objective's weight is a guess.

        ``limits`` and ``scales`` have a column for each limited objective.
        """
        here = self._start(z, weights, limits, scales, length, goal)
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

    def _start(
        self, z: Array, weights: Array, limits: Array, scales: Array, length: Array, goal: Array
    ) -> Iterates:
        """Each row is put near its own central path."""
        sides, count = self.sides, len(z)
        mu = FIRST_GAP / max(len(sides.ends), 1)
        typical_move = length[:, None] / np.sqrt(z.shape[1])
        y, slacks, gaps = sides.centred(self._row_values(z), weights, mu, typical_move)
        if self.limits is not None:
            own = weights[:, self.limits.limited]
            slacks = np.hstack([slacks, mu / own])
            gaps = np.hstack([gaps, own])
        return Iterates(
            task=np.arange(count),
            z=z,
            y=y,
            slacks=slacks,
            gaps=gaps,
            t=np.zeros(count),
            weights=weights,
            limits=limits,
            scales=scales,
            length=length,
            goal=goal,
            error=np.full(count, np.inf),
            idle=np.zeros(count, int),
        )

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
        limits = np.zeros((len(here), 0)) if self.limits is None else self.limits.residuals(here)
        return Residuals(stationarity, rows, limits, slopes)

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
        if self.limits is not None:
            gap += dots(np.abs(residuals.limits), here.gaps[:, self.limits.first :])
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
            trust = np.minimum(length / TRUSTED_STEP, 1.0)
            second_order *= trust
            damping = (centring * mu / here.length[:, None]) * self.inward
            residuals = residuals._replace(stationarity=residuals.stationarity + damping)
            if self.limits is not None and self.limits.is_curved:
                stationarity, limits = self.limits.second_order(step)
                residuals = residuals._replace(
                    stationarity=residuals.stationarity + trust * stationarity,
                    limits=residuals.limits + trust * limits,
                )
            step = newton.step(residuals, (centring * mu - second_order) / here.gaps - here.slacks)
        longest = _to_the_boundary(here, step)
        share = TO_THE_BOUNDARY - HOLD_BACK * np.maximum(1 - longest, 0)
        length = np.minimum(share * longest, 1.0)
        if self.limits is not None and self.limits.has_curved_rows:
            length = np.minimum(length, self.limits.longest_step(here, step))
        for now, change in zip((here.z, here.y, here.slacks, here.gaps, here.t[:, None]), step, strict=True):
            change *= length
            now += change
        if self.limits is not None:
            here.weights[:, self.limits.limited] = here.gaps[:, self.limits.first :]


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
        self.limits = None if method.limits is None else LinearizedLimits(method.limits, here, self._response)

    def step(self, residuals: Residuals, targets: Array) -> Step:
        """With Δs + (s / g)·Δg = targets."""
        step = self._at_fixed_weights(residuals, targets)
        if self.limits is not None:
            self.limits.correct(step, residuals.limits)
        return step

    def _at_fixed_weights(self, residuals: Residuals, targets: Array) -> Step:
        sides = self.method.sides
        if self.stiffness is not None:
            targets = targets * self.damping - self.ratios * residuals.slopes
        dz, dy = self._solve(residuals.stationarity, residuals.rows - sides.signed_sums(targets))
        gaps = sides.gap_changes(dy, targets.shape[1])
        slacks = targets - self.ratios * gaps
        if self.stiffness is not None:
            gaps += self.stiffness * slacks + residuals.slopes
        return Step(dz, dy, slacks, gaps, t=np.zeros((len(dz), 1)))

    def _response(self, residuals: Residuals, shifts: Array) -> Step:
        """To a change that leaves these residuals, and moves the gaps by itself."""
        step = self._at_fixed_weights(residuals, -self.ratios * shifts)
        step.gaps[:] += shifts
        return step


def _to_the_boundary(here: Iterates, step: Step) -> Array:
    """The step length at which a slack or a gap reaches 0, as a column."""
    fastest = np.minimum(step.slacks / here.slacks, step.gaps / here.gaps)
    return np.asarray(1 / -fastest.min(axis=1, keepdims=True, initial=-TINY))
