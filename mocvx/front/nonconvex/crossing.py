"""Passing on what one known point has found, by trading coordinates between them.

A point at an edge of the front is hard to dominate: only another on the very same edge can. So one that sits
in a poor valley outlasts the rest. With its own place and a better point's other coordinates, it is beaten.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.front.nonconvex.archive import REAL_GAIN, Archive

MOST_CHILDREN = 40  # of each point
MOST_ENTRIES = 200_000  # in all, so that a model with many variables has fewer
MOST_GENERATIONS = 5
FEASIBLE = 1e-12  # of ‖x‖: a child that violates more could pass for better than the front


def cross(archive: Archive) -> None:
    """Until no child dominates its mother."""
    for _ in range(MOST_GENERATIONS):
        better = _better_children(archive)
        if not len(better):
            return
        archive.improve(better)


def meets_the_constraints(archive: Archive, x: Array) -> Array:
    """For points of the box. This takes no solver."""
    region = archive.model.region
    inside = (region.violation(x) <= FEASIBLE * norms(x)) & (not region.ungauged)
    return np.asarray(inside if region.nonconvex is None else inside & (region.nonconvex(x) <= 0).all(axis=1))


def _better_children(archive: Archive) -> Array:
    """The best child of each point that has one which dominates it."""
    rng, points = archive.rng, archive.points
    count, size = points.x.shape
    each = int(np.clip(MOST_ENTRIES // points.x.size, 1, MOST_CHILDREN))
    fathers = points.x[rng.integers(count, size=(each, count))]
    shares = rng.uniform(size=(each, count, 1))
    children = np.where(rng.uniform(size=fathers.shape) < shares, fathers, points.x)

    flat = children.reshape(-1, size)
    inside = meets_the_constraints(archive, flat)
    values = np.full((len(flat), archive.model.count), np.inf)
    if inside.any():
        values[inside] = archive.model.values(flat[inside])
    gains = (points.values - values.reshape(each, count, -1)) / archive.ranges
    totals = np.where((gains >= 0).all(axis=2), gains.sum(axis=2), 0.0)
    return children[totals.argmax(axis=0), np.arange(count)][totals.max(axis=0) > REAL_GAIN]
