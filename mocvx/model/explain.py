"""How a model was read, in words."""

from __future__ import annotations

import numpy as np

from mocvx.model.calculus import Term
from mocvx.model.model import Model
from mocvx.model.reading.statement import describe

MOST_LISTED = 4


def explain(model: Model) -> str:
    source, region = model.source, model.region
    lines = [f"{_count(model.count, 'objective')} in {_count(model.size, 'unknown')}"]
    for goal, parts, objective in zip(source.statement.goals, source.splits, model.objectives, strict=True):
        linear = ["linear"] if parts.quadratic.linear.any() and not parts.squares else []
        smooth = linear + _listed(parts.squares + parts.smooth)
        lines.append(f"  {'maximize' if goal.maximize else 'minimize'} {goal.name}")
        lines.append(f"    smooth f: {'; '.join(smooth) or 'none'}")
        lines.append(f"    convex g: {'; '.join(_listed(parts.convex)) or 'none'}")
        if not objective.convex:
            doubtful = parts.nonconvex or parts.squares
            lines.append(f"    not known to be convex: {'; '.join(_listed(doubtful))}")
    counts = {
        "bound": int(np.isfinite(region.lower).sum() + np.isfinite(region.upper).sum()),
        "linear equation": int(region.equal.sum()),
        "linear inequality row": int((~region.equal).sum()),
        "nonlinear row": region.curved_size,
        "cone": len(source.constraints.cones),
    }
    lines.append(f"Constraints: {', '.join(_count(n, what) for what, n in counts.items() if n) or 'none'}")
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


def _listed(terms: list[Term]) -> list[str]:
    more = [f"and {len(terms) - MOST_LISTED} more terms"] if len(terms) > MOST_LISTED else []
    return [describe(term.atom) for term in terms[:MOST_LISTED]] + more


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
