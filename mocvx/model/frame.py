"""A model's feasible set and nonquadratic terms as conic rows, over (a step from x, auxiliaries u)."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.model.block import Block, Cone
from mocvx.model.model import Model

ON_THE_BOUND = 1e-11  # of a program's length: what rounding leaves between a vertex and its bound or kink


class Frame:
    """``right_side(x) − matrix @ (d, u)`` lies in ``cones`` when x + d is feasible.

    The blocks of objective i then cost ``costs[i] @ (d, u)`` more than ``level(x)[i]``. They are those of
    its g and, ``with_f``, of its f less the quadratic. An objective that is not ``used`` keeps only the
    blocks that restrict x, since the others' auxiliaries would be free to drift.
    """

    def __init__(self, model: Model, used: Array, with_f: bool) -> None:
        self.model = model
        self.used = used
        self.with_f = with_f
        self._shared = model.constraint_block
        region = model.region
        fixed = region.lower == region.upper
        self._fixed = np.flatnonzero(fixed)
        self._capped = np.flatnonzero(np.isfinite(region.upper) & ~fixed)
        self._floored = np.flatnonzero(np.isfinite(region.lower) & ~fixed)
        self._order = np.argsort(~region.equal, kind="stable")

        owned = self._objective_blocks()
        blocks = [self._linear_block(), *([self._shared] if self._shared else [])]
        first_owned = model.size + sum(len(block.cost_u) for block in blocks)
        blocks += [block for _, block in owned]
        self._on_x = sp.csr_array(sp.vstack([block.on_x for block in blocks]))
        self._levels = np.concatenate([block.b for block in blocks])
        self.matrix = sp.csr_array(sp.hstack([self._on_x, sp.block_diag([block.on_u for block in blocks])]))
        self.cones: tuple[Cone, ...] = tuple(cone for block in blocks for cone in block.cones if cone[1])
        self.width = self.matrix.shape[1]

        self.costs = np.zeros((model.count, self.width))
        self._constants = np.zeros(model.count)
        column = first_owned
        for i, block in owned:
            self.costs[i, : model.size] += block.cost_x
            self.costs[i, column : column + len(block.cost_u)] = block.cost_u
            self._constants[i] += block.constant
            column += len(block.cost_u)

    def _objective_blocks(self) -> list[tuple[int, Block]]:
        if not self.used.any() and not self.with_f and not self.model.g_restricts:
            return []  # and the conic forms need not be made
        kinds = [self.model.g_blocks, *([self.model.f_blocks] if self.with_f else [])]
        return [
            (i, block)
            for i, blocks in enumerate(zip(*kinds, strict=True))
            for block in blocks
            if block is not None and (self.used[i] or block.restricts)
        ]

    def _linear_block(self) -> Block:
        """Fixed coordinates, equations, inequalities, upper bounds, lower bounds."""
        region, size = self.model.region, self.model.size
        identity = sp.eye_array(size, format="csr")
        rows = sp.csr_array(region.rows.matrix)[self._order]
        on_x = sp.vstack([identity[self._fixed], rows, identity[self._capped], -identity[self._floored]])
        levels = [
            region.upper[self._fixed],
            -region.rows.offset[self._order],
            region.upper[self._capped],
            -region.lower[self._floored],
        ]
        equations = len(self._fixed) + int(region.equal.sum())
        return Block(
            on_x=on_x,
            on_u=sp.csr_array((on_x.shape[0], 0)),
            b=np.concatenate(levels),
            cones=(("zero", equations, None), ("nonneg", on_x.shape[0] - equations, None)),
            cost_x=np.zeros(size),
            cost_u=np.zeros(0),
            constant=0.0,
            to_multipliers=None,
            restricts=True,
        )

    @property
    def is_regions(self) -> Array:
        """Which rows are the region's own bounds and linear rows."""
        count = len(self._fixed) + len(self._order) + len(self._capped) + len(self._floored)
        return np.arange(len(self._levels)) < count

    def right_side(self, x: Array) -> Array:
        """For one point or a batch, as with the methods below."""
        return self._levels - (self._on_x @ x.T).T

    def right_side_sizes(self, x: Array) -> Array:
        """How large the terms are that cancel in ``right_side``, counted from the user's own origin."""
        return np.abs(self._levels) + abs(self._on_x) @ (np.abs(x) + np.abs(self.model.coordinates.origin))

    def level(self, x: Array) -> Array:
        return x @ self.costs[:, : self.model.size].T + self._constants

    def linearized(self, x: Array) -> tuple[Array, Array]:
        """At one point: each quadratic's gradient, and each objective's level with its quadratic's value."""
        gradients = np.empty((self.model.count, self.model.size))
        levels = self.level(x)
        for i, objective in enumerate(self.model.objectives):
            objective.quadratic.gradient(x[None], out=gradients[i : i + 1])
            levels[i] += objective.quadratic.value(x[None])[0]
        return gradients, levels

    def point(self, x: Array, z: Array, duals: Array, length: float, is_vertex: bool) -> Array:
        """The point x + length·z, inside the box. A vertex is put exactly on its bounds and kinks."""
        region, penalties = self.model.region, self.model.penalties
        point = region.clip(x + length * z[..., : len(x)])
        if not is_vertex:
            return point
        pressure = self.multipliers(duals)[..., : len(x)]
        marks = [(region.lower, pressure < 0), (region.upper, pressure > 0)]
        if penalties is not None:
            marks += zip(penalties.centres, penalties.bends_at, strict=True)
        for mark, binds in marks:
            point = np.where(binds & (np.abs(point - mark) <= ON_THE_BOUND * length), mark, point)
        return region.clip(point)

    def multipliers(self, duals: Array) -> Array:
        """From the duals of these rows to multipliers in the region's order."""
        counts = np.cumsum([len(self._fixed), len(self._order), len(self._capped), len(self._floored)])
        fixed, rows, capped, floored, rest = np.split(duals, counts, axis=-1)
        bounds = np.zeros((*duals.shape[:-1], self.model.size))
        bounds[..., self._fixed] = fixed
        bounds[..., self._capped] = capped
        bounds[..., self._floored] -= floored
        linear = np.empty(rows.shape)
        linear[..., self._order] = rows
        if self._shared is None:
            return np.concatenate([bounds, linear], axis=-1)
        shared = rest[..., : len(self._shared.b)] @ self._shared.to_multipliers
        return np.concatenate([bounds, linear, shared], axis=-1)

    def with_normal_part(self, duals: Array, gradient: Array) -> Array:
        """The duals of a program that saw only the gradient's tangent part, made right for the whole."""
        restored = duals.copy()
        coefficients = self.model.region.normal_coefficients(gradient)
        restored[..., len(self._fixed) :][..., : len(self._order)] -= coefficients[..., self._order]
        return restored
