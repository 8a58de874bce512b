"""The judge, given proposals that are false, and a solver that is new."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from random_models import random_case
from reference import Case, two_wells

import mocvx
from mocvx.certify.cones import into_dual_cones
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.fronts import front_status
from mocvx.certify.proposals import Duals, Proposals
from mocvx.certify.tasks import Tasks
from mocvx.clock import Clock
from mocvx.engine.engine import Engine
from mocvx.engine.settings import Settings
from mocvx.results.status import Status
from mocvx.solvers import conic, order


@pytest.fixture(autouse=True)
def quietly():
    with np.errstate(all="ignore"):
        yield


def engine_of(case):
    return Engine(case.problem._family.cache.placement().scaled, Settings(), Clock())


@pytest.mark.parametrize("seed", range(12))
def test_a_bound_holds_whatever_the_multipliers(seed):
    """The feasible sets are bounded. The evidence is a conic solver's, spoiled by noise of several sizes."""
    case, rng = random_case(seed, simple=seed % 2 == 0)[0], np.random.default_rng(seed)
    engine = engine_of(case)
    x = engine.starts.home[None]
    task = Tasks.sums(x, 1 / engine.context.scales(Tasks.sums(x, np.ones((1, 2))), np.ones(1)))
    honest = conic.offer(engine.context)[0].propose(task)
    size = np.abs(task.weights[0] * engine.model.values(x)[0]).sum()
    least = case.minimize(task.weights[0] / size).value * size
    assert engine.judge.assess(task, honest).level[0] == pytest.approx(least, abs=1e-6 * size)
    for noise in (1e-4, 1e-2, 1.0):
        spoiled = honest.copy()
        spoiled.x = engine.model.region.clip(honest.x + noise * rng.standard_normal(x.shape))
        spoiled.multipliers *= 1 + noise * rng.standard_normal(spoiled.multipliers.shape)
        duals = honest.duals[0]
        y = duals.y + noise * np.abs(duals.y).max() * rng.standard_normal(len(duals.y))
        for spoiled.duals[0] in (None, Duals(duals.frame, y, duals.auxiliaries)):
            assert engine.judge.assess(task, spoiled).level[0] <= least + 1e-7 * size


@pytest.mark.parametrize(
    "cone",
    [
        ("soc", 4, None),
        ("exp", 3, None),
        ("power", 3, 0.3),
        ("psd", 6, 3),
        ("generalized power", 4, [0.2, 0.3, 0.5]),
    ],
)
def test_duals_are_made_valid(cone):
    """A dual vector has a nonnegative product with every point of the cone."""
    rng = np.random.default_rng(0)
    kind, size, detail = cone
    free, positive = rng.normal(size=(500, size)), rng.lognormal(size=(500, size))
    if kind == "soc":
        inside = np.c_[np.linalg.norm(free[:, 1:], axis=1), free[:, 1:]]
    elif kind == "exp":
        inside = np.c_[
            free[:, 0], positive[:, 1], positive[:, 1] * np.exp(np.minimum(free[:, 0] / positive[:, 1], 50))
        ]
        inside = inside[free[:, 0] / positive[:, 1] < 50]
    elif kind == "psd":
        rows, columns = np.tril_indices(3)
        inside = free[:, rows] * free[:, columns] * np.where(rows == columns, 1, np.sqrt(2))
    else:
        exponents = np.array([detail, 1 - detail] if kind == "power" else detail)
        inside = np.c_[positive[:, :-1], np.sign(free[:, 0]) * np.prod(positive[:, :-1] ** exponents, axis=1)]
    guesses = rng.normal(size=(50, size))
    assert (guesses @ inside.T).min() < 0
    assert min((inside @ into_dual_cones(y, [cone])).min() for y in guesses) >= -1e-9


@pytest.mark.parametrize(
    "cone",
    [
        lambda x: cp.ExpCone(x[0], x[1], x[2]),
        lambda x: cp.PowCone3D(x[0], x[1], x[2], 0.3),
        lambda x: cp.PowConeND(x[:2], x[2], np.array([0.4, 0.6])),
        lambda x: cp.SOC(x[0], x[1:]),
        lambda x: cp.bmat([[x[0], x[1]], [x[1], x[2]]]) >> 0,
    ],
)
def test_a_point_outside_a_cone_is_seen_to_be(cone):
    x = cp.Variable(3)
    case = Case([cp.Minimize(cp.sum_squares(x - 1))], [cone(x)])
    model = case.problem._family.cache.placement().plain
    points = np.random.default_rng(0).uniform(-0.5, 2, (12, 3))
    distances = [cp.Problem(cp.Minimize(cp.norm(x - p)), case.constraints).solve(cp.CLARABEL) for p in points]
    inside = np.array(distances) < 1e-6
    assert inside.any() and not inside.all()
    np.testing.assert_array_equal(is_feasible(model, points), inside)


@dataclass
class Boaster:
    """Goes first, and says that its start is the answer, or that nothing bounds the objective."""

    context: object
    ray: object
    work: float = 0.0
    calls: int = 0

    def takes(self, tasks, best, unfinished):
        return unfinished

    def propose(self, tasks):
        self.calls += 1
        found = Proposals.none(self.context.model, tasks.x, Status.STALLED, "")
        found.weights[:] = tasks.guess / tasks.guess.sum(axis=1, keepdims=True)
        found.multipliers[:] = 0.0
        found.ray.fill(self.ray)
        found.settle(np.arange(len(tasks)))
        return found


@pytest.mark.parametrize("ray", [None, np.ones(3)])
def test_a_new_solver_that_lies_costs_time_and_nothing_else(monkeypatch, ray):
    boasters = []

    def offer(context):
        boasters.append(Boaster(context, ray))
        return boasters[-1:]

    monkeypatch.setattr(order, "DIRECT_OFFERS", (*order.DIRECT_OFFERS, offer))
    problem = mocvx.Problem(two_wells(cp.Variable(3), (0, 0, 0), (1, 2, 2)))
    front, target = problem.front(7), problem.optimize("f2", {"f1": 1})
    assert front.status == target.status == "optimal" and sum(each.calls for each in boasters) >= 3
    np.testing.assert_allclose(np.sqrt(front.objectives).sum(axis=1), 3, atol=1e-6)
    np.testing.assert_allclose(target.objectives, [1, 4], atol=1e-6)

    monkeypatch.setattr(order, "DIRECT_OFFERS", (offer,))
    monkeypatch.setattr(order.descent, "offer", lambda context: [])
    assert problem.front(7).status == problem.optimize("f2").status == "stalled"


@pytest.mark.parametrize(
    ("count", "gap", "wanted", "status"),
    [
        (1, 1e-9, None, "optimal"),
        (1, 0.23, None, "stalled"),
        (2, 0.23, None, "optimal"),
        (2, 0.23, 0.1, "stalled"),
        (2, np.inf, None, "stalled"),
    ],
)
def test_a_fronts_status_agrees_with_its_gap(count, gap, wanted, status):
    engine = engine_of(Case(two_wells(cp.Variable(2), (0, 0), (1, 1))))
    points = engine.solve(Tasks.sums(np.zeros((count, 2)), np.eye(2)[:count]))
    assert front_status(points, None, convex=True, gap=gap, wanted_gap=wanted, tol=1e-6)[0] == status
