"""With integers: how finely values are told apart, which points count, and what the cuts prove."""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, model_of, quietly  # noqa: F401

from mocvx.certify.integer import verdicts
from mocvx.certify.integer.cuts import Cuts
from mocvx.certify.integer.resolution import Resolution
from mocvx.clock import Clock
from mocvx.errors import ModelError
from mocvx.model.integer.model import IntegerModel
from mocvx.results.legend import Legend
from mocvx.results.status import Status

INF = np.inf
RUNNING, EXPIRED = Clock(), Clock(0)
LEGEND = Legend(("cost", "profit"), (False, True), ())


def resolution_of(steps, is_discrete, sizes, whole_steps=1.0, tol=1e-6, noise=0.0):
    model = SimpleNamespace(steps=np.array(steps, float), is_discrete=np.array(is_discrete))
    ones = np.ones(len(steps))
    return Resolution.of(model, sizes * ones, whole_steps * ones, tol, noise * ones)


def fields(resolution):
    return [resolution.finest[0], resolution.tie[0], resolution.leeway[0], resolution.promised_leeway[0]]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, [1e-4, 0.1, 1e-6, 1e-6]),
        ({"tol": 1e-2}, [1, 1, 1e-6, 1e-6]),
        ({"tol": 1e-12}, [4e-6, 0.1, 1e-6, 1e-6]),
        ({"noise": 1e-3}, [4.004e-3, 0.1, 1.001e-3, 1.001e-3]),
        ({"whole_steps": 1e-9}, [1e-4, 0.1, 1e-6, 1e-6]),
    ],
)
def test_a_continuous_objective_is_resolved_to_shares_of_its_size(given, expected):
    np.testing.assert_allclose(fields(resolution_of([0], [False], 100, **given)), expected)


@pytest.mark.parametrize(("size", "leeway"), [(100, 1e-6 + 1e-9), (1e9, 0.375)])
def test_values_a_step_apart_are_told_apart_and_no_leeway_spans_a_step(size, leeway):
    resolution = resolution_of([3], [True], size, whole_steps=1e3, noise=1e-9)
    np.testing.assert_allclose(fields(resolution), [1.5, 1.5, leeway, 1e-9])


def test_rounding_excuses_no_step():
    np.testing.assert_allclose(resolution_of([3], [True], 100, noise=5.0).promised_leeway, 0.375)


def test_a_step_too_fine_for_a_solver_is_not_claimed():
    """What the integers decide still keeps to a limit within an eighth of their own step."""
    resolution = resolution_of([1], [True], 1e12, whole_steps=4.0, noise=0.25)
    np.testing.assert_allclose(fields(resolution), [1e6, 1e9, 0.75, 0.25])


def test_a_tie_is_exact_only_if_every_objective_has_steps():
    np.testing.assert_allclose(resolution_of([1, 1], [True, True], 1e5).tie, [0.5, 0.5])
    np.testing.assert_allclose(resolution_of([1, 0], [True, False], 1e5).tie, [100, 100])


def resolved(finest, tie):
    finest = np.array(finest, float)
    return Resolution(np.ones(2), finest, np.array(tie, float), np.full(2, 0.25), np.full(2, 0.125))


def test_a_promise_has_less_leeway_than_a_limit_of_the_searchs_own():
    ceilings = resolved([1, 1], [1, 1]).ceilings(np.array([3.0, 5.0]), np.array([INF, 5.0]))
    assert ceilings.tolist() == [3.25, 5.125]


@pytest.mark.parametrize(
    ("weights", "breaks_a_tie", "accuracy"),
    [([0.5, 0.25], False, 0.625), ([0.5, 0.25], True, 2.5), ([1, 0.01], False, 0.15), ([0, 3], True, 45)],
)
def test_a_sum_must_be_accurate_enough_for_its_least_weight(weights, breaks_a_tie, accuracy):
    found = resolved([1, 3], [10, 30]).accuracy(np.array(weights, float), breaks_a_tie)
    assert found == pytest.approx(accuracy)


def admits(objective, constraints, *points):
    model = IntegerModel(model_of([objective], constraints), model_of([objective], constraints))
    return [verdicts.is_admissible(model, np.array(point, float)) for point in points]


def test_a_point_must_be_whole_and_in_its_box():
    n = cp.Variable(2, integer=True)
    points = [0, 3], [1 + 1e-12, 1], [-1, 1], [1, 4]
    assert admits(cp.sum(n), [n >= 0, n <= 3.5], *points) == [True, False, False, False]


