"""Linear rows in a form that an integer solver can hold, since its tolerances are absolute.

A switch that is 1e-7 off a whole number passes for whole, and a big M then lets its row leak. An entry of
1e-9 is dropped, however wide its integer's range. Each change here keeps every point of the box that meets
the rows.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, entry_rows, scale_rows
from mocvx.backends.integer.program import DROPPED_ENTRY, lifts
from mocvx.certify.tolerances import LARGEST_SPAN
from mocvx.model.affine import Affine
from mocvx.model.integer.implied import Box, as_inequalities, row_sums
from mocvx.model.integer.lattice import are_whole, common_step
from mocvx.model.integer.rows import SwitchedRows

WIDE = 1e3  # a span, or a range of an integer, past which tighter bounds are worth looking for


def yardsticks(rows: Affine, is_integer: Array, units: Array | float) -> Array:
    """The most that a continuous unit changes each row; without any, the least that a whole step does."""
    matrix = rows.matrix
    steps = np.full(len(rows.offset), np.inf)
    np.minimum.at(steps, entry_rows(matrix), np.abs(matrix.data))
    by_units = _largest(rows, units * ~is_integer)
    return np.where(by_units > 0, by_units, np.where(np.isfinite(steps), steps, 1.0))


def spans(rows: Affine, is_integer: Array, units: Array | float = 1.0) -> Array:
    """How many times the largest coefficient of an integer is the row's yardstick."""
    return _largest(rows, is_integer) / yardsticks(rows, is_integer, units)


def tightened(switched: SwitchedRows, box: Box, is_integer: Array, units: Array | float = 1.0) -> Affine:
    """With each big M cut down to about what switches its row off throughout the box."""
    rows = switched.affine
    matrix, row = rows.matrix.copy(), entry_rows(rows.matrix)
    yardstick, at_most = yardsticks(rows, is_integer, units), box.at_most(rows)
    most, rounding = switched.sums(at_most)
    # Twice that, so that no point comes near the row while it is off.
    enough = yardstick * np.ceil(1 + 2 * np.maximum(most + rounding, 0) / yardstick)
    is_big = np.abs(matrix.data) > np.maximum(WIDE * yardstick, enough)[row]
    is_big &= is_integer[matrix.indices] & ~switched.equal[row]
    # The row keeps its value where those switches are on.
    switched_on, rounding = switched.sums(np.where(is_big, at_most, 0.0))
    matrix.data[is_big] = np.copysign(enough[row], matrix.data)[is_big]
    taken_back = np.bincount(row[is_big], (matrix.data * at_most)[is_big], len(most))
    # What rounding took from the constant beside an M must not cut a point off.
    is_rounded = (spans(rows, is_integer, units) > WIDE) & ~switched.equal
    return Affine(matrix, switched_on - taken_back - rounding * is_rounded)


def within_span(rows: Affine, equal: Array, box: Box, is_integer: Array) -> tuple[Affine, Array]:
    """With the terms that are lost beside a row's largest put at their least; and the equations."""
    is_too_wide = spans(rows, is_integer) > LARGEST_SPAN
    if not is_too_wide.any():
        return rows, equal
    wide = as_inequalities(rows.taken(is_too_wide), equal[is_too_wide])
    matrix = wide.matrix.copy()
    is_lost = LARGEST_SPAN * np.abs(matrix.data) < _largest(wide, is_integer)[entry_rows(matrix)]
    least, rounding = row_sums(wide, np.where(is_lost, matrix.data * box.at_least(wide), 0.0))
    matrix.data[is_lost] = 0.0
    matrix.eliminate_zeros()
    is_left = np.isfinite(least)
    left = normalized(Affine(matrix[is_left], (least - rounding)[is_left]), is_integer)
    return stacked(rows.taken(~is_too_wide), left), np.append(
        equal[~is_too_wide], np.zeros(is_left.sum(), bool)
    )


def normalized(rows: Affine, is_integer: Array) -> Affine:
    """Each row over its largest coefficient of a continuous column, if it has any.

    A big M then stays on its switch, and does not shrink the rest of its row to below the tolerance.
    """
    return rows.weighted(1 / scales_of(rows, np.arange(len(rows.offset)), is_integer))


def scales_of(rows: Affine, group: Array, is_integer: Array) -> Array:
    """What ``normalized`` divides by, for rows that must be scaled in groups."""
    largest = np.zeros((len(group), 2))
    places = group[entry_rows(rows.matrix)], is_integer[rows.matrix.indices].astype(int)
    np.maximum.at(largest, places, np.abs(rows.matrix.data))
    scales = np.where(largest[:, 0] > 0, largest[:, 0], largest[:, 1])
    return np.where(scales > 0, scales, 1.0)[group]


def without_specks(rows: Affine, reach: Array) -> Affine:
    """Without the entries that stay below a solver's notice as far as their columns reach."""
    matrix = rows.matrix.copy()
    matrix.data[np.abs(matrix.data) * reach[matrix.indices] < DROPPED_ENTRY] = 0.0
    matrix.eliminate_zeros()
    return Affine(matrix, rows.offset)


def as_loaded(rows: Affine, is_integer: Array, reach: Array) -> Affine:
    """Each row scaled so that the solver keeps every entry that matters."""
    rows = without_specks(in_whole_numbers(rows, is_integer), reach)
    return rows.weighted(lifts(rows, is_integer))


def stacked(*parts: Affine) -> Affine:
    matrix = sp.vstack([part.matrix for part in parts], format="csr")
    return Affine(matrix, np.concatenate([part.offset for part in parts]))


def in_whole_numbers(rows: Affine, is_integer: Array) -> Affine:
    """With each row on integers alone scaled to whole coefficients if it has them, which solvers exploit."""
    matrix, row = rows.matrix, entry_rows(rows.matrix)
    count = len(rows.offset)
    is_pure = np.bincount(row, ~is_integer[matrix.indices], count) == 0
    steps = np.full(count, np.inf)
    np.minimum.at(steps, row, np.abs(matrix.data))
    is_uneven = np.bincount(row, ~are_whole(matrix.data / steps[row]), count) > 0
    for i in np.flatnonzero(is_pure & is_uneven):
        steps[i] = common_step(matrix.data[matrix.indptr[i] : matrix.indptr[i + 1]])
    is_whole = is_pure & (steps > 0) & np.isfinite(steps)
    factors = 1 / np.where(is_whole, steps, 1.0)
    scaled = scale_rows(factors, matrix)
    scaled.data[is_whole[row]] = np.round(scaled.data[is_whole[row]])
    return Affine(scaled, factors * rows.offset)


def _largest(rows: Affine, factors: Array) -> Array:
    """Of each row's coefficients, times their columns' factors."""
    largest = np.zeros(len(rows.offset))
    np.maximum.at(largest, entry_rows(rows.matrix), np.abs(rows.matrix.data) * factors[rows.matrix.indices])
    return largest
