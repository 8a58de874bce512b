"""``front(spacing="log")``, against the closed forms of ridge regression."""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest

import mocvx

SINGULAR_VALUES = np.logspace(0, -5, 12)
NOISE = 1e-3 * np.array([1, -1] * 6)
DATA = SINGULAR_VALUES**1.5 + NOISE
LEFT_OVER = 1e-7  # of the misfit, which no coefficient explains


def ridge(left_over=LEFT_OVER):
    x = cp.Variable(12, name="x")
    misfit = cp.sum_squares(cp.multiply(SINGULAR_VALUES, x) - DATA) + left_over
    return mocvx.Problem({"misfit": misfit, "size": cp.sum_squares(x)})


def true_curve(left_over=LEFT_OVER):
    x = SINGULAR_VALUES * DATA / (SINGULAR_VALUES**2 + np.logspace(-16, 8, 20_000)[:, None])
    return np.column_stack([((SINGULAR_VALUES * x - DATA) ** 2).sum(axis=1) + left_over, (x**2).sum(axis=1)])


@pytest.fixture(scope="module")
def front():
    return ridge().front(40, spacing="log")


def test_the_ends_are_exact(front):
    ends = [[LEFT_OVER, ((DATA / SINGULAR_VALUES) ** 2).sum()], [DATA @ DATA + LEFT_OVER, 0]]
    assert front.status == "optimal" and len(front) == 40
    np.testing.assert_allclose(front.objectives[[0, -1]], ends, rtol=1e-3, atol=1e-12)


def test_the_points_are_even_in_logarithms(front):
    places = np.log(front.objectives[:-4])
    steps = np.linalg.norm(np.diff(places / np.ptp(places, axis=0), axis=0), axis=1)
    assert steps.max() < 2 * steps.min()
    assert front.objectives[-2, 0] > 0.98 * front.objectives[-1, 0]  # the misfit has stopped changing


@pytest.mark.parametrize("left_over", [LEFT_OVER, 0.0])
def test_each_point_is_accurate_beside_its_own_values(left_over):
    places = np.log(ridge(left_over).front(25, spacing="log").objectives[1:-1])
    distances = np.abs(places[:, None] - np.log(true_curve(left_over))).max(axis=2).min(axis=1)
    assert distances.max() < 3e-3  # the spacing of the true curve's samples


def test_the_knee_is_the_corner_of_the_l_curve(front):
    misfit, size = front.knee().objectives
    assert 0.1 < misfit / (NOISE @ NOISE) < 30
    assert size < 3 * SINGULAR_VALUES.sum()


def test_a_saved_front_keeps_its_axes_and_its_knee(front, tmp_path):
    front.save(tmp_path / "front.json")
    loaded = mocvx.Front.load(tmp_path / "front.json")
    ax = loaded.plot(plt.Figure().subplots())
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "symlog")
    assert loaded.plot_composition("x", plt.Figure().subplots()).get_xscale() == "log"
    np.testing.assert_array_equal(loaded.knee().objectives, front.knee().objectives)


def test_limits_and_a_gap_go_with_it():
    front = ridge().front(20, gap=1e-3, spacing="log", limits={"misfit": 1e-2, "size": 100})
    assert front.status == "optimal" and front.gap <= 1e-3
    assert front.objectives.max(axis=0) == pytest.approx([1e-2, 100], rel=1e-5)


def test_three_objectives_leave_no_decade_out():
    x = cp.Variable(12)
    losses = [
        cp.sum_squares(cp.multiply(SINGULAR_VALUES, x) - DATA) + LEFT_OVER,
        cp.sum_squares(x),
        cp.norm1(x),
    ]
    front = mocvx.Problem(losses).front(60, spacing="log")
    assert front.status == "optimal" and len(front) == 60
    assert np.histogram(front.objectives[:, 0], np.logspace(-7, 0, 8))[0].min() >= 1


def test_integers_and_nonconvex_models_take_it():
    count, t = cp.Variable(integer=True, bounds=[1, 1000]), cp.Variable(bounds=[0, 3])
    whole = mocvx.Problem([count, cp.inv_pos(count)]).front(12, spacing="log")
    curved = mocvx.Problem([cp.exp(2.3 * t), cp.exp(-cp.square(t))]).front(12, spacing="log")
    for front in (whole, curved):
        assert np.histogram(front.objectives[:, 0], [0.99, 10, 100, 1001])[0].min() >= 2


def test_an_objective_that_changes_sign_is_refused():
    x = cp.Variable(bounds=[-1, 2])
    with pytest.raises(mocvx.ModelError, match="'profit' goes from"):
        mocvx.Problem({"profit": cp.Maximize(x), "risk": cp.exp(x)}).front(spacing="log")


def test_an_unknown_spacing_is_refused():
    with pytest.raises(ValueError, match="even, log"):
        ridge().front(spacing="ln")


@pytest.mark.parametrize("idle", [lambda y: cp.Constant(0), lambda y: cp.sum(y) - 1])
def test_an_objective_that_is_0_on_the_whole_front(idle):
    y = cp.Variable(2)
    goals = [cp.square(y[0]), cp.square(y[0] - 1), idle(y)]
    front = mocvx.Problem(goals, [cp.sum(y) == 1]).front(5, spacing="log")
    assert front.status == "optimal" and len(front) == 5
    np.testing.assert_allclose(np.sqrt(front.objectives[:, :2]).sum(axis=1), 1, atol=1e-4)


def test_a_tiny_weight_on_a_huge_objective_gives_no_bound_on_the_other():
    x, data = cp.Variable(3), np.array([1e6, -2e6, 3e6])
    problem = mocvx.Problem([1e-12 * cp.sum(cp.huber(x - data, 1e5)), 1e6 * cp.sum_squares(x)])
    front = problem.front(8, spacing="log")
    assert front.status == "optimal" and len(front) == 8
    np.testing.assert_allclose(front.objectives[0], [0, 1e6 * data @ data], rtol=1e-3, atol=1e-9)
