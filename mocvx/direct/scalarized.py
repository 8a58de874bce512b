"""A scalarized problem as one conic program, centred on its start and scaled by the front's extent."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix
from mocvx.backends.program import NO_LIMIT, Program
from mocvx.methods.stopping import Yardstick
from mocvx.model.block import Cone
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.model.quadratic import Quadratic


class Posed(NamedTuple):
    """A program, and how to read its answer."""

    program: Program
    frame: Frame
    constant: float  # what the program's objective leaves out
    limit_rows: dict[int, list[int]]  # the rows whose duals add up to each limit's multiplier


class Scalarizer:
    """Columns: the frame's, the margin t, then one for each row of a factor that enters the objective."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.quadratics = [o.convex_quadratic or o.quadratic for o in model.objectives]
        pairs = zip(model.g_blocks, model.f_blocks, strict=True)
        self.blocks = [[block for block in pair if block is not None] for pair in pairs]
        smooth_cones = any(block.kinds - {"zero", "nonneg"} for block in model.f_blocks if block is not None)
        self.is_linear = not (model.cone_kinds or smooth_cones) and all(q.is_linear for q in self.quadratics)
        self._frames: dict[tuple[bool, ...], Frame] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model,)

    def pose(self, x: Array, weights: Array, limits: Array, yardstick: Yardstick) -> Posed:
        """``weights`` apply to the objectives divided by their ranges."""
        n, length, ranges = self.model.size, yardstick.diameter, yardstick.ranges
        # Linear programs all get one shape, so that each can start from the last one's basis.
        limited = np.isfinite(limits) | self.is_linear
        frame = self._frame(limited | (weights > 0))
        slopes, levels = np.zeros((len(ranges), frame.width + 1)), np.empty(len(ranges))
        for i, quadratic in enumerate(self.quadratics):
            quadratic.gradient(x[None], out=slopes[i : i + 1, :n])
            levels[i] = quadratic.value(x[None])[0] + frame.costs[i, :n] @ x + frame.constants[i]
        slopes[:, :-1] += frame.costs
        slopes *= length / ranges[:, None]
        cost, margin = weights @ slopes, sp.eye_array(1, frame.width + 1, k=frame.width)
        rows: list[Matrix] = [sp.hstack([frame.matrix, sp.csr_array((frame.matrix.shape[0], 1))])]
        right, cones = [frame.right_side(x) / length], list[Cone](frame.cones)

        def add(matrix: Matrix, level: Any, kind: str) -> int:
            first = sum(len(part) for part in right)
            rows.append(sp.csr_array(matrix))
            rows[-1].resize(matrix.shape[0], frame.width + 1)
            right.append(np.asarray(level, float))
            cones.append((kind, matrix.shape[0], None))
            return first

        limit_rows = {}
        for i in np.flatnonzero(limited).tolist():
            row, room = sp.csr_array(slopes[i : i + 1]) - margin, (limits[i] - levels[i]) / ranges[i]
            if self.quadratics[i].is_linear:
                limit_rows[i] = [add(row, [min(room, NO_LIMIT)], "nonneg")]
            else:  # ‖Rd‖² ≤ s  is  ‖(s − 1, 2Rd)‖ ≤ s + 1
                root = sp.csr_array(self.quadratics[i].root() * (2 * length / np.sqrt(ranges[i])))
                root.resize(root.shape[0], frame.width + 1)
                first = add(
                    sp.vstack([row, row, root]), np.r_[room + 1, room - 1, np.zeros(root.shape[0])], "soc"
                )
                limit_rows[i] = [first, first + 1]
        add(margin if weights.any() else 0 * margin, [0.0], "zero")
        cost[-1] = 0.0 if weights.any() else 1.0

        gram, factors = _curvature(self.quadratics, weights * length**2 / ranges, n, frame.width + 1)
        matrix, lifted = sp.vstack(rows), factors.shape[0]
        if lifted:
            matrix = sp.block_array([[matrix, None], [factors, -sp.eye_array(lifted)]])
            gram = sp.block_diag([gram, sp.eye_array(lifted)])
            right.append(np.zeros(lifted))
            cones.append(("zero", lifted, None))
        matrix, cost = sp.csc_array(matrix), np.append(cost, np.zeros(lifted))
        matrix.eliminate_zeros()
        program = Program(sp.csc_array(2 * gram), cost, matrix, np.concatenate(right), tuple(cones))
        return Posed(program, frame, float(weights @ (levels / ranges)), limit_rows)

    def _frame(self, needed: Array) -> Frame:
        """Without the blocks of unused objectives, whose variables would be free to drift."""
        key = tuple(bool(used) for used in needed)
        if key not in self._frames:
            pairs = zip(key, self.blocks, strict=True)
            self._frames[key] = Frame(
                self.model, [[b for b in bs if used or b.restricts] for used, bs in pairs]
            )
        return self._frames[key]


def _curvature(quadratics: list[Quadratic], weights: Array, n: int, width: int) -> tuple[Matrix, Matrix]:
    """The weighted second-order part as dᵀ(gram)d + ‖factors d‖², which keeps a factor model sparse."""
    gram, factors = sp.csr_array((n, n)), [sp.csr_array((0, n))]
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
    stacked = sp.csr_array(sp.vstack(factors))
    gram.resize(width, width)
    stacked.resize(stacked.shape[0], width)
    return gram, stacked
