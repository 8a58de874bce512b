"""No method may take a step that makes an objective worse, however wrong its subproblem's answer is."""

import cvxpy as cp
import numpy as np
import pytest

import mocvx
from mocvx.engine.settings import METHODS
from mocvx.subproblem.posing import Poser

CURVATURES = np.array([[1.0, 4.0, 9.0], [8.0, 2.0, 1.0]])
CENTRES = np.array([[1.0, 0.0, 0.0], [0.0, 1.0, -1.0]])


@pytest.mark.parametrize("method", METHODS)
def test_a_direction_from_wrong_gradients_is_not_followed_uphill(method, monkeypatch):
    rng, pose = np.random.default_rng(0), Poser.program

    def with_wrong_gradients(self, question, row, g):
        wrong = question.copy()
        wrong.jacobian += 3 * rng.standard_normal(wrong.jacobian.shape)
        return pose(self, wrong, row, g)

    monkeypatch.setattr(Poser, "program", with_wrong_gradients)
    x = cp.Variable(3)
    problem = mocvx.Problem([h @ cp.square(x - c) for h, c in zip(CURVATURES, CENTRES, strict=True)])
    starts = 4 * rng.standard_normal((3, 3))
    options = {"subproblem": "clarabel", "history": True, "normalize": False, "max_iter": 30}
    for solution in problem.solve_many(starts, method=method, **options):
        values = (CURVATURES * (solution.history.x[:, None] - CENTRES) ** 2).sum(axis=2)
        assert (np.diff(values, axis=0) <= 1e-10).all()
        assert (values[-1] < values[0]).all()
