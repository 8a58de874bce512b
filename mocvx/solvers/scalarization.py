"""A task as one conic program, centred on a point and scaled to be of order 1.

    minimize  Σ wᵢ Fᵢ/sᵢ + t   subject to  (Fᵢ − limitᵢ)/sᵢ ≤ shareᵢ·t,  x feasible

The margin t is held at 0 unless all the weights are zero. The columns are the frame's, then t, then one for
each row of a factor that enters the cost.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, widened
from mocvx.backends.program import NO_LIMIT, Answer, Program
from mocvx.certify.proposals import Duals
from mocvx.certify.tasks import Tasks
from mocvx.model.block import Cone
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.model.quadratic import Quadratic


@dataclass(frozen=True, eq=False)
class Posed:
    """A program, and how to read its answer."""

    program: Program
    frame: Frame
    centre: Array
    length: float
    scales: Array
    shares: Array  # the weights of the objectives over their scales
    gradients: Array  # of the quadratics, at the centre
    limit_rows: dict[int, slice]  # one row for a linear limit; two and the factor's for a quadratic one

    def point(self, answer: Answer) -> Array:
        y = answer.y[: self.frame.matrix.shape[0]]
        return self.frame.point(self.centre, answer.z, y, self.length, answer.is_vertex)

    def evidence(self, answer: Answer, x: Array) -> tuple[Array, Duals] | None:
        """The weights, with the limits' multipliers taken in, and the duals for them."""
        frame, model = self.frame, self.frame.model
        shares, tangents = self.shares.copy(), {}
        for i, rows in self.limit_rows.items():
            pressure = max(answer.y[rows][:2].sum(), 0.0)
            shares[i] += pressure
            if pressure > 0 and len(answer.y[rows]) > 2:
                touching = answer.y[rows][2:] * (-np.sqrt(self.scales[i]) / pressure)
                tangents[i] = touching - model.objectives[i].root @ (x - self.centre)
        weights = shares / self.scales
        total = weights.sum()
        if not total > 0:
            return None
        weights /= total
        y = answer.y[: frame.matrix.shape[0]] / (self.length * total)
        auxiliaries = answer.z[model.size : frame.width] * self.length
        return weights, Duals(
            frame, frame.with_normal_part(y, weights @ self.gradients), auxiliaries, tangents
        )


@dataclass
class _Rows:
    """A program's constraints as they are gathered: right − matrix @ z in the cones."""

    width: int
    matrices: list[Matrix] = field(default_factory=list)
    rights: list[Array] = field(default_factory=list)
    cones: list[Cone] = field(default_factory=list)

    def add(self, matrix: Matrix, right: Array, *cones: Cone) -> slice:
        first = sum(len(part) for part in self.rights)
        self.matrices.append(widened(matrix, self.width))
        self.rights.append(np.asarray(right, float))
        self.cones += cones
        return slice(first, first + len(right))


class Scalarizer:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._frames: dict[bytes, Frame] = {}

    def pose(self, task: Tasks, x: Array, scales: Array, length: float, cost_size: float) -> Posed:
        """One task, centred on x."""
        model, weights, limits = self.model, task.weights[0], task.limits[0]
        shares = cost_size * weights * scales / (weights @ scales or 1.0)
        # Linear programs all get one shape, so that each can start from the last one's basis.
        limited = np.isfinite(limits) | model.is_linear_program
        frame = self._frame(used=limited | (weights > 0))
        margin = frame.width
        gram, factors = _second_order_part(self._quadratics, shares * length**2 / scales, model.size)
        width = margin + 1 + factors.shape[0]

        gradients, levels = frame.linearized(x)
        slopes = np.zeros((model.count, width))
        slopes[:, : model.size] = model.region.tangent(gradients)
        slopes[:, :margin] += frame.costs
        slopes *= length / scales[:, None]
        cost = shares @ slopes
        cost[margin] = 0.0 if weights.any() else 1.0
        slopes[:, margin] = -task.shares[0]

        rows = _Rows(width)
        rows.add(frame.matrix, frame.right_side(x) / length, *frame.cones)
        room = (limits - levels) / scales
        limit_rows = {
            i: self._add_limit(rows, i, slopes[i : i + 1], room[i], length / np.sqrt(scales[i]))
            for i in np.flatnonzero(limited).tolist()
        }
        rows.add(sp.eye_array(1, width, k=margin) * weights.any(), np.zeros(1), ("zero", 1, None))
        lifted = factors.shape[0]
        if lifted:
            definitions = sp.hstack([widened(factors, margin + 1), -sp.eye_array(lifted)])
            rows.add(definitions, np.zeros(lifted), ("zero", lifted, None))
        gram.resize(margin + 1, margin + 1)
        hessian = 2 * (sp.block_diag([gram, sp.eye_array(lifted)]) if lifted else gram)

        matrix = sp.csc_array(sp.vstack(rows.matrices))
        matrix.eliminate_zeros()
        program = Program(sp.csc_array(hessian), cost, matrix, np.concatenate(rows.rights), tuple(rows.cones))
        real_limits = {i: place for i, place in limit_rows.items() if np.isfinite(limits[i])}
        return Posed(program, frame, x, length, scales, shares, gradients, real_limits)

    @property
    def _quadratics(self) -> list[Quadratic]:
        return [objective.solvable_quadratic for objective in self.model.objectives]

    def _add_limit(self, rows: _Rows, i: int, slope: Array, room: float, root_scale: float) -> slice:
        objective = self.model.objectives[i]
        if objective.quadratic.is_linear:
            return rows.add(slope, np.array([min(room, NO_LIMIT)]), ("nonneg", 1, None))
        # ‖Rd‖² ≤ s  is  ‖(s − 1, 2Rd)‖ ≤ s + 1.
        root = widened(objective.root * (-2 * root_scale), rows.width)
        matrix = sp.vstack([sp.csr_array(slope), sp.csr_array(slope), root])
        right = np.concatenate([[room + 1, room - 1], np.zeros(root.shape[0])])
        return rows.add(matrix, right, ("soc", len(right), None))

    def _frame(self, used: Array) -> Frame:
        if used.tobytes() not in self._frames:
            self._frames[used.tobytes()] = Frame(self.model, used, with_f=True)
        return self._frames[used.tobytes()]


def _second_order_part(quadratics: list[Quadratic], weights: Array, size: int) -> tuple[Matrix, Matrix]:
    """The weighted ½ dᵀHd as dᵀ(gram)d + ‖factors d‖², which keeps a factor model sparse."""
    gram = sp.csr_array((size, size))
    factors = [sp.csr_array((0, size))]
    for quadratic, weight in zip(quadratics, weights, strict=True):
        if weight <= 0:
            continue
        if quadratic.diagonal is not None:
            gram = gram + sp.diags_array(weight * quadratic.diagonal)
        for square in quadratic.squares:
            if square.is_factor:
                factors.append(sp.csr_array(np.sqrt(weight) * square.root))
            else:
                gram = gram + sp.csr_array(weight * square.gram)
    return sp.csr_array(gram), sp.csr_array(sp.vstack(factors))
