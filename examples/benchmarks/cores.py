"""Two cores

A sparse LCMOP, which takes the OSQP route. The default, `n_jobs=None`, uses threads inside the solvers, and
`n_jobs=2` uses joblib's worker processes. Times run from `Problem(...)` on, with those processes
already running; the last row is what starting them adds to a program's first parallel call. Under 1 in the
ratio's column is a gain.
"""

import time
from functools import partial

import hard_models
import numpy as np
from accuracy import Referee, points_of
from measuring import Comparison, Outcome, attempt, best_of, judged, small

import mocvx


def start_up():
    def seconds():
        problem, began = mocvx.Problem(*hard_models.rotated_quadratics(2, n=2)), time.perf_counter()
        problem.solve_many(2, n_jobs=2)
        return time.perf_counter() - began

    return Outcome(seconds() - seconds(), note="a first call, less a second, on a trivial model")


def spread_over(n_jobs, call, count, build, referee, serial):
    """``serial`` keeps the first result of each call, to compare the later ones with."""

    def run(*model):
        return model, call(mocvx.Problem(*model), count, n_jobs=n_jobs)

    seconds, (model, found) = best_of(run, build)
    values = np.array([solution.objectives for solution in found])
    routes = ", ".join(sorted({solution.subproblem for solution in found}))
    note = f"{sum(solution.converged for solution in found)} of {count} converged, route {routes}"
    if (first := serial.setdefault(call, values)) is not values:
        note += f"; differs from the serial run by {small((np.abs(values - first) / referee.ranges).max())}"
    return judged(seconds, referee, points_of(found, model), note, whole=call is mocvx.Problem.front)


def run(quick):
    size, points, starts = (160, 6, 2) if quick else (600, 100, 24)
    table, build, serial = Comparison("n_jobs=1"), partial(hard_models.sparse_lcmop, size), {}
    cold, referee = attempt(start_up), Referee(build())
    for call, count in ((mocvx.Problem.front, points), (mocvx.Problem.solve_many, starts)):
        for n_jobs in (1, None, 2):
            outcome = attempt(spread_over, n_jobs, call, count, build, referee, serial)
            table.add(f"{size} variables, {call.__name__}({count})", f"n_jobs={n_jobs}", outcome)
    table.add("Starting the workers", "n_jobs=2", cold)
    return table.outcomes
