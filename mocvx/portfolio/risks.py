"""The measures of risk, as CVXPY expressions in the weights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array, frozen
from mocvx.portfolio.labels import aligned
from mocvx.portfolio.limits import ADDS_UP
from mocvx.portfolio.market import Market

RISKS = ("variance", "cvar", "semivariance", "drawdown", "tracking")
_NEED_HISTORY = {"cvar": "CVaR", "semivariance": "Semivariance", "drawdown": "Drawdown"}


def risk_names(risk: str | Sequence[str]) -> tuple[str, ...]:
    """From one name, several joined by commas, or a sequence. ``both`` is variance and CVaR."""
    given = risk.split(",") if isinstance(risk, str) else risk if isinstance(risk, list | tuple) else []
    names = [str(name).strip() for name in given]
    if not names or any(name not in (*RISKS, "both") for name in names):
        raise ValueError(f"risk must be one of {', '.join(RISKS)}, or several of them, not {risk!r}.")
    return tuple(dict.fromkeys(own for name in names for own in (RISKS[:2] if name == "both" else [name])))


class Risks:
    def __init__(self, market: Market, risk: str | Sequence[str], cvar_level: float, benchmark: Any) -> None:
        self.names = risk_names(risk)
        for name in self.names:
            if name in _NEED_HISTORY and market.returns is None:
                raise ValueError(
                    f"{_NEED_HISTORY[name]} needs a history of prices or returns, "
                    "not only a mean and a covariance."
                )
        if not 0 <= cvar_level < 1:
            raise ValueError(f"The CVaR level is a fraction below 1, such as 0.95, not {cvar_level:g}.")
        if ("tracking" in self.names) != (benchmark is not None):
            raise ValueError("The risk 'tracking' and a benchmark go together. Give both, or neither.")
        self._market, self._cvar_level = market, cvar_level
        self._benchmark = None if benchmark is None else _benchmark_weights(benchmark, market)

    def measure(self, name: str, weights: cp.Expression) -> cp.Expression:
        market = self._market
        if name == "variance":
            return market._variance(weights)
        if name == "tracking":
            return market._variance(weights - self._benchmark)
        assert market.returns is not None
        if name == "cvar":
            return cp.cvar(-(market.returns @ weights), self._cvar_level)
        if name == "semivariance":
            scale = math.sqrt(market.periods_per_year / len(market.returns))
            return cp.sum_squares(cp.pos(-scale * market.returns @ weights))
        path = np.vstack([np.zeros(len(market.assets)), market.returns.cumsum(axis=0)]) @ weights
        return cp.max(cp.cummax(path) - path)


def _benchmark_weights(benchmark: Any, market: Market) -> Array:
    weights = aligned(
        {benchmark: 1} if isinstance(benchmark, str) else benchmark, market.assets, "benchmark", 0.0
    )
    if not abs(weights.sum() - 1) <= ADDS_UP:
        raise ValueError(f"The benchmark's weights add up to {weights.sum():g}. Divide them by their sum.")
    return frozen(weights)
