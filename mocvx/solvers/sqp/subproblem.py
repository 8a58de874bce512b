"""The paper's subproblem with the constraints linearized too, in a metric and a trust region.

    minimize  t + penalty · v + ½ dᵀBd
    subject to  lagᵢ + (change in Fᵢ)/scaleᵢ ≤ worst lag + t,
                cⱼ + (change in cⱼ) ≤ v,   v ≥ 0,   |d| ≤ radius

Each constraint is divided by its slope, so that v is a distance. With v free to stay as it is, the program is
always feasible. Its columns are d, the change in each kink, t and the change in v, in units of the radius.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import TINY, Array, dots, norms
from mocvx.backends import dense
from mocvx.batch import Batch
from mocvx.clock import Clock
from mocvx.model.model import Model
from mocvx.solvers.sqp.conic import solve_with_cones
from mocvx.solvers.sqp.linearization import Linearization

# In the program's own units, where slopes are of order 1.
ROOM = (
    4.0  # times the longest step: how far the other columns may move, and the most slack that a row is given
)
STEEPEST = 1e4  # of a row in a kink, beside its other slopes: at a cusp it is infinite
FLATTEST = 1e-7  # curvature, so that a step along which nothing changes is 0
STIFFENING = 10.0  # times the Hessian's size, across the active rows
FARTHEST = 1e12  # widths, from a constraint: any farther, and a step toward it would be lost in rounding
ACTIVE = 1e-4  # a multiplier that is more than an interior-point method leaves on a slack row


@dataclass
class Standing(Batch):
    """What each run's subproblem is posed from, besides its linearization."""

    lags: Array  # behind the worst one; −∞ for an objective that is left out
    scales: Array
    unit: Array  # of t: about how fast the worst lag can fall
    radius: Array
    damping: Array  # added to the metric
    penalty: Array
    hessian: Array  # of the Lagrangian, in units of the lags
    was_active: Array  # for each row, then each coordinate's bounds, in the last subproblem


@dataclass
class Step(Batch):
    d: Array  # in widths
    kinks: Array  # their change
    fall: Array  # in the worst lag
    mended: Array  # of the worst breach, in widths
    multipliers: Array  # of the rows as the model has them, for a Lagrangian in units of the lags
    on_bounds: Array  # the same, positive at an upper bound
    on_the_convex: Array  # the same for the region's rows and cones, where a conic form holds those
    pressure: Array  # the sum of the constraints' multipliers, for their distances
    is_active: Array
    error: Array  # in the fall


def distances(model: Model, here: Linearization, constraints: Array) -> Array:
    """The worst breach of these values of the constraints, in widths."""
    return (constraints / _constraint_sizes(model, here)).max(axis=-1, initial=0.0)


