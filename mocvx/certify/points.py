"""Judged points, before they are dressed as ``Solution`` objects; and outcomes that have no point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mocvx.arrays import Array, weighted
from mocvx.batch import Batch, filled
from mocvx.model.model import Model
from mocvx.results.status import Status


class Halt(Exception):
    """The work cannot be carried further. Whatever is in hand is returned with this status."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

    @property
    def is_unbounded(self) -> bool:
        return self.status is Status.UNBOUNDED

    @property
    def is_infeasible(self) -> bool:
        return self.status is Status.INFEASIBLE


@dataclass
class Points(Batch):
    x: Array
    values: Array  # F, minimized
    feasible: Array
    weights: Array
    multipliers: Array  # in the region's order
    level: Array  # no feasible point has a lower weighted sum; −∞ if nothing is proved
    ray: Array  # of a point that is unbounded
    error: Array  # how far from an answer to its task the point can be, as a share of the objectives' sizes
    settled: Array  # these and the rest are as in the proposal
    on_face: Array
    criticality: Array
    iterations: Array
    evaluations: Array
    status: Array
    message: Array
    history: Array

    @classmethod
    def unsolved(cls, model: Model, x: Array, status: Status, message: str) -> Points:
        """At feasible starts."""
        count = len(x)
        return cls(
            x=x.copy(),
            values=model.values(x) if count else np.zeros((0, model.count)),
            feasible=np.ones(count, bool),
            weights=np.full((count, model.count), 1 / model.count),
            multipliers=np.full((count, model.region.multiplier_size), np.nan),
            level=np.full(count, -np.inf),
            ray=filled(count, None),
            error=np.full(count, np.inf),
            settled=np.zeros(count, bool),
            on_face=np.ones(count, bool),
            criticality=np.full(count, np.inf),
            iterations=np.zeros(count, int),
            evaluations=np.zeros(count, int),
            status=filled(count, status),
            message=filled(count, message),
            history=filled(count, None),
        )

    @property
    def excess(self) -> Array:
        """How far the weighted sum can be above its minimum."""
        return weighted(self.weights, self.values) - self.level

    def having(self, *statuses: Status) -> Array:
        return np.array([status in statuses for status in self.status], bool)

    @property
    def converged(self) -> Array:
        return self.having(Status.OPTIMAL, Status.CRITICAL)

    @property
    def unbounded(self) -> Array:
        return self.having(Status.UNBOUNDED)

    @property
    def out_of_time(self) -> Array:
        return self.having(Status.TIME_LIMIT)

    @property
    def worth_retrying(self) -> Array:
        return ~self.converged & ~self.unbounded & ~self.out_of_time

    def mark(self, rows: Any, status: Status, message: str) -> None:
        rows = np.atleast_1d(np.arange(len(self))[rows])
        self.status[rows] = filled(1, status)
        self.message[rows] = message

    def count_in(self, earlier: Points) -> None:
        """Add the steps that led to these points' starts."""
        self.iterations += earlier.iterations
        self.evaluations += earlier.evaluations

    def halt(self, row: int, message: str) -> Halt:
        """An end to the work, with this point's status."""
        return Halt(self.status[row], message)
