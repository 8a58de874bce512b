"""The length that sizes a run's first steps and random starts. No status rests on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import TINY, Array, norms
from mocvx.certify.tolerances import ROUNDING
from mocvx.model.geometry import TRIAL_LENGTHS
from mocvx.model.model import Model, Objective

CONIC_ZERO = 1e-4  # a conic solver's projection of the origin onto a cone's tip is no nearer than this


class Fall(NamedTuple):
    direction: Array
    distance: float


def typical_length(model: Model, x: Array) -> float:
    """From the feasible point nearest the origin. A run's length grows with its ‖x‖, so this errs low."""
    region, size = model.region, float(norms(x))
    if size < CONIC_ZERO and model.cone_kinds and not region.violation(0 * x[None])[0]:
        size = 0.0
    downhill = max(fall.distance for fall in falls_downhill(model, x))
    length = max(size, min(downhill, float(norms(region.upper - region.lower))))
    return length or _distance_to_marks(model)


def falls_downhill(model: Model, x: Array) -> list[Fall]:
    """How far each f falls along its gradient before it has a minimum: 0 if it has none."""
    return [_fall(model, objective, x) for objective in model.objectives]


def _fall(model: Model, objective: Objective, x: Array) -> Fall:
    tape = objective.tape
    # A user's function is not called where they did not ask, and a nonconvex one says little from afar.
    if objective.is_linear or (tape is not None and (tape.has_user_function or not objective.convex)):
        return Fall(np.zeros(model.size), 0.0)
    gradient, moved = np.empty((2, 1, model.size))
    objective.quadratic.gradient(x[None], out=gradient)
    along = model.region.tangent(gradient if tape is None else gradient + tape.value_and_gradient(x[None])[1])
    unit = along / (norms(along) + TINY)
    if tape is None:
        objective.quadratic.gradient(x + unit, out=moved)
        change = norms(moved - gradient)[0]
        is_curved = change > ROUNDING * objective.quadratic.hessian_diagonal @ unit[0] ** 2 and change > 0
        return Fall(-unit[0], float(norms(along)[0] / change) if is_curved else 0.0)
    trials = x - TRIAL_LENGTHS[:, None] * unit
    values = tape.value(trials) + objective.quadratic.value(trials)
    best = int(values.argmin())
    return Fall(-unit[0], float(TRIAL_LENGTHS[best]) if values[best] < min(values[0], values[-1]) else 0.0)


def _distance_to_marks(model: Model) -> float:
    """Nothing smooth has a minimum nearby, so look at where the constraints and the kinks lie."""
    region = model.region
    marks = [region.lower, region.upper, region.rows.offset]
    if model.penalties is not None:
        marks += [model.penalties.centres.ravel()]
    else:
        marks += [block.b for block in (*model.g_blocks, model.constraint_block) if block is not None]
    found = np.abs(np.concatenate(marks))
    found = found[np.isfinite(found) & (found > 0)]
    return min(1.0, float(np.median(found))) if len(found) else 1.0
