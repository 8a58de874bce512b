"""What a smooth row adds to the central path: y / w must be the slope of its function at the row's value.

Newton's method is safe on the form of that equation which bends least. For most functions it gives the row's
value from y, whose gaps keep it inside the conjugate's domain. For an entropy that would be an exponential,
so there y comes from the row's slack, which is kept positive too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array
from mocvx.model.conjugates import Entropy, Logistic, Power
from mocvx.model.plq import PLQ, SmoothRows

LEAST_SHARE = 0.02  # of a logistic row's interval, between its first y and either end


class _Group(NamedTuple):
    rows: SmoothRows
    places: Array  # among the sides' rows, and so of their lower sides

    def units(self, weights: Array) -> Array:
        """The y of a slope of 1."""
        return np.asarray(weights[:, [self.rows.owner]] * (self.rows.strengths * self.rows.lengths))

    def value(self, r: Array) -> Array:
        """φ(r)."""
        return np.asarray(self.rows.strengths * self.rows.function.value(self.rows.lengths * r))


class SmoothSides:
    def __init__(self, plq: PLQ, rows: Array, lowers: int, used: Array) -> None:
        """``rows`` are the form's rows in the sides' order, and the upper sides follow so many lower ones."""
        places = np.zeros(len(plq.owner), int)
        places[rows] = np.arange(len(rows))
        groups = [_Group(own, places[own.rows]) for own in plq.smooth if used[own.owner]]
        self._entropies = [group for group in groups if isinstance(group.rows.function, Entropy)]
        self._others = [group for group in groups if not isinstance(group.rows.function, Entropy)]
        self._lowers = lowers
        self.has_entropy = bool(self._entropies)
        self.is_implied = np.zeros(len(rows), bool)  # the rows whose value y implies
        for group in self._others:
            self.is_implied[group.places] = True

    def centre(self, weights: Array, mu: float, y: Array, slacks: Array, gaps: Array, values: Array) -> None:
        """Move a start that took these rows for hinges, so that each y is near its row's slope."""
        for group in self._others:
            function, places = group.rows.function, group.places
            units = group.units(weights)
            if isinstance(function, Logistic):
                share = np.clip(
                    function.slope(values[:, places] * group.rows.lengths), LEAST_SHARE, 1 - LEAST_SHARE
                )
                y[:, places] = gaps[:, places] = units * share
                gaps[:, self._lowers + places] = units * (1 - share)
                slacks[:, self._lowers + places] = mu / gaps[:, self._lowers + places]
            else:
                has_edge = isinstance(function, Power) and function.p < 1
                inside = -slacks[:, places] if has_edge else values[:, places]
                gaps[:, places] += units * function.slope(inside * group.rows.lengths)
                y[:, places] = gaps[:, places]
            slacks[:, places] = mu / gaps[:, places]
        if self.has_entropy:
            y[:, : self._lowers] -= self.slope_residuals(weights, y, slacks, gaps)[:, : self._lowers]

    def implied(self, weights: Array, gaps: Array) -> tuple[Array, Array]:
        """The value that each row's y implies, and its derivative in y. Both are 0 for any other row."""
        values, derivatives = np.zeros((2, len(gaps), len(self.is_implied)))
        for group in self._others:
            rows, places, units = group.rows, group.places, group.units(weights)
            assert not isinstance(rows.function, Entropy)
            lower, upper = self._gaps(group, gaps)
            u, derivative = rows.function.inverse_slope(lower / units, upper / units)
            values[:, places] = u / rows.lengths
            derivatives[:, places] = derivative / (units * rows.lengths)
        return values, derivatives

    def values(self, weights: Array, slacks: Array, gaps: Array) -> Array:
        """Each row's φ: at the value that y implies, or for an entropy at its slack."""
        implied = self.implied(weights, gaps)[0]
        values = np.zeros(implied.shape)
        for group in self._others:
            values[:, group.places] = group.value(implied[:, group.places])
        for group in self._entropies:
            values[:, group.places] = group.value(-slacks[:, group.places])
        return values

    def entropy_slopes(self, slacks: Array) -> Array:
        """For each side, at its slack. 0 for any but an entropy's."""
        slopes = np.zeros(slacks.shape)
        for rows, places in self._entropies:
            slopes[:, places] = (
                rows.strengths * rows.lengths * rows.function.slope(-slacks[:, places] * rows.lengths)
            )
        return slopes

    def nearer_gaps(self, gaps: Array) -> Array:
        """For each row whose value y implies, how far y is from the nearer end of its interval."""
        nearer = np.zeros((len(gaps), len(self.is_implied)))
        for group in self._others:
            nearer[:, group.places] = np.minimum(*self._gaps(group, gaps))
        return nearer

    def _gaps(self, group: _Group, gaps: Array) -> tuple[Array, Array]:
        """To the lower end and the upper one. With no upper end, to the lower one twice."""
        lower = gaps[:, group.places]
        is_two_sided = isinstance(group.rows.function, Logistic)
        return lower, gaps[:, self._lowers + group.places] if is_two_sided else lower

    def slope_residuals(self, weights: Array, y: Array, slacks: Array, gaps: Array) -> Array:
        """For each side, how far an entropy's y is from its gap plus the slope at its slack."""
        residuals = np.zeros(slacks.shape)
        for group in self._entropies:
            rows, places = group.rows, group.places
            slopes = rows.function.slope(-slacks[:, places] * rows.lengths)
            residuals[:, places] = y[:, places] - gaps[:, places] - group.units(weights) * slopes
        return residuals

    def stiffness(self, weights: Array, slacks: Array) -> Array:
        """For each side, how fast an entropy's slope falls as its slack grows."""
        stiffness = np.zeros(slacks.shape)
        for group in self._entropies:
            stiffness[:, group.places] = group.units(weights) / slacks[:, group.places]
        return stiffness
