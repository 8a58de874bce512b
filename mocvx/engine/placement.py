"""Scaling once: finding where a model lives, and compiling it in coordinates that are centred there.

1. Scale each coordinate, so that the objectives and the constraints respond to all of them alike.
   Groups that nothing ties together are brought to like lengths.
2. Fit a point to the model's landmarks by least squares, and project it. That is the anchor,
   unless the feasible set holds a far better fit.
3. Measure the model's unit and radius around the anchor.
4. Move the origin to the anchor, in the coordinates where it is far away.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.certify.feasibility import breach, is_feasible
from mocvx.certify.points import Halt
from mocvx.certify.tolerances import CORNER, FEASIBLE, ROUNDING
from mocvx.clock import Clock
from mocvx.engine.projection import ALREADY_FEASIBLE, NO_SLOPE
from mocvx.engine.refit import is_poor_fit, refitted
from mocvx.engine.starts import Starts
from mocvx.methods.length import falls_downhill
from mocvx.model.coordinates import Coordinates
from mocvx.model.geometry import Geometry, distance_to_inside, distances_to_edges, one_signed_probes, probes
from mocvx.model.independent import scales_of_groups
from mocvx.model.landmarks import Compromise, Landmarks, Pull
from mocvx.model.model import Model, recompile
from mocvx.model.reading.magnitudes import STEP
from mocvx.model.scaling import coordinate_scales
from mocvx.subproblem.routes import make_route

FAR = 100  # units: an origin nearer than this costs too few digits to be worth moving
# The share of a unit step that is left after projecting it: the set is small, or the step led straight out.
CRAMPED = 0.05
NO_ROOM = 100 * ALREADY_FEASIBLE
ON_THE_EDGE = 1e-4  # of its scale: how far a projection may stay from a constraint that binds
FAR_PAST_THE_EDGES = 1e3  # a unit this many times the distance to the constraints' edges is checked
MOST_PROJECTIONS = 4
SHARES_DOWNHILL = np.append(10.0 ** -np.arange(20), 0.0)


@dataclass(frozen=True, eq=False)
class Placement:
    plain: Model  # in the user's own variables, for the paper's rules to the letter
    scaled: Model


def place(plain: Model, clock: Clock) -> Placement:
    scaled, landmarks, scale = plain, plain.source.landmarks(), np.ones(plain.size)
    for factors_of in (coordinate_scales, scales_of_groups):
        factors = factors_of(scaled, landmarks)
        if (factors != 1).any():
            scale = scale * factors
            scaled = recompile(plain, Coordinates(np.zeros(plain.size), scale))
            landmarks = scaled.source.landmarks()
    _locate(scaled, landmarks, clock)
    geometry, coordinates = scaled.geometry, scaled.coordinates
    far = np.abs(geometry.anchor) > FAR * geometry.unit
    if far.any():
        kinks = plain.penalties.centres if plain.penalties else ()
        marks = (*kinks, plain.region.lower, plain.region.upper)
        scaled = recompile(plain, Coordinates(far * scale * geometry.anchor, scale, marks))
    for model in (plain, scaled):
        model.geometry = geometry.in_coordinates(coordinates, model.coordinates)
    return Placement(plain, scaled)


def _locate(model: Model, landmarks: Landmarks, clock: Clock) -> None:
    """Give the model its geometry. If no feasible point turns up, a guess stands, and solving reports why."""
    pulls, compromise = landmarks.pulls, landmarks.compromise
    target = landmarks.nearest_fit(np.zeros(model.size))
    guess = model.region.clip(target)
    model.geometry = Geometry(guess, np.zeros((0, model.size)), 1.0, 1.0, np.ones(model.size))
    model.geometry = _measured(model, pulls, target, guess, moved=0.0)
    try:
        with suppress(Halt):
            _move_into_the_set(model, pulls, target, clock)
            if _has_poor_fit(model, pulls, compromise, target, clock):
                _move_to_the_best_fit(model, pulls, compromise, clock)
            model.move_to(_within_the_set(model.geometry, pulls, _starts(model, clock)))
            if _is_stopped_short(model, pulls, clock):
                model.move_to(_within_the_set(model.geometry, pulls, _starts(model, clock)))
    except KeyboardInterrupt:
        clock.interrupted = True


def _move_into_the_set(model: Model, pulls: list[Pull], target: Array, clock: Clock) -> None:
    """A projection from very far off is feasible only on that scale, and is then projected again."""
    anchor, measured = target, model.geometry
    _stretch_to_the_set(model)
    for _ in range(MOST_PROJECTIONS):
        anchor = _starts(model, clock).projector.project_roughly(anchor[None])[0]
        moved = float(model.geometry.distance(anchor))
        if moved <= ON_THE_EDGE * measured.unit:
            model.move_to(replace(measured, anchor=anchor))
            return
        measured = _measured(model, pulls, target, anchor, moved)
        model.move_to(measured)
        if is_feasible(model, anchor[None], ON_THE_EDGE)[0]:
            return


def _stretch_to_the_set(model: Model) -> None:
    """The cones of the first projection are scaled by the unit, so it must reach the curved constraints."""
    geometry = model.geometry
    if not model.region.gauges or is_feasible(model, geometry.anchor[None])[0]:
        return
    gauges = (gauge for gauge, _ in model.region.gauges)
    farthest = max(distance_to_inside(each, geometry.anchor, geometry.metric) for each in gauges)
    if farthest > STEP * geometry.unit:
        model.move_to(replace(geometry, unit=farthest, radius=max(geometry.radius, farthest)))


def _has_poor_fit(
    model: Model, pulls: list[Pull], compromise: Compromise, target: Array, clock: Clock
) -> bool:
    """Whether the unit comes from residuals that a feasible point can shrink by far."""
    geometry = model.geometry
    if _longest_step(pulls, geometry.anchor) <= CRAMPED * geometry.unit:
        return False
    return is_poor_fit(compromise, _starts(model, clock).projector, target, geometry.anchor)


def _move_to_the_best_fit(model: Model, pulls: list[Pull], compromise: Compromise, clock: Clock) -> None:
    """A near-exact fit has no scale of its own, and takes that of the constraints around it."""
    start, longest = model.geometry.anchor, model.geometry.unit
    projector = _starts(model, clock).projector
    near_origin = projector.project_roughly(np.zeros((1, model.size)))[0]
    noise = (NO_ROOM if projector.is_cheap else ON_THE_EDGE) * norms(near_origin)
    if noise < _longest_step(pulls, near_origin) < longest:
        start, longest = near_origin, _longest_step(pulls, near_origin)
        model.move_to(replace(model.geometry, anchor=start, unit=longest, radius=longest))

    anchor = refitted(compromise, _starts(model, clock).projector, start)
    unit = _longest_step(pulls, anchor)
    shortest = unit
    if unit <= ON_THE_EDGE**2 * longest and all(_is_exact(pull, anchor) for pull in pulls):
        size = min(longest, float(norms(anchor)) or longest)  # the first unit may be inflated without bound
        unit, shortest = ON_THE_EDGE * size, ON_THE_EDGE**2 * size
    edges = _clearances(model, anchor)
    edges = edges[(edges > shortest) & (edges < longest)]
    unit = float(np.median(edges)) if len(edges) else unit
    model.move_to(replace(model.geometry, anchor=anchor, unit=unit, radius=unit))

    projector = _starts(model, clock).projector
    anchor = projector.project_roughly(anchor[None])[0]
    fits = [refitted(Compromise([pull]), projector, anchor) for pull in pulls if pull.step_length(anchor)]
    radius = max([unit, *(float(norms(fit - anchor)) for fit in fits)])
    model.move_to(replace(model.geometry, anchor=anchor, radius=radius))


def _is_exact(pull: Pull, x: Array) -> bool:
    """Whether each residual is lost in the terms that cancel in it, or has gone to 0 with x itself."""
    return all(
        norms(part(x[None])[0]) <= NO_ROOM * norms(abs(part.matrix) @ np.abs(x)) or not part.offset.any()
        for part in pull.all_parts
    )


def _longest_step(pulls: list[Pull], x: Array) -> float:
    return max((pull.step_length(x) for pull in pulls), default=0.0)


def _starts(model: Model, clock: Clock) -> Starts:
    return Starts(model, make_route(model, "auto", clock), clock)


def _measured(model: Model, pulls: list[Pull], target: Array, x: Array, moved: float) -> Geometry:
    """From the residuals at x. Where they vanish, from the objectives' shapes, or else the constraints'."""
    noise = ROUNDING * float(norms(x)) + ON_THE_EDGE * moved
    box = float(norms(model.region.upper - model.region.lower)) or np.inf
    unit = _longest_step(pulls, x)
    if unit <= noise:
        unit = float(norms(_downhill(model, x) - x).max())
    if unit <= noise:
        unit = _nearest_edge(model, x, target, noise)
    unit = min(unit, box) if min(unit, box) < np.inf else 1.0
    radius = max([unit, *(float(norms(pull.target(x, target) - x)) for pull in pulls)])
    return replace(model.geometry, anchor=x, unit=float(unit), radius=min(radius, box))


def _nearest_edge(model: Model, x: Array, target: Array, noise: float) -> float:
    """The distance to it. One that may be only a slack bound gives way to how far x has come."""
    outside = breach(model, x[None])
    edge = _least_above(noise, np.append(_clearances(model, x), outside[outside < NO_SLOPE]))
    way = _least_above(noise, norms(np.array([x, x - target])))
    if not outside[0] < NO_SLOPE:  # the edge that matters may not have been found
        return min(edge, way if way < np.inf else 1.0)
    return way if FAR_PAST_THE_EDGES * way < edge < np.inf else edge


def _least_above(noise: float, distances: Array) -> float:
    return float(distances[distances > noise].min(initial=np.inf))


def _downhill(model: Model, x: Array) -> Array:
    """For each objective, about where it is least along its smooth part's gradient."""
    points = np.tile(x, (model.count, 1))
    for i, (direction, distance) in enumerate(falls_downhill(model, x)):
        curvatures = np.abs(model.objectives[i].quadratic.hessian_diagonal)
        if model.is_quadratic[i] and curvatures @ direction**2 <= ROUNDING * curvatures.max():
            continue  # at a fit, only rounding leans the gradient toward the curved coordinates
        trials = x + distance * SHARES_DOWNHILL[:, None] * direction
        has_g = distance > 0 and model.objectives[i].g is not None
        points[i] = trials[model.values(trials)[:, i].argmin() if has_g else 0]
    return points


