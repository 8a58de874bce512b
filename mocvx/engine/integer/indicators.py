"""A big M that no bound cuts down, as an indicator constraint: the row holds wherever its switches are on.

A solver branches on those exactly. Given the M itself, it lets the row leak, and at times loses true points.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, entry_rows
from mocvx.engine.integer.conditioning import WIDE, spans, yardsticks
from mocvx.model.affine import Affine
from mocvx.model.integer.implied import Box
from mocvx.model.integer.rows import SwitchedRows

LEAKY = 1e5  # a span at which the tolerance on a switch is worth a hundredth of the rest of its row


class Split(NamedTuple):
    """Together they keep every point that meets the rows, and with one boolean a row, no other."""

    plain: Affine  # the same rows, each with its big switches off if it has any
    switched_on: Affine  # those that have, with them on
    steps_off: Affine  # how many steps their switches are from on


def split(
    switched: SwitchedRows,
    tightened: Affine,
    box: Box,
    is_integer: Array,
    centre: Array,
    units: Array | float,
) -> Split:
    """``tightened`` are the same rows, with each M as small as the box allows."""
    rows = switched.affine
    matrix, row, count = rows.matrix, entry_rows(rows.matrix), len(rows.offset)
    on, off = box.at_most(rows), box.at_least(rows)
    is_leaky = (spans(tightened, is_integer, units) > LEAKY) & ~switched.equal
    is_big = np.abs(matrix.data) > LEAKY * yardsticks(rows, is_integer, units)[row]
    is_big &= is_leaky[row] & is_integer[matrix.indices] & np.isfinite(on - off)
    # A knapsack's heavy item is no switch: one step of it does not dwarf what is left of the row.
    left, _ = switched.sums(np.where(is_big, on, centre[matrix.indices]))
    is_big &= (np.bincount(row, is_big & (np.abs(matrix.data) < WIDE * np.abs(left[row])), count) == 0)[row]
    is_split = np.bincount(row, is_big, count) > 0

    def with_data(data: Array, offset: Array) -> Affine:
        changed = sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape, copy=True)
        changed.eliminate_zeros()
        return Affine(changed, offset)

    small = np.where(is_big, 0.0, matrix.data)
    when_on, when_off = (np.subtract(*switched.sums(np.where(is_big, side, 0.0))) for side in (on, off))
    signs = np.where(is_big, np.sign(matrix.data), 0.0)
    return Split(
        plain=with_data(
            np.where(is_split[row], small, tightened.matrix.data),
            np.where(is_split, when_off, tightened.offset),
        ),
        switched_on=with_data(small, when_on).taken(is_split),
        steps_off=with_data(-signs, np.bincount(row, signs * np.where(is_big, on, 0.0), count)).taken(
            is_split
        ),
    )
