"""Minimizing the worst lag maxᵢ (Fᵢ − rᵢ)/sᵢ locally, from many starts at once, feasible or not.

repeat:  linearize;  solve the subproblem for d;  stop if it promises nothing;  step along d
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import TINY, Array, all_finite, dots, norms
from mocvx.batch import Batch
from mocvx.clock import Clock
from mocvx.model.model import Model
from mocvx.solvers.sqp.linearization import Linearization, hessians, linearize
from mocvx.solvers.sqp.merit import INSIDE, Goals, Merit
from mocvx.solvers.sqp.subproblem import Standing, Subproblem

# The trust region, in widths.
FIRST_RADIUS = 0.05  # short, so that a run feels its own valley before it leaps
LEAST_RADIUS = 1e-3  # shorter steps are left to the line search, so that a small promise means a small slope
LARGEST_RADIUS = 2.0
GROWTH = 4.0
# Of the last criticality, added to the metric. An inexact step would drift along whatever costs nothing.
DAMPING = 0.05

# The penalty on a breach, beside a slope of order 1. It grows where a run comes to rest outside the set.
FIRST_PENALTY = 1e2
LARGEST_PENALTY = 1e6

# A run ends after so many steps that are cut very short or promise almost nothing, unless its promise halves.
MOST_IDLE = 8
CREEPING = 1e-7
OUT_OF_SIGHT = 1e13  # times the first length


@dataclass
class Ends(Batch):
    """The best feasible point of each run. A run that found none has its start, and infinite values."""

    x: Array
    values: Array
    criticality: Array
    arrived: Array  # whether no step from the point could gain any more
    steps: Array
    weights: Array
    multipliers: Array  # in the region's order


@dataclass
class _Runs(Batch):
    row: Array  # each one's place among the starts
    x: Array
    radius: Array
    damping: Array
    penalty: Array
    price: Array  # of a breach, in the merit
    multipliers: Array
    was_active: Array
    least_promise: Array
    idle: Array


def minimize(model: Model, starts: Array, goals: Goals, steps: int, length: float, clock: Clock) -> Ends:
    """The starts must meet whatever a conic form holds. ``length`` is the scale of distances."""
    ends = _no_ends(model, starts)
    if not len(starts):
        return ends
    runs = _begin(model, starts, goals)
    for k in range(steps + 1):
        if not len(runs) or (k and clock.expired):
            break
        here, own = linearize(model, runs.x, length), goals.take(runs.row)
        subproblem = Subproblem(model, here, _standing(model, here, own, runs), clock)
        merit = Merit(subproblem, subproblem.solve(np.arange(len(runs))), own, runs.price)
        is_best = _keep_the_best(model, ends, runs, merit)
        if k == steps:
            break
        is_stuck_outside = merit.is_stationary & ~merit.is_inside & (runs.penalty < LARGEST_PENALTY)
        runs.penalty[is_stuck_outside] *= FIRST_PENALTY
        moved = _advance(runs, merit)
        ends.steps[runs.row] += moved
        ends.arrived[runs.row] |= is_best & ~moved & np.isfinite(merit.step.error)
        is_hopeful = (runs.idle < MOST_IDLE) & (norms(runs.x) < OUT_OF_SIGHT * length)
        runs = runs.take((moved | is_stuck_outside) & is_hopeful)
    return ends


def _no_ends(model: Model, starts: Array) -> Ends:
    count = len(starts)
    return Ends(
        x=starts.copy(),
        values=np.full((count, model.count), np.inf),
        criticality=np.full(count, np.inf),
        arrived=np.zeros(count, bool),
        steps=np.zeros(count, int),
        weights=np.full((count, model.count), 1 / model.count),
        multipliers=np.full((count, model.region.multiplier_size), np.nan),
    )


def _begin(model: Model, starts: Array, goals: Goals) -> _Runs:
    """The first curvature is that of the objectives that lag about the most."""
    count, rows = len(starts), model.rows
    values = rows.values(starts).objectives
    lags = goals.lags(values)
    is_worst = np.isfinite(lags) & (lags >= lags.max(axis=1, keepdims=True) - FIRST_RADIUS)
    shares = is_worst / np.maximum(is_worst.sum(axis=1, keepdims=True), 1)
    multipliers = np.zeros((count, rows.pieces.stop))
    multipliers[:, rows.objectives] = shares / goals.scales
    runs = _Runs(
        row=np.arange(count),
        x=starts.copy(),
        radius=np.full(count, FIRST_RADIUS),
        damping=np.full(count, DAMPING),
        penalty=np.full(count, FIRST_PENALTY),
        price=np.zeros(count),
        multipliers=multipliers,
        was_active=np.zeros((count, rows.pieces.stop + model.size), bool),
        least_promise=np.full(count, np.inf),
        idle=np.zeros(count, int),
    )
    return runs.take(all_finite(values))


def _standing(model: Model, here: Linearization, goals: Goals, runs: _Runs) -> Standing:
    objectives = model.rows.objectives
    values, slopes = here.values[:, objectives], here.steepness[:, objectives]
    if not model.rows.is_whole:
        slopes = slopes + model.g_slopes * here.widths.max(axis=1, keepdims=True)
    return Standing(
        lags=goals.lags(values) - goals.worst_lag(values)[:, None],
        scales=goals.scales,
        unit=np.maximum(dots(runs.multipliers[:, objectives], slopes), 1.0),
        radius=runs.radius,
        damping=runs.damping,
        penalty=runs.penalty,
        hessian=hessians(model, here, runs.multipliers),
        was_active=runs.was_active,
    )


def _keep_the_best(model: Model, ends: Ends, runs: _Runs, merit: Merit) -> Array:
    """Note the points that are feasible and the best so far, and tell which they are."""
    rows, step = model.rows, merit.step
    before = merit.goals.worst_lag(ends.values[runs.row])
    # A point may owe a hair of its lag to a breach within the tolerance, and must not win by that.
    allowance = np.where(
        merit.is_stationary & np.isfinite(step.error), merit.price * INSIDE + merit.rounding, 0.0
    )
    is_best = merit.is_inside & (merit.lag <= before + allowance)

    multipliers = np.hstack([step.on_bounds, rows.netted(step.multipliers[:, rows.constraints])])
    if not rows.is_whole:
        step.on_the_convex[:, : model.size] += step.on_bounds
        multipliers = np.hstack([step.on_the_convex, multipliers[:, model.size :]])
    weights = step.multipliers[:, rows.objectives] * np.isfinite(merit.goals.references)
    total = weights.sum(axis=1, keepdims=True) + TINY
    found = Ends(
        x=runs.x,
        values=merit.subproblem.here.values[:, rows.objectives],
        criticality=merit.criticality,
        arrived=np.zeros(len(runs), bool),
        steps=ends.steps[runs.row],
        weights=weights / total,
        multipliers=multipliers / total,
    )
    ends.put(runs.row[is_best], found.take(is_best))
    return is_best


def _advance(runs: _Runs, merit: Merit) -> Array:
    """Step the runs that are not stationary, adjust their radii, and tell which runs moved."""
    step, going = merit.step, np.flatnonzero(~merit.is_stationary)
    x, cuts = runs.x.copy(), np.zeros(len(runs))
    if len(going):
        x[going], cuts[going] = merit.line_search(going)
    moved = (cuts > 0) & (x != runs.x).any(axis=1)
    taken = cuts * np.abs(step.d).max(axis=1)
    radius = np.where(cuts == 1, np.maximum(runs.radius, GROWTH * taken), 2 * taken)
    is_gaining = merit.promised < runs.least_promise / 2

    runs.damping = DAMPING * np.fmin(merit.criticality, 1.0)
    runs.x = np.where(moved[:, None], x, runs.x)
    runs.radius = np.where(moved, np.clip(radius, LEAST_RADIUS, LARGEST_RADIUS), runs.radius)
    runs.multipliers, runs.was_active, runs.price = step.multipliers, step.is_active, merit.price
    is_creeping = ((cuts < 1) & (taken < 2 * LEAST_RADIUS)) | (merit.promised < CREEPING)
    runs.idle = np.where(is_gaining, 0, runs.idle + is_creeping)
    runs.least_promise = np.where(is_gaining, merit.promised, runs.least_promise)
    return moved
