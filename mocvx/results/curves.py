"""An exact front between its turning points, where the variables are linear and the objectives quadratic."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array

SAMPLES = 1000  # in all, or a few on each segment if there are many
FEWEST_ON_A_SEGMENT = 2


def mixtures(values: Array) -> Array:
    """Each point's values, and samples of the way to the next."""
    segments, shares = _samples(len(values) - 1)
    shares = shares.reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray((1 - shares) * values[segments] + shares * values[segments + 1])


def parabolas(objectives: Array, midpoints: Array) -> Array:
    """The objectives at the same samples."""
    segments, shares = _samples(len(midpoints))
    bulges = midpoints - (objectives[:-1] + objectives[1:]) / 2
    return np.asarray(mixtures(objectives) + (4 * shares * (1 - shares))[:, None] * bulges[segments])


def _samples(count: int) -> tuple[Array, Array]:
    each = max(SAMPLES // count, FEWEST_ON_A_SEGMENT)
    places = np.arange(count * each + 1)
    segments = np.minimum(places // each, count - 1)
    return segments, places / each - segments
