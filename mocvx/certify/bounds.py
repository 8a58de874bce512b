"""Lower bounds on a weighted sum, by weak duality and from the model's own oracles.

Any multipliers of the right sign give a Lagrangian that lies below w·F on the feasible set. Convexity then
gives, for every feasible x + d,

    w·F(x + d) ≥ height + slopeᵀd + ½ dᵀHd,

where H is the Hessian of the quadratic terms. Good multipliers leave next to no slope. What it can still
gain is bounded by the box or by H. Only where there is neither is it assumed to stop within a reach.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mocvx.arrays import TINY, Array, dots, norms, times, weighted
from mocvx.certify.cones import into_dual_cones
from mocvx.certify.proposals import Duals, Proposals, RowDuals, SpectralDuals
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.model.plq import PLQ
from mocvx.model.prox import Penalties
from mocvx.model.spectral import Spectral
from mocvx.model.subgradient import shortest_subgradient

FAR_BELOW = 10  # times the sum: multipliers that prove only so negative a bound are worse than none


class Bounds(NamedTuple):
    level: Array  # no feasible point has a lower weighted sum
    multipliers: Array  # those that prove it


class Minorant(NamedTuple):
    height: Array
    slope: Array
    multipliers: Array
    doubt: Array | float = 0.0  # taken off the height already, for auxiliaries whose duals do not balance


def lower_bounds(model: Model, proposals: Proposals, values: Array, reach: Array) -> Bounds:
    """For proposals in a convex model, with weights that are not negative."""
    level = np.full(len(proposals), -np.inf)
    multipliers = proposals.multipliers.copy()
    for rows in _alike(proposals):
        chosen = proposals if len(rows) == len(proposals) else proposals.take(rows)
        evidence = chosen.duals[0]
        if isinstance(evidence, Duals):
            minorant = _from_conic_duals(model, evidence.frame, chosen)
        elif isinstance(evidence, RowDuals) and model.extended_plq is not None:
            chosen = replace(chosen, x=chosen.witness)  # a bound may be taken anywhere
            minorant = _from_row_duals(model, model.extended_plq, chosen)
        elif isinstance(evidence, SpectralDuals) and model.spectral is not None:
            chosen = replace(chosen, x=model.region.clip(chosen.witness))
            minorant = _from_spectral_duals(model, model.spectral, chosen)
        elif model.penalties is not None:
            minorant = _from_multipliers(model, model.penalties, chosen, values[rows])
        else:
            continue
        # The reach is counted from the point, wherever its bound is taken.
        farthest = reach[rows] + norms((chosen.x - proposals.x[rows]) / model.geometry.metric)
        level[rows] = minorant.height - _deepest_fall(model, chosen, minorant.slope, farthest)
        if isinstance(evidence, Duals):
            level[rows] = np.fmax(level[rows], _by_tangents(model, chosen, minorant, farthest))
        level[rows] -= _concave_fall(model, chosen)
        level[rows] = _no_nearer(level[rows], weighted(chosen.weights, values[rows]), minorant.doubt)
        multipliers[rows] = minorant.multipliers
    # Outside an objective's domain, or where it overflows, there is no tangent to rest a bound on.
    level = np.where(np.isfinite(level), level, -np.inf)
    # A near-exact fit is ill-posed, so its duals are poor. But a sum of norms needs none to stay above 0.
    by_sign = (proposals.weights[:, ~model.is_nonnegative] == 0).all(axis=1) & (level < 0)
    multipliers[by_sign & (FAR_BELOW * weighted(proposals.weights, values) < -level)] = 0.0
    level[by_sign] = 0.0
    level[~proposals.weights.any(axis=1)] = -np.inf  # or every point would minimize its sum
    return Bounds(level, multipliers)


def _alike(proposals: Proposals) -> Iterator[Array]:
    """The proposals in groups, each with one kind of evidence."""
    kinds = np.array([id(d.frame if isinstance(d, Duals) else type(d)) for d in proposals.duals])
    return (np.flatnonzero(kinds == kind) for kind in set(kinds.tolist()))


def _no_nearer(level: Array, own_sum: Array, doubt: Array | float) -> Array:
    """The level, kept the whole doubt away from the point's own sum.

    False auxiliaries can lift it by just what the doubt takes off, and any point would then look optimal.
    """
    return np.where(np.abs(level - own_sum) < doubt, own_sum - doubt, level)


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


def _from_spectral_duals(model: Model, spectral: Spectral, proposals: Proposals) -> Minorant:
    """Each matrix's terms give way to a linear function below them. All that is left is separable."""
    x, weights, penalties = proposals.x, proposals.weights, spectral.penalties
    claimed = np.array([duals.slopes for duals in proposals.duals])
    claimed[~np.isfinite(claimed)] = 0.0  # or the decomposition would raise
    slopes = np.zeros(x.shape)
    cones = np.zeros((len(x), model.region.cone_size))
    height = dots(weights, penalties.value(x))
    for terms in spectral.matrices:
        slopes[:, terms.columns], constant = terms.minorant(claimed[:, terms.columns], weights)
        height += constant
        if terms.cone_entries is not None:
            cones[:, terms.cone_entries] = terms.cone_multipliers(slopes[:, terms.columns], weights)
    for weight, objective in zip(weights.T, model.objectives, strict=True):
        height += weight * objective.quadratic.value(x)
    gradient = (weights[:, None] @ model.smooth(x)[1])[:, 0] + weights @ penalties.linear + slopes
    slope, pressure = shortest_subgradient(penalties, x, gradient, weights)
    multipliers = np.hstack([pressure, model.region.rows.linear_part(slopes), cones])
    return Minorant(height + dots(slopes, x), slope, multipliers)


