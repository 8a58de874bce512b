"""Two objectives: a given number of points, evenly spaced along the front.

Each new point starts at a convex combination of its neighbours' x, which is feasible and no worse than
their chord. A round splits each stretch between the points kept so far into a few parts, by arc length. So
the first rounds reveal the front's shape, and later ones replace the few points that landed off their mark.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.certify.points import Points
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import TIE
from mocvx.engine.engine import Engine
from mocvx.engine.lexicographic import END_ACCURACY, REAL_GAIN
from mocvx.front.approximation import Approximation
from mocvx.front.convex.curve import Curve, Marks
from mocvx.front.convex.logarithmic import LogCurve
from mocvx.front.convex.ranks import even_ranks

MOST_ROUNDS = 24
# A limit puts a point where it is wanted. A weighted sum only aims it, and never lands on a flat stretch.
PARTS_BY_SUMS = 4
FEWEST_PARTS_BY_LIMITS = 8
MOST_IDLE = 2  # rounds in a row that add no point, before the other kind of task is tried


def spread(approximation: Approximation, count: int, passed: Points | None = None) -> None:
    """Between the approximation's ends. Any points that were ``passed`` already help to show the way."""
    ends = approximation.points
    known = ends if passed is None else Points.join([ends, passed.take(~_overshoots(ends, passed))])
    limitable = _limitable(approximation.engine, approximation.points)
    by_sums = not limitable.any() or approximation.ends_short  # a limit's cone loses half the digits
    parts_by_limits = max(FEWEST_PARTS_BY_LIMITS, int(np.sqrt(count)) + 2)
    most_kept = idle = switches = 0
    for rounds_left in range(MOST_ROUNDS, -1, -1):
        curve = _curve(approximation, known)
        kept, ranks = even_ranks(curve.arc, count)
        approximation.points = curve.points.take(kept)
        approximation.log.progress(len(kept), count)
        if len(kept) == count or not rounds_left:
            return
        approximation.check_clock()
        idle = 0 if len(kept) > most_kept else idle + 1
        most_kept = max(most_kept, len(kept))
        if idle == MOST_IDLE:
            by_sums, idle, switches = not by_sums, 0, switches + 1

        wanted = _splitting(ranks, PARTS_BY_SUMS if by_sums else parts_by_limits)
        marks = curve.at(np.interp(wanted, ranks, curve.arc[kept]))
        binding = switches > 1  # until both kinds have failed, a solver may merely aim at a limit
        tasks = _sums(curve.points, marks) if by_sums else _limits(curve.points, marks, limitable, binding)
        tasks.start_from(approximation.engine.model.region.clip(tasks.x))
        found = approximation.solve(_measured(approximation, tasks, marks))
        has_strayed = _overshoots(ends, found)
        known = Points.join([known, found.take(found.converged & ~has_strayed)])
        known = _undominated(known, approximation.sizes)
        parts_by_limits *= 2
        if (found.converged | found.out_of_time).all():
            continue
        if not by_sums and len(kept) + len(found) == count:
            approximation.add(found, tasks.x, has_strayed)  # the failed points too, each with its own status
            approximation.log.progress(len(approximation.points), count)
            return
        by_sums, parts_by_limits = False, count  # every point still missing gets one more try


def _measured(approximation: Approximation, tasks: Tasks, marks: Marks) -> Tasks:
    """Where the front is nearly flat, only digits beyond the tolerance leave a point no tie."""
    tasks = approximation.measured(tasks, expected=marks.values)
    shares = marks.weights * tasks.ranges
    tasks.aim[:] = np.maximum(REAL_GAIN * shares.min(axis=1) / shares.sum(axis=1), END_ACCURACY / 10)
    return tasks


def _overshoots(ends: Points, found: Points) -> Array:
    """Which points lie beyond an end, and so perhaps beyond the user's limit there."""
    return np.asarray((found.values > ends.values.max(axis=0)).any(axis=1))


def _undominated(points: Points, ranges: Array) -> Points:
    """Without any point whose tie is shown by another: one that matches it, and is well ahead of it."""
    is_beaten = np.zeros(len(points), bool)
    for matched, other in ((0, 1), (1, 0)):
        order = np.lexsort([points.values[:, other], points.values[:, matched]])
        values = points.values[order, other]
        is_beaten[order] |= values > np.minimum.accumulate(values) + TIE * ranges[other]
    return points.take(~is_beaten)


def _curve(approximation: Approximation, known: Points) -> Curve | LogCurve:
    if approximation.axes is not None:
        return LogCurve(known, approximation.axes)
    return Curve(known, approximation.sizes, approximation.engine.model.legend.in_users_units)


def _splitting(ranks: Array, parts: int) -> Array:
    """The ranks that split each stretch between two ranks into at most so many parts."""
    splits = [np.linspace(a, b, min(b - a, parts) + 1)[1:-1] for a, b in pairwise(ranks) if b - a > 1]
    return np.round(np.concatenate(splits))


def _limitable(engine: Engine, ends: Points) -> Array:
    """The objectives on which a limit makes a task no dearer than a weighted sum."""
    model = engine.model
    x = np.tile(ends.x.mean(axis=0), (3, 1))
    weights = np.array([[0.0, 1.0], [1.0, 0.0], [0.5, 0.5]])
    limits = np.where(weights == 0, ends.values.mean(axis=0), np.inf)
    work = engine.least_work(Tasks.of(x, weights, limits, guess=np.full((3, 2), 0.5), binding=True))
    limitable = work[:2] <= work[2]
    linear = np.array([objective.is_linear for objective in model.objectives])
    keeps_a_qp = limitable & linear & (model.is_quadratic.all() and not model.has_cones)
    return np.asarray(keeps_a_qp if keeps_a_qp.any() else limitable)


def _sums(known: Points, marks: Marks) -> Tasks:
    """At each mark, the weighted sum along the curve's normal."""
    return Tasks.sums(_mixture(known, marks.left, marks.share), marks.weights)


def _limits(known: Points, marks: Marks, limitable: Array, binding: bool) -> Tasks:
    """At each mark, the best of one objective given the other's value on the curve."""
    left, share, limited = marks.left, marks.share, marks.leading.copy()
    if limitable.sum() == 1:
        j = int(limitable.argmax())
        limited[:] = j
        before, after = known.values[left, j], known.values[left + 1, j]
        share = np.clip((marks.values[:, j] - before) / (after - before + TINY), 0, 1)
    is_limited = limited[:, None] == np.arange(2)
    return Tasks.of(
        _mixture(known, left, share),
        weights=1.0 * ~is_limited,
        limits=np.where(is_limited, marks.values, np.inf),
        guess=marks.weights,
        binding=binding,
    )


def _mixture(known: Points, left: Array, share: Array) -> Array:
    """Of the x of each of these known points and the next."""
    return np.asarray(known.x[left] + share[:, None] * (known.x[left + 1] - known.x[left]))
