"""The model's rows around each run's point, and the curvature of its Lagrangian."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import TINY, Array, norms
from mocvx.batch import Batch
from mocvx.model.model import Model

# In widths.
DIFFERENCE = 1e-7  # of a gradient: about the root of the rounding in it
ON_THE_KINK = 10 * DIFFERENCE  # two pieces that meet this near are both the largest
MOST_ENTRIES = 1_000_000  # of the points whose gradients are taken at once


@dataclass
class Linearization(Batch):
    """Steps are in ``widths``. Row r changes by ``in_x[r] @ step + in_kinks[r] @ (their change)``."""

    x: Array
    widths: Array
    values: Array  # F, the constraints, and each piece less its kink
    kinks: Array
    in_x: Array
    in_kinks: Array  # never negative, so that the change is convex in the step
    in_ridges: Array  # the negative slopes in the kinks, which ``in_x`` has taken in by their largest pieces
    largest: Array  # each kink's largest piece
    kink_slopes: Array  # and the gradient of that, or 0 where the point is on the kink
    steepness: Array  # of each row


def widths_at(model: Model, x: Array, length: float) -> Array:
    """Each coordinate's own size, but no less than its share of the length, and no more than its box."""
    least = length / np.sqrt(model.size) * model.geometry.metric
    return np.asarray(np.minimum(model.region.upper - model.region.lower, np.maximum(np.abs(x), least)))


def linearize(model: Model, x: Array, length: float) -> Linearization:
    rows, widths = model.rows, widths_at(model, x, length)
    values = rows.values(x)
    below = values.pieces - values.kinks[:, rows.tape.owners]
    in_x, in_kinks = np.split(rows.jacobian(x), [model.size], axis=2)
    in_x = in_x * widths[:, None]

    largest = np.zeros(values.kinks.shape, int)
    run, piece = np.nonzero(below == 0)
    largest[run, rows.tape.owners[piece]] = piece
    chosen = np.arange(len(x))[:, None], rows.pieces.start + largest
    kink_slopes = in_x[chosen]
    for _ in range(rows.tape.depth - 1):
        kink_slopes = in_x[chosen] + in_kinks[chosen] @ kink_slopes

    steepness = norms(in_x + in_kinks @ kink_slopes)
    is_near = -below <= ON_THE_KINK * steepness[:, rows.pieces] + TINY
    are_off = (
        np.add.reduceat(is_near, rows.tape.first_pieces, axis=1, dtype=int) < 2
        if rows.tape.depth
        else is_near
    )
    free_slopes = kink_slopes * are_off[:, :, None]
    # At a cusp the slope across the kink is infinite, and says nothing of how far an objective can fall.
    steepness[:, rows.objectives] = norms(in_x + in_kinks @ free_slopes)[:, rows.objectives]
    in_ridges = np.minimum(in_kinks, 0.0)
    return Linearization(
        x=x,
        widths=widths,
        values=np.hstack([values.objectives, values.constraints, below]),
        kinks=values.kinks,
        in_x=in_x + in_ridges @ kink_slopes,
        in_kinks=np.maximum(in_kinks, 0.0),
        in_ridges=in_ridges,
        largest=largest,
        kink_slopes=free_slopes,
        steepness=steepness,
    )


def hessians(model: Model, here: Linearization, multipliers: Array) -> Array:
    """Of each run's combination of the rows, by differences of its gradient. A run on a kink stays on it."""
    rows, count, size = model.rows, len(here), model.size
    multipliers = multipliers.copy()
    on_ridges = (multipliers[:, None] @ here.in_ridges)[:, 0]
    multipliers[np.arange(count)[:, None], rows.pieces.start + here.largest] += on_ridges
    kink_slopes = here.kink_slopes

    # The first of each run's points is its own.
    signs = np.where(here.x + DIFFERENCE * here.widths > model.region.upper, -DIFFERENCE, DIFFERENCE)
    gradients = np.empty((count, size + 1, size))
    for some in np.array_split(np.arange(count), min(count, 1 + gradients.size // MOST_ENTRIES)):
        steps = np.eye(size + 1, size, k=-1) * signs[some, None]
        x = here.x[some, None] + steps * here.widths[some, None]
        kinks = here.kinks[some, None] + steps @ kink_slopes[some].mT
        points = len(some) * (size + 1)
        repeated = np.repeat(multipliers[some], size + 1, axis=0)
        found = rows.curved_gradient(x.reshape(points, size), kinks.reshape(points, -1), repeated)
        in_x, in_kinks = np.split(found.reshape(len(some), size + 1, -1), [size], axis=2)
        gradients[some] = in_x * here.widths[some, None] + in_kinks @ kink_slopes[some]
    changes = np.nan_to_num((gradients[:, 1:] - gradients[:, :1]) / signs[:, :, None], posinf=0.0, neginf=0.0)
    return np.asarray((changes + changes.mT) / 2)
