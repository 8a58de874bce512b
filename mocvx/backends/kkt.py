"""One sparse KKT matrix for every face of a polyhedral program, so that it is ordered only once.

    [[P + δI, Aᵀ], [A, −δI]]

A row that is not on the face keeps its place in the pattern, with zeros for entries and −1 on the diagonal.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sp

from mocvx.arrays import Array, entry_rows
from mocvx.backends.program import Program

SPARSE_SHIFT = 1e-8  # δ, which keeps a factorization without pivoting stable; pivots would fill it in


class FaceSystems:
    """For programs that share their patterns of P and A. Any other starts it afresh."""

    def __init__(self) -> None:
        self._program: Program | None = None
        self._solver: Any = None

    def factorized(self, program: Program, active: Array) -> Callable[[Array], Array]:
        """A solver for the face's equations, good until the next call.

        On a zero pivot, a first factorization raises RuntimeError. A later one says nothing and gives wrong
        solutions, so the caller must check their residuals.
        """
        if self._program is None or not (program is self._program or program.has_patterns_of(self._program)):
            self._lay_out(program)
        self._program = program
        n = len(program.q)
        diagonal = np.append(np.full(n, SPARSE_SHIFT), np.where(active, -SPARSE_SHIFT, -1.0))
        on_face = program.A.data * active[program.A.indices]
        entries = np.concatenate([program.P.data[program.is_in_upper_triangle], on_face, diagonal])
        self._matrix.data = np.bincount(self._places, entries)
        if self._solver is None:
            self._solver = qdldl.Solver(self._matrix, upper=True)
        else:
            self._solver.update(self._matrix, upper=True)
        kept = np.append(np.ones(n, bool), active)

        def solve(right: Array) -> Array:
            whole = np.zeros(len(kept))
            whole[kept] = right
            return np.asarray(self._solver.solve(whole)[kept])

        return solve

    def _lay_out(self, program: Program) -> None:
        """The upper triangle's pattern, and the place in it of each entry of P, of A and of the diagonal."""
        n, upper = len(program.q), program.is_in_upper_triangle
        order = n + len(program.b)
        diagonal = np.arange(order)
        rows = np.concatenate([program.P.indices[upper], entry_rows(program.A.T), diagonal])
        columns = np.concatenate([entry_rows(program.P.T)[upper], n + program.A.indices, diagonal])
        keys, self._places = np.unique(columns.astype(np.int64) * order + rows, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(order + 1) * order)
        self._matrix = sp.csc_matrix((np.ones(len(keys)), keys % order, starts), shape=(order, order))
        self._solver = None
