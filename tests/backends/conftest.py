from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp

from mocvx.backends.clarabel import solve_clarabel
from mocvx.backends.highs import Highs
from mocvx.backends.osqp import Osqp
from mocvx.backends.program import Program


@pytest.fixture
def linear_program():
    """Build a program over a box, cut by dense random rows. Every library can solve it."""

    def build(size, seed=0):
        rng = np.random.default_rng(seed)
        rows = sp.csc_array(np.vstack([rng.normal(size=(size, size)), np.eye(size), -np.eye(size)]))
        cones = (("nonneg", 3 * size, None),)
        return Program(sp.csc_array((size, size)), rng.normal(size=size), rows, np.ones(3 * size), cones)

    return build


@pytest.fixture
def adapter():
    """Build a library's adapter, with nothing kept from an earlier solve."""

    def build(library):
        if library == "ecos":
            pytest.importorskip("ecos")
            from mocvx.backends.ecos import solve_ecos

            return solve_ecos
        return {"osqp": Osqp(), "highs": Highs(), "clarabel": partial(solve_clarabel, attempt=0)}[library]

    return build
