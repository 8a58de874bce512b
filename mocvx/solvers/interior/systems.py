"""The Newton matrices Σ wᵢHᵢ + AᵀDA + ρI of a batch, which share one structure: dense, banded or low-rank.

Each kind states its ``work`` for one point, in about nanoseconds, and then factorizes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Protocol

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from mocvx.arrays import Array, Matrix
from mocvx.model.affine import Affine
from mocvx.model.quadratic import Quadratic
from mocvx.solvers.interior.factoring import (
    BANDED_FLOP,
    DENSE_FLOP,
    ENTRY,
    Solve,
    cholesky,
    dense_factor,
    products_in_rows,
    solved,
)
from mocvx.solvers.interior.few_rows import FewRows

MOST_TABLE_ENTRIES = 1_000_000  # of the rows' outer products


class System(Protocol):
    work: float
    shape: str  # in words
    size: int  # of one point's matrix, in entries

    @property
    def rows(self) -> Affine:
        """A, in the format that is quickest to multiply by."""

    def factorized(self, weights: Array, d: Array, ridge: Array) -> Solve:
        """Solves for a row of each point. One whose matrix cannot be factorized gets NaN."""


def cheapest(matrix: Matrix, quadratics: Sequence[Quadratic], worthwhile: float) -> System:
    """A band is not looked for if its longest row shows that it would cost more than is worthwhile."""
    candidates: list[System] = [Dense(matrix, quadratics), FewRows(matrix, quadratics)]
    full = min(candidates, key=lambda system: system.work)
    squares = [square for quadratic in quadratics for square in quadratic.squares]
    parts = [matrix, *(square.argument.matrix for square in squares)]
    parts += [square.inner for square in squares if square.inner.ndim == 2]
    if not all(sp.issparse(part) for part in parts):
        return full
    lengths = np.concatenate([np.diff(sp.csr_array(part).indptr) for part in parts]).astype(float)
    least = BANDED_FLOP * matrix.shape[1] * lengths.max(initial=0) ** 2 + ENTRY * (lengths @ lengths) / 2
    if least > min(full.work, worthwhile):
        return full
    band = Banded(matrix, quadratics)
    return band if band.work < full.work else full


class Dense:
    def __init__(self, matrix: Matrix, quadratics: Sequence[Quadratic]) -> None:
        self._sparse = matrix
        self._quadratics = quadratics
        self._is_single = np.diff(matrix.indptr) == 1
        n = matrix.shape[1]
        flops = n**2 * (np.count_nonzero(~self._is_single) + n / 2) + 12 * n * matrix.shape[0]
        self.size = n**2
        self.shape = f"small, of order {n}"
        self.work = DENSE_FLOP * flops + ENTRY * n**2

    @cached_property
    def matrix(self) -> Array:
        return self._sparse.toarray()

    @cached_property
    def rows(self) -> Affine:
        is_mostly_bounds = 10 * self._sparse.nnz < self.matrix.size
        return Affine(self._sparse if is_mostly_bounds else self.matrix, np.zeros(len(self.matrix)))

    @cached_property
    def _hessians(self) -> Array:
        n = self.matrix.shape[1]
        hessians = np.zeros((len(self._quadratics), n, n))
        for hessian, quadratic in zip(hessians, self._quadratics, strict=True):
            size = len(quadratic.linear)
            if not quadratic.is_linear:
                hessian[:size, :size] = quadratic.hessian_on(np.arange(size))
        return hessians.reshape(len(hessians), -1)

    @cached_property
    def _outer_products(self) -> Array | None:
        """With few columns, one product with this table gives the triangle of AᵀDA for every point."""
        count, n = self.matrix.shape
        if count * n**2 > 2 * MOST_TABLE_ENTRIES:
            return None
        columns = self.matrix.T.copy()
        return np.vstack([column * columns[i:] for i, column in enumerate(columns)]).T

    @cached_property
    def _triangle(self) -> Array:
        """Its places in a flattened matrix."""
        return np.flatnonzero(~np.tri(self.matrix.shape[1], k=-1, dtype=bool))

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """The rows that add only to the diagonal, squared; and the others."""
        return self.matrix[self._is_single] ** 2, self.matrix[~self._is_single]

    def factorized(self, weights: Array, d: Array, ridge: Array) -> Solve:
        n = self.matrix.shape[1]
        matrices = weights @ self._hessians
        diagonals = matrices[:, :: n + 1]
        diagonals += ridge[:, None]
        if self._outer_products is not None:
            matrices[:, self._triangle] += d @ self._outer_products
        else:
            singles, others = self._parts
            diagonals += d[:, self._is_single] @ singles
            for matrix, roots in zip(matrices, np.sqrt(d[:, ~self._is_single]), strict=True):
                scaled = others * roots[:, None]
                matrix += (scaled.T @ scaled).ravel()
        factors = [
            cholesky(matrix.reshape(n, n).T, diagonal, dense_factor)
            for matrix, diagonal in zip(matrices, diagonals, strict=True)
        ]
        return _in_columns(self.rows, d, partial(solved, lapack.dpotrs, factors))


class Banded:
    """In the order of reverse Cuthill and McKee."""

    def __init__(self, matrix: Matrix, quadratics: Sequence[Quadratic]) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        self.rows = Affine(matrix, np.zeros(matrix.shape[0]))
        n = matrix.shape[1]
        first, second, products, source = products_in_rows(matrix)
        parts = [(first, second, products, source + len(quadratics))]
        for i, quadratic in enumerate(quadratics):
            if not quadratic.is_linear:
                hessian = sp.coo_array(quadratic.hessian())
                parts.append((hessian.row, hessian.col, hessian.data, np.full(hessian.nnz, i)))
        rows, columns, products, source = map(np.concatenate, zip(*parts, strict=True))
        pattern = sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))
        self._order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
        self._places = np.argsort(self._order)
        rows, columns = self._places[rows], self._places[columns]
        self._depth = int((rows - columns).max(initial=0)) + 1
        lower = rows >= columns
        self._entries = products[lower], ((columns * self._depth + rows - columns)[lower], source[lower])
        self._sources = len(quadratics) + matrix.shape[0]
        self.size = n * self._depth
        self.shape = f"banded, {self._depth} deep"
        self.work = n * (BANDED_FLOP * self._depth**2 + 3 * ENTRY * self._depth + 20 * ENTRY)
        self.work += ENTRY * (len(products) / 2 + 3 * matrix.nnz)

    @cached_property
    def _table(self) -> tuple[Array, Matrix]:
        """The places in LAPACK's storage that are not 0, and the map to them from a point's weights and D."""
        products, (places, sources) = self._entries
        filled, rows = np.unique(places, return_inverse=True)
        return filled, sp.csr_array((products, (rows, sources)), shape=(len(filled), self._sources))

    def factorized(self, weights: Array, d: Array, ridge: Array) -> Solve:
        filled, table = self._table
        bands = np.zeros((len(d), len(self._order), self._depth))
        for band, sources in zip(bands, np.hstack([weights, d]), strict=True):
            band.ravel()[filled] = table @ sources
        bands[:, :, 0] += ridge[:, None]
        factors = [cholesky(band.T, band[:, 0], lapack.dpbtrf) for band in bands]

        def inverse(right: Array) -> Array:
            return solved(lapack.dpbtrs, factors, right.take(self._order, axis=1)).take(self._places, axis=1)

        return _in_columns(self.rows, d, inverse)


def _in_columns(rows: Affine, d: Array, inverse: Callable[[Array], Array]) -> Solve:
    def solve(stationarity: Array, residuals: Array) -> tuple[Array, Array]:
        dz = inverse(-stationarity - rows.adjoint(d * residuals))
        return dz, d * (rows.linear_part(dz) + residuals)

    return solve
