"""An integer solver that the user names, reached through CVXPY."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from mocvx.backends.formats import time_limit
from mocvx.backends.integer.program import IntegerProgram, Reply, Request
from mocvx.errors import ModelError
from mocvx.process import no_warnings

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

# CVXPY is not safe on threads, and these solvers use the cores themselves.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Named:
    name: str

    def __post_init__(self) -> None:
        if self.name not in cp.installed_solvers():
            raise ModelError(f"CVXPY does not find the solver {self.name}. Install it, or name another.")

    def __call__(self, program: IntegerProgram, request: Request) -> Reply:
        with _ONE_AT_A_TIME, no_warnings:
            v, problem = _as_problem(program)
            try:
                problem.get_problem_data(self.name)
            except cp.SolverError:
                raise ModelError(
                    f"{self.name} does not take this model's nonlinear terms. Leave integer_solver out."
                ) from None
            try:
                problem.solve(self.name, **SETTINGS[self.name](request.gap, time_limit(request.seconds)))
            except cp.SolverError:
                return Reply()
        if problem.status == cp.INFEASIBLE:
            return Reply(None, np.inf, is_finished=True)
        if problem.status != cp.OPTIMAL:  # CVXPY does not pass on the bound of a solve that was cut short
            return Reply(v.value)
        return Reply(v.value, problem.value - request.gap, is_finished=True)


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
