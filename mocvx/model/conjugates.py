"""Convex functions f of one number, each with its conjugate f*(t) = the largest t·u − f(u).

Those with a one-sided domain are turned to lie on u ≤ 0, as an inequality's row does.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit, xlogy

from mocvx.arrays import Array


@dataclass(frozen=True)
class Power:
    """f′(u) = |u|^(p − 1). For p > 1 it is 0 on u ≤ 0, and for p < 1 it is defined only there."""

    p: float
    slopes: ClassVar = (0.0, np.inf)

    @property
    def side(self) -> float:
        return 1.0 if self.p > 1 else -1.0

    def value(self, u: Array) -> Array:
        size = np.maximum(self.side * u, 0)
        return -np.log(size) if self.p == 0 else self.side * size**self.p / self.p

    def slope(self, u: Array) -> Array:
        return np.maximum(self.side * u, 0) ** (self.p - 1)

    def conjugate(self, t: Array) -> Array:
        if self.p == 0:
            return -1 - np.log(t)
        q = self.p / (self.p - 1)
        return self.side * t**q / q

    def inverse_slope(self, t: Array, _: Array) -> tuple[Array, Array]:
        """The u at which the slope is t, and its derivative. The last argument is 1 − t, unrounded."""
        size = t ** (1 / (self.p - 1))
        return self.side * size, size / (abs(self.p - 1) * t)


@dataclass(frozen=True)
class Exponential:
    slopes: ClassVar = (0.0, np.inf)

    def value(self, u: Array) -> Array:
        return np.exp(u)

    def slope(self, u: Array) -> Array:
        return np.exp(u)

    def conjugate(self, t: Array) -> Array:
        return xlogy(t, t) - t

    def inverse_slope(self, t: Array, _: Array) -> tuple[Array, Array]:
        return np.log(t), 1 / t


@dataclass(frozen=True)
class Logistic:
    """log(1 + eᵘ)."""

    slopes: ClassVar = (0.0, 1.0)

    def value(self, u: Array) -> Array:
        return np.logaddexp(0, u)

    def slope(self, u: Array) -> Array:
        return expit(u)

    def conjugate(self, t: Array) -> Array:
        rest = np.maximum(1 - t, 0)
        return xlogy(t, t) + xlogy(rest, rest)

    def inverse_slope(self, t: Array, rest: Array) -> tuple[Array, Array]:
        return np.log(t / rest), 1 / t + 1 / rest


@dataclass(frozen=True)
class Entropy:
    """v log v, for v = −u."""

    slopes: ClassVar = (-np.inf, np.inf)

    def value(self, u: Array) -> Array:
        return xlogy(-u, -u)

    def slope(self, u: Array) -> Array:
        return -1 - np.log(-u)

    def conjugate(self, t: Array) -> Array:
        return np.exp(-1 - t)


Function = Power | Exponential | Logistic | Entropy
