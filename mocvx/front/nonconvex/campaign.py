"""The order of the search: seed, then trace and scout by turns until nothing new turns up."""

from __future__ import annotations

import numpy as np

from mocvx.front.nonconvex.archive import Archive
from mocvx.front.nonconvex.curve import Curve
from mocvx.front.nonconvex.ends import polish_ends
from mocvx.front.nonconvex.scouts import scout, seed
from mocvx.front.nonconvex.surface import Surface
from mocvx.front.survey import Halt, Survey
from mocvx.results.status import Status

MOST_ROUNDS = 20


def explore(survey: Survey, count: int, rng: np.random.Generator) -> None:
    """Leave ``count`` evenly spread, mutually nondominated points in the survey, if there are so many."""
    chart(Archive(survey, count, rng)).place()
    survey.check_clock()


def chart(archive: Archive) -> Curve | Surface:
    """Fill the archive with the whole front, as far as it can be found."""
    seed(archive)
    if not len(archive.points):
        raise Halt(Status.STALLED, "No run ended at a point where every objective is finite.")
    front = Curve(archive) if archive.engine.model.count == 2 else Surface(archive)
    quiet, patience = 0, 1 if archive.frugal else 2
    for _ in range(MOST_ROUNDS):
        if not quiet:
            polish_ends(archive)
            front.trace()
        quiet = 0 if scout(archive, front.resolution) else quiet + 1
        if quiet == patience:
            break
    polish_ends(archive)
    front.trace()
    return front
