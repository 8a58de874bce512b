"""The linear rows of a model with integers, with the small numbers beside each big M kept exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array, entry_rows
from mocvx.model.affine import Affine
from mocvx.model.integer.implied import row_sums
from mocvx.model.model import Model
from mocvx.model.reading.substitution import BIG_CONSTANT

MOST_CORNERS = 8  # each reads the constraints once more, and one nearly always serves them all


@dataclass(frozen=True, eq=False)
class SwitchedRows:
    """Rows ≤ 0, or = 0 where ``equal``. A row is also its constant plus Σ coefficient · (x − corner).

    Its corner has the switches on that cancel its big M, so that its constant there is small and exact.
    """

    affine: Affine
    equal: Array
    corners: Array  # for each stored entry
    constants: Array

    @classmethod
    def of(cls, affine: Affine, equal: Array) -> SwitchedRows:
        return cls(affine, equal, np.zeros(affine.matrix.nnz), affine.offset)

    def sums(self, values: Array) -> tuple[Array, Array]:
        """Each row with a value for each of its stored entries, and the rounding in that."""
        matrix = self.affine.matrix
        return row_sums(Affine(matrix, self.constants), matrix.data * (values - self.corners))


def switched_rows(model: Model, is_integer: Array) -> tuple[SwitchedRows, Array]:
    """Those that are more than a bound, with their entries among the user's multipliers."""
    rows, equal, entries = model.source.constraints.linear_rows()
    couples = np.flatnonzero((np.diff(rows.matrix.indptr) > 1) & np.isfinite(rows.offset))
    rows = rows.taken(couples)
    columns, row = rows.matrix.indices, entry_rows(rows.matrix)
    wanted = _cancelling_corners(rows, is_integer)
    corners, constants = np.zeros(len(wanted)), rows.offset.copy()
    is_left = np.bincount(row, wanted != 0, len(couples)) > 0

    for _ in range(MOST_CORNERS):
        if not is_left.any():
            break
        corner = np.where(is_integer, 0.0, np.nan)
        matters = np.flatnonzero(is_left[row] & is_integer[columns])[::-1]  # the first row has the last word
        corner[columns[matters]] = wanted[matters]
        is_served = is_left.copy()
        is_served[row[matters[corner[columns[matters]] != wanted[matters]]]] = False
        is_left &= ~is_served

        there = model.source.linear_rows_with(corner)
        is_served &= couples < len(there.offset)  # the others come from attributes, domains and indicators
        is_served[is_served] = abs(there.matrix[couples[is_served]]) @ is_integer == 0  # if they were put in
        constants[is_served] = there.offset[couples[is_served]]
        corners[is_served[row]] = wanted[is_served[row]]
    return SwitchedRows(rows, equal[couples], corners, constants), entries[couples]


def _cancelling_corners(rows: Affine, is_integer: Array) -> Array:
    """For each stored entry, 1 if it is among the first that add up to its row's big constant, or else 0."""
    matrix, row = rows.matrix, entry_rows(rows.matrix)
    shares = np.where(is_integer[matrix.indices], -matrix.data / rows.offset[row], 0.0)
    shares[~((shares > 1 / BIG_CONSTANT) & (shares < 2))] = 0.0
    so_far = np.cumsum(shares)
    so_far -= np.append(0.0, so_far)[matrix.indptr[row]]
    is_on = (shares > 0) & (so_far < 1 + 1 / BIG_CONSTANT)

    count = len(rows.offset)
    cancels = np.abs(np.bincount(row, shares * is_on, count) - 1) < 1 / BIG_CONSTANT
    is_big = np.bincount(row, BIG_CONSTANT * np.abs(matrix.data) < np.abs(rows.offset[row]), count) > 0
    return 1.0 * (is_on & (cancels & is_big)[row])
