"""How a model was read, in words."""

from __future__ import annotations

import numpy as np

from mocvx.model.calculus import Term
from mocvx.model.model import Model
from mocvx.model.reading.domains import confinements
from mocvx.model.reading.statement import describe, named

MOST_LISTED = 4


def explain_terms(model: Model) -> str:
    """The objectives and the constraints."""
    source, region = model.source, model.region
    lines = [f"{counted(model.count, 'objective')} in {counted(model.size, 'unknown')}"]
    for goal, parts, objective in zip(source.statement.goals, source.splits, model.objectives, strict=True):
        linear = ["linear"] if parts.quadratic.linear.any() and not parts.squares else []
        smooth = linear + _listed(parts.squares + parts.smooth)
        lines.append(f"  {'maximize' if goal.maximize else 'minimize'} {goal.name}")
        lines.append(f"    smooth f: {'; '.join(smooth) or 'none'}")
        lines.append(f"    convex g: {'; '.join(_listed(parts.convex)) or 'none'}")
        if parts.kinked:
            lines.append(f"    smooth but for kinks: {'; '.join(_listed(parts.kinked))}")
        if not objective.convex:
            doubtful = parts.nonconvex or parts.squares
            lines.append(f"    not known to be convex: {'; '.join(_listed(doubtful))}")
    counts = {
        "bound": int(np.isfinite(region.lower).sum() + np.isfinite(region.upper).sum()),
        "linear equation": int(region.equal.sum()),
        "linear inequality row": int((~region.equal).sum()),
        "nonlinear row": region.curved_size,
        "nonconvex row": len(region.nonconvex_equal),
        "cone": len(source.constraints.cones),
    }
    lines.append(f"Constraints: {', '.join(counted(n, what) for what, n in counts.items() if n) or 'none'}")
    lines += _at_most(
        [f"  not known to be convex: {named(each.place)}" for each in source.constraints.nonconvex]
    )
    lines += _at_most(confinements(source.statement))
    return "\n".join(lines)


def explain(model: Model) -> str:
    lines = [explain_terms(model)]
    if model.convex:
        lines.append("The model is convex: a converged point is optimal, and a front has a proved gap.")
    else:
        lines.append(
            "The model is nonconvex, as far as is known: a converged point is critical, and there is no gap."
        )
    scale, centre = model.coordinates.scale, model.coordinates.centre
    if (scale != 1).any():
        lines.append(f"The variables are rescaled, by factors up to {scale.max() / scale.min():g} apart.")
    if centre.any():
        lines.append(f"The variables are recentred, by up to {np.abs(centre).max():.3g}.")
    return "\n".join(lines)


def doubts(model: Model) -> list[str]:
    """The terms that are not known to be convex, each with its place."""
    source = model.source
    in_objectives = [
        f"{_listed(parts.nonconvex or parts.squares)[0]} in {goal.where}"
        for goal, parts, objective in zip(
            source.statement.goals, source.splits, model.objectives, strict=True
        )
        if not objective.convex
    ]
    return in_objectives + [named(each.place) for each in source.constraints.nonconvex]


def _at_most(lines: list[str]) -> list[str]:
    return lines[:MOST_LISTED] + [f"  and {len(lines) - MOST_LISTED} more"] * (len(lines) > MOST_LISTED)


def _listed(terms: list[Term]) -> list[str]:
    more = [f"and {len(terms) - MOST_LISTED} more terms"] if len(terms) > MOST_LISTED else []
    return [describe(term.atom) for term in terms[:MOST_LISTED]] + more


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
