"""Choosing a route, or refusing one that cannot express the model."""

from __future__ import annotations

from importlib.util import find_spec

from mocvx.clock import Clock
from mocvx.errors import ModelError
from mocvx.model.model import Model
from mocvx.subproblem.dual import DualRoute
from mocvx.subproblem.epigraph import EpigraphRoute
from mocvx.subproblem.protocol import Route

NAMES = ("auto", "dual", "osqp", "clarabel", "ecos")
# The dual's Newton step is dense in its rows: past the first count OSQP wins, past the second by far.
FEW_ROWS, MOST_ROWS = 60, 300


def coupling_rows(model: Model) -> int:
    return len(model.region.equal) + model.region.curved_size


def _best_library(model: Model) -> str:
    return "clarabel" if model.has_cones else "osqp"


def _best_name(model: Model) -> str:
    if model.penalties is not None and coupling_rows(model) <= FEW_ROWS:
        return "dual"
    return _best_library(model)


def best_route(model: Model) -> tuple[str, str]:
    """The route that ``auto`` takes, and why."""
    rows = coupling_rows(model)
    name = _best_name(model)
    if name == "dual":
        return name, f"the prox is closed-form, with {rows} coupling row{'' if rows == 1 else 's'}"
    reason = model.why_no_prox or f"there are {rows} coupling rows"
    if name == "clarabel":
        return name, f"{reason}, and the subproblem needs cones ({', '.join(sorted(model.cone_kinds))})"
    return name, f"{reason}, and the subproblem is a QP"


def _obstacle(model: Model, name: str) -> str | None:
    if name == "dual":
        rows = coupling_rows(model)
        return model.why_no_prox or (f"there are {rows} coupling rows" if rows > MOST_ROWS else None)
    beyond = {"osqp": model.cone_kinds, "ecos": model.cone_kinds - {"soc", "exp"}}.get(name)
    return f"it needs cones that this solver lacks ({', '.join(sorted(beyond))})" if beyond else None


def for_a_metric(model: Model, route: Route, clock: Clock) -> Route:
    """The route itself, unless it rests on a prox, which has no closed form in another metric."""
    if route.name != "dual":
        return route
    return EpigraphRoute(model, _best_library(model), clock)


def make_route(model: Model, name: str, clock: Clock) -> Route:
    if name == "auto":
        name = _best_name(model)
    elif name == "ecos" and find_spec("ecos") is None:
        raise ModelError(
            "subproblem='ecos' needs ECOS, which is not installed. It comes with mocvx only where it has "
            "wheels. Use 'clarabel', which takes the same models, or build it with 'pip install ecos'."
        )
    elif obstacle := _obstacle(model, name):
        raise ModelError(
            f"subproblem={name!r} cannot take this model: {obstacle}. Use 'auto' or {best_route(model)[0]!r}."
        )
    if name == "dual" and model.penalties is not None:
        return DualRoute(model, model.penalties, rescue=EpigraphRoute(model, "clarabel", clock))
    return EpigraphRoute(model, name, clock)
