"""The active-set method alone, against closed forms and plain CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from random_models import random_case
from reference import Case

from mocvx.certify.tasks import Tasks
from mocvx.clock import Clock
from mocvx.engine.engine import Engine
from mocvx.engine.settings import Settings
from mocvx.solvers.active_set.method import ActiveSet, Budget
from mocvx.solvers.active_set.solver import ActiveSetSolver


def solved_alone(case, weights, careful):
    model = case.problem._family.cache.placement().plain
    engine = Engine(model, Settings(), Clock())
    task = Tasks.sums(engine.starts.home[None], weights[None])
    task.aim[:] = 1e-9
    solver = ActiveSetSolver(engine.context, ActiveSet.of(model), Budget(200, 1000, careful), work=0)
    with np.errstate(all="ignore"):
        point = engine.judge.assess(task, solver.propose(task))
    assert point.converged[0]
    return model, point


@pytest.mark.parametrize("seed", range(8))
def test_careful_steps_reach_the_minimum(seed):
    case = random_case(seed, simple=True)[0]
    (x,) = case.variables
    case.objectives.append(cp.Minimize(cp.sum_squares(x)))
    weights = np.array([1e-3, 1e-3, 0.1])
    point = solved_alone(case, weights, careful=True)[1]
    assert point.values[0] @ weights == pytest.approx(case.minimize(weights).value, abs=1e-8)


def test_a_factor_model_is_solved_through_its_factors():
    rng, w = np.random.default_rng(0), cp.Variable(150)
    exposures, specific = rng.standard_normal((3, 150)), rng.uniform(1, 2, 150)
    risk = cp.sum_squares(exposures @ w) + specific @ cp.square(w)
    model, point = solved_alone(Case([cp.Minimize(risk)], [cp.sum(w) == 1]), np.ones(1), careful=False)
    assert ActiveSet.of(model).faces.rank == 3
    exact = np.linalg.solve(exposures.T @ exposures + np.diag(specific), np.ones(150))
    np.testing.assert_allclose(point.x[0], exact / exact.sum(), atol=1e-13)


def test_collinear_logistic_loss():
    rng, beta = np.random.default_rng(0), cp.Variable(6)
    latent = rng.standard_normal((80, 6)) * rng.choice([-1, 1], (80, 1))
    mixing = np.geomspace(1e-4, 1, 6)[:, None] * np.linalg.qr(rng.standard_normal((6, 6)))[0]
    collinear = Case([cp.Minimize(cp.sum(cp.logistic(latent @ mixing @ beta)))])
    plain = Case([cp.Minimize(cp.sum(cp.logistic(latent @ beta)))])
    point = solved_alone(collinear, np.ones(1), careful=True)[1]
    assert point.values[0, 0] == pytest.approx(plain.minimize(np.ones(1)).value, abs=1e-7)
