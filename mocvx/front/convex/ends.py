"""The ends of the front: each objective's lexicographic minimizer.

Their values make the payoff table, whose ranges all accuracy is then measured in. Breaking a tie can
shrink a range, so the ends are judged again until the table stands still.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array, all_finite, norms
from mocvx.certify.points import Halt, Points
from mocvx.certify.sizes import rounding
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import TIE
from mocvx.engine.lexicographic import END_ACCURACY, MOST_MEASUREMENTS, SHRUNK
from mocvx.front.approximation import Approximation
from mocvx.results.status import Status

UNCERTAINTY = 10  # times an end's proved excess: two values closer than this cannot be told apart
UNRESOLVED = 1e3  # times that: a front no wider cannot be traced to a thousandth of its ranges
WORTH_REPEATING = 10  # times its aim or its last error: an end no worse in the new ranges is left alone


def first_minimizers(
    approximation: Approximation, starts: Array | None = None, needs_aim: bool = False
) -> Points:
    """Of each objective alone, before any range is known. Halts if one is unbounded, or time is up."""
    minimizers = approximation.solve(_tasks(approximation, starts, needs_aim))
    if not len(approximation.points):
        approximation.hold(minimizers)
    _require(approximation, minimizers, ~minimizers.out_of_time)
    return minimizers


def find_ends(approximation: Approximation, minimizers: Points) -> float | None:
    """Make the ends its points. If one point is best in every objective, keep that and give its gap."""
    try:
        return settle_ends(approximation, minimizers)
    except Halt as halt:
        if halt.status is not Status.STALLED:
            raise
    # Ill-posed ends take digits beyond the tolerance, which the dearest solvers may still find.
    return settle_ends(approximation, first_minimizers(approximation, needs_aim=True), needs_aim=True)


def keep_only_point(approximation: Approximation, minimizers: Points, sizes: Array) -> float | None:
    """Keep the minimizer of a sum that weighs these sizes alike, and give its gap, if it is best in all.

    Where the ends coincide, the errors of their tie-breaking pass for ranges, in which nothing can be proved.
    """
    m = len(minimizers)
    tasks = _tasks(approximation, None, needs_aim=True)
    task = approximation.within_limits(Tasks.sums(tasks.x[:1], 1 / sizes[None]))
    task.aim[:] = END_ACCURACY
    middle = approximation.solve(task)
    if not (middle.converged[0] and minimizers.converged.all()):
        return None
    return _keep_ideal_point(approximation, tasks, minimizers, middle.take([0] * m), lag=UNRESOLVED)


def _tasks(approximation: Approximation, starts: Array | None, needs_aim: bool) -> Tasks:
    m = approximation.engine.model.count
    starts = np.tile(approximation.engine.starts.handiest, (m, 1)) if starts is None else starts
    tasks = approximation.within_limits(Tasks.sums(starts, np.eye(m)))
    tasks.aim[:] = END_ACCURACY
    tasks.needs_aim[:] = needs_aim
    return tasks


def settle_ends(
    approximation: Approximation, minimizers: Points, starts: Array | None = None, needs_aim: bool = False
) -> float | None:
    """One try at ``find_ends``, from the minimizers that were found from these starts."""
    m = approximation.engine.model.count
    tasks = _tasks(approximation, starts, needs_aim)
    ends = minimizers
    _require(approximation, ends, np.isfinite(ends.level))
    judged_in = np.full(m, np.inf)
    is_free = np.zeros(m, bool)
    for _ in range(MOST_MEASUREMENTS):
        has_range = _adopt(approximation, tasks, minimizers, ends, is_free)
        is_blurred = (
            ~has_range & all_finite(ends.values.T) & (minimizers.error > WORTH_REPEATING * END_ACCURACY)
        )
        if is_blurred.any() and not needs_aim:
            raise Halt(Status.STALLED, "A range may be hidden in the solver's error.")
        gap = _keep_ideal_point(approximation, tasks, minimizers, ends, lag=1.0)
        if gap is not None:
            return gap
        stands_still = (approximation.sizes > judged_in / SHRUNK).all()
        if stands_still and _verdicts(approximation, tasks, minimizers, ends).converged.all():
            break
        judged_in = approximation.sizes
        if approximation.is_relative:
            tasks.start_from(np.where(all_finite(ends.values)[:, None], ends.x, tasks.x))
        measured = approximation.measured(tasks, END_ACCURACY)
        minimizers = _sharpened(approximation, measured, minimizers)
        ends = approximation.break_ties(measured, minimizers)
        _require(approximation, ends, ~ends.unbounded & ~ends.out_of_time)
        is_faint = np.ptp(ends.values, axis=0) <= TIE * _own_sizes(approximation, tasks, ends)
        if (is_faint & ~is_free).any():
            balanced = _balanced(approximation, tasks, ends)
            gap = _keep_if_ideal(approximation, tasks, minimizers, balanced)
            if gap is not None:
                return gap
            if np.count_nonzero(~is_faint) > 1:
                is_free = is_faint & _is_at_its_best(approximation, minimizers, balanced)

    has_range = _adopt(approximation, tasks, minimizers, ends, is_free)
    verdicts = _verdicts(approximation, tasks, minimizers, ends)
    stands_still = (approximation.sizes > judged_in / SHRUNK).all()
    are_proved = stands_still and ends.converged.all() and verdicts.converged.all() and has_range.sum() > 1
    noise = rounding(approximation.engine.model, ends.x).min(axis=0)
    if are_proved and (approximation.sizes > UNRESOLVED * noise).all():
        approximation.points = ends
        return None
    # No solver can resolve a front that has next to no extent.
    gap = _keep_ideal_point(approximation, tasks, minimizers, ends, lag=UNRESOLVED)
    if gap is None and not are_proved:
        _require(approximation, ends, ends.converged)
        _require(approximation, verdicts, verdicts.converged)
        if not stands_still:
            raise Halt(Status.STALLED, "The objectives' ranges shrank whenever the ends were judged in them.")
        raise Halt(Status.STALLED, "The ends coincide, yet none is proved best in every objective.")
    if gap is None:
        approximation.points = ends
    return gap


def _verdicts(approximation: Approximation, tasks: Tasks, minimizers: Points, ends: Points) -> Points:
    """Each end as a minimizer of its own objective, in the present ranges."""
    return approximation.engine.judge.vouched(approximation.measured(tasks), ends, minimizers)


def _adopt(
    approximation: Approximation, tasks: Tasks, minimizers: Points, ends: Points, is_free: Array
) -> Array:
    """Hold the ends, and tell which objectives have a range among them. The others get a size."""
    engine = approximation.engine
    ranges = np.ptp(ends.values, axis=0)
    has_range = ~is_free & np.isfinite(ranges) & (ranges > _uncertainty(approximation, minimizers, ends))
    if not has_range.all():
        ranges = np.where(has_range, ranges, _own_sizes(approximation, tasks, ends))
    approximation.sizes = ranges
    approximation.diameter = float(norms(np.ptp(ends.x, axis=0) / engine.model.geometry.metric))
    approximation.hold(ends)
    return has_range


def _own_sizes(approximation: Approximation, tasks: Tasks, ends: Points) -> Array:
    """The objectives' sizes around the anchor, which owe nothing to their ranges."""
    return np.asarray(approximation.engine.judge.sizes.comparable(tasks, ends.x, ends.values).min(axis=0))


