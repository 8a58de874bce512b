"""Two objectives: a given number of points, evenly spaced along the front.

Each new point starts at a convex combination of its neighbours' x, which is feasible and no worse than
their chord. A coarse round reveals the front's shape; the next places every point by arc length; later
rounds replace the few that landed off their mark.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.direct.tasks import Tasks
from mocvx.front.convex.curve import Curve
from mocvx.front.survey import Survey
from mocvx.methods.points import Points
from mocvx.results.status import Status

MOST_REPAIRS = 20


def spread(survey: Survey, count: int) -> None:
    # A batch costs little more than one point; direct solves are paid for one by one.
    batched = survey.engine.route.name == "dual"
    strides = [stride for stride in ([count // 10] if batched else [count // 4]) if stride > 1]
    known, ranges, leeway = survey.points, survey.yardstick.ranges, 0.1 if batched else 0.17
    for stride in strides + [1] * MOST_REPAIRS:
        curve = Curve(known, ranges)
        marks = np.linspace(0, curve.arc[-1], count)
        nearest = np.round(np.interp(marks, curve.arc, np.arange(len(curve.arc)))).astype(int)
        missed = np.abs(curve.arc[nearest] - marks) > leeway * marks[1]
        survey.points = curve.points.take(nearest[~missed])
        survey.log.progress(len(survey.points), count)
        if not missed.any():
            return
        survey.check_clock()
        if not (wanted := missed & (np.arange(count) % stride == 0)).any():
            continue
        found = survey.settle(_tasks(survey, curve, marks[wanted]))
        if stride == 1:
            survey.add(found)  # the failed points too, each with its own status
            survey.log.progress(len(survey.points), count)
            failed = not (found.converged | found.having(Status.TIME_LIMIT)).all()
            if failed or (len(survey.points) == count and _is_even(survey.points, ranges, 2 * leeway)):
                return
        known = Points.join([known, found.take(found.converged)])


def _is_even(points: Points, ranges: Array, leeway: float) -> bool:
    """A better idea of the curve moves every mark, which is no reason to move evenly spaced points."""
    steps = np.diff(Curve(points, ranges).arc)
    return len(steps) == len(points) - 1 and bool(np.abs(steps / steps.mean() - 1).max() <= leeway)


def _tasks(survey: Survey, curve: Curve, marks: Array) -> Tasks:
    """At each mark, the best of one objective given the other's value on the curve."""
    model, ranges, known = survey.engine.model, survey.yardstick.ranges, curve.points
    left, share, values, tangent = curve.at(marks)
    limit_second = np.abs(tangent[:, 1]) > np.abs(tangent[:, 0])
    linear = [objective.is_linear for objective in model.objectives]
    if sum(linear) == 1 and model.is_quadratic.all() and not model.cone_kinds:
        limit_second[:] = j = linear[1]  # a limit on the piecewise-linear one keeps the task a QP
        ends = known.values[left, int(j)], known.values[left + 1, int(j)]
        share = np.clip((values[:, int(j)] - ends[0]) / (ends[1] - ends[0] + TINY), 0, 1)
    x = model.region.clip(known.x[left] + share[:, None] * (known.x[left + 1] - known.x[left]))
    limited = np.column_stack([~limit_second, limit_second])
    normal = (np.abs(tangent[:, ::-1]) + 1e-12) / ranges
    return Tasks(
        x, 1.0 * ~limited, np.where(limited, values, np.inf), normal / normal.sum(axis=1, keepdims=True)
    )
