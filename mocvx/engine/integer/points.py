"""Single points of a model with integers: the best within limits, and an improvement on a start."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.integer import verdicts
from mocvx.certify.points import Halt
from mocvx.engine.integer.queries import Found, Query
from mocvx.engine.integer.search import Search

# Of the widest margin, which the integer solver gives only to its tolerance.
SHARE_OF_THE_MARGIN = 0.99


class Judged(NamedTuple):
    found: Found
    is_proved: bool


def is_proved(search: Search, found: Found) -> bool:
    """Efficient and, if it was to be the best in one objective, that too."""
    cuts, resolution, query = search.cuts, search.resolution, found.query
    if query is not None and np.count_nonzero(query.weights) == 1:
        objective = int(query.weights.argmax())
        if not verdicts.is_best(cuts, resolution, found.values, objective, query.limits):
            return False
    return bool(verdicts.are_efficient(cuts, resolution, found.values[None])[0])


def best_within(search: Search, objective: int, limits: Array) -> Judged:
    """Raises ``Halt`` if there is no point."""
    search.focus([objective], limits)
    judged = _answered(search, Query.best_in(objective, limits).within(limits))
    if judged is None:
        raise why_no_point(search, limits)
    return judged


def why_no_point(search: Search, limits: Array) -> Halt:
    """If the limits cannot be met, with the best that is possible."""
    halt = verdicts.without_a_point(search.cuts, limits, search.clock)
    search.refuse_what_was_not_held(is_settled=halt.is_infeasible)
    limited = np.flatnonzero(np.isfinite(limits) & ~search.relaxation.is_endless).tolist()
    if not (halt.is_infeasible and limited):
        return halt
    nowhere = np.full(len(limits), np.inf)
    best = -nowhere
    for i, answer in zip(limited, search.ask([Query.best_in(i, nowhere) for i in limited]), strict=True):
        if answer.best is None or answer.was_cut_short:
            return verdicts.without_a_point(search.cuts, limits, search.clock)
        best[i] = answer.best.values[i]
    return verdicts.limits_out_of_reach(search.model.plain.legend, limits, best)


def improve(search: Search, x: Array) -> Judged:
    """Beat the start by the widest margin, and then take whatever else is free."""
    start = search.pieces.nearest(x) if verdicts.is_admissible(search.model, x) else None
    start = start or _projected(search, x)
    search.measure(start.x[None], start.values)
    search.remember([start])
    sizes, limits = search.resolution.sizes, start.values
    widest = search.propose(search.poser.widest_margin(start.values))
    reached = None if widest is None else search.pieces.nearest(widest)
    if reached is not None:
        search.remember([reached])
        margin = ((start.values - reached.values) / sizes).min()
        limits = start.values - SHARE_OF_THE_MARGIN * max(margin, 0.0) * sizes
    judged = _answered(search, Query(1 / sizes, limits).within(start.values))
    kept = Judged(start, is_proved(search, start))
    if judged is None or (kept.is_proved and (judged.found.values > start.values).any()):
        return kept
    return judged


def _projected(search: Search, x: Array) -> Found:
    nowhere = np.full(search.model.count, np.inf)
    search.focus(list(range(search.model.count)), nowhere)
    nearest = search.propose(search.poser.nearest(x))
    found = None if nearest is None else search.pieces.nearest(np.where(search.model.is_integer, nearest, x))
    if found is not None:
        return found
    # That pattern was feasible only to the solver's tolerance, or there is none.
    (answer,) = search.ask([Query(1 / search.resolution.sizes, nowhere)])
    if answer.best is None:
        raise why_no_point(search, nowhere)
    return answer.best


def _answered(search: Search, query: Query) -> Judged | None:
    """Each point found is judged on its own scale, on which it may not even meet the limits."""
    judged = None
    for _ in search.rounds():
        (found,) = search.efficient([query])
        if found is None:
            break
        search.measure(found.x[None], query.limits)
        if (found.values <= query.ceilings(search.resolution)).all():
            judged = Judged(found, is_proved(search, found))
        if judged is not None and judged.is_proved:
            break
    return judged