def test_a_bound_that_is_whole_but_for_rounding_admits_that_value():
    n = cp.Variable(1, integer=True)
    assert admits(cp.sum(n), [n <= 0.3 / 0.1], [3], [4]) == [True, False]


def test_a_point_must_have_finite_values():
    n = cp.Variable(1, integer=True)
    assert admits(cp.exp(n[0]), [], [1], [1000]) == [True, False]


def test_only_a_row_with_a_continuous_variable_may_be_missed_by_a_solvers_error():
    x = cp.Variable(3, integer=[(0, 1)])
    points = [1, 0, 1 + 1e-10], [1, 0, 1 + 1e-6]
    assert admits(cp.sum(x), [x[0] + x[2] <= 2], *points) == [True, False]
    assert admits(cp.sum(x), [x[0] + x[1] <= 2 - 1e-10], [1, 0, 0], [1, 1, 0]) == [True, False]


def test_a_big_m_hides_no_breach_of_a_row_on_integers():
    n = cp.Variable(3, integer=True)
    assert admits(cp.sum(n), [n[0] <= 1e15 * n[1]], [0, 0, 9], [-1, 0, 9], [1, 0, 9]) == [True, True, False]
    assert admits(cp.sum(n), [n[0] == 1e15 * n[1]], [0, 0, 9], [-1, 0, 9], [1, 0, 9]) == [True, False, False]


def test_one_broken_row_among_others_is_enough():
    n = cp.Variable(3, integer=True)
    assert admits(cp.sum(n), [n[0] <= 1e15 * n[1], cp.sum(n) <= 99], [1, 0, 9]) == [False]


def test_a_row_on_integers_may_be_missed_by_rounding():
    n = cp.Variable(2, integer=True)
    assert admits(cp.sum(n), [0.1 * n[0] + 0.2 * n[1] == 0.3], [1, 1]) == [True]


@pytest.mark.parametrize("factor", [1e-6, 1, 1e6])
def test_a_curve_on_integers_alone_may_be_missed_only_by_rounding(factor):
    n = cp.Variable(2, integer=True)
    for miss, accepted in [(0, True), (1e-15, True), (1e-10, False)]:
        assert admits(cp.sum(n), [factor * cp.norm(n) <= factor * 5 * (1 - miss)], [3, 4]) == [accepted]


def test_a_steep_side_hides_no_breach_of_a_curve_on_integers():
    n = cp.Variable(2, integer=True)
    curves = [cp.square(n[0]) <= np.array([9 - 1e-9, 99]) + 1e15 * n[1], cp.norm(n) <= 99]
    assert admits(cp.sum(n), curves, [2, 0], [-1, 0], [-3, 0]) == [True, True, False]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_curves_rounding_is_that_of_its_constant_and_of_the_point(sign):
    n = cp.Variable(2, integer=True)
    assert admits(cp.sum(n), [cp.square(n[0] - 1000) <= 1e6 - 1e-9], [0, 1000]) == [True]
    assert admits(cp.sum(n), [cp.square(n[0]) + 1e15 * n[1] <= -1e-15], [0, 0]) == [True]
    near = cp.abs(n[0] - sign * 10**6) + cp.square(n[1]) <= 1 - 1e-9
    assert admits(cp.sum(n), [near], [sign * 10**6 - 1, 0]) == [True]


def test_a_curve_with_a_continuous_variable_may_be_missed_by_a_solvers_error():
    x = cp.Variable(2, integer=[(0,)])
    assert admits(cp.sum(x), [cp.norm(x) <= 5], [3, 4 + 1e-9], [3, 4 + 1e-5]) == [True, False]


def cuts_of(*cuts):
    made = Cuts(2)
    for weights, limits, level in cuts:
        made.add(np.array(weights, float), np.array(limits, float), level)
    return made


