"""Solving directly what descent left unproved, or was not given.

Weighted sums come first, since they are the easier programs, and then the widest margin. Where the run itself
is wanted, only the bound is taken from these solves, and the point stays.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.points import Points
from mocvx.certify.proposals import UNPROVED
from mocvx.certify.tasks import Tasks
from mocvx.engine.engine import Engine
from mocvx.engine.weight_search import search_weights
from mocvx.methods.driver import WELL_PROVED
from mocvx.methods.rule import ALPHA_MIN
from mocvx.results.status import Status

NEAR = 10.0  # radii from the anchor. A solver is accurate only relative to how far it has to move


@dataclass(frozen=True)
class Finisher:
    engine: Engine
    may_move: bool

    def finish(self, tasks: Tasks, points: Points) -> None:
        is_cut_off = self.may_move & (points.iterations < self.engine.settings.max_iter)
        is_stuck = points.having(Status.STALLED) & points.feasible & all_finite(points.values)
        wants_a_margin = points.settled | is_stuck | is_cut_off
        has_weights = points.settled | (is_cut_off & (self.engine.model.count == 1))
        self._try(self._by_own_weights, tasks, points, has_weights)
        if self.engine.model.spectral is not None:
            self._try(self._by_other_weights, tasks, points, is_cut_off)
        self._try(self._by_margin, tasks, points, wants_a_margin, is_last=True)

    def _try(
        self,
        solve: Callable[[Tasks, Points, Array], Points],
        tasks: Tasks,
        points: Points,
        among: Array,
        is_last: bool = False,
    ) -> None:
        rows = np.flatnonzero(among & points.worth_retrying)
        if not len(rows):
            return
        tasks, known = tasks.take(rows), points.take(rows)
        found = solve(tasks, known, np.where(known.feasible[:, None], known.x, tasks.x))
        found.count_in(known)
        points.put(rows, self._best_of(tasks, known, found, is_last))

    def _by_own_weights(self, tasks: Tasks, known: Points, x: Array) -> Points:
        return self.engine.solve_directly(Tasks.sums(x, known.weights, tasks.before))

    def _by_other_weights(self, tasks: Tasks, known: Points, x: Array) -> Points:
        context = self.engine.context
        weights = 1 / context.scales(tasks, context.lengths(tasks))
        return search_weights(self.engine, Tasks.sums(x, weights, tasks.before))

    def _by_margin(self, tasks: Tasks, known: Points, x: Array) -> Points:
        x, values = self._drawn_in(x, known.values) if self.may_move else (x, known.values)
        margins = Tasks.margins(x, values, tasks.before)
        # As in descent, where α is tiny for a linear f. So a point does not depend much on who finds it.
        is_linear = np.array([objective.is_linear for objective in self.engine.model.objectives])
        margins.shares[:, is_linear & ~is_linear.all()] = ALPHA_MIN
        return self.engine.solve_directly(margins)

    def _drawn_in(self, x: Array, values: Array) -> tuple[Array, Array]:
        """Each far point moved toward the anchor, where that makes it no worse; and the values."""
        model, geometry = self.engine.model, self.engine.model.geometry
        distances = geometry.distance(x)
        far = np.flatnonzero(distances > NEAR * geometry.radius)
        if not len(far):
            return x, values
        shares = NEAR * geometry.radius / distances[far, None]
        nearer = model.region.clip(geometry.anchor + shares * (x[far] - geometry.anchor))
        there = model.values(nearer)
        is_better = (there <= values[far]).all(axis=1) & is_feasible(model, nearer)
        x, values = x.copy(), values.copy()
        x[far[is_better]] = nearer[is_better]
        values[far[is_better]] = there[is_better]
        return x, values

    def _best_of(self, tasks: Tasks, known: Points, found: Points, is_last: bool) -> Points:
        """The direct answer if it is no worse than the start; else the old point, if the bound proves it."""
        judge, best = self.engine.judge, known.copy()
        stayed = judge.vouched(tasks, known, found)
        best.put(stayed.converged, stayed.take(stayed.converged))
        if self.may_move:
            moved = judge.vouched(tasks, found, found)
            gains = (found.values <= tasks.before).all(axis=1) & (stayed.error > WELL_PROVED * judge.tol)
            adopted = moved.converged & (gains | ~stayed.converged)
            best.put(adopted, moved.take(adopted))
        # Only a growing margin shows that all the objectives improve without limit.
        has_failed = found.unbounded | (self.may_move & ~found.converged)
        final = ~best.converged & (found.out_of_time | (is_last & has_failed))
        best.status[final] = found.status[final]
        best.message[final] = found.message[final]
        if is_last:
            best.mark(best.having(Status.ITERATION_LIMIT), Status.STALLED, UNPROVED)
        return best
