"""Descent by the user's method, which alone can call a point critical."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mocvx.arrays import Array, all_finite, norms
from mocvx.engine.engine import Engine
from mocvx.front.survey import Survey
from mocvx.methods import stopping
from mocvx.methods.points import Points
from mocvx.methods.state import State
from mocvx.results.status import Status
from mocvx.subproblem.protocol import Direction, Question


def short_run(engine: Engine, starts: Array, steps: int = 25) -> Points:
    """A few steps from each start, so that a slow run to a dominated point does not hold up the batch."""
    settings = engine.settings
    measure = stopping.relative_step_length if settings.normalize else stopping.step_length
    return engine.descend(starts, measure, settings.tol, min(steps, settings.max_iter))


def finished(survey: Survey, points: Points) -> Points:
    """The runs, each given the rest of the user's steps.

    At an objective's own minimum its gradient vanishes, and a step that is short beside it is lost in
    rounding. A run that ends there, or stalls, is judged by its step against the size of x alone.
    """
    engine, settings = survey.engine, survey.engine.settings

    def carry_on(chosen: Array, run: Callable[[Array], Points], is_kept: Callable[[Points], Array]) -> None:
        if len(rows := np.flatnonzero(chosen)):
            further = run(points.x[rows])
            further.iterations += points.iterations[rows]
            further.evaluations += points.evaluations[rows]
            points.put(rows[is_kept(further)], further.take(is_kept(further)))

    def judge_by_size(chosen: Array, steps: int) -> None:
        if settings.normalize:
            carry_on(
                chosen, lambda x: engine.descend(x, _step_by_size, settings.tol, steps), lambda p: p.converged
            )

    shares = points.weights * survey.yardstick.ranges
    cut_short = points.having(Status.ITERATION_LIMIT) & (points.iterations < settings.max_iter)
    judge_by_size(cut_short & (shares.max(axis=1) > (1 - 1e-4) * shares.sum(axis=1)), steps=0)
    carry_on(cut_short & ~points.converged, survey.workers.improve, are_usable)
    judge_by_size(points.having(Status.STALLED), steps=min(4, settings.max_iter))
    return points


def are_usable(points: Points) -> Array:
    """Points that the clock cut short were never found, and a halt reports that."""
    return all_finite(points.values) & ~points.having(Status.TIME_LIMIT, Status.UNBOUNDED)


def _step_by_size(state: State, question: Question, direction: Direction) -> Array:
    return norms(direction.d) / state.length
