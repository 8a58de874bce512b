"""Geometric programs, which are convex in the logarithms of their variables.

A minimized objective is the exponential of a convex function, so it is convex itself and stays in the user's
units. A maximized one is concave only as a logarithm.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.sum import Sum
from cvxpy.constraints import Equality, Inequality
from cvxpy.reductions.dgp2dcp.canonicalizers import CANON_METHODS

from mocvx.arrays import EPS, Array, dense
from mocvx.model.calculus import Evaluator
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.reading.constraints import users_box
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.layout import Layout
from mocvx.model.reading.statement import Statement
from mocvx.model.reading.translations.base import Translation, once_each
from mocvx.results.solution import Solution

ROUND_TRIP = 4 * EPS  # of a logarithm: what taking it and its exponential can cost
UNSUITED = ("sparsity", "diag", "PSD", "NSD")  # attributes that say nothing of logarithms


def is_geometric(statement: Statement) -> bool:
    """By CVXPY's rules for ``gp=True``."""
    if not all(
        v.attributes["pos"] and not any(v.attributes[name] for name in UNSUITED) for v in statement.variables
    ):
        return False
    goals = statement.goals
    return all(
        goal.expression.is_log_log_concave() if goal.maximize else goal.expression.is_log_log_convex()
        for goal in goals
    ) and all(isinstance(c, Equality | Inequality) and c.is_dgp() for c in statement.constraints)


class InLogarithms(Translation):
    note = "A geometric program, solved in the logarithms of its variables."

    def __init__(self, statement: Statement) -> None:
        self._user = statement
        self._box = users_box(statement)
        self._is_maximized = np.array([goal.maximize for goal in statement.goals])
        self._rows: list[cp.Constraint] = []
        self._variables = {variable.id: _logarithm_of(variable) for variable in statement.variables}
        self._log = once_each(self._logarithm)
        objectives = [
            (self._log if goal.maximize else self._convex)(goal.expression) for goal in statement.goals
        ]
        self._constraints = [c.copy([self._log(side) for side in c.args]) for c in statement.constraints]
        constraints = [[constraint] for constraint in self._constraints]
        self.statement = statement.restated(
            objectives, constraints, list(self._variables.values()), self._rows
        )
        self.statement.goals = [
            replace(goal, is_logarithm=goal.maximize, is_relative=not goal.maximize)
            for goal in self.statement.goals
        ]

    def start(self, x: Array) -> Array:
        """An entry that is not positive is moved to its bound, or else to the nearest that is."""
        x = np.clip(x, *self._box)
        return np.asarray(np.log(np.where(x > 0, x, x[x > 0].min(initial=1.0))))

    def limits(self, limits: Array) -> Array:
        return np.where(self._is_maximized, -np.log(np.maximum(-limits, 0.0)), limits)

    def solutions(self, found: list[Solution]) -> list[Solution]:
        """By the chain rule, a weight or a multiplier of a logarithm is divided by the value."""
        y = np.array([solution._x for solution in found])
        objectives = np.array([solution.objectives for solution in found])
        objectives[:, self._is_maximized] = np.exp(objectives[:, self._is_maximized])
        weights = np.array([solution.weights for solution in found]) / np.where(
            self._is_maximized, objectives, 1.0
        )
        total = weights.sum(axis=1, keepdims=True)
        multipliers = np.array([solution._multipliers for solution in found]) / total
        legend = replace(found[0]._legend, logarithms=())
        if self._constraints:
            slots = [legend.constraints[constraint.id][0] for constraint in self._constraints]
            multipliers[:, np.concatenate([np.arange(s.start, s.stop) for s in slots])] /= self._right_sides(
                y
            )
        rows = zip(found, self._exponentials(y), objectives, weights / total, multipliers, strict=True)
        return [
            replace(s, _legend=legend, _x=x, _objectives=f, _weights=w, _multipliers=m)
            for s, x, f, w, m in rows
        ]

    def _exponentials(self, y: Array) -> Array:
        """The user's variables, exactly on their bounds."""
        y = y[:, : len(self._box[0])]
        x = np.exp(y)
        for bound in self._box:
            x = np.where(np.abs(y - np.log(bound)) <= ROUND_TRIP * (1 + np.abs(y)), bound, x)
        return np.clip(x, *self._box)

    def _right_sides(self, y: Array) -> Array:
        reader = Reader(Layout(self.statement.variables))
        sides = Form.stacked([reader.broadcast(c.args[1], c.shape) for c in self._constraints])
        return np.exp(Evaluator(reader, sides)(y))

    def _convex(self, node: cp.Expression) -> cp.Expression:
        """The node's own value. A sum of exponentials is far easier to solve than exp(log_sum_exp)."""
        if not node.variables():
            return node
        is_linear = is_atom(node, "multiply", "matmul") and not all(arg.variables() for arg in node.args)
        if is_linear or isinstance(node, AddExpression | Sum | cp.max | cp.maximum):
            return node.copy([self._convex(argument) for argument in node.args])
        return cp.exp(self._log(node))

    def _logarithm(self, node: cp.Expression) -> cp.Expression:
        """The rules for sums are CVXPY's, but on whole arrays: its own make an atom for each entry."""
        if isinstance(node, cp.Variable):
            return self._variables[node.id]
        if not node.variables():
            return cp.Constant(np.log(dense(node.value)))
        logs = [self._log(argument) for argument in node.args]
        if isinstance(node, AddExpression):
            rows = [cp.vec(log + np.zeros(node.shape), order="F") for log in logs]
            return cp.reshape(cp.log_sum_exp(cp.vstack(rows), axis=0), node.shape, order="F")
        if isinstance(node, Sum | cp.norm1):
            return _summed(node, logs[0])
        if is_atom(node, "pnorm"):
            return _summed(node, float(node.p) * logs[0]) / float(node.p)
        if is_atom(node, "matmul") and not is_atom(node, "multiply"):
            return _product(node, *logs)
        if isinstance(node, cp.norm_inf):
            return cp.max(logs[0], axis=node.axis, keepdims=node.keepdims)
        rule = None if is_atom(node, "max", "min", "maximum", "minimum") else CANON_METHODS.get(type(node))
        if rule is None:  # picking entries commutes with the logarithm
            return node.copy(logs)
        log, rows = rule(node, logs)
        self._rows += rows
        return log


