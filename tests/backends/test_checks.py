"""No inner solver is believed: failures are rescued or reported, and wrong answers are caught."""

from types import SimpleNamespace

import clarabel
import cvxpy as cp
import highspy
import numpy as np
import osqp
import pytest
from reference import Case, two_wells

import mocvx
from mocvx.solvers import conic, order, sweep


def sabotage_clarabel(monkeypatch, spoil, after=0):
    """From solve number ``after`` on, Clarabel's result goes through ``spoil``."""
    real, calls = clarabel.DefaultSolver, []

    def solver(*data):
        workspace = real(*data)

        def solve():
            calls.append(1)
            result = workspace.solve()
            answer = SimpleNamespace(
                **{key: getattr(result, key) for key in ("x", "s", "z", "status", "r_prim")}
            )
            return spoil(answer) if len(calls) > after else answer

        return SimpleNamespace(solve=solve, update=workspace.update)

    monkeypatch.setattr(clarabel, "DefaultSolver", solver)
    return calls


def crash(*_, **__):
    raise RuntimeError("made to fail")


def interrupt(*_):
    raise KeyboardInterrupt


def shift(answer):
    answer.x = np.array(answer.x) + 0.05
    return answer


def claim(status):
    return lambda answer: SimpleNamespace(**{**vars(answer), "status": status})


def entropy_case():
    w = cp.Variable(5)
    return Case([cp.Maximize(np.arange(5) @ w), cp.Maximize(cp.sum(cp.entr(w)))], [cp.sum(w) == 1])


@pytest.mark.parametrize("spoil", [crash, shift, claim("PrimalInfeasible"), claim("DualInfeasible")])
def test_a_broken_solver_gives_solver_error(monkeypatch, spoil):
    sabotage_clarabel(monkeypatch, spoil)
    problem = entropy_case().problem
    assert problem.solve([0.3, 0.2, 0.2, 0.2, 0.1], subproblem="clarabel").status == "solver_error"
    assert problem.front(5).status == "solver_error"


@pytest.mark.parametrize(("spoil", "status"), [(crash, "solver_error"), (interrupt, "time_limit")])
@pytest.mark.parametrize("request_", [{"points": 20}, {"gap": 1e-5}])
def test_points_found_before_a_failure_are_kept_with_a_true_gap(monkeypatch, spoil, status, request_):
    monkeypatch.setattr(order, "DIRECT_OFFERS", (sweep.offer, conic.offer))
    case = entropy_case()
    with monkeypatch.context() as patch:
        calls = sabotage_clarabel(patch, spoil, after=10**6)
        case.problem.front(2)
    with monkeypatch.context() as patch:
        sabotage_clarabel(patch, spoil, after=len(calls) + 5)
        front = case.problem.front(**request_)
    assert front.status == status
    assert sum(point.converged for point in front) >= 3
    assert any(not point.converged for point in front) == (spoil is crash)
    values = front.objectives * case.signs
    for point in front:
        case.assert_feasible(point)
    for share in np.linspace(0.1, 0.9, 5):
        weights = np.array([share, 1 - share]) / np.ptp(values, axis=0)
        assert (values @ weights).min() - case.minimize(weights).value <= front.gap + 1e-7 < 0.5


@pytest.mark.parametrize("lie", [False, True])
def test_osqp_is_rescued(monkeypatch, lie):
    real = osqp.OSQP.solve

    def wrong(self, **options):
        result = real(self, **options)
        return SimpleNamespace(x=np.full(len(result.x), 7.0), y=0 * result.y, info=result.info)

    monkeypatch.setattr(osqp.OSQP, "solve", wrong if lie else crash)
    x = cp.Variable(2)
    problem = mocvx.Problem(two_wells(x, (1, 0), (0, 1)), [x >= 0])
    solution = problem.solve([2.0, 2.0], subproblem="osqp", normalize=False)
    assert solution.status == "optimal"
    np.testing.assert_allclose(solution[x], [0.5, 0.5], atol=1e-7)


def test_highs_is_rescued(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", crash)
    x = cp.Variable(3)
    case = Case([cp.Minimize(cp.norm_inf(x - np.arange(3))), cp.Minimize(cp.tv(x))])
    case.assert_front(case.problem.front(5))


def test_second_order_cones_are_solved_to_rounding():
    x = cp.Variable(2)
    front = mocvx.Problem([x[0], x[1]], [cp.SOC(cp.Constant(1.0), x - 1)]).front(7)
    np.testing.assert_allclose(np.linalg.norm(front[x] - 1, axis=1), 1, atol=1e-12)
    np.testing.assert_allclose(front[x][[0, -1]], [[0, 1], [1, 0]], atol=1e-10)
