"""The free unknowns' rows of M, and the inverse of their block, kept up to date by Gauss-Jordan sweeps."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas

from mocvx.arrays import Array

SPARE = 16  # the tableau grows by this many places at a time, and an update passes over all of them


class PathLost(Exception):
    """The path cannot be followed: there is none, rounding has derailed it, or its budget is spent."""


class Basis:
    def __init__(self, matrix: Array, members: Array) -> None:
        self.matrix = matrix
        self.count = len(members)
        self._swept = self.count  # the others have just been appended
        self._members = np.zeros(len(matrix), int)
        self._members[: self.count] = members
        self._rows = np.empty(matrix.shape)
        self._rows[: self.count] = matrix[members]
        self.invert()

    @property
    def members(self) -> Array:
        return self._members[: self.count]

    @property
    def rows(self) -> Array:
        return self._rows[: self.count]

    @property
    def negated_inverse(self) -> Array:
        return self._tableau[: self.count, : self.count]

    def invert(self) -> None:
        """From the start, which removes the rounding that the sweeps have gathered."""
        self._tableau = np.zeros((self.count + SPARE,) * 2)
        try:
            self.negated_inverse[:] = -np.linalg.inv(self.rows[:, self.members])
        except np.linalg.LinAlgError:
            raise PathLost("a basis is singular") from None

    def place_of(self, unknown: int) -> int:
        return int((self.members == unknown).argmax())

    def append(self, unknown: int) -> int:
        """Border the tableau with a held unknown, and give its place. It is free once it has been swept."""
        k, row = self.count, self.matrix[unknown]
        if k == len(self._tableau):
            self._tableau = np.pad(self._tableau, (0, SPARE))
        border, swept = row[self.members], self._swept
        column = -(self._tableau[:k, :swept] @ border[:swept])
        column[swept:] += border[swept:]
        self._tableau[k, k] = row[unknown] - border[:swept] @ column[:swept]
        self._tableau[k, :k] = self._tableau[:k, k] = column
        self._members[k] = unknown
        self._rows[k] = row
        self.count += 1
        return k

    def column(self, place: int) -> Array:
        return self._tableau[place, : self.count]

    def sweep(self, places: list[int]) -> None:
        """Free those that were just appended, and hold the others, which must then be dropped."""
        tableau = self._tableau
        self._swept = self.count
        if len(places) == 1:
            (place,) = places
            column = tableau[place].copy()
            pivot = column[place]
            blas.dger(-1 / pivot, column, column, a=tableau.T, overwrite_a=True)
            column[place] = -1.0
            tableau[place] = tableau[:, place] = column / pivot
            return
        columns = tableau[places]
        (a, b), (_, d) = columns[:, places]
        inverse = np.array([[d, -b], [-b, a]]) / (a * d - b * b)
        scaled = inverse @ columns
        blas.dgemm(-1.0, columns.T, scaled, 1.0, tableau.T, overwrite_c=True)
        scaled[:, places] = -inverse
        tableau[places] = scaled
        tableau[:, places] = scaled.T

    def drop(self, unknown: int) -> None:
        """The last member takes its place."""
        place, last = self.place_of(unknown), self.count - 1
        tableau = self._tableau
        tableau[place] = tableau[last]
        tableau[:, place] = tableau[:, last]
        tableau[last] = tableau[:, last] = 0.0
        self._members[place] = self._members[last]
        self._rows[place] = self._rows[last]
        self.count = self._swept = last
