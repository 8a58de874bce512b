"""Improving one point

Each start lies between the mean of the front's ends and a random feasible point. CVXPY is timed on one solve
by Clarabel, with compilation, for the widest margin by which every objective beats the start. It is handed
the objectives' ranges. mocvx is timed from `Problem(...)` on: with the defaults, and by PBBPGMO alone, as
`history=True` asks. Here a ratio *under* 1 is in favour of mocvx. Behind is the worse of its two answers.
"""

import warnings
from statistics import geometric_mean

import cvxpy as cp
import gallery
import numpy as np
from accuracy import Referee, points_of, variables_of
from against_loop import QUICK
from measuring import TIME_LIMIT, best_of, print_head, print_row, rounded, small

import mocvx

JITTER = 0.2  # of a variable's mean size
OPTIONS = ({}, {"method": "pbbpgmo", "history": True})


def start_for(referee):
    rng = np.random.default_rng(0)
    middle = [np.mean(parts, axis=0) for parts in zip(*referee.ends, strict=True)]
    misses = [
        cp.sum_squares((variable - x) / np.abs(x).mean() - JITTER * rng.standard_normal(x.shape))
        for variable, x in zip(referee.variables, middle, strict=True)
    ]
    jittered = referee.solve(sum(misses))
    return [(a + b) / 2 for a, b in zip(middle, jittered, strict=True)]


def by_cvxpy(build, before, ranges):
    def run(fresh):
        margin = cp.Variable()
        rows = zip(fresh.costs, before, ranges, strict=True)
        better = [(cost - value) / span + margin <= 0 for cost, value, span in rows]
        cp.Problem(cp.Maximize(margin), [*fresh.constraints, *better]).solve(solver=cp.CLARABEL)

    return best_of(run, lambda: (Referee(build()),))[0]


def by_mocvx(build, start, options):
    def run(*model):
        given = dict(zip(variables_of(model), start, strict=True))
        return model, mocvx.Problem(*model).solve(given, time_limit=TIME_LIMIT, **options)

    seconds, (model, solution) = best_of(run, build)
    return seconds, solution, points_of([solution], model)[0]


def race(name, build):
    """Print the model's row, and give the two ratios and how far behind mocvx is."""
    referee = Referee(build())
    start = start_for(referee)
    before = referee.evaluate(start)[0]
    theirs = by_cvxpy(build, before, referee.ranges)
    cells, ratios, behind = [], [], 0.0
    for options in OPTIONS:
        seconds, solution, point = by_mocvx(build, start, options)
        after = referee.evaluate(point)[0]
        behind = max(behind, referee.behind(after), *((after - before) / referee.ranges))
        ratios.append(seconds / theirs)
        status = "" if solution.status == "optimal" else f", {solution.status}"
        cells += [rounded(seconds / theirs), f"{solution.iterations}{status}"]
    print_row(name, rounded(theirs), *cells, small(behind))
    return *ratios, behind


def run(quick):
    print_head("Model", "CVXPY, s", "Default ÷ CVXPY", "Its steps", "PBBPGMO ÷ CVXPY", "Its steps", "Behind")
    results = {}
    for name, build in gallery.MODELS.items():
        if quick and name not in QUICK:
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                results[name] = race(name, build)
        except (cp.SolverError, RuntimeError):
            print_row(name, "Clarabel failed", *"–" * 5)
    print()
    for column, title in enumerate(("With the defaults", "By PBBPGMO alone")):
        ratios = {name: result[column] for name, result in results.items()}
        mean, worst = geometric_mean(ratios.values()), max(ratios, key=ratios.get)
        print(f"{title}: geometric mean {mean:.2g}, worst {ratios[worst]:.2g} ({worst}).")
    return results
