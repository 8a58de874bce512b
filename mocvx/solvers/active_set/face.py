"""Newton steps for a batch of problems, each restricted to its own free coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, dense, norms, scale_rows
from mocvx.model.model import Model
from mocvx.solvers.active_set import kkt

MOST_ENTRIES = 2_000_000  # in one stack of KKT matrices
MOST_FACTORS = 500
# Faces are padded to one size and solved together if they fall short of it by no more than this share,
# or this many coordinates.
PADDED_SHARE = 0.2
PADDED_COUNT = 16


@dataclass
class Face:
    """Some points' free coordinates, padded to one length."""

    points: Array
    columns: Array
    real: Array  # False for the padding

    def of(self, batch: Array) -> Array:
        return batch[self.points[:, None], self.columns]

    def write(self, batch: Array, entries: Array) -> None:
        batch[np.repeat(self.points, self.real.sum(axis=1)), self.columns[self.real]] = entries[self.real]


class Faces:
    def __init__(self, model: Model) -> None:
        self.objectives = model.objectives
        self.quadratics = [objective.quadratic for objective in model.objectives]
        self.needs_roots = model.is_quadratic.all() and any(q.needs_factors for q in self.quadratics)

    @cached_property
    def rank(self) -> float:
        """The factors' count, if each curved objective is a positive diagonal plus a few factors."""
        curved = [objective for objective in self.objectives if not objective.is_linear]
        squares = [square for objective in curved for square in objective.quadratic.squares]
        if any(o.tape is not None or not o.quadratic.has_positive_diagonal for o in curved):
            return np.inf
        if not all(square.is_factor and square.is_convex for square in squares):
            return np.inf
        rank = sum(len(square.inner) for square in squares)
        return rank if rank <= MOST_FACTORS else np.inf

    def groups(self, free: Array, points: Array) -> Iterator[Face]:
        """The points' faces, those of like size together."""
        counts = np.count_nonzero(free, axis=1)
        order = points[np.argsort(-counts[points], kind="stable")]
        while len(order):
            size = max(int(counts[order[0]]), 1)
            alike = int((counts[order] + PADDED_COUNT >= (1 - PADDED_SHARE) * size).sum())
            room = MOST_ENTRIES // (size * int(min(size, self.rank + 4)))
            group, order = np.split(order, [max(1, min(alike, room))])
            real = np.arange(size) < counts[group, None]
            columns = np.zeros(real.shape, int)
            columns[real] = np.nonzero(free[group])[1]
            yield Face(group, columns, real)

    def step(
        self, face: Face, x: Array, weights: Array, gradient: Array, rows: Array, values: Array
    ) -> tuple[Array, Array]:
        """Δx and Δz with H Δx + rowsᵀ Δz = −gradient and rows Δx = −values, H being the weighted Hessian."""
        lengths = norms(rows)
        lengths[lengths == 0] = 1.0
        system = kkt.System(face.real, gradient, rows / lengths[:, :, None], values / lengths)
        if face.columns.shape[1] > 2 * self.rank + 8:
            dx, dz = kkt.by_factors(system, *self._diagonal_and_factors(face, weights))
        elif self.needs_roots:
            dx, dz = kkt.by_root(system, self._root(face, weights))
        else:
            dx, dz = kkt.by_hessian(system, self._hessian(face, x, weights))
        return dx * face.real, dz / lengths

    def _hessian(self, face: Face, x: Array, weights: Array) -> Array:
        count, size = face.columns.shape
        used = np.zeros(x.shape[1], bool)
        used[face.columns] = True
        union = np.flatnonzero(used)
        local = (np.cumsum(used) - 1)[face.columns]
        pairs = local[:, :, None] * len(union) + local[:, None]
        hessian = np.zeros((count, size, size))
        for weight, objective in zip(weights.T, self.objectives, strict=True):
            if not objective.quadratic.is_linear:
                hessian += objective.quadratic.hessian_on(union).take(pairs) * weight[:, None, None]
            for ridge in objective.ridges:
                matrix = ridge.matrix[:, union]
                matrix = sp.csc_array(matrix) if sp.issparse(matrix) else matrix
                bends = ridge.second_derivatives(x[face.points]) * weight[:, None]
                for point in range(count):
                    block = scale_rows(np.sqrt(bends[point]), matrix[:, local[point]])
                    hessian[point] += dense(block.T @ block)
        return hessian

    def _root(self, face: Face, weights: Array) -> Array:
        blocks = [
            root.T[face.columns].mT * np.sqrt(2 * weight)[:, None, None]
            for weight, root in zip(weights.T, self._roots, strict=True)
        ]
        return np.concatenate(blocks, axis=1)

    def _diagonal_and_factors(self, face: Face, weights: Array) -> tuple[Array, Array]:
        diagonal, blocks = np.zeros(face.columns.shape), []
        for weight, quadratic, factor in zip(weights.T, self.quadratics, self._factors, strict=True):
            if quadratic.diagonal is not None:
                diagonal += 2 * weight[:, None] * quadratic.diagonal[face.columns]
                blocks.append(factor[face.columns].mT * np.sqrt(2 * weight)[:, None, None])
        return diagonal, np.concatenate(blocks, axis=1)

    @cached_property
    def _roots(self) -> list[Array]:
        return [dense(objective.root) for objective in self.objectives]

    @cached_property
    def _factors(self) -> list[Array]:
        """For each objective, one row for each coordinate."""
        factors = []
        for quadratic in self.quadratics:
            roots = [dense(square.root) for square in quadratic.squares]
            factors.append(np.ascontiguousarray(np.vstack([np.zeros((0, len(quadratic.linear))), *roots]).T))
        return factors
