"""Lower bounds on a weighted sum, by weak duality and from the model's own oracles.

Any multipliers of the right sign give a Lagrangian that lies below w·F on the feasible set. Convexity then
gives, for every feasible x + d,

    w·F(x + d) ≥ height + slopeᵀd + ½ dᵀHd,

where H is the Hessian of the quadratic terms. Good multipliers leave next to no slope. What it can still
gain is bounded by the box or by H. Only where there is neither is it assumed to stop within a reach.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array, dots, norms, times, weighted
from mocvx.certify.cones import into_dual_cones
from mocvx.certify.proposals import Duals, Proposals
from mocvx.model.model import Model
from mocvx.model.prox import Penalties
from mocvx.model.subgradient import shortest_subgradient


class Bounds(NamedTuple):
    level: Array  # no feasible point has a lower weighted sum
    multipliers: Array  # those that prove it


class Minorant(NamedTuple):
    height: Array
    slope: Array
    multipliers: Array


def lower_bounds(model: Model, proposals: Proposals, values: Array, reach: Array) -> Bounds:
    """For proposals in a convex model, with weights that are not negative."""
    level = np.full(len(proposals), -np.inf)
    multipliers = proposals.multipliers.copy()
    has_duals = np.array([duals is not None for duals in proposals.duals], bool)
    rows = np.flatnonzero(~has_duals)
    if len(rows) and model.penalties is not None:
        chosen = proposals.take(rows)
        minorant = _from_multipliers(model, model.penalties, chosen, values[rows])
        fall = _deepest_fall(model, chosen.x, chosen.weights, minorant.slope, reach[rows])
        level[rows] = minorant.height - fall
        multipliers[rows] = minorant.multipliers
    for row in np.flatnonzero(has_duals):
        x, weights = proposals.x[row], proposals.weights[row]
        level[row], multipliers[row] = _from_duals(model, x, weights, proposals.duals[row], reach[row])
    return Bounds(np.where(np.isnan(level), -np.inf, level), multipliers)


def _from_multipliers(model: Model, penalties: Penalties, proposals: Proposals, values: Array) -> Minorant:
    """Where g is separable: f is linearized at x, and the kinks and the box at the witness."""
    region, x, weights = model.region, proposals.x, proposals.weights
    witness = region.clip(proposals.witness)
    _, linear, curved = np.split(proposals.multipliers, [model.size, model.size + len(region.equal)], axis=1)
    linear = np.where(region.equal, linear, np.maximum(linear, 0))
    curved = np.maximum(curved, 0)
    mix = np.hstack([weights, curved])

    gradient = (weights[:, None] @ model.smooth(x)[1])[:, 0] + times(linear, region.rows.matrix)
    if penalties.tilts:
        gradient += mix @ penalties.linear
    slope, pressure = shortest_subgradient(penalties, witness, gradient, mix)

    height = weighted(weights, values) + dots(linear, region.rows(x))
    if curved.size:
        height += dots(curved, penalties.value(x)[:, model.count :])
    # At x, the kinks lie above their tangent at the witness by this much.
    height -= dots(mix, penalties.change(witness, x)) - dots(slope - gradient, x - witness)
    return Minorant(height, slope, np.hstack([pressure, linear, curved]))


def _from_duals(model: Model, x: Array, weights: Array, duals: Duals, reach: float) -> tuple[float, Array]:
    """From the Lagrangian of the conic form, which is linear in the auxiliaries."""
    frame, n = duals.frame, model.size
    y = into_dual_cones(duals.y, frame.cones)
    slope = weights @ frame.costs + y @ frame.matrix
    height = weights @ frame.level(x) - y @ frame.right_side(x)
    for i in np.flatnonzero(weights).tolist():
        value, gradient = _unframed_part(model, i, x, frame.with_f)
        height += weights[i] * value
        slope[:n] += weights[i] * gradient
    if not frame.used[weights > 0].all():
        height = -np.inf
    # The auxiliaries measure the terms at x, so those of a minimizer are taken to be of the same size.
    height += slope[n:] @ duals.auxiliaries
    height -= np.abs(slope[n:]) @ np.abs(duals.auxiliaries) + norms(slope[n:]) * model.geometry.unit

    point = x[None], weights[None]
    level = height - _deepest_fall(model, *point, slope[None, :n], np.array([reach]))[0]
    if duals.tangents and not _is_strongly_convex(model, weights[None])[0]:
        for i, v in duals.tangents.items():  # ‖Rd‖² ≥ 2 vᵀRd − ‖v‖²
            height -= weights[i] * (v @ v)
            slope[:n] += 2 * weights[i] * (v @ model.objectives[i].root)
        level = max(level, height - _linear_fall(model, x[None], slope[None, :n], np.array([reach]))[0])
    return level, frame.multipliers(y)


def _unframed_part(model: Model, i: int, x: Array, with_f: bool) -> tuple[float, Array]:
    """The value and gradient of what a frame leaves out of objective i."""
    objective = model.objectives[i]
    value = objective.quadratic.value(x[None])
    gradient = np.empty((1, model.size))
    objective.quadratic.gradient(x[None], out=gradient)
    if objective.tape is not None and not with_f:
        more, steeper = objective.tape.value_and_gradient(x[None])
        value = value + more
        gradient += steeper
    return value[0], gradient[0]


def _deepest_fall(model: Model, x: Array, weights: Array, slope: Array, reach: Array) -> Array:
    """The most that slopeᵀd + ½ dᵀHd can be below 0. The reach is not assumed where it is not needed."""
    reach = np.where(_is_strongly_convex(model, weights), np.inf, reach)
    fall = _linear_fall(model, x, slope, reach)
    for weight, objective in zip(weights.T, model.objectives, strict=True):
        rows = np.flatnonzero(weight > 0)
        if not len(rows) or objective.curvature is None:
            continue
        held = objective.curvature.deepest_fall(slope[rows]) / weight[rows]
        if not objective.curvature.is_full:
            held += _linear_fall(model, x[rows], slope[rows] * ~objective.curvature.support, reach[rows])
        fall[rows] = np.minimum(fall[rows], held)
    return fall


def _linear_fall(model: Model, x: Array, slope: Array, reach: Array) -> Array:
    """Each coordinate goes downhill to its bound, if that is within reach; the others share the reach."""
    region, metric = model.region, model.geometry.metric
    room = np.where(slope > 0, x - region.lower, region.upper - x)
    bounded = room <= reach[:, None] * metric
    open_slope = norms(np.where(bounded, 0.0, slope * metric))
    return weighted(np.abs(slope) * bounded, room) + open_slope * np.where(open_slope == 0, 0.0, reach)


def _is_strongly_convex(model: Model, weights: Array) -> Array:
    return np.asarray((weights[:, model.strongly_convex] > 0).any(axis=1))
