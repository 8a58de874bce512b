"""Running a method under the paper's rules, and holding the run to the paper's statements."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mocvx.arrays import Array
from mocvx.methods.rule import Method
from mocvx.problem import Problem
from mocvx.theory import statements
from mocvx.theory.merit import per_objective
from mocvx.theory.oracles import Oracles, method_object
from mocvx.theory.report import VIOLATED, Check, Report
from mocvx.theory.run import Run


def verify(
    problem: Problem,
    start: Any = None,
    *,
    method: str | Method = "bbpgmo",
    lipschitz: ArrayLike | None = None,
    strong_convexity: ArrayLike | None = None,
    subproblem: str = "auto",
    tol: float = 1e-6,
    max_iter: int = 500,
) -> Report:
    """Solve with ``normalize=False``, and test each of the paper's statements about that method.

    ``lipschitz`` and ``strong_convexity`` are claims about the smooth part of each minimized objective.
    They replace the derived constants, in the method too, and are themselves tested.
    """
    oracles = Oracles(problem, subproblem, method_object(method).uses_metric)
    given = {"lipschitz": lipschitz, "strong_convexity": strong_convexity}
    rule, claims = _with_claims(method_object(method), given, len(problem.names))
    solve = partial(
        problem.solve, start, method=rule, subproblem=subproblem, tol=tol, normalize=False, history=True
    )
    solution = solve(max_iter=max_iter)
    idle = "the run took no step" if solution.history else f"the run left no record ({solution.status})"
    # False constants can send a run to infinity. Its start is then enough to refute them.
    history = solution.history or (solve(max_iter=0).history if claims else None)
    if history is None:
        checks = tuple(s.skipped(idle) for s in (*statements.CONSTANTS, *statements.about(rule)))
    else:
        with np.errstate(all="ignore"):
            checks = _checks(Run(oracles, rule, history, claims), idle)
    return Report(rule.name, solution, checks)


def _checks(run: Run, idle: str) -> tuple[Check, ...]:
    """The constants come first, since no statement that assumes a false one can be said to hold."""
    constants = [statement.check(run) for statement in statements.CONSTANTS]
    run.refuted = {check.name for check in constants if check.status == VIOLATED}
    if len(run.k):
        return (*constants, *(statement.check(run) for statement in statements.about(run.method)))
    refutations = {check.name: check for check in constants if check.name in run.refuted}
    every = (*statements.CONSTANTS, *statements.about(run.method))
    return tuple(refutations.get(statement.name) or statement.skipped(idle) for statement in every)


def _with_claims(
    method: Method, given: dict[str, ArrayLike | None], count: int
) -> tuple[Method, dict[str, Array]]:
    """Constants are claims whether they come with the method or beside it."""
    claims = {}
    for name, value in given.items():
        own = getattr(method, name, None)
        if (claimed := own if value is None else value) is None:
            continue
        claims[name] = per_objective(name, claimed, count)
        if own is not None and value is not None and not np.array_equal(own, claims[name]):
            raise ValueError(f"{name} was given twice, as {list(own)} in the method and as {value!r}.")
        if hasattr(method, name) and own is None:
            setting: dict[str, Any] = {name: claims[name]}
            method = replace(method, **setting)
    return method, claims
