import os
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from random_models import random_case
from reference import Case, assert_even, long_only, market, two_wells

import mocvx


@pytest.mark.parametrize("seed", range(24))
def test_random_models_agree_with_cvxpy(seed):
    """Objective scales are a million apart."""
    case, description = random_case(seed, simple=seed % 3 == 0)
    front = case.problem.front(8)
    assert len(front) > 1, description
    case.assert_front(front, samples=2)
    assert_even(front, 8)


@pytest.mark.parametrize("subproblem", ["auto", "dual", "osqp", "clarabel"])
def test_closed_form(subproblem):
    """Between two wells, √f₁ + √f₂ is their distance."""
    x = cp.Variable(3)
    front = mocvx.Problem(two_wells(x, (0, 0, 0), (1, 2, 2))).front(12, subproblem=subproblem)
    assert_even(front, 12)
    np.testing.assert_allclose(np.sqrt(front.objectives).sum(axis=1), 3, atol=1e-7)
    np.testing.assert_allclose(front[x][[0, -1]], [[0, 0, 0], [1, 2, 2]], atol=1e-8)
    np.testing.assert_allclose([point.weights[1] for point in front], front[x][:, 0], atol=1e-6)
    assert {point.subproblem for point in front} == {subproblem.replace("auto", "dual")}


@pytest.mark.skipif("MOCVX_DATA" not in os.environ, reason="MOCVX_DATA is not set")
@pytest.mark.parametrize(("instance", "subproblem"), [(1, "osqp"), (2, "dual"), (5, "auto")])
def test_or_library_frontier(instance, subproblem):
    folder = Path(os.environ["MOCVX_DATA"]) / "orlib"
    lines = (folder / f"port{instance}.txt").read_text().strip().splitlines()
    n = int(lines[0])
    mean, deviation = np.loadtxt(lines[1 : n + 1]).T
    covariance = np.outer(deviation, deviation)
    for i, j, correlation in np.loadtxt(lines[n + 1 :]):
        covariance[int(j) - 1, int(i) - 1] = covariance[int(i) - 1, int(j) - 1] * correlation
    covariance = np.tril(covariance) + np.tril(covariance, -1).T
    returns, variances = np.loadtxt(folder / f"portef{instance}.txt")[::-1].T
    found = long_only(mean, covariance).problem.front(30, subproblem=subproblem).objectives
    np.testing.assert_allclose(found[:, 1], np.interp(found[:, 0], returns, variances), rtol=2e-5)
    np.testing.assert_allclose(found[[-1, 0], 1], variances[[0, -1]], rtol=1e-6)


@pytest.mark.parametrize("subproblem", ["auto", "dual"])
def test_units_change_nothing(subproblem):
    mean, covariance = market(15)
    fractions = long_only(mean, covariance).problem.front(15, subproblem=subproblem)
    dollars = long_only(1e5 * mean, 1e-7 * covariance, budget=2e6).problem.front(15, subproblem=subproblem)
    np.testing.assert_allclose(dollars["w"] / 2e6, fractions["w"], atol=2e-5)
    assert dollars.gap == pytest.approx(fractions.gap, rel=1e-2)


def test_the_gap_is_the_true_distance_bound():
    """On a quarter circle, the worst chord's sag is known."""
    x = cp.Variable(2)
    front = mocvx.Problem([x[0], x[1]], [cp.norm(x - 1) <= 1]).front(gap=1e-3)
    angles = np.sort(np.arctan2(*(1 - front.objectives).T))
    middle, half = (angles[1:] + angles[:-1]) / 2, np.diff(angles) / 2
    true_gap = ((1 - np.cos(half)) / (np.cos(middle) + np.sin(middle))).max()
    assert true_gap <= front.gap <= min(1e-3, 2.1 * true_gap)


