"""Any number of objectives: searching the zones where a point could still be missing, the deepest first.

A query under limits just inside a zone's corner finds a new point there, or shows that there is none. Unlike
a weighted sum, it reaches the points inside the convex hull.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from mocvx.certify.integer.zones import Zones
from mocvx.certify.tolerances import ROUNDING
from mocvx.engine.integer.queries import Found, Query
from mocvx.errors import ModelError
from mocvx.front.integer.archive import Archive

BATCH = 8  # queries at a time. It does not depend on the cores, so neither does the front
FEWEST_IN_BATCH = 2
MOST_MISSES = 6  # by then the limits are within rounding of the corner
CONTINUUM = (
    "gap=0 is refused, since the front has infinitely many points: with the integers fixed, the objectives "
    "still trade off. Ask for a positive gap instead."
)


def cover(archive: Archive, count: float, gap: float) -> None:
    """Add points that are far ahead of the known ones, until there are so many or no zone is deeper."""
    if len(archive) >= count:
        return
    search, zones = archive.search, archive.zones()
    misses: Counter[bytes] = Counter()
    stuck: set[bytes] = set()
    while len(archive) < count and not search.clock.expired:
        room = min(max(len(archive) // 2, FEWEST_IN_BATCH), BATCH, count - len(archive))
        rows = _deepest(zones, int(room), gap, stuck)
        if not rows:
            return
        ranges, corners = archive.ranges, zones.corners[rows]
        # Half as deep as a zone can be. Each miss squares that share, which soon closes an empty one.
        shares = np.array([0.5 ** (2 ** misses[corner.tobytes()]) for corner in corners])
        depths = np.maximum(shares * np.minimum(zones.depths[rows], 1.0), gap * (1 - ROUNDING))
        limits = corners - np.maximum(depths[:, None] * ranges, search.resolution.finest)
        answers = search.ask([Query(1 / ranges, each) for each in limits])

        new = np.zeros((0, len(ranges)))
        for corner, depth, answer in zip(corners, depths, answers, strict=True):
            if answer.best is None:
                misses[corner.tobytes()] += 1
                if answer.level < np.inf or misses[corner.tobytes()] > MOST_MISSES:
                    stuck.add(corner.tobytes())
            elif not (new <= answer.best.values + depth / 2 * ranges).all(axis=1).any():
                archive.add(answer.best)
                new = np.vstack([new, answer.best.values])
        zones.update(new, archive.ranges)
        archive.report(zones.gap)


def complete(archive: Archive) -> None:
    """Every nondominated point. The best in one objective also closes the part of its zone beyond it."""
    search, model = archive.search, archive.search.model
    may_trade_off = (~model.is_discrete).sum() > 1
    if may_trade_off:
        _require_isolated(archive, archive.points)
    # With the objective that has the most values, ties are rarest. A tied point is dropped once it is beaten.
    objective = int((search.resolution.sizes / search.resolution.finest).argmax())
    if model.count == 2 and not may_trade_off:
        _seed(archive, objective)
    zones = archive.zones()
    asked: set[bytes] = set()
    while not search.clock.expired and (rows := _deepest(zones, BATCH, 0.0, asked)):
        asked.update(corner.tobytes() for corner in zones.corners[rows])
        queries = [Query.best_in(objective, u - search.resolution.finest) for u in zones.corners[rows]]
        best = search.efficient(queries) if may_trade_off else [answer.best for answer in search.ask(queries)]
        new = [found for found in best if found is not None and archive.add(found)]
        if may_trade_off:
            _require_isolated(archive, new)
        zones.update(np.reshape([found.values for found in new], (-1, model.count)), search.resolution.sizes)
        archive.report(zones.gap)


def _seed(archive: Archive, objective: int) -> None:
    """Two objectives have one zone at first, which would keep one core at work. These points split it."""
    search, limited = archive.search, 1 - objective
    least, most = archive.values[:, limited].min(), archive.values[:, limited].max()
    step = 2 * search.resolution.finest[limited]
    counts = np.unique(np.floor(np.linspace(0, (most - least) / step, BATCH + 2)[1:-1]))
    limits = np.full((len(counts), 2), np.inf)
    limits[:, limited] = least + (counts + 0.5) * step
    for answer in search.ask([Query.best_in(objective, each) for each in limits]):
        if answer.best is not None:
            archive.add(answer.best)


def _deepest(zones: Zones, count: int, gap: float, passed_over: set[bytes]) -> list[int]:
    rows: list[int] = []
    for row in np.argsort(-zones.depths, kind="stable").tolist():
        if len(rows) == count or (gap > 0 and zones.depths[row] <= gap):
            break
        if zones.corners[row].tobytes() not in passed_over:
            rows.append(row)
    return rows


def _require_isolated(archive: Archive, points: list[Found]) -> None:
    """If an efficient point's piece goes on from it, so does the front."""
    search = archive.search
    for found in [] if search.was_cut_short else points:
        for i in np.flatnonzero(~search.model.is_discrete).tolist():
            end = search.pieces.finish(found.x, Query.best_in(i, search.limits), search.resolution).found
            if end is not None and end.values[i] < found.values[i] - search.resolution.tie[i]:
                raise ModelError(CONTINUUM)
