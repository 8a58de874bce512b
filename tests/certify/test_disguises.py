"""A seeded slice of ``disguise.py``: one model for each disguise, and two on OSQP."""

import pytest
from disguises import convex
from disguises.convex_models import DISGUISES

OUR_CALLS = [call for call in convex.CALLS if not call.startswith("cvxpy")]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("seed", "route"),
    [*((seed, "auto") for seed in range(len(DISGUISES))), (5001, "osqp"), (5002, "osqp")],
)
def test_every_answer_is_right_in_disguise(seed, route):
    case = convex.Case(seed, route)
    case.options["time_limit"] = None
    outcomes = {call: getattr(case, call)() for call in OUR_CALLS}
    assert {call: found for call, found in outcomes.items() if found and found[0] != "right"} == {}
