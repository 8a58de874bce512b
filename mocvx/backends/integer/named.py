"""An integer solver that the user names, reached through CVXPY."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from mocvx.backends.chatter import without_chatter
from mocvx.backends.formats import time_limit
from mocvx.backends.integer.program import IntegerProgram, Reply, Request
from mocvx.certify.points import Halt
from mocvx.clock import Clock
from mocvx.errors import ModelError
from mocvx.process import Turns, no_warnings
from mocvx.results.status import Status
from mocvx.results.text import for_console
from mocvx.signals import raise_if_from_a_signal

# Each solver's own words for no relative gap, an absolute one, and a time limit.
SETTINGS: dict[str, Callable[[float, float], dict[str, Any]]] = {
    "CBC": lambda gap, seconds: {"allowableFractionGap": 0.0, "allowableGap": gap, "maximumSeconds": seconds},
    "COPT": lambda gap, seconds: {"RelGap": 0.0, "AbsGap": gap, "TimeLimit": seconds},
    "CPLEX": lambda gap, seconds: {
        "cplex_params": {"mip.tolerances.mipgap": 0.0, "mip.tolerances.absmipgap": gap, "timelimit": seconds}
    },
    "GUROBI": lambda gap, seconds: {"MIPGap": 0.0, "MIPGapAbs": gap, "TimeLimit": seconds},
    "MOSEK": lambda gap, seconds: {
        "mosek_params": {
            "MSK_DPAR_MIO_TOL_REL_GAP": 0.0,
            "MSK_DPAR_MIO_TOL_ABS_GAP": gap,
            "MSK_DPAR_MIO_MAX_TIME": seconds,
        }
    },
    "SCIPY": lambda gap, seconds: {"scipy_options": {"mip_rel_gap": 0.0, "time_limit": seconds}},
    "XPRESS": lambda gap, seconds: {"miprelstop": 0.0, "mipabsstop": gap, "timelimit": seconds},
}

# What a solver prints although it is told to be quiet.
CHATTER = {
    "COPT": (
        rb"[\d-]+ [\d:]+ \[(INFO|WARN)\] .*(COPT|license).*\n"
        rb"|\s?\n?No license found. Starting COPT.*\n.*shanshu.*\s*\n"
    ),
    "SCIPY": rb"HighsMipSolverData::.*\n",
}
# CVXPY drops the errors of these solvers, such as a licence's limit on size. This method raises them again.
SOLVE_METHODS = {"COPT": "solve", "CPLEX": "solve", "GUROBI": "optimize"}

# CVXPY is not safe on threads, and these solvers use the cores themselves.
_ONE_AT_A_TIME = Turns()


@dataclass(frozen=True)
class Named:
    """Raises ``Halt`` with the solver's own words if it raises an error, as it does without a licence."""

    name: str

    def __post_init__(self) -> None:
        if self.name not in cp.installed_solvers():
            raise ModelError(f"CVXPY does not find the solver {self.name}. Install it, or name another.")

    def __call__(self, program: IntegerProgram, request: Request) -> Reply:
        # A solve cannot be stopped, but one that is waiting for its turn need not begin.
        is_unwanted = threading.Event()
        with request.brake.holding(is_unwanted.set), _ONE_AT_A_TIME(), no_warnings:
            if is_unwanted.is_set():
                return Reply()
            v, problem = _as_problem(program)
            try:
                compiled = problem.get_problem_data(self.name)
            except cp.SolverError:
                raise ModelError(
                    f"{self.name} does not take this model's nonlinear terms. Leave integer_solver out."
                ) from None
            try:
                self._solve(problem, compiled, request)
            except Exception as error:  # each solver has classes of its own
                raise_if_from_a_signal(error)
                raise Halt(Status.SOLVER_ERROR, f"{self.name} failed: {_words(error)}") from error
        if problem.status == cp.INFEASIBLE:
            return Reply(None, np.inf, is_finished=True)
        if problem.status != cp.OPTIMAL:  # CVXPY does not pass on the bound of a solve that was cut short
            return Reply(v.value)
        return Reply(v.value, problem.value - request.gap, is_finished=True)

    def _solve(self, problem: cp.Problem, compiled: tuple[Any, Any, Any], request: Request) -> None:
        """The problem is left without a status if the solver gives up but raises nothing."""
        data, chain, inverse = compiled
        options = SETTINGS[self.name](request.gap, time_limit(request.seconds))
        clock = Clock(request.seconds)
        if self.name == "GUROBI":
            options["env"] = self._quiet_gurobi
        with without_chatter(CHATTER[self.name]) if self.name in CHATTER else nullcontext():
            result = chain.solve_via_data(problem, data, solver_opts=options)
            try:
                problem.unpack_results(result, chain, inverse)
            except cp.SolverError:
                if self.name in SOLVE_METHODS and "model" in result and not clock.expired:
                    getattr(result["model"], SOLVE_METHODS[self.name])()

    @cached_property
    def _quiet_gurobi(self) -> Any:
        """An environment of our own, since the default one prints its licence."""
        import gurobipy

        return gurobipy.Env(params={"OutputFlag": 0})


def _words(error: Exception) -> str:
    """On one line. Off the main thread Gurobi may give only a number, which its constants can name."""
    words = " ".join(str(error).split())
    if not words and type(error).__name__ == "GurobiError":
        from gurobipy import GRB

        number = getattr(error, "errno", None)
        names = [name for name in dir(GRB.Error) if getattr(GRB.Error, name) == number]
        words = ", ".join([f"error {number}", *names])
    return for_console(words or type(error).__name__)


def _as_problem(program: IntegerProgram) -> tuple[cp.Variable, cp.Problem]:
    whole = (np.flatnonzero(program.is_integer),)
    v = cp.Variable(len(program.cost), integer=whole, bounds=[program.lower, program.upper])
    rows, squared, conic = program.rows, program.squared, program.conic
    constraints = []
    if program.equal.any():
        constraints.append(rows.matrix[program.equal] @ v == -rows.offset[program.equal])
    if not program.equal.all():
        constraints.append(rows.matrix[~program.equal] @ v <= -rows.offset[~program.equal])
    if len(program.above_squares):
        constraints.append(cp.square(squared.matrix @ v + squared.offset) <= v[program.above_squares])
    first = 0
    for kind, size, detail in program.cones:
        part = conic.taken(slice(first, first + size))
        constraints.append(_cone(kind, part.matrix @ v + part.offset, detail))
        first += size
    return v, cp.Problem(cp.Minimize(program.cost @ v), constraints)


def _cone(kind: str, s: cp.Expression, detail: Any) -> cp.Constraint:
    if kind == "soc":
        return cp.SOC(s[0], s[1:])
    if kind == "exp":
        return cp.ExpCone(s[0], s[1], s[2])
    if kind == "power":
        return cp.PowCone3D(s[0], s[1], s[2], detail)
    if kind == "generalized power":
        return cp.PowConeND(s[:-1], s[-1], np.array(detail))
    places = np.zeros((detail, detail), int)
    places[np.tril_indices(detail)] = np.arange(s.size)
    factors = np.where(np.eye(detail, dtype=bool), 1.0, np.sqrt(0.5))
    return cp.multiply(factors, s[np.maximum(places, places.T)]) >> 0
