"""Ends that are out of reach: lost in rounding, as an ill-posed fit's is, or only approached.

Values at such an end are no scale for anything. So it is walked toward from the middle of the front, by sums
that favour its objective ever more. If the other objectives never settle, the end is remote. The last point
that was proved then stands for it, unless the end itself is proved, and the front's message says so.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mocvx.arrays import EPS, Array, all_finite
from mocvx.certify.points import Halt, Points
from mocvx.certify.sizes import rounding
from mocvx.certify.tasks import Tasks
from mocvx.engine.lexicographic import END_ACCURACY, REAL_GAIN
from mocvx.front.approximation import Approximation
from mocvx.front.axes import STOPPED
from mocvx.front.convex.ends import UNCERTAINTY, find_ends, first_minimizers, keep_only_point
from mocvx.front.convex.logarithmic import MOST_STRIDES, STRIDE
from mocvx.model.model import Model

FAR = 1e3  # units from the anchor: nearer than that, an end's distance is not what troubles it
STEADY = 0.8  # of the step before: all of it toward the end of an exponential, 0.6 toward that of x⁸
FLAT = 0.07  # of the others' ranges: a nudge moves an ordinary end by about its own tiny size
MOST_IDLE = 2  # strides in a row: sums may share a vertex, or end at the anchor, where nothing has a size
STRIDES_TO_TELL = 5  # which pass the nudge at an end that is proved. Later ones cost ever more

LOST = "Rounding hides the best value of {}, so the front ends short of it, where points can still be proved."
APPROACHED = "The best value of {} seems to be only approached, as the other objectives grow without end."
FAR_OFF = "The best value of {} lies very far off, if it is attained at all."
ADVICE = "Use limits= on the others to keep to the part that matters."


def reach_the_ends(approximation: Approximation) -> tuple[float | None, Points | None]:
    """Make the ends the points, or what stands for them.

    Returns the gap if one point is the whole front, and the points on the way to any end that is left out.
    """
    minimizers = first_minimizers(approximation)
    if _limits_stop_a_far_pull(approximation, minimizers):
        approximation.become(_within(approximation, minimizers.x))
        minimizers = first_minimizers(approximation)
    model, is_lost = approximation.engine.model, _are_lost(approximation, minimizers)
    if is_lost.any() and (passed := _end_short(approximation, minimizers, is_lost, is_lost)):
        return None, passed
    try:
        gap = find_ends(approximation, minimizers)
    except Halt as halt:
        approximation.check_clock()
        if halt.is_unbounded or halt.is_infeasible:
            raise
        if (gap := keep_only_point(approximation, minimizers, _middle_sizes(approximation))) is not None:
            return gap, None
        is_far = _are_far(model, minimizers)
        suspects = ~is_lost & (is_far | _may_be_approached(model))
        if passed := _end_short(approximation, minimizers, suspects, is_far & _is_a_fit(model)):
            return None, passed
        if is_far.any():
            approximation.note = _note(model, FAR_OFF, is_far)
        raise
    if gap is not None:
        return gap, None
    is_flat = _are_flat(approximation)
    _bring_back_near_ends(approximation, minimizers)
    return None, _tell_of_approached_ends(approximation, is_flat)


def _limits_stop_a_far_pull(approximation: Approximation, minimizers: Points) -> bool:
    """Whether the model's radius, on which its bounds rest, is that of an end far beyond the limits."""
    geometry = approximation.engine.model.geometry
    is_stopped = (minimizers.weights.diagonal() < 1).any()
    extent = max(geometry.unit, float(geometry.distance(minimizers.x).max()))
    return bool(approximation.is_limited and is_stopped and geometry.radius > FAR * extent)


def _within(approximation: Approximation, x: Array) -> Approximation:
    """The same knowledge, with a model whose radius just holds these points."""
    engine = approximation.engine
    geometry = engine.model.geometry
    radius = min(geometry.radius, float(geometry.distance(x).max(initial=geometry.unit)))
    return approximation.on(engine.on(engine.model.twin(replace(geometry, radius=radius))))


def _are_far(model: Model, minimizers: Points) -> Array:
    return np.asarray(model.geometry.distance(minimizers.x) > FAR * model.geometry.unit)


def _are_lost(approximation: Approximation, minimizers: Points) -> Array:
    """Which minimizers lie so far off that rounding hides their values, or keeps a fit from being proved."""
    model, tol = approximation.engine.model, approximation.engine.judge.tol
    is_far = _are_far(model, minimizers)
    if not is_far.any():
        return is_far
    is_blurred = rounding(model, minimizers.x).diagonal() > tol * np.ptp(minimizers.values, axis=0)
    return np.asarray(is_far & (is_blurred | (_is_a_fit(model) & ~minimizers.converged)))


