"""Everything that ``mocvx portfolio`` finds, in the figures that it shows."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from mocvx.arrays import Array
from mocvx.cli.portfolio_order import Order
from mocvx.clock import INTERRUPTED
from mocvx.portfolio import Portfolio
from mocvx.results.front import Front
from mocvx.results.solution import Solution
from mocvx.results.status import Status

_UNCHANGED = 1e-6  # in weight
_ON_TARGET = 1e-4  # which is the last digit that is printed
# The objectives that are squares, and the names of their roots, which are shown in their place.
ROOTS = {"variance": "volatility", "semivariance": "downside deviation", "tracking": "tracking error"}


@dataclass(frozen=True)
class Shown:
    """One portfolio. Its figures have its volatility, whatever the risk measure."""

    figures: dict[str, float]
    weights: Array
    compound_return: float | None
    status: str | None = None  # None for the holdings, which no solver made


def stop_if_interrupted(result: Front | Solution) -> None:
    """The library answers Ctrl-C with what it has so far, which must not replace a whole earlier file."""
    if result.status == Status.TIME_LIMIT and INTERRUPTED in result.message:
        raise KeyboardInterrupt


class Outcome:
    def __init__(self, portfolio: Portfolio, front: Front, seconds: float | None) -> None:
        self.portfolio, self.front, self._seconds = portfolio, front, seconds
        self.has_failed = not (front.status.converged or self._is_best_so_far(front))
        self.remarks = (
            [] if front.status.converged else [f"The front is not final ({front.status}). {front.message}"]
        )
        self.points = [self._shown(point) for point in front]
        self.knee = list(front).index(front.knee())
        self.picks = {"knee": self.points[self.knee]}
        self.order: Order | None = None
        self._chosen = "knee"
        if portfolio.holdings is not None:
            self._add_improvement(portfolio.holdings)

    def add_max_sharpe(self, risk_free: float) -> None:
        self._chosen = "max Sharpe"
        try:
            best = self.portfolio.max_sharpe(risk_free, time_limit=self._seconds)
        except ValueError as nothing_beats_it:
            self.remarks.append(str(nothing_beats_it))
            return
        if self._add("max Sharpe", best):
            figures = self.picks["max Sharpe"].figures
            excess, volatility = (
                figures["return"] - risk_free * self.portfolio._limits.budget,
                figures["volatility"],
            )
            ratio = (
                f"{excess / volatility:.3f}" if volatility > 1e-4 * excess else "unbounded, as it has no risk"
            )
            self.remarks.append(f"At a risk-free rate of {risk_free:.2%}, the best Sharpe ratio is {ratio}.")

    def add_target(self, volatility: float | None, mean: float | None) -> None:
        self._chosen = "target"
        name, wanted = ("return", mean) if volatility is None else ("volatility", volatility)
        assert wanted is not None
        found = self.portfolio.target(volatility=volatility, mean=mean, time_limit=self._seconds)
        if found.status == "infeasible":
            self.has_failed = True
            self.remarks.append(f"No portfolio has a {name} of {wanted:.2%}. {self._nearest(name)}".strip())
        elif self._add("target", found) and abs(self.picks["target"].figures[name] - wanted) > _ON_TARGET:
            self.remarks.append(f"The target portfolio has a better {name} than {wanted:.2%}, at no loss.")

    def add_order(self, cash: float, worth: float | None) -> None:
        """For the portfolio that was last asked for. No other is bought in its place."""
        if self._chosen in self.picks:
            self.order = Order(self.portfolio, self._chosen, self.picks[self._chosen].weights, cash, worth)
        else:
            self.has_failed = True
            self.remarks.append(f"There is no {self._chosen} portfolio, and so no order.")

    def _nearest(self, name: str) -> str:
        objective = "variance" if name == "volatility" else name
        problem = self.portfolio._problem(self.portfolio._objectives([objective], self.portfolio.weights), ())
        best = problem.optimize(objective, time_limit=self._seconds)
        stop_if_interrupted(best)
        return f"The best possible is {self._shown(best).figures[name]:.2%}." if best.converged else ""

    def _is_best_so_far(self, result: Front | Solution) -> bool:
        """An integer model's search keeps feasible portfolios when its time is up."""
        return result.status == Status.TIME_LIMIT and self.portfolio._positions.is_integer

    def _shown(self, point: Solution) -> Shown:
        known = dict(zip(point.names, point.objectives.tolist(), strict=True))
        return replace(self._of_weights(point["weights"], known), status=str(point.status))

    def _of_weights(self, weights: Array, known: dict[str, float]) -> Shown:
        names = dict.fromkeys(("return", "variance", *self.front.names))
        values = known | self.portfolio._values([name for name in names if name not in known], weights)
        values |= {name: math.sqrt(max(values[name], 0)) for name in ROOTS if name in values}
        market = self.portfolio.market
        compound = None if market.returns is None else market._compound_return(weights)
        return Shown({ROOTS.get(name, name): values[name] for name in names}, weights, compound)

    def _add(self, name: str, point: Solution) -> bool:
        stop_if_interrupted(point)
        if not point.converged and not (self._is_best_so_far(point) and point._x is not None):
            self.has_failed = True
            self.remarks.append(
                f"The search for the {name} portfolio failed ({point.status}). {point.message}"
            )
            return False
        if not point.converged:
            self.remarks.append(
                f"The {name} portfolio is the best that was found in time, and may not be the best."
            )
        self.picks[name] = self._shown(point)
        return True

    def _add_improvement(self, holdings: Array) -> None:
        self.picks["current"] = self._of_weights(holdings, {})
        better = self.portfolio.improve(time_limit=self._seconds)
        if not self._add("improved", better):
            return
        if broken := self.portfolio._first_broken(holdings):
            self.remarks.append(f"The current holdings break a limit: {broken}.")
        if better.converged and np.abs(better["weights"] - holdings).max() < _UNCHANGED:
            self.remarks.append("The current holdings are efficient: nothing beats them on every count.")
            del self.picks["improved"]
        elif self.portfolio._matches_holdings(better):
            self.remarks.append("The improved portfolio matches or beats the current one in return and risk.")
        else:
            if better.converged:
                self.remarks.append(
                    "Nothing within the limits beats them on every count. The compliant portfolio"
                )
                self.remarks.append(
                    "is an efficient one, reached from the nearest weights within the limits."
                )
            self.picks["compliant"] = self.picks.pop("improved")
