"""Fronts as they are drawn. Between turning points, variables are linear and objectives quadratic."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array

SAMPLES = 1000  # in all, or a few on each segment if there are many
FEWEST_ON_A_SEGMENT = 2
FAR_BELOW = 100.0


def mixtures(values: Array) -> Array:
    """Each point's values, and samples of the way to the next."""
    segments, shares = samples(len(values) - 1)
    shares = shares.reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray((1 - shares) * values[segments] + shares * values[segments + 1])


def parabolas(objectives: Array, midpoints: Array) -> Array:
    """The objectives at the same samples."""
    segments, shares = samples(len(midpoints))
    bulges = midpoints - (objectives[:-1] + objectives[1:]) / 2
    return np.asarray(mixtures(objectives) + (4 * shares * (1 - shares))[:, None] * bulges[segments])


def least_size(values: Array) -> float:
    """The least that a logarithmic axis need show. One value far below all the others is a solver's 0."""
    sizes = np.unique(np.abs(values[np.isfinite(values) & (values != 0)]))
    if len(sizes) > 2 and sizes[1] / sizes[0] > max(FAR_BELOW, (sizes[2] / sizes[1]) ** 3):
        return float(sizes[1])
    return float(sizes[0]) if len(sizes) else 1.0


def samples(count: int) -> tuple[Array, Array]:
    """Each sample's segment, and its share of the way along it."""
    each = max(SAMPLES // count, FEWEST_ON_A_SEGMENT)
    places = np.arange(count * each + 1)
    segments = np.minimum(places // each, count - 1)
    return segments, places / each - segments
