"""Compiling and placing a statement again only when a parameter's value has changed."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.clock import Clock
from mocvx.engine.placement import Placement, place
from mocvx.model.model import compile_model
from mocvx.model.reading.statement import Statement


class ModelCache:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._values: list[Array] = []
        self._placement: Placement | None = None

    def __reduce__(self) -> tuple[type, tuple[Statement]]:
        return type(self), (self.statement,)  # a compiled model would arrive without its CVXPY side

    def placement(self, clock: Clock | None = None) -> Placement:
        clock = clock or Clock()
        values = self.statement.parameter_values()
        if self._placement is not None and all(map(np.array_equal, values, self._values)):
            return self._placement
        placement = place(compile_model(self.statement), clock)
        if not clock.expired:  # or else its geometry is only a guess
            self._values, self._placement = values, placement
        return placement
