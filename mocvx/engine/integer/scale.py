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
from mocvx.engine.integer.relaxation import Relaxation
from mocvx.model.geometry import Geometry, probes
from mocvx.model.integer.model import IntegerModel
from mocvx.model.model import Model

SOLVERS_NOISE = CORNER * FEASIBLE  # of a coordinate's step


@dataclass(frozen=True, eq=False)
class Scale:
    sizes: Array  # of the objectives
    whole_steps: Array  # about how much each changes when the integers take one step
    noise: Array  # the rounding in them
    centre: Array  # of the points that the answers lie around, in the user's variables
    length: float  # a typical step of one coordinate, in the scaled model
    scaled: Model  # with its conic form made for that length


def measured(model: IntegerModel, relaxation: Relaxation, x: Array, limits: Array) -> Scale:
    """On these points, which meet the limits."""
    x = np.where(model.is_integer, np.round(x), x)
    scaled, coordinates = model.scaled, model.scaled.coordinates
    steps = _steps(model, relaxation, x, limits)
    shown = _typical_length(model, steps)
    length = scaled.geometry.unit / np.sqrt(scaled.size)
    if length > INFLATED * shown:
        length = shown
        centre, unit = coordinates.from_user(x.mean(axis=0)), shown * np.sqrt(scaled.size)
        scaled = scaled.twin(Geometry(centre, centre[None], unit, unit, steps / coordinates.scale / shown))
        scaled.make_conic_form()  # now, since CVXPY is not safe on threads
    elif not model.is_pure:
        length = max(length, shown)
    length = float(2.0 ** np.round(np.log2(length)))
    noise = rounding(model.plain, x, length * coordinates.scale * ~model.is_integer).max(axis=0)
    whole_steps = _change_over(model, x, 1.0 * model.is_integer)
    terms = _size_of_terms(model, x, steps)
    # The relaxation's range, or a limit, may be less than the terms. But neither can split a whole step.
    relaxed = np.where(np.isfinite(terms), np.maximum(relaxation.sizes, terms / INFLATED), relaxation.sizes)
    known = np.where(whole_steps > 0, np.minimum(relaxed, np.abs(limits)), relaxed)
    sizes = np.minimum(terms, np.maximum(known, whole_steps))
    return Scale(sizes, whole_steps, noise, x.mean(axis=0), length, scaled)


def _size_of_terms(model: IntegerModel, x: Array, steps: Array) -> Array:
    """How large each objective's terms are at these points, or a step away if all are 0."""
    magnitudes = np.minimum(np.abs(x).max(axis=0), steps)
    magnitudes[(magnitudes < SOLVERS_NOISE * steps) & ~model.is_integer] = 0.0
    here = _change_over(model, x, magnitudes)
    nearby = _change_over(model, x, steps)
    return np.where(here > 0, here, np.where(nearby > 0, nearby, np.inf))


def _steps(model: IntegerModel, relaxation: Relaxation, x: Array, limits: Array) -> Array:
    """For each variable, how far the points lie apart, or from the nearer of the anchor and the origin."""
    geometry, scale = model.scaled.geometry, model.scaled.coordinates.scale
    offsets = np.minimum(np.abs(x - model.plain.geometry.anchor), np.abs(x))
    extents = np.maximum(offsets.max(axis=0), np.ptp(x, axis=0))
    lengths = scale * ~model.is_integer / np.sqrt(len(scale))  # of a step of 1 in no special direction
    shown = float(norms((extents / scale)[~model.is_integer]))

    # Points that lie at the anchor show no scale, and the model's finest numbers must do.
    relaxed = max(geometry.unit, float(norms((relaxation.extents / scale)[~model.is_integer])))
    to_limits = shown * np.abs(limits) / _change_over(model, x, shown * lengths)
    finest = min(relaxed, _finest_gap(model, x[0]), to_limits.min(initial=np.inf, where=to_limits > 0))
    return np.where(model.is_integer, np.maximum(extents, 1.0), max(shown, finest) * lengths)


def _typical_length(model: IntegerModel, steps: Array) -> float:
    """Of the continuous coordinates, if there are any. A big M skews the scale of its switch."""
    lengths = steps / model.scaled.coordinates.scale
    for is_chosen in (~model.is_integer, model.upper - model.lower > 1):
        if is_chosen.any():
            return float(np.median(lengths[is_chosen]))
    return np.inf


def _change_over(model: IntegerModel, x: Array, steps: Array) -> Array:
    size = model.plain.size
    changes = model.plain.variation(x, np.sqrt(size) * probes(size) * steps)
    return np.where(changes > rounding(model.plain, x, np.zeros(size)), changes, 0.0).max(axis=0)


def _finest_gap(model: IntegerModel, x: Array) -> float:
    """The least distance from the centre to a row or bound, with the integers of x or one of them moved."""
    rows, coordinates, is_continuous = model.rows.affine, model.scaled.coordinates, ~model.is_integer
    matrix, row = rows.matrix, entry_rows(rows.matrix)
    centre = np.where(model.is_integer, x, coordinates.centre)
    levels = rows(centre[None])[0]
    moves = matrix.data * model.is_integer[matrix.indices]
    slopes = row_norms(matrix * (coordinates.scale * is_continuous))
    gaps = [(levels[row] + sign * moves) / slopes[row] for sign in (-1.0, 0.0, 1.0)]
    gaps += [((bound - centre) / coordinates.scale)[is_continuous] for bound in (model.lower, model.upper)]
    distances = np.abs(np.concatenate(gaps))
    noise = FEASIBLE * float(norms(coordinates.origin[is_continuous]))
    return float(distances.min(initial=np.inf, where=distances > noise))
