"""One attempt at a query: posing it, one run of the integer solver, and the best point with its pattern."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mocvx.arrays import TINY, Array, dense, weighted
from mocvx.backends.integer.program import (
    COST_TOLERANCE,
    LARGEST_COST,
    Brake,
    Effort,
    IntegerProgram,
    IntegerSolver,
    Reply,
    Request,
)
from mocvx.certify.integer.cuts import Cuts
from mocvx.certify.integer.resolution import Resolution
from mocvx.engine.integer.columns import SPAN
from mocvx.engine.integer.pieces import UNKNOWN, Finished, Pieces
from mocvx.engine.integer.posing import Posed, Poser
from mocvx.engine.integer.queries import Found, Query

SOLVERS_GAP = 1e-2  # of a query's accuracy
HEADROOM = 100.0  # accuracies above the best known point: the solver must find as good a one, or be refuted


class Attempt(NamedTuple):
    posed: Posed
    reply: Reply  # with the point in the user's variables, and the bound as a score
    finished: Finished


@dataclass(frozen=True, eq=False)
class Attempts:
    """What the attempts share while the scale and the cuts stand still."""

    poser: Poser
    resolution: Resolution
    cuts: Cuts
    pieces: Pieces
    solver: IntegerSolver
    brake: Brake
    _posing: threading.Lock = field(default_factory=threading.Lock)

    def make(
        self,
        query: Query,
        best: Found | None,
        excluded: Sequence[Array],
        effort: Effort,
        seconds: float,
        is_nearby: bool = False,
    ) -> Attempt:
        accuracy = query.accuracy(self.resolution)
        cutoff = min(query.score(best) + HEADROOM * accuracy, query.enough)
        limits, ceiling = query.limits + self.resolution.leeway, np.inf
        if np.count_nonzero(query.weights) == 1:  # a limit on the cost itself prunes better than it binds
            # A known point prunes as well, and its cutoff leaves the solver room to find it again.
            ceiling = float(weighted(query.weights, limits)) if best is None else np.inf
            limits, cutoff = np.where(query.weights > 0, np.inf, limits), min(cutoff, ceiling)
        with self._posing:
            posed = self.poser.within(limits, self._of_interest(query, cutoff), excluded, is_nearby)

        cost = query.weights @ dense(posed.objectives.matrix)
        constant = query.weights @ posed.objectives.offset
        factor = self._magnification(query, posed.program, cost)
        program = replace(posed.program, cost=factor * np.pad(cost, (0, len(posed.program.cost) - len(cost))))
        gap = factor * SOLVERS_GAP * accuracy
        request = Request(effort, gap, factor * (cutoff - constant), seconds, self.brake)
        reply = Reply(None, request.cutoff, True) if posed.is_empty else self.solver(program, request)

        is_empty = reply.bound >= factor * (ceiling - constant)
        bound = np.inf if is_empty else min(reply.bound / factor + constant, cutoff)
        if reply.point is None:
            return Attempt(posed, replace(reply, bound=bound), UNKNOWN)
        x = self.poser.columns.point(reply.point)
        return Attempt(
            posed, Reply(x, bound, reply.is_finished), self.pieces.finish(x, query, self.resolution)
        )

    def _of_interest(self, query: Query, cutoff: float) -> Array:
        """The most that each objective can be at a score below the cutoff; NaN if the query leaves it out."""
        cuts = self.cuts
        is_alone = (cuts.weights == 1) & (np.count_nonzero(cuts.weights, axis=1) == 1)[:, None]
        holds = is_alone & (cuts.limits >= query.limits).all(axis=1, keepdims=True)
        floors = np.where(holds, cuts.levels[:, None], -np.inf).max(axis=0, initial=-np.inf)
        others = query.weights * (1 - np.eye(len(floors)))
        ceilings = (cutoff - weighted(others, floors - self.resolution.sizes)) / query.weights
        return np.where(query.weights > 0, ceilings, np.where(np.isfinite(query.limits), np.inf, np.nan))

    def _magnification(self, query: Query, program: IntegerProgram, cost: Array) -> float:
        """Of the cost, so that what the solver takes for none gains nothing over a column's whole reach."""
        for_each_unit = COST_TOLERANCE / query.accuracy(self.resolution)
        for_the_widest = for_each_unit * self.poser.columns.reach(program).max()
        usual = max(SPAN / (query.weights @ self.resolution.sizes), SPAN * for_each_unit)
        return float(max(usual, min(for_the_widest, LARGEST_COST / (np.abs(cost).max() + TINY))))
