"""Against scikit-learn's lasso paths

mocvx gives 100 points, timed from `Problem(...)` on. `lars_path` gives every turning point. `lasso_path`
gives 100 penalties down to 1e-4 of the largest, at a tolerance of 1e-7; it is run only on tall, uncorrelated
features, since elsewhere it is by far the slower. Off is the most by which the rival's misfit differs from
mocvx's exact front at the same ℓ1 norm, as a share of its range.
"""

import warnings

import cvxpy as cp
import numpy as np
from measuring import best_of, print_head, print_row, rounded, small
from scipy.interpolate import make_interp_spline

import mocvx

SHAPES = ((1000, 200, 0.8), (5000, 1000, 0.0), (200, 5000, 0.0))  # rows, features and their correlation


def regression(rows, columns, correlation):
    rng = np.random.default_rng(0)
    own, common = rng.standard_normal((rows, columns)), rng.standard_normal((rows, 1))
    features = np.asfortranarray(np.sqrt(1 - correlation) * own + np.sqrt(correlation) * common)
    return features, features[:, :20] @ rng.standard_normal(20) + rng.standard_normal(rows)


def compare(rows, columns, correlation):
    """Print a row for each rival, and give how far each is off."""
    from sklearn.linear_model import lars_path, lasso_path

    features, target = regression(rows, columns, correlation)
    x = cp.Variable(columns)
    objectives = [cp.norm1(x), cp.sum_squares(features @ x - target)]
    ours, _ = best_of(lambda: mocvx.Problem(objectives).front(100))
    exact = mocvx.Problem(objectives).front(gap=0)
    path = make_interp_spline(exact.objectives[:, 0], exact[x], k=1)

    rivals = {"lars_path": lambda: lars_path(features, target, method="lasso", max_iter=10_000)[2]}
    if rows > columns and not correlation:
        rivals["lasso_path"] = lambda: lasso_path(features, target, eps=1e-4, tol=1e-7)[1]
    errors = []
    for name, rival in rivals.items():
        seconds, fits = best_of(rival)
        same_norm = path(np.abs(fits).sum(axis=0)).T
        misfits = [np.sum((features @ each - target[:, None]) ** 2, axis=0) for each in (fits, same_norm)]
        errors.append(np.abs(misfits[0] - misfits[1]).max() / np.ptp(exact.objectives[:, 1]))
        cells = rounded(ours), name, rounded(seconds), rounded(seconds / ours), small(errors[-1])
        print_row(f"{rows:,} × {columns:,}", *cells)
    return errors


def run(quick):
    print_head("Rows × features", "mocvx, s", "Rival", "Rival, s", "Rival ÷ mocvx", "Off")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [compare(*shape) for shape in (((60, 25, 0.0),) if quick else SHAPES)]
    except ModuleNotFoundError:
        print("\nnot installed: sklearn")
        return []
