"""How fast a run closed in on its point."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mocvx.arrays import Array
from mocvx.results.plots.canvas import add_legend, axes_or_new, name_axes


def plot_convergence(names: Sequence[str], objectives: Array, direction_norm: Array, ax: Axes | None) -> Axes:
    """The direction's norm, and each objective's distance from its last value as a share of the largest."""
    ax = axes_or_new(ax)
    distances = np.abs(objectives - objectives[-1])
    largest = distances.max(axis=0)
    curves = np.column_stack([direction_norm, distances / np.where(largest > 0, largest, 1)])
    if (curves > 0).any():  # a start that is already critical leaves nothing for a logarithm
        ax.set_yscale("log")
        curves = np.where(curves > 0, curves, np.nan)
    lines = ax.plot(curves, marker="o", markersize=3, linewidth=1)
    lines[0].set(color="black", linewidth=2)
    add_legend(ax, lines, ["‖d‖", *names])
    name_axes(ax, "iteration", "‖d‖, and share of change still to come")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(alpha=0.25)
    return ax