def _is_stopped_short(model: Model, pulls: list[Pull], clock: Clock) -> bool:
    """A weak ridge pulls from very far off. If constraints stop every such pull, move to their scale."""
    geometry = model.geometry
    nearer = _typical_clearance(model)
    if geometry.unit <= FAR_PAST_THE_EDGES * nearer:
        return False
    anchor = geometry.anchor
    wanted = np.vstack([anchor, *(pull.target(anchor) for pull in pulls), _downhill(model, anchor)])
    model.move_to(replace(geometry, unit=nearer))
    try:
        reached = _starts(model, clock).projector.project(wanted)
        radius = max(nearer, float(norms(reached - reached[0]).max()))
    except Halt:
        radius = np.inf
    is_stopped = radius <= CRAMPED * geometry.unit
    model.move_to(
        replace(geometry, anchor=reached[0], unit=radius, radius=radius) if is_stopped else geometry
    )
    return is_stopped


def _typical_clearance(model: Model) -> float:
    """From the anchor; or from the origin, which is exact, if the anchor is too rough to tell."""
    anchor, origin = model.geometry.anchor, np.zeros(model.size)
    edges = _clearances(model, anchor)
    accuracy = CORNER * FEASIBLE if model.region.gauges else NO_ROOM  # a projection ends just off a curve
    edges = edges[np.isfinite(edges) & (edges > NO_ROOM * norms(anchor) + accuracy * model.geometry.unit)]
    if not len(edges):
        edges = np.append(_clearances(model, origin), breach(model, origin[None]))
        edges = edges[(edges > 0) & (edges < NO_SLOPE)]
    # A unit is spread over all the coordinates, and an edge lies along one.
    return float(np.median(edges) * np.sqrt(model.size)) if len(edges) else np.inf


