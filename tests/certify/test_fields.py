"""Models in their users' raw units, against Clarabel on the same models in variables of order 1."""

import numpy as np
import pytest
from field_models import FIELDS, of_order_one, raw


@pytest.mark.parametrize("build", FIELDS)
def test_every_call_is_right_in_raw_units(build):
    case, reference = build(raw), build(of_order_one)
    problem = case.problem
    front = problem.front(8)
    assert (front.status, len(front)) == ("optimal", 8)
    values = front.objectives * case.signs
    ranges = np.ptp(values, axis=0)

    def least(weights):
        reference.minimize(weights)
        return weights @ (reference.signs * [objective.value for objective in reference.objectives])

    for i, weights in enumerate(np.diag(1 / ranges)):
        assert values[:, i].min() / ranges[i] == pytest.approx(least(weights), abs=2e-6)
    limits = dict(zip(problem.names[1:], front.knee().objectives[1:], strict=True))
    for point in (front[3], problem.solve(), problem.optimize("f1", limits)):
        weights = point.weights / (point.weights @ ranges)
        assert point.status == "optimal"
        assert weights @ (case.signs * point.objectives) == pytest.approx(least(weights), abs=2e-6)
