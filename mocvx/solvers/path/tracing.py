"""Which models have a path, what it will cost, and tracing it: first to its top, and then down."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.clock import Clock
from mocvx.model.model import Model
from mocvx.solvers.path.basis import PathLost
from mocvx.solvers.path.conditions import Conditions
from mocvx.solvers.path.following import STEP_NANOSECONDS, Follower
from mocvx.solvers.path.ladders import Ladders, Rungs
from mocvx.solvers.path.path import Path
from mocvx.solvers.path.walk import STILL

TOPS = (1e2, 1e5, 1e8)  # values of λ, tried in turn until one is above the first corner
UNEVEN = 0.01  # the start's kinks differ in strength by this share, so that its corners are not degenerate


def why_no_path(model: Model) -> str | None:
    if model.count != 2:
        return "there is one objective" if model.count == 1 else f"there are {model.count} objectives"
    if model.plq is None:
        return model.why_no_plq
    return None if model.is_piecewise_linear.any() else "both objectives are curved"


def estimated_nanoseconds(model: Model) -> float:
    """A coordinate without bounds is freed once or twice. Few of those with bounds ever are."""
    assert model.plq is not None
    region, rows = model.region, len(model.plq.wide)
    bounded = int((np.isfinite(region.lower) | np.isfinite(region.upper)).sum())
    leave_their_bounds = min(bounded, 2 * int(bounded**0.5) + rows)
    rank = rows + sum(objective.quadratic.rank_bound for objective in model.objectives)
    free = min(model.plq.width - bounded + leave_their_bounds, rank)
    steps = 1.5 * free + 3 * rows
    basis = free + min(free, rows)
    return steps * (STEP_NANOSECONDS + basis**2)


def trace(model: Model, clock: Clock, budget: float = np.inf) -> Path:
    """Raises ``PathLost``, also once its estimated nanoseconds pass the budget."""
    assert model.plq is not None
    conditions = Conditions(model, model.plq)
    follower = Follower(conditions, clock, budget)
    height = TOPS[0] * conditions.concentration
    ladders, numbers = _first_rungs(follower, height)
    for top in TOPS:
        lower, height = height, top * conditions.concentration
        if height > lower:
            numbers = follower.follow(ladders.between(height, lower), numbers, 1.0, height)[-1].last_rungs
        slopes = _slopes_at_the_top(follower, ladders.at(numbers))
        if slopes is not None:
            return Path(conditions, follower.follow(ladders, numbers, t=height, height=1.0), slopes)
    raise PathLost("it has no end")


def _first_rungs(follower: Follower, height: float) -> tuple[Ladders, Array]:
    """At this λ, by a homotopy. Kinks that are strong enough make the start the solution, and then fade."""
    conditions = follower.conditions
    ladders, numbers, is_false = conditions.start()
    at_height = ladders.between(height, height)
    rungs = at_height.at(numbers)
    shortfall = -follower.slacks(rungs, rungs.fixed[:1], np.zeros(1))[0]
    strengths = np.zeros(len(numbers))
    for kind in (conditions.is_row, ~conditions.is_row):
        strengths[kind] = 2 * shortfall[kind].max(initial=0.0) + conditions.unit
    strengths *= 1 + UNEVEN * np.random.default_rng(0).random(len(numbers))
    reached = follower.follow(at_height.widened(numbers, strengths), numbers, 1.0, height)[-1].last_rungs
    return ladders.without(np.where(is_false, numbers, -1), reached)


def _slopes_at_the_top(follower: Follower, rungs: Rungs) -> Array | None:
    """The values' slopes in λ, if these rungs hold for ever: no slack closes, and z stands still."""
    conditions = follower.conditions
    slopes = follower.solution(rungs)[1]
    rates = conditions.signs * (conditions.times(slopes[None])[0] + rungs.ladders.c[1])
    rates[rungs.free] = slopes[rungs.free]
    closing_below = (rungs.low[1] - rates).max(initial=0.0, where=np.isfinite(rungs.low[0]))
    closing_above = (rates - rungs.high[1]).max(initial=0.0, where=np.isfinite(rungs.high[0]))
    drift = np.abs(slopes[~conditions.is_row]).max()
    noise = STILL * max(conditions.unit, np.abs(slopes).max())
    return slopes if max(closing_below, closing_above, drift) <= noise else None
