"""Steering points to chosen places on a front, concave or not, by minimizing maxᵢ (Fᵢ − rᵢ)/sᵢ locally.

The minimizer is where the ray r + ts meets the front, or an edge of the front if the ray misses it. Each
step solves the paper's subproblem with every objective offset by its lag behind the worst one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import EPS, TINY, Array, dots, norms
from mocvx.batch import Batch
from mocvx.engine.engine import Engine
from mocvx.methods.barzilai_borwein import secant_curvature
from mocvx.model.model import Model
from mocvx.subproblem.protocol import Direction, Question

MEMORY = 6  # a step must beat the worst of this many; a monotone search crawls along the maximum's creases
FIRST_STEP = 0.02  # of the length: short, so that a run feels its own valley before it leaps
MOST_CUTS = 25  # of one step, each to a quarter
LONGEST = 1e12  # times the first length: a run this far out is not coming back


@dataclass
class Shots(Batch):
    """Where runs ended. None is worse, by its own measure, than its start."""

    x: Array
    values: Array
    arrived: Array  # whether no step could gain any more
    steps: Array


@dataclass
class _Runs(Batch):
    row: Array
    x: Array
    values: Array
    jacobian: Array
    references: Array
    scales: Array
    recent: Array  # the last few merits
    length: Array
    curvature: Array
    weights: Array | None = None
    prices: Array | None = None


def merit(values: Array, references: Array, scales: Array) -> Array:
    """The worst lag. A reference of +∞ leaves its objective out."""
    with np.errstate(invalid="ignore", over="ignore"):
        lags = ((values - references) / scales).max(axis=-1)
    return np.where(np.isfinite(values).all(axis=-1), lags, np.inf)


def aim(engine: Engine, starts: Array, references: Array, scales: Array, steps: int) -> Shots:
    """Minimize the merit from each feasible start, for at most ``steps`` steps."""
    model, count = engine.model, len(starts)
    with np.errstate(all="ignore"):  # a step too far gives +∞, and is refused
        shots = Shots(starts.copy(), model.values(starts), np.zeros(count, bool), np.zeros(count, int))
        references, scales = (np.broadcast_to(part, shots.values.shape) for part in (references, scales))
        best = merit(shots.values, references, scales)
        runs = _begin(engine, shots, references, scales, best)
        accuracy, far = 1e-9 if model.cone_kinds else 1e-14, LONGEST * runs.length
        runs = runs.take(np.isfinite(best))
        for _ in range(min(steps, engine.settings.max_iter)):
            if not len(runs) or engine.clock.expired:
                break
            direction, promised = _direction(engine, runs)
            rounding = 8 * EPS * dots(direction.multipliers, np.abs(runs.values) / runs.scales)
            arrived = (promised <= accuracy + rounding) | (norms(direction.d) <= direction.resolution)
            moved = _step(model, runs, direction, promised, ~arrived & ~direction.failed)
            shots.arrived[runs.row] = ~moved & ~direction.failed
            shots.steps[runs.row] += moved
            better = runs.recent[:, 0] < best[runs.row]
            rows = runs.row[better]
            shots.x[rows], shots.values[rows] = runs.x[better], runs.values[better]
            best[rows] = runs.recent[better, 0]
            runs = runs.take(moved & (runs.length < far[runs.row]))
    return shots


def _begin(engine: Engine, shots: Shots, references: Array, scales: Array, merits: Array) -> _Runs:
    model, x, rows = engine.model, shots.x.copy(), np.arange(len(shots))
    jacobian, length = model.region.tangent(model.smooth(x)[1]), np.maximum(norms(x), engine.starts.length)
    worst = ((shots.values - references) / scales).argmax(axis=1)
    slope = ((norms(jacobian) + model.g_slopes) / scales)[rows, worst]
    curvature = np.maximum(slope, 1e-3 / length) / (FIRST_STEP * length)
    recent = np.repeat(merits[:, None], MEMORY, axis=1)
    return _Runs(rows, x, shots.values.copy(), jacobian, references, scales, recent, length, curvature)


def _direction(engine: Engine, runs: _Runs) -> tuple[Direction, Array]:
    """The subproblem's answer, and the fall in merit that it promises."""
    lags = (runs.values - runs.references) / runs.scales - runs.recent[:, :1]
    ignored = np.isneginf(lags)
    # An objective left out still has its row, which is made too slack to bind.
    slopes = (norms(runs.jacobian) + engine.model.g_slopes) / runs.scales
    reach = np.where(ignored, 0.0, slopes).max(axis=1, keepdims=True) + TINY
    scales = runs.scales * np.where(ignored, np.maximum(slopes / reach, 1.0), 1.0)
    lags = np.maximum(lags, -4 * reach * (slopes * runs.scales / scales + reach) / runs.curvature[:, None])
    question = Question(runs.x, runs.jacobian, runs.curvature[:, None] * scales, runs.length)
    question.weights, question.prices, question.offsets = runs.weights, runs.prices, lags * scales
    direction = engine.route.solve(question)
    runs.weights, runs.prices = direction.multipliers / question.alpha, direction.prices
    return direction, -np.where(ignored, -np.inf, lags + direction.decrease / scales).max(axis=1)


def _step(model: Model, runs: _Runs, direction: Direction, promised: Array, going: Array) -> Array:
    """Move the runs that are going by Armijo's rule, and tell which of them could."""
    x, values, moved = runs.x.copy(), runs.values.copy(), np.zeros(len(runs), bool)
    rows, ceiling = np.flatnonzero(going), runs.recent.max(axis=1)
    for size in 0.25 ** np.arange(MOST_CUTS):
        if not len(rows):
            break
        trial = direction.target[rows] if size == 1 else model.region.clip(x[rows] + size * direction.d[rows])
        found = model.values(trial)
        merits = merit(found, runs.references[rows], runs.scales[rows])
        taken = merits < ceiling[rows] - 1e-4 * size * promised[rows]
        x[rows[taken]], values[rows[taken]], moved[rows[taken]] = trial[taken], found[taken], True
        rows = rows[~taken]
    if not moved.any():
        return moved
    jacobian = model.region.tangent(model.smooth(x)[1])
    mix = direction.multipliers / runs.scales
    secant = secant_curvature(x - runs.x, mix[:, None] @ (jacobian - runs.jacobian))[:, 0]
    runs.length = np.maximum(runs.length, norms(x))
    floor = 1e-3 * dots(mix, norms(jacobian) + model.g_slopes) / runs.length
    runs.curvature = np.maximum(secant, np.maximum(floor, 1e-3 * runs.curvature))
    runs.recent = np.column_stack([merit(values, runs.references, runs.scales), runs.recent[:, :-1]])
    moved &= (x != runs.x).any(axis=1) & np.isfinite(runs.curvature)
    runs.x, runs.values, runs.jacobian = x, values, jacobian
    return moved
