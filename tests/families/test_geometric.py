import cvxpy as cp
import numpy as np
import pytest

import mocvx


def box():
    """The largest volume for a wall area W is W^1.5 / 8 when the floor is a square of the wall's height."""
    h, w, d = (cp.Variable(pos=True, name=name) for name in "hwd")
    rows = [w <= 2 * h, d <= 2 * h, h * w * d >= 1e-2, h * w + h * d <= 5e3]
    return mocvx.Problem({"wall": 2 * (h * w + h * d), "volume": cp.Maximize(h * w * d)}, rows), rows


def test_a_maximized_monomial_in_the_users_own_terms():
    front = box()[0].front(30)
    wall, volume = front.objectives.T
    assert front.status == "optimal" and wall[-1] == pytest.approx(1e4)
    np.testing.assert_allclose(volume, 4 * (wall / 8) ** 1.5, rtol=1e-5)
    np.testing.assert_allclose(volume, front["h"] * front["w"] * front["d"])
    steps = np.linalg.norm(np.diff(front.objectives / np.ptp(front.objectives, axis=0), axis=0), axis=1)
    assert steps.max() <= 1.3 * steps.mean()
    rates = [point.weights[0] / point.weights[1] for point in front[1:-1]]
    np.testing.assert_allclose(rates, 1.5 * volume[1:-1] / wall[1:-1], rtol=1e-3)


def test_the_gap_is_in_the_users_ranges():
    front = box()[0].front(gap=0.01)
    (wall, volume), t = front.objectives.T, np.linspace(0, 1, 50)[:, None]
    mixed_wall = wall[:-1] + t * np.diff(wall)
    behind = 4 * (mixed_wall / 8) ** 1.5 - volume[:-1] ** (1 - t) * volume[1:] ** t
    assert front.status == "optimal" and front._mixing == "geometric mixtures"
    slopes = 1.5 * 4 * (mixed_wall / 8) ** 1.5 / mixed_wall
    assert (behind / (np.ptp(volume) + slopes * np.ptp(wall))).max() <= front.gap <= 0.01


def test_limits_starts_and_multipliers():
    problem, rows = box()
    assert problem.optimize("wall", {"volume": 32}).objectives == pytest.approx([32, 32])
    assert "is 176777" in problem.optimize("wall", {"volume": 1e6}).message
    improved = problem.solve({"h": 5, "w": 1, "d": 2})
    assert improved.status == "optimal" and improved.objectives[0] < 30 and improved.objectives[1] > 10
    largest = problem.optimize("volume")
    assert largest.dual(rows[-1]) == pytest.approx(1.5 * largest.objectives[1] / 5e3, rel=1e-3)


def random_program(seed):
    rng = np.random.default_rng(seed)
    x, m = cp.Variable(4, pos=True, bounds=[0.1, 30]), cp.Variable((2, 2), pos=True)

    def posynomial():
        monomials = cp.gmatmul(rng.normal(size=(3, 4)).round(1), x)
        return [
            rng.uniform(1, 5, 3) @ monomials,
            cp.max(monomials + 1 / x[:3]),
            cp.norm(monomials) * x[0] ** 0.3,
            cp.sum(rng.uniform(1, 2, (2, 3)) @ monomials) + cp.trace(m @ m),
            cp.pf_eigenvalue(m) + cp.sum(monomials),
            cp.sum(cp.multiply(m, m), axis=0)[1] / cp.geo_mean(x) + cp.prod(monomials[:2]),
        ][rng.integers(6)]

    rows = [cp.sum(x) <= 40, x[0] * x[1] == 3, m >= 0.2, m <= 9, m[0, 0] * m[0, 1] * x[2] >= 4]
    return [cp.Minimize(posynomial()), cp.Minimize(posynomial())], rows, x


@pytest.mark.parametrize("seed", range(10))
def test_against_cvxpys_own_geometric_programming(seed):
    objectives, rows, x = random_program(seed)
    problem = mocvx.Problem(objectives, rows)
    front = problem.front(6)
    assert front.status == "optimal" and "geometric" in problem.explain()
    assert front[x].min() >= 0.1 and front[x].max() <= 30
    first, second = front.objectives[len(front) // 2]
    least = cp.Problem(objectives[0], [*rows, objectives[1].expr <= second * (1 + 1e-7)]).solve(gp=True)
    assert first == pytest.approx(least, rel=1e-4, abs=1e-5 * np.ptp(front.objectives[:, 0]))

    start = {variable: variable.value for variable in problem.variables()}
    improved = problem.solve(start)
    np.testing.assert_allclose(improved.objectives, [each.value for each in objectives], rtol=1e-4)


def test_what_is_convex_as_written_and_the_runs_of_a_method_stay_in_the_users_variables():
    x = cp.Variable(2, pos=True, bounds=[1, 4])
    assert "geometric" not in mocvx.Problem([cp.sum(x), cp.sum(cp.inv_pos(x))]).explain()
    problem = mocvx.Problem([x[0] / x[1] + x[1], 1 / x[0]])
    assert problem.solve([2.0, 3.0], history=True).history.x[0].tolist() == [2, 3]
    assert problem.solve([2.0, 3.0]).status == "optimal"


def test_parameters_are_read_at_each_call():
    x, floor = cp.Variable(2, pos=True), cp.Parameter(pos=True, value=4.0)
    problem = mocvx.Problem([cp.sum(x)], [x[0] * x[1] >= floor])
    assert problem.solve().objectives == pytest.approx([4])
    floor.value = 9.0
    assert problem.solve().objectives == pytest.approx([6])


@pytest.mark.parametrize(("perimeter", "side"), [(3, 2), (5.3, 0.7), (1.1, 3.4)])
def test_independent_rectangles_have_one_best_point(perimeter, side):
    first, second = cp.Variable(2, pos=True), cp.Variable(2, pos=True)
    areas = [cp.Maximize(cp.prod(first)), cp.Maximize(cp.prod(second))]
    front = mocvx.Problem(areas, [cp.sum(first) <= perimeter, second <= side]).front(3)
    assert front.status == "optimal"
    np.testing.assert_allclose(front.objectives, [[perimeter**2 / 4, side**2]], rtol=1e-6)
