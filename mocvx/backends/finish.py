"""A few active-set steps that turn a rough answer to a QP or a second-order cone program into an exact one.

On a face, the binding linear rows are equations, and so are the rows of a cone whose slack is at its tip.
A cone whose slack s is on its side adds the equation sᵀJs = 0, and its dual is a multiple of Js.
The rough answer must be near enough for its duals to suggest the face.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import qdldl
import scipy.linalg as la
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, scale_rows, stack_rows
from mocvx.backends.kkt import SPARSE_SHIFT, FaceSystems
from mocvx.backends.program import Answer, Program
from mocvx.clock import Clock
from mocvx.signals import raise_if_from_a_signal

EXACT = 1e-12  # a KKT error that no further step would lower
WRONG_SIGN = -1e-14  # a slack or dual above this is 0; else a degenerate row would go in and out for ever

# Newton's method on one face, by the residual of its KKT equations.
MOST_NEWTON_STEPS = 25
SOLVED = 1e-16  # nothing is left to correct
SETTLED = 1e-7  # the cones' normals hardly turn any more, so the last factorization will do
UNSOLVABLE = 1e-6  # the face has no KKT point, so z and y ran far off and are no place to go on from

SHIFT = 1e-11  # makes dependent rows solvable; iterative refinement removes its effect

# Up to this size, setting up sparse matrices costs more than it saves.
MOST_DENSE_COLUMNS = 200
MOST_DENSE_ROWS = 600


class _Face(NamedTuple):
    active: Array  # for each row: whether it is an equation
    at_tip: Array  # for each second-order cone
    on_side: Array


def finish(
    program: Program, rough: Answer, clock: Clock, steps: int, systems: FaceSystems | None = None
) -> Answer:
    """The best of ``rough`` and the KKT points of the faces that its duals lead to.

    ``systems`` repay their setting up in a run of like programs.
    """
    rows, hessian = _matrices(program)
    face = _first_face(program, rough)
    best = rough
    z, y = rough.z, rough.y
    for _ in range(steps):
        if clock.expired:
            break
        try:
            if systems is not None and program.is_polyhedral and sp.issparse(rows):
                z, y, residual = _solve_flat_face(program, systems, face.active, z, y)
            else:
                z, y, residual = _solve_face(program, rows, hessian, face, z, y)
        except RuntimeError as error:
            raise_if_from_a_signal(error)
            break
        slack = program.b - rows @ z
        answer = program.solution(z, slack, y, is_vertex=True)
        if answer.error <= EXACT:
            return answer
        if answer.error < best.error:
            best = answer

        revised = _revised_face(program, face, slack, y)
        unchanged = (revised.active == face.active).all() and (revised.on_side == face.on_side).all()
        if unchanged or not np.isfinite(answer.error):
            break
        if residual > UNSOLVABLE:
            z, y = rough.z, rough.y
        face = revised
    return best


def _matrices(program: Program) -> tuple[Matrix, Matrix]:
    """A and P, dense if they are small."""
    height, width = program.A.shape
    if width <= MOST_DENSE_COLUMNS and height <= MOST_DENSE_ROWS:
        return program.A.toarray(), program.P.toarray()
    return program.A.tocsr(), program.P


def _first_face(program: Program, rough: Answer) -> _Face:
    """Of a slack and its dual, the smaller is taken to be 0."""
    cones = program.second_order
    s_low, s_high = cones.spectrum(rough.s)
    y_low, y_high = cones.spectrum(rough.y)
    at_tip = y_low > s_high
    on_side = ~at_tip & (y_high > s_low)
    active = program.equal | ((program.kinds == "nonneg") & (rough.y > rough.s))
    active[cones.rows] = at_tip[cones.owner]
    return _Face(active, at_tip, on_side)


def _revised_face(program: Program, face: _Face, slack: Array, y: Array) -> _Face:
    """Release what has a negative dual, and bind what is violated. A cone at its tip stays there."""
    cones = program.second_order
    binds = np.where(face.active, y >= WRONG_SIGN, slack < WRONG_SIGN)
    active = np.where(program.kinds == "nonneg", binds, face.active)
    s_low, _ = cones.spectrum(slack)
    violated = ~face.at_tip & (s_low < WRONG_SIGN)
    on_side = np.where(face.on_side, y[cones.heads] >= WRONG_SIGN, violated)
    return _Face(active, face.at_tip, on_side)


class _Sides:
    """The cones whose slack is on their side. Each has one equation, and one multiplier: its dual's head."""

    def __init__(self, program: Program, rows: Matrix, on_side: Array) -> None:
        cones = program.second_order
        chosen = on_side[cones.owner]
        self.rows = cones.rows[chosen]
        self.signs = cones.signs[chosen]
        self.heads = cones.heads[on_side]
        self.owner = (np.cumsum(on_side) - 1)[cones.owner[chosen]]
        self.matrix = rows[self.rows]
        size = len(self.owner)
        self._members = sp.csr_array((np.ones(size), (self.owner, np.arange(size))), (len(self.heads), size))

    def normals(self, slack: Array) -> Array:
        """Js, scaled so that each head is 1."""
        return self.signs * slack[self.rows] / slack[self.heads][self.owner]

    def residuals(self, slack: Array, normals: Array) -> Array:
        """½sᵀJs, on the same scale."""
        return np.bincount(self.owner, normals * slack[self.rows], len(self.heads)) / 2

    def tangent_rows(self, normals: Array) -> Matrix:
        """Each cone's equation, linearized."""
        return self._members @ scale_rows(normals, self.matrix)

    def curvature(self, slack: Array, heights: Array) -> Matrix:
        """What the cones take from the Lagrangian's Hessian, given each row's dual head."""
        return self.matrix.T @ scale_rows(self.signs * heights / slack[self.heads][self.owner], self.matrix)


