"""Implied bounds and tightened rows, against enumeration."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp

from mocvx.backends.integer import highs
from mocvx.backends.integer.program import Brake, Effort, IntegerProgram, Request
from mocvx.engine.integer import conditioning
from mocvx.model.affine import Affine
from mocvx.model.integer.implied import Box, implied_box
from mocvx.model.integer.rows import SwitchedRows

BIG = 2.0**40
# Two reals on a grid of halves, an integer and two switches.
IS_INTEGER = np.array([False, False, True, True, True])
BOX = Box(np.array([-3.0, -3, -2, 0, 0]), np.array([3.0, 3, 2, 1, 1]))
GRID = np.array(list(product(np.arange(-3, 3.5, 0.5), np.arange(-3, 3.5, 0.5), range(-2, 3), (0, 1), (0, 1))))


def random_rows(seed):
    """Each is switched off by one switch or by both, at 0 or at 1."""
    rng = np.random.default_rng(seed)
    big = BIG * rng.integers(-1, 2, (4, 2))
    matrix = np.hstack([rng.integers(-2, 3, (4, 3)) * (rng.random((4, 3)) < 0.5), big])
    return Affine(sp.csr_array(matrix), -rng.integers(0, 4, 4) - np.maximum(big, 0).sum(axis=1))


def meets(rows):
    return (rows(GRID) <= 0).all(axis=1)


@pytest.mark.parametrize("seed", range(30))
def test_no_point_is_lost_or_gained(seed):
    rows = random_rows(seed)
    box = implied_box(rows, BOX, IS_INTEGER)
    is_inside = ((box.lower <= GRID) & (box.upper >= GRID)).all(axis=1)
    assert is_inside[meets(rows)].all()
    tightened = conditioning.tightened(SwitchedRows.of(rows, np.zeros(4, bool)), box, IS_INTEGER)
    np.testing.assert_array_equal(meets(tightened)[is_inside], meets(rows)[is_inside])
    assert conditioning.spans(tightened, IS_INTEGER).max() < 100


@pytest.mark.parametrize("seed", range(10))
def test_rows_past_the_span_are_loosened_and_never_cut(seed):
    rows = random_rows(seed)
    held, _ = conditioning.within_span(rows, np.zeros(4, bool), BOX, IS_INTEGER)
    assert meets(held)[meets(rows)].all() and conditioning.spans(held, IS_INTEGER).max() < 100


def test_a_bound_on_either_side_of_a_switch_is_a_bound():
    rows = Affine(sp.csr_array([[1.0, -1e9], [1.0, 1e9]]), np.array([-3.0, -5 - 1e9]))
    box = implied_box(rows, Box(np.zeros(2), np.array([np.inf, 1.0])), np.array([False, True]))
    assert box.upper == pytest.approx([5, 1], rel=1e-5)


def test_highs_gives_no_bound_for_rows_that_it_did_not_load():
    nothing = Affine(sp.csr_array((0, 2)), np.zeros(0))
    program = IntegerProgram(
        cost=np.array([-1.0, 0.0]),
        lower=np.zeros(2),
        upper=np.array([9.0, 1.0]),
        is_integer=np.array([False, True]),
        rows=Affine(sp.csr_array([[1.0, 0.0], [1.0, -1e16]]), np.array([-2.0, 0.0])),
        equal=np.zeros(2, bool),
        squared=nothing,
        above_squares=np.zeros(0, int),
        conic=nothing,
        cones=(),
    )
    reply = highs.solve(program, Request(Effort.QUICK, 0.0, np.inf, np.inf, Brake()))
    assert reply.point is None and reply.bound == -np.inf
