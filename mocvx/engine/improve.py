"""Improving points in every objective at once: descent, then whatever it takes to convince the judge."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.certify.points import Points
from mocvx.certify.proposals import UNPROVED
from mocvx.certify.tasks import Tasks
from mocvx.engine.engine import Engine
from mocvx.engine.lexicographic import Lexicographic
from mocvx.methods.stopping import Measure, Stopping, relative_step_length, step_length
from mocvx.results.status import Status
from mocvx.solvers.descent import patience, review_by
from mocvx.solvers.protocol import DescentPolicy

DOMINATED = "No point is better in every objective, but one of them can improve without limit for free."


def improve(engine: Engine, starts: Array, numbers: Array | None = None) -> Points:
    """From feasible starts. ``numbers`` are their places among the user's."""
    settings = engine.settings
    may_move = engine.context.policy is not DescentPolicy.ONLY
    steps = min(settings.max_iter, patience(engine.context)) if may_move else settings.max_iter
    tasks = _no_worse_than(engine, starts)
    points = _descend(engine, tasks, steps, numbers=numbers)
    try:
        if engine.model.has_conic_form:
            _finish(engine, tasks, points, may_move)
        if engine.model.convex and settings.takes_shortcuts:
            _break_ties(engine, tasks, points)
    except KeyboardInterrupt:
        engine.clock.interrupted = True
        points.mark(np.ones(len(points), bool), Status.TIME_LIMIT, engine.clock.reason)
    if not may_move:
        engine.judge.concede(points)
    return points


def descend_briefly(engine: Engine, starts: Array, steps: int, measure: Measure | None = None) -> Points:
    """Descent alone, as a search of a nonconvex front needs it."""
    points = _descend(engine, _no_worse_than(engine, starts), steps, measure=measure)
    engine.judge.concede(points)
    return points


def _no_worse_than(engine: Engine, starts: Array) -> Tasks:
    tasks = Tasks.margins(starts, engine.model.values(starts))
    tasks.before[:] = tasks.limits
    return tasks


def _descend(
    engine: Engine, tasks: Tasks, steps: int, measure: Measure | None = None, numbers: Array | None = None
) -> Points:
    """Under ``normalize=False`` a run stops where the paper's does, whatever the judge thinks."""
    settings = engine.settings
    stopping = Stopping(
        measure=measure or (relative_step_length if settings.normalize else step_length),
        tol=settings.tol,
        max_iter=steps,
        may_give_up=engine.context.policy is not DescentPolicy.ONLY and steps < settings.max_iter,
        review=review_by(engine.judge, tasks) if settings.normalize and engine.model.convex else None,
    )
    return engine.judge.assess(tasks, engine.descend(tasks.x, stopping, numbers=numbers))


def _finish(engine: Engine, tasks: Tasks, points: Points, may_move: bool) -> None:
    """Solve directly what descent left unproved: first its weighted sum, which is the easier program, and
    then the widest margin. Where the run itself is wanted, only the bound is taken, and the point stays.
    """
    for by_margin in (False, True):
        unproved = ~points.converged & ~points.unbounded & ~points.out_of_time
        is_stuck = points.having(Status.STALLED) & points.feasible & all_finite(points.values)
        unproved &= points.settled | is_stuck | (may_move & (points.iterations < engine.settings.max_iter))
        rows = np.flatnonzero(unproved)
        if not len(rows):
            return
        known = points.take(rows)
        x = np.where(known.feasible[:, None], known.x, tasks.x[rows])
        direct = Tasks.margins(x, known.values) if by_margin else Tasks.sums(x, known.weights)
        direct.before[:] = tasks.before[rows]
        found = engine.solve_directly(direct)
        found.count_in(known)
        points.put(rows, _best_of(engine, tasks.take(rows), known, found, may_move, by_margin))


def _best_of(
    engine: Engine, tasks: Tasks, known: Points, found: Points, may_move: bool, last: bool
) -> Points:
    """The direct answer if it is no worse than the start; else the old point, if the new bound proves it."""
    judge, best = engine.judge, known.copy()
    moved = judge.vouched(tasks, found, found)
    stayed = judge.vouched(tasks, known, found)
    best.put(stayed.converged, stayed.take(stayed.converged))
    if may_move:
        strictly = (found.values <= tasks.before).all(axis=1)
        adopted = moved.converged & (strictly | ~stayed.converged)
        best.put(adopted, moved.take(adopted))
    # Only a growing margin shows that all the objectives improve without limit.
    final = ~best.converged & (found.out_of_time | (last & (found.unbounded | (may_move & ~found.converged))))
    best.status[final] = found.status[final]
    best.message[final] = found.message[final]
    if last:
        best.mark(best.having(Status.ITERATION_LIMIT), Status.STALLED, UNPROVED)
    return best


def _break_ties(engine: Engine, tasks: Tasks, points: Points) -> None:
    """Descent stops when no step improves every objective, though some might still gain for free."""
    sums = Tasks.sums(points.x, points.weights)
    sums.before[:] = tasks.before
    lexicographic = Lexicographic(engine.judge, engine.solve_ill_conditioned)
    untied = lexicographic.break_ties(sums, points, ceilings=tasks.before)
    untied.mark(untied.unbounded & ~points.unbounded, Status.STALLED, DOMINATED)
    points.put(slice(None), untied)
