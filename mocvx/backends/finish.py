"""A few active-set steps that turn a rough answer to a QP or a second-order cone program into an exact one.

On a face, the binding linear rows are equations, and so are the rows of a cone whose slack is at its tip.
A cone whose slack s is on its side adds the equation sᵀJs = 0, and its dual is a multiple of Js.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import qdldl
import scipy.linalg as la
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, scale_rows, stack_rows
from mocvx.backends.program import Answer, Program
from mocvx.clock import Clock

EXACT = 1e-12
SHIFT = 1e-11  # makes dependent rows solvable; iterative refinement removes its effect
SPARSE_SHIFT = 1e-8  # larger, to keep a factorization without pivoting stable; pivots would fill it in
LARGEST_DENSE = 200


def finish(program: Program, rough: Answer, clock: Clock, steps: int) -> Answer:
    """The best of ``rough`` and the KKT points of the faces that its duals lead to."""
    small, cones, signed = (
        program.A.shape[1] <= LARGEST_DENSE,
        program.second_order,
        program.kinds == "nonneg",
    )
    small &= program.A.shape[0] <= 3 * LARGEST_DENSE
    rows, hessian = (program.A.toarray(), program.P.toarray()) if small else (program.A.tocsr(), program.P)
    (s_low, s_high), (y_low, y_high) = cones.spectrum(rough.s), cones.spectrum(rough.y)
    active, at_tip = program.equal | (signed & (rough.y > rough.s)), y_low > s_high
    active[cones.rows], on_side = at_tip[cones.owner], ~at_tip & (y_high > s_low)
    best, z, y = rough, rough.z, rough.y
    for _ in range(steps):
        if clock.expired:
            break
        try:
            z, y, residual = _solve_face(program, rows, hessian, active, on_side, z, y)
        except RuntimeError:
            break
        slack = program.b - rows @ z
        answer = program.judge(z, slack, y, is_vertex=True)
        if answer.error <= EXACT:
            return answer
        best = answer if answer.error < best.error else best
        revised = np.where(signed, np.where(active, y >= -1e-14, slack < -1e-14), active)
        sides = np.where(on_side, y[cones.heads] >= -1e-14, ~at_tip & (cones.spectrum(slack)[0] < -1e-14))
        if ((revised == active).all() and (sides == on_side).all()) or not np.isfinite(answer.error):
            break
        if (
            residual > 1e-6
        ):  # the face has no KKT point, so z and y ran far off and are no place to go on from
            z, y = rough.z, rough.y
        active, on_side = revised, sides
    return best


def _solve_face(
    program: Program, rows: Matrix, hessian: Matrix, active: Array, on_side: Array, z: Array, y: Array
) -> tuple[Array, Array, float]:
    """Newton's method on the face's KKT equations, for as long as it halves their residual."""
    cones, n, flat = program.second_order, len(z), rows[active]
    chosen = on_side[cones.owner]
    side_rows, signs, heads = cones.rows[chosen], cones.signs[chosen], cones.heads[on_side]
    owner, curved = (np.cumsum(on_side) - 1)[cones.owner[chosen]], rows[side_rows]
    members = sp.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (len(heads), len(owner)))
    multipliers, last = np.concatenate([y[active], y[heads]]), np.inf
    face, bent, solve = flat, hessian, None
    for _ in range(25):
        slack, y = program.b - rows @ z, np.zeros(len(active))
        normals, heights = signs * slack[side_rows] / slack[heads][owner], multipliers[flat.shape[0] :][owner]
        y[active], y[side_rows] = multipliers[: flat.shape[0]], heights * normals
        off_side = np.bincount(owner, normals * slack[side_rows], len(heads)) / 2
        residual = np.concatenate([-program.q - hessian @ z - rows.T @ y, slack[active], off_side])
        if not 1e-16 < (size := np.abs(residual).max()) < 0.5 * last:
            break
        if len(heads) and (solve is None or size > 1e-7):
            face = stack_rows([flat, members @ scale_rows(normals, curved)], n)
            bent, solve = hessian - curved.T @ scale_rows(signs * heights / slack[heads][owner], curved), None
        solve = solve or _factorized(bent, face)
        correction, last = solve(residual), size
        z, multipliers = z + correction[:n], multipliers + correction[n:]
        if len(heads):  # each is held as the dual's head, which scales with the slack's
            multipliers[flat.shape[0] :] *= (program.b[heads] - rows[heads] @ z) / slack[heads]
    return z, y, size


def _factorized(hessian: Matrix, face: Matrix) -> Callable[[Array], Array]:
    if sp.issparse(face):
        shift = sp.diags_array(np.repeat([SPARSE_SHIFT, -SPARSE_SHIFT], face.shape[::-1]))
        upper = sp.hstack([sp.triu(hessian, format="csc"), face.T], format="csc")
        upper.resize(shift.shape)
        return qdldl.Solver(sp.csc_matrix(upper + shift), upper=True).solve
    system = np.diag(np.repeat([SHIFT, -SHIFT], face.shape[::-1]))
    n = len(hessian)
    system[:n, :n] += hessian
    system[n:, :n], system[:n, n:] = face, face.T
    factors, pivots, singular = la.lapack.dgetrf(system)
    if singular:
        raise RuntimeError("singular KKT system")
    return lambda right: la.lapack.dgetrs(factors, pivots, right)[0]
