"""The quadratic part of an objective, kept as it was written: diagonal, factors and Gram matrices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, dense, dots, scale_rows, stack_rows, times
from mocvx.model import definite, triangles
from mocvx.model.affine import Affine

GRAM_KEEPS_DIGITS = 1e10  # the largest condition number at which a Newton step keeps six


@dataclass(frozen=True, eq=False)
class Square:
    """uᵀ W u at u = argument(x), where ``inner`` is the symmetric matrix W or just its diagonal."""

    argument: Affine
    inner: Matrix

    def weighted(self, u: Array) -> Array:
        return u * self.inner if self.inner.ndim == 1 else sparse_aware_product(u, self.inner)

    def value(self, x: Array) -> Array:
        u = self.argument(x)
        return dots(u, self.weighted(u))

    def gradient(self, x: Array) -> Array:
        if self.is_tall and not self.needs_factor:
            return 2 * (sparse_aware_product(x, self.gram) + self._half_gradient_at_zero)
        return 2 * self.argument.adjoint(self.weighted(self.argument(x)))

    @cached_property
    def is_tall(self) -> bool:
        """Whether one product with the Gram matrix is cheaper than two with the factor."""
        matrix = self.argument.matrix
        return not sp.issparse(matrix) and not self.argument.is_shift and len(matrix) >= matrix.shape[1]

    @cached_property
    def needs_factor(self) -> bool:
        """Whether this is a least-squares term whose Gram matrix, though cheaper, would lose the digits."""
        if self.inner.ndim == 2 or not self.is_tall or not self.is_convex:
            return False
        return self.cholesky is None or self.cholesky.condition > GRAM_KEEPS_DIGITS

    @cached_property
    def cholesky(self) -> triangles.Cholesky | None:
        """Of the Gram matrix, on the coordinates that it holds."""
        used = np.flatnonzero(self.gram.diagonal())
        is_whole = len(used) == self.gram.shape[0]
        return triangles.of_gram(dense(self.gram if is_whole else self.gram[np.ix_(used, used)]))

    @property
    def is_factor(self) -> bool:
        """Whether this is best handled through its rows, without ever forming the Gram matrix."""
        return self.inner.ndim == 1 and (not self.is_tall or self.needs_factor)

    @cached_property
    def gram(self) -> Matrix:
        """Half the Hessian."""
        matrix = self.argument.matrix
        if self.inner.ndim == 2:
            return self.inner if self.argument.is_shift else matrix.T @ (self.inner @ matrix)
        return _weighted_gram(matrix, self.inner)

    @cached_property
    def gram_diagonal(self) -> Array:
        return self.inner @ self.argument.matrix**2 if self.is_factor else self.gram.diagonal()

    @cached_property
    def _half_gradient_at_zero(self) -> Array:
        return self.argument.adjoint(self.weighted(self.argument.offset[None]))[0]

    @cached_property
    def is_convex(self) -> bool:
        return bool((self.inner >= 0).all()) if self.inner.ndim == 1 else definite.is_semidefinite(self.inner)

    @cached_property
    def root(self) -> Matrix:
        """R with RᵀR the Gram matrix, for a convex square."""
        if not self.is_factor:
            return definite.square_root(self.gram)
        factor = scale_rows(np.sqrt(self.inner), self.argument.matrix)
        return np.linalg.qr(factor, mode="r") if self.is_tall else factor


def _weighted_gram(rows: Matrix, weights: Array) -> Matrix:
    if np.ptp(weights) == 0:  # a product with its own transpose takes half the time
        return (rows.T @ rows) * weights[0]
    return rows.T @ scale_rows(weights, rows)


def sparse_aware_product(batch: Array, symmetric: Matrix) -> Array:
    """``batch @ symmetric``, skipping the columns that are zero in every point."""
    if not sp.issparse(symmetric) and len(symmetric) > 100:
        support = np.flatnonzero(batch.any(axis=0))
        if 3 * len(support) < len(symmetric):
            return batch[:, support] @ symmetric[support]
    return times(batch, symmetric)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """constant + linearᵀx + Σ diagonal (x − centre)² + the squares."""

    constant: float
    linear: Array
    diagonal: Array | None = None
    centre: Array | None = None
    squares: tuple[Square, ...] = ()

    @property
    def is_linear(self) -> bool:
        return self.diagonal is None and not self.squares

    @cached_property
    def has_positive_diagonal(self) -> bool:
        return self.diagonal is not None and bool(self.diagonal.min() > 0)

    @cached_property
    def needs_factors(self) -> bool:
        """Whether forming the Hessian would lose its smallest eigenvalues."""
        return any(square.needs_factor for square in self.squares)

    def value(self, x: Array) -> Array:
        total = self.constant + x @ self.linear
        if self.diagonal is not None:
            total += (x - self.centre) ** 2 @ self.diagonal
        return total + sum(square.value(x) for square in self.squares)

    def gradient(self, x: Array, out: Array) -> None:
        out[:] = self.linear
        if self.diagonal is not None:
            out += (x - self.centre) * (2 * self.diagonal)
        for square in self.squares:
            out += square.gradient(x)

    @cached_property
    def hessian_diagonal(self) -> Array:
        own = np.zeros_like(self.linear) if self.diagonal is None else self.diagonal
        return 2 * (own + sum(square.gram_diagonal for square in self.squares))

    def hessian(self) -> Matrix:
        total = sp.diags_array(np.zeros_like(self.linear) if self.diagonal is None else self.diagonal)
        return 2 * sum((square.gram for square in self.squares), total.tocsr())

    def hessian_times(self, d: Array) -> Array:
        product = np.zeros(d.shape) if self.diagonal is None else d * self.diagonal
        for square in self.squares:
            if square.is_tall and not square.needs_factor:
                product += sparse_aware_product(d, square.gram)
            else:
                product += square.argument.adjoint(square.weighted(square.argument.linear_part(d)))
        return 2 * product

    def hessian_on(self, columns: Array) -> Array:
        """The dense block of the Hessian on these coordinates."""
        block = np.diag(np.zeros(len(columns)) if self.diagonal is None else self.diagonal[columns])
        for square in self.squares:
            if square.is_factor and not square.is_tall:
                block += dense(_weighted_gram(square.argument.matrix[:, columns], square.inner))
            else:
                block += dense(square.gram[np.ix_(columns, columns)])
        return 2 * block

    def factors(self) -> Matrix:
        """The sparse R for which the squares that are best kept as rows add 2RᵀR to the Hessian."""
        roots = [sp.csr_array(square.root) for square in self.squares if square.is_factor]
        return sp.vstack(roots, format="csr") if roots else sp.csr_array((0, len(self.linear)))

    def hessian_without_factors(self) -> Matrix:
        diagonal = np.zeros_like(self.linear) if self.diagonal is None else self.diagonal
        grams = (sp.csr_array(square.gram) for square in self.squares if not square.is_factor)
        return 2 * sum(grams, sp.diags_array(diagonal, format="csr"))

    @property
    def rank_bound(self) -> int:
        own = 0 if self.diagonal is None else np.count_nonzero(self.diagonal)
        return int(own + sum(len(square.argument.offset) for square in self.squares))

    @property
    def entries(self) -> int:
        """About how many a sparse solver would be given."""
        size = len(self.linear)
        per_square = (min(s.argument.matrix.size, size**2 // 2) + s.inner.size // 2 for s in self.squares)
        return sum(per_square) + size * (self.diagonal is not None)

    def root(self) -> Matrix:
        """R with ‖Rd‖² = ½ dᵀHd, for a quadratic that ``convexified`` returned."""
        rows = [square.root for square in self.squares]
        if self.diagonal is not None:
            rows.append(sp.diags_array(np.sqrt(self.diagonal), format="csr")[self.diagonal > 0])
        return stack_rows(rows, len(self.linear))

    def convexified(self, plane: Affine) -> Quadratic | None:
        """The same function where ``plane`` is zero, with every part convex; None if there is none.

        A multiple of ‖plane(x)‖² changes neither the value nor the gradient on the plane.
        """
        if (self.diagonal is None or (self.diagonal >= 0).all()) and all(s.is_convex for s in self.squares):
            return self
        size, gram = len(self.linear), self.hessian() / 2
        origin, slope = np.zeros((1, size)), np.zeros((1, size))
        self.gradient(origin, slope)
        whole = Quadratic(float(self.value(origin)[0]), slope[0])
        shift = Affine(sp.eye_array(size, format="csr"), origin[0])
        if definite.is_semidefinite(gram):
            return replace(whole, squares=(Square(shift, gram),))
        if not len(plane.offset) or size > definite.LARGEST_DENSE:
            return None
        across = dense(plane.matrix.T @ plane.matrix)
        for weight in abs(gram).max() * np.logspace(0, 4, 5):
            if definite.is_semidefinite(lifted := dense(gram) + weight * across):
                constant = whole.constant + weight * plane.offset @ plane.offset
                linear = whole.linear + 2 * weight * plane.adjoint(plane.offset[None])[0]
                return Quadratic(constant, linear, squares=(Square(shift, lifted),))
        return None
