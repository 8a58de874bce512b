"""Each method's own rule for α and for its momentum, worked out afresh from the iterates.

The theorems hold for many other choices of α, so they alone cannot tell a method from a faulty one. Nothing
here shares code with the methods.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import EPS, Array, dots, norms
from mocvx.theory.comparison import Comparison, between
from mocvx.theory.oracles import Unavailable
from mocvx.theory.run import Run

AGREEMENT = 1e-9  # of α, between two ways of working it out


def constant(run: Run) -> Comparison:
    method, count = run.method, run.alpha.shape[1]
    if method.name == "pgmo_mu":
        values = run.constants["strong_convexity"]
    elif method.name == "pgmo_l":
        values = run.constants["lipschitz"]
    elif method.name == "pgmo_fixed" and method.ell is None:
        values = np.full(count, run.constants["lipschitz"].max() or 1.0)
    else:
        values = np.full(count, method.ell or 1.0)
    expected = np.where(values > 0, values, getattr(method, "alpha_min", 0.0))
    return _equal(run.k, run.alpha, np.tile(expected, (len(run.k), 1)), 0.0)


def barzilai_borwein(run: Run) -> Comparison:
    """From k = 1, as with all the secant rules, since α⁰ comes from a point that is not recorded."""
    secants, errors = _secants(run)
    return _equal(run.k + 1, run.all_alpha[1:], _clipped(run, secants), errors)


def adaptive(run: Run) -> Comparison:
    """The last iterate's α is never grown, so it has the power 0."""
    secants, errors = _secants(run)
    return _grown(run, _clipped(run, secants), errors)


def accelerated(run: Run) -> Comparison:
    secants, errors = _secants(run)
    is_fresh = (ages(run)[1:] == 0)[:, None]
    bases = np.where(is_fresh, _clipped(run, secants), run.all_alpha[:-1])
    return _grown(run, bases, errors * is_fresh)


def in_a_metric(run: Run) -> Comparison:
    """B is not recorded. But all the objectives share it, so the best known αᵢ tells ⟨s, s⟩/⟨s, Bs⟩."""
    secants, errors = _secants(run)
    alpha, method = run.all_alpha[1:], run.method
    is_free = (alpha > method.alpha_min) & (alpha < method.alpha_max) & (secants > 0)
    shares = np.where(is_free, errors / secants, np.inf)
    best = np.arange(len(alpha)), shares.argmin(axis=1)
    factors = (alpha[best] / secants[best])[:, None]
    errors = factors * (errors + secants * shares[best][:, None])
    errors[best] = np.inf  # that one agrees by construction
    if not np.isfinite(errors).any():
        raise Unavailable("it takes two objectives, and an alpha inside [alpha_min, alpha_max]")
    expected = np.where(np.isfinite(errors), _clipped(run, factors * secants), alpha)
    return _equal(run.k + 1, alpha, expected, np.where(np.isfinite(errors), errors, np.inf))


def momentum(run: Run) -> Comparison:
    t = nesterov(len(run.x) + 1)
    age = ages(run)
    expected = np.where(age > 0, (t[age - 1] - 1) / t[age], 0.0)
    remark = f"restarts: {np.count_nonzero(age[1:] == 0)}"
    sides = np.tile(run.momentum[:, None], 2), np.tile(expected[:, None], 2)
    return Comparison(np.arange(len(age)), *sides, AGREEMENT, 1.0, is_floor=[[True, False]], remark=remark)


def nesterov(count: int) -> Array:
    """t₁ = 1, t₂, …"""
    t = np.ones(count)
    for j in range(1, count):
        t[j] = (1 + np.sqrt(1 + 4 * t[j - 1] ** 2)) / 2
    return t


def ages(run: Run) -> Array:
    """For each iterate, the steps since a restart. The first two steps after one have no momentum."""
    age = np.zeros(len(run.x), int)
    for k in range(1, len(age)):
        restarts = age[k - 1] >= 1 and run.momentum[k] == 0
        age[k] = 0 if restarts else age[k - 1] + 1
    return age


def _secants(run: Run) -> tuple[Array, Array]:
    """The paper's three cases for each step and objective, and how far rounding can move them."""
    s = np.diff(run.x, axis=0)
    y = np.diff(run.gradients, axis=0)
    moves = run.moves[:, None]
    along = dots(y, s[:, None]) / moves**2
    across = norms(y) / moves
    steepest = np.fmax(run.constants["lipschitz"], across.max(axis=0, initial=0.0))
    errors = 64 * EPS * (run.slopes + steepest * run.length[:, None]) / moves * (across > 0)
    # The rule jumps where ⟨s, y⟩ changes sign.
    errors = np.where(np.abs(along) <= errors, errors + across, errors)
    return np.where(along < 0, across, along), errors


def _clipped(run: Run, curvatures: Array) -> Array:
    return np.clip(curvatures, run.method.alpha_min, run.method.alpha_max)


def _grown(run: Run, bases: Array, errors: Array) -> Comparison:
    """α is its base times a power of τ."""
    alpha, tau = run.all_alpha[1:], run.method.tau
    growth = tau ** np.maximum(np.round(np.log(alpha / bases) / np.log(tau)), 0)
    return _equal(run.k + 1, alpha, growth * bases, growth * errors)


def _equal(k: Array, alpha: Array, expected: Array, errors: Array | float) -> Comparison:
    allowance = errors + AGREEMENT * expected
    return between(k, alpha, expected, expected, allowance, np.arange(alpha.shape[1]))