def _is_a_fit(model: Model) -> bool:
    """Whether a far end is likely to be attained there, and so to be an ill-posed one."""
    return model.geometry.radius > FAR * model.geometry.unit or model.plq is not None


def _may_be_approached(model: Model) -> Array:
    """A strongly convex objective has a least value. So has any on a box, and any piecewise quadratic one."""
    is_boxed = np.isfinite(model.region.upper - model.region.lower).all()
    return np.asarray(~model.strongly_convex & (not is_boxed and model.plq is None))


def _are_flat(approximation: Approximation) -> Array:
    """Which ends the first nudge, that broke their ties, may have moved far. Its cut tells, with no solve."""
    model, weights = approximation.engine.model, approximation.cut_weights
    shares = weights * approximation.sizes
    is_flat = np.zeros(model.count, bool)
    for j, end in enumerate(approximation.points.values):
        nudges = np.delete(shares, j, axis=1).sum(axis=1)
        nudges[nudges > REAL_GAIN * shares[:, j]] = 0.0
        cut = int(nudges.argmax())
        is_flat[j] = 0 < FLAT * nudges[cut] < weights[cut] @ end - approximation.cut_levels[cut]
    return is_flat & _may_be_approached(model) if is_flat.any() else is_flat


def _end_short(
    approximation: Approximation, minimizers: Points, suspects: Array, is_lost: Array
) -> Points | None:
    """Let the last proved point on the way stand for each suspect that is remote. Returns those ways.

    If none is remote, or another end is not found, it returns None and changes nothing.
    """
    if not suspects.any():
        return None
    model, is_lost = approximation.engine.model, is_lost & suspects
    inner = _within(approximation, minimizers.x[~suspects & all_finite(minimizers.values)])
    if is_lost.any():  # ranges of many powers of ten would leave the rest of the front no accuracy
        inner.origin = inner.ideal - np.where(is_lost, EPS, STOPPED) * _middle_sizes(inner)
    is_remote, walks = _walks_without_end(inner, suspects, is_lost)
    if not walks:
        return None
    last = Points.join([walk.take([-1]) for walk in walks])
    inner.take_as_ends(Points.join([_near_ends(inner, ~is_remote), last]))
    approximation.check_clock()
    if not inner.points.converged.all():
        return None
    inner.least_weights[is_remote] = last.weights / last.weights[:, is_remote].diagonal()[:, None]
    inner.note = _note(model, LOST if (is_lost & is_remote).any() else APPROACHED, is_remote)
    approximation.become(inner)
    return Points.join(walks)


def _tell_of_approached_ends(approximation: Approximation, suspects: Array) -> Points | None:
    """Of ends that are proved all the same. Returns the points on the way to them."""
    if not suspects.any():
        return None
    scout = _within(approximation, approximation.points.x[~suspects])
    is_remote, walks = _walks_without_end(scout, suspects, np.zeros_like(suspects), STRIDES_TO_TELL)
    if not walks:
        return None
    approximation.note = _note(approximation.engine.model, APPROACHED, is_remote)
    return Points.join(walks)


def _bring_back_near_ends(approximation: Approximation, minimizers: Points) -> None:
    """In the ranges that a far end inflates, a whole leg of the front can pass for another end's tie."""
    model, ends = approximation.engine.model, approximation.points
    is_far = _are_far(model, minimizers)
    if not is_far.any():
        return
    losses = (ends.values - minimizers.values).diagonal()
    has_strayed = ~is_far & (losses > approximation.engine.judge.tol * _middle_sizes(approximation))
    if not has_strayed.any():
        return
    approximation.hold(ends)
    inner = _within(approximation, minimizers.x[~is_far])
    nearer = ends.copy()
    nearer.put(has_strayed, _near_ends(inner, has_strayed))
    approximation.check_clock()
    if not nearer.converged.all():
        nearer, approximation.note = ends, _note(model, FAR_OFF, is_far)
    approximation.take_as_ends(nearer)


def _walks_without_end(
    approximation: Approximation, suspects: Array, is_lost: Array, most_strides: int = MOST_STRIDES
) -> tuple[Array, list[Points]]:
    """Which suspects' ends are remote, and the walk toward each of those."""
    middle = _middle_sizes(approximation)
    walks = {j: _walk(approximation, j, middle, most_strides) for j in np.flatnonzero(suspects).tolist()}
    remote = [j for j, walk in walks.items() if _runs_off(walk, j, middle, is_lost[j])]
    return np.isin(np.arange(len(middle)), remote), [walks[j] for j in remote]


