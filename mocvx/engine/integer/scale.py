"""The scale on which a model with integers is posed and judged.

The relaxation gives the first guess. A big M or a slack bound inflates that without limit, so it is measured
again on the feasible points that the search finds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array, entry_rows, norms, row_norms
from mocvx.certify.sizes import rounding
from mocvx.certify.tolerances import CORNER, FEASIBLE, INFLATED
from mocvx.engine.zoom import length_to_limits
from mocvx.model.geometry import Geometry, probes
from mocvx.model.integer.model import IntegerModel
from mocvx.model.model import Model

SOLVERS_NOISE = CORNER * FEASIBLE  # of a coordinate's unit


@dataclass(frozen=True, eq=False)
class Scale:
    sizes: Array  # of the objectives
    noise: Array  # the rounding in them
    centre: Array  # of the points that the answers lie around, in the user's variables
    length: float  # a typical step of one coordinate, in the scaled model
    scaled: Model  # with its conic form made for that length

    @classmethod
    def around(cls, model: IntegerModel, x: Array, sizes: Array, limits: Array, tol: float) -> Scale:
        """For these feasible points, with sizes that are known or are still to be cut down."""
        geometry, coordinates = model.scaled.geometry, model.scaled.coordinates
        spread = float(norms(np.ptp(coordinates.from_user(x), axis=0)[~model.is_integer]))
        length = _per_coordinate(model, max(geometry.unit, spread))
        steps = own_steps(model, x, limits, tol)
        shown = _typical_length(model, steps)
        scaled = model.scaled
        if length > INFLATED * shown:
            length = shown
            metric = steps / coordinates.scale / shown
            centre = coordinates.from_user(x.mean(axis=0))
            unit = shown * np.sqrt(scaled.size)
            scaled = scaled.twin(Geometry(centre, centre[None], unit, unit, metric))
            scaled.make_conic_form()  # now, since CVXPY is not safe on threads
        length = float(2.0 ** np.round(np.log2(length)))
        units = np.where(model.is_integer, 1.0, length * coordinates.scale)
        noise = rounding(model.plain, x, units * ~model.is_integer).max(axis=0)
        return cls(sizes, noise, x.mean(axis=0), length, scaled)


def own_sizes(model: IntegerModel, x: Array, limits: Array, tol: float) -> Array:
    """How large the terms of each objective are at these points, or one step from them if all are 0."""
    steps = own_steps(model, x, limits, tol)
    magnitudes = np.minimum(np.abs(x).max(axis=0), steps)
    magnitudes[magnitudes < SOLVERS_NOISE * steps] = 0.0
    by_terms, by_steps = (_change_over(model, x, each) for each in (magnitudes, steps))
    sizes = np.where(by_terms > 0, by_terms, np.where(by_steps > 0, by_steps, np.inf))
    # Two values a whole step apart must not both pass for meeting a limit.
    by_whole_steps = _change_over(model, x, 1.0 * model.is_integer)
    return np.minimum(sizes, np.where(by_whole_steps > 0, np.maximum(np.abs(limits), by_whole_steps), np.inf))


def own_steps(model: IntegerModel, x: Array, limits: Array, tol: float) -> Array:
    """For each coordinate, how far the points lie apart, or from the nearer of the anchor and the origin."""
    geometry, coordinates = model.scaled.geometry, model.scaled.coordinates
    z = coordinates.from_user(x)
    offsets = np.minimum(np.abs(z - geometry.anchor), np.abs(z - coordinates.origin))
    extents = np.maximum(offsets.max(axis=0), np.ptp(z, axis=0))
    # Points that all lie at the anchor show no scale, and the model's finest numbers must do.
    finest = min(length_to_limits(model.scaled, limits, np.nan, tol), _finest_gap(model, x[0]))
    length = _per_coordinate(model, max(float(norms(extents[~model.is_integer])), finest))
    return np.where(
        model.is_integer, np.maximum(extents * coordinates.scale, 1.0), length * coordinates.scale
    )


def _per_coordinate(model: IntegerModel, length: float) -> float:
    return float(length / np.sqrt(model.scaled.size))


def _typical_length(model: IntegerModel, steps: Array) -> float:
    """Of the continuous coordinates, if there are any. A big M skews the scale of its switch."""
    lengths = steps / model.scaled.coordinates.scale
    for is_chosen in (~model.is_integer, model.upper - model.lower > 1):
        if is_chosen.any():
            return float(np.median(lengths[is_chosen]))
    return np.inf


def _change_over(model: IntegerModel, x: Array, steps: Array) -> Array:
    size = model.plain.size
    return np.asarray(model.plain.variation(x, np.sqrt(size) * probes(size) * steps).max(axis=0))


def _finest_gap(model: IntegerModel, x: Array) -> float:
    """The least distance from the centre to a row or bound, with the integers of x or one of them moved."""
    rows, coordinates, is_continuous = model.rows, model.scaled.coordinates, ~model.is_integer
    matrix, row = rows.matrix, entry_rows(rows.matrix)
    centre = np.where(model.is_integer, x, coordinates.centre)
    levels = rows(centre[None])[0]
    moves = matrix.data * model.is_integer[matrix.indices]
    slopes = row_norms(matrix * (coordinates.scale * is_continuous))
    gaps = [(levels[row] + sign * moves) / slopes[row] for sign in (-1.0, 1.0)]
    gaps += [((bound - centre) / coordinates.scale)[is_continuous] for bound in (model.lower, model.upper)]
    distances = np.abs(np.concatenate(gaps))
    noise = FEASIBLE * float(norms(coordinates.origin[is_continuous]))
    return float(distances.min(initial=np.inf, where=distances > noise))
