"""Whether a point is feasible, as a distance, so that scaling a constraint changes nothing."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array, all_finite, norms, row_norms
from mocvx.certify.tolerances import FEASIBLE, ROUNDING
from mocvx.model.geometry import probes
from mocvx.model.model import Model
from mocvx.model.region import Gauge

# Of the point's size. Over a longer step a steep constraint would look nearer than it is.
SLOPE_STEP = 1e3 * FEASIBLE


def is_feasible(model: Model, x: Array, within: float = FEASIBLE) -> Array:
    """Bounds must hold exactly."""
    region = model.region
    if region.contradiction is not None:  # which the box and the rows leave out
        return np.zeros(len(x), bool)
    in_box = ((region.lower <= x) & (x <= region.upper)).all(axis=1)
    rounding = ROUNDING * norms((x - model.coordinates.origin) / model.geometry.metric)
    worst = breach(model, x)
    if region.nonconvex is not None:
        worst = np.maximum(worst, _worst_distance(model, region.nonconvex, x))
    return np.asarray(all_finite(x) & in_box & (worst <= within * _size(model, x) + rounding))


def breach(model: Model, x: Array) -> Array:
    """About how far each point of the box is from meeting the worst of the other convex constraints."""
    worst = _row_distances(model, x).max(axis=1, initial=0.0)
    for gauge, _ in model.region.gauges:
        worst = np.maximum(worst, _worst_distance(model, gauge, x))
    return worst


def _worst_distance(model: Model, gauge: Gauge, x: Array) -> Array:
    worst = np.zeros(len(x))
    outside = np.flatnonzero(~(gauge(x) <= 0).all(axis=1))
    if len(outside):
        worst[outside] = _gauge_distances(model, gauge, x[outside]).max(axis=1)
    return worst


def _size(model: Model, x: Array) -> Array:
    return np.maximum(model.geometry.distance(x), model.geometry.unit)


def _row_distances(model: Model, x: Array) -> Array:
    region, metric = model.region, model.geometry.metric
    excess = region.rows(x)
    if (metric != 1).any():
        excess = excess / row_norms(region.rows.matrix * metric)
    return np.where(region.equal, np.abs(excess), excess)


def _gauge_distances(model: Model, gauge: Gauge, x: Array) -> Array:
    """Each row's value over its slope. A direction in general position sees 1/√n of a slope."""
    values = gauge(x)
    step = SLOPE_STEP * _size(model, x)[:, None]
    rise = np.zeros(values.shape)
    for direction in probes(model.size):
        change = np.abs(gauge(x + step * direction * model.geometry.metric) - values)
        rise = np.maximum(rise, np.where(np.isfinite(change), change, 0.0))
    distances = values * step / (rise * np.sqrt(model.size) + TINY)
    return np.where(np.isnan(distances), np.inf, distances)
