"""Maximizing a batch of small concave duals, over λ in the simplex, θ ≥ 0 and free ξ.

With two objectives and no rows there is one direction to move in, and this is Frank–Wolfe with an exact
line search. In general the direction is the semismooth Newton step on the face that Frank–Wolfe's test
opens, which ends in finitely many steps on a piecewise quadratic where Frank–Wolfe alone would zigzag.

The dual must be differentiable, with a gradient that is piecewise smooth. Throughout, z is all the
multipliers, its first ``simplex`` entries keep their sum, and the ``signless`` ones may be negative.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from mocvx.arrays import EPS, TINY, Array, dots
from mocvx.batch import Batch

# Rounding. A test that ignored it could never be passed at the maximum.
SLOPE_ROUNDING = 16 * EPS  # of a row's size times the reach
SHORT_SUM = 2000  # terms; the rounding in a longer one, whose terms are often equal, grows with its length
VALUE_ROUNDING = 64 * EPS  # of the reach squared
DUALITY_GAP = 1e-9  # of ½‖y − x‖²: closing it further would not change the step that is taken
ACCEPTED_ERROR = 1e3  # times rounding: an ascent that gets stuck this close has not failed

# Newton's method. The limit on steps ends an ascent on the unbounded dual of an empty set.
BASE_STEPS = 60
STEPS_PER_MULTIPLIER = 4  # a step may bring only one of them to its bound
DAMPING = 1e-7  # where y rests on a vertex the dual is flat, and only this bounds the step
LEAST_DAMPING = 1e-14  # keeps the system regular when rows are dependent and the slope is nearly 0

# The line search. The three shares are of the slope at its start.
MOST_TRIALS = 60  # enough to bisect down to rounding
SUFFICIENT_RISE = 0.25  # an overshoot that still gains this much is not worth a search
FLAT = 0.1  # near enough to the maximum, provided that the dual has risen
OVERSHOOT = 1e-3  # the downhill slope allowed without that proof; more could hide a fall
LONGEST_STREAK = 3  # of trials on one side; then bisect, since the secant is creeping
TRUSTED = 100  # times rounding: smaller differences in value cannot show a kink
KINKED = 0.02  # of the bracket: a parabola's tangents cross in the middle, and farther off is a kink
INSIDE = 1e-12  # of the bracket: a trial on its very end would learn nothing


@dataclass
class DualPoint(Batch):
    z: Array  # (λ, then one multiplier for each row)
    y: Array  # the prox point
    gradient: Array
    half_square: Array  # ½‖y − x‖²

    @property
    def value(self) -> Array:
        return self.half_square + dots(self.z, self.gradient)


class Dual(Protocol):
    sizes: Array  # (k, p): the norm of each multiplier's row
    radius: Array  # (k,): the size of x, which with the multipliers' pull sets the rounding level

    def take(self, rows: Array) -> Self: ...
    def at(self, z: Array) -> DualPoint: ...
    def curvature(self, point: DualPoint) -> Array: ...


@dataclass
class _Face(Batch):
    """What the KKT conditions say at a point."""

    gain: Array  # from raising each multiplier; on the simplex, at the others' expense
    moving: Array  # the multipliers that are free to move
    reach: Array  # the size of x plus the multipliers' pull on y
    error: Array  # in units of what rounding alone would leave


def maximize(dual: Dual, z: Array, simplex: int, movable: Array, signless: Array) -> tuple[DualPoint, Array]:
    """The maximizers from z, and which of them failed."""
    point = dual.at(z)
    best = point  # a row is overwritten when its ascent ends
    rows = np.arange(len(z))
    failed = np.zeros(len(z), bool)
    stuck = np.zeros(len(z), bool)
    most_steps = BASE_STEPS + STEPS_PER_MULTIPLIER * z.shape[1]
    for steps in range(most_steps + 1):
        face = _face(dual, point, simplex, movable, signless, is_guess=steps == 0)
        done = (face.error <= 1) | stuck | (steps == most_steps)
        if done.any():
            if point is not best:
                best.put(rows[done], point.take(done))
            failed[rows[done]] = ~(face.error[done] <= ACCEPTED_ERROR)
            if done.all():
                break
            going = np.flatnonzero(~done)
            rows = rows[going]
            dual = dual.take(going)
            point = point.take(going)
            face = face.take(going)
        step = _newton_step(dual, point, face, simplex, signless)
        previous = point
        point = _line_search(dual, previous, step, simplex, signless)
        stuck = (point.z == previous.z).all(axis=1) | ~np.isfinite(point.half_square)
    return best, failed


def rounding_growth(terms: int) -> float:
    """How many times the rounding of a short sum is in a sum of so many terms."""
    return max(1.0, terms / SHORT_SUM)


def _slope_rounding(point: DualPoint) -> float:
    return SLOPE_ROUNDING * rounding_growth(point.y.shape[1])


def _face(
    dual: Dual, point: DualPoint, simplex: int, movable: Array, signless: Array, is_guess: bool
) -> _Face:
    """Frank–Wolfe's test: a multiplier at 0 is freed if raising it gains more than rounding."""
    pulls = np.abs(point.z) * dual.sizes
    reach = dual.radius + pulls.sum(axis=1)
    gain = point.gradient.copy()
    rounding = dual.sizes * (_slope_rounding(point) * reach[:, None])
    if simplex:
        mean_gain = dots(point.z[:, :simplex], gain[:, :simplex])
        mean_rounding = SLOPE_ROUNDING * reach * pulls[:, :simplex].sum(axis=1)
        if is_guess:  # that allowance is the worst case, and a guess that leads uphill must not hide in it
            mean_rounding *= (gain[:, :simplex] <= rounding[:, :simplex]).all(axis=1)
        gain[:, :simplex] -= mean_gain[:, None]
        rounding[:, :simplex] += (mean_rounding + DUALITY_GAP * point.half_square)[:, None]
    moving = movable & (signless | (point.z > 0) | (gain > rounding))
    error = (np.abs(gain) * moving / (rounding + TINY)).max(axis=1)
    return _Face(gain, moving, reach, error)


