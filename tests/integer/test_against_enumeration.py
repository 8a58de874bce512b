import numpy as np
import pytest
from integer_models import mixed, pure, true_gap


def distances(found, true):
    """From each row to the nearest true one, as a share of the ranges."""
    ranges = np.ptp(true, axis=0) + 1e-6 * np.abs(true).max(axis=0) + 1e-300
    return (np.abs(found[:, None] - true) / ranges).max(axis=2).min(axis=1)


@pytest.mark.parametrize("seed", range(24))
def test_the_complete_front_is_the_enumerated_one(seed):
    case = pure(seed)
    front = case.problem.front(gap=0)
    found = front.objectives * case.signs
    assert (front.status, front.gap, len(found)) == ("optimal", 0, len(case.front))
    assert distances(case.front, found).max() <= 1e-7
    assert all((case.feasible == x).all(axis=1).any() for x in front[case.x])


@pytest.mark.parametrize("seed", range(100, 112))
def test_a_few_points_are_efficient_and_their_gap_holds(seed):
    case = pure(seed)
    for front in (case.problem.front(6), case.problem.front(gap=0.15)):
        found = front.objectives * case.signs
        assert front.status == "optimal" and distances(found, case.front).max() <= 1e-7
        assert true_gap(case.front, found) <= front.gap + 1e-9
    assert front.gap <= 0.15 and len(case.problem.front(6)) == min(6, len(case.front))


@pytest.mark.parametrize("seed", range(200, 212))
def test_single_points_are_efficient(seed):
    case, rng = pure(seed), np.random.default_rng(seed)
    row = rng.integers(len(case.feasible))
    improved = case.problem.solve(case.feasible[row])
    losses, slack = improved.objectives * case.signs, 1e-9 * np.ptp(case.losses, axis=0)
    assert improved.status == "optimal" and (losses <= case.losses[row] + slack).all()

    best = case.problem.optimize("f1", {"f2": case.signs[1] * case.losses[row, 1]})
    least = case.losses[case.losses[:, 1] <= case.losses[row, 1] + slack[1], 0].min()
    assert best.status == "optimal" and abs(case.signs[0] * best.objectives[0] - least) <= slack[0]
    assert distances(np.array([losses, best.objectives * case.signs]), case.front).max() <= 1e-7


@pytest.mark.parametrize("seed", [54, 108])
def test_a_tie_break_whose_limit_is_its_own_best_value(seed):
    test_single_points_are_efficient(seed)


@pytest.mark.parametrize("seed", range(8))
def test_a_mixed_front_against_every_pattern(seed):
    case, rng = mixed(seed), np.random.default_rng(seed)
    front = case.problem.front(10)
    assert front.status == "optimal" and len(front) in (1, 10)
    assert not front[case.y][np.repeat(front[case.on], 2, axis=1) == 0].any()

    values = front.objectives
    ranges = np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), case.units)
    assert max(case.margin(point, ranges) for point in values[::3]) <= 1e-5
    weights = np.vstack([np.eye(len(ranges)) + 1e-7, rng.dirichlet(np.ones(len(ranges)), 2)]) / ranges
    others = np.vstack([case.minimizers(each) for each in weights])
    assert ((values.min(axis=0) - others.min(axis=0)) / ranges).max() <= 1e-5
    assert true_gap(others, values) <= front.gap + 1e-5
