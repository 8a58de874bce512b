import numpy as np
import pandas as pd
import pytest

T = np.linspace(0, 1, 101)
PARABOLA = np.column_stack([T, (1 - T) ** 2])  # its slope equals its chord's at t = 1/2
UNITS = [(1, 1), (1e-9, 1e6), (-3, 1), (-1e5, -1e-7)]  # a negative factor turns the sense too


@pytest.mark.parametrize("factors", UNITS)
def test_picks_ignore_units_and_senses(make_front, factors):
    def convert(values):
        return (np.array(values) + np.array([5, -2])) * factors

    front = make_front(convert(PARABOLA), [factor < 0 for factor in factors])
    assert front.knee() is front[50]
    # The normal at t = 0.25 has the direction (1.5, 1).
    assert front.nearest(convert([0.25 - 0.15, 0.5625 - 0.1])) is front[25]
    assert front.nearest({"g": convert([0, 0.04])[1]}) is front[80]
    staircase = 0.01 * (1 - (1 - T[:-1]) ** 2).sum()
    assert front.hypervolume(convert([1, 1])) == pytest.approx(staircase)
    assert front.hypervolume(convert([1, 1]), relative=False) == pytest.approx(
        staircase * abs(np.prod(factors))
    )


@pytest.mark.parametrize("second", [1 - T, np.sqrt(1 - T**2)], ids=["straight", "concave"])
def test_without_a_bulge_the_knee_is_the_even_compromise(make_front, second):
    first, other = make_front(np.column_stack([T, second])).knee().objectives
    assert first == pytest.approx(other, abs=0.01)


def test_three_objectives(make_front):
    front = make_front([[0, 1, 1], [0.3, 0.4, 0.4], [0.45, 0.45, 0.35], [1, 0, 1], [1, 1, 0]])
    assert front.knee() is front[1]
    boxes = 0.7 * 0.6 * 0.6 + 0.55 * 0.55 * 0.05
    assert front.hypervolume([1, 1, 1], relative=False) == pytest.approx(boxes)


def test_unconverged_points_are_picked_last(make_front):
    front = make_front(PARABOLA, stalled=[50])
    assert front.knee() in (front[49], front[51])
    assert make_front(PARABOLA, stalled=range(101)).knee().objectives[0] == 0.5


def test_one_point_and_none(make_front):
    one, none = make_front([[1, 2]]), make_front(np.zeros((0, 2)))
    assert one.knee() is one.nearest([9, 9]) is one[0]
    assert (one.hypervolume([3, 5], relative=False), one.hypervolume([0, 5]), none.hypervolume([1, 1])) == (
        6,
        0,
        0,
    )
    assert make_front([[1]]).hypervolume(4, relative=False) == 3
    with pytest.raises(ValueError, match="no points"):
        none.knee()


def test_references_go_by_name(make_front):
    front = make_front(PARABOLA)
    assert front.nearest(pd.Series({"g": 0.81, "f": 0.1})) is front.nearest(front[10]) is front[10]
    for bad in ([1], [1, np.nan], {"h": 1}, {}, "knee"):
        with pytest.raises(ValueError, match=r"objective|Give a value"):
            front.nearest(bad)
    with pytest.raises(ValueError, match="'g' too"):
        front.hypervolume({"f": 1})


def test_a_solution_is_no_sequence(make_front):
    with pytest.raises(TypeError, match="one point"):
        list(make_front(PARABOLA)[0])


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_hypervolume_of_31_objectives_in_any_unit(make_front, unit):
    """Two boxes of half the volume each, which share a quarter."""
    front = make_front(unit * np.eye(2, 31) / 2, names=[f"f{i}" for i in range(31)])
    assert front.hypervolume(np.full(31, unit)) == pytest.approx(0.75)


def test_hypervolume_of_32_objectives_is_refused(make_front):
    front = make_front(np.eye(2, 32) / 2, names=[f"f{i}" for i in range(32)])
    with pytest.raises(ValueError, match="at most 31 objectives, and this front has 32"):
        front.hypervolume(np.ones(32))
