"""Descent by the user's method, whose stopping rule is what makes a point critical."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.certify.points import Points
from mocvx.engine.engine import Engine
from mocvx.engine.improve import descend_briefly
from mocvx.front.approximation import Approximation
from mocvx.methods.stopping import step_by_size
from mocvx.results.status import Status

SHORT_RUN = 25
AFTER_A_STALL = 4  # steps
AT_AN_END = 1e-4  # the share of the weight that the other objectives have there


def short_run(engine: Engine, starts: Array, steps: int = SHORT_RUN) -> Points:
    """A few steps from each start, so that a slow run to a dominated point does not hold up the batch."""
    return descend_briefly(engine, starts, min(steps, engine.settings.max_iter))


def finished(approximation: Approximation, points: Points) -> Points:
    """The runs, each given the rest of the user's steps.

    At an objective's own minimum its gradient vanishes, and a step that is short beside it is lost in
    rounding. A run that ends there, or stalls, is measured by its step against the size of x alone.
    """
    engine = approximation.engine
    max_iter = engine.settings.max_iter
    shares = points.weights * approximation.sizes
    at_an_end = shares.max(axis=1) > (1 - AT_AN_END) * shares.sum(axis=1)
    cut_short = points.having(Status.ITERATION_LIMIT) & (points.iterations < max_iter)
    _measure_by_size(engine, points, cut_short & at_an_end, steps=0)
    rows = np.flatnonzero(cut_short & ~points.converged)
    if len(rows):
        further = approximation.workers.improve(points.x[rows])
        _carry_on(points, rows, further, kept=are_usable(further))
    _measure_by_size(engine, points, points.having(Status.STALLED), steps=min(AFTER_A_STALL, max_iter))
    return points


def are_usable(points: Points) -> Array:
    """Points that the clock cut short were never found, and a halt reports that."""
    return all_finite(points.values) & ~points.out_of_time & ~points.unbounded


def _measure_by_size(engine: Engine, points: Points, chosen: Array, steps: int) -> None:
    rows = np.flatnonzero(chosen)
    if len(rows) and engine.settings.normalize:
        further = descend_briefly(engine, points.x[rows], steps, measure=step_by_size)
        _carry_on(points, rows, further, kept=further.converged)


def _carry_on(points: Points, rows: Array, further: Points, kept: Array) -> None:
    further.count_in(points.take(rows))
    points.put(rows[kept], further.take(kept))
