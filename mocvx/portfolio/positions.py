"""Limits on which assets are held at all, which make a portfolio an integer model."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.labels import aligned
from mocvx.portfolio.limits import SLACK, Limits
from mocvx.portfolio.reading.source import quoted


class Positions:
    """At most ``max_assets`` weights are not 0, and each of those is at least ``min_holding`` in size."""

    def __init__(self, limits: Limits, max_assets: int | None, min_holding: Any) -> None:
        count = len(limits.assets)
        if max_assets is not None and not (isinstance(max_assets, Integral) and max_assets >= 1):
            raise ValueError(f"max_assets must be a whole number, 1 or more, not {max_assets!r}.")
        self._assets = limits.assets
        self._most = count if max_assets is None else min(int(max_assets), count)
        self._least = aligned(0.0 if min_holding is None else min_holding, limits.assets, "min_holding", 0.0)
        self._lower, self._upper = limits.reach()
        self.is_integer = self._most < count or bool(self._least.any())
        # Only a least size on both sides needs to know which side an asset is on.
        self._has_sides = bool(self._least.any() and (self._lower < 0).any())
        if self.is_integer:
            self._check(limits.budget)
        self._held = cp.Variable(count, boolean=True, name="held")
        self._short = cp.Variable(count, boolean=True, name="short")

    def _check(self, budget: float) -> None:
        largest = np.maximum(self._upper, -self._lower)
        if not np.isfinite(largest).all():
            raise ValueError("max_assets and min_holding need bounded weights. Give leverage or max_weight.")
        if not (self._least >= 0).all():
            raise ValueError("min_holding is the least size of a position, and cannot be negative.")
        can_be_held = self._least <= largest + SLACK
        if not can_be_held.any():
            raise ValueError(
                f"min_holding is {self._least.min():g}, and no weight can pass {largest.max():g}."
            )
        if (forced := int(((self._lower > 0) | (self._upper < 0)).sum())) > self._most:
            raise ValueError(
                f"The bounds on weights make {forced} assets be held, and max_assets is {self._most}. "
                "min_holding is the floor for those that are held."
            )
        if (total := np.sort(self._upper)[-self._most :].sum()) < budget - SLACK:
            raise ValueError(
                f"{self._most} assets at their caps add up to {total:g}, and must reach {budget:g}."
            )

    def constraints(self, weights: cp.Variable) -> list[cp.Constraint]:
        if not self.is_integer:
            return []
        held, least = self._held, self._least
        most_long, most_short = np.maximum(self._upper, 0), np.maximum(-self._lower, 0)
        found = [cp.sum(held) <= self._most] if self._most < len(least) else []
        if not self._has_sides:
            floors = np.where(most_short > 0, -most_short, least)
            return [*found, cp.multiply(floors, held) <= weights, weights <= cp.multiply(most_long, held)]
        short, long = self._short, held - self._short
        return [
            *found,
            short <= held,
            weights >= cp.multiply(least, long) - cp.multiply(most_short, short),
            weights <= cp.multiply(most_long, long) - cp.multiply(least, short),
        ]

    def start(self, weights: cp.Variable, values: Array) -> dict[cp.Variable, Array]:
        """A value for each variable of the constraints."""
        start = {weights: values}
        if self.is_integer:
            start[self._held] = 1.0 * (values != 0)
        if self._has_sides:
            start[self._short] = 1.0 * (values < 0)
        return start

    def as_in(self, chosen: Array, weights: cp.Variable) -> list[cp.Constraint]:
        """The convex constraints that keep to the assets of a portfolio, each on its side."""
        lower = np.where(chosen > 0, self._least, np.where(chosen < 0, self._lower, 0.0))
        upper = np.where(chosen < 0, -self._least, np.where(chosen > 0, self._upper, 0.0))
        return [lower <= weights, weights <= upper]

    def first_broken(self, weights: Array) -> str | None:
        is_held = np.abs(weights) > SLACK
        if is_held.sum() > self._most:
            return f"{is_held.sum()} assets are held, past the limit of {self._most}"
        for index in np.flatnonzero(is_held & (np.abs(weights) < self._least - SLACK)).tolist():
            name, least = quoted(self._assets[index]), self._least[index]
            return f"{name} is at {weights[index]:.4g}, under the least holding of {least:g}"
        return None
