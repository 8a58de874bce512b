"""Each check behind a front's status, with a forged input that only it rejects."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import mocvx
from mocvx.certify.fronts import best_in_all, front_status, is_out_of_reach, regraded, withheld
from mocvx.certify.judge import Judge
from mocvx.certify.points import Halt, Points
from mocvx.results.status import Status

TOL = 1e-6


@pytest.fixture(scope="module")
def problem():
    x = cp.Variable()
    return mocvx.Problem([cp.square(x), cp.square(x - 1)])


@pytest.fixture(scope="module")
def model(problem):
    return problem._family.cache.placement().plain


def points(model, *statuses):
    """At x = 1/2, where the sum with equal weights is least."""
    made = Points.unsolved(model, np.full((len(statuses), 1), 0.5), Status.STALLED, "")
    made.level[:] = 0.25
    for row, status in enumerate(statuses):
        made.mark(row, Status(status), f"It is {status}.")
    return made


def verdict(model, statuses=("optimal", "optimal"), halt=None, **changes):
    claims = {"convex": True, "gap": 0.01, "wanted_gap": None, "tol": TOL} | changes
    return front_status(points(model, *statuses), halt, **claims)


@pytest.mark.parametrize(
    "honest",
    [
        {},
        {"gap": None},
        {"wanted_gap": 0.01},
        {"gap": 0.0, "wanted_gap": 0.0},
        {"statuses": ["optimal"], "gap": TOL},
        {"statuses": ["optimal"], "gap": TOL, "wanted_gap": 0.0},
    ],
)
def test_an_honest_front_is_optimal(model, honest):
    assert verdict(model, **honest)[0] == "optimal"


@pytest.mark.parametrize(
    ("forgery", "status"),
    [
        ({"statuses": ["optimal", "stalled", "solver_error", "solver_error"]}, "solver_error"),
        ({"halt": Halt(Status.TIME_LIMIT, "Time is up.")}, "time_limit"),
        ({"statuses": ["stalled"], "halt": Halt(Status.TIME_LIMIT, "Time is up.")}, "time_limit"),
        ({"statuses": [], "gap": None}, "stalled"),
        ({"convex": False, "gap": None}, "critical"),
        ({"wanted_gap": 0.009}, "stalled"),
        ({"gap": np.inf}, "stalled"),
        ({"gap": np.nan}, "stalled"),
        ({"gap": TOL / 2, "wanted_gap": 0.0}, "stalled"),
        ({"statuses": ["optimal"], "gap": 2 * TOL}, "stalled"),
        ({"statuses": ["optimal"], "gap": 2 * TOL, "wanted_gap": 0.0}, "stalled"),
        ({"statuses": ["optimal"], "gap": TOL / 2, "wanted_gap": TOL / 4}, "stalled"),
    ],
)
def test_one_flaw_keeps_a_front_from_being_optimal(model, forgery, status):
    assert verdict(model, **forgery)[0] == status


def test_a_halt_does_not_hide_the_failed_points(model):
    _, message = verdict(model, ["optimal", "stalled"], Halt(Status.TIME_LIMIT, "Time is up."))
    assert "Time is up." in message and "1 of the 2 points" in message


def test_withholding_takes_away_verdicts_and_keeps_failures(model):
    given = points(model, "optimal", "critical", "solver_error")
    assert list(withheld(given).status) == ["stalled", "stalled", "solver_error"]
    assert given.status[0] == "optimal"


def test_a_point_is_judged_again_in_ranges_that_have_shrunk(model):
    given = points(model, "optimal", "optimal", "stalled")
    given.level[1] -= TOL / 2
    assert list(regraded(Judge(model, TOL), given, np.ones(2)).status) == ["optimal", "optimal", "stalled"]
    assert list(regraded(Judge(model, TOL), given, np.full(2, 0.1)).status) == [
        "optimal",
        "stalled",
        "stalled",
    ]


@pytest.fixture(scope="module")
def forged(problem):
    """Solutions with these values."""
    real = problem.optimize("f1")
    return lambda *rows, status="optimal": [
        replace(real, status=Status(status), _objectives=np.array(row, float)) for row in rows
    ]


def test_only_a_proof_puts_limits_out_of_reach(forged):
    assert [is_out_of_reach(*forged([0, 0], status=status)) for status in ("infeasible", "stalled")] == [
        True,
        False,
    ]


def test_the_one_point_is_the_end_that_is_best_in_every_objective(forged):
    ends = forged([1, 1.001], [1 + TOL / 2, 1])
    assert best_in_all(ends, TOL, forged([0, 4], [4, 0])) is ends[1]


def test_the_one_point_is_best_in_the_sense_of_each_objective():
    x = cp.Variable(bounds=[0, 1])
    real = mocvx.Problem([cp.Maximize(x), x]).optimize("f1")
    ends = [replace(real, _objectives=np.array(row)) for row in ([1.0, 1.0], [2.0, 1.0])]
    assert best_in_all(ends, TOL) is ends[1]


def test_ends_that_differ_by_rounding_are_one_point_on_any_scale(forged):
    ends = forged([1e7, 1e7 + 1e-8], [1e7 + 1e-8, 1e7])
    assert best_in_all(ends, TOL, forged([0, 0], status="unbounded")) is not None


def test_failures_are_not_one_point(forged):
    assert best_in_all(forged([1, 1], [1, 1], status="stalled"), TOL, forged([0, 4], [4, 0])) is None


def test_a_constant_does_not_make_two_ends_one(forged):
    ends = forged([1e7, 1e7 + 1], [1e7 + 1, 1e7])
    assert best_in_all(ends, TOL) is not None
    assert best_in_all(ends, TOL, ends) is None


def test_a_slack_bound_does_not_make_two_ends_one(forged):
    assert best_in_all(forged([1, 2], [2, 1]), TOL, forged([0, 1e9], [1e9, 0])) is None


def test_unproved_ends_give_no_ranges(forged):
    ends = forged([1e7, 1e7 + 1], [1e7 + 1, 1e7])
    assert best_in_all(ends, TOL, forged([0, 1e9], [1e9, 0], status="stalled")) is None
