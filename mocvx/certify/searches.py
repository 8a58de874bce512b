"""What may be claimed after a local search. These statuses rest on evidence, not on proof."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.points import Halt
from mocvx.certify.tolerances import STEADY_FALL
from mocvx.model.model import Model
from mocvx.results.status import Status

# In lengths of the search.
OUT_OF_SIGHT = 1e11
FAR_OUT = 1e4
NEXT_TO_A_POLE = 1e-6
# In ranges of the objective.
BOTTOMLESS = 1e100  # on its way to overflow
NOTICEABLE = 1e-6
STRIDE = 1e3  # from one station to the next, toward a pole or away from the search


def fell_without_end(
    model: Model, x: Array, objectives: Array, ranges: Array, inside: Array, length: float
) -> Array:
    """Whether each run, which minimized its one objective, went out of sight or fell into a pole.

    Next to a pole such as the logarithm's, each stride closer from ``inside`` gains as much as the last.
    """
    pole = x
    for mark in (model.coordinates.origin, model.region.lower, model.region.upper):
        pole = np.where(np.abs(x - mark) <= NEXT_TO_A_POLE * length, mark, pole)

    def height(points: Array) -> Array:
        return model.values(points)[np.arange(len(x)), objectives] / ranges[objectives]

    far, near, nearest = (height(pole + NEXT_TO_A_POLE / STRIDE**k * (inside - pole)) for k in range(3))
    steady = (far - near > NOTICEABLE) & (near - nearest > STEADY_FALL * (far - near))
    in_a_pole = steady & ~np.isfinite(height(pole))
    return in_a_pole | (height(x) < -BOTTOMLESS) | (norms(x) > OUT_OF_SIGHT * length)


def levels_off(model: Model, x: Array, objectives: Array, inside: Array, length: float) -> Array:
    """Whether each run leads, from far out, and is better still farther out: its best is never reached."""
    rows, values = np.arange(len(x)), model.values(x)
    heights = values[rows, objectives]
    leads = (norms(x) > FAR_OUT * length) & (heights <= values.min(axis=0)[objectives])
    if not leads.any() or model.region.ungauged:
        return np.zeros(len(x), bool)
    # A coordinate that heads for a bound will stop there, however far off that is.
    is_stopped = np.isfinite(np.where(x > inside, model.region.upper, model.region.lower))
    beyond = np.where(is_stopped, x, inside + STRIDE * (x - inside))
    return leads & is_feasible(model, beyond) & (model.values(beyond)[rows, objectives] < heights)


def endless(model: Model, objectives: Array, advice: str) -> Halt:
    """For the objectives that one of the tests above has caught."""
    names = " and ".join(repr(model.legend.names[i]) for i in objectives)
    return Halt(Status.UNBOUNDED, f"Objective {names} kept improving without end. {advice}")


def out_of_reach(model: Model, best: Array, closest: Array, limits: Array) -> Halt:
    """No point found meets the limits. ``best`` is each objective's best, and ``closest`` one point's."""
    legend, limited = model.legend, np.flatnonzero(np.isfinite(limits)).tolist()
    details = [
        f"The best {legend.names[i]!r} found is {legend.shown(i, best[i])}, "
        f"and its limit is {legend.shown(i, limits[i])}."
        for i in limited
        if best[i] > limits[i]
    ]
    if not details:
        together = ", ".join(f"{legend.names[i]!r} = {legend.shown(i, closest[i])}" for i in limited)
        details = [f"Each was met alone; together, the closest found is {together}."]
    details.append("This is what a local search found, and no proof.")
    return Halt(Status.INFEASIBLE, " ".join(["No point was found that meets the limits.", *details]))


def no_point(starts: int) -> Halt:
    """For constraints that are not convex."""
    return Halt(
        Status.INFEASIBLE,
        f"No feasible point was found from {starts} starts. This is what a local search found, and no proof. "
        "If you know of one, give it to solve().",
    )
