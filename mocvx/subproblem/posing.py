"""The subproblem in epigraph form, as a conic program.

    minimize t + ½ dᵀBd  subject to  [⟨∇fᵢ, d⟩ + gᵢ(x + d) − gᵢ(x)] / αᵢ ≤ t,  x + d feasible.

The columns are the frame's, then t, then one for each row of B's factors. The matrix is built once. From one
program to the next only its first m rows change.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import TINY, Array, Matrix, norms, row_norms, scale_rows, widened
from mocvx.backends.program import Program
from mocvx.model.frame import Frame
from mocvx.model.hessians import Form
from mocvx.subproblem.protocol import Question


class Poser:
    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self._templates: dict[bool, _Template] = {}

    def program(self, question: Question, row: int, g: Array) -> tuple[Program, Array]:
        """In units of the question's length. Also gives what the objectives' rows were divided by."""
        frame, n, m = self.frame, self.frame.model.size, self.frame.model.count
        x = question.x[row]
        alpha = question.alpha[row]
        length = question.length[row]
        metric = None if question.metric is None else question.metric[row]
        template = self._template(metric)

        rows = np.hstack([frame.costs, np.zeros((m, 1))])
        rows[:, :n] += question.jacobian[row]
        rows /= length * alpha[:, None]
        g = g if question.offsets is None else g - question.offsets[row]
        levels = (g - frame.level(x)) / (alpha * length**2)
        cost = np.zeros(frame.width + 1 + template.lifted)
        if question.fixed is not None:
            # The sum moves into the cost. The rows stay, to keep the pattern, with only the first binding t.
            cost[: frame.width + 1] = question.fixed[row] @ rows
            rows = np.zeros(rows.shape)
            levels = np.arange(m, dtype=float)
        cost[frame.width] = 1.0
        rows[:, -1] = -1.0
        sizes = norms(rows) + TINY

        program = Program(
            P=template.identity if metric is None else template.proximity(metric),
            q=cost,
            A=template.matrix(rows / sizes[:, None]),
            b=np.concatenate([levels / sizes, frame.right_side(x) / length, np.zeros(template.lifted)]),
            cones=template.cones,
        )
        return program, sizes

    def _template(self, metric: Form | None) -> _Template:
        factors = None if metric is None or not len(metric.stiffness) else metric.factors
        if (factors is None) not in self._templates:
            self._templates[factors is None] = _Template(self.frame, factors)
        return self._templates[factors is None]


class _Template:
    """What the programs have in common."""

    def __init__(self, frame: Frame, factors: Matrix | None) -> None:
        self.frame = frame
        n, m = frame.model.size, frame.model.count
        self.lifted = 0 if factors is None else factors.shape[0]
        self.width = frame.width + 1 + self.lifted
        self.cones = (("nonneg", m, None), *frame.cones)

        pattern = np.hstack([frame.costs != 0, np.ones((m, 1))])
        pattern[:, :n] = 1.0  # all of d's entries, even if they are 0
        blocks = [widened(pattern, self.width), widened(frame.matrix, self.width)]
        self._factor_sizes = np.zeros(0)
        if factors is not None:
            self._factor_sizes = row_norms(factors)
            unit_rows = widened(scale_rows(1 / (self._factor_sizes + TINY), factors), frame.width + 1)
            blocks.append(sp.hstack([unit_rows, -sp.eye_array(self.lifted)], format="csr"))
            self.cones += (("zero", self.lifted, None),)
        self._matrix = sp.csc_array(sp.vstack(blocks))
        self._matrix.sort_indices()
        self._places = np.flatnonzero(self._matrix.indices < m)
        columns = np.searchsorted(self._matrix.indptr, self._places, "right") - 1
        self._entries = self._matrix.indices[self._places], columns

    def matrix(self, objective_rows: Array) -> Matrix:
        matrix = self._matrix.copy()
        matrix.data[self._places] = objective_rows[self._entries]
        return matrix

    @cached_property
    def identity(self) -> Matrix:
        """P without a metric."""
        return sp.diags_array(1.0 * (np.arange(self.width) < self.frame.model.size), format="csc")

    def proximity(self, metric: Form) -> Matrix:
        """P: the metric's Gram matrix, and its factors' stiffness on the last columns."""
        gram = sp.csc_array(metric.gram)
        gram.sort_indices()
        first = self.width - self.lifted
        counts = np.zeros(self.width + 1, int)
        counts[1 : gram.shape[0] + 1] = np.diff(gram.indptr)
        counts[first + 1 :] = 1
        data = np.append(gram.data, metric.stiffness * self._factor_sizes**2)
        indices = np.append(gram.indices, np.arange(first, self.width))
        return sp.csc_array((data, indices, np.cumsum(counts)), shape=(self.width, self.width))
