"""A feasible point that really fits the landmarks, where the projection of the best fit does not.

An ill-conditioned fit lies far out along directions that its residuals hardly see. Projecting it moves it
in directions that they do see, to values beside which any answer would look accurate.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import TINY, Array, norms, widened
from mocvx.backends.clarabel import ClarabelWorkspace
from mocvx.backends.program import Claim, Program
from mocvx.engine.projection import Projector
from mocvx.model.landmarks import Compromise

HARMLESS = 100.0  # a misfit this many times the least gives a unit ten times too long, which costs little
STEADY_FALL = 0.8  # of the misfit: after a projected gradient step that leaves more, it is near its least
POOR = 4.0  # a misfit that another point cuts by this factor is worth a quadratic program
SMALL_MODEL = 200
MOST_ROUNDS = 8
GLANCE = 1e-3  # a tolerance that shows whether a far better fit exists
FINE = 1e-9
PROXIMITY = 1e-8  # keeps the answer from drifting along directions that nothing sees


def is_poor_fit(compromise: Compromise, projector: Projector, target: Array, anchor: Array) -> bool:
    """Whether a far better feasible fit is easy to find. ``anchor`` is the projection of ``target``."""
    first = compromise.misfit(anchor)
    least_possible = compromise.misfit(target) + compromise.least_curvature * norms(anchor - target) ** 2
    if first <= HARMLESS * least_possible:
        return False
    if not projector.is_cheap or len(anchor) <= SMALL_MODEL:  # a few projections would cost as much
        fit = _by_quadratic_program(compromise, projector, anchor, GLANCE)
        return POOR * compromise.misfit(fit) <= first
    if target.any() and POOR * compromise.misfit(projector.project(0 * target[None])[0]) <= first:
        return True
    x, misfit = anchor, first
    while POOR * misfit > first:
        x = projector.project(compromise.cauchy_point(x)[None])[0]
        before, misfit = misfit, compromise.misfit(x)
        if not misfit < STEADY_FALL * before:
            return False
    return True


def refitted(compromise: Compromise, projector: Projector, x: Array) -> Array:
    """The best feasible fit, in rounds, since one program resolves only so many digits."""
    for _ in range(MOST_ROUNDS):
        nearer = _by_quadratic_program(compromise, projector, x, FINE)
        nearer = projector.project_roughly(nearer[None])[0]
        gain = compromise.misfit(x) / (compromise.misfit(nearer) + TINY)
        x = nearer if gain > 1 else x
        if not gain > HARMLESS:
            break
    return x


def _by_quadratic_program(compromise: Compromise, projector: Projector, x: Array, tolerance: float) -> Array:
    """Over the frame's columns and the residuals, in units of the present misfit."""
    frame, rows = projector.frame, compromise.rows
    size = np.sqrt(compromise.misfit(x) / len(rows.offset)) + TINY
    steepness = np.sqrt(rows.column_squares.sum() / len(rows.offset))
    length = size / steepness
    count = len(rows.offset)
    definitions = [widened(rows.matrix / steepness, frame.width), -sp.eye_array(count)]
    program = Program(
        P=sp.diags_array(np.repeat([PROXIMITY, 1.0], [frame.width, count]), format="csc"),
        q=np.zeros(frame.width + count),
        A=sp.block_array([[frame.matrix, None], definitions], format="csc"),
        b=np.concatenate([frame.right_side(x) / length, -rows(x[None])[0] / size]),
        cones=(*frame.cones, ("zero", count, None)),
    )
    answer = ClarabelWorkspace(refines=False).solve(program, tolerance, projector.clock.remaining)
    if answer.claim is not Claim.SOLVED:
        return x
    return np.asarray(x + length * answer.z[: len(x)])
