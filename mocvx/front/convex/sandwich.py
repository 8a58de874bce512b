"""Refining a convex front where its gap is largest: the sandwich algorithm.

Minimizing the weighted sum along a facet's normal either finds a point beyond the facet, or proves that
there is none. Either way that facet's gap is closed.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, weighted
from mocvx.certify.points import Points
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import TIE
from mocvx.front.approximation import Approximation
from mocvx.front.convex.gap import SAME, Facets, facets

FLAT = 1e-6  # with a count to reach, a gap this small leaves only flat stretches to fill
EXPECTED_DEPTH = 0.4  # of its gap: a new cut most often passes near the facet's top


def sandwich(approximation: Approximation, gap: float | None, count: int | None = None) -> None:
    """Add points until the gap is proved, or there are ``count``, or no facet can be helped."""
    target = gap or FLAT
    tried: set[bytes] = set()
    ranges = approximation.ranges
    while count is None or len(approximation.points) < count:
        if (approximation.ranges != ranges).any():  # the same normal now stands for other weights
            tried, ranges = set(), approximation.ranges
        known = len(approximation.points)
        found = facets(approximation, enough=target, share=0.5)
        approximation.log.progress(known, count, found.gap)
        if found.gap <= target:
            return
        approximation.check_clock()
        # In the plane the facets are independent. Above it, a new point also closes its facet's neighbours.
        room = known if found.normals.shape[1] == 2 else max(4, known // 3)
        if count is not None:  # then fewer rounds matter more than fewer points
            room = min(max(4, known), count - known)
        chosen = _worst(found, room, tried)
        if not len(chosen):  # the worst facets are beyond help, but others may not be
            found = facets(approximation, enough=target, share=0.0)
            chosen = _worst(found, room, tried)
        if not len(chosen):
            return
        new = probe(approximation, found.normals[chosen], gap)
        if not (new.converged | new.out_of_time).any():
            failed = approximation.points.take([-1])
            raise failed.halt(0, f"The front could not be refined further. {failed.message[0]}")


def probe(approximation: Approximation, normals: Array, gap: float | None) -> Points:
    """Minimize along each normal, and add the points that lie well beyond those known, or that failed."""
    target = gap or FLAT
    allowed_loss = TIE if gap is None else gap / 2  # without a gap to prove, any point near the facet will do
    ranges, known = approximation.ranges, approximation.points
    ideal = known.values.min(axis=0)
    heights = normals @ ((known.values - ideal) / ranges).T
    supporting = heights <= heights.min(axis=1, keepdims=True) + SAME
    starts = approximation.engine.model.region.clip(
        supporting / supporting.sum(axis=1, keepdims=True) @ known.x
    )
    tasks = approximation.measured(Tasks.sums(starts, normals / ranges), aim=target / 10)
    tasks.needs_aim[:] = gap is not None
    tasks = approximation.within_limits(tasks)
    found = approximation.solve(tasks)
    gain = heights.min(axis=1) - weighted(normals, (found.values - ideal) / ranges)
    new = ~found.converged | (gain > target / 2)
    approximation.add(approximation.break_ties(tasks.take(new), found.take(new), allowed_loss), starts[new])
    prune(approximation)
    return found


def prune(approximation: Approximation) -> None:
    """Drop converged points that repeat another, or that another dominates."""
    points = approximation.points
    places, spans = points.values, approximation.ranges
    if approximation.axes is not None:
        places = approximation.axes(places)
        spans = np.ptp(places, axis=0) + 1.0
    values = np.round((places - places.min(axis=0)) / spans / SAME)
    if values.shape[1] == 2:
        order = np.lexsort(values.T[::-1])
        kept = np.zeros(len(points), bool)
        kept[order] = values[order, 1] < np.minimum.accumulate(np.r_[np.inf, values[order[:-1], 1]])
    else:
        import moocore

        kept = moocore.is_nondominated(values, keep_weakly=False)
    approximation.points = points.take(kept | ~points.converged)


def _worst(found: Facets, room: int, tried: set[bytes]) -> Array:
    """Facets in falling order of gap: none tried before, and none that a chosen one is likely to close."""
    order = np.argsort(-found.gaps, kind="stable")
    order = order[found.gaps[order] > found.enough]
    chosen: list[int] = []
    while len(order) and len(chosen) < room:
        i, order = order[0], order[1:]
        key = np.round(found.normals[i], 12).tobytes()
        if key in tried:
            continue
        chosen.append(i)
        tried.add(key)
        if found.corners is not None:
            expected = found.heights[i] - EXPECTED_DEPTH * found.gaps[i]
            order = order[weighted(found.normals[i], found.corners[order]) > expected]
    return np.array(chosen, int)
