"""Improving points in every objective at once: descent, then whatever it takes to convince the judge."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.points import Points
from mocvx.certify.proposals import UNPROVED
from mocvx.certify.tasks import Tasks
from mocvx.engine.engine import Engine
from mocvx.engine.finishing import Finisher
from mocvx.engine.lexicographic import Lexicographic
from mocvx.methods.stopping import Measure, Stopping, relative_step_length, step_length
from mocvx.results.status import Status
from mocvx.solvers.descent import review_by
from mocvx.solvers.patience import most_steps, steps_for_descent
from mocvx.solvers.protocol import DescentPolicy

JUST_OFF = 1e-6  # of the unit: the root of an interior-point gap, where a bound only just binds
DOMINATED = "No point is better in every objective, but one of them can improve without limit for free."


def improve(engine: Engine, starts: Array, numbers: Array, batch: int) -> Points:
    """From feasible starts. ``numbers`` are their places among the user's, of which there are ``batch``."""
    context = engine.context
    tasks = _no_worse_than(engine, starts)
    most = most_steps(context)
    steps = most if engine.settings.names_method else steps_for_descent(context, batch)
    points = _improved(engine, tasks, steps, numbers)
    # Where the direct solvers have failed, descent gets the steps that it was spared.
    rows = np.flatnonzero(points.worth_retrying)
    if len(rows) and steps < most:
        again = _improved(engine, tasks.take(rows), most, numbers[rows])
        again.count_in(points.take(rows))
        points.put(rows, again)
    return points


def _improved(engine: Engine, tasks: Tasks, steps: int, numbers: Array) -> Points:
    settings = engine.settings
    may_move = engine.context.policy is not DescentPolicy.ONLY
    if steps or not settings.max_iter:
        points = _descend(engine, tasks, steps, numbers=numbers)
    else:
        points = Points.unsolved(engine.model, tasks.x, Status.ITERATION_LIMIT, UNPROVED)
    try:
        if engine.model.has_conic_form:
            Finisher(engine, may_move).finish(tasks, points)
        if engine.model.convex and settings.takes_shortcuts:
            _break_ties(engine, tasks, points)
        if may_move and engine.route.name == "dual":
            _put_on_the_face(engine, tasks, points)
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
    values = engine.model.values(starts)
    return Tasks.margins(starts, values, before=values)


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


def _put_on_the_face(engine: Engine, tasks: Tasks, points: Points) -> None:
    """An interior-point answer lies just off its bounds and kinks. One prox step makes its zeros exact."""
    model = engine.model
    assert model.penalties is not None
    is_just_off = model.penalties.least_clearance(points.x) <= JUST_OFF * model.geometry.unit
    rows = np.flatnonzero(points.converged & is_just_off)
    if not len(rows):
        return
    stepped = engine.descend(points.x[rows], Stopping(step_length, tol=np.inf, max_iter=0))
    stepped.x = stepped.witness
    stepped.criticality[:] = np.nan
    known = points.take(rows)
    found = engine.judge.vouched(tasks.take(rows), engine.judge.assess(tasks.take(rows), stepped), known)
    found.count_in(known)
    points.put(rows[found.converged], found.take(found.converged))


def _break_ties(engine: Engine, tasks: Tasks, points: Points) -> None:
    """Descent stops when no step improves every objective, though some might still gain for free."""
    sums = Tasks.sums(points.x, points.weights, tasks.before)
    lexicographic = Lexicographic(engine.judge, engine.solve_ill_conditioned)
    untied = lexicographic.break_ties(sums, points, ceilings=tasks.before)
    untied.mark(untied.unbounded & ~points.unbounded, Status.STALLED, DOMINATED)
    points.put(slice(None), untied)
