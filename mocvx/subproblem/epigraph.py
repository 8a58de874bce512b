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
from mocvx.backends.program import Program, Verdict
from mocvx.clock import Clock
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.subproblem.protocol import Direction, Question, total_weight


class EpigraphRoute:
    def __init__(self, model: Model, name: str, clock: Clock) -> None:
        self.model, self.name, self.clock = model, name, clock

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.name, self.clock)  # a solver's workspace does not pickle

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.model, [[block] if block else [] for block in self.model.g_blocks])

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
        count, projecting = len(x), question.fixed is not None and not question.fixed.any()
        g = np.zeros((count, model.count)) if projecting else model.g(x)
        target, multipliers = x.copy(), np.full(g.shape, 1 / model.count)
        prices, error = np.zeros((count, model.region.multiplier_size)), np.full(count, np.inf)
        for row in range(count):
            if self.clock.expired:
                break
            length = question.length[row]
            program, sizes = self._program(question, row, g[row])
            answer = self._solver.solve(program)
            if answer.verdict is not Verdict.SOLVED:
                continue
            own, duals = np.split(answer.y, [model.count])
            target[row] = self.frame.point(x[row], answer.z, duals, length, answer.is_vertex)
            own = np.maximum(own, 0) / sizes
            multipliers[row] = own / own.sum() if question.fixed is None else question.fixed[row]
            prices[row], error[row] = length * self.frame.multipliers(duals), answer.error
        d = target - x
        with np.errstate(invalid="ignore"):
            decrease = g if projecting else dots(question.jacobian, d[:, None]) + model.g(target) - g
        failed = ~(np.isfinite(error) & all_finite(decrease))
        failed |= model.region.violation(target) > ACCEPTED_ERROR * (question.length + norms(target))
        resolution = question.length * (np.sqrt(error) if model.cone_kinds else 1e-14 + error)
        prices /= total_weight(multipliers, question.alpha)
        return Direction(target, d, multipliers, decrease, prices, resolution, failed)

    def _program(self, question: Question, row: int, g: Array) -> tuple[Program, Array]:
        """In units of the question's length, with each objective's row scaled to unit norm."""
        frame, n, m = self.frame, self.model.size, self.model.count
        x, alpha, length = question.x[row], question.alpha[row], question.length[row]
        rows = np.hstack([frame.costs, np.zeros((m, 1))])
        rows[:, :n] += question.jacobian[row]
        rows /= length * alpha[:, None]
        g = g if question.offsets is None else g - question.offsets[row]
        levels = (g - frame.costs[:, :n] @ x - frame.constants) / (alpha * length**2)
        cost = np.zeros(frame.width + 1)
        if question.fixed is not None:
            cost, rows, levels = question.fixed[row] @ rows, 0 * rows, np.arange(m, dtype=float)
        cost[-1], rows[:, -1] = 1.0, -1.0
        sizes = norms(rows) + TINY
        template, places, entries = self._template
        matrix = template.copy()
        matrix.data[places] = (rows / sizes[:, None])[entries]
        right = np.concatenate([levels / sizes, frame.right_side(x) / length])
        return Program(self._proximity, cost, matrix, right, (("nonneg", m, None), *frame.cones)), sizes

    def constraint_multipliers(self, question: Question, direction: Direction) -> Array:
        return direction.prices.copy()
