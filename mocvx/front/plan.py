"""In words: which solver a front goes to with the default options, and why."""

from __future__ import annotations

from mocvx.engine.engine import Engine
from mocvx.front.exact import prefers_path
from mocvx.front.grow import default_count
from mocvx.solvers.path import why_no_path


def plan(engine: Engine) -> str:
    model = engine.model
    if not model.convex:
        return "Front: a search by descent, since the model is not known to be convex."
    solvers = list({solver.name: solver for solver in reversed(engine.order.allowed)}.values())
    first, *others = sorted(solvers, key=lambda solver: solver.work)
    name, reason = first.name, first.reason
    if prefers_path(engine, default_count(model.count)):
        name, reason = "samples of the exact path", "it is piecewise linear, and expected to have few corners"
        others = [first, *others]
    lines = [f"Front: {name}, since {reason}."]
    if others:
        lines.append(f"  What that leaves unproved goes to: {'; '.join(solver.name for solver in others)}.")
    if why_no_path(model) is None:
        lines.append("  front(gap=0) gives the exact front.")
    return "\n".join(lines)
