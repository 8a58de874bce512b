"""Answering queries: the integer solver proposes a pattern and a bound, and that pattern's piece is solved.

A query is answered once its best point is near the bound. If the two stay apart, the solver's tolerances
have flattered the pattern, as a big M does. Its piece's own bound then stands for it, and the solver is
asked about the other patterns.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass, field, replace

import numpy as np

from mocvx.arrays import Array, dense, norms, weighted
from mocvx.backends.integer import integer_solver
from mocvx.backends.integer.program import Effort, IntegerProgram, Reply, Request
from mocvx.certify.integer import verdicts
from mocvx.certify.integer.cuts import Cuts
from mocvx.certify.integer.resolution import Resolution
from mocvx.certify.sizes import rounding
from mocvx.clock import Clock
from mocvx.engine.integer.drafts import without_pattern
from mocvx.engine.integer.lanes import Lanes
from mocvx.engine.integer.pieces import Finished, Pieces
from mocvx.engine.integer.posing import SPAN, Poser
from mocvx.engine.integer.queries import Found, Query
from mocvx.engine.integer.relaxation import Relaxation
from mocvx.engine.settings import Settings
from mocvx.model.integer.model import IntegerModel

MOST_SOLVES = 30  # for one query
SOLVERS_GAP = 1e-2  # of a query's accuracy
# In a program's cost, which is magnified until the solver's tolerances are far below it.
LEAST_ACCURACY = 1e-5
HEADROOM = 100.0  # accuracies above the best known point: the solver must find as good a one, or be refuted
NEIGHBOURS = 2  # known patterns that are tried on a query that proves hard


@dataclass
class Answer:
    query: Query
    best: Found | None
    level: float = -np.inf  # no point within the limits has a lower score
    found: list[Found] = field(default_factory=list)
    was_cut_short: bool = False

    def consider(self, found: Found | None) -> None:
        if found is not None:
            self.found.append(found)
            self.best = min(found, self.best, key=self.query.score)


class Search:
    """Raises ``Halt`` if even the relaxation has no feasible point."""

    def __init__(self, model: IntegerModel, settings: Settings, clock: Clock, n_jobs: int | None) -> None:
        self.model = model
        self.clock = clock
        self.tol = settings.tol
        self.solver_name, self._solver = integer_solver(settings.integer_solver, model.is_linear)
        self.lanes = Lanes(n_jobs, clock)
        self.pieces = Pieces(model, settings, clock)
        self.relaxation = Relaxation(model, clock)
        self.limits = np.full(model.count, np.inf)  # beyond these, no point counts as feasible
        self.cuts = Cuts(model.count)
        for weights, level in zip(np.eye(model.count), self.relaxation.levels, strict=True):
            self.cuts.add(weights, np.full(model.count, np.inf), level)
        self.was_cut_short = False  # whether some query ran out of its share of the time
        self.was_refuted = False  # whether a feasible point has turned up inside a cut
        self._seen: list[Found] = []
        self._seen_values = np.zeros((0, model.count))
        self._posing = threading.Lock()
        self.measure(self.relaxation.sizes, self.relaxation.minimizers)

    def measure(self, sizes: Array, around: Array) -> None:
        """Take accuracy as a share of these sizes from now on, for answers among these points."""
        noise = rounding(self.model.plain, around).max(axis=0)
        self.resolution = Resolution.of(sizes, self.model.steps, self.tol, noise)
        self.poser = Poser(self.model, sizes, around)

    def ask(self, queries: list[Query]) -> list[Answer]:
        """Each query's best point, if it has any. Their bounds join the cuts."""
        posed = [query.within(self.limits) for query in queries]
        for query in posed:
            self._refuse_if_unbounded(query)
        seconds = self.lanes.seconds_each
        answers = self.lanes.map(lambda query: self._answer(query, Clock(seconds)), posed)
        first_new = len(self.cuts)
        for query, answer in zip(queries, answers, strict=True):
            self.was_cut_short |= answer.was_cut_short
            if not query.excluded:
                self.cuts.add(query.weights, query.limits + self.resolution.leeway, answer.level)
            if answer.best is not None:
                answer.best = replace(answer.best, query=query.tie_of or query)
        self.remember([found for answer in answers for found in answer.found])
        self._confront(self._seen_values, first_new)
        return answers

    def efficient(self, queries: list[Query]) -> list[Found | None]:
        """The same, with the ties broken where a query leaves an objective out."""
        best = [answer.best for answer in self.ask(queries)]
        ties = {
            place: self._tie_break(query, found)
            for place, (query, found) in enumerate(zip(queries, best, strict=True))
            if found is not None and not query.weights.all()
        }
        for place, answer in zip(ties, self.ask(list(ties.values())), strict=True):
            best[place] = answer.best or best[place]
        return best

    def remember(self, found: list[Found]) -> None:
        """Feasible points, which later solves must match, and which no cut may hold."""
        values = np.reshape([each.values for each in found], (len(found), self.model.count))
        self._confront(values)
        self._seen += found
        self._seen_values = np.vstack([self._seen_values, values])

    def propose(self, program: IntegerProgram) -> Array | None:
        """The solver's point for a program that only says where to aim, so that nothing needs proof."""

        def solved(effort: Effort) -> Reply:
            return self._solver(
                program, Request(effort, 0.0, np.inf, self.lanes.seconds_each, self.lanes.brake)
            )

        (reply,) = self.lanes.map(solved, [Effort.QUICK])
        if reply.point is None and not reply.is_finished:
            (reply,) = self.lanes.map(solved, [Effort.THOROUGH])
        return None if reply.point is None else self.poser.point(reply.point)

    def accuracy(self, query: Query) -> float:
        return self.resolution.accuracy(query.weights, breaks_a_tie=query.tie_of is not None)

    def _answer(self, query: Query, share: Clock) -> Answer:
        answer = Answer(query, self._best_seen(query))
        accuracy, effort = self.accuracy(query), Effort.CAREFUL if self.was_refuted else Effort.QUICK
        excluded, excluded_level = list(query.excluded), np.inf
        for _ in range(MOST_SOLVES):
            seconds = min(share.remaining, self.clock.remaining)
            if not seconds:
                break
            cutoff = min(query.score(answer.best) + HEADROOM * accuracy, query.enough)
            reply = self._solve(answer, excluded, effort, cutoff, seconds)
            finished = None
            if reply.point is not None:
                finished = self.pieces.finish(reply.point, query, self.resolution)
                answer.consider(finished.found)

            bound = min(reply.bound, excluded_level)
            is_refuted = bound > query.score(answer.best) + accuracy
            if not is_refuted:
                answer.level = max(answer.level, bound)
            if answer.level >= min(query.score(answer.best), query.enough) - accuracy:
                return answer
            if effort is Effort.QUICK and not reply.is_finished:
                effort = Effort.THOROUGH
                self._try_neighbours(answer)
            elif reply.is_finished and not is_refuted and self._may_exclude(finished):
                assert reply.point is not None and finished is not None
                effort = Effort.STRICT if len(excluded) > len(query.excluded) else effort
                excluded.append(self.model.pattern(reply.point))
                excluded_level = min(excluded_level, finished.level)
            elif effort is Effort.CAREFUL:
                break
            else:
                effort = Effort.CAREFUL
        answer.was_cut_short = share.expired or self.clock.expired
        return answer

    def _solve(
        self, answer: Answer, excluded: list[Array], effort: Effort, cutoff: float, seconds: float
    ) -> Reply:
        """With the point in the user's variables, and the bound as a score."""
        query = answer.query
        limits, ceiling = query.limits + self.resolution.leeway, np.inf
        if np.count_nonzero(query.weights) == 1:  # a limit on the cost itself prunes better than it binds
            # A known point prunes as well, and its cutoff leaves the solver room to find it again.
            ceiling = float(weighted(query.weights, limits)) if answer.best is None else np.inf
            limits, cutoff = np.where(query.weights > 0, np.inf, limits), min(cutoff, ceiling)
        with self._posing:
            posed = self.poser.within(limits, used=query.weights > 0)
        accuracy = self.accuracy(query)
        factor = max(SPAN / (query.weights @ self.resolution.sizes), LEAST_ACCURACY / accuracy)
        constant = query.weights @ posed.objectives.offset
        program = replace(posed.program, cost=factor * query.weights @ dense(posed.objectives.matrix))
        for pattern in excluded:
            program = without_pattern(program, pattern)
        gap = factor * SOLVERS_GAP * accuracy
        reply = self._solver(
            program, Request(effort, gap, factor * (cutoff - constant), seconds, self.lanes.brake)
        )
        point = None if reply.point is None else self.poser.point(reply.point)
        is_empty = reply.bound >= factor * (ceiling - constant)
        return Reply(point, np.inf if is_empty else reply.bound / factor + constant, reply.is_finished)

    def _may_exclude(self, finished: Finished | None) -> bool:
        return finished is not None and finished.level > -np.inf and self.model.is_bounded

    def _best_seen(self, query: Query) -> Found | None:
        is_within = (self._seen_values <= query.limits + self.resolution.leeway).all(axis=1)
        if query.excluded or not is_within.any():
            return None
        return self._seen[int(np.where(is_within, self._seen_values @ query.weights, np.inf).argmin())]

    def _try_neighbours(self, answer: Answer) -> None:
        """A good point lets the solver prune, and is there if the time runs out."""
        query = answer.query
        if self.model.is_pure or query.excluded:
            return
        # Those within the limits come first, since their pieces are sure to reach them.
        excess = np.maximum(self._seen_values - query.limits, 0.0) / self.resolution.sizes
        nearest = np.lexsort([self._seen_values @ query.weights, norms(excess)])
        for row in nearest[:NEIGHBOURS]:
            answer.consider(self.pieces.finish(self._seen[row].x, query, self.resolution).found)

    def _tie_break(self, query: Query, best: Found) -> Query:
        is_left_out = query.weights == 0
        limits = np.where(is_left_out, query.limits, best.values)
        return Query(is_left_out / self.resolution.sizes, limits, tie_of=query)

    def _confront(self, values: Array, first: int = 0) -> None:
        self.was_refuted |= self.cuts.refute(
            values[(values <= self.limits).all(axis=1)], self.resolution.finest, first
        )

    def _refuse_if_unbounded(self, query: Query) -> None:
        """An integer solver may search an unbounded model for ever, so the relaxation is asked first."""
        if not self.relaxation.is_unbounded(query):
            return
        posed = self.poser.within(
            query.limits + self.resolution.leeway, used=np.zeros(self.model.count, bool)
        )
        x = self.propose(posed.program)
        if x is not None and self.pieces.nearest(x) is not None:
            raise verdicts.unbounded(self.model.plain.legend, query.weights * self.relaxation.is_endless)