def _logarithm_of(variable: cp.Variable) -> cp.Variable:
    attributes: dict[str, Any] = {"symmetric": variable.attributes["symmetric"]}
    if variable.bounds is not None:
        sides = (getattr(side, "value", side) for side in variable.bounds)
        with np.errstate(divide="ignore"):
            attributes["bounds"] = [np.log(np.maximum(side, 0.0)) for side in sides]
    return cp.Variable(variable.shape, f"log({variable.name()})", **attributes)


def _summed(node: cp.Expression, log: cp.Expression) -> cp.Expression:
    return cp.reshape(cp.log_sum_exp(log, axis=node.axis), node.shape, order="F")


def _product(node: cp.Expression, left: cp.Expression, right: cp.Expression) -> cp.Expression:
    """Of two matrices or vectors. Each column of the terms adds up to one entry."""
    inner = left.shape[-1]
    left_entries = np.arange(left.size).reshape(-1, inner, order="F").T[:, :, None]
    right_entries = np.arange(right.size).reshape(inner, -1, order="F")[:, None, :]
    terms = [
        cp.vec(factor, order="F")[entries.ravel(order="F")]
        for factor, entries in zip(
            (left, right), np.broadcast_arrays(left_entries, right_entries), strict=True
        )
    ]
    table = cp.reshape(terms[0] + terms[1], (inner, node.size), order="F")
    return cp.reshape(cp.log_sum_exp(table, axis=0), node.shape, order="F")