def _newton_step(dual: Dual, point: DualPoint, face: _Face, simplex: int, signless: Array) -> Array:
    """The damped Newton step on the face, less any multiplier at 0 that it would make negative."""
    inverse_sizes = 1 / dual.sizes
    curvature = dual.curvature(point)
    slope = face.gain * inverse_sizes
    moving = face.moving
    pressure = np.abs(slope * moving).max(axis=1)
    damping = DAMPING * pressure / (face.reach + pressure) + LEAST_DAMPING
    at_zero = (point.z <= 0) & ~signless
    while True:
        step = _solve_bordered(
            curvature,
            slope=slope * moving,
            scale=inverse_sizes * moving,
            shift=damping[:, None] + ~moving,
            simplex=simplex,
        )
        blocked = at_zero & (step < 0)
        if not blocked.any():
            return step
        moving = moving & ~blocked


def _solve_bordered(curvature: Array, slope: Array, scale: Array, shift: Array, simplex: int) -> Array:
    """Su, for S = diag(scale) and (S curvature S + diag(shift)) u = slope. A border keeps Σλ fixed."""
    count, p = slope.shape
    diagonal = np.arange(p)
    system = np.zeros((count, p + 1, p + 1))
    system[:, :p, :p] = curvature * scale[:, :, None] * scale[:, None, :]
    system[:, diagonal, diagonal] += shift
    if simplex:
        border = scale[:, :simplex] / scale[:, :simplex].max(axis=1, keepdims=True)
        system[:, p, :simplex] = border
        system[:, :simplex, p] = border
    else:
        system[:, p, p] = 1.0
    right = np.zeros((count, p + 1, 1))
    right[:, :p, 0] = slope
    return np.linalg.solve(system, right)[:, :p, 0] * scale


