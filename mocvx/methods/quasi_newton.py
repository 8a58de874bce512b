"""An estimate of a Hessian from gradients alone, which stays positive definite where the function is not."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import TINY, Array, Matrix
from mocvx.methods.barzilai_borwein import secant_curvature

MOST_COORDINATES = 300  # a larger dense estimate costs each subproblem more than it saves in steps
LEAST_CURVATURE = 0.2  # Powell's: one update leaves at least this share of the curvature along its step


def updated(estimate: Matrix | None, s: Array, y: Array) -> Matrix:
    """After a step s that changed the gradient by y: the BFGS update with Powell's damping.

    The first estimate is the secant curvature times the identity, and in a large model so is every one.
    """
    curvature = secant_curvature(s[None], y[None, None])[0, 0]
    if estimate is None or len(s) > MOST_COORDINATES or not estimate.any():
        return curvature * (np.eye(len(s)) if len(s) <= MOST_COORDINATES else sp.eye_array(len(s)))
    if s @ y < 0:  # α takes this curvature's size, and damping alone would drive the estimate to 0 against it
        y = curvature * s
    expected = estimate @ s
    along = s @ expected
    if not along > TINY:
        return estimate
    if s @ y < LEAST_CURVATURE * along:
        share = (1 - LEAST_CURVATURE) * along / (along - s @ y)
        y = share * y + (1 - share) * expected
    return estimate - np.outer(expected, expected / along) + np.outer(y, y / (s @ y))
