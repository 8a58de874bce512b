"""The weights that show best how far the mixtures of some points lie from a convex front."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError


def facets(points):
    """The positive normals of the points' lower hull, each with a sum of 1."""
    m = points.shape[1]
    try:
        normals = -ConvexHull(
            np.vstack([points, *(points + 2 * e for e in np.eye(m))]), qhull_options="QJ"
        ).equations
    except (QhullError, ValueError):
        return np.zeros((0, m))
    normals = normals[(normals[:, :m] > 1e-6).all(axis=1), :m]
    return normals / normals.sum(axis=1, keepdims=True)
