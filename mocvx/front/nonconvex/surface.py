"""Three or more objectives: covering the front densely, so that an even few can be picked from it.

Nothing is assumed of the front's shape or dimension. New places are blends of known neighbours.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.front.nonconvex.aim import merit
from mocvx.front.nonconvex.archive import Archive
from mocvx.front.nonconvex.crossing import cross
from mocvx.front.nonconvex.ends import break_ties
from mocvx.front.sampling import farthest

MOST_ROUNDS = 14  # a front of a few isolated points never fills its cover
PLACING_ROUNDS = 8  # breaking a tie moves a point, which may bring another tie into the pick
LONE_RESOLUTION = 1e-3  # of the ranges, when the only known point has no neighbour to measure by

# The size of the cover. Picking from too few leaves the spacing uneven.
COVER_PER_POINT = 5
FRUGAL_COVER_PER_POINT = 1.5
SMALLEST_COVER = 200
MOST_SPARE = 1500  # beyond the points asked for, or a large front would cost five times itself

# Where to aim.
FEWEST_SHOTS = 4
CANDIDATES_PER_SHOT = 8  # only the emptiest places are aimed at
NEIGHBOURS_PER_OBJECTIVE = 6  # blends of fewer would stay inside a cluster
BLENDS_PER_STRANGER = 50  # blends of neighbours alone would never cross a hole
STRETCH = 2  # of half the blends, about their centre: convex blends never reach past the known edge


class Surface:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._tried = np.zeros((0, archive.model.count))  # so that a hole is not aimed at forever

    @property
    def resolution(self) -> float:
        """How far a point of the front may be from all those known, without being news."""
        from scipy.spatial import KDTree

        places = self.archive.places[self.archive.spread_rows(self.archive.count)]
        if len(places) < 2:
            return LONE_RESOLUTION
        distances, _ = KDTree(places).query(places, k=2)  # the nearest to each is itself
        return float(np.median(distances[:, 1]))

    @property
    def cover_size(self) -> int:
        """How many points to know before picking."""
        count = self.archive.count
        if self.archive.frugal:
            return int(FRUGAL_COVER_PER_POINT * count)
        return max(SMALLEST_COVER, min(COVER_PER_POINT * count, count + MOST_SPARE))

    def trace(self) -> None:
        """Add to the cover by thirds until it is full. One that is full already is given a sixth more."""
        size = self.cover_size
        for round_ in range(MOST_ROUNDS):
            known = len(self.archive.points)
            is_full = known >= size
            if known < 2 or (is_full and round_ > 0):
                break
            shots = size // 6 if is_full else size // 3
            self._aim_at_holes(max(shots, FEWEST_SHOTS))

    def place(self) -> None:
        """Put well separated points in the approximation, none of them with a tie left unbroken."""
        archive = self.archive
        for _ in range(PLACING_ROUNDS):
            before = archive.points
            break_ties(archive, archive.spread_rows(archive.count) if archive.frugal else None)
            if len(archive.points) < archive.count:
                self.trace()
            cross(archive)
            if archive.points is before:
                break
        archive.publish(archive.spread_rows(archive.count))

    def _aim_at_holes(self, shots: int) -> None:
        """Aim at the emptiest places among and just beyond the known points."""
        archive = self.archive
        members, shares = self._blends(CANDIDATES_PER_SHOT * shots)
        candidates = _blended(shares, archive.points.values[members])
        taken = np.vstack([archive.points.values, self._tried])
        rows = np.unique(farthest(candidates / archive.ranges, taken / archive.ranges, shots))
        references = candidates[rows]
        self._tried = np.vstack([self._tried, references])
        archive.shoot(self._starts(members[rows], shares[rows], references), references)

    def _blends(self, count: int) -> tuple[Array, Array]:
        """Rows of neighbours, or now and then of strangers, and shares of each that may be negative."""
        from scipy.spatial import KDTree

        rng = self.archive.rng
        places = self.archive.places
        known, m = places.shape
        _, neighbours = KDTree(places).query(places, k=min(known, NEIGHBOURS_PER_OBJECTIVE * m))
        centres = rng.integers(known, size=(count, 1))
        picks = rng.integers(neighbours.shape[1], size=(count, m))
        members = neighbours[centres, picks]
        shares = rng.dirichlet(np.ones(m), count)

        strangers = count // BLENDS_PER_STRANGER
        members[:strangers, 0] = rng.integers(known, size=strangers)
        half = count // 2
        shares[half:] = 1 / m + STRETCH * (shares[half:] - 1 / m)
        return members, shares

    def _starts(self, members: Array, shares: Array, references: Array) -> Array:
        """For each reference, the best of its members and of their convex blend."""
        points = self.archive.points
        model = self.archive.model
        shares = np.maximum(shares, 0)
        shares = shares / shares.sum(axis=1, keepdims=True)
        blends = model.region.clip(_blended(shares, points.x[members]))
        candidates = np.concatenate([blends[:, None], points.x[members]], axis=1)
        with np.errstate(all="ignore"):
            values = np.concatenate([model.values(blends)[:, None], points.values[members]], axis=1)
        best = merit(values, references[:, None], self.archive.ranges).argmin(axis=1)
        return candidates[np.arange(len(best)), best]


def _blended(shares: Array, members: Array) -> Array:
    """Σⱼ shares[k, j] members[k, j] for each k."""
    return (shares[:, None] @ members)[:, 0]
