"""Tell prices from returns, and refuse numbers that can be neither."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.portfolio.reading.panel import Panel
from mocvx.process import no_warnings

_MISSING_CODES = (-99.99, -99.0, -999.0, -999.99, -9999.0, -99999.0)
_TOTAL_LOSS = {"returns": -1.0, "percent": -100.0, "gross": 0.0}
_CHOICES = "--data returns (0.012 is +1.2%), --data percent (1.2), --data gross (1.012) or --data prices"


def kind_of(panel: Panel) -> str:
    """What the numbers are: as ``--data`` says, or prices where nothing suggests otherwise."""
    kind = panel.source.options.data
    _refuse(panel, np.isin(panel.values, _MISSING_CODES), "is a code for a missing value. {leave_out}.")
    if panel.percent:
        if kind in ("prices", "gross"):
            raise panel.source.error(f"the numbers have % signs, which does not fit --data {kind}.")
        kind = "percent"
    elif kind is None and (reason := _doubt(panel.values)):
        raise panel.source.error(f"{reason}, so these may not be prices. Say what they are: {_CHOICES}.")
    kind = kind or "prices"
    if kind == "prices":
        _refuse(panel, panel.values <= 0, "cannot be a price. Correct it. {leave_out}; returns need --data.")
    else:
        advice = "For percentages use --data percent." if kind == "returns" else "Check --data."
        _refuse(
            panel, panel.values < _TOTAL_LOSS[kind], f"would be a loss of over 100%. {advice} {{leave_out}}."
        )
    return kind


def as_fractions(values: Array, kind: str) -> Array:
    """Prices stay as they are."""
    return values / 100 if kind == "percent" else values - 1 if kind == "gross" else values


def simple_returns(values: Array, are_prices: bool) -> Array:
    with np.errstate(over="ignore"):
        return values[1:] / values[:-1] - 1 if are_prices else values


def _refuse(panel: Panel, wrong: Array, complaint: str) -> None:
    if wrong.any():
        row, column = map(int, np.unravel_index(wrong.argmax(), wrong.shape))
        value = f"{panel.values[row, column]:.10g}"
        leave_out = f"--missing={value} leaves such dates out"
        raise ValueError(f"{panel.place(row, column)}: {value} {complaint.format(leave_out=leave_out)}")


def _doubt(values: Array) -> str | None:
    """Why these might be returns. A price stays near the one before it; a return does not."""
    values = values[:, :200]  # as telling as all of them
    negative = int((values < 0).sum())
    if negative > max(1, 0.02 * np.isfinite(values).sum()):
        return "many numbers are negative"
    with no_warnings:  # a column may have one value only
        levels = np.nanmedian(values, axis=0)
        # About 2 for independent draws, and about 6 / rows for a random walk.
        ratios = np.nanmean(np.diff(values, axis=0) ** 2, axis=0) / (np.nanvar(values, axis=0) + TINY)
        roughness = np.nanmedian(ratios)
    persistent = len(values) >= 12 and roughness < 0.5
    if not persistent and (np.abs(levels - 1) < 0.5).all():
        return "the numbers lie around 1"
    if not persistent and (levels < 0.5).all():
        return "the numbers lie near 0"
    if len(values) >= 24 and roughness > 1.3 and (levels < 30).all():
        return "the numbers jump about from row to row"
    return None
