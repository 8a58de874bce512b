"""The strong convexity of a quadratic, as a way to bound what a leftover slope can still gain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from mocvx.arrays import Array, dense, dots
from mocvx.model import triangles
from mocvx.model.quadratic import Quadratic

MOST_FACTORIZED = 2000  # coordinates; a larger dense factorization costs more than a front


@dataclass(frozen=True, eq=False)
class Curvature:
    """½ dᵀHd ≥ ‖R d[support]‖² for all d. ``root`` is the invertible triangle R, or just its diagonal."""

    support: Array
    root: Array

    @classmethod
    def of(cls, quadratic: Quadratic) -> Curvature | None:
        """For a quadratic whose parts are convex. None if it is not known to bend in any fixed subspace."""
        support = quadratic.hessian_diagonal > 0
        diagonal = quadratic.diagonal
        if diagonal is None or not (diagonal[support] > 0).all():
            triangle = _triangle(quadratic, np.flatnonzero(support))
            if triangle is not None:
                return cls(support, triangle)
        if diagonal is None or not diagonal.any():
            return None
        return cls(diagonal > 0, np.sqrt(diagonal[diagonal > 0]))

    @property
    def is_full(self) -> bool:
        """Whether the quadratic is strongly convex, so that a minimizer is unique."""
        return bool(self.support.all())

    def deepest_fall(self, slopes: Array) -> Array:
        """For each row r, the most that rᵀd + ‖R d‖² can be below 0, over d on the support."""
        slopes = slopes[:, self.support]
        if self.root.ndim == 1:
            whitened = slopes / self.root
        else:
            whitened = la.solve_triangular(self.root, slopes.T, trans="T", check_finite=False).T
        return dots(whitened, whitened) / 4


def _triangle(quadratic: Quadratic, columns: Array) -> Array | None:
    rows = sum(square.inner.shape[0] for square in quadratic.squares)
    rows += 0 if quadratic.diagonal is None else np.count_nonzero(quadratic.diagonal)
    if not 0 < len(columns) <= min(rows, MOST_FACTORIZED):
        return None
    if quadratic.needs_factors:
        return triangles.of_factor(dense(quadratic.root()[:, columns]))
    square, *others = quadratic.squares
    if quadratic.diagonal is None and not others and not square.is_factor:
        cholesky = square.cholesky
    else:
        cholesky = triangles.of_gram(quadratic.hessian_on(columns) / 2)
    return cholesky and cholesky.triangle
