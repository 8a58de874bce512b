"""Estimates of work, by which solvers are ordered. They come from sizes alone, never from the clock.

The figures are nanoseconds on an ordinary core, but only their ratios matter. A solver states its work in
passes, a pass being what it takes to evaluate every gradient and prox at one point of a batch.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Matrix
from mocvx.model.model import Model

LIBRARY_WORK = 10_000.0  # passes for a conic program posed by itself, which is the last resort
SWEEP_WORK = 8_000.0  # for a sparse interior-point library
LEAST_SWEEP_WORK = 1000.0  # it must first make the model's conic form
FINEST_ORDINARY_AIM = 5e-8  # the estimates are for tasks that aim at no more digits than this
SMALL_PROGRAM = 2e7  # nanoseconds
DENSE_ENTRY = 0.15  # nanoseconds in a product, as is the next
SPARSE_ENTRY = 2.0
LIBRARY_ENTRY = 2500.0  # nanoseconds in a whole solve, as is the next
LIBRARY_UNKNOWN = 5000.0
USUAL_PASSES = 100.0  # for one point of a front
PASSES_FOR_A_FIT = (40.0, 1000.0)  # at the least, and before another solver takes over
ROWS_IN_A_CONE = 10  # as many linear rows cost a library what one exponential or power cone does


def passes(model: Model, nanoseconds: float) -> float:
    """For a solver that is known to beat a sparse library, and so stays under ``SWEEP_WORK``."""
    count = nanoseconds / pass_nanoseconds(model)
    return count * SWEEP_WORK / (count + SWEEP_WORK)


def sweep_work(model: Model) -> float:
    """Fill-in cannot be foreseen, so only in a small program is the estimate trusted."""
    nanoseconds = library_nanoseconds(model)
    if nanoseconds > SMALL_PROGRAM:
        return SWEEP_WORK
    return max(passes(model, nanoseconds), LEAST_SWEEP_WORK)


def pass_nanoseconds(model: Model) -> float:
    total = 5000.0 + 20 * model.size
    for objective in model.objectives:
        for square in objective.quadratic.squares:
            product = _product(square.argument.matrix)
            total += _product(square.inner)
            total += min(product, DENSE_ENTRY * model.size**2 + product / 10) if square.is_tall else product
        total += sum(_product(ridge.matrix) for ridge in objective.ridges)
    return total


def _product(matrix: Matrix) -> float:
    return float((SPARSE_ENTRY if sp.issparse(matrix) else DENSE_ENTRY) * matrix.size)


def front_nanoseconds(model: Model, route: str, count: int) -> float:
    """For so many points of a front, each solved for by itself, with the ends and the rounds of spacing."""
    each = min(_passes_for_a_point(model) * pass_nanoseconds(model), library_nanoseconds(model))
    if route != "dual":
        each = min(simplex_nanoseconds(model), library_nanoseconds(model)) / 2
    return 2e7 + count * each


def _passes_for_a_point(model: Model) -> float:
    """Descent takes steps by the root of the condition, which is known for a tall least-squares term."""
    squares = [square for objective in model.objectives for square in objective.quadratic.squares]
    if len(squares) == 1 and squares[0].is_tall and squares[0].cholesky is not None:
        return float(np.clip(2 * squares[0].cholesky.condition ** 0.5, *PASSES_FOR_A_FIT))
    return USUAL_PASSES


def library_nanoseconds(model: Model) -> float:
    """For one solve by a sparse interior-point library, if its factors fill in little."""
    return 1e5 + LIBRARY_ENTRY * _entries(model) + LIBRARY_UNKNOWN * _unknowns(model)


def smooth_part_nanoseconds(model: Model) -> float:
    """What the objectives' smooth parts add to such a solve."""
    rows = sum(ridge.matrix.shape[0] for objective in model.objectives for ridge in objective.ridges)
    entries = _quadratic_entries(model) + _ridge_entries(model)
    return float(LIBRARY_ENTRY * entries + LIBRARY_UNKNOWN * rows)


def linear_rows_nanoseconds(model: Model) -> float:
    """What the coordinates and the linear constraints add to it."""
    rows = model.region.rows.matrix
    return float(LIBRARY_ENTRY * rows.size + LIBRARY_UNKNOWN * sum(rows.shape))


def conic_nanoseconds(matrix: Matrix) -> float:
    """The same, from a conic program's matrix."""
    return 1000.0 * matrix.nnz + 3000.0 * sum(matrix.shape)


def simplex_nanoseconds(model: Model) -> float:
    """For one solve from a neighbour's basis."""
    return 3e5 + 250.0 * _entries(model)


def _entries(model: Model) -> int:
    if model.extended_plq is None:
        return int(model.region.rows.matrix.size + _quadratic_entries(model) + _ridge_entries(model))
    return int(model.extended_plq.rows.matrix.size + _quadratic_entries(model))


def _quadratic_entries(model: Model) -> int:
    return sum(objective.quadratic.entries for objective in model.objectives)


def _ridge_entries(model: Model) -> int:
    return sum(ridge.matrix.size for objective in model.objectives for ridge in objective.ridges)


def _unknowns(model: Model) -> int:
    plq = model.extended_plq
    if plq is None:
        return model.size + len(model.region.equal)
    return model.size + len(plq.owner) + ROWS_IN_A_CONE * sum(len(smooth.rows) for smooth in plq.smooth)
