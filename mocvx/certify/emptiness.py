"""Infeasibility: of the constraints, by Farkas's lemma, and of limits on the objectives, by a bound."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array, norms
from mocvx.certify.cones import into_dual_cones
from mocvx.certify.feasibility import breach
from mocvx.certify.judge import Judge
from mocvx.certify.points import Halt, Points
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import FEASIBLE, RAY_ANGLE, REACH, ROUNDING
from mocvx.model.affine import Affine
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.results.status import Status

MOST_NAMED = 6
BYSTANDER = 1e-5  # of the largest dual: an interior-point solver leaves a trace on every row
UNDERFLOW = TINY**0.5  # a norm does not see entries that are smaller


def refuse_contradiction(model: Model) -> None:
    """Halt if two bounds cross, or a constraint on constants is false."""
    if model.region.contradiction is not None:
        raise _no_point(model, model.region.contradiction)


def refuse_if_empty(frame: Frame, x: Array, y: Array) -> None:
    """Halt if y proves the frame's set empty: y in the dual cones, Aᵀy = 0 and y·(b − Ax) < 0."""
    x = frame.model.region.clip(x)  # a breach is measured only in the box
    y = into_dual_cones(y, frame.cones)
    if y @ frame.right_side(x) + _doubt(frame, x, y, leftover=y @ frame.matrix) < 0:
        involved = frame.multipliers(y * (np.abs(y) > BYSTANDER * np.abs(y).max()))
        raise _no_point(frame.model, frame.model.region.user_multipliers(involved[None])[0])


def refuse_if_shallow(frame: Frame, x: Array, y: Array, barriers: Affine, shares: Array) -> None:
    """Halt if y proves that a mixture of the barriers' unit rows is nowhere positive on the frame's set."""
    x = frame.model.region.clip(x)
    y = into_dual_cones(y, frame.cones)
    shares = np.maximum(shares, 0)
    leftover = y @ frame.matrix
    leftover[: len(x)] -= shares @ barriers.matrix
    shortfalls = FEASIBLE * frame.model.geometry.unit - barriers(x[None])[0]
    if y @ frame.right_side(x) + _doubt(frame, x, y, leftover, shortfalls.max()) < shares @ shortfalls:
        raise Halt(Status.INFEASIBLE, "No feasible point lies inside the domain of every objective.")


def _doubt(frame: Frame, x: Array, y: Array, leftover: Array, shortfall: float = 0.0) -> float:
    """What rounding, and what is left of Aᵀy, could be worth within reach of the model.

    ``shortfall`` is by how much x misses any rows of the proof that are not the frame's.
    """
    geometry = frame.model.geometry
    on_x, on_auxiliaries = norms(leftover[: len(x)] * geometry.metric), norms(leftover[len(x) :])
    reach = REACH * max(geometry.radius, float(geometry.distance(x)))
    # Two constraints that meet at a finer angle than a ray's count as parallel, however far the reach.
    # That says nothing of the auxiliaries, which must leave 0 even for x itself.
    reach_of_x = min(reach, max(_miss(frame.model, x), shortfall) / RAY_ANGLE)
    rounding = ROUNDING * np.abs(y) @ frame.right_side_sizes(x)
    return float(rounding + on_x * reach_of_x + (on_auxiliaries + UNDERFLOW) * reach)


def _miss(model: Model, x: Array) -> float:
    """How far x is from meeting a frame's rows. Infinite where no constraint's value can show that."""
    if model.region.ungauged or not np.isfinite(model.g(x[None])).all():
        return np.inf
    return float(breach(model, x[None])[0])


def refuse_endless_limits(limits: Array) -> None:
    if np.isneginf(limits).any():
        raise Halt(Status.INFEASIBLE, "The limits cannot be met: one of them is infinite.")


def refuse_limits(judge: Judge, tasks: Tasks, points: Points, limits: Array) -> None:
    """Halt if the bound of any of the points proves the limits out of reach, and say what is possible."""
    refuting = points.take(judge.refutes(tasks, points, limits))
    if not len(refuting):
        return
    legend = judge.model.legend
    alone = refuting.take(np.count_nonzero(refuting.weights, axis=1) == 1)
    details = [
        f"The best possible {legend.names[i]!r} is {legend.shown(i, values[i])}, "
        f"and its limit is {legend.shown(i, limits[i])}."
        for i, values in zip(alone.weights.argmax(axis=1), alone.values, strict=True)
    ]
    if not details:
        limited = np.flatnonzero(np.isfinite(limits)).tolist()
        closest = ", ".join(
            f"{legend.names[i]!r} = {legend.shown(i, refuting.values[0, i])}" for i in limited
        )
        details = [f"Each can be met alone; together, the closest is {closest}."]
    raise Halt(Status.INFEASIBLE, " ".join(["The limits cannot be met.", *details]))


def _no_point(model: Model, user_multipliers: Array) -> Halt:
    names = model.source.constraints.blame(user_multipliers)
    listed = "; ".join(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        listed += f"; and {len(names) - MOST_NAMED} more"
    cause = f" These cannot hold together: {listed}. Relax one of them." if names else ""
    return Halt(Status.INFEASIBLE, f"No point is feasible.{cause}")
