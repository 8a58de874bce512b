import pickle
from importlib.util import find_spec

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from random_models import random_case
from reference import Case, long_only, market, two_wells

import mocvx

ROUTES = ["dual", "osqp", "clarabel", *(["ecos"] if find_spec("ecos") else [])]


@pytest.mark.parametrize("seed", range(30, 46))
def test_no_objective_gets_worse_and_the_result_is_efficient(seed):
    case = random_case(seed, objectives=2 + seed % 2)[0]
    problem = case.problem
    (start,) = problem.solve_many(1, seed=seed, max_iter=0, normalize=False)
    solution, scale = problem.solve(start), np.abs(start.objectives) + 1e-4
    assert (case.signs * (solution.objectives - start.objectives) <= 1e-9 * scale).all()
    case.assert_feasible(solution)
    case.assert_minimizes_its_weights(solution, scale)


@pytest.mark.skipif(not find_spec("ecos"), reason="ECOS has no wheels for this Python")
def test_ecos_as_a_second_opinion():
    x = cp.Variable(4)
    objectives = [cp.Minimize(cp.log_sum_exp(2 * x) + cp.norm(x - 1)), cp.Maximize(cp.sum(cp.entr(x)) + x[0])]
    case = Case(objectives, [cp.sum(x) <= 2])
    for route in ("clarabel", "ecos"):
        solution = case.problem.solve(np.array([0.1, 0.2, 0.8, 0.9]), subproblem=route)
        case.assert_minimizes_its_weights(solution, np.ones(2), solver=cp.ECOS)


def test_units_change_nothing():
    mean, covariance = market(12)
    start = np.random.default_rng(0).dirichlet(np.ones(12))
    fractions = long_only(mean, covariance).problem.solve(start)
    dollars = long_only(1e-6 * mean, 1e7 * covariance, budget=1e5).problem.solve(1e5 * start)
    np.testing.assert_allclose(dollars["w"] / 1e5, fractions["w"], atol=1e-7)
    assert dollars.iterations == fractions.iterations


def test_a_weakly_efficient_start_is_improved():
    solution = long_only([0.02, 0.1, 0.1], np.diag([0.01, 0.04, 0.04])).problem.solve([0, 1, 0])
    np.testing.assert_allclose(solution["w"], [0, 0.5, 0.5], atol=1e-7)


def test_a_slow_descent_is_not_called_optimal_early():
    rng, x = np.random.default_rng(0), cp.Variable(15)
    design = np.geomspace(1e-4, 1, 15)[:, None] * np.linalg.qr(rng.standard_normal((15, 15)))[0]
    solution = mocvx.Problem([cp.sum_squares(design @ x - 1)]).solve()
    assert solution.status == "optimal" and solution.objectives[0] <= 1e-7


@pytest.mark.parametrize("route", ROUTES)
def test_multipliers_match_cvxpy(route):
    x, y = cp.Variable((2, 2)), cp.Variable(3)
    rows = [x >= 0.1, 2 * cp.sum(x) + y[0] == 3, 5 * y[1] <= -1, cp.abs(y[2]) <= 0.25, x[0] + y[:2] <= 0.9]
    rows += [cp.norm1(y) <= 0.6]
    targets = np.array([[2.0, -1.0], [0.5, 1.0]])
    first = cp.sum_squares(x - targets) + cp.sum_squares(y - 2) + 4 * cp.sum(x)
    case = Case([cp.Minimize(first), cp.Maximize(3 * y[2] - cp.sum_squares(x) - cp.sum_squares(y))], rows)
    problem = case.problem
    for solution in (problem.solve(subproblem=route, tol=1e-9), problem.front(5)[2]):
        case.minimize(solution.weights)
        for row in rows:
            np.testing.assert_allclose(solution.dual(row), row.dual_value, atol=2e-5)


