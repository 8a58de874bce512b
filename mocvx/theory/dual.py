"""The subproblem's dual ω, tried at a few of the run's iterates."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import dots, norms
from mocvx.theory.comparison import Comparison, between
from mocvx.theory.oracles import Unavailable
from mocvx.theory.run import Run

STRIDE = 1e-3  # of the way to a corner of the simplex


def extrapolated_prox(run: Run) -> Comparison:
    """Ties the iterates to the recorded momentum."""
    k = run.sampled
    y = run.x[k] + run.momentum[k, None] * (run.x[k] - run.x[np.maximum(k - 1, 0)])
    miss = norms(run.oracles.prox(y, run.alpha[k], run.multipliers[k]) - run.x[k + 1])
    # A solver's error in the value allows its square root in the point.
    return Comparison(k, miss, 0.0, np.sqrt(run.x_error[k] * run.length[k]), size=run.moves[k])


def gradient(run: Run) -> Comparison:
    """ω is convex, so its rise over a stride lies between what the gradients at the two ends predict."""
    count = run.alpha.shape[1]
    if count == 1:
        raise Unavailable("with one objective, lambda cannot move")
    k = run.few_steps
    rises, predicted = np.empty((len(k), count)), np.empty((len(k), 2, count))
    errors = np.empty(rises.shape)
    for row, step in enumerate(k):
        here = (run.multipliers[step] + 1 / count) / 2  # at the run's own λ the gradient shows nothing
        strides = STRIDE * (np.eye(count) - here)
        values, gradients = run.oracles.omega(run.x[step], run.alpha[step], np.vstack([here, here + strides]))
        rises[row] = values[1:] - values[0]
        predicted[row] = strides @ gradients[0], dots(strides, gradients[1:])
        pull = here @ (run.slopes[step] / run.alpha[step])  # the terms that cancel in ω are its square
        errors[row] = run.oracles.accuracy * (run.length[step] + pull) ** 2
    least, most = predicted.swapaxes(0, 1) / STRIDE
    return between(k, rises / STRIDE, least, most, errors / STRIDE, run.each)
