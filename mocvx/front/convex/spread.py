"""Two objectives: a given number of points, evenly spaced along the front.

Each new point starts at a convex combination of its neighbours' x, which is feasible and no worse than
their chord. A coarse round reveals the front's shape; the next places every point by arc length; later
rounds replace the few that landed off their mark.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import EPS, TINY, Array
from mocvx.certify.points import Points
from mocvx.certify.tasks import Tasks
from mocvx.front.approximation import Approximation
from mocvx.front.convex.curve import Curve
from mocvx.model.model import Model

MOST_REPAIRS = 20


class Plan(NamedTuple):
    coarse_points: int
    leeway: float  # of the spacing: how far a point may be from its mark


# A batch costs little more than one point; direct solves are paid for one by one.
BATCHED = Plan(coarse_points=10, leeway=0.1)
ONE_BY_ONE = Plan(coarse_points=4, leeway=0.17)


def spread(approximation: Approximation, count: int) -> None:
    plan = BATCHED if approximation.engine.route.name == "dual" else ONE_BY_ONE
    coarse = count // plan.coarse_points
    known, ranges = approximation.points, approximation.sizes
    for stride in [coarse] * (coarse > 1) + [1] * MOST_REPAIRS:
        curve = Curve(known, ranges)
        marks = np.linspace(0, curve.arc[-1], count)
        nearest = np.round(np.interp(marks, curve.arc, np.arange(len(curve.arc)))).astype(int)
        missed = np.abs(curve.arc[nearest] - marks) > plan.leeway * marks[1]
        approximation.points = curve.points.take(nearest[~missed])
        approximation.log.progress(len(approximation.points), count)
        if not missed.any():
            return
        approximation.check_clock()
        wanted = missed & (np.arange(count) % stride == 0)
        if not wanted.any():
            continue
        tasks = _tasks(approximation.engine.model, curve, marks[wanted])
        found = approximation.solve(approximation.measured(tasks))
        if stride == 1:
            approximation.add(found)  # the failed points too, each with its own status
            approximation.log.progress(len(approximation.points), count)
            if not (found.converged | found.out_of_time).all():
                return
            if len(approximation.points) == count and _is_even(approximation.points, ranges, 2 * plan.leeway):
                return
        known = Points.join([known, found.take(found.converged)])


def _is_even(points: Points, ranges: Array, leeway: float) -> bool:
    """A better idea of the curve moves every mark, which is no reason to move evenly spaced points."""
    steps = np.diff(Curve(points, ranges).arc)
    return len(steps) == len(points) - 1 and bool(np.abs(steps / steps.mean() - 1).max() <= leeway)


def _tasks(model: Model, curve: Curve, marks: Array) -> Tasks:
    """At each mark, the best of one objective given the other's value on the curve."""
    known = curve.points
    left, share, values, tangent = curve.at(marks)
    limit_second = np.abs(tangent[:, 1]) > np.abs(tangent[:, 0])
    linear = [objective.is_linear for objective in model.objectives]
    if sum(linear) == 1 and model.is_quadratic.all() and not model.cone_kinds:
        j = linear.index(True)  # a limit on the piecewise-linear one keeps the task a QP
        limit_second[:] = j
        before, after = known.values[left, j], known.values[left + 1, j]
        share = np.clip((values[:, j] - before) / (after - before + TINY), 0, 1)
    x = model.region.clip(known.x[left] + share[:, None] * (known.x[left + 1] - known.x[left]))
    limited = np.column_stack([~limit_second, limit_second])
    normal = (np.abs(tangent[:, ::-1]) + EPS) / curve.ranges
    return Tasks.of(
        x,
        weights=1.0 * ~limited,
        limits=np.where(limited, values, np.inf),
        guess=normal / normal.sum(axis=1, keepdims=True),
        binding=False,
    )
