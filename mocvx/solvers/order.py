"""The one place that says which solvers there are, and in what order a task is offered to them."""

from __future__ import annotations

from mocvx.solvers import active_set, conic, descent
from mocvx.solvers.protocol import Context, DescentPolicy, Offer, Solver

OFFERS: tuple[Offer, ...] = (active_set.offer, descent.offer, conic.offer)


def ordered(context: Context) -> list[Solver]:
    """Those that fit, from the least estimated work to the most. The clock plays no part."""
    if context.policy is DescentPolicy.ONLY:
        return descent.offer(context)
    return sorted((solver for offer in OFFERS for solver in offer(context)), key=lambda solver: solver.work)