@pytest.mark.parametrize("subproblem", ["auto", "osqp"])
def test_linear_program(subproblem):
    x, vertices = cp.Variable(2), np.array([(0, 9), (1, 5), (3, 2), (8, 0)])
    rows = [4 * x[0] + x[1] >= 9, 3 * x[0] + 2 * x[1] >= 13, 2 * x[0] + 5 * x[1] >= 16, x >= 0]
    problem = mocvx.Problem([x[0], x[1]], rows)
    exact = problem.front(gap=1e-7, subproblem=subproblem).objectives
    assert np.abs(exact[:, None] - vertices).max(axis=2).min(axis=0).max() <= 1e-8
    filled = problem.front(25, subproblem=subproblem)
    assert_even(filled, 25)
    np.testing.assert_allclose(filled[x][:, 1], np.interp(filled[x][:, 0], *vertices.T), atol=1e-6)


@pytest.mark.parametrize("subproblem", ["auto", "dual", "osqp"])
def test_ties_at_both_ends_are_broken(subproblem):
    """Two assets share the best return, and two riskless ones differ in theirs."""
    case = long_only([0.01, 0.02, 0.1, 0.1], np.diag([0, 0, 0.01, 0.03]))
    ends = case.problem.front(6, subproblem=subproblem)["w"][[0, -1]]
    np.testing.assert_allclose(
        ends, [[0, 0, 0.75, 0.25], [0, 1, 0, 0]], atol=1e-8 if subproblem == "auto" else 1e-4
    )


def test_a_wide_lasso_ends_at_basis_pursuit():
    rng, beta = np.random.default_rng(0), cp.Variable(40)
    design, target = rng.standard_normal((10, 40)), rng.standard_normal(10)
    front = mocvx.Problem([cp.sum_squares(design @ beta - target), cp.norm1(beta)]).front(8)
    sparsest = cp.Problem(cp.Minimize(cp.norm1(beta)), [design @ beta == target]).solve(solver=cp.CLARABEL)
    assert front.objectives[0] == pytest.approx([0, sparsest], abs=1e-4)
    assert np.count_nonzero(front[0][beta]) == 10
    assert not front[-1][beta].any()


@pytest.mark.parametrize(
    "objectives",
    [
        lambda x: [cp.sum_squares(x - 1), cp.norm1(x - 1)],
        lambda x: [cp.sum_squares(x - 1), cp.Constant(2.0)],
        lambda x: [cp.abs(x[0] - 1), cp.square(x[1] - 1)],
        lambda x: [cp.norm(2 * x - x[::-1] - 1), cp.sum(cp.exp(x - 1) - x)],
        lambda x: [cp.sum_squares(x - 1)],
    ],
)
def test_a_front_that_is_one_point(objectives):
    x = cp.Variable(2)
    front = mocvx.Problem(objectives(x)).front(10)
    assert (front.status, len(front)) == ("optimal", 1)
    np.testing.assert_allclose(front[x], [[1, 1]], atol=1e-5)


def test_a_small_front_far_from_the_origin_is_not_one_point():
    x = cp.Variable(2)
    front = mocvx.Problem(two_wells(x, (1e6, 1e6), (1e6 + 3, 1e6 + 4))).front(9)
    assert_even(front, 9)
    np.testing.assert_allclose(np.sqrt(front.objectives).sum(axis=1), 5, atol=1e-6)


@pytest.mark.parametrize("subproblem", ["auto", "osqp"])
def test_a_huge_intercept_does_not_change_a_lasso(subproblem):
    rng, beta, intercept = np.random.default_rng(0), cp.Variable(5), cp.Variable()
    design = rng.standard_normal((20, 5))
    residual = design @ beta + intercept - design[:, 0] - rng.standard_normal(20)
    plain, shifted = (
        mocvx.Problem([cp.sum_squares(residual - shift), cp.norm1(beta)]).front(5, subproblem=subproblem)
        for shift in (0, 1e6)
    )
    np.testing.assert_allclose(shifted[beta][[0, -1]], plain[beta][[0, -1]], atol=1e-5)


def test_weights_and_dollars_in_one_model():
    case, dollars = long_only(*market(6)), cp.Variable(6)
    (w,) = case.variables
    plain = mocvx.Problem(case.objectives, [*case.constraints, w <= 0.3]).front(5)
    both = mocvx.Problem(case.objectives, [*case.constraints, dollars == 1e7 * w, dollars <= 3e6]).front(5)
    np.testing.assert_allclose(both[w][[0, -1]], plain[w][[0, -1]], atol=1e-9)


