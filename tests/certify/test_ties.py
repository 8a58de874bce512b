"""The lexicographic solve behind the ends, optimize, max_sharpe and solve."""

import cvxpy as cp
import numpy as np
import pytest
from reference import market

import mocvx
from mocvx.portfolio import Market, Portfolio


@pytest.mark.parametrize("route", ["auto", "osqp", "clarabel"])
@pytest.mark.parametrize("mean", [0.03, 1 / 7, 1e5 / 3])
def test_a_constant_return_leaves_only_the_least_variance(mean, route):
    covariance = np.diag([0.01, 0.02, 0.04])
    portfolio = Portfolio(Market(np.full(3, mean), covariance))
    problem = portfolio.problem()
    front = problem.front(5, subproblem=route)
    others = problem.optimize("return", subproblem=route), problem.solve([0, 0, 1], subproblem=route)
    assert len(front) == 1 and front.gap <= 1e-6
    for point in (front[0], *others, portfolio.max_sharpe()):
        assert point.status == "optimal"
        np.testing.assert_allclose(point[portfolio.weights], np.array([4, 2, 1]) / 7, atol=1e-4)


def test_a_constant_objective_beside_cones():
    w = cp.Variable(4)
    objectives = [cp.Maximize(0.3 * cp.sum(w)), cp.Maximize(cp.sum(cp.entr(w)))]
    problem = mocvx.Problem(objectives, [cp.sum(w) == 1])
    for point in (*problem.front(5), problem.optimize("f1"), problem.solve([0.7, 0.1, 0.1, 0.1])):
        assert point.status == "optimal"
        np.testing.assert_allclose(point[w], 0.25, atol=1e-3)


def test_a_constant_objective_among_three():
    mean, covariance = market(6)
    w = cp.Variable(6, nonneg=True)
    pair = [cp.Maximize(mean @ w), cp.Minimize(cp.quad_form(w, covariance))]
    two = mocvx.Problem(pair, [cp.sum(w) == 1]).front(2)
    three = mocvx.Problem([0.1 * cp.sum(w), *pair], [cp.sum(w) == 1]).front(gap=0.01)
    assert three.status == "optimal"
    np.testing.assert_allclose(
        np.ptp(three.objectives[:, 1:], axis=0), np.ptp(two.objectives, axis=0), rtol=1e-4
    )


@pytest.mark.parametrize("steepness", [1, 1e3, 1e6])
def test_a_tie_is_broken_without_a_trade_however_sharp_the_front(steepness):
    """The first objective is 0 only at x₀ = 0, where the second is least at x₁ = 2."""
    x = cp.Variable(2)
    second = cp.abs(steepness * x[0] - 1) + cp.square(x[1] - 2)
    best = mocvx.Problem([cp.square(x[0]), second]).optimize("f1")
    assert best.status == "optimal"
    assert best.objectives == pytest.approx([0, 1], abs=1e-4)


def test_a_tie_under_a_binding_limit():
    x = cp.Variable(3, bounds=[0, 1])
    problem = mocvx.Problem([x[0], cp.square(1 - x[0]), cp.square(x[1] - 0.3) + cp.abs(x[2] - x[0])])
    np.testing.assert_allclose(problem.optimize("f1", {"f2": 0.25})[x], [0.5, 0.3, 0.5], atol=1e-4)


def test_a_limit_with_no_room_leaves_the_objective_its_ties():
    """The limit holds only at x₀ = 1. There the first is least at x₁ = 0, and then the third at x₂ = 0.5."""
    x = cp.Variable(3, bounds=[0, 2])
    problem = mocvx.Problem([x[0] + x[1], cp.square(x[0] - 1), cp.abs(x[2] - 0.5) - x[1]])
    best = problem.optimize("f1", {"f2": 0})
    assert best.status == "optimal", best.message
    np.testing.assert_allclose(best[x], [1, 0, 0.5], atol=1e-3)


def test_a_free_gain_never_costs_the_start_anything():
    """The whole segment x₀ + x₁ = 1 is best in the sum of the first two, and the third likes one end."""
    x = cp.Variable(3, bounds=[0, 1])
    problem = mocvx.Problem([x[0], x[1], x[2] + 0.1 * x[0]], [x[0] + x[1] >= 1])
    solution = problem.solve([0.5, 0.5, 1])
    assert solution.status == "optimal"
    np.testing.assert_allclose(solution[x], [0.5, 0.5, 0], atol=1e-7)


def test_a_tie_inside_very_slack_bounds():
    x = cp.Variable(3, bounds=[-1e9, 1e9])
    front = mocvx.Problem([cp.norm(x[:2] - 1), cp.norm(x + 1)]).front(4)
    assert front.status == "optimal"
    np.testing.assert_allclose(front[x][[0, -1]], [[1, 1, -1], [-1, -1, -1]], atol=1e-3)


def test_a_point_that_is_dominated_without_limit_is_not_optimal():
    x = cp.Variable(2)
    solution = mocvx.Problem([cp.square(x[0]), x[1]]).solve([1, 0])
    assert solution.status == "stalled" and "without limit" in solution.message
