"""A front's status, which follows from its points and its gap; and the statuses of its points."""

from __future__ import annotations

from collections import Counter

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.judge import Judge
from mocvx.certify.points import Halt, Points
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import ROUNDING
from mocvx.results.solution import Solution
from mocvx.results.status import Status

UNSETTLED = "The work ended before this point's tie, or the ranges to judge it in, had been settled."


def withheld(points: Points) -> Points:
    """The points with no verdict, for as long as only a part of their claim is proved."""
    points = points.copy()
    points.mark(points.converged, Status.STALLED, UNSETTLED)
    return points


def regraded(judge: Judge, points: Points, ranges: Array) -> Points:
    """The points, of which the proved ones stay so only if their own bounds prove them in these ranges."""
    points, rows = points.copy(), np.flatnonzero(points.converged)
    proved = points.take(rows)
    judge.grade(Tasks.sums(proved.x, proved.weights).measured(ranges, diameter=0.0), proved)
    points.put(rows[~proved.converged], proved.take(~proved.converged))
    return points


def front_status(
    points: Points,
    halt: Halt | None,
    *,
    convex: bool,
    gap: float | None,
    wanted_gap: float | None,
    tol: float,
) -> tuple[Status, str]:
    """``gap`` is None where none can be proved. A front of one point claims a gap of no more than ``tol``."""
    failed = np.flatnonzero(~points.converged)
    if len(failed):
        count = f"{len(failed)} of the {len(points)} points did not converge: see each one's status."
        if halt is not None:
            return halt.status, f"{halt.message} {count}"
        commonest = Counter(points.status[failed]).most_common(1)[0][0]
        return commonest, f"{count} {points.message[failed[0]]}"
    if halt is not None:
        kept = f" Points found and kept: {len(points)}." if len(points) else ""
        return halt.status, halt.message + kept
    if not len(points):
        return Status.STALLED, "No point was found."
    if not convex:
        return Status.CRITICAL, "Each point is locally efficient. The model is not known to be convex."
    claimed = min(np.inf if wanted_gap is None else wanted_gap, tol if len(points) == 1 else np.inf)
    if wanted_gap == 0 and len(points) == 1:
        claimed = tol
    if gap is not None and not (gap <= claimed and np.isfinite(gap)):
        return Status.STALLED, f"The solvers' accuracy does not allow a gap below {gap:.2g}."
    if len(points) == 1:
        return Status.OPTIMAL, "One point is best in every objective."
    if wanted_gap == 0:
        return Status.OPTIMAL, "The front is exact: every mixture of two neighbours' variables is efficient."
    whole = "" if gap is None else f", and the front is whole to within {gap:.2g} of each objective's range"
    return Status.OPTIMAL, f"Every point is efficient{whole}."


def is_out_of_reach(best: Solution) -> bool:
    """Whether the search for the best point within some limits proved that there is none."""
    return best.status is Status.INFEASIBLE


def best_in_all(ends: list[Solution], tol: float, unlimited: list[Solution] | None = None) -> Solution | None:
    """Of the best points in each objective within some limits, one that is best in all of them, or None.

    It may lag by a share of its own values, which a constant inflates, and of the ranges between the
    ``unlimited`` ends, which a slack bound inflates. So it is held to the less. None leaves those ranges out.
    """
    if not all(end.converged for end in ends):
        return None
    values = np.array([end.objectives * end._legend.signs for end in ends])
    sizes = np.abs(values).max(axis=0)
    if unlimited is not None:
        are_known = all(end.converged for end in unlimited)
        sizes = np.minimum(sizes, np.ptp([end.objectives for end in unlimited], axis=0) if are_known else 0.0)
    lags = values - values.min(axis=0) - ROUNDING * np.abs(values)
    is_best = (lags <= tol * sizes).all(axis=1)
    return ends[int(is_best.argmax())] if is_best.any() else None
