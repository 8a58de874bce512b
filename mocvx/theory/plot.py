"""Observed against bound, over the run."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mocvx.arrays import Array
from mocvx.results.plots.canvas import add_legend
from mocvx.theory.report import VIOLATED, Check, Report

COLUMNS = 4
MOST_IN_A_ROW = 6  # of the legend
SHARED = "0.15"  # the colour of a statement about all the objectives at once
OBSERVED: dict[str, Any] = {"marker": "o", "markersize": 3, "linewidth": 1}
BOUND: dict[str, Any] = {"marker": "_", "markersize": 7, "linewidth": 1, "linestyle": "--", "alpha": 0.7}


def plot_report(report: Report) -> Figure:
    drawn = [check for check in report.checks if check._curves]
    if not drawn:
        raise ValueError("No statement applies to this run, so there is nothing to plot.")
    rows, columns = -(-len(drawn) // COLUMNS), min(len(drawn), COLUMNS)
    figure = plt.figure(figsize=(max(2.9 * columns, 7), 2.1 * rows + 1.0), layout="constrained")
    colours = {name: f"C{i}" for i, name in enumerate(report.solution.names)}
    for place, check in enumerate(drawn, start=1):
        _panel(figure.add_subplot(rows, columns, place), check, colours)

    handles = [Line2D([], [], color=SHARED, **style) for style in (OBSERVED, BOUND)]
    handles += [Line2D([], [], color=colour, linewidth=6) for colour in colours.values()]
    labels = ["observed", "bound", *colours]
    add_legend(figure, handles, labels, loc="outside lower center", ncols=min(len(labels), MOST_IN_A_ROW))
    figure.suptitle(report._headline())
    for ax in figure.axes[-columns:]:
        ax.set_xlabel("iteration", fontsize="small")
    return figure


def _panel(ax: Axes, check: Check, colours: dict[str, str]) -> None:
    """Where each objective has its own case, each has its own colour."""
    for curve in check._curves:
        colour = SHARED if curve.objective is None else colours[curve.objective]
        ax.plot(curve.k, curve.bound, color=colour, **BOUND)
        ax.plot(curve.k, curve.observed, color=colour, **OBSERVED)
    is_broken = check.status == VIOLATED
    if is_broken:
        ax.plot(*np.array([check.iteration, check.observed], float), "X", color="red", markersize=9, zorder=4)
    _scale(ax, np.concatenate([side for curve in check._curves for side in (curve.observed, curve.bound)]))
    title = f"{check.name}: {check.status}" + ("" if is_broken else f", slack {check.slack:.3g}")
    ax.set_title(title, color="red" if is_broken else "black", fontsize="medium")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    ax.tick_params(labelsize="small")
    ax.grid(alpha=0.25)


def _scale(ax: Axes, values: Array) -> None:
    """Logarithmic on each side of 0, if the values span decades."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes) or sizes.max() < 100 * sizes.min():
        return
    if (values > 0).all():
        ax.set_yscale("log")
        return
    least = 10 ** np.floor(np.log10(max(sizes.min(), 1e-16 * sizes.max())))
    ax.set_yscale("symlog", linthresh=least)
    ax.yaxis.get_major_locator().set_params(numticks=6)  # type: ignore[call-arg]
    ax.set_ylim(min(3 * np.nanmin(values), -least / 2), max(3 * np.nanmax(values), least / 2))
