"""The libraries that solve mixed-integer programs."""

from __future__ import annotations

from mocvx.backends.integer import highs, named
from mocvx.backends.integer.program import IntegerSolver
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
        return "HiGHS", highs.solve
    from mocvx.backends.integer import scip

    return "SCIP", scip.solve
