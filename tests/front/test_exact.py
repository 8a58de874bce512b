"""front(gap=0), and fronts that are sampled from the same path."""

import json
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from piecewise_models import piecewise_case
from reference import Case, assert_even, long_only, market, two_wells

import mocvx
from mocvx.solvers.path import following
from mocvx.solvers.path.path import Path


def values_at(case, x):
    (variable,) = case.variables
    variable.save_value(x)
    return case.signs * [objective.value for objective in case.objectives]


def assert_exact(case, front, segments=3):
    """By Clarabel: nothing beats a mixture of two neighbours under the normal of their chord."""
    case.assert_front(replace(front, gap=None), samples=1)  # its gap is to the curve, not to the chords
    assert front.gap == 0
    values, x = front.objectives * case.signs, front[case.variables[0]]
    ranges = np.ptp(values, axis=0)
    for i in np.unique(np.linspace(0, len(front) - 2, segments).astype(int)):
        weights = np.abs(values[i + 1] - values[i])[::-1]
        weights /= weights @ ranges
        assert weights @ values_at(case, x[i : i + 2].mean(axis=0)) - case.minimize(weights).value <= 1e-7


def lasso(rows, columns, seed=0):
    rng, x = np.random.default_rng(seed), cp.Variable(columns)
    features = rng.normal(size=(rows, columns))
    target = features[:, :3].sum(axis=1) + rng.normal(size=rows)
    return Case([cp.Minimize(cp.sum_squares(features @ x - target)), cp.Minimize(cp.norm1(x))])


def test_soft_thresholding_turns_where_each_entry_reaches_zero():
    x, target = cp.Variable(3), np.array([3.0, -2.0, 0.5])
    front = mocvx.Problem([cp.sum_squares(x - target), cp.norm1(x)]).front(gap=0)
    expected = [np.sign(target) * np.maximum(np.abs(target) - level, 0) for level in (0, 0.5, 2, 3)]
    np.testing.assert_allclose(front[x], expected, atol=1e-12)
    assert (front[x] == 0).sum() == 6
    assert front.status == "optimal" and "exact" in front.message


