"""Fronts whose ends are lost in rounding, only approached, or unbounded."""

import cvxpy as cp
import numpy as np
import pytest

import mocvx


def deconvolution(seed, penalty=np.eye, n=30):
    """The problem, and the values of the minimizer of misfit + weight * penalty, by least squares."""
    t, x, rough = np.linspace(0, 1, n), cp.Variable(n), penalty(n)
    kernel = np.exp(-0.5 * ((t[:, None] - t) / 0.15) ** 2) / 3
    seen = kernel @ np.sin(3 * t) + np.random.default_rng(seed).normal(0, 0.01, n)

    def tikhonov(weight):
        stacked = np.vstack([kernel, np.sqrt(weight) * rough])
        best = np.linalg.lstsq(stacked, np.r_[seen, np.zeros(len(rough))], rcond=None)[0]
        return np.array([((kernel @ best - seen) ** 2).sum(), ((rough @ best) ** 2).sum()])

    goals = {"misfit": cp.sum_squares(kernel @ x - seen), "penalty": cp.sum_squares(rough @ x)}
    return mocvx.Problem(goals), tikhonov


def differences(n):
    return np.diff(np.eye(n), axis=0)


@pytest.mark.parametrize(
    ("seed", "spacing", "penalty"), [(0, "even", np.eye), (1, "log", np.eye), (2, "log", differences)]
)
def test_an_ill_posed_fit_has_its_l_curve(seed, spacing, penalty):
    problem, tikhonov = deconvolution(seed, penalty)
    front = problem.front(16, spacing=spacing)
    assert front.status == "optimal" and len(front) == 16
    assert "Rounding hides the best value of 'misfit'" in front.message and "limits=" in front.message
    assert front.objectives[0, 1] > 100 * tikhonov(1e-3)[1]  # far up the leg
    assert front.objectives[-1, 0] == pytest.approx(tikhonov(1e10)[0], rel=1e-3)
    for point in front[:-1]:
        best = tikhonov(point.weights[1] / point.weights[0])
        assert point.weights @ point.objectives == pytest.approx(point.weights @ best, rel=1e-4)
    left_out = front.objectives[0, 0] - tikhonov(1e-20)[0]
    assert 0 < left_out <= front.gap * np.ptp(front.objectives[:, 0])


def test_a_limit_gives_an_ill_posed_fit_an_end():
    problem, tikhonov = deconvolution(3, differences)
    end = tikhonov(1e-6)
    front = problem.front(8, limits={"penalty": end[1]})
    assert front.status == "optimal" and "limits=" not in front.message
    assert front.objectives[0] == pytest.approx(end, rel=1e-3)


def exponential(x, y):
    return [cp.exp(-x), x], [x >= 0], lambda second: np.exp(-second)


def reciprocal(x, y):
    return [50 + cp.inv_pos(x), x], [x >= 1], lambda second: 50 + 1 / second


def hyperbola(x, y):
    return [x, y], [cp.inv_pos(y) <= x, y >= 1], lambda second: 1 / second


@pytest.mark.parametrize("model", [exponential, reciprocal, hyperbola])
def test_an_end_that_is_only_approached_points_to_limits(model):
    goals, constraints, first_given = model(cp.Variable(), cp.Variable())
    problem = mocvx.Problem(goals, constraints)
    whole, part = problem.front(4), problem.front(6, limits={"f2": 5})
    assert "'f1' seems to be only approached" in whole.message and "limits=" in whole.message
    assert whole.objectives[-1, 1] == pytest.approx(part.objectives[-1, 1], abs=1e-4)
    assert part.status == "optimal" and "limits=" not in part.message
    assert part.objectives[0, 1] == pytest.approx(5, rel=1e-5)
    np.testing.assert_allclose(part.objectives[:, 0], first_given(part.objectives[:, 1]), atol=1e-5)


@pytest.mark.parametrize("power", [4, 8])
def test_a_flat_end_that_is_attained_gets_no_note(power):
    x = cp.Variable()
    front = mocvx.Problem([x**power, cp.abs(x - 1)]).front(4)
    assert front.status == "optimal" and "limits=" not in front.message


def test_an_unbounded_end_points_to_limits():
    x = cp.Variable()
    problem = mocvx.Problem([cp.Maximize(x), cp.square(x)])
    whole = problem.front(3)
    assert whole.status == "unbounded" and "limits=" in whole.message
    np.testing.assert_allclose(
        problem.front(3, limits={"f2": 4}).objectives[[0, -1]], [[2, 4], [0, 0]], atol=1e-3
    )


def test_a_far_end_leaves_the_other_its_leg():
    """Beside a penalty of 1e12, the whole way from a constant to the corner is within the tolerance."""
    x, scales = cp.Variable(3), np.array([1.0, 1.0, 1e-6])
    misfit = cp.sum_squares(cp.multiply(scales, x) - [1.0, 3.0, 1.0])
    front = mocvx.Problem([misfit, cp.sum_squares(cp.diff(x))]).front(4)
    assert front.objectives[-1, 0] == pytest.approx(3, rel=1e-3)  # at x = 2


@pytest.mark.parametrize("seed", range(4))
def test_ends_that_coincide_are_not_taken_for_remote_ones(seed):
    """Each monomial has a budget of its own, which it shares out in proportion to its powers."""
    rng = np.random.default_rng(seed)
    x, prices, powers = cp.Variable((2, 2), pos=True), rng.lognormal(size=(2, 2)), np.array([1.0, 2.0])
    goals = [cp.Maximize(row[0] * row[1] ** 2) for row in (x[0], x[1])]
    front = mocvx.Problem(goals, [prices[i] @ x[i] <= 3 for i in range(2)]).front(4)
    assert front.status == "optimal" and "limits=" not in front.message
    np.testing.assert_allclose(front.objectives, [((powers / prices) ** powers).prod(axis=1)], rtol=1e-5)
