"""A model's feasible set and nonquadratic terms as conic rows, over z = (a step from x, auxiliaries)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.model.block import Block, Cone
from mocvx.model.model import Model


class Frame:
    """``right_side(x) − matrix @ z`` lies in ``cones``. Objective i's blocks cost ``costs[i] @ z`` more
    than ``costs[i, :n] @ x + constants[i]``.
    """

    def __init__(self, model: Model, objective_blocks: Sequence[Sequence[Block]]) -> None:
        region, n = model.region, model.size
        self.region, self.shared = region, model.constraint_block
        fixed = region.lower == region.upper
        self._fixed = np.flatnonzero(fixed)
        self._capped = np.flatnonzero(np.isfinite(region.upper) & ~fixed)
        self._floored = np.flatnonzero(np.isfinite(region.lower) & ~fixed)
        self._order = np.argsort(~region.equal, kind="stable")
        identity, rows = sp.eye_array(n, format="csr"), sp.csr_array(region.rows.matrix)[self._order]
        plain = sp.vstack([identity[self._fixed], rows, identity[self._capped], -identity[self._floored]])
        equalities = len(self._fixed) + int(region.equal.sum())
        cones: list[Cone] = [("zero", equalities, None), ("nonneg", plain.shape[0] - equalities, None)]
        levels = [region.upper[fixed], -region.rows.offset[self._order]]
        levels += [region.upper[self._capped], -region.lower[self._floored]]

        owned = [(i, block) for i, blocks in enumerate(objective_blocks) for block in blocks]
        blocks = [block for block in (self.shared, *(block for _, block in owned)) if block is not None]
        self._on_x = sp.csr_array(sp.vstack([plain, *(block.on_x for block in blocks)]))
        on_u = sp.block_diag([sp.csr_array((plain.shape[0], 0)), *(block.on_u for block in blocks)])
        self.matrix = sp.csr_array(sp.hstack([self._on_x, on_u]))
        self._levels = np.concatenate([*levels, *(block.b for block in blocks)])
        self.cones = tuple(c for c in (*cones, *(c for block in blocks for c in block.cones)) if c[1])
        self.width = self.matrix.shape[1]

        self.costs, self.constants = np.zeros((model.count, self.width)), np.zeros(model.count)
        column = n + (0 if self.shared is None else len(self.shared.cost_u))
        for i, block in owned:
            self.costs[i, :n] += block.cost_x
            self.costs[i, column : column + len(block.cost_u)] = block.cost_u
            self.constants[i] += block.constant
            column += len(block.cost_u)

    def right_side(self, x: Array) -> Array:
        return self._levels - self._on_x @ x

    def point(self, x: Array, z: Array, duals: Array, length: float, is_vertex: bool) -> Array:
        """The point that z stands for, inside the box, and on it wherever a bound is known to bind."""
        region = self.region
        point = region.clip(x + length * z[: len(x)])
        if is_vertex:
            pressure = self.multipliers(duals)[: len(x)]
            for bound, pressed in ((region.lower, pressure < 0), (region.upper, pressure > 0)):
                point = np.where(pressed & (np.abs(point - bound) <= 1e-11 * length), bound, point)
        return point

    def multipliers(self, duals: Array) -> Array:
        """From the duals of these rows to multipliers in the region's order."""
        counts = np.cumsum([len(self._fixed), len(self._order), len(self._capped), len(self._floored)])
        fixed, rows, capped, floored, rest = np.split(duals, counts)
        bounds, linear = np.zeros(len(self.region.lower)), np.empty(len(rows))
        bounds[self._fixed], bounds[self._capped], linear[self._order] = fixed, capped, rows
        bounds[self._floored] -= floored
        shared = [] if self.shared is None else rest[: len(self.shared.b)] @ self.shared.to_multipliers
        return np.concatenate([bounds, linear, shared])
