"""The referee of ``disguise.py`` passes answers known in closed form, and faults doctored ones."""

import numpy as np
import pytest
from disguises.calls import Call
from disguises.cases import case_of
from disguises.plain import Plain, Row, Switch, Term
from disguises.referee import Referee
from disguises.verdicts import judge, judge_unbounded
from disguises.views import GeometricView, View

pytestmark = pytest.mark.filterwarnings("ignore")

FREE = np.full(2, np.inf)


class Point(dict):
    def __init__(self, view, z, status="optimal"):
        z = np.array(z, float)
        super().__init__(view.start(z))
        self.status, self.objectives = status, view.shown(view.model.values(z))


class Front(list):
    def __init__(self, points, gap, status="optimal"):
        super().__init__(points)
        self.status, self.gap = status, gap


class Trial:
    def __init__(self, model, seed, view=View):
        self.view, self.referee = view(model, np.random.default_rng(seed)), Referee(model)

    def faults(self, call, answer):
        outcome, faults, _ = judge(self.referee, self.view, call, answer)
        return set(faults.split("+")) if outcome == "wrong" else set()

    def front(self, points, gap, status="optimal", limits=FREE):
        front = Front([Point(self.view, z) for z in points], gap, status)
        return self.faults(Call("", "front", np.array(limits), {"points": len(points)}), front)

    def optimize(self, z, limit, status="optimal"):
        call = Call("", "optimize", np.array([np.inf, limit]), objective=0)
        return self.faults(call, Point(self.view, z, status))

    def solve(self, z, start=None):
        return self.faults(Call("", "solve", FREE, start=start and np.array(start)), Point(self.view, z))


@pytest.fixture(params=range(3))
def seed(request):
    """Of the disguise."""
    return request.param


def test_whole_numbers_out_to_a_slack_bound(seed):
    trial = Trial(Plain("", "i", [[Term("linear", -1)], [Term("squares", 1)]], 0, window=12, reach=144), seed)
    assert trial.optimize([7], 50) == set()
    assert trial.optimize([6], 50) == {"not_best"}
    assert trial.optimize([12], 50) == {"limit_broken"}
    assert "breach" in trial.optimize([7.05], 50)
    assert trial.optimize([0], 0, "infeasible") == {"called_infeasible"}
    assert trial.optimize([0], -1, "infeasible") == set()
    assert trial.optimize([0], 50, "unbounded") == {"called_unbounded"}
    assert trial.solve([4], start=[3]) == {"worse_than_start"}
    assert trial.front([[3], [2], [1], [0]], 0, limits=[np.inf, 9]) == set()
    assert trial.front([[3], [1], [0]], 0, limits=[np.inf, 9]) == {"gap_exceeded"}
    assert trial.front([[3], [1], [0]], 1 / 3, limits=[np.inf, 9]) == set()


def test_an_either_or(seed):
    """y is in [0, 1] or in [3, 5], and the front is (-y, y²) for all of those."""
    y = np.array([1.0, 0])
    switches = [Switch(y, 1, 1, 0), Switch(y, 5, 1, 1), Switch(-y, -3, 1, 1)]
    trial = Trial(Plain("", "cb", [[Term("linear", -y)], [Term("squares", y)]], 0, switches=switches), seed)
    assert trial.optimize([1, 0], 4) == set()
    assert trial.optimize([2, 0], 4) == {"breach"}
    assert trial.optimize([4, 1], 16) == set()
    assert trial.optimize([4 + 1e-6, 1], 16) == {"limit_broken"}
    assert trial.optimize([3.999, 1], 16) == {"not_best"}
    gap = (np.sqrt(5) - 1) / 2  # at y = 5 gap, where y / 5 = 1 - y² / 25
    assert trial.front([[5, 1], [0, 0]], gap) == set()
    assert trial.front([[5, 1], [0, 0]], gap - 1e-3) == {"gap_exceeded"}
    assert trial.front([[4.99, 1], [0, 0]], 1) == {"end_missed"}


def test_a_tie_between_separate_blocks(seed):
    objectives = [[Term("linear", [-1, -1, 0])], [Term("linear", [0, 0, -1])]]
    curved = [(Term("log_sum_exp", np.eye(3)[:2]), np.log(2))]
    trial = Trial(Plain("", "ccc", objectives, upper=np.array([np.inf, np.inf, 1]), curved=curved), seed)
    assert trial.solve([0, 0, 1]) == set()
    assert trial.solve([0, 0, 0.998]) == {"tie"}
    assert trial.solve([0, -1e-3, 0.999]) == {"dominated"}
    assert trial.front([[0, 0, 0.998]], np.inf, "time_limit") == {"tie"}
    assert trial.front([[0, 0, 1]], np.inf, "time_limit") == set()


def test_a_geometric_program(seed):
    """The area xy against x + y, for sides from 1 to 4. The best are all the squares."""
    objectives = [[Term("linear", [-1, -1])], [Term("log_sum_exp", np.eye(2))]]
    trial = Trial(Plain("", "cc", objectives, 0, np.log(4)), seed, GeometricView)
    assert trial.front(np.log([[4, 4], [1, 1]]), 0) == set()
    assert trial.optimize(np.log([2, 2]), np.log(4)) == set()
    assert trial.optimize(np.log([1.9, 2.1]), np.log(4)) == {"not_best", "dominated"}


def test_the_gap_to_mixtures(seed):
    """The chord from (0, 0) to (-1, 1) is 1/8 above (-1/2, 1/4) in both objectives."""
    rows = [Row(np.ones(1), 1.0)]
    trial = Trial(Plain("", "c", [[Term("linear", -1)], [Term("squares", 1)]], 0, rows=rows), seed)
    assert trial.front([[1], [0]], 0.125) == set()
    assert trial.front([[1], [0]], 0.124) == {"gap_exceeded"}


def test_no_point_of_an_unbounded_model_is_optimal(seed):
    model = Plain("", "c", [[Term("linear", -1)], [Term("linear", -2)]], 0, ray=np.ones(1))
    view, call = View(model, np.random.default_rng(seed)), Call("", "solve", FREE)
    assert judge_unbounded(model, view, call, Point(view, [1e6]))[:2] == ("wrong", "dominated")
    assert judge_unbounded(model, view, call, Point(view, [0], "unbounded"))[0] == "right"


@pytest.mark.parametrize("seed", range(10))
def test_a_disguise_keeps_the_values_and_the_feasibility_of_a_point(seed):
    case = case_of("new", seed)
    z = np.zeros(case.model.n) if case.model.ray is not None else case.referee.efficient(case.rng).z
    for variable, value in case.view.start(z).items():
        variable.value = value
    shown = np.array([goal.expr.value for goal in case.view.goals()])
    assert np.allclose(case.view.plain(shown), case.model.values(z), rtol=1e-7, atol=1e-7)
    if case.model.ray is None:
        assert all(np.max(constraint.violation()) <= 1e-4 for constraint in case.view.constraints)