@pytest.mark.parametrize(("unit", "big_m"), [(1e-7, np.inf), (1e7, np.inf), (1, 1e10)])
def test_units_and_slack_bounds_on_cones(unit, big_m):
    """The most entropy for a mean is a geometric distribution."""
    z = cp.Variable(4)
    objectives = [cp.Maximize(np.arange(4) @ z), cp.Maximize(cp.sum(cp.entr(z / unit)))]
    front = mocvx.Problem(objectives, [cp.sum(z) == unit, z <= big_m]).front(4)
    assert front.status == "optimal"
    np.testing.assert_allclose(np.diff(np.log(front[z][2:]), 2), 0, atol=1e-3)


@pytest.mark.parametrize("condition", [1e4, 1e8])
def test_ill_conditioned_quadratics(condition):
    rng, x = np.random.default_rng(0), cp.Variable(20)
    bases, centres = np.linalg.qr(rng.standard_normal((2, 20, 20)))[0], rng.standard_normal((2, 20))
    matrices = (bases * np.geomspace(1, condition, 20)) @ bases.mT
    objectives = [cp.quad_form(x - c, cp.psd_wrap(h)) for c, h in zip(centres, matrices, strict=True)]
    front = mocvx.Problem(objectives).front(10)
    assert front.status == "optimal"
    assert (front.objectives.min(axis=0) <= 1e-8 * np.ptp(front.objectives, axis=0)).all()
    for point in front:
        mixed = point.weights[:, None, None] * matrices
        exact = np.linalg.solve(mixed.sum(axis=0), (mixed @ centres[:, :, None]).sum(axis=0))[:, 0]
        np.testing.assert_allclose(point[x], exact, atol=1e-5)


def test_badly_scaled_variables_keep_their_bounds_exactly():
    rng, x = np.random.default_rng(0), cp.Variable(6)
    units = np.geomspace(1e-4, 1e4, 6)
    designs, targets = rng.standard_normal((2, 12, 6)), 3 * rng.standard_normal((2, 12))

    def case(units):
        fits = [cp.sum_squares(a * units @ x - b) for a, b in zip(designs, targets, strict=True)]
        return Case([cp.Minimize(fit) for fit in fits], [x <= 0.1 / units])

    scaled, plain = case(units).problem.front(6, subproblem="dual"), case(np.ones(6)).problem.front(6)
    assert max(point.iterations for point in scaled) < 100
    assert (scaled[x] <= 0.1 / units).all() and (scaled[x] == 0.1 / units).any()
    np.testing.assert_allclose(scaled[x][[0, -1]] * units, plain[x][[0, -1]], atol=1e-6)


def test_no_point_leaves_a_domain():
    w = cp.Variable(3)
    front = mocvx.Problem([cp.Maximize(w[0]), cp.Maximize(cp.sum(cp.log(w)))], [cp.sum(w) == 1]).front(6)
    assert front.status == "optimal" and front[w].min() > 0
    np.testing.assert_allclose(front[w][[0, -1], 0], [1, 1 / 3], atol=1e-5)


def test_an_unbounded_objective_is_named():
    x = cp.Variable(2)
    for growth in (cp.sum(x), cp.sum(cp.log(x))):
        front = mocvx.Problem({"size": cp.sum_squares(x), "growth": cp.Maximize(growth)}).front()
        assert front.status == "unbounded" and "'growth'" in front.message and "'size'" not in front.message


def test_a_front_cut_short_says_so():
    case = long_only(*market(30))
    assert case.problem.front(time_limit=0).status == "time_limit"
    short = case.problem.front(max_iter=2, normalize=False)
    assert short.status == "iteration_limit" and short.gap > 0.01


def test_objectives_that_can_both_be_zero():
    x = cp.Variable(3, bounds=[-1, 2])
    hinge = cp.sum_squares(cp.pos(np.array([[2, -1, -1], [2, 2, -1]]) @ x - [0, 2]))
    for other in (cp.abs(x[0] + x[1] - x[2] + 1), cp.sum(cp.huber(np.zeros((1, 3)) @ x)) + cp.max(0 * x)):
        front = mocvx.Problem([hinge, other], [cp.sum(x) == 1]).front(7)
        assert (front.status, len(front)) == ("optimal", 1)
        assert front.objectives.max() <= 1e-9
