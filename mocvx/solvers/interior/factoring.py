"""What every kind of Newton system needs: its costs, its products and its Cholesky factors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import lapack

from mocvx.arrays import Array, Matrix, entry_rows

# From the residuals of stationarity and of the rows, the Δz and Δy with
#     HΔz + AᵀΔy = −stationarity,    AΔz − Δy / D = −rows.
Solve = Callable[[Array, Array], tuple[Array, Array]]

# Shares of itself that are added to the diagonal, in turn, until rounding leaves the matrix definite.
SHIFTS = (1e-15, 1e-12, 1e-9)
DENSE_FLOP = 0.06  # nanoseconds, as are the next two
BANDED_FLOP = 0.25
ENTRY = 3.0

dense_factor = partial(lapack.dpotrf, clean=False)  # zeroing the other triangle would take half as long again


def products_in_rows(matrix: Matrix) -> tuple[Array, Array, Array, Array]:
    """For every two entries of one row: their columns, their product, and the row."""
    rows = entry_rows(matrix)
    partners = np.diff(matrix.indptr)[rows]
    first = np.repeat(np.arange(matrix.nnz), partners)
    rank = np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
    second = matrix.indptr[rows[first]] + rank
    return (
        matrix.indices[first],
        matrix.indices[second],
        matrix.data[first] * matrix.data[second],
        rows[first],
    )


def cholesky(matrix: Array, diagonal: Array, factorize: Callable) -> Array:
    """By one of LAPACK's routines. ``diagonal`` is a view of the matrix's."""
    for shift in SHIFTS:
        diagonal *= 1 + shift
        factor, failed = factorize(matrix, lower=True)
        if not failed:
            return factor
    return np.full(matrix.shape, np.nan)


def solved(solve: Callable, factors: list[Array], right: Array) -> Array:
    """The right-hand sides are overwritten."""
    for factor, row in zip(factors, right, strict=True):
        row[:] = solve(factor, row, lower=True, overwrite_b=True)[0]
    return right
