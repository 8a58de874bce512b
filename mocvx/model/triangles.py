"""Triangular square roots, or None where the matrix is too near singular for one to mean anything."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from mocvx.arrays import EPS, Array, norms

# A condition number past 1 / this leaves fewer than three digits in the smallest direction.
LEAST_RECIPROCAL_CONDITION = 1e3 * EPS


class Cholesky(NamedTuple):
    triangle: Array  # R with RᵀR = gram
    condition: float  # with the diagonal scaled to 1, so that units play no part


def of_gram(gram: Array) -> Cholesky | None:
    if not (gram.diagonal() > 0).all():
        return None
    sizes = np.sqrt(gram.diagonal())
    scaled = gram / sizes
    scaled /= sizes[:, None]
    norm = la.lapack.dlange("1", scaled.T)
    triangle, failed = la.lapack.dpotrf(scaled.T, overwrite_a=True)
    reciprocal = 0.0 if failed else la.lapack.dpocon(triangle, norm)[0]
    if not reciprocal >= LEAST_RECIPROCAL_CONDITION:
        return None
    triangle *= sizes
    return Cholesky(triangle, 1 / reciprocal)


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
