import cvxpy as cp
import numpy as np
import pytest
from reference import market

import mocvx

MEAN, COVARIANCE = market(10)


def portfolio(long_only=True):
    w = cp.Variable(10, name="w")
    objectives = {
        "return": cp.Maximize(MEAN @ w),
        "variance": cp.Minimize(cp.quad_form(w, COVARIANCE)),
        "turnover": cp.Minimize(cp.norm1(w - 0.1)),
    }
    constraints = [cp.sum(w) == 1, *([w >= 0] if long_only else [])]
    return mocvx.Problem(objectives, constraints), objectives, constraints


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("variance", {"return": 0.11}),
        ("return", {"variance": 0.02}),
        ("turnover", {"return": 0.1, "variance": 0.018}),
        ("variance", {"return": -5.0}),
        ("variance", {}),
    ],
)
def test_matches_cvxpy(name, limits):
    problem, objectives, constraints = portfolio()
    solution = problem.optimize(name, limits)
    for other, limit in limits.items():
        expression = objectives[other].expr
        constraints.append(expression >= limit if other == "return" else expression <= limit)
        assert constraints[-1].violation() <= 1e-11
    best = cp.Problem(objectives[name], constraints).solve(solver=cp.CLARABEL)
    assert solution.status == "optimal"
    assert solution.objectives[problem.names.index(name)] == pytest.approx(best, abs=1e-7)


def test_works_where_the_front_has_no_end():
    """With shorting the return is unbounded, and the answer is the two-fund formula."""
    rows = np.array([np.ones(10), MEAN])
    funds = np.linalg.solve(COVARIANCE, rows.T)
    problem = portfolio(long_only=False)[0]
    solution = problem.optimize("variance", {"return": 0.4})
    np.testing.assert_allclose(solution["w"], funds @ np.linalg.solve(rows @ funds, [1, 0.4]), atol=1e-10)
    assert problem.optimize("return").status == "unbounded"


def test_a_limit_at_the_very_end_of_the_front():
    problem = portfolio()[0]
    least = problem.optimize("variance")
    at_the_end = problem.optimize("return", {"variance": least.objectives[1]})
    assert at_the_end.status == "optimal"
    np.testing.assert_allclose(at_the_end["w"], least["w"], atol=1e-4)


def test_ties_are_broken():
    x = cp.Variable(2, bounds=[0, 1])
    problem = mocvx.Problem({"first": x[0], "second": cp.square(x[1] - 0.3) - x[0]})
    np.testing.assert_allclose(problem.optimize("first", {"second": 1.0})[x], [0, 0.3], atol=1e-7)


def test_impossible_limits_say_what_is_possible():
    problem = portfolio()[0]
    alone = problem.optimize("variance", {"return": 0.5})
    assert alone.status == "infeasible" and f"{MEAN.max():.6g}" in alone.message
    together = problem.optimize("variance", {"return": 0.99 * MEAN.max(), "turnover": 0.1})
    assert together.status == "infeasible" and "Each can be met alone" in together.message


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match="'return', 'variance', 'turnover'"):
        portfolio()[0].optimize("variance", {"gain": 1})


@pytest.mark.parametrize(
    ("first", "culprit"), [(lambda x: x[0], "'a' can"), (lambda x: x[0] ** 2, "another")]
)
def test_unbounded(first, culprit):
    x = cp.Variable(2)
    solution = mocvx.Problem({"a": first(x), "b": x[1]}).optimize("a", {"b": 2})
    assert solution.status == "unbounded" and culprit in solution.message


@pytest.mark.parametrize("limit", [1e6, 1e12, np.inf])
def test_a_very_slack_limit_changes_nothing(limit):
    assert portfolio()[0].optimize("return", {"variance": limit}).objectives[0] == pytest.approx(MEAN.max())


@pytest.mark.parametrize("unit", [1e-7, 1e4])
def test_units_change_nothing(unit):
    rng, z = np.random.default_rng(0), cp.Variable(4)
    design, target = rng.standard_normal((15, 4)), 3 * rng.standard_normal(15)

    def best(x):
        problem = mocvx.Problem({"fit": cp.sum(cp.huber(design @ x - target)), "size": cp.sum_squares(x)})
        return problem.optimize("fit", {"size": 0.1}).objectives

    np.testing.assert_allclose(best(z / unit), best(z), rtol=1e-7)


def test_a_failed_solve_is_not_mistaken_for_a_limit_at_the_edge(monkeypatch):
    monkeypatch.setattr("clarabel.DefaultSolver", None)
    assert (
        portfolio()[0].optimize("return", {"variance": 0.02}, subproblem="clarabel").status == "solver_error"
    )
