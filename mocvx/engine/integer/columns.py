"""A model with integers as a mixed-integer program, before any query.

The columns are the variables, the conic form's auxiliaries, and one above each square of a quadratic. An
integer is its own column, less a whole number if it lies far out. The others are measured from the model's
centre in its typical length, so that a solver's absolute tolerances mean the same in every model.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, dense, widened
from mocvx.backends.integer.program import IntegerProgram
from mocvx.certify.tolerances import REACH
from mocvx.engine.integer.conditioning import WIDE, scales_of, without_specks
from mocvx.engine.integer.drafts import with_columns
from mocvx.engine.integer.scale import Scale
from mocvx.model.affine import Affine
from mocvx.model.block import row_kinds
from mocvx.model.frame import Frame
from mocvx.model.integer.implied import Box
from mocvx.model.integer.model import IntegerModel

SPAN = 100.0  # an objective's size in a program, so that a solver's tolerance is far inside ours


@dataclass(frozen=True, eq=False)
class Skeleton:
    """A program with the rows of the conic form, but without the user's linear rows or a cost."""

    program: IntegerProgram
    objectives: Affine  # F at the program's columns, or more where an epigraph is slack
    frame: Frame
    frame_rows: Array  # where the program's rows stand in the frame


class Columns:
    """x = origin + units * v, for the first columns v."""

    def __init__(self, model: IntegerModel, scale: Scale, extents: Array) -> None:
        """``extents`` are how far apart the relaxation's minimizers lie in each variable."""
        self.model = model
        self.scale = scale
        coordinates = model.scaled.coordinates
        self.units = np.where(model.is_integer, 1.0, coordinates.scale * scale.length)
        # A shift hides a variable's bound of 0 from the solver, so it is made only where it saves digits.
        origin = np.where(model.is_integer, 0.0, coordinates.centre)
        centre = np.where(model.is_integer, np.round(scale.centre), scale.centre)
        self.origin = np.where(np.abs(centre - origin) > WIDE * self.units, centre, origin)
        self.centre = (centre - self.origin) / self.units
        self._reach = np.maximum(REACH * extents / self.units, 1.0)

    def point(self, v: Array) -> Array:
        x = self.origin + self.units * v[: len(self.origin)]
        x[self.model.is_integer] = self.model.pattern(x)
        return np.clip(x, self.model.lower, self.model.upper)

    def users_box(self, box: Box) -> Box:
        return Box(*(self.origin + self.units * side[: len(self.origin)] for side in box))

    def mapped(self, rows: Affine, width: int) -> Affine:
        """From rows in the user's variables."""
        matrix = sp.csr_array(rows.matrix * self.units)
        return Affine(widened(matrix, width), rows.offset + rows.matrix @ self.origin)

    def reach(self, program: IntegerProgram) -> Array:
        """About how far each column can move, and at least 1."""
        reach = np.pad(self._reach, (0, len(program.cost) - len(self._reach)), constant_values=1.0)
        return np.maximum(np.minimum(reach, program.upper - program.lower), 1.0)

    def skeleton(self, used: Array) -> Skeleton:
        """With the quadratics expanded at the scale's centre."""
        model, scaled, sizes = self.model, self.scale.scaled, self.scale.sizes
        frame = Frame(scaled, used, with_f=True)
        auxiliaries = frame.width - scaled.size
        centre = scaled.coordinates.from_user(self.scale.centre)
        # The step from the centre, and the auxiliaries, as a map of the columns.
        stretch = np.append(self.units / scaled.coordinates.scale, np.full(auxiliaries, self.scale.length))
        shift = np.append(scaled.coordinates.from_user(self.origin) - centre, np.zeros(auxiliaries))
        reach = np.append(self._reach, np.ones(auxiliaries))

        def in_columns(matrix: Matrix, offset: Array) -> Affine:
            matrix = widened(matrix, frame.width)
            return Affine(sp.csr_array(matrix * stretch), offset + matrix @ shift)

        is_integer = np.append(model.is_integer, np.zeros(auxiliaries, bool))
        slack = in_columns(-frame.matrix, frame.right_side(centre))
        slack = slack.weighted(1 / scales_of(slack, _cone_of_each_row(frame), is_integer))
        kinds = row_kinds(frame.cones)
        is_linear = np.isin(kinds, ("zero", "nonneg"))
        is_row = is_linear & ~frame.is_regions
        root, owner = self._roots(used)
        program = IntegerProgram(
            cost=np.zeros(frame.width),
            lower=np.append((model.lower - self.origin) / self.units, np.full(auxiliaries, -np.inf)),
            upper=np.append((model.upper - self.origin) / self.units, np.full(auxiliaries, np.inf)),
            is_integer=is_integer,
            rows=slack.taken(is_row).weighted(-np.ones(is_row.sum())),
            equal=kinds[is_row] == "zero",
            squared=without_specks(in_columns(root, np.zeros(len(owner))), reach),
            above_squares=frame.width + np.arange(len(owner)),
            conic=without_specks(slack.taken(~is_linear), reach),
            cones=tuple(cone for cone in frame.cones if cone[0] not in ("zero", "nonneg")),
        )
        gradients, levels = frame.linearized(centre)
        linear = in_columns(dense(widened(gradients, frame.width)) + frame.costs, levels)
        on_squares = (owner == np.arange(model.count)[:, None]) * (sizes / SPAN)[:, None]
        objectives = Affine(sp.hstack([linear.matrix, sp.csr_array(on_squares)], format="csr"), linear.offset)
        objectives.matrix.eliminate_zeros()
        return Skeleton(
            with_columns(program, len(owner), lower=0.0), objectives, frame, np.flatnonzero(is_row)
        )

    def _roots(self, used: Array) -> tuple[Matrix, Array]:
        """Rows whose squares add up to the quadratics, in the program's units, and whose each one is."""
        scaled = self.model.scaled
        roots, owner = [sp.csr_array((0, scaled.size))], []
        for i, objective in enumerate(scaled.objectives):
            if used[i] and not objective.quadratic.is_linear:
                roots.append(sp.csr_array(self.model.squares[i] * np.sqrt(SPAN / self.scale.sizes[i])))
                owner += [i] * roots[-1].shape[0]
        return sp.vstack(roots, format="csr"), np.array(owner, int)


def _cone_of_each_row(frame: Frame) -> Array:
    """A linear row is a cone by itself."""
    sizes = [[1] * size if kind in ("zero", "nonneg") else [size] for kind, size, _ in frame.cones]
    counts = np.concatenate([[], *sizes]).astype(int)
    return np.repeat(np.arange(len(counts)), counts)
