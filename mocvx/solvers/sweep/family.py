"""Conic programs that differ only in the cost and the right-hand side.

    minimize  Σ sharesᵢ Fᵢ / scalesᵢ   subject to  x feasible, and limits on objectives without a quadratic

The columns are the frame's, as (x − centre) / length and its auxiliaries, and then one for each row of a
factor, which keeps a factor model sparse.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, dots, widened
from mocvx.backends.program import NO_LIMIT, Answer, Program
from mocvx.certify.proposals import Duals, Proposals
from mocvx.certify.tasks import Tasks
from mocvx.model.frame import Frame
from mocvx.model.quadratic import Quadratic

RESCALE = 30.0  # a length or a scale that is off by this factor calls for another family
LEAST_PART = 1e-3  # since the multiplier is only a guess


class Family:
    def __init__(self, frame: Frame, limited: Array, centre: Array, length: float, scales: Array) -> None:
        self.frame = frame
        self.limited = limited
        self.centre = centre
        self.length = length
        self.scales = scales
        model = frame.model
        curved = {
            i: objective.solvable_quadratic
            for i, objective in enumerate(model.objectives)
            if frame.used[i] and not objective.quadratic.is_linear
        }
        factors = {i: quadratic.factors() * (length / np.sqrt(scales[i])) for i, quadratic in curved.items()}
        lifted = sum(factor.shape[0] for factor in factors.values())
        self.width = frame.width + lifted

        self.gradients, self.levels = frame.linearized(centre)
        self.slopes = np.pad(frame.costs, ((0, 0), (0, lifted)))
        self.slopes[:, : model.size] += model.region.tangent(self.gradients)
        self.slopes *= length / scales[:, None]
        self._hessian, self._hessian_entries = self._second_order_part(curved, factors)

        limits = int(limited.sum())
        blocks = [widened(frame.matrix, self.width), sp.csr_array(self.slopes[limited])]
        if lifted:
            definitions = widened(sp.vstack(list(factors.values())), frame.width)
            blocks.append(sp.hstack([definitions, -sp.eye_array(lifted)], format="csr"))
        self.matrix = sp.csc_array(sp.vstack(blocks))
        self.limit_rows = frame.matrix.shape[0] + np.arange(limits)
        self._right = np.concatenate([frame.right_side(centre) / length, np.zeros(limits + lifted)])
        cones = (*frame.cones, ("nonneg", limits, None), ("zero", lifted, None))
        self._cones = tuple(cone for cone in cones if cone[1])

    def _second_order_part(
        self, curved: dict[int, Quadratic], factors: dict[int, Matrix]
    ) -> tuple[Matrix, Array]:
        """One pattern for the upper triangles of all the Hessians, and each objective's entries in it."""
        places, entries = {}, {}
        first = self.frame.width
        for i, quadratic in curved.items():
            gram = sp.coo_array(sp.triu(quadratic.hessian_without_factors()))
            own = first + np.arange(factors[i].shape[0])
            first += len(own)
            places[i] = np.append(gram.col, own).astype(np.int64) * self.width + np.append(gram.row, own)
            entries[i] = np.append(gram.data * (self.length**2 / self.scales[i]), np.full(len(own), 2.0))
        union = np.unique(np.concatenate([np.zeros(0, int), *places.values()]))
        table = np.zeros((len(self.scales), len(union)))
        for i in curved:
            table[i, np.searchsorted(union, places[i])] = entries[i]
        columns, rows = np.divmod(union, self.width)
        return sp.csc_array((np.ones(len(union)), (rows, columns)), shape=(self.width, self.width)), table

    def shares(self, tasks: Tasks) -> Array:
        """Under which each task's sum has a range of 1, with the expected multiplier of a limit that aims."""
        sizes = np.where(np.isnan(tasks.ranges), self.scales, tasks.ranges)
        own_part = dots(tasks.guess * (tasks.weights > 0), sizes) / dots(tasks.guess, sizes)
        own_part = np.where(tasks.has_limits & ~tasks.binding, np.fmax(own_part, LEAST_PART), 1.0)
        return np.asarray(tasks.weights * self.scales * (own_part / dots(tasks.weights, sizes))[:, None])

    def suits(self, length: float, scales: Array) -> bool:
        ratios = np.append(scales / self.scales, length / self.length)
        return bool((np.abs(np.log(ratios)) <= np.log(RESCALE)).all())

    def program(self, shares: Array, limits: Array) -> Program:
        """Its P is the upper triangle alone."""
        hessian = self._hessian
        if hessian.nnz:
            hessian = hessian.copy()
            hessian.data[:] = shares @ self._hessian_entries
        right = self._right.copy()
        right[self.limit_rows] = np.minimum((limits - self.levels) / self.scales, NO_LIMIT)[self.limited]
        return Program(hessian, shares @ self.slopes, self.matrix, right, self._cones)

    def read(self, shares: Array, answers: list[Answer], found: Proposals, rows: Array) -> None:
        """Put the answers in these rows of the proposals."""
        frame, is_vertex = self.frame, answers[0].is_vertex
        z = np.array([answer.z for answer in answers])
        y = np.array([answer.y for answer in answers])
        shares = shares.copy()
        shares[:, self.limited] += np.maximum(y[:, self.limit_rows], 0)
        total = (shares / self.scales).sum(axis=1, keepdims=True)
        weights = shares / self.scales / total
        y = y[:, : frame.matrix.shape[0]]

        found.x[rows] = found.witness[rows] = frame.point(self.centre, z, y, self.length, is_vertex)
        found.weights[rows] = weights
        found.on_face[rows] = is_vertex
        y = frame.with_normal_part(y / (self.length * total), weights @ self.gradients)
        auxiliaries = self.length * z[:, frame.model.size : frame.width]
        for row, own_y, own_auxiliaries in zip(rows, y, auxiliaries, strict=True):
            found.duals[row] = Duals(frame, own_y, own_auxiliaries)
        found.settle(rows)
