"""Solver libraries in turn, until one gives an answer with small KKT residuals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mocvx.backends.clarabel import ATTEMPTS, is_solver_fault, solve_clarabel
from mocvx.backends.ecos import solve_ecos
from mocvx.backends.finish import EXACT, finish
from mocvx.backends.highs import Highs
from mocvx.backends.kkt import FaceSystems
from mocvx.backends.osqp import Osqp
from mocvx.backends.program import NO_ANSWER, Answer, Claim, Program
from mocvx.clock import Clock

Backend = Callable[[Program, float], Answer]
ACCEPTED_ERROR = 1e-7  # what an interior-point solver can always reach on cones; QPs come out near 1e-14
GOOD = 1e-9  # an answer this accurate is not worth another attempt
NEARLY_EXACT = 10 * EXACT
MOST_COLD_GUESSES = 3
MOST_ROWS_TO_REFINE = 20_000  # past this, an answer already exact to rounding is not worth a factorization
# Active-set steps. If a good answer's own face fails, the program is degenerate and more will not help.
STEPS_FROM_GOOD = 3
STEPS_FROM_NEIGHBOUR = 8
STEPS_FROM_ROUGH = 12


class Checked:
    """The named library first; then Clarabel, under each of its settings."""

    def __init__(self, name: str, clock: Clock) -> None:
        self.clock = clock
        named: dict[str, list[Backend]] = {"osqp": [Osqp()], "highs": [Highs()], "ecos": [solve_ecos]}
        self._first = named.get(name, [])
        self._fallbacks: list[Backend] = [partial(solve_clarabel, attempt=i) for i in range(len(ATTEMPTS))]
        self._last = NO_ANSWER
        self._cold_guesses = 0
        self._systems: FaceSystems | None = None

    def solve(self, program: Program, good: float = GOOD) -> Answer:
        best = NO_ANSWER
        for backend in self._first + self._fallbacks:
            if self.clock.expired:
                break
            answer = self._attempt(backend, program)
            if answer.claim in (Claim.INFEASIBLE, Claim.UNBOUNDED) and best.error > ACCEPTED_ERROR:
                return answer
            if answer.error < best.error:
                best = answer
            # A first-order method or the simplex method that is not exact has found the wrong face.
            must_be_exact = program.is_polyhedral and backend in self._first
            if best.error <= (NEARLY_EXACT if must_be_exact else good):
                break
        return best if best.error <= ACCEPTED_ERROR else replace(best, claim=Claim.FAILED)

    def solve_next(self, program: Program, good: float = GOOD) -> Answer:
        """For a run of like QPs: a few active-set steps from the last one's face often spare the solver."""
        last, answer = self._last, NO_ANSWER
        alike = (len(last.y), len(last.z)) == program.A.shape and program.is_polyhedral and program.P.nnz
        if alike and self._cold_guesses < MOST_COLD_GUESSES:
            answer = self._from_face(program, last)
            self._cold_guesses = 0 if answer.error <= EXACT else self._cold_guesses + 1
        self._last = answer if answer.error <= EXACT else self.solve(program, good)
        return self._last

    def solve_after(self, program: Program, last: Answer | None, step: float) -> Answer:
        """For the next program of a run, whose last step was so long. The last face is tried first."""
        if last is not None and last.is_vertex:
            self._systems = self._systems or FaceSystems()
            answer = self._from_face(program, last, self._systems)
            if answer.error <= NEARLY_EXACT:
                return answer
        for backend in self._first:
            if isinstance(backend, Osqp):
                backend.expect(last, step)
        return self.solve(program)

    def _from_face(self, program: Program, neighbour: Answer, systems: FaceSystems | None = None) -> Answer:
        guess = replace(neighbour, error=np.inf)
        with np.errstate(all="ignore"):
            return finish(program, guess, self.clock, STEPS_FROM_NEIGHBOUR, systems)

    def _attempt(self, backend: Backend, program: Program) -> Answer:
        with np.errstate(all="ignore"):
            try:
                answer = backend(program, self.clock.remaining)
            except BaseException as error:
                if is_solver_fault(error):
                    return NO_ANSWER
                raise
            final = answer.error <= NEARLY_EXACT and (
                answer.is_vertex or len(program.b) > MOST_ROWS_TO_REFINE
            )
            if final or answer.claim is not Claim.SOLVED or not program.can_be_finished:
                return answer
            steps = STEPS_FROM_GOOD if answer.error <= GOOD else STEPS_FROM_ROUGH
            return finish(program, answer, self.clock, steps, self._systems)
