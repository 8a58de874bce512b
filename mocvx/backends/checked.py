"""Inner solvers in turn, until one gives an answer that passes our own check."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mocvx.backends.clarabel import solve_clarabel
from mocvx.backends.ecos import solve_ecos
from mocvx.backends.finish import EXACT, finish
from mocvx.backends.highs import Highs
from mocvx.backends.osqp import Osqp
from mocvx.backends.program import NO_ANSWER, Answer, Program, Verdict
from mocvx.clock import Clock

Solver = Callable[[Program, float], Answer]
ACCEPTED_ERROR = 1e-7  # what an interior-point solver can always reach on cones; QPs come out near 1e-14
GOOD = 1e-9  # an answer this accurate is not worth another attempt
MOST_COLD_GUESSES = 3
MOST_ROWS_TO_REFINE = 20_000  # past this, an answer already exact to rounding is not worth a factorization


class Checked:
    """The named solver first; then Clarabel, under each of its settings."""

    def __init__(self, name: str, clock: Clock) -> None:
        self.clock = clock
        first: dict[str, list[Solver]] = {
            "osqp": [Osqp()],
            "highs": [Highs()],
            "ecos": [solve_ecos],
            "clarabel": [],
        }
        self.ladder: list[Solver] = [
            *first[name],
            *(partial(solve_clarabel, attempt=attempt) for attempt in range(3)),
        ]
        self._rescuers_from = len(first[name])
        self._last, self._cold_guesses = NO_ANSWER, 0

    def solve(self, program: Program) -> Answer:
        best = NO_ANSWER
        for rung, solver in enumerate(self.ladder):
            if self.clock.expired:
                break
            answer = self._attempt(solver, program)
            if answer.verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED) and best.error > ACCEPTED_ERROR:
                return answer
            best = answer if answer.error < best.error else best
            must_be_exact = program.is_polyhedral and rung < self._rescuers_from
            if best.error <= (10 * EXACT if must_be_exact else GOOD):
                break
        return best if best.error <= ACCEPTED_ERROR else replace(best, verdict=Verdict.FAILED)

    def solve_next(self, program: Program) -> Answer:
        """For a run of like QPs: a few active-set steps from the last one's face often spare the solver."""
        last, answer = self._last, NO_ANSWER
        alike = (len(last.y), len(last.z)) == program.A.shape and program.is_polyhedral and program.P.nnz
        if alike and self._cold_guesses < MOST_COLD_GUESSES:
            with np.errstate(all="ignore"):
                answer = finish(program, replace(last, error=np.inf), self.clock, steps=8)
            self._cold_guesses = 0 if answer.error <= EXACT else self._cold_guesses + 1
        self._last = answer if answer.error <= EXACT else self.solve(program)
        return self._last

    def _attempt(self, solver: Solver, program: Program) -> Answer:
        with np.errstate(all="ignore"):
            try:
                answer = solver(program, self.clock.remaining)
            except (KeyboardInterrupt, SystemExit):
                raise
            except BaseException:  # a panic in Clarabel is not an Exception
                return NO_ANSWER
            final = answer.error <= 10 * EXACT and (answer.is_vertex or len(program.b) > MOST_ROWS_TO_REFINE)
            if final or answer.verdict is not Verdict.SOLVED or not program.can_be_finished:
                return answer
            # If a good answer's own face fails, the program is degenerate and more steps will not help.
            return finish(program, answer, self.clock, steps=3 if answer.error <= GOOD else 12)
