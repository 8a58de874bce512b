"""Everything that ``mocvx portfolio`` finds, in the figures that it shows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio import Portfolio
from mocvx.results.front import Front
from mocvx.results.solution import Solution
from mocvx.results.status import Status

_UNCHANGED = 1e-6  # in weight


@dataclass(frozen=True)
class Shown:
    """One portfolio. Its figures have volatility in place of variance, whatever the risk measure."""

    figures: dict[str, float]
    weights: Array
    status: str | None = None  # None for the holdings, which no solver made


def stop_if_interrupted(result: Front | Solution) -> None:
    """The library answers Ctrl-C with what it has so far, which must not replace a whole earlier file."""
    if result.status == Status.TIME_LIMIT:  # the command sets no other limit on time
        raise KeyboardInterrupt


class Outcome:
    def __init__(self, portfolio: Portfolio, front: Front, risk_free: float | None) -> None:
        self.portfolio, self.front, self.risk_free = portfolio, front, risk_free
        self.converged = front.status.converged
        self.remarks = [] if self.converged else [f"The front is not final ({front.status}). {front.message}"]
        self.points = [self._shown(point) for point in front]
        self.knee = list(front).index(front.knee())
        self.picks = {"knee": self.points[self.knee]}
        if portfolio.holdings is not None:
            self._add_improvement(portfolio.holdings)
        if risk_free is not None:
            self._add_max_sharpe(risk_free)

    def _shown(self, point: Solution) -> Shown:
        known = dict(zip(point.names, point.objectives.tolist(), strict=True))
        return Shown(self._figures(point["weights"], known), point["weights"], str(point.status))

    def _figures(self, weights: Array, known: dict[str, float]) -> dict[str, float]:
        names = dict.fromkeys(("return", "variance", *self.front.names))
        values = known | self.portfolio._values([name for name in names if name not in known], weights)
        values["variance"] = math.sqrt(max(values["variance"], 0))
        return {name.replace("variance", "volatility"): values[name] for name in names}

    def _add(self, name: str, point: Solution) -> bool:
        stop_if_interrupted(point)
        if not point.converged:
            self.converged = False
            self.remarks.append(
                f"The search for the {name} portfolio failed ({point.status}). {point.message}"
            )
        else:
            self.picks[name] = self._shown(point)
        return point.converged

    def _add_improvement(self, holdings: Array) -> None:
        self.picks["current"] = Shown(self._figures(holdings, {}), holdings)
        better = self.portfolio.improve()
        if not self._add("improved", better):
            return
        if broken := self.portfolio._limits.first_broken(holdings):
            self.remarks.append(f"The current holdings break a limit: {broken}.")
        if np.abs(better["weights"] - holdings).max() < _UNCHANGED:
            self.remarks.append("The current holdings are efficient: nothing beats them on every count.")
            del self.picks["improved"]
        elif self.portfolio._matches_holdings(better):
            self.remarks.append("The improved portfolio matches or beats the current one in return and risk.")
        else:
            self.remarks.append(
                "Nothing within the limits beats them on every count. The compliant portfolio"
            )
            self.remarks.append("is an efficient one, reached from the nearest weights within the limits.")
            self.picks["compliant"] = self.picks.pop("improved")

    def _add_max_sharpe(self, risk_free: float) -> None:
        try:
            best = self.portfolio.max_sharpe(risk_free)
        except ValueError as nothing_beats_it:
            self.remarks.append(str(nothing_beats_it))
            return
        if self._add("max Sharpe", best):
            figures = self.picks["max Sharpe"].figures
            excess, volatility = figures["return"] - risk_free, figures["volatility"]
            ratio = (
                f"{excess / volatility:.3f}" if volatility > 1e-4 * excess else "unbounded, as it has no risk"
            )
            self.remarks.append(f"At a risk-free rate of {risk_free:.2%}, the best Sharpe ratio is {ratio}.")
