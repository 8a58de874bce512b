"""In words: which solvers a front and a start go to with the default options, and why."""

from __future__ import annotations

from mocvx.engine.engine import Engine
from mocvx.front.exact import prefers_path
from mocvx.front.wanted import default_count
from mocvx.solvers.path import why_no_path
from mocvx.solvers.patience import steps_for_descent
from mocvx.solvers.protocol import DescentPolicy

PLAN_BY_SQP = "Solver: sequential quadratic programming, which linearizes what is not convex."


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
    return "\n".join([*lines, plan_for_a_start(engine)])


def plan_for_a_start(engine: Engine) -> str:
    if engine.context.policy is DescentPolicy.ONLY:
        return "Solve: descent alone."
    steps = steps_for_descent(engine.context, runs=1)
    if not steps:
        return (
            'Solve: directly, since that costs less than a few steps. method="bbpgmo" descends all the same.'
        )
    return f"Solve: up to {steps} steps of descent, and then directly."
