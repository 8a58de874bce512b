"""A bound on the Lipschitz constant of a gradient, for atoms of affine arguments.

Such a sum's Hessian lies between ±Σ A' diag(|w| c) A, where c bounds each atom's curvature.
"""

from __future__ import annotations

from math import prod

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, dense, scale_rows, stack_rows
from mocvx.model.calculus.graph import Graph
from mocvx.model.calculus.intervals import image
from mocvx.model.calculus.links import Feed
from mocvx.model.calculus.rules.base import Box
from mocvx.model.calculus.rules.reductions import DENSE_EIGENVALUES
from mocvx.model.reading.linear_maps import entries_of

# Covers the rounding in an eigenvalue.
MARGIN = 1 + 1e-12


def lipschitz_bound(graph: Graph, weights: dict[int, Array], lower: Array, upper: Array) -> float | None:
    factors = []
    with np.errstate(all="ignore"):
        for index, node in enumerate(graph.nodes, start=1):
            if index not in weights or any(set(feed.links) - {0} for feed in node.feeds):
                return None
            boxes = [
                _box(feed, shape, lower, upper) for feed, shape in zip(node.feeds, node.shapes, strict=True)
            ]
            curvature = node.rule.curvature(*boxes)
            for feed, shape in zip(node.feeds, node.shapes, strict=True):
                if feed.links:
                    weight = np.abs(weights[index]).reshape(shape[0], -1).max(axis=1)
                    weight = np.broadcast_to(weight.reshape(-1, *[1] * len(shape[1:])), shape)
                    bound = np.where(weight > 0, weight * curvature, 0).ravel()
                    if not np.isfinite(bound).all():
                        return None
                    factors.append(scale_rows(np.sqrt(bound), feed.links[0].matrix))
    return MARGIN * _squared_norm(factors, len(lower)) if factors else 0.0


def _box(feed: Feed, shape: tuple[int, ...], lower: Array, upper: Array) -> Box:
    ends = image(entries_of(feed.links[0].matrix), prod(shape), lower, upper) if feed.links else (0.0, 0.0)
    return Box(*((feed.offset + end).reshape(shape) for end in ends))


def _squared_norm(factors: list[Matrix], columns: int) -> float:
    """The top eigenvalue of Σ B'B, or an upper bound if the matrices are large and sparse."""
    if columns <= DENSE_EIGENVALUES:
        return float(np.linalg.eigvalsh(sum(dense(factor.T @ factor) for factor in factors))[-1])
    matrix = stack_rows(factors, columns)
    if matrix.shape[0] <= DENSE_EIGENVALUES or not sp.issparse(matrix):
        gram = matrix @ matrix.T if matrix.shape[0] < columns else matrix.T @ matrix
        return float(np.linalg.eigvalsh(dense(gram))[-1])
    # For M = |B|'|B| and any positive v, max(Mv / v) bounds the norm; power steps tighten it.
    magnitudes, v, best = abs(matrix), np.ones(columns), float(matrix.multiply(matrix).sum())
    for _ in range(30):
        stepped = magnitudes.T @ (magnitudes @ v)
        best = min(best, float((stepped / v).max()))
        if best == 0:
            break
        v = stepped / stepped.max() + 1e-12
    return best
