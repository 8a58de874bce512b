"""How the merit functions change with α and ℓ, tried at a few of the run's iterates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mocvx.arrays import Array
from mocvx.theory.comparison import Comparison
from mocvx.theory.oracles import Bracket, Unavailable
from mocvx.theory.run import Run

STRETCH = 3.0  # the most by which the larger α or ℓ exceeds the smaller


def u0_in_alpha(run: Run) -> Comparison:
    u0 = run.oracles.u0
    return _sandwich(run, STRETCH, lambda x, alpha: (u0(x, _stretched(alpha)), u0(x, alpha)))


def w_in_ell(run: Run) -> Comparison:
    w = run.oracles.w
    return _sandwich(run, STRETCH, lambda x, alpha: (w(x, alpha, STRETCH), w(x, alpha, 1.0)))


def w_in_alpha(run: Run) -> Comparison:
    w = run.oracles.w
    return _sandwich(run, STRETCH**2, lambda x, alpha: (w(x, _stretched(alpha), 1.0), w(x, alpha, 1.0)))


def _stretched(alpha: Array) -> Array:
    return alpha * np.linspace(STRETCH, 1.5, len(alpha))


def _sandwich(run: Run, factor: float, pair: Callable[[Array, Array], tuple[Bracket, Bracket]]) -> Comparison:
    """small ≤ large ≤ factor · small."""
    k = run.few_steps
    brackets = np.array([[bracket[:2] for bracket in pair(run.x[row], run.alpha[row])] for row in k])
    if np.isinf(brackets).any():
        raise Unavailable("u0 is infinite, since the objectives are unbounded below")
    (small, large), width = brackets[:, :, 0].T, np.abs(np.diff(brackets)).sum(axis=(1, 2))
    allowance = factor * (width + 2 * run.weighted_error[k])
    return Comparison(k, np.c_[small, large], np.c_[large, factor * small], allowance)
