"""Two objectives: tracing the front's pieces out to their edges, and spacing points along them.

The archive's points are in order of the first objective, so neighbours there are neighbours on the front.
They need not be neighbours in x. Lengths are in units of the objectives' ranges.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.front.nonconvex.aim import merit
from mocvx.front.nonconvex.archive import REAL_GAIN, Archive
from mocvx.front.sampling import farthest

# Tracing.
MOST_ROUNDS = 25
PLAIN_ROUNDS = 2  # before any probe: most gaps give way to plain shots, which are cheaper
OVERSPLIT = 1.3  # an arc is longer than its chord, so an exact split would leave parts to split again
MOST_PARTS = 16  # of one gap in one round: if it is a jump, every shot into it is wasted
THINNEST_BOX = 1e-3  # its short side over its long one; a thinner box scales an objective by almost 0
SEAM_SAG = 0.1  # of a gap's length: a midpoint in x that lags by more has left both neighbours' branches

# These are shares of the ranges.
MARGIN = 1e-7  # by which the edge of a piece stays clear of being dominated by the piece before it
UNMOVED = 1e-4  # a gap whose sides moved less than this is the same gap
NARROWEST_JUMP = 1e-3  # without a least width, splitting a gap would never end

# Placing. The last two are shares of the spacing.
PLACING_ROUNDS = 6  # each new point shifts the plan, which may never settle
ON_TARGET = 0.02  # a planned place with a point this near needs no shot
MISSED = 0.1  # one with no point this near, after a shot, may lie in a jump


class Curve:
    """Gap i lies between the archive's points i and i + 1. It is a jump if it outlasts a probe."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._probed = np.zeros((0, 2, 2))  # the values on both sides of each gap probed

    @property
    def lengths(self) -> Array:
        """Of each gap."""
        return norms(np.diff(self.archive.places, axis=0))

    @property
    def jumps(self) -> Array:
        """Whether each gap is one."""
        values = self.archive.points.values
        sides = np.stack([values[:-1], values[1:]], axis=1)
        moves = (np.abs(sides[:, None] - self._probed) / self.archive.ranges).max(axis=(2, 3))
        return (moves <= UNMOVED).any(axis=1) & (self.lengths > NARROWEST_JUMP)

    @property
    def total_length(self) -> float:
        """Of the pieces, without the jumps between them."""
        return self.lengths[~self.jumps].sum()

    @property
    def resolution(self) -> float:
        """The longest gap that is taken to be part of a piece without a look inside."""
        return max(self.total_length / self.archive.budget.segments, 2 * NARROWEST_JUMP)

    def trace(self) -> None:
        """Split every long gap, until only jumps are left."""
        for round_ in range(MOST_ROUNDS):
            lengths = self.lengths
            resolution = self.resolution
            gaps = np.flatnonzero((lengths > resolution) & ~self.jumps)
            if not len(gaps):
                return
            parts = np.minimum(np.ceil(OVERSPLIT * lengths[gaps] / resolution), MOST_PARTS).astype(int)
            shares = np.concatenate([np.arange(1, count) / count for count in parts])
            starts, references = self._between(np.repeat(gaps, parts - 1), shares)
            if round_ < PLAIN_ROUNDS:
                self.archive.shoot(starts, references)
            else:
                self._probe(gaps, starts, references)

    def place(self) -> None:
        """Put evenly spaced points in the approximation, and mark the jumps between them."""
        self._contest_seams()
        self.trace()
        self._fill_plan()
        rows = self._chosen_rows()
        self.archive.publish(rows)
        pieces = np.r_[0, np.cumsum(self.jumps)][rows]
        self.archive.approximation.breaks = tuple(np.flatnonzero(np.diff(pieces)).tolist())

    def _between(self, gaps: Array, shares: Array) -> tuple[Array, Array]:
        """Starts and references for places along chords. A start is the best of two sides and their blend."""
        archive = self.archive
        x = archive.points.x
        values = archive.points.values
        shares = shares[:, None]
        references = values[gaps] + shares * (values[gaps + 1] - values[gaps])
        blends = archive.model.region.clip(x[gaps] + shares * (x[gaps + 1] - x[gaps]))
        candidates = np.stack([blends, x[gaps], x[gaps + 1]])
        with np.errstate(all="ignore"):
            candidate_values = np.stack([archive.model.values(blends), values[gaps], values[gaps + 1]])
        best = merit(candidate_values, references, archive.ranges).argmin(axis=0)
        return candidates[best, np.arange(len(gaps))], references

    def _probe(self, gaps: Array, starts: Array, references: Array) -> None:
        """Besides the given shots, aim into the box that each gap spans, from both of its sides.

        If the box is empty, its sides close in on the edges of their pieces quadratically.
        """
        points = self.archive.points
        ranges = self.archive.ranges
        left = points.values[gaps]
        right = points.values[gaps + 1]
        corners = np.maximum(left, right) - MARGIN * ranges
        widths = np.abs(right - left) / ranges
        widths = np.maximum(widths / widths.max(axis=1, keepdims=True), THINNEST_BOX) * ranges
        self._probed = np.concatenate([self._probed, np.stack([left, right], axis=1)])
        self.archive.shoot(
            starts=np.vstack([points.x[gaps], points.x[gaps + 1], starts]),
            references=np.vstack([corners, corners, references]),
            scales=np.vstack([widths, widths, np.broadcast_to(ranges, references.shape)]),
        )

    def _contest_seams(self) -> None:
        """Where neighbours lie on different branches, each branch is given a try at the other's place."""
        archive = self.archive
        for _ in range(MOST_ROUNDS):
            seams = self._seams()
            challengers = archive.points.x[np.r_[seams, seams + 1]]
            rivals = archive.points.values[np.r_[seams + 1, seams]]
            archive.shoot(challengers, rivals)
            beaten = archive.lead(rivals) < -REAL_GAIN
            if not beaten.any():
                return

    def _seams(self) -> Array:
        """The gaps whose midpoint in x lags far behind their midpoint in F, worst first."""
        archive = self.archive
        points = archive.points
        with np.errstate(all="ignore"):
            middles = archive.model.values((points.x[1:] + points.x[:-1]) / 2)
        sag = merit(middles, (points.values[1:] + points.values[:-1]) / 2, archive.ranges)
        seams = np.flatnonzero(sag > SEAM_SAG * np.minimum(self.lengths, self.resolution) + REAL_GAIN)
        worst_first = np.argsort(-sag[seams])
        return seams[worst_first[: archive.budget.seams]]

    def _fill_plan(self) -> None:
        """Aim at each planned place that has no point. A place that cannot be hit betrays a jump."""
        for _ in range(PLACING_ROUNDS):
            gaps, shares = self._missing(ON_TARGET)
            if not len(gaps):
                return
            starts, references = self._between(gaps, shares)
            self.archive.shoot(starts, references)

            gaps, shares = self._missing(MISSED)
            if not len(gaps):
                return
            starts, references = self._between(gaps, shares)
            self._probe(np.unique(gaps), starts, references)
            self.trace()

    def _chosen_rows(self) -> Array:
        """The points nearest the plan and the runs that failed, thinned or topped up to the count."""
        archive = self.archive
        places = archive.places
        failed = ~archive.points.converged
        arc, targets = self._plan()
        rows = np.union1d(_nearest(arc, targets), np.flatnonzero(failed))
        if len(rows) > archive.count:
            rows = rows[_thinned(places[rows], failed[rows], archive.count)]
        room = min(archive.count, len(places)) - len(rows)
        return np.sort([*rows, *farthest(places, places[rows], room)])

    def _missing(self, tolerance: float) -> tuple[Array, Array]:
        """The planned places with no point within this share of the spacing: their gaps, and how far in."""
        arc, targets = self._plan()
        spacing = self.total_length / self.archive.count
        misses = np.abs(arc[_nearest(arc, targets)] - targets)
        targets = targets[misses > tolerance * spacing]
        gaps = np.searchsorted(arc, targets) - 1
        shares = (targets - arc[gaps]) / (arc[gaps + 1] - arc[gaps])
        return gaps, shares

    def _plan(self) -> tuple[Array, Array]:
        """The arc length at each known point, and at each point wanted."""
        arc = np.r_[0, np.cumsum(self.lengths)]
        jumps = np.flatnonzero(self.jumps)
        first = arc[np.r_[0, jumps + 1]]
        last = arc[np.r_[jumps, len(arc) - 1]]
        return arc, _even_targets(first, last, self.archive.count)


