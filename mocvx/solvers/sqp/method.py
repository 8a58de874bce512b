"""Minimizing the worst lag maxᵢ (Fᵢ − rᵢ)/sᵢ locally, from many starts at once, feasible or not.

    repeat:  linearize;  solve the subproblem for d;  stop if it promises nothing;  step along d

A step must lower the merit, which is the worst lag plus a multiple of the worst breach. A full step along a
curved constraint leaves it, and can fail that test however good it is. So a refused step is first bent back
by a second-order correction, and then cut.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import EPS, TINY, Array, dots, norms
from mocvx.batch import Batch
from mocvx.certify.tolerances import FEASIBLE
from mocvx.clock import Clock
from mocvx.model.model import Model
from mocvx.solvers.sqp.linearization import Linearization, hessians, linearize
from mocvx.solvers.sqp.subproblem import Standing, Step, Subproblem, distances

# The trust region, in widths.
FIRST_RADIUS = 0.05  # short, so that a run feels its own valley before it leaps
LEAST_RADIUS = 1e-3  # shorter steps are left to the line search, so that a small promise means a small slope
LARGEST_RADIUS = 2.0
GROWTH = 4.0

# The line search.
SIGMA = 1e-4  # of the promised fall: what a step must deliver
CUTS = 0.25 ** np.arange(13)  # all are tried at once, and the longest that passes is taken

# The penalty on a breach, beside a slope of order 1. It grows where a run comes to rest outside the set.
FIRST_PENALTY = 1e2
LARGEST_PENALTY = 1e6
LEAST_PRICE = 1e-2  # the same in the merit, where twice the multipliers is enough

# When to stop.
INSIDE = FEASIBLE / 100  # in widths
ACCURACY = 1e-11  # of a promised fall
ROUNDING = 16 * EPS  # of the values, which bounds the accuracy when they are large beside their scales
SNAP = 1e-10  # in widths: an interior-point step ends this near a bound or a kink, and is put on it
OUT_OF_SIGHT = 1e13  # times the first length


@dataclass
class Goals(Batch):
    references: Array  # +∞ leaves an objective out. With all left out, a run only seeks a feasible point
    scales: Array

    def worst_lag(self, values: Array) -> Array:
        lags = ((values - self.references) / self.scales).max(axis=-1)
        return np.where(np.isfinite(values).all(axis=-1), np.where(np.isneginf(lags), 0.0, lags), np.inf)


@dataclass
class Ends(Batch):
    """The best feasible point of each run. A run that found none has its start, and infinite values."""

    x: Array
    values: Array
    criticality: Array  # the fall that is still promised over a width; ∞ if the run went on from the point
    arrived: Array
    steps: Array
    weights: Array
    multipliers: Array  # in the region's order


@dataclass
class _Runs(Batch):
    row: Array
    x: Array
    radius: Array
    penalty: Array
    price: Array  # of a breach, in the merit
    multipliers: Array
    was_active: Array


def minimize(model: Model, starts: Array, goals: Goals, steps: int, length: float, clock: Clock) -> Ends:
    """The starts must meet whatever a conic form holds. ``length`` is the scale of distances."""
    count, least_width = len(starts), length / np.sqrt(model.size)
    ends = Ends(
        x=starts.copy(),
        values=np.full((count, model.count), np.inf),
        criticality=np.full(count, np.inf),
        arrived=np.zeros(count, bool),
        steps=np.zeros(count, int),
        weights=np.full((count, model.count), 1 / model.count),
        multipliers=np.full((count, model.region.multiplier_size), np.nan),
    )
    if not count:
        return ends
    runs = _begin(model, starts, goals)
    for k in range(steps + 1):
        if not len(runs) or (k and clock.expired):
            break
        here, own = linearize(model, runs.x, least_width), goals.take(runs.row)
        subproblem = Subproblem(model, here, _standing(model, here, own, runs), clock)
        step = subproblem.solve(np.arange(len(runs)))
        merit = _Merit(model, subproblem, own, runs, step)
        is_kept = _keep(model, ends, runs, here, merit, step)
        going = ~merit.is_stationary | (~merit.is_inside & (runs.penalty < LARGEST_PENALTY))
        if k == steps:
            break

        runs.penalty[merit.is_stationary] *= FIRST_PENALTY
        runs.multipliers, runs.was_active, runs.price = step.multipliers, step.is_active, merit.price
        moved = _move(model, subproblem, merit, runs, step, np.flatnonzero(going & ~merit.is_stationary))
        ends.steps[runs.row] += moved
        ends.arrived[runs.row] |= is_kept & ~moved & np.isfinite(step.error)
        runs = runs.take((moved | (going & merit.is_stationary)) & (norms(runs.x) < OUT_OF_SIGHT * length))
    return ends


def _begin(model: Model, starts: Array, goals: Goals) -> _Runs:
    count, rows = len(starts), model.rows
    values = rows.values(starts).objectives
    lags = (values - goals.references) / goals.scales
    multipliers = np.zeros((count, rows.pieces.stop))
    is_worst = np.isfinite(lags) & (lags >= lags.max(axis=1, keepdims=True) - FIRST_RADIUS)
    multipliers[:, rows.objectives] = is_worst / (
        goals.scales * np.maximum(is_worst.sum(axis=1, keepdims=True), 1)
    )
    runs = _Runs(
        row=np.arange(count),
        x=starts.copy(),
        radius=np.full(count, FIRST_RADIUS),
        penalty=np.full(count, FIRST_PENALTY),
        price=np.zeros(count),
        multipliers=multipliers,
        was_active=np.zeros((count, rows.pieces.stop + model.size), bool),
    )
    return runs.take(np.isfinite(values).all(axis=1))


def _standing(model: Model, here: Linearization, goals: Goals, runs: _Runs) -> Standing:
    objectives = model.rows.objectives
    values = here.values[:, objectives]
    slopes = here.steepness[:, objectives] + (
        0.0 if model.rows.is_whole else model.g_slopes * here.widths.max(axis=1, keepdims=True)
    )
    return Standing(
        lags=(values - goals.references) / goals.scales - goals.worst_lag(values)[:, None],
        scales=goals.scales,
        unit=np.maximum(dots(runs.multipliers[:, objectives], slopes), 1.0),
        radius=runs.radius,
        penalty=runs.penalty,
        hessian=hessians(model, here, runs.multipliers),
        was_active=runs.was_active,
    )


class _Merit:
    """Each run's merit at its point, and what its step promises."""

    def __init__(self, model: Model, subproblem: Subproblem, goals: Goals, runs: _Runs, step: Step) -> None:
        self.model, self.here, self.goals = model, subproblem.here, goals
        values, unit = self.here.values, subproblem.standing.unit
        self.lag = goals.worst_lag(values[:, model.rows.objectives])
        breach = distances(model, self.here, values[:, model.rows.constraints])
        self.price = np.maximum.reduce([2 * step.pressure, runs.price / 2, LEAST_PRICE * unit])
        self.now = self.lag + self.price * breach
        self.promised = step.fall + self.price * (breach - step.breach)
        sizes = dots(step.multipliers, np.abs(values) + self.here.steepness)
        self.noise = ROUNDING * sizes + np.where(np.isfinite(step.error), step.error, np.inf)
        self.is_inside = breach <= INSIDE
        can_mend = ~self.is_inside & (step.breach < breach / 2)
        self.is_stationary = (self.promised <= ACCURACY + self.noise) & ~can_mend

    def accepts(self, runs: Array, x: Array, cuts: Array) -> Array:
        """For points of shape (cuts, runs, n)."""
        values = self.model.rows.values(x.reshape(-1, x.shape[2]))
        lags = self.goals.take(runs).worst_lag(values.objectives.reshape(*x.shape[:2], -1))
        breaches = distances(self.model, self.here.take(runs), values.constraints.reshape(*x.shape[:2], -1))
        merits = lags + self.price[runs] * breaches
        wanted = self.now[runs] - SIGMA * cuts[:, None] * self.promised[runs]
        # Near the end the merit is all rounding, and only a full step may then mend a breach.
        return np.asarray(
            merits <= wanted + (cuts[:, None] == 1) * (self.noise[runs] + ACCURACY) * ~self.is_inside[runs]
        )


