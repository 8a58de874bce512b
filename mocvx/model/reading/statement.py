"""The model as the user stated it, checked for what can never be taken."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.suppfunc import SuppFuncAtom

from mocvx.arrays import Array, dense
from mocvx.errors import ModelError
from mocvx.process import Borrowed
from mocvx.results.legend import THIS_PROCESS, Legend, Slot, VariableEntry

Place = tuple[str, cp.Constraint | None]  # where a constraint stands in the model, and what the user wrote

MAX_NESTING = 200
FRAMES_PER_LEVEL = 20  # CVXPY's curvature analysis and canonicalization recurse through several frames


@contextmanager
def _raised_recursion_limit() -> Iterator[None]:
    users_limit = sys.getrecursionlimit()
    raised_limit = users_limit + MAX_NESTING * FRAMES_PER_LEVEL
    sys.setrecursionlimit(raised_limit)
    try:
        yield
    finally:
        if sys.getrecursionlimit() == raised_limit:  # a limit that the user has set in the meantime stays
            sys.setrecursionlimit(users_limit)


_ROOM = Borrowed(_raised_recursion_limit)


def room_to_recurse() -> AbstractContextManager[None]:
    """Enough stack for CVXPY to walk the deepest expression that a model may hold."""
    return _ROOM


def describe(node: Any, width: int = 70) -> str:
    """An expression or a constraint on one short line."""
    with room_to_recurse():
        try:
            text = " ".join(str(node).split())
        except TypeError:  # CVXPY cannot print an index such as x[None]
            text = f"{type(node).__name__}(...)"
    text = re.sub(r"\[[-+\d\s.,ej\[\]]{24,}\]", "[...]", text).replace("Approx(", "(")
    text = re.sub(r"quad_over_lin\((.*?), 1\.0, None, False\)", r"sum_squares(\1)", text)
    text = re.sub(r"Promote\(([^(),]*), \([\d, ]*\)\)", r"\1", text).replace("+ -", "- ")
    return text if len(text) <= width else text[: width - 3] + "..."


def named(place: Place) -> str:
    where, constraint = place
    return where if constraint is None else f"{where} ({describe(constraint, 50)})"


def data_of(leaf: cp.Expression) -> Any:
    """The stored numbers of a constant or a parameter; None for a parameter without a value."""
    value = leaf.value_sparse if getattr(leaf, "sparse_idx", None) is not None else leaf.value
    return sp.coo_array(value).data if sp.issparse(value) else value


def _snapshot(parameter: cp.Parameter) -> Any:
    if data_of(parameter) is None or parameter.sparse_idx is not None:
        return data_of(parameter)
    return dense(parameter.value)


@dataclass(frozen=True)
class Goal:
    name: str
    expression: cp.Expression
    maximize: bool
    is_logarithm: bool = False  # of what the user wrote
    is_relative: bool = False  # positive over many decades, and to be accurate beside its own value

    @property
    def where(self) -> str:
        return f"objective {self.name!r}"


class Statement:
    """Objectives, constraints, and the variables and parameters in them, in order of appearance."""

    def __init__(self, objectives: Any, constraints: Iterable[Any], labels: Mapping[Any, Any]) -> None:
        self.goals = _goals(objectives)
        self.constraints = _constraints(constraints)
        # What to call each constraint in a message, and the one that the user wrote for it.
        self.places: list[Place] = [(f"constraint {i}", each) for i, each in enumerate(self.constraints)]
        self.kinds: set[type] = set()  # of its nodes
        self._leaves: dict[int, tuple[cp.Expression, str]] = {}
        heights: dict[int, int] = {}
        for goal in self.goals:
            self._survey(goal.expression, goal.where, heights)
        for i, constraint in enumerate(self.constraints):
            self._survey(constraint, f"constraint {i}", heights)
        leaves = [leaf for leaf, _ in self._leaves.values()]
        self.variables = list({v.id: v for v in leaves if isinstance(v, cp.Variable)}.values())
        self.parameters = [leaf for leaf in leaves if isinstance(leaf, cp.Parameter)]
        if not self.variables:
            raise ModelError("The model has no variables, so there is nothing to optimize.")
        self.labels = {getattr(v, "id", None): tuple(map(str, texts)) for v, texts in labels.items()}
        sizes = {variable.id: variable.size for variable in self.variables}
        if any(sizes.get(key) != len(texts) for key, texts in self.labels.items()):
            raise ModelError("labels must map variables of the model to one label for each of their entries.")
        self.is_complex = any(leaf.is_complex() for leaf in leaves)
        self._entries = tuple(_entries(self.variables, self.labels))

    def legend(self) -> Legend:
        """Without the places of the multipliers, which only a compiled model knows."""
        return Legend(
            names=tuple(goal.name for goal in self.goals),
            maximize=tuple(goal.maximize for goal in self.goals),
            variables=self._entries,
            process=THIS_PROCESS,
            logarithms=tuple(i for i, goal in enumerate(self.goals) if goal.is_logarithm),
        )

    def restated(
        self,
        expressions: list[cp.Expression],
        constraints: list[list[cp.Constraint]],
        variables: list[cp.Variable],
        more: list[cp.Constraint],
    ) -> Statement:
        """The same model in other terms, whose results go by this one's names.

        Each of its constraints becomes a list of them. The variables stand for its own, and others follow.
        """
        senses = (cp.Maximize if goal.maximize else cp.Minimize for goal in self.goals)
        objectives = {g.name: sense(e) for g, sense, e in zip(self.goals, senses, expressions, strict=True)}
        other = Statement(objectives, [*chain.from_iterable(constraints), *more], {})
        other.variables = list({v.id: v for v in (*variables, *other.variables)}.values())
        other.places = [place for place, own in zip(self.places, constraints, strict=True) for _ in own]
        other.places += [("the definitions of the variables", None)] * len(more)
        other._entries = self._entries
        return other

    def held_at(self, x: Array) -> Statement:
        """With the first entries of its variables fixed."""
        entries = cp.hstack([cp.vec(variable, order="F") for variable in self.variables])
        expressions = [goal.expression for goal in self.goals]
        return self.restated(
            expressions, [[c] for c in self.constraints], self.variables, [entries[: len(x)] == x]
        )

    def respelled(self, expressions: list[cp.Expression], constraints: list[cp.Constraint]) -> Statement:
        """With these in place of its own, over the same variables; itself if they are its own."""
        own = [*(goal.expression for goal in self.goals), *self.constraints]
        if all(new is old for new, old in zip([*expressions, *constraints], own, strict=True)):
            return self
        other = copy(self)
        other.goals = [replace(g, expression=e) for g, e in zip(self.goals, expressions, strict=True)]
        other.constraints = constraints
        return other

    def parameter_values(self) -> list[Array]:
        """Copies, by which to tell later whether a parameter has changed."""
        return [np.array(_snapshot(parameter)) for parameter in self.parameters]

    def check_data(self) -> None:
        """Refuse missing parameter values, NaN anywhere, and infinities in an objective."""
        for leaf, where in self._leaves.values():
            if isinstance(leaf, cp.Variable):
                continue
            what = f"Parameter {leaf.name()!r}" if isinstance(leaf, cp.Parameter) else "A constant"
            if (values := data_of(leaf)) is None:
                raise ModelError(f"{what} in {where} has no value. Set its .value before solving.")
            if np.isfinite(values).all():
                continue
            if count := np.isnan(values).sum():
                raise ModelError(
                    f"{what} of shape {leaf.shape} in {where} holds NaN ({count} of its entries). "
                    "Drop or fill the missing data."
                )
            if where.startswith("objective"):
                raise ModelError(f"{what} in {where} holds an infinite value. Only bounds may be infinite.")

    def _survey(self, root: Any, where: str, heights: dict[int, int]) -> None:
        """Collect the leaves without recursion, since the depth is not yet known to be safe."""
        pending = [(root, False)]
        while pending:
            node, expanded = pending.pop()
            if id(node) in heights:
                continue
            children = _children(node)
            if children and not expanded:
                pending += [(node, True), *((child, False) for child in reversed(children))]
                continue
            heights[id(node)] = 1 + max((heights[id(child)] for child in children), default=0)
            if heights[id(node)] > MAX_NESTING:
                raise ModelError(
                    f"The expression in {where} is nested more than {MAX_NESTING} levels deep. "
                    "Write the recurrence as a matrix product, or name its stages with variables."
                )
            _refuse_unsupported(node, where)
            self.kinds.add(type(node))
            if isinstance(node, cp.Variable | cp.Parameter | cp.Constant):
                self._leaves[id(node)] = node, where


def _entries(variables: list[cp.Variable], labels: Mapping[Any, tuple[str, ...]]) -> Iterator[VariableEntry]:
    """End to end. A complex variable has its real part and then its imaginary part."""
    start = 0
    for variable in variables:
        slot = Slot(start, variable.shape, start + variable.size if variable.is_complex() else None)
        yield VariableEntry(variable.name(), slot, variable.id, labels.get(variable.id))
        start += variable.size * (2 if variable.is_complex() else 1)


def _children(node: Any) -> list[Any]:
    if isinstance(node, cp.Variable):
        extras = node.bounds or ()
    else:  # an atom's data, such as huber's threshold, may be a parameter
        extras = (node.get_data() or ()) if isinstance(node, cp.atoms.atom.Atom) else ()
    return [*getattr(node, "args", ()), *(extra for extra in extras if isinstance(extra, cp.Expression))]


def _refuse_unsupported(node: Any, where: str) -> None:
    if isinstance(node, cp.Problem):
        raise ModelError(f"{where} uses partial_optimize. Make its inner variables part of the model.")
    if isinstance(node, cp.perspective):
        raise ModelError(
            f"perspective in {where} is refused: where its scale is 0, its value is a limit that mocvx "
            "cannot evaluate, and so cannot check. Use quad_over_lin or rel_entr, or a cone constraint."
        )
    if isinstance(node, SuppFuncAtom):
        raise ModelError(
            f"suppfunc in {where} is refused: its value is that of another optimization, which mocvx cannot "
            "check. Write it as the dual norm, or as the dual problem with variables of its own."
        )


def _goals(objectives: Any) -> list[Goal]:
    if isinstance(objectives, cp.Minimize | cp.Maximize | cp.Expression):
        objectives = [objectives]
    if isinstance(objectives, Mapping):
        named = list(objectives.items())
    elif isinstance(objectives, Iterable) and not isinstance(objectives, str):
        named = [(f"f{i + 1}", objective) for i, objective in enumerate(objectives)]
    else:
        raise ModelError(f"The objectives must be a list or a dict, not {type(objectives).__name__}.")
    if not named:
        raise ModelError("There is no objective. Give at least one cp.Minimize or cp.Maximize.")
    goals = []
    for name, objective in named:
        if not isinstance(name, str):
            raise ModelError(f"An objective's name must be a string, not {name!r}.")
        expression = objective.expr if isinstance(objective, cp.Minimize | cp.Maximize) else objective
        if not isinstance(expression, cp.Expression):
            raise ModelError(
                f"Objective {name!r} is a {type(objective).__name__}. "
                "Give cp.Minimize, cp.Maximize or a scalar CVXPY expression."
            )
        if expression.size != 1:
            raise ModelError(
                f"Objective {name!r} has shape {expression.shape}, and must be a scalar. "
                "List each entry as an objective of its own, or sum them."
            )
        goals.append(Goal(name, expression, isinstance(objective, cp.Maximize)))
    return goals


def _constraints(constraints: Any) -> list[cp.Constraint]:
    if constraints is None:
        return []
    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for i, constraint in enumerate(listed):
        if isinstance(constraint, bool | np.bool_):  # CVXPY takes these too
            listed[i] = cp.Constant(0.0) <= float(constraint) - 1
        elif not isinstance(constraint, cp.Constraint):
            raise ModelError(
                f"Constraint {i} is a {type(constraint).__name__}, not a CVXPY constraint. "
                "Give one flat list of comparisons such as x >= 0."
            )
    return listed
