"""Models as a CVXPY user writes them. Each returns (objectives, constraints).

The first objective is the one that a loop holds to a limit, so it is the piecewise linear one if either is.
"""

import os
from pathlib import Path
from typing import NamedTuple

import cvxpy as cp
import numpy as np

ORLIB = {"Hang Seng": 1, "DAX": 2, "Nikkei": 5}
NO_DATA = "skipped: MOCVX_DATA does not name a folder with OR-Library's files in orlib/"


class Market(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    published: np.ndarray | None = None  # the long-only frontier, as rows of mean and variance
    exposures: np.ndarray | None = None  # covariance = exposures @ exposures.T + diag(specific)
    specific: np.ndarray | None = None


def orlib_market(name):
    """The instance of Chang, Meade, Beasley and Sharaiha (2000), or None if its files are not at hand."""
    root = os.environ.get("MOCVX_DATA")
    if not root or not (path := Path(root, "orlib", f"port{ORLIB[name]}.txt")).exists():
        return None
    head, *lines = [line for line in path.read_text().splitlines() if line.strip()]
    mean, deviation = np.loadtxt(lines[: int(head)], unpack=True)
    covariance = np.diag(deviation**2)
    for first, second, correlation in np.loadtxt(lines[int(head) :]):
        i, j = int(first) - 1, int(second) - 1
        covariance[i, j] = covariance[j, i] = correlation * deviation[i] * deviation[j]
    return Market(mean, covariance, np.loadtxt(path.with_name(f"portef{ORLIB[name]}.txt")))


def synthetic_market(assets):
    """Ten factors, the first of which moves every asset the same way."""
    rng = np.random.default_rng(0)
    exposures = 0.05 * rng.standard_normal((assets, 10)) + 0.15 * np.eye(10)[0]
    mean, specific = 0.08 + 0.04 * rng.standard_normal(assets), rng.uniform(0.1, 0.35, assets) ** 2
    return Market(mean, exposures @ exposures.T + np.diag(specific), None, exposures, specific)


def mean_variance(market, by_factors=False):
    w = cp.Variable(market.covariance.shape[0])
    if by_factors:
        own = cp.multiply(np.sqrt(market.specific), w)
        variance = cp.sum_squares(market.exposures.T @ w) + cp.sum_squares(own)
    else:
        variance = cp.quad_form(w, cp.psd_wrap(market.covariance))
    return [cp.Maximize(market.mean @ w), cp.Minimize(variance)], [w >= 0, cp.sum(w) == 1]


def sector_limits(market, sectors=6):
    objectives, constraints = mean_variance(market)
    (w,) = objectives[0].variables()
    held = np.eye(sectors)[:, np.arange(w.size) % sectors] @ w
    return objectives, [*constraints, w <= 0.15, held >= 0.08, held <= 0.3]


def mean_cvar(scenarios, assets):
    market, w = synthetic_market(assets), cp.Variable(assets)
    draws = np.random.default_rng(1).multivariate_normal(market.mean, market.covariance, scenarios)
    returns = np.maximum(draws, -0.9)
    objectives = [cp.Maximize(returns.mean(axis=0) @ w), cp.Minimize(cp.cvar(-returns @ w, 0.95))]
    return objectives, [w >= 0, cp.sum(w) == 1]


def lasso(rows, columns):
    (design, response), beta, intercept = _sample(rows, columns, seed=0), cp.Variable(columns), cp.Variable()
    misfit = cp.sum_squares(design @ beta + intercept - (response + 2))
    return [cp.Minimize(cp.norm1(beta)), cp.Minimize(misfit)], []


def two_group_logistic(rows, columns):
    """One sparse classifier for two groups, whose losses are in units a hundred times apart."""
    beta = cp.Variable(columns)

    def loss(seed):
        design, response = _sample(rows, columns, seed)
        margins = cp.multiply(np.sign(response), design @ beta)
        return cp.mean(cp.logistic(-margins)) + 0.01 * cp.norm1(beta)

    return [cp.Minimize(loss(seed=0)), cp.Minimize(100 * loss(seed=1))], []


def _sample(rows, columns, seed):
    """A noisy linear response to the first eight columns."""
    rng = np.random.default_rng(seed)
    design, effects = rng.standard_normal((rows, columns)), rng.standard_normal(columns)
    return design, design[:, :8] @ effects[:8] + 0.3 * rng.standard_normal(rows)