def test_multipliers_of_cones():
    x, matrix = cp.Variable(2), cp.Variable((2, 2), symmetric=True)
    rows = [cp.quad_form(x, np.diag([1.0, 3.0])) <= 0.5, matrix >> 0.2 * np.eye(2), cp.SOC(x[0], x[1:] - 0.7)]
    fit = cp.sum_squares(matrix - np.array([[1, 2], [2, -1]]))
    case = Case([cp.Minimize(fit + cp.sum_squares(x - c)) for c in ([2, 0], [3, -1])], rows)
    solution = case.problem.solve()
    case.minimize(solution.weights)
    for row in rows[:2]:
        np.testing.assert_allclose(solution.dual(row), row.dual_value, atol=1e-3)
    for ours, theirs in zip(solution.dual(rows[2]), rows[2].dual_value, strict=True):
        np.testing.assert_allclose(np.ravel(ours), np.ravel(theirs), atol=1e-3)


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"nonneg": True, "bounds": [-1, 1.5]}, [[1, 1.5], [0, 0]]),
        ({"nonpos": True}, [[0, 0], [-2, -3]]),
        ({"symmetric": True}, [[1, 0], [0, -3]]),
        ({"diag": True}, [[1, 0], [0, -3]]),
        ({"PSD": True}, [[1, 0], [0, 0]]),
        ({"NSD": True}, [[0, 0], [0, -3]]),
        ({"sparsity": ([0, 1], [1, 1])}, [[0, 2], [0, -3]]),
    ],
)
def test_attributes(attributes, expected):
    x = cp.Variable((2, 2), **attributes)
    solution = mocvx.Problem([cp.sum_squares(x - np.array([[1, 2], [-2, -3]]))]).solve()
    assert solution.status == "optimal"
    np.testing.assert_allclose(solution[x], expected, atol=1e-6)


def test_starts_in_every_form():
    x, y = cp.Variable(2, name="x"), cp.Variable(name="y")
    problem = mocvx.Problem([cp.sum_squares(x) + y**2, cp.sum_squares(x - 1) + (y - 1) ** 2], [y <= 5])
    first = problem.solve({x: [0.25, 0.25], "y": 0.25})
    assert (first.iterations, y.value) == (0, 0.25)
    assert problem.solve(first)["y"] == 0.25
    x.value = np.array([9.0, 9.0])
    assert not problem.solve()[x].any()
    assert problem.solve({x: [0, 0], y: 8}, max_iter=0)[y] == 5


def test_parameters_are_read_at_each_solve():
    x, centre, weight = cp.Variable(2, bounds=[None, cap := cp.Parameter()]), cp.Parameter(2), cp.Parameter()
    problem = mocvx.Problem([cp.sum_squares(x - centre) + weight * cp.norm1(x)])
    for centre.value, weight.value, cap.value, expected in [
        (np.array([3.0, 0.2]), 1.0, 9.0, [2.5, 0]),
        (np.array([3.0, -2.0]), 2.0, 1.5, [1.5, -1]),
    ]:
        np.testing.assert_allclose(problem.solve()[x], expected, atol=1e-9)
    centre.value[1] = 0.0
    np.testing.assert_allclose(problem.solve()[x], [1.5, 0], atol=1e-9)


def test_indicator_is_a_constraint():
    x = cp.Variable()
    fenced = (x - 3) ** 2 + cp.transforms.indicator([x <= 1])
    assert mocvx.Problem([fenced, (x + 1) ** 2]).front(4)[x].max() == 1


def test_sparse_data_stays_sparse():
    """Dense, this design would take 80 GB."""
    n, beta = 100_000, cp.Variable(100_000)
    design = sp.eye_array(n, format="csr") + 0.1 * sp.eye_array(n, k=1)
    target = np.zeros(n)
    target[0] = 3.0
    solution = mocvx.Problem([cp.sum_squares(design @ beta - target) + 2 * cp.norm1(beta)]).solve()
    assert solution[beta][0] == pytest.approx(2, abs=1e-5) and np.count_nonzero(solution[beta]) == 1


@pytest.mark.filterwarnings("ignore:.*too many subexpressions")
def test_a_sum_made_in_a_loop():
    rng, x, total = np.random.default_rng(0), cp.Variable(), 0
    for value in (data := rng.standard_normal(5000)):
        total = total + cp.square(x - value)
    assert mocvx.Problem([total]).solve()[x] == pytest.approx(data.mean())


def test_a_function_of_the_users_own():
    x = cp.Variable(2)
    bowl = mocvx.smooth(lambda v: np.sum((v - [3, 0.2]) ** 2), lambda v: 2 * (v - [3, 0.2]), convex=True)
    problem = mocvx.Problem([bowl(x) + cp.norm1(x), cp.sum_squares(x)])
    front = problem.front(6)
    assert front.status == "optimal" and front.gap < 0.05
    np.testing.assert_allclose(front[x][[0, -1]], [[2.5, 0], [0, 0]], atol=1e-6)
    with pytest.raises(mocvx.ModelError, match="gradient"):
        mocvx.Problem([mocvx.smooth(lambda v: v @ v, lambda v: v)(x - 1)]).solve()


