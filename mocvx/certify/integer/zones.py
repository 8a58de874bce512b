"""Where a point could still be missing, and how far ahead of the known ones it could be.

What no known point dominates is a union of zones {F < u}. Their corners u are the *local upper bounds* of
Klamroth, Lacour and Vanderpooten. A feasible point is matched to within ε times the ranges unless it is below
some u − ε · ranges, so the gap is the deepest that the cuts leave any zone.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.integer.cuts import BLOCK_ENTRIES, Cuts


class Zones:
    """The zones that are still open."""

    def __init__(self, values: Array, cuts: Cuts, finest: Array, ranges: Array) -> None:
        self._cuts = cuts
        self._finest = finest
        self._ranges = ranges
        self._known = values[:0]
        self._cuts_seen = len(cuts)
        self.corners = np.full((1, len(finest)), np.inf)
        self.depths = np.full(1, np.inf)
        self.update(values, ranges)

    @property
    def gap(self) -> float:
        return float(self.depths.max(initial=0.0))

    def update(self, new_values: Array, ranges: Array) -> None:
        """Take in more points, and the cuts that have come since the last time."""
        is_fresh = np.full(
            len(self.corners), not np.array_equal(ranges, self._ranges) or not len(self._known)
        )
        self._ranges = ranges
        for point in new_values:
            is_split = (point < self.corners).all(axis=1)
            self._known = np.vstack([self._known, point])
            parts = self._parts(self.corners[is_split], point)
            self.corners = np.vstack([self.corners[~is_split], parts])
            self.depths = np.append(self.depths[~is_split], np.full(len(parts), np.inf))
            is_fresh = np.append(is_fresh[~is_split], np.ones(len(parts), bool))
        self.depths[is_fresh] = np.inf
        is_closed = self._measure(is_fresh, first=0) | self._measure(~is_fresh, first=self._cuts_seen)
        self.corners, self.depths = self.corners[~is_closed], self.depths[~is_closed]
        self._cuts_seen = len(self._cuts)

    def _measure(self, chosen: Array, first: int) -> Array:
        """Lower these zones' depths by the cuts from the first on, and tell which of them they close."""
        corners = self.corners[chosen]
        margins = self._cuts.margins(corners, self._ranges, self._finest, first)
        self.depths[chosen] = np.minimum(self.depths[chosen], margins)
        is_closed = np.zeros(len(chosen), bool)
        is_closed[chosen] = self._cuts.rule_out(corners - self._finest, first)
        return is_closed

    def _parts(self, corners: Array, point: Array) -> Array:
        """What the point leaves of these zones, without the parts that lie inside another zone."""
        is_lowered = np.eye(len(point), dtype=bool)
        parts = np.unique(np.where(is_lowered, point, corners[:, None]).reshape(-1, len(point)), axis=0)
        blocks = np.array_split(parts, 1 + parts.size * len(self._known) // BLOCK_ENTRIES)
        return parts[np.concatenate([self._cannot_grow(block) for block in blocks])]

    def _cannot_grow(self, corners: Array) -> Array:
        """Whether a known point touches each finite side of a zone, away from that side's edges."""
        is_below = self._known < corners[:, None]
        is_on_one_side = is_below.sum(axis=2, keepdims=True) == corners.shape[1] - 1
        is_touched = (is_on_one_side & (self._known == corners[:, None])).any(axis=1)
        return np.asarray((is_touched | np.isinf(corners)).all(axis=1))
