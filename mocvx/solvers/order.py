"""The one place that says which solvers there are, and in what order a task is offered to them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from mocvx.solvers import active_set, conic, descent, interior, splitting, sweep
from mocvx.solvers.protocol import Context, DescentPolicy, Offer, Solver
from mocvx.solvers.work import LIBRARY_WORK

DIRECT_OFFERS: tuple[Offer, ...] = (
    active_set.offer,
    interior.offer,
    splitting.offer,
    sweep.offer,
    conic.offer,
)

DECISIVE = 1.5  # the estimates are too rough for a smaller factor to mean anything


class Order:
    """The solvers that fit, from the least estimated work to the most. The clock plays no part."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._tried: Counter[int] = Counter()  # tasks so far, by the solver's identity
        self._finished: Counter[int] = Counter()

    @cached_property
    def direct(self) -> list[Solver]:
        """Without descent, whatever the user's options."""
        return _by_work([solver for offer in DIRECT_OFFERS for solver in offer(self.context)])

    @cached_property
    def allowed(self) -> list[Solver]:
        others = [] if self.context.policy is DescentPolicy.ONLY else self.direct
        return _by_work([*descent.offer(self.context), *others])

    def record(self, solver: Solver, tried: int, finished: int) -> None:
        self._tried[id(solver)] += tried
        self._finished[id(solver)] += finished

    def by_record(self, solvers: Sequence[Solver]) -> list[Solver]:
        """With each solver behind any other that has taken far less work for every task that it finished."""
        proven = [other for other in solvers if self._finished[id(other)] and other.work < LIBRARY_WORK]

        def place(solver: Solver) -> tuple[float, float]:
            cost = self._work_for_each_success(solver)
            betters = [other.work for other in proven if DECISIVE * self._work_for_each_success(other) < cost]
            return max([solver.work, *betters]), cost

        return sorted(solvers, key=place)

    def _work_for_each_success(self, solver: Solver) -> float:
        """Each solver starts with the credit of one."""
        return solver.work * (self._tried[id(solver)] + 1) / (self._finished[id(solver)] + 1)


def _by_work(solvers: list[Solver]) -> list[Solver]:
    return sorted(solvers, key=lambda solver: solver.work)