@pytest.mark.parametrize("route", ROUTES)
def test_infeasible_names_the_conflict(route):
    x = cp.Variable(3, name="x")
    rows = [x[0] >= -9, cp.sum(x) == 1, x <= 0.3]
    problem = mocvx.Problem(two_wells(x, (0, 0, 0), (1, 1, 1)), rows)
    x.value = np.ones(3)
    for result in (problem.solve(subproblem=route), problem.front(subproblem=route), *problem.solve_many(2)):
        assert result.status == "infeasible"
        assert [f"constraint {i}" in result.message for i in range(3)] == [False, True, True]
        with pytest.raises(ValueError, match="cannot hold together"):
            result[x]
    assert x.value is None


@pytest.mark.parametrize("normalize", [True, False])
def test_unbounded(normalize):
    x = cp.Variable(2)
    solution = mocvx.Problem([x[0] + x[1] ** 2, 2 * x[0]]).solve(normalize=normalize)
    assert solution.status == "unbounded" and solution.iterations < 100


def test_divergence_is_not_unboundedness():
    x, method = cp.Variable(2), mocvx.methods.PGMOL(lipschitz=[0.01, 0.01])
    solution = mocvx.Problem(two_wells(x, (1, 0), (-1, 0))).solve([6, 1], method=method, normalize=False)
    assert solution.status == "stalled" and "diverged" in solution.message


def test_ctrl_c_keeps_the_last_iterate():
    def interrupt(view):
        if view.iteration == 3:
            raise KeyboardInterrupt

    problem = long_only(*market(20)).problem
    stopped = problem.solve(callback=interrupt)
    assert (stopped.status, stopped.message) == ("time_limit", "Interrupted.")
    np.testing.assert_array_equal(stopped["w"], problem.solve(max_iter=3)["w"])


def test_silent_repeatable_and_harmless(capfd, recwarn):
    mean, covariance = market(6)
    case, kept = long_only(mean, covariance), covariance.copy()
    text, problem = [str(part) for part in case.objectives + case.constraints], case.problem
    first = pickle.loads(pickle.dumps(problem.solve_many(3, seed=4, subproblem="osqp")))
    for one, other in zip(first, problem.solve_many(3, seed=4, subproblem="osqp"), strict=True):
        np.testing.assert_array_equal(one["w"], other["w"])
        assert not one["w"].flags.writeable
    assert (covariance == kept).all() and text == [str(part) for part in case.objectives + case.constraints]
    assert capfd.readouterr() == ("", "") and not recwarn.list


def test_verbose(capsys):
    problem = long_only(*market(6)).problem
    problem.solve(verbose=True)
    assert "Solve: directly" in capsys.readouterr().out
    problem.solve(verbose=True, method="bbpgmo")
    assert "|d|" in capsys.readouterr().out
    problem.front(10, verbose=True)
    printed = capsys.readouterr()
    assert "dual route" in printed.out and "10/10" in printed.err


@pytest.mark.parametrize("route", ["auto", "clarabel"])
def test_a_time_limit_loses_no_feasible_start(route):
    x = cp.Variable(2)
    problem = mocvx.Problem([cp.norm(x), cp.abs(x[0] - x[1])], [cp.norm_inf(x - 2) <= 1.5, cp.sum(x) >= 3])
    kept, lost = problem.solve_many([[2, 3], [-9, 0]], time_limit=0, subproblem=route)
    assert kept.status == lost.status == "time_limit"
    np.testing.assert_array_equal(kept[x], [2, 3])
    assert problem.solve([2, 3]).status == "optimal"


def test_ctrl_c_before_the_first_step_loses_no_feasible_start(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    x = cp.Variable(2)
    problem = mocvx.Problem([cp.norm(np.array([[1, 2], [0, 1]]) @ x), cp.sum(x)], [cp.sum(x) >= 1])
    for _ in range(2):  # while the model is placed, and then once it has been
        with monkeypatch.context() as patch:
            patch.setattr("clarabel.DefaultSolver", interrupt)
            solution = problem.solve([2, 3])
        assert (solution.status, solution.message) == ("time_limit", "Interrupted.")
        np.testing.assert_array_equal(solution[x], [2, 3])
        assert problem.solve([2, 3]).status == "optimal"


@pytest.mark.parametrize("seed", range(2))
def test_a_start_that_already_minimizes_an_ill_conditioned_objective(seed):
    """Every straight line is as smooth as the origin, and the regression line fits best among them."""
    times = np.arange(400)
    seen = 7 + np.cumsum(np.random.default_rng(seed).normal(0, 0.012, len(times)))
    trend = cp.Variable(len(times))
    found = mocvx.Problem([cp.sum_squares(trend - seen), cp.sum_squares(cp.diff(trend, 2))]).solve()
    line = np.polyval(np.polyfit(times, seen, 1), times)
    assert found.status == "optimal" and found.objectives[1] <= 1e-9
    assert found.objectives[0] == pytest.approx(np.sum((line - seen) ** 2), rel=0.05)
