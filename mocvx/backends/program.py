"""A conic program, and how well an answer meets its KKT conditions."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from mocvx.arrays import Array, Matrix, entry_rows
from mocvx.backends.second_order import SecondOrder
from mocvx.model.block import Cone, row_kinds

NO_LIMIT = 1e20  # a right-hand side that every solver reads as infinite
RAY_DRIFT = 1e-5  # of its length and its fall: a ray that drifts more is a solver giving up, so try the next


class Claim(Enum):
    SOLVED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    FAILED = auto()


@dataclass(frozen=True, eq=False)
class Answer:
    """A primal point z with slack s and dual y; or a ray in z or y that is said to show there is none."""

    claim: Claim
    z: Array
    s: Array
    y: Array
    error: float = np.inf  # the largest relative KKT residual, as measured here
    is_vertex: bool = False  # whether y is exactly zero on the rows that do not bind


NO_ANSWER = Answer(Claim.FAILED, np.zeros(0), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Program:
    """minimize ½ zᵀPz + qᵀz subject to b − Az in the cones. Callers scale it so that z is of order 1."""

    P: Matrix
    q: Array
    A: Matrix
    b: Array
    cones: tuple[Cone, ...]

    @cached_property
    def kinds(self) -> Array:
        return row_kinds(self.cones)

    @cached_property
    def equal(self) -> Array:
        return self.kinds == "zero"

    @cached_property
    def is_polyhedral(self) -> bool:
        return all(kind in ("zero", "nonneg") for kind, _, _ in self.cones)

    @cached_property
    def can_be_finished(self) -> bool:
        return all(kind in ("zero", "nonneg", "soc") for kind, _, _ in self.cones)

    @cached_property
    def second_order(self) -> SecondOrder:
        return SecondOrder(self.cones)

    @cached_property
    def is_in_upper_triangle(self) -> Array:
        """For each stored entry of P."""
        return np.asarray(self.P.indices <= entry_rows(self.P.T))

    def has_patterns_of(self, other: Program) -> bool:
        return _same_pattern(self.P, other.P) and _same_pattern(self.A, other.A)

    def solution(self, z: Array, s: Array, y: Array, is_vertex: bool = False) -> Answer:
        """The answer with its KKT error. Linear and second-order rows get their slack from z itself."""
        if not (len(z) == len(self.q) and np.isfinite(z).all() and np.isfinite(y).all()):
            return NO_ANSWER
        image = self.A @ z
        curved = self.P @ z
        signed = self.kinds == "nonneg"
        s = np.where(signed, np.maximum(self.b - image, 0), np.where(self.equal, 0.0, s))
        s[self.second_order.rows] = (self.b - image)[self.second_order.rows]
        s = self.second_order.project(s)
        y = self.second_order.project(np.where(signed, np.maximum(y, 0), y))
        primal = _largest((image + s - self.b) / (1 + _largest(z) + np.abs(self.b)))
        dual = _largest(curved + self.q + self.A.T @ y) / (1 + _largest(self.q) + _largest(curved))
        gap = abs(s @ y) / (1 + abs(self.q @ z) + z @ curved)
        error = max(primal, dual, gap)
        return Answer(Claim.SOLVED, z, s, y, error, is_vertex) if np.isfinite(error) else NO_ANSWER

    def dual_ray(self, y: Array) -> Answer:
        """Worth showing to the judge if Aᵀy ≈ 0 and bᵀy < 0."""
        if _is_a_ray(drift=_largest(self.A.T @ y), fall=-float(self.b @ y), length=_largest(y)):
            return Answer(Claim.INFEASIBLE, NO_ANSWER.z, NO_ANSWER.s, y)
        return NO_ANSWER

    def primal_ray(self, z: Array, s: Array) -> Answer:
        """Worth showing to the judge if z stays feasible, has no curvature, and lowers the cost."""
        image = self.A @ z
        s = np.where(self.kinds == "nonneg", np.maximum(-image, 0), s)
        drift = max(_largest((image + s)[self.b < NO_LIMIT]), _largest(self.P @ z))
        if _is_a_ray(drift, fall=-float(self.q @ z), length=_largest(z)):
            return Answer(Claim.UNBOUNDED, z, s, NO_ANSWER.y)
        return NO_ANSWER


def _same_pattern(a: Matrix, b: Matrix) -> bool:
    return a.shape == b.shape and np.array_equal(a.indptr, b.indptr) and np.array_equal(a.indices, b.indices)


def _is_a_ray(drift: float, fall: float, length: float) -> bool:
    return fall > 0 and drift <= RAY_DRIFT * min(fall, length)


def _largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0.0))
