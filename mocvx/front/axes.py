"""Logarithmic axes for objectives that keep their sign, and may reach 0."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.errors import ModelError
from mocvx.results.legend import Legend

# Shares of an objective's range.
ZERO = 1e-7  # a value this small is 0, where nothing finer is proved
STOPPED = 1e-3  # with less left to change, it has stopped changing


@dataclass(frozen=True, eq=False)
class LogAxes:
    """u = ±log(|F| + floor), which rises with F. The floor keeps an end at 0 a finite way off."""

    signs: Array  # of the minimized objectives; 0 for one that is a logarithm already
    floors: Array

    def __call__(self, values: Array) -> Array:
        return np.where(self.signs == 0, values, self.signs * np.log(self.sizes(values)))

    def inverse(self, places: Array) -> Array:
        return np.where(self.signs == 0, places, self.signs * (np.exp(self.signs * places) - self.floors))

    def sizes(self, values: Array) -> Array:
        """How much each value changes for a unit along its axis."""
        return np.where(self.signs == 0, 1.0, np.maximum(self.signs * values, 0.0) + self.floors + TINY)


def signs_of(legend: Legend, values: Array) -> Array:
    """Of the minimized objectives over these points. Raises ``ModelError`` if one changes its sign."""
    least, most = values.min(axis=0), values.max(axis=0)
    noise = ZERO * (most - least)
    is_logarithm = np.isin(np.arange(len(least)), legend.logarithms)
    for i in np.flatnonzero((least < -noise) & (most > noise) & ~is_logarithm).tolist():
        raise ModelError(
            f"spacing='log' needs objectives that keep their sign, and {legend.names[i]!r} goes from "
            f"{legend.shown(i, least[i])} to {legend.shown(i, most[i])}. Give it a limit, or add a constant."
        )
    return np.where(is_logarithm, 0.0, np.where(most > noise, 1.0, np.where(least < 0, -1.0, 1.0)))


def axes_through(
    legend: Legend, values: Array, weights: Array | None, reaches_zero: Array | None = None
) -> LogAxes:
    """For a front with these points, its ends among them."""
    signs = signs_of(legend, values)
    ranges = np.ptp(values, axis=0)
    if reaches_zero is None:
        reaches_zero = np.abs(values).min(axis=0) <= ZERO * ranges
    floors = np.where(reaches_zero, STOPPED * ranges, 0.0)
    floors[~values.any(axis=0)] = 1.0  # any will do for an objective that is 0 throughout
    for j in np.flatnonzero(reaches_zero & (signs > 0) & (ranges > 0)).tolist():
        floors[j] = _floor(j, values, weights)
    return LogAxes(signs, floors)


def changes_left(j: int, values: Array, ranges: Array) -> Array:
    """For each point, how far the other objectives are from their values where objective j is best."""
    shares = np.delete(values / np.where(ranges > 0, ranges, np.inf), j, axis=1).sum(axis=1)
    return np.asarray(shares[np.lexsort([shares, values[:, j]])[0]] - shares)


def _floor(j: int, values: Array, weights: Array | None) -> float:
    """The value at which the others stop changing, by a power law from the last point before that."""
    ranges = np.ptp(values, axis=0)
    left = changes_left(j, values, ranges)
    last = int(np.where((left > STOPPED) & (values[:, j] > 0), values[:, j], np.inf).argmin())
    if not (left[last] > STOPPED and values[last, j] > 0):
        return float(STOPPED * ranges[j])
    power = 1.0
    if weights is not None:
        rate = np.delete(weights[last] * ranges, j).mean() / (weights[last, j] + TINY)
        power = np.clip(rate * left[last] / values[last, j], 1.0, 2.0)  # a norm, or its square
    return float(values[last, j] * (STOPPED / left[last]) ** power)
