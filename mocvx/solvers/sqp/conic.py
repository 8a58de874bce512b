"""The subproblem with the convex terms and constraints in conic form, by one solver call for each run."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.backends.checked import Checked
from mocvx.backends.dense import Answers, Programs
from mocvx.backends.program import Claim, Program
from mocvx.clock import Clock
from mocvx.model.frame import Frame
from mocvx.model.model import Model


def solve_with_cones(
    model: Model, programs: Programs, x: Array, lengths: Array, units: Array, clock: Clock
) -> tuple[Answers, Array]:
    """The answers, and the multipliers of the region's rows and cones.

    A column of the step is a move of its length in x, and objective i's row is Fᵢ over its unit.
    """
    count, rows, columns = programs.G.shape
    answers = Answers(
        np.zeros((count, columns)), np.zeros((count, rows + 2 * columns)), np.full(count, np.inf)
    )
    frame, backend = Frame(model, np.ones(model.count, bool), with_f=False), Checked("clarabel", clock)
    multipliers = np.zeros((count, model.region.convex_multiplier_size))
    for run in range(count):
        length = float(lengths[run].max())
        answer = backend.solve(_program(frame, programs.take(run), x[run], lengths[run], units[run]))
        if answer.claim is Claim.SOLVED:
            answers.z[run] = answer.z[:columns]
            answers.y[run], on_frame = np.split(answer.y, [rows + 2 * columns])
            answers.error[run] = answer.error
            multipliers[run] = frame.multipliers(on_frame / length)
    return answers, multipliers


def _program(frame: Frame, own: Programs, x: Array, lengths: Array, units: Array) -> Program:
    model, columns, length = frame.model, len(own.q), lengths.max()
    auxiliaries = frame.width - model.size
    width = columns + auxiliaries
    places = np.append(np.arange(model.size), columns + np.arange(auxiliaries))
    stretch = np.append(lengths, np.full(auxiliaries, length))
    to_frame = sp.csr_array((stretch, (np.arange(frame.width), places)), shape=(frame.width, width))

    rows = np.hstack([own.G, np.zeros((len(own.h), auxiliaries))])
    rows[: model.count] += (frame.costs / units[:, None]) @ to_frame
    right = own.h.copy()
    right[: model.count] += (model.g(x[None])[0] - frame.level(x)) / units
    bounds = sp.eye_array(columns, width)
    matrix = sp.vstack([sp.csr_array(rows), -bounds, bounds, frame.matrix @ to_frame / length], format="csc")
    curvature = sp.block_diag([own.P, sp.csr_array((auxiliaries, auxiliaries))], format="csc")
    return Program(
        sp.csc_array(curvature),
        np.append(own.q, np.zeros(auxiliaries)),
        sp.csc_array(matrix),
        np.concatenate([right, -own.lower, own.upper, frame.right_side(x) / length]),
        (("nonneg", len(right) + 2 * columns, None), *frame.cones),
    )
