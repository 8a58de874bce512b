"""The general routes: the subproblem in epigraph form, one point at a time.

    minimize t + ½‖d‖²  subject to  [⟨∇fᵢ, d⟩ + gᵢ(x + d) − gᵢ(x)] / αᵢ ≤ t,  x + d feasible.

The matrix is built once. From one solve to the next only its first m rows and the right-hand side change.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import TINY, Array, Matrix, all_finite, dots, norms
from mocvx.backends.checked import ACCEPTED_ERROR, Checked
from mocvx.backends.program import Claim, Program
from mocvx.batch import filled
from mocvx.certify.proposals import Duals
from mocvx.clock import Clock
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.subproblem.protocol import Direction, Question, total_weight

LEAST_ERROR = 1e-14  # of a QP's answer, however small its residuals happen to be


class EpigraphRoute:
    def __init__(self, model: Model, name: str, clock: Clock) -> None:
        self.model, self.name, self.clock = model, name, clock

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.name, self.clock)  # a solver's workspace does not pickle

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.model, used=np.ones(self.model.count, bool), with_f=False)

    @cached_property
    def _solver(self) -> Checked:
        return Checked(self.name, self.clock)

    @cached_property
    def _template(self) -> tuple[Matrix, Array, tuple[Array, Array]]:
        """The matrix, and where its first m rows keep their entries: all of d's, even if they are 0."""
        frame, m = self.frame, self.model.count
        pattern = np.hstack([frame.costs != 0, np.ones((m, 1))])
        pattern[:, : self.model.size] = 1.0
        below = sp.hstack([frame.matrix, sp.csr_array((frame.matrix.shape[0], 1))])
        matrix = sp.csc_array(sp.vstack([sp.csr_array(pattern), below]))
        matrix.sort_indices()
        places = np.flatnonzero(matrix.indices < m)
        return matrix, places, (matrix.indices[places], np.searchsorted(matrix.indptr, places, "right") - 1)

    @cached_property
    def _proximity(self) -> Matrix:
        return sp.diags_array(1.0 * (np.arange(self.frame.width + 1) < self.model.size), format="csc")

    def solve(self, question: Question) -> Direction:
        model, x = self.model, question.x
        projecting = question.fixed is not None and not question.fixed.any()
        g = np.zeros((len(x), model.count)) if projecting else model.g(x)
        direction = Direction(
            target=x.copy(),
            d=np.zeros(x.shape),
            multipliers=np.full(g.shape, 1 / model.count),
            decrease=np.zeros(g.shape),
            prices=np.zeros((len(x), model.region.multiplier_size)),
            resolution=np.full(len(x), np.inf),
            failed=np.ones(len(x), bool),
            duals=filled(len(x), None),
        )
        for row in range(len(x)):
            if not self.clock.expired:
                self._solve_one(question, row, g[row], direction)
        target = direction.target
        direction.d = target - x
        if not projecting:
            with np.errstate(invalid="ignore"):
                direction.decrease = dots(question.jacobian, direction.d[:, None]) + model.g(target) - g
        direction.failed |= ~all_finite(direction.decrease)
        direction.failed |= model.region.violation(target) > ACCEPTED_ERROR * (
            question.length + norms(target)
        )
        return direction

    def _solve_one(self, question: Question, row: int, g: Array, direction: Direction) -> None:
        """Fill in one row of the direction, unless the solver fails."""
        model, frame, length = self.model, self.frame, question.length[row]
        program, sizes = self._program(question, row, g)
        answer = self._solver.solve(program)
        if answer.claim is not Claim.SOLVED:
            return
        own, y = np.split(answer.y, [model.count])
        own = np.maximum(own, 0) / sizes
        multipliers = own / own.sum() if question.fixed is None else question.fixed[row]
        total = total_weight(multipliers[None], question.alpha[row])[0, 0]
        duals = Duals(frame, y * (length / total), answer.z[model.size : frame.width] * length)
        direction.target[row] = frame.point(question.x[row], answer.z, y, length, answer.is_vertex)
        direction.multipliers[row] = multipliers
        direction.prices[row] = length * frame.multipliers(y) / total
        # On a curved cone, an error in the value allows its square root in d.
        error = np.sqrt(answer.error) if model.cone_kinds else LEAST_ERROR + answer.error
        direction.resolution[row] = length * error
        direction.failed[row] = False
        if direction.duals is not None:
            direction.duals[row] = duals

    def _program(self, question: Question, row: int, g: Array) -> tuple[Program, Array]:
        """In units of the question's length, with each objective's row scaled to unit norm."""
        frame, n, m = self.frame, self.model.size, self.model.count
        x = question.x[row]
        alpha = question.alpha[row]
        length = question.length[row]
        rows = np.hstack([frame.costs, np.zeros((m, 1))])
        rows[:, :n] += question.jacobian[row]
        rows /= length * alpha[:, None]
        g = g if question.offsets is None else g - question.offsets[row]
        levels = (g - frame.level(x)) / (alpha * length**2)
        cost = np.zeros(frame.width + 1)
        if question.fixed is not None:
            # The sum moves into the cost. The rows stay, to keep the pattern, with only the first binding t.
            cost = question.fixed[row] @ rows
            rows = np.zeros(rows.shape)
            levels = np.arange(m, dtype=float)
        cost[-1] = 1.0
        rows[:, -1] = -1.0
        sizes = norms(rows) + TINY
        template, places, entries = self._template
        matrix = template.copy()
        matrix.data[places] = (rows / sizes[:, None])[entries]
        right = np.concatenate([levels / sizes, frame.right_side(x) / length])
        return Program(self._proximity, cost, matrix, right, (("nonneg", m, None), *frame.cones)), sizes

    def constraint_multipliers(self, question: Question, direction: Direction) -> Array:
        return direction.prices.copy()
