"""What the paper says of each single step."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import EPS, Array, dots, norms
from mocvx.methods import ABBPGMO, APGMO, PGMO, PGMOFixed
from mocvx.methods.rule import LineSearchMethod
from mocvx.theory.comparison import Comparison, between
from mocvx.theory.oracles import Unavailable
from mocvx.theory.run import Run

PROBES = 12  # random feasible points at which the fundamental inequality is tried, beside the run's own


def update(run: Run) -> Comparison:
    """Ties the recorded directions, which some statements are about, to the iterates."""
    miss = norms(np.diff(run.x, axis=0) - run.t[:, None] * run.d)
    return Comparison(run.k, miss, 0.0, 16 * EPS * run.length, size=run.moves)


def descent_inequality(run: Run) -> Comparison:
    bound = -run.alpha * run.squares[:, None]
    return Comparison(run.k, run.decrease, bound, run.f_error, objectives=run.each)


def equal_descent(run: Run) -> Comparison:
    """The λ-average of the scaled decreases reaches their maximum only if all with λᵢ > 0 do."""
    scaled = run.decrease / run.alpha
    allowance = run.f_error / run.alpha + run.weighted_error[:, None]
    return Comparison(run.k, scaled, dots(run.multipliers, scaled), allowance, objectives=run.each)


def sufficient_decrease(run: Run) -> Comparison:
    method, squares = run.method, run.squares[:, None]
    if isinstance(method, LineSearchMethod):
        expected = run.decrease.max(axis=1, keepdims=True) if isinstance(method, PGMO) else run.decrease
        bound = method.sigma * run.t[:, None] * expected
    elif isinstance(method, APGMO):  # with momentum, a step promises only not to rise
        bound = -run.alpha / 2 * squares * (run.momentum[:-1, None] == 0)
    elif isinstance(method, ABBPGMO):
        bound = -run.alpha / 2 * squares
    else:
        bound = (run.lipschitz() / 2 - run.alpha) * squares
    return Comparison(run.k, np.diff(run.values, axis=0), bound, 2 * run.f_error, objectives=run.each)


def least_step(run: Run, alpha: Array) -> Array:
    """Backtracking stops by this t. A linear objective never causes any."""
    method, lipschitz = run.method, run.lipschitz()
    ratios = np.where(lipschitz > 0, alpha / lipschitz, np.inf).min(axis=-1)
    return np.minimum(2 * method.gamma * (1 - method.sigma) * ratios, 1.0)


def step_bound(run: Run) -> Comparison:
    least = least_step(run, run.alpha)
    return Comparison(run.k, run.t, least, 1e-9 * least, is_floor=True)


def secant_is_unclipped(run: Run) -> Array:
    """For each objective, whether [α_min, α_max] leaves α inside [μ, L]."""
    return (run.method.alpha_min <= run.lipschitz()) & (run.strong_convexity() <= run.method.alpha_max)


def secant_error(run: Run) -> Array:
    """A difference of gradients loses as many digits as the step is shorter than x."""
    rounding = 64 * EPS * (run.slopes + run.lipschitz() * run.length[:, None])
    return rounding / run.moves[:, None] + 1e-9 * run.all_alpha[1:]


def curvature_bounds(run: Run) -> Comparison:
    """From k = 1, since α⁰ comes from a point beside x⁰ that need not be feasible."""
    if not (kept := secant_is_unclipped(run)).any():
        raise Unavailable("every [mu_i, L_i] lies outside [alpha_min, alpha_max]")
    alpha, error = run.all_alpha[1:, kept], secant_error(run)[:, kept]
    mu, lipschitz = run.strong_convexity()[None, kept], run.lipschitz()[None, kept]
    remark = _left_out(run, kept, "[mu, L] lies outside [alpha_min, alpha_max]")
    return between(run.k + 1, alpha, mu, lipschitz, error, run.each[kept])._replace(remark=remark)


def growth_bound(run: Run) -> Comparison:
    ceiling = run.method.tau * run.lipschitz()
    if not (kept := run.method.alpha_min < ceiling).any():
        raise Unavailable("alpha_min is not below any tau L_i")
    error = np.vstack([1e-9 * ceiling, secant_error(run)[:-1]])
    remark = _left_out(run, kept, "alpha_min is not below tau L")
    return Comparison(
        run.k,
        run.alpha[:, kept],
        ceiling[None, kept],
        error[:, kept],
        remark=remark,
        objectives=run.each[kept],
    )


def require_descent_lemma(run: Run) -> None:
    """What the results for a step of 1 rest on. ABBPGMO tests it as it goes, and the others need α ≥ L."""
    if not isinstance(run.method, ABBPGMO):
        lipschitz = run.lipschitz()
        if isinstance(run.method, PGMOFixed) and run.alpha[0, 0] < (1 - 1e-12) * lipschitz.max():
            raise Unavailable("ell is below L_max")


def fundamental_inequality(run: Run) -> Comparison:
    require_descent_lemma(run)
    mu, weights = run.strong_convexity(), run.multipliers / run.alpha
    points = np.vstack([run.x[run.sampled], run.limit, run.oracles.random_points(PROBES)])
    before, after = (np.column_stack([norms(x - z) for z in points]) for x in (run.x[:-1], run.x[1:]))
    values = run.oracles.values(points)
    observed = dots(weights, run.values[1:])[:, None] - weights @ values.T
    bound = ((1 - weights @ mu)[:, None] * before**2 - after**2) / 2
    rounding = 64 * EPS * weights @ np.abs(values).T
    allowance = 2 * run.weighted_error[:, None] + run.x_error[:, None] * (before + after) + rounding
    remark = f"at {len(points)} points x: iterates, x* and random feasible ones"
    return Comparison(run.k, observed, bound, allowance, remark=remark)


def _left_out(run: Run, kept: Array, why: str) -> str:
    names = [repr(name) for name, keep in zip(run.oracles.names, kept, strict=True) if not keep]
    return f"leaves out {', '.join(names)}, where {why}" if names else ""
