"""Scaling once: finding where a model lives, and compiling it in coordinates that are centred there.

1. Scale each coordinate, so that the objectives and the constraints respond to all of them alike.
2. Fit a point to the objectives' landmarks by least squares, and project it. That is the anchor.
3. Measure the model's unit and radius around the anchor.
4. Move the origin to the anchor, in the coordinates where it is far away.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.certify.feasibility import clearances
from mocvx.certify.points import Halt
from mocvx.certify.tolerances import FEASIBLE, ROUNDING
from mocvx.clock import Clock
from mocvx.engine.starts import Starts
from mocvx.methods.length import distance_downhill
from mocvx.model.coordinates import Coordinates
from mocvx.model.geometry import Geometry, probes
from mocvx.model.landmarks import Pull, nearest_fit
from mocvx.model.model import Model, recompile
from mocvx.model.reading.arguments import landmarks_of
from mocvx.model.reading.statement import room_to_recurse
from mocvx.model.scaling import coordinate_scales
from mocvx.subproblem.routes import make_route

FAR = 100  # units: an origin nearer than this costs too few digits to be worth moving
ON_THE_EDGE = 1e-4  # of its scale: how far a projection may stay from a constraint that binds


@dataclass(frozen=True, eq=False)
class Placement:
    plain: Model  # in the user's own variables, for the paper's rules to the letter
    scaled: Model


def place(plain: Model, clock: Clock) -> Placement:
    with room_to_recurse():
        landmarks = landmarks_of(plain.source)
        scale = coordinate_scales(plain, landmarks)
        scaled = plain
        if (scale != 1).any():
            scaled = recompile(plain, Coordinates(np.zeros(plain.size), scale))
            landmarks = landmarks_of(scaled.source)
    _locate(scaled, landmarks.pulls, clock)
    geometry, coordinates = scaled.geometry, scaled.coordinates
    far = np.abs(geometry.anchor) > FAR * geometry.unit
    if far.any():
        kinks = plain.penalties.centres if plain.penalties else ()
        marks = (*kinks, plain.region.lower, plain.region.upper)
        scaled = recompile(plain, Coordinates(far * scale * geometry.anchor, scale, marks))
    for model in (plain, scaled):
        model.geometry = geometry.in_coordinates(coordinates, model.coordinates)
    return Placement(plain, scaled)


def _locate(model: Model, pulls: list[Pull], clock: Clock) -> None:
    """Give the model its geometry. If no feasible point turns up, a guess stands, and solving reports why."""
    target = nearest_fit(pulls, np.zeros(model.size))
    guess = model.region.clip(target)
    model.geometry = Geometry(guess, np.zeros((0, model.size)), 1.0, 1.0, np.ones(model.size))
    model.geometry = _measured(model, pulls, guess, moved=0.0)
    starts = Starts(model, make_route(model, "auto", clock), clock)
    try:
        with suppress(Halt):
            anchor = starts.projector.project(target[None])[0]
            moved = float(norms(anchor - guess))
            if moved > ON_THE_EDGE * model.geometry.unit:
                model.geometry = _measured(model, pulls, anchor, moved)
            else:
                model.geometry = replace(model.geometry, anchor=anchor)
            model.geometry = _with_neighbours(model.geometry, starts)
    except KeyboardInterrupt:
        clock.interrupted = True


def _measured(model: Model, pulls: list[Pull], x: Array, moved: float) -> Geometry:
    """From the residuals at x. Where they vanish, from the objectives' shapes, or else the constraints'."""
    noise = ROUNDING * float(norms(x))
    box = float(norms(model.region.upper - model.region.lower)) or np.inf
    unit = max((pull.step_length(x) for pull in pulls), default=0.0)
    if unit <= noise:
        unit = distance_downhill(model, x)
    if unit <= noise:
        model.geometry = replace(model.geometry, anchor=x)
        edges = clearances(model, x)
        unit = edges[edges > noise + ON_THE_EDGE * moved].min(initial=np.inf)
    unit = min(unit, box) if min(unit, box) < np.inf else 1.0
    radius = max([unit, *(float(norms(pull.target(x) - x)) for pull in pulls)])
    return replace(model.geometry, anchor=x, unit=float(unit), radius=min(radius, box))


def _with_neighbours(geometry: Geometry, starts: Starts) -> Geometry:
    """Projected steps also show whether the feasible set is much smaller than the objectives suggest."""
    steps = geometry.unit * probes(len(geometry.anchor))[:2]
    reached = starts.projector.project(geometry.anchor + steps)
    extent = float(geometry.distance(reached).max())
    unit = min(geometry.unit, FAR * extent) if extent > FEASIBLE * geometry.unit else geometry.unit
    anchor = geometry.anchor
    if starts.model.has_conic_form and not starts.is_well_inside(anchor, unit):
        anchor = starts.projector.deepest(anchor, unit)
    # Half-way, since the edge of the set may be the edge of an objective's domain.
    return replace(geometry, anchor=anchor, neighbours=(anchor + reached) / 2, unit=unit)
