"""The efficient point that is best in one objective, given limits, in a model with no conic form."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.certify import searches
from mocvx.certify.points import Halt, Points
from mocvx.certify.tasks import Tasks
from mocvx.front.approximation import Approximation
from mocvx.front.nonconvex.aim import Shots, aim, merit
from mocvx.front.nonconvex.archive import Archive
from mocvx.front.nonconvex.ends import MANY_STEPS, fell_without_end, without_ties
from mocvx.front.nonconvex.runs import finished, short_run
from mocvx.front.nonconvex.search import chart
from mocvx.results.status import Status

SKETCH = 20  # points of the front from which the search sets out
MOST_ROUNDS = 12
STEPS_IN_A_ROUND = 200
# These are shares of the objectives' ranges.
ROUNDING = 1e-12  # a limit at its objective's very best can be met no closer
LEAST_SLACK = 1e-4  # beside the gain; with less, the limits' rows would swamp the subproblem
DUAL_GAIN = 1e-11  # a round that gains less has arrived
CONIC_GAIN = 1e-8  # the same, where each step is a cone program


def search_within(approximation: Approximation, objective: int, limits: Array) -> Points:
    """The best point found with F ≤ ``limits``, as one row."""
    archive = _sketched(approximation, limits)
    starts = _within(archive, objective, limits)
    shots = _home_in(archive, starts.x, objective, np.maximum(limits, starts.values.min(axis=0)))
    best = shots.take([shots.values[:, objective].argmin()])
    if fell_without_end(archive, best, np.array([objective]))[0]:
        raise searches.endless(archive.model, np.array([objective]), "The limits do not stop it.")

    point = _finished_within(archive, best, limits)
    point.iterations += best.steps
    clock, judge = archive.engine.clock, archive.engine.judge
    if clock.expired:
        point.mark(0, Status.TIME_LIMIT, f"{clock.reason} The point meets the limits.")
    elif point.converged[0] and not best.arrived[0]:
        point.mark(0, Status.STALLED, "The point meets the limits, but a better one may lie closer to them.")
    elif archive.model.convex:  # being efficient is not yet being the best within the limits
        weights = np.eye(len(limits))[[objective]]
        task = Tasks.of(point.x, weights, limits[None], guess=weights, binding=True)
        judge.grade(approximation.measured(task), point)
        judge.concede(point)
    return point


def _sketched(approximation: Approximation, limits: Array) -> Archive:
    archive = Archive(approximation, SKETCH, np.random.default_rng(0))
    try:
        chart(archive)
    except Halt as halt:
        # The limits may cap an objective that has no end; and when time is up, a point in hand is an answer.
        in_hand = (archive.points.values <= limits).all(axis=1).any()
        if not (halt.is_unbounded or in_hand):
            raise
    return archive


def _within(archive: Archive, objective: int, limits: Array) -> Shots:
    """A few points that meet the limits: the best known, and those reached from just outside."""
    engine, ranges = archive.engine, archive.ranges
    few = 2 if archive.frugal else 8
    x = archive.points.x if len(archive.points) else archive.pool
    known = aim(engine, x, limits, ranges, steps=0)
    breach = merit(known.values, limits, ranges)
    inside, outside = np.flatnonzero(breach <= 0), np.flatnonzero(breach > 0)
    found = known.take(inside[np.argsort(known.values[inside, objective])[:few]])
    if len(outside):
        nearest = outside[np.argsort(breach[outside])[:few]]
        found = Shots.join([found, aim(engine, x[nearest], limits, ranges, steps=MANY_STEPS)])
    breach = merit(found.values, limits, ranges)
    if breach.min() > ROUNDING:
        archive.approximation.check_clock()
        values = Shots.join([known, found]).values
        closest = values[merit(values, limits, ranges).argmin()]
        raise searches.out_of_reach(archive.model, values.min(axis=0), closest, limits)
    return found.take(breach <= 0 if breach.min() <= 0 else [breach.argmin()])


def _home_in(archive: Archive, x: Array, objective: int, limits: Array) -> Shots:
    """The method of centres: gain in the objective while keeping an ever smaller share of it as slack."""
    engine, ranges = archive.engine, archive.ranges
    own = np.arange(len(limits)) == objective
    least_gain = CONIC_GAIN if archive.model.cone_kinds else DUAL_GAIN
    shots = aim(engine, x, limits, ranges, steps=0)
    rows = np.arange(len(x))
    for round_ in range(MOST_ROUNDS):
        before = shots.take(rows)
        scales = ranges * np.where(own, 1.0, max(0.1 ** (round_ + 1), LEAST_SLACK))
        after = aim(engine, before.x, np.where(own, before.values, limits), scales, steps=STEPS_IN_A_ROUND)
        after.arrived &= (before.values - after.values)[:, objective] / ranges[objective] <= least_gain
        after.steps += before.steps
        shots.put(rows, after)
        rows = rows[~after.arrived & ~fell_without_end(archive, after, np.full(len(rows), objective))]
        if not len(rows):
            break
    return shots


def _finished_within(archive: Archive, best: Shots, limits: Array) -> Points:
    """The shot, finished by the user's method and with its ties broken, as far as the limits allow."""
    engine, approximation = archive.engine, archive.approximation
    point = finished(approximation, short_run(engine, best.x))
    x = without_ties(archive, point) if point.converged[0] else point.x
    if (x != point.x).any():
        untied = finished(approximation, short_run(engine, x))
        if untied.converged[0] and (untied.values <= limits).all():
            point = untied
    if (point.values > np.maximum(limits, best.values)).any():  # descent's rounding crossed a limit
        return short_run(engine, best.x, steps=0)
    return point
