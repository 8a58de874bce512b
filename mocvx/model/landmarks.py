"""Affine maps that are small where a model's solutions lie: residuals, kinks, the arguments of its terms.

They reveal where the model lives and on what scale. That is only ever a guess, which makes the solvers'
work easier and tells the judge how far to look.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import TINY, Array, stack_rows
from mocvx.model import definite
from mocvx.model.affine import Affine
from mocvx.model.fitting import shortest_fit
from mocvx.model.quadratic import Quadratic, Square


@dataclass(frozen=True, eq=False)
class Pull:
    """One objective's landmarks, as the least-squares problem Σ ‖part(x)‖² + the squares."""

    parts: list[Affine]
    squares: tuple[Square, ...]  # those with a full matrix that is not worth factorizing

    def target(self, x: Array, candidate: Array | None = None) -> Array:
        """The minimizer nearest to x; or the candidate, if no residual is left there."""
        if candidate is not None and not any(part(candidate[None]).any() for part in self.all_parts):
            return candidate
        return Compromise([self]).nearest_fit(x)

    def step_length(self, x: Array) -> float:
        """The length of a step in no special direction that changes the residuals by their size at x."""
        energy = sum(np.sum(part(x[None]) ** 2) for part in self.parts)
        energy += sum(abs(square.value(x[None])[0]) for square in self.squares)
        stiffness = np.zeros(len(x)) + sum(part.column_squares for part in self.parts)
        stiffness += sum(np.abs(square.gram_diagonal) for square in self.squares)
        return float(np.sqrt(energy / stiffness[stiffness > 0].mean())) if stiffness.any() else 0.0

    @cached_property
    def all_parts(self) -> list[Affine]:
        """A full matrix gives way to its diagonal, which moves no zero."""
        stand_ins = [s.argument.weighted(np.sqrt(np.abs(s.inner.diagonal()))) for s in self.squares]
        return [*self.parts, *stand_ins]


@dataclass(frozen=True, eq=False)
class Landmarks:
    """The last three are profiles: squared responses to each coordinate, each up to a factor of its own."""

    pulls: list[Pull]  # one for each convex objective
    tips: list[Pull]  # one for each curved constraint or cone that is open on some side
    ranks: list[int]  # of each objective's smooth terms, at the most
    curvatures: list[Array]  # of each objective's smooth terms
    slopes: list[Array]  # of its linear and nonsmooth terms
    fences: list[Array]  # of each objective's domain, and then of each curved constraint

    @cached_property
    def compromise(self) -> Compromise:
        return Compromise(self.pulls)

    def nearest_fit(self, x: Array) -> Array:
        """The least-squares point of the pulls. Where they leave a choice, the tips make it, and then x.

        From a far origin, the nearest point of a set without end can be anywhere along it.
        """
        return self.compromise.nearest_fit(Compromise(self.tips).nearest_fit(x))


def pull_of(quadratic: Quadratic, arguments: list[Affine]) -> Pull:
    """From an objective's quadratic part, and the arguments of its other terms."""
    size = len(quadratic.linear)
    rows: list[Affine] = []
    whole: list[Square] = []
    if quadratic.diagonal is not None and quadratic.centre is not None:
        offsets = Affine(sp.eye_array(size, format="csr"), -quadratic.centre)
        rows.append(offsets.weighted(np.sqrt(np.abs(quadratic.diagonal))))
    for square in quadratic.squares:
        if square.inner.ndim == 1:
            rows.append(square.argument.weighted(np.sqrt(np.abs(square.inner))))
        elif quadratic.linear.any() and square.is_convex:
            root = definite.square_root(square.inner)
            rows.append(Affine(root @ square.argument.matrix, root @ square.argument.offset))
        else:
            whole.append(square)
    if rows and quadratic.linear.any():
        squared = stack_rows([part.matrix for part in rows], size)
        completion = shortest_fit([Affine(squared.T, -quadratic.linear / 2)], np.zeros(squared.shape[0]))
        shifts = np.split(completion, np.cumsum([len(part.offset) for part in rows[:-1]], dtype=int))
        rows = [Affine(part.matrix, part.offset + shift) for part, shift in zip(rows, shifts, strict=True)]
    return Pull(rows + arguments, tuple(whole))


class Compromise:
    """The sum of some pulls, each given the same say whatever its unit."""

    def __init__(self, pulls: list[Pull]) -> None:
        self.parts: list[Affine] = []
        self.weights: list[float] = []
        for pull in pulls:
            strength = sum(part.column_squares.sum() for part in pull.all_parts)
            if strength > 0:
                self.parts += pull.all_parts
                self.weights += [1 / strength] * len(pull.all_parts)

    def nearest_fit(self, x: Array) -> Array:
        return shortest_fit(self.parts, x, self.weights)

    def misfit(self, x: Array) -> float:
        return float(np.dot(self.weights, [np.sum(part(x[None]) ** 2) for part in self.parts]))

    @property
    def least_curvature(self) -> float:
        """A lower bound, from the parts that hold each coordinate by itself."""
        pairs = zip(self.weights, self.parts, strict=True)
        return float(np.min(sum(weight * part.column_squares for weight, part in pairs if part.is_diagonal)))

    def cauchy_point(self, x: Array) -> Array:
        """The least misfit along its gradient."""
        pairs = list(zip(self.weights, self.parts, strict=True))
        gradient = np.sum([weight * part.adjoint(part(x[None])) for weight, part in pairs], axis=0)
        curvature = sum(weight * np.sum(part.linear_part(gradient) ** 2) for weight, part in pairs)
        return np.asarray(x - np.sum(gradient**2) / (curvature + TINY) * gradient[0])

    @cached_property
    def rows(self) -> Affine:
        """Whose squares add up to the misfit."""
        pairs = zip(self.weights, self.parts, strict=True)
        parts = [part.weighted(np.full(len(part.offset), weight**0.5)) for weight, part in pairs]
        matrix = stack_rows([part.matrix for part in parts], self.parts[0].matrix.shape[1])
        return Affine(matrix, np.concatenate([part.offset for part in parts]))
