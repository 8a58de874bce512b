"""The gap between the hull of the points found and the cuts that support the front.

In units of the ranges, and for weights w ≥ 0 that sum to 1, let h(w) be the least w @ F over the points
and ℓ(w) the least that the cuts allow. Every feasible point is matched, to within max(h − ℓ), by a convex
combination of the points; and that maximum is reached at the normal of a facet of their hull.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array
from mocvx.front.approximation import Approximation
from mocvx.front.convex.cuts import depths

MOST_OBJECTIVES = 6  # past this the hulls have too many facets
NEGLIGIBLE = 1e-9  # a weight that is rounding
SAME = 1e-9  # of the ranges: points this close are one
AT_INFINITY = 1e-6  # the one facet whose normal has a smaller sum lies at infinity
SAMPLED_FACETS = 300
BLOCK_ENTRIES = 2_000_000


class Facets(NamedTuple):
    normals: Array
    heights: Array  # h
    gaps: Array  # h − ℓ
    corners: Array | None  # the vertex of the cuts' polyhedron that gives ℓ; None if no two facets share one
    enough: float  # gaps up to this are only upper bounds

    @property
    def gap(self) -> float:
        return max(float(self.gaps.max()), 0.0)


def facets(approximation: Approximation, enough: float = 0.0, share: float = 1.0) -> Facets:
    """A gap proved to be at most ``enough``, or this share of another, is looked at no closer."""
    m = approximation.engine.model.count
    values, weights, levels = _in_ranges(approximation)
    floor = (approximation.ideal - approximation.points.values.min(axis=0)) / approximation.ranges
    if not np.isfinite(floor).all():  # some objective's own minimum is not proved
        return Facets(np.eye(m), np.zeros(m), np.where(np.isfinite(floor), 0.0, np.inf), None, enough)

    normals = _plane_normals(values) if m <= 2 else _normals(values)
    blocks = np.array_split(normals, 1 + len(normals) * len(values) // BLOCK_ENTRIES)
    heights = np.concatenate([(block @ values.T).min(axis=1) for block in blocks]) - normals @ floor
    levels = levels - weights @ floor
    if m == 2:  # ℓ is the concave envelope of the cuts over w₁
        first, depth = _lower_chain(np.column_stack([weights[:, 0], -levels])).T
        return Facets(normals, heights, heights + np.interp(normals[:, 0], first, depth), None, enough)

    weights = weights * (weights > NEGLIGIBLE)
    sample = slice(None, None, 1 + len(normals) // SAMPLED_FACETS)
    lowest, corners = depths(normals[sample], weights, levels, heights[sample])
    enough = max(enough, share * (heights[sample] - lowest).max())
    if len(lowest) < len(normals):
        lowest, corners = depths(normals, weights, levels, heights - enough)
    return Facets(normals, heights, heights - lowest, corners, enough)


def _in_ranges(approximation: Approximation) -> tuple[Array, Array, Array]:
    """The points' values, the cuts' weights and their levels, counted in ranges from the ideal point."""
    ranges = approximation.ranges
    ideal = approximation.points.values.min(axis=0)
    total = approximation.cut_weights @ ranges
    weights = approximation.cut_weights * ranges / total[:, None]
    levels = (approximation.cut_levels - approximation.cut_weights @ ideal) / total
    return (approximation.points.values - ideal) / ranges, weights, levels


def _lower_chain(points: Array) -> Array:
    """The lower convex hull of points in the plane, from left to right."""
    chain: list[list[float]] = []
    for x, y in points[np.lexsort(points.T[::-1])].tolist():
        if chain and x == chain[-1][0]:
            continue
        while len(chain) > 1:
            (x0, y0), (x1, y1) = chain[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            chain.pop()
        chain.append([x, y])
    return np.array(chain)


def _plane_normals(values: Array) -> Array:
    if values.shape[1] == 1:
        return np.ones((1, 1))
    normals = np.diff(_lower_chain(values), axis=0)[:, ::-1] * [-1, 1]
    normals = np.vstack([np.eye(2), normals[normals[:, 0] > 0]])
    return normals / normals.sum(axis=1, keepdims=True)


def _normals(values: Array) -> Array:
    """The map y ↦ y / (1 + Σy) takes the hull plus the orthant to a polytope inside the unit simplex."""
    from scipy.spatial import ConvexHull, QhullError

    m = values.shape[1]
    image = np.vstack([np.eye(m), values / (1 + values.sum(axis=1, keepdims=True))])
    try:
        hull = ConvexHull(image, qhull_options="Qt Q12")
    except QhullError:  # fronts are often degenerate, and joggling is Qhull's sure cure for that
        hull = ConvexHull(image, qhull_options="QJ")
    normals = np.maximum(-(hull.equations[:, :-1] + hull.equations[:, -1:]), 0)
    # A facet through the image of an objective's direction gives that objective no weight at all.
    normals *= ~(hull.simplices[:, :, None] == np.arange(m)).any(axis=1)
    normals = normals[normals.sum(axis=1) > AT_INFINITY]
    normals *= normals > NEGLIGIBLE * normals.sum(axis=1, keepdims=True)
    return _distinct(np.vstack([np.eye(m), normals / normals.sum(axis=1, keepdims=True)]))


def _distinct(rows: Array) -> Array:
    fingerprint = np.round(rows, 11) @ np.sqrt(np.arange(2.0, 2 + rows.shape[1]) + np.pi)
    return rows[np.sort(np.unique(fingerprint, return_index=True)[1])]
