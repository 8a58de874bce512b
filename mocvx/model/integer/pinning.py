"""What linear rows imply once some coordinates are fixed.

A big-M row whose switch is off leaves its variables no room. As rows, a solver would meet them only to its
tolerance. As bounds they hold exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import EPS, Array, entry_rows
from mocvx.model.affine import Affine

CANCELLED = 256 * EPS  # of the terms of a sum: what is left of them when they cancel exactly
MOST_PASSES = 20  # each follows a chain of implications one row further


class Pinned(NamedTuple):
    rows: Affine  # ≤ 0 as before, without the fixed coordinates
    values: Array  # NaN where a coordinate is free


def pinned(rows: Affine, equal: Array, values: Array) -> Pinned:
    """Fix every coordinate that the rows hold to one value, given these values."""
    for _ in range(MOST_PASSES):
        left = _substituted(rows, values)
        forced = _forced(_as_inequalities(left, equal))
        if np.isnan(forced).all():
            return Pinned(left, values)
        values = np.where(np.isnan(forced), values, forced)
    return Pinned(_substituted(rows, values), values)


def _substituted(rows: Affine, values: Array) -> Affine:
    fixed = np.nan_to_num(values)
    offset = rows.offset + rows.matrix @ fixed
    terms = np.abs(rows.offset) + abs(rows.matrix) @ np.abs(fixed)
    offset[np.isfinite(offset) & (np.abs(offset) <= CANCELLED * terms)] = 0.0
    matrix = rows.matrix.copy()
    matrix.data[~np.isnan(values)[matrix.indices]] = 0.0
    matrix.eliminate_zeros()
    return Affine(matrix, offset)


def _as_inequalities(rows: Affine, equal: Array) -> Affine:
    matrix = sp.vstack([rows.matrix, -rows.matrix[equal]], format="csr")
    return Affine(matrix, np.concatenate([rows.offset, -rows.offset[equal]]))


def _forced(rows: Affine) -> Array:
    """A row that is 0 at its least over the box holds each of its coordinates at a bound."""
    matrix, row = rows.matrix, entry_rows(rows.matrix)
    lower, upper = _box(rows)
    at_least = np.where(matrix.data > 0, lower[matrix.indices], upper[matrix.indices])
    terms = matrix.data * at_least
    least = rows.offset + np.bincount(row, terms, len(rows.offset))
    sizes = np.abs(rows.offset) + np.bincount(row, np.abs(terms), len(rows.offset))
    is_forcing = np.isfinite(least) & (np.abs(least) <= CANCELLED * sizes)
    forced = np.full(matrix.shape[1], np.nan)
    forced[matrix.indices[is_forcing[row]]] = at_least[is_forcing[row]] + 0.0
    return forced


def _box(rows: Affine) -> tuple[Array, Array]:
    matrix = rows.matrix
    single = np.flatnonzero(np.diff(matrix.indptr) == 1)
    column, slope = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
    level = -rows.offset[single] / slope
    lower, upper = np.full(matrix.shape[1], -np.inf), np.full(matrix.shape[1], np.inf)
    np.maximum.at(lower, column[slope < 0], level[slope < 0])
    np.minimum.at(upper, column[slope > 0], level[slope > 0])
    return lower, upper