def _even_targets(first: Array, last: Array, count: int) -> Array:
    """For pieces that run from ``first`` to ``last``: every edge, then even steps between."""
    spans = last - first
    steps = np.where(spans > UNMOVED, 1, 0)  # a piece that is a single point has none
    room = count - len(spans) - steps.sum()
    if room < 0:
        return _few_targets(first, last, count)
    if steps.any():
        for _ in range(room):
            spacings = np.where(steps > 0, spans / np.maximum(steps, 1), 0)
            steps[spacings.argmax()] += 1
    if not steps[-1]:  # the last piece's one point must be the front's end
        first = np.append(first[:-1], last[-1])
    pieces = zip(first, last, steps, strict=True)
    return np.concatenate([np.linspace(start, stop, parts + 1) for start, stop, parts in pieces])


def _few_targets(first: Array, last: Array, count: int) -> Array:
    """With too few points for every edge: both ends, one edge of each piece, then the other edges."""
    longest = np.argsort(first - last, kind="stable")
    inner = longest[(longest > 0) & (longest < len(first) - 1)]
    by_priority = dict.fromkeys([first[0], last[-1], *last[inner], *first[longest], last[0]])
    return np.sort(list(by_priority)[:count])


def _nearest(arc: Array, targets: Array) -> Array:
    """The known point nearest each target."""
    return np.searchsorted((arc[1:] + arc[:-1]) / 2, targets)


def _thinned(places: Array, failed: Array, count: int) -> list[int]:
    """Both ends, the runs that failed, and a spread of the rest."""
    rows = list(dict.fromkeys([0, len(places) - 1, *np.flatnonzero(failed)]))[:count]
    return rows + farthest(places, places[rows], count - len(rows))
