"""The matrix M and the weights of Q + λL, scaled so that z and the gradients are of one size."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, dense
from mocvx.model.affine import Affine
from mocvx.model.model import Model
from mocvx.model.plq import PLQ
from mocvx.solvers.path.ladders import Start, ladders_of


class Conditions:
    def __init__(self, model: Model, plq: PLQ) -> None:
        self.model = model
        self.plq = plq
        self.linear = int(np.flatnonzero(model.is_piecewise_linear)[-1])  # which objective is L
        self.curved = 1 - self.linear
        objective = model.objectives[self.curved]
        self.quadratic = objective.solvable_quadratic
        self.wide = plq.wide
        self.rows = plq.rows.taken(self.wide)
        if len(self.wide) * plq.width <= 4 * self.rows.matrix.nnz:
            self.rows = Affine(self.rows.matrix.toarray(), self.rows.offset)
        self.to_multipliers = plq.to_multipliers[self.wide]
        self.is_row = np.arange(plq.width + len(self.wide)) >= plq.width
        self.signs = np.where(self.is_row, 1.0, -1.0)  # from Mv + c to the forces
        self.anchor = np.pad(model.geometry.anchor, (0, plq.width - model.size))
        self.unit = model.geometry.unit / np.sqrt(model.size)

        # A large L gathers in a few coordinates what the anchor spreads over all, which makes Q steeper.
        self.concentration = max(1.0, np.abs(self.anchor).sum() / self.unit)

        self.gradients = plq.linear.copy()  # at z = 0
        self.gradients[self.linear, : model.size] += model.objectives[self.linear].quadratic.linear
        own = np.empty((1, model.size))
        self.quadratic.gradient(np.zeros(own.shape), out=own)
        self.gradients[self.curved, : model.size] += own[0]
        self.scales = np.array([self.unit / self._steepness(i) for i in range(2)])
        self.softness = plq.softness[self.wide] / self.scales[self.curved]

    def _steepness(self, i: int) -> float:
        """About the largest entry of an objective's gradient, around the anchor."""
        plq, own = self.plq, self.plq.owner == i
        ends = np.abs(np.concatenate([plq.low[own], plq.high[own]]))
        slopes = [np.abs(self.gradients[i]).max(), ends[np.isfinite(ends)].max(initial=0.0)]
        if i == self.curved:
            slopes.append(self.quadratic.hessian_diagonal.max() * self.unit)
            slopes.append(self.unit / plq.softness[own & (plq.softness > 0)].min(initial=np.inf))
        return max(slopes) or 1.0

    def start(self) -> Start:
        factors = np.zeros((2, 3))
        factors[0, self.curved] = self.scales[self.curved]
        factors[1, self.linear] = self.scales[self.linear]
        factors[0, -1] = 1.0
        c = np.hstack([factors[:, :2] @ self.gradients, np.outer(factors[:, -1], self.rows.offset)])
        return ladders_of(self.plq, self.wide, factors, c, self.anchor, self.model.geometry.unit)

    def times(self, v: Array) -> Array:
        """Mv, for a batch."""
        size = self.model.size
        z, y = np.split(v, [self.plq.width], axis=1)
        product = np.zeros(v.shape)
        if len(self.wide):
            product[:, : self.plq.width] = self.rows.adjoint(y)
            product[:, self.plq.width :] = self.rows.linear_part(z) - self.softness * y
        if not self.quadratic.is_linear:
            product[:, :size] += self.scales[self.curved] * self.quadratic.hessian_times(z[:, :size])
        return product

    def block(self, unknowns: Array) -> Array:
        """Of M, on unknowns in rising order."""
        own, columns = np.searchsorted(unknowns, [self.model.size, self.plq.width])
        block = np.zeros((len(unknowns), len(unknowns)))
        if not self.quadratic.is_linear:
            block[:own, :own] = self.scales[self.curved] * self.quadratic.hessian_on(unknowns[:own])
        rows = unknowns[columns:] - self.plq.width
        if len(rows):
            block[columns:, :columns] = dense(self.rows.matrix[rows][:, unknowns[:columns]])
            block[:columns, columns:] = block[columns:, :columns].T
            np.fill_diagonal(block[columns:, columns:], -self.softness[rows])
        return block
