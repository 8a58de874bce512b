"""Compiling a statement again only when a parameter's value has changed."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, dense
from mocvx.model.model import Model, compile_model
from mocvx.model.reading.statement import Statement, data_of
from mocvx.model.scaling import variable_scale


class ModelCache:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._values: list[Array | None] = []
        self._models: dict[bool, Model] = {}

    def __reduce__(self) -> tuple[type, tuple[Statement]]:
        return type(self), (self.statement,)  # a compiled model would arrive without its CVXPY side

    def model(self, rescaled: bool) -> Model:
        values = [None if data_of(p) is None else _snapshot(p) for p in self.statement.parameters]
        if len(values) != len(self._values) or not all(map(np.array_equal, values, self._values)):  # type: ignore[arg-type]
            self._values, self._models = values, {}
        if False not in self._models:
            self._models[False] = compile_model(self.statement)
        if rescaled not in self._models:
            scale = variable_scale(self._models[False])
            self._models[True] = (
                self._models[False] if scale is None else compile_model(self.statement, scale)
            )
        return self._models[rescaled]


def _snapshot(parameter: object) -> Array:
    sparse_pattern = getattr(parameter, "sparse_idx", None) is not None
    return np.array(data_of(parameter) if sparse_pattern else dense(parameter.value))  # type: ignore[attr-defined]
