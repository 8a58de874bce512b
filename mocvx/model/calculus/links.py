"""The linear maps between a graph's nodes, each stored in the way that is quickest to apply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix
from mocvx.model.reading.forms import SMALL
from mocvx.model.reading.linear_maps import entries_of


class Block(NamedTuple):
    """A matrix, or the identity if None, with the place of its top left corner."""

    row: int
    column: int
    width: int
    matrix: Matrix | None

    def entries(self) -> tuple[Array, Array, Array]:
        if self.matrix is None:
            steps = np.arange(self.width)
            return self.row + steps, self.column + steps, np.ones(self.width)
        rows, columns, data = entries_of(self.matrix)
        return self.row + rows, self.column + columns, data


class Link:
    """A matrix, applied to each row of a batch."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix

    def __call__(self, batch: Array) -> Array:
        return batch @ self.matrix.T

    def adjoint(self, batch: Array) -> Array:
        return batch @ self.matrix


class SparseLink(Link):
    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self._transposed = matrix, matrix.T  # SciPy would build this anew for each product

    def __call__(self, batch: Array) -> Array:
        return np.ascontiguousarray((self.matrix @ batch.T).T)

    def adjoint(self, batch: Array) -> Array:
        return np.ascontiguousarray((self._transposed @ batch.T).T)


class DiagonalLink(Link):
    def __init__(self, diagonal: Array) -> None:
        self.matrix = sp.diags_array(diagonal, format="csr")
        self._factors = None if (diagonal == 1).all() else diagonal

    def __call__(self, batch: Array) -> Array:
        return batch if self._factors is None else batch * self._factors

    adjoint = __call__


def link(blocks: list[Block], shape: tuple[int, int], scale: Array | None, isolate: bool) -> Link:
    """The sum of the blocks, with its columns scaled. ``isolate`` keeps a NaN out of unrelated rows."""
    filled = sum(block.matrix.size for block in blocks if isinstance(block.matrix, np.ndarray))
    if shape[0] * shape[1] <= 2 * filled and not isolate:
        matrix = np.zeros(shape)
        for block in blocks:
            if isinstance(block.matrix, np.ndarray):
                matrix[block.row :, block.column :][: len(block.matrix), : block.width] += block.matrix
            else:
                rows, columns, data = block.entries()
                np.add.at(matrix, (rows, columns), data)
        return Link(matrix if scale is None else np.multiply(matrix, scale, out=matrix))
    rows, columns, data = map(np.concatenate, zip(*(block.entries() for block in blocks), strict=True))
    matrix = sp.csr_array((data if scale is None else data * scale[columns], (rows, columns)), shape=shape)
    if shape[0] == shape[1] == matrix.nnz and (rows == columns).all():
        return DiagonalLink(matrix.diagonal())
    if matrix.nnz == shape[0] * shape[1] or (
        not isolate and shape[0] * shape[1] <= max(SMALL, 3 * matrix.nnz)
    ):
        return Link(matrix.toarray())
    return SparseLink(matrix)


@dataclass(frozen=True, eq=False)
class Feed:
    """offset + the sum of the links, each applied to its source: 0 is x, and i is node i's output."""

    offset: Array
    links: dict[int, Link]
    shifted: bool

    def __call__(self, sources: list[Array]) -> Array:
        """The result may be one of the sources itself, or read-only."""
        total = None
        for source, mapping in self.links.items():
            share = mapping(sources[source])
            total = share if total is None else total + share
        if total is None:
            return np.broadcast_to(self.offset, (len(sources[0]), len(self.offset)))
        return total + self.offset if self.shifted else total
