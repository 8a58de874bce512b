"""The façade: check the arguments, and wire the parts together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Unpack

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.emptiness import refuse_endless_limits
from mocvx.certify.points import Halt, Points
from mocvx.clock import INTERRUPTED, Clock
from mocvx.engine.cache import ModelCache, blas_threads_for
from mocvx.engine.engine import Engine
from mocvx.engine.log import Log
from mocvx.engine.optimize import best_within
from mocvx.engine.settings import Options, Settings, require_count, require_number
from mocvx.engine.solutions import solutions, without_point
from mocvx.engine.workers import Workers
from mocvx.errors import ModelError
from mocvx.front.approximation import Approximation
from mocvx.front.convex.gap import MOST_OBJECTIVES, SAME
from mocvx.front.grow import grow
from mocvx.front.nonconvex import search_within
from mocvx.front.plan import plan, plan_for_a_start
from mocvx.model.explain import explain
from mocvx.model.model import Model
from mocvx.model.reading import values
from mocvx.model.reading.statement import Statement
from mocvx.results.front import Front
from mocvx.results.history import Iteration
from mocvx.results.solution import Solution
from mocvx.results.status import Status
from mocvx.results.text import for_console
from mocvx.solvers.path import why_no_path
from mocvx.subproblem.routes import best_route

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
        with self._engine(options) as (engine, log):
            if log.enabled:
                if not engine.settings.names_method:
                    log.line(plan_for_a_start(engine))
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
        n_jobs: int | None = None,
        **options: Unpack[Options],
    ) -> list[Solution]:
        """One solution for each start, all in one batch. A count draws that many starts from ``seed``."""
        with self._engine(options, n_jobs) as (engine, log):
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
        n_jobs: int | None = None,
        **options: Unpack[Options],
    ) -> Front:
        """The Pareto front: ``points`` of them, or as many as it takes to prove ``gap``, or both.

        ``gap=0`` gives the turning points of an efficient set that is piecewise linear.
        """
        m = len(self.names)
        if points is not None:
            require_count("points (at least one for each objective's end)", points, least=m)
        if gap is not None:
            require_number("gap", gap, least=0)
            if 0 < gap < SAME:
                raise ValueError(f"gap must be 0, for an exact front, or a number >= {SAME:g}, not {gap!r}.")
            if m > MOST_OBJECTIVES:
                raise ModelError(
                    f"A gap can be proved for at most {MOST_OBJECTIVES} objectives, and there are {m}. "
                    "Ask for points= instead."
                )
        with self._engine(options, n_jobs) as (engine, log):
            if gap is not None and not engine.model.convex:
                raise ModelError(
                    "A gap can be proved only for a convex model; explain() shows the terms in doubt. "
                    "Ask for points= instead."
                )
            if gap == 0 and (reason := why_no_path(engine.model)):
                raise ModelError(
                    f"gap=0 is refused, since {reason}. An exact front needs two objectives, one piecewise "
                    "linear and one piecewise quadratic, over a polyhedron. Ask for a positive gap instead."
                )
            try:
                approximation = Approximation(Workers(engine, n_jobs), log)
                outcome = grow(approximation, points, gap, np.random.default_rng(seed))
            finally:
                log.close()
            found = tuple(solutions(engine, outcome.points))
            midpoints = None if outcome.midpoints is None else outcome.midpoints * engine.model.legend.signs
            front = Front(
                outcome.status,
                outcome.message,
                outcome.gap,
                engine.model.legend,
                found,
                outcome.breaks,
                midpoints,
            )
            log.section("Summary", f"{front!r}\n{front.message}\nTook {engine.clock.elapsed:.3g} s.")
            return front

    @_quietly
    def optimize(
        self, name: str, limits: Mapping[str, float] | None = None, **options: Unpack[Options]
    ) -> Solution:
        """The efficient point best in one objective, with the others no worse than their limits."""
        objective = self._position(name)
        bounds = self._bounds(limits)
        with self._engine(options, may_solve_directly=True) as (engine, log):
            try:
                refuse_endless_limits(bounds)
                if engine.model.has_conic_form:
                    point = best_within(engine, objective, bounds)
                else:
                    point = search_within(Approximation(Workers(engine, 1), log), objective, bounds)
                (solution,) = solutions(engine, point)
            except Halt as halt:
                solution = without_point(engine, halt)
            except KeyboardInterrupt:
                solution = without_point(engine, Halt(Status.TIME_LIMIT, INTERRUPTED))
            return self._published(solution, engine, log)

    @_quietly
    def explain(self) -> str:
        """How each objective was split, whether the model is convex, and the route and solver chosen."""
        model = self._cache.placement().scaled
        route, reason = best_route(model)
        solvers = plan(Engine(model, Settings(), Clock()))
        return for_console(f"{explain(model)}\nRoute: {route}, since {reason}.\n{solvers}")

    def __repr__(self) -> str:
        goals = ", ".join(
            f"{'maximize' if g.maximize else 'minimize'} {g.name}" for g in self._statement.goals
        )
        count = len(self._statement.constraints)
        return for_console(f"Problem({goals}; {count} constraint{'' if count == 1 else 's'})")

    @contextmanager
    def _engine(
        self, options: Options, n_jobs: int | None = None, may_solve_directly: bool = False
    ) -> Iterator[tuple[Engine, Log]]:
        settings = Settings.of(options)
        clock = Clock(settings.time_limit)
        log = Log(settings.verbose)
        placement = self._cache.placement(clock)
        # Constants that a method is given, or derives, belong to the variables as the user wrote them.
        scaled = settings.normalize and settings.rule.uses_curvature
        if may_solve_directly and placement.scaled.has_conic_form:
            scaled, settings = True, replace(settings, method="bbpgmo")
        model = placement.scaled if scaled else placement.plain
        engine = Engine(model, settings, clock, uses_threads=n_jobs is None)
        if log.enabled:
            log.section("mocvx", explain(model))
            log.section(f"Method {settings.rule.name}, on the {engine.route.name} route")
        with blas_threads_for(model) if settings.callback is None else nullcontext():
            yield engine, log

    def _flatten(self, starts: list[Any], model: Model) -> Array:
        rows = [values.flatten(start, self._statement, model.legend) for start in starts]
        return model.coordinates.from_user(np.reshape(rows, (len(rows), model.size)))

    def _improved(
        self, workers: Workers, x: Array | None, count: int, rng: np.random.Generator | None
    ) -> list[Solution]:
        """From the starts x; or else from the default start, or ``count`` random ones."""
        engine = workers.engine
        try:
            if x is not None:
                starts = engine.starts.admit(x)
            elif rng is None:
                starts = engine.starts.default[None]
            else:
                starts = engine.starts.random(count, rng)
            return solutions(engine, workers.improve(starts))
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

    def _bounds(self, limits: Mapping[str, float] | None) -> Array:
        """The limits on the minimized objectives, +∞ where there is none."""
        if limits is not None and not hasattr(limits, "items"):
            raise ValueError(
                f"limits must map objectives' names to numbers, and is a {type(limits).__name__}."
            )
        bounds = np.full(len(self.names), np.inf)
        for name, limit in () if limits is None else limits.items():
            if not isinstance(limit, Real) or np.isnan(float(limit)):
                raise ValueError(f"The limit on {name!r} must be a number, not {limit!r}.")
            i = self._position(name)
            bounds[i] = -float(limit) if self._statement.goals[i].maximize else float(limit)
        return bounds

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
