"""The fast route: the subproblem's small dual, for all points at once.

The box and the separable terms stay in the prox. Each objective and each coupling row gets a multiplier,

    y(λ, θ) = prox(x − Σ λᵢ∇fᵢ/αᵢ − Σ θⱼaⱼ),

and the dual's gradient is the list of their values at y. See the paper's section 6 and its LCMOP dual.
Every weighted sum of the nonsmooth terms and curved rows must have a closed-form prox over the box.

The multipliers z come in this order: the m objectives, the curved rows, the linear rows. The first two
kinds are the q ``functions``.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mocvx.arrays import EPS, TINY, Array, dense, dots, norms
from mocvx.model.model import Model
from mocvx.model.prox import Penalties
from mocvx.subproblem.ascent import DualPoint, maximize
from mocvx.subproblem.protocol import Direction, Question, Route, total_weight

MOST_PAIRED_ENTRIES = 4_000_000  # the table of row products grows with the square of the rows
FEASIBLE = 1e-9  # of the length: a y farther than this outside a row is a failure
ROUNDING = 4 * EPS  # of the terms that make up y: a shorter d is noise, and would never shrink to 0

# The ascent divides by each row's size, which is 0 where a gradient vanishes.
SMALLEST_SHARE = 1e-30  # of the largest objective's size
SMALLEST_SIZE = 1e-100  # when all of them vanish


class DualRoute:
    name = "dual"

    def __init__(self, model: Model, penalties: Penalties, rescue: Route | None) -> None:
        self.model = model
        self.penalties = penalties
        self.rescue = rescue  # for the points at which the ascent fails
        self.rows = dense(model.region.rows.matrix)
        self.functions = len(penalties.constant)
        self.signless = np.concatenate([np.zeros(self.functions, bool), model.region.equal])
        self.bend_sizes = norms(penalties.weights.sum(axis=0))  # how steep each function's kinks can be
        if penalties.groups:
            self.bend_sizes = self.bend_sizes + norms(penalties.groups.weights)

    @cached_property
    def paired_rows(self) -> Array | None:
        """Entry (j, ab) is rows[a, j] * rows[b, j]: with it, one product gives every point's curvature."""
        if self.penalties.groups or self.rows.size * len(self.rows) > MOST_PAIRED_ENTRIES:
            return None
        return (self.rows.T[:, :, None] * self.rows.T[:, None, :]).reshape(self.model.size, -1)

    def solve(self, question: Question) -> Direction:
        """Maximize the dual, read the direction off it, and hand any failure to the rescue route."""
        m = self.model.count
        dual = self._dual(question)
        z = self._first_multipliers(question, dual)
        simplex = m if question.fixed is None and m > 1 else 0
        movable = np.arange(z.shape[1]) >= m - simplex
        with np.errstate(over="ignore", invalid="ignore"):  # the dual of an empty set runs off to infinity
            point, failed = maximize(dual, z, simplex, movable, self.signless)
        failed |= ~self._is_feasible(question, dual, point)

        multipliers = point.z[:, :m]
        direction = Direction(
            target=point.y,
            d=point.y - question.x,
            square=2 * point.half_square,
            multipliers=multipliers,
            decrease=(point.gradient - dual.base)[:, :m] * question.alpha,
            prices=point.z[:, m:] / total_weight(multipliers, question.alpha),
            resolution=ROUNDING * (dual.radius + dots(np.abs(point.z), dual.sizes)),
            failed=failed,
        )
        if failed.any() and self.rescue is not None:
            direction.put(failed, self._rescued(question.take(failed), self.rescue))
        return direction

    def constraint_multipliers(self, question: Question, direction: Direction) -> Array:
        """A bound's multiplier is the push on y that the kinks there do not account for."""
        region = self.model.region
        y = direction.target
        total = total_weight(direction.multipliers, question.alpha)
        dual = self._dual(question)
        z = np.hstack([direction.multipliers, direction.prices * total])
        push = dual.shifted(z) - y
        left, right = self.penalties.one_sided_slopes(y, dual.mix(z))
        upper = np.maximum(push - right, 0) * (y >= region.upper)
        lower = np.minimum(push - left, 0) * (y <= region.lower)
        curved, linear = np.split(direction.prices, [self.functions - self.model.count], axis=1)
        return np.hstack([(upper + lower) / total, linear, curved])

    def _first_multipliers(self, question: Question, dual: _Dual) -> Array:
        """The last answer's, or else a λ under which every objective pulls equally."""
        m = self.model.count
        z = np.zeros(dual.sizes.shape)
        if question.fixed is not None:
            z[:, :m] = question.fixed
        else:
            if question.weights is None:
                z[:, :m] = 1 / dual.sizes[:, :m]
            else:
                z[:, :m] = question.weights * question.alpha
            z[:, :m] /= z[:, :m].sum(axis=1, keepdims=True)
        if question.prices is not None:
            z[:, m:] = question.prices * total_weight(z[:, :m], question.alpha)
        return z

    def _is_feasible(self, question: Question, dual: _Dual, point: DualPoint) -> Array:
        """Huge multipliers make their own rounding, which must not pass for feasibility."""
        m = self.model.count
        excess = np.where(self.signless, np.abs(point.gradient), point.gradient)
        distance = (excess[:, m:] / dual.sizes[:, m:]).max(axis=1, initial=0.0)
        return distance <= FEASIBLE * (question.length + norms(point.y))

    def _rescued(self, question: Question, rescue: Route) -> Direction:
        """The other route's answer, with its prices put in this route's order."""
        question.prices = None
        direction = rescue.solve(question)
        linear, curved = np.split(direction.prices[:, self.model.size :], [len(self.rows)], axis=1)
        direction.prices = np.hstack([curved, linear])
        return direction

    def _dual(self, question: Question) -> _Dual:
        x = question.x
        scale = np.ones((len(x), self.functions))
        scale[:, : self.model.count] = 1 / question.alpha
        linear = self._linear_parts(question, scale)
        return _Dual(
            route=self,
            x=x,
            linear=linear,
            scale=scale,
            base=self._base(question),
            sizes=self._sizes(linear, scale),
            radius=norms(x) + TINY,
        )

    def _linear_parts(self, question: Question, scale: Array) -> Array:
        m = self.model.count
        linear = np.empty((len(scale), self.functions, self.model.size))
        np.multiply(question.jacobian, scale[:, :m, None], out=linear[:, :m])
        linear[:, m:] = self.penalties.linear[m:]
        if self.penalties.tilts:
            linear[:, :m] += self.penalties.linear[:m] * scale[:, :m, None]
        return linear

    def _base(self, question: Question) -> Array:
        m = self.model.count
        q = self.functions
        x = question.x
        base = np.zeros((len(x), len(self.signless)))
        if question.offsets is not None:
            base[:, :m] = question.offsets / question.alpha
        if q > m:
            base[:, m:q] = self.penalties.value(x)[:, m:]
        base[:, q:] = x @ self.rows.T + self.model.region.rows.offset
        return base

    def _sizes(self, linear: Array, scale: Array) -> Array:
        sizes = np.ones((len(scale), len(self.signless)))
        sizes[:, : self.functions] = norms(linear) + scale * self.bend_sizes
        largest = sizes[:, : self.model.count].max(axis=1, keepdims=True)
        return np.maximum(sizes, SMALLEST_SHARE * largest + SMALLEST_SIZE)


