"""One call's machinery: the model, its route, the solvers in their order, and the judge between them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.certify.judge import Judge
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.clock import Clock
from mocvx.engine.restored_starts import RestoredStarts
from mocvx.engine.settings import Settings
from mocvx.engine.starts import Starts
from mocvx.methods.driver import Descent
from mocvx.methods.recorder import Callback, Recorder
from mocvx.methods.stopping import Stopping
from mocvx.model.model import Model
from mocvx.results.status import Status
from mocvx.solvers import sqp
from mocvx.solvers.order import Order
from mocvx.solvers.protocol import Context, DescentPolicy, Solver
from mocvx.solvers.work import FINEST_ORDINARY_AIM, LEAST_SWEEP_WORK
from mocvx.subproblem.routes import for_a_metric, make_route
from mocvx.threads import Threads

UNTRIED = "No solver takes this task."
NEAR_ENOUGH = 10  # times an aim finer than tol: not worth another solver
WELL_WITHIN = 0.01  # of tol: an aim that is not needed is then not even worth another cheap solver


class Engine:
    def __init__(self, model: Model, settings: Settings, clock: Clock, uses_threads: bool = True) -> None:
        self.model = model
        self.settings = settings
        self.clock = clock
        self.uses_threads = uses_threads
        self.route = make_route(model, settings.subproblem, clock)
        self.descent_route = self.route
        if settings.rule.uses_metric:
            self.descent_route = for_a_metric(model, self.route, clock)
        self.starts = (Starts if model.region.nonconvex is None else RestoredStarts)(model, self.route, clock)
        self.judge = Judge(model, settings.tol)
        self.watcher: Callback | None = settings.callback
        self._scaling = settings.rule.scaling(model, settings.normalize)
        self._rays: dict[bytes, Array | None] = {}

    def __getstate__(self) -> dict[str, object]:
        stay_behind = ("_scaling", "context", "order")  # they hold closures
        return {name: value for name, value in vars(self).items() if name not in stay_behind}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._scaling = self.settings.rule.scaling(self.model, self.settings.normalize)

    def on(self, model: Model) -> Engine:
        """The same call's machinery for another model."""
        engine = Engine(model, self.settings, self.clock, self.uses_threads)
        engine.watcher = self.watcher
        return engine

    def solve(self, tasks: Tasks) -> Points:
        """Each task's best judged answer, by every means that the user's options allow."""
        return self._offer_in_turn(tasks, self.order.allowed)

    def solve_directly(self, tasks: Tasks) -> Points:
        """The same without descent, whatever the options."""
        return self._offer_in_turn(tasks, self.order.direct)

    def solve_ill_conditioned(self, tasks: Tasks) -> Points:
        """Descent would crawl on these, so it is used only where nothing else may be."""
        return self.solve(tasks) if self.context.policy is DescentPolicy.ONLY else self.solve_directly(tasks)

    def least_work(self, tasks: Tasks) -> Array:
        """For each task, the estimated work of the first solver that would take it. Descent takes any,
        so it counts only where the user's options put it first.
        """
        untried = Points.unsolved(self.model, tasks.x, Status.SOLVER_ERROR, UNTRIED)
        work = np.full(len(tasks), np.inf)
        is_free_to_choose = self.context.policy is DescentPolicy.BY_WORK
        for solver in self.order.direct if is_free_to_choose else self.order.allowed:
            work[solver.takes(tasks, untried, np.isinf(work)) & np.isinf(work)] = solver.work
        return work

    def descend(
        self,
        starts: Array,
        stopping: Stopping,
        *,
        mix: Array | None = None,
        guess: Array | None = None,
        numbers: Array | None = None,
    ) -> Proposals:
        """By the user's method. ``numbers`` are the runs' places among the user's starts."""
        if self.model.needs_sqp:
            return sqp.improve(
                self.model, starts, stopping.max_iter, self.settings.tol, self.starts.length, self.clock
            )
        descent = Descent(
            model=self.model,
            route=self.descent_route,
            method=self.settings.rule,
            scaling=self._scaling,
            clock=self.clock,
            length=self.starts.length,
            find_ray=self._find_ray,
        )
        numbers = np.arange(len(starts)) if numbers is None else numbers
        recorder = Recorder(self.model, numbers, self.settings.history, self.watcher)
        return descent.run(starts, stopping, recorder, mix, guess)

    @property
    def route_name(self) -> str:
        return "sqp" if self.model.needs_sqp else self.route.name

    @cached_property
    def context(self) -> Context:
        settings = self.settings
        if not (settings.takes_shortcuts and self.model.has_conic_form):
            policy = DescentPolicy.ONLY
        elif settings.subproblem != "auto" or settings.rule.uses_metric:
            policy = DescentPolicy.FIRST
        else:
            policy = DescentPolicy.BY_WORK
        return Context(
            model=self.model,
            judge=self.judge,
            clock=self.clock,
            threads=Threads(self.uses_threads, self.clock),
            descend=self.descend,
            route=self.route.name,
            policy=policy,
            max_iter=settings.max_iter,
        )

    @cached_property
    def order(self) -> Order:
        return Order(self.context)

    def _offer_in_turn(self, tasks: Tasks, solvers: Sequence[Solver]) -> Points:
        """A task goes from solver to solver until the judge finds a proposal near enough to its aim."""
        tasks = tasks.copy()
        best = Points.unsolved(self.model, tasks.x, Status.SOLVER_ERROR, UNTRIED)
        near_enough = np.minimum(NEAR_ENOUGH * self.judge.aims(tasks), self.judge.tol)
        # How a solver does on the last digits says little about the ordinary tasks.
        is_ordinary = bool((self.judge.aims(tasks) >= FINEST_ORDINARY_AIM).all())
        try:
            for solver in self.order.by_record(solvers) if is_ordinary else solvers:
                if self.clock.expired:
                    break
                will_do = self.judge.tol * (1.0 if solver.work >= LEAST_SWEEP_WORK else WELL_WITHIN)
                enough = np.where(tasks.needs_aim, near_enough, np.maximum(near_enough, will_do))
                unfinished = (best.error > enough) & ~best.unbounded
                rows = np.flatnonzero(solver.takes(tasks, best, unfinished))
                if not len(rows):
                    continue
                self._keep_the_better(tasks, best, rows, solver.propose(tasks.take(rows)))
                if is_ordinary:
                    self.order.record(solver, len(rows), int((best.error <= enough)[rows].sum()))
        except KeyboardInterrupt:
            self.clock.interrupted = True
        if self.clock.expired:
            best.mark(~best.converged & ~best.unbounded, Status.TIME_LIMIT, self.clock.reason)
        return best

    def _keep_the_better(self, tasks: Tasks, best: Points, rows: Array, proposals: Proposals) -> None:
        """Judge the proposals. Even one that is turned down tells the next solver where to start."""
        lost = ~best.converged[rows]
        best.status[rows[lost]] = proposals.status[lost]
        best.message[rows[lost]] = proposals.message[lost]
        made = proposals.are_made
        if not made.any():
            return
        rows, proposals = rows[made], proposals.take(made)
        known, found = best.take(rows), self.judge.assess(tasks.take(rows), proposals)
        found.count_in(known)
        best.iterations[rows] = found.iterations
        best.evaluations[rows] = found.evaluations

        as_good = found.error <= np.maximum(known.error, self.judge.aims(tasks)[rows])
        better = (found.feasible & as_good) | found.unbounded
        best.put(rows[better], found.take(better))
        usable = all_finite(found.x) & (better | ~known.converged)
        tasks.near[rows[usable]] = found.x[usable]
        is_close = found.error < 1  # or else the start may well be the better point
        progressed = (
            found.feasible & all_finite(found.values) & ((better & is_close) | (proposals.iterations > 0))
        )
        tasks.x[rows[progressed]] = found.x[progressed]
        proved = better & np.isfinite(found.error)
        tasks.guess[rows[proved]] = found.weights[proved]

    def _find_ray(self, weights: Array | None) -> Array | None:
        """In a convex model the answer is the same from every start, so it is looked for once."""
        if not self.model.has_conic_form:
            return None
        key = b"" if weights is None else weights.tobytes()
        if key not in self._rays:
            x = self.model.geometry.anchor[None]
            task = Tasks.margins(x, self.model.values(x)) if weights is None else Tasks.sums(x, weights[None])
            found = self.solve_directly(task)
            self._rays[key] = found.ray[0] if found.unbounded[0] else None
        return self._rays[key]
