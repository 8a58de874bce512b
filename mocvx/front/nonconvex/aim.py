"""Steering points to chosen places on a front, concave or not, by minimizing maxᵢ (Fᵢ − rᵢ)/sᵢ locally.

This is the weighted Chebyshev scalarization with reference point r. Its minimizer is where the ray r + ts
meets the front, or an edge of the front if the ray misses it. Objective i's lag is (Fᵢ − rᵢ)/sᵢ, and the
merit is the worst lag. Each step solves the paper's subproblem with every objective offset by its lag
behind the worst one, under one Barzilai-Borwein curvature, and is accepted by a nonmonotone Armijo rule.

Starts must be feasible. Nothing is assumed convex but the constraints and the nonsmooth terms.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import EPS, TINY, Array, dots, norms
from mocvx.batch import Batch
from mocvx.engine.engine import Engine
from mocvx.methods.barzilai_borwein import secant_curvature
from mocvx.model.model import Model
from mocvx.solvers import sqp
from mocvx.subproblem.protocol import Direction, Question

# The line search.
MEMORY = 6  # a step must beat the worst of this many; a monotone search crawls along the maximum's creases
SIGMA = 1e-4  # of the promised fall: what a step must deliver, or a run could circle without gain
GAMMA = 0.25  # what a refused step is cut to
MOST_CUTS = 25  # of one step; by then it is lost in the rounding of x

# The curvature.
FIRST_STEP = 0.02  # of the length: short, so that a run feels its own valley before it leaps
FLOOR = 1e-3  # of its natural size: without a floor, a flat stretch would ask for an endless step
SLACK = 4  # times the most that a step can change a lag: an offset this low never binds, and is finite

# When to stop. A promised fall in merit below the subproblem's own accuracy would be chased for ever.
ACCURACY = 1e-14
CONIC_ACCURACY = 1e-9
ROUNDING = 8 * EPS  # of the values, which bounds the accuracy when they are large beside their scales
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
    """The runs that are still going."""

    row: Array  # each one's place among the shots
    x: Array
    values: Array
    jacobian: Array  # without its component along the equality rows
    references: Array
    scales: Array
    recent: Array  # the last few merits, newest first
    length: Array  # the scale of distances: the largest ‖x‖ so far, or the model's own
    curvature: Array
    weights: Array | None = None  # the last subproblem's answer, to start the next from
    prices: Array | None = None

    @property
    def merit(self) -> Array:
        return self.recent[:, 0]


def merit(values: Array, references: Array, scales: Array) -> Array:
    """The worst lag. A reference of +∞ leaves its objective out."""
    with np.errstate(invalid="ignore", over="ignore"):
        lags = ((values - references) / scales).max(axis=-1)
    return np.where(np.isfinite(values).all(axis=-1), lags, np.inf)


def aim(engine: Engine, starts: Array, references: Array, scales: Array, steps: int) -> Shots:
    """Minimize the merit from each feasible start, for at most ``steps`` steps."""
    model = engine.model
    if engine.model.needs_sqp:
        return _by_sqp(engine, starts, references, scales, steps)
    with np.errstate(all="ignore"):  # a step too far gives +∞, and is refused
        shots = Shots(
            x=starts.copy(),
            values=model.values(starts),
            arrived=np.zeros(len(starts), bool),
            steps=np.zeros(len(starts), int),
        )
        runs = _begin(model, shots, references, scales, least_length=engine.starts.length)
        best = runs.merit.copy()
        horizon = LONGEST * runs.length
        runs = runs.take(np.isfinite(best))
        for _ in range(min(steps, engine.settings.max_iter)):
            if not len(runs) or engine.clock.expired:
                break
            direction, promised = _direction(engine, runs)
            going = ~_is_stationary(model, runs, direction, promised) & ~direction.failed
            x, values, moved = _line_search(model, runs, direction, promised, going)
            if moved.any():
                moved &= _advance(model, runs, direction, x, values)
            shots.arrived[runs.row] = ~moved & ~direction.failed
            shots.steps[runs.row] += moved
            _keep_best(shots, best, runs)
            runs = runs.take(moved & (runs.length < horizon[runs.row]))
    return shots


def _by_sqp(engine: Engine, starts: Array, references: Array, scales: Array, steps: int) -> Shots:
    """These starts need not meet the nonconvex constraints. A shot that never does has infinite values."""
    shape = len(starts), engine.model.count
    goals = sqp.Goals(np.broadcast_to(references, shape), np.broadcast_to(scales, shape))
    steps = min(steps, engine.settings.max_iter)
    ends = sqp.minimize(engine.model, starts, goals, steps, engine.starts.length, engine.clock)
    return Shots(ends.x, ends.values, ends.arrived, ends.steps)


def _begin(model: Model, shots: Shots, references: Array, scales: Array, least_length: float) -> _Runs:
    """A run from each shot, with a curvature that makes its first step short."""
    references = np.broadcast_to(references, shots.values.shape)
    scales = np.broadcast_to(scales, shots.values.shape)
    rows = np.arange(len(shots))
    x = shots.x.copy()
    jacobian = _jacobian(model, x)
    length = np.maximum(norms(x), least_length)
    worst = ((shots.values - references) / scales).argmax(axis=1)
    slope = (_slopes(model, jacobian) / scales)[rows, worst]
    merits = merit(shots.values, references, scales)
    return _Runs(
        row=rows,
        x=x,
        values=shots.values.copy(),
        jacobian=jacobian,
        references=references,
        scales=scales,
        recent=np.repeat(merits[:, None], MEMORY, axis=1),
        length=length,
        curvature=np.maximum(slope, FLOOR / length) / (FIRST_STEP * length),
    )


def _direction(engine: Engine, runs: _Runs) -> tuple[Direction, Array]:
    """The subproblem's answer, and the fall in merit that it promises."""
    curvature = runs.curvature[:, None]
    lags = (runs.values - runs.references) / runs.scales - runs.merit[:, None]
    ignored = np.isneginf(lags)

    # An objective left out still has its row, which is made too slack to bind.
    slopes = _slopes(engine.model, runs.jacobian) / runs.scales
    steepest = np.where(ignored, 0.0, slopes).max(axis=1, keepdims=True) + TINY
    scales = runs.scales * np.where(ignored, np.maximum(slopes / steepest, 1.0), 1.0)
    lags = np.maximum(lags, -SLACK * steepest * (slopes * runs.scales / scales + steepest) / curvature)

    question = Question(
        x=runs.x,
        jacobian=runs.jacobian,
        alpha=curvature * scales,
        length=runs.length,
        weights=runs.weights,
        prices=runs.prices,
        offsets=lags * scales,
    )
    direction = engine.route.solve(question)
    runs.weights = direction.multipliers / question.alpha
    runs.prices = direction.prices
    predicted = np.where(ignored, -np.inf, lags + direction.decrease / scales)
    return direction, -predicted.max(axis=1)


