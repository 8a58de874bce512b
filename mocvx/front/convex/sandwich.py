"""Refining a convex front where its gap is largest.

Minimizing the weighted sum along a facet's normal either finds a point beyond the facet, or proves that
there is none. Either way that facet's gap is closed.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, dots
from mocvx.direct.tasks import Tasks
from mocvx.front.convex.gap import Facets, facets
from mocvx.front.survey import Halt, Survey
from mocvx.front.ties import break_ties
from mocvx.methods.points import Points
from mocvx.results.status import Status

FLAT = 1e-6  # with a count to reach, a gap this small leaves only flat stretches to fill


def sandwich(survey: Survey, gap: float | None, count: int | None = None) -> None:
    """Add points until the gap is proved; or, without one, until there are ``count``."""
    target, tried = gap or FLAT, set[bytes]()
    while count is None or len(survey.points) < count:
        found = facets(survey, enough=target, share=0.5)
        survey.log.progress(len(survey.points), count, found.gap)
        if found.gap <= target:
            return
        survey.check_clock()
        known = len(survey.points)
        # In the plane the facets are independent. Above it, a new point also closes its facet's neighbours.
        room = known if found.normals.shape[1] == 2 else max(4, known // 3)
        room = room if count is None else min(room, count - known)
        chosen = _worst(found, room, tried)
        if not len(chosen):  # the worst facets are beyond help, but others may not be
            chosen = _worst(facets(survey, enough=target, share=0.0), room, tried)
        if not len(chosen):
            if gap is None:
                return
            raise Halt(Status.STALLED, f"The solvers' accuracy does not allow a gap below {found.gap:.2g}.")
        new = probe(survey, found.normals[chosen], target)
        if not (new.converged | new.having(Status.TIME_LIMIT)).any():
            raise Halt(new.status[0], f"The front could not be refined further. {new.message[0]}")


def probe(survey: Survey, normals: Array, target: float) -> Points:
    """Minimize along each normal, and add the points that lie well beyond those known, or that failed."""
    ranges, known = survey.ranges, survey.points
    ideal, aim = known.values.min(axis=0), target / 10
    heights = normals @ ((known.values - ideal) / ranges).T
    supporting = heights <= heights.min(axis=1, keepdims=True) + 1e-9
    starts = survey.engine.model.region.clip(supporting / supporting.sum(axis=1, keepdims=True) @ known.x)
    found = survey.settle(Tasks.sums(starts, normals / ranges), aim)
    with np.errstate(invalid="ignore"):
        gain = heights.min(axis=1) - dots(
            normals, np.where(normals > 0, (found.values - ideal) / ranges, 0.0)
        )
    new = break_ties(survey, found.take(~found.converged | (gain > target / 2)), 1e-4)
    survey.add(new)
    prune(survey)
    return found


def prune(survey: Survey) -> None:
    """Drop converged points that repeat another, or that another dominates."""
    points = survey.points
    values = np.round((points.values - points.values.min(axis=0)) / survey.ranges, 9)
    if values.shape[1] == 2:
        order = np.lexsort(values.T[::-1])
        kept = np.zeros(len(points), bool)
        kept[order] = values[order, 1] < np.minimum.accumulate(np.r_[np.inf, values[order[:-1], 1]])
    else:
        import moocore

        kept = moocore.is_nondominated(values, keep_weakly=False)
    survey.points = points.take(kept | ~points.converged)


def _worst(found: Facets, room: int, tried: set[bytes]) -> Array:
    """Facets in falling order of gap: none tried before, and none that a chosen one is likely to close."""
    order = np.argsort(-found.gaps, kind="stable")
    order, chosen = order[found.gaps[order] > found.enough], list[int]()
    while len(order) and len(chosen) < room:
        i, order = order[0], order[1:]
        if (key := np.round(found.normals[i], 12).tobytes()) in tried:
            continue
        chosen.append(i)
        tried.add(key)
        if found.corners is not None:  # the new cut will pass through the gap, most often near its top
            expected = found.heights[i] - 0.4 * found.gaps[i]
            order = order[np.minimum(found.corners[order], 1e9) @ found.normals[i] > expected]
    return np.array(chosen, int)
