"""A guess at a convex two-objective front between its known points."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, dots, norms
from mocvx.methods.points import Points

SAMPLES = 12  # on each arc, to measure its length


class Curve:
    """Between neighbours, the parabola that has each one's weights as its normal. In units of the ranges."""

    def __init__(self, points: Points, ranges: Array) -> None:
        values = points.values / ranges
        along = values[:, 0] - values[:, 1]
        first, last = along[values.argmin(axis=0)]
        inside = np.flatnonzero((first <= along) & (along <= last))
        self.points, self.ranges = points.take(inside[np.argsort(along[inside], kind="stable")]), ranges
        values, normals = self.points.values / ranges, self.points.weights * ranges
        self._start, chord = values[:-1], np.diff(values, axis=0)
        leaving = normals[:-1, ::-1] * [1, -1]
        turn = dots(normals[1:], leaving)
        reach = dots(normals[1:], chord) / np.where(turn > 0, turn, 1.0)
        corner = np.where((turn > 1e-9)[:, None], reach[:, None] * leaving, chord / 2)
        self._corner, self._chord = np.clip(corner, np.minimum(chord, 0), np.maximum(chord, 0)), chord

        arcs = np.repeat(np.arange(len(chord)), SAMPLES)
        self._parameters = np.append(arcs + np.tile(np.arange(SAMPLES) / SAMPLES, len(chord)), len(chord))
        samples = np.vstack([self._on(arcs, self._parameters[:-1] - arcs)[0], values[-1]])
        self._lengths = np.concatenate([[0.0], np.cumsum(norms(np.diff(samples, axis=0)))])
        self.arc = self._lengths[::SAMPLES]  # at each known point

    def at(self, lengths: Array) -> tuple[Array, Array, Array, Array]:
        """At these arc lengths: the known point before, the share of the way on, F, and the tangent."""
        parameters = np.interp(lengths, self._lengths, self._parameters)
        left = np.minimum(parameters.astype(int), len(self._chord) - 1)
        values, tangent = self._on(left, parameters - left)
        return left, parameters - left, values * self.ranges, tangent

    def _on(self, arcs: Array, share: Array) -> tuple[Array, Array]:
        t, corner, chord = share[:, None], self._corner[arcs], self._chord[arcs]
        return self._start[arcs] + 2 * t * (1 - t) * corner + t**2 * chord, (1 - 2 * t) * corner + t * chord
