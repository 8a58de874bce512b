"""Affine maps that are small where a model's solutions lie: residuals, kinks, the arguments of its terms.

They reveal where the model lives and on what scale. That is only ever a guess, which makes the solvers'
work easier and tells the judge how far to look.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from mocvx.arrays import Array, Matrix, column_squares, dense, norms, stack_rows
from mocvx.model import definite
from mocvx.model.affine import Affine
from mocvx.model.quadratic import Quadratic, Square

MOST_DENSE_WORK = 3e6  # rows × columns² of a fit by factorization; past it, iterating is quicker
SINGULAR = 1e-13  # a singular value this small beside the largest is rounding, and pulls nowhere
NEAR_ENOUGH = 1e-3  # the accuracy of one pass of an iterated fit, which need only find the neighbourhood
MOST_ITERATIONS = 100
MOST_RESTARTS = 5


@dataclass(frozen=True, eq=False)
class Pull:
    """One objective's landmarks, as the least-squares problem ‖rows(x)‖² + the squares."""

    rows: Affine
    squares: tuple[Square, ...]  # those with a full matrix that is not worth factorizing

    def target(self, x: Array) -> Array:
        """The minimizer nearest to x."""
        return nearest_fit([self], x)

    def step_length(self, x: Array) -> float:
        """The length of a step in no special direction that changes the residuals by their size at x."""
        energy = np.sum(self.rows(x[None]) ** 2) + sum(abs(s.value(x[None])[0]) for s in self.squares)
        stiffness = column_squares(self.rows.matrix) + sum(np.abs(s.gram_diagonal) for s in self.squares)
        return float(np.sqrt(energy / stiffness[stiffness > 0].mean())) if stiffness.any() else 0.0

    @property
    def all_rows(self) -> list[Affine]:
        """A full matrix gives way to its diagonal, which moves no zero."""
        stand_ins = [s.argument.weighted(np.sqrt(np.abs(s.inner.diagonal()))) for s in self.squares]
        return [self.rows, *stand_ins]


@dataclass(frozen=True, eq=False)
class Landmarks:
    """The last three are profiles: squared responses to each coordinate, each up to a factor of its own."""

    pulls: list[Pull]  # one for each convex objective
    curvatures: list[Array]  # of each objective's smooth terms
    slopes: list[Array]  # of its linear and nonsmooth terms
    fences: list[Array]  # of the domains and the curved constraints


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
        squared = _stacked(rows, size)
        completion = shortest_fit(squared.matrix.T, quadratic.linear / 2)
        rows = [Affine(squared.matrix, squared.offset + completion)]
    return Pull(_stacked(rows + arguments, size), tuple(whole))


def nearest_fit(pulls: list[Pull], x: Array) -> Array:
    """The least-squares compromise nearest to x, with each pull given the same say whatever its unit."""
    parts = []
    for pull in pulls:
        rows = pull.all_rows
        strength = np.sqrt(sum(column_squares(part.matrix).sum() for part in rows))
        if strength > 0:
            parts += [(part.matrix, part(x[None])[0], strength) for part in rows if len(part.offset)]
    if not any(residual.any() for _, residual, _ in parts):
        return x
    matrix = _stacked_matrix([matrix / strength for matrix, _, strength in parts], len(x))
    residual = np.concatenate([residual / strength for _, residual, strength in parts])
    return x - shortest_fit(matrix, residual)


def _stacked(parts: list[Affine], size: int) -> Affine:
    offsets = np.concatenate([np.zeros(0), *(part.offset for part in parts)])
    return Affine(_stacked_matrix([part.matrix for part in parts], size), offsets)


def _stacked_matrix(blocks: list[Matrix], size: int) -> Matrix:
    """Dense if the blocks mostly are, since converting a dense block costs more than the whole fit."""
    dense_rows = sum(block.shape[0] for block in blocks if not sp.issparse(block))
    if 2 * dense_rows >= sum(block.shape[0] for block in blocks):
        blocks = [dense(block) for block in blocks]
    return stack_rows(blocks, size)


def shortest_fit(matrix: Matrix, right: Array) -> Array:
    rows, columns = matrix.shape
    if rows * columns * min(rows, columns) <= MOST_DENSE_WORK:
        return la.lstsq(dense(matrix), right, cond=SINGULAR, lapack_driver="gelsy", check_finite=False)[0]
    fit = np.zeros(columns)
    residual = right
    # LSQR's tolerance is relative to the data, which a far origin inflates. So it restarts while it gains.
    for _ in range(MOST_RESTARTS):
        fit += lsqr(matrix, residual, atol=NEAR_ENOUGH, btol=NEAR_ENOUGH, iter_lim=MOST_ITERATIONS)[0]
        before, residual = norms(residual), right - matrix @ fit
        if not norms(residual) < before / 10:
            break
    return fit
