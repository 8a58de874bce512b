"""The façade: check the arguments, and wire the parts together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Unpack

import numpy as np

from mocvx.arrays import Array
from mocvx.engine.settings import Options, require_count, require_number
from mocvx.errors import ModelError
from mocvx.families import Call, family_of
from mocvx.families.limits import front_within
from mocvx.front.convex.gap import SAME
from mocvx.front.wanted import Wanted
from mocvx.model.reading import values
from mocvx.model.reading.statement import Statement
from mocvx.results.front import Front
from mocvx.results.saving import SPACINGS
from mocvx.results.solution import Solution
from mocvx.results.text import for_console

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
        self._family = family_of(self._statement)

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
        call = Call.of(options)
        return self._published(self._family.solve(start, call), call)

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
        call = Call.of(options, n_jobs, seed)
        found = self._family.solve_many(_listed(starts), call)
        converged = sum(solution.converged for solution in found)
        call.log.section(
            "Summary", f"{converged} of {len(found)} runs converged in {call.clock.elapsed:.3g} s."
        )
        return found

    @_quietly
    def front(
        self,
        points: int | None = None,
        *,
        gap: float | None = None,
        limits: Mapping[str, float] | None = None,
        spacing: str = "even",
        seed: int = 0,
        n_jobs: int | None = None,
        **options: Unpack[Options],
    ) -> Front:
        """The Pareto front: ``points`` of them, or as many as it takes to prove ``gap``, or both.

        ``gap=0`` gives the turning points of an efficient set that is piecewise linear, or with integers
        every nondominated point. ``limits`` keeps to the part where those objectives are no worse than the
        values. ``spacing="log"`` spreads the points evenly in the objectives' logarithms.
        """
        m = len(self.names)
        if points is not None:
            require_count("points (at least one for each objective's end)", points, least=m)
        if gap is not None:
            require_number("gap", gap, least=0)
            if 0 < gap < SAME:
                raise ValueError(f"gap must be 0, for an exact front, or a number >= {SAME:g}, not {gap!r}.")
        if spacing not in SPACINGS:
            raise ValueError(f"spacing must be one of {', '.join(SPACINGS)}, not {spacing!r}.")
        wanted = Wanted(points, gap, self._bounds(limits), in_logarithms=spacing == "log")
        call = Call.of(options, n_jobs, seed)
        try:
            front = replace(front_within(self._family, wanted, call), _spacing=spacing)
        finally:
            call.log.close()
        call.log.section("Summary", f"{front!r}\n{front.message}\nTook {call.clock.elapsed:.3g} s.")
        return front

    @_quietly
    def optimize(
        self, name: str, limits: Mapping[str, float] | None = None, **options: Unpack[Options]
    ) -> Solution:
        """The efficient point best in one objective, with the others no worse than their limits."""
        objective = self._position(name)
        bounds = self._bounds(limits)
        call = Call.of(options)
        return self._published(self._family.optimize(objective, bounds, call), call)

    @_quietly
    def explain(self) -> str:
        """How each objective was split, whether the model is convex, and the route and solver chosen."""
        return for_console(self._family.explain())

    def __repr__(self) -> str:
        goals = ", ".join(
            f"{'maximize' if g.maximize else 'minimize'} {g.name}" for g in self._statement.goals
        )
        count = len(self._statement.constraints)
        return for_console(f"Problem({goals}; {count} constraint{'' if count == 1 else 's'})")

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

    def _published(self, solution: Solution, call: Call) -> Solution:
        values.assign(self._statement, solution, has_point=solution._x is not None)
        call.log.section("Summary", f"{solution!r}\n{solution.message}\nTook {call.clock.elapsed:.3g} s.")
        return solution

    def _position(self, name: str) -> int:
        if name not in self.names:
            raise ValueError(
                f"No objective is called {name!r}. The names are {', '.join(map(repr, self.names))}."
            )
        return self.names.index(name)


def _listed(starts: Any) -> int | list[Any]:
    """A count of starts, or a list of them."""
    if isinstance(starts, Integral):
        require_count("starts", starts, least=0)
        return int(starts)
    if not isinstance(starts, Iterable) or isinstance(starts, Mapping | Solution | str):
        raise ModelError(f"starts must be a count or a sequence of starts, not a {type(starts).__name__}.")
    return [row for _, row in starts.iterrows()] if hasattr(starts, "iterrows") else list(starts)
