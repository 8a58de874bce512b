"""All that the theory needs from beneath the public API. Objectives are minimized, and x is not rescaled."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mocvx.arrays import Array, dense, dots, norms
from mocvx.certify.points import Halt
from mocvx.certify.sizes import rounding
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import FEASIBLE
from mocvx.clock import Clock
from mocvx.engine.engine import Engine
from mocvx.engine.settings import Settings
from mocvx.errors import ModelError
from mocvx.families.continuous import Continuous
from mocvx.families.geometric import Geometric
from mocvx.methods.rule import Method
from mocvx.model import constants
from mocvx.model.reading import values
from mocvx.problem import Problem
from mocvx.subproblem.protocol import Question


class Unavailable(Exception):
    """An assumption fails, or a quantity cannot be computed. The message says which."""


class Bracket(NamedTuple):
    """A maximum lies between the value that ``point`` attains and a bound from duality."""

    lower: float
    upper: float
    point: Array


def method_object(method: str | Method) -> Method:
    return Settings(method=method).rule


class Oracles:
    def __init__(self, problem: Problem, subproblem: str = "auto", uses_metric: bool = False) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"Expected a mocvx.Problem, not a {type(problem).__name__}.")
        family = problem._family.as_written if isinstance(problem._family, Geometric) else problem._family
        if not isinstance(family, Continuous) or family.cache.placement().plain.needs_sqp:
            raise ModelError(
                "The paper's theory needs real, continuous variables, a convex set, and convex kinks."
            )
        model = self._model = family.cache.placement().plain
        self._problem, self._engine = problem, Engine(model, Settings(), Clock())
        self.names, self.values, self.g_change = problem.names, model.values, model.g_change
        self.is_quadratic = model.is_quadratic
        self.is_linear = np.array([objective.is_linear for objective in model.objectives])
        self.has_g, self.is_polyhedral = model.has_g, not (model.region.curved_size or model.region.cone_size)
        self.lower, self.upper = model.region.lower, model.region.upper
        # Of a subproblem's answer, relative to ‖x‖. A QP is solved to rounding, and a cone program to what
        # the routes accept from an interior-point solver.
        by_prox = subproblem in ("auto", "dual") and self._engine.route.name == "dual" and not uses_metric
        self.accuracy = 1e-11 if by_prox or not model.cone_kinds else 1e-7

    def flatten(self, point: Any) -> Array:
        return values.flatten(point, self._problem._statement)

    def constants(self) -> tuple[Array, Array]:
        """L and μ, with NaN where the model does not reveal one."""
        return constants.lipschitz(self._model), constants.strong_convexity(self._model)

    def gradients(self, x: Array) -> Array:
        """The Jacobian of f at each point, and NaN outside its domain."""
        f, jacobian = self._model.smooth(x)
        return np.where(np.isfinite(f)[:, :, None], jacobian, np.nan)

    def slopes(self, x: Array) -> Array:
        """Roughly how fast each F changes at each point."""
        return norms(self.gradients(x)) + self._model.g_slopes

    def length(self, x: Array) -> Array:
        """The scale of distances around each point."""
        return np.maximum(norms(x), self._engine.starts.length)

    def rows(self) -> tuple[Array, Array, Array]:
        """A with unit rows, b, and which of Ax + b ≤ 0 are equalities. The bounds are not among them."""
        region = self._model.region
        return dense(region.rows.matrix), region.rows.offset, region.equal

    def along_equalities(self, vectors: Array) -> Array:
        """The part of each vector that keeps the equality constraints."""
        plane = dense(self._model.region.plane.matrix)
        return vectors - np.linalg.lstsq(plane.T, vectors.T)[0].T @ plane if len(plane) else vectors

    def feasible(self, x: Array) -> Array | None:
        """x with the rounding taken out of its bounds, or None if it is outside the set or a domain."""
        inside = self._model.region.clip(x[None])
        breach = max(np.abs(inside - x).max(), self._model.region.violation(inside)[0])
        # The second term admits a solver's way of saying 0.
        near = breach <= FEASIBLE * (10 * float(norms(x)) + 1e-3)
        return inside[0] if near and np.isfinite(self.values(inside)).all() else None

    def project(self, x: Array) -> Array:
        try:
            return self._engine.starts.projector.project(x)
        except Halt:
            raise Unavailable("no inner solver could project onto the feasible set") from None

    def random_points(self, count: int) -> Array:
        return self._engine.starts.random(count, np.random.default_rng(0))

    def w(self, x: Array, alpha: Array, ell: float, only: int | None = None) -> Bracket:
        """The merit function w, which is the subproblem's value for ℓα; or that of one objective alone."""
        x, scaling = x[None], ell * alpha[None]
        fixed = None if only is None else np.eye(len(alpha))[[only]]
        jacobian = self._model.region.tangent(self.gradients(x))
        answer = self._engine.route.solve(Question(x, jacobian, scaling, self.length(x), fixed))
        if answer.failed[0]:
            raise Unavailable("no inner solver could compute w")
        d = answer.target - x
        gains = -(dots(jacobian, d) + self.g_change(x, answer.target))[0] / alpha - ell / 2 * dots(d, d)
        upper = max(float((answer.multipliers if fixed is None else fixed)[0] @ gains), 0.0)
        return Bracket(max(float(gains.min()), 0.0) if only is None else upper, upper, answer.target[0])

    def prox(self, x: Array, alpha: Array, multipliers: Array) -> Array:
        """The paper's P(λ), for a row of each."""
        jacobian = self._model.region.tangent(self.gradients(x))
        answer = self._engine.route.solve(Question(x, jacobian, alpha, self.length(x), fixed=multipliers))
        if answer.failed.any():
            raise Unavailable("no inner solver could compute the prox")
        return answer.target

    def omega(self, x: Array, alpha: Array, multipliers: Array) -> tuple[Array, Array]:
        """The subproblem's dual at each λ, and its gradient by the paper's formula."""
        x = np.tile(x, (len(multipliers), 1))
        target = self.prox(x, np.tile(alpha, (len(x), 1)), multipliers)
        d = target - x
        jacobian = self._model.region.tangent(self.gradients(x))
        gradients = -(dots(jacobian, d[:, None]) + self.g_change(x, target)) / alpha
        return dots(multipliers, gradients) - dots(d, d) / 2, gradients

    def u0(self, x: Array, alpha: Array) -> Bracket:
        """The merit function u₀: the widest margin, in units of α, by which F(x) can be beaten."""
        if not self._model.has_conic_form:
            why = "holds a mocvx.smooth function" if self._model.convex else "is not known to be convex"
            raise Unavailable(f"u0 is a global optimum, and the model {why}")
        here, context = self.values(x[None]), self._engine.context
        task = Tasks.margins(x[None], here)
        length = context.lengths(task)
        # The margin is taken in units of the task's ranges, so those are a multiple of α.
        ranges = alpha * (context.scales(task, length)[0] / alpha).min()
        found = self._engine.solve_directly(task.measured(ranges, length))
        if found.unbounded[0]:
            return Bracket(np.inf, np.inf, x)
        if not found.converged[0]:
            raise Unavailable(f"no inner solver could compute u0 ({found.status[0]})")
        gains, weights = (here - self.values(found.x))[0], found.weights[0]
        noise = weights @ rounding(self._model, x[None])[0]
        upper = float((weights @ gains + abs(found.excess[0]) + noise) / (weights @ alpha))
        lower = float((gains / alpha).min())
        return Bracket(max(lower, 0.0), max(upper, lower, 0.0), found.x[0] if lower >= 0 else x)