@dataclass
class _Ray(Batch):
    """The line z + t step, with the dual's value and slope at t = 0 and the rounding in each."""

    z: Array
    step: Array
    room: Array  # the t at which each multiplier reaches 0
    value: Array
    slope: Array
    value_rounding: Array
    slope_rounding: Array

    @classmethod
    def of(cls, dual: Dual, start: DualPoint, step: Array, signless: Array) -> _Ray:
        falling = (step < 0) & ~signless
        reach = dual.radius + dots(np.abs(start.z), dual.sizes)
        return cls(
            z=start.z,
            step=step,
            room=np.where(falling, start.z / np.where(falling, -step, 1.0), np.inf),
            value=start.value,
            slope=dots(start.gradient, step),
            value_rounding=VALUE_ROUNDING * reach**2,
            slope_rounding=_slope_rounding(start) * reach * dots(np.abs(step), dual.sizes),
        )

    def at(self, t: Array, simplex: int) -> Array:
        """A multiplier that reaches 0 is exactly 0, and λ stays on the simplex."""
        z = np.where(self.room <= t[:, None], 0.0, self.z + t[:, None] * self.step)
        if simplex:
            z[:, :simplex] /= z[:, :simplex].sum(axis=1, keepdims=True)
        return z

    def is_near_maximum(self, value: Array, slope: Array) -> Array:
        steepness = np.abs(slope)
        allowed = np.where(slope > 0, FLAT, OVERSHOOT) * self.slope + self.slope_rounding
        rose = value - self.value > self.value_rounding
        return (steepness <= allowed) | (rose & (steepness <= FLAT * self.slope))


def _line_search(dual: Dual, start: DualPoint, step: Array, simplex: int, signless: Array) -> DualPoint:
    """The full step if the dual still rises there; otherwise a point near the maximum along it."""
    ray = _Ray.of(dual, start, step, signless)
    t = np.minimum(ray.room.min(axis=1), 1.0)
    found = dual.at(ray.at(t, simplex))
    value = found.value
    slope = dots(found.gradient, step)
    overshot = slope < -ray.slope_rounding - OVERSHOOT * ray.slope
    rose = value - ray.value > SUFFICIENT_RISE * t * ray.slope + ray.value_rounding
    rows = np.flatnonzero(overshot & ~rose & (ray.slope > 0))
    if not len(rows):
        return found

    # The maximum is bracketed. Each end of the bracket is (t, value, slope).
    left = np.array([np.zeros(len(t)), ray.value, ray.slope])[:, rows]
    right = np.array([t, value, slope])[:, rows]
    streak = np.zeros(len(rows))  # of trials that moved the left end, or if negative the right
    dual = dual.take(rows)
    ray = ray.take(rows)
    for _ in range(MOST_TRIALS):
        t = _interpolate(left, right, ray.value_rounding, bisect=np.abs(streak) >= LONGEST_STREAK)
        trial = dual.at(ray.at(t, simplex))
        found.put(rows, trial)
        value = trial.value
        slope = dots(trial.gradient, ray.step)

        rising = slope > 0
        middle = np.array([t, value, slope])
        left = np.where(rising, middle, left)
        right = np.where(rising, right, middle)
        streak = np.where(rising, np.maximum(streak, 0) + 1, np.minimum(streak, 0) - 1)

        going = np.flatnonzero(~ray.is_near_maximum(value, slope))
        if not len(going):
            break
        if len(going) < len(rows):
            rows = rows[going]
            dual = dual.take(going)
            ray = ray.take(going)
            streak = streak[going]
            left = left[:, going]
            right = right[:, going]
    return found


def _interpolate(left: Array, right: Array, rounding: Array, bisect: Array) -> Array:
    """The secant's root if the values fit a parabola; else where the tangents cross, as at a kink."""
    left_t, left_value, left_slope = left
    right_t, right_value, right_slope = right
    width = right_t - left_t + TINY
    drop = left_slope - right_slope + TINY
    crossing = ((right_value - left_value) / width - right_slope) / drop
    trusted = width * drop > TRUSTED * rounding
    kinked = trusted & (np.abs(crossing - 0.5) > KINKED)
    share = np.where(kinked, crossing, np.where(bisect, 0.5, left_slope / drop))
    return left_t + width * np.clip(share, INSIDE, 1 - INSIDE)
