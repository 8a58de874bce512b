"""APGMO, iterate by iterate against Tanabe, Fukuda and Yamashita's subproblem solved by plain CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

import mocvx

CURVATURES = np.array([[1.0, 20.0, 90.0, 4.0], [600.0, 10.0, 20.0, 300.0]])
CENTRES = np.array([[1.0, -1.0, 0.5, 0.0], [0.0, 1.0, -0.5, 1.0]])
PENALTIES = np.array([0.2, 1.0])
START = np.array([-2.0, -2.0, 3.0, 2.0])


def constraints(x):
    return [cp.sum(x) == 1, x >= -2, x[0] + x[3] <= 0.8]


def problem():
    x = cp.Variable(4)
    parts = zip(CURVATURES, CENTRES, PENALTIES, strict=True)
    return mocvx.Problem([a @ (x - c) ** 2 / 2 + p * cp.norm1(x) for a, c, p in parts], constraints(x))


def f(x):
    return (CURVATURES * (x - CENTRES) ** 2).sum(axis=1) / 2


def next_iterate(x, y, alpha):
    z = cp.Variable(4)
    changes = CURVATURES * (y - CENTRES) @ (z - y) + PENALTIES * (cp.norm1(z) - np.abs(x).sum()) + f(y) - f(x)
    cost = cp.max(changes / alpha) + cp.sum_squares(z - y) / 2
    cp.Problem(cp.Minimize(cost), constraints(z)).solve(cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    return z.value


@pytest.mark.parametrize("route", ["dual", "osqp"])
def test_with_one_constant_it_is_their_method(route):
    method = mocvx.methods.APGMO(alpha_min=600, alpha_max=600)
    history = problem().solve(START, method=method, subproblem=route, normalize=False, history=True).history
    x, y, t = START, START, 1.0
    for k in range(1, 12):
        x, before = next_iterate(x, y, 600), x
        t, last = np.sqrt(t**2 + 1 / 4) + 1 / 2, t
        y = x + (last - 1) / t * (x - before)
        np.testing.assert_allclose(history.x[k], x, atol=1e-6)


def test_each_step_solves_the_scaled_subproblem_and_restarts_keep_it_monotone():
    history = problem().solve(START, method="apgmo", normalize=False, history=True).history
    assert (history.momentum[2:] == 0).any() and history.momentum.max() > 0.5
    assert (np.diff(history.objectives, axis=0) <= 1e-12).all()
    for k in range(1, min(len(history) - 1, 15)):
        x = history.x[k]
        y = x + history.momentum[k] * (x - history.x[k - 1])
        np.testing.assert_allclose(history.x[k + 1], next_iterate(x, y, history.alpha[k]), atol=1e-5)


def test_it_takes_far_fewer_steps_than_without_momentum():
    x, ramp = cp.Variable(30), np.geomspace(1, 1e3, 30)
    goals = mocvx.Problem([ramp @ (x - 1) ** 2, ramp @ (x - np.cos(ramp)) ** 2])
    with_momentum, without = (
        goals.solve(np.full(30, 9), method=m, normalize=False) for m in ("apgmo", "pgmo_l")
    )
    assert with_momentum.converged and with_momentum.iterations < without.iterations / 5


def test_momentum_that_leaves_the_domain_is_dropped():
    x = cp.Variable(2)
    goals = [np.array([1, 30]) @ x - 1e-3 * cp.sum(cp.log(x)), cp.sum_squares(x + 1)]
    solution = mocvx.Problem(goals).solve([50, 20], method="apgmo", history=True)
    assert solution.status == "optimal" and solution.history.x.min() > 0
    assert (np.diff(solution.history.objectives, axis=0) <= 1e-12).all()
