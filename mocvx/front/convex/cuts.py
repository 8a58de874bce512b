"""The least value of w @ y that the cuts allow, for many weights w at once.

Each is a tiny linear program: mix the cuts so that their weights add up to w, and take the highest level.
There can be 100,000 of them in a round, too many for a call to an LP solver each, and the cuts' own
vertices are too degenerate for Qhull. Every mix is a valid bound, so the simplex method may stop anywhere.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, dots

BLOCK_ENTRIES = 500_000  # programs times cuts in one batch, to bound its memory
FEW_ENTRIES = 50_000  # with no more, a batch costs mostly overhead
MOST_PIVOTS = 100  # degenerate cuts can make the simplex method cycle
FAR = 1e3  # ranges: what rounding in a mix is charged at, so that the bound stays valid
VIOLATED = 1e-13  # a cut missed by less is met; bringing it in would only shuffle rounding
SMALLEST_PIVOT = 1e-9  # of its column's largest entry; a smaller one would ruin the basis's inverse


def depths(normals: Array, weights: Array, levels: Array, enough: Array) -> tuple[Array, Array]:
    """For y ≥ 0 with ``weights @ y ≥ levels``: a lower bound on each ``normal @ y``, and the y it rests on.

    The bound is the least value itself, unless it reaches ``enough`` first.
    """
    m = normals.shape[1]
    binding = levels > 0  # y ≥ 0 implies the others
    weights = np.vstack([np.eye(m), weights[binding]])
    levels = np.r_[np.zeros(m), levels[binding]]
    bounds = np.empty(len(normals))
    corners = np.zeros(normals.shape)
    for same in _groups(normals > 0, len(levels)):
        support = (normals[same] > 0).any(axis=0)
        usable = ~(weights[:, ~support] > 0).any(axis=1)
        cut_weights = weights[usable][:, support]
        cut_levels = levels[usable]
        blocks = 1 + len(same) * usable.sum() // BLOCK_ENTRIES
        for rows in np.array_split(same, blocks):
            bound, corner = _simplex(normals[rows][:, support], cut_weights, cut_levels, enough[rows])
            bounds[rows] = bound
            corners[np.ix_(rows, support)] = corner
    corners[normals == 0] = np.inf  # an objective without weight may be as bad as it likes
    return bounds, corners


def _groups(supports: Array, cuts: int) -> list[Array]:
    """The programs that weigh the same objectives, which need fewer cuts; or all, if they are few."""
    if len(supports) * cuts <= FEW_ENTRIES:
        return [np.arange(len(supports))]
    kinds = supports @ 2 ** np.arange(supports.shape[1])
    return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]


def _simplex(normals: Array, weights: Array, levels: Array, enough: Array) -> tuple[Array, Array]:
    """Take the bound from each basis, find the cut that its corner violates most, and pivot that one in."""
    count, m = normals.shape
    bases = _Bases(normals)
    bounds = np.zeros(count)
    corners = np.zeros((count, m))
    rows = np.arange(count)
    is_usable = ~((normals == 0) @ (weights > 0).T)  # a cut that weighs any other objective is no help
    for _ in range(MOST_PIVOTS):
        cuts = bases.cuts[rows]
        mix = bases.mix[rows]
        mixed_weights = (mix[:, None] @ weights[cuts])[:, 0]
        overdrawn = np.maximum(mixed_weights - normals[rows], 0).sum(axis=1)
        bounds[rows] = np.maximum(bounds[rows], dots(mix, levels[cuts]) - FAR * overdrawn)

        corners[rows] = (levels[cuts][:, None] @ bases.inverse[rows])[:, 0]
        shortfall = (levels - corners[rows] @ weights.T) * is_usable[rows]
        entering = shortfall.argmax(axis=1)
        violated = shortfall[np.arange(len(rows)), entering] > VIOLATED
        going = violated & (bounds[rows] < enough[rows])
        if not going.any():
            break

        rows = rows[going]
        bases.pivot(rows, entering[going], weights)
    return bounds, corners


class _Bases:
    """For each normal, m cuts that mix to it. They start as the first m cuts, which are the unit weights."""

    def __init__(self, normals: Array) -> None:
        count, m = normals.shape
        self.cuts = np.tile(np.arange(m), (count, 1))
        self.inverse = np.tile(np.eye(m), (count, 1, 1))  # of the matrix whose columns are their weights
        self.mix = normals.copy()

    def pivot(self, rows: Array, entering: Array, weights: Array) -> None:
        """Bring a cut into each of these bases, in place of the one whose share runs out first."""
        each = np.arange(len(rows))
        column = dots(self.inverse[rows], weights[entering][:, None])
        solid = column > SMALLEST_PIVOT * column.max(axis=1, keepdims=True)
        ratios = np.where(solid, self.mix[rows] / np.where(solid, column, 1.0), np.inf)
        leaving = ratios.argmin(axis=1)
        pivot = column[each, leaving, None]
        column[each, leaving] -= 1.0  # so that the same update rescales the pivot's own row
        self.mix[rows] = np.maximum(self.mix[rows] - column * self.mix[rows, leaving, None] / pivot, 0)
        self.inverse[rows] -= column[:, :, None] * (self.inverse[rows, leaving] / pivot)[:, None]
        self.cuts[rows, leaving] = entering
