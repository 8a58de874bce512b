"""``front(limits=...)``: the part of a front that matters, in every family of model."""

import itertools
import re

import cvxpy as cp
import numpy as np
import pytest

import mocvx


def two_bowls():
    """On the front x = t(1, 1) for |t| <= 1, where the weights are in the ratio 1 + t to 1 - t."""
    x = cp.Variable(2, name="x")
    return mocvx.Problem({"a": cp.sum_squares(x - 1), "b": cp.sum_squares(x + 1)})


def short_sales(seed=0, n=6):
    rng = np.random.default_rng(seed)
    mean, factors = rng.uniform(0.02, 0.15, n), rng.normal(size=(2 * n, n)) / 20
    w = cp.Variable(n, name="w")
    return w, {"return": cp.Maximize(mean @ w), "variance": cp.sum_squares(factors @ w)}


def best(goal, constraints):
    return cp.Problem(goal, constraints).solve(solver=cp.CLARABEL)


def test_ends_and_weights_are_those_of_the_part():
    front = two_bowls().front(12, limits={"a": 4.5, "b": 4.5})
    t = front["x"][:, 0]
    assert front.status == "optimal" and len(front) == 12
    np.testing.assert_allclose(t[[0, -1]], [0.5, -0.5], atol=1e-6)
    np.testing.assert_allclose([point.weights[0] for point in front], (1 + t) / 2, atol=1e-4)
    steps = np.linalg.norm(np.diff(front.objectives, axis=0), axis=1)
    assert steps.max() < 1.3 * steps.min()


def test_the_gap_is_in_the_ranges_of_the_part():
    front = two_bowls().front(gap=1e-3, limits={"a": 2.1, "b": 2.1})
    t = np.linspace(*front["x"][[0, -1], 0], 500)
    true = np.column_stack([2 * (t - 1) ** 2, 2 * (t + 1) ** 2])
    above = np.interp(true[:, 0], *front.objectives.T) - true[:, 1]
    assert len(front) > 2 and front.gap <= 1e-3
    assert above.max() / np.ptp(true[:, 1]) <= 2.2 * front.gap  # the slope is about -1


def test_a_limit_that_cuts_nothing_changes_nothing():
    whole, same = two_bowls().front(9), two_bowls().front(9, limits={"a": 100, "b": np.inf})
    np.testing.assert_allclose(same.objectives, whole.objectives, atol=1e-4)


@pytest.mark.parametrize("gap", [None, 0])
@pytest.mark.parametrize("seed", range(3))
def test_a_limit_ends_a_front_that_has_no_end(seed, gap):
    w, goals = short_sales(seed)
    budget = [cp.sum(w) == 1]
    assert mocvx.Problem(goals, budget).front(5).status == "unbounded"
    front = mocvx.Problem(goals, budget).front(gap=gap, limits={"variance": 0.05})
    assert front.status == "optimal"
    assert front.objectives[0] == pytest.approx(
        [best(goals["return"], [*budget, goals["variance"] <= 0.05]), 0.05], rel=1e-5
    )
    assert front.objectives[-1, 1] == pytest.approx(best(cp.Minimize(goals["variance"]), budget), rel=1e-5)
    assert gap is None or len(front) == 2  # the two-fund theorem


@pytest.mark.parametrize("seed", range(3))
def test_an_exact_part_keeps_the_turning_points_within_it(seed):
    w, goals = short_sales(seed, n=12)
    problem = mocvx.Problem(goals, [cp.sum(w) == 1, w >= 0])
    whole = problem.front(gap=0).objectives
    least, most = whole[-3:-1, 0].mean(), whole[1:3, 1].mean()
    part = problem.front(gap=0, limits={"return": least, "variance": most})
    assert part.status == "optimal"
    np.testing.assert_allclose(part.objectives[1:-1], whole[2:-2], rtol=1e-6)
    assert [part.objectives[-1, 0], part.objectives[0, 1]] == pytest.approx([least, most], rel=1e-6)


@pytest.mark.parametrize("m", [3, 4])
def test_many_objectives_reach_the_best_within_the_limits(m):
    x = cp.Variable(m)
    losses = [cp.sum_squares(x - corner) for corner in np.eye(m)]
    front = mocvx.Problem(losses).front(30, limits={"f1": 0.9, "f2": 1.0})
    assert front.status == "optimal" and len(front) == 30
    assert (front.objectives[:, :2] <= np.array([0.9, 1.0]) + 1e-7).all()
    ideal = [best(cp.Minimize(loss), [losses[0] <= 0.9, losses[1] <= 1.0]) for loss in losses]
    np.testing.assert_allclose(front.objectives.min(axis=0), ideal, atol=1e-5)
    for point in front:  # the weighted sum is least at the weights themselves
        np.testing.assert_allclose(point.weights, point[x], atol=2e-3)


