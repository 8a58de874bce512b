"""The subproblem with the convex terms and constraints in conic form, by one solver call for each run."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, widened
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
        answer = backend.solve(_program(frame, programs.as_conic(run), x[run], lengths[run], units[run]))
        if answer.claim is Claim.SOLVED:
            answers.z[run] = answer.z[:columns]
            answers.y[run], on_frame = np.split(answer.y, [rows + 2 * columns])
            answers.error[run] = answer.error
            multipliers[run] = frame.multipliers(on_frame / length)
    return answers, multipliers


def _program(frame: Frame, own: Program, x: Array, lengths: Array, units: Array) -> Program:
    """The run's own program, with the frame's auxiliaries as more columns and its rows below."""
    model, columns, length = frame.model, len(own.q), lengths.max()
    auxiliaries = frame.width - model.size
    width = columns + auxiliaries
    places = np.append(np.arange(model.size), columns + np.arange(auxiliaries))
    stretch = np.append(lengths, np.full(auxiliaries, length))
    to_frame = sp.csr_array((stretch, (np.arange(frame.width), places)), shape=(frame.width, width))

    objectives = sp.eye_array(len(own.b), model.count)
    rows = widened(own.A, width) + objectives @ sp.csr_array(frame.costs / units[:, None]) @ to_frame
    right = own.b + objectives @ ((model.g(x[None])[0] - frame.level(x)) / units)
    return Program(
        sp.csc_array(sp.block_diag([own.P, sp.csr_array((auxiliaries, auxiliaries))])),
        np.append(own.q, np.zeros(auxiliaries)),
        sp.csc_array(sp.vstack([rows, frame.matrix @ to_frame / length])),
        np.append(right, frame.right_side(x) / length),
        own.cones + frame.cones,
    )
