"""A front in objective space: a curve, a coloured scatter, or parallel coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm

from mocvx.arrays import Array, all_finite
from mocvx.results.curves import least_size
from mocvx.results.legend import Legend
from mocvx.results.plots.canvas import MOST_TICKS, add_legend, axes_or_new, label, name_axes, use_log_scale

# Shape, area and colour, for the marked points in turn: the knee first, then the current point.
_MARKS = (
    ("*", 280, "crimson"),
    ("D", 70, "darkorange"),
    ("^", 100, "seagreen"),
    ("P", 80, "purple"),
    ("s", 70, "black"),
)


def plot_front(
    legend: Legend,
    values: Array,
    curve: Array,
    converged: Array,
    breaks: Sequence[int],
    marked: Mapping[str, Array],
    ax: Axes | None,
    is_log: bool,
) -> Axes:
    """Draw a row of objective values for each point, and each marked vector under its name.

    ``curve`` holds those rows, with perhaps an equal number of samples between each two.
    """
    ax = axes_or_new(ax)
    placement: dict[str, Any] = {}
    if len(legend.names) in (2, 3):
        _plane(legend, values, curve, converged, breaks, marked, ax, is_log)
    else:
        _parallel(legend, values, converged, marked, ax, is_log)
        placement = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.08), "ncols": 4, "frameon": False}
    handles, names = ax.get_legend_handles_labels()
    if handles:
        add_legend(ax, handles, names, **placement)
    return ax


def plane_order(legend: Legend) -> tuple[int, int]:
    """The objectives that run across and up. A gain goes up against a cost, as return does against risk."""
    return (1, 0) if legend.maximize[:2] == (True, False) else (0, 1)


def _plane(
    legend: Legend,
    values: Array,
    curve: Array,
    converged: Array,
    breaks: Sequence[int],
    marked: Mapping[str, Array],
    ax: Axes,
    is_log: bool,
) -> None:
    across, up = plane_order(legend)
    ax.locator_params(axis="x", nbins=MOST_TICKS)
    if is_log:
        use_log_scale(ax, "x", values[:, across])
        use_log_scale(ax, "y", values[:, up])
    colours = None
    if len(legend.names) == 2:
        line = np.insert(curve[:, [across, up]], [after + 1 for after in breaks], np.nan, axis=0)
        between_points = (len(curve) - 1) // max(len(values) - 1, 1) or None
        ax.plot(*line.T, marker="o", markersize=3, markevery=between_points)
    else:
        third = np.array([*values[:, 2], *(point[2] for point in marked.values())])
        least, most = third[np.isfinite(third)].min(), third[np.isfinite(third)].max()
        scale = SymLogNorm(least_size(third), vmin=least, vmax=most) if is_log else Normalize(least, most)
        colours = ax.scatter(values[:, across], values[:, up], c=values[:, 2], norm=scale, s=28)
        ax.figure.colorbar(colours, ax=ax).set_label(label(legend.names[2]), parse_math=False)
    unfinished = values[~converged]
    if len(unfinished):
        ax.plot(unfinished[:, across], unfinished[:, up], "kx", zorder=3, label="not converged")
    for (name, point), (shape, area, colour) in zip(marked.items(), cycle(_MARKS)):
        fill: Any = colour if colours is None else colours.cmap(colours.norm(point[2]))
        ax.scatter(
            point[across], point[up], area, [fill], marker=shape, edgecolors=colour, zorder=4, label=name
        )
    name_axes(ax, legend.names[across], legend.names[up])
    ax.grid(alpha=0.25)


def _parallel(
    legend: Legend, values: Array, converged: Array, marked: Mapping[str, Array], ax: Axes, is_log: bool
) -> None:
    """One upright axis an objective, each with its best value at the top."""
    signs = legend.signs
    losses = np.vstack([values, *marked.values()]) * signs
    finite = losses[all_finite(losses)]
    best, worst = finite.min(axis=0), finite.max(axis=0)
    if is_log:
        losses = np.arcsinh(losses / [least_size(column) for column in finite.T])
    top, bottom = losses[all_finite(losses)].min(axis=0), losses[all_finite(losses)].max(axis=0)
    heights = 1 - (losses - top) / np.where(bottom > top, bottom - top, np.inf)
    places = np.arange(len(signs))
    points, marks = heights[: len(values)], heights[len(values) :]
    ax.plot(places, points[converged].T, color="C0", alpha=0.35, linewidth=0.9)
    if unfinished := ax.plot(places, points[~converged].T, color="black", linestyle=":", linewidth=0.9):
        unfinished[0].set_label("not converged")
    for name, line, (shape, area, colour) in zip(marked, marks, cycle(_MARKS)):
        ax.plot(places, line, color=colour, linewidth=2, marker=shape, markersize=area**0.5 * 0.7, label=name)
    ax.vlines(places, 0, 1, color="black", linewidth=0.8)
    figures: dict[str, Any] = {"horizontalalignment": "center", "fontsize": "small"}
    for place, (above, below) in enumerate(zip(best * signs, worst * signs, strict=True)):
        ax.text(place, 1.03, f"{above:.4g}", verticalalignment="bottom", **figures)
        ax.text(place, -0.03, f"{below:.4g}", verticalalignment="top", **figures)
    ax.set_xticks(places, [label(name) for name in legend.names], parse_math=False)
    ax.set_yticks([0, 1], ["worst", "best"])
    ax.set(xlim=(-0.3, len(signs) - 0.7), ylim=(-0.1, 1.1), frame_on=False)
    ax.tick_params(length=0)
