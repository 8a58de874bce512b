"""Models that obey the rules of geometric programming. One that is convex as written is solved as written."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mocvx.arrays import Array
from mocvx.engine.cache import ByParameters
from mocvx.engine.settings import Settings
from mocvx.errors import ModelError
from mocvx.families.continuous import Continuous
from mocvx.families.protocol import Call, Family
from mocvx.families.translated import Translated
from mocvx.front.wanted import Wanted
from mocvx.model.model import Model, compile_model
from mocvx.model.reading.statement import Statement
from mocvx.model.reading.translations.logarithms import InLogarithms
from mocvx.results.front import Front
from mocvx.results.mixing import Mixing
from mocvx.results.solution import Solution


class Geometric:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.as_written = Continuous(statement)
        self._in_logarithms = Translated(statement, InLogarithms, Continuous)
        self._written = ByParameters[list[Model]](statement)

    def solve(self, start: Any, call: Call) -> Solution:
        return self._chosen(call.settings).solve(start, call)

    def solve_many(self, starts: int | list[Any], call: Call) -> list[Solution]:
        return self._chosen(call.settings).solve_many(starts, call)

    def front(self, wanted: Wanted, call: Call) -> Front:
        family = self._chosen(call.settings)
        if family is self.as_written:
            return family.front(wanted, call)
        if wanted.gap == 0:
            raise ModelError(
                "gap=0 is refused, since a geometric program's front is curved. Ask for a positive gap."
            )
        return replace(family.front(wanted, call), _mixing=Mixing.GEOMETRIC)

    def optimize(self, objective: int, limits: Array, call: Call) -> Solution:
        return self._chosen(call.settings).optimize(objective, limits, call)

    def explain(self) -> str:
        return self._chosen(Settings()).explain()

    def _chosen(self, settings: Settings) -> Family:
        """Where the run of a method is what is wanted, it runs in the user's own variables if it can."""
        wants_the_run = not settings.takes_shortcuts or settings.subproblem != "auto"
        if any(model.convex or (wants_the_run and not model.needs_sqp) for model in self._compiled()):
            return self.as_written
        settings.refuse_watching("This geometric program is solved in logarithms")
        return self._in_logarithms

    def _compiled(self) -> list[Model]:
        """The model as written, unless some atom of it is known only by its logarithm."""
        if (known := self._written.get()) is not None:
            return known
        try:
            return self._written.put([compile_model(self.statement)])
        except ModelError:
            return self._written.put([])
