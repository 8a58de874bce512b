"""The feasible set as arrays: a box, linear rows, and whatever is curved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, stack_rows
from mocvx.model.affine import Affine
from mocvx.model.normals import Normals, normals_of

Gauge = Callable[[Array], Array]  # for each point, rows that are positive outside a set


@dataclass(frozen=True, eq=False)
class Region:
    """lower ≤ x ≤ upper, rows(x) ≤ 0 (= 0 where ``equal``), curved rows ≤ 0, and the user's cones.

    Multipliers come in that order: one for each coordinate (positive at its upper bound), each row,
    each curved row, each entry of a cone's arguments, and each nonconvex row.
    """

    lower: Array
    upper: Array
    rows: Affine  # each of unit norm
    equal: Array
    gauges: tuple[tuple[Gauge, Array], ...]  # for the curved rows and cones: positive outside, and a unit
    ungauged: bool  # whether some cone has no gauge
    curved_size: int
    cone_size: int
    nonconvex: Gauge | None  # of the constraints that are not convex. Everything above leaves them out
    nonconvex_equal: Array
    to_user: Matrix  # from the multipliers, with the bounds' split into lower and upper, to the user's
    contradiction: Array | None  # user multipliers proving the set empty, if that is plain to see

    @property
    def multiplier_size(self) -> int:
        return self.convex_multiplier_size + len(self.nonconvex_equal)

    @property
    def convex_multiplier_size(self) -> int:
        return len(self.lower) + len(self.equal) + self.curved_size + self.cone_size

    @cached_property
    def has_bounds(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper) if self.has_bounds else x

    def violation(self, x: Array) -> Array:
        """The worst breach of any other constraint, for points inside the box: a quick test for solvers."""
        excess = self.rows(x)
        worst = np.where(self.equal, np.abs(excess), excess).max(axis=1, initial=0.0)
        for evaluate, unit in self.gauges:
            worst = np.maximum(worst, np.nan_to_num(evaluate(x) / unit, nan=np.inf).max(axis=1))
        return worst

    def user_multipliers(self, multipliers: Array) -> Array:
        bounds, others = np.split(multipliers, [len(self.lower)], axis=1)
        return np.hstack([np.maximum(-bounds, 0), np.maximum(bounds, 0), others]) @ self.to_user

    @cached_property
    def plane(self) -> Affine:
        """The equalities, fixed coordinates included."""
        fixed = np.flatnonzero(self.lower == self.upper)
        blocks = [self.rows.matrix[self.equal]]
        if len(fixed):
            blocks.append(sp.eye_array(len(self.lower), format="csr")[fixed])
        offset = np.concatenate([self.rows.offset[self.equal], -self.lower[fixed]])
        return Affine(stack_rows(blocks, len(self.lower)), offset)

    def tangent(self, vectors: Array) -> Array:
        """The vectors without their component along the equality rows, which no step can use."""
        if self._normals is None:
            return vectors
        flat = vectors.reshape(-1, vectors.shape[-1])
        return (flat - self._normals.part(flat)).reshape(vectors.shape)

    def normal_coefficients(self, vectors: Array) -> Array:
        """What ``tangent`` removes, as a multiple of each row."""
        coefficients = np.zeros((*vectors.shape[:-1], len(self.equal)))
        if self._normals is not None:
            coefficients[..., self.equal] = self._normals.coefficients(vectors)
        return coefficients

    @cached_property
    def _normals(self) -> Normals | None:
        return normals_of(self.rows.matrix[self.equal]) if self.equal.any() else None
