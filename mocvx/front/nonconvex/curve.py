"""Two objectives: tracing the front's pieces out to their edges, and spacing points along them."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.front.convex.fill import farthest
from mocvx.front.nonconvex.aim import merit
from mocvx.front.nonconvex.archive import Archive

MOST_ROUNDS = 25
# These are shares of the ranges.
MARGIN = 1e-7  # by which the edge of a piece stays clear of being dominated by the piece before it
UNMOVED = 1e-4  # a gap whose sides moved less than this is the same gap
NARROWEST_JUMP = 1e-3


class Curve:
    """Gap i lies between the archive's points i and i + 1. It is a jump if it outlasts a probe."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._probed = np.zeros((0, 2, 2))  # the values on both sides of each gap probed

    @property
    def lengths(self) -> Array:
        return norms(np.diff(self.archive.places, axis=0))

    @property
    def jumps(self) -> Array:
        values = self.archive.points.values
        sides = np.stack([values[:-1], values[1:]], axis=1)
        moves = (np.abs(sides[:, None] - self._probed) / self.archive.ranges).max(axis=(2, 3))
        return (moves <= UNMOVED).any(axis=1) & (self.lengths > NARROWEST_JUMP)

    @property
    def resolution(self) -> float:
        """The longest gap that is taken to be part of a piece without a look inside."""
        total = self.lengths[~self.jumps].sum()
        return max(total / (24 if self.archive.frugal else 120), 2 * NARROWEST_JUMP)

    def trace(self) -> None:
        """Split every long gap, until only jumps are left."""
        for round_ in range(MOST_ROUNDS):
            lengths, resolution = self.lengths, self.resolution
            if not len(gaps := np.flatnonzero((lengths > resolution) & ~self.jumps)):
                return
            parts = np.minimum(np.ceil(1.3 * lengths[gaps] / resolution), 16).astype(int)
            shares = np.concatenate([np.arange(1, count) / count for count in parts])
            inner = self._between(np.repeat(gaps, parts - 1), shares)
            if round_ < 2:  # most gaps give way to this, which is cheaper than a probe
                self.archive.shoot(*inner)
            else:
                self._probe(gaps, *inner)

    def _between(self, gaps: Array, shares: Array) -> tuple[Array, Array]:
        """Starts and references for places along chords. Neighbours may lie far apart in x."""
        points, model, shares = self.archive.points, self.archive.engine.model, shares[:, None]
        references = points.values[gaps] + shares * (points.values[gaps + 1] - points.values[gaps])
        blends = model.region.clip(points.x[gaps] + shares * (points.x[gaps + 1] - points.x[gaps]))
        with np.errstate(all="ignore"):
            values = np.stack([model.values(blends), points.values[gaps], points.values[gaps + 1]])
        best = merit(values, references, self.archive.ranges).argmin(axis=0)
        return np.stack([blends, points.x[gaps], points.x[gaps + 1]])[best, np.arange(len(gaps))], references

    def _probe(self, gaps: Array, starts: Array, references: Array) -> None:
        """Besides the given shots, aim into the box that each gap spans, from both of its sides.

        If the box is empty, its sides close in on the edges of their pieces quadratically.
        """
        archive, points = self.archive, self.archive.points
        left, right = points.values[gaps], points.values[gaps + 1]
        corners = np.maximum(left, right) - MARGIN * archive.ranges
        widths = np.abs(right - left) / archive.ranges
        widths = np.maximum(widths / widths.max(axis=1, keepdims=True), 1e-3) * archive.ranges
        self._probed = np.concatenate([self._probed, np.stack([left, right], axis=1)])
        archive.shoot(
            np.vstack([points.x[gaps], points.x[gaps + 1], starts]),
            np.vstack([corners, corners, references]),
            np.vstack([widths, widths, np.broadcast_to(archive.ranges, references.shape)]),
        )

    def _contest_seams(self) -> None:
        """Where neighbours lie on different branches, each branch is given a try at the other's place."""
        archive = self.archive
        for _ in range(MOST_ROUNDS):
            points = archive.points
            with np.errstate(all="ignore"):
                middles = archive.engine.model.values((points.x[1:] + points.x[:-1]) / 2)
            sag = merit(middles, (points.values[1:] + points.values[:-1]) / 2, archive.ranges)
            seams = np.flatnonzero(sag > 0.1 * np.minimum(self.lengths, self.resolution) + 1e-6)
            seams = seams[np.argsort(-sag[seams])[: 4 if archive.frugal else 200]]
            rivals = points.values[np.r_[seams + 1, seams]]
            archive.shoot(points.x[np.r_[seams, seams + 1]], rivals)
            if not (archive.lead(rivals) < -1e-6).any():
                return

    def place(self) -> None:
        """Put evenly spaced points in the survey. A place that cannot be hit betrays a jump."""
        archive = self.archive
        self._contest_seams()
        self.trace()
        for _ in range(6):
            gaps, shares = self._missing()
            if not len(gaps):
                break
            archive.shoot(*self._between(gaps, shares))
            gaps, shares = self._missing(tolerance=0.1)
            if not len(gaps):
                break
            self._probe(np.unique(gaps), *self._between(gaps, shares))
            self.trace()
        arc, targets = self._plan()
        rows = np.unique([*_nearest(arc, targets), *np.flatnonzero(~archive.points.converged)])
        if len(rows) > archive.count:
            rows = rows[_thinned(archive.places[rows], ~archive.points.converged[rows], archive.count)]
        room = min(archive.count, len(archive.points)) - len(rows)
        rows = np.sort([*rows, *farthest(archive.places, archive.places[rows], room)])
        archive.publish(rows)
        pieces = np.r_[0, np.cumsum(self.jumps)][rows]
        archive.survey.breaks = tuple(np.flatnonzero(np.diff(pieces)).tolist())

    def _missing(self, tolerance: float = 0.02) -> tuple[Array, Array]:
        """The planned places with no point within this share of the spacing: their gaps, and how far in."""
        arc, targets = self._plan()
        spacing = self.lengths[~self.jumps].sum() / self.archive.count
        targets = targets[np.abs(arc[_nearest(arc, targets)] - targets) > tolerance * spacing]
        gaps = np.searchsorted(arc, targets) - 1
        return gaps, (targets - arc[gaps]) / (arc[gaps + 1] - arc[gaps])

    def _plan(self) -> tuple[Array, Array]:
        """The arc length at each known point, and at each point wanted: every edge, then even steps."""
        arc, cuts, count = np.r_[0, np.cumsum(self.lengths)], np.flatnonzero(self.jumps), self.archive.count
        first, last = arc[np.r_[0, cuts + 1]], arc[np.r_[cuts, len(arc) - 1]]
        spans = last - first
        steps = 1 * (spans > UNMOVED)
        if (room := count - len(spans) - steps.sum()) < 0:
            return arc, _few(first, last, count)
        for _ in range(room if steps.any() else 0):
            steps[np.argmax(np.where(steps > 0, spans / np.maximum(steps, 1), 0))] += 1
        first[-1] = first[-1] if steps[-1] else last[-1]
        return arc, np.concatenate(
            [np.linspace(*piece) for piece in zip(first, last, steps + 1, strict=True)]
        )


def _few(first: Array, last: Array, count: int) -> Array:
    """With too few points for every edge: both ends, one edge of each piece, then the other edges."""
    longest = np.argsort(first - last, kind="stable")
    inner = longest[(longest > 0) & (longest < len(first) - 1)]
    return np.sort(list(dict.fromkeys([first[0], last[-1], *last[inner], *first[longest], last[0]]))[:count])


def _nearest(arc: Array, targets: Array) -> Array:
    return np.searchsorted((arc[1:] + arc[:-1]) / 2, targets)


def _thinned(places: Array, failed: Array, count: int) -> list[int]:
    """Both ends, the runs that failed, and a spread of the rest."""
    rows = list(dict.fromkeys([0, len(places) - 1, *np.flatnonzero(failed)]))[:count]
    return rows + farthest(places, places[rows], count - len(rows))
