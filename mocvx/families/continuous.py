"""Models in real, continuous variables, convex or not."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.emptiness import refuse_endless_limits
from mocvx.certify.points import Halt, Points
from mocvx.clock import INTERRUPTED, Clock
from mocvx.engine.cache import ModelCache, blas_threads_for
from mocvx.engine.engine import Engine
from mocvx.engine.optimize import best_within
from mocvx.engine.settings import Settings
from mocvx.engine.solutions import solutions, without_point
from mocvx.engine.workers import Workers
from mocvx.engine.zoom import on_its_own_scale
from mocvx.errors import ModelError
from mocvx.families.protocol import Call
from mocvx.families.translated import translated_front
from mocvx.front.approximation import Approximation
from mocvx.front.axes import axes_through
from mocvx.front.convex.gap import MOST_OBJECTIVES
from mocvx.front.grow import Outcome, grow
from mocvx.front.nonconvex import search_within
from mocvx.front.plan import PLAN_BY_SQP, plan, plan_for_a_start
from mocvx.front.wanted import Wanted
from mocvx.model.explain import explain
from mocvx.model.model import Model
from mocvx.model.reading import values
from mocvx.model.reading.statement import Statement
from mocvx.model.reading.translations.base import Translation
from mocvx.model.reading.translations.parts import OnLogAxes, WithinLimits
from mocvx.results.front import Front
from mocvx.results.history import Iteration
from mocvx.results.mixing import Mixing
from mocvx.results.solution import Solution
from mocvx.results.status import Status
from mocvx.solvers.path import why_no_path
from mocvx.subproblem.routes import best_route

SKETCH = 10  # points for each objective


class Continuous:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.cache = ModelCache(statement)

    def solve(self, start: Any, call: Call) -> Solution:
        with self._engine(call) as engine:
            if call.log.enabled and not engine.model.needs_sqp:
                if not engine.settings.names_method:
                    call.log.line(plan_for_a_start(engine))
                callback = engine.watcher

                def watch(view: Iteration) -> object:
                    call.log.iteration(view)
                    return callback and callback(view)

                engine.watcher = watch
            x = None if start is None else self._flatten([start], engine.model)
            return _improved(engine, 1, x, 1, None)[0]

    def solve_many(self, starts: int | list[Any], call: Call) -> list[Solution]:
        with self._engine(call) as engine:
            x = None if isinstance(starts, int) else self._flatten(starts, engine.model)
            count = starts if isinstance(starts, int) else len(starts)
            return _improved(engine, call.n_jobs, x, count, call.random_numbers()) if count else []

    def front(self, wanted: Wanted, call: Call) -> Front:
        model = self.cache.placement(call.clock).scaled
        if wanted.gap is not None:
            _require_a_provable_gap(model, wanted.gap)
        # Without a conic form, no solver takes a limit or is accurate beside an objective's own value.
        if wanted.is_limited and not model.has_conic_form:
            whole = replace(wanted, limits=np.full(model.count, np.inf))
            return _restated_front(WithinLimits(self.statement, wanted.limits), whole, call)
        if wanted.in_logarithms and not model.convex:
            return self._on_log_axes(wanted, call)
        front = self._front(wanted, call)
        if wanted.gap == 0 and wanted.is_limited and front.status is Status.STALLED and len(front) > 1:
            return self._exact_part(front, wanted, call)
        return front

    def _front(self, wanted: Wanted, call: Call) -> Front:
        with self._engine(call) as engine:

            def traced(engine: Engine) -> Outcome:
                approximation = Approximation(Workers(engine, call.n_jobs), call.log, wanted.limits)
                return grow(approximation, wanted, call.random_numbers())

            outcome = on_its_own_scale(engine, traced, lambda outcome: outcome.points, wanted.limits)
            legend = engine.model.legend
            found = tuple(solutions(engine, outcome.points))
            midpoints = None if outcome.midpoints is None else outcome.midpoints * legend.signs
            mixing = Mixing.LINEAR if engine.model.convex else Mixing.NONE
            return Front(
                outcome.status, outcome.message, outcome.gap, legend, found, outcome.breaks, midpoints, mixing
            )

    def _on_log_axes(self, wanted: Wanted, call: Call) -> Front:
        """A sketch of the front gives the axes, on which the search is then made."""
        even = replace(wanted, in_logarithms=False)
        sketch = self._front(replace(even, points=SKETCH * len(wanted.limits)), call)
        if len(sketch) < 2 or call.clock.expired:
            return sketch
        weights = np.array([point.weights for point in sketch])
        axes = axes_through(sketch._legend, sketch.objectives * sketch._legend.signs, weights)
        return _restated_front(OnLogAxes(self.statement, axes.signs, axes.floors), even, call)

    def _exact_part(self, rough: Front, wanted: Wanted, call: Call) -> Front:
        """A path needs two ends, which the whole front may lack. So it is cut off a way beyond the part."""
        is_linear = self.cache.placement().scaled.is_piecewise_linear
        is_cut = np.arange(2) == is_linear.argmax()
        values = rough.objectives * rough._legend.signs
        beyond = np.where(is_cut, np.ptp(values, axis=0), np.inf)
        cut = WithinLimits(self.statement, values.max(axis=0) + beyond, floors=values.min(axis=0) - beyond)
        return translated_front(cut, Continuous(cut.statement)._front, wanted, call)

    def optimize(self, objective: int, limits: Array, call: Call) -> Solution:
        with self._engine(call, may_solve_directly=True) as engine:
            try:
                refuse_endless_limits(limits)
                if engine.model.has_conic_form:
                    point = best_within(engine, np.eye(len(limits))[objective], limits)
                else:
                    point = search_within(Approximation(Workers(engine, 1), call.log), objective, limits)
                return solutions(engine, point)[0]
            except Halt as halt:
                return without_point(engine, halt)
            except KeyboardInterrupt:
                return without_point(engine, Halt(Status.TIME_LIMIT, INTERRUPTED))

    def explain(self) -> str:
        model = self.cache.placement().scaled
        if model.needs_sqp:
            return f"{explain(model)}\n{PLAN_BY_SQP}"
        route, reason = best_route(model)
        solvers = plan(Engine(model, Settings(), Clock()))
        return f"{explain(model)}\nRoute: {route}, since {reason}.\n{solvers}"

    @contextmanager
    def _engine(self, call: Call, may_solve_directly: bool = False) -> Iterator[Engine]:
        settings = call.settings
        placement = self.cache.placement(call.clock)
        if placement.plain.needs_sqp:
            _require_the_default_method(settings)
        # Constants that a method is given, or derives, belong to the variables as the user wrote them.
        scaled = settings.normalize and settings.rule.uses_curvature
        if may_solve_directly and placement.scaled.has_conic_form:
            scaled, settings = True, replace(settings, method="bbpgmo")
        model = placement.scaled if scaled else placement.plain
        engine = Engine(model, settings, call.clock, uses_threads=call.n_jobs is None)
        if call.log.enabled:
            call.log.section("mocvx", explain(model))
            call.log.section(
                PLAN_BY_SQP
                if model.needs_sqp
                else f"Method {settings.rule.name}, on the {engine.route.name} route"
            )
        with blas_threads_for(model) if settings.callback is None else nullcontext():
            yield engine

    def _flatten(self, starts: list[Any], model: Model) -> Array:
        rows = [values.flatten(start, self.statement) for start in starts]
        return model.coordinates.from_user(np.reshape(rows, (len(rows), model.size)))


def _restated_front(translation: Translation, wanted: Wanted, call: Call) -> Front:
    return translated_front(translation, Continuous(translation.statement).front, wanted, call)


def _require_the_default_method(settings: Settings) -> None:
    reason = "A model with nonconvex constraints or kinks is solved by sequential quadratic programming"
    settings.refuse_watching(reason)
    if not settings.takes_shortcuts or settings.subproblem != "auto":
        raise ModelError(f"{reason}. Leave out method, subproblem and normalize.")


def _require_a_provable_gap(model: Model, gap: float) -> None:
    if model.count > MOST_OBJECTIVES:
        raise ModelError(
            f"A gap can be proved for at most {MOST_OBJECTIVES} objectives, and there are {model.count}. "
            "Ask for points= instead."
        )
    if not model.convex:
        raise ModelError(
            "A gap can be proved only for a convex model; explain() shows the terms in doubt. "
            "Ask for points= instead."
        )
    if gap == 0 and (reason := why_no_path(model)):
        raise ModelError(
            f"gap=0 is refused, since {reason}. An exact front needs two objectives, one piecewise "
            "linear and one piecewise quadratic, over a polyhedron. Ask for a positive gap instead."
        )


def _improved(
    engine: Engine, n_jobs: int | None, x: Array | None, count: int, rng: np.random.Generator | None
) -> list[Solution]:
    """From the starts x; or else from the default start, or ``count`` random ones."""
    try:
        if x is not None:
            starts = engine.starts.admit(x)
        elif rng is None:
            starts = engine.starts.default[None]
        else:
            starts = engine.starts.random(count, rng)

        def improved(engine: Engine) -> Points:
            return Workers(engine, n_jobs).improve(starts)

        worst = engine.model.values(starts).max(axis=0)
        return solutions(engine, on_its_own_scale(engine, improved, lambda points: points, worst))
    except Halt as reason:
        halt = reason
    except KeyboardInterrupt:
        engine.clock.interrupted = True
        halt = Halt(Status.TIME_LIMIT, INTERRUPTED)
    found = [without_point(engine, halt)] * count
    if x is not None:  # a start that is feasible as it stands is not lost with the others
        rows = np.flatnonzero(engine.starts.will_do(x) & (halt.status is Status.TIME_LIMIT))
        kept = Points.unsolved(engine.model, x[rows], halt.status, engine.clock.reason)
        for row, solution in zip(rows, solutions(engine, kept), strict=True):
            found[row] = solution
    return found