@dataclass
class _Dual:
    """The duals of k subproblems, each with p multipliers."""

    route: DualRoute
    x: Array
    linear: Array  # (k, q, n): the linear part of each function, scaled
    scale: Array  # (k, q): 1/αᵢ for an objective, and 1 for a curved row
    base: Array  # (k, p): each row's value at x
    sizes: Array
    radius: Array

    def take(self, rows: Array) -> _Dual:
        return _Dual(
            route=self.route,
            x=self.x[rows],
            linear=self.linear[rows],
            scale=self.scale[rows],
            base=self.base[rows],
            sizes=self.sizes[rows],
            radius=self.radius[rows],
        )

    def mix(self, z: Array) -> Array:
        """The weight of each function in the prox."""
        return z[:, : self.route.functions] * self.scale

    def shifted(self, z: Array) -> Array:
        """The prox's argument."""
        q = self.route.functions
        v = self.x - np.einsum("kq,kqn->kn", z[:, :q], self.linear)
        if len(self.route.rows):
            v -= np.dot(z[:, q:], self.route.rows)
        return v

    def at(self, z: Array) -> DualPoint:
        route = self.route
        q = route.functions
        y = route.penalties.prox(self.shifted(z), self.mix(z))
        d = y - self.x
        gradient = self.base.copy()
        gradient[:, :q] += dots(self.linear, d[:, None])
        if route.penalties.bends:
            gradient[:, :q] += self.scale * route.penalties.change(self.x, y)
        if len(route.rows):
            gradient[:, q:] += d @ route.rows.T
        return DualPoint(z, y, gradient, half_square=dots(d, d) / 2)

    def curvature(self, point: DualPoint) -> Array:
        """Minus the dual's Hessian: the rows' Gram matrix in the metric of the prox's Jacobian."""
        route = self.route
        penalties = route.penalties
        slopes = self.linear
        if penalties.bends:
            slopes = slopes + penalties.slopes(point.y, self.scale)
        if route.paired_rows is not None:
            free = penalties.is_free(point.y).astype(float)
            return _masked_gram(slopes, route.rows, route.paired_rows, free)
        rows = np.broadcast_to(route.rows, (len(slopes), *route.rows.shape))
        every = np.concatenate([slopes, rows], axis=1)
        return penalties.prox_derivative(point.y, self.mix(point.z), every) @ every.mT


def _masked_gram(slopes: Array, rows: Array, paired_rows: Array, free: Array) -> Array:
    """The Gram matrix of each point's own slopes and the shared rows, over its free coordinates."""
    count, q, n = slopes.shape
    r = len(rows)
    masked = slopes * free[:, None]
    gram = np.empty((count, q + r, q + r))
    gram[:, :q, :q] = dots(masked[:, :, None], slopes[:, None])
    if r:
        cross = (masked.reshape(count * q, n) @ rows.T).reshape(count, q, r)
        gram[:, :q, q:] = cross
        gram[:, q:, :q] = cross.mT
        gram[:, q:, q:] = (free @ paired_rows).reshape(count, r, r)
    return gram
