"""What every route is asked, and what it answers.

The subproblem at x, for a scaling α > 0, is

    minimize over feasible y:  maxᵢ [⟨∇fᵢ(x), y − x⟩ + gᵢ(y) − gᵢ(x)] / αᵢ + ½‖y − x‖².

The norm is Euclid's, unless the question has a metric. Only an epigraph route takes one.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.batch import Batch


@dataclass
class Question(Batch):
    x: Array  # (k, n)
    jacobian: Array  # (k, m, n), without its component along the equality rows
    alpha: Array  # (k, m)
    length: Array  # (k,), the scale of distances around x
    fixed: Array | None = None  # (k, m): a λ that replaces the maximum by a sum; all zero projects x
    weights: Array | None = None  # (k, m): a guess at the answer's weights
    prices: Array | None = None  # the last answer's, to start from
    offsets: Array | None = None  # (k, m): added to each objective's change inside the maximum
    answers: Array | None = None  # (k,): a conic solver's last ``Answer`` in the same run
    metric: Array | None = None  # (k,): the ``Form`` B of ½ dᵀBd


@dataclass
class Direction(Batch):
    target: Array  # x + d, with its bounds exact
    d: Array
    square: Array  # ‖d‖², in the question's metric
    multipliers: Array  # λ
    decrease: Array  # ⟨∇fᵢ, d⟩ + gᵢ(x + d) − gᵢ(x)
    prices: Array  # the route's own multipliers for the constraints, per unit of Σ λᵢ/αᵢ
    resolution: Array  # the shortest d that can be told from 0
    failed: Array
    duals: Array | None = None  # from a conic solver: ``Duals`` for the weights ∝ λ/α
    answers: Array | None = None  # and its ``Answer``, to start the run's next solve from

    @property
    def norm(self) -> Array:
        return np.sqrt(self.square)


def total_weight(multipliers: Array, alpha: Array) -> Array:
    """Σ λᵢ/αᵢ as a column, or 1 in a projection."""
    total = (multipliers / alpha).sum(axis=1, keepdims=True)
    return total + (total < TINY)


class Route(Protocol):
    name: str

    def solve(self, question: Question) -> Direction: ...

    def constraint_multipliers(self, question: Question, direction: Direction) -> Array:
        """In the region's order, for the weighted sum whose weights ∝ λ/α add up to 1."""
