"""What a method is: a scaling α for the subproblem, and a way to step along its direction.

The framework is that of Chen, Tang and Yang (arXiv 2306.09797). Each objective is Fᵢ = fᵢ + gᵢ, with fᵢ
differentiable and gᵢ convex, and the feasible set is convex.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mocvx.arrays import EPS, Array, all_finite, norms
from mocvx.methods.state import Oracle, State
from mocvx.model.model import Model
from mocvx.subproblem.protocol import Direction, Question, Route

Scaling = Callable[[State], Array]

ALPHA_MIN = 1e-3  # the paper's floor on α; a linear objective would otherwise be divided by 0

# The open interval in which each numeric setting must lie. Any other need only be positive.
_INTERVALS = {"sigma": (0, 1), "gamma": (0, 1), "tau": (1, np.inf)}
_PER_OBJECTIVE = ("lipschitz", "strong_convexity")


class Step(NamedTuple):
    to: Oracle
    size: Array  # t, or 0 where no step could be taken
    evaluations: Array


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    name: ClassVar[str]
    uses_curvature: ClassVar[bool] = False
    uses_metric: ClassVar[bool] = False
    # Steps in a row that may gain nothing, along directions too short for the route to resolve.
    most_unresolved: ClassVar[int] = 10

    @abstractmethod
    def scaling(self, model: Model, normalize: bool) -> Scaling:
        """The rule for α on this model."""

    def learn(self, model: Model, state: State, s: Array, y: Array) -> None:  # noqa: B027
        """If ``uses_curvature``: update the state, just reached by a step s that moved the Jacobian by y."""

    def direction(self, model: Model, route: Route, state: State, alpha: Array) -> tuple[Question, Direction]:
        """The subproblem at the iterate, and its answer."""
        question = state.question(alpha)
        return question, route.solve(question)

    def step(
        self, model: Model, route: Route, state: State, question: Question, direction: Direction
    ) -> Step:
        """The step t = 1. A method that changes α here updates ``question`` and ``direction`` in place."""
        trial = Oracle.at(model, direction.target)
        size = np.where(all_finite(trial.f), 1.0, 0.0)
        return Step(trial, size, evaluations=np.ones(len(state), int))

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            if field.name in _PER_OBJECTIVE:
                object.__setattr__(self, field.name, _checked_constants(field.name, value))
            else:
                _check_number(field.name, value)
        if getattr(self, "alpha_min", 0) > getattr(self, "alpha_max", np.inf):
            raise ValueError("alpha_min must not exceed alpha_max.")


@dataclass(frozen=True, kw_only=True)
class LineSearchMethod(Method):
    """Steps by Armijo's rule: the first t of 1, γ, γ², … with F(x + td) − F(x) ≤ σ t (expected decrease)."""

    sigma: float = 1e-4
    gamma: float = 0.5

    def expected(self, decrease: Array, alpha: Array) -> Array:
        """Each objective is held to its own decrease."""
        return decrease

    def step(
        self, model: Model, route: Route, state: State, question: Question, direction: Direction
    ) -> Step:
        """Try t = 1, and backtrack in the runs where that fails.

        The test is rearranged so that no two values of F are subtracted: the bend in f, less what g gains
        on its chord, must be within t (σ expected − decrease).
        """
        d = direction.d
        alpha = state.mixed(question.alpha)
        # The paper's descent inequality is taken as given only where the direction misses it by rounding.
        decrease = state.mixed(direction.decrease)
        promised = -alpha * direction.square[:, None]
        decrease = np.clip(promised, decrease - state.rounding(question, direction), decrease)
        allowed = self.sigma * self.expected(decrease, alpha) - decrease
        trial = Oracle.at(model, direction.target.copy())
        step = Step(trial, size=np.ones(len(state)), evaluations=np.ones(len(state), int))
        bend = state.bend(model, trial)
        refused = np.flatnonzero(~(bend <= allowed).all(axis=1))
        if len(refused):
            self._backtrack(model, state, step, rows=refused, d=d, bend=bend, allowed=allowed)
        return step

    def _backtrack(
        self, model: Model, state: State, step: Step, *, rows: Array, d: Array, bend: Array, allowed: Array
    ) -> None:
        """Shorten these rows of ``step`` in place. ``bend`` and ``allowed`` are those of t = 1."""
        trial, t, evaluations = step
        refused = rows
        quadratic = model.is_quadratic.all()  # then f along the ray is known without evaluating it
        shortest = EPS * state.length / norms(d)
        g_change = np.empty(state.f.shape)
        g_change[rows] = model.g_change(state.x[rows], trial.x[rows])
        while len(rows):
            t[rows] *= self.gamma
            evaluations[rows] += 1
            size = t[rows, None]
            x = state.x[rows]
            y = model.region.clip(x + size * d[rows])
            if quadratic:
                trial.x[rows] = y
                excess = size**2 * bend[rows]
            else:
                nearer = Oracle.at(model, y)
                trial.put(rows, nearer)
                excess = state.take(rows).bend(model, nearer)
            below_chord = model.g_change(x, y) - size * g_change[rows]  # never positive, since g is convex
            excess += np.minimum(state.mixed(below_chord, rows), 0)
            accepted = (excess <= size * allowed[rows]).all(axis=1)
            rows = rows[~accepted]
            t[rows] *= t[rows] > shortest[rows]  # a step lost in the rounding of x is none
            rows = rows[t[rows] > 0]
        if quadratic:  # its gradient is affine along the ray
            before = state.jacobian[refused]
            trial.jacobian[refused] = before + t[refused, None, None] * (trial.jacobian[refused] - before)


def _checked_constants(name: str, value: Any) -> tuple[float, ...]:
    constants = tuple(float(entry) for entry in np.ravel(value))
    if not all(0 <= entry < np.inf for entry in constants):
        raise ValueError(f"{name} must hold finite numbers >= 0, not {value!r}.")
    return constants


def _check_number(name: str, value: Any) -> None:
    low, high = _INTERVALS.get(name, (0, np.inf))
    if not (isinstance(value, Real) and low < float(value) < high):
        raise ValueError(f"{name} must be a number in ({low}, {high}), not {value!r}.")
