"""A point that is no worse than a start, as the minimizer of a weighted sum.

With spectral terms a sum is far cheaper to minimize than the margin by which a start is beaten. An objective
that comes out worse than at the start gets more weight, in strides that halve whenever they overshoot.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import all_finite
from mocvx.certify.points import Points
from mocvx.certify.proposals import UNPROVED
from mocvx.certify.tasks import Tasks
from mocvx.engine.engine import Engine
from mocvx.results.status import Status

FIRST_STRIDE = 1.0  # in the logarithm of a weight
FEWEST_TRIES = 6
MOST_TRIES = 40  # enough to bisect down to the tolerance
EVEN_ORDER = 15  # of a cone, at which the margin costs about the fewest tries. That grows as its cube


def search_weights(engine: Engine, sums: Tasks) -> Points:
    """From these sums on. Gives the last minimizers, whether or not they will do."""
    assert engine.model.spectral is not None
    tries = FEWEST_TRIES * max(1.0, engine.model.spectral.largest_cone / EVEN_ORDER) ** 3
    sums = sums.copy()
    found = Points.unsolved(engine.model, sums.x, Status.STALLED, UNPROVED)
    strides = np.full(sums.weights.shape, FIRST_STRIDE)
    last_signs = np.zeros(sums.weights.shape)
    rows = np.arange(len(sums))
    for _ in range(min(int(tries), MOST_TRIES)):
        latest = engine.solve_directly(sums.take(rows))
        found.put(rows, latest)
        is_worse = latest.values > sums.before[rows]
        goes_on = is_worse.any(axis=1) & latest.converged & all_finite(latest.values)
        rows = rows[goes_on]
        if not len(rows):
            break
        signs = np.where(is_worse[goes_on], 1.0, -1.0)
        strides[rows] /= np.where(signs == -last_signs[rows], 2.0, 1.0)
        last_signs[rows] = signs
        weights = sums.weights[rows] * np.exp(signs * strides[rows])
        sums.weights[rows] = sums.guess[rows] = weights / weights.sum(axis=1, keepdims=True)
        sums.start_from(found.x[rows], rows)
    return found
