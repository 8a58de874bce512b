"""Piecewise linear functions, and the smooth ones that a square makes of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from mocvx.arrays import Array, dots
from mocvx.model.calculus.rules.base import NONNEGATIVE, Box, Nonsmooth, Rule


class _Magnitude(Nonsmooth):
    def span(self, low: float) -> tuple[float, float]:
        return NONNEGATIVE


class Abs(_Magnitude):
    def value(self, z: Array) -> Array:
        return np.abs(z)


class Norm1(_Magnitude):
    def value(self, z: Array) -> Array:
        return np.abs(z).sum(axis=-1)


class NormInf(_Magnitude):
    def value(self, z: Array) -> Array:
        return np.abs(z).max(axis=-1)


class Maximum(Nonsmooth):
    def value(self, *args: Array) -> Array:
        return reduce(np.maximum, args)

    def span(self, *lows: float) -> tuple[float, float]:
        return max(lows), np.inf


class Minimum(Nonsmooth):
    def value(self, *args: Array) -> Array:
        return reduce(np.minimum, args)


class Max(Nonsmooth):
    def value(self, z: Array) -> Array:
        return z.max(axis=-1)

    def span(self, low: float) -> tuple[float, float]:
        return low, np.inf


class Min(Nonsmooth):
    def value(self, z: Array) -> Array:
        return z.min(axis=-1)


MAXIMA = (Abs, Norm1, NormInf, Maximum, Minimum, Max, Min)  # each picks the largest or least of a few pieces


@dataclass(frozen=True)
class SumLargest(Nonsmooth):
    count: float

    def value(self, z: Array) -> Array:
        shares = np.clip(self.count - np.arange(z.shape[-1]), 0, 1)
        return np.sort(z, axis=-1) @ shares[::-1]


class DotSort(Nonsmooth):
    def value(self, z: Array, weights: Array) -> Array:
        padding = np.zeros((*weights.shape[:-1], z.shape[-1] - weights.shape[-1]))
        return dots(np.sort(z, axis=-1), np.sort(np.concatenate([weights, padding], axis=-1), axis=-1))


@dataclass(frozen=True)
class Hinged(Rule):
    """outer(z * slope), where the slope is ``left`` below 0 and ``right`` above.

    The outer function is flat at 0, which hides the kink.
    """

    outer: Rule

    def value(self, z: Array, left: Array, right: Array) -> Array:
        return self.outer.value(z * np.where(z > 0, right, left))

    def derive(self, z: Array, left: Array, right: Array) -> tuple[Array, ...]:
        slope = np.where(z > 0, right, left)
        value, outer_slope = self.outer.derive(z * slope)
        return value, outer_slope * slope

    def span(self, *lows: float) -> tuple[float, float]:
        return NONNEGATIVE

    def curvature(self, box: Box, left: Box, right: Box) -> Array:
        sides = ((left.farthest, np.maximum(-box.low, 0)), (right.farthest, np.maximum(box.high, 0)))
        reach = np.maximum(*(np.where(slope > 0, slope * extent, 0) for slope, extent in sides))
        return self.outer.curvature(Box(-reach, reach)) * np.maximum(left.farthest, right.farthest) ** 2
