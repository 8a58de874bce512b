"""Every route must give the direction that plain CVXPY gives for the paper's subproblem."""

from importlib.util import find_spec

import cvxpy as cp
import numpy as np
import pytest
from random_models import random_case
from reference import long_only

import mocvx
from mocvx.clock import Clock
from mocvx.subproblem.protocol import Question
from mocvx.subproblem.routes import make_route

CONIC = ["clarabel", *(["ecos"] if find_spec("ecos") else [])]


def direction(problem, route, x, jacobian, alpha):
    model = problem._family.cache.placement().plain
    chosen = make_route(model, route, Clock())
    if route == "dual":
        chosen.rescue = None  # it must stand on its own here
    answer = chosen.solve(Question(x, model.region.tangent(jacobian), alpha, np.ones(len(x))))
    assert not answer.failed.any()
    return answer


def feasible_points(problem, count):
    (variable,) = problem.variables()
    starts = problem.solve_many(count, max_iter=0, normalize=False)
    return np.array([start[variable].ravel(order="F") for start in starts])


@pytest.mark.parametrize("seed", range(16))
def test_dual_and_osqp_agree(seed):
    m, rng = 2 + seed % 4, np.random.default_rng(seed)
    problem = random_case(seed, m, simple=True)[0].problem
    x = feasible_points(problem, 4)
    jacobian = problem._family.cache.placement().plain.smooth(x)[1]
    alpha = np.abs(jacobian).max(axis=2) * 10 ** rng.uniform(-2, 1, (4, m)) + 1e-3
    fast, general = (direction(problem, route, x, jacobian, alpha) for route in ("dual", "osqp"))
    np.testing.assert_allclose(fast.d, general.d, atol=1e-8)


PENALTIES = {
    "none": (lambda y: [0, 0, 0], lambda y: []),
    "own kinks in a box": (
        lambda y: [cp.norm1(y - 0.3), cp.sum(cp.pos(2 * y + 0.4)), np.arange(6) @ cp.abs(y)],
        lambda y: [y >= -1, y <= 0.8],
    ),
    "group lasso": (
        lambda y: [cp.norm(y[:3]) + cp.norm(y[3:]), 3 * cp.norm(y[:3]) + cp.norm1(y), 0],
        lambda y: [y[:2] >= 0],
    ),
    "ball and budget": (lambda y: [0, 0, 0], lambda y: [cp.sum_squares(y - 0.1) <= 0.5, cp.sum(y) == 1]),
    "leverage and rows": (
        lambda y: [cp.norm1(y - 1 / 6), 0, 0],
        lambda y: [cp.sum(y) == 1, cp.norm1(y) <= 1.2, y[0] + y[1] <= 0.3, cp.sum(y[:3]) >= 0.2],
    ),
}


@pytest.mark.parametrize("route", ["dual", *CONIC])
@pytest.mark.parametrize("name", PENALTIES)
def test_direction_matches_cvxpy(name, route):
    penalties, constraints = PENALTIES[name]
    rng, y = np.random.default_rng(0), cp.Variable(6)
    slopes, alpha = 2 * rng.standard_normal((3, 6)) + 1, rng.uniform(0.5, 3, 3)
    objectives = [slope @ y + g for slope, g in zip(slopes, penalties(y), strict=True)]
    problem = mocvx.Problem(objectives, constraints(y))
    x = feasible_points(problem, 1)
    found = direction(problem, route, x, slopes[None], alpha[None])

    y.value = x[0]
    changes = [(f - f.value) / a for f, a in zip(objectives, alpha, strict=True)]
    value = cp.maximum(*changes) + cp.sum_squares(y - x[0]) / 2
    least = cp.Problem(cp.Minimize(value), constraints(y)).solve(solver=cp.CLARABEL)
    np.testing.assert_allclose(found.target[0], y.value, atol=2e-4)
    y.value = found.target[0]
    assert value.value <= least + 1e-7


def test_osqp_is_exact_with_a_linear_objective():
    """The row of a linear objective is a thousand times the other's, which OSQP alone gets wrong."""
    _, mean, covariance = mocvx.portfolio.paper_assets()
    problem = long_only(mean, covariance).problem
    x = np.random.default_rng(0).dirichlet(np.ones(8), 40)
    jacobian, alpha = problem._family.cache.placement().plain.smooth(x)[1], np.tile([1e-3, 0.02], (40, 1))
    fast, general = (direction(problem, route, x, jacobian, alpha) for route in ("dual", "osqp"))
    np.testing.assert_allclose(fast.d, general.d, atol=1e-10)


@pytest.mark.parametrize(
    "spell",
    [
        lambda x: [x >= 0, cp.sum(x) == 1],
        lambda x: [-x <= 0, np.ones(4) @ x - 1 == 0, x <= np.inf],
        lambda x: [*(x[i] >= 0 for i in range(4)), 2 * sum(x) == 2],
        lambda x: [cp.min(x) >= 0, cp.mean(x) == 0.25],
        lambda x: [cp.abs(x - 1) <= 1, cp.sum(x) <= 1, cp.sum(x) >= 1],
        lambda x: [cp.NonNeg(x), cp.Zero(cp.sum(x) - 1), cp.norm_inf(x) <= 5],
    ],
)
def test_the_simplex_takes_the_dual_route_however_it_is_spelled(spell):
    x = cp.Variable(4)
    solution = mocvx.Problem([cp.sum_squares(x - np.array([1, 0.5, 0, -1]))], spell(x)).solve()
    assert solution.subproblem == "dual"
    np.testing.assert_allclose(solution[x], [0.75, 0.25, 0, 0], atol=1e-9)
    assert (solution[x][2:] == 0).all()


@pytest.mark.parametrize(
    ("term", "route", "reason"),
    [(cp.tv, "dual", "couples"), (cp.norm, "osqp", "soc"), (lambda x: -cp.sum(cp.entr(x)), "osqp", "exp")],
)
def test_a_route_that_cannot_express_the_model_says_why(term, route, reason):
    x = cp.Variable(3)
    with pytest.raises(mocvx.ModelError, match=reason):
        mocvx.Problem([term(x), cp.sum_squares(x - 1)]).solve(subproblem=route)