def _is_stationary(model: Model, runs: _Runs, direction: Direction, promised: Array) -> Array:
    """Whether the promised fall, or the step itself, is too small to be told from 0."""
    accuracy = CONIC_ACCURACY if model.cone_kinds else ACCURACY
    rounding = ROUNDING * dots(direction.multipliers, np.abs(runs.values) / runs.scales)
    return (promised <= accuracy + rounding) | (norms(direction.d) <= direction.resolution)


def _line_search(
    model: Model, runs: _Runs, direction: Direction, promised: Array, going: Array
) -> tuple[Array, Array, Array]:
    """Armijo's rule for the runs that are going: every run's next x and F, and whether it found a step."""
    x = runs.x.copy()
    values = runs.values.copy()
    found = np.zeros(len(runs), bool)
    ceiling = runs.recent.max(axis=1)
    rows = np.flatnonzero(going)
    for t in GAMMA ** np.arange(MOST_CUTS):
        if not len(rows):
            break
        trial = direction.target[rows] if t == 1 else model.region.clip(x[rows] + t * direction.d[rows])
        trial_values = model.values(trial)
        merits = merit(trial_values, runs.references[rows], runs.scales[rows])
        accepted = merits < ceiling[rows] - SIGMA * t * promised[rows]
        done = rows[accepted]
        x[done] = trial[accepted]
        values[done] = trial_values[accepted]
        found[done] = True
        rows = rows[~accepted]
    return x, values, found


def _advance(model: Model, runs: _Runs, direction: Direction, x: Array, values: Array) -> Array:
    """Move the runs to x, measure the curvature on the way, and tell which of them can go on."""
    jacobian = _jacobian(model, x)
    mix = direction.multipliers / runs.scales
    secant = secant_curvature(s=x - runs.x, y=mix[:, None] @ (jacobian - runs.jacobian))[:, 0]
    runs.length = np.maximum(runs.length, norms(x))
    floor = FLOOR * dots(mix, _slopes(model, jacobian)) / runs.length
    runs.curvature = np.maximum(secant, np.maximum(floor, FLOOR * runs.curvature))
    runs.recent = np.column_stack([merit(values, runs.references, runs.scales), runs.recent[:, :-1]])
    moved = (x != runs.x).any(axis=1)
    runs.x = x
    runs.values = values
    runs.jacobian = jacobian
    return moved & np.isfinite(runs.curvature)


def _keep_best(shots: Shots, best: Array, runs: _Runs) -> None:
    """The search is not monotone, so a run's last point need not be its best."""
    better = runs.merit < best[runs.row]
    rows = runs.row[better]
    shots.x[rows] = runs.x[better]
    shots.values[rows] = runs.values[better]
    best[rows] = runs.merit[better]


def _jacobian(model: Model, x: Array) -> Array:
    _, jacobian = model.smooth(x)
    return model.region.tangent(jacobian)


def _slopes(model: Model, jacobian: Array) -> Array:
    """Roughly how fast each objective can change."""
    return norms(jacobian) + model.g_slopes
