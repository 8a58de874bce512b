"""A solver can say that it has converged, but that is no verdict."""

from dataclasses import FrozenInstanceError

import cvxpy as cp
import numpy as np
import pytest
from forgery import model_of

from mocvx.certify.proposals import UNPROVED, Duals, Proposals, RowDuals, SpectralDuals
from mocvx.results.status import Status


def starts(count):
    t = cp.Variable()
    return Proposals.none(model_of([t, -t]), np.ones((count, 1)), Status.TIME_LIMIT, "Out of time.")


def test_a_start_comes_with_no_evidence():
    proposals = starts(2)
    assert np.isnan(np.c_[proposals.weights, proposals.multipliers, proposals.criticality]).all()
    assert not (proposals.settled | proposals.are_made).any()
    assert proposals.on_face.all() and not proposals.evaluations.any()


def test_moving_a_proposal_moves_neither_its_start_nor_its_witness():
    t, x = cp.Variable(), np.ones((1, 1))
    proposals = Proposals.none(model_of([t]), x, Status.STALLED, "")
    proposals.x += 1
    proposals.witness += 2
    assert (x[0, 0], proposals.x[0, 0], proposals.witness[0, 0]) == (1, 2, 3)


def test_weights_or_a_ray_or_a_step_make_a_proposal():
    proposals = starts(5)
    proposals.weights[[0, 3]] = 0.5
    proposals.ray[1] = proposals.ray[3] = np.ones(1)
    proposals.iterations[[2, 3]] = 1
    proposals.weights[4, 0] = 1.0
    assert proposals.are_made.tolist() == [True, True, True, True, False]


@pytest.mark.parametrize("rows", [1, np.array([1]), np.array([False, True])])
def test_a_solver_that_has_converged_has_proved_nothing(rows):
    proposals = starts(2)
    proposals.settle(rows)
    assert proposals.status[0] is Status.TIME_LIMIT and proposals.status[1] is Status.STALLED
    assert proposals.settled.tolist() == [False, True]
    assert proposals.message.tolist() == ["Out of time.", UNPROVED]


def test_evidence_is_frozen_since_copies_of_a_proposal_share_it():
    for kind, fields in [(Duals, 3), (RowDuals, 2), (SpectralDuals, 1)]:
        evidence, twin = (kind(*np.ones((fields, 2))) for _ in range(2))
        assert evidence != twin
        with pytest.raises(FrozenInstanceError):
            evidence.y = np.zeros(2)
