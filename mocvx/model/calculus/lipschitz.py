"""A bound on the Lipschitz constant of a gradient, for atoms of affine arguments.

Such a sum's Hessian lies between ±Σ A' diag(|w| c) A, where c bounds each atom's curvature.
"""

from __future__ import annotations

from math import prod

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, dense, scale_rows, stack_rows
from mocvx.model.calculus.graph import Graph, Node
from mocvx.model.calculus.intervals import image
from mocvx.model.calculus.links import Feed
from mocvx.model.calculus.rules.base import Box
from mocvx.model.calculus.rules.reductions import DENSE_EIGENVALUES
from mocvx.model.reading.linear_maps import entries_of

MARGIN = 1 + 1e-12  # covers the rounding in an eigenvalue, so that the bound is safe
POWER_STEPS = 30  # each gives a valid bound, so more would only tighten it
LEAST_ENTRY = 1e-12  # keeps the power method's vector positive, which the bound rests on


def lipschitz_bound(graph: Graph, weights: dict[int, Array], lower: Array, upper: Array) -> float | None:
    """Over the box. None if atoms are nested, or if one's curvature has no bound there."""
    factors = []
    for index, node in enumerate(graph.nodes, start=1):
        nested = any(set(feed.links) - {0} for feed in node.feeds)
        if index not in weights or nested:
            return None
        with np.errstate(all="ignore"):
            own = _factors(node, weights[index], lower, upper)
        if own is None:
            return None
        factors += own
    return MARGIN * _squared_norm(factors, len(lower)) if factors else 0.0


def _factors(node: Node, weights: Array, lower: Array, upper: Array) -> list[Matrix] | None:
    """B = diag(√(|w| c)) A for each of the node's arguments that varies, or None if c is not finite."""
    arguments = list(zip(node.feeds, node.shapes, strict=True))
    boxes = [_box(feed, shape, lower, upper) for feed, shape in arguments]
    curvature = node.rule.curvature(*boxes)
    factors = []
    for feed, shape in arguments:
        if not feed.links:
            continue
        weight = _entry_weights(weights, shape)
        bound = np.where(weight > 0, weight * curvature, 0).ravel()
        if not np.isfinite(bound).all():
            return None
        factors.append(scale_rows(np.sqrt(bound), feed.links[0].matrix))
    return factors


def _entry_weights(weights: Array, shape: tuple[int, ...]) -> Array:
    """For each entry of an argument, the largest |w| on the use of the atom that it feeds."""
    per_use = np.abs(weights).reshape(shape[0], -1).max(axis=1)
    other_axes = tuple(range(1, len(shape)))
    return np.broadcast_to(np.expand_dims(per_use, other_axes), shape)


def _box(feed: Feed, shape: tuple[int, ...], lower: Array, upper: Array) -> Box:
    """The interval that each entry of an argument can cover."""
    low: Array | float = 0.0
    high: Array | float = 0.0
    if feed.links:
        low, high = image(entries_of(feed.links[0].matrix), prod(shape), lower, upper)
    return Box((feed.offset + low).reshape(shape), (feed.offset + high).reshape(shape))


def _squared_norm(factors: list[Matrix], columns: int) -> float:
    """The top eigenvalue of Σ B'B, or an upper bound if the matrices are large and sparse."""
    if columns <= DENSE_EIGENVALUES:
        gram = sum(dense(factor.T @ factor) for factor in factors)
        return float(np.linalg.eigvalsh(gram)[-1])
    matrix = stack_rows(factors, columns)
    if matrix.shape[0] <= DENSE_EIGENVALUES or not sp.issparse(matrix):
        gram = matrix @ matrix.T if matrix.shape[0] < columns else matrix.T @ matrix
        return float(np.linalg.eigvalsh(dense(gram))[-1])
    return _collatz_wielandt(matrix)


def _collatz_wielandt(matrix: Matrix) -> float:
    """For M = |B|'|B| and any positive v, max(Mv / v) bounds ‖B‖². Power steps tighten it."""
    magnitudes = abs(matrix)
    v = np.ones(matrix.shape[1])
    best = float(matrix.multiply(matrix).sum())  # the Frobenius bound
    for _ in range(POWER_STEPS):
        stepped = magnitudes.T @ (magnitudes @ v)
        best = min(best, float((stepped / v).max()))
        if best == 0:
            break
        v = stepped / stepped.max() + LEAST_ENTRY
    return best
