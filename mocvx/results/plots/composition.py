"""How a variable's entries change along a front."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mocvx.arrays import Array
from mocvx.results.legend import Legend, VariableEntry
from mocvx.results.plots.canvas import MOST_TICKS, add_legend, axes_or_new, name_axes, use_log_scale
from mocvx.results.plots.objectives import plane_order
from mocvx.results.tables import entry_names

_PAIRS = [colormaps["tab20"](index) for index in range(20) if index not in (14, 15)]  # grey means "others"
_COLOURS = (_PAIRS[::2] + _PAIRS[1::2])[:14]
_INVISIBLE = 1e-6  # of the largest entry: too thin to see, so not worth a line of the legend


def plot_composition(
    legend: Legend,
    objectives: Array,
    breaks: Sequence[int],
    variable: VariableEntry,
    values: Array,
    ax: Axes | None,
    is_log: bool,
) -> Axes:
    """Stack the entries, positive ones above zero and negative ones below. Complex ones go by size."""
    count = len(objectives)
    values = values.reshape(count, -1, order="F")
    is_complex = np.iscomplexobj(values)
    values = np.abs(values) if is_complex else values
    ax = axes_or_new(ax)
    sizes = np.abs(np.nan_to_num(values)).max(axis=0)
    visible = sizes > _INVISIBLE * sizes.max()
    shown = np.sort(np.argsort(-sizes, kind="stable")[: min(len(_COLOURS), visible.sum())])
    visible[shown] = False
    all_names = entry_names(variable)
    names, colours = [all_names[index] for index in shown], _COLOURS[: len(shown)]
    if visible.any():
        names, colours = [*names, f"{visible.sum():,} more"], [*colours, (0.8, 0.8, 0.8, 1.0)]

    # Only a curve has an "along". Any other front, or one mostly of lone points, gets a bar for each.
    is_curve = len(legend.names) == 2 and count > 1 and len(breaks) < count / 2
    across = plane_order(legend)[0] if is_curve else 0
    for side in (np.maximum(values, 0), np.minimum(values, 0)):
        if not side.any():
            continue
        layers = np.column_stack([side[:, shown], side[:, visible].sum(axis=1)])
        edges = np.column_stack([np.zeros(count), layers.cumsum(axis=1)])
        for colour, low, high in zip(colours, edges.T, edges.T[1:], strict=False):
            if is_curve:
                _band(ax, breaks, objectives[:, across], low, high, colour)
            else:
                ax.bar(np.arange(count), high - low, 1.0, low, color=colour, linewidth=0)
    along = legend.names[across] if is_curve else f"point, from the best {legend.names[0]}"
    name_axes(ax, along, f"|{variable.name}|" if is_complex else variable.name)
    ax.margins(x=0.01 if is_curve and breaks else 0, y=0)  # a lone point at an end would hide under the frame
    ax.locator_params(axis="x", nbins=MOST_TICKS, integer=not is_curve)
    if is_log and is_curve:
        use_log_scale(ax, "x", objectives[:, across])
    if names:
        patches = [Patch(color=colour) for colour in colours]
        add_legend(ax, patches[::-1], names[::-1], loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return ax


def _band(ax: Axes, breaks: Sequence[int], across: Array, low: Array, high: Array, colour: Any) -> None:
    for piece in np.split(np.arange(len(across)), [after + 1 for after in breaks]):
        width = 2 if len(piece) == 1 else 0  # a lone point has no area, so it shows as a line
        ax.fill_between(across[piece], low[piece], high[piece], color=colour, linewidth=width)
