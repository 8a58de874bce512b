"""The bounds that linear rows imply, by propagation. They hold for every point that meets the rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import EPS, Array, entry_rows
from mocvx.model.affine import Affine

MOST_PASSES = 20  # each follows a chain of implications one row further
PROGRESS = 0.1  # of its width: a pass that moves no bound by this much is the last


class Box(NamedTuple):
    lower: Array
    upper: Array

    @property
    def is_empty(self) -> bool:
        return bool((self.lower > self.upper).any())

    def meet(self, other: Box) -> Box:
        return Box(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def at_most(self, rows: Affine) -> Array:
        """For each stored entry, the bound at which its term is largest."""
        columns = rows.matrix.indices
        return np.where(rows.matrix.data > 0, self.upper[columns], self.lower[columns])

    def at_least(self, rows: Affine) -> Array:
        return Box(self.upper, self.lower).at_most(rows)


def as_inequalities(rows: Affine, equal: Array) -> Affine:
    """Rows that are all ≤ 0. The other side of each equation comes last."""
    matrix = sp.vstack([rows.matrix, -rows.matrix[equal]], format="csr")
    return Affine(matrix, np.concatenate([rows.offset, -rows.offset[equal]]))


def row_sums(rows: Affine, terms: Array) -> tuple[Array, Array]:
    """Each row's offset and terms added up, and the most that rounding can have changed that sum."""
    row, count = entry_rows(rows.matrix), len(rows.offset)
    sizes = np.abs(rows.offset) + np.bincount(row, np.abs(terms), count)
    roundings = 2 + np.bincount(row, terms != 0, count)
    return rows.offset + np.bincount(row, terms, count), EPS * roundings * sizes


def implied_box(rows: Affine, box: Box, is_integer: Array) -> Box:
    """For rows ≤ 0. It is empty if they cannot hold."""
    for _ in range(MOST_PASSES):
        tighter = box.meet(_by_one_pass(rows, box, is_integer))
        if tighter.is_empty or not _has_moved(box, tighter):
            return tighter
        box = tighter
    return box


def _has_moved(old: Box, new: Box) -> bool:
    before, after = np.array(old), np.array(new)
    sizes = np.minimum(old.upper - old.lower, np.abs(before) + np.abs(after))
    return bool(((before != after) & (np.abs(after - before) >= PROGRESS * sizes)).any())


def _by_one_pass(rows: Affine, box: Box, is_integer: Array) -> Box:
    """Each term can be no more than what the others leave it, when they are at their least."""
    matrix, row, size = rows.matrix, entry_rows(rows.matrix), len(is_integer)
    terms = matrix.data * box.at_least(rows)
    is_endless = np.isinf(terms)
    terms[is_endless] = 0.0
    least, rounding = row_sums(rows, terms)
    others_are_endless = np.bincount(row, is_endless, len(least))[row] > is_endless
    room = np.where(others_are_endless, np.inf, terms - least[row] + rounding[row])

    # Upper bounds first, and then negated lower ones.
    sides = matrix.indices.astype(np.int64) + size * (matrix.data < 0)
    caps = np.full(2 * size, np.inf)
    np.minimum.at(caps, sides, room / np.abs(matrix.data))
    is_switch = is_integer & (box.upper - box.lower == 1)
    np.minimum.at(caps, *_either_way(rows, sides, room, is_switch))
    caps = np.where(np.tile(is_integer, 2), np.floor(caps), caps)
    return Box(-caps[size:], caps[:size])


def _either_way(rows: Affine, sides: Array, room: Array, is_switch: Array) -> tuple[Array, Array]:
    """Sides that one row caps while a switch is on and another while it is off, with the looser cap."""
    matrix, row = rows.matrix, entry_rows(rows.matrix)
    sizes = np.abs(matrix.data)
    switches = np.flatnonzero(is_switch[matrix.indices])
    switches = switches[np.argsort(sizes[switches], kind="stable")]
    largest = np.full(len(rows.offset), -1)
    largest[row[switches]] = switches

    entries = np.flatnonzero((largest[row] >= 0) & ~is_switch[matrix.indices])
    own = largest[row[entries]]
    pairs, place = np.unique(sides[entries] * len(is_switch) + matrix.indices[own], return_inverse=True)
    caps = np.full((len(pairs), 2), np.inf)
    is_tight_when_on = (matrix.data[own] > 0).astype(int)
    np.minimum.at(caps, (place, is_tight_when_on), (room[entries] - sizes[own]) / sizes[entries])
    return pairs // len(is_switch), caps.max(axis=1)
