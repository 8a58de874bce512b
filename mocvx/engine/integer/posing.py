"""Queries as mixed-integer programs.

The columns are the variables, the conic form's auxiliaries, and one above each square of a quadratic. An
integer is its own column. The others are measured from the model's centre in its typical length, so that a
solver's absolute tolerances mean the same in every model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, dense, entry_rows, norms, widened
from mocvx.backends.integer.program import IntegerProgram
from mocvx.engine.integer.drafts import in_whole_numbers, with_columns, with_rows
from mocvx.model.affine import Affine
from mocvx.model.block import row_kinds
from mocvx.model.frame import Frame
from mocvx.model.integer.model import IntegerModel

SPAN = 100.0  # an objective's size in a program, so that a solver's tolerance is far inside ours


@dataclass(frozen=True, eq=False)
class Posed:
    program: IntegerProgram
    objectives: Affine  # F at the program's columns, or more where an epigraph is slack


class Poser:
    def __init__(self, model: IntegerModel, sizes: Array, around: Array) -> None:
        """The quadratics are expanded at the mean of the points that the answers lie ``around``."""
        self.model = model
        self.sizes = sizes
        coordinates = model.scaled.coordinates
        z = coordinates.from_user(around)
        self._centre = z.mean(axis=0)
        extent = max(model.scaled.geometry.unit, float(norms(np.ptp(z, axis=0)[~model.is_integer])))
        self._length = 2.0 ** np.round(np.log2(extent / np.sqrt(model.scaled.size)))
        # x = origin + units * v
        self._origin = np.where(model.is_integer, 0.0, coordinates.centre)
        self._units = np.where(model.is_integer, 1.0, coordinates.scale * self._length)
        self._bases: dict[bytes, Posed] = {}

    def point(self, v: Array) -> Array:
        x = self._origin + self._units * v[: len(self._origin)]
        x[self.model.is_integer] = self.model.pattern(x)
        return np.clip(x, self.model.lower, self.model.upper)

    def within(self, limits: Array, used: Array) -> Posed:
        """With no cost yet."""
        limited = np.isfinite(limits)
        base = self._base(used | limited)
        excess = Affine(base.objectives.matrix, base.objectives.offset - limits).weighted(SPAN / self.sizes)
        rows = in_whole_numbers(excess.taken(limited), base.program.is_integer)
        return replace(base, program=with_rows(base.program, rows.matrix, rows.offset))

    def widest_margin(self, values: Array) -> IntegerProgram:
        """Beat these values by the same share of every objective's size, as far as can be."""
        base = self._base(np.ones(len(values), bool))
        excess = Affine(base.objectives.matrix, base.objectives.offset - values).weighted(SPAN / self.sizes)
        program = with_columns(base.program, 1, lower=0.0)
        program.cost[-1] = -1.0
        return with_rows(program, sp.hstack([excess.matrix, np.ones((len(values), 1))]), excess.offset)

    def nearest(self, x: Array) -> IntegerProgram:
        """By the sum of the moves in the user's variables."""
        base = self._base(np.zeros(self.model.count, bool)).program
        first, target = len(base.cost), (x - self._origin) / self._units
        program = with_columns(base, len(x), lower=0.0)
        program.cost[first:] = self._units / self._units.max()
        own, moves = sp.eye_array(len(x), first), sp.eye_array(len(x))
        return with_rows(program, sp.block_array([[own, -moves], [-own, -moves]]), np.append(-target, target))

    def _base(self, used: Array) -> Posed:
        if used.tobytes() not in self._bases:
            self._bases[used.tobytes()] = self._posed(used)
        return self._bases[used.tobytes()]

    def _posed(self, used: Array) -> Posed:
        model = self.model
        frame = Frame(model.scaled, used, with_f=True)
        auxiliaries = frame.width - model.scaled.size
        # The step from the centre, and the auxiliaries, as a map of the columns.
        stretch = np.append(self._units / model.scaled.coordinates.scale, np.full(auxiliaries, self._length))
        shift = np.append(
            model.scaled.coordinates.from_user(self._origin) - self._centre, np.zeros(auxiliaries)
        )

        def in_columns(matrix: Matrix, offset: Array) -> Affine:
            matrix = widened(matrix, frame.width)
            return Affine(sp.csr_array(matrix * stretch), offset + matrix @ shift)

        is_integer = np.append(model.is_integer, np.zeros(auxiliaries, bool))
        slack = _normalized(in_columns(-frame.matrix, frame.right_side(self._centre)), frame, is_integer)
        kinds = row_kinds(frame.cones)
        is_linear = np.isin(kinds, ("zero", "nonneg"))
        is_row = is_linear & ~frame.is_bound
        root, owner = self._roots(used)
        program = IntegerProgram(
            cost=np.zeros(frame.width),
            lower=np.append((model.lower - self._origin) / self._units, np.full(auxiliaries, -np.inf)),
            upper=np.append((model.upper - self._origin) / self._units, np.full(auxiliaries, np.inf)),
            is_integer=is_integer,
            rows=in_whole_numbers(slack.taken(is_row).weighted(-np.ones(is_row.sum())), is_integer),
            equal=kinds[is_row] == "zero",
            squared=in_columns(root, np.zeros(len(owner))),
            above_squares=frame.width + np.arange(len(owner)),
            conic=slack.taken(~is_linear),
            cones=tuple(cone for cone in frame.cones if cone[0] not in ("zero", "nonneg")),
        )
        gradients, levels = frame.linearized(self._centre)
        linear = in_columns(dense(widened(gradients, frame.width)) + frame.costs, levels)
        on_squares = (owner == np.arange(model.count)[:, None]) * (self.sizes / SPAN)[:, None]
        objectives = Affine(sp.hstack([linear.matrix, sp.csr_array(on_squares)], format="csr"), linear.offset)
        objectives.matrix.eliminate_zeros()
        return Posed(with_columns(program, len(owner), lower=0.0), objectives)

    def _roots(self, used: Array) -> tuple[Matrix, Array]:
        """Rows whose squares add up to the quadratics, in the program's units, and whose each one is."""
        scaled = self.model.scaled
        roots, owner = [sp.csr_array((0, scaled.size))], []
        for i, objective in enumerate(scaled.objectives):
            if used[i] and not objective.quadratic.is_linear:
                roots.append(sp.csr_array(self.model.squares[i] * np.sqrt(SPAN / self.sizes[i])))
                owner += [i] * roots[-1].shape[0]
        return sp.vstack(roots, format="csr"), np.array(owner, int)


def _normalized(slack: Affine, frame: Frame, is_integer: Array) -> Affine:
    """Each linear row and each cone over its largest coefficient of a continuous column, if it has any.

    A big M then stays on its switch, and does not shrink the rest of its row to below the tolerance.
    """
    sizes = [[1] * size if kind in ("zero", "nonneg") else [size] for kind, size, _ in frame.cones]
    group_sizes = np.concatenate([[], *sizes]).astype(int)
    group = np.repeat(np.arange(len(group_sizes)), group_sizes)
    largest = np.zeros((len(group_sizes), 2))
    places = group[entry_rows(slack.matrix)], is_integer[slack.matrix.indices].astype(int)
    np.maximum.at(largest, places, np.abs(slack.matrix.data))
    scales = np.where(largest[:, 0] > 0, largest[:, 0], largest[:, 1])
    return slack.weighted(1 / np.where(scales > 0, scales, 1.0)[group])
