"""From weights to whole shares."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array

_UNHELD = 1e-9  # a smaller weight is a solver's 0
_CHARGE_ROUNDS = 30  # each leaves a share of the error that is the cost's rate


def cash_left(shares: Array, prices: Array, cash: float, held: Array, costs: Array) -> float:
    """``held`` is the money in each asset now, and each unit traded from it is charged its cost."""
    return float(cash - shares @ prices - costs @ np.abs(shares * prices - held))


def whole_shares(weights: Array, prices: Array, cash: float, held: Array, costs: Array) -> Array:
    """Each count is rounded down or up, and the cash is never overspent."""
    weights = np.where(np.abs(weights) > _UNHELD, weights, 0.0)
    worth = cash
    for _ in range(_CHARGE_ROUNDS):
        worth = cash - costs @ np.abs(worth * weights - held)
    wanted = worth * weights / prices
    shares = np.floor(wanted)
    reserve = worth * (1 - weights.sum())  # what the budget leaves out
    dearest = prices[weights != 0].max(initial=0.0)
    for index in np.argsort(shares - wanted, kind="stable")[: np.count_nonzero(wanted - shares)]:
        spare = cash_left(shares, prices, cash, held, costs) - reserve
        is_nearer = wanted[index] - shares[index] >= 0.5
        if (is_nearer or spare >= dearest) and spare >= prices[index] * (1 + costs[index]):
            shares[index] += 1
    return shares.astype(np.int64)
