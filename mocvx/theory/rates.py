"""The rates of convergence."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.methods import ABBPGMO, BBPGMO, PGMOL, PGMOMu
from mocvx.theory import rules, steps
from mocvx.theory.comparison import Comparison
from mocvx.theory.level_set import diameter
from mocvx.theory.run import Run


def armijo_root_rate(run: Run) -> Comparison:
    floor = run.method.alpha_min if isinstance(run.method, BBPGMO) else run.alpha.min()
    return _root_rate(run, norms(run.d), run.method.sigma * steps.least_step(run, np.array(floor)) * floor)


def unit_root_rate(run: Run) -> Comparison:
    run.lipschitz()
    steps.require_descent_lemma(run)
    return _root_rate(run, run.moves, (run.method.alpha_min if _adapts(run) else ceiling(run)) / 2)


def _root_rate(run: Run, lengths: Array, price: Array | float) -> Comparison:
    """Each step lowers Fᵢ by priceᵢ · length². F(xᴷ) stands for F*, which only tightens the bound."""
    diameter(run)  # the theorems assume that there is one
    k, fall = run.k + 1, np.maximum(run.values[0] - run.values[-1], 0.0)
    bound, loose = (np.sqrt((f / price).min() / k) for f in (fall, fall + 2 * run.f_error.sum(axis=0)))
    return Comparison(k, np.minimum.accumulate(lengths), bound, loose - bound)


def armijo_convex_rate(run: Run) -> Comparison:
    """The theorem leaves c open. This is its proof's, with the least and greatest α of the run.

    The proof begins once u₀ ≤ R². Raising R² to u₀(x⁰) lets it begin at once.
    """
    run.strong_convexity()
    least, greatest, k = run.alpha.min(), run.alpha.max(), run.sampled + 1
    alpha = np.full(run.alpha.shape[1], least)
    stretch = (greatest / least) ** 2 * (1 + run.lipschitz().max() / (2 * run.method.sigma * least))
    c = 2 * max(diameter(run) ** 2, run.u0(run.k[:1], alpha)[1][0]) * stretch / steps.least_step(run, alpha)
    lower, upper = run.u0(k, alpha)
    return Comparison(k, lower, c / k, upper - lower, remark=f"c = {c:.3g}, from the proof{_sampling(run)}")


def armijo_linear_rate(run: Run) -> Comparison:
    method, mu = run.method, run.positive_strong_convexity()
    if not isinstance(method, PGMOMu):
        run.require(steps.secant_is_unclipped(run), "[mu, L] of {} lies outside [alpha_min, alpha_max]")
    ratio = (mu / run.lipschitz()).min() ** (1 if isinstance(method, PGMOMu) else 3)
    gain, k = 2 * method.gamma * method.sigma * (1 - method.sigma) * ratio, run.sampled
    (before, most), (after, _) = run.u0(k, mu), run.u0(k + 1, mu)
    allowance = most - before + 2 * (run.f_error[k] / mu).max(axis=1)
    remark = f"q = 1 - {gain:.3g}{_sampling(run)}"
    return Comparison(k, after, (1 - gain) * before, allowance, remark=remark, gain=gain)


def unit_convex_rate(run: Run) -> Comparison:
    run.strong_convexity()
    steps.require_descent_lemma(run)
    alpha, reach, k = ceiling(run), diameter(run), run.sampled + 1
    lower, upper = run.u0(k, alpha)
    return Comparison(k, lower, reach**2 / (2 * k), upper - lower, remark=f"R <= {reach:.3g}{_sampling(run)}")


def unit_linear_rate(run: Run) -> Comparison:
    mu = run.positive_strong_convexity()
    steps.require_descent_lemma(run)
    return contraction(run, run.k, (mu / ceiling(run)).min())


def contraction(run: Run, k: Array, gain: float, remark: str = "") -> Comparison:
    """‖xᵏ⁺¹ − x*‖ ≤ √(1 − gain) ‖xᵏ − x*‖. The errors enter the squares, as in the proof."""
    distances, factor = norms(run.x - run.limit), np.sqrt(max(1 - gain, 0.0))
    before, after = distances[k], distances[k + 1]
    error = 4 * run.weighted_error[k] + 2 * run.x_error[k] * (before + after)
    bound = factor * before
    rate = f"q = {factor:.4g}" if gain > 1e-3 else f"q = 1 - {gain / (1 + factor):.3g}"
    allowance = np.sqrt(bound**2 + error) - bound
    return Comparison(
        k, after, bound, allowance, before, remark=rate + remark, gain=min(gain, 1) / (1 + factor)
    )


def accelerated_rate(run: Run) -> Comparison:
    """The proof needs one α, so this is tried from each restart for as long as α stays the same."""
    run.strong_convexity()
    age = rules.ages(run)[:-1]
    first = run.k - age
    k = np.flatnonzero((run.alpha == run.alpha[first]).all(axis=1))
    gaps = (run.values[k + 1] - run.oracles.values(run.limit[None])) / run.alpha[k]
    distances = norms(run.x[first[k]] - run.limit)
    t = rules.nesterov(len(run.x))[age[k]]
    allowance = (age[k] + 1) * (2 * run.weighted_error[k] + run.x_error[k] * distances)
    remark = f"at {len(k)} of {len(run.k)} steps, up to j = {age[k].max() + 1}"
    return Comparison(k + 1, gaps.min(axis=1), distances**2 / (2 * t**2), allowance, remark=remark)


def ceiling(run: Run) -> Array:
    """What α never exceeds in a method with a step of 1: τL, L or ℓ. A linear objective keeps α_min."""
    method, lipschitz = run.method, run.lipschitz()
    if _adapts(run):
        run.require(
            (lipschitz == 0) | (method.alpha_min < method.tau * lipschitz), "alpha_min >= tau L for {}"
        )
        return np.maximum(method.tau * lipschitz, method.alpha_min)
    if isinstance(method, PGMOL):
        return np.where(lipschitz > 0, lipschitz, method.alpha_min)
    return run.alpha[0]


def _adapts(run: Run) -> bool:
    return isinstance(run.method, ABBPGMO)


def _sampling(run: Run) -> str:
    return f"; at {len(run.sampled)} of {len(run.k)} steps" if len(run.sampled) < len(run.k) else ""
