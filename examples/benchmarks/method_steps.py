"""The methods against each other

Descent alone, as `history=True` asks, with the default tolerance. Each cell is the mean steps from 20 random
starts, and then the seconds for the whole batch. The number in a name is the condition, as above.
"""

from functools import partial

import hard_models
import numpy as np
from measuring import best_of, print_head, print_row, rounded

import mocvx
from mocvx import testproblems

METHODS = ("bbpgmo", "apgmo", "pbbpgmo")
MOST_STEPS = 3000


def problems(quick):
    for name in ("FDS",) if quick else ("FDS", "Far1", "quadratic-d"):
        yield name, lambda name=name: testproblems.load(name).problem
    families = {
        "Rotated quadratics in a box": (partial(hard_models.rotated_quadratics, box=True), (2, 4, 6)),
        "Portfolio": (hard_models.ill_conditioned_portfolio, (4,)),
        "Collinear logistic": (hard_models.collinear_logistic, (4,)),
        "The same, as `mocvx.smooth` functions": (hard_models.logistic_by_hand, (4,)),
    }
    for family, (model, exponents) in families.items():
        for exponent in (1,) if quick else exponents:
            yield f"{family}, 1e{exponent}", lambda m=model, e=exponent: mocvx.Problem(*m(10.0**e))


def cell(build, method, count):
    def run(problem):
        return problem.solve_many(count, method=method, history=True, max_iter=MOST_STEPS)

    seconds, found = best_of(run, lambda: (build(),))
    unfinished = sum(not solution.converged for solution in found)
    text = f"{rounded(np.mean([solution.iterations for solution in found]))} / {rounded(seconds)} s"
    return f"{text}; {unfinished} unfinished" if unfinished else text


def run(quick):
    print_head("Model", *(f"`{method}`" for method in METHODS))
    for name, build in problems(quick):
        print_row(name, *(cell(build, method, 2 if quick else 20) for method in METHODS))
