"""From a model to its front: which strategy, and what came of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.fronts import UNSETTLED, front_status
from mocvx.certify.points import Halt, Points
from mocvx.front.approximation import Approximation
from mocvx.front.axes import signs_of
from mocvx.front.convex.fill import fill, scatter
from mocvx.front.convex.gap import MOST_OBJECTIVES, facets
from mocvx.front.convex.logarithmic import follow_down, scatter_in_logarithms
from mocvx.front.convex.remote import reach_the_ends
from mocvx.front.convex.sandwich import prune, sandwich
from mocvx.front.convex.spread import spread
from mocvx.front.exact import exact_front, sample_path
from mocvx.front.nonconvex import explore
from mocvx.front.wanted import Wanted
from mocvx.results.status import Status


class Outcome(NamedTuple):
    status: Status
    message: str
    gap: float | None
    points: Points
    breaks: tuple[int, ...]
    midpoints: Array | None


def grow(approximation: Approximation, wanted: Wanted, rng: np.random.Generator) -> Outcome:
    model, clock = approximation.engine.model, approximation.engine.clock
    count, gap = wanted.count, wanted.gap
    halt, proved = None, None
    try:
        if not model.convex:
            explore(approximation, count or 0, rng)
        elif gap == 0:
            proved = exact_front(approximation, count)
            if wanted.in_logarithms:
                signs_of(model.legend, approximation.points.values)
        elif gap is not None or wanted.in_logarithms or not sample_path(approximation, count or 0):
            proved, passed = reach_the_ends(approximation)
            if proved is None:
                _between_the_ends(approximation, passed, wanted, rng)
    except Halt as reason:
        halt = reason
    except KeyboardInterrupt:
        clock.interrupted = True
        halt = Halt(Status.TIME_LIMIT, clock.reason)

    points = _in_order(approximation.judged_in_their_ranges() if model.convex else approximation.points)
    if halt is not None and halt.status is Status.TIME_LIMIT:
        points.mark(points.message == UNSETTLED, halt.status, f"{halt.message} {UNSETTLED}")
    if not (model.convex and model.count <= MOST_OBJECTIVES and len(points)):
        proved = None
    elif proved is None:
        # A front cut short before it spans an objective has no range there to measure a gap by.
        spanned = halt is None or approximation.varies.all()
        proved = facets(approximation).gap if spanned else np.inf
    status, message = front_status(
        points, halt, convex=model.convex, gap=proved, wanted_gap=gap, tol=approximation.engine.settings.tol
    )
    message = f"{message} {approximation.note}".strip()
    return Outcome(status, message, proved, points, approximation.breaks, approximation.midpoints)


def _in_order(points: Points) -> Points:
    """By their values. A large front is spared a copy if it is in order already, one way or the other."""
    order = np.lexsort(points.values.T[::-1])
    for step in (1, -1):
        if (np.diff(order) == step).all():
            return points.take(slice(None, None, step))
    return points.take(order)


def _between_the_ends(
    approximation: Approximation, passed: Points | None, wanted: Wanted, rng: np.random.Generator
) -> None:
    m, count, gap = approximation.engine.model.count, wanted.count, wanted.gap
    if wanted.in_logarithms:
        passed = Points.join([follow_down(approximation), passed or approximation.points.take([])])
    if m > 2:
        prune(approximation)
    if count is not None and m == 2:
        spread(approximation, count, passed)
    elif count is not None and passed is not None and wanted.in_logarithms:
        scatter_in_logarithms(approximation, passed, count, rng)
        fill(approximation, count, rng)
    elif count is not None:
        if m <= MOST_OBJECTIVES:
            sandwich(approximation, None, count)
        else:
            scatter(approximation, count, rng)
        fill(approximation, count, rng)
    points = approximation.points
    if gap is not None:
        sandwich(approximation, gap)
    elif count is not None and len(points) < count and points.converged.all():
        approximation.check_clock()
        raise Halt(Status.STALLED, f"Only {len(points)} of the {count} points could be told apart.")
