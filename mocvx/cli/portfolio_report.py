"""What ``mocvx portfolio`` prints: tables for a person, or JSON for a program."""

from __future__ import annotations

import json
import math
import unicodedata
from typing import Any

import numpy as np

from mocvx.cli.portfolio_outcome import ROOTS, Outcome, Shown
from mocvx.portfolio import Market
from mocvx.results.text import counted, printable

_FRONT_ROWS = 9
_HOLDING_ROWS = 20
_ASSET_ROWS = 8
_HELD = 5e-5  # the least weight that does not print as 0.00%


def assets(market: Market) -> list[str]:
    """Each asset's figures, in which a misreading would show. Of many assets, only the extremes."""
    if market.returns is None:
        return []
    shown, title = list(range(len(market.assets))), "yearly"
    if len(shown) > _ASSET_ROWS:
        extremes = [
            pick(values) for values in (market.mean, market._volatility) for pick in (np.argmax, np.argmin)
        ]
        shown, title = list(dict.fromkeys(map(int, extremes))), "yearly extremes"
    rows = [[title, "return", "compound", "volatility"]]
    for index in shown:
        compound = market._compound_return(1.0 * (np.arange(len(market.assets)) == index))
        figures = market.mean[index], compound, market._volatility[index]
        rows.append([printable(market.assets[index]), *map(_percent, figures)])
    return ["", *_aligned(rows, left=0)]


def as_text(outcome: Outcome) -> list[str]:
    front = outcome.front
    gap = f", gap {front.gap:.2g}" if front.gap is not None else ""
    title = f"The front, in yearly figures: {counted(len(front), 'portfolio')} ({front.status}{gap})."
    if "cvar" in front.names:
        title += " CVaR is a loss in one period."
    remarks = ["", *outcome.remarks] if outcome.remarks else []
    return [
        "",
        title,
        *_front_table(outcome),
        "",
        *_holdings_table(outcome),
        *_order_table(outcome),
        *remarks,
    ]


def _figures(point: Shown) -> dict[str, float]:
    """With the compound return beside the mean."""
    compound = {} if point.compound_return is None else {"compound": point.compound_return}
    return {"return": point.figures["return"], **compound, **point.figures}


def _order_table(outcome: Outcome) -> list[str]:
    """Every line of it, since a part of an order is of no use."""
    order, assets = outcome.order, outcome.portfolio.market.assets
    if order is None:
        return []
    values = order.shares * order.prices
    trades = np.zeros(len(assets), int) if order.trades is None else order.trades
    rows = [["", "shares", "price", "value", "" if order.trades is None else "trade"]]
    for index in np.argsort(-np.abs(values), kind="stable"):
        if order.shares[index] or trades[index]:
            trade = (
                f"{'buy' if trades[index] > 0 else 'sell'} {abs(trades[index]):,}" if trades[index] else ""
            )
            price = (
                f"{order.prices[index]:,.2f}" if order.prices[index] >= 1 else f"{order.prices[index]:.3g}"
            )
            rows.append(
                [printable(assets[index]), f"{order.shares[index]:,}", price, f"{values[index]:z,.2f}", trade]
            )
    if order.costs:
        rows.append(["trading costs", "", "", f"{order.costs:,.2f}", ""])
    rows.append(["cash left", "", "", f"{order.cash_left:z,.2f}", ""])
    title = f"The {order.pick} portfolio in whole shares, for {order.cash:,.2f} in all, at the last prices."
    if order.trades is not None:
        title += f" The holdings count as {order.worth or order.cash:,.2f} of that."
    return ["", title, *_aligned(rows, left=0)]


def _front_table(outcome: Outcome) -> list[str]:
    points = outcome.points
    spread = np.linspace(0, len(points) - 1, _FRONT_ROWS).round().astype(int)
    rows = [["point", *_figures(points[0]), "assets", ""]]
    for index in sorted({*spread.tolist(), outcome.knee}):
        point = points[index]
        tags = ["knee"] * (index == outcome.knee) + [str(point.status)] * (not outcome.front[index].converged)
        held = int((np.abs(point.weights) >= _HELD).sum())
        rows.append([str(index), *map(_percent, _figures(point).values()), str(held), ", ".join(tags)])
    return _aligned(rows, left=len(rows[0]) - 1)


def _holdings_table(outcome: Outcome) -> list[str]:
    picks, assets = outcome.picks.values(), outcome.portfolio.market.assets
    weights = np.column_stack([pick.weights for pick in picks])
    sizes = np.abs(weights).max(axis=1)
    held = np.argsort(-sizes.round(9), kind="stable")[: int((sizes >= _HELD).sum())]
    rows = [["", *outcome.picks]]
    rows += [
        [name, *(_percent(_figures(pick)[name]) for pick in picks)] for name in _figures(outcome.points[0])
    ]
    rows.append([""] * len(rows[0]))
    rows += [[printable(assets[index]), *map(_weight, weights[index])] for index in held[:_HOLDING_ROWS]]
    if len(rest := held[_HOLDING_ROWS:]):
        rows.append([f"{len(rest):,} more (see --out)", *map(_weight, weights[rest].sum(axis=0))])
    return _aligned(rows, left=0)


def _percent(value: float) -> str:
    return f"{value:z.2%}"


def _weight(value: float) -> str:
    return _percent(value) if abs(value) >= _HELD else "-"


def _aligned(rows: list[list[str]], left: int) -> list[str]:
    """Columns set flush right, except one."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            cell + gaps[column] if column == left else gaps[column] + cell for column, cell in enumerate(row)
        ]
        lines.append(("  " + "   ".join(cells)).rstrip())
    return lines


def _width(text: str) -> int:
    """In a terminal's cells."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def as_json(outcome: Outcome, observations: int) -> str:
    market, front = outcome.portfolio.market, outcome.front
    others = {name.lower().replace(" ", "_"): _record(pick) for name, pick in outcome.picks.items()}
    document = {
        "assets": market.assets,
        "observations": observations,
        "periods_per_year": market.periods_per_year,
        "status": front.status,
        "gap": front.gap if front.gap is not None and math.isfinite(front.gap) else None,
        "points": [_record(point) for point in outcome.points],
        **others,
    }
    if (order := outcome.order) is not None:
        document |= {
            "prices": order.prices.tolist(),
            "shares": order.shares.tolist(),
            "cash_left": order.cash_left,
        }
        document |= {} if order.trades is None else {"trades": order.trades.tolist()}
    return json.dumps(document, allow_nan=False)


def _record(point: Shown) -> dict[str, Any]:
    status = {} if point.status is None else {"status": point.status}
    figures = {name.replace(" ", "_"): value for name, value in point.figures.items()}
    figures |= {
        name: point.figures[ROOTS[name]] ** 2
        for name in ("semivariance", "tracking")
        if ROOTS[name] in point.figures
    }
    if point.compound_return is not None and math.isfinite(point.compound_return):
        figures["compound_return"] = point.compound_return
    return {**figures, "weights": point.weights.tolist(), **status}