def _keep(model: Model, ends: Ends, runs: _Runs, here: Linearization, merit: _Merit, step: Step) -> Array:
    """Note the points that are feasible and the best so far, and tell which they are."""
    rows = model.rows
    before = merit.goals.worst_lag(ends.values[runs.row])
    # A point may owe a hair of its lag to a breach within the tolerance, and must not outrank the end for that.
    allowance = merit.is_stationary * (merit.price * INSIDE + merit.noise)
    is_kept = merit.is_inside & (merit.lag <= before + allowance)
    total = step.multipliers[:, rows.objectives].sum(axis=1, keepdims=True) + TINY
    multipliers = np.hstack([step.on_bounds, rows.netted(step.multipliers[:, rows.constraints])])
    if not rows.is_whole:
        step.on_the_convex[:, : model.size] += step.on_bounds
        multipliers = np.hstack([step.on_the_convex, multipliers[:, model.size :]])
    found = Ends(
        x=runs.x,
        values=here.values[:, rows.objectives],
        criticality=np.where(np.isfinite(step.error), np.maximum(merit.promised - merit.noise, 0), np.inf)
        / runs.radius,
        arrived=np.zeros(len(runs), bool),
        steps=ends.steps[runs.row],
        weights=step.multipliers[:, rows.objectives] / total,
        multipliers=multipliers / total,
    )
    ends.put(runs.row[is_kept], found.take(is_kept))
    return is_kept


