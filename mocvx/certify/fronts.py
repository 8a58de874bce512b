"""A front's status, which follows from its points and its gap."""

from __future__ import annotations

from collections import Counter

import numpy as np

from mocvx.certify.points import Halt, Points
from mocvx.results.solution import Solution
from mocvx.results.status import Status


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


def at_the_limits(ends: list[Solution], tol: float) -> tuple[Status, str] | None:
    """For the best point in each objective within some limits, if they are all one point."""
    if not all(end.converged for end in ends):
        return None
    values = np.array([end.objectives for end in ends])
    if (np.ptp(values, axis=0) > tol * np.abs(values).min(axis=0)).any():
        return None
    return ends[0].status, "The limits leave one point."
