"""Convex models in which some variables are whole numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.backends.integer import integer_solver
from mocvx.certify.emptiness import refuse_endless_limits
from mocvx.certify.integer import verdicts
from mocvx.certify.points import Halt
from mocvx.clock import INTERRUPTED
from mocvx.engine.cache import ModelCache
from mocvx.engine.integer.points import Judged, best_within, improve
from mocvx.engine.integer.search import Search
from mocvx.families.protocol import Call
from mocvx.front.integer import grow
from mocvx.front.integer.archive import Archive
from mocvx.front.wanted import Wanted
from mocvx.model.explain import counted, explain_terms
from mocvx.model.integer.model import IntegerModel
from mocvx.model.reading import values
from mocvx.model.reading.statement import Statement
from mocvx.process import one_blas_thread
from mocvx.results.front import Front
from mocvx.results.mixing import Mixing
from mocvx.results.solution import Solution
from mocvx.results.status import Status


class Integer:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.cache = ModelCache(statement)

    def solve(self, start: Any, call: Call) -> Solution:
        model = self._model(call)
        x = np.zeros(model.plain.size) if start is None else values.flatten(start, self.statement)
        return _solution(model, call, partial(improve, x=x), start=x)

    def solve_many(self, starts: int | list[Any], call: Call) -> list[Solution]:
        model = self._model(call)
        if not isinstance(starts, int):
            points = [values.flatten(start, self.statement) for start in starts]
            return [_solution(model, call, partial(improve, x=x), start=x) for x in points]
        rng = call.random_numbers()

        def from_a_random_start(search: Search) -> Judged:
            return improve(search, search.relaxation.random_points(1, rng)[0])

        return [_solution(model, call, from_a_random_start) for _ in range(starts)]

    def front(self, wanted: Wanted, call: Call) -> Front:
        model = self._model(call)
        archive, halt = None, None
        try:
            with _searching(model, call) as search:
                archive = Archive(search, call.log, wanted.count if wanted.gap is None else None)
                search.limits = wanted.limits
                grow(archive, wanted)
        except Halt as reason:
            halt = reason
        if archive is None or not len(archive) or (halt is not None and halt.is_unbounded):
            halt = halt or Halt(Status.TIME_LIMIT, call.clock.reason)
            return Front(halt.status, halt.message, None, model.plain.legend, _mixing=Mixing.NONE)
        front = _front(archive, wanted.count, wanted.gap)
        if halt is not None and not front.status.converged and not call.clock.expired:
            return replace(front, status=halt.status, message=f"{halt.message} Points kept: {len(front)}.")
        archive.search.refuse_what_was_not_held(is_settled=front.status.converged)
        return front

    def optimize(self, objective: int, limits: Array, call: Call) -> Solution:
        def best(search: Search) -> Judged:
            refuse_endless_limits(limits)
            return best_within(search, objective, limits)

        return _solution(self._model(call), call, best)

    def explain(self) -> str:
        placement = self.cache.placement()
        return _explanation(IntegerModel(placement.plain, placement.scaled), "auto")

    def _model(self, call: Call) -> IntegerModel:
        call.settings.refuse_watching("A model with integers is solved by branch and cut")
        placement = self.cache.placement(call.clock)
        model = IntegerModel(placement.plain, placement.scaled)
        if call.log.enabled:
            call.log.section("mocvx", _explanation(model, call.settings.integer_solver))
        return model


@contextmanager
def _searching(model: IntegerModel, call: Call) -> Iterator[Search]:
    """Ctrl-C ends it as the time limit does."""
    try:
        with one_blas_thread:
            yield Search(model, call.settings, call.clock, call.n_jobs)
    except KeyboardInterrupt:
        call.clock.interrupted = True
        raise Halt(Status.TIME_LIMIT, INTERRUPTED) from None


def _solution(
    model: IntegerModel, call: Call, find: Callable[[Search], Judged], start: Array | None = None
) -> Solution:
    try:
        with _searching(model, call) as search:
            judged = find(search)
            search.refuse_what_was_not_held(is_settled=judged.is_proved)
            return _dressed(search, judged)
    except Halt as halt:
        name, _ = integer_solver(call.settings.integer_solver, model.is_linear)
        legend = model.plain.legend
        if start is None or halt.status is not Status.TIME_LIMIT or not verdicts.is_admissible(model, start):
            return Solution(halt.status, halt.message, name.lower(), legend)
        objectives = model.plain.values(start[None])[0] * legend.signs
        return Solution(halt.status, halt.message, name.lower(), legend, start, objectives)


def _dressed(search: Search, judged: Judged) -> Solution:
    found, legend = judged.found, search.model.plain.legend
    return Solution(
        *verdicts.point_status(judged.is_proved, search.clock),
        subproblem=search.solver_name.lower(),
        _legend=legend,
        _x=found.x,
        _objectives=found.values * legend.signs + 0.0,
        _weights=None if found.on_piece is None else found.on_piece.weights[0],
    )


def _front(archive: Archive, count: int | None, wanted_gap: float | None) -> Front:
    search = archive.search
    are_proved = archive.are_proved()
    has_ends = archive.has_its_ends()
    # A front cut short before it spans an objective has no range there to measure a gap by.
    gap = archive.zones().gap if has_ends or archive.varies.all() else np.inf
    status, message = verdicts.front_status(are_proved, has_ends, gap, search.clock, count, wanted_gap)
    order = np.lexsort(archive.values.T[::-1])
    points = [Judged(archive.points[row], are_proved[row]) for row in order]
    neighbours = enumerate(pairwise(judged.found for judged in points))
    breaks = [after for after, (one, other) in neighbours if not one.shares_a_piece(other)]
    return Front(
        status,
        message,
        gap,
        search.model.plain.legend,
        tuple(_dressed(search, judged) for judged in points),
        _breaks=tuple(breaks) if search.model.count == 2 else (),
        _mixing=Mixing.NONE,
    )


def _explanation(model: IntegerModel, solver: str) -> str:
    name, _ = integer_solver(solver, model.is_linear)
    whole = counted(int(model.is_integer.sum()), "unknown")
    lines = [explain_terms(model.plain), f"The model is convex but for {whole} that must be whole."]
    if model.is_pure:
        lines.append(f"Solver: {name} finds each point, and proves it and the gap.")
    else:
        lines.append(
            f"Solver: {name} chooses the integers and proves the gap. The rest is solved with them fixed."
        )
    if (~model.is_discrete).sum() <= 1:
        lines.append("  front(gap=0) gives every nondominated point.")
    return "\n".join(lines)
