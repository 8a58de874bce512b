"""The façade: check the arguments, and wire the parts together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Unpack

import numpy as np

from mocvx.arrays import Array
from mocvx.clock import INTERRUPTED, Clock
from mocvx.engine.engine import Engine
from mocvx.engine.log import Log
from mocvx.engine.settings import Options, Settings, require_count, require_number
from mocvx.engine.solutions import solutions, without_point
from mocvx.engine.starts import NoStart
from mocvx.engine.workers import Workers
from mocvx.errors import ModelError
from mocvx.front.convex.gap import MOST_OBJECTIVES
from mocvx.front.grow import grow
from mocvx.front.nonconvex import search_within
from mocvx.front.survey import Halt, Survey
from mocvx.front.target import best_within
from mocvx.front.ties import break_ties_after_descent
from mocvx.model.cache import ModelCache
from mocvx.model.explain import explain
from mocvx.model.model import Model
from mocvx.model.reading import values
from mocvx.model.reading.statement import Statement
from mocvx.results.front import Front
from mocvx.results.history import Iteration
from mocvx.results.solution import Solution
from mocvx.results.status import Status
from mocvx.subproblem.routes import best_route

SMALLEST_GAP = 1e-9

# A trial step may overflow or leave a domain. Its ∞ or NaN is refused where it arises, and is no news.
_quietly = np.errstate(all="ignore")


class Problem:
    """Several CVXPY objectives over shared constraints.

    ``objectives`` is a list, or a dict by name, of ``cp.Minimize`` and ``cp.Maximize``; a bare expression
    is minimized. ``labels`` names the entries of variables, for tables, plots and saved fronts.

    Every solving method takes these options: ``method="bbpgmo"``, ``subproblem="auto"``, ``tol=1e-6``,
    ``max_iter=10_000``, ``time_limit=None``, ``normalize=True``, ``history=False``, ``callback=None`` and
    ``verbose=False``.
    """

    def __init__(
        self,
        objectives: Any,
        constraints: Iterable[Any] = (),
        *,
        labels: Mapping[Any, Iterable[Any]] | None = None,
    ) -> None:
        self._statement = Statement(objectives, constraints, labels or {})
        self._cache = ModelCache(self._statement)

    @property
    def names(self) -> tuple[str, ...]:
        """The objectives' names: the dict's keys, or f1, f2, … for a list."""
        return tuple(goal.name for goal in self._statement.goals)

    def variables(self) -> list[Any]:
        """The CVXPY variables, in order of first appearance."""
        return list(self._statement.variables)

    @_quietly
    def solve(self, start: Any = None, **options: Unpack[Options]) -> Solution:
        """Improve a point in every objective at once, and set each variable's ``.value``.

        ``start`` is an array (for one variable), a dict by variable, or a ``Solution``. An infeasible one
        is projected first. ``None`` is the feasible point nearest the origin.
        """
        engine, log = self._engine(options)
        if log.enabled:
            callback = engine.watcher

            def watch(view: Iteration) -> object:
                log.iteration(view)
                return callback and callback(view)

            engine.watcher = watch
        x = None if start is None else self._flatten([start], engine.model)
        return self._published(self._improved(Workers(engine, 1), x, 1, None)[0], engine, log)

    @_quietly
    def solve_many(
        self,
        starts: int | Sequence[Any] | Array,
        *,
        seed: int = 0,
        n_jobs: int = 1,
        **options: Unpack[Options],
    ) -> list[Solution]:
        """One solution for each start, all in one batch. A count draws that many starts from ``seed``."""
        engine, log = self._engine(options)
        workers, x = Workers(engine, n_jobs), None
        if isinstance(starts, Integral):
            require_count("starts", starts, least=0)
            count = int(starts)
        elif isinstance(starts, Iterable) and not isinstance(starts, Mapping | Solution | str):
            rows = [row for _, row in starts.iterrows()] if hasattr(starts, "iterrows") else list(starts)
            x = self._flatten(rows, engine.model)
            count = len(x)
        else:
            raise ModelError(
                f"starts must be a count or a sequence of starts, not a {type(starts).__name__}."
            )
        found = self._improved(workers, x, count, np.random.default_rng(seed)) if count else []
        converged = sum(solution.converged for solution in found)
        log.section("Summary", f"{converged} of {count} runs converged in {engine.clock.elapsed:.3g} s.")
        return found

    @_quietly
    def front(
        self,
        points: int | None = None,
        *,
        gap: float | None = None,
        seed: int = 0,
        n_jobs: int = 1,
        **options: Unpack[Options],
    ) -> Front:
        """The Pareto front: ``points`` of them, or as many as it takes to prove ``gap``, or both."""
        m = len(self.names)
        if points is not None:
            require_count("points (at least one for each objective's end)", points, least=m)
        if gap is not None:
            require_number("gap", gap, least=SMALLEST_GAP)
            if m > MOST_OBJECTIVES:
                raise ModelError(
                    f"A gap can be proved for at most {MOST_OBJECTIVES} objectives, and there are {m}. "
                    "Ask for points= instead."
                )
        engine, log = self._engine(options)
        if gap is not None and not engine.model.convex:
            raise ModelError(
                "A gap can be proved only for a convex model; explain() shows the terms in doubt. "
                "Ask for points= instead."
            )
        try:
            outcome = grow(
                Survey(engine, Workers(engine, n_jobs), log), points, gap, np.random.default_rng(seed)
            )
        finally:
            log.close()
        found = tuple(solutions(engine, outcome.points))
        front = Front(
            outcome.status, outcome.message, outcome.gap, engine.model.legend, found, outcome.breaks
        )
        log.section("Summary", f"{front!r}\n{front.message}\nTook {engine.clock.elapsed:.3g} s.")
        return front

    @_quietly
    def optimize(
        self, name: str, limits: Mapping[str, float] | None = None, **options: Unpack[Options]
    ) -> Solution:
        """The efficient point best in one objective, with the others no worse than their limits."""
        objective, bounds = self._position(name), np.full(len(self.names), np.inf)
        if limits is not None and not hasattr(limits, "items"):
            raise ValueError(
                f"limits must map objectives' names to numbers, and is a {type(limits).__name__}."
            )
        for other, limit in () if limits is None else limits.items():
            if not isinstance(limit, Real) or np.isnan(float(limit)):
                raise ValueError(f"The limit on {other!r} must be a number, not {limit!r}.")
            i = self._position(other)
            bounds[i] = -float(limit) if self._statement.goals[i].maximize else float(limit)
        engine, log = self._engine(options)
        try:
            if np.isneginf(bounds).any():
                raise Halt(Status.INFEASIBLE, "The limits cannot be met: one of them is infinite.")
            search = best_within if engine.model.has_conic_form else search_within
            (solution,) = solutions(
                engine, search(Survey(engine, Workers(engine, 1), log), objective, bounds)
            )
        except (Halt, NoStart) as reason:
            solution = without_point(engine, reason.status, reason.message)
        except KeyboardInterrupt:
            solution = without_point(engine, Status.TIME_LIMIT, INTERRUPTED)
        return self._published(solution, engine, log)

    def explain(self) -> str:
        """How each objective was split, whether the model is convex, and the route chosen."""
        model = self._cache.model(rescaled=True)
        return "{}\nRoute: {}, since {}.".format(explain(model), *best_route(model))

    def __repr__(self) -> str:
        goals = ", ".join(
            f"{'maximize' if g.maximize else 'minimize'} {g.name}" for g in self._statement.goals
        )
        count = len(self._statement.constraints)
        return f"Problem({goals}; {count} constraint{'' if count == 1 else 's'})"

    def _engine(self, options: Options) -> tuple[Engine, Log]:
        settings = Settings.of(options)
        clock, log = Clock(settings.time_limit), Log(settings.verbose)
        # Constants that a method is given, or derives, belong to the variables as the user wrote them.
        model = self._cache.model(rescaled=settings.normalize and settings.rule.uses_curvature)
        engine = Engine(model, settings, clock)
        if log.enabled:
            log.section("mocvx", explain(model))
            log.section(f"Solving by {settings.rule.name} on the {engine.route.name} route")
        return engine, log

    def _flatten(self, starts: list[Any], model: Model) -> Array:
        rows = [values.flatten(start, self._statement, model.legend) for start in starts]
        return np.reshape(rows, (len(rows), model.size)) / model.scale

    def _improved(
        self, workers: Workers, x: Array | None, count: int, rng: np.random.Generator | None
    ) -> list[Solution]:
        engine = workers.engine
        try:
            if x is not None:
                x = engine.starts.admit(x)
            else:
                x = engine.starts.anchor[None] if rng is None else engine.starts.random(count, rng)
            survey = Survey(engine, workers, Log(enabled=False))
            return solutions(engine, break_ties_after_descent(survey, workers.improve(x), x))
        except NoStart as reason:
            return [without_point(engine, reason.status, reason.message)] * count
        except KeyboardInterrupt:
            return [without_point(engine, Status.TIME_LIMIT, INTERRUPTED)] * count

    def _published(self, solution: Solution, engine: Engine, log: Log) -> Solution:
        values.assign(self._statement, solution, has_point=solution._x is not None)
        log.section("Summary", f"{solution!r}\n{solution.message}\nTook {engine.clock.elapsed:.3g} s.")
        return solution

    def _position(self, name: str) -> int:
        if name not in self.names:
            raise ValueError(
                f"No objective is called {name!r}. The names are {', '.join(map(repr, self.names))}."
            )
        return self.names.index(name)
