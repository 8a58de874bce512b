"""The optimality conditions of Q + λL, as one symmetric matrix and a ladder for each unknown.

The unknowns v are z and the duals y of the rows that couple several coordinates. With

    M = [[H, Aᵀ], [A, −softness]],    force = ∓(Mv + c),    − for a column and + for a row,

each unknown and its force must lie on a rising staircase. Its ladder lists that staircase as

    −∞, force₀, value₀, force₁, value₁, …, +∞.

On rung p, entry p + 1 is fixed and the other quantity lies between entries p and p + 2. So on an even rung
the unknown is free, and on an odd one it is held at a bound or a kink. Every entry is affine in λ, and has
a leading axis for its constant and its slope.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array
from mocvx.model.plq import PLQ

FAR = 10.0  # units: a bound or a kink farther than this from the anchor is no place to start


@dataclass(frozen=True, eq=False)
class Ladders:
    entries: Array  # (2, rungs + 2, unknowns)
    c: Array  # (2, unknowns)

    def taken(self, unknowns: Array) -> Ladders:
        return Ladders(self.entries[:, :, unknowns], self.c[:, unknowns])

    def at(self, numbers: Array) -> Rungs:
        places = (numbers + np.arange(3)[:, None]) * len(numbers) + np.arange(len(numbers))
        return Rungs(self, numbers, np.stack([part.take(places) for part in self.entries], axis=1))

    def between(self, end: float, start: float) -> Ladders:
        """In a new parameter, which is 0 where the old one is ``end`` and 1 where it is ``start``."""
        entries, c = (np.stack([a[0] + end * a[1], (start - end) * a[1]]) for a in (self.entries, self.c))
        return Ladders(entries, c)

    def widened(self, rungs: Array, widths: Array) -> Ladders:
        """With each held unknown's range of forces growing by its width on both sides, for each unit."""
        heights = np.arange(self.entries.shape[1])[:, None]
        entries = self.entries.copy()
        entries[1] += (heights % 2) * np.sign(heights - rungs - 1) * widths
        return Ladders(entries, self.c)

    def without(self, false_rungs: Array, rungs: Array) -> tuple[Ladders, Array]:
        """Without the false kinks that have been left, and the rungs renumbered. −1 stands for none."""
        gone = np.flatnonzero((false_rungs >= 0) & (rungs != false_rungs))
        entries, rungs = self.entries.copy(), rungs.copy()
        heights = np.arange(entries.shape[1])[:, None]
        sources = heights + 2 * (heights > false_rungs[gone])
        sources -= 2 * (sources >= len(heights))
        entries[:, :, gone] = entries[:, sources, gone]
        rungs[gone] -= 2 * (rungs[gone] > false_rungs[gone])
        return Ladders(entries, self.c), rungs


@dataclass(frozen=True, eq=False)
class Rungs:
    """The rung that each unknown is on."""

    ladders: Ladders
    numbers: Array
    entries: Array  # the one below, the fixed one, and the one above: shape (3, 2, unknowns)

    @property
    def low(self) -> Array:
        return self.entries[0]

    @property
    def fixed(self) -> Array:
        return self.entries[1]

    @property
    def high(self) -> Array:
        return self.entries[2]

    @cached_property
    def free(self) -> Array:
        return np.flatnonzero(self.numbers % 2 == 0)

    @property
    def held_values(self) -> Array:
        """With 0 for each free unknown."""
        return self.fixed * (self.numbers % 2)

    def moved(self, unknowns: Array, numbers: Array) -> Rungs:
        rungs = Rungs(self.ladders, self.numbers.copy(), self.entries.copy())
        rungs.numbers[unknowns] = numbers
        rungs.entries[:, :, unknowns] = self.ladders.taken(unknowns).at(numbers).entries
        return rungs


class Start(NamedTuple):
    """Every unknown held. One with no bound or kink nearby is held at a false kink, which has no jump."""

    ladders: Ladders
    rungs: Array
    is_false: Array


