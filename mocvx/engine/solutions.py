"""Points as the user sees them: in their own variables, senses, units and constraints."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mocvx.certify.points import Halt, Points
from mocvx.engine.engine import Engine
from mocvx.results.solution import Solution

# At a time, since the multipliers pass through several large arrays.
MOST_POINTS = 64
MOST_ENTRIES = 100_000


def solutions(engine: Engine, points: Points) -> list[Solution]:
    dressed: list[Solution] = []
    room = min(MOST_POINTS, 1 + MOST_ENTRIES // engine.model.size)
    for first in range(0, len(points), room):
        some = points.take(slice(first, first + room))
        dressed += _dressed(engine, some)
    return dressed


def _dressed(engine: Engine, points: Points) -> Iterator[Solution]:
    model = engine.model
    x = model.coordinates.to_user(points.x)
    objectives = points.values * model.legend.signs + 0.0
    multipliers = model.region.user_multipliers(points.multipliers)
    for row, unbounded in enumerate(points.unbounded):
        if unbounded:
            empty = without_point(engine, points.halt(row, points.message[row]))
            yield replace(empty, iterations=int(points.iterations[row]), history=points.history[row])
            continue
        yield Solution(
            status=points.status[row],
            message=points.message[row],
            subproblem=engine.route_name,
            _legend=model.legend,
            _x=x[row],
            _objectives=objectives[row],
            _weights=points.weights[row],
            _multipliers=multipliers[row],
            criticality=float(points.criticality[row]),
            iterations=int(points.iterations[row]),
            evaluations=int(points.evaluations[row]),
            history=points.history[row],
        )


def without_point(engine: Engine, halt: Halt) -> Solution:
    message = halt.message
    if halt.is_unbounded:
        message = f"The model is unbounded. {message} Bound the variables, or check each objective's sense."
    return Solution(halt.status, message, engine.route_name, engine.model.legend)
