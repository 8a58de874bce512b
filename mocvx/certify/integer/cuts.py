"""Regions of objective space that hold no feasible point."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mocvx.arrays import TINY, Array

BLOCK_ENTRIES = 1_000_000  # points times cuts at a time, to bound the memory


class Cuts:
    """Cut k says that no feasible point has F ≤ ``limits[k]`` and ``weights[k] @ F < levels[k]``."""

    def __init__(self, objectives: int) -> None:
        self.weights = np.zeros((0, objectives))
        self.limits = np.zeros((0, objectives))
        self.levels = np.zeros(0)

    def __len__(self) -> int:
        return len(self.levels)

    def add(self, weights: Array, limits: Array, level: float) -> None:
        least_sum = -np.inf if weights.any() else 0.0
        if not level > least_sum:  # it says nothing
            return
        self.weights = np.vstack([self.weights, weights * (level < np.inf)])
        self.limits = np.vstack([self.limits, limits])
        self.levels = np.append(self.levels, level)

    def refute(self, values: Array, allowance: Array, first: int = 0) -> bool:
        """Void each cut, from the first on, that holds one of these feasible points. Tells if any did.

        One that holds a point by less than the allowance is lowered to it, or it would rule out its ties.
        """
        refuted = np.zeros(len(self) - first, bool)
        for block in self._blocks(values):
            refuted |= self._hold(block + allowance, first).any(axis=0)
            held = np.where(self._hold(block, first), self._sums(block, first), np.inf)
            levels = self.levels[first:]
            np.minimum(levels, held.min(axis=0, initial=np.inf), out=levels, where=np.isfinite(levels))
        self.levels[first:][refuted] = -np.inf
        return bool(refuted.any())

    def rule_out(self, apexes: Array, first: int = 0) -> Array:
        """For each apex, whether one cut shows that no feasible point has F ≤ it."""
        return np.concatenate([self._hold(block, first).any(axis=1) for block in self._blocks(apexes)])

    def margins(self, corners: Array, ranges: Array, finest: Array, first: int = 0) -> Array:
        """For each corner u, a t such that no feasible point has F < u − t · ranges.

        A value below u is below it by at least ``finest``, so a limit as near as that is no restriction.
        """
        limits, found = self.limits[first:], []
        for block in self._blocks(corners):
            overshoot = self._sums(block, first) - self.levels[first:]
            margins = overshoot / (self.weights[first:] @ ranges + TINY)
            for j, size in enumerate(ranges):
                sides = block[:, j, None]
                is_short = sides - finest[j] > limits[:, j]
                margins = np.where(is_short, np.maximum(margins, (sides - limits[:, j]) / size), margins)
            found.append(margins.min(axis=1, initial=np.inf))
        return np.concatenate(found)

    def _hold(self, apexes: Array, first: int) -> Array:
        inside = self._sums(apexes, first) < self.levels[first:]
        for own, limits in zip(apexes.T, self.limits[first:].T, strict=True):
            inside &= own[:, None] <= limits
        return np.asarray(inside)

    def _sums(self, apexes: Array, first: int) -> Array:
        """An infinite entry counts only where it has a weight."""
        weights, is_endless = self.weights[first:], np.isinf(apexes)
        sums = np.where(is_endless, 0.0, apexes) @ weights.T
        return np.where(is_endless @ (weights.T > 0), np.inf, sums)

    def _blocks(self, rows: Array) -> Iterator[Array]:
        yield from np.array_split(rows, 1 + len(rows) * len(self) // BLOCK_ENTRIES)