def ladders_of(plq: PLQ, wide: Array, factors: Array, c: Array, anchor: Array, unit: float) -> Start:
    """``factors`` (2, owners) give each owner's weight as a function of λ, with the constraints' last."""
    columns, false_columns = _column_ladders(plq, factors, anchor, unit)
    rows, false_rows = _row_ladders(plq, wide, factors)
    entries = np.zeros((2, max(columns.shape[1], rows.shape[1]), plq.width + len(wide)))
    entries[0] = np.inf
    entries[:, : columns.shape[1], : plq.width] = columns
    entries[:, : rows.shape[1], plq.width :] = rows

    nearest = np.abs(columns[0, 2:-1:2] - anchor).argmin(axis=0)
    z = columns[0, 2 + 2 * nearest, np.arange(plq.width)]
    is_above = (plq.rows(z[None])[0, wide] > 0) & np.isfinite(plq.high[wide])
    rungs = 1 + 2 * np.concatenate([nearest, is_above])
    return Start(Ladders(entries, c), rungs, np.concatenate([false_columns, false_rows]))


def weighted_ends(ends: Array, factors: Array) -> Array:
    """Ends of rows' intervals times their owners' weights. An infinite one stays as it is."""
    is_finite = np.isfinite(ends)
    weighted = factors * np.where(is_finite, ends, 0.0)
    weighted[0, ~is_finite] = ends[~is_finite]
    return weighted


def _column_ladders(plq: PLQ, factors: Array, anchor: Array, unit: float) -> tuple[Array, Array]:
    marks, width = plq.marks, plq.width
    low, high, own = plq.low[marks.rows], plq.high[marks.rows], factors[:, plq.owner[marks.rows]]
    left = weighted_ends(np.where(marks.signs > 0, low, -high), own)
    right = weighted_ends(np.where(marks.signs > 0, high, -low), own)

    # A kink beyond a bound only adds its slope.
    lower, upper = np.full(width, -np.inf), np.full(width, np.inf)
    np.maximum.at(lower, marks.columns[np.isinf(left[0])], marks.places[np.isinf(left[0])])
    np.minimum.at(upper, marks.columns[np.isinf(right[0])], marks.places[np.isinf(right[0])])
    places = np.clip(marks.places, lower[marks.columns], upper[marks.columns])
    left = np.where(marks.places < places, right, left)
    right = np.where(marks.places > places, left, right)

    anchor = np.clip(anchor, lower, upper)
    is_near = np.abs(places - anchor[marks.columns]) <= FAR * unit
    is_false = np.bincount(marks.columns[is_near], minlength=width) == 0
    columns = np.concatenate([marks.columns, np.flatnonzero(is_false)])
    places = np.concatenate([places, anchor[is_false]])
    levels = _levels(columns, places)

    depth = int(levels.max()) + 1
    entries = np.zeros((2, 2 * depth + 3, width))
    entries[0, 0] = -np.inf
    entries[0, 2::2] = np.inf
    entries[0, 2 + 2 * levels, columns] = places
    for piece in range(depth + 1):
        slopes = np.where(levels[: len(marks.rows)] < piece, right, left)
        entries[:, 1 + 2 * piece] = [np.bincount(marks.columns, part, width) for part in slopes]
    return entries, is_false


def _levels(columns: Array, places: Array) -> Array:
    """The rank of each place among the distinct ones of its column."""
    order = np.lexsort((places, columns))
    is_new = np.concatenate([[False], (np.diff(columns[order]) != 0) | (np.diff(places[order]) != 0)])
    distinct = np.cumsum(is_new)[: len(order)]
    levels = np.empty(len(order), int)
    levels[order] = distinct - distinct[np.searchsorted(columns[order], columns[order])]
    return levels


def _row_ladders(plq: PLQ, wide: Array, factors: Array) -> tuple[Array, Array]:
    """A row's force is its value less its softness times y. That is 0 unless y is at an end."""
    is_equation = np.isinf(plq.low[wide])
    own = factors[:, plq.owner[wide]]
    entries = np.zeros((2, 7, len(wide)))
    entries[0, 0] = -np.inf
    entries[0, 1] = np.where(is_equation, 0.0, -np.inf)
    entries[:, 2] = np.where(is_equation, 0.0, weighted_ends(plq.low[wide], own))
    entries[:, 4] = weighted_ends(plq.high[wide], own)
    entries[0, 5:] = np.inf
    return entries, is_equation
