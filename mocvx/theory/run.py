"""A recorded run, with every quantity that the statements mention recomputed from the oracles."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from mocvx.arrays import EPS, Array, dots, norms
from mocvx.methods.rule import Method
from mocvx.results.history import History
from mocvx.theory.oracles import Bracket, Oracles, Unavailable

MOST_SAMPLES = 16  # steps at which u₀ is computed, since each costs a solve of the whole model
FEW_STEPS = 4  # for the statements that need several solves at each


class Run:
    """Arrays have a row for each of x⁰ … xᴷ, or for each of the K steps, and a column for each objective."""

    def __init__(self, oracles: Oracles, method: Method, history: History, claims: dict[str, Array]) -> None:
        self.oracles, self.claims = oracles, claims
        self.method: Any = method  # each statement knows which settings its methods have
        self.x, self.all_alpha, self.k = history.x, history.alpha, np.arange(len(history) - 1)
        self.alpha, self.multipliers = history.alpha[:-1], history.multipliers[:-1]
        self.d, self.t = history.direction[:-1], history.step[:-1]
        self.each = np.arange(len(history.names))  # objective
        self.momentum = history.momentum
        # ‖d‖², in the method's metric if it has one.
        self.squares = history.direction_norm[:-1] ** 2 if method.uses_metric else dots(self.d, self.d)
        self.values, self.gradients = oracles.values(self.x), oracles.gradients(self.x)
        self.constants = (
            dict(zip(("lipschitz", "strong_convexity"), oracles.constants(), strict=True)) | claims
        )
        self.refuted: set[str] = set()
        self._u0: dict[tuple[int, bytes], Bracket] = {}

    def lipschitz(self) -> Array:
        return self._constant("lipschitz", "no L can be derived for {}; give lipschitz=")

    def strong_convexity(self) -> Array:
        """μ ≥ 0, of a convex model."""
        return self._constant("strong_convexity", "{} is not known to be convex")

    def positive_strong_convexity(self) -> Array:
        mu = self.strong_convexity()
        self.require(mu > 0, "{} is not known to be strongly convex")
        return mu

    def _constant(self, name: str, unknown: str) -> Array:
        if name in self.refuted:
            raise Unavailable(f"the {name} constants are false")
        self.require(~np.isnan(self.constants[name]), unknown)
        return self.constants[name]

    def require(self, met: Array, otherwise: str) -> None:
        """Of each objective. The message names the first that falls short."""
        if not met.all():
            raise Unavailable(otherwise.format(repr(self.oracles.names[int(np.argmin(met))])))

    @cached_property
    def decrease(self) -> Array:
        """⟨∇fᵢ, d⟩ + gᵢ(x + d) − gᵢ(x)."""
        x, oracles = self.x[:-1], self.oracles
        target = np.clip(x + self.d, oracles.lower, oracles.upper)
        return dots(self.gradients[:-1], self.d[:, None]) + oracles.g_change(x, target)

    @cached_property
    def moves(self) -> Array:
        """‖xᵏ⁺¹ − xᵏ‖."""
        return norms(np.diff(self.x, axis=0))

    @cached_property
    def length(self) -> Array:
        """The scale of x during each step: the farthest that the run has been by its end."""
        return np.maximum.accumulate(self.oracles.length(self.x))[1:]

    @cached_property
    def slopes(self) -> Array:
        slopes = self.oracles.slopes(self.x)
        return np.maximum(slopes[:-1], slopes[1:])

    @cached_property
    def x_error(self) -> Array:
        """How far a computed x + d may be from the true one, given the terms that cancel to leave it."""
        return self.oracles.accuracy * (self.length + dots(self.multipliers / self.alpha, self.slopes))

    @cached_property
    def f_error(self) -> Array:
        """What that does to each objective and its model, with the rounding in F itself."""
        reach = self.slopes + self.alpha * self.length[:, None]
        return self.x_error[:, None] * reach + 64 * EPS * np.abs(self.values[:-1])

    @cached_property
    def weighted_error(self) -> Array:
        """The same for Σ λᵢFᵢ/αᵢ."""
        return dots(self.multipliers / self.alpha, self.f_error)

    @cached_property
    def sampled(self) -> Array:
        """Every step of a short run; of a long one, the first few and then ever wider apart."""
        if len(self.k) <= MOST_SAMPLES:
            return self.k
        half = MOST_SAMPLES // 2
        return np.union1d(self.k[:half], np.geomspace(half, self.k[-1], half).round().astype(int))

    @property
    def few_steps(self) -> Array:
        return self.sampled[:: math.ceil(len(self.sampled) / FEW_STEPS)]

    def u0(self, rows: Array, alpha: Array) -> tuple[Array, Array]:
        """Lower and upper bounds on u₀ at these iterates."""
        brackets = [self._u0_at(int(row), alpha) for row in rows]
        return np.array([b.lower for b in brackets]), np.array([b.upper for b in brackets])

    def _u0_at(self, row: int, alpha: Array) -> Bracket:
        if (key := (row, alpha.tobytes())) not in self._u0:
            self._u0[key] = self.oracles.u0(self.x[row], alpha)
        if np.isinf(self._u0[key].lower):
            raise Unavailable("u0 is infinite, since the objectives are unbounded below")
        return self._u0[key]

    @cached_property
    def limit(self) -> Array:
        """What stands for x*: the efficient point found from the last iterate, or else that iterate.

        The proofs use only that F(x*) ≤ F(xᵏ) for every k, so they hold exactly for either.
        """
        try:
            return self._u0_at(len(self.k), self.all_alpha[-1]).point
        except Unavailable:
            return self.x[-1]