def _clearances(model: Model, x: Array) -> Array:
    """About how far x is from the edge of each bound and constraint, on either side of it."""
    region = model.region
    found = [x - region.lower, region.upper - x, region.rows(x[None])[0]]
    found += [distances_to_edges(gauge, x, model.geometry.metric) for gauge, _ in region.gauges]
    return np.abs(np.concatenate(found))


def _within_the_set(geometry: Geometry, pulls: list[Pull], starts: Starts) -> Geometry:
    """With the anchor's neighbours, which also show if the set is smaller than the objectives suggest."""
    project, anchor = starts.projector.project, geometry.anchor
    steps = anchor + geometry.unit * probes(len(anchor))[:2]
    # Where it takes a solver, one neighbour will do if it shows that the set is roomy.
    reached = starts.projector.project_roughly(steps if starts.projector.is_cheap else steps[:1])
    if geometry.distance(reached).max() < CRAMPED * geometry.unit:
        anchor, reached = project(anchor[None])[0], project(steps)
        geometry = replace(geometry, anchor=anchor)
    for row in np.flatnonzero(geometry.distance(reached) <= NO_ROOM * geometry.unit):
        searched = starts.projector.toward(anchor, steps[row])  # the solver may not have resolved the set
        reached[row] = anchor if searched is None else searched
    extent = float(geometry.distance(reached).max())
    unit, radius = geometry.unit, geometry.radius
    if NO_ROOM * unit < extent < CRAMPED * unit:
        unit = extent
        targets = project(np.array([anchor, *(pull.target(anchor) for pull in pulls)]))
        radius = max(unit, float(geometry.distance(targets).max()))
    if starts.model.has_conic_form and not starts.is_well_inside(anchor, unit):
        anchor = starts.projector.deepest(anchor, unit)
    if len(reached) == 1 and starts.model.region.gauges and starts.model.has_conic_form:
        # A projected neighbour may lie on the anchor's own face, and show no change in an objective.
        inward = starts.model.region.clip(anchor + unit * one_signed_probes(len(anchor)))
        reached = np.vstack([reached, inward[starts.will_do(inward)]])
    # Half-way, since the edge of the set may be the edge of an objective's domain.
    return replace(geometry, anchor=anchor, neighbours=(anchor + reached) / 2, unit=unit, radius=radius)
