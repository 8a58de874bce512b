"""A guess at a convex two-objective front between its known points.

A point's weights are the front's normal there. So the tangents at two neighbours meet in a corner, and the
arc between them is taken to be the quadratic Bézier curve with that corner as its control point.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mocvx.arrays import TINY, Array, norms
from mocvx.certify.points import Points

SAMPLES = 12  # on each arc, to measure its length
PARALLEL = 1e-9  # tangents that turn by less meet wherever rounding puts them, so the arc is its chord


class Marks(NamedTuple):
    """What is expected at some places along a front."""

    left: Array  # the known point before each
    share: Array  # of the way from that to the next
    values: Array
    weights: Array
    leading: Array  # the objective that changes faster there


class Curve:
    """Between neighbours, the parabola that has each one's weights as its normal. In units of the ranges."""

    def __init__(self, points: Points, ranges: Array, axes: Callable[[Array], Array]) -> None:
        """Lengths are measured on the axes that values are mapped to, each in units of its range there."""
        self._axes = axes
        self.points = _between_ends(points, ranges)
        self.ranges = ranges
        values = self.points.values / ranges
        self._start = values[:-1]
        self._chord = np.diff(values, axis=0)
        self._corner = _corners(self._chord, normals=self.points.weights * ranges)
        self._parameters, self._lengths = self._length_table(end=values[-1])
        self.arc = self._lengths[::SAMPLES]  # at each known point

    def at(self, lengths: Array) -> Marks:
        parameters = np.interp(lengths, self._lengths, self._parameters)
        left = np.minimum(parameters.astype(int), len(self._chord) - 1)
        share = parameters - left
        values, tangent = self._on(left, share)
        normals = (np.abs(tangent[:, ::-1]) + TINY) / self.ranges
        weights = normals / normals.sum(axis=1, keepdims=True)
        return Marks(left, share, values * self.ranges, weights, np.abs(tangent).argmax(axis=1))

    def _length_table(self, end: Array) -> tuple[Array, Array]:
        """Parameters along the curve, each an arc's number plus a share of it, and the length up to each."""
        count = len(self._chord)
        arcs = np.repeat(np.arange(count), SAMPLES)
        parameters = arcs + np.tile(np.arange(SAMPLES) / SAMPLES, count)
        samples, _ = self._on(arcs, parameters - arcs)
        places = self._axes(np.vstack([samples, end]) * self.ranges)
        steps = norms(np.diff(places, axis=0) / (np.ptp(places, axis=0) + TINY))
        return np.append(parameters, count), np.concatenate([[0.0], np.cumsum(steps)])

    def _on(self, arcs: Array, share: Array) -> tuple[Array, Array]:
        """The point at this share of each arc, and the tangent there."""
        t = share[:, None]
        corner = self._corner[arcs]
        chord = self._chord[arcs]
        values = self._start[arcs] + 2 * t * (1 - t) * corner + t**2 * chord
        tangent = (1 - 2 * t) * corner + t * chord
        return values, tangent


def _between_ends(points: Points, ranges: Array) -> Points:
    """The points in order along the front, from the best in the first objective to the best in the second."""
    values = points.values / ranges
    along = values[:, 0] - values[:, 1]
    first, last = along[values.argmin(axis=0)]
    inside = np.flatnonzero((first <= along) & (along <= last))
    return points.take(inside[np.argsort(along[inside], kind="stable")])


def _corners(chord: Array, normals: Array) -> Array:
    """Where each arc's two tangents meet, seen from its start and kept within its chord's box."""
    # In units of that box, the chord is (1, −1) and the corner does not depend on how flat the arc is.
    start, end = (side * np.abs(chord) for side in (normals[:-1], normals[1:]))
    start, end = (side / (side.sum(axis=1, keepdims=True) + TINY) for side in (start, end))
    turn = start[:, 0] - end[:, 0]
    reach = (end[:, 1] - end[:, 0]) / np.where(turn > PARALLEL, turn, 1.0)
    shares = np.where((turn > PARALLEL)[:, None], reach[:, None] * start[:, ::-1], 0.5)
    return np.asarray(np.clip(shares, 0.0, 1.0) * chord)
