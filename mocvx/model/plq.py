"""A piecewise linear-quadratic (PLQ) model, as rows that share one formula.

    φ(r) = the largest y·r − ½ softness·y² over low ≤ y ≤ high

Without softness that is an absolute value, a hinge, an inequality (high = ∞) or an equation (low = −∞ too).
With it, that is Huber's loss or a squared hinge. None of these needs an epigraph variable.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mocvx.arrays import Array, Matrix
from mocvx.model.affine import Affine

CONSTRAINT = -1  # as a row's owner


@dataclass(frozen=True, eq=False)
class PLQ:
    """Over z = (x, auxiliaries), Fᵢ is the least of quadraticᵢ(x) + linear[i]·z + constant[i] + its rows' φ.

    The rows are sparse and of unit norm. Each has a finite ``low``, unless it is an equation.
    """

    rows: Affine
    low: Array
    high: Array
    softness: Array
    owner: Array  # an objective, or CONSTRAINT
    linear: Array
    constant: Array
    to_multipliers: Matrix  # from the rows' y to multipliers in the region's order

    @property
    def width(self) -> int:
        return self.linear.shape[1]

    def owners_weights(self, weights: Array) -> Array:
        """For each point's weights, the factor on each row's φ."""
        return np.hstack([weights, np.ones((len(weights), 1))])[:, self.owner]

    def has_soft_rows(self, objective: int) -> bool:
        return bool(self.softness[self.owner == objective].any())

    @cached_property
    def wide(self) -> Array:
        """The rows that are not marks."""
        return np.flatnonzero((np.diff(self.rows.matrix.indptr) > 1) | (self.softness > 0))

    @cached_property
    def marks(self) -> Marks:
        matrix = self.rows.matrix
        rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & (self.softness == 0))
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
