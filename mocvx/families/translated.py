"""Models that are solved by restating them: complex ones, and those with finite sets or logic."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.engine.cache import ByParameters
from mocvx.engine.log import Log
from mocvx.families.protocol import Call, Family
from mocvx.front.wanted import Wanted
from mocvx.model.reading import values
from mocvx.model.reading.statement import Statement, room_to_recurse
from mocvx.model.reading.translations.base import Translation
from mocvx.results.front import Front
from mocvx.results.solution import Solution


class Translated:
    def __init__(
        self,
        statement: Statement,
        translate: Callable[[Statement], Translation],
        family_of: Callable[[Statement], Family],
    ) -> None:
        self.statement = statement
        self._translate = translate
        self._family_of = family_of
        self._cache = ByParameters[tuple[Translation, Family]](statement)

    def solve(self, start: Any, call: Call) -> Solution:
        translation, family = self._restated()
        found = family.solve(None if start is None else self._start(start, call), call)
        return _in_users_terms(translation, [found])[0]

    def solve_many(self, starts: int | list[Any], call: Call) -> list[Solution]:
        translation, family = self._restated()
        starts = starts if isinstance(starts, int) else [self._start(start, call) for start in starts]
        return _in_users_terms(translation, family.solve_many(starts, call))

    def front(self, wanted: Wanted, call: Call) -> Front:
        translation, family = self._restated()
        return translated_front(
            translation, family.front, replace(wanted, limits=translation.limits(wanted.limits)), call
        )

    def optimize(self, objective: int, limits: Array, call: Call) -> Solution:
        translation, family = self._restated()
        return _in_users_terms(translation, [family.optimize(objective, translation.limits(limits), call)])[0]

    def explain(self) -> str:
        translation, family = self._restated()
        return f"{translation.note}\n{family.explain()}"

    def _restated(self) -> tuple[Translation, Family]:
        if (known := self._cache.get()) is not None:
            return known
        self.statement.check_data()
        with room_to_recurse():
            translation = self._translate(self.statement)
        return self._cache.put((translation, self._family_of(translation.statement)))

    def _start(self, start: Any, call: Call) -> values.Flat:
        """The helpers take their best values, so that the start is worth what the user thinks."""
        translation, _ = self._restated()
        statement = translation.statement
        x = translation.start(values.flatten(start, self.statement))
        size = sum(variable.size for variable in statement.variables)
        if len(x) == size:
            return values.Flat(x)
        quiet = Call(call.settings.for_a_helper(), call.clock, Log(enabled=False))
        best = self._family_of(statement.held_at(x)).solve(None, quiet)._x
        return values.Flat(np.append(x, np.zeros(size - len(x)) if best is None else best[len(x) : size]))


def translated_front(
    translation: Translation, find: Callable[[Wanted, Call], Front], wanted: Wanted, call: Call
) -> Front:
    """``find`` gives the front of the translation's statement."""
    front = find(wanted, call)
    found = _in_users_terms(translation, list(front))
    return replace(front, _points=tuple(found), _legend=found[0]._legend if found else front._legend)


def _in_users_terms(translation: Translation, found: list[Solution]) -> list[Solution]:
    with_points = [solution for solution in found if solution._x is not None]
    converted = map(_without_helpers, translation.solutions(with_points) if with_points else [])
    return [solution if solution._x is None else next(converted) for solution in found]


def _without_helpers(solution: Solution) -> Solution:
    return replace(solution, _x=solution._present(solution._x, "values")[: solution._legend.size])
