"""Two objectives: points evenly spaced along an integer front.

Each round shares the points that are still wanted among the stretches between neighbours, by length, and
places a few on each. Where both neighbours lie on one piece and the integer solver shows that no other
pattern comes between them, the whole stretch is traced without it.
"""

from __future__ import annotations

import heapq
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.certify.points import Halt, Points
from mocvx.engine.integer.queries import Found, Query
from mocvx.engine.log import Log
from mocvx.engine.workers import Workers
from mocvx.front.approximation import Approximation
from mocvx.front.convex.spread import spread as spread_on_a_piece
from mocvx.front.integer.archive import Archive

MOST_PARTS = 4  # of a stretch in one round, unless that round fills it
MOST_AT_LAST = 5  # points by which a round may fill a stretch
TOO_NEAR = 0.3  # of the spacing: a point that lands nearer to a known one is passed over
# The limited objective's weight, beside the other's on the stretch's own scale. It keeps a point from being
# dominated, and moves it only where the front is this much flatter than the stretch.
NUDGE = 1e-2
LEAST_NUDGE = 1e-4  # on the scale of the ranges; the solvers could not prove what less rules out
LOPSIDED = 0.1  # a linear objective that has a smaller share of a stretch's length aims too poorly


@dataclass(frozen=True, eq=False)
class Stretch:
    first: Found
    last: Found
    wanted: int  # points between them
    spacing: float  # that they will have
    ranges: Array

    @property
    def key(self) -> tuple[Found, Found]:
        return self.first, self.last

    @property
    def corner(self) -> Array:
        return np.maximum(self.first.values, self.last.values)

    @property
    def sides(self) -> Array:
        return np.abs(self.last.values - self.first.values)


def spread(archive: Archive, count: int, gap: float) -> None:
    """Up to so many points, and enough for the gap. A stretch is left once two rounds have added nothing."""
    search = archive.search
    misses: Counter[tuple[Found, Found]] = Counter()
    while not search.clock.expired and (stretches := _wanting(archive, count, gap, misses)):
        stretches = _not_traced(archive, stretches)
        aims = [
            (stretch, query)
            for stretch in stretches
            for query in ([_anywhere(stretch)] if misses[stretch.key] else _at_marks(archive, stretch))
        ]
        misses.update(stretch.key for stretch in stretches)
        for (stretch, _), answer in zip(aims, search.ask([query for _, query in aims]), strict=True):
            if answer.best is not None:
                nearest = norms(archive.places(archive.values) - archive.places(answer.best.values)).min()
                if (
                    nearest >= TOO_NEAR * stretch.spacing
                    or (answer.best.values <= archive.values).all(axis=1).any()
                ):
                    archive.add(answer.best)
        archive.report()


def _wanting(archive: Archive, count: int, gap: float, misses: Counter[tuple[Found, Found]]) -> list[Stretch]:
    """Each next point goes to the stretch whose parts are the longest."""
    search, ranges = archive.search, archive.ranges
    pairs = [pair for pair in pairwise(archive.in_order()) if misses[pair] < 2]
    if not pairs:
        return []
    firsts, lasts = (np.array([found.values for found in side]) for side in zip(*pairs, strict=True))
    lengths = norms(archive.places(lasts) - archive.places(firsts))
    depths = search.cuts.margins(np.maximum(firsts, lasts), ranges, search.resolution.finest).clip(max=1.0)
    parts = np.maximum(np.ceil(depths / gap), 1).astype(int)
    longest = [(-length / own, place) for place, (length, own) in enumerate(zip(lengths, parts, strict=True))]
    heapq.heapify(longest)
    for _ in range(count - len(archive) - (parts - 1).sum()):
        place = longest[0][1]
        parts[place] += 1
        heapq.heapreplace(longest, (-lengths[place] / parts[place], place))
    return [
        Stretch(*pairs[i], int(parts[i]) - 1, lengths[i] / parts[i], ranges)
        for i in np.flatnonzero(parts > 1)
    ]


def _at_marks(archive: Archive, stretch: Stretch) -> list[Query]:
    """The best of one objective, given the other's value at even marks on the chord."""
    shares = stretch.sides / stretch.ranges
    # A limit on a linear objective keeps a quadratic program one.
    is_linear = np.array([objective.is_linear for objective in archive.search.model.plain.objectives])
    is_handy = is_linear & (shares > LOPSIDED * shares.sum())
    is_limited = np.arange(2) == (shares * is_handy if is_handy.any() else shares).argmax()
    nudge = np.clip(NUDGE * shares[~is_limited] / shares[is_limited], LEAST_NUDGE, NUDGE)
    weights = np.where(is_limited, nudge, 1.0) / stretch.ranges

    steps = stretch.wanted + 1
    parts = steps if stretch.wanted <= MOST_AT_LAST else min(MOST_PARTS, steps // 2)
    marks = np.round(np.linspace(0, steps, parts + 1)[1:-1]) / steps
    values = archive.between(stretch.first.values, stretch.last.values, marks)
    return [Query(weights, np.where(is_limited, mark, np.inf)) for mark in values]


def _anywhere(stretch: Stretch) -> Query:
    """Any point of the stretch that keeps its distance from both neighbours."""
    shares = stretch.sides / stretch.ranges
    weights = 1 / (np.maximum(shares, NUDGE * shares.max()) * stretch.ranges)
    return Query(weights, stretch.corner - stretch.sides / (2 * (stretch.wanted + 1)))


def _not_traced(archive: Archive, stretches: list[Stretch]) -> list[Stretch]:
    """Trace the stretches that belong to one piece alone, and return the others."""
    search = archive.search
    if search.model.is_discrete.any() or not search.model.is_bounded:
        return stretches
    shared = [each for each in stretches if each.wanted > 1 and each.first.shares_a_piece(each.last)]
    traced = [
        stretch
        for stretch, answer in zip(shared, search.ask([_rivals(each) for each in shared]), strict=True)
        if answer.level >= answer.query.enough - answer.query.accuracy(search.resolution)
        and _trace(archive, stretch)
    ]
    return [stretch for stretch in stretches if stretch not in traced]


def _rivals(stretch: Stretch) -> Query:
    """For another pattern's point below the chord, which lies above the piece."""
    weights = 1 / stretch.sides
    level = float(weights @ stretch.first.values)
    return Query(weights, stretch.corner, excluded=(stretch.first.pattern,), enough=level)


def _trace(archive: Archive, stretch: Stretch) -> bool:
    """Tells whether any point came of it."""
    search, resolution = archive.search, archive.search.resolution
    engine = search.pieces.engine(stretch.first.pattern)
    piece = Approximation(Workers(engine, 1), Log(enabled=False))
    piece.points = Points.join([found.on_piece for found in stretch.key if found.on_piece is not None])
    piece.sizes, piece.axes = resolution.sizes, archive.axes
    piece.diameter = float(norms(np.ptp(piece.points.x, axis=0)))
    try:
        spread_on_a_piece(piece, stretch.wanted + 2)
    except Halt:
        return False
    before = len(archive)
    for row in np.flatnonzero(piece.points.converged):
        point = piece.points.take([row])
        found = search.pieces.dressed(engine, point)
        if found is not None and (found.values < stretch.corner - resolution.finest).all():
            # Below this point there is no other pattern, so the piece's own bound holds for them all.
            search.cuts.add(point.weights[0], found.values + resolution.leeway, float(point.level[0]))
            search.remember([found])
            archive.add(found)
    return len(archive) > before
