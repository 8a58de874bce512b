"""The libraries that solve mixed-integer programs."""

from __future__ import annotations

from mocvx.backends.integer import highs, named
from mocvx.backends.integer.program import IntegerProgram, IntegerSolver, Reply, Request
from mocvx.errors import ModelError

SOLVERS = ("auto", "HIGHS", "SCIP", *named.SETTINGS)


def integer_solver(name: str, is_linear: bool) -> tuple[str, IntegerSolver]:
    """The solver for one of ``SOLVERS``, in any case, and what it is called."""
    name = name.upper()
    if name in named.SETTINGS:
        return name, named.Named(name)
    if name == "HIGHS" and not is_linear:
        raise ModelError("HiGHS takes integers only in a linear model. Leave integer_solver out.")
    if is_linear and name != "SCIP":
        return "HiGHS", _by_highs_if_it_can
    return "SCIP", _by_scip


def takes_indicators(name: str) -> bool:
    return name.upper() in ("AUTO", "SCIP")


def _by_highs_if_it_can(program: IntegerProgram, request: Request) -> Reply:
    return highs.solve(program, request) if program.indicators is None else _by_scip(program, request)


def _by_scip(program: IntegerProgram, request: Request) -> Reply:
    from mocvx.backends.integer import scip

    return scip.solve(program, request)
