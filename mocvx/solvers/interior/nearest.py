"""The nearest point of a large polyhedron, where its Newton matrices are small or banded."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.clock import Clock
from mocvx.model.model import Model
from mocvx.model.quadratic import Quadratic
from mocvx.solvers.interior import systems
from mocvx.solvers.interior.method import InteriorPoint
from mocvx.solvers.interior.sides import Sides
from mocvx.solvers.interior.solver import USUAL_STEPS, task_nanoseconds
from mocvx.solvers.work import conic_nanoseconds

BOUND_NANOSECONDS = 4000.0  # in a library, for each coordinate
SETTING_UP = 2e7  # nanoseconds, with the overhead of steps that no other point shares


def nearest_by_structure(model: Model, x: Array, distance: float, goal: float, clock: Clock) -> Array | None:
    """From about this distance. None if a library would be quicker, or the method stalls."""
    library = conic_nanoseconds(sp.csr_array(model.region.rows.matrix)) + BOUND_NANOSECONDS * model.size
    if library < SETTING_UP or model.barriers or not model.source.is_polyhedral:
        return None
    plq = model.source.polyhedron(model.region, x)
    quadratics = [Quadratic(0.0, np.zeros(model.size), diagonal=np.ones(model.size), centre=x)]
    sides = Sides(plq, quadratics, used=np.ones(1, bool))
    system = systems.cheapest(sides.matrix, quadratics, library / USUAL_STEPS)
    if task_nanoseconds(sides, system) + SETTING_UP > library:
        return None
    best = InteriorPoint(sides, quadratics, system, limits=None).solve(
        z=np.pad(model.region.clip(x), (0, plq.width - model.size))[None],
        weights=np.array([[distance**-2]]),
        limits=np.zeros((1, 0)),
        scales=np.zeros((1, 0)),
        length=np.array([distance]),
        goal=np.array([goal]),
        clock=clock,
    )
    return best.z[0, : model.size] if best.error[0] <= goal else None