def _near_ends(approximation: Approximation, wanted: Array) -> Points:
    """Accurate beside their distance from the anchor, which no remote end inflates."""
    if not wanted.any():
        return approximation.points.take([])
    starts = np.tile(approximation.engine.starts.handiest, (wanted.sum(), 1))
    tasks = approximation.within_limits(Tasks.sums(starts, np.eye(len(wanted))[wanted]))
    tasks.aim[:] = END_ACCURACY
    return approximation.break_ties(tasks, approximation.solve(tasks))


def _walk(approximation: Approximation, j: int, middle: Array, most_strides: int) -> Points:
    """Toward end j from the sum that weighs these sizes alike, until the others settle or a proof fails.

    It is empty if it comes to a standstill, since then the end has been reached.
    """
    walk, x = approximation.points.take([]), approximation.engine.starts.handiest[None]
    idle = 0
    for strides in range(most_strides):
        weights = np.where(np.arange(len(middle)) == j, STRIDE**strides, 1.0) / middle
        point = _proved_well(approximation, Tasks.sums(x, weights[None]), j)
        approximation.check_clock()
        if point is None and len(walk):
            break
        if point is not None and (not len(walk) or _gains_on(walk.values[-1], point)):
            walk, x, idle = Points.join([walk, point]), point.x, 0
        else:
            idle += 1
        if idle > MOST_IDLE or _has_settled(walk, j, middle):
            break
    return walk.take([]) if idle else walk


def _gains_on(before: Array, point: Points) -> bool:
    """Whether the point is better by its own weights. If not, only the solver's error has moved it."""
    return bool(point.weights[0] @ (before - point.values[0]) > UNCERTAINTY * abs(point.excess[0]))


def _proved_well(approximation: Approximation, task: Tasks, j: int) -> Points | None:
    """The task's point, if its bound leaves it no tie, and its neighbours room to be proved as well."""
    judge, others = approximation.engine.judge, np.arange(task.weights.shape[1]) != j
    approximation.sizes = _sizes_at(approximation, task.x)
    task = approximation.within_limits(task)
    if approximation.origin is not None:
        task = approximation.measured(task)
    shares = task.weights[0] * np.fmin(task.ranges[0], approximation.sizes)
    task.aim[:] = min(REAL_GAIN * shares[others].min() / shares.sum(), judge.tol / STRIDE**2)
    point = approximation.solve(task)
    if not point.converged[0] or (approximation.origin is not None and point.error[0] > judge.tol / STRIDE):
        return None
    sizes = _sizes_at(approximation, point.x)
    return point if judge.rules_out_ties(point, point, others, sizes, excuse_rounding=False)[0] else None


def _middle_sizes(approximation: Approximation) -> Array:
    return _sizes_at(approximation, approximation.engine.model.geometry.anchor[None])


def _sizes_at(approximation: Approximation, x: Array) -> Array:
    """Of the objectives at one point, from the anchor alone."""
    model = approximation.engine.model
    unmeasured = Tasks.sums(x, np.ones((1, model.count)))
    return np.asarray(approximation.engine.judge.sizes.comparable(unmeasured, x, model.values(x))[0])


def _steps(walk: Points, j: int, sizes: Array) -> Array:
    """What each stride costs the other objectives."""
    return np.diff(np.delete(walk.values / sizes, j, axis=1).sum(axis=1))


def _has_settled(walk: Points, j: int, sizes: Array) -> bool:
    """It takes two strides to tell, since a fit pauses between one singular value and the next."""
    steps = _steps(walk, j, sizes)
    return bool(len(steps) > 2 and steps.sum() > 0 and steps[-2:].sum() <= STOPPED * steps.sum())


def _runs_off(walk: Points, j: int, sizes: Array, is_lost: bool) -> bool:
    """Toward an end that is known to be far, the steps need not be steady."""
    steps = _steps(walk, j, sizes)
    if len(steps) < 2 or steps.sum() <= STOPPED or _has_settled(walk, j, sizes):
        return False
    return bool(is_lost or steps[-1] >= STEADY * steps[-2] > 0)


def _note(model: Model, text: str, which: Array) -> str:
    names = np.array(model.legend.names)[which].tolist()
    listed = repr(names[0]) if len(names) == 1 else f"each of {' and '.join(map(repr, names))}"
    return f"{text.format(listed)} {ADVICE}"
