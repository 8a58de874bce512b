"""Newton's equations in the space of the rows, for a model that has far fewer of them than coordinates.

Bounds, kinks and separable terms add up to a diagonal Δ. With U for the other rows and the quadratics'
factors, and v for their duals,

    (UΔ⁻¹Uᵀ + 1/D) Δv = UΔ⁻¹b + residuals,    Δz = Δ⁻¹(b − UᵀΔv).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from mocvx.arrays import TINY, Array, Matrix, widened
from mocvx.model.affine import Affine
from mocvx.model.quadratic import Quadratic
from mocvx.solvers.interior.factoring import (
    DENSE_FLOP,
    ENTRY,
    Solve,
    cholesky,
    dense_factor,
    products_in_rows,
    solved,
)

MOST_TABLE_ENTRIES = 4_000_000


class FewRows:
    def __init__(self, matrix: Matrix, quadratics: Sequence[Quadratic]) -> None:
        self._matrix = matrix
        self._quadratics = quadratics
        width = matrix.shape[1]
        is_single = np.diff(matrix.indptr) == 1
        self._singles, self._wide = np.flatnonzero(is_single), np.flatnonzero(~is_single)
        squares = [square for quadratic in quadratics for square in quadratic.squares]
        self._order = m = len(self._wide) + sum(len(square.argument.offset) for square in squares)
        self.size = m**2
        self.shape = f"small, of order {m}"
        self.work = np.inf

        self._diagonals = np.zeros((len(quadratics), width))
        for diagonal, quadratic in zip(self._diagonals, quadratics, strict=True):
            if quadratic.diagonal is not None:
                diagonal[: len(quadratic.diagonal)] = 2 * quadratic.diagonal
        on_the_diagonal = np.bincount(matrix.indices[matrix.indptr[self._singles]], minlength=width) > 0
        # A coordinate that Δ does not hold would cost the small matrix its digits.
        if 0 < m < width and on_the_diagonal.all() and all(square.is_factor for square in squares):
            parts = [matrix[self._wide], *(square.argument.matrix for square in squares)]
            lengths = sum(_column_lengths(part, width) for part in parts)
            forming = min(ENTRY * np.sum(lengths**2) / 2, DENSE_FLOP * 2 * m**2 * width)
            self.work = forming + (DENSE_FLOP * m / 2 + ENTRY) * m**2 + ENTRY * (np.sum(lengths) + width)

    @cached_property
    def rows(self) -> Affine:
        return Affine(self._matrix, np.zeros(self._matrix.shape[0]))

    @cached_property
    def _factors(self) -> list[Matrix]:
        return [widened(quadratic.factors(), self._matrix.shape[1]) for quadratic in self._quadratics]

    @cached_property
    def _coupling(self) -> Matrix:
        return sp.vstack([self._matrix[self._wide], *self._factors], format="csr")

    @cached_property
    def _u(self) -> Affine:
        is_dense = 10 * self._coupling.nnz > np.prod(self._coupling.shape)
        return Affine(self._coupling.toarray() if is_dense else self._coupling, np.zeros(self._order))

    @cached_property
    def _bounds(self) -> Affine:
        """The single rows, whose entries are ±1."""
        return self.rows.taken(self._singles)

    @cached_property
    def _squared_bounds(self) -> Affine:
        return Affine(self._bounds.matrix**2, self._bounds.offset)

    @cached_property
    def _table(self) -> Affine | None:
        """From Δ⁻¹ to UΔ⁻¹Uᵀ, in one product for every point; None if U is better multiplied out."""
        m, width = self._coupling.shape
        if isinstance(u := self._u.matrix, np.ndarray):
            if m**2 * width > MOST_TABLE_ENTRIES:
                return None
            return Affine((u[:, None] * u).reshape(m**2, width), np.zeros(m**2))
        first, second, products, column = products_in_rows(sp.csr_array(self._coupling.T))
        upper = first <= second
        entries = products[upper], ((first * m + second)[upper], column[upper])
        return Affine(sp.csr_array(entries, shape=(m**2, width)), np.zeros(m**2))

    def factorized(self, weights: Array, d: Array, ridge: Array) -> Solve:
        m, u = self._order, self._u
        single = d[:, self._singles]
        inverse = 1 / (weights @ self._diagonals + self._squared_bounds.adjoint(single) + ridge[:, None])
        if self._table is None:
            matrices = ((u.matrix * inverse[:, None]) @ u.matrix.T).reshape(len(d), -1)
        else:
            matrices = self._table.linear_part(inverse)
        counts = [factor.shape[0] for factor in self._factors]
        diagonals = matrices[:, :: m + 1]
        diagonals += 1 / np.hstack([d[:, self._wide], np.repeat(2 * weights + TINY, counts, axis=1)])
        factors = [
            cholesky(matrix.reshape(m, m).T, diagonal, dense_factor)
            for matrix, diagonal in zip(matrices, diagonals, strict=True)
        ]

        def solve(stationarity: Array, residuals: Array) -> tuple[Array, Array]:
            right = -stationarity - self._bounds.adjoint(single * residuals[:, self._singles])
            reduced = u.linear_part(inverse * right)
            reduced[:, : len(self._wide)] += residuals[:, self._wide]
            dv = solved(lapack.dpotrs, factors, reduced)
            dz = inverse * (right - u.adjoint(dv))
            dy = np.empty(d.shape)
            dy[:, self._singles] = single * (self._bounds.linear_part(dz) + residuals[:, self._singles])
            dy[:, self._wide] = dv[:, : len(self._wide)]
            return dz, dy

        return solve


def _column_lengths(matrix: Matrix, width: int) -> Array:
    if sp.issparse(matrix):
        return np.bincount(sp.csr_array(matrix).indices, minlength=width).astype(float)
    return np.full(width, float(len(matrix)))
