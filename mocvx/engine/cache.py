"""Compiling and placing a statement again only when a parameter's value has changed."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Generic, TypeVar

import numpy as np

from mocvx.arrays import Array
from mocvx.clock import Clock
from mocvx.engine.placement import Placement, place
from mocvx.model.model import Model, compile_model
from mocvx.model.reading.statement import Statement
from mocvx.process import one_blas_pool, one_blas_thread
from mocvx.solvers.work import pass_nanoseconds

Kept = TypeVar("Kept")

LARGE_MODEL = 1e5  # nanoseconds for one pass over its data


def blas_threads_for(model: Model) -> AbstractContextManager[object]:
    """On a small model BLAS's threads gain nothing, and their busy waiting takes a core from the solvers."""
    if model.has_user_function:
        return nullcontext()
    return one_blas_thread if pass_nanoseconds(model) < LARGE_MODEL else one_blas_pool


class ByParameters(Generic[Kept]):
    """Something made from a statement, which is kept for as long as its parameters have the same values."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._values: list[Array] = []
        self._kept: Kept | None = None

    def __reduce__(self) -> tuple[type, tuple[Statement]]:
        return type(self), (self.statement,)  # a compiled model would arrive without its CVXPY side

    def get(self) -> Kept | None:
        return (
            self._kept if all(map(np.array_equal, self.statement.parameter_values(), self._values)) else None
        )

    def put(self, kept: Kept) -> Kept:
        self._values, self._kept = self.statement.parameter_values(), kept
        return kept


class ModelCache(ByParameters[Placement]):
    def placement(self, clock: Clock | None = None) -> Placement:
        if (known := self.get()) is not None:
            return known
        clock = clock or Clock()
        model = compile_model(self.statement)
        with blas_threads_for(model):
            placement = place(model, clock)
        return placement if clock.expired else self.put(placement)  # or its geometry is only a guess
