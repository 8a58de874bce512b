"""A seeded slice of ``disguise.py``: a convex model for each disguise, two on OSQP, and the other kinds."""

import pytest
from disguises import convex
from disguises.cases import case_of
from disguises.convex_models import DISGUISES
from disguises.outcomes import run

PATIENCE = 6  # seconds of the processor, or some fifty times what a call takes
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


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [*range(10, 40), 383, 385])
def test_every_answer_is_right_in_the_other_kinds(seed):
    """To look into a failure: python tests/disguise.py SEED 1 --kind new --show"""
    case = case_of("new", seed)
    case.options["time_limit"] = None
    outcomes = {name: run(call, patience=PATIENCE) for name, call in case.calls()}
    assert {name: found for name, found in outcomes.items() if found[0] not in ("right", "unjudged")} == {}
