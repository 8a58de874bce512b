"""The component of a vector along some rows of unit norm, which may depend on each other."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from mocvx.arrays import Array, Matrix, dense, times

DEPENDENT = 1e-6  # of the largest singular value: projecting along a lesser one would amplify rounding
FEW_ROWS = 20
MOST_DENSE_WORK = 2e6  # rows² × columns of a singular value decomposition
MOST_ENTRIES = 2_000_000  # removing the component along more costs more than it saves


class Normals(Protocol):
    def part(self, vectors: Array) -> Array: ...

    def coefficients(self, vectors: Array) -> Array:
        """The multiples of the rows that make up that part."""


def normals_of(rows: Matrix) -> Normals | None:
    """None if there are too many."""
    count, size = rows.shape
    if count <= FEW_ROWS or count**2 * size <= MOST_DENSE_WORK:
        return _ByBasis(dense(rows))
    if count * size > MOST_ENTRIES:
        return None
    return _BySparseFactors(rows) if sp.issparse(rows) else _ByBasis(rows)


class _ByBasis:
    def __init__(self, rows: Array) -> None:
        left, values, basis = la.svd(rows, full_matrices=False)
        rank = int((values > DEPENDENT * values[0]).sum())
        self._basis = basis[:rank]
        self._to_rows = (left[:, :rank] / values[:rank]).T

    def part(self, vectors: Array) -> Array:
        return (vectors @ self._basis.T) @ self._basis

    def coefficients(self, vectors: Array) -> Array:
        return (vectors @ self._basis.T) @ self._to_rows


class _BySparseFactors:
    """By damped least squares, and then again on what the damping left."""

    def __init__(self, rows: Matrix) -> None:
        self._rows = rows

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._rows,)  # the factors do not pickle

    @cached_property
    def _factors(self) -> Any:
        gram = self._rows @ self._rows.T + DEPENDENT**2 * sp.eye_array(self._rows.shape[0])
        return splu(sp.csc_array(gram), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)

    def part(self, vectors: Array) -> Array:
        return times(self.coefficients(vectors), self._rows)

    def coefficients(self, vectors: Array) -> Array:
        first = self._factors.solve(self._rows @ vectors.T)
        return np.asarray(first + self._factors.solve(self._rows @ (vectors.T - self._rows.T @ first))).T
