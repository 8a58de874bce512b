"""The limits on a portfolio's weights."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.labels import aligned, positions
from mocvx.portfolio.reading.source import quoted
from mocvx.problem import Problem

SLACK = 1e-9  # ten caps of 0.1 do not quite add up to 1 in floating point
ADDS_UP = 1e-6  # by this much, weights that the user gives may miss their total, as rounded ones do


class Limits:
    """The budget, bounds, a cap on leverage, and group limits. Plain conflicts are refused at once."""

    def __init__(
        self,
        assets: Sequence[str],
        min_weight: Any,
        max_weight: Any,
        leverage: float | None,
        groups: Mapping[str, Any],
        budget: float,
    ) -> None:
        if not math.isfinite(budget):
            raise ValueError(f"The budget is the sum of the weights, and must be finite, not {budget}.")
        if leverage is not None and not (abs(budget) <= leverage < math.inf and leverage > 0):
            least = f"{abs(budget):g} or more" if budget else "above 0"
            raise ValueError(
                f"The leverage cap is on the sum of |weights|, so it is {least}, not {leverage:g}."
            )
        if budget <= 0 and leverage is None and min_weight is None:
            raise ValueError(f"A budget of {budget:g} needs short sales. Give leverage, such as 2.")
        floor = 0.0 if leverage in (None, budget) else -math.inf
        self.assets, self.leverage, self.budget = assets, leverage, budget
        self.lower = aligned(floor if min_weight is None else min_weight, assets, "min_weight", floor)
        self.upper = aligned(math.inf if max_weight is None else max_weight, assets, "max_weight", math.inf)
        self.groups = {name: self._group(name, group) for name, group in groups.items()}
        self._check()

    def _group(self, name: str, group: Any) -> tuple[Array, float, float]:
        try:
            members, least, most = group
            least, most = (
                -math.inf if least is None else float(least),
                math.inf if most is None else float(most),
            )
        except (TypeError, ValueError):
            raise ValueError(
                f"Group {name!r} must be (assets, least, most), with None for no limit."
            ) from None
        if not least <= most:
            raise ValueError(f"Group {name!r} cannot hold at least {least:g} and at most {most:g}.")
        row = np.zeros(len(self.assets))
        row[positions([members] if isinstance(members, str) else members, self.assets, f"Group {name!r}")] = 1
        return row, least, most

    def _check(self) -> None:
        count, budget = len(self.assets), self.budget
        for index in np.flatnonzero(self.lower > self.upper)[:1]:
            raise ValueError(
                f"The weight of {quoted(self.assets[index])} cannot be at least {self.lower[index]:g} and "
                f"at most {self.upper[index]:g}."
            )
        for bounds, sign, word, way in (
            (self.upper, 1, "maximum", "more"),
            (self.lower, -1, "minimum", "less"),
        ):
            if sign * (bounds.sum() - budget) < -SLACK:
                each = f" of {bounds[0]:g}" if (bounds == bounds[0]).all() else ""
                raise ValueError(
                    f"The {word} weights{each} add up to {bounds.sum():g} over {count} assets, and must "
                    f"allow a sum of {budget:g}. "
                    f"Make them {budget:g}/{count} = {budget / count:.4g} or {way}, on average."
                )
        for name, (row, least, most) in self.groups.items():
            inside = row > 0
            low = max(self.lower[inside].sum(), budget - self.upper[~inside].sum())
            high = min(self.upper[inside].sum(), budget - self.lower[~inside].sum())
            if least > high + SLACK or most < low - SLACK:
                raise ValueError(
                    f"Group {name!r} cannot meet its limits: the bounds on weights keep it "
                    f"between {low:g} and {high:g}."
                )

    def reach(self) -> tuple[Array, Array]:
        """The bounds, tightened by what the budget and the leverage leave to each asset."""
        lower, upper = self.lower, self.upper
        if self.leverage is not None:
            lower = np.maximum(lower, (self.budget - self.leverage) / 2)
            upper = np.minimum(upper, (self.budget + self.leverage) / 2)
        if np.isfinite(lower).all():
            upper = np.minimum(upper, self.budget - lower.sum() + lower)
        if np.isfinite(upper).all():
            lower = np.maximum(lower, self.budget - upper.sum() + upper)
        return lower, upper

    def conflict(self, others: Sequence[cp.Constraint], weights: cp.Variable) -> list[str]:
        """Groups whose limits cannot all be met, though they could without any one of them."""

        def are_infeasible(names: list[str]) -> bool:
            constraints = [*self.constraints(weights, names), *others]
            return Problem([cp.sum(weights)], constraints).solve_many(1)[0].status == "infeasible"

        needed = list(self.groups)
        if not are_infeasible(needed):
            return []
        for name in self.groups:
            fewer = [other for other in needed if other != name]
            needed = fewer if are_infeasible(fewer) else needed
        return needed

    def constraints(self, weights: cp.Variable, names: Sequence[str] | None = None) -> list[cp.Constraint]:
        """With all the groups, or those named."""
        groups = [group for name, group in self.groups.items() if names is None or name in names]
        found = [cp.sum(weights) == self.budget, *_between(weights, self.lower, self.upper)]
        if self.leverage is not None and (self.lower < 0).any():
            found.append(cp.norm1(weights) <= self.leverage)
        if groups:
            rows, least, most = map(np.array, zip(*groups, strict=True))
            found += _between(rows @ weights, least, most)
        return found

    def first_broken(self, weights: Array) -> str | None:
        """In words, a limit that these weights break."""
        for index in np.flatnonzero((weights < self.lower - SLACK) | (weights > self.upper + SLACK)).tolist():
            bound = np.clip(weights[index], self.lower[index], self.upper[index])
            return f"{quoted(self.assets[index])} is at {weights[index]:.4g}, past its bound of {bound:g}"
        if not math.isclose(weights.sum(), self.budget, abs_tol=ADDS_UP):
            return f"the weights add up to {weights.sum():.4g}, and the budget is {self.budget:g}"
        if self.leverage is not None and np.abs(weights).sum() > self.leverage + SLACK:
            return f"the leverage is {np.abs(weights).sum():.4g}, past the cap of {self.leverage:g}"
        for name, (row, least, most) in self.groups.items():
            if not least - SLACK <= (share := row @ weights) <= most + SLACK:
                return f"group {name!r} is at {share:.4g}, past its limit of {np.clip(share, least, most):g}"
        return None


def _between(expression: cp.Expression, lower: Array, upper: Array) -> list[cp.Constraint]:
    """Constraints for the finite bounds only."""
    found = []
    for bounds, compare in ((lower, cp.Expression.__ge__), (upper, cp.Expression.__le__)):
        if (finite := np.isfinite(bounds)).any():
            found.append(
                compare(expression if finite.all() else expression[np.flatnonzero(finite)], bounds[finite])
            )
    return found
