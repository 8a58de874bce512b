"""Triangular square roots, or None where the matrix is too near singular for one to mean anything."""

from __future__ import annotations

import numpy as np
import scipy.linalg as la

from mocvx.arrays import EPS, Array, norms

# A condition number past 1 / this leaves fewer than three digits in the smallest direction.
LEAST_RECIPROCAL_CONDITION = 1e3 * EPS


def of_gram(gram: Array, least: float = LEAST_RECIPROCAL_CONDITION) -> Array | None:
    """R with RᵀR = gram. Conditioning is judged with the diagonal scaled to 1, so units play no part."""
    if not (gram.diagonal() > 0).all():
        return None
    sizes = np.sqrt(gram.diagonal())
    scaled = gram / sizes / sizes[:, None]
    norm = np.abs(scaled).sum(axis=0).max()
    triangle, failed = la.lapack.dpotrf(scaled.T, overwrite_a=True)
    if failed or la.lapack.dpocon(triangle, norm)[0] < least:
        return None
    return triangle * sizes


def of_factor(factor: Array) -> Array | None:
    """R with RᵀR = factorᵀ factor, which keeps twice the digits that forming the product would."""
    if len(factor) < factor.shape[1]:
        return None
    sizes = norms(factor.T)
    triangle = la.qr(factor / sizes, mode="r", check_finite=False)[0][: len(sizes)]
    singular_values = la.svdvals(triangle, check_finite=False)
    if singular_values[-1] < LEAST_RECIPROCAL_CONDITION * singular_values[0]:
        return None
    return triangle * sizes
