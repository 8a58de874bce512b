"""Affine maps of the flat vector of unknowns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, column_squares, scale_rows, times

WORTH_SKIPPING = 200_000  # entries


@dataclass(frozen=True, eq=False)
class Affine:
    """x ↦ matrix @ x + offset, applied to each row of a batch."""

    matrix: Matrix
    offset: Array

    @cached_property
    def is_shift(self) -> bool:
        """Whether the matrix is the identity, so that no product is needed."""
        return self._diagonal is not None and bool((self._diagonal == 1).all())

    @cached_property
    def column_squares(self) -> Array:
        return column_squares(self.matrix)

    @property
    def is_diagonal(self) -> bool:
        return self._diagonal is not None

    @cached_property
    def _diagonal(self) -> Array | None:
        """The entries of a matrix that is square and diagonal, which multiply far faster as such."""
        rows, columns = self.matrix.shape
        if rows != columns:
            return None
        entries = self.matrix.nnz if sp.issparse(self.matrix) else np.count_nonzero(self.matrix)
        diagonal = self.matrix.diagonal()
        return diagonal if np.count_nonzero(diagonal) == entries else None

    @cached_property
    def by_columns(self) -> Matrix:
        """A wide sparse matrix stored so that a product streams through x, and does not jump about in it."""
        rows, columns = self.matrix.shape
        return sp.csc_array(self.matrix) if sp.issparse(self.matrix) and columns > 2 * rows else self.matrix

    @cached_property
    def _transposed(self) -> Matrix:
        return self.by_columns.T

    def __call__(self, x: Array) -> Array:
        return self.linear_part(x) + self.offset

    def linear_part(self, x: Array) -> Array:
        """A large matrix is spared the columns that are zero in every point."""
        matrix = self.by_columns
        if matrix.size > WORTH_SKIPPING and getattr(matrix, "format", "csc") == "csc":
            support = np.flatnonzero(x.any(axis=0))
            if 10 * len(support) < x.shape[1]:
                return times(x[:, support], matrix[:, support].T)
        return self._product(x, matrix)

    def weighted(self, factors: Array) -> Affine:
        """With each row multiplied by its factor."""
        if (factors == 1).all():
            return self
        return Affine(scale_rows(factors, self.matrix), factors * self.offset)

    def taken(self, rows: Array | slice) -> Affine:
        return Affine(self.matrix[rows], self.offset[rows])

    def adjoint(self, cotangent: Array) -> Array:
        return self._product(cotangent, self._transposed)

    def _product(self, batch: Array, matrix: Matrix) -> Array:
        """``batch @ matrix.T``."""
        if self.is_shift:
            return batch
        if self._diagonal is not None:
            return batch * self._diagonal
        return (
            times(batch, matrix.T)
            if isinstance(matrix, np.ndarray)
            else np.ascontiguousarray((matrix @ batch.T).T)
        )
