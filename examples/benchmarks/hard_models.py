"""Models that are hard by conditioning or by size. Each returns (objectives, constraints)."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.special import expit

import mocvx


def rotated_quadratics(condition, n=100, box=False):
    """Two quadratics with spectra from 1 to ``condition``, in unrelated bases, so no scaling helps."""
    rng, x, objectives = np.random.default_rng(0), cp.Variable(n), []
    for _ in range(2):
        basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
        matrix = (basis * np.geomspace(1, condition, n)) @ basis.T
        objectives.append(cp.Minimize(cp.quad_form(x - rng.standard_normal(n), cp.psd_wrap(matrix))))
    return objectives, [x >= -0.8, x <= 0.8] if box else []


def ill_conditioned_portfolio(condition, n=100):
    rng, w = np.random.default_rng(0), cp.Variable(n)
    basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
    covariance = (basis * np.geomspace(1 / condition, 1, n)) @ basis.T
    risk = cp.quad_form(w, cp.psd_wrap(covariance))
    return [cp.Maximize(rng.uniform(0, 0.2, n) @ w), cp.Minimize(risk)], [w >= 0, cp.sum(w) == 1]


def badly_scaled_regressions(spread, n=100):
    """Two least-squares fits whose features come in units up to ``spread`` apart."""
    rng, beta = np.random.default_rng(0), cp.Variable(n)
    units = rng.permutation(np.geomspace(spread**-0.5, spread**0.5, n))
    fits = [rng.standard_normal((3 * n, n)) * units @ beta - rng.standard_normal(3 * n) for _ in range(2)]
    return [cp.Minimize(cp.sum_squares(fit)) for fit in fits], []


def collinear_features(condition, rows, n):
    """For two groups: features whose covariance has this condition number, each row times its label."""
    rng = np.random.default_rng(0)
    mixing = np.geomspace(condition**-0.5, 1, n)[:, None] * np.linalg.qr(rng.standard_normal((n, n)))[0]
    for _ in range(2):
        latent = rng.standard_normal((rows, n))
        labels = np.sign(latent @ rng.standard_normal(n) + 6 * rng.standard_normal(rows))
        yield labels[:, None] * (latent @ mixing)


def collinear_logistic(condition, rows=400, n=30):
    beta = cp.Variable(n)
    groups = collinear_features(condition, rows, n)
    return [cp.Minimize(cp.mean(cp.logistic(-signed @ beta))) for signed in groups], []


def logistic_by_hand(condition, rows=400, n=30):
    """The same, with nothing to go on but values and gradients."""

    def loss(signed):
        return mocvx.smooth(
            lambda b: np.logaddexp(0, -signed @ b).mean(),
            lambda b: -expit(-signed @ b) @ signed / rows,
            convex=True,
        )

    beta = cp.Variable(n)
    return [cp.Minimize(loss(signed)(beta)) for signed in collinear_features(condition, rows, n)], []


def factor_portfolio(assets, factors=50):
    rng, w = np.random.default_rng(0), cp.Variable(assets)
    exposures = rng.normal(0, 0.03, (factors, assets))
    exposures[0] += 0.15
    risk = cp.sum_squares(exposures @ w) + cp.sum_squares(cp.multiply(rng.uniform(0.1, 0.35, assets), w))
    return [cp.Maximize(rng.normal(0.08, 0.04, assets) @ w), cp.Minimize(risk)], [w >= 0, cp.sum(w) == 1]


def sparse_lasso(features, rows_per_feature=0.02, entries_per_feature=10):
    """Far more features than rows, so the front runs from the empty model to an exact fit."""
    rng, beta = np.random.default_rng(0), cp.Variable(features)
    rows = int(features * rows_per_feature)
    shape = rows, features
    design = sp.random_array(
        shape, density=entries_per_feature / rows, rng=rng, data_sampler=rng.standard_normal
    )
    truth = rng.standard_normal(features) * (rng.random(features) < 0.05 * rows / features)
    target = design @ truth + 0.1 * rng.standard_normal(rows)
    return [cp.Minimize(cp.sum_squares(design.tocsr() @ beta - target)), cp.Minimize(cp.norm1(beta))], []


def capped_sparse_lasso(features):
    """The same, up to an ℓ1 norm of about half the true model's: the sparse models worth choosing."""
    objectives, _ = sparse_lasso(features)
    return objectives, [objectives[1].expr <= 4e-4 * features]


def sparse_lcmop(n, reach=50):
    """A linear and a quadratic objective under 0.4 n rows, each with five variables from one stretch."""
    rng, x, count = np.random.default_rng(0), cp.Variable(n), int(0.4 * n)
    columns = (rng.integers(n, size=(count, 1)) + rng.integers(reach or n, size=(count, 5))) % n
    entries = rng.standard_normal(5 * count), (np.repeat(np.arange(count), 5), columns.ravel())
    rows = sp.csr_array(entries, shape=(count, n))
    distance = cp.sum(cp.multiply(rng.uniform(1, 5, n), cp.square(x - rng.standard_normal(n))))
    constraints = [rows @ x <= rng.uniform(0.1, 1, count), x >= -2, x <= 2]
    return [cp.Minimize(rng.standard_normal(n) @ x), cp.Minimize(distance)], constraints
