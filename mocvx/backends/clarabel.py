"""Clarabel, an interior-point solver that takes every kind of cone."""

from __future__ import annotations

from typing import Any, NamedTuple

import clarabel
import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.backends.formats import time_limit
from mocvx.backends.program import NO_LIMIT, Answer, Program
from mocvx.model.block import Cone

FULL_TOLERANCE = 1e-11  # about the best that Clarabel reaches; asked for more, it loses digits
FACE_TOLERANCE = 1e-10  # enough to show which rows bind, and the exact answer can be finished from those
LOOSE_TOLERANCE = 1e-8  # Clarabel's default, for a program on which the tighter ones have failed
USUAL_REGULARIZATION = 1e-8  # Clarabel's default, which keeps a singular KKT matrix factorizable
LIGHT_REGULARIZATION = 1e-10  # disturbs an ill-conditioned program less
FAR_LIMIT = 1e6  # in a scaled program, a limit beyond this is a "big M", which wrecks the iteration


class Attempt(NamedTuple):
    """One choice of Clarabel's settings."""

    tolerance: float
    regularization: float
    step_fraction: float  # of the way to the cones' boundary
    equilibrates: bool = True
    drops_far_limits: bool = True  # the answer is still checked against them


# Later attempts ask for less, in shorter steps.
ATTEMPTS = (
    Attempt(FULL_TOLERANCE, USUAL_REGULARIZATION, step_fraction=0.99),
    Attempt(FACE_TOLERANCE, LIGHT_REGULARIZATION, step_fraction=0.8),
    Attempt(
        LOOSE_TOLERANCE, USUAL_REGULARIZATION, step_fraction=0.9, equilibrates=False, drops_far_limits=False
    ),
)


def solve_clarabel(program: Program, seconds: float, attempt: int) -> Answer:
    """Solve under the settings ``ATTEMPTS[attempt]``."""
    chosen = ATTEMPTS[attempt]
    solver = clarabel.DefaultSolver(
        sp.csc_array(sp.triu(program.P)),
        program.q,
        sp.csc_array(program.A),
        _without_far_limits(program) if chosen.drops_far_limits else program.b,
        [_cone(cone) for cone in program.cones],
        _settings(program, seconds, chosen),
    )
    result = solver.solve()
    z = np.array(result.x)
    s = np.array(result.s)
    y = np.array(result.z)
    if "PrimalInfeasible" in str(result.status):
        return program.dual_ray(y)
    if "DualInfeasible" in str(result.status):
        return program.primal_ray(z, s)
    return program.solution(z, s, y)


def _settings(program: Program, seconds: float, attempt: Attempt) -> Any:
    tolerance = attempt.tolerance
    if program.can_be_finished:
        tolerance = max(tolerance, FACE_TOLERANCE)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.time_limit = time_limit(seconds)
    settings.max_threads = 1
    settings.tol_gap_abs = tolerance
    settings.tol_gap_rel = tolerance
    settings.tol_feas = tolerance
    settings.max_step_fraction = attempt.step_fraction
    settings.static_regularization_constant = attempt.regularization
    settings.equilibrate_enable = attempt.equilibrates
    return settings


def _without_far_limits(program: Program) -> Array:
    """The right-hand side, with each far limit moved to where Clarabel's presolve removes its row."""
    is_far = (program.kinds == "nonneg") & (program.b > FAR_LIMIT)
    return np.where(is_far, 10 * NO_LIMIT, program.b)


def _cone(cone: Cone) -> Any:
    kind, size, detail = cone
    match kind:
        case "zero":
            return clarabel.ZeroConeT(size)
        case "nonneg":
            return clarabel.NonnegativeConeT(size)
        case "soc":
            return clarabel.SecondOrderConeT(size)
        case "psd":
            return clarabel.PSDTriangleConeT(detail)  # the matrix's order
        case "exp":
            return clarabel.ExponentialConeT()
        case "power":
            return clarabel.PowerConeT(detail)  # the exponent
        case "generalized power":
            return clarabel.GenPowerConeT(detail, 1)  # the exponents, and one entry under the norm
    raise ValueError(f"Clarabel has no cone of the kind {kind!r}.")