def test_limits_out_of_reach_name_the_best_possible():
    front = two_bowls().front(limits={"a": 0.5, "b": 1})
    assert front.status == "infeasible" and not len(front)
    closest = np.array(re.findall(r"= (\d+\.\d+)", front.message), dtype=float)
    assert np.sqrt(closest / 2).sum() == pytest.approx(2, rel=1e-4)  # it is on the front


def test_limits_that_leave_one_point():
    front = two_bowls().front(limits={"a": 2, "b": 2})
    assert front.status == "optimal"
    np.testing.assert_allclose(front.objectives, 2, atol=1e-5)


@pytest.mark.parametrize("m", [2, 3])
def test_an_integer_part_is_the_whole_set_cut(m):
    rng = np.random.default_rng(m)
    profits, sizes = rng.integers(1, 40, (m, 9)), rng.integers(1, 20, 9)
    take = cp.Variable(9, boolean=True)
    problem = mocvx.Problem([cp.Maximize(row @ take) for row in profits], [sizes @ take <= sizes.sum() // 2])
    every = np.array(list(itertools.product([0, 1], repeat=9)))
    values = every[every @ sizes <= sizes.sum() // 2] @ profits.T
    efficient = {tuple(v) for v in values if not ((values >= v).all(axis=1) & (values > v).any(axis=1)).any()}
    least = float(np.median([v[0] for v in efficient]))
    front = problem.front(gap=0, limits={"f1": least})
    assert {tuple(v) for v in front.objectives} == {v for v in efficient if v[0] >= least}
    assert problem.front(limits={"f1": 1000}).status == "infeasible"


def test_a_geometric_program_takes_limits_in_its_own_units():
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    front = mocvx.Problem({"area": x * y, "drag": 1 / x + 1 / y}).front(10, limits={"area": 16, "drag": 2})
    assert front.status == "optimal"
    np.testing.assert_allclose(front.objectives[[0, -1]], [[1, 2], [16, 0.5]], rtol=1e-5)


def test_a_complex_model_takes_limits():
    z = cp.Variable(complex=True)
    front = mocvx.Problem([cp.abs(z - 1j), cp.abs(z + 1j)]).front(5, limits={"f1": 1.5})
    np.testing.assert_allclose(front.objectives[[0, -1]], [[0, 2], [1.5, 0.5]], atol=1e-5)


def test_a_nonconvex_front_takes_limits():
    t = cp.Variable(bounds=[0, 1])
    front = mocvx.Problem([t, 1 - t**2]).front(12, limits={"f1": 0.8, "f2": 0.75})
    assert front.status == "critical"
    np.testing.assert_allclose(front.objectives[[0, -1]], [[0.5, 0.75], [0.8, 0.36]], atol=1e-5)
    for point in front:
        assert point.weights[0] / point.weights[1] == pytest.approx(2 * point[t], rel=1e-2)


@pytest.mark.parametrize("limits", [{"c": 1}, {"a": float("nan")}, {"a": "1"}])
def test_bad_limits_are_refused(limits):
    with pytest.raises((ValueError, TypeError), match=r"'[ac]'"):
        two_bowls().front(limits=limits)


@pytest.mark.parametrize(("centre", "level"), [(2, 0.1), (0.7, 2 / 3), (3, 1.7)])
def test_limits_that_meet_on_the_exact_path(centre, level):
    y, limits = cp.Variable(), {"f1": level, "f2": (level - centre) ** 2}
    front = mocvx.Problem([cp.abs(y), cp.square(y - centre)]).front(5, limits=limits)
    np.testing.assert_allclose(front.objectives, [list(limits.values())], atol=1e-6)


def test_a_failure_beside_a_large_constant_is_not_one_point():
    v, mixing = cp.Variable(2), np.array([[1, 0.9], [0.9, 1]])
    problem = mocvx.Problem([cp.sum_squares(mixing @ v - [1, 2]) + 1e7, cp.sum_squares(v - [-4, 5]) + 1e7])
    assert problem.front(5, max_iter=1, history=True, limits={"f1": 1e7 + 2}).status == "iteration_limit"