def _from_row_duals(model: Model, plq: PLQ, proposals: Proposals) -> Minorant:
    """By Fenchel's inequality: w·φ(r) ≥ y·r − w·φ*(y/w), for any y in w times the row's interval."""
    x, weights = proposals.x, proposals.weights
    z = np.hstack([x, [duals.auxiliaries for duals in proposals.duals]])
    factors = plq.owners_weights(weights)
    y = np.array([duals.y for duals in proposals.duals])
    y = np.where(factors > 0, np.clip(y, factors * plq.low, factors * plq.high), 0.0)
    height = dots(weights, z @ plq.linear.T + plq.constant) + dots(y, plq.rows(z))
    if plq.softness.any():
        height -= (y * y / (factors + TINY)) @ plq.softness / 2
    height -= sum(smooth.conjugates(weights, y) for smooth in plq.smooth)
    slope = weights @ plq.linear + plq.rows.adjoint(y)
    whole = Minorant(height, slope, y @ plq.to_multipliers)
    return _in_x_alone(model, proposals, whole, with_tapes=False)


def _from_conic_duals(model: Model, frame: Frame, proposals: Proposals) -> Minorant:
    """From the Lagrangian of the conic form, which is linear in the auxiliaries."""
    x, weights = proposals.x, proposals.weights
    y = into_dual_cones(np.array([duals.y for duals in proposals.duals]), frame.cones)
    slope = weights @ frame.costs + y @ frame.matrix
    height = dots(weights, frame.level(x)) - dots(y, frame.right_side(x))
    height += dots(slope[:, model.size :], np.array([duals.auxiliaries for duals in proposals.duals]))
    height[(weights[:, ~frame.used] > 0).any(axis=1)] = -np.inf
    whole = Minorant(height, slope, frame.multipliers(y))
    return _in_x_alone(model, proposals, whole, with_tapes=not frame.with_f)


def _in_x_alone(model: Model, proposals: Proposals, minorant: Minorant, with_tapes: bool) -> Minorant:
    """From a form's minorant over (x, auxiliaries), with the smooth terms that the form leaves out."""
    x = proposals.x
    slope, leftover = np.split(minorant.slope, [model.size], axis=1)
    # The auxiliaries measure the terms at x, so those of a minimizer are taken to be of the same size.
    auxiliaries = np.array([duals.auxiliaries for duals in proposals.duals])
    doubt = dots(np.abs(leftover), np.abs(auxiliaries)) + norms(leftover) * model.geometry.unit
    height = minorant.height - doubt

    gradient = np.empty(x.shape)
    for weight, objective in zip(proposals.weights.T, model.objectives, strict=True):
        value = objective.quadratic.value(x)
        objective.quadratic.gradient(x, out=gradient)
        if objective.tape is not None and with_tapes:
            more, steeper = objective.tape.value_and_gradient(x)
            value = value + np.where(weight > 0, more, 0.0)
            gradient += np.where(weight[:, None] > 0, steeper, 0.0)
        height += weight * value
        slope += weight[:, None] * gradient
    return Minorant(height, slope, minorant.multipliers, doubt)


def _by_tangents(model: Model, proposals: Proposals, minorant: Minorant, reach: Array) -> Array:
    """A limited quadratic may be replaced by the tangent that its dual stands for: ‖Rd‖² ≥ 2vᵀRd − ‖v‖²."""
    level = np.full(len(proposals), -np.inf)
    for row in np.flatnonzero(~_is_strongly_convex(model, proposals.weights)):
        weights, tangents = proposals.weights[row], proposals.duals[row].tangents.items()
        if tangents:
            height = minorant.height[row] - sum(weights[i] * (v @ v) for i, v in tangents)
            bend = sum(2 * weights[i] * (v @ model.objectives[i].root) for i, v in tangents)
            fall = _linear_fall(model, proposals.x[[row]], minorant.slope[[row]] + bend, reach[[row]])
            level[row] = height - fall[0]
    return level


def _deepest_fall(model: Model, proposals: Proposals, slope: Array, reach: Array) -> Array:
    """The most that slopeᵀd + ½ dᵀHd can be below 0. The reach is not assumed where it is not needed."""
    x, weights = proposals.x, proposals.weights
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


def _concave_fall(model: Model, proposals: Proposals) -> Array:
    """What the way back to the equations can gain, for a quadratic that is convex only along them.

    Its H is that of quadratic + ρ‖plane(x)‖², which overstates ½ dᵀHd by just that term for a feasible x + d.
    """
    fall = np.zeros(len(proposals))
    for weight, objective in zip(proposals.weights.T, model.objectives, strict=True):
        written, lifted = objective.quadratic, objective.solvable_quadratic
        if lifted is not written and len(model.region.plane.offset):
            plane = model.region.plane
            added = (lifted.hessian_diagonal - written.hessian_diagonal).sum() / 2
            fall += weight * added / plane.column_squares.sum() * norms(plane(proposals.x)) ** 2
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
