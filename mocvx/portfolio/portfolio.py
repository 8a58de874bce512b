"""A portfolio's objectives and limits, written out as an ordinary problem."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array, frozen
from mocvx.clock import Clock
from mocvx.portfolio.labels import aligned
from mocvx.portfolio.limits import ADDS_UP, Limits
from mocvx.portfolio.market import Market
from mocvx.portfolio.orders import whole_shares
from mocvx.portfolio.plausibility import negative_variance
from mocvx.portfolio.positions import Positions
from mocvx.portfolio.risks import Risks
from mocvx.portfolio.sharpe import best_selection, tangency
from mocvx.problem import Problem
from mocvx.results.solution import Solution


class Portfolio:
    """The choice of ``weights``, which sum to ``budget``, for the assets of a market.

    Bounds, holdings and costs are one number for all assets, a sequence, or a mapping by name.
    ``leverage`` caps the sum of |weights|, and allows short sales. A group is (assets, least, most).
    ``cost`` is charged to the return on each unit traded from ``holdings``, and ``turnover=True`` makes
    the amount traded one more objective. ``max_assets`` and ``min_holding`` make it an integer model.
    """

    def __init__(
        self,
        market: Market,
        *,
        risk: str | Sequence[str] = "variance",
        cvar_level: float = 0.95,
        min_weight: Any = None,
        max_weight: Any = None,
        leverage: float | None = None,
        groups: Mapping[str, Any] | None = None,
        holdings: Any = None,
        cost: Any = 0.0,
        turnover: bool = False,
        max_assets: int | None = None,
        min_holding: Any = None,
        budget: float = 1.0,
        benchmark: Any = None,
    ) -> None:
        if not isinstance(market, Market):
            raise TypeError(f"Give a Market, such as Market.from_prices(table), not {type(market).__name__}.")
        self._risks = Risks(market, risk, cvar_level, benchmark)
        self.market = market
        self.weights = cp.Variable(len(market.assets), name="weights")
        self.holdings = (
            None if holdings is None else frozen(aligned(holdings, market.assets, "holdings", 0.0))
        )
        self._costs = aligned(cost, market.assets, "cost", 0.0)
        if not ((self._costs >= 0) & (self._costs < math.inf)).all():
            raise ValueError("A trading cost must be finite and not negative.")
        if self.holdings is None and (turnover or self._costs.any()):
            raise ValueError("Turnover and its cost are counted from current holdings. Give holdings.")
        if self.holdings is not None and not np.isclose(self.holdings.sum(), [1, budget], 0, ADDS_UP).any():
            raise ValueError(f"holdings add up to {self.holdings.sum():g}. Divide them by their sum.")
        self._turnover = turnover
        self._limits = Limits(market.assets, min_weight, max_weight, leverage, groups or {}, budget)
        self._positions = Positions(self._limits, max_assets, min_holding)
        if market._least_eigenvalue < 0:
            self._refuse_a_negative_variance()

    def problem(
        self, constraints: Iterable[cp.Constraint] = (), objectives: Mapping[str, Any] | None = None
    ) -> Problem:
        """The problem, with any CVXPY constraints and named objectives of your own on ``weights``."""
        own = self._objectives(self._names, self.weights)
        if taken := own.keys() & (objectives or {}).keys():
            raise ValueError(f"There already is an objective called {taken.pop()!r}.")
        return self._problem({**own, **(objectives or {})}, constraints)

    def evaluate(self, weights: Any) -> dict[str, float]:
        """The objectives' values for any weights, within the limits or not."""
        return self._values(self._names, aligned(weights, self.market.assets, "weights", 0.0))

    def improve(
        self, constraints: Iterable[cp.Constraint] = (), *, time_limit: float | None = None
    ) -> Solution:
        """An efficient portfolio no worse than the holdings in return or in any risk.

        Where the holdings break a limit there may be none. The result then improves on the nearest
        portfolio within the limits.
        """
        if self.holdings is None:
            raise ValueError("There are no holdings to improve on.")
        names = ("return", *self._risks.names)  # not turnover, in which nothing beats standing still
        problem, clock = self._problem(self._objectives(names, self.weights), constraints), Clock(time_limit)
        found = problem.solve(self._positions.start(self.weights, self.holdings), time_limit=time_limit)
        if not found.converged or self._matches_holdings(found):
            return found
        limits = self._values(names[:-1], self.holdings)
        other = problem.optimize(names[-1], limits=limits, time_limit=clock.remaining)
        return other if other.converged and self._matches_holdings(other) else found

    def target(
        self,
        *,
        volatility: float | None = None,
        mean: float | None = None,
        constraints: Iterable[cp.Constraint] = (),
        time_limit: float | None = None,
    ) -> Solution:
        """The best return at no more than this volatility, or the least risk at no less than this return.

        Of several risks, the first is minimized.
        """
        if volatility is not None and mean is None:
            if not volatility >= 0:
                raise ValueError(f"A volatility cannot be {volatility:g}.")
            names, aim, limits = ("return", "variance"), "return", {"variance": volatility**2}
        elif mean is not None and volatility is None:
            names, aim, limits = ("return", self._risks.names[0]), self._risks.names[0], {"return": mean}
        else:
            raise ValueError("Give one target: a volatility, or a mean return.")
        problem = self._problem(self._objectives(names, self.weights), constraints)
        return problem.optimize(aim, limits=limits, time_limit=time_limit)

    def max_sharpe(
        self,
        risk_free: float = 0.0,
        constraints: Iterable[cp.Constraint] = (),
        *,
        time_limit: float | None = None,
    ) -> Solution:
        """The portfolio with the greatest (return - budget * risk_free) / volatility.

        Raises ``ValueError`` when no portfolio's return is above the risk-free rate. ``time_limit`` is for
        the search among the choices of assets, in an integer model.
        """
        if not math.isfinite(risk_free):
            raise ValueError(f"The risk-free rate must be finite, not {risk_free}.")
        rate, constraints, clock = risk_free * self._limits.budget, list(constraints), Clock(time_limit)
        objectives = self._objectives(("return", "variance"), self.weights)
        if not self._positions.is_integer:
            return tangency(self._problem(objectives, constraints), rate)

        def polished(point: Solution) -> Solution:
            same_assets = self._positions.as_in(point[self.weights], self.weights)
            return tangency(self._convex_problem(objectives, [*same_assets, *constraints]), rate)

        def beating(ratio: float) -> Solution:
            excess = self._measure("return", self.weights) - rate
            margin = excess - ratio * cp.norm(self.market._root @ self.weights) if ratio else excess
            problem = self._problem({"margin": cp.Maximize(margin)}, constraints)
            return problem.optimize("margin", time_limit=clock.remaining)

        boldest = beating(0.0)
        return best_selection(boldest, rate, polished, beating) if boldest._x is not None else boldest

    def shares(self, weights: Any, cash: float, prices: Any = None) -> Array:
        """Whole numbers of shares for a portfolio worth ``cash``, by default at the market's last prices.

        Any holdings are taken to be worth the same, and the cost of trading from them is set aside.
        """
        assets = self.market.assets
        if prices is None and self.market.prices is None:
            raise ValueError("This market was not estimated from prices. Give the prices of the shares.")
        prices = aligned(self.market.prices if prices is None else prices, assets, "prices")
        if not (0 < cash < math.inf and (prices > 0).all() and np.isfinite(prices).all()):
            raise ValueError("The cash and the prices must be positive and finite.")
        held = np.zeros(len(assets)) if self.holdings is None else cash * self.holdings
        return whole_shares(aligned(weights, assets, "weights", 0.0), prices, cash, held, self._costs)

    @property
    def _names(self) -> tuple[str, ...]:
        return ("return", *self._risks.names, *(["turnover"] if self._turnover else []))

    def _problem(self, objectives: Mapping[str, Any], constraints: Iterable[cp.Constraint]) -> Problem:
        return self._convex_problem(objectives, [*self._positions.constraints(self.weights), *constraints])

    def _convex_problem(self, objectives: Mapping[str, Any], constraints: Iterable[cp.Constraint]) -> Problem:
        everything = [*self._limits.constraints(self.weights), *constraints]
        return Problem(objectives, everything, labels={self.weights: self.market.assets})

    def _objectives(self, names: Iterable[str], weights: cp.Expression) -> dict[str, Any]:
        return {
            name: (cp.Maximize if name == "return" else cp.Minimize)(self._measure(name, weights))
            for name in names
        }

    def _measure(self, name: str, weights: cp.Expression) -> cp.Expression:
        if name == "turnover":
            return cp.norm1(weights - self.holdings)
        if name != "return":
            return self._risks.measure(name, weights)
        gain = self.market.mean @ weights
        return gain - self._costs @ cp.abs(weights - self.holdings) if self._costs.any() else gain

    def _values(self, names: Iterable[str], weights: Array) -> dict[str, float]:
        stand_in = cp.Variable(len(weights), value=weights)  # the user's variable keeps its value
        return {name: float(self._measure(name, stand_in).value) for name in names}

    def _first_broken(self, weights: Array) -> str | None:
        return self._limits.first_broken(weights) or self._positions.first_broken(weights)

    def _conflicting_groups(self) -> list[str]:
        return self._limits.conflict(self._positions.constraints(self.weights), self.weights)

    def _refuse_a_negative_variance(self) -> None:
        """A rounded covariance will do if no portfolio within the limits shows its fault."""
        stand_in = cp.Variable(len(self.market.assets))
        safest = Problem([self.market._variance(stand_in)], self._limits.constraints(stand_in)).optimize("f1")
        if safest.status == "unbounded" or (safest._x is not None and safest.objectives[0] < 0):
            raise negative_variance(self.market._least_eigenvalue)

    def _matches_holdings(self, point: Solution) -> bool:
        """Whether the point is at least as good as the holdings in each of its objectives."""
        assert self.holdings is not None
        held = np.array(list(self._values(point.names, self.holdings).values()))
        return bool(((point.objectives - held) * point._legend.signs <= 1e-9 * np.abs(held) + 1e-14).all())
