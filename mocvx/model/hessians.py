"""The convex Hessians that a model reveals, summed under any weights and kept sparse or in factors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, column_squares, dense, scale_rows

if TYPE_CHECKING:
    from mocvx.model.calculus.ridges import Ridge
    from mocvx.model.model import Objective

MOST_DENSE = 200  # coordinates, up to which a dense matrix is handled quicker than any structure
MOST_FILL = 4  # a factor is multiplied out if its Gram matrix has at most this many times its entries


@dataclass(frozen=True, eq=False)
class Form:
    """The symmetric matrix  gram + factorsᵀ diag(stiffness) factors."""

    gram: Matrix
    factors: Matrix
    stiffness: Array

    def times(self, v: Array) -> Array:
        return np.asarray(self.gram @ v + self._transposed @ (self.stiffness * (self.factors @ v)))

    def square(self, v: Array) -> float:
        return max(float(v @ (self.gram @ v) + self.stiffness @ (self.factors @ v) ** 2), 0.0)

    @cached_property
    def _transposed(self) -> Matrix:
        return self.factors.T

    @property
    def mean_diagonal(self) -> float:
        trace = self.gram.diagonal().sum()
        if len(self.stiffness):
            trace += self.stiffness @ column_squares(self._transposed)
        return float(trace / self.gram.shape[0])

    def plus(self, matrix: Matrix) -> Form:
        total = self.gram + (matrix if sp.issparse(self.gram) else dense(matrix))
        return Form(total, self.factors, self.stiffness)

    def shifted(self, amount: float) -> Form:
        """With so much added to the diagonal."""
        identity = sp.eye_array if sp.issparse(self.gram) else np.eye
        return self.plus(amount * identity(self.gram.shape[0]))

    def scaled(self, factor: float) -> Form:
        return Form(self.gram * factor, self.factors, self.stiffness * factor)


class Hessians:
    """Of each convex quadratic, and of each sum of ridges in a convex objective. The rest is *unknown*."""

    def __init__(self, objectives: list[Objective], size: int) -> None:
        self._size = size
        self._quadratics = [objective.convex_quadratic for objective in objectives]
        self.has_unknown_part = np.array([_has_unknown_part(objective) for objective in objectives])

        self._grams: list[Matrix] = []
        self._roots: list[tuple[int, Matrix]] = []  # of the squares that stay in factors, with their owners
        for i, quadratic in enumerate(self._quadratics):
            self._grams.append(self._stored(sp.csr_array((size, size))))
            if quadratic is None:
                continue
            if quadratic.diagonal is not None:
                self._grams[i] += self._stored(sp.diags_array(2 * quadratic.diagonal))
            for square in quadratic.squares:
                if square.needs_factor or (square.is_factor and self._stays_a_factor(square.root)):
                    self._roots.append((i, square.root))
                else:
                    self._grams[i] += self._stored(2 * square.gram)

        ridges = [(i, ridge) for i, own in enumerate(objectives) if own.convex for ridge in own.ridges]
        self._kept_ridges = [(i, ridge) for i, ridge in ridges if self._stays_a_factor(ridge.matrix)]
        self._other_ridges = [(i, ridge) for i, ridge in ridges if not self._stays_a_factor(ridge.matrix)]
        blocks = [root for _, root in self._roots] + [ridge.matrix for _, ridge in self._kept_ridges]
        self._factors = sp.vstack([sp.csr_array(block) for block in (np.zeros((0, size)), *blocks)], "csr")

    def weighted(self, weights: Array, x: Array) -> Form:
        """Their weighted sum at one point. The factors are the same under all weights, and everywhere."""
        gram = weights[0] * self._grams[0]
        for weight, own in zip(weights[1:], self._grams[1:], strict=True):
            gram = gram + weight * own
        for i, ridge in self._other_ridges:
            rows = scale_rows(np.sqrt(weights[i] * _bends(ridge, x)), ridge.matrix)
            gram = gram + self._stored(rows.T @ rows)
        stiffness = [np.full(root.shape[0], 2 * weights[i]) for i, root in self._roots]
        stiffness += [weights[i] * _bends(ridge, x) for i, ridge in self._kept_ridges]
        return Form(gram, self._factors, np.concatenate([np.zeros(0), *stiffness]))

    def unknown_part(self, i: int, s: Array, y: Array) -> Array:
        """Of y, the change in an objective's gradient over the step s."""
        quadratic = self._quadratics[i]
        return y if quadratic is None else y - quadratic.hessian_times(s[None])[0]

    def _stored(self, matrix: Matrix) -> Matrix:
        return dense(matrix) if self._size <= MOST_DENSE else sp.csr_array(matrix)

    def _stays_a_factor(self, rows: Matrix) -> bool:
        if self._size <= MOST_DENSE:
            return False
        lengths = np.diff(sp.csr_array(rows).indptr).astype(float)
        return bool(min(lengths @ lengths, self._size**2) > MOST_FILL * lengths.sum())


def _has_unknown_part(objective: Objective) -> bool:
    has_unknown_tape = objective.tape is not None and not (objective.convex and objective.ridges)
    return has_unknown_tape or objective.convex_quadratic is None


def _bends(ridge: Ridge, x: Array) -> Array:
    return np.asarray(ridge.second_derivatives(x[None])[0])