@pytest.mark.parametrize(
    ("cuts", "is_proved"),
    [
        ([([1, 1], [INF, INF], 20)], True),
        ([([1, 0], [INF, INF], 10)], False),  # the second objective may gain for free
        ([([0, 1], [INF, INF], 10)], False),
        ([([1, 0], [INF, INF], 10), ([0, 1], [10, INF], 10)], True),
        ([([1, 1], [INF, INF], 18.5)], True),
        ([([1, 1], [INF, INF], 17)], False),  # no tie is left, but both may gain
        ([([1, 0.1], [INF, INF], 10.6)], True),
        ([([1, 0.1], [INF, INF], 10.4)], False),
    ],
)
def test_a_point_is_efficient_if_the_cuts_leave_no_better_point_and_no_tie(cuts, is_proved):
    found = verdicts.are_efficient(cuts_of(*cuts), resolved([1, 1], [5, 5]), batch([10, 10], [99, 99]))
    assert found.tolist() == [is_proved, False]


@pytest.mark.parametrize(("level", "limit", "is_proved"), [(8.5, 7, True), (7.5, 7, False), (8.5, 8, False)])
def test_a_point_is_best_if_the_cuts_leave_no_better_one_within_the_limits(level, limit, is_proved):
    cuts, limits = cuts_of(([0, 1], [7, INF], level)), np.array([limit, INF])
    assert verdicts.is_best(cuts, resolved([1, 2], [5, 5]), np.array([3.0, 10.0]), 1, limits) == is_proved
    assert limits[1] == INF


def test_only_a_proved_point_is_optimal():
    assert verdicts.point_status(True, EXPIRED)[0] is Status.OPTIMAL
    assert verdicts.point_status(False, EXPIRED)[0] is Status.TIME_LIMIT
    assert verdicts.point_status(False, RUNNING)[0] is Status.STALLED


def front_status(proved=(True, True), has_ends=True, gap=0.1, clock=RUNNING, count=None, wanted_gap=None):
    return verdicts.front_status(np.array(proved), has_ends, gap, clock, count, wanted_gap)


@pytest.mark.parametrize(
    "flaw",
    [{"proved": [True, False]}, {"has_ends": False}, {"count": 3}, {"wanted_gap": 0.09}, {"gap": INF}],
    ids=str,
)
def test_a_front_with_one_flaw_is_not_optimal(flaw):
    status, message = front_status(**flaw)
    assert status is Status.STALLED and "accuracy" in message
    status, message = front_status(**flaw, clock=EXPIRED)
    assert status is Status.TIME_LIMIT and "time limit" in message


@pytest.mark.parametrize(
    ("front", "claim"),
    [
        ({"count": 1, "wanted_gap": 0.2}, "within 0.1"),
        ({"count": 2, "wanted_gap": 0.1}, "within 0.1"),
        ({"proved": [True]}, "within 0.1"),
        ({"gap": 0.0, "count": 9}, "complete"),
        ({"gap": 0.0, "proved": [True]}, "One point"),
    ],
    ids=str,
)
def test_an_optimal_front_claims_no_more_than_its_gap_proves(front, claim):
    status, message = front_status(**front)
    assert status is Status.OPTIMAL and claim in message


@pytest.mark.parametrize(
    ("cut_limits", "clock", "status", "words"),
    [
        ([INF, INF], RUNNING, Status.INFEASIBLE, "No point is feasible"),
        ([5, INF], EXPIRED, Status.INFEASIBLE, "The limits"),
        ([4, INF], RUNNING, Status.SOLVER_ERROR, "no answer"),
        ([4, INF], EXPIRED, Status.TIME_LIMIT, "time limit"),
    ],
)
def test_finding_no_point_is_infeasible_only_where_a_cut_says_so(cut_limits, clock, status, words):
    halt = verdicts.without_a_point(cuts_of(([0, 0], cut_limits, INF)), np.array([5, INF]), clock)
    assert halt.status is status and words in halt.message


def test_only_a_limit_beyond_its_objectives_best_is_blamed():
    halt = verdicts.limits_out_of_reach(LEGEND, np.array([3.0, -9.0]), np.array([3.0, -7.0]))
    assert halt.is_infeasible and halt.message.endswith(
        "met. The best possible 'profit' is 7, and its limit is 9."
    )
    assert "not together" in verdicts.limits_out_of_reach(LEGEND, np.ones(2), np.zeros(2)).message


def test_only_a_weighted_objective_is_called_unbounded():
    halt = verdicts.unbounded(LEGEND, np.array([0, 0.5]))
    assert halt.is_unbounded and "Objective 'profit' can" in halt.message


def test_a_row_that_is_too_wide_is_named():
    error = verdicts.too_wide("constraint 3")
    assert isinstance(error, ModelError) and "constraint 3" in str(error)
