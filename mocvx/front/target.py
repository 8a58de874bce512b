"""The efficient point that is best in one objective, given limits on the others, in a convex model."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import EPS, Array
from mocvx.direct.conic import FAILED
from mocvx.direct.tasks import Tasks
from mocvx.front.convex.ends import END_ACCURACY, MOST_RESCALINGS
from mocvx.front.survey import Halt, Survey
from mocvx.front.ties import NUDGE, break_ties
from mocvx.methods.points import Points
from mocvx.methods.stopping import Yardstick
from mocvx.results.status import Status

ON_THE_LIMIT = 1e-9  # a limit within this share of its objective's scale is met, and leaves no room


def best_within(survey: Survey, objective: int, limits: Array) -> Points:
    engine, name = survey.engine, survey.engine.model.legend.names[objective]
    x, weights = engine.starts.anchor[None], np.eye(engine.model.count)[[objective]]
    survey.yardstick = engine.yardstick_at(x[0])
    point = _solve(survey, x, weights, limits)
    if point.status[0] is Status.UNBOUNDED:
        raise Halt(Status.UNBOUNDED, f"Objective {name!r} can improve without limit.")
    if not point.converged[0]:
        return point if point.status[0] is Status.TIME_LIMIT else _at_the_edge(survey, x, limits, point)
    if point.weights.all():
        return point
    # There may be ties, which the others break. A smaller nudge is tried if the first costs too much.
    survey.yardstick = engine.yardstick_at(point.x[0])
    ranges, eased = survey.yardstick.ranges, np.maximum(limits, point.values[0])
    for nudge in (NUDGE, NUDGE / 100):
        nudged = _solve(survey, point.x, weights + nudge * ranges[objective] / ranges, eased)
        if nudged.status[0] is Status.UNBOUNDED:
            raise Halt(
                Status.UNBOUNDED, f"With {name!r} at its best, another objective improves without limit."
            )
        gain = (point.values - nudged.values)[0]
        if not (nudged.converged[0] and (gain / ranges).max() > 10 * NUDGE):
            break
        if -gain[objective] <= 1e-9 * ranges[objective]:
            return nudged
    return point


def _solve(survey: Survey, x: Array, weights: Array, limits: Array) -> Points:
    """A limit enters only once it is needed: a very slack one would ruin the program's scaling."""
    model = survey.engine.model
    slack = limits - model.values(x)[0] > 10 * survey.yardstick.ranges
    while True:
        point = _rescaled_if_need_be(survey, x, weights, np.where(slack, np.inf, limits))
        needed = slack & np.isfinite(limits)
        if point.status[0] is not Status.UNBOUNDED:
            needed &= point.converged[0] & (point.values[0] > limits)
        if not needed.any():
            return point
        slack &= ~needed


def _rescaled_if_need_be(survey: Survey, x: Array, weights: Array, limits: Array) -> Points:
    """Solved again from its own answer, if that shows the first guess at the scale to be far off."""
    engine = survey.engine

    def solved(x: Array, yardstick: Yardstick) -> Points:
        return engine.outright(
            Tasks(x, weights, limits[None], 1 / yardstick.ranges[None]), yardstick, END_ACCURACY
        )

    point = solved(x, survey.yardstick)
    for _ in range(MOST_RESCALINGS * point.converged[0]):
        # Far from the origin the size of x overstates the scale, and the objectives' own values do not.
        near = engine.yardstick_at(point.x[0])
        sizes = np.fmax(np.abs(point.values[0]), np.where(np.isfinite(limits), abs(limits), 0))
        local = near.shrunk_to(sizes, where=sizes > 1e-24 * near.ranges)
        if not survey.yardstick.is_far_from(local) or not (again := solved(point.x, local)).converged[0]:
            break
        survey.yardstick, point = local, again
    return point


def _at_the_edge(survey: Survey, x: Array, limits: Array, failure: Points) -> Points:
    """After a failure: the limits cannot be met, or can only just, or else the failure stands."""
    engine, legend, yardstick = survey.engine, survey.engine.model.legend, survey.yardstick
    failure.mark(0, Status.SOLVER_ERROR, FAILED)
    if not (limited := np.flatnonzero(np.isfinite(limits)).tolist()):
        return failure
    ends = Tasks.sums(np.repeat(x, len(limited), 0), np.eye(len(limits))[limited])
    alone = engine.settle(ends, yardstick, END_ACCURACY)
    closest = alone if len(limited) == 1 else engine.outright(Tasks.margins(x, limits[None]), yardstick, 1.0)
    rounding = ON_THE_LIMIT * np.minimum(yardstick.ranges, np.abs(limits)) + EPS * yardstick.ranges
    rounding[limited] += np.minimum(alone.excess, ON_THE_LIMIT * yardstick.ranges[limited])
    if not closest.converged[0] or (closest.values[0] < limits - rounding).all():
        return failure
    if (closest.values[0] <= limits + rounding).all():
        untied = break_ties(survey, closest, NUDGE)
        return untied if (untied.values[0] <= limits + 10 * rounding).all() else failure

    def shown(i: int, value: float) -> str:
        return f"{legend.signs[i] * value + 0.0:.6g}"

    beyond = [
        f"The best possible {legend.names[i]!r} is {shown(i, alone.values[row, i])}, "
        f"and its limit is {shown(i, limits[i])}."
        for row, i in enumerate(limited)
        if alone.converged[row] and alone.values[row, i] > limits[i] + rounding[i]
    ]
    together = ", ".join(f"{legend.names[i]!r} = {shown(i, closest.values[0, i])}" for i in limited)
    detail = " ".join(beyond) or f"Each can be met alone; together, the closest is {together}."
    raise Halt(Status.INFEASIBLE, f"The limits cannot be met. {detail}")
