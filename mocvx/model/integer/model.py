"""A convex model with integer variables: its relaxation, and what is whole in it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix
from mocvx.errors import ModelError
from mocvx.model.explain import doubts
from mocvx.model.integer.lattice import are_whole, common_step
from mocvx.model.integer.rows import switched_rows
from mocvx.model.integer.squares import squares_of
from mocvx.model.model import Model, Objective
from mocvx.model.reading.integers import integer_entries


class IntegerModel:
    """A *pattern* is a value for every integer entry. Points are in the user's own variables."""

    def __init__(self, plain: Model, scaled: Model) -> None:
        if not plain.convex:
            raise ModelError(
                f"Integer variables need a model that is otherwise convex, and {doubts(plain)[0]} is not "
                "known to be. A product with a boolean can be written with linear rows."
            )
        if plain.has_user_function:
            raise ModelError(
                "An integer solver cannot take a mocvx.smooth function. Write it in CVXPY's atoms."
            )
        self.plain = plain
        self.scaled = scaled
        self.count = plain.count
        statement = plain.source.statement
        self.is_integer = integer_entries(statement.variables)
        self.is_pure = bool(self.is_integer.all())
        # Which objectives the pattern alone decides.
        self.is_discrete = np.array(
            [integer_entries(goal.expression.variables()).all() for goal in statement.goals]
        )
        self.steps = np.array([self._step(objective) for objective in plain.objectives])  # 0 if it has none
        self.lower = np.where(self.is_integer, _rounded_up(plain.region.lower), plain.region.lower)
        self.upper = np.where(self.is_integer, -_rounded_up(-plain.region.upper), plain.region.upper)
        self._keep_inside_the_barriers()
        self.rows, self.row_entries = switched_rows(plain, self.is_integer)
        self.is_exact_row = abs(self.rows.affine.matrix) @ ~self.is_integer == 0  # on integers alone
        self.is_bounded = bool(np.isfinite(self.upper - self.lower)[self.is_integer].all())
        self._widen_the_geometry()

    @property
    def is_linear(self) -> bool:
        return self.scaled.is_linear_program

    @cached_property
    def squares(self) -> list[Matrix]:
        """For each objective's quadratic in the scaled model, rows whose squares add up to it."""
        objectives = zip(self.scaled.objectives, self.is_discrete, strict=True)
        return [
            objective.root if is_discrete else squares_of(objective) for objective, is_discrete in objectives
        ]

    def pattern(self, x: Array) -> Array:
        return np.round(x[self.is_integer]) + 0.0

    def _keep_inside_the_barriers(self) -> None:
        """An integer that must be above a value, as under a logarithm, is at least the next whole one."""
        for barrier in self.plain.barriers:
            matrix = sp.csr_array(barrier.matrix)
            single = np.flatnonzero(np.diff(matrix.indptr) == 1)
            columns, slopes = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
            steps = 1 - _rounded_up(barrier.offset[single] / np.abs(slopes))
            rises, falls = self.is_integer[columns] & (slopes > 0), self.is_integer[columns] & (slopes < 0)
            np.maximum.at(self.lower, columns[rises], steps[rises])
            np.minimum.at(self.upper, columns[falls], -steps[falls])

    def _widen_the_geometry(self) -> None:
        """The relaxation may fit exactly, and look tiny. Whole points are a rounding or a step away."""
        geometry, coordinates = self.scaled.geometry, self.scaled.coordinates
        anchor = coordinates.to_user(geometry.anchor)
        moves = np.ones(len(anchor)) if self.is_pure else np.abs(np.round(anchor) - anchor)
        unit = max(geometry.unit, float(np.median((moves / coordinates.scale)[self.is_integer])))
        wider = replace(geometry, unit=unit, radius=max(unit, geometry.radius))
        self.scaled.move_to(wider)
        self.plain.move_to(wider.in_coordinates(coordinates, self.plain.coordinates))

    def _step(self, objective: Objective) -> float:
        slopes = objective.quadratic.linear
        if not objective.is_linear or objective.g is not None or slopes[~self.is_integer].any():
            return 0.0
        return common_step(slopes)


def _rounded_up(bounds: Array) -> Array:
    """A bound such as 0.3 / 0.1 is whole but for rounding."""
    return np.where(are_whole(bounds), np.round(bounds), np.ceil(bounds)) + 0.0
