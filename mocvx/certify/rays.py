"""Unboundedness: following a proposed ray with the model's own oracles."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, norms, weighted
from mocvx.certify.feasibility import breach
from mocvx.certify.sizes import rounding
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import HORIZON, RAY_ANGLE, RAY_STATIONS, STEADY_FALL
from mocvx.model.geometry import probes
from mocvx.model.model import Model


def improves_without_end(model: Model, task: Tasks, ray: Array) -> bool:
    """For one task in a convex model: the ray stays feasible and within the limits, and its gain goes on."""
    region, geometry = model.region, model.geometry
    ray = np.where(np.isfinite(np.where(ray > 0, region.upper, region.lower)), 0.0, ray)
    length = norms(ray / geometry.metric)
    if not 0 < length < np.inf:
        return False
    step = ray * (geometry.radius / length)
    base = task.x[0] if task.binding[0] and task.has_limits[0] else geometry.anchor
    if not breach(model, (base + HORIZON * step)[None])[0] <= RAY_ANGLE * HORIZON * geometry.radius:
        return False

    stations = base + np.array(RAY_STATIONS)[:, None] * step
    values = model.values(stations)
    if task.binding[0] and not _keeps_the_limits(model, stations[-1], values[-1], task.limits[0]):
        return False
    # A margin grows only if every objective that it is taken over falls.
    sums = np.eye(model.count)[np.isfinite(task.limits[0])] if task.is_margin[0] else task.weights
    near, middle, far = (weighted(sums, row) for row in values)
    noise = weighted(sums, rounding(model, stations[-1:])[0])
    return bool(((middle - far > noise) & (middle - far >= STEADY_FALL * (near - middle))).all())


def _keeps_the_limits(model: Model, far: Array, values: Array, limits: Array) -> bool:
    """To the accuracy of the ray's direction."""
    geometry = model.geometry
    sideways = RAY_ANGLE * geometry.distance(far) * geometry.metric * probes(model.size)
    leeway = model.variation(far[None], sideways)[0] * np.sqrt(model.size)
    return bool((values <= limits + leeway).all())


def ran_off(model: Model, start: Array, x: Array) -> bool:
    """For a model that is not convex, evidence and no proof: out of sight, and better in every objective."""
    before, after = model.values(np.vstack([start, x]))
    return bool(model.geometry.distance(x) > HORIZON * model.geometry.radius and (after < before).all())
