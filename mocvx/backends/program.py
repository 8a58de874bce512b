"""A conic program, and our own judgement of an answer to it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from mocvx.arrays import TINY, Array, Matrix
from mocvx.backends.second_order import SecondOrder
from mocvx.model.block import Cone

NO_LIMIT = 1e20  # a right-hand side that every solver reads as infinite


class Verdict(Enum):
    SOLVED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    FAILED = auto()


@dataclass(frozen=True, eq=False)
class Answer:
    """A primal point z with slack s and dual y; or a ray in z or y that proves there is none."""

    verdict: Verdict
    z: Array
    s: Array
    y: Array
    error: float = np.inf  # the largest relative KKT residual, as measured here
    is_vertex: bool = False  # whether y is exactly zero on the rows that do not bind


NO_ANSWER = Answer(Verdict.FAILED, np.zeros(0), np.zeros(0), np.zeros(0))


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
        """The kind of cone that each row is in."""
        return np.repeat(np.array([cone[0] for cone in self.cones], str), [cone[1] for cone in self.cones])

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

    def judge(self, z: Array, s: Array, y: Array, is_vertex: bool = False) -> Answer:
        """The answer with its KKT error. Linear and second-order rows get their slack from z itself."""
        if not (len(z) == len(self.q) and np.isfinite(z).all() and np.isfinite(y).all()):
            return NO_ANSWER
        image, curved, signed = self.A @ z, self.P @ z, self.kinds == "nonneg"
        s = np.where(signed, np.maximum(self.b - image, 0), np.where(self.equal, 0.0, s))
        s[self.second_order.rows] = (self.b - image)[self.second_order.rows]
        s, y = self.second_order.project(s), self.second_order.project(np.where(signed, np.maximum(y, 0), y))
        pull = self.A.T @ y
        primal = _largest((image + s - self.b) / (1 + _largest(z) + np.abs(self.b)))
        dual = _largest(curved + self.q + pull) / (1 + _largest(self.q) + _largest(curved))
        gap = abs(s @ y) / (1 + abs(self.q @ z) + z @ curved)
        error = max(primal, dual, gap)
        return Answer(Verdict.SOLVED, z, s, y, error, is_vertex) if np.isfinite(error) else NO_ANSWER

    def lower_bound(self, answer: Answer) -> float:
        """The dual value, less what the dual residual could be worth over a distance like z's."""
        curved = self.P @ answer.z
        residual = curved + self.q + self.A.T @ answer.y
        doubt = np.abs(residual) @ np.abs(answer.z) + _largest(residual)
        return float(-answer.z @ curved / 2 - self.b @ answer.y - doubt)

    def judge_infeasible(self, y: Array) -> Answer:
        """y proves it if Aᵀy = 0 and bᵀy < 0."""
        proved = (
            _largest(self.A.T @ y) <= min(-1e-5 * float(self.b @ y), 1e-6 * _largest(y)) and self.b @ y < 0
        )
        return Answer(Verdict.INFEASIBLE, NO_ANSWER.z, NO_ANSWER.s, y) if proved else NO_ANSWER

    def judge_unbounded(self, z: Array, s: Array) -> Answer:
        """z proves it if it stays feasible, has no curvature, and lowers the cost."""
        image = self.A @ z
        s = np.where(self.kinds == "nonneg", np.maximum(-image, 0), s)
        drift = max(_largest((image + s)[self.b < NO_LIMIT]), _largest(self.P @ z), TINY)
        proved = drift <= min(-1e-5 * float(self.q @ z), 1e-6 * _largest(z))
        return Answer(Verdict.UNBOUNDED, z, s, NO_ANSWER.y) if proved else NO_ANSWER


def _largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0.0))
