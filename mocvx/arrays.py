"""Array types and the few helpers that every layer shares."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a 2-d ndarray or a SciPy sparse array

EPS = float(np.finfo(float).eps)
TINY = 1e-300  # keeps 0/0 out of a ratio without changing any other


def frozen(values: ArrayLike) -> Array:
    """A read-only copy."""
    array = np.array(values, dtype=complex if np.iscomplexobj(values) else float)
    array.flags.writeable = False
    return array


def dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)


def times(batch: Array, matrix: Matrix) -> Array:
    """``batch @ matrix`` in C order, which a sparse product would not give."""
    return np.ascontiguousarray(batch @ matrix)


def dots(a: Array, b: Array) -> Array:
    """Inner products along the last axis."""
    return np.vecdot(a, b)


def norms(a: Array) -> Array:
    """Euclidean norms along the last axis."""
    return np.sqrt(np.vecdot(a, a))


def all_finite(a: Array) -> Array:
    """For each row."""
    return np.asarray(np.isfinite(a).all(axis=1))


def scale_rows(factors: Array, matrix: Matrix) -> Matrix:
    if not sp.issparse(matrix):
        return factors[:, None] * matrix
    scaled = sp.csr_array(matrix, dtype=float, copy=True)
    scaled.data *= np.repeat(factors, np.diff(scaled.indptr))
    return scaled


def entry_rows(matrix: Matrix) -> Array:
    """The row of each stored entry of a CSR matrix."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_norms(matrix: Matrix) -> Array:
    if not sp.issparse(matrix):
        return norms(matrix)
    matrix = matrix.tocsr()
    matrix.sum_duplicates()
    return np.sqrt(np.bincount(entry_rows(matrix), matrix.data**2, matrix.shape[0]))


def column_squares(matrix: Matrix) -> Array:
    """The sum of the squares in each column."""
    if sp.issparse(matrix):
        matrix = matrix.tocsr()
        matrix.sum_duplicates()
        return np.bincount(matrix.indices, matrix.data**2, matrix.shape[1]).astype(float)
    return np.einsum("ij,ij->j", matrix, matrix)


def weighted(weights: Array, values: Array) -> Array:
    """Sums along the last axis, in which an entry of weight 0 does not count, even if it is infinite."""
    return (weights * np.where(weights > 0, values, 0.0)).sum(axis=-1)


def widened(matrix: Matrix, width: int) -> Matrix:
    """As a sparse matrix, with columns of zeros on the right."""
    matrix = sp.csr_array(matrix)
    if matrix.shape[1] == width:
        return matrix
    return sp.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def stack_rows(blocks: list[Matrix], columns: int) -> Matrix:
    """The blocks one above another: sparse if any of them is."""
    if len(blocks) == 1:
        return blocks[0]
    if any(sp.issparse(block) for block in blocks):
        return sp.vstack([sp.csr_array(block) for block in blocks], format="csr")
    return np.concatenate([np.zeros((0, columns)), *blocks])
