"""What linear rows imply once some coordinates are fixed.

A big-M row whose switch is off leaves its variables no room. As rows, a solver would meet them only to its
tolerance. As bounds they hold exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array, entry_rows
from mocvx.model.affine import Affine
from mocvx.model.integer.implied import MOST_PASSES, Box, as_inequalities, row_sums


class Pinned(NamedTuple):
    rows: Affine  # ≤ 0 as before, without the fixed coordinates
    values: Array  # NaN where a coordinate is free


def pinned(rows: Affine, equal: Array, values: Array) -> Pinned:
    """Fix every coordinate that the rows hold to one value, given these values."""
    for _ in range(MOST_PASSES):
        left = _substituted(rows, values)
        forced = _forced(as_inequalities(left, equal))
        if np.isnan(forced).all():
            return Pinned(left, values)
        values = np.where(np.isnan(forced), values, forced)
    return Pinned(_substituted(rows, values), values)


def _substituted(rows: Affine, values: Array) -> Affine:
    offset, rounding = row_sums(rows, rows.matrix.data * np.nan_to_num(values)[rows.matrix.indices])
    offset[np.isfinite(offset) & (np.abs(offset) <= rounding)] = 0.0
    matrix = rows.matrix.copy()
    matrix.data[~np.isnan(values)[matrix.indices]] = 0.0
    matrix.eliminate_zeros()
    return Affine(matrix, offset)


def _forced(rows: Affine) -> Array:
    """A row that is 0 at its least over the box holds each of its coordinates at a bound."""
    matrix, row = rows.matrix, entry_rows(rows.matrix)
    at_least = _box(rows).at_least(rows)
    least, rounding = row_sums(rows, matrix.data * at_least)
    is_forcing = np.isfinite(least) & (np.abs(least) <= rounding)
    forced = np.full(matrix.shape[1], np.nan)
    forced[matrix.indices[is_forcing[row]]] = at_least[is_forcing[row]] + 0.0
    return forced


def _box(rows: Affine) -> Box:
    matrix = rows.matrix
    single = np.flatnonzero(np.diff(matrix.indptr) == 1)
    column, slope = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
    level = -rows.offset[single] / slope
    lower, upper = np.full(matrix.shape[1], -np.inf), np.full(matrix.shape[1], np.inf)
    np.maximum.at(lower, column[slope < 0], level[slope < 0])
    np.minimum.at(upper, column[slope > 0], level[slope > 0])
    return Box(lower, upper)
