"""The points of an integer front so far. It is valid at every moment, so a run can be cut short anywhere."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.certify.integer import verdicts
from mocvx.certify.integer.zones import Zones
from mocvx.engine.integer.points import is_proved
from mocvx.engine.integer.queries import Found
from mocvx.engine.integer.search import Search
from mocvx.engine.log import Log
from mocvx.front.axes import LogAxes


class Archive:
    """No point dominates another."""

    def __init__(self, search: Search, log: Log, wanted: int | None) -> None:
        self.search = search
        self.log = log
        self.wanted = wanted
        self.points: list[Found] = []
        self.values = np.zeros((0, search.model.count))
        self.axes: LogAxes | None = None  # if the points are to be even on such axes
        self.ends: dict[int, Found] = {}

    def __len__(self) -> int:
        return len(self.points)

    @property
    def ranges(self) -> Array:
        """Each objective's range over the points; for one that does not vary, its size."""
        return np.where(self.varies, np.ptp(self.values, axis=0), self.search.resolution.sizes)

    @property
    def varies(self) -> Array:
        return np.asarray(np.ptp(self.values, axis=0) > self.search.resolution.finest)

    def measure(self) -> None:
        """Take accuracy in the ranges from now on. A point that then misses the limits is no point."""
        search, points = self.search, [*self.points, *self.ends.values()]
        ranges = np.ptp([found.values for found in points], axis=0)
        search.measure(np.array([found.x for found in points]), search.limits, ranges)
        ceilings = search.resolution.ceilings(search.limits, promised=search.limits)
        self.keep(np.asarray((self.values <= ceilings).all(axis=1)))
        for i, end in list(self.ends.items()):
            if (end.values <= ceilings).all():
                self.add(end)  # on a coarser scale it may have passed for another point
            else:
                del self.ends[i]

    def places(self, values: Array) -> Array:
        """Where the values lie on the axes that the points are to be even on, in units of their spans."""
        if self.axes is None:
            return np.asarray(values / self.ranges)
        return np.asarray(self.axes(values) / (np.ptp(self.axes(self.values), axis=0) + TINY))

    def between(self, first: Array, last: Array, shares: Array) -> Array:
        """The values at these shares of the way, on those axes."""
        if self.axes is None:
            return np.asarray(first + shares[:, None] * (last - first))
        return self.axes.inverse(self.axes(first) + shares[:, None] * (self.axes(last) - self.axes(first)))

    def add(self, found: Found) -> bool:
        """Tells whether it was new."""
        leeway = self.search.resolution.leeway
        if (self.values <= found.values + leeway).all(axis=1).any():
            return False
        self.keep(np.asarray((found.values > self.values + leeway).any(axis=1)))
        self.points.append(found)
        self.values = np.vstack([self.values, found.values])
        return True

    def replace(self, old: Found | None, new: Found) -> None:
        self.keep(np.array([found is not old for found in self.points], bool))
        self.add(new)

    def in_order(self) -> list[Found]:
        return [self.points[row] for row in np.lexsort(self.values.T[::-1])]

    def zones(self) -> Zones:
        return Zones(self.values, self.search.cuts, self.search.resolution.finest, self.ranges)

    def are_proved(self) -> Array:
        search = self.search
        proved = verdicts.are_efficient(search.cuts, search.resolution, self.values)
        for row, found in enumerate(self.points):
            if found in self.ends.values():
                proved[row] = is_proved(search, found)
        return proved

    def has_its_ends(self) -> bool:
        """Whether no point is left that is better in some objective than all of these."""
        search, best = self.search, self.values.min(axis=0)
        return all(
            verdicts.is_best(search.cuts, search.resolution, best, i, search.limits) for i in range(len(best))
        )

    def report(self, gap: float | None = None) -> None:
        self.log.progress(len(self), self.wanted, gap)

    def keep(self, kept: Array) -> None:
        if not kept.all():
            self.points = [found for found, is_kept in zip(self.points, kept, strict=True) if is_kept]
            self.values = self.values[kept]
