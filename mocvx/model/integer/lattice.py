"""The step between the values that a linear function takes at whole numbers."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from mocvx.arrays import EPS, Array

WHOLE = 16 * EPS  # of its size: a coefficient that came from a few operations on a whole number
MOST_DECIMALS = 6
LARGEST_DENOMINATOR = 100_000
MOST_STEPS = 1e12  # in a coefficient; with more, rounding makes any number look whole


def common_step(coefficients: Array) -> float:
    """Their greatest common divisor, or 0 if they have none."""
    sizes = np.unique(np.abs(coefficients[coefficients != 0]))
    if not len(sizes):
        return 0.0
    for decimals in range(MOST_DECIMALS + 1):
        if step := _step_in(sizes, 10.0**-decimals):
            return step
    denominator = 1
    for ratio in (sizes / sizes[0]).tolist():
        denominator = math.lcm(
            denominator, Fraction(ratio).limit_denominator(LARGEST_DENOMINATOR).denominator
        )
        if denominator > LARGEST_DENOMINATOR:
            return 0.0
    return _step_in(sizes, sizes[0] / denominator)


def are_whole(values: Array) -> Array:
    return np.asarray(np.abs(values - np.round(values)) <= WHOLE * np.abs(values))


def _step_in(sizes: Array, unit: float) -> float:
    counts = sizes / unit
    if counts[-1] > MOST_STEPS or not are_whole(counts).all():
        return 0.0
    return float(unit * np.gcd.reduce(np.round(counts).astype(np.int64)))
