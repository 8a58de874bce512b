"""A local search is called unbounded on a true pole or a true escape, and not on what only resembles one."""

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, model_of, quietly  # noqa: F401

from mocvx.certify import searches


def fell(objective, x, *, bounds=None, inside=1.0, size=1.0, length=1.0):
    """For a run that minimized the second objective, whose range is ``size``."""
    t = cp.Variable(bounds=bounds)
    model = model_of([cp.square(t), objective(t)])
    ranges, inside = np.array([1e-9, size]), np.array([inside])
    return searches.fell_without_end(model, batch(x), np.array([1]), ranges, inside, length)[0]


def levelled(objective, *runs, constraints=lambda x: [], inside=(1, 0), length=1.0):
    x = cp.Variable(2)
    model = model_of([-cp.sum_squares(x), objective(x[0])], constraints(x))
    found = searches.levels_off(model, batch(*runs), np.ones(len(runs), int), np.array(inside), length)
    return found.tolist()


@pytest.mark.parametrize("length", [1e-3, 1, 1e3])
def test_a_run_is_out_of_sight_only_very_far_beyond_the_search(length):
    assert fell(lambda t: -t, 1e12 * length, length=length)
    assert not fell(lambda t: -t, 1e10 * length, length=length)


@pytest.mark.parametrize("size", [1e-20, 1, 1e20])
def test_a_value_is_bottomless_only_on_its_way_to_overflow(size):
    assert fell(lambda t: -size * cp.exp(t), 240, size=size)
    assert not fell(lambda t: -size * cp.exp(t), 220, size=size)
    assert not fell(lambda t: size * cp.exp(t), 240, size=size)


@pytest.mark.parametrize("length", [1e-3, 1e3])
@pytest.mark.parametrize(
    ("objective", "pole", "bounds", "inside"),
    [
        (cp.log, 0, None, 1),
        (lambda t: cp.log(t - 2), 2, [2, 9], 3),
        (lambda t: cp.log(2 - t) + 500, 2, [-9, 2], 1),
        (lambda t: cp.log(t - 2), 2, [2, np.inf], 1e6),
        (lambda t: -cp.inv_pos(t), 0, None, 1),
    ],
)
def test_a_run_has_fallen_into_a_pole_only_if_it_is_next_to_it(objective, pole, bounds, inside, length):
    for distance, is_next_to_it in [(1e-7, True), (1e-5, False)]:
        x = pole + distance * length * np.sign(inside - pole)
        assert fell(objective, x, bounds=bounds, inside=inside, length=length) == is_next_to_it


@pytest.mark.parametrize(
    "objective",
    [
        pytest.param(lambda t: cp.log(t + 1e-14), id="steady, but finite at the end"),
        pytest.param(lambda t: -cp.log(t), id="rises"),
        pytest.param(lambda t: 1e3 * cp.power(t, 0.1) - 1e-30 * cp.log(t), id="falls ever less"),
        pytest.param(lambda t: 1e-8 * cp.log(t), id="falls unnoticeably"),
    ],
)
@pytest.mark.parametrize("constant", [0, 50])
def test_what_only_resembles_a_pole_is_none(objective, constant):
    assert not fell(lambda t: objective(t) + constant, 1e-9)


def test_a_pole_is_noticed_as_a_share_of_the_range():
    assert fell(lambda t: 1e-8 * cp.log(t), 1e-9, size=1e-4)


@pytest.mark.parametrize("length", [0.01, 30])
def test_a_best_value_is_never_reached_only_if_the_run_is_far_out(length):
    assert levelled(cp.inv_pos, [2e4 * length, 0], length=length) == [True]
    assert levelled(cp.inv_pos, [5e3 * length, 0], length=length) == [False]


def test_a_run_that_another_beats_says_nothing():
    assert levelled(cp.inv_pos, [1e5, 0], [1e6, 0], [10, 0]) == [False, True, False]


@pytest.mark.parametrize("objective", [lambda t: cp.abs(t - 1e6), lambda t: cp.pos(5 - t)])
def test_a_far_minimum_or_a_plateau_is_reached(objective):
    assert levelled(objective, [1e5, 0]) == [False]


def test_a_run_that_a_constraint_will_stop_is_not_endless():
    assert levelled(cp.inv_pos, [1e5, 0], constraints=lambda x: [cp.sum(x) <= 1e6]) == [False]
    for bound in (1e5, 1e6, 1e12):
        assert levelled(cp.inv_pos, [1e5, 0], constraints=lambda x, b=bound: [x[0] <= b]) == [False]


def test_a_run_may_go_on_along_a_constraint():
    along_a_row = {"constraints": lambda x: [x[0] - x[1] == 7], "inside": (10, 3)}
    assert levelled(cp.inv_pos, [1e5 + 7, 1e5], **along_a_row) == [True]
    along_a_bound = {"constraints": lambda x: [x[1] >= 0], "inside": (1, 1)}
    assert levelled(cp.inv_pos, [1e5, 0], **along_a_bound) == [True]


def test_a_cone_that_cannot_be_checked_may_stop_any_run():
    def cone(x):
        return [cp.RelEntrConeQuad(x[0], x[1], cp.Constant(1.0), 2, 2)]

    assert levelled(cp.inv_pos, [1e5, 1e5], constraints=cone) == [False]


def named_model():
    t = cp.Variable()
    return model_of({"cost": cp.Minimize(t), "gain": cp.Maximize(t), "risk": cp.Minimize(cp.abs(t))})


def test_an_endless_objective_is_named():
    halt = searches.endless(named_model(), np.array([0, 2]), "Bound it.")
    assert halt.is_unbounded and "'cost' and 'risk'" in halt.message and halt.message.endswith("Bound it.")


@pytest.mark.parametrize(
    ("best", "said", "unsaid"),
    [
        ([1, -2, 0], "'gain' found is 2, and its limit is 3", "cost"),
        ([0, -4, 0], "'cost' = 2, 'gain' = 2", "risk"),
    ],
)
def test_limits_that_a_search_missed_are_not_said_to_be_proved_out_of_reach(best, said, unsaid):
    halt = searches.out_of_reach(
        named_model(), np.array(best), np.array([2, -2, 2]), np.array([1, -3, np.inf])
    )
    assert halt.is_infeasible and "no proof" in halt.message
    assert said in halt.message and unsaid not in halt.message


def test_constraints_that_a_search_missed_are_not_said_to_be_proved_empty():
    halt = searches.no_point(12)
    assert halt.is_infeasible and "12 starts" in halt.message and "no proof" in halt.message
