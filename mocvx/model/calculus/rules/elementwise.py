"""Smooth functions of one number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from mocvx.arrays import Array
from mocvx.model.calculus.rules.base import NONNEGATIVE, Box, Edge, Rule, Singular, Smoothness

# Past this, log(1 + exp(z)) is z and its slope is 1, to the last bit.
SATURATED = 40.0


class Exp(Rule):
    def derive(self, z: Array) -> tuple[Array, ...]:
        value = np.exp(z)
        return value, value

    def span(self, low: float) -> tuple[float, float]:
        return float(np.exp(low)), np.inf

    def curvature(self, box: Box) -> Array:
        return np.exp(box.high)


class Log(Rule):
    edges = (Edge(open=True),)

    def value(self, z: Array) -> Array:
        return np.log(z)

    def derive(self, z: Array) -> tuple[Array, ...]:
        return np.log(z), 1 / z

    def span(self, low: float) -> tuple[float, float]:
        return float(np.log(max(low, 0.0))), np.inf

    def curvature(self, box: Box) -> Array:
        return np.maximum(box.low, 0) ** -2.0


class Log1p(Rule):
    edges = (Edge(open=True, at=-1.0),)

    def derive(self, z: Array) -> tuple[Array, ...]:
        return np.log1p(z), 1 / (1 + z)

    def span(self, low: float) -> tuple[float, float]:
        return float(np.log1p(max(low, -1.0))), np.inf

    def curvature(self, box: Box) -> Array:
        return np.maximum(1 + box.low, 0) ** -2.0


class Logistic(Rule):
    def derive(self, z: Array) -> tuple[Array, ...]:
        tame = z.max(initial=0) <= SATURATED
        odds = np.exp(z if tame else np.minimum(z, SATURATED))
        total = odds + 1
        # log1p, from the faster log and the rounding error of the sum; in place, to spare allocations.
        error = total - 1
        error -= odds
        error /= total
        odds /= total
        value = np.log(total, out=total)
        value -= error
        return value if tame else np.maximum(value, z), odds

    def span(self, low: float) -> tuple[float, float]:
        return NONNEGATIVE

    def curvature(self, box: Box) -> float:
        return 0.25


class XExp(Rule):
    edges = (Edge(),)

    def derive(self, z: Array) -> tuple[Array, ...]:
        growth = np.exp(z)
        return z * growth, (1 + z) * growth

    def span(self, low: float) -> tuple[float, float]:
        return NONNEGATIVE

    def curvature(self, box: Box) -> Array:
        return (2 + box.farthest) * np.exp(box.high)


class Entropy(Singular):
    edges = (Edge(),)

    def value(self, z: Array) -> Array:
        return special.entr(z)

    def derive(self, z: Array) -> tuple[Array, ...]:
        return special.entr(z), -1 - np.log(z)

    def curvature(self, box: Box) -> Array:
        return 1 / np.maximum(box.low, 0)


@dataclass(frozen=True)
class Huber(Rule):
    threshold: float

    def derive(self, z: Array) -> tuple[Array, ...]:
        clipped = np.minimum(np.maximum(z, -self.threshold), self.threshold)
        return clipped * (2 * z - clipped), 2 * clipped

    def span(self, low: float) -> tuple[float, float]:
        return NONNEGATIVE

    def curvature(self, box: Box) -> float:
        return 2.0


@dataclass(frozen=True)
class Power(Rule):
    """z ** p for p other than 0 and 1. As in CVXPY, only p = 2, 4, 8, ... take a negative z."""

    p: float

    @property
    def edges(self) -> tuple[Edge, ...]:
        return () if self.p > 1 and np.log2(self.p).is_integer() else (Edge(open=self.p < 0),)

    @property
    def smoothness(self) -> Smoothness:
        return Smoothness.SINGULAR if 0 < self.p < 1 else Smoothness.SAFE

    def value(self, z: Array) -> Array:
        return _power(z, self.p)

    def derive(self, z: Array) -> tuple[Array, ...]:
        # Adding 0 turns -0 into 0, whose negative powers have the right sign.
        slope = _power(z, self.p - 1) if self.p > 1 else (z + 0.0) ** (self.p - 1)
        return _power(z, self.p), self.p * slope

    def span(self, low: float) -> tuple[float, float]:
        return (float(np.power(max(low, 0.0), self.p)), np.inf) if self.p > 0 else NONNEGATIVE

    def curvature(self, box: Box) -> Array:
        worst = box.farthest if self.p >= 2 else np.maximum(box.low, 0)
        return abs(self.p * (self.p - 1)) * worst ** (self.p - 2)


@dataclass(frozen=True)
class WholePower(Power):
    """z ** p on the whole line, for a whole p > 1."""

    @property
    def edges(self) -> tuple[Edge, ...]:
        return ()

    def span(self, low: float) -> tuple[float, float]:
        return (float(np.power(low, self.p)), np.inf) if self.p % 2 else NONNEGATIVE


def _power(z: Array, p: float) -> Array:
    """Small whole powers by squaring, since ``pow`` is slow on a negative base."""
    if p not in range(1, 17):
        return z**p
    if p == 1:
        return z
    even = np.square(_power(z, p // 2))
    return even * z if p % 2 else even