def _solve_flat_face(
    program: Program, systems: FaceSystems, active: Array, z: Array, y: Array
) -> tuple[Array, Array, float]:
    """Without cones the equations are linear, and further steps only refine the first."""
    n, transposed = len(z), program.A.T
    solve = systems.factorized(program, active)
    y = np.where(active, y, 0.0)
    last_size = np.inf
    for _ in range(MOST_NEWTON_STEPS):
        stationarity = -program.q - program.P @ z - transposed @ y
        residual = np.concatenate([stationarity, (program.b - program.A @ z)[active]])
        size = np.abs(residual).max()
        if not SOLVED < size < last_size / 2:
            break
        last_size = size
        correction = solve(residual)
        z = z + correction[:n]
        y[active] += correction[n:]
    return z, y, size


def _solve_face(
    program: Program, rows: Matrix, hessian: Matrix, face: _Face, z: Array, y: Array
) -> tuple[Array, Array, float]:
    """Newton's method on the face's KKT equations, for as long as it halves their residual."""
    n = len(z)
    active = face.active
    linear_rows = rows[active]
    linear = linear_rows.shape[0]
    sides = _Sides(program, rows, face.on_side)
    heads = sides.heads
    multipliers = np.concatenate([y[active], y[heads]])
    solve = None
    last_size = np.inf
    for _ in range(MOST_NEWTON_STEPS):
        slack = program.b - rows @ z
        normals = sides.normals(slack)
        heights = multipliers[linear:][sides.owner]
        y = np.zeros(len(active))
        y[active] = multipliers[:linear]
        y[sides.rows] = heights * normals

        stationarity = -program.q - hessian @ z - rows.T @ y
        residual = np.concatenate([stationarity, slack[active], sides.residuals(slack, normals)])
        size = np.abs(residual).max()
        if not SOLVED < size < last_size / 2:
            break
        last_size = size

        if len(heads) and (solve is None or size > SETTLED):
            equations = stack_rows([linear_rows, sides.tangent_rows(normals)], n)
            solve = _factorized(hessian - sides.curvature(slack, heights), equations)
        elif solve is None:
            solve = _factorized(hessian, linear_rows)
        correction = solve(residual)
        z = z + correction[:n]
        multipliers = multipliers + correction[n:]
        if len(heads):  # the dual's head scales with the slack's
            multipliers[linear:] *= (program.b[heads] - rows[heads] @ z) / slack[heads]
    return z, y, size


def _factorized(hessian: Matrix, equations: Matrix) -> Callable[[Array], Array]:
    """Factorize [[H + δI, Eᵀ], [E, −δI]] and return its solver. Raise RuntimeError if it is singular."""
    count, n = equations.shape
    if sp.issparse(equations):
        shift = sp.diags_array(np.repeat([SPARSE_SHIFT, -SPARSE_SHIFT], [n, count]))
        upper = sp.hstack([sp.triu(hessian, format="csc"), equations.T], format="csc")
        upper.resize(shift.shape)
        return qdldl.Solver(sp.csc_matrix(upper + shift), upper=True).solve
    system = np.diag(np.repeat([SHIFT, -SHIFT], [n, count]))
    system[:n, :n] += hessian
    system[n:, :n] = equations
    system[:n, n:] = equations.T
    factors, pivots, singular = la.lapack.dgetrf(system)
    if singular:
        raise RuntimeError("singular KKT system")
    return lambda right: la.lapack.dgetrs(factors, pivots, right)[0]
