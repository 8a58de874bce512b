"""What every plot shares: its axes, and text that is never read as maths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from mocvx.arrays import Array
from mocvx.results.curves import least_size
from mocvx.results.text import printable

# Ratios of an axis's ends, under which the powers of ten are too few to be its ticks.
_FEW_DECADES = 100
_UNDER_A_DECADE = 6
_LONGEST_LABEL = 40  # characters; a longer one would squeeze the picture out of the figure

MOST_TICKS = 6  # across; with more, long numbers run into each other


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # picks a backend, which a caller with axes does not need

    return plt.subplots(layout="constrained")[1]


def use_log_scale(ax: Axes, which: Literal["x", "y"], values: Array) -> None:
    """With a short linear stretch if it must show 0 or negative values, and few enough labels to be read."""
    axis, set_scale = (ax.xaxis, ax.set_xscale) if which == "x" else (ax.yaxis, ax.set_yscale)
    least = least_size(values)
    if values.min() < least:
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(least)))
        axis.get_major_locator().set_params(numticks=MOST_TICKS - 1)  # type: ignore[call-arg]
        return
    set_scale("log")
    axis.set_minor_formatter(NullFormatter())
    if values.max() < _FEW_DECADES * least:
        is_narrow = values.max() < _UNDER_A_DECADE * least
        axis.set_major_locator(MaxNLocator(MOST_TICKS - 1) if is_narrow else LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")


def label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def name_axes(ax: Axes, across: str, up: str) -> None:
    ax.set_xlabel(label(across), parse_math=False)
    ax.set_ylabel(label(up), parse_math=False)


def add_legend(ax: Axes | Figure, handles: Sequence[Any], names: Sequence[str], **placement: Any) -> None:
    # The names go in afterwards, since matplotlib may drop one that starts with an underscore.
    legend = ax.legend(handles, ["name"] * len(names), **placement)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=label(name), parse_math=False)
