"""The one place that says which solvers there are, and in what order a task is offered to them."""

from __future__ import annotations

from functools import cached_property

from mocvx.solvers import active_set, conic, descent, interior, splitting, sweep
from mocvx.solvers.protocol import Context, DescentPolicy, Offer, Solver

DIRECT_OFFERS: tuple[Offer, ...] = (
    active_set.offer,
    interior.offer,
    splitting.offer,
    sweep.offer,
    conic.offer,
)


class Order:
    """The solvers that fit, from the least estimated work to the most. The clock plays no part."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @cached_property
    def direct(self) -> list[Solver]:
        """Without descent, whatever the user's options."""
        return _by_work([solver for offer in DIRECT_OFFERS for solver in offer(self.context)])

    @cached_property
    def allowed(self) -> list[Solver]:
        others = [] if self.context.policy is DescentPolicy.ONLY else self.direct
        return _by_work([*descent.offer(self.context), *others])


def _by_work(solvers: list[Solver]) -> list[Solver]:
    return sorted(solvers, key=lambda solver: solver.work)
