"""Solving again on a finer scale, where the limits leave only a speck of the model.

A model whose terms all vanish at its anchor takes its unit from its constraints, however slack they are.
Accuracy is then a share of values that no answer comes near. Only the limits, or the start, tell the scale.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.points import Points
from mocvx.certify.sizes import length_of_change
from mocvx.certify.tolerances import INFLATED, ROUNDING
from mocvx.engine.engine import Engine
from mocvx.engine.lexicographic import MOST_MEASUREMENTS, SHRUNK
from mocvx.model.geometry import probes
from mocvx.model.model import Model

Result = TypeVar("Result")


def on_its_own_scale(
    engine: Engine,
    solve: Callable[[Engine], Result],
    points_of: Callable[[Result], Points],
    limits: Array,
    ranges: Array | float = np.nan,
) -> Result:
    """The result on the scale of its own points and of the limits, once that scale stands still."""
    result = solve(engine)
    if not (engine.model.convex and (np.isfinite(limits).any() or np.isfinite(ranges).any())):
        return result
    for _ in range(MOST_MEASUREMENTS):
        model, points = engine.model, points_of(result)
        length = _length_of(model, points.x[points.converged], limits, ranges, engine.judge.tol)
        if SHRUNK * length >= model.geometry.unit:
            break
        engine = engine.on(model.twin(model.geometry.zoomed(length)))
        result = solve(engine)
    return result


def _length_of(model: Model, x: Array, limits: Array, ranges: Array | float, tol: float) -> float:
    """A unit that holds these points and reaches the nearest limit."""
    geometry = model.geometry
    spread = float(geometry.distance(x).max(initial=0.0))
    if SHRUNK * spread >= geometry.unit:
        return geometry.unit
    at_anchor = np.abs(model.values(geometry.anchor[None])[0])
    sizes = np.fmin(np.maximum(np.abs(limits), at_anchor), ranges)
    sizes[sizes == 0] = np.inf  # which is the same on every scale
    steps = geometry.unit * geometry.metric * probes(model.size)
    if (model.variation(geometry.anchor[None], steps) <= INFLATED * sizes).all():
        return geometry.unit
    to_limits = length_of_change(model, geometry.anchor, sizes)
    # On a finer scale than this, rounding would excuse any error in some objective.
    resolved = length_of_change(model, geometry.anchor, ROUNDING * at_anchor / max(tol, ROUNDING))
    return max(spread, to_limits.min(), resolved.max(initial=0.0, where=resolved < geometry.unit))
