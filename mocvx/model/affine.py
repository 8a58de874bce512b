"""Affine maps of the flat vector of unknowns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, scale_rows, times


@dataclass(frozen=True, eq=False)
class Affine:
    """x ↦ matrix @ x + offset, applied to each row of a batch."""

    matrix: Matrix
    offset: Array

    @cached_property
    def is_shift(self) -> bool:
        """Whether the matrix is the identity, so that no product is needed."""
        rows, columns = self.matrix.shape
        if rows != columns:
            return False
        entries = self.matrix.nnz if sp.issparse(self.matrix) else np.count_nonzero(self.matrix)
        return bool(entries == rows and (self.matrix.diagonal() == 1).all())

    def __call__(self, x: Array) -> Array:
        return self.linear_part(x) + self.offset

    def linear_part(self, x: Array) -> Array:
        return x if self.is_shift else times(x, self.matrix.T)

    def weighted(self, factors: Array) -> Affine:
        """With each row multiplied by its factor."""
        if (factors == 1).all():
            return self
        return Affine(scale_rows(factors, self.matrix), factors * self.offset)

    def taken(self, rows: Array | slice) -> Affine:
        return Affine(self.matrix[rows], self.offset[rows])

    def adjoint(self, cotangent: Array) -> Array:
        return cotangent if self.is_shift else times(cotangent, self.matrix)
