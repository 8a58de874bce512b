"""Tiny models and made-up evidence, for calling the checks in ``mocvx.certify`` with no solver in between."""

import numpy as np
import pytest

from mocvx.certify.proposals import Proposals
from mocvx.model.coordinates import Coordinates
from mocvx.model.frame import Frame
from mocvx.model.geometry import Geometry
from mocvx.model.model import compile_model, recompile
from mocvx.model.reading.statement import Statement
from mocvx.results.status import Status


@pytest.fixture(autouse=True)
def quietly():
    """As in any call of a ``Problem``. A test file gets it by importing it."""
    with np.errstate(all="ignore"):
        yield


def batch(*rows):
    return np.array([np.atleast_1d(row) for row in rows], float)


def model_of(objectives, constraints=(), *, anchor=0.0, unit=1.0, radius=1.0, metric=1.0, centre=None):
    """With the geometry as given. It is in the user's own variables, or in their offsets from a centre."""
    model = compile_model(Statement(objectives, constraints, {}))
    ones = np.ones(model.size)
    if centre is not None:
        model = recompile(model, Coordinates(centre * ones, ones))
    neighbours = np.zeros((0, model.size))
    model.geometry = Geometry(anchor * ones, neighbours, unit, radius, metric * ones)
    return model


def frame_of(model, used=True, with_f=True):
    return Frame(model, np.full(model.count, used), with_f)


def proposal(model, x, weights=1.0, *, rows=0.0, duals=None, witness=None):
    """A solver's word that it has converged at x. ``rows`` are the multipliers that follow the bounds'."""
    made = Proposals.none(model, batch(x), Status.STALLED, "")
    made.weights[:] = weights
    made.multipliers[:] = 0.0
    made.multipliers[:, model.size :] = rows
    made.duals[0] = duals
    made.witness[:] = x if witness is None else witness
    made.settle(0)
    return made
