"""Clarabel, an interior-point solver that takes every kind of cone."""

from __future__ import annotations

from typing import Any, NamedTuple

import clarabel
import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.backends.formats import time_limit
from mocvx.backends.program import NO_ANSWER, NO_LIMIT, Answer, Claim, Program
from mocvx.model.block import Cone
from mocvx.signals import is_from_a_signal

FULL_TOLERANCE = 1e-11  # about the best that Clarabel reaches; asked for more, it loses digits
FACE_TOLERANCE = 1e-10  # enough to show which rows bind, and the exact answer can be finished from those
LOOSE_TOLERANCE = 1e-8  # Clarabel's default, for a program on which the tighter ones have failed
USUAL_REGULARIZATION = 1e-8  # Clarabel's default, which keeps a singular KKT matrix factorizable
LIGHT_REGULARIZATION = 1e-10  # disturbs an ill-conditioned program less
BEST_RESIDUAL = 1e-12  # asked for less, Clarabel only stalls
MOST_ROUGH_STEPS = 45  # without refinement, a run that takes more is creeping along at its best accuracy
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


class ClarabelWorkspace:
    """For programs that differ only in their numbers, with P as its upper triangle. Nothing is checked."""

    def __init__(self, refines: bool = True, feasibility_margin: float = 1.0) -> None:
        self._refines = refines  # its linear solves, which takes a third of the time
        self._feasibility_margin = feasibility_margin  # how much smaller than the gap the residuals must be
        self._solver: Any = None

    def solve(self, program: Program, tolerance: float, seconds: float) -> Answer:
        settings = _common_settings(seconds, tolerance)
        settings.tol_feas = max(settings.tol_feas / self._feasibility_margin, BEST_RESIDUAL)
        settings.iterative_refinement_enable = self._refines
        settings.max_iter = settings.max_iter if self._refines else MOST_ROUGH_STEPS
        settings.presolve_enable = False  # this and the next would forbid updates
        settings.chordal_decomposition_enable = False
        try:
            if self._solver is None:
                cones = [_cone(cone) for cone in program.cones]
                self._solver = clarabel.DefaultSolver(
                    program.P, program.q, program.A, program.b, cones, settings
                )
            else:
                self._solver.update(P=program.P.data, q=program.q, b=program.b, settings=settings)
            result = self._solver.solve()
        except BaseException as error:
            if not is_solver_fault(error):
                raise
            self._solver = None
            return NO_ANSWER
        z, y = np.array(result.x), np.array(result.z)
        if "DualInfeasible" in str(result.status):
            return Answer(Claim.UNBOUNDED, z, NO_ANSWER.s, NO_ANSWER.y)
        if "PrimalInfeasible" in str(result.status) or not (np.isfinite(z).all() and np.isfinite(y).all()):
            return NO_ANSWER
        return Answer(Claim.SOLVED, z, NO_ANSWER.s, y, error=result.r_prim)


def is_solver_fault(error: BaseException) -> bool:
    """A panic in Clarabel is not an Exception. Any other that is not comes from the user, as signals do."""
    could_be = isinstance(error, Exception) or type(error).__name__ == "PanicException"
    return could_be and not is_from_a_signal(error)


def _common_settings(seconds: float, tolerance: float) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.time_limit = time_limit(seconds)
    settings.max_threads = 1
    settings.tol_gap_abs = tolerance
    settings.tol_gap_rel = tolerance
    settings.tol_feas = tolerance
    return settings


def _settings(program: Program, seconds: float, attempt: Attempt) -> Any:
    tolerance = attempt.tolerance
    if program.can_be_finished:
        tolerance = max(tolerance, FACE_TOLERANCE)
    settings = _common_settings(seconds, tolerance)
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
