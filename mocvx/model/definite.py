"""Definiteness, square roots and extreme eigenvalues of symmetric matrices.

CVXPY's own test runs ARPACK, which raises on many valid covariances, so mocvx decides for itself.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh, splu

from mocvx.arrays import TINY, Array, Matrix, dense, scale_rows
from mocvx.signals import raise_if_from_a_signal

# The test is a Cholesky factorization, with each diagonal entry raised by a share of itself.
TOLERANCE = 1e-10  # well above the rounding in a singular sample covariance
SMALLEST_ENTRY = 1e-3  # of the largest: added to each, or an entry of 0 would get no tolerance at all
NEGATIVE_ENTRY = TOLERANCE * 1e-4  # of the largest: a diagonal entry so far below 0 is no rounding

# Square roots. Pivots that are only rounding would add rows of noise, or stop the elimination.
SMALLEST_PIVOT = 1e-14  # of its own diagonal entry
EMPTY_PIVOT = 1e-20  # of the largest, for a row that is all 0

LARGEST_DENSE = 5000  # beyond this side, a dense eigendecomposition takes too much time and memory
LANCZOS_TOLERANCE = 1e-8
LANCZOS_MARGIN = 1e-6  # Lanczos approaches the top eigenvalue from below, and the result must be a bound


def is_semidefinite(matrix: Matrix) -> bool:
    """Whether the matrix is positive semidefinite, up to rounding."""
    diagonal = matrix.diagonal()
    largest = np.abs(diagonal).max()
    if (diagonal < -NEGATIVE_ENTRY * largest).any():
        return False
    shift = TOLERANCE * (np.abs(diagonal) + SMALLEST_ENTRY * largest) + TINY
    if sp.issparse(matrix):
        return _sparse_factor(matrix + sp.diags_array(shift)) is not None
    shifted = np.array(matrix)
    shifted[np.diag_indices(len(shift))] += shift
    _, info = la.lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)
    return bool(info == 0)


def square_root(matrix: Matrix) -> Matrix:
    """R with RᵀR equal to the semidefinite matrix, with as few rows as its rank allows."""
    if sp.issparse(matrix):
        diagonal = np.abs(matrix.diagonal())
        shift = SMALLEST_PIVOT * diagonal + EMPTY_PIVOT * diagonal.max() + TINY
        factor = _sparse_factor(matrix + sp.diags_array(shift))
        if factor is not None:
            return factor
    return _pivoted_factor(dense(matrix))


def _pivoted_factor(matrix: Array) -> Array:
    """A Cholesky factor with pivoting, taken at unit diagonal so that the rank owes nothing to units."""
    size = np.sqrt(np.maximum(matrix.diagonal(), 0))
    size[size == 0] = 1.0
    upper, order, rank, _ = la.lapack.dpstrf(matrix / np.outer(size, size), tol=SMALLEST_PIVOT)
    root = np.zeros((max(rank, 1), len(size)))
    root[:rank, order - 1] = np.triu(upper[:rank])
    return root * size


def _sparse_factor(matrix: Matrix) -> Matrix | None:
    """A Cholesky factor by elimination without pivoting, or None if a pivot is not positive."""
    try:
        lu = splu(
            sp.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise_if_from_a_signal(error)
        return None
    pivots = lu.U.diagonal()
    if (pivots <= 0).any() or (lu.perm_r != lu.perm_c).any():
        return None
    return scale_rows(pivots**-0.5, lu.U)[:, lu.perm_c]


def eigenvalue_range(matrix: Matrix) -> tuple[float, float]:
    """The least and the greatest eigenvalue; for a huge sparse matrix, bounds on them."""
    if not sp.issparse(matrix) or matrix.shape[0] <= LARGEST_DENSE:
        values = np.linalg.eigvalsh(dense(matrix))
        return float(values[0]), float(values[-1])
    diagonal = matrix.diagonal()
    radius = abs(matrix).sum(axis=1) - np.abs(diagonal)  # of Gershgorin's discs
    if not radius.any():
        return float(diagonal.min()), float(diagonal.max())
    start = np.random.default_rng(0).standard_normal(len(diagonal))
    top = eigsh(matrix, k=1, which="LA", v0=start, tol=LANCZOS_TOLERANCE, return_eigenvectors=False)[0]
    return float((diagonal - radius).min()), float(top + LANCZOS_MARGIN * abs(top))


def top_singular_value(matrix: Matrix, row_weights: Matrix) -> float:
    """Of diag(√row_weights) @ matrix, from its smaller Gram matrix."""
    rows = scale_rows(np.sqrt(row_weights), matrix)
    gram = rows @ rows.T if rows.shape[0] < rows.shape[1] else rows.T @ rows
    _, greatest = eigenvalue_range(gram)
    return greatest**0.5
