"""All of a program's second-order cones, {(t, u): ‖u‖ ≤ t}, handled at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.model.block import Cone


class SecondOrder:
    def __init__(self, cones: Sequence[Cone]) -> None:
        sizes = np.array([cone[1] for cone in cones], int)
        own = np.array([cone[0] == "soc" for cone in cones], bool)
        self.rows = np.flatnonzero(np.repeat(own, sizes))
        self.heads = (np.cumsum(sizes) - sizes)[own]  # the row of each cone's t
        self.owner = np.repeat(np.arange(own.sum()), sizes[own])  # the cone of each of ``rows``
        self.signs = np.where(self.rows == self.heads[self.owner], 1.0, -1.0)  # J, with sᵀJs = t² − ‖u‖²

    def sums(self, entries: Array) -> Array:
        """Over each cone, of one entry for each of ``rows``."""
        return np.bincount(self.owner, entries, len(self.heads))

    def spectrum(self, v: Array) -> tuple[Array, Array]:
        """t − ‖u‖ and t + ‖u‖ for each cone. Both are nonnegative inside it."""
        length = np.sqrt(self.sums(v[self.rows] ** 2 * (self.signs < 0)))
        return v[self.heads] - length, v[self.heads] + length

    def project(self, v: Array) -> Array:
        """v with these cones' entries projected onto them."""
        if not len(self.heads):
            return v
        low, high = self.spectrum(v)
        head = (np.maximum(low, 0) + np.maximum(high, 0)) / 2
        shrink = np.where(low >= 0, 1.0, 2 * head / (high - low + TINY))
        projected = v.copy()
        projected[self.rows] *= shrink[self.owner]
        projected[self.heads] = head
        return projected
