"""Finite sets and logic, as linear rows on boolean helpers."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.logic import LogicExpression

from mocvx.model.reading.statement import Statement
from mocvx.model.reading.translations.base import Translation, once_each, with_arguments


def holds_choices(statement: Statement) -> bool:
    return any(issubclass(kind, cp.FiniteSet | LogicExpression) for kind in statement.kinds)


class WithBooleans(Translation):
    note = "Finite sets and logic are written with booleans."

    def __init__(self, statement: Statement) -> None:
        self._rows: list[cp.Constraint] = []
        self._plain = once_each(self._rewritten)
        objectives = [self._plain(goal.expression) for goal in statement.goals]
        constraints = [[self._plain(constraint)] for constraint in statement.constraints]
        self.statement = statement.restated(objectives, constraints, statement.variables, self._rows)

    def _rewritten(self, node: Any) -> Any:
        arguments = [self._plain(argument) for argument in node.args]
        if isinstance(node, cp.FiniteSet):
            return self._one_of(*arguments)
        if isinstance(node, cp.logic.Not):
            return 1 - arguments[0]
        if isinstance(node, LogicExpression):
            return self._truth(node, arguments)
        return with_arguments(node, arguments)

    def _one_of(self, expression: cp.Expression, members: cp.Expression) -> cp.Constraint:
        values = np.unique(members.value)
        chosen = cp.Variable((expression.size, len(values)), boolean=True)
        self._rows.append(cp.sum(chosen, axis=1) == 1)
        return cp.vec(expression, order="F") == chosen @ values

    def _truth(self, node: LogicExpression, arguments: list[cp.Expression]) -> cp.Expression:
        truth, total = cp.Variable(node.shape, boolean=True), sum(arguments)
        if isinstance(node, cp.logic.And):
            self._rows += [*(truth <= each for each in arguments), truth >= total - (len(arguments) - 1)]
        elif isinstance(node, cp.logic.Or):
            self._rows += [*(truth >= each for each in arguments), truth <= total]
        else:
            pairs = cp.Variable(node.shape, integer=True, bounds=[0, len(arguments) // 2])
            self._rows.append(total == truth + 2 * pairs)
        return truth