def test_a_linear_program_gives_its_vertices():
    x = cp.Variable(2, nonneg=True)
    rows, levels = np.array([[1.0, 3.0], [1.0, 1.0], [3.0, 1.0], [2.0, 2.0]]), [6, 4, 6, 8]
    front = mocvx.Problem([x[0], x[1]], [rows @ x >= levels]).front(gap=0)
    np.testing.assert_allclose(front.objectives, [[0, 6], [1, 3], [3, 1], [6, 0]], atol=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_random_models(seed):
    case = piecewise_case(seed)
    front = case.problem.front(gap=0)
    assert front.status == "optimal", front.message
    if len(front) > 1:
        assert_exact(case, front, segments=2)
        return
    for weights in np.eye(2):
        assert weights @ (front.objectives[0] * case.signs) <= case.minimize(weights).value + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_a_working_set_changes_nothing(monkeypatch, seed):
    case = lasso(15, 60, seed) if seed % 2 else long_only(*market(60, seed))
    whole = case.problem.front(gap=0)
    monkeypatch.setattr(following, "ALL_WATCHED", 0)
    monkeypatch.setattr(following, "FEWEST_WATCHED", 4)
    monkeypatch.setattr(following, "CHECKED_CORNERS", 100)
    in_stretches = case.problem.front(gap=0)
    assert in_stretches.gap == 0
    np.testing.assert_allclose(in_stretches.objectives, whole.objectives, rtol=1e-8, atol=1e-12)


def test_twin_assets_and_tied_returns():
    mean, covariance = market(6)
    mean[1] = mean[4] = mean.max()
    twice = [0, 1, 2, 3, 4, 5, 1, 3]
    case = long_only(mean[twice], covariance[np.ix_(twice, twice)])
    front = case.problem.front(gap=0)
    assert_exact(case, front)
    np.testing.assert_allclose(front.objectives, long_only(mean, covariance).problem.front(gap=0).objectives)


def test_a_wide_lasso_ends_at_the_exact_fit_of_least_norm():
    case = lasso(20, 1500)
    front = case.problem.front(gap=0)
    assert_exact(case, front, segments=1)
    assert front.objectives[0, 0] <= 1e-18 and np.count_nonzero(front[0][case.variables[0]]) == 20


@pytest.mark.parametrize(("origin", "unit"), [(0, 1e-6), (1e6, 1), (-1e4, 1e3)])
def test_origins_and_units_change_nothing(origin, unit):
    mean, covariance = market(7)
    x, units = cp.Variable(7), unit * np.geomspace(1, 100, 7)
    w = (x - origin) / units
    objectives = [cp.Maximize(mean @ w), cp.quad_form(w, covariance)]
    front = mocvx.Problem(objectives, [w >= 0, cp.sum(w) == 1, w <= 1e9]).front(gap=0)
    plain = long_only(mean, covariance).problem.front(gap=0)
    np.testing.assert_allclose((front[x] - origin) / units, plain["w"], atol=1e-7)


def test_samples_are_even_and_may_join_the_turning_points():
    case = long_only(*market(12))
    assert "samples of the exact path" in case.problem.explain()
    sampled, exact, both = case.problem.front(30), case.problem.front(gap=0), case.problem.front(30, gap=0)
    assert_even(sampled, 30, within=0.02)
    case.assert_front(sampled)
    assert sampled.gap > 0 and len(both) == len(exact) + 28
    assert_exact(case, both)


def test_a_path_that_is_wrong_is_never_called_exact(monkeypatch):
    real = Path._values
    monkeypatch.setattr(Path, "_values", lambda path, corners: 0.99 * real(path, corners))
    case = lasso(20, 5)
    front = case.problem.front(gap=0)
    assert front.status == "stalled" and front.gap > 0 and "could not be traced" in front.message
    case.assert_front(case.problem.front(10))


def test_models_without_a_front_keep_their_status():
    x = cp.Variable(2)
    assert mocvx.Problem([cp.sum_squares(x), x[0]]).front(gap=0).status == "unbounded"
    assert (
        mocvx.Problem([cp.sum_squares(x), x[0]], [x >= 1, cp.sum(x) <= 1]).front(gap=0).status == "infeasible"
    )
    assert len(mocvx.Problem([cp.sum_squares(x), cp.norm1(x)]).front(gap=0)) == 1
    assert lasso(20, 5).problem.front(gap=0, time_limit=0).status == "time_limit"


X = cp.Variable(3)


@pytest.mark.parametrize(
    ("objectives", "constraints", "reason"),
    [
        (two_wells(X, (0, 0, 0), (1, 2, 3)), [], "both objectives are curved"),
        ([cp.sum_squares(X), X[0], X[1]], [X >= -1], "there are 3 objectives"),
        ([cp.norm(X - 1), cp.norm1(X)], [], "not piecewise linear or piecewise quadratic"),
        ([X[0], X[1]], [cp.norm(X) <= 1], "is not piecewise linear"),
        ([X[0], X[1]], [cp.SOC(cp.Constant(1.0), X)], "SOC cone"),
    ],
)
def test_any_other_model_is_refused_with_the_reason(objectives, constraints, reason):
    with pytest.raises(mocvx.ModelError, match=f"gap=0.*{reason}"):
        mocvx.Problem(objectives, constraints).front(gap=0)


def test_the_plot_and_the_file_keep_the_true_curve(tmp_path):
    from matplotlib.figure import Figure

    x = cp.Variable(name="x")
    front = mocvx.Problem([cp.abs(x), cp.square(x - 2)]).front(gap=0)
    front.save(tmp_path / "exact.json")
    assert len(front) == 2 and json.loads((tmp_path / "exact.json").read_text())["version"] == 2
    for shown in (front, mocvx.Front.load(tmp_path / "exact.json")):
        across, up = shown.plot(Figure().subplots()).lines[0].get_data()
        assert len(across) > 100
        np.testing.assert_allclose(up, (across - 2) ** 2, atol=1e-12)
        assert shown.plot_composition("x", Figure().subplots()).collections
