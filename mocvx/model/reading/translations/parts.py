"""Restating a model for the sake of one front: within limits, or with its objectives in logarithms."""

from __future__ import annotations

from dataclasses import replace

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.model.reading.statement import Statement
from mocvx.model.reading.translations.base import Translation
from mocvx.results.solution import Solution


class WithinLimits(Translation):
    """Each limit is a constraint, whose multiplier belongs with its objective's weight.

    An objective may also be held at a floor, below which it gains nothing.
    """

    note = ""

    def __init__(self, statement: Statement, limits: Array, floors: Array | None = None) -> None:
        signs = statement.legend().signs
        losses = [sign * goal.expression for sign, goal in zip(signs, statement.goals, strict=True)]
        self._rows = {i: losses[i] <= limits[i] for i in np.flatnonzero(np.isfinite(limits)).tolist()}
        expressions = [goal.expression for goal in statement.goals]
        for i, floor in enumerate([] if floors is None else floors):
            if np.isfinite(floor):
                expressions[i] = signs[i] * cp.maximum(losses[i], floor)
        constraints = [[constraint] for constraint in statement.constraints]
        self.statement = statement.restated(
            expressions, constraints, statement.variables, [*self._rows.values()]
        )
        self.statement.places[len(constraints) :] = [
            (f"the limit on {statement.goals[i].name!r}", None) for i in self._rows
        ]

    def solutions(self, found: list[Solution]) -> list[Solution]:
        return [self._with_true_weights(solution) for solution in found]

    def _with_true_weights(self, solution: Solution) -> Solution:
        weights = solution.weights.copy()
        for i, row in self._rows.items():
            weights[i] += np.nan_to_num(solution.dual(row)).item()
        return reweighted(solution, weights)


class OnLogAxes(Translation):
    """Objective i is signs[i] · log(|F| + floors[i]), where the minimized F has that sign."""

    note = ""

    def __init__(self, statement: Statement, signs: Array, floors: Array) -> None:
        self._senses = statement.legend().signs
        self._signs, self._floors = signs, floors
        expressions = [
            sense * sign * cp.log(sense * sign * goal.expression + floor)
            for goal, sense, sign, floor in zip(statement.goals, self._senses, signs, floors, strict=True)
        ]
        constraints = [[constraint] for constraint in statement.constraints]
        self.statement = statement.restated(expressions, constraints, statement.variables, [])

    def solutions(self, found: list[Solution]) -> list[Solution]:
        converted = []
        for solution in found:
            sizes = np.exp(self._senses * self._signs * solution.objectives)
            objectives = self._senses * self._signs * np.maximum(sizes - self._floors, 0.0) + 0.0
            converted.append(reweighted(replace(solution, _objectives=objectives), solution.weights / sizes))
        return converted


def reweighted(solution: Solution, weights: Array) -> Solution:
    """With these weights scaled to add up to 1, and the multipliers along with them."""
    multipliers = solution._present(solution._multipliers, "multipliers")
    return replace(solution, _weights=weights / weights.sum(), _multipliers=multipliers / weights.sum())
