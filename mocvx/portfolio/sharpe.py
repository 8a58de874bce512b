"""The portfolio of greatest Sharpe ratio: where a line from the risk-free rate touches the front."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from scipy.optimize import brentq

from mocvx.problem import Problem
from mocvx.results.solution import Solution

_EDGE = 1e-7  # of the range of returns; at an end itself, the exchange rate is not unique
_FINEST = 1e-11  # of that range too: where the search for the tangency stops
_RISKLESS = 1e-12  # of the greatest variance on the front
_ABOVE_THE_RATE = 1e-4  # of the greatest excess return; a riskless portfolio with less is only cash
_FLAT = 1e-7  # a ratio that falls by a smaller share is level, as it is from cash to the tangency portfolio
_NO_GAIN = 1e-6  # a share of the ratio, by which other assets must beat it


def tangency(problem: Problem, risk_free: float) -> Solution:
    """Search a problem of return and variance. An outcome other than convergence is passed on."""
    boldest = problem.optimize("return")
    if not boldest.converged:
        return boldest
    highest = boldest.objectives[0]
    if highest <= risk_free:
        raise ValueError(
            f"No portfolio beats the risk-free rate of {risk_free:.4g}: the highest return is {highest:.4g}. "
            "So none has a positive Sharpe ratio."
        )
    safest = problem.optimize("variance")
    if not safest.converged:
        return safest
    is_riskless = safest.objectives[1] <= _RISKLESS * boldest.objectives[1]
    if is_riskless and safest.objectives[0] - risk_free > _ABOVE_THE_RATE * (highest - risk_free):
        return safest  # its ratio is infinite
    lowest = max(safest.objectives[0], risk_free)

    @cache
    def point_at(share: float) -> Solution:
        return problem.optimize("variance", limits={"return": lowest + share * (highest - lowest)})

    def rise(share: float) -> float:
        """Has the sign of the ratio's slope, since weights (a, b) make d variance / d return = a / b."""
        point = point_at(share)
        if not point.converged:
            return 0.0  # ends the search at this point, which is then returned with its status
        (gain, variance), (a, b) = point.objectives, point.weights
        return float(2 * variance * b * (1 + _FLAT) - (gain - risk_free) * a)

    if highest <= lowest or rise(1 - _EDGE) > 0:
        return boldest
    # From above, since the slope near a riskless end is lost in rounding.
    lower, upper = 0.5, 1 - _EDGE
    while rise(lower) < 0:
        if lower == _EDGE:
            return point_at(_EDGE)
        lower, upper = max(lower / 4, _EDGE), lower
    return point_at(brentq(rise, lower, upper, xtol=_FINEST))


def best_selection(
    first: Solution,
    risk_free: float,
    polished: Callable[[Solution], Solution],
    beating: Callable[[float], Solution],
) -> Solution:
    """Dinkelbach's method, over the choices of assets.

    ``beating(ratio)`` maximizes the excess - ratio * volatility, which only a better ratio makes positive.
    ``polished`` gives the tangency portfolio of a point's assets.
    """

    def ratio(point: Solution) -> float:
        gain, variance = point.objectives
        return (gain - risk_free) / math.sqrt(variance) if variance > 0 else math.inf

    best = polished(first)
    while best.converged and math.isfinite(ratio(best)):
        rival = beating(ratio(best))
        has_gain = rival._x is not None and rival.objectives[0] > _NO_GAIN * (best.objectives[0] - risk_free)
        best = polished(rival) if has_gain else best
        if not rival.converged:
            return replace(best, status=rival.status, message=rival.message)
        if not has_gain:
            break
    return best
