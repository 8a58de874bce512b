"""The efficient point that is best in one objective, given limits, in a model with no conic form."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.front.nonconvex.aim import Shots, aim, merit
from mocvx.front.nonconvex.archive import Archive
from mocvx.front.nonconvex.ends import fell_without_end, without_ties
from mocvx.front.nonconvex.runs import finished, short_run
from mocvx.front.nonconvex.search import chart
from mocvx.front.survey import Halt, Survey
from mocvx.methods.points import Points
from mocvx.results.status import Status

SKETCH = 20  # points of the front from which the search sets out
MOST_ROUNDS = 12
ROUNDING = 1e-12  # of a range: a limit at its objective's very best can be met no closer


def search_within(survey: Survey, objective: int, limits: Array) -> Points:
    """The best point found with F ≤ ``limits``, as one row."""
    archive = Archive(survey, SKETCH, np.random.default_rng(0))
    try:
        chart(archive)
    except Halt as halt:
        # The limits may cap an objective that has no end; and when time is up, a point in hand is an answer.
        in_hand = (archive.points.values <= limits).all(axis=1).any()
        if halt.status is not Status.UNBOUNDED and not in_hand:
            raise
    starts = _within(archive, objective, limits)
    shots = _home_in(archive, starts.x, objective, np.maximum(limits, starts.values.min(axis=0)))
    best = shots.take([shots.values[:, objective].argmin()])
    if fell_without_end(archive, best, np.array([objective]))[0]:
        name = archive.engine.model.legend.names[objective]
        raise Halt(Status.UNBOUNDED, f"Objective {name!r} kept improving without end within the limits.")

    point = finished(survey, short_run(survey.engine, best.x))
    if point.converged[0] and ((x := without_ties(archive, point)) != point.x).any():
        untied = finished(survey, short_run(survey.engine, x))
        point = untied if untied.converged[0] and (untied.values <= limits).all() else point
    if (point.values > np.maximum(limits, best.values)).any():  # descent's rounding crossed a limit
        point = short_run(survey.engine, best.x, steps=0)
    point.iterations += best.steps
    if archive.engine.clock.expired:
        point.mark(0, Status.TIME_LIMIT, f"{archive.engine.clock.reason} The point meets the limits.")
    elif point.converged[0] and not best.arrived[0]:
        point.mark(0, Status.STALLED, "The point meets the limits, but a better one may lie closer to them.")
    return point


def _within(archive: Archive, objective: int, limits: Array) -> Shots:
    """A few points that meet the limits: the best known, and those reached from just outside."""
    engine, few = archive.engine, 2 if archive.frugal else 8
    x = archive.points.x if len(archive.points) else archive.pool
    known = aim(engine, x, limits, archive.ranges, steps=0)
    breach = merit(known.values, limits, archive.ranges)
    inside, outside = np.flatnonzero(breach <= 0), np.flatnonzero(breach > 0)
    inside = inside[np.argsort(known.values[inside, objective])[:few]]
    outside = outside[np.argsort(breach[outside])[:few]]
    found = known.take(inside)
    if len(outside):
        found = Shots.join([found, aim(engine, x[outside], limits, archive.ranges, steps=300)])
    breach = merit(found.values, limits, archive.ranges)
    if breach.min() > ROUNDING:
        archive.survey.check_clock()
        raise _out_of_reach(archive, Shots.join([known, found]).values, limits)
    return found.take(breach <= 0 if breach.min() <= 0 else [breach.argmin()])


def _home_in(archive: Archive, x: Array, objective: int, limits: Array) -> Shots:
    """The method of centres: gain in the objective while keeping an ever smaller share of it as slack."""
    engine, own = archive.engine, np.arange(len(limits)) == objective
    shots = aim(engine, x, limits, archive.ranges, steps=0)
    rows, exact = np.arange(len(x)), 1e-8 if engine.model.cone_kinds else 1e-11
    for round_ in range(MOST_ROUNDS):
        before, share = shots.take(rows), max(0.1 ** (round_ + 1), 1e-4)
        scales = archive.ranges * np.where(own, 1.0, share)
        after = aim(engine, before.x, np.where(own, before.values, limits), scales, steps=200)
        gain = (before.values - after.values)[:, objective] / archive.ranges[objective]
        after.arrived &= gain <= exact
        after.steps += before.steps
        shots.put(rows, after)
        if not len(
            rows := rows[~after.arrived & ~fell_without_end(archive, after, np.full(len(rows), objective))]
        ):
            break
    return shots


def _out_of_reach(archive: Archive, values: Array, limits: Array) -> Halt:
    legend, limited = archive.engine.model.legend, np.flatnonzero(np.isfinite(limits)).tolist()
    best, closest = values.min(axis=0), values[merit(values, limits, archive.ranges).argmin()]

    def shown(i: int, value: float) -> str:
        return f"{legend.signs[i] * value + 0.0:.6g}"

    beyond = [
        f"The best {legend.names[i]!r} found is {shown(i, best[i])}, and its limit is {shown(i, limits[i])}."
        for i in limited
        if best[i] > limits[i]
    ]
    together = ", ".join(f"{legend.names[i]!r} = {shown(i, closest[i])}" for i in limited)
    detail = " ".join(beyond) or f"Each was met alone; together, the closest found is {together}."
    caveat = (
        ""
        if archive.engine.model.convex
        else " For a nonconvex model this is what the search found, and no proof."
    )
    return Halt(Status.INFEASIBLE, f"No point was found that meets the limits. {detail}{caveat}")
