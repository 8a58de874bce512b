"""Ill-conditioned models

The number is the condition of the Hessians or of the features' covariance; for the regressions it is the
ratio of the features' units. The loop holds one objective to evenly spaced limits, with Clarabel, for as many
points as the first row. Clarabel is the referee too, and on the worst of these models it can miss what a
method left over.
"""

from functools import partial

import cvxpy as cp
import hard_models
from accuracy import Referee
from cvxpy_loop import cvxpy_loop
from measuring import Comparison, attempt, mocvx_front

FAMILIES = {
    "Rotated quadratics": hard_models.rotated_quadratics,
    "Rotated quadratics in a box": partial(hard_models.rotated_quadratics, box=True),
    "Portfolio": hard_models.ill_conditioned_portfolio,
    "Badly scaled regressions": hard_models.badly_scaled_regressions,
    "Collinear logistic": hard_models.collinear_logistic,
}


def run(quick):
    table = Comparison()
    exponents, count, gap, size = ((4,), 8, 1e-2, {"n": 5}) if quick else ((2, 4, 6, 8), 50, 1e-4, {})
    for family, model in FAMILIES.items():
        for exponent in exponents:
            name, build = f"{family}, 1e{exponent}", partial(model, 10.0**exponent, **size)
            referee = Referee(build())
            table.add(name, f"front({count})", attempt(mocvx_front, build, referee, count))
            table.add(name, f"front(gap={gap:g})", attempt(mocvx_front, build, referee, gap=gap))
            table.add(name, "loop, Clarabel", attempt(cvxpy_loop, build(), referee, count, cp.CLARABEL))
    return table.outcomes
