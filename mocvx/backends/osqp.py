"""OSQP, a first-order solver for quadratic programs that gains much from a warm start."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from mocvx.backends import interrupts
from mocvx.backends.formats import legacy_csc, time_limit
from mocvx.backends.program import Answer, Program

FACE_TOLERANCE = 1e-5  # OSQP only has to find which rows bind; the exact answer is finished from those
MOST_ITERATIONS = 1000  # a program that needs more is solved sooner by an interior-point method
STEP_UPDATE_INTERVAL = 25  # iterations; an interval that OSQP chose itself could depend on the clock
DIVERGED_ERROR = 1e3  # iterates with a KKT error this large would spoil the next warm start


class Osqp:
    """One warm workspace, for programs that share their P and their pattern of A."""

    def __init__(self) -> None:
        self._workspace: Any = None

    def __call__(self, program: Program, seconds: float) -> Answer:
        result = None
        while result is None:
            self._load(program, seconds)  # this also clears the status of an interrupted solve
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
        if self._workspace is not None:
            self._workspace.update(q=program.q, l=lower, u=program.b, Ax=program.A.data)
            self._workspace.update_settings(time_limit=time_limit(seconds))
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
            eps_abs=FACE_TOLERANCE,
            eps_rel=FACE_TOLERANCE,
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
