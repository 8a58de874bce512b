"""A convex front whose points are even in the objectives' logarithms, as an L-curve is drawn."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import EPS, TINY, Array, norms
from mocvx.certify.points import Halt, Points
from mocvx.certify.sizes import rounding
from mocvx.certify.tasks import Tasks
from mocvx.front.approximation import Approximation
from mocvx.front.axes import STOPPED, ZERO, LogAxes, axes_through, changes_left, signs_of
from mocvx.front.convex.curve import Marks
from mocvx.front.convex.ends import first_minimizers, settle_ends
from mocvx.front.convex.sandwich import prune
from mocvx.front.sampling import farthest

STRIDE = 30.0  # of an objective's weight, from one point toward its end to the next
MOST_STRIDES = 16  # by then the other weights are lost in rounding
WIDE = 100.0  # times its least size: an objective with such a range needs its ends found again
# For three or more objectives.
MOST_ROUNDS = 6
SPARE = 2  # times the points asked for are found, to pick from
CANDIDATES_PER_POINT = 10

ROUGH_ENDS = "The ends are accurate beside the objectives' ranges, but not their own values."


def follow_down(approximation: Approximation) -> Points:
    """Give the approximation its axes, and make its ends accurate on them. Returns the points on the way."""
    model, ends = approximation.engine.model, approximation.points
    varies = approximation.varies  # the others' values are noise, of either sign, and get no say
    signs, ranges = signs_of(model.legend, ends.values * varies), approximation.sizes
    noise = rounding(model, ends.x).min(axis=0)
    # At its best an objective has a bound, which tells a tiny value from 0.
    is_zero = np.where(
        signs > 0, approximation.ideal <= noise, np.abs(ends.values).min(axis=0) <= ZERO * ranges
    )
    is_zero &= (signs != 0) & (approximation.least_weights.diagonal() == 0)
    approximation.axes = LogAxes(signs, np.where(varies, is_zero * EPS * ranges, ranges))
    passed = Points.join(
        [
            ends.take([]),
            *(_toward_the_end(approximation, j, is_zero[j]) for j in np.flatnonzero(varies).tolist()),
        ]
    )
    every = Points.join([ends, passed])
    axes = axes_through(model.legend, every.values * varies, every.weights, is_zero)
    approximation.axes = LogAxes(axes.signs, np.where(varies, axes.floors, ranges))
    is_wide = (ranges > WIDE * approximation.axes.sizes(ends.values).min(axis=0)).any()
    if is_wide and not approximation.note:  # which tells of a remote end, that would only move farther off
        _sharpen_the_ends(approximation)
    return passed


def _sharpen_the_ends(approximation: Approximation) -> None:
    """An ill-posed end may not allow it. The ends that were proved in the ranges then stand, with a note."""
    ends, finer = approximation.points, approximation.on(approximation.engine)
    best = ends.take(ends.values.argmin(axis=0))
    try:
        is_one_point = settle_ends(finer, first_minimizers(finer, best.x), best.x) is not None
    except Halt:
        approximation.check_clock()
        approximation.note = ROUGH_ENDS
        return
    if not is_one_point:
        # An end that drifts far along its tie is left there, since the rounding there excuses it.
        sharper, noise = finer.points.copy(), rounding(finer.engine.model, finer.points.x)
        has_drifted = (best.values < sharper.values + noise).all(axis=1)
        has_drifted &= (sharper.values - best.values > approximation.sizes).any(axis=1)
        if has_drifted.any():
            sharper.put(has_drifted, best.take(has_drifted))
            finer.take_as_ends(sharper)
        approximation.become(finer)


def _toward_the_end(approximation: Approximation, j: int, is_zero: bool) -> Points:
    """Weighted sums that favour objective j ever more, until they come no nearer to its end."""
    ends, ranges = approximation.points, approximation.sizes
    found, x, weights = ends.take([]), ends.x.mean(axis=0), 1 / ranges
    for _ in range(MOST_STRIDES):
        approximation.check_clock()
        weights[j] *= STRIDE if len(found) else np.sqrt(STRIDE)
        task = approximation.within_limits(Tasks.sums(x[None], weights[None]))
        point = approximation.solve(approximation.measured(task))
        if not point.converged[0]:
            break
        found, x = Points.join([found, point]), point.x[0]
        best = ends.values[:, j].min()
        has_stopped = changes_left(j, np.vstack([ends.values, point.values]), ranges)[-1] <= STOPPED
        if has_stopped and (is_zero or point.values[0, j] - best <= STOPPED * abs(best)):
            break
    return found


class LogCurve:
    """Between neighbours, the chord on the logarithmic axes, along which the weights change geometrically."""

    def __init__(self, points: Points, axes: LogAxes) -> None:
        places = axes(points.values)
        self._spans = np.ptp(places, axis=0) + TINY
        along = (places / self._spans) @ [1.0, -1.0]
        first, last = along[places.argmin(axis=0)]
        inside = np.flatnonzero((first <= along) & (along <= last))
        order = inside[np.argsort(along[inside], kind="stable")]
        self.points, self._axes, self._places = points.take(order), axes, places[order]
        self.arc = np.append(0.0, np.cumsum(norms(np.diff(self._places, axis=0) / self._spans)))

    def at(self, lengths: Array) -> Marks:
        parameters = np.interp(lengths, self.arc, np.arange(len(self.arc)))
        left = np.minimum(parameters.astype(int), len(self.arc) - 2)
        share = (parameters - left)[:, None]
        chords = self._places[left + 1] - self._places[left]
        values = self._axes.inverse(self._places[left] + share * chords)

        # Beside an end or a flat stretch the neighbours' weights say nothing, so take the chord's normal.
        before, after = self.points.weights[left], self.points.weights[left + 1]
        normals = (np.abs(chords[:, ::-1]) + TINY) / self._axes.sizes(values)
        are_known = ((before > 0) & (after > 0)).all(axis=1, keepdims=True)
        weights = np.where(are_known, before ** (1 - share) * after**share, normals)
        weights /= weights.sum(axis=1, keepdims=True)

        leading = np.abs(chords / self._spans).argmax(axis=1)
        own = np.arange(len(left)), leading
        start, stop = self.points.values[left][own], self.points.values[left + 1][own]
        return Marks(
            left, np.clip((values[own] - start) / (stop - start + TINY), 0, 1), values, weights, leading
        )


def scatter_in_logarithms(
    approximation: Approximation, passed: Points, count: int, rng: np.random.Generator
) -> None:
    """Three or more objectives: sums aimed at the emptiest places on the axes, and an even pick of them."""
    axes, ends = approximation.axes, approximation.points
    assert axes is not None
    approximation.add(passed, passed.x)
    for _ in range(MOST_ROUNDS):
        prune(approximation)
        known = approximation.points
        if len(known) >= SPARE * count:
            break
        approximation.check_clock()
        tasks = _at_the_emptiest(approximation, axes, min(2 * len(known), SPARE * count - len(known)), rng)
        approximation.add(approximation.solve(tasks), tasks.x)
    prune(approximation)
    known = approximation.points
    places = axes(known.values)
    is_end = (known.values[:, None] == ends.values).all(axis=2).any(axis=1)
    approximation.points = known.take(even_pick(places, is_end | ~known.converged, count))


def even_pick(places: Array, is_kept: Array, count: int) -> list[int]:
    """Those that must be kept, and the farthest of the others, each axis in units of its span."""
    places = places / (np.ptp(places, axis=0) + TINY)
    kept = np.flatnonzero(is_kept).tolist() or [0]
    return sorted(kept + farthest(places, places[kept], min(count, len(places)) - len(kept)))


def _at_the_emptiest(
    approximation: Approximation, axes: LogAxes, count: int, rng: np.random.Generator
) -> Tasks:
    """Blends of the known points: of their places, and of the logarithms of their weights."""
    known = approximation.points
    places = axes(known.values)
    spans = np.ptp(places, axis=0) + TINY
    members = rng.integers(len(known), size=(CANDIDATES_PER_POINT * count, places.shape[1]))
    shares = rng.dirichlet(np.full(places.shape[1], 0.5), len(members))[:, None]
    chosen = farthest((shares @ places[members])[:, 0] / spans, places / spans, count)
    members, shares = members[chosen], shares[chosen]

    on_the_axes = known.weights * axes.sizes(known.values)
    least = STOPPED * on_the_axes.max(axis=1, keepdims=True) / axes.sizes(known.values)
    weights = np.exp((shares @ np.log(np.maximum(known.weights, least))[members])[:, 0])
    x = approximation.engine.model.region.clip((shares @ known.x[members])[:, 0])
    return approximation.measured(
        approximation.within_limits(Tasks.sums(x, weights)),
        expected=axes.inverse((shares @ places[members])[:, 0]),
    )
