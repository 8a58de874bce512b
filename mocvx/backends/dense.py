"""Many small dense quadratic programs at once, by Mehrotra's interior-point method.

    minimize  ½ zᵀPz + qᵀz   subject to  Gz ≤ h,  lower ≤ z ≤ upper

A library takes one program a call, and on such small ones the call costs more than the solve. Each must be
feasible, have finite bounds, and be scaled so that z is of order 1.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import EPS, Array, dots
from mocvx.backends.checked import Checked
from mocvx.backends.program import Program
from mocvx.batch import Batch
from mocvx.clock import Clock

MOST_STEPS = 40
TO_THE_EDGE = 0.999  # of the longest step that keeps the slacks and the multipliers positive
FINEST = 1e-12  # of the duality gap; rounding stops the method soon after
ENOUGH = 1e-7  # of the least value: far from a solution, a direction need not be exact
HOPELESS = 1e-4  # of that: a gap this small leaves only residuals that more steps will not mend
# An answer goes to a library if its error is above both this share of its value and this much.
TOO_ROUGH = 0.1
GOOD = 1e-8
NEAR_ZERO = 1e-3  # how far from a solution a coordinate is taken to be, beyond its own size


@dataclass
class Programs(Batch):
    P: Array
    q: Array
    G: Array
    h: Array
    lower: Array
    upper: Array

    def as_conic(self, row: int) -> Program:
        identity = np.eye(self.q.shape[1])
        matrix = sp.csc_array(np.vstack([self.G[row], -identity, identity]))
        right = np.concatenate([self.h[row], -self.lower[row], self.upper[row]])
        return Program(sp.csc_array(self.P[row]), self.q[row], matrix, right, (("nonneg", len(right), None),))

    def rows(self, z: Array) -> Array:
        """The left sides of all the inequalities, the bounds last."""
        return np.concatenate([dots(self.G, z[:, None]), -z, z], axis=1)

    def adjoint(self, y: Array) -> Array:
        count, size = self.G.shape[1:]
        return (y[:, None, :count] @ self.G)[:, 0] - y[:, count : count + size] + y[:, count + size :]

    def newton_matrix(self, ratios: Array) -> Array:
        count, size = self.G.shape[1:]
        matrix = self.P + (self.G.mT * ratios[:, None, :count]) @ self.G
        diagonal = np.einsum("kii->ki", matrix)
        diagonal += ratios[:, count : count + size] + ratios[:, count + size :] + 4 * EPS * diagonal
        return matrix


@dataclass
class Answers(Batch):
    z: Array
    y: Array  # a multiplier for each row, each lower bound and each upper bound
    error: Array  # the duality gap, with what the residuals could add to it


def solve(programs: Programs, clock: Clock) -> Answers:
    """A degenerate program can cost the method too many digits, and then goes to a library."""
    answers = _best_iterates(programs)
    values = dots(answers.z, programs.q + dots(programs.P, answers.z[:, None]) / 2)
    for row in np.flatnonzero(~(answers.error <= np.maximum(TOO_ROUGH * np.abs(values), GOOD))).tolist():
        answer = Checked("clarabel", clock).solve(programs.as_conic(row))
        if answer.error < answers.error[row]:
            answers.put(row, Answers(answer.z, answer.y, np.array(answer.error)))
    return answers


def _best_iterates(programs: Programs) -> Answers:
    right = np.concatenate([programs.h, -programs.lower, programs.upper], axis=1)
    z = np.zeros(programs.q.shape)
    slack = np.maximum(right, 1.0)
    y = np.maximum(np.abs(programs.q).max(axis=1, keepdims=True), 1.0) / slack
    best = Answers(z.copy(), y.copy(), np.full(len(z), np.inf))
    going = np.arange(len(z))
    for _ in range(MOST_STEPS):
        curved = dots(programs.P, z[:, None])
        dual = curved + programs.q + programs.adjoint(y)
        primal = programs.rows(z) + slack - right
        gap = dots(slack, y)
        error = gap + dots(np.abs(dual), np.abs(z) + NEAR_ZERO) + dots(np.abs(primal), y)
        better = error < best.error[going]
        best.put(going[better], Answers(z[better], y[better], error[better]))

        goal = np.maximum(ENOUGH * np.abs(dots(z, programs.q + curved / 2)), FINEST)
        on = (error > goal) & (gap > FINEST * HOPELESS)
        if not on.any():
            break
        if not on.all():
            programs, going = programs.take(on), going[on]
            z, y, slack, right, dual, primal = z[on], y[on], slack[on], right[on], dual[on], primal[on]
        z, slack, y = _step(programs, z, slack, y, dual, primal)
    return best


def _step(
    programs: Programs, z: Array, slack: Array, y: Array, dual: Array, primal: Array
) -> tuple[Array, Array, Array]:
    ratios = y / slack
    matrix = programs.newton_matrix(ratios)

    def newton(centring: Array | float) -> tuple[Array, Array, Array]:
        pull = ratios * primal - y + centring / slack
        dz = _solved(matrix, -dual - programs.adjoint(pull))
        moved = programs.rows(dz)
        return dz, -primal - moved, pull + ratios * moved

    def longest(ds: Array, dy: Array) -> Array:
        return 1 / np.maximum(np.maximum(-ds / slack, -dy / y).max(axis=1, keepdims=True), TO_THE_EDGE)

    _, ds, dy = newton(0.0)
    size = np.minimum(longest(ds, dy), 1.0)
    mean = (slack * y).mean(axis=1, keepdims=True)
    predicted = ((slack + size * ds) * (y + size * dy)).mean(axis=1, keepdims=True)
    dz, ds, dy = newton(mean * (predicted / mean) ** 3 - size * ds * dy)
    size = TO_THE_EDGE * longest(ds, dy)
    return z + size * dz, slack + size * ds, y + size * dy


def _solved(matrices: Array, rights: Array) -> Array:
    """NaN for a singular one, which ends that program at its best iterate."""
    with suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrices, rights[:, :, None])[:, :, 0]
    if len(matrices) == 1:
        return np.full(rights.shape, np.nan)
    return np.vstack([_solved(matrices[[row]], rights[[row]]) for row in range(len(matrices))])
