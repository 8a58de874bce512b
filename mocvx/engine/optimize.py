"""The efficient point that is best in a weighted sum, given limits on the objectives, in a convex model."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.certify import emptiness
from mocvx.certify.points import Points
from mocvx.certify.tasks import Tasks
from mocvx.engine.engine import Engine
from mocvx.engine.lexicographic import END_ACCURACY, Lexicographic


def best_within(engine: Engine, weights: Array, limits: Array, ranges: Array | float = np.nan) -> Points:
    """One point. Raises ``Halt`` if the limits cannot be met, or an objective has no bound.

    Accuracy is measured in the objectives' ranges, if those are known.
    """
    solver = Lexicographic(engine.judge, engine.solve_directly)
    name = engine.model.legend.names[int(weights.argmax())]
    task = _task(engine, engine.starts.home, weights, limits, ranges)
    best = solver.minimize(task, limits[None])
    if best.worth_retrying[0] and np.isfinite(limits).any():
        closest = _closest(engine, limits, ranges)
        if engine.judge.leaves_no_room(task, closest, limits)[0]:
            return _at_the_edge(solver, closest, weights, limits)
        if closest.converged[0]:  # a start within the limits may be all that was missing
            task = _task(engine, closest.x[0], weights, limits, ranges)
            best = solver.minimize(task, limits[None])
    if best.unbounded[0]:
        raise best.halt(0, f"Objective {name!r} can improve without limit.")
    task.limits[:] = limits
    best = solver.break_ties(task, best, limits[None])
    if best.unbounded[0]:
        raise best.halt(0, f"With {name!r} at its best, another objective improves without limit.")
    return best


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


def _closest(engine: Engine, limits: Array, ranges: Array | float) -> Points:
    """The point that beats the limits by most, or misses them by least. Halts if they cannot be met."""
    x, limited = engine.starts.home[None], np.isfinite(limits)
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
