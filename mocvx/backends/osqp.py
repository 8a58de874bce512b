"""OSQP, a first-order solver for quadratic programs that gains much from a warm start."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from mocvx.backends import interrupts
from mocvx.backends.formats import legacy_csc, time_limit
from mocvx.backends.program import Answer, Program

# OSQP only has to find which rows bind, and the exact answer is finished from those. Rows that bind and rows
# that do not are told apart on the scale of the step.
FACE_TOLERANCE = 1e-5  # where that is unknown
SHARE_OF_THE_STEP = 1e-2
FINEST_TOLERANCE = 1e-7  # beyond this it only creeps
MOST_ITERATIONS = 1000  # a program that needs more is solved sooner by an interior-point method
STEP_UPDATE_INTERVAL = 25  # iterations; an interval that OSQP chose itself could depend on the clock
DIVERGED_ERROR = 1e3  # iterates with a KKT error this large would spoil the next warm start


class Osqp:
    """One warm workspace, for as long as the programs share their patterns of P and A."""

    def __init__(self) -> None:
        self._workspace: Any = None
        self._loaded: Program | None = None
        self._guess: Answer | None = None
        self._tolerance = FACE_TOLERANCE

    def expect(self, last: Answer | None, step: float) -> None:
        """Start the next solve from this answer, with an accuracy in proportion to the step that it took."""
        self._guess = last
        self._tolerance = FACE_TOLERANCE
        if last is not None:
            self._tolerance = max(SHARE_OF_THE_STEP * min(step, 1.0), FINEST_TOLERANCE)

    def __call__(self, program: Program, seconds: float) -> Answer:
        result = None
        while result is None:
            self._load(program, seconds)  # this also clears the status of an interrupted solve
            if self._guess is not None:
                self._workspace.warm_start(x=self._guess.z, y=self._guess.y)
            result = interrupts.solve_or_pass_on(self._solve, self._was_interrupted)
        z = np.array(result.x, float)
        y = np.array(result.y, float)
        answer = program.solution(z, program.b, y)
        if answer.error >= DIVERGED_ERROR:
            self._workspace = None
        return answer

    def _load(self, program: Program, seconds: float) -> None:
        import osqp

        lower = np.where(program.equal, program.b, -np.inf)
        loaded, self._loaded = self._loaded, program
        if self._workspace is not None and loaded is not None and program.has_patterns_of(loaded):
            matrices = {"Ax": program.A.data}
            if program.P is not loaded.P:
                matrices["Px"] = program.P.data[program.is_in_upper_triangle]
            self._workspace.update(q=program.q, l=lower, u=program.b, **matrices)
            self._workspace.update_settings(
                eps_abs=self._tolerance, eps_rel=self._tolerance, time_limit=time_limit(seconds)
            )
            return
        workspace = osqp.OSQP(algebra="builtin")
        workspace.setup(
            P=legacy_csc(sp.triu(program.P)),
            q=program.q,
            A=legacy_csc(program.A),
            l=lower,
            u=program.b,
            verbose=False,
            polishing=False,
            eps_abs=self._tolerance,
            eps_rel=self._tolerance,
            adaptive_rho_interval=STEP_UPDATE_INTERVAL,
            max_iter=MOST_ITERATIONS,
            time_limit=time_limit(seconds),
        )
        self._workspace = workspace

    def _solve(self) -> Any:
        return self._workspace.solve(raise_error=False)

    def _was_interrupted(self, result: Any) -> bool:
        import osqp

        if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            return True
        return interrupts.flag_is_set(self._workspace.ext, "osqp_is_interrupted")
