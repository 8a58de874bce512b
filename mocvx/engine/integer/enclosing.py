"""Bounds on single columns from a program's convex relaxation, where its rows alone imply none."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.backends.checked import ACCEPTED_ERROR, Checked
from mocvx.backends.integer.program import IntegerProgram
from mocvx.backends.program import Claim, Program
from mocvx.clock import Clock
from mocvx.engine.integer.conditioning import WIDE, spans, stacked
from mocvx.model.affine import Affine
from mocvx.model.integer.implied import Box

MOST_SOLVES = 400


def enclosed(program: IntegerProgram, columns: Array, clock: Clock) -> Box:
    """The program's box, with nearer bounds for these columns where the relaxation has some."""
    lower, upper = program.lower[columns], program.upper[columns]
    box = Box(program.lower.copy(), program.upper.copy())
    is_far_below, is_far_above = lower < -WIDE, upper > WIDE
    if is_far_below.sum() + is_far_above.sum() > MOST_SOLVES:
        is_floored = is_far_above & ~is_far_below
        directions = [(columns[is_floored], 1.0)]  # one solve caps their sum
    else:
        directions = [(columns[[i]], 1.0) for i in np.flatnonzero(is_far_above)]
        directions += [(columns[[i]], -1.0) for i in np.flatnonzero(is_far_below)]

    matrix, right, cones = _relaxation(program)
    size = len(program.cost)
    backend = Checked("clarabel", clock)
    for chosen, sign in directions:
        cost = np.zeros(size)
        cost[chosen] = -sign
        answer = backend.solve(
            Program(sp.csc_array((size, size)), cost, matrix, right, cones), ACCEPTED_ERROR
        )
        if answer.claim is not Claim.SOLVED:
            continue
        farthest = -float(cost @ answer.z)
        farthest += 1 + abs(farthest)  # far beyond the solver's error
        if sign < 0:
            box.lower[chosen] = -farthest
        else:
            box.upper[chosen] = farthest - (
                np.minimum(box.lower[chosen], 0).sum() if len(chosen) > 1 else 0.0
            )
    return box.meet(Box(program.lower, program.upper))


def _relaxation(program: IntegerProgram) -> tuple[sp.csc_array, Array, tuple]:
    """As right − matrix @ v in the cones. Wide rows and far bounds are left out, as they would wreck it."""
    is_kept = spans(program.rows, program.is_integer) <= WIDE
    identity = sp.eye_array(len(program.cost), format="csr")
    bounds = stacked(Affine(identity, -program.upper), Affine(-identity, program.lower))
    equations = program.rows.taken(is_kept & program.equal)
    inequalities = stacked(program.rows.taken(is_kept & ~program.equal), bounds)
    inequalities = inequalities.taken(inequalities.offset >= -(WIDE**2))

    # r² ≤ t is ‖(t − 1, 2r)‖ ≤ t + 1.
    count = len(program.above_squares)
    above = identity[program.above_squares]
    doubled = program.squared.weighted(np.full(count, 2.0))
    squares = stacked(Affine(above, np.ones(count)), Affine(above, -np.ones(count)), doubled)
    curved = stacked(squares.taken(np.arange(3 * count).reshape(3, count).T.ravel()), program.conic)

    linear = stacked(equations, inequalities)
    cones = [("zero", len(equations.offset), None), ("nonneg", len(inequalities.offset), None)]
    cones += [*[("soc", 3, None)] * count, *program.cones]
    matrix = sp.vstack([linear.matrix, -curved.matrix], format="csc")
    return matrix, np.append(-linear.offset, curved.offset), tuple(cone for cone in cones if cone[1])
