"""Rough least-squares fits, which need only find the neighbourhood of a minimizer."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.linalg as la

from mocvx.arrays import Array, dense
from mocvx.model.affine import Affine

MOST_DENSE_WORK = 3e6  # rows × columns² of a fit by factorization; past it, iterating is quicker
SINGULAR = 1e-13  # a singular value this small beside the largest is rounding, and pulls nowhere
NEAR_ENOUGH = 1e-3  # a gradient this small beside the most that the residual could give it
SOLVED = 1e-9  # of the first residual, where the fit is exact
MOST_ITERATIONS = 100


def shortest_fit(parts: Sequence[Affine], x: Array, weights: Sequence[float] | None = None) -> Array:
    """The minimizer of Σ weight·‖part‖² that is nearest to x."""
    roots = np.sqrt(np.ones(len(parts)) if weights is None else weights)
    residuals = [root * part(x[None])[0] for root, part in zip(roots, parts, strict=True)]
    if not any(residual.any() for residual in residuals):
        return x
    rows = sum(map(len, residuals))
    if rows * len(x) * min(rows, len(x)) > MOST_DENSE_WORK:
        return x + _by_conjugate_gradients(parts, roots, residuals)
    matrix = np.vstack([root * dense(part.matrix) for root, part in zip(roots, parts, strict=True)])
    right = np.concatenate(residuals)
    return x - la.lstsq(matrix, right, cond=SINGULAR, lapack_driver="gelsy", check_finite=False)[0]


def _by_conjugate_gradients(parts: Sequence[Affine], roots: Array, residuals: list[Array]) -> Array:
    """On the normal equations. Accuracy is no share of the first residual, which a far origin inflates."""
    pairs = list(zip(roots, parts, strict=True))
    step = np.zeros(parts[0].matrix.shape[1])
    direction = np.zeros(len(step))
    first = sum(residual @ residual for residual in residuals)
    last_slope, steepest = np.inf, 0.0
    for _ in range(MOST_ITERATIONS):
        gradient = np.zeros(len(step))
        for (root, part), residual in zip(pairs, residuals, strict=True):
            gradient += root * part.adjoint(residual[None])[0]
        slope = float(gradient @ gradient)
        left = sum(residual @ residual for residual in residuals)
        if slope <= NEAR_ENOUGH**2 * steepest * left or left <= SOLVED**2 * first:
            break
        direction = slope / last_slope * direction - gradient
        images = [root * part.linear_part(direction[None])[0] for root, part in pairs]
        curvature = sum(image @ image for image in images)
        steepest += float(curvature / (direction @ direction))
        step += slope / curvature * direction
        residuals = [r + slope / curvature * image for r, image in zip(residuals, images, strict=True)]
        last_slope = slope
    return step
