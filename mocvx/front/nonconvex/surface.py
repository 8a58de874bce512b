"""Three or more objectives: covering the front densely, so that an even few can be picked from it."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.front.convex.fill import farthest
from mocvx.front.nonconvex.aim import merit
from mocvx.front.nonconvex.archive import Archive
from mocvx.front.nonconvex.ends import break_ties

MOST_ROUNDS = 14
CANDIDATES_PER_SHOT = 8


class Surface:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._tried = np.zeros((0, archive.engine.model.count))  # so that a hole is not aimed at forever

    @property
    def resolution(self) -> float:
        """How far a point of the front may be from all those known, without being news."""
        from scipy.spatial import KDTree

        places = self.archive.places[self.archive.spread_rows(self.archive.count)]
        return float(np.median(KDTree(places).query(places, k=2)[0][:, 1])) if len(places) > 1 else 1e-3

    def trace(self) -> None:
        """Aim at the emptiest places among and just beyond the known points."""
        archive = self.archive
        enough = (
            3 * archive.count // 2
            if archive.frugal
            else max(200, min(5 * archive.count, archive.count + 1500))
        )
        for round_ in range(MOST_ROUNDS):
            known = len(archive.points)
            if known < 2 or (round_ and known >= enough):
                break
            shots = max(enough // (6 if known >= enough else 3), 4)
            members, shares = self._blends(CANDIDATES_PER_SHOT * shots)
            references = (shares[:, None] @ archive.points.values[members])[:, 0]
            taken = np.vstack([archive.points.values, self._tried])
            rows = np.unique(farthest(references / archive.ranges, taken / archive.ranges, shots))
            self._tried = np.vstack([self._tried, references[rows]])
            archive.shoot(self._starts(members[rows], shares[rows], references[rows]), references[rows])

    def _blends(self, count: int) -> tuple[Array, Array]:
        """Rows of neighbours, or now and then of strangers, and shares of each that may be negative."""
        from scipy.spatial import KDTree

        places, rng = self.archive.places, self.archive.rng
        known, m = places.shape
        near = KDTree(places).query(places, k=min(known, 6 * m))[1]
        members = near[rng.integers(known, size=(count, 1)), rng.integers(near.shape[1], size=(count, m))]
        shares = rng.dirichlet(np.ones(m), count)
        members[: count // 50, 0] = rng.integers(known, size=count // 50)
        shares[count // 2 :] = 1 / m + 2 * (shares[count // 2 :] - 1 / m)
        return members, shares

    def _starts(self, members: Array, shares: Array, references: Array) -> Array:
        """For each reference, the best of its members and of their convex blend."""
        points, model, shares = self.archive.points, self.archive.engine.model, np.maximum(shares, 0)
        shares = shares / shares.sum(axis=1, keepdims=True)
        blends = model.region.clip((shares[:, None] @ points.x[members])[:, 0])
        with np.errstate(all="ignore"):
            values = np.concatenate([model.values(blends)[:, None], points.values[members]], axis=1)
        best = merit(values, references[:, None], self.archive.ranges).argmin(axis=1)
        return np.concatenate([blends[:, None], points.x[members]], axis=1)[np.arange(len(best)), best]

    def place(self) -> None:
        """Put well separated points in the survey, none of them with a tie left unbroken."""
        archive = self.archive
        for _ in range(8):
            before = archive.points
            break_ties(archive, archive.spread_rows(archive.count) if archive.frugal else None)
            if len(archive.points) < archive.count:
                self.trace()
            if archive.points is before:
                break
        archive.publish(archive.spread_rows(archive.count))
