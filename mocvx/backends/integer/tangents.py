"""Tangent planes of exponential, power and semidefinite cones: y @ s ≥ 0 for each y in the dual cone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import TINY, Array, dots
from mocvx.model.affine import Affine
from mocvx.model.block import Cone

STEEPEST = 18.0  # the logarithm of the widest ratio between a tangent's coefficients that an LP can follow
FIRST_RATIOS = (-4.0, -1.0, 0.0, 1.0, 4.0)  # logarithms too: where an exponential cone is touched at first
CLEARLY = 4.0  # times the LP's tolerance: a tangent that is broken by less might not move its point

Planes = tuple[Array, Array]  # a row for each tangent: which entries it holds, and their coefficients


class Tangents:
    def __init__(self, cones: Sequence[Cone]) -> None:
        sizes = np.array([size for _, size, _ in cones], int)
        starts = np.cumsum(sizes) - sizes
        self.size = int(sizes.sum())
        is_exponential = np.array([kind == "exp" for kind, _, _ in cones], bool)
        self._exponential = starts[is_exponential, None] + np.arange(3)
        self._others: list[tuple[str, Array, Any]] = [
            (kind, start + np.arange(size), [detail, 1 - detail] if kind == "power" else detail)
            for (kind, size, detail), start in zip(cones, starts, strict=True)
            if kind != "exp"
        ]

    def first(self) -> Affine:
        """A few for each cone, which bound the first relaxation."""
        return self._as_rows(list(self._first()))

    def broken_at(self, s: Array, tolerance: float) -> Affine:
        """Those that cut the point off, if any."""
        broken = []
        for entries, planes in self._nearest(s):
            planes = _of_unit_size(planes)
            is_broken = dots(planes, s[entries]) < -CLEARLY * tolerance
            broken.append((entries[is_broken], planes[is_broken]))
        return self._as_rows(broken)

    def _first(self) -> Iterator[Planes]:
        count = len(self._exponential)
        yield self._exponential, np.tile([0.0, 1.0, 0.0], (count, 1))
        yield self._exponential, np.tile([0.0, 0.0, 1.0], (count, 1))
        for ratio in FIRST_RATIOS:
            yield self._exponential, _exponential(np.full(count, ratio))
        for kind, entries, detail in self._others:
            if kind == "psd":
                planes = _semidefinite(_units_and_pairs(detail))
            else:
                both_sides = [_power(np.ones(len(detail)), side, detail) for side in (1.0, -1.0)]
                planes = np.vstack([np.eye(len(entries))[:-1], *both_sides])
            yield np.broadcast_to(entries, planes.shape), planes

    def _nearest(self, s: Array) -> Iterator[Planes]:
        u, v, w = s[self._exponential].T
        v, w = np.maximum(v, TINY), np.maximum(w, TINY)
        # Where moving w would reach the cone, and where moving u would.
        yield self._exponential, _exponential(u / v)
        yield self._exponential, _exponential(np.log(w) - np.log(v))
        for kind, entries, detail in self._others:
            if kind == "psd":
                planes = _semidefinite(np.linalg.eigh(_unpacked(s[entries], detail))[1].T)
            else:
                bases = np.maximum(s[entries[:-1]], np.abs(s[entries]).max() * np.exp(-STEEPEST) + TINY)
                planes = _power(bases, np.sign(s[entries[-1]]), detail)[None]
            yield np.broadcast_to(entries, planes.shape), planes

    def _as_rows(self, groups: list[Planes]) -> Affine:
        blocks = [sp.csr_array((0, self.size))]
        for entries, planes in groups:
            pointers = np.arange(len(planes) + 1) * planes.shape[1]
            data = (planes.ravel(), entries.ravel(), pointers)
            blocks.append(sp.csr_array(data, shape=(len(planes), self.size)))
        rows = sp.vstack(blocks, format="csr")
        rows.eliminate_zeros()
        return Affine(rows, np.zeros(rows.shape[0]))


def _of_unit_size(planes: Array) -> Array:
    return np.asarray(planes / np.abs(planes).max(axis=1, keepdims=True))


def _exponential(ratios: Array) -> Array:
    """Of v exp(u / v) ≤ w, where u / v is the ratio."""
    ratios = np.clip(ratios, -STEEPEST, STEEPEST)
    return np.column_stack([-np.ones(len(ratios)), ratios - 1, np.exp(-ratios)])


def _power(bases: Array, side: float, exponents: Any) -> Array:
    """Of |height| ≤ Π basesᵢ^exponentsᵢ, by the inequality of the means."""
    mean = np.prod(bases ** np.asarray(exponents))
    return np.append(np.asarray(exponents) * mean / bases, -side)


def _semidefinite(vectors: Array) -> Array:
    """aᵀSa ≥ 0 for each a. The triangle is stored with √2 on what is off the diagonal."""
    rows, columns = np.tril_indices(vectors.shape[1])
    return np.asarray(vectors[:, rows] * vectors[:, columns] * np.where(rows == columns, 1.0, np.sqrt(2)))


def _unpacked(triangle: Array, order: int) -> Array:
    """The lower triangle, which is all that ``eigh`` reads."""
    rows, columns = np.tril_indices(order)
    matrix = np.zeros((order, order))
    matrix[rows, columns] = np.where(rows == columns, triangle, triangle / np.sqrt(2))
    return matrix


def _units_and_pairs(order: int) -> Array:
    units = np.eye(order)
    first, second = np.triu_indices(order, k=1)
    return np.vstack([units, units[first] + units[second], units[first] - units[second]])
