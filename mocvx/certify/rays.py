"""Unboundedness: following a proposed ray with the model's own oracles.

A solver's ray misses the constraints by a small angle, which must be forgiven. So the gain along it counts
only beyond whatever that breach could buy.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array, norms, weighted
from mocvx.certify.feasibility import breach, is_feasible
from mocvx.certify.sizes import change_within, rounding
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import CORNER, HORIZON, RAY_ANGLE, RAY_STATIONS, STEADY_FALL
from mocvx.model.model import Model


def improves_without_end(model: Model, task: Tasks, ray: Array) -> bool:
    """For one task in a convex model: the ray stays feasible and within the limits, and its gain goes on."""
    region, geometry = model.region, model.geometry
    ray = np.where(np.isfinite(np.where(ray > 0, region.upper, region.lower)), 0.0, ray)
    length = norms(ray / geometry.metric)
    if not 0 < length < np.inf:
        return False
    step = ray * (geometry.radius / length)
    # Noise in the coordinates that should stand still can hide a slow gain, such as a logarithm's.
    without_noise = np.where(np.abs(ray / geometry.metric) > RAY_ANGLE * length, step, 0.0)
    return _gains_without_end(model, task, step) or _gains_without_end(model, task, without_noise)


def _gains_without_end(model: Model, task: Tasks, step: Array) -> bool:
    """For a step of one radius."""
    geometry = model.geometry
    limits = np.where(task.binding[0], task.limits[0], np.inf)
    base = task.x[0] if np.isfinite(limits).any() else geometry.anchor
    horizon = base + HORIZON * step
    angle = _angle_of_breach(model, horizon, limits)
    if not angle <= RAY_ANGLE:
        return False

    # A margin grows only if every objective that it is taken over falls.
    sums = np.eye(model.count)[np.isfinite(task.limits[0])] if task.is_margin[0] else task.weights
    stations = base + np.array(RAY_STATIONS)[:, None] * step
    near, middle, far, beyond = (weighted(sums, row) for row in model.values(stations))
    # Where a curve touches a plane, the way back to the feasible set is the root of the breach.
    way_back = np.sqrt(CORNER * angle) if _leaves_a_curve(model, horizon, limits) else CORNER * angle
    if not (beyond < far).all():  # the ray has drifted across a bowl, and the fall may be that drift's
        way_back = max(way_back, RAY_ANGLE)
    x = stations[-2]
    bought = change_within(model, x[None], way_back * float(geometry.distance(x)))[0]
    doubt = weighted(sums, bought + rounding(model, x[None])[0])
    if not ((middle - far > doubt) & (middle - far >= STEADY_FALL * (near - middle))).all():
        return False
    # The fall may yet meet a floor or a bowl, farther out.
    return _may_be_below(model, sums, horizon, beyond - STEADY_FALL * (middle - far))


def _may_be_below(model: Model, sums: Array, x: Array, levels: Array) -> bool:
    """Whether the sums are below these levels at a far point, or would be but for the ray's drift."""
    drift = CORNER * RAY_ANGLE * float(model.geometry.distance(x))
    values = model.values(x[None])[0]
    least = weighted(sums, values - change_within(model, x[None], drift)[0])
    return bool(((least < levels) | ~np.isfinite(least)).all())  # a drift may overflow, or leave a domain


def _angle_of_breach(model: Model, x: Array, limits: Array) -> float:
    """How far a point is from the constraints and the limits, over its distance from the anchor."""
    distance = float(model.geometry.distance(x))
    values = model.values(x[None])[0]
    excess = np.where(values <= limits, 0.0, values - limits)
    to_limits = RAY_ANGLE * excess / (change_within(model, x[None], RAY_ANGLE * distance)[0] + TINY)
    return float(np.append(to_limits, breach(model, x[None]) / distance).max())


def _leaves_a_curve(model: Model, x: Array, limits: Array) -> bool:
    """Whether the point breaks anything but linear rows."""
    breaks_a_limit = (model.values(x[None]) > limits).any()
    return bool(breaks_a_limit or any((gauge(x[None]) > 0).any() for gauge, _ in model.region.gauges))


def ran_off(model: Model, start: Array, x: Array) -> bool:
    """Evidence and no proof, for a nonconvex model: feasible, out of sight, and better in every objective."""
    before, after = model.values(np.vstack([start, x]))
    is_out_of_sight = model.geometry.distance(x) > HORIZON * model.geometry.radius
    return bool(is_out_of_sight and (after < before).all() and is_feasible(model, x[None])[0])
