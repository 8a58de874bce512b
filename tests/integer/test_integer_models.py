import json
import signal
import threading
import time
from dataclasses import replace
from itertools import permutations, product

import cvxpy as cp
import numpy as np
import pytest
from integer_models import nondominated, pure, true_gap

import mocvx
from mocvx.backends.integer import highs
from mocvx.backends.integer.program import Effort, Reply
from mocvx.certify.integer.cuts import Cuts
from mocvx.certify.integer.zones import Zones
from mocvx.model.integer.lattice import common_step


def knapsack(items=12, objectives=2, seed=0):
    rng = np.random.default_rng(seed)
    weights, profits = rng.integers(10, 100, items), rng.integers(10, 100, (objectives, items))
    x = cp.Variable(items, boolean=True, name="x")
    problem = mocvx.Problem([cp.Maximize(each @ x) for each in profits], [weights @ x <= weights.sum() // 2])
    grid = np.array(list(product((0, 1), repeat=min(items, 12))))
    true = -nondominated(-grid[grid @ weights <= weights.sum() // 2] @ profits.T) if items <= 12 else None
    return problem, true


def as_set(values):
    return set(map(tuple, np.round(values, 6).tolist()))


def two_machines():
    """Either of two machines, each with a straight front. The second is better where x > 1/2."""
    x, second = cp.Variable(bounds=[0, 1], name="x"), cp.Variable(boolean=True, name="second")
    loss = cp.maximum(1 - x - 10 * second, 1.4 - 2 * x - 10 * (1 - second))
    return mocvx.Problem({"use": x, "loss": loss}, [x >= 0.5 * second, x <= 0.7 + 0.3 * (1 - second)])


def test_points_inside_the_convex_hull_are_found():
    x = cp.Variable(3, boolean=True)
    front = mocvx.Problem([np.array([0, 7, 10]) @ x, np.array([10, 7, 0]) @ x], [cp.sum(x) == 1]).front(gap=0)
    assert front.objectives.tolist() == [[0, 10], [7, 7], [10, 0]] and "complete" in front.message


def test_a_union_of_pieces_with_its_jump_left_open():
    front = two_machines().front(gap=0.02)
    use, loss = front.objectives.T
    np.testing.assert_allclose(loss, np.where(use < 0.5, 1 - use, 1.4 - 2 * use), atol=1e-8)
    assert front.status == "optimal" and use[[0, -1]] == pytest.approx([0, 0.7])
    t = np.linspace(0, 0.7, 1401)
    assert true_gap(np.c_[t, np.where(t < 0.5, 1 - t, 1.4 - 2 * t)], front.objectives) <= front.gap <= 0.02
    assert front._breaks == (np.flatnonzero(use < 0.5)[-1],)
    np.testing.assert_allclose(front[len(front) // 4].weights, [0.5, 0.5], atol=1e-6)


def test_a_continuum_has_no_complete_set():
    with pytest.raises(mocvx.ModelError, match=r"gap=0.*infinitely many"):
        two_machines().front(gap=0)


@pytest.mark.parametrize("big", [1e2, 1e7])
def test_best_subsets_whatever_the_big_m(big):
    rng = np.random.default_rng(1)
    features, target = rng.normal(size=(20, 6)), rng.normal(size=20)
    b, used = cp.Variable(6), cp.Variable(6, boolean=True)
    objectives = [cp.sum(used), cp.sum_squares(features @ b - target)]
    front = mocvx.Problem(objectives, [cp.abs(b) <= big * used]).front(gap=0)
    least = np.full(7, target @ target)
    for subset in (np.array(s) for s in product((False, True), repeat=6) if any(s)):
        least[subset.sum()] = min(least[subset.sum()], np.linalg.lstsq(features[:, subset], target)[1][0])
    np.testing.assert_allclose(front.objectives, np.c_[range(7), least], rtol=1e-7)
    assert front.status == "optimal" and not front[b][front[used] == 0].any()


def test_a_schedule_has_a_complete_set_though_its_times_are_continuous():
    lengths, due, worth = np.array([3, 7, 2, 5]), np.array([12, 7, 15, 11]), np.array([4, 1, 3, 2])
    start, rows = cp.Variable(4, nonneg=True), []
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        later = cp.Variable(boolean=True)
        rows += [
            start[i] + lengths[i] <= start[j] + 99 * later,
            start[j] + lengths[j] <= start[i] + 99 * (1 - later),
        ]
    front = mocvx.Problem([worth @ (start + lengths), cp.max(start + lengths - due)], rows).front(gap=0)
    ends = [(order, np.cumsum(lengths[order])) for order in map(list, permutations(range(4)))]
    true = nondominated(np.array([(worth[order] @ end, (end - due[order]).max()) for order, end in ends]))
    assert front.status == "optimal" and as_set(front.objectives) == as_set(true)


@pytest.mark.parametrize("kind", ["log_det", "entropy", "power", "inv_pos"])
def test_every_kind_of_cone(kind):
    vectors, k = np.random.default_rng(0).normal(size=(4, 2)), cp.Variable(4, integer=True, bounds=[1, 3])
    loss = {
        "log_det": -cp.log_det(vectors.T @ cp.diag(k) @ vectors),
        "entropy": -cp.sum(cp.entr(cp.multiply([0.05, 0.1, 0.07, 0.12], k))),
        "power": -np.arange(1, 5) @ cp.power(k, 0.37, approx=False),
        "inv_pos": np.array([5, 2, 9, 4]) @ cp.inv_pos(k),
    }[kind]
    cost, values = np.array([2, 1, 3, 2]) @ k, []
    front = mocvx.Problem([cost, loss]).front(gap=0)
    for k.value in map(np.array, product((1, 2, 3), repeat=4)):
        values.append((cost.value, loss.value))
    assert front.status == "optimal" and as_set(front.objectives) == as_set(nondominated(np.array(values)))


def test_only_some_entries_of_a_variable_are_whole():
    x = cp.Variable(3, integer=[(0, 2)])
    best = mocvx.Problem([cp.sum_squares(x - np.array([0.4, 0.4, 1.7]))]).solve()
    assert best.status == "optimal" and best[x] == pytest.approx([0, 0.4, 2])


def test_a_finite_set():
    size = cp.Variable(2, name="size")
    problem = mocvx.Problem([cp.sum(size), cp.sum(cp.inv_pos(size))], [cp.FiniteSet(size, [1, 2.5, 4])])
    assert problem.front(gap=0).objectives[:, 0] == pytest.approx([2, 3.5, 5, 6.5, 8])
    assert problem.solve([1, 4])[size] == pytest.approx([2.5, 2.5]) and "booleans" in problem.explain()


@pytest.mark.parametrize("name", ["And", "Or", "Xor", "iff", "implies", "Not"])
def test_logic_by_its_truth_table(name):
    a, b = cp.Variable(boolean=True), cp.Variable(boolean=True)
    term = getattr(cp.logic, name)(*((a,) if name == "Not" else (a, b)))
    for first, second, sign in product((0, 1), (0, 1), (1, -1)):
        best = mocvx.Problem([sign * term], [a == first, b == second]).solve()
        assert best.status == "optimal" and best.objectives[0] == sign * term.value


def test_an_infeasible_start_is_moved_to_a_feasible_point_and_improved():
    problem, true = knapsack()
    found = [problem.solve(np.full(12, 0.7)), problem.solve(), *problem.solve_many(3)]
    assert all(each.status == "optimal" for each in found)
    assert as_set([each.objectives for each in found]) <= as_set(true)


def test_a_feasible_start_outlives_a_time_limit():
    start = np.eye(12)[0]
    kept = knapsack()[0].solve(start, time_limit=0)
    assert kept.status == "time_limit" and (kept["x"] == start).all()


def test_outcomes_without_a_point():
    x = cp.Variable(2, integer=True)
    odd = mocvx.Problem([x[0], x[1]], [2 * cp.sum(x) == 3, cp.abs(x) <= 5])
    assert [each.status for each in (odd.front(), odd.solve(), odd.optimize("f1"))] == ["infeasible"] * 3
    assert "constraint 0" in mocvx.Problem([x[0], x[1]], [cp.sum(x) >= 3, x <= 1]).front().message
    endless = mocvx.Problem({"up": x[0], "down": -x[0] + x[1]}, [x >= 0])
    assert endless.front().status == "unbounded" and "'down'" in endless.front().message
    assert endless.optimize("down", {"up": 3.5}).objectives.tolist() == [3, -3]
    problem, true = knapsack()
    refusal = problem.optimize("f1", {"f2": 10_000})
    assert refusal.status == "infeasible" and f"best possible 'f2' is {true[:, 1].max():g}" in refusal.message


def test_parameters_are_read_at_each_call():
    x, room = cp.Variable(integer=True, nonneg=True), cp.Parameter(value=2.5)
    problem = mocvx.Problem([x, -x], [x <= room])
    assert len(problem.front(gap=0)) == 3
    room.value = 0.3 / 0.1
    assert len(problem.front(gap=0)) == 4


def test_the_front_does_not_depend_on_the_cores():
    problem, _ = knapsack(objectives=3)
    np.testing.assert_array_equal(problem.front(12, n_jobs=1)["x"], problem.front(12, n_jobs=3)["x"])


@pytest.mark.parametrize("solver", ["SCIP", "scipy", "HIGHS"])
def test_a_named_solver(solver):
    problem, true = knapsack()
    front = problem.front(gap=0, integer_solver=solver)
    assert as_set(front.objectives) == as_set(true) and front[0].subproblem == solver.lower()


def test_a_solver_that_cannot_take_the_model():
    problem = mocvx.Problem([cp.square(cp.Variable(integer=True) - 0.3)])
    for solver, cause in (("HIGHS", "linear"), ("SCIPY", "nonlinear"), ("XPRESS", "does not find")):
        with pytest.raises(mocvx.ModelError, match=cause):
            problem.solve(integer_solver=solver)
    with pytest.raises(mocvx.ModelError, match="history"):
        problem.solve(history=True)


def test_a_bound_that_a_known_point_refutes_is_not_believed(monkeypatch):
    def overstating(program, request, solve=highs.solve):
        reply = solve(program, request)
        is_wrong = request.effort is not Effort.CAREFUL and reply.point is not None
        return replace(reply, bound=reply.bound + 5) if is_wrong else reply

    monkeypatch.setattr(highs, "solve", overstating)
    problem, true = knapsack()
    front = problem.front(gap=0)
    assert front.status == "optimal" and as_set(front.objectives) == as_set(true)


def test_a_solver_that_proves_nothing_makes_nothing_optimal(monkeypatch):
    def unproved(program, request, solve=highs.solve):
        return Reply(solve(program, request).point)

    monkeypatch.setattr(highs, "solve", unproved)
    problem, true = knapsack()
    front = problem.front(5)
    assert front.status == "stalled" and not any(point.converged for point in front)
    assert true_gap(-true, -front.objectives) <= front.gap
    monkeypatch.setattr(highs, "solve", lambda *_: Reply())
    assert problem.front(5).status == "solver_error" and problem.solve().status == "stalled"


@pytest.mark.parametrize("solves", [3, 7, 11])
def test_a_front_that_is_cut_short_keeps_a_gap_that_holds(monkeypatch, solves):
    calls = iter(range(10_000))

    def counted(program, request, solve=highs.solve):
        if next(calls) == solves:
            monkeypatch.setattr(time, "time", lambda now=time.time: now() + 1e4)
        return solve(program, request)

    monkeypatch.setattr(highs, "solve", counted)
    problem, true = knapsack(objectives=3)
    front = problem.front(gap=0, time_limit=1e3, n_jobs=1)
    assert front.status == "time_limit" and 0 < len(front) < len(true)
    assert true_gap(-true, -front.objectives) <= front.gap < np.inf
    assert as_set([point.objectives for point in front if point.converged]) <= as_set(true)


@pytest.mark.parametrize("solver", ["HIGHS", "SCIP"])
def test_ctrl_c_stops_a_solve_that_would_never_end(solver):
    """Cornuéjols and Dawande's market split, which no branch and bound solves at this size."""
    shares, x = np.random.default_rng(0).integers(0, 100, (7, 60)), cp.Variable(60, boolean=True)
    problem = mocvx.Problem([cp.norm1(shares @ x - shares.sum(axis=1) // 2), cp.sum(x)])
    timer = threading.Timer(1.0, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    try:
        timer.start()
        front = problem.front(integer_solver=solver)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert front.status == "time_limit" and front.message.startswith("Interrupted")


def test_the_file_and_the_message_say_that_the_gap_is_to_the_points(tmp_path, capsys):
    front = knapsack(30)[0].front(4, verbose=True)
    front.save(tmp_path / "front.json")
    saved = json.loads((tmp_path / "front.json").read_text())
    assert (saved["gap_to"], saved["version"]) == ("points", 1) and "points themselves" in saved["message"]
    assert mocvx.Front.load(tmp_path / "front.json")._mixing == "points"
    printed = capsys.readouterr()
    assert "HiGHS" in printed.out and "4/4" in printed.err


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_the_zones_are_exactly_what_no_point_dominates(objectives):
    rng = np.random.default_rng(objectives)
    known, trials = rng.integers(0, 6, (25, objectives)), rng.integers(-1, 7, (3000, objectives))
    corners = Zones(known * 1.0, Cuts(objectives), np.full(objectives, 0.5), np.ones(objectives)).corners
    is_open = (trials[:, None] < corners).all(axis=2).any(axis=1)
    np.testing.assert_array_equal(is_open, ~(known <= trials[:, None]).all(axis=2).any(axis=1))
    assert (corners[:, None] <= corners).all(axis=2).sum() == len(corners)


@pytest.mark.parametrize(
    ("coefficients", "step"),
    [([6, -9, 0], 3), ([0.25, 1.1], 0.05), ([2 / 7, 3 / 7], 1 / 7), ([1, np.pi], 0), ([3e9, 7e9 + 1], 1)],
)
def test_common_steps(coefficients, step):
    assert common_step(np.array(coefficients, float)) == pytest.approx(step)


def test_explain_names_the_family_and_the_solver():
    text = pure(0).problem.explain()
    assert "must be whole" in text and "gap=0" in text
