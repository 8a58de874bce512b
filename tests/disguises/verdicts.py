"""The outcome of one call: every claim in its answer, taken back to plain terms and put to the referee."""

import numpy as np

from disguises.outcomes import WRONG
from disguises.referee import PROMISE, above

ROUNDED_GAP = 1e-9  # a proved gap may pass the one that was asked for by this


def judge(referee, view, call, answer):
    status = str(answer.status)
    if status == "unbounded":
        faults = {"called_unbounded": 1.0}  # every objective has a least value, by construction
    elif status == "infeasible":
        faults = referee.emptiness(call.limits)
    elif call.method == "front":
        faults = _front(referee, view, call, answer)
    else:
        faults = _solution(referee, view, call, answer)
    if faults is None:
        return "unjudged", "infeasible_by_rounding", 0.0
    return _outcome(status, faults)


def judge_unbounded(model, view, call, answer):
    """Any point that is called optimal is beaten by a step along the ray."""
    faults = {"called_infeasible": 1.0} if answer.status == "infeasible" else {}
    for point in answer if call.method == "front" else [answer]:
        if point.status == "optimal":
            z = view.z_of(point)
            step = model.ray * (1 + np.abs(z).max())
            faults |= above(WRONG, breach=model.breach(z))
            faults |= above(WRONG, dominated=(model.values(z) - model.values(z + step)).min())
    return _outcome(str(answer.status), faults)


def _outcome(status, faults):
    if faults:
        return "wrong", "+".join(sorted(faults)), max(faults.values())
    if status in ("optimal", "infeasible", "unbounded"):
        return "right", "", 0.0
    return "timeout" if status == "time_limit" else "honest", status, 0.0


def _z_of(view, point):
    try:
        return view.z_of(point)
    except ValueError:  # it has no values
        return None


def _excess(view, values, levels, ranges):
    return ((values - levels - view.rounding(values)) / ranges).max()


def _point(referee, view, call, point, ranges):
    z = view.z_of(point)
    values = referee.model.values(z)
    misreport = np.abs(view.plain(point.objectives) - values) - view.rounding(values)
    faults = above(WRONG, reported_values=(misreport / ranges).max())
    faults |= above(PROMISE, limit_broken=_excess(view, values, call.limits, ranges))
    return faults | referee.point(z, ranges)


def _solution(referee, view, call, solution):
    model, z = referee.model, _z_of(view, solution)
    if z is None:
        return {"no_point": 1.0} if solution.status == "optimal" else {}
    values, faults = model.values(z), {}
    if call.start is None:
        part = referee.part(call.limits)
        ranges = part.ranges
    else:  # the scale is what there was to gain
        before = model.values(call.start)
        part = referee.part(before)
        ranges = np.maximum(part.ranges, before - np.min([end.values for end in part.ends], axis=0))
        faults |= above(PROMISE, worse_than_start=_excess(view, values, before, ranges))
    if solution.status != "optimal":
        return faults
    if call.method == "optimize":
        faults |= above(WRONG, not_best=referee.ends(values[None], part, [call.objective]))
    return faults | _point(referee, view, call, solution, ranges)


def _front(referee, view, call, front):
    model, part, faults = referee.model, referee.part(call.limits), {}
    feasible, spanning = [], []
    for point in front:
        z = _z_of(view, point)
        found = _point(referee, view, call, point, part.ranges) if point.status == "optimal" else {}
        faults |= {name: max(size, faults.get(name, 0.0)) for name, size in found.items()}
        if z is not None and model.breach(z) <= WRONG and np.isfinite(values := model.values(z)).all():
            feasible.append(values)
            if not found and _excess(view, values, call.limits, part.ranges) <= WRONG:
                spanning.append(values)
    has_gap = front.gap is not None and np.isfinite(front.gap)
    if not feasible:
        return faults | ({"no_point": 1.0} if front.status == "optimal" else {})
    feasible = np.array(feasible)
    if front.status == "optimal":
        faults |= above(WRONG, end_missed=referee.ends(feasible, part, range(model.m)))
        faults |= above(0, unproved_point=sum(point.status != "optimal" for point in front))
        asked = call.size.get("gap", np.inf)
        faults |= above(ROUNDED_GAP, gap_not_reached=front.gap - asked if has_gap else np.inf)
    if has_gap:
        faults |= above(WRONG, gap_exceeded=_beyond_gap(referee, view, part, feasible, spanning, front.gap))
    return faults


def _beyond_gap(referee, view, part, values, spanning, gap):
    """The gap is a share of the true ranges, or of the wider ones that the front's blameless points show.

    Those can be wider past two objectives, and where an end is not yet proved.
    """
    known = np.array([end.values for end in part.ends if part.doubt(end) < 1] + spanning)
    if len(known):
        part = part._replace(ranges=np.maximum(part.ranges, np.ptp(known, axis=0)))
    if referee.model.has_integers:
        return referee.beyond_points(values, part, gap)
    # The gap is a share of the user's ranges, which for a geometric program are not those of the logarithms.
    best = (known if len(known) else values).min(axis=0)
    allowance = gap * (view.shown(best + part.ranges) - view.shown(best))

    def eased(found):  # a maximized monomial that is eased to 0 has no logarithm
        return np.nan_to_num(view.plain(view.shown(found) + allowance), posinf=1e100)

    return referee.beyond_mixtures(values, part, eased)