def _move(
    model: Model, subproblem: Subproblem, merit: _Merit, runs: _Runs, step: Step, chosen: Array
) -> Array:
    """Step the chosen runs, adjust their radii, and tell which runs moved."""
    moved = np.zeros(len(runs), bool)
    if not len(chosen):
        return moved
    here, d = subproblem.here, step.d[chosen]
    x = _placed(model, here.take(chosen), d)
    cuts = merit.accepts(chosen, x[None], CUTS[:1])[0] * 1.0
    refused = np.flatnonzero(cuts == 0)
    if len(refused):
        again = chosen[refused]
        corrected = subproblem.solve(again, subproblem.bends(again, step.take(again), x[refused]))
        bend = corrected.d - d[refused]
        bend *= (np.isfinite(corrected.error) & (norms(bend) <= norms(d[refused])))[:, None]
        trials = _placed(
            model, here.take(again), CUTS[:, None, None] * d[refused] + CUTS[:, None, None] ** 2 * bend
        )
        accepted = merit.accepts(again, trials, CUTS)
        x[refused] = trials[accepted.argmax(axis=0), np.arange(len(again))]
        cuts[refused] = CUTS[accepted.argmax(axis=0)] * accepted.any(axis=0)

    moved[chosen] = (cuts > 0) & (x != runs.x[chosen]).any(axis=1)
    taken = cuts * np.abs(d).max(axis=1)
    radius = np.where(cuts == 1, np.maximum(runs.radius[chosen], GROWTH * taken), 2 * taken)
    runs.radius = runs.radius.copy()
    runs.radius[chosen] = np.clip(radius, LEAST_RADIUS, LARGEST_RADIUS)
    runs.x = runs.x.copy()
    runs.x[chosen] = x
    return moved


def _placed(model: Model, here: Linearization, d: Array) -> Array:
    x, region = here.x + d * here.widths, model.region
    kinks = () if model.penalties is None else model.penalties.centres
    for mark in (model.coordinates.origin, *kinks, region.lower, region.upper):
        x = np.where(np.abs(x - mark) <= SNAP * here.widths, mark, x)
    return region.clip(x)