def _balanced(approximation: Approximation, tasks: Tasks, ends: Points) -> Points:
    """The best sum with like weights.

    A tie is broken with a small weight, which leaves that objective few digits, and so a faint range that
    may not be real. This point has all the digits of every objective.
    """
    weights = 1 / _own_sizes(approximation, tasks, ends)[None]
    task = approximation.within_limits(Tasks.sums(tasks.x[:1], weights / weights.sum()))
    task.aim[:] = END_ACCURACY
    return approximation.solve(task)


def _is_at_its_best(approximation: Approximation, minimizers: Points, balanced: Points) -> Array:
    """Which objectives are. One with a faint range has too little weight for that, unless it is free."""
    own_doubt = UNCERTAINTY * abs(balanced.excess[0]) / (balanced.weights[0] + TINY)
    behind = balanced.values[0] - minimizers.values.diagonal()
    return np.asarray(
        balanced.converged[0] & (behind <= own_doubt + _uncertainty(approximation, minimizers, balanced))
    )


def _keep_if_ideal(
    approximation: Approximation, tasks: Tasks, minimizers: Points, balanced: Points
) -> float | None:
    """Keep the point if it is optimal for every objective alone, and give its worst error.

    Its own bound must allow all the best values at once, however large the objectives' sizes.
    """
    if not balanced.converged[0]:
        return None
    ideal = minimizers.values.diagonal() + _uncertainty(approximation, minimizers, balanced)
    verdicts = approximation.engine.judge.vouched(tasks, balanced.take([0] * len(tasks)), minimizers)
    if balanced.level[0] > balanced.weights[0] @ ideal or not verdicts.converged.all():
        return None
    approximation.points = balanced
    return float(verdicts.error.max())


