"""A piecewise linear-quadratic (PLQ) model, as rows that share one formula.

    φ(r) = the largest y·r − ½ softness·y² over low ≤ y ≤ high

Without softness that is an absolute value, a hinge, an inequality (high = ∞) or an equation (low = −∞ too).
With it, that is Huber's loss or a squared hinge. None of these needs an epigraph variable.

The *extended* form also has smooth rows, in which the conjugate of a power, a logarithm, an exponential or an
entropy takes the place of ½ softness·y².
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mocvx.arrays import Array, Matrix
from mocvx.model.affine import Affine
from mocvx.model.conjugates import Function

CONSTRAINT = -1  # as a row's owner


@dataclass(frozen=True, eq=False)
class SmoothRows:
    """For these rows of one objective, φ(r) = strength·function(length·r)."""

    function: Function
    owner: int
    rows: Array
    strengths: Array
    lengths: Array

    def conjugates(self, weights: Array, y: Array) -> Array:
        """The sum of those of w·φ, for each point's weights and the y of every row."""
        weighted = weights[:, [self.owner]] * self.strengths
        values = weighted * self.function.conjugate(y[:, self.rows] / (weighted * self.lengths))
        return np.where(weights[:, self.owner] > 0, values.sum(axis=1), 0.0)


@dataclass(frozen=True, eq=False)
class PLQ:
    """Over z = (x, auxiliaries), Fᵢ is the least of quadraticᵢ(x) + linear[i]·z + constant[i] + its rows' φ.

    The rows are sparse and of unit norm. Each has a finite ``low``, unless it is an equation or an entropy.
    """

    rows: Affine
    low: Array
    high: Array
    softness: Array
    owner: Array  # an objective, or CONSTRAINT
    linear: Array
    constant: Array
    to_multipliers: Matrix  # from the rows' y to multipliers in the region's order
    smooth: tuple[SmoothRows, ...]

    @property
    def width(self) -> int:
        return self.linear.shape[1]

    def owners_weights(self, weights: Array) -> Array:
        """For each point's weights, the factor on each row's φ."""
        return np.hstack([weights, np.ones((len(weights), 1))])[:, self.owner]

    @cached_property
    def is_curved(self) -> Array:
        """Which rows are soft or smooth."""
        is_curved = self.softness > 0
        for smooth in self.smooth:
            is_curved[smooth.rows] = True
        return is_curved

    def has_curved_rows(self, objective: int) -> bool:
        return bool(self.is_curved[self.owner == objective].any())

    @cached_property
    def wide(self) -> Array:
        """The rows that are not marks."""
        return np.flatnonzero((np.diff(self.rows.matrix.indptr) > 1) | self.is_curved)

    @cached_property
    def marks(self) -> Marks:
        matrix = self.rows.matrix
        rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & ~self.is_curved)
        entries = matrix.indptr[rows]
        signs = matrix.data[entries]
        return Marks(rows, matrix.indices[entries], signs, places=0.0 - self.rows.offset[rows] / signs)


@dataclass(frozen=True, eq=False)
class Marks:
    """The bounds and kinks on single coordinates: row ``rows[k]`` is signs[k]·(z[columns[k]] − places[k])."""

    rows: Array
    columns: Array
    signs: Array
    places: Array

    def snap(self, z: Array, distance: Array | float) -> None:
        """Put each coordinate exactly on any mark that is within this distance."""
        offsets = np.abs(z[:, self.columns] - self.places)
        points, marks = np.nonzero((offsets <= distance) & (offsets > 0))
        z[points, self.columns[marks]] = self.places[marks]