class Subproblem:
    def __init__(self, model: Model, here: Linearization, standing: Standing, clock: Clock) -> None:
        self.model, self.here, self.standing, self.clock = model, here, standing, clock
        self._room = ROOM * np.sqrt(model.size)
        self.breach = distances(model, here, here.values[:, model.rows.constraints])
        self._kink_sizes = _kink_sizes(model, here)
        self._matrix, self._sizes = self._rows()
        self._programs = self._posed()

    def solve(self, runs: Array, bends: Array | float = 0.0) -> Step:
        """For these runs, with each row's value raised by what its linearization missed."""
        rows, size = self.model.rows, self.model.size
        standing, sizes, widths = self.standing.take(runs), self._sizes[runs], self.here.widths[runs]
        programs = self._programs.take(runs)
        programs.h = np.minimum(programs.h - bends / (sizes * standing.radius[:, None]), 2 * self._room)
        if rows.is_whole:
            answers, on_the_convex = dense.solve(programs, self.clock), np.zeros((len(runs), 0))
        else:
            lengths = widths * standing.radius[:, None]
            units = sizes[:, rows.objectives] * standing.radius[:, None]
            units = np.where(np.isfinite(standing.lags), units, np.inf)
            answers, on_the_convex = solve_with_cones(
                self.model, programs, self.here.x[runs], lengths, units, self.clock
            )

        z, columns = answers.z * standing.radius[:, None], answers.z.shape[1]
        y, lower, upper = np.split(answers.y, [sizes.shape[1], sizes.shape[1] + columns], axis=1)
        y[:, rows.constraints] = rows.without_opposites(y[:, rows.constraints])
        at_lower, at_upper = programs.lower[:, :size] > -1, programs.upper[:, :size] < 1
        on_bounds = upper[:, :size] * at_upper - lower[:, :size] * at_lower
        unit = standing.unit[:, None]
        return Step(
            d=z[:, :size],
            kinks=z[:, size:-2] * self._kink_sizes[runs],
            fall=-z[:, -2] * standing.unit,
            mended=np.minimum(-z[:, -1], self.breach[runs]),
            multipliers=y * unit / sizes,
            on_bounds=on_bounds * unit / (widths + TINY),
            on_the_convex=on_the_convex * unit * standing.radius[:, None],
            pressure=y[:, rows.constraints].sum(axis=1) * standing.unit,
            is_active=np.hstack([y, np.abs(on_bounds)]) > ACTIVE,
            error=answers.error * standing.radius * standing.unit,
        )

    def bends(self, runs: Array, step: Step, x: Array) -> Array:
        """By how much each row, at the end x of the step, is above its linearization."""
        here, values = self.here.take(runs), self.model.rows.values(x)
        kinks = values.kinks - here.kinks
        below = values.pieces - here.kinks[:, self.model.rows.tape.owners]
        objectives = values.objectives - (0.0 if self.model.rows.is_whole else self.model.g_change(here.x, x))
        linear = here.values + dots(here.in_x, step.d[:, None]) + dots(here.in_kinks, kinks[:, None])
        return np.nan_to_num(np.hstack([objectives, values.constraints, below]) - linear, posinf=0.0)

    def _rows(self) -> tuple[Array, Array]:
        """The matrix with rows of unit size, and the sizes that the model's rows were divided by."""
        rows, here, standing = self.model.rows, self.here, self.standing
        owners = rows.tape.owners
        least = np.hstack(
            [
                standing.scales * standing.unit[:, None],
                _constraint_sizes(self.model, here),
                self._kink_sizes[:, owners],
            ]
        )
        sizes = np.maximum(norms(here.in_x), least)
        in_kinks = np.minimum(here.in_kinks * self._kink_sizes[:, None] / sizes[:, :, None], STEEPEST)
        in_kinks[:, rows.pieces.start + np.arange(len(owners)), owners] -= (least / sizes)[:, rows.pieces]
        margins = np.zeros((*sizes.shape, 2))
        margins[:, rows.objectives, 0] = -(least / sizes)[:, rows.objectives]
        margins[:, rows.constraints, 1] = -(least / sizes)[:, rows.constraints]
        matrix = np.concatenate([here.in_x / sizes[:, :, None], in_kinks, margins], axis=2)
        matrix[:, rows.objectives] *= np.isfinite(standing.lags)[:, :, None]
        return matrix, sizes

    def _posed(self) -> dense.Programs:
        model, here, standing = self.model, self.here, self.standing
        count, _, columns = self._matrix.shape
        radius, size = standing.radius[:, None], model.size
        slack = -here.values
        slack[:, model.rows.objectives] = -standing.lags * standing.scales
        slack[:, model.rows.constraints] += self.breach[:, None] * _constraint_sizes(model, here)

        has_objective = np.asarray(np.isfinite(standing.lags).any(axis=1))
        cost = np.zeros((count, columns))
        cost[:, -2] = has_objective
        cost[:, -1] = standing.penalty
        curvature = np.tile(FLATTEST * np.eye(columns), (count, 1, 1))
        curvature[:, :size, :size] += np.where(has_objective[:, None, None], self._metric(), np.eye(size))
        curvature[:, :size, :size] += standing.damping[:, None, None] * np.eye(size)
        curvature[:, -2, -2] = ~has_objective

        room = self._room * np.maximum(np.abs(self._matrix).max(axis=(1, 2), initial=0.0), 1.0)[:, None]
        upper = np.tile(self._room, (count, columns))
        upper[:, [-2]] = room
        lower = -upper
        lengths = np.where(here.widths > 0, here.widths * radius, np.inf)
        lower[:, :size] = np.where(
            here.widths > 0, np.maximum((model.region.lower - here.x) / lengths, -1), -1
        )
        upper[:, :size] = np.where(here.widths > 0, np.minimum((model.region.upper - here.x) / lengths, 1), 1)
        lower[:, -1] = np.maximum(-self.breach / standing.radius, -self._room)
        return dense.Programs(curvature, cost, self._matrix, slack / (self._sizes * radius), lower, upper)

    def _metric(self) -> Array:
        """The Hessian with its eigenvalues made positive.

        Stiffening it first across the rows that stay active changes no step, and leaves the curvature along
        them as it is, so that convergence is quadratic.
        """
        standing, size = self.standing, self.model.size
        hessian = standing.hessian * (standing.radius / standing.unit)[:, None, None]
        is_bent = np.linalg.eigvalsh(hessian)[:, 0] < -FLATTEST / 2
        if not is_bent.any():
            return hessian
        on_rows, on_bounds = np.split(standing.was_active[is_bent], [self._matrix.shape[1]], axis=1)
        active = self._matrix[is_bent] * on_rows[:, :, None]
        # The other columns absorb a part of each step across the rows. The rest is what they resist.
        across, others = active[:, :, :size], active[:, :, size:-1]
        gram = others.mT @ others + FLATTEST * np.eye(others.shape[2])
        across = across - others @ np.linalg.solve(gram, others.mT @ across)
        stiffness = across.mT @ across + on_bounds[:, None] * np.eye(size)
        sizes = np.abs(hessian[is_bent]).max(axis=(1, 2), keepdims=True)
        values, vectors = np.linalg.eigh(hessian[is_bent] + STIFFENING * sizes * stiffness)
        hessian[is_bent] = (vectors * np.abs(values)[:, None]) @ vectors.mT
        return hessian


def _constraint_sizes(model: Model, here: Linearization) -> Array:
    """Each one's slope. One that is flat counts as far away."""
    rows = model.rows.constraints
    return np.maximum(here.steepness[:, rows], np.abs(here.values[:, rows]) / FARTHEST) + TINY


def _kink_sizes(model: Model, here: Linearization) -> Array:
    """How fast each kink's largest piece changes, or else how far the next one is."""
    rows = model.rows
    sizes = np.zeros(here.kinks.shape)
    reach = here.steepness[:, rows.pieces] + here.values[:, rows.pieces]
    np.maximum.at(sizes.T, rows.tape.owners, reach.T)
    return np.where(sizes > 0, sizes, 1.0)
