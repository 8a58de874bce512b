"""The ends of the front: each objective's minimizer, with ties broken by the others."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import EPS, Array, all_finite, norms
from mocvx.direct.tasks import Tasks
from mocvx.front.survey import Halt, Survey
from mocvx.front.ties import NUDGE, break_ties
from mocvx.methods.points import Points
from mocvx.methods.stopping import Yardstick
from mocvx.results.status import Status

END_ACCURACY = 1e-9  # an end sits where its objective is flat, so its x needs more digits than its value
MOST_RESCALINGS = 3


def find_ends(survey: Survey) -> None:
    """Put each objective's minimizer in the survey, with the yardstick that they span.

    Accuracy is relative to the front's extent, which only the ends reveal. So they are found with a
    guess at it, and found again for as long as the guess proves far off.
    """
    engine, m = survey.engine, survey.engine.model.count
    starts, empty, last = np.tile(engine.starts.anchor, (m, 1)), survey.points, None
    survey.yardstick = first = engine.yardstick_at(starts[0])
    for remaining in range(MOST_RESCALINGS, -1, -1):
        guess = survey.yardstick
        ends = survey.settle(Tasks.sums(starts, np.eye(m)), END_ACCURACY)
        if last is None:
            _refuse_unbounded(survey, ends)
        if ends.converged.all():
            exact, (survey.yardstick, _) = ends.take(np.arange(m)), _measured(survey, ends, guess)
            last = exact if last is None or _coincide(survey, exact, first) else last
            if not (remaining and guess.is_far_from(survey.yardstick)):
                ends = _without_losses(exact, break_ties(survey, ends, NUDGE))
        if ends.converged.all() or not len(survey.points):
            survey.points = empty
            survey.add(ends)
        if not ends.converged.all():
            survey.check_clock()
            # The solvers fail when asked to resolve a front that has no extent.
            if last is not None and _coincide(survey, last, first):
                return _keep_one(survey, last, first)
            i = int(np.argmin(ends.converged))
            status = Status.SOLVER_ERROR if ends.status[i] is Status.UNBOUNDED else ends.status[i]
            raise Halt(
                status, f"The best value of {engine.model.legend.names[i]!r} was not found. {ends.message[i]}"
            )
        last, starts, (survey.yardstick, flat) = ends, ends.x, _measured(survey, ends, guess)
        if flat.all() or _coincide(survey, ends, first):
            sizes = np.abs(ends.values.diagonal())
            # One point, unless it was found too roughly, beside the objectives' own values, to tell.
            rough = (exact.excess > 1e-6 * sizes) & (sizes > 1e-16 * first.ranges)
            if not (remaining and rough.any()):
                return _keep_one(survey, ends, first)
            survey.yardstick = guess.shrunk_to(sizes, where=rough)
        elif not guess.is_far_from(survey.yardstick):
            break
    return None


def _without_losses(exact: Points, untied: Points) -> Points:
    """The untied ends, but for those that gave up their own objective.

    A tie at one end inflates a range, and a nudge sized by that range can carry another end far off.
    """
    best = exact.values.diagonal()
    loss, ranges = untied.values.diagonal() - best, untied.values.max(axis=0) - best
    rounding = 3 * (exact.excess + untied.excess) + 1e3 * EPS * np.abs(best)
    lost = (loss > np.maximum(1e-6 * ranges, rounding)) & all_finite(exact.values) & untied.converged
    untied.put(lost, exact.take(lost))
    return untied


def _coincide(survey: Survey, ends: Points, scale: Yardstick) -> bool:
    """Whether one of the ends is best in every objective, to the accuracy that they were found with."""
    best = ends.values.diagonal()
    rounding = 10 * ends.excess + _rounding(survey, ends) + 1e-18 * scale.ranges
    return bool((ends.values - best <= rounding).all(axis=1).any())


def _keep_one(survey: Survey, ends: Points, scale: Yardstick) -> None:
    survey.points, survey.yardstick = ends.take([np.argmin((ends.values / scale.ranges).sum(axis=1))]), scale


def _rounding(survey: Survey, ends: Points) -> Array:
    """In each objective, from its own size and from the rounding in x."""
    model, size = survey.engine.model, float(norms(ends.x).max())
    slopes = norms(model.smooth(ends.x)[1]).min(axis=0) + model.g_slopes
    return 1e3 * EPS * (np.abs(ends.values).min(axis=0) + size * slopes)


def _measured(survey: Survey, ends: Points, guess: Yardstick) -> tuple[Yardstick, Array]:
    """The yardstick that the ends span, and which objectives do not vary beyond rounding among them."""
    ranges, diameter = np.ptp(ends.values, axis=0), float(norms(np.ptp(ends.x, axis=0)))
    size = float(norms(ends.x).max())
    flat = (ranges <= _rounding(survey, ends)) | (diameter <= 1e-11 * max(size, survey.engine.starts.length))
    usable = ~flat & np.isfinite(ranges)
    return Yardstick(np.where(usable, ranges, guess.ranges), guess.diameter if flat.all() else diameter), flat


def _refuse_unbounded(survey: Survey, ends: Points) -> None:
    names = np.array(survey.engine.model.legend.names)[ends.having(Status.UNBOUNDED)].tolist()
    if names:
        raise Halt(
            Status.UNBOUNDED,
            f"Objective {' and '.join(map(repr, names))} can improve without limit, so the front has no end "
            "there. Bound the variables, or add a constraint that caps the objective.",
        )
