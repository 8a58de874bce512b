"""The statuses of points and fronts with integers."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.integer.cuts import Cuts
from mocvx.certify.integer.resolution import Resolution
from mocvx.certify.judge import EFFICIENT
from mocvx.certify.points import Halt
from mocvx.certify.tolerances import FEASIBLE, LARGEST_SPAN, ROUNDING
from mocvx.clock import Clock
from mocvx.errors import ModelError
from mocvx.model.integer.model import IntegerModel
from mocvx.results.legend import Legend
from mocvx.results.status import Status

UNPROVED = "The point is feasible, but the integer solver's bound does not prove it efficient."
NO_ANSWER = "The integer solver gave no answer that passed its check."
NO_MIXTURES = "The gap is to the points themselves, since a mixture of them need not be feasible."


def is_admissible(model: IntegerModel, x: Array) -> bool:
    """Whole and feasible. Without continuous variables no solver's error is left to allow for."""
    within = ROUNDING if model.is_pure else FEASIBLE
    is_whole = np.array_equal(x[model.is_integer], model.pattern(x))
    is_finite = all_finite(model.plain.values(x[None]))[0]
    is_in_box = ((model.lower <= x) & (x <= model.upper)).all()  # whose bounds on integers are rounded
    meets_the_rest = is_feasible(model.plain, model.plain.region.clip(x[None]), within)[0]
    return bool(is_whole and is_finite and is_in_box and meets_the_rest and _meets_exact_rows(model, x))


def _meets_exact_rows(model: IntegerModel, x: Array) -> bool:
    """Those on integers alone, by their values. As a distance, any breach beside a big M would be tiny."""
    excess, rounding = model.rows.sums(x[model.rows.affine.matrix.indices])
    excess = np.where(model.rows.equal, np.abs(excess), excess)
    if (excess > rounding)[model.is_exact_row].any():
        return False
    for gauge, unit in model.plain.region.gauges if model.is_pure else ():
        here, nudged = gauge(np.outer([1.0, 1.0 + ROUNDING], x))
        if (here > ROUNDING * unit + np.abs(nudged - here)).any():
            return False
    return True


def are_efficient(cuts: Cuts, resolution: Resolution, values: Array) -> Array:
    """Whether the cuts leave no point that is better in every objective, nor one that is in any for free."""
    gains = np.vstack([resolution.finest, np.diag(resolution.tie)])
    return np.asarray(np.all([cuts.rule_out(values - gain) for gain in gains], axis=0))


def is_best(cuts: Cuts, resolution: Resolution, values: Array, objective: int, limits: Array) -> bool:
    """Whether the cuts leave no point within the limits that is better in this objective."""
    apex = limits.copy()
    apex[objective] = values[objective] - resolution.finest[objective]
    return bool(cuts.rule_out(apex[None])[0])


def point_status(is_proved: bool, clock: Clock) -> tuple[Status, str]:
    if is_proved:
        return Status.OPTIMAL, EFFICIENT
    if clock.expired:
        return Status.TIME_LIMIT, f"{clock.reason} {UNPROVED}"
    return Status.STALLED, UNPROVED


def front_status(
    are_proved: Array, has_ends: bool, gap: float, clock: Clock, count: int | None, wanted_gap: float | None
) -> tuple[Status, str]:
    found = len(are_proved)
    has_enough = count is None or found >= count or gap == 0
    is_close = np.isfinite(gap) and (wanted_gap is None or gap <= wanted_gap)
    if not (are_proved.all() and has_ends and has_enough and is_close):
        status = Status.TIME_LIMIT if clock.expired else Status.STALLED
        reason = clock.reason if clock.expired else "The integer solver's accuracy fell short."
        proved = f"Points found and kept: {found}, of which {are_proved.sum()} are proved efficient."
        return status, f"{reason} {proved} {NO_MIXTURES}"
    if gap == 0 and found == 1:
        return Status.OPTIMAL, "One point is best in every objective."
    if gap == 0:
        return Status.OPTIMAL, "The front is complete: it has a point for every nondominated value."
    whole = f"the front is whole to within {gap:.2g} of each objective's range"
    return Status.OPTIMAL, f"Every point is efficient, and {whole}. {NO_MIXTURES}"


def without_a_point(cuts: Cuts, limits: Array, clock: Clock) -> Halt:
    """Why no point within the limits was found."""
    if not cuts.rule_out(limits[None])[0]:
        return (
            Halt(Status.TIME_LIMIT, clock.reason) if clock.expired else Halt(Status.SOLVER_ERROR, NO_ANSWER)
        )
    if cuts.rule_out(np.full((1, len(limits)), np.inf))[0]:
        return Halt(Status.INFEASIBLE, "No point is feasible: no whole values meet all the constraints.")
    return Halt(Status.INFEASIBLE, "The limits cannot be met.")


def limits_out_of_reach(legend: Legend, limits: Array, best: Array) -> Halt:
    """``best`` has each limited objective's own least value."""
    details = [
        f"The best possible {legend.names[i]!r} is {legend.shown(i, best[i])}, "
        f"and its limit is {legend.shown(i, limits[i])}."
        for i in np.flatnonzero(best > limits).tolist()
    ]
    details = details or ["Each can be met alone, but not together."]
    return Halt(Status.INFEASIBLE, " ".join(["The limits cannot be met.", *details]))


def unbounded(legend: Legend, weights: Array) -> Halt:
    """For a feasible model whose relaxation has a ray. With rational data, some multiple of that is whole."""
    names = " or ".join(repr(name) for name, weight in zip(legend.names, weights, strict=True) if weight)
    return Halt(
        Status.UNBOUNDED,
        f"The model is unbounded. Objective {names} can improve without limit. "
        "Bound the variables, or check each objective's sense.",
    )


def too_wide(constraint: str) -> ModelError:
    return ModelError(
        f"An integer's coefficient in {constraint} is over {LARGEST_SPAN:.0e} times the rest of its row, "
        "which is more than an integer solver can hold. Use a smaller big M, or bound the row's variables."
    )
