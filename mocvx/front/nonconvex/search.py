"""The order of the search: seed, then trace and scout by turns until nothing new turns up.

The search is local, from many starts. It assumes no convexity, and cannot prove that it found every piece.
"""

from __future__ import annotations

import numpy as np

from mocvx.certify.points import Halt
from mocvx.front.approximation import Approximation
from mocvx.front.nonconvex.archive import Archive
from mocvx.front.nonconvex.crossing import cross
from mocvx.front.nonconvex.curve import Curve
from mocvx.front.nonconvex.ends import polish_ends
from mocvx.front.nonconvex.scouts import scout, seed
from mocvx.front.nonconvex.surface import Surface
from mocvx.results.status import Status

MOST_ROUNDS = 20  # a front with very many local pieces would keep the scouts busy for ever
FAR_BEHIND = 1e-3  # of the ranges


def explore(approximation: Approximation, count: int, rng: np.random.Generator) -> None:
    """Leave ``count`` evenly spread, mutually nondominated points, if there are so many."""
    archive = Archive(approximation, count, rng)
    chart(archive).place()
    approximation.check_clock()


def chart(archive: Archive) -> Curve | Surface:
    """Fill the archive with the whole front, as far as it can be found."""
    seed(archive)
    if not len(archive.points):
        raise Halt(Status.STALLED, "No run ended at a point where every objective is finite.")
    front = Curve(archive) if archive.model.count == 2 else Surface(archive)
    # Tracing is the dear part, and is wasted on a front that the next scouts leave behind.
    for _ in range(MOST_ROUNDS):
        known = archive.points.values
        scout(archive, resolution=np.inf)
        if (archive.lead(known) < -FAR_BEHIND).mean() < 0.5:
            break
    quiet_rounds = 0
    for _ in range(MOST_ROUNDS):
        if not quiet_rounds:
            _trace(archive, front)
        changed = scout(archive, front.resolution)
        quiet_rounds = 0 if changed else quiet_rounds + 1
        if quiet_rounds == archive.budget.quiet_rounds:
            break
    _trace(archive, front)
    return front


def _trace(archive: Archive, front: Curve | Surface) -> None:
    polish_ends(archive)
    front.trace()
    cross(archive)
