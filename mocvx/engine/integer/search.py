"""Answering queries: the integer solver proposes a pattern and a bound, and that pattern's piece is solved.

A query is answered once its best point is near the bound. If the two stay apart, the solver's tolerances
have flattered the pattern, as a big M does. A better known point may let that M be cut down. Otherwise the
piece's own bound stands for the pattern, and the solver is asked about the others.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.backends.integer import integer_solver, takes_indicators
from mocvx.backends.integer.program import Effort, IntegerProgram, Reply, Request
from mocvx.certify.integer import verdicts
from mocvx.certify.integer.cuts import Cuts
from mocvx.certify.integer.resolution import Resolution
from mocvx.certify.tolerances import INFLATED
from mocvx.clock import Clock
from mocvx.engine.integer.attempts import Attempts
from mocvx.engine.integer.columns import Columns
from mocvx.engine.integer.lanes import Lanes
from mocvx.engine.integer.pieces import Pieces
from mocvx.engine.integer.posing import Poser
from mocvx.engine.integer.queries import Found, Query
from mocvx.engine.integer.relaxation import Relaxation
from mocvx.engine.integer.scale import Scale, measured
from mocvx.engine.lexicographic import MOST_MEASUREMENTS, SHRUNK
from mocvx.engine.settings import Settings
from mocvx.model.integer.model import IntegerModel

MOST_SOLVES = 30  # for one query
NEIGHBOURS = 2  # known patterns that are tried on a query that proves hard


@dataclass
class Answer:
    query: Query
    best: Found | None
    level: float = -np.inf  # no point within the limits has a lower score
    found: list[Found] = field(default_factory=list)
    was_cut_short: bool = False
    loosened: tuple[str, ...] = ()  # the constraints that its last program could not hold

    def consider(self, found: Found | None) -> None:
        if found is not None:
            self.found.append(found)
            self.best = min(found, self.best, key=self.query.score)


class Search:
    """Raises ``Halt`` if even the relaxation has no feasible point."""

    resolution: Resolution  # these two follow the latest measure, and ``focus`` takes the first
    poser: Poser
    _coarsest: Array  # the largest sizes, and the longest length, on which any of the cuts was made

    def __init__(self, model: IntegerModel, settings: Settings, clock: Clock, n_jobs: int | None) -> None:
        self.model = model
        self.clock = clock
        self.tol = settings.tol
        self.solver_name, self._solver = integer_solver(settings.integer_solver, model.is_linear)
        self._takes_indicators = takes_indicators(settings.integer_solver)
        self.lanes = Lanes(n_jobs, clock)
        self.pieces = Pieces(model, settings, clock)
        self.relaxation = Relaxation(model, clock)
        self.limits = np.full(model.count, np.inf)  # beyond these, no point counts as feasible
        self.was_cut_short = False  # whether some query ran out of its share of the time
        self.was_refuted = False  # whether a feasible point has turned up inside a cut
        self.loosened: dict[str, None] = {}  # the constraints that the solver could not hold in some query
        self._seen: list[Found] = []
        self._seen_values = np.zeros((0, model.count))
        self._forget_the_cuts()

    def focus(self, objectives: list[int], limits: Array) -> None:
        """Start on the scale of the relaxation's best points in these objectives, within the limits."""
        x = self.relaxation.minimizers_within(limits)[objectives]
        scale = measured(self.model, self.relaxation, x, limits)
        # A big M can also draw those points together.
        ranges = np.nan_to_num(np.ptp(self.model.plain.values(x), axis=0), posinf=0.0)
        self._adopt(replace(scale, sizes=np.where(INFLATED * ranges > scale.sizes, ranges, scale.sizes)))

    def measure(self, x: Array, limits: Array, ranges: Array | float = 0.0) -> None:
        """Take accuracy in the ranges among these points; where there is none, in the size of the terms."""
        scale = measured(self.model, self.relaxation, x, limits)
        has_range = ranges > self._resolution_on(scale).finest
        self._adopt(replace(scale, sizes=np.where(has_range, ranges, scale.sizes)))

    def _zooms_in(self, limits: Array) -> bool:
        """Move to the anchor's own scale if that is far finer. On this one, the answer may be a speck."""
        scale = measured(self.model, self.relaxation, self.model.plain.geometry.anchor[None], limits)
        is_finer = bool(self._coarsest[-1] > INFLATED * scale.length)
        if is_finer:
            self._adopt(scale)
        return is_finer

    def _adopt(self, scale: Scale) -> None:
        # A solver's bounds are only as fine as the scale that it was asked on.
        coarseness = np.append(scale.sizes, scale.length)
        if (self._coarsest > INFLATED * coarseness).any():
            self._forget_the_cuts()
        self._coarsest = np.maximum(self._coarsest, coarseness)
        self.resolution = self._resolution_on(scale)
        columns = Columns(self.model, scale, self.relaxation.extents)
        self.poser = Poser(columns, self._takes_indicators, self.clock)
        self._confront(self._seen_values)

    def rounds(self) -> Iterator[None]:
        """Two, since a later point may refute a bound; and more while the scale keeps shrinking."""
        yield
        for _ in range(MOST_MEASUREMENTS):
            sizes = self.resolution.sizes
            if self.clock.expired:
                return
            yield
            if (sizes <= SHRUNK * self.resolution.sizes).all():
                return

    def _forget_the_cuts(self) -> None:
        """All but the relaxation's, which mocvx has proved itself."""
        self._coarsest = np.zeros(self.model.count + 1)
        self.loosened.clear()
        self.cuts = Cuts(self.model.count)
        for weights, level in zip(np.eye(self.model.count), self.relaxation.levels, strict=True):
            self.cuts.add(weights, np.full(self.model.count, np.inf), level)

    def _resolution_on(self, scale: Scale) -> Resolution:
        return Resolution.of(self.model, scale.sizes, scale.whole_steps, self.tol, scale.noise)

    def ask(self, queries: list[Query]) -> list[Answer]:
        """Each query's best point, if it has any. Their bounds join the cuts."""
        posed = [query.within(self.limits) for query in queries]
        for query in posed:
            self._refuse_if_unbounded(query)
        seconds = self.lanes.seconds_each
        attempts = Attempts(
            self.poser, self.resolution, self.cuts, self.pieces, self._solver, self.lanes.brake
        )
        answers = self.lanes.map(lambda query: self._answer(query, attempts, Clock(seconds)), posed)
        first_new = len(self.cuts)
        for query, answer in zip(queries, answers, strict=True):
            self.was_cut_short |= answer.was_cut_short
            self.loosened.update(dict.fromkeys(answer.loosened))
            if not query.excluded:
                self.cuts.add(query.weights, query.ceilings(self.resolution), answer.level)
            if answer.best is not None:
                answer.best = replace(answer.best, query=query.tie_of or query)
        self.remember([found for answer in answers for found in answer.found])
        self._confront(self._seen_values, first_new)
        return answers

    def efficient(self, queries: list[Query]) -> list[Found | None]:
        """The same, with the ties broken where a query leaves an objective out."""
        best = [answer.best for answer in self.ask(queries)]
        if not self._seen and queries and self._zooms_in(np.minimum(queries[0].limits, self.limits)):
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

        if (program.lower > program.upper).any():
            return None
        (reply,) = self.lanes.map(solved, [Effort.QUICK])
        if reply.point is None and not reply.is_finished:
            (reply,) = self.lanes.map(solved, [Effort.THOROUGH])
        return None if reply.point is None else self.poser.columns.point(reply.point)

    def refuse_what_was_not_held(self, is_settled: bool) -> None:
        """Raise ``ModelError`` if a constraint's span is why there is no proof, or would make one false."""
        names = [*self.poser.rounded_away(), *(() if is_settled or self.clock.expired else self.loosened)]
        if names:
            raise verdicts.too_wide(names[0])

    def _answer(self, query: Query, attempts: Attempts, share: Clock) -> Answer:
        answer = Answer(query, self._best_seen(query))
        accuracy = query.accuracy(self.resolution)
        effort = Effort.CAREFUL if self.was_refuted else Effort.QUICK
        excluded, excluded_level = list(query.excluded), np.inf
        has_looked_nearby = False
        for _ in range(MOST_SOLVES):
            seconds = min(share.remaining, self.clock.remaining)
            if not seconds:
                break
            known = answer.best
            posed, reply, finished = attempts.make(query, known, excluded, effort, seconds)
            answer.consider(finished.found)
            answer.loosened = posed.loosened

            bound = min(reply.bound, excluded_level)
            is_refuted = bound > query.score(answer.best) + accuracy
            if not is_refuted:
                answer.level = max(answer.level, bound)
            if answer.level >= min(query.score(answer.best), query.enough) - accuracy:
                return answer

            if len(posed.wide_columns) and not has_looked_nearby:
                # A true point's cost bounds the variables, and so the big Ms.
                has_looked_nearby = True
                seconds = min(share.remaining, self.clock.remaining)
                nearby = attempts.make(query, answer.best, excluded, effort, seconds, is_nearby=True)
                answer.consider(nearby.finished.found)
                if answer.best is not known:
                    continue
            if effort is Effort.QUICK and not reply.is_finished:
                effort = Effort.THOROUGH
                self._try_neighbours(answer)
            elif reply.is_finished and not is_refuted and posed.is_bounded and finished.level > -np.inf:
                assert reply.point is not None
                effort = Effort.STRICT if len(excluded) > len(query.excluded) else effort
                excluded.append(self.model.pattern(reply.point))
                excluded_level = min(excluded_level, finished.level)
            elif effort is Effort.CAREFUL:
                break
            else:
                effort = Effort.CAREFUL
        answer.was_cut_short = share.expired or self.clock.expired
        return answer

    def _best_seen(self, query: Query) -> Found | None:
        is_within = (self._seen_values <= query.ceilings(self.resolution)).all(axis=1)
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
        return Query(is_left_out / self.resolution.sizes, limits, tie_of=query, promised=query.promised)

    def _confront(self, values: Array, first: int = 0) -> None:
        self.was_refuted |= self.cuts.refute(
            values[(values <= self.limits).all(axis=1)], self.resolution.finest, first
        )

    def _refuse_if_unbounded(self, query: Query) -> None:
        """An integer solver may search an unbounded model for ever, so the relaxation is asked first."""
        if not self.relaxation.is_unbounded(query):
            return
        limits = query.limits + self.resolution.leeway
        posed = self.poser.within(limits, ceilings=np.where(np.isfinite(limits), limits, np.nan))
        x = self.propose(posed.program)
        if x is not None and self.pieces.nearest(x) is not None:
            raise verdicts.unbounded(self.model.plain.legend, query.weights * self.relaxation.is_endless)
