"""The least value of w @ y that the cuts allow, for many weights w at once.

Each is a tiny linear program: mix the cuts so that their weights add up to w, and take the highest level.
There can be 100,000 of them in a round, too many for a call to an LP solver each, and the cuts' own
vertices are too degenerate for Qhull. Every mix is a valid bound, so the simplex method may stop anywhere.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, dots

BLOCK_ENTRIES = 500_000
MOST_PIVOTS = 100
FAR = 1e3  # ranges: what rounding in a mix is charged at


def depths(normals: Array, weights: Array, levels: Array, enough: Array) -> tuple[Array, Array]:
    """For y ≥ 0 with ``weights @ y ≥ levels``: a lower bound on each ``normal @ y``, and the y it rests on.

    The bound is the least value itself, unless it reaches ``enough`` first.
    """
    m = normals.shape[1]
    weights, levels = np.vstack([np.eye(m), weights[levels > 0]]), np.r_[np.zeros(m), levels[levels > 0]]
    bounds, corners = np.empty(len(normals)), np.empty(normals.shape)
    supports, support_of = np.unique(normals > 0, axis=0, return_inverse=True)
    for i, support in enumerate(supports):
        usable = ~(weights[:, ~support] > 0).any(axis=1)  # a cut that weighs any other objective is no help
        cuts, same = (weights[usable][:, support], levels[usable]), np.flatnonzero(support_of.ravel() == i)
        for rows in np.array_split(same, 1 + len(same) * usable.sum() // BLOCK_ENTRIES):
            corners[rows] = np.inf
            bounds[rows], corners[np.ix_(rows, support)] = _simplex(
                normals[rows][:, support], *cuts, enough[rows]
            )
    return bounds, corners


def _simplex(normals: Array, weights: Array, levels: Array, enough: Array) -> tuple[Array, Array]:
    """The first cuts are the unit weights, which make the first basis."""
    count, m = normals.shape
    basis, inverse = np.tile(np.arange(m), (count, 1)), np.tile(np.eye(m), (count, 1, 1))
    mix, corners, rows = normals.copy(), np.zeros((count, m)), np.arange(count)
    bounds = np.zeros(count)
    for _ in range(MOST_PIVOTS):
        overdrawn = np.maximum((mix[rows, None] @ weights[basis[rows]])[:, 0] - normals[rows], 0).sum(axis=1)
        bounds[rows] = np.maximum(bounds[rows], dots(mix[rows], levels[basis[rows]]) - FAR * overdrawn)
        corners[rows] = (levels[basis[rows]][:, None] @ inverse[rows])[:, 0]
        shortfall = levels - corners[rows] @ weights.T
        entering = shortfall.argmax(axis=1)
        going = shortfall[np.arange(len(rows)), entering] > 1e-13
        going &= bounds[rows] < enough[rows]
        if not len(rows := rows[going]):
            break
        entering, each = entering[going], np.arange(len(rows))
        column = dots(inverse[rows], weights[entering][:, None])
        solid = column > 1e-9 * column.max(axis=1, keepdims=True)
        leaving = np.where(solid, mix[rows] / np.where(solid, column, 1.0), np.inf).argmin(axis=1)
        pivot = column[each, leaving, None]
        column[each, leaving] -= 1.0
        mix[rows] = np.maximum(mix[rows] - column * mix[rows, leaving, None] / pivot, 0)
        inverse[rows] -= column[:, :, None] * (inverse[rows, leaving] / pivot)[:, None]
        basis[rows, leaving] = entering
    return bounds, corners
