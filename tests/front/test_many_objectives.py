import cvxpy as cp
import numpy as np
import pytest
from random_models import random_case
from reference import Case, two_wells
from scipy.optimize import linprog
from scipy.spatial.distance import pdist

import mocvx
from mocvx.front.convex.cuts import depths


def distance_to_hull(points, y):
    """The least t for which y + t is dominated by a convex combination of the points."""
    count, m = points.shape
    rows, simplex = np.hstack([points.T, -np.ones((m, 1))]), [[1] * count + [0]]
    return linprog([0] * count + [1], rows, y, simplex, [1], [(0, None)] * count + [(None, None)]).fun


@pytest.mark.parametrize("seed", range(4))
def test_random_models(seed):
    case = random_case(100 + seed, objectives=3 + seed % 2, simple=seed < 2)[0]
    front = case.problem.front(gap=0.06)
    assert front.gap <= 0.06
    case.assert_front(front, samples=3)


@pytest.mark.parametrize("m", [3, 5])
def test_every_point_of_a_sphere_is_matched_within_the_gap(m):
    """Edges included, where some objectives have no weight."""
    x, rng = cp.Variable(m), np.random.default_rng(0)
    front = mocvx.Problem(list(x), [cp.norm(x - 1) <= 1]).front(gap=0.02 if m == 3 else 0.15)
    normals = rng.random((40, m)) * (rng.random((40, m)) < 0.7) + 1e-12
    sphere = 1 - normals / np.linalg.norm(normals, axis=1, keepdims=True)
    worst = max(distance_to_hull(front.objectives, y) for y in sphere)
    assert front.gap / 10 < worst <= front.gap


def test_the_cuts_bound_matches_an_lp_solver():
    rng = np.random.default_rng(0)
    weights, normals = (rng.random((count, 4)) * (rng.random((count, 4)) < 0.8) for count in (60, 30))
    levels = weights.sum(axis=1) - np.linalg.norm(weights, axis=1)
    exact = [linprog(normal, -weights, -levels).fun for normal in normals]
    np.testing.assert_allclose(depths(normals, weights, levels, np.full(30, np.inf))[0], exact, atol=1e-9)


def test_a_flat_front_is_filled():
    x = cp.Variable(3, nonneg=True)
    problem = mocvx.Problem(list(x), [cp.sum(x) >= 1])
    exact, filled = problem.front(gap=1e-7), problem.front(25)
    assert np.abs(exact.objectives[:, None] - np.eye(3)).max(axis=2).min(axis=0).max() <= 1e-9
    assert (filled.status, len(filled)) == ("optimal", 25)
    np.testing.assert_allclose(filled.objectives.sum(axis=1), 1, atol=1e-8)
    assert pdist(filled.objectives).min() > 0.1


def test_duplicate_and_aligned_objectives():
    x = cp.Variable(2)
    near, far = (objective.expr for objective in two_wells(x, (0, 0), (3, 4)))
    front = mocvx.Problem([near, far, 5 * near + 1, near]).front(gap=0.005)
    assert front.status == "optimal" and front.gap <= 0.005
    np.testing.assert_allclose(np.sqrt(front.objectives[:, :2]).sum(axis=1), 5, atol=1e-6)
    assert len(mocvx.Problem([near, 2 * near, near + 1]).front(10)) == 1


def test_past_six_objectives_there_are_points_but_no_gap():
    case = Case(two_wells(cp.Variable(7), *np.eye(7)))
    with pytest.raises(mocvx.ModelError, match="at most 6"):
        case.problem.front(gap=0.1)
    front = case.problem.front(30)
    assert (len(front), front.gap) == (30, None)
    case.assert_front(front, samples=2)
