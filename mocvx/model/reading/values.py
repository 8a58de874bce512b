"""Between the user's values and the flat vector x."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array, dense
from mocvx.errors import ModelError
from mocvx.model.reading.statement import Statement
from mocvx.results.solution import Solution


@dataclass(frozen=True, eq=False)
class Flat:
    """A point that is flat already."""

    x: Array


def flatten(point: Any, statement: Statement) -> Array:
    """An array (for one variable), a dict by variable or name, or a Solution, in the user's units."""
    if isinstance(point, Flat):
        return point.x
    variables, legend = statement.variables, statement.legend()
    try:
        if isinstance(point, Solution):
            given = {variable.id: point[variable] for variable in variables}
        elif isinstance(point, Mapping):
            given = {legend.variable(key).id: value for key, value in point.items()}
        elif len(variables) == 1:
            given = {variables[0].id: point}
        else:
            raise ModelError(
                f"The model has {len(variables)} variables: give the start as {{variable: value}}."
            )
    except (KeyError, TypeError) as error:
        raise ModelError(f"The start does not fit the model: {error.args[0]}") from None
    if missing := [variable.name() for variable in variables if variable.id not in given]:
        raise ModelError(f"The start has no value for {', '.join(missing)}.")
    return np.concatenate([_entries(v, given[v.id], statement.labels.get(v.id)) for v in variables])


def _entries(variable: cp.Variable, value: Any, labels: tuple[str, ...] | None) -> Array:
    what = f"The start for {variable.name()!r}"
    if labels is not None and hasattr(value, "keys"):  # a dict or a pandas Series, aligned by label
        by_label = {str(label): entry for label, entry in value.items()}
        if odd := sorted(set(by_label) ^ set(labels)):
            raise ModelError(f"{what} does not have the variable's labels: they differ in {odd[:5]}.")
        value = [by_label[label] for label in labels]
    try:
        kind = complex if variable.is_complex() else float
        array = dense(value).astype(kind, casting="unsafe" if np.isrealobj(value) else "safe")
    except (TypeError, ValueError):
        raise ModelError(
            f"{what} is not an array of {'' if variable.is_complex() else 'real '}numbers."
        ) from None
    if np.squeeze(array).shape != tuple(size for size in variable.shape if size != 1):
        raise ModelError(f"{what} has shape {array.shape}, but the variable has shape {variable.shape}.")
    if not np.isfinite(array).all():
        raise ModelError(f"{what} holds NaN or an infinite value.")
    entries = array.ravel(order="F")
    return np.append(entries.real, entries.imag) if variable.is_complex() else entries


def assign(statement: Statement, solution: Solution, has_point: bool) -> None:
    """Set each variable's ``.value``, or clear it as CVXPY does when there is no point."""
    for variable in statement.variables:
        # Not the validating setter: it rejects a PSD matrix that is off by the solver's rounding.
        variable.save_value(np.array(solution[variable]) if has_point else None)
