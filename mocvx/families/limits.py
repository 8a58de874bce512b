"""What limits can do to a front of any family: leave it nothing, or a single point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mocvx.certify.fronts import best_in_all, is_out_of_reach
from mocvx.families.protocol import Call, Family
from mocvx.front.wanted import Wanted
from mocvx.results.front import Front
from mocvx.results.mixing import Mixing


def front_within(family: Family, wanted: Wanted, call: Call) -> Front:
    """If the front fails, the best point within the limits tells whether they are the cause."""
    front = None if np.isneginf(wanted.limits).any() else family.front(wanted, call)
    if front is not None and (front.status.converged or not wanted.is_limited or call.clock.expired):
        return front
    helper = replace(call, settings=call.settings.for_a_helper())
    first = family.optimize(int(wanted.limits.argmin()), wanted.limits, helper)
    if front is None or is_out_of_reach(first):
        return Front(first.status, first.message, None, first._legend, _mixing=Mixing.NONE)
    m, tol = len(wanted.limits), call.settings.tol
    ends = [family.optimize(i, wanted.limits, helper) for i in range(m)]
    if best_in_all(ends, tol) is None:  # which spares the solves without limits
        return front
    only = best_in_all(ends, tol, [family.optimize(i, np.full(m, np.inf), helper) for i in range(m)])
    if only is None:
        return front
    gap = None if front._mixing is Mixing.NONE and front.gap is None else 0.0
    return Front(
        only.status, "The limits leave one point.", gap, only._legend, (only,), _mixing=front._mixing
    )
