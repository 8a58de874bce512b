"""The efficient point that is best in a weighted sum, given limits on the objectives, in a convex model."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from mocvx.arrays import Array
from mocvx.certify import emptiness
from mocvx.certify.points import Halt, Points
from mocvx.certify.tasks import Tasks
from mocvx.engine.engine import Engine
from mocvx.engine.lexicographic import END_ACCURACY, Lexicographic
from mocvx.engine.zoom import on_its_own_scale
from mocvx.model.model import Model


def best_within(engine: Engine, weights: Array, limits: Array, ranges: Array | float = np.nan) -> Points:
    """One point. Raises ``Halt`` if the limits cannot be met, or an objective has no bound.

    Accuracy is measured in the objectives' ranges, if those are known.
    """
    solve = partial(_best_within, weights=weights, limits=limits, ranges=ranges)
    return on_its_own_scale(engine, solve, lambda point: point, limits, ranges)


def _best_within(engine: Engine, weights: Array, limits: Array, ranges: Array | float) -> Points:
    judge = engine.judge
    solver = Lexicographic(judge, engine.solve_directly)
    task = _task(engine, engine.starts.home, weights, limits, ranges)
    try:
        best = _untied_minimum(solver, task, limits)
    except Halt as halt:
        # A ray keeps to the limits only from a point that meets them.
        if halt.is_unbounded and (engine.model.values(task.x) > limits).any():
            _closest(engine, engine.starts.home, limits, ranges)
        raise
    has_missed = best.converged[0] and judge.breaks_a_promise(best, limits).any()
    if not (has_missed or (best.worth_retrying[0] and np.isfinite(limits).any())):
        return best

    closest = _closest(engine, best.x[0] if has_missed else engine.starts.home, limits, ranges)
    if has_missed and closest.converged[0]:
        x = last_within(engine.model, closest.x[0], best.x[0], limits)
        moved = judge.moved(replace(task, limits=limits[None]), best, x[None])
        if moved.converged[0]:
            return moved
    if judge.leaves_no_room(task, closest, limits)[0]:
        return _at_the_edge(solver, closest, weights, limits)
    if closest.converged[0]:  # a start within the limits may be all that was missing
        return _untied_minimum(solver, _task(engine, closest.x[0], weights, limits, ranges), limits)
    return best


def _untied_minimum(solver: Lexicographic, task: Tasks, limits: Array) -> Points:
    name = solver.judge.model.legend.names[int(task.weights.argmax())]
    best = solver.minimize(task, limits[None])
    if best.unbounded[0]:
        raise best.halt(0, f"Objective {name!r} can improve without limit.")
    best = solver.break_ties(replace(task, limits=limits[None]), best, limits[None])
    if best.unbounded[0]:
        raise best.halt(0, f"With {name!r} at its best, another objective improves without limit.")
    return best


def last_within(model: Model, inside: Array, outside: Array, limits: Array) -> Array:
    """Where the segment between two points leaves the limits, by bisection."""
    for _ in range(np.finfo(float).nmant):
        middle = (inside + outside) / 2
        if (model.values(middle[None]) <= limits).all():
            inside = middle
        else:
            outside = middle
    return inside


def _task(engine: Engine, x: Array, weights: Array, limits: Array, ranges: Array | float) -> Tasks:
    """With the limits that the anchor breaks, which are the likeliest to bind."""
    model = engine.model
    weights = weights[None] / weights.sum()
    anchor = model.geometry.anchor[None]
    values = model.values(anchor)
    broken = (values > limits) & (weights < 1)
    task = Tasks.of(x[None], weights, np.where(broken, limits, np.inf), guess=weights, binding=True)
    task.ranges[:] = ranges
    sizes = engine.judge.sizes.comparable(task, anchor, values)
    task.guess[:] = weights / (weights * sizes).sum() + broken / sizes
    task.aim[:] = END_ACCURACY
    return task


def _closest(engine: Engine, start: Array, limits: Array, ranges: Array | float) -> Points:
    """The point that beats the limits by most, or misses them by least. Halts if they cannot be met."""
    x, limited = start[None], np.isfinite(limits)
    candidates = [Tasks.sums(np.repeat(x, limited.sum(), axis=0), np.eye(len(limits))[limited])]
    if limited.sum() > 1:
        candidates.append(Tasks.margins(x, limits[None]))
    for tasks in candidates:
        tasks.aim[:] = END_ACCURACY
        tasks.ranges[:] = ranges
        found = engine.solve_directly(tasks)
        emptiness.refuse_limits(engine.judge, tasks, found, limits)
    return found


def _at_the_edge(solver: Lexicographic, closest: Points, weights: Array, limits: Array) -> Points:
    """Only the points that tie with the closest one meet the limits, and no multiplier can say so."""
    ceilings = limits[None].copy()
    own = weights > 0
    best = closest
    for among in (own, ~own):
        best = solver.break_ties(Tasks.sums(best.x, best.weights), best, ceilings, among)
        ceilings[:, own] = best.values[:, own]
    return best
