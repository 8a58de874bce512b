"""From a model to its front: which strategy, and what may be claimed of the outcome."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from mocvx.engine.starts import NoStart
from mocvx.front.convex.ends import find_ends
from mocvx.front.convex.fill import fill, scatter
from mocvx.front.convex.gap import MOST_OBJECTIVES, facets
from mocvx.front.convex.sandwich import prune, sandwich
from mocvx.front.convex.spread import spread
from mocvx.front.nonconvex import explore
from mocvx.front.survey import Halt, Survey
from mocvx.methods.points import Points
from mocvx.results.status import Status


class Outcome(NamedTuple):
    status: Status
    message: str
    gap: float | None
    points: Points
    breaks: tuple[int, ...]


def grow(survey: Survey, count: int | None, gap: float | None, rng: np.random.Generator) -> Outcome:
    model, clock, halt = survey.engine.model, survey.engine.clock, None
    if count is None and gap is None:
        count = 50 if model.count == 2 else 100
    try:
        if model.convex:
            _grow_convex(survey, count, gap, rng)
        else:
            explore(survey, count or 0, rng)
    except (Halt, NoStart) as reason:
        halt = reason.status, reason.message
    except KeyboardInterrupt:
        clock.interrupted = True
        halt = Status.TIME_LIMIT, clock.reason
    points = survey.points.take(np.lexsort(survey.points.values.T[::-1]))
    proved = None
    if model.convex and model.count <= MOST_OBJECTIVES and len(points):
        # A front cut short before it spans an objective has no range there to measure a gap by.
        spanned = halt is None or bool(np.ptp(points.values, axis=0).all())
        proved = facets(survey).gap if spanned else np.inf
        if halt is None and gap is not None and proved > gap:
            halt = Status.STALLED, f"The solvers' accuracy does not allow a gap below {proved:.2g}."
    status, message = _verdict(points, halt, model.convex, proved)
    return Outcome(status, f"{message} {survey.note}".strip(), proved, points, survey.breaks)


def _grow_convex(survey: Survey, count: int | None, gap: float | None, rng: np.random.Generator) -> None:
    m = survey.engine.model.count
    find_ends(survey)
    if len(survey.points) == 1:
        return
    if m > 2:
        prune(survey)
    if count is not None and m == 2:
        spread(survey, count)
    elif count is not None:
        if m <= MOST_OBJECTIVES:
            sandwich(survey, None, count)
        else:
            scatter(survey, count, rng)
        fill(survey, count, rng)
    if gap is not None:
        sandwich(survey, gap)
    elif count is not None and len(survey.points) < count and survey.points.converged.all():
        survey.check_clock()
        raise Halt(Status.STALLED, f"Only {len(survey.points)} of the {count} points could be told apart.")


def _verdict(
    points: Points, halt: tuple[Status, str] | None, convex: bool, gap: float | None
) -> tuple[Status, str]:
    failed = np.flatnonzero(~points.converged)
    notes = [] if halt is None else [halt[1]]
    if len(failed):
        status = Counter(points.status[failed]).most_common(1)[0][0]
        notes.append(f"{len(failed)} of the {len(points)} points did not converge: see each one's status.")
        return status if halt is None else halt[0], " ".join(
            [*notes, *([] if halt else [points.message[failed[0]]])]
        )
    if halt is not None:
        return halt[0], " ".join(
            [*notes, *([f"Points found and kept: {len(points)}."] if len(points) else [])]
        )
    if not convex:
        return Status.CRITICAL, "Each point is locally efficient. The model is not known to be convex."
    if len(points) == 1:
        return Status.OPTIMAL, "One point is best in every objective."
    whole = "" if gap is None else f", and the front is whole to within {gap:.2g} of each objective's range"
    return Status.OPTIMAL, f"Every point is efficient{whole}."
