"""``--cash``: the chosen portfolio as whole shares, and the trades that lead to it."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio import Portfolio
from mocvx.portfolio.orders import cash_left, whole_shares


class Order:
    """``worth`` is that of the holdings, where their file tells it. Otherwise they are worth the cash."""

    def __init__(
        self, portfolio: Portfolio, pick: str, weights: Array, cash: float, worth: float | None
    ) -> None:
        assert portfolio.market.prices is not None
        self.pick, self.cash, self.worth, self.prices = pick, cash, worth, portfolio.market.prices
        held = np.zeros(len(weights)) if portfolio.holdings is None else portfolio.holdings * (worth or cash)
        self.shares = whole_shares(weights, self.prices, cash, held, portfolio._costs)
        self.cash_left = cash_left(self.shares, self.prices, cash, held, portfolio._costs)
        self.costs = (
            cash - self.cash_left - float(self.shares @ self.prices) if portfolio._costs.any() else 0.0
        )
        self.trades = (
            None if portfolio.holdings is None else self.shares - np.round(held / self.prices).astype(int)
        )