def _uncertainty(approximation: Approximation, minimizers: Points, ends: Points) -> Array:
    noise = rounding(approximation.engine.model, ends.x).min(axis=0)
    return np.asarray(
        UNCERTAINTY * np.abs(minimizers.excess) / (minimizers.weights.diagonal() + TINY) + noise
    )


def _sharpened(approximation: Approximation, tasks: Tasks, minimizers: Points) -> Points:
    """The minimizers judged in the ranges, and solved again where that shows them to be too rough."""
    judged = minimizers.copy()
    approximation.engine.judge.grade(tasks, judged)
    rough = judged.error > WORTH_REPEATING * np.maximum(minimizers.error, END_ACCURACY)
    rows = np.flatnonzero(rough | ~judged.converged)
    if len(rows):
        again = tasks.take(rows)
        again.start_from(np.where(all_finite(judged.values[rows])[:, None], judged.x[rows], again.x))
        found = approximation.solve(again)
        found.count_in(judged.take(rows))
        better = found.error <= judged.error[rows]
        judged.put(rows[better], found.take(better))
    return judged


def _keep_ideal_point(
    approximation: Approximation, tasks: Tasks, minimizers: Points, ends: Points, lag: float
) -> float | None:
    """Keep the end that is optimal for every objective alone, if there is one, and give its worst error.

    It may be behind each minimizer by ``lag`` times their uncertainty, however large the objective's size.
    """
    m = len(ends)
    candidates = np.flatnonzero(all_finite(ends.values))
    behind = ends.values[candidates] - minimizers.values.diagonal()
    candidates = candidates[(behind <= lag * _uncertainty(approximation, minimizers, ends)).all(axis=1)]
    best: Points | None = None
    for row in candidates:
        verdicts = approximation.engine.judge.vouched(tasks, ends.take([row] * m), minimizers)
        if verdicts.converged.all() and (best is None or verdicts.error.max() < best.error.max()):
            best = verdicts.take(np.roll(np.arange(m), -row))
    if best is None:
        return None
    approximation.points = best.take([0])
    return float(best.error.max())


def _require(approximation: Approximation, ends: Points, found: Array) -> None:
    """Halt unless every end was found, keeping those that have values."""
    names = np.array(approximation.engine.model.legend.names)
    if ends.unbounded.any():
        approximation.points = ends.take([])
        listed = " and ".join(map(repr, names[ends.unbounded].tolist()))
        raise ends.halt(
            int(ends.unbounded.argmax()),
            f"Objective {listed} can improve without limit, so the front has no end there. "
            "Use limits= to keep to the part that matters, or bound the variables.",
        )
    if found.all():
        return
    approximation.check_clock()
    i = int(found.argmin())
    raise ends.halt(i, f"The best value of {str(names[i])!r} was not found. {ends.message[i]}")
