"""Against NSGA-II on nonconvex models

Each gives 100 points, once: mocvx timed from `Problem(...)` on, and pymoo's NSGA-II in 200 generations of
vectorized NumPy. Distance is the mean distance from a reference front to the nearest point, in units of its
ranges. The reference is the nondominated ones among 400 points from each, NSGA-II's after 500 generations.
"""

from types import SimpleNamespace

import cvxpy as cp
import moocore
import numpy as np
from engineering import BOXES
from measuring import print_head, print_row, rounded, timed

import mocvx

CVXPY = SimpleNamespace(
    abs=cp.abs, cos=cp.nlp.cos, exp=cp.exp, maximum=cp.maximum, sin=cp.nlp.sin, sqrt=cp.sqrt
)


def by_mocvx(model, points, seed=0):
    lower, upper = (np.array(side, float) for side in BOXES[model])
    objectives, rows = model(list(cp.Variable(len(lower), bounds=[lower, upper])), CVXPY)
    return mocvx.Problem(objectives, [row <= 0 for row in rows]).front(points, seed=seed, time_limit=60)


def by_pymoo(model, points, generations):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    lower, upper = (np.array(side, float) for side in BOXES[model])
    objectives, rows = model(list(upper), np)

    class Vectorized(Problem):
        def _evaluate(self, x, out, *_, **__):
            objectives, rows = model(list(x.T), np)
            out["F"] = np.column_stack(objectives)
            if rows:
                out["G"] = np.column_stack(rows)

    problem = Vectorized(n_var=len(lower), n_obj=len(objectives), n_ieq_constr=len(rows), xl=lower, xu=upper)
    return minimize(problem, NSGA2(points), ("n_gen", generations), seed=1).F


def distance(reference, values):
    offsets = (reference[:, None] - values) / np.ptp(reference, axis=0)
    return np.linalg.norm(offsets, axis=2).min(axis=1).mean()


def compare(model, points, generations):
    by_pymoo(model, 4, 1)  # its imports
    ours, front = timed(by_mocvx, model, points)
    theirs, evolved = timed(by_pymoo, model, points, generations)
    dense = [
        by_mocvx(model, 4 * points, seed=1).objectives,
        by_pymoo(model, 4 * points, generations * 5 // 2),
    ]
    reference = moocore.filter_dominated(np.vstack(dense))
    distances = [f"{distance(reference, values):.4f}" for values in (front.objectives, evolved)]
    print_row(model.__name__, rounded(ours), rounded(theirs), *distances, front.status)


def run(quick):
    print_head("Model", "mocvx, s", "NSGA-II, s", "mocvx's distance", "NSGA-II's distance", "Status")
    try:
        for model in list(BOXES)[: 1 if quick else None]:
            compare(model, *((10, 10) if quick else (100, 200)))
    except ModuleNotFoundError:
        print("\nnot installed: pymoo")
