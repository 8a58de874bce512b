"""The strongest loop that we know a CVXPY user to write: one parametrized weighted sum, warm-started."""

import time

import cvxpy as cp
import numpy as np
from measuring import Outcome

LEAST_SHARE = 1e-6  # of each objective, so that no sum has a tie
AGREEMENT = 1e-5  # of the ranges: a solver that is off by more does not count
PLACES = (0.5, 0.15, 0.85, 0.3, 0.7)  # along the front, at each of which two neighbours are solved
OSQP_SECONDS = 2.0


def weighted_sums(build, front):
    """The quickest solver's time for the front's own weights, and how far the front is behind Clarabel."""
    signs = [-1 if isinstance(objective, cp.Maximize) else 1 for objective in build()[0]]
    values = front.objectives * signs
    ranges = np.ptp(values, axis=0)
    shares = np.array([point.weights for point in front]) * ranges
    weights = np.maximum(shares / shares.sum(axis=1, keepdims=True), LEAST_SHARE) / ranges
    ours = (values @ weights.T).min(axis=0)

    outcomes, behind = [], None
    for solver, name in ((cp.CLARABEL, "Clarabel"), (cp.HIGHS, "HiGHS"), (cp.OSQP, "OSQP")):
        seconds, sums = timed_sums(build(), signs, weights, solver)
        errors = np.array([ours[i] - least for i, least in sums.items()])
        if solver == cp.CLARABEL and len(errors):
            behind = max(float(np.median(errors)), 0.0)
        if len(errors) and (solver == cp.CLARABEL or np.abs(errors).max() <= AGREEMENT):
            outcomes.append(Outcome(seconds, note=name))
    return min(outcomes, key=lambda outcome: outcome.seconds), behind


def timed_sums(model, signs, weights, solver):
    """The seconds for all the weights, scaled from a sample, and the sums found there, by position."""
    objectives, constraints = model
    parameter = cp.Parameter(len(objectives), nonneg=True)
    total = sum(parameter[i] * (signs[i] * objective.expr) for i, objective in enumerate(objectives))
    problem = cp.Problem(cp.Minimize(total), constraints)
    if not {cp.HIGHS: problem.is_lp(), cp.OSQP: problem.is_qp()}.get(solver, True):
        return None, {}
    options = {"time_limit": OSQP_SECONDS} if solver == cp.OSQP else {}
    seconds, sums = [], {}
    for i in (int(place * len(weights)) + step for place in PLACES for step in (0, 1)):
        parameter.value, began = weights[i], time.perf_counter()
        try:
            problem.solve(solver=solver, warm_start=True, **options)
            is_solved = problem.status == cp.OPTIMAL
        except cp.SolverError:
            is_solved = False
        seconds.append(time.perf_counter() - began)
        if is_solved:
            sums[i] = problem.value
        elif solver != cp.CLARABEL:  # which is the referee, and is forgiven a failure
            return None, {}
    return seconds[0] + (len(weights) - 1) * np.mean(seconds[1::2]), sums
